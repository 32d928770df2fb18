"""The report: one HTML file that needs no network."""

import json
import os
from collections.abc import Hashable, Iterable, Mapping
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jinja2
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import sentence
from tailgrid._version import __version__
from tailgrid.findings import wording
from tailgrid.findings.book import BookFindings
from tailgrid.io.holdings.reader import Holdings
from tailgrid.plot.along_layers import along_layers, has_layers
from tailgrid.plot.style import CLASS_COLORS, OPPOSITE_COLOR
from tailgrid.portfolio.book import Book
from tailgrid.report import common
from tailgrid.report.canvas import bokeh_library, empty_plot
from tailgrid.report.content import content
from tailgrid.report.extremes import NotListedError, Table, packed_extremes
from tailgrid.report.layer_page import MOST_FIGURES, layer_content
from tailgrid.report.network_page import Models, comparisons, is_one_pair_of_nodes, network_content
from tailgrid.report.opening import opening_of
from tailgrid.report.packing import packed_fields
from tailgrid.result.classes import MODELS_RULE, method_of, rule_of
from tailgrid.result.recorded import listed_dims, need_one_tail
from tailgrid.result.view import ResultView
from tailgrid.stats.methods import WANG_RESNICK
from tailgrid.store.loading import local_path, require_folder

_MOST_CELLS = 4000**2
_MOST_MATRICES = 500
_MOST_LAYERS = 10_000
_MOST_BYTES = 14_500_000
_ON_A_PART = "report on a part, chosen with result.sel or result.isel"

# Every label is escaped, unless a template marks it as safe.
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__name__, "page"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_report(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    data: Table | None = None,
    holdings: "Holdings | None" = None,
    returns: Table | None = None,
    models: Models | None = None,
    title: str | None = None,
    notes: Iterable[str] = (),
    overwrite: bool = False,
    window: int | None = None,
    stress: Mapping[Hashable, float] | None = None,
) -> None:
    """Write a result as one interactive HTML file that works offline.

    It opens with headline figures and charts, if it has dated data, and the findings in plain
    sentences. Given holdings, these are about the book. Then come a zoomable matrix with a search,
    the closest pairs, the groups, the cautions and the settings. To stay under 15 MB, the report
    of a large result leaves out the least useful figures, and says which.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`, with up to 16 million cells (4,000 series) in up to 500 matrices, or from
        `classify_layers`, with up to 10,000 layers. A lazy one is computed in place.
    path : path
        The file. It appears whole or not at all.
    data : xarray.DataArray or pandas.DataFrame, optional
        What was classified. With it, each pair's panel lists the extremes that the two series
        share, so the file then holds each series' extreme values. It is not used for rolling
        windows, for layers, or above 2 million rows or 50 million values.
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
        Rows in a window of the `trend`.
    stress : mapping, optional
        Moves of single series, such as ``{"JPM": -0.07}``, for a finding from `stress` on the book.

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
    try:
        with TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            page = _html(result, data, holdings, returns, title, notes, window, stress, models)
            Path(folder, path.name).write_bytes(page.encode(errors="replace"))
            Path(folder, path.name).replace(path)
    except OSError as error:
        raise TailgridError(f"cannot write {path}: {error.strerror or error}") from error


def _html(
    result: xr.Dataset,
    data: Table | None = None,
    holdings: "Holdings | None" = None,
    returns: Table | None = None,
    title: str | None = None,
    notes: Iterable[str] = (),
    window: int | None = None,
    stress: Mapping[Hashable, float] | None = None,
    models: Models | None = None,
) -> str:
    """Give the page of `write_report`, and write no file."""
    view = None if has_layers(result) else ResultView(result)
    need_one_tail(result, "a report")
    if holdings is not None and view is None:
        raise TailgridError("a report on the layers of a network has no book; leave out holdings=")
    if holdings is not None and data is None and returns is None:
        raise TailgridError("holdings= are measured on log returns; give data= or returns= too")
    if stress and holdings is None:
        raise TailgridError("stress= is measured on a book; give holdings= too")
    notes = [notes] if isinstance(notes, str) else list(dict.fromkeys(map(str, notes)))
    # A note on a network, such as that it looks undirected, may void the findings.
    is_network = result.attrs.get("observation_dim") == "node"
    frame: dict[str, Any] = {
        "title": title or ("Tail dependence" if holdings is None else "The book's crash risk"),
        "first_notes": [sentence(note) for note in notes] if is_network else [],
        "notes": [] if is_network else notes,
        "provenance": common.provenance(result),
        "settings": common.settings(result),
        "meaning_of_sure": common.meaning_of_sure(result),
        "rule": common.note_on_rule(result, has_book=holdings is not None),
        "models_rule": MODELS_RULE if rule_of(result).note else "",
        "as_printed": method_of(result) is WANG_RESNICK,
        "colors": CLASS_COLORS,
        "opposite_color": OPPOSITE_COLOR,
        "version": __version__,
        "comparisons": comparisons(models, data),
    }
    if holdings is None and is_one_pair_of_nodes(result):
        found = network_content(result, data, frame)
        return _TEMPLATES.get_template("network.html").render(frame | found)
    if view is None:
        return _layer_page(result, frame)
    _check_size(view)
    view.compute()
    with common.collected_warnings() as warned:
        book = None
        if holdings is not None:
            book = BookFindings(
                Book(data if returns is None else returns, holdings), window, stress
            )
        opening = opening_of(view, data, book, window)
    # The book's caveats stand in the headline, and a command has passed some warnings as notes.
    known = {*opening["headline"]["caveats"]}
    frame["notes"] = [note for note in frame["notes"] if sentence(note) not in known]
    known |= set(map(sentence, notes))
    frame["notes"] += [note for note in dict.fromkeys(warned) if note not in known]
    return _matrix_page(view, frame | opening, data, returns, book)


def _layer_page(result: xr.Dataset, frame: dict[str, Any]) -> str:
    n_rows = result["dependence"].size
    n_figures = prod(result.sizes[dim] for dim in listed_dims(result))
    if n_rows > _MOST_LAYERS or n_figures > MOST_FIGURES:
        raise TailgridError(
            f"a report holds up to {_MOST_LAYERS:,} classes of layers at up to {MOST_FIGURES} "
            f"values of k or penalty, and this result has {n_rows:,} at {n_figures:,}; {_ON_A_PART}"
        )
    found = layer_content(along_layers(result), len(frame["notes"]))
    return _TEMPLATES.get_template("layers.html").render(frame | found)


def _check_size(view: ResultView) -> None:
    n_cells = view.result["dependence"].size
    n_matrices = n_cells // (len(view.x) * len(view.y))
    if n_cells > _MOST_CELLS or not 0 < n_matrices <= _MOST_MATRICES:
        raise TailgridError(
            f"a report holds up to {_MOST_CELLS:,} cells in 1 to {_MOST_MATRICES} matrices, and "
            f"this result has {n_cells:,} in {n_matrices:,}; {_ON_A_PART}"
        )


def _matrix_page(
    view: ResultView,
    frame: dict[str, Any],
    data: Table | None,
    returns: Table | None,
    book: BookFindings | None,
) -> str:
    extremes, without_extremes = _extremes(view, data, returns)
    # Data that list the shared extremes have been checked against the result.
    checked = None if without_extremes else data
    shown = content(view, checked, book, frame["findings"], len(frame["notes"]))
    parts = frame | {
        "findings": shown["steps"][-1]["findings"],
        "doubts": shown["steps"][-1]["doubts"],
        "terms": wording.Terms.of_result(view.result),
        "has_chi": "chi" in view.variables,
        "without_extremes": without_extremes,
        "bokeh": bokeh_library(),
    }
    embedded = {"content": _json(shown), "plot": _json(empty_plot()), "extremes": extremes}
    template = _TEMPLATES.get_template("matrix.html")
    room = _MOST_BYTES - len(template.render(parts, embedded=embedded).encode(errors="replace"))
    return template.render(parts, embedded=embedded | {"fields": _json(packed_fields(view, room))})


def _extremes(view: ResultView, data: Table | None, returns: Table | None) -> tuple[str, str]:
    """Give the packed extremes, or else the reason why there are none although data were given."""
    try:
        packed = _json(None if data is None else packed_extremes(view, data, returns))
    except NotListedError as reason:
        return _json(None), str(reason)
    return (
        (packed, "") if len(packed) < _MOST_BYTES / 2 else (_json(None), "they take too much room")
    )


def _json(value: Any) -> str:
    """Give JSON in which no label can close the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
