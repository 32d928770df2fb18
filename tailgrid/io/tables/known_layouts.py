"""Read a text file quickly if it is laid out as one that has been read already.

Finding a file's separator, header and body takes ten times as long as parsing a few thousand
rows. So a ``Layout`` keeps what was found, and Arrow parses the next files straight into numbers
and dates. That gives the table that `sheets` and `structure` would give, and every later step is
the same. Whatever those two might see otherwise, such as a footer or a blank line, does not fit
the layout, and goes to them.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from tailgrid._messages import held_warnings
from tailgrid.io.tables.index_columns import find_index_columns
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import CellKind, ParsedTable, cell_kinds
from tailgrid.io.text.cells import matches, tidy
from tailgrid.io.text.separators import BLANKS

_MOST_BYTES = 2**22
"""In a larger file, the search for the layout is a small part of the work."""
_MISSING = ["", "null", "NA", "N/A", "NaN", "nan", ".", "-"]
"""The usual words for no data. A file with another goes the careful way."""


@dataclass(frozen=True)
class Layout:
    """A header at the very top, above rows that each have a date and the same number of fields."""

    model: ParsedTable
    """The table that it was taken from."""
    head: bytes
    """The bytes of that table's header."""
    types: list[pa.DataType]

    @classmethod
    def of(cls, table: ParsedTable, data: bytes, options: ReadOptions) -> "Layout | None":
        """Give the layout of a table that was read from `data`, unless it is not that plain."""
        n_lines, separator = len(table.header), table.separator
        if separator in (None, BLANKS) or not n_lines or len(data) > _MOST_BYTES:
            return None
        is_whole_file = table.lines[0] == n_lines + 1 and len(table.notes) == n_lines
        if not is_whole_file or CellKind.DATE not in table.kinds or options.layout == "undated":
            return None
        head = data[: len(data) - len(data.split(b"\n", n_lines)[-1])]
        for types in (_plain_types(table, options), [pa.string()] * len(table.columns)):
            layout = cls(table, head, types)
            again = layout.read(data, table.source, table.name)
            if again and len(again.lines) == len(table.lines) and layout._is_header_as_written():
                return layout
        return None

    def read(self, data: bytes, source: str, name: str) -> ParsedTable | None:
        """Give the table in the bytes of a file, or None if they do not fit this layout."""
        header, head = self.model.header, self.head
        if not data.startswith(head):
            header, head = self._header_naming(name)
        body = data[len(head) :]
        if not (head and data.startswith(head) and self._is_plain(body)):
            return None
        try:
            parsed = csv.read_csv(pa.BufferReader(body), *self._arrow_options)
        except pa.ArrowInvalid:
            return None
        columns = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in parsed.columns]
        lines = np.arange(len(header) + 1, len(header) + 1 + len(parsed))
        notes = [" ".join(cells).strip() for cells in header]
        table = ParsedTable(source, name, header, columns, lines, notes, self.model.separator)
        dates = columns[self.model.kinds.index(CellKind.DATE)]
        is_dated = not dates.null_count and (
            pa.types.is_date(dates.type) or (cell_kinds(dates) == CellKind.DATE).all()
        )
        if not is_dated or table.kinds != self.model.kinds:
            return None
        # A remark such as 1.5 may have passed for the proof of the decimal mark.
        remarks = compress(columns, (kind == CellKind.TEXT for kind in table.kinds))
        return None if any(matches(tidy(c), r"^-?\d+\.\d+$").any() for c in remarks) else table

    def _is_header_as_written(self) -> bool:
        """Whether the model's header is the cells of its first lines, with none added or moved."""
        lines = self.head.decode("utf-8-sig", "replace").splitlines()
        cells = [[c.strip(' "') for c in line.split(self.model.separator)] for line in lines]
        return cells == self.model.header

    def _header_naming(self, name: str) -> tuple[list[list[str]], bytes]:
        """Give the header with a file's own name wherever the model's has its own, as a ticker."""
        old = self.model.name
        if not all(re.fullmatch(r"\^?[A-Za-z][\w.=-]*", each, re.ASCII) for each in (old, name)):
            return [], b""
        header = [[name if cell == old else cell for cell in row] for row in self.model.header]
        edge = self._cell_edge
        return header, re.sub(
            rf"(?<={edge}){re.escape(old)}(?={edge})".encode(), name.encode(), self.head
        )

    def _is_plain(self, body: bytes) -> bool:
        """Whether no encoding, separator, padded quote or decimal mark needs settling."""
        odd_marks = (mark.encode() for mark in "\0\t;|" if mark != self.model.separator)
        if not body.isascii() or any(mark in body for mark in odd_marks):
            return False
        if b'"' in body and b' "' in body:
            return False
        has_floats = pa.float64() in self.types
        return not has_floats or bool(self._sure_decimal.search(body)) or b"." not in body

    @property
    def _cell_edge(self) -> str:
        """A pattern for the character on either side of a cell."""
        return rf'[{re.escape(self.model.separator or "")}"\r\n]'

    @cached_property
    def _sure_decimal(self) -> re.Pattern[bytes]:
        """A cell with a point that cannot mark thousands, as that of 1.234 can."""
        edge = self._cell_edge
        return re.compile(rf"{edge}-?\d+\.(?:\d\d?|\d{{4,}})(?:{edge}|$)".encode())

    @cached_property
    def _arrow_options(self) -> tuple[Any, ...]:
        names = list(map(str, range(len(self.types))))
        # In text, a word such as NA may be a name. So it is missing only among numbers.
        has_text = pa.string() in self.types
        return (
            csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 28),
            csv.ParseOptions(delimiter=self.model.separator, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict(zip(names, self.types, strict=True)),
                null_values=[""] if has_text else _MISSING,
                strings_can_be_null=True,
            ),
        )


def _plain_types(table: ParsedTable, options: ReadOptions) -> list[pa.DataType]:
    """Give each column the type that Arrow may parse it as: a number, an ISO date, or else text."""
    # Any warning was given when the table was read.
    with held_warnings():
        index = find_index_columns(table, options)
    types = []
    for column, kind in enumerate(table.kinds):
        is_iso = re.fullmatch(r"\d{4}-\d\d-\d\d", table.columns[column][0].as_py() or "")
        if kind == CellKind.DATE and is_iso and not options.date_format:
            types.append(pa.date32())
        elif kind == CellKind.NUMBER and column not in index.used and options.decimal != ",":
            types.append(pa.float64())
        else:
            types.append(pa.string())
    return types
