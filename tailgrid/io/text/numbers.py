"""Read numbers: decimal marks, grouping, currency and percent signs, and codes for no data.

Settle the mark once with :func:`decimal_mark`, then give it to :func:`to_floats` for each column
or partition. Both raise a ``CellError``.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailgrid._array_types import Floats
from tailgrid._messages import counted, joined
from tailgrid.io.text.cells import (
    FAILED_FORMULA,
    MISSING,
    CellError,
    bad_cell,
    is_text,
    matches,
    tidy,
)

CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪฿₫₴¢円元]|USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR"
    r"|KRW|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY|BRL|MXN|ZAR|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?)"
)
# What looks like a number, whichever the decimal mark may be.
NUMBER = (
    rf"^[-+−–( ]*{CURRENCY}?[-+−–( ]*(?:\d[\d.,'’ ]*|[.,]\d+)(?:[eE][-+]?\d+)?"
    rf" ?(?:%|{CURRENCY})?[-)]?$|^[-+]?(?i:inf|infinity)$"
)
USUAL_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
"""What vendors write for no data, in any unit."""
_CENTS = "¢|GBp|GBX"
_EITHER_WAY = r"^[1-9]\d{0,2}[.,]\d{3}$"
# A volume such as 1,25M is not read, but it does show the decimal mark.
_DECORATION = rf"{CURRENCY}|[-+−–()%]|[KMB]$"


def _unsigned_pattern(decimal: str) -> str:
    """Give the pattern of a number with this decimal mark, and with no sign or currency."""
    point, group = (r"\.", "[,'’ ]") if decimal == "." else (",", "[.'’ ]")
    # Groups of two are India's lakhs and crores.
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    return rf"(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"


def decimal_mark(
    columns: Iterable[pa.Array],
    others: Iterable[pa.Array] = (),
    *,
    sample: pa.Array | None = None,
    separator: str | None = None,
) -> str:
    """Settle the decimal mark of some columns, if need be from the other columns of their file.

    The first column that can be read only one way decides, after any ``sample`` of them all.
    ``separator`` is the file's. Where no cell tells, the mark is a point unless that is doubtful.
    """
    if sample is not None and (mark := _likelier_mark(sample)[0]):
        return mark
    doubtful, has_marks = None, False
    for column in filter(is_text, columns):
        mark, either_way = _likelier_mark(column)
        if mark:
            return mark
        has_marks = has_marks or len(either_way) > 0
        if len(either_way) and not doubtful:
            # 1.234 is taken as it stands, except between semicolons or beside the likes of 999.
            if separator != ";" and not _stops_at_hundreds(column):
                either_way = either_way.filter(pc.match_substring(either_way, ","))
            doubtful = either_way[0].as_py() if len(either_way) else None
    if has_marks:
        for column in filter(is_text, others):
            if _holds_numbers(column) and (mark := _likelier_mark(column)[0]):
                return mark
    if doubtful:
        problem = f"{doubtful!r} can hold a decimal mark or a thousands separator"
        raise CellError(problem, choices=(".", ","))
    return "."


def _likelier_mark(column: pa.Array) -> tuple[str | None, pa.Array]:
    """Give the mark under which more cells can be read, and the cells that read either way."""
    text = tidy(column)
    text = text.filter(pa.array(matches(text, "[.,]")))
    if not len(text):
        return None, text
    text = tidy(pc.replace_substring_regex(text, _DECORATION, ""))
    either_way = matches(text, _EITHER_WAY)
    points = (matches(text, f"^{_unsigned_pattern('.')}$") & ~either_way).sum()
    commas = (matches(text, f"^{_unsigned_pattern(',')}$") & ~either_way).sum()
    undecided = text.filter(pa.array(either_way))
    if points == commas:
        return None, undecided
    return "." if points > commas else ",", undecided


def _holds_numbers(column: pa.Array) -> bool:
    """Whether a column is of numbers, and not of remarks among which one reads 1,2."""
    text = pc.utf8_rtrim(tidy(column), "KMB")
    return bool(matches(text, NUMBER).sum() >= 0.9 * (~matches(text, MISSING)).sum())


def _stops_at_hundreds(column: pa.Array) -> bool:
    """Whether the longest whole numbers, apart from codes like -999, have three digits."""
    cells = column.filter(pc.invert(pc.match_substring_regex(column, "[-.]"))).unique().to_pylist()
    return max(map(len, re.findall(r"\d+", " ".join(cells))), default=0) == 3


def to_floats(
    cells: pa.Array | pa.ChunkedArray,
    decimal: str = ".",
    *,
    missing: Sequence[str] = (),
    failed: float = np.nan,
) -> NDArray[np.float64]:
    """Read text, or numbers of any type. What is missing becomes NaN.

    ``missing`` are further words for no data, and a failed formula becomes ``failed``.
    """
    if decimal == "." or not is_text(cells):
        with suppress(pa.ArrowInvalid):
            return np.asarray(cells.cast(pa.float64(), safe=False), dtype=np.float64)

    text = tidy(cells)
    absent = matches(text, MISSING) | np.asarray(pc.is_in(text, pa.array(missing, pa.string())))
    infinite = matches(text, r"(?i)^[-+]?(?:inf|infinity|∞)$")
    number, sign = _unsigned_pattern(decimal), "[-+−–]"
    amount = rf"(?:{CURRENCY} ?)?{number} ?(?:%|{CURRENCY})?"
    valid = matches(
        text,
        rf"^(?:{sign}? ?{amount}|{CURRENCY} ?{sign}{number}|{amount}-"
        rf"|\({amount}\)|{CURRENCY} ?\({number}\))$",
    )
    if (unread := ~(valid | absent | infinite)).any():
        other = "," if decimal == "." else "."
        cell = text[int(unread.argmax())].as_py()
        fits_other = re.fullmatch(f"{sign}?{_unsigned_pattern(other)}", cell)
        raise bad_cell(text, unread, "is not a number", (other,) if fits_other else ())

    values = np.where(infinite, np.inf, np.nan)
    present = valid & ~absent
    values[present] = _magnitudes(text.filter(pa.array(present)), decimal)
    values[matches(text, r"^[^\d]*[-−–(]|-$") & ~absent] *= -1
    values[matches(text, "%")] /= 100
    # A column that is all in cents keeps its unit.
    if (in_cents := matches(text, _CENTS)).any() and (matches(text, CURRENCY) & ~in_cents).any():
        values[in_cents] /= 100
    values[matches(text, FAILED_FORMULA)] = failed
    return values


def _magnitudes(text: pa.Array, decimal: str) -> NDArray[np.float64]:
    """Read valid numbers without their signs, currencies and grouping."""
    digits = pc.replace_substring_regex(text, rf"{CURRENCY}|^[^\d.,]+|[^\d.,]+$", "")
    digits = pc.replace_substring_regex(digits, rf"^[-+−–( ]+|[^\deE+\-{decimal}]", "")
    digits = pc.replace_substring(pc.utf8_trim(digits, "+-"), ",", ".")
    return np.asarray(digits.cast(pa.float64()))


def missing_codes(returns: Floats) -> NDArray[np.bool_]:
    """Mark the returns (row, series) below -100% that are codes for no data, such as -66.

    Returns may be in percent, and a log return below -1 may be a true crash. So a code must also
    be 20 times the size of a large gain, and either huge or rounder than the returns around it.
    """
    found = np.isin(returns, USUAL_CODES)
    for column in np.flatnonzero((returns < -1).any(axis=0)):
        x = returns[:, column]
        if (gains := x[(x > 0) & np.isfinite(x)]).size:
            large = np.quantile(gains, 0.9)
            limit = -max(1 if large < 0.5 else 100, 20 * large)
            with np.errstate(over="ignore"):  # To round 1e308 is to multiply it first.
                is_round = (x == x.round(2)) & (gains != gains.round(2)).any()
            found[:, column] |= (x < limit) & np.isfinite(x) & (is_round | (x <= -9))
    return found


def describe_codes(codes: Floats) -> str:
    """Word the warning that these returns were taken for codes that mean missing."""
    distinct = joined(f"{code:g}" for code in np.unique(codes)[::-1])
    return f"took {counted(len(codes), 'return')} of {distinct} for a code that means missing"
