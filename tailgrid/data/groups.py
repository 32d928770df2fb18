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
from tailgrid.data import names
from tailgrid.data.dimensions import labelled
from tailgrid.data.locations import PathLike
from tailgrid.data.messages import counted, joined, listed, warn
from tailgrid.data.panel import as_pandas, is_frame
from tailgrid.data.tables import read_cells
from tailgrid.data.tables.cells import label, respellings
from tailgrid.data.tables.options import ReadOptions
from tailgrid.data.timeline import is_dated

_NO_GROUP = re.compile(r"(?i)#?n/a|nan|null|<na>|-+")


@dataclass(frozen=True)
class _Listing:
    """Rows of text, the first ones of which may be titles and a header."""

    source: str
    rows: list[list[str]]
    has_header: bool = False


def add_groups(
    data: xr.DataArray | pd.DataFrame,
    source: PathLike | Mapping[Hashable, object] | pd.Series | pd.DataFrame,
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
    data : xarray.DataArray or DataFrame
        The series. A dask-backed array stays lazy.
    source : path, mapping, pandas.Series or DataFrame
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
        The dimension of the series. By default it is found as in `classify`.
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

    Examples
    --------
    >>> import tailgrid as tg
    >>> import pandas as pd
    >>> returns = pd.DataFrame({"CVX": [0.01, -0.02], "BRK-B": [0.0, 0.01]})
    >>> tg.add_groups(returns, {"cvx": "Energy", "BRK.B": "Finance"}).group.values.tolist()
    ['Energy', 'Finance']
    """
    array, series = _with_series(data, series)
    if name in array.dims:
        raise TailgridError(f"name={name!r} is a dimension of the data; choose another")
    labels = list(map(str, array[series].values))
    listing = _listing(source, ReadOptions(sheet=sheet, separator=separator, encoding=encoding))
    pairs = _pairs(listing, labels, column, asset_column)

    exact: dict[str, set[str]] = {}
    loose: dict[str, set[str]] = {}
    for asset, group in pairs:
        if group and not _NO_GROUP.fullmatch(group):
            exact.setdefault(asset, set()).add(group)
            loose.setdefault(names.loosely(asset), set()).add(group)
    groups = []
    for asset in labels:
        found = exact.get(asset) or loose.get(names.loosely(asset)) or {""}
        if len(found) > 1:
            raise TailgridError(
                f"{listing.source}: {asset!r} is in several groups ({listed(sorted(found))}); "
                "keep one row for it"
            )
        groups.append(min(found))
    counts = Counter(groups)
    if changes := respellings(list(counts), list(counts.values())):
        merged = joined(f"{odd!r} for {usual!r}" for odd, usual in changes.items())
        warn(f"{listing.source}: took {merged}")
        groups = [changes.get(group, group) for group in groups]
    if absent := [asset for asset, group in zip(labels, groups, strict=True) if not group]:
        warn(
            f"{listing.source}: no group for {len(absent):,} of {counted(len(labels), 'series')}: "
            f"{listed(absent)}"
        )
    return array.assign_coords({name: (series, np.array(groups, dtype=str))})


def _with_series(data: object, series: Hashable | None) -> tuple[xr.DataArray, Hashable]:
    if isinstance(data, xr.DataArray) and data.ndim == 1 and series in (None, *data.dims):
        return data, data.dims[0]
    array, dim, series = labelled(data, None, series)
    if not isinstance(data, xr.DataArray):
        # A frame gets the dimensions that read_table would give it.
        rows = "time" if is_dated(array.get_index(dim)) else "observation"
        return array.rename({dim: rows, series: "asset"}), "asset"
    if series is None and array.ndim == 2:
        warn(f"took {array.dims[1]!r} for the dimension of the series; name it with series=")
        return array, array.dims[1]
    if series is None:
        raise TailgridError(
            f"name the dimension of the series, one of {listed(array.dims)}, with series=NAME"
        )
    return array, series


def _text(cells: Iterable[object]) -> list[str]:
    return ["" if pd.isna(cell) is True else label(str(cell)) for cell in cells]


def _listing(source: object, options: ReadOptions) -> _Listing:
    if isinstance(source, Mapping | pd.Series):
        rows = [["asset", "group"], *map(_text, source.items())]
        return _Listing("the groups", rows, has_header=True)
    if is_frame(source):
        frame = as_pandas(source)
        has_index = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
        header = _text([frame.index.name] * has_index + list(frame.columns))
        rows = [header, *map(_text, frame.itertuples(index=has_index, name=None))]
        return _Listing("the groups", rows, has_header=True)
    if not isinstance(source, str | os.PathLike):
        raise TailgridError(
            f"expected a path, a mapping or a table of groups, not a {type(source).__name__}"
        )
    table = read_cells(source, options)
    rows = [*map(_text, zip(*(column.to_pylist() for column in table.columns), strict=True))]
    if (widths := table.widths) is not None:
        usual = np.bincount(widths[widths > 1], minlength=1).argmax()
        for line, row in enumerate(rows, 1):
            if usual and any(row[usual:]) and any(map(any, rows[: line - 1])):
                raise TailgridError(
                    f"{table.source}, line {line}: {widths[line - 1]} fields where {usual} are "
                    "expected; quote names that hold the separator"
                )
    return _Listing(table.source, table.header + rows, has_header=bool(table.header))


def _pairs(
    listing: _Listing, labels: list[str], column: str | None, asset_column: str | None
) -> list[tuple[str, str]]:
    """Find the header and the two columns, and give each row's series and group."""
    rows, wanted = listing.rows, set(map(names.loosely, labels))
    hits = np.array([[names.loosely(cell) in wanted for cell in row] for row in rows])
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
    for row in range(first):
        if names.key(rows[row][key]) in names.SERIES and sum(map(bool, rows[row])) > 1:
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
