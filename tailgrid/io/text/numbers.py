"""The one way to read a number: decimal marks, grouping, currency and percent signs.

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

from tailgrid.io.text.strings import (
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
_CENTS = "¢|GBp|GBX"
_EITHER_WAY = r"^[1-9]\d{0,2}[.,]\d{3}$"
# A volume such as 1,25M is not read, but it does show the decimal mark.
_DECORATION = rf"{CURRENCY}|[-+−–()%]|[KMB]$"


def _unsigned(decimal: str) -> str:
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
    if sample is not None and (mark := _evidence(sample)[0]):
        return mark
    doubtful, has_marks = None, False
    for column in filter(is_text, columns):
        mark, either_way = _evidence(column)
        if mark:
            return mark
        has_marks = has_marks or len(either_way) > 0
        if len(either_way) and not doubtful:
            # 1.234 is taken as it stands, except between semicolons or beside the likes of 999.
            if separator != ";" and not _stops_at_hundreds(column):
                either_way = either_way.filter(pc.match_substring(either_way, ","))
            doubtful = either_way[0].as_py() if len(either_way) else None
    for column in filter(is_text, others) if has_marks else ():
        if _holds_numbers(column) and (mark := _evidence(column)[0]):
            return mark
    if doubtful:
        problem = f"{doubtful!r} can hold a decimal mark or a thousands separator"
        raise CellError(problem, choices=(".", ","))
    return "."


def _evidence(column: pa.Array) -> tuple[str | None, pa.Array]:
    """Give the mark under which more cells can be read, and the cells that read either way."""
    text = tidy(column)
    text = text.filter(pa.array(matches(text, "[.,]")))
    if not len(text):
        return None, text
    text = tidy(pc.replace_substring_regex(text, _DECORATION, ""))
    either_way = matches(text, _EITHER_WAY)
    points, commas = ((matches(text, f"^{_unsigned(m)}$") & ~either_way).sum() for m in ".,")
    mark = None if points == commas else "." if points > commas else ","
    return mark, text.filter(pa.array(either_way))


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
    number, sign = _unsigned(decimal), "[-+−–]"
    amount = rf"(?:{CURRENCY} ?)?{number} ?(?:%|{CURRENCY})?"
    valid = matches(
        text,
        rf"^(?:{sign}? ?{amount}|{CURRENCY} ?{sign}{number}|{amount}-"
        rf"|\({amount}\)|{CURRENCY} ?\({number}\))$",
    )
    if (unread := ~(valid | absent | infinite)).any():
        other = "," if decimal == "." else "."
        fits_other = re.fullmatch(f"{sign}?{_unsigned(other)}", text[int(unread.argmax())].as_py())
        raise bad_cell(text, unread, "is not a number", (other,) if fits_other else ())

    values = np.where(infinite, np.inf, np.nan)
    present = valid & ~absent
    values[present] = _magnitudes(text.filter(pa.array(present)), decimal)
    values[matches(text, r"^[^\d]*[-−–(]|-$") & ~absent] *= -1
    values[matches(text, "%")] /= 100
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
