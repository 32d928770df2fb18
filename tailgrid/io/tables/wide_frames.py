"""Turn a table into frames with a row for each time and a column for each series."""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, shown, warn
from tailgrid.io.limits import check_shape
from tailgrid.io.tables.day_files import with_date_of_file
from tailgrid.io.tables.index_columns import IndexColumns, find_index_columns
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import CellKind, ParsedTable
from tailgrid.io.tables.value_columns import choose_value_columns
from tailgrid.io.tables.values import read_values
from tailgrid.io.text import column_names, dates
from tailgrid.io.text.cells import (
    MISSING,
    AmbiguityError,
    CellError,
    factorize_labels,
    matches,
    respellings,
    tidy,
)
from tailgrid.io.timeline import live_row, row_times

_EARLIEST, _TOO_LATE = np.datetime64("1678-01-01"), np.datetime64("2262-01-01")
_MICROSECONDS_A_DAY = 86_400_000_000
_NAME_THE_ZONE = "timezone='Asia/Tokyo'"
_DATE_REMEDY = (
    "correct it, spell the form out as in date_format='%d%m%Y', or ignore the dates with "
    "layout='undated'"
)


_Frame = tuple[pd.Index, list[str], Floats]
"""Rows, series and values, as in `SourceFrame`. A DataFrame takes longer to make than a small file
does to parse."""


@dataclasses.dataclass(frozen=True)
class SourceFrame:
    """Series from one source."""

    source: str
    # Times in microseconds, oldest first; or else row labels, or positions.
    rows: pd.Index
    assets: list[str]
    # (row, asset)
    values: Floats
    field: str | None = None
    # Whether this is one dated series that has no name but its file's or its sheet's.
    is_named_by_file: bool = False
    # Further coordinates of the series, which netCDF and Zarr can carry.
    coords: dict[str, pd.Series] = dataclasses.field(default_factory=dict)

    @property
    def times(self) -> dates.Times:
        """The rows of a dated frame, as a plain array."""
        return np.asarray(self.rows.values)

    @cached_property
    def kind_of_rows(self) -> str:
        """What labels the rows, in words. Only frames that agree in this can be joined."""
        if isinstance(self.rows, pd.DatetimeIndex):
            return "dates" if self.rows.is_normalized else "times of day"
        return "no dates" if isinstance(self.rows, pd.RangeIndex) else "row labels"


def wide_frames(table: ParsedTable, options: ReadOptions) -> list[SourceFrame]:
    """Read a table's series into one frame, or into one for each column of dates."""
    table, options = with_date_of_file(table, options)
    index = find_index_columns(table, options)
    chosen = choose_value_columns(table, index, options)
    assets, values = chosen.assets, read_values(table, chosen.columns, chosen.field, options)
    frames: list[_Frame]
    if not index.dates:
        if twice := [name for name, count in Counter(assets).items() if count > 1]:
            raise TailgridError(f"{table.source}: two columns are named {twice[0]!r}; rename one")
        labels = _row_labels(table, index, options)
        frames = [(pd.RangeIndex(len(values)) if labels is None else labels, assets, values)]
    elif index.asset is not None:
        frames = [_pivot(table, index, values[:, 0], options)]
    elif len(index.dates) == 1:
        frames = [_index_by_time(table, index, min(index.dates), assets, values, options)]
    else:
        # Each column of dates serves the columns to its right.
        starts, frames = np.array(sorted(index.dates)), []
        owners = starts[np.maximum(np.searchsorted(starts, chosen.columns) - 1, 0)]
        for column in np.unique(owners).tolist():
            own = list(compress(assets, owners == column)), values[:, owners == column]
            frames.append(_index_by_time(table, index, column, *own, options))
    by_file = bool(index.dates) and assets == [table.name]
    return [SourceFrame(table.source, *frame, chosen.field, by_file) for frame in frames]


def _row_labels(table: ParsedTable, index: IndexColumns, options: ReadOptions) -> pd.Index | None:
    """Give the labels of the rows of a table with no dates, if each row has its own."""
    if index.asset is not None:
        raise TailgridError(
            f"{table.source}: a long table needs dates to pair its rows; name them with "
            "date_column=NAME"
        )
    if index.row_label is None:
        return None
    name = table.names[index.row_label]
    codes, distinct = factorize_labels(table.columns[index.row_label])
    if len(distinct) == len(codes):
        return pd.Index(distinct, dtype=object)
    if column_names.key(name) in column_names.TICKERS and not options.wide:
        raise TailgridError(
            f"{table.source}: the names in {name!r} repeat, but there are no dates to pair the "
            "rows by; name them with date_column=NAME, or pass layout='undated'"
        )
    if table.kinds[index.row_label] == CellKind.TEXT and not options.columns:
        warn(f"{table.source}: left out 1 column of text: {name!r}")
    return None


def _dated_rows(
    table: ParsedTable,
    index: IndexColumns,
    column: int,
    values: Floats,
    options: ReadOptions,
) -> tuple[NDArray[np.intp], dates.Stamps]:
    """Give the rows to keep, and their times. A row with no date and no value is left out."""
    # A long table repeats its dates, so each is read once.
    encoded = tidy(index.dates[column]).dictionary_encode()
    text, codes = encoded.dictionary, encoded.indices.to_numpy()
    undated = np.flatnonzero(matches(text, MISSING)[codes])
    rows = np.delete(np.arange(len(codes)), undated[np.isnan(values[undated]).all(axis=1)])
    if not len(rows):
        raise TailgridError(f"{table.where(0, column)}: the column holds no dates")
    try:
        stamps = dates.parse(text, options.date_format or options.date_order)
    except CellError as error:
        remedy = " or ".join(f"date_order={order!r}" for order in error.choices)
        remedy = f"pass {remedy}" if remedy else _DATE_REMEDY
        row = int((codes == error.position).argmax())
        kind = AmbiguityError if error.choices else TailgridError
        raise kind(f"{table.where(row, column)}: {error}; {remedy}") from None
    local, offset = stamps.local[codes[rows]], stamps.offset[codes[rows]]
    if not (inside := (local >= _EARLIEST) & (local < _TOO_LATE)).all():
        row = rows[inside.argmin()]
        raise TailgridError(
            f"{table.where(row, column)}: {text[codes[row]].as_py()[:40]!r} is not a date from "
            "1678 to 2261; correct it, or ignore the dates with layout='undated'"
        )
    if options.timezone:
        there = pd.DatetimeIndex(local - offset, tz="UTC").tz_convert(options.timezone)
        local = np.where(np.isnat(offset), local, there.tz_localize(None).to_numpy())
        offset = np.full_like(offset, np.timedelta64("NaT", "us"))
    return rows, dates.Stamps(local, offset)


def _index_by_time(
    table: ParsedTable,
    index: IndexColumns,
    column: int,
    assets: list[str],
    values: Floats,
    options: ReadOptions,
) -> _Frame:
    """Sort the rows of a wide table by the dates in `column`, and merge those of one time."""
    if (days := _plain_days(index.dates[column])) is not None:
        return pd.DatetimeIndex(days, copy=False), assets, values
    rows, stamps = _dated_rows(table, index, column, values, options)
    values = values if len(rows) == len(values) else values[rows]
    present = ((name, ~np.isnan(own)) for name, own in zip(assets, values.T, strict=True))
    times = row_times(stamps, present, _NAME_THE_ZONE)
    labels = pd.DatetimeIndex(times.astype("M8[us]"))
    if not labels.is_unique:
        merged = _merge_times(pd.DataFrame(values, labels, assets), stamps, times, table.source)
        labels, values = merged.index, merged.to_numpy(copy=True)
    if labels.is_monotonic_increasing:
        return labels, assets, values
    order = labels.argsort()
    return labels[order], assets, values[order]


def _plain_days(cells: pa.Array) -> dates.Times | None:
    """Give a column of Arrow's type for days as times, if it rises and has no empty cell."""
    if not pa.types.is_date32(cells.type) or cells.null_count:
        return None
    days = cells.view(pa.int32()).to_numpy().astype(np.int64)
    first, last = days[[0, -1]].astype("M8[D]")
    is_plain = first >= _EARLIEST and last < _TOO_LATE and (days[1:] > days[:-1]).all()
    return (days * _MICROSECONDS_A_DAY).view("M8[us]") if is_plain else None


def _merge_times(
    frame: pd.DataFrame, stamps: dates.Stamps, times: dates.Times, source: str
) -> pd.DataFrame:
    """Merge the rows of a wide frame that have the same time, after leaving out any live prices."""
    is_live = np.zeros(frame.shape, bool)
    for marks, has_value in zip(is_live.T, frame.notna().to_numpy().T, strict=True):
        marks[live_row(stamps.local, times, np.flatnonzero(has_value))] = True
    _warn_of_live_rows(source, stamps.local[is_live.any(axis=1)])
    frame = frame.mask(is_live)
    remedy = (
        "correct the file, name the column that tells the rows apart with asset_column=NAME, "
        "or ignore the dates with layout='undated'"
    )
    # Markets in several zones have a row each for one date, and those are no duplicates.
    return _merge_rows(frame, len(frame) - len(np.unique(stamps.utc)), source, remedy)


def _warn_of_live_rows(source: str, times: dates.Times) -> None:
    if len(times):
        warn(
            f"{source}: the rows are daily but for a second one on the last day, so left out that "
            f"of {shown(pd.Timestamp(times.max()))}"
        )


def _merge_rows(frame: pd.DataFrame, n_repeated: int, source: str, remedy: str) -> pd.DataFrame:
    """Merge the rows that have the same index, which is a time or an asset and a time.

    Values that conflict raise an error that ends in `remedy`. Else `n_repeated` rows are reported.
    """
    groups = frame.groupby(level=list(range(frame.index.nlevels)), sort=False)
    low, high = groups.min(), groups.max()
    if len(conflicts := np.argwhere(low.to_numpy() < high.to_numpy())):
        row, column = conflicts[0]
        key = low.index[row]
        asset, time = key if isinstance(key, tuple) else (low.columns[column], key)
        raise TailgridError(
            f"{source}: {asset!r} has conflicting values for the duplicate date {shown(time)} "
            f"({low.iat[row, column]:.10g} and {high.iat[row, column]:.10g}); {remedy}"
        )
    if n_repeated:
        warn(f"{source}: merged {counted(n_repeated, 'duplicate row')} with no conflict")
    return low


def _pivot(table: ParsedTable, index: IndexColumns, values: Floats, options: ReadOptions) -> _Frame:
    """Spread the `values` of a long table over a row for each time and a column for each series."""
    assert index.asset is not None
    codes, assets = factorize_labels(table.columns[index.asset])
    if {"high", "low"} <= {column_names.BAR.get(column_names.key(asset)) for asset in assets}:
        raise TailgridError(
            f"{table.source}: the column {table.names[index.asset]!r} names fields "
            f"({listed(assets)}), not series; keep only the rows of one field"
        )
    column, *others = index.dates
    if others:
        raise TailgridError(
            f"{table.source}: a long table needs one column of dates, not {len(index.dates)}; "
            "name it with date_column=NAME"
        )
    rows, stamps = _dated_rows(table, index, column, values[:, None], options)
    codes, values = codes[rows], values[rows]
    times = row_times(stamps, _rows_of_each(codes, assets), _NAME_THE_ZONE)
    if (times != stamps.local).any():
        each = (live_row(stamps.local, times, own) for _, own in _rows_of_each(codes, assets))
        live = np.concatenate(list(each))
        _warn_of_live_rows(table.source, stamps.local[live])
        kept = np.delete(np.arange(len(rows)), live)
        rows, codes, values, times = rows[kept], codes[kept], values[kept], times[kept]
    if "" in assets:
        if (nameless := codes == assets.index("")).all():
            raise TailgridError(
                f"{table.where(rows[0], index.asset)}: no row names its series; fill in the "
                "column, or name another with asset_column=NAME"
            )
        warn(
            f"{table.where(rows[nameless.argmax()], index.asset)}: left out "
            f"{counted(nameless.sum(), 'row')} with no name of a series"
        )
        codes, values, times = codes[~nameless], values[~nameless], times[~nameless]
    distinct, positions = np.unique(times, return_inverse=True)
    check_shape(len(distinct), len(assets), table.source)
    n_rows = np.bincount(codes, minlength=len(assets)).tolist()
    for odd, usual in respellings(assets, n_rows).items():
        # BCpC is not BCPC, and shows it by having rows on the same dates.
        is_odd, target = codes == assets.index(odd), assets.index(usual)
        if not np.isin(positions[is_odd], positions[codes == target]).any():
            warn(f"{table.source}: took {odd!r} for {usual!r} in {counted(is_odd.sum(), 'row')}")
            codes[is_odd] = target
    if (cells := pd.Index(positions * len(assets) + codes)).has_duplicates:
        pairs = pd.MultiIndex.from_arrays([np.array(assets, dtype=object)[codes], times])
        remedy = "correct the file, or name another column of series with asset_column=NAME"
        # Only for its error or warning. Filling the array below merges the rows.
        _merge_rows(pd.DataFrame(values, pairs), cells.duplicated().sum(), table.source, remedy)
    wide = np.full((len(distinct), len(assets)), np.nan)
    present = ~np.isnan(values)
    wide[positions[present], codes[present]] = values[present]
    # Sorted, so that the order of the rows does not show in the result.
    order = sorted(np.unique(codes).tolist(), key=assets.__getitem__)
    return pd.DatetimeIndex(distinct.astype("M8[us]")), [assets[i] for i in order], wide[:, order]


def _rows_of_each(
    codes: NDArray[np.intp], assets: list[str]
) -> Iterator[tuple[str, NDArray[np.intp]]]:
    """Give each series' name and rows. `codes` are the rows' positions in `assets`."""
    for code, rows in pd.Series(codes).groupby(codes).indices.items():
        yield assets[code], rows
