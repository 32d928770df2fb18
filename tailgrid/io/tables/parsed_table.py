"""A table cut into header and body, and what its cells look like: numbers, dates or text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.io.text import column_names
from tailgrid.io.text.cells import MISSING, is_text, matches, tidy
from tailgrid.io.text.dates import CLOCK, DATE
from tailgrid.io.text.numbers import NUMBER


class CellKind(IntEnum):
    """The look of a cell, or of most cells of a column."""

    MISSING = 0
    NUMBER = 1
    DATE = 2
    CLOCK = 3
    TEXT = 4


def cell_kinds(cells: pa.Array) -> NDArray[np.int8]:
    """Give each cell's Kind. Dates that are also numbers, as 20240131 is, count as numbers."""
    text = tidy(cells)
    found = np.full(len(text), CellKind.TEXT, dtype=np.int8)
    left = np.arange(len(text))
    for kind, pattern in (
        (CellKind.NUMBER, r"^-?\d*\.?\d+$"),
        (CellKind.MISSING, MISSING),
        (CellKind.DATE, DATE),
        (CellKind.CLOCK, f"(?i)^{CLOCK}$"),
        (CellKind.NUMBER, NUMBER),
    ):
        hit = matches(text, pattern)
        found[left[hit]] = kind
        if hit.all():  # Arrow compiles a pattern even for no cells, which tells on small files.
            break
        left, text = left[~hit], text.filter(pa.array(~hit))
    return found


def spread_positions(length: int, count: int) -> NDArray[np.intp]:
    """Pick up to ``count`` evenly spaced positions, the first and the last among them."""
    count = min(length, count)
    return np.arange(count, dtype=np.intp) * (length - 1) // max(count - 1, 1)


@lru_cache(maxsize=64)
def _spread_array(length: int, count: int) -> pa.Array:
    return pa.array(spread_positions(length, count))


def _sample(column: pa.Array, count: int = 24) -> pa.Array:
    """Pick filled cells from all over a column, as text."""
    filled = column.drop_null() if column.null_count else column
    picked = pc.call_function("array_take", [filled, _spread_array(len(filled), count)])
    return picked if pa.types.is_string(picked.type) else picked.cast(pa.string())


def _commonest_kinds(samples: Sequence[pa.Array]) -> list[CellKind]:
    """Give the commonest Kind in each sample, leaving missing cells aside."""
    found = cell_kinds(pa.concat_arrays(samples))
    tally = np.zeros((len(samples), len(CellKind)), dtype=int)
    np.add.at(tally, (np.repeat(np.arange(len(samples)), [len(s) for s in samples]), found), 1)
    tally[:, CellKind.MISSING] = 0
    return [CellKind(kind) for kind in tally.argmax(axis=1)]


def _is_typed(column: pa.Array) -> bool:
    """Whether a column holds days or floats, whose Kind needs no look at their text."""
    is_days = pa.types.is_date(column.type) and column.null_count < len(column)
    return bool(is_days or pa.types.is_float64(column.type))


def _kind_by_type(column: pa.Array) -> CellKind:
    if pa.types.is_date(column.type):
        return CellKind.DATE
    return CellKind.MISSING if count_missing(column) == len(column) else CellKind.NUMBER


def count_missing(column: pa.Array) -> int:
    """Count the cells that are empty, NaN or a word for no data."""
    if pa.types.is_floating(column.type):
        return int(np.isnan(column.to_numpy(zero_copy_only=False)).sum())
    return int(matches(tidy(column), MISSING).sum())


@dataclass(frozen=True)
class ParsedTable:
    """A header of any number of rows above a body, before it is known what the columns mean.

    The columns hold text, or numbers where the format has types.
    """

    # The file, as messages name it.
    source: str
    # The name of the series if there is just one and the table does not name it.
    name: str
    header: list[list[str]]
    columns: list[pa.Array]
    # The line of the file on which each row of the body stands, from 1.
    lines: NDArray[np.intp]
    # Titles and footers, which may declare codes for missing values.
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    # How many fields each line of a text had.
    widths: NDArray[np.intp] | None = None

    @cached_property
    def samples(self) -> list[pa.Array]:
        """A few filled cells of each column."""
        return [_sample(column) for column in self.columns]

    @cached_property
    def kinds(self) -> list[CellKind]:
        """What most cells of each column look like."""
        if all(map(_is_typed, self.columns)):
            return list(map(_kind_by_type, self.columns))
        return _commonest_kinds(self.samples)

    @cached_property
    def names(self) -> list[str]:
        """One name a column, from the most telling header row, or else its position."""
        if not self.header:
            return [str(position + 1) for position in range(len(self.columns))]
        of_index = {*column_names.DATES, *column_names.SERIES, *column_names.ROW_LABELS}
        known = {*column_names.FIELDS, *column_names.DATES, *column_names.TICKERS}

        def merit(row: list[str]) -> tuple[int, int]:
            return sum(column_names.key(cell) in known for cell in row), len(set(row) - {""})

        rows = sorted(self.header, key=merit, reverse=True)
        # yfinance stacks "Price", "Ticker" and "Date" above its dates.
        return [
            next((cell for cell in stack if column_names.key(cell) in ("date", "datetime")), None)
            or stack[0]
            or next((cell for cell in stack if column_names.key(cell) in of_index), "")
            for stack in zip(*rows, strict=True)
        ]

    def find_all(self, wanted: Sequence[str]) -> list[int]:
        """Find what the ``columns`` option means. Commas divide an item that is no one name."""
        return [
            self.find("columns", name.strip())
            for item in wanted
            for name in ([item] if any(item in row for row in self.header) else item.split(","))
        ]

    def find(self, option: str, wanted: str) -> int:
        """Find the column that an option means, by name or by position from 1."""
        for row in (self.names, *self.header):
            if (position := column_names.find(row, wanted)) is not None:
                return position
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.columns):
            return int(wanted) - 1
        raise TailgridError(
            f"{self.source}: {option}={wanted!r} is not among the columns "
            f"{listed(filter(None, self.names), 20)}"
        )

    def numbers(self, column: int) -> NDArray[np.float64] | None:
        """Give a column that holds a plainly written number in every row, else None."""
        values = self.columns[column]
        try:
            values = tidy(values) if is_text(values) else values
            numbers = np.asarray(values.cast(pa.float64(), safe=False), dtype=np.float64)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return None
        return numbers if np.isfinite(numbers).all() else None

    def where(self, row: int, column: int) -> str:
        """Name a cell, for a message."""
        unit = "line" if self.separator else "row"
        name = self.names[column] or str(column + 1)
        return f"{self.source}, {unit} {self.lines[row]}, column {name!r}"
