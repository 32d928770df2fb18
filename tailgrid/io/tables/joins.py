"""Join the frames of several files, sheets or blocks of columns into one DataArray."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, shown, warn
from tailgrid.io.limits import check_shape
from tailgrid.io.tables.wide_frames import SourceFrame
from tailgrid.io.text import column_names
from tailgrid.io.text.dates import MONTH

# As in AAPL_2024.csv, BTC-1d-2024-01.csv or 2024Q1.csv.
_PERIOD = re.compile(r"(?i)(?:^|[-_. ])((?:19|20)\d\d)(?:[-_.]?(?:[qh]\d|\d\d))*(?![^-_. ])")
# What may number the parts of a series, as in "AAPL (2).csv" or Feb_AAPL.csv.
_PART = re.compile(rf"(?i)[\W\d_]|(?<![a-z]){MONTH}(?![a-z])")


def join_frames(parts: list[SourceFrame]) -> xr.DataArray:
    """Put frames side by side on the union of their rows, merging the columns of one series."""
    frame = _one_frame(_with_periods_joined(parts))
    values = frame.to_numpy(dtype=np.float64)
    # pandas locks its view, but the frame is ours alone and a copy would double the memory.
    values.flags.writeable = True
    assets = np.array(frame.columns, dtype=object)
    empty = np.isnan(values).all(axis=0)
    if empty.all():
        raise TailgridError(f"{parts[0].source}: every value is missing")
    if empty.any():
        warn(f"no values at all in {counted(empty.sum(), 'series')}: {listed(assets[empty])}")

    dim = "time" if isinstance(frame.index, pd.DatetimeIndex) else "observation"
    result = xr.DataArray(values, {"asset": assets.astype(str)}, (dim, "asset"))
    if not isinstance(frame.index, pd.RangeIndex):
        result.coords[dim] = frame.index.to_numpy(dtype="M8[ns]" if dim == "time" else str)
    if len(parts) == 1:
        for name, coord in parts[0].coords.items():
            result.coords[name] = ("asset", coord[~coord.index.duplicated()][assets].to_numpy())

    if fields := _fields_taken(parts):
        result.attrs["field"] = ", ".join(fields)
    return result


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
    groups: dict[object, list[SourceFrame]] = {}
    for position, part in enumerate(parts):
        # A file that is named for no period is a group by itself, under its position.
        groups.setdefault(_name_without_period(part) or position, []).append(part)
    joined = []
    for name, group in groups.items():
        times = group[0].frame.index.append([part.frame.index for part in group[1:]])
        # Files may share a boundary. Contracts that trade side by side share far more.
        if len(group) == 1 or times.duplicated().sum() >= len(group):
            joined += group
            continue
        renamed = [replace(part, frame=part.frame.set_axis([name], axis=1)) for part in group]
        joined.append(replace(group[0], frame=_one_frame(renamed)))
    _warn_of_split_series([part.frame for part in joined if part.is_named_by_file])
    return joined


def _warn_of_split_series(frames: list[pd.DataFrame]) -> None:
    """Warn of files that are named alike, and each of which begins where another ends."""
    alike: dict[str, list[pd.DataFrame]] = {}
    for frame in sorted(frames, key=lambda frame: frame.index.min()):
        stem = " ".join(_PART.sub(" ", frame.columns[0]).split())
        # The first word alone also finds AAPL_old and AAPL_new.
        for key in dict.fromkeys([stem, stem.partition(" ")[0]]):
            alike.setdefault(key, []).append(frame)
    for group in alike.values():
        assets = dict.fromkeys(frame.columns[0] for frame in group)
        waits = (later.index.min() - first.index.max() for first, later in pairwise(group))
        if len(assets) > 1 and all(wait >= pd.Timedelta(0) for wait in waits):
            warn(
                f"{listed(assets)} follow one another in time; if they are one series, name the "
                "files as in NAME-2024-01.csv, or give them a column of tickers"
            )
            return


def _name_without_period(part: SourceFrame) -> str | None:
    """Give AAPL for a series from AAPL_2024.csv, or None if its file is named for no period."""
    name = part.frame.columns[0]
    years = _PERIOD.findall(name) if part.is_named_by_file else []
    # A year that is not the data's is part of the name, as in the ticker 2002.T.
    if not years or not set(map(int, years)) & set(part.frame.index.year):
        return None
    return _PERIOD.sub("", name).strip("-_. ") or Path(part.source).absolute().parent.name


def _one_frame(parts: list[SourceFrame]) -> pd.DataFrame:
    """Pair the rows of frames by their times or labels. Frames with neither are stacked."""
    frames = [part.frame for part in parts]
    forms = [_describe_rows(frame.index) for frame in frames]
    for part, form in zip(parts, forms, strict=True):
        if form != forms[0]:
            raise TailgridError(
                f"{parts[0].source} has {forms[0]} but {part.source} has {form}, so their rows "
                "cannot be paired; read them separately"
            )
    if len(frames) > 1 and isinstance(frames[0].index, pd.RangeIndex):
        if any(set(frame.columns) != set(frames[0].columns) for frame in frames) or parts[0].field:
            raise TailgridError(
                f"{parts[0].source} and the other files have no dates or row labels by which "
                "to pair their rows; put the series in one file"
            )
        return pd.concat(frames, ignore_index=True)

    frame = frames[0]
    if len(frames) > 1:
        rows = frame.index.append([other.index for other in frames[1:]]).unique()
        check_shape(len(rows), sum(other.shape[1] for other in frames), "the files together")
        frame = pd.concat([other.reindex(rows) for other in frames], axis=1)
    if frame.columns.has_duplicates:
        frame = _merge_columns(frame, [p for p in parts for _ in p.frame.columns])
    is_dated = isinstance(frame.index, pd.DatetimeIndex)
    return frame.sort_index() if is_dated and not frame.index.is_monotonic_increasing else frame


def _describe_rows(index: pd.Index) -> str:
    """Say what labels the rows of a frame. Only frames that agree in this can be paired."""
    if isinstance(index, pd.DatetimeIndex):
        return "dates" if index.is_normalized else "times of day"
    return "no dates" if isinstance(index, pd.RangeIndex) else "row labels"


def _merge_columns(frame: pd.DataFrame, owners: list[SourceFrame]) -> pd.DataFrame:
    """Merge the columns that have one name. `owners` holds the source of each column."""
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
            where = " and ".join(dict.fromkeys([owners[target].source, owners[position].source]))
            remedy = f"rename one, or pass field={asset!r} if each file holds one series"
            if owners[position].is_named_by_file:
                remedy = "a file names its series, so rename one, or correct the value"
            raise TailgridError(
                f"{where}: {asset!r} appears twice, with conflicting values for "
                f"{shown(frame.index[row])} ({old[row]:.10g} and {new[row]:.10g}); {remedy}"
            )
        repeated += both.sum()
        np.copyto(old, new, where=np.isnan(old))
    if repeated:
        warn(f"merged {counted(repeated, 'value')} that the input gives twice, with no conflict")
    return pd.DataFrame(values[:, list(first.values())], frame.index, list(first))
