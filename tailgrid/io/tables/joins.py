"""Join the frames of several files, sheets or blocks of columns into one DataArray."""

import re
from dataclasses import replace
from itertools import chain, compress, pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._array_types import Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, shown, warn
from tailgrid.io.limits import TOO_LARGE, check_shape
from tailgrid.io.provenance import with_sources
from tailgrid.io.tables.wide_frames import SourceFrame
from tailgrid.io.text import column_names
from tailgrid.io.text.dates import MONTH, Times

# As in AAPL_2024.csv, BTC-1d-2024-01.csv or 2024Q1.csv.
_PERIOD = re.compile(r"(?i)(?:^|[-_. ])((?:19|20)\d\d)(?:[-_.]?(?:[qh]\d|\d\d))*(?![^-_. ])")
# What may number the parts of a series, as in "AAPL (2).csv" or Feb_AAPL.csv.
_PART = re.compile(rf"(?i)[\W\d_]|(?<![a-z]){MONTH}(?![a-z])")


class JoinedFrames:
    """Frames side by side on the union of their rows, in which the columns of one series merge.

    Thousands of short histories fill little of that union, so it becomes an array only when asked,
    and perhaps for some rows alone. `files` are the names of the files that gave the frames.
    """

    def __init__(self, parts: list[SourceFrame], files: list[str]) -> None:
        self._files, self._coords = files, parts[0].coords if len(parts) == 1 else {}
        self.parts = _with_periods_joined(parts)
        self.rows = _all_rows(self.parts)
        self.assets = _all_assets(self.parts)
        filled = {
            name
            for part in self.parts
            for name in compress(part.assets, ~np.isnan(np.fmax.reduce(part.values)))
        }
        if not filled:
            raise TailgridError(f"{parts[0].source}: every value is missing")
        if empty := [name for name in self.assets if name not in filled]:
            problem = f"no values at all in {counted(len(empty), 'series')}: {listed(empty)}"
            warn(problem, concerns=empty)
        self.field = ", ".join(_fields_taken(parts))
        """The fields that were read, such as "Adj Close", if the files name any."""

    def as_array(self, rows: slice = slice(None)) -> xr.DataArray:
        """Give (time, asset) or (observation, asset). Of dated `rows`, some may be chosen."""
        index = self.rows[rows]
        try:
            values = _values_on(index, self.parts)
        except MemoryError:
            problem = f"{self.parts[0].source}: the table does not fit in memory"
            raise TailgridError(f"{problem}; {TOO_LARGE}") from None
        dim = "time" if isinstance(index, pd.DatetimeIndex) else "observation"
        result = xr.DataArray(values, {"asset": np.array(self.assets, str)}, (dim, "asset"))
        if not isinstance(index, pd.RangeIndex):
            result.coords[dim] = index.to_numpy(dtype="M8[ns]" if dim == "time" else str)
        for name, coord in self._coords.items():
            of_each = coord[~coord.index.duplicated()][self.assets]
            result.coords[name] = ("asset", of_each.to_numpy())
        if self.field:
            result.attrs["field"] = self.field
        return with_sources(result, self._files)


def _fields_taken(parts: list[SourceFrame]) -> list[str]:
    """Name the fields that were read, such as "Adj Close", and warn if the files differ in them."""
    # Backwards, so that the first file with a field is the one that stays.
    fields = {column_names.key(part.field): part for part in parts[::-1] if part.field}
    if len(fields) > 1:
        examples = ", ".join(f"{p.field!r} from {p.source}" for p in list(fields.values())[:3])
        warn(f"took different fields ({examples}); to take the same from all, pass field=NAME")
    return sorted(str(part.field) for part in fields.values())


def _with_periods_joined(parts: list[SourceFrame]) -> list[SourceFrame]:
    """Join the files of one series, whose names differ only in the period that they cover."""
    groups: dict[str | int, list[SourceFrame]] = {}
    for position, part in enumerate(parts):
        # A file that is named for no period is a group by itself, under its position.
        groups.setdefault(_name_without_period(part) or position, []).append(part)
    joined = []
    for name, group in groups.items():
        rows = _all_rows(group) if len(group) > 1 else None
        # Files may share a boundary. Contracts that trade side by side share far more.
        if rows is None or sum(len(part.rows) for part in group) - len(rows) >= len(group):
            joined += group
            continue
        renamed = [replace(part, assets=[str(name)]) for part in group]
        joined.append(replace(renamed[0], rows=rows, values=_values_on(rows, renamed)))
    _warn_of_split_series([part for part in joined if part.is_named_by_file])
    return joined


def _warn_of_split_series(parts: list[SourceFrame]) -> None:
    """Warn of files that are named alike, and each of which begins where another ends."""
    alike: dict[str, list[SourceFrame]] = {}
    for part in parts:
        stem = " ".join(_PART.sub(" ", part.assets[0]).split())
        # The first word alone also finds AAPL_old and AAPL_new.
        for key in dict.fromkeys([stem, stem.partition(" ")[0]]):
            alike.setdefault(key, []).append(part)
    for group in alike.values():
        if len({part.assets[0] for part in group}) == 1:
            continue
        group.sort(key=lambda part: part.rows[0])
        if all(later.rows[0] >= first.rows[-1] for first, later in pairwise(group)):
            assets = dict.fromkeys(part.assets[0] for part in group)
            warn(
                f"{listed(assets)} follow one another in time; if they are one series, name the "
                "files as in NAME-2024-01.csv, or give them a column of tickers",
                concerns=assets,
            )
            return


def _name_without_period(part: SourceFrame) -> str | None:
    """Give AAPL for a series from AAPL_2024.csv, or None if its file is named for no period."""
    years = _PERIOD.findall(part.assets[0]) if part.is_named_by_file else []
    # A year that is not the data's is part of the name, as in the ticker 2002.T.
    if not years or not set(map(int, years)) & set(part.rows.year):
        return None
    return _PERIOD.sub("", part.assets[0]).strip("-_. ") or Path(part.source).absolute().parent.name


def _all_assets(parts: list[SourceFrame]) -> list[str]:
    """Give the names of the frames' series, each once, in order of appearance."""
    return list(dict.fromkeys(chain.from_iterable(part.assets for part in parts)))


def _all_rows(parts: list[SourceFrame]) -> pd.Index:
    """Give the union of the frames' times, in order, or of their labels. Other rows are stacked."""
    first, *others = parts
    if isinstance(first.rows, pd.RangeIndex):
        if others and (first.field or any({*part.assets} != {*first.assets} for part in others)):
            raise TailgridError(
                f"{first.source} and the other files have no dates or row labels by which "
                "to pair their rows; put the series in one file"
            )
        return pd.RangeIndex(sum(len(part.rows) for part in parts))
    if not isinstance(first.rows, pd.DatetimeIndex):
        return first.rows.append([part.rows for part in others]).unique()
    # Most files have a stretch of the longest one's calendar, which adds nothing to the union.
    longest = max((part.times for part in parts), key=len)
    odd = [part.times for part in parts if _as_stretch(part.times, longest) is None]
    return pd.DatetimeIndex(np.sort(pd.unique(np.concatenate([longest, *odd]))))


def _as_stretch(times: Times, calendar: Times) -> slice | None:
    """Give the slice of a `calendar` that equals some `times`, if there is one. Both are sorted."""
    start = int(calendar.searchsorted(times[0])) if len(times) else 0
    stretch = slice(start, start + len(times))
    return stretch if np.array_equal(calendar[stretch].view("i8"), times.view("i8")) else None


def _values_on(rows: pd.Index, parts: list[SourceFrame]) -> Floats:
    """Give the frames' values on these rows, with a column for each name, in order of appearance.

    Two values for one series and row are an error if they differ.
    """
    assets = _all_assets(parts)
    if len(parts) == 1 and parts[0].values.shape == (len(rows), len(assets)):
        # The frame is ours alone, and a copy would double the memory.
        return parts[0].values
    if isinstance(rows, pd.RangeIndex):
        return np.concatenate([p.values[:, pd.Index(p.assets).get_indexer(assets)] for p in parts])

    check_shape(len(rows), len(assets), "the files together")
    values = np.full((len(rows), len(assets)), np.nan, order="F")
    column_of = {name: column for column, name in enumerate(assets)}
    n_begun = n_repeated = 0
    for part in parts:
        at, new = _placed(part, rows)
        columns = [column_of[name] for name in part.assets]
        if columns == list(range(n_begun, n_begun + len(columns))):
            values[at, n_begun : n_begun + len(columns)] = new
        else:
            at = np.arange(len(rows))[at]
            # The columns are merged together, unless the frame itself has a name twice.
            step = len(columns) if len(set(columns)) == len(columns) else 1
            for start in range(0, len(columns), step):
                cells = at[:, None], columns[start : start + step]
                old, given = values[cells], new[:, start : start + step]
                has_both = ~np.isnan(old) & ~np.isnan(given)
                if len(conflicts := np.argwhere(has_both & (old != given))):
                    i, j = conflicts[0]
                    both = f"{old[i, j]:.10g} and {given[i, j]:.10g}"
                    raise _conflict_error(part.assets[start + j], rows[at[i]], both, part, parts)
                n_repeated += int(has_both.sum())
                values[cells] = np.where(np.isnan(old), given, old)
        n_begun = max(n_begun, max(columns, default=-1) + 1)
    if n_repeated:
        warn(f"merged {counted(n_repeated, 'value')} that the input gives twice, with no conflict")
    return values


def _placed(part: SourceFrame, rows: pd.Index) -> tuple[slice | Ints, Floats]:
    """Give the positions among `rows` of those that a frame has too, and its values on them."""
    if not isinstance(rows, pd.DatetimeIndex):
        return rows.get_indexer(part.rows), part.values
    times, calendar = part.times, rows.values
    inside = slice(times.searchsorted(calendar[0]), times.searchsorted(calendar[-1], "right"))
    at = _as_stretch(times[inside], calendar) or calendar.searchsorted(times[inside])
    return at, part.values[inside]


def _conflict_error(
    asset: str, row: object, values: str, later: SourceFrame, parts: list[SourceFrame]
) -> TailgridError:
    """Make the error for two `values` of one series and row, the second of which `later` gave."""
    earlier = next(part for part in parts if row in part.rows and asset in part.assets)
    where = " and ".join(dict.fromkeys([earlier.source, later.source]))
    remedy = f"rename one, or pass field={asset!r} if each file holds one series"
    if later.is_named_by_file:
        remedy = "a file names its series, so rename one, or correct the value"
    return TailgridError(
        f"{where}: {asset!r} appears twice, with conflicting values for {shown(row)} ({values}); "
        f"{remedy}"
    )
