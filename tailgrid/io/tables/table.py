"""A table whose header and body are known, but not yet what its columns mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.io.tables import cells
from tailgrid.io.text import names
from tailgrid.io.text.strings import is_text, tidy


@dataclass(frozen=True)
class ParsedTable:
    """Columns of text, or of numbers where the format has types, under any number of headers."""

    source: str
    # The name of the series if there is just one and the table does not name it.
    name: str
    header: list[list[str]]
    columns: list[pa.Array]
    lines: NDArray[np.intp]
    # Titles and footers, which may declare codes for missing values.
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    # How many fields each line of a text had.
    widths: NDArray[np.intp] | None = None

    @cached_property
    def samples(self) -> list[pa.Array]:
        """A few filled cells of each column."""
        return [cells.sample(column) for column in self.columns]

    @cached_property
    def kinds(self) -> list[cells.Kind]:
        """What most cells of each column look like."""
        return cells.column_kinds(self.samples)

    @cached_property
    def names(self) -> list[str]:
        """One name a column, from the most telling header row, or else its position."""
        if not self.header:
            return [str(position + 1) for position in range(len(self.columns))]
        keys = {*names.DATES, *names.SERIES, *names.ROW_LABELS}
        known = {*names.FIELDS, *names.DATES, *names.TICKERS}
        rows = sorted(
            self.header,
            key=lambda row: (sum(names.key(cell) in known for cell in row), len(set(row) - {""})),
            reverse=True,
        )
        # yfinance stacks "Price", "Ticker" and "Date" above its dates.
        return [
            next((cell for cell in stack if names.key(cell) in ("date", "datetime")), None)
            or stack[0]
            or next((cell for cell in stack if names.key(cell) in keys), "")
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
            if (position := names.find(row, wanted)) is not None:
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
        except pa.ArrowInvalid:
            return None
        return numbers if np.isfinite(numbers).all() else None

    def where(self, row: int, column: int) -> str:
        """Name a cell, for a message."""
        unit = "line" if self.separator else "row"
        name = self.names[column] or str(column + 1)
        return f"{self.source}, {unit} {self.lines[row]}, column {name!r}"
