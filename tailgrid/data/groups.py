"""Sectors and other groups, joined on as a coordinate of the series."""

import os
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data import text
from tailgrid.data.messages import counted, joined, listed, warn
from tailgrid.data.panel import as_array, time_dim
from tailgrid.data.tables import names
from tailgrid.data.tables.cells import respellings
from tailgrid.data.tables.options import ReadOptions
from tailgrid.data.tables.sheets import read_sheets
from tailgrid.data.tables.stores import parquet_table

_NO_GROUP = re.compile(r"(?i)#?n/a|nan|null|<na>|-+")


@dataclass(frozen=True)
class _Listing:
    """Rows of text, the first ones of which may be titles and a header."""

    source: str
    rows: list[list[str]]
    has_header: bool = False


def add_groups(
    data: xr.DataArray | pd.DataFrame,
    source: text.PathLike | Mapping[Hashable, object] | pd.Series | pd.DataFrame,
    column: str | None = None,
    *,
    name: str = "group",
    asset_column: str | None = None,
    series: Hashable | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Label each series with its sector or another group.

    Names are matched as spelled, and failing that without regard to letter case or to the mark
    before a share class, so that ``BRK-B`` finds ``BRK.B``.

    Parameters
    ----------
    data : xarray.DataArray or pandas.DataFrame
        The series. A dask-backed array stays lazy.
    source : path, mapping, pandas.Series or pandas.DataFrame
        A text, Excel or Parquet file or a DataFrame with a row for each series, or a mapping
        from series to group.
    column : str, optional
        The column of groups. By default the only other column, or the only one with "sector",
        else "group", in its name.
    name : str, default "group"
        The name of the new coordinate.
    asset_column : str, optional
        The column that names the series. By default the one that matches the most.
    series : str, optional
        The dimension of the series. By default the one that is not time.
    sheet, separator, encoding : str, optional
        As in :func:`read_table`.

    Returns
    -------
    xarray.DataArray
        ``data`` with a coordinate of strings, which is ``""`` for a series with no group.

    Raises
    ------
    TailgridError
        If no series is found in the source, or one is in two groups.

    Warns
    -----
    TailgridWarning
        If some series have no group.
    """
    array = as_array(data)
    series = _series_dim(array, series)
    if name in array.dims:
        raise TailgridError(f"name={name!r} is a dimension of the data; choose another")
    labels = [str(label) for label in array[series].values]
    listing = _listing(source, ReadOptions(sheet=sheet, separator=separator, encoding=encoding))
    pairs = _pairs(listing, labels, column, asset_column)

    exact: dict[str, set[str]] = {}
    loose: dict[str, set[str]] = {}
    for asset, group in pairs:
        if group and not _NO_GROUP.fullmatch(group):
            exact.setdefault(asset, set()).add(group)
            loose.setdefault(_loosely(asset), set()).add(group)
    groups = []
    for label in labels:
        found = exact.get(label) or loose.get(_loosely(label)) or {""}
        if len(found) > 1:
            raise TailgridError(
                f"{listing.source}: {label!r} is in several groups ({listed(sorted(found))}); "
                "keep one row for it"
            )
        groups.append(min(found))
    counts = Counter(groups)
    if changes := respellings(list(counts), list(counts.values())):
        merged = joined(f"{odd!r} for {usual!r}" for odd, usual in changes.items())
        warn(f"{listing.source}: took {merged}")
        groups = [changes.get(group, group) for group in groups]
    if absent := [label for label, group in zip(labels, groups, strict=True) if not group]:
        warn(
            f"{listing.source}: no group for {len(absent):,} of {counted(len(labels), 'series')}: "
            f"{listed(absent)}"
        )
    return array.assign_coords({name: (series, np.array(groups, dtype=str))})


def _series_dim(data: xr.DataArray, series: Hashable | None) -> Hashable:
    if series is None:
        others = [dim for dim in data.dims if data.ndim == 1 or dim != time_dim(data)]
        if "asset" in data.dims or len(others) == 1:
            return "asset" if "asset" in data.dims else others[0]
    elif series in data.dims:
        return series
    raise TailgridError(
        f"name the dimension of the series, one of {listed(data.dims)}, with series=NAME"
    )


def _loosely(label: str) -> str:
    # A spreadsheet drops the zeros of 000001.
    return re.sub(r"[-./ _]", ".", label.casefold()).lstrip("0" if label.isdigit() else "")


def _text(cells: Iterable[object]) -> list[str]:
    return ["" if pd.isna(cell) is True else str(cell).strip() for cell in cells]


def _listing(source: object, options: ReadOptions) -> _Listing:
    if isinstance(source, Mapping | pd.Series):
        rows = [["asset", "group"], *map(_text, source.items())]
        return _Listing("the groups", rows, has_header=True)
    if isinstance(source, pd.DataFrame):
        has_index = not isinstance(source.index, pd.RangeIndex)
        header = _text([source.index.name] * has_index + list(source.columns))
        rows = [header, *map(_text, source.itertuples(index=has_index, name=None))]
        return _Listing("the groups", rows, has_header=True)
    if not isinstance(source, str | os.PathLike):
        raise TailgridError(
            f"expected a path, a mapping or a table of groups, not a {type(source).__name__}"
        )
    path, *more = text.expand_paths(source)
    if more:
        raise TailgridError(f"{source}: the groups must be in one file, not {len(more) + 1}")
    content = text.read_bytes(path)
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        table = parquet_table(content, str(path), "")
        cells = zip(*(column.to_pylist() for column in table.columns), strict=True)
        return _Listing(str(path), [table.names, *map(_text, cells)], has_header=True)
    sheet = read_sheets(content, str(path), "", options)[0]
    rows = sheet.text(np.arange(len(sheet)))
    if sheet.widths is not None:
        usual = np.bincount(sheet.widths[sheet.widths > 1], minlength=1).argmax()
        for line, row in enumerate(rows, 1):
            if usual and any(row[usual:]) and any(map(any, rows[: line - 1])):
                raise TailgridError(
                    f"{path}, line {line}: {sheet.widths[line - 1]} fields where {usual} are "
                    "expected; quote names that hold the separator"
                )
    return _Listing(str(path), rows)


def _pairs(
    listing: _Listing, labels: list[str], column: str | None, asset_column: str | None
) -> list[tuple[str, str]]:
    """Find the header and the two columns, and give each row's series and group."""
    rows, wanted = listing.rows, set(map(_loosely, labels))
    hits = np.array([[_loosely(cell) in wanted for cell in row] for row in rows])
    hits[: listing.has_header] = False
    if not hits.any():
        raise TailgridError(
            f"{listing.source}: none of the series ({listed(labels, 3)}) is named in it; the "
            "names must be spelled as in the data"
        )
    matched = [
        len({row[c] for row, hit in zip(rows, hits[:, c], strict=True) if hit})
        for c in range(hits.shape[1])
    ]
    key = int(np.argmax(matched))
    first = int(hits[:, key].argmax())
    top = 0 if listing.has_header else _header_row(rows, first, key, column)
    header = [str(c + 1) for c in range(len(rows[0]))] if top is None else rows[top]
    body = rows[0 if top is None else top + 1 :]

    def find(option: str, name: str) -> int:
        if (position := names.find(header, str(name))) is None:
            raise TailgridError(
                f"{listing.source}: {option}={name!r} is not among {listed(header, 20)}"
            )
        return position

    if asset_column is not None:
        key = find("asset_column", asset_column)
    if column is not None:
        chosen = find("column", column)
    else:
        filled = [c for c in range(len(header)) if c != key and any(row[c] for row in body)]
        chosen = _default_column(listing.source, header, filled)
    return [(row[key], row[chosen]) for row in body]


def _header_row(rows: list[list[str]], first: int, key: int, column: str | None) -> int | None:
    """Find the header among the rows above ``first``, the first that names one of the series."""
    known = (*names.TICKERS, *names.IDENTIFIERS)
    for row in range(first):
        if names.key(rows[row][key]) in known and sum(map(bool, rows[row])) > 1:
            return row
    for row in range(first) if column else ():
        if names.find(rows[row], str(column)) is not None:
            return row
    filled = [sum(map(bool, row)) for row in rows[: first + 1]]
    return next((row for row in range(first) if filled[row] >= max(2, filled[first] - 1)), None)


def _default_column(source: str, header: list[str], others: list[int]) -> int:
    others = [c for c in others if not names.is_unnamed(header[c])] or others
    if not others:
        raise TailgridError(f"{source}: there is no column of groups beside the names")
    for word in ("", "sector", "group"):
        candidates = [c for c in others if word in names.key(header[c])]
        exact = [c for c in candidates if word == names.key(header[c])]
        if len(exact or candidates) == 1:
            return (exact or candidates)[0]
    raise TailgridError(
        f"{source}: cannot tell which of {listed((header[c] for c in others), 20)} holds the "
        "groups; name it with column=NAME"
    )
