"""Read a table's columns of values, with one decimal mark for all, and drop codes for no data."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import dask
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid._messages import counted, warn
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import CellKind, ParsedTable
from tailgrid.io.text import column_names
from tailgrid.io.text.cells import AmbiguityError, CellError, is_text
from tailgrid.io.text.numbers import (
    USUAL_CODES,
    decimal_mark,
    describe_codes,
    missing_codes,
    to_floats,
)

# The added ones are CRSP's.
_SUSPECTED_CODES = (*USUAL_CODES, -44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_WORTH_THREADS = 2**14
"""With fewer rows, threads spend more time on the GIL than on a column."""
_N_TASKS = 16


class SuspectedCodeWarning(TailgridWarning):
    """A value such as -999 was kept, though it may be a code for no data."""


def parse_numbers(
    table: ParsedTable, columns: Sequence[int], options: ReadOptions
) -> NDArray[np.float64]:
    """Read columns into an array (row, column), leaving codes for no data and infinities in it."""
    decimal = options.decimal or _table_decimal_mark(table, columns)
    values = np.empty((len(table.lines), len(columns)), order="F")

    def fill(positions: Iterable[int]) -> None:
        for position in positions:
            values[:, position] = _parse_column(table, columns[position], decimal, options.missing)

    if len(values) > _WORTH_THREADS and len(columns) >= _N_TASKS:
        parts = np.array_split(np.arange(len(columns)), _N_TASKS)
        with suppress(TailgridError):
            dask.compute(*map(dask.delayed(fill, name="read-numbers"), parts), scheduler="threads")
            return values
    # In order, so that an error is always about the first bad column.
    fill(range(len(columns)))
    return values


def read_values(
    table: ParsedTable, columns: Sequence[int], field: str | None, options: ReadOptions
) -> NDArray[np.float64]:
    """Read columns into an array (row, column), with NaN for all that is missing.

    That includes infinities, the codes that the options or the file's notes declare, and any
    other code if `field` is a return. Among other values a code is kept, with a warning.
    """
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
    if field is not None and column_names.is_return(field):
        if (is_code := missing_codes(values)).any():
            warn(f"{table.source}: {describe_codes(values[is_code])}")
            values[is_code] = np.nan
        return values
    # Of other values it is not known that they are returns, so a code is only suspected.
    if not (low := values[values < -2]).size:
        return values
    if not np.isin(low, _SUSPECTED_CODES).all():
        low = low[low <= max(USUAL_CODES)]
    if np.isin(low, _SUSPECTED_CODES).all():
        for code, count in zip(*np.unique(low, return_counts=True), strict=True):
            warn(
                f"{table.source}: kept {counted(count, 'value')} of {code:g}; if that is a code "
                f"for no data, pass missing='{code:g}'",
                SuspectedCodeWarning,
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


def _table_decimal_mark(table: ParsedTable, columns: Sequence[int]) -> str:
    """Find the one decimal mark of these columns. The table's other columns settle any doubt."""
    chosen = [c for c in columns if is_text(table.columns[c])]
    if not chosen:
        return "."
    sample = pa.concat_arrays([table.samples[c][::4] for c in chosen[:200]])
    others = {c for c, kind in enumerate(table.kinds) if kind != CellKind.DATE} - set(chosen)
    try:
        return decimal_mark(
            (table.columns[c] for c in chosen),
            (table.columns[c] for c in sorted(others, key=table.kinds.__getitem__)),
            sample=sample,
            separator=table.separator,
        )
    except CellError as error:
        raise AmbiguityError(
            f"{table.source}: {error}; name the decimal mark with decimal='.' or decimal=','"
        ) from None


def _parse_column(
    table: ParsedTable, column: int, decimal: str, missing: Sequence[str]
) -> NDArray[np.float64]:
    """Read one column. A failed formula gives infinity, so that the caller counts it."""
    try:
        return to_floats(table.columns[column], decimal, missing=missing, failed=np.inf)
    except CellError as error:
        cell = table.columns[column][error.position].as_py().strip()[:40]
        if error.choices:
            remedy = f"write all numbers one way, or pass decimal={error.choices[0]!r}"
        elif re.fullmatch(r"[-\d.,]+ ?[kKMBT]", cell):
            remedy = "write such numbers out in full"
        else:
            remedy = f"correct it, or pass missing={cell!r}"
        raise TailgridError(f"{table.where(error.position, column)}: {error}; {remedy}") from None
