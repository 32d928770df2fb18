"""Cells to times: spellings, the order of day and month, dates as numbers, and time zones."""

import datetime
import re
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.data.messages import warn
from tailgrid.data.tables.cells import CLOCK, MONTHS, STAMP, matches, tidy
from tailgrid.data.tables.options import ReadOptions

Times: TypeAlias = NDArray[np.datetime64]
Where: TypeAlias = Callable[[int], str]

_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "hkt": 8, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
# The ranges of numbers that stand for dates. Unix times run from 1973 to 2100.
_NUMERIC = {
    "year": (1678, 2261),
    "serial": (5_000, 80_000),
    "month": (167801, 226112),
    "day": (16780101, 22611231),
    "second": (16780101e6, 22611232e6),
    "s": (1e8, 4.1e9),
    "ms": (1e11, 4.1e12),
    "us": (1e14, 4.1e15),
    "ns": (1e17, 4.1e18),
}
UNIX_FORMS = ("s", "ms", "us", "ns")
_NO_ZONE = np.timedelta64("NaT", "us")


def numeric_form(numbers: NDArray[np.float64]) -> str | None:
    """Name the way in which all of these numbers can be dates, if there is one."""
    for form, (low, high) in _NUMERIC.items():
        if low <= numbers.min() and numbers.max() <= high:
            return form if form in ("serial", "s") or not (numbers % 1).any() else None
    return None


def read_times(
    cells: pa.Array, where: Where, options: ReadOptions, series: NDArray[np.intp] | None = None
) -> Times:
    """Read a column of dates, given the series to which each row belongs.

    Daily data keep their date as written and lose the time of day, so that markets line up.
    Intraday times that carry a zone are converted to UTC, or to ``options.timezone``.
    """
    encoded = tidy(cells).dictionary_encode()
    text, codes = encoded.dictionary, encoded.indices.to_numpy()

    def located(position: int) -> str:
        return f"{where(int((codes == position).argmax()))}: {text[position].as_py()[:40]!r}"

    local, offset = _parse(text, located, options)
    outside = (local < np.datetime64("1678")) | (local >= np.datetime64("2262"))
    if outside.any():
        raise TailgridError(f"{located(int(outside.argmax()))} is outside the years 1678 to 2261")
    zoned = ~np.isnat(offset)
    instant = np.where(zoned, local - offset, local)
    if options.timezone and zoned.any():
        there = pd.DatetimeIndex(instant).tz_localize("UTC").tz_convert(options.timezone)
        instant = local = np.where(zoned, there.tz_localize(None).to_numpy(), local)
    days: Times = local.astype("M8[D]")
    daily: Times = days.astype("M8[ns]")[codes]
    if (days == local).all():
        return daily

    rows = pd.DataFrame({"series": 0 if series is None else series, "stamp": codes})
    distinct = rows.assign(day=days.view("i8")[codes]).drop_duplicates()
    if distinct.duplicated(["series", "day"]).mean() > 0.05:
        return np.asarray(instant.astype("M8[ns]")[codes])
    weekdays = set(pd.DatetimeIndex(days).day_of_week)
    in_utc = (offset == np.timedelta64(0, "us")).all() and not options.timezone
    if in_utc and 6 in weekdays and 5 not in weekdays and len(weekdays) > 2:
        warn(
            f"{located(0)} is in UTC, and the dates include Sundays but no Saturdays, so they "
            "may be a day early; name the market's zone, as in timezone='Asia/Tokyo'"
        )
    return daily


def _parse(
    text: pa.Array, where: Where, options: ReadOptions
) -> tuple[Times, NDArray[np.timedelta64]]:
    """Give the time as written, and its offset from UTC where it has one."""
    no_zone = np.full(len(text), _NO_ZONE)
    if options.date_format:
        return _by_format(text.to_pylist(), where, options.date_format)
    # A leading zero, as in 010224, shows digits of a date and not a count of days.
    if matches(text, r"^[1-9]\d*(?:[.,]\d+)?(?:[eE]\+?\d+)?$").all():
        numbers = pc.replace_substring(text, ",", ".").cast(pa.float64()).to_numpy()
        form = numeric_form(numbers)
        whole = numbers.astype(np.int64) if form else numbers
        if form == "serial":
            seconds = np.round(numbers * 86_400).astype("m8[s]")
            return np.datetime64("1899-12-30", "us") + seconds, no_zone
        if form in UNIX_FORMS:
            micro = np.round(numbers * {"s": 1e6, "ms": 1e3, "us": 1, "ns": 1e-3}[form])
            return micro.astype("M8[us]"), np.zeros(len(text), "m8[us]")
        if form:
            ending = {"year": "0101", "month": "01"}.get(form, "")
            text = pa.array([f"{n}{ending}"[:8] + f" {str(n)[8:]}".rstrip() for n in whole])
    if matches(text, r"^(?:\d{8}|\d{4}-\d\d-\d\d)$").all():
        iso = pc.replace_substring_regex(text, r"^(\d{4})(\d\d)", r"\1-\2-")
        try:
            return np.asarray(iso.cast(pa.date32())).astype("M8[us]"), no_zone
        except pa.ArrowInvalid:
            pass  # The slow way finds the line.

    if not (valid := matches(text, STAMP)).all():
        raise _not_a_date(where(int(valid.argmin())))
    parts = pc.extract_regex(text, STAMP)
    day, clock, zone = (parts.field(n).dictionary_encode() for n in ("day", "clock", "zone"))
    day_codes = day.indices.to_numpy()
    days = _days(
        day.dictionary.to_pylist(),
        lambda position: where(int((day_codes == position).argmax())),
        options.date_order,
    )
    clocks = np.array([_clock(c) for c in clock.dictionary.to_pylist()], "m8[us]")
    zones = np.array([_offset(z) for z in zone.dictionary.to_pylist()], "m8[us]")
    local = days[day_codes] + clocks[clock.indices.to_numpy()]
    if (invalid := np.isnat(local)).any():
        raise _not_a_date(where(int(invalid.argmax())))
    return local, zones[zone.indices.to_numpy()]


def _not_a_date(located: str) -> TailgridError:
    return TailgridError(
        f"{located} is not a known form of date; correct it, spell the form out as in "
        "date_format='%d%m%Y', or ignore the dates with layout='undated'"
    )


def _by_format(cells: list[str], where: Where, form: str) -> tuple[Times, NDArray[np.timedelta64]]:
    stamps = []
    for position, cell in enumerate(cells):
        try:
            stamps.append(datetime.datetime.strptime(cell, form))
        except (ValueError, re.error):
            raise TailgridError(f"{where(position)} does not fit date_format={form!r}") from None
    local = np.array([stamp.replace(tzinfo=None) for stamp in stamps], "M8[us]")
    return local, np.array([stamp.utcoffset() for stamp in stamps], "m8[us]")


def _days(cells: list[str], where: Where, order: str | None) -> Times:
    """Read days in the one order of day, month and year that fits the whole column."""
    parts = [
        re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)", "", c.lower())) for c in cells
    ]
    this_year = datetime.date.today().year
    readings = {
        name: np.array([_day(part, name, this_year) for part in parts], "M8[D]")
        for name in ([order] if order else ["dmy", "mdy", "ymd"])
    }
    fitting = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if not fitting:
        failures = np.isnat(np.array(list(readings.values())))
        first = int(failures[failures.sum(axis=1).argmin()].argmax())
        if order:
            raise TailgridError(f"{where(first)} is not a date with date_order={order!r}")
        if failures[:, first].all():
            raise _not_a_date(where(first))
        raise TailgridError(
            f"{where(first)} has day and month in another order than other rows; write all "
            "dates one way"
        )
    # 31/01/24 can also be read year first, but that scatters the days over decades.
    if "ymd" in fitting and len(fitting) > 1:
        spans = {name: np.ptp(days.view("i8")) for name, days in fitting.items()}
        if spans.pop("ymd") >= min(spans.values()):
            del fitting["ymd"]
    chosen, *others = fitting.values()
    for other in others:
        if (differs := other != chosen).any():
            choices = " or ".join(f"date_order={name!r}" for name in fitting)
            raise TailgridError(
                f"{where(int(differs.argmax()))} can be {chosen[differs][0]} or "
                f"{other[differs][0]}, and no row settles it; pass {choices}"
            )
    return chosen.astype("M8[us]")


def _day(parts: list[str], order: str, this_year: int) -> datetime.date | None:
    """Build a day from its runs of digits and letters. ``order`` decides only what is open."""
    numbers = [part for part in parts if part.isdigit()]
    word = next((part for part in parts if not part.isdigit()), "")
    if len(numbers[0]) == 8:
        year, month, day = numbers[0][:4], numbers[0][4:6], numbers[0][6:]
    elif word[:3] in MONTHS:
        year_first = len(numbers[0]) == 4 or (order == "ymd" and parts[0] != word)
        if len(numbers[-1]) == 4 or not year_first:
            numbers.reverse()
        year, month, day = numbers[0], str(MONTHS.index(word[:3]) + 1), [*numbers, "1"][1]
    elif len(numbers) == 2:
        month, year = sorted(numbers, key=len)
        month, day = str(3 * int(month) - 2) if word == "q" else month, "1"
    elif len(numbers[0]) == 4 or (order == "ymd" and len(numbers[2]) == 2):
        year, month, day = numbers
    elif order == "ymd":
        return None
    else:
        day, month, year = numbers if order == "dmy" else (numbers[1], numbers[0], numbers[2])
    # A year of two digits is the latest one that is not beyond next year.
    full = int(year) if len(year) == 4 else this_year + 1 - (this_year + 1 - int(year)) % 100
    try:
        return datetime.date(full, int(month), int(day))
    except ValueError:
        return None


def _clock(text: str) -> datetime.timedelta | None:
    if text.isdigit():
        text = f"{text[:2]}:{text[2:4]}:{text[4:]}"
    numbers = re.findall(r"[\d.]+", text.replace(",", "."))
    hours, minutes, seconds = map(float, [*numbers, 0, 0, 0][:3])
    if text[-1:] in ("m", "M"):
        hours = hours % 12 + (12 if "p" in text.lower() else 0)
    if hours > 24 or minutes > 59 or seconds >= 61:
        return None
    return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _offset(zone: str) -> datetime.timedelta | None:
    if not zone:
        return None
    if found := re.search(r"([-+])(\d\d):?(\d\d)?", zone):
        size = datetime.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return -size if found[1] == "-" else size
    return datetime.timedelta(hours=_ZONES[zone.lower()])


def with_clock(days: pa.Array, clocks: pa.Array) -> pa.Array | None:
    """Join a column of dates with one of times of day, such as 09:30 or 93000, if it is one."""
    text = tidy(clocks)
    if matches(text, r"^\d{1,6}$").all():
        # Without the leading zeros, only the longest tells 0930 from 000930.
        short = pc.max(pc.utf8_length(text)).as_py() <= 4
        text = pc.utf8_rpad(pc.utf8_lpad(text, 4 if short else 6, "0"), 6, "0")
    elif not matches(text, f"(?i)^(?:{CLOCK})?$").all():
        return None
    return pc.binary_join_element_wise(tidy(days), text, " ")
