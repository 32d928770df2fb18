"""The report: one HTML file that needs no network."""

import os
from collections.abc import Hashable, Iterable, Mapping

import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import collected_warnings
from tailgrid.findings.book import BookFindings
from tailgrid.findings.data import Data
from tailgrid.findings.run import RunFindings
from tailgrid.io.holdings.reader import Holdings
from tailgrid.portfolio.book import Book, Proxies
from tailgrid.report.network import Models
from tailgrid.report.pages import page_of, ready_for_a_page, write_page
from tailgrid.result.recorded import layout_of
from tailgrid.store.paths import local_path, require_folder


def write_report(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    data: Data | None = None,
    holdings: "Holdings | None" = None,
    returns: Data | None = None,
    models: Models | None = None,
    title: str | None = None,
    notes: Iterable[str] = (),
    overwrite: bool = False,
    window: int | None = None,
    stress: Mapping[Hashable, float] | None = None,
    proxies: Proxies | None = None,
    diversifiers: bool = False,
) -> None:
    """Write a result as one interactive HTML file that works offline.

    It opens with headline figures and charts, if it has dated data, and the findings in plain
    sentences. Given holdings, these are about the book; for several layers of a network, a table
    compares them. Then come a zoomable matrix with a search, the closest pairs, the groups, the
    cautions and the settings. To stay under 15 MB, the report of a large result leaves out the
    least useful figures, and says which.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`, with up to 16 million cells (4,000 series) in up to 500 matrices, or from
        `classify_layers`, with up to 10,000 layers. A lazy one is computed in place.
    path : path
        The file. It appears whole or not at all.
    data : xarray.DataArray or pandas.DataFrame, optional
        What was classified. With it, each pair has a scatter plot and a list of the extremes that
        the two series share, so the file then holds the data, rounded. There is no plot above a
        million pairs or 4 million values, and no list above 2 million rows or 50 million values.
        With a network's degrees, its class is tried again from k / 4 to 4k, for up to ten layers.
    holdings : mapping or pandas.Series, optional
        The weights of a book, as for `exposure`. They need `data` or `returns`. If a Series has
        ``attrs["value"]``, of which the weights are fractions, losses are given in money too, with
        any ``attrs["currency"]``.
    returns : xarray.DataArray or pandas.DataFrame, optional
        The plain log returns, if `data` was devolatilized or had factors removed. The book is
        measured on them, and they give the size of each shared extreme.
    models : pandas.DataFrame or mapping, optional
        For a network, the table of `compare_models`, or one for each of some layers. With the
        degrees as `data`, they are drawn beside each model's.
    title : str, optional
        The heading.
    notes : list of str
        Shown with the cautions, or for a network first: say, the warnings from reading the data.
    overwrite : bool
        Replace a file at `path`.
    window : int, optional
        Rows in a window of the `trend`. If two do not fit, a note takes the place of the trend.
    stress : mapping, optional
        Moves of single series, such as ``{"JPM": -0.07}``, for a finding from `stress` on the book.
    proxies : mapping, optional
        The series that a holding follows where it has no history, as for `exposure`.
    diversifiers : bool
        Also list up to 20 series with the least χ between them. On stocks, such a set has lost
        more than one of least variance.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(8, 2000, group_size=2)
    >>> result = tg.classify(returns, tail="lower")
    >>> tg.write_report(result, "book.html", data=returns, holdings={"F1-1": 0.6, "S1-1": 0.4})
    """
    path = local_path(path)
    if path.is_dir():
        raise TailgridError(f"{path} is a folder; give the name of an .html file")
    if path.exists() and not overwrite:
        raise TailgridError(f"{path} exists; choose another path or pass overwrite=True")
    require_folder(path)
    options = (data, holdings, returns, title, notes, window, stress, models, proxies, diversifiers)
    write_page(path, lambda: _html(result, *options))


def _html(
    result: xr.Dataset,
    data: Data | None = None,
    holdings: "Holdings | None" = None,
    returns: Data | None = None,
    title: str | None = None,
    notes: Iterable[str] = (),
    window: int | None = None,
    stress: Mapping[Hashable, float] | None = None,
    models: Models | None = None,
    proxies: Proxies | None = None,
    diversifiers: bool = False,
) -> str:
    """Give the page of `write_report`, and write no file."""
    result = ready_for_a_page(result)
    if holdings is not None and layout_of(result) == "layers":
        raise TailgridError("a report on the layers of a network has no book; leave out holdings=")
    if holdings is not None and data is None and returns is None:
        raise TailgridError("holdings= are measured on log returns; give data= or returns= too")
    if stress and holdings is None:
        raise TailgridError("stress= is measured on a book; give holdings= too")
    if proxies is not None and holdings is None:
        raise TailgridError("proxies= stand in for the holdings of a book; give holdings= too")
    book = None
    with collected_warnings() as warned:
        if holdings is not None:
            plain = data if returns is None else returns
            book = BookFindings(Book(plain, holdings, proxies=proxies), window, stress)
    run = RunFindings(
        result, data, book=book, window=window, through_time=True, diversifiers=diversifiers
    )
    notes = [notes] if isinstance(notes, str) else list(map(str, notes))
    return page_of(run, returns=returns, title=title, notes=[*notes, *warned], models=models)
