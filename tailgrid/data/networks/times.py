"""The times of edges: how a file spells them, and the windows that they fall into."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from tailgrid._errors import TailgridError

DATETIME = "datetime64[us]"

_UNIX_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
UNITS = (*_UNIX_UNITS, "excel")
_EXCEL_1970 = 25_569
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
# Seconds from 1973 to 2103. The span is under a factor of 1000, so no two units overlap.
_UNIX_SECONDS = (1e8, 4.2e9)
_PERIOD_ALIASES = {
    **dict.fromkeys(["ME", "MS"], "M"),
    **dict.fromkeys(["QE", "QS"], "Q"),
    **dict.fromkeys(["YE", "YS", "A"], "Y"),
    **{"H": "h", "d": "D", "w": "W"},
}
_PERIODS = r"s|min|h|D|W(-(MON|TUE|WED|THU|FRI|SAT|SUN))?|M|Q|Y"


def check_time_format(time_format: str) -> None:
    """Refuse a ``time_format`` option that is neither a unit nor a strptime format."""
    with suppress(ValueError, re.error):
        if time_format in UNITS or "%" in time_format:
            to_datetimes(pd.Series(["0"]), time_format)
            return
    raise TailgridError(
        f"time_format={time_format} is not s, ms, us, ns, excel or a format such as %d/%m/%Y"
    )


def to_datetimes(values: pd.Series, time_format: str) -> pd.Series:
    """Convert to UTC times with no zone. What does not fit the format becomes NaT."""
    if time_format in UNITS:
        numbers = pd.to_numeric(values, errors="coerce").astype("float64")
        if time_format == "excel":
            numbers, time_format = ((numbers - _EXCEL_1970) * 86_400).round(), "s"
        micros = (numbers * (1e6 / _UNIX_UNITS[time_format])).round()
        return pd.Series(
            micros.where(micros.abs() < 2e17).to_numpy().astype(DATETIME), values.index
        )
    if pd.api.types.is_numeric_dtype(values):
        values = values.round().astype("Int64").astype("string")
    parsed = pd.to_datetime(values, format=time_format, errors="coerce", utc=True)
    return parsed.dt.tz_localize(None).astype(DATETIME)


def number_format(numbers: pd.Series) -> str | None:
    """Tell how numbers stand for dates, or None for plain numbers such as years or steps."""
    numbers = numbers.dropna().astype("float64")
    if numbers.empty:
        return None
    typical = numbers.median()
    digits = f"{typical:.0f}"
    compact = _COMPACT.get(len(digits))
    if compact and digits.startswith(("19", "20")) and _fits(numbers.head(1000), compact):
        return compact
    low, high = _UNIX_SECONDS
    return next((unit for unit, n in _UNIX_UNITS.items() if low <= typical / n < high), None)


def text_format(texts: pd.Series, file: object) -> str:
    """Find the one format that fits every text, of which there must be at least one."""
    texts = texts.drop_duplicates()
    if _fits(texts, "ISO8601"):
        return "ISO8601"
    first = texts.iloc[0]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        guesses = {guess_datetime_format(first, dayfirst=order) for order in (True, False)}
    # pandas makes no guess for a two-digit year.
    if short := re.fullmatch(r"\d\d?([./-])\d\d?\1\d\d( \d\d?:\d\d)?(:\d\d)?", first):
        clock = " %H:%M" * bool(short[2]) + ":%S" * bool(short[3])
        orders = (["%d", "%m", "%y"], ["%m", "%d", "%y"], ["%y", "%m", "%d"])
        guesses = {short[1].join(order) + clock for order in orders}
    # May is a month's full name and its short one.
    guesses |= {guess.replace("%B", "%b") for guess in guesses if guess}
    fitting = sorted(
        guess for guess in guesses if guess and not re.match("%Y.%d", guess) and _fits(texts, guess)
    )
    if not fitting:
        raise TailgridError(
            f"{file}: no one date format fits all the times, of which the first is {first!r}; "
            "give the format, as in time_format='%d/%m/%Y %H:%M'"
        )
    if not to_datetimes(texts, fitting[0]).equals(to_datetimes(texts, fitting[-1])):
        options = " or ".join(f"time_format={guess!r}" for guess in fitting)
        raise TailgridError(f"{file}: {first!r} may be day-first or month-first; pass {options}")
    return str(fitting[0])


def _fits(values: pd.Series, time_format: str) -> bool:
    # A wrong format mostly fails at once, and failing is slow.
    return all(to_datetimes(part, time_format).notna().all() for part in (values.head(20), values))


@dataclass(frozen=True)
class Windows:
    """Consecutive windows of ``length`` calendar periods, or of that length on a number line."""

    length: int
    period: str | None

    @classmethod
    def parse(cls, freq: str | int) -> "Windows":
        """Read the ``freq`` option."""
        if match := re.fullmatch(r"([1-9]\d*)?(\D*)", str(freq)):
            period = _PERIOD_ALIASES.get(match[2], match[2])
            if re.fullmatch(_PERIODS, period) or (match[1] and not period):
                return cls(int(match[1] or 1), period or None)
        raise TailgridError(
            f"freq={freq} is not a window; use s, min, h, D, W, M, Q or Y, a multiple such as "
            "freq=7D, or a whole number for times that are plain numbers"
        )

    def starts(self, times: pd.Series) -> pd.Series:
        """Give each time the number of the first period of its window."""
        if self.period:
            times = pd.Series(pd.PeriodIndex(times, freq=self.period).asi8, times.index)
        return (times // self.length).astype("int64") * self.length

    def label(self, start: int) -> str:
        """Name a window after its first period."""
        return str(pd.Period(ordinal=start, freq=self.period) if self.period else start)
