"""Dates that are spelled out, such as 31/01/24 or "Jan 31, 2024 4:00 PM". See ``dates.parse``."""

import datetime
import re
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailgrid.io.text.strings import bad_cell, matches

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d{2})"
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
_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "hkt": 8, "jst": 9}
_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE = rf"(?:utc|gmt)? ?[-+]\d{{2}}(?::?\d{{2}})?|{'|'.join(_HOURS)}"
CLOCK = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?(?: ?[ap]m)?"
_STAMP = (
    rf"(?i)^{_WEEKDAY}(?P<day>{'|'.join(_SPELLINGS)})"
    rf"(?:(?:t|,? +|[:_])(?P<clock>{CLOCK}|\d{{6}}|\d{{4}}))? ?(?P<zone>{_ZONE})?$"
)
# C's ctime and Twitter put the year last: "Wed Jan 31 09:30:00 +0000 2024".
_YEAR_LAST = rf"(?i)^{_WEEKDAY}({MONTH} +\d\d?) ({CLOCK}(?: (?:{_ZONE}))?) (\d{{4}})$"
DATE = f"{_STAMP}|{_YEAR_LAST}"
_UNKNOWN = "is not a known form of date"
NO_YEAR = "has no year, and dates without one cannot be put in order"
_DAY_AND_MONTH = rf"(?i){_WEEKDAY}(?:\d\d?[-/.]\d\d?\.?|{_DAY}[-/. ]*{MONTH}|{MONTH}[-/ ]*{_DAY})$"


def with_century(year: Any) -> Any:
    """Complete a year of two digits: it is the latest one that is not beyond next year."""
    latest = datetime.date.today().year + 1
    return latest - (latest - year) % 100


def read_spelled(
    text: pa.Array, orders: tuple[str, ...]
) -> tuple[NDArray[np.datetime64], NDArray[np.timedelta64], str | None]:
    """Give the times as written, their offsets from UTC, and the order if only one fits."""
    encoded = text.dictionary_encode()
    distinct = pc.replace_substring_regex(encoded.dictionary, _YEAR_LAST, r"\1 \3 \2")
    parts = pc.extract_regex(distinct, _STAMP).take(encoded.indices)
    present = np.asarray(text.is_valid())
    if (unread := present & np.asarray(parts.is_null())).any():
        is_yearless = re.match(_DAY_AND_MONTH, text[int(unread.argmax())].as_py())
        raise bad_cell(text, unread, NO_YEAR if is_yearless else _UNKNOWN)

    # Each distinct day, clock and zone is read once. Its code then says where it belongs.
    (days, day_codes), (clocks, clock_codes), (zones, zone_codes) = map(_encoded, parts.flatten())
    pieces = [_pieces(day) for day in days.to_pylist()]
    _refuse_days_as_years(text, pieces, day_codes)
    readings = {
        order: np.array([_day(piece, order) for piece in pieces], "M8[D]")[day_codes]
        for order in orders
    }
    fitting = _fitting(text, readings, present)
    _refuse_half_swapped(text, readings[fitting[0]], pieces, day_codes)
    local = readings[fitting[0]].astype("M8[us]") + _clocks(clocks)[clock_codes]
    if (unread := present & np.isnat(local)).any():
        raise bad_cell(text, unread, _UNKNOWN)
    offsets = np.array([_offset(zone) for zone in zones.to_pylist()], "m8[us]")
    return local, offsets[zone_codes], fitting[0] if len(fitting) == 1 else None


def _encoded(part: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    encoded = part.fill_null("").dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy()


def _fitting(
    text: pa.Array, readings: dict[str, NDArray[np.datetime64]], present: NDArray[np.bool_]
) -> list[str]:
    """Find the orders that fit the whole column, all of which must give the same days."""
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
    text: pa.Array, pieces: list[list[str]], codes: NDArray[np.int32]
) -> None:
    """Refuse "Jan 11" among the likes of "Jan 12". Beside "Feb 11" it is January 2011.

    `pieces` are those of the distinct dates, in order of appearance.
    """
    is_short = [len(p) == 2 and p[0][:3] in _MONTHS and len(p[1]) == 2 for p in pieces]
    numbers = np.array([int(piece[1]) for piece in compress(pieces, is_short)])
    may_be_days = len(numbers) > 1 and 1 <= numbers.min() <= numbers.max() <= 31
    if may_be_days and np.diff(numbers).astype(bool).mean() > 0.6:
        problem = f"{NO_YEAR} (if the number is the year, give a format such as '%b %y')"
        raise bad_cell(text, np.array(is_short)[codes], problem)


def _refuse_half_swapped(
    text: pa.Array, days: NDArray[np.datetime64], pieces: list[list[str]], codes: NDArray[np.int32]
) -> None:
    """Refuse dates in which a spreadsheet of another country has swapped day and month.

    It converts those that it can, which are the days up to the 12th, and leaves the rest as text.
    """
    is_iso = np.array([bool(piece) and len(piece[0]) == 4 for piece in pieces], bool)[codes]
    months, is_text = days.astype("M8[M]"), ~is_iso & ~np.isnat(days)
    is_early = days - months < np.timedelta64(12, "D")
    if not is_text.any() or (is_early != is_iso).any():
        return
    # A series of the first days of months, or one that changes its spelling once, has fewer.
    if min(len(np.unique(months[is_iso])), len(np.unique((days - months)[is_text]))) > 5:
        problem = "seems to have day and month swapped by a spreadsheet, like all up to a 12th"
        raise bad_cell(text, is_iso, problem)


def _pieces(day: str) -> list[str]:
    return re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)", "", day.lower()))


def _day(pieces: list[str], order: str) -> datetime.date | None:
    """Build a day from its runs of digits and letters. ``order`` decides only what is open."""
    numbers = [piece for piece in pieces if piece.isdigit()]
    word = next((piece for piece in pieces if not piece.isdigit()), "")
    if not numbers:
        return None
    if len(numbers[0]) == 8:
        year, month, day = numbers[0][:4], numbers[0][4:6], numbers[0][6:]
    elif word[:3] in _MONTHS:
        year_first = len(numbers[0]) == 4 or (order == "ymd" and pieces[0] != word)
        if len(numbers[-1]) == 4 or not year_first:
            numbers.reverse()
        year, month, day = numbers[0], str(_MONTHS.index(word[:3]) + 1), [*numbers, "1"][1]
    elif len(numbers) == 2:
        month, year = sorted(numbers, key=len)
        month, day = str(3 * int(month) - 2) if word == "q" else month, "1"
    elif len(numbers[0]) == 4 or (order == "ymd" and len(numbers[2]) == 2):
        year, month, day = numbers
    elif order == "ymd":
        return None
    else:
        day, month, year = numbers if order == "dmy" else (numbers[1], numbers[0], numbers[2])
    try:
        full_year = int(year) if len(year) == 4 else with_century(int(year))
        return datetime.date(full_year, int(month), int(day))
    except ValueError:
        return None


def _clocks(text: pa.Array) -> NDArray[np.timedelta64]:
    """Read 9:30, 9:30:15.5 PM or 093015 as the time since midnight. An empty cell is midnight."""
    pattern = r"^(?P<hours>\d{0,2}):?(?P<minutes>\d{0,2}):?(?P<seconds>[\d.]*)"
    parts = pc.extract_regex(pc.replace_substring(text, ",", "."), pattern).flatten()
    hours, minutes, seconds = (np.asarray(pc.utf8_lpad(p, 1, "0").cast("f8")) for p in parts)
    hours = np.where(matches(text, "(?i)m$"), hours % 12 + 12 * matches(text, "(?i)pm$"), hours)
    micro = np.round((hours * 3600 + minutes * 60 + seconds) * 1e6)
    return np.where((hours <= 24) & (minutes < 60) & (seconds < 61), micro, np.nan).astype("m8[us]")


def _offset(zone: str) -> datetime.timedelta | None:
    if found := re.search(r"([-+])(\d\d):?(\d\d)?", zone):
        size = datetime.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return -size if found[1] == "-" else size
    return datetime.timedelta(hours=_HOURS[zone.lower()]) if zone else None
