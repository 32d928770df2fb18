"""The times of a table's rows: which labels are dates, and when rows are paired by the day."""

from calendar import SATURDAY, SUNDAY
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from numpy.typing import NDArray
from pandas.api.types import infer_dtype, is_string_dtype

from tailgrid._errors import TailgridError
from tailgrid._messages import listed, shown, warn
from tailgrid.io.text import column_names, dates
from tailgrid.io.text.cells import CellError

# How far a daily stamp may miss midnight.
_JITTER = np.timedelta64(5, "m")


def label_times(labels: pd.Index, *, is_time: bool = False) -> pd.DatetimeIndex | None:
    """Read labels in memory as a file's dates are read, or give None if they are not dates.

    Numbers must be unmistakable, as 20240131 is, unless the labels' name or ``is_time`` says that
    they are times. Text whose order of day and month is open raises a ``CellError``.
    """
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.tolist(), name=labels.name)
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    name = str(labels.name)
    # The first few labels rule out most of what is not dates, and cheaply.
    if name == "node" or (len(labels) > 100 and not is_dated(labels[:100], is_time=is_time)):
        return None
    kind, is_time = infer_dtype(labels), is_time or column_names.is_date_name(name)
    if kind == "bytes":  # as netCDF, HDF5 and SAS give text
        return label_times(labels.str.decode("latin-1"), is_time=is_time)
    if kind in ("integer", "floating"):
        cells = pa.array(labels.to_numpy(float, na_value=np.nan))
        may_be_steps = column_names.key(name) in column_names.STEPS
        is_announced = column_names.is_date_name(name) and not may_be_steps
        form = dates.number_form(cells)
        if not (is_announced or (is_time and form == "month")):
            form = dates.sure_number_form(cells)
        if form is None or (form in (*dates.UNIX_UNITS, "hour") and not is_time):
            return None
    elif kind in ("string", "date", "datetime", "datetime64", "mixed") and labels.nlevels == 1:
        cells, form = pa.array(labels.astype(str), pa.string(), from_pandas=True), None
    else:
        return None
    try:
        stamps = dates.parse(cells, form)
    except CellError as error:
        if error.choices:
            raise
        return None
    if form is None and stamps.form not in (None, *dates.ORDERS):
        # Digits in text count as dates only where the same numbers would.
        return label_times(pd.to_numeric(labels, errors="coerce"), is_time=is_time)
    if np.isnat(stamps.local).all():
        return None
    if np.isnat(stamps.offset).all() or is_daily(stamps.local, [slice(None)]):
        return pd.DatetimeIndex(stamps.local)
    return pd.DatetimeIndex(stamps.utc, tz="UTC")


def is_dated(labels: pd.Index, *, is_time: bool = False) -> bool:
    """Whether labels are dates, even if day and month cannot be told apart."""
    try:
        return label_times(labels, is_time=is_time) is not None
    except CellError:
        return True


def is_daily(local: dates.Times, series: Iterable[Any]) -> bool:
    """Whether series hardly ever have two times on one day.

    Each of `series` is a mask, positions or a slice of `local`. The last day may have a second
    time, for a live price.
    """
    n_times = n_days = 0
    for rows in series:
        times = np.sort(local[rows])
        is_new_day = np.diff(times.astype("M8[D]")).astype(bool)
        is_new_time = times[1:] != times[:-1]
        if is_new_day.sum() > 1 and is_new_day[-2]:
            is_new_time[-1] = is_new_day[-1]
        n_times += int(is_new_time.sum()) + 1
        n_days += int(is_new_day.sum()) + 1
    return n_days >= 0.95 * n_times


def _without_jitter(local: dates.Times, series: Iterable[NDArray[Any]]) -> dates.Times:
    """Put on one side of midnight the stamps of each series that scatter closely around it."""
    midnight = (local + _JITTER).astype("M8[D]")
    is_near, is_before = abs(local - midnight) <= _JITTER, local < midnight
    if not is_before.any():
        return local
    steady = local.copy()
    for rows in series:
        near = np.flatnonzero(rows) if rows.dtype == bool else rows
        is_stamped_at_midnight = is_near[near].sum() > len(near) / 2
        near = near[is_near[near]]
        if is_stamped_at_midnight:
            # 23:59:59 throughout is the close of the day that is written.
            is_close = is_before[near].mean() >= 0.9
            steady[near] = midnight[near] - np.timedelta64(1 if is_close else 0, "s")
    return steady


def live_row(local: dates.Times, days: dates.Times, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Find the row of a live price: a second one on a series' last day, at an unusual time of day.

    `rows` are the series' positions in `local` and `days`. The result has one position or none.
    """
    if len(rows) <= 2:
        return rows[:0]
    last: NDArray[np.intp] = rows[days[rows] == days[rows].max()]
    if len(last) != 2 or local[last[0]] == local[last[1]]:
        return rows[:0]
    usual = np.sort(local[rows] - days[rows])[(len(rows) - 1) // 2]
    return last[[abs(local[last] - days[last] - usual).argmax()]]


def row_times(
    stamps: dates.Stamps, series: Iterable[tuple[Hashable, NDArray[Any]]], remedy: str
) -> dates.Times:
    """Give the time by which each row is paired, given the name and the rows of each series.

    Daily data keep their date as written and lose the time of day, so that markets line up.
    Other times are in UTC if they have a zone. ``remedy`` says how to name a market's zone.
    """
    days = stamps.local.astype("M8[D]")
    if (days == stamps.local).all():
        return days
    series = list(series)
    local = _without_jitter(stamps.local, (rows for _, rows in series))
    if not is_daily(local, (rows for _, rows in series)):
        return stamps.utc
    days = local.astype("M8[D]")
    if (stamps.offset == np.timedelta64(0, "us")).all():
        # Midnight in Tokyo is the day before in UTC. But some markets do trade on Sundays.
        weekday = pd.DatetimeIndex(days).day_of_week.to_numpy()
        seen = ((name, set(np.unique(weekday[rows]))) for name, rows in series)
        early = [name for name, s in seen if SUNDAY in s and SATURDAY not in s and len(s) > 2]
        if early:
            warn(
                f"the times of {listed(early)} are in UTC and include Sundays but no Saturdays, so "
                f"the dates may be a day early; name the easternmost market's zone, as in {remedy}",
                concerns=early,
            )
    return days


def on_shared_dates(data: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Merge the rows of one date, where daily series from several zones have a row each."""
    times = None
    if data.ndim == 2 and data.chunks is None:
        with suppress(CellError):
            times = label_times(data.get_index(dim))
    if times is None or times.hasnans or times.empty or times.has_duplicates:
        return data
    n_days, n_series = (times.max() - times.min()).days + 2, data.size // len(times)
    # Series of one value a day cannot have more rows than this, which spares intraday data.
    if len(times) > n_days * n_series or times.tz_localize(None).normalize().is_unique:
        return data
    rows, stamps = data.transpose(dim, ...), dates.from_index(times)
    frame = pd.DataFrame(rows.values, columns=rows.get_index(rows.dims[1]))
    if frame.groupby(stamps.local.astype("M8[D]")).count().to_numpy().max() > 1:
        return data
    present = ((name, values.notna().to_numpy()) for name, values in frame.items())
    merged = frame.groupby(row_times(stamps, present, "tz_convert('Asia/Tokyo')")).first()
    # Other coordinates of the rows have no one value for a merged row.
    rows = rows[: len(merged)].drop_vars([n for n, c in rows.coords.items() if dim in c.dims])
    rows = rows.copy(data=merged.to_numpy()).assign_coords({dim: merged.index.to_numpy("M8[ns]")})
    return rows.transpose(*data.dims)


def in_time_order(data: xr.DataArray, dim: Hashable) -> tuple[xr.DataArray, pd.Index | None]:
    """Sort by time, and give the times too, or None if the rows have no dates."""
    labels = _row_labels(data, dim)
    if len(labels) and isinstance(labels[0], tuple):
        raise TailgridError("the rows have several levels of label; unstack the long table first")
    try:
        times = label_times(labels, is_time=True)
    except CellError as error:
        return data.isel({dim: _agreed_order(labels, error)}), None
    if times is None:
        # Numbers that rise are steps in time. Words tell nothing, even in alphabetical order.
        steps = pd.to_numeric(labels, errors="coerce") if is_string_dtype(labels) else labels
        if not steps.is_monotonic_increasing:
            _warn_of_order(f"labels such as {listed(labels[:2])} are not dates")
        return data, None
    if times.hasnans:
        raise TailgridError(f"{times.isna().sum():,} of the dates are missing; drop those rows")
    if times.has_duplicates:
        twice = shown(times[times.duplicated()][0])
        raise TailgridError(f"the date {twice} is a duplicate; keep one row for each date")
    if times.is_monotonic_increasing:
        return data, times
    order = times.argsort()
    return data.isel({dim: order}), times[order]


def _row_labels(data: xr.DataArray, dim: Hashable) -> pd.Index:
    """Give the index, unless it has no dates and another coordinate gives each row its own."""
    index = data.get_index(dim)
    others = [c for name, c in data.coords.items() if c.dims == (dim,) and name not in data.indexes]
    if not others or is_dated(index, is_time=True):
        return index
    candidates = (coord.to_index().rename(coord.name) for coord in others if coord.chunks is None)
    return next((labels for labels in candidates if labels.is_unique and is_dated(labels)), index)


def _agreed_order(labels: pd.Index, doubt: CellError) -> NDArray[np.intp] | slice:
    """Give the positions that sort dates such as 01/02/2024, if all readings give the same.

    `doubt` is the error that lists the readings. If they disagree, the rows stay as they are.
    """
    cells = pa.array(labels.astype(str), pa.string())
    first, *others = (dates.parse(cells, order).utc.argsort() for order in doubt.choices)
    if all((first == other).all() for other in others):
        warn(f"the date {doubt}, so gaps are counted in rows; convert with pandas.to_datetime")
        return first
    _warn_of_order(f"the date {doubt}")
    return slice(None)


def _warn_of_order(reason: str) -> None:
    warn(
        f"the order in time is unknown, as {reason}; took the rows to be oldest first, and if they "
        "are not, sort them or convert their dates with pandas.to_datetime"
    )


def in_zone(clock: pd.Index, zone: str | None) -> pd.Index:
    """Give times their zone. They stay as they are if it is unknown, or shows one of them twice."""
    if zone and clock.dtype.kind == "M":
        with suppress(Exception):  # Each library of zones has errors of its own.
            return clock.tz_localize(zone)
    return clock
