"""A table to labelled series, and series from several tables to one frame."""

import dataclasses

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.data.messages import counted, listed, warn
from tailgrid.data.tables import names
from tailgrid.data.tables.cells import MISSING, Kind, labels, matches, respellings, tidy
from tailgrid.data.tables.dates import Times, read_times
from tailgrid.data.tables.fields import Choice, choose_columns
from tailgrid.data.tables.keys import Keys, find_keys
from tailgrid.data.tables.numbers import read_numbers
from tailgrid.data.tables.options import ReadOptions
from tailgrid.data.tables.table import ParsedTable


@dataclasses.dataclass(frozen=True)
class Piece:
    """Series from one source, as a frame whose index holds times, row labels or positions."""

    source: str
    frame: pd.DataFrame
    field: str | None = None
    # Further coordinates of the series, which netCDF and Zarr can carry.
    coords: dict[str, pd.Series] = dataclasses.field(default_factory=dict)


def read_series(table: ParsedTable, options: ReadOptions) -> list[Piece]:
    """Read a table's series: in one piece, or in one for each column of dates."""
    keys = find_keys(table, options)
    choice = choose_columns(table, keys, options)
    values = read_numbers(table, choice.columns, options)
    if not keys.dates:
        frame = pd.DataFrame(values, _row_labels(table, keys, options), choice.assets, copy=False)
        if frame.columns.has_duplicates:
            twice = frame.columns[frame.columns.duplicated()][0]
            raise TailgridError(f"{table.source}: two columns are named {twice!r}; rename one")
        return [Piece(table.source, frame, choice.field)]
    if keys.asset is not None:
        return [Piece(table.source, _pivot(table, keys, values[:, 0], options), choice.field)]
    starts = sorted(keys.dates)
    owners = np.maximum(np.searchsorted(starts, choice.columns) - 1, 0)
    return [
        _wide(table, keys, starts[owner], choice, owners == owner, values, options)
        for owner in np.unique(owners)
    ]


def _row_labels(table: ParsedTable, keys: Keys, options: ReadOptions) -> pd.Index | None:
    if keys.asset is not None:
        raise TailgridError(
            f"{table.source}: a long table needs dates to pair its rows; name them with "
            "date_column=NAME"
        )
    if keys.row_label is None:
        return None
    name = table.names[keys.row_label]
    codes, distinct = labels(table.columns[keys.row_label])
    if len(distinct) == len(codes):
        return pd.Index(distinct, dtype=object)
    if names.key(name) in names.TICKERS and not options.wide:
        raise TailgridError(
            f"{table.source}: the names in {name!r} repeat, but there are no dates to pair the "
            "rows by; name them with date_column=NAME, or pass layout='undated'"
        )
    if table.kinds[keys.row_label] == Kind.TEXT and not options.columns:
        warn(f"{table.source}: left out 1 column of text: {name!r}")
    return None


def _dated_rows(
    table: ParsedTable,
    keys: Keys,
    column: int,
    values: NDArray[np.float64],
    options: ReadOptions,
    series: NDArray[np.intp] | None = None,
) -> tuple[NDArray[np.intp], Times]:
    """Give the rows that count and their times. A row with no date and no value does not."""
    cells = keys.dates[column]
    undated = np.flatnonzero(matches(tidy(cells), MISSING))
    rows = np.delete(np.arange(len(cells)), undated[np.isnan(values[undated]).all(axis=1)])
    if not len(rows):
        raise TailgridError(f"{table.where(0, column)}: the column holds no dates")
    series = None if series is None else series[rows]
    return rows, read_times(
        cells.take(rows), lambda row: table.where(rows[row], column), options, series
    )


def _wide(
    table: ParsedTable,
    keys: Keys,
    column: int,
    choice: Choice,
    owned: NDArray[np.bool_],
    values: NDArray[np.float64],
    options: ReadOptions,
) -> Piece:
    values = values if owned.all() else values[:, owned]
    assets = [asset for asset, is_owned in zip(choice.assets, owned, strict=True) if is_owned]
    rows, times = _dated_rows(table, keys, column, values, options)
    values = values if len(rows) == len(values) else values[rows]
    frame = pd.DataFrame(values, pd.DatetimeIndex(times), assets, copy=False)
    if frame.index.has_duplicates:
        remedy = (
            "correct the file, name the column that tells the rows apart with asset_column=NAME, "
            "or ignore the dates with layout='undated'"
        )
        frame = _merge_rows(frame, table.source, remedy)
    return Piece(table.source, frame, choice.field)


def _merge_rows(frame: pd.DataFrame, source: str, remedy: str) -> pd.DataFrame:
    """Merge the rows that have the same index, which is a time or an asset and a time."""
    groups = frame.groupby(level=list(range(frame.index.nlevels)), sort=False)
    low, high = groups.min(), groups.max()
    if len(conflicts := np.argwhere(low.to_numpy() < high.to_numpy())):
        row, column = conflicts[0]
        key = low.index[row]
        asset, time = key if isinstance(key, tuple) else (low.columns[column], key)
        raise TailgridError(
            f"{source}: {asset!r} has conflicting values for the duplicate date {_shown(time)} "
            f"({low.iat[row, column]:.10g} and {high.iat[row, column]:.10g}); {remedy}"
        )
    warn(f"{source}: merged {counted(len(frame) - len(low), 'duplicate row')} with no conflict")
    return low


def _shown(key: object) -> str:
    return str(key).removesuffix(" 00:00:00")


def _pivot(
    table: ParsedTable, keys: Keys, values: NDArray[np.float64], options: ReadOptions
) -> pd.DataFrame:
    assert keys.asset is not None
    codes, assets = labels(table.columns[keys.asset])
    if {"high", "low"} <= {names.BAR.get(names.key(asset)) for asset in assets}:
        raise TailgridError(
            f"{table.source}: the column {table.names[keys.asset]!r} names fields "
            f"({listed(assets)}), not series; keep only the rows of one field"
        )
    (column,) = keys.dates
    rows, times = _dated_rows(table, keys, column, values[:, None], options, codes)
    codes, values = codes[rows], values[rows]
    if "" in assets:
        nameless = codes == assets.index("")
        warn(
            f"{table.where(rows[nameless.argmax()], keys.asset)}: left out "
            f"{counted(nameless.sum(), 'row')} with no name of a series"
        )
        codes, values, times = codes[~nameless], values[~nameless], times[~nameless]
    stamps, positions = np.unique(times, return_inverse=True)
    for odd, usual in respellings(
        assets, np.bincount(codes, minlength=len(assets)).tolist()
    ).items():
        # BCpC is not BCPC, and shows it by having rows on the same dates.
        is_odd, target = codes == assets.index(odd), assets.index(usual)
        if not np.isin(positions[is_odd], positions[codes == target]).any():
            warn(f"{table.source}: took {odd!r} for {usual!r} in {counted(is_odd.sum(), 'row')}")
            codes[is_odd] = target
    if pd.Index(positions * len(assets) + codes).has_duplicates:
        index = pd.MultiIndex.from_arrays([np.array(assets, dtype=object)[codes], times])
        remedy = "correct the file, or name another column of series with asset_column=NAME"
        _merge_rows(pd.DataFrame(values, index), table.source, remedy)
    wide = np.full((len(stamps), len(assets)), np.nan)
    present = ~np.isnan(values)
    wide[positions[present], codes[present]] = values[present]
    # Sorted, so that the order of the rows does not show in the result.
    order = sorted(np.unique(codes), key=assets.__getitem__)
    return pd.DataFrame(wide, pd.DatetimeIndex(stamps), assets).iloc[:, order]


def join(pieces: list[Piece]) -> pd.DataFrame:
    """Put pieces side by side on the union of their rows, merging those of the same series."""
    frames = [piece.frame for piece in pieces]
    forms = [_form(frame.index) for frame in frames]
    for piece, form in zip(pieces, forms, strict=True):
        if form != forms[0]:
            raise TailgridError(
                f"{pieces[0].source} has {forms[0]} but {piece.source} has {form}, so their rows "
                "cannot be paired; read them separately"
            )
    if len(frames) > 1 and isinstance(frames[0].index, pd.RangeIndex):
        if any(set(frame.columns) != set(frames[0].columns) for frame in frames) or pieces[0].field:
            raise TailgridError(
                f"{pieces[0].source} and the other files have no dates or row labels by which "
                "to pair their rows; put the series in one file"
            )
        return pd.concat(frames, ignore_index=True)

    frame = frames[0] if len(frames) == 1 else pd.concat(frames, axis=1, sort=False)
    if frame.columns.has_duplicates:
        frame = _merge_columns(frame, [p.source for p in pieces for _ in p.frame.columns])
    is_dated = isinstance(frame.index, pd.DatetimeIndex)
    return frame.sort_index() if is_dated and not frame.index.is_monotonic_increasing else frame


def _form(index: pd.Index) -> str:
    if isinstance(index, pd.DatetimeIndex):
        return "dates" if index.is_normalized else "times of day"
    return "no dates" if isinstance(index, pd.RangeIndex) else "row labels"


def _merge_columns(frame: pd.DataFrame, sources: list[str]) -> pd.DataFrame:
    values = frame.to_numpy(copy=True)
    first: dict[str, int] = {}
    repeated = 0
    for position, asset in enumerate(frame.columns):
        if (target := first.setdefault(asset, position)) == position:
            continue
        old, new = values[:, target], values[:, position]
        both = ~np.isnan(old) & ~np.isnan(new)
        if (conflict := both & (old != new)).any():
            row = conflict.argmax()
            where = " and ".join(dict.fromkeys([sources[target], sources[position]]))
            raise TailgridError(
                f"{where}: {asset!r} appears twice, with conflicting values for "
                f"{_shown(frame.index[row])} ({old[row]:.10g} and {new[row]:.10g}); rename one, "
                f"or pass field={asset!r} if each file holds one series"
            )
        repeated += both.sum()
        np.copyto(old, new, where=np.isnan(old))
    if repeated:
        warn(f"merged {counted(repeated, 'value')} that the input gives twice, with no conflict")
    return pd.DataFrame(values[:, list(first.values())], frame.index, list(first))
