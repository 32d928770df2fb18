"""The one way to read a date: spellings, the order of day and month, and dates as numbers.

:func:`parse` works out the *form* of a column and returns it with the times. To read a file in
partitions, parse a sample, and pass the sample's form with each partition. A form is

- ``"dmy"``, ``"mdy"`` or ``"ymd"``, for any spelling, in that order where the order is open;
- ``"s"``, ``"ms"``, ``"us"`` or ``"ns"`` since 1970, or ``"excel"`` for its day numbers;
- ``"year"``, ``"month"``, ``"day"`` and so on, for the digits of 20240131093000 up to that part;
- a ``strptime`` format; or None, where nothing needs settling.
"""

import datetime
import re
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from tailgrid.io.text.numbers import to_floats
from tailgrid.io.text.spellings import NO_YEAR, read_spelled, with_century
from tailgrid.io.text.strings import MISSING, bad_cell, is_text, matches, tidy

Times: TypeAlias = NDArray[np.datetime64]

ORDERS = ("dmy", "mdy", "ymd")
UNIX_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
DIGITS = {"year": 4, "month": 6, "day": 8, "hour": 10, "minute": 12, "second": 14}
# The numbers that each form covers. Unix times run from 1973 to 2103, so no two units overlap.
_RANGES = {
    "year": (1678, 2261),
    "excel": (5_000, 80_000),
    "month": (1678e2, 2262e2),
    "day": (1678e4, 2262e4),
    "hour": (1900e6, 2100e6),
    "minute": (1900e8, 2100e8),
    "second": (1678e10, 2262e10),
    **{unit: (1e8 * size, 4.2e9 * size) for unit, size in UNIX_UNITS.items()},
}
_EXCEL_1970 = 25_569
_ISO_ZONE = r"(?:Z|[-+]\d\d(?::?\d\d)?)$"


class Stamps(NamedTuple):
    """Times to the microsecond, NaT where a cell is missing."""

    local: Times  # as written
    offset: NDArray[np.timedelta64]  # from UTC, or NaT for a time with no zone
    form: str | None = None

    @property
    def utc(self) -> Times:
        """The times in UTC. Those with no zone stay as written."""
        return np.where(np.isnat(self.offset), self.local, self.local - self.offset)


def parse(cells: pa.Array | pa.ChunkedArray, form: str | None = None) -> Stamps:
    """Read text, numbers or timestamps as times, or raise a ``CellError`` for the first misfit."""
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        return from_index(pd.DatetimeIndex(cells.to_pandas(date_as_object=False)))
    if form in _RANGES:
        return _from_numbers(cells, _numbers(cells), form)
    if form is not None and form not in ORDERS:
        return _by_format(_present(cells), form)
    if is_text(cells) and (stamps := _from_iso(cells, form)):
        return stamps._replace(form=form)
    text = _present(cells)
    # A leading zero, as in 010224, shows digits of a date and not a count of days.
    if matches(text.drop_null(), r"^[1-9]\d*(?:[.,]\d+)?(?:[eE]\+?\d+)?$").all():
        numbers = _numbers(text)
        if found := number_form(numbers):
            return _from_numbers(text, numbers, found)
    return Stamps(*read_spelled(text, (form,) if form else ORDERS))


def from_index(times: pd.DatetimeIndex) -> Stamps:
    """Give the times of a pandas index, which may have a zone."""
    local = times.tz_localize(None).to_numpy("M8[us]")
    if times.tz is None:
        return _unzoned(local)
    return Stamps(local, local - times.tz_convert(None).to_numpy("M8[us]"))


def is_form(form: str) -> bool:
    """Whether an option names a form, or is a valid ``strptime`` format."""
    try:
        pd.to_datetime(["0"], format=form, errors="coerce")
    except (ValueError, re.error):
        return False
    return "%" in form or form in (*ORDERS, *_RANGES)


def number_form(numbers: ArrayLike) -> str | None:
    """Name the form in which all of these numbers can be dates, if there is one."""
    values = _finite(numbers)
    if not len(values):
        return None
    least, most = values.min(), values.max()
    for form, (low, high) in _RANGES.items():
        if not low <= least <= most <= high or (form not in ("excel", "s") and (values % 1).any()):
            continue
        # 202401130930 is also a count of milliseconds, but few counts are valid digits.
        if form not in ("hour", "minute") or are_valid(values, form):
            return form
    return None


def sure_number_form(numbers: ArrayLike) -> str | None:
    """Like :func:`number_form`, for numbers that need not be dates at all.

    Years, months and Excel's days could as well be steps, and give None. The middle half of the
    values decides, so that a time of 0 does not.
    """
    values = np.sort(_finite(numbers))
    middle = values[len(values) // 4 : len(values) - len(values) // 4]
    form = number_form(middle)
    if form in ("year", "month", "excel") or (form in DIGITS and not are_valid(middle, form)):
        return None
    return form


def _finite(numbers: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(numbers, dtype=np.float64)
    return values[np.isfinite(values)]


def are_valid(numbers: NDArray[np.float64], form: str) -> bool:
    """Whether nearly all numbers are the digits of a date, so that the others are slips."""
    return bool(np.isnat(_from_digits(numbers[:: len(numbers) // 1000 + 1], form)).mean() < 0.1)


def _unzoned(local: Times, form: str | None = None) -> Stamps:
    return Stamps(local, np.full(len(local), np.timedelta64("NaT", "us")), form)


def _present(cells: pa.Array) -> pa.Array:
    """Give tidy text, with nulls for all that is missing."""
    text = tidy(cells)
    return pc.if_else(pa.array(matches(text, MISSING)), None, text)


def _numbers(cells: pa.Array) -> NDArray[np.float64]:
    # No date has a thousands separator.
    return to_floats(pc.replace_substring(cells, ",", ".") if is_text(cells) else cells)


def _from_numbers(cells: pa.Array, numbers: NDArray[np.float64], form: str) -> Stamps:
    if form in DIGITS:
        local = _from_digits(numbers, form)
    else:
        if form == "excel":
            micro = np.round((numbers - _EXCEL_1970) * 86_400) * 1e6
        else:
            micro = np.round(numbers * (1e6 / UNIX_UNITS[form]))
        local = np.where(abs(micro) < 2e17, micro, np.nan).astype("M8[us]")
    if (unread := np.isnat(local) & ~np.isnan(numbers)).any():
        raise bad_cell(cells, unread, "is not a date")
    if form in UNIX_UNITS:
        return Stamps(local, np.zeros(len(local), "m8[us]"), form)
    return _unzoned(local, form)


def _from_digits(numbers: NDArray[np.float64], form: str) -> Times:
    """Read numbers such as 202401130930, with NaT for those that are no date."""
    width = DIGITS[form]
    valid = (numbers >= 10 ** (width - 1)) & (numbers < 10**width)
    # Fill up to YYYYMMDDhhmmss. A year or a month is dated by its first day.
    filling = int("00000101000000"[width:] or 0)
    full = np.where(valid, numbers, 0).astype(np.int64) * 10 ** (14 - width) + filling
    month, day, hour, minute, second = (full // 10**power % 100 for power in (8, 6, 4, 2, 0))
    months = ((full // 10**10 - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    valid &= (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    valid &= (hour <= 24) & (minute < 60) & (second <= 60)
    times = days.astype("M8[us]") + (hour * 3600 + minute * 60 + second).astype("m8[s]")
    return np.where(valid, times, np.datetime64("NaT", "us"))


def _from_iso(cells: pa.Array, order: str | None) -> Stamps | None:
    """Let Arrow read a column that is all in ISO 8601, or nearly, which is many times faster."""
    if turned := {"dmy": r"\3-\2-\1", "mdy": r"\3-\1-\2"}.get(order or ""):
        cells = pc.replace_substring_regex(cells, r"^(\d\d)[-/.](\d\d)[-/.](\d{4})", turned)
    first = str(cells[0].as_py()) if len(cells) else ""
    if re.match(r"\d{4}-\d\d-\d\d", first):
        with suppress(pa.ArrowInvalid):
            if not (zone := re.search(_ISO_ZONE, first[10:])):
                return _unzoned(np.asarray(cells.cast(pa.timestamp("us"))))
            utc = np.asarray(cells.cast(pa.timestamp("us", "UTC")))
            written = pc.utf8_slice_codeunits(cells, 0, -len(zone[0]))
            if pc.all(pc.match_substring_regex(cells, rf"[-+Z].{{{len(zone[0]) - 1}}}$")).as_py():
                local = np.asarray(written.cast(pa.timestamp("us")))
                return Stamps(local, local - utc)
    return None


def _by_format(text: pa.Array, form: str) -> Stamps:
    if "%z" in form or not is_form(form):
        # pandas cannot hold several offsets in one column.
        times = [_strptime(cell, form) for cell in text.to_pylist()]
        local = np.array([time and time.replace(tzinfo=None) for time in times], "M8[us]")
        offset = np.array([time and time.utcoffset() for time in times], "m8[us]")
    else:
        read = pd.to_datetime(text.to_pandas(), format=form, errors="coerce", utc="%Z" in form)
        local, offset, _ = from_index(pd.DatetimeIndex(read))
    if (unread := np.isnat(local) & np.asarray(text.is_valid())).any():
        raise bad_cell(text, unread, f"does not fit the format {form!r}")
    if re.search("%[dj]", form) and not re.search("%[yYG]", form) and text.null_count < len(text):
        raise bad_cell(text, np.asarray(text.is_valid()), NO_YEAR)
    if "%y" in form:
        index = pd.DatetimeIndex(local)
        is_late = index.year > with_century(index.year % 100)
        local = np.where(is_late, (index - pd.DateOffset(years=100)).to_numpy("M8[us]"), local)
    return Stamps(local, offset, form)


def _strptime(cell: str | None, form: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.strptime(cell or "", form)
    except (ValueError, re.error):
        return None
