"""Read dates: their spellings, the order of day and month, and dates written as numbers.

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
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from tailgrid.io.text.cells import MISSING, CellError, bad_cell, is_text, matches, tidy
from tailgrid.io.text.numbers import to_floats

Times: TypeAlias = NDArray[np.datetime64]

ORDERS = ("dmy", "mdy", "ymd")
UNIX_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
DIGITS = {"year": 4, "month": 6, "day": 8, "hour": 10, "minute": 12, "second": 14}
# The numbers that each form covers. Unix times run from 1973 to 2103, so no two units overlap.
_NUMBER_RANGES = {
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
_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")
_ISO_ZONE = r"(?:Z|[-+]\d\d(?::?\d\d)?)$"

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d{2})"
# Such as 2024-01-31, 31/01/24, 31 Jan 2024, Jan 31 2024, 2024-Jan, Jan 2024, 2024Q1, 01/2024.
_SPELLINGS = (
    r"\d{4}[-/.年년] ?\d{1,2}[-/.月월] ?\d{1,2}[.日일]?",
    rf"\d{{1,2}}[-/.] ?\d{{1,2}}[-/.] ?{_YEAR}\.?",
    rf"{_DAY}[-/. ]*{MONTH}[-/, ]*{_YEAR}",
    rf"{MONTH}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    rf"\d{{4}}[-/ ]{MONTH}(?:[-/ ]\d{{1,2}})?",
    rf"{MONTH}[-/, ]+{_YEAR}",
    r"[12]\d{3}(?:[-/m](?:0?[1-9]|1[0-2])|[- ]?q[1-4])",
    r"(?:(?:0?[1-9]|1[0-2])[-/]|q[1-4][- ])[12]\d{3}",
    r"\d{8}",
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "hkt": 8, "jst": 9}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONE_HOURS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE = rf"(?:utc|gmt)? ?[-+]\d{{2}}(?::?\d{{2}})?|{'|'.join(_ZONE_HOURS)}"
CLOCK = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?(?: ?[ap]m)?"
_STAMP = (
    rf"(?i)^{_WEEKDAY}(?P<day>{'|'.join(_SPELLINGS)})"
    rf"(?:(?:t|,? +|[:_])(?P<clock>{CLOCK}|\d{{6}}|\d{{4}}))? ?(?P<zone>{_ZONE})?$"
)
# C's ctime and Twitter put the year last: "Wed Jan 31 09:30:00 +0000 2024".
_YEAR_LAST = rf"(?i)^{_WEEKDAY}({MONTH} +\d\d?) ({CLOCK}(?: (?:{_ZONE}))?) (\d{{4}})$"
DATE = f"{_STAMP}|{_YEAR_LAST}"
_UNKNOWN = "is not a known form of date"
_NO_YEAR = "has no year, and dates without one cannot be put in order"
_DAY_AND_MONTH = rf"(?i){_WEEKDAY}(?:\d\d?[-/.]\d\d?\.?|{_DAY}[-/. ]*{MONTH}|{MONTH}[-/ ]*{_DAY})$"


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
        days = np.asarray(cells).astype("M8[D]")
        if (is_far := (days < _FIRST_DAY) | (days > _LAST_DAY)).any():
            raise CellError(f"{days[is_far.argmax()]} is not a date", int(is_far.argmax()))
        return from_index(pd.DatetimeIndex(cells.to_pandas(date_as_object=False)))
    if form in _NUMBER_RANGES:
        return _from_numbers(cells, _as_numbers(cells), form)
    if form is not None and form not in ORDERS:
        return _by_format(_null_if_missing(cells), form)
    if is_text(cells) and (stamps := _from_iso(cells, form)):
        return stamps._replace(form=form)
    text = _null_if_missing(cells)
    # A leading zero, as in 010224, shows digits of a date and not a count of days.
    if matches(text.drop_null(), r"^[1-9]\d*(?:[.,]\d+)?(?:[eE]\+?\d+)?$").all():
        numbers = _as_numbers(text)
        if found := number_form(numbers):
            return _from_numbers(text, numbers, found)
    return _from_spelled(text, (form,) if form else ORDERS)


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
    return "%" in form or form in (*ORDERS, *_NUMBER_RANGES)


def number_form(numbers: ArrayLike) -> str | None:
    """Name the form in which all of these numbers can be dates, if there is one."""
    values = _finite(numbers)
    if not len(values):
        return None
    least, most = values.min(), values.max()
    for form, (low, high) in _NUMBER_RANGES.items():
        if not low <= least <= most <= high or (form not in ("excel", "s") and (values % 1).any()):
            continue
        # 202401130930 is also a count of milliseconds, but few counts are valid digits.
        if form not in ("hour", "minute") or are_date_digits(values, form):
            return form
    return None


def sure_number_form(numbers: ArrayLike) -> str | None:
    """Name the form in which numbers are unmistakably dates, if there is one.

    Years, months and Excel's days could as well be steps, and give None. The middle half of the
    values decides, so that a time of 0 does not.
    """
    values = np.sort(_finite(numbers))
    middle = values[len(values) // 4 : len(values) - len(values) // 4]
    form = number_form(middle)
    if form in ("year", "month", "excel") or (form in DIGITS and not are_date_digits(middle, form)):
        return None
    return form


def _finite(numbers: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(numbers, dtype=np.float64)
    return values[np.isfinite(values)]


def are_date_digits(numbers: NDArray[np.float64], form: str) -> bool:
    """Whether nearly all numbers are the digits of a date, so that the others are slips."""
    return bool(np.isnat(_from_digits(numbers[:: len(numbers) // 1000 + 1], form)).mean() < 0.1)


def _unzoned(local: Times, form: str | None = None) -> Stamps:
    return Stamps(local, np.full(len(local), np.timedelta64("NaT", "us")), form)


def _null_if_missing(cells: pa.Array) -> pa.Array:
    """Give tidy text, with nulls for all that is missing."""
    text = tidy(cells)
    return pc.if_else(pa.array(matches(text, MISSING)), None, text)


def _as_numbers(cells: pa.Array) -> NDArray[np.float64]:
    # No date has a thousands separator.
    return to_floats(pc.replace_substring(cells, ",", ".") if is_text(cells) else cells)


def _from_numbers(cells: pa.Array, numbers: NDArray[np.float64], form: str) -> Stamps:
    """Read the `numbers` in `cells` as dates in one of the forms of ``_NUMBER_RANGES``."""
    if form in DIGITS:
        local = _from_digits(numbers, form)
    else:
        counts = numbers.clip(-1e30, 1e30)  # still no dates, but they cannot overflow
        if form == "excel":
            micro = np.round((counts - _EXCEL_1970) * 86_400) * 1e6
        else:
            micro = np.round(counts * (1e6 / UNIX_UNITS[form]))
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
    if order in ("dmy", "mdy"):
        year_first = r"\3-\2-\1" if order == "dmy" else r"\3-\1-\2"
        cells = pc.replace_substring_regex(cells, r"^(\d\d)[-/.](\d\d)[-/.](\d{4})", year_first)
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
    """Read text by a ``strptime`` format."""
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
        raise bad_cell(text, np.asarray(text.is_valid()), _NO_YEAR)
    if "%y" in form:
        index = pd.DatetimeIndex(local)
        is_late = index.year > _with_century(index.year % 100)
        local = np.where(is_late, (index - pd.DateOffset(years=100)).to_numpy("M8[us]"), local)
    return Stamps(local, offset, form)


def _strptime(cell: str | None, form: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.strptime(cell or "", form)
    except (ValueError, re.error):
        return None


def _with_century(year: Any) -> Any:
    """Complete a year of two digits: it is the latest one that is not beyond next year."""
    latest = datetime.date.today().year + 1
    return latest - (latest - year) % 100


def _from_spelled(text: pa.Array, orders: tuple[str, ...]) -> Stamps:
    """Read dates such as 31/01/24 or "Jan 31, 2024 4:00 PM", in whichever of `orders` fits.

    The form of the result is that order, or None if several fit and give the same days.
    """
    encoded = text.dictionary_encode()
    distinct = pc.replace_substring_regex(encoded.dictionary, _YEAR_LAST, r"\1 \3 \2")
    parts = pc.extract_regex(distinct, _STAMP).take(encoded.indices)
    present = np.asarray(text.is_valid())
    if (unread := present & np.asarray(parts.is_null())).any():
        is_yearless = re.match(_DAY_AND_MONTH, text[int(unread.argmax())].as_py())
        raise bad_cell(text, unread, _NO_YEAR if is_yearless else _UNKNOWN)

    # Each distinct day, clock and zone is read once. Its code then says where it belongs.
    (days, day_codes), (clocks, clock_codes), (zones, zone_codes) = map(
        _factorized, parts.flatten()
    )
    tokens = [_tokens(day) for day in days.to_pylist()]
    _refuse_days_as_years(text, tokens, day_codes)
    readings = {
        order: np.array([_day_from_tokens(day, order) for day in tokens], "M8[D]")[day_codes]
        for order in orders
    }
    fitting = _fitting_orders(text, readings, present)
    _refuse_half_swapped(text, readings[fitting[0]], tokens, day_codes)
    local = readings[fitting[0]].astype("M8[us]") + _times_of_day(clocks)[clock_codes]
    if (unread := present & np.isnat(local)).any():
        raise bad_cell(text, unread, _UNKNOWN)
    offsets = np.array([_utc_offset(zone) for zone in zones.to_pylist()], "m8[us]")
    return Stamps(local, offsets[zone_codes], fitting[0] if len(fitting) == 1 else None)


def _factorized(part: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """Give the distinct strings, and each cell's position among them."""
    encoded = part.fill_null("").dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy()


def _fitting_orders(
    text: pa.Array, readings: dict[str, Times], present: NDArray[np.bool_]
) -> list[str]:
    """Find the orders of day, month and year that fit the whole column.

    `readings` holds the days that each order gives, with NaT where it fails. A ``CellError`` is
    raised unless some order fits, and all that fit give the same days.
    """
    failures = {order: present & np.isnat(days) for order, days in readings.items()}
    fitting = [order for order, failed in failures.items() if not failed.any()]
    if not fitting:
        fewest = min(failures.values(), key=np.count_nonzero)
        if len(readings) == 1:
            raise bad_cell(text, fewest, f"is not a date in the order {min(readings)!r}")
        if all(failed[fewest.argmax()] for failed in failures.values()):
            raise bad_cell(text, fewest, _UNKNOWN)
        raise bad_cell(text, fewest, "has day and month in another order than other rows")
    differs = {o: present & (readings[o] != readings[fitting[0]]) for o in fitting}
    # 31/01/24 can also be read year first, but that scatters the days over decades.
    if "ymd" in fitting and differs["ymd"].any():
        spans = {order: np.ptp(readings[order][present]) for order in fitting}
        if spans.pop("ymd") >= min(spans.values()):
            fitting.remove("ymd")
    for order in fitting:
        if differs[order].any():
            one, other = (readings[o][differs[order].argmax()] for o in (fitting[0], order))
            problem = f"can be {one} or {other}, and no row settles it"
            raise bad_cell(text, differs[order], problem, tuple(fitting))
    return fitting


def _refuse_days_as_years(
    text: pa.Array, tokens: list[list[str]], codes: NDArray[np.int32]
) -> None:
    """Refuse "Jan 11" among the likes of "Jan 12". Beside "Feb 11" it is January 2011.

    `tokens` are those of the distinct days in order of appearance, and `codes` index them by cell.
    """
    is_short = [len(p) == 2 and p[0][:3] in _MONTHS and len(p[1]) == 2 for p in tokens]
    numbers = np.array([int(day[1]) for day in compress(tokens, is_short)])
    may_be_days = len(numbers) > 1 and 1 <= numbers.min() <= numbers.max() <= 31
    if may_be_days and np.diff(numbers).astype(bool).mean() > 0.6:
        problem = f"{_NO_YEAR} (if the number is the year, give a format such as '%b %y')"
        raise bad_cell(text, np.array(is_short)[codes], problem)


def _refuse_half_swapped(
    text: pa.Array, days: Times, tokens: list[list[str]], codes: NDArray[np.int32]
) -> None:
    """Refuse dates in which a spreadsheet of another country has swapped day and month.

    It converts those that it can, which are the days up to the 12th, and leaves the rest as text.
    """
    is_iso = np.array([bool(day) and len(day[0]) == 4 for day in tokens], bool)[codes]
    months, is_text = days.astype("M8[M]"), ~is_iso & ~np.isnat(days)
    is_early = days - months < np.timedelta64(12, "D")
    if not is_text.any() or (is_early != is_iso).any():
        return
    # A series of the first days of months, or one that changes its spelling once, has fewer.
    if min(len(np.unique(months[is_iso])), len(np.unique((days - months)[is_text]))) > 5:
        problem = "seems to have day and month swapped by a spreadsheet, like all up to a 12th"
        raise bad_cell(text, is_iso, problem)


def _tokens(day: str) -> list[str]:
    """Split a day into its runs of digits and of letters: ``31st Jan`` gives 31 and jan."""
    return re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)", "", day.lower()))


def _day_from_tokens(tokens: list[str], order: str) -> datetime.date | None:
    """Build a day from its runs of digits and letters. ``order`` decides only what is open."""
    numbers = [token for token in tokens if token.isdigit()]
    word = next((token for token in tokens if not token.isdigit()), "")
    if not numbers:
        return None
    if len(numbers[0]) == 8:
        year, month, day = numbers[0][:4], numbers[0][4:6], numbers[0][6:]
    elif word[:3] in _MONTHS:
        year_first = len(numbers[0]) == 4 or (order == "ymd" and tokens[0] != word)
        if len(numbers[-1]) == 4 or not year_first:
            numbers.reverse()
        year, month = numbers[0], str(_MONTHS.index(word[:3]) + 1)
        day = numbers[1] if len(numbers) > 1 else "1"
    elif len(numbers) == 2:
        month, year = sorted(numbers, key=len)
        day = "1"
        if word == "q":
            month = str(3 * int(month) - 2)
    elif len(numbers[0]) == 4 or (order == "ymd" and len(numbers[2]) == 2):
        year, month, day = numbers
    elif order == "ymd":
        return None
    elif order == "dmy":
        day, month, year = numbers
    else:
        month, day, year = numbers
    try:
        full_year = int(year) if len(year) == 4 else _with_century(int(year))
        return datetime.date(full_year, int(month), int(day))
    except ValueError:
        return None


def _times_of_day(text: pa.Array) -> NDArray[np.timedelta64]:
    """Read 9:30, 9:30:15.5 PM or 093015 as the time since midnight. An empty cell is midnight."""
    pattern = r"^(?P<hours>\d{0,2}):?(?P<minutes>\d{0,2}):?(?P<seconds>[\d.]*)"
    parts = pc.extract_regex(pc.replace_substring(text, ",", "."), pattern).flatten()
    hours, minutes, seconds = (np.asarray(pc.utf8_lpad(p, 1, "0").cast("f8")) for p in parts)
    hours = np.where(matches(text, "(?i)m$"), hours % 12 + 12 * matches(text, "(?i)pm$"), hours)
    micro = np.round((hours * 3600 + minutes * 60 + seconds) * 1e6)
    return np.where((hours <= 24) & (minutes < 60) & (seconds < 61), micro, np.nan).astype("m8[us]")


def _utc_offset(zone: str) -> datetime.timedelta | None:
    """Read a zone such as ``+09:00`` or ``EST``. An empty one gives None."""
    if found := re.search(r"([-+])(\d\d):?(\d\d)?", zone):
        size = datetime.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return -size if found[1] == "-" else size
    return datetime.timedelta(hours=_ZONE_HOURS[zone.lower()]) if zone else None
