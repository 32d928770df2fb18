"""Sectors and other groups, joined on as a coordinate of the series."""

import os
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, joined, listed, warn
from tailgrid.io.dimensions import array_and_dims
from tailgrid.io.files import PathLike
from tailgrid.io.frames import as_pandas, is_frame
from tailgrid.io.tables import read_cells
from tailgrid.io.tables.asset_listing import AssetListing, find_listing
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import ParsedTable
from tailgrid.io.tables.sheets import to_columns
from tailgrid.io.text import column_names
from tailgrid.io.text.cells import clean_label, respellings
from tailgrid.io.timeline import is_dated

_NO_GROUP = re.compile(r"(?i)#?n/a|nan|null|<na>|-+")


def add_groups(
    data: xr.DataArray | pd.DataFrame,
    source: PathLike | Mapping[Hashable, object] | pd.Series | pd.DataFrame,
    column: str | None = None,
    *,
    name: str = "group",
    asset_column: str | None = None,
    series: Hashable | None = None,
    sheet: str | None = None,
    table: int | None = None,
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
    sheet, table, separator, encoding : optional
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
    array, series = _array_and_series_dim(data, series)
    if name in array.dims:
        raise TailgridError(f"name={name!r} is a dimension of the data; choose another")
    labels = list(map(str, array[series].values))
    options = ReadOptions(sheet=sheet, table=table, separator=separator, encoding=encoding)
    cells = _source_cells(source, options)
    listing = find_listing(cells, labels, asset_column=asset_column, column=column, which=table)
    chosen = (
        _default_column(listing) if column is None else listing.table.find("column", str(column))
    )

    exact: dict[str, set[str]] = {}
    loose: dict[str, set[str]] = {}
    for asset, group in listing.words[:, [listing.key, chosen]]:
        if group and not _NO_GROUP.fullmatch(group):
            exact.setdefault(asset, set()).add(group)
            loose.setdefault(column_names.series_key(asset), set()).add(group)
    groups = []
    for asset in labels:
        found = exact.get(asset) or loose.get(column_names.series_key(asset)) or {""}
        if len(found) > 1:
            raise TailgridError(
                f"{cells.source}: {asset!r} is in several groups ({listed(sorted(found))}); "
                "keep one row for it"
            )
        groups.append(min(found))
    counts = Counter(groups)
    if changes := respellings(list(counts), list(counts.values())):
        merged = joined(f"{odd!r} for {usual!r}" for odd, usual in changes.items())
        warn(f"{cells.source}: took {merged}")
        groups = [changes.get(group, group) for group in groups]
    if absent := [asset for asset, group in zip(labels, groups, strict=True) if not group]:
        warn(
            f"{cells.source}: no group for {len(absent):,} of {counted(len(labels), 'series')}: "
            f"{listed(absent)}",
            concerns=absent,
        )
    return array.assign_coords({name: (series, np.array(groups, dtype=str))})


def _array_and_series_dim(data: object, series: Hashable | None) -> tuple[xr.DataArray, Hashable]:
    """Give the data as a DataArray, with the dimension along which the groups will lie."""
    if isinstance(data, xr.DataArray) and data.ndim == 1 and series in (None, *data.dims):
        return data, data.dims[0]
    array, dim, series = array_and_dims(data, None, series)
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


def _as_text(cells: Iterable[object]) -> list[str]:
    return ["" if pd.isna(cell) is True else clean_label(str(cell)) for cell in cells]


def _source_cells(source: object, options: ReadOptions) -> ParsedTable:
    """Give all rows of a file, a frame or a mapping as text."""
    if isinstance(source, str | os.PathLike):
        return read_cells(source, options)
    if isinstance(source, Mapping | pd.Series):
        header, rows = ["asset", "group"], [*map(_as_text, source.items())]
    elif is_frame(source):
        frame = as_pandas(source)
        has_index = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
        header = _as_text([frame.index.name, *frame.columns] if has_index else frame.columns)
        rows = [*map(_as_text, frame.itertuples(index=has_index, name=None))]
    else:
        raise TailgridError(
            f"expected a path, a mapping or a table of groups, not a {type(source).__name__}"
        )
    rows = rows or [header]
    return ParsedTable("the groups", "", [header], to_columns(rows), np.arange(len(rows)) + 1)


def _default_column(listing: AssetListing) -> int:
    """Find the groups: the only other column, else the only one named for a "sector" or "group"."""
    source, header = listing.table.source, listing.table.names
    filled = np.flatnonzero((listing.words[listing.is_series] != "").any(axis=0)).tolist()
    others: list[int] = [c for c in filled if c != listing.key]
    others = [c for c in others if not column_names.is_unnamed(header[c])] or others
    if not others:
        raise TailgridError(f"{source}: there is no column of groups beside the names")
    # The empty word is in every name, so it finds a column that is the only one.
    for word in ("", "sector", "group"):
        candidates = [c for c in others if word in column_names.key(header[c])]
        exact = [c for c in candidates if word == column_names.key(header[c])]
        if len(exact or candidates) == 1:
            return (exact or candidates)[0]
    raise TailgridError(
        f"{source}: cannot tell which of {listed((header[c] for c in others), 20)} holds the "
        "groups; name it with column=NAME"
    )
