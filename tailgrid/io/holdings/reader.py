"""The weights of a book, from a file or a mapping, matched to the series that there are."""

import os
from collections.abc import Hashable, Iterable, Mapping
from itertools import compress
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._array_types import Bools
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, nearest_labels, warn
from tailgrid.io.dimensions import array_and_dims
from tailgrid.io.files import PathLike
from tailgrid.io.frames import is_frame
from tailgrid.io.holdings.lots import selected
from tailgrid.io.holdings.weights import RowWeights, find_weights
from tailgrid.io.tables import read_cells
from tailgrid.io.tables.asset_listing import TITLES_OF_NAMES, find_listing
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.reader import as_strings
from tailgrid.io.text.column_names import key, series_key

Holdings: TypeAlias = "Mapping[Any, float] | pd.Series | str | os.PathLike[str]"


def read_holdings(
    path: PathLike,
    data: xr.DataArray | pd.DataFrame | Iterable[Hashable],
    column: str | None = None,
    *,
    skip_unpriced: bool = False,
    asset_column: str | None = None,
    where: str | Iterable[str] = (),
    ignore: str | Iterable[str] = (),
    sheet: str | None = None,
    table: int | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.Series:
    r"""Read a broker's or a fund's list of holdings as fractions of the book.

    Titles, notes and totals are set aside, the lots and accounts of a holding are added up, and
    cash counts toward the value of the book. A holding is short if any column says so. If the file
    can be read in two ways, the error shows the weights of each, and the argument that chooses it.

    Parameters
    ----------
    path : path
        A text, Excel or Parquet file with a row for each holding or lot.
    data : xarray.DataArray, DataFrame or list of names
        The prices or returns, or just the names of their series.
    column : str, optional
        The column of weights or amounts, or a formula of columns such as
        ``"(Free + Pledged) * Price / Rate"``. By default the market value, else quantity × price,
        else the weight, else the only column of numbers.
    skip_unpriced : bool, default False
        Leave out the holdings that `data` lacks, with a warning that gives their share. The
        result then describes the rest as a book of its own.
    asset_column : str, optional
        The column that names the series. By default the one that matches the most.
    where : str or list of str, optional
        Keep just the rows with some text in a column, as in ``"Period=2023-09-30"``.
    ignore : str or list of str, optional
        Columns that have no bearing on the book, such as notes that differ between two lots.
    sheet, table, separator, decimal, encoding : optional
        As in :func:`read_table`.

    Returns
    -------
    pandas.Series
        The fraction of the book in each series, negative for a short. What they leave over is
        cash. ``attrs["read_as"]`` says which column gave them, ``attrs["cash_rows"]`` names any
        rows that were taken for cash, and ``attrs["skipped"]`` any that have no prices. If the file
        gives money, ``attrs["value"]`` is the value of the book, and ``attrs["currency"]`` its
        symbol or code if that is known.

    Raises
    ------
    TailgridError
        If nothing proves which columns give the sizes, rows of one name are not just lots or
        accounts, amounts are in several currencies, a total is not the sum of its rows, or a
        holding has no prices. An option that is listed under its stock's ticker has none.

    Examples
    --------
    >>> import tailgrid as tg
    >>> from pathlib import Path
    >>> _ = Path("book.csv").write_text("Symbol,Value\nCVX,$500\nXOM,$300\nCash,$200\n")
    >>> weights = tg.read_holdings("book.csv", ["AAPL", "CVX", "XOM"])
    >>> weights.to_dict(), weights.attrs["value"]
    ({'CVX': 0.5, 'XOM': 0.3}, 1000.0)
    """
    labels = priced_series(data)
    options = ReadOptions(
        sheet=sheet, table=table, separator=separator, decimal=decimal, encoding=encoding
    )
    cells = read_cells(path, options)
    listing = find_listing(cells, labels, asset_column=asset_column, column=column, which=table)
    where, ignore = as_strings(where), as_strings(ignore)
    found = find_weights(selected(listing, where, ignore), set(map(str, labels)), column, options)

    matches = _matching_series(list(found.names), labels)
    is_priced = np.array([bool(hits) for hits in matches], bool) & ~found.is_cash
    if (is_unpriced := ~is_priced & ~found.is_cash & (found.fractions != 0)).any():
        _check_unpriced(found, is_unpriced, labels, cells.source, skip_unpriced)
        found = found.without(is_unpriced)
    totals: dict[Hashable, float] = {}
    for row in np.flatnonzero(is_priced):
        series = _only_match(found.names[row], matches[row])
        totals[series] = totals.get(series, 0) + found.fractions[row]
    weights = _checked_weights(list(totals.items()), labels)
    title = listing.table.names[listing.key]
    is_plain = key(title) in TITLES_OF_NAMES or not listing.table.header
    clauses = [
        found.method,
        f"over {found.basis}" if found.basis else "",
        "" if is_plain else f"by the names in {title!r}",
        f"in the rows with {listed(where)}" if where else "",
        f"adding up {is_priced.sum():,} rows" if is_priced.sum() > len(weights) else "",
    ]
    weights.attrs["read_as"] = ", ".join(filter(None, clauses))
    if found.is_cash.any():
        weights.attrs["cash_rows"] = list(dict.fromkeys(compress(found.names, found.is_cash)))
    if is_unpriced.any():
        weights.attrs["skipped"] = list(dict.fromkeys(compress(found.names, is_unpriced)))
    if found.value is not None:
        weights.attrs["value"] = float(found.value)
    if found.currency is not None:
        weights.attrs["currency"] = str(found.currency)
    return weights


def priced_series(data: object) -> pd.Index:
    """Give the names of the series, without any that are known to have no value at all."""
    if isinstance(data, xr.DataArray) or is_frame(data):
        array, _, series = array_and_dims(data)
        if series is None:
            raise TailgridError("cannot tell which dimension has the series; give their names")
        labels = array.get_index(series)
        others = [dim for dim in array.dims if dim != series]
        return labels if array.chunks else labels[array.notnull().any(others).to_numpy()]
    if isinstance(data, str | os.PathLike) or not isinstance(data, Iterable):
        raise TailgridError(
            f"give the prices, the returns or a list of their names, not a {type(data).__name__}"
        )
    return pd.Index(list(data))


def _check_unpriced(
    found: RowWeights, is_unpriced: Bools, labels: pd.Index, source: str, skip_unpriced: bool
) -> None:
    """Refuse the rows that have no prices, or warn if they are to be skipped."""
    sizes = pd.Series(abs(found.fractions), found.names)
    unpriced = sizes[is_unpriced].sort_values(ascending=False, kind="stable")
    # Longs, shorts and any cash all count toward the size of the book.
    share = unpriced.sum() / (sizes[~found.is_cash].sum() + max(found.cash, 0))
    missing = list(unpriced.index.unique())
    if not skip_unpriced:
        guess = nearest_labels(missing[0], list(labels)) or "add the prices or correct the names."
        raise TailgridError(
            f"{source}: {share:.1%} of the book has no prices: {listed(missing, 20)}; "
            f"{guess} To measure the rest alone, pass skip_unpriced=True"
        )
    warn(
        f"{source}: skipped {counted(len(missing), 'holding')} with no prices, "
        f"{share:.1%} of the book ({listed(missing)}); all figures are for the rest alone",
        concerns=missing,
    )


def as_weights(holdings: Holdings, labels: pd.Index) -> pd.Series:
    """Give the weights as numbers, indexed by the labels that the series have in the data.

    A Series keeps its ``attrs``, such as the value of the book.
    """
    if isinstance(holdings, str | os.PathLike):
        return read_holdings(holdings, labels)
    if not isinstance(holdings, Mapping | pd.Series):
        raise TailgridError(
            "the weights must map each holding to a number, as in {'AAPL': 0.6, 'KO': 0.4}, or be "
            f"the path of a file, and not a {type(holdings).__name__}"
        )
    weights = _checked_weights(list(holdings.items()), labels)
    weights.attrs = dict(getattr(holdings, "attrs", {}))
    return weights


def _checked_weights(items: list[tuple[Hashable, float]], labels: pd.Index) -> pd.Series:
    """Turn (name, weight) pairs into a Series by label. Refuse a bad weight or an empty book."""
    for name, weight in items:
        if not isinstance(weight, Real) or not np.isfinite(float(weight)):
            raise TailgridError(f"the weight of {name!r} is {weight!r}; give a finite number")
    index = pd.Index(_series_of([name for name, _ in items], labels), name="holding")
    weights = pd.Series([weight for _, weight in items], index, dtype=float, name="weight")
    if not weights.any():
        raise TailgridError("the book is empty; give some holding a weight other than 0")
    return weights


def _matching_series(names: list[Hashable], labels: pd.Index) -> list[list[Hashable]]:
    """List each name's series: as spelled, or else in another case or with other punctuation."""
    exact = {spelling: [label] for label in labels for spelling in (str(label), label)}
    alike: dict[str, list[Hashable]] = {}
    for label in labels:
        alike.setdefault(series_key(str(label)), []).append(label)
    return [exact.get(name) or alike.get(series_key(str(name).strip()), []) for name in names]


def _only_match(name: Hashable, hits: list[Hashable]) -> Hashable:
    """Give the one series that a name matches, or refuse a name that matches several."""
    if len(hits) > 1:
        raise TailgridError(f"the holding {name!r} could be {listed(hits)}; spell it as one")
    return hits[0]


def _series_of(names: list[Hashable], labels: pd.Index) -> list[Hashable]:
    """Give the series of each name, and refuse a name that is unknown or repeated."""
    found = _matching_series(names, labels)
    if unknown := [name for name, hits in zip(names, found, strict=True) if not hits]:
        guess = nearest_labels(unknown[0], list(labels))
        raise TailgridError(
            f"the data have no series for the holding {listed(unknown, 20)}; "
            f"{guess or 'correct the name, or leave the holding out'}"
        )
    seen: dict[Hashable, Hashable] = {}
    for name, series in zip(names, map(_only_match, names, found), strict=True):
        if series in seen:
            spellings = "" if seen[series] == name else f", as {seen[series]!r} and {name!r}"
            raise TailgridError(
                f"the holding {series!r} is repeated{spellings}; give it once, with its total"
            )
        seen[series] = name
    return list(seen)
