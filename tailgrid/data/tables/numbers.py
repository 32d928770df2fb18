"""Cells to numbers: decimal marks, grouping, currency and percent signs, and missing values."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import dask
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.data.messages import counted, warn
from tailgrid.data.tables.cells import CURRENCY, FAILED_FORMULA, MISSING, Kind, matches, tidy
from tailgrid.data.tables.options import ReadOptions
from tailgrid.data.tables.table import ParsedTable

_EITHER_WAY = r"^[1-9]\d{0,2}[.,]\d{3}$"
_DECORATION = rf"{CURRENCY}|[-+−–()%]"
_USUAL_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
_WORTH_THREADS = 2**14
"""With fewer rows, threads spend more time on the GIL than on a column."""
_PARTS = 16


def _unsigned(decimal: str) -> str:
    point, group = (r"\.", "[,'’ ]") if decimal == "." else (",", "[.'’ ]")
    # Groups of two are India's lakhs and crores.
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    return rf"(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"


def parse_numbers(
    table: ParsedTable, columns: Sequence[int], options: ReadOptions
) -> NDArray[np.float64]:
    """Give columns as an array by row and column, with codes and infinities still in it."""
    decimal = options.decimal or _decimal_mark(table, columns)
    values = np.empty((len(table.lines), len(columns)), order="F")

    def fill(positions: Iterable[int]) -> None:
        for position in positions:
            values[:, position] = _column(table, columns[position], decimal, options.missing)

    if len(values) > _WORTH_THREADS and len(columns) >= _PARTS:
        parts = np.array_split(np.arange(len(columns)), _PARTS)
        with suppress(TailgridError):
            dask.compute(*map(dask.delayed(fill, name="read-numbers"), parts), scheduler="threads")
            return values
    # In order, so that an error is always about the first bad column.
    fill(range(len(columns)))
    return values


def read_numbers(
    table: ParsedTable, columns: Sequence[int], options: ReadOptions
) -> NDArray[np.float64]:
    """Give columns as an array by row and column, with NaN for all that is missing."""
    values = parse_numbers(table, columns, options)
    declared = [*_declared_codes(table.notes), *options.missing]
    for code in declared:
        with suppress(ValueError):
            values[values == float(code.replace(",", "."))] = np.nan
    if (infinite := np.isinf(values)).any():
        row, position = np.argwhere(infinite)[0]
        warn(
            f"{table.where(row, columns[position])}: took "
            f"{counted(infinite.sum(), 'infinite value')} or failed formulas as missing"
        )
        values[infinite] = np.nan
    low = values[values <= max(_USUAL_CODES)]
    if len(low) and np.isin(low, _USUAL_CODES).all():
        for code, count in zip(*np.unique(low, return_counts=True), strict=True):
            warn(
                f"{table.source}: kept {counted(count, 'value')} of {code:g}; if that is a code "
                f"for no data, pass missing='{code:g}'"
            )
    return values


def _declared_codes(notes: Iterable[str]) -> list[str]:
    """Find the codes in a note such as "Missing data are indicated by -99.99 or -999."."""
    return [
        code
        for note in notes
        if re.search(r"(?i)\bmissing\b|\bno ?data\b|\bnot available\b", note)
        for code in re.findall(r"(?<![\w.-])(?:-\d{2,}|9{3,})(?:[.,]\d+)?(?![\w%-])", note)
    ]


def _decimal_mark(table: ParsedTable, columns: Sequence[int]) -> str:
    """Settle the decimal mark from a sample, else from all cells, else from other columns."""
    columns = [c for c in columns if pa.types.is_string(table.columns[c].type)]
    if not columns:
        return "."
    others = sorted({c for c, kind in enumerate(table.kinds) if kind == Kind.NUMBER} - {*columns})
    unsettled = None
    for stage in (
        [pa.concat_arrays([table.samples[c][::4] for c in columns[:200]])],
        (table.columns[c] for c in columns),
        (table.columns[c] for c in others),
    ):
        for column in stage:
            text = tidy(column)
            text = text.filter(pa.array(matches(text, "[.,]")))
            text = tidy(pc.replace_substring_regex(text, _DECORATION, ""))
            open_ = matches(text, _EITHER_WAY)
            votes = {m: (matches(text, f"^{_unsigned(m)}$") & ~open_).sum() for m in ".,"}
            if votes["."] != votes[","]:
                return max(votes, key=votes.__getitem__)
            for cell in text.filter(pa.array(open_)).unique().to_pylist():
                # Points group thousands only where fields are split by semicolons.
                if "," in cell or table.separator == ";":
                    unsettled = unsettled or cell
        if unsettled is None and not isinstance(stage, list):
            break
    if unsettled is not None:
        raise TailgridError(
            f"{table.source}: {unsettled!r} can hold a decimal mark or a thousands separator; "
            "name the decimal mark with decimal='.' or decimal=','"
        )
    return "."


def _column(
    table: ParsedTable, column: int, decimal: str, missing: Sequence[str]
) -> NDArray[np.float64]:
    """Read one column. A failed formula gives infinity, so that the caller counts it."""
    cells = table.columns[column]
    if decimal == "." or not pa.types.is_string(cells.type):
        with suppress(pa.ArrowInvalid):
            return np.asarray(cells.cast(pa.float64(), safe=False), dtype=np.float64)

    text = tidy(cells)
    values = np.full(len(text), np.nan)
    absent = matches(text, MISSING) | np.asarray(pc.is_in(text, pa.array(missing, pa.string())))
    infinite = matches(text, rf"(?i)^[-+]?(?:inf|infinity|∞)$|{FAILED_FORMULA}")
    values[infinite] = np.inf
    rows = np.flatnonzero(~absent & ~infinite)
    text = text.take(rows)

    number, sign = _unsigned(decimal), "[-+−–]"
    amount = rf"(?:{CURRENCY} ?)?{number} ?(?:%|{CURRENCY})?"
    valid = matches(
        text,
        rf"^(?:{sign}? ?{amount}|{CURRENCY} ?{sign}{number}|{amount}-"
        rf"|\({amount}\)|{CURRENCY} ?\({number}\))$",
    )
    if not valid.all():
        first = int(valid.argmin())
        cell, other = text[first].as_py()[:40], "," if decimal == "." else "."
        if re.fullmatch(_unsigned(other), cell):
            remedy = f"write all numbers one way, or pass decimal={other!r}"
        else:
            remedy = f"correct it, or pass missing={cell!r}"
        raise TailgridError(
            f"{table.where(rows[first], column)}: {cell!r} is not a number; {remedy}"
        )

    negative = matches(text, r"^[^\d]*[-−–(]|-$")
    digits = pc.replace_substring_regex(text, rf"{CURRENCY}|^[^\d.,]+|[^\d.,]+$", "")
    digits = pc.replace_substring_regex(digits, rf"^[-+−–( ]+|[^\deE+\-{decimal}]", "")
    digits = pc.utf8_trim(digits, "+-")
    magnitude = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
    values[rows] = np.where(negative, -magnitude, magnitude) / np.where(matches(text, "%"), 100, 1)
    return values
