"""Series from several files, sheets or blocks of columns to one DataArray."""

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
from tailgrid.io.tables.series import Piece
from tailgrid.io.text import names
from tailgrid.io.text.spellings import MONTH

# As in AAPL_2024.csv, BTC-1d-2024-01.csv or 2024Q1.csv.
_PERIOD = re.compile(r"(?i)(?:^|[-_. ])((?:19|20)\d\d)(?:[-_.]?(?:[qh]\d|\d\d))*(?![^-_. ])")
# What may number the parts of a series, as in "AAPL (2).csv" or Feb_AAPL.csv.
_PART = re.compile(rf"(?i)[\W\d_]|(?<![a-z]){MONTH}(?![a-z])")


def join(pieces: list[Piece]) -> xr.DataArray:
    """Put pieces side by side on the union of their rows, merging those of the same series."""
    frame = _one_frame(_with_periods_joined(pieces))
    values = frame.to_numpy(dtype=np.float64)
    # pandas locks its view, but the frame is ours alone and a copy would double the memory.
    values.flags.writeable = True
    assets = np.array(frame.columns, dtype=object)
    empty = np.isnan(values).all(axis=0)
    if empty.all():
        raise TailgridError(f"{pieces[0].source}: every value is missing")
    if empty.any():
        warn(f"no values at all in {counted(empty.sum(), 'series')}: {listed(assets[empty])}")

    dim = "time" if isinstance(frame.index, pd.DatetimeIndex) else "observation"
    result = xr.DataArray(values, {"asset": assets.astype(str)}, (dim, "asset"))
    if not isinstance(frame.index, pd.RangeIndex):
        result.coords[dim] = frame.index.to_numpy(dtype="M8[ns]" if dim == "time" else str)
    if len(pieces) == 1:
        for name, coord in pieces[0].coords.items():
            result.coords[name] = ("asset", coord[~coord.index.duplicated()][assets].to_numpy())

    fields = {names.key(piece.field): piece for piece in pieces[::-1] if piece.field}
    taken = sorted(str(piece.field) for piece in fields.values())
    if len(fields) > 1:
        examples = ", ".join(f"{p.field!r} from {p.source}" for p in list(fields.values())[:3])
        warn(f"took different fields ({examples}); to take the same from all, pass field=NAME")
    if taken:
        result.attrs["field"] = ", ".join(taken)
    return result


def _with_periods_joined(pieces: list[Piece]) -> list[Piece]:
    """Join the files of one series, whose names differ only in the period that they cover."""
    groups: dict[object, list[Piece]] = {}
    for position, piece in enumerate(pieces):
        groups.setdefault(_name_without_period(piece) or position, []).append(piece)
    joined = []
    for name, group in groups.items():
        times = group[0].frame.index.append([piece.frame.index for piece in group[1:]])
        # Files may share a boundary. Contracts that trade side by side share far more.
        if len(group) == 1 or times.duplicated().sum() >= len(group):
            joined += group
            continue
        renamed = [replace(piece, frame=piece.frame.set_axis([name], axis=1)) for piece in group]
        joined.append(replace(group[0], frame=_one_frame(renamed)))
    _warn_of_parts([piece.frame for piece in joined if piece.is_named_by_file])
    return joined


def _warn_of_parts(frames: list[pd.DataFrame]) -> None:
    """Warn of files that are named alike, and each of which begins where another ends."""
    alike: dict[str, list[pd.DataFrame]] = {}
    for frame in sorted(frames, key=lambda frame: frame.index.min()):
        stem = " ".join(_PART.sub(" ", frame.columns[0]).split())
        # The first word alone also finds AAPL_old and AAPL_new.
        for key in dict.fromkeys([stem, stem.partition(" ")[0]]):
            alike.setdefault(key, []).append(frame)
    for group in alike.values():
        parts = dict.fromkeys(frame.columns[0] for frame in group)
        waits = (later.index.min() - first.index.max() for first, later in pairwise(group))
        if len(parts) > 1 and all(wait >= pd.Timedelta(0) for wait in waits):
            warn(
                f"{listed(parts)} follow one another in time; if they are one series, name the "
                "files as in NAME-2024-01.csv, or give them a column of tickers"
            )
            return


def _name_without_period(piece: Piece) -> str | None:
    name = piece.frame.columns[0]
    years = _PERIOD.findall(name) if piece.is_named_by_file else []
    # A year that is not the data's is part of the name, as in the ticker 2002.T.
    if not years or not set(map(int, years)) & set(piece.frame.index.year):
        return None
    return _PERIOD.sub("", name).strip("-_. ") or Path(piece.source).absolute().parent.name


def _one_frame(pieces: list[Piece]) -> pd.DataFrame:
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

    frame = frames[0]
    if len(frames) > 1:
        rows = frame.index.append([other.index for other in frames[1:]]).unique()
        check_shape(len(rows), sum(other.shape[1] for other in frames), "the files together")
        frame = pd.concat([other.reindex(rows) for other in frames], axis=1)
    if frame.columns.has_duplicates:
        frame = _merge_columns(frame, [p for p in pieces for _ in p.frame.columns])
    is_dated = isinstance(frame.index, pd.DatetimeIndex)
    return frame.sort_index() if is_dated and not frame.index.is_monotonic_increasing else frame


def _form(index: pd.Index) -> str:
    if isinstance(index, pd.DatetimeIndex):
        return "dates" if index.is_normalized else "times of day"
    return "no dates" if isinstance(index, pd.RangeIndex) else "row labels"


def _merge_columns(frame: pd.DataFrame, owners: list[Piece]) -> pd.DataFrame:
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
