"""Delimited text and Excel workbooks as rectangles of text cells, with nothing interpreted."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import listed, warn
from tailgrid.io import limits
from tailgrid.io.tables.libraries import caught_warnings, failing_as
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import cell_kinds
from tailgrid.io.text.cells import clean_label
from tailgrid.io.text.encoding import to_utf8
from tailgrid.io.text.fixed_width import split_by_position
from tailgrid.io.text.separators import (
    BLANKS,
    declared_separator,
    find_separator,
    separator_character,
    split_fields,
    usual_width,
    without_padding,
)

_EXCEL_ROWS = 2**20


@dataclass(frozen=True)
class Sheet:
    """Cells by column, null where empty. Row ``i`` is line ``i + 1`` of the file."""

    source: str
    name: str
    columns: list[pa.Array]
    separator: str | None = None
    # How many fields each line had before it was padded.
    widths: NDArray[np.intp] | None = None

    def __len__(self) -> int:
        return len(self.columns[0])

    @cached_property
    def _batch(self) -> pa.RecordBatch:
        return pa.record_batch(self.columns, names=[""] * len(self.columns))

    def _take(self, rows: NDArray[np.intp]) -> pa.Array:
        return pa.concat_arrays(self._batch.take(rows).columns)

    def kinds(self, rows: NDArray[np.intp]) -> NDArray[np.int8]:
        """Give the Kind of every cell of these rows, by row and column."""
        return cell_kinds(self._take(rows)).reshape(len(self.columns), len(rows)).T

    def text(self, rows: NDArray[np.intp]) -> list[list[str]]:
        """Give these rows as lists of trimmed strings."""
        cells = [clean_label(cell)[: limits.MAX_NAME] for cell in self._take(rows).to_pylist()]
        return [cells[row :: len(rows)] for row in range(len(rows))]


def read_sheets(data: bytes, source: str, name: str, options: ReadOptions) -> list[Sheet]:
    """Split the bytes of a text file or a workbook into cells.

    `source` names the file in messages, and `name` names a lone series that has no name of its own.
    """
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, source, name, options.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TailgridError(
            f"{source}: this is an old or a password-protected Excel file; save it as .xlsx or CSV"
        )
    return [
        _read_delimited(to_utf8(data, source, options.encoding), source, name, options.separator)
    ]


def to_columns(rows: Sequence[Sequence[str]], width: int = 1) -> list[pa.Array]:
    """Turn rows of any lengths into at least ``width`` columns."""
    width = max(width, *map(len, rows))
    return [
        pa.array([(row[i] or None) if i < len(row) else None for row in rows], pa.string())
        for i in range(width)
    ]


def _read_delimited(data: bytes, source: str, name: str, separator: str | None) -> Sheet:
    """Split UTF-8 text into cells, at the `separator` or else at the one that the text shows."""
    if not re.search(rb"[^\s\x1a]", data):
        raise TailgridError(f"{source}: the file is empty")
    if re.match(rb'(?i)\s*(<!doctype|<html|<\?xml|<table|\[?\s*\{\s*"|\[\s*\[)', data):
        raise TailgridError(f"{source}: this is HTML, XML or JSON, not a table; export it as CSV")
    limits.check_lines(data, source)
    first = data[:4096].splitlines()[0]
    if declared := declared_separator(first.decode("latin-1")):
        separator, data = separator or declared, data[len(first) :]
    if not data.endswith((b"\n", b"\r")):
        data = data.rstrip(b"\x1a") + b"\n"

    lines = _sample_lines(data)
    is_given = bool(separator)
    separator = separator_character(separator) if separator else find_separator(lines) or ","
    # Commas may only group the thousands, between columns that blanks divide.
    may_line_up = separator == BLANKS or (separator == "," and not is_given)
    if may_line_up and (with_tabs := split_by_position(data)):
        return _read_delimited(with_tabs, source, name, "tab")
    if separator == BLANKS:
        data = re.sub(rb"(?m)^[ \t]*# +", b"", data)
    if separator == BLANKS or any(re.search(f'{re.escape(separator)} +"', line) for line in lines):
        data = without_padding(data, separator)
    try:
        columns, widths = _split_lines(data, separator, usual_width(lines, separator)[0], source)
    except (pa.ArrowInvalid, csv.Error):
        raise TailgridError(
            f"{source}: the text cannot be split into fields; look for a quote that is not closed"
        ) from None
    return Sheet(source, name, columns, separator, widths)


def _sample_lines(data: bytes) -> list[str]:
    """Take lines from the start and from the middle, which a long preamble does not reach."""
    size, middle = 1 << 18, len(data) // 2
    lines = data[:size].splitlines()
    if len(data) > size:
        lines = lines[:20] + data[middle : middle + size].splitlines()[1:-1][:40]
    elif len(lines) > 60:
        lines = lines[:20] + lines[len(lines) // 2 :][:40]
    return [line.decode(errors="ignore") for line in lines if line.strip()]


def _split_lines(
    data: bytes, separator: str, width: int, source: str
) -> tuple[list[pa.Array], NDArray[np.intp]]:
    """Split text into columns, and give them with the number of fields on each line.

    Arrow splits the lines that have `width` fields. The few others are put back among them.
    """
    limits.check_shape(1, width, source)
    odd: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    try:
        table = split_fields(data, separator, width)
    except pa.ArrowInvalid:
        table = split_fields(data, separator, width, set_aside)
    columns = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
    widths = np.full(len(table) + len(odd), width, dtype=np.intp)
    if not odd:
        return columns, widths
    rows = [next(csv.reader([text], delimiter=separator), []) for text in odd.values()]
    if any(text.count('"') % 2 and text.count("\n") > 1 for text in odd.values()):
        raise csv.Error
    widths[list(odd)] = [len(row) for row in rows]
    limits.check_shape(len(widths), int(widths.max()), source)
    extra = to_columns(rows, width)
    columns += [pa.nulls(len(table), pa.string())] * (len(extra) - width)
    is_odd = np.isin(np.arange(len(widths)), list(odd))
    # Each line's position among the usual lines followed by the odd ones.
    order = pa.array(np.where(is_odd, len(table) + is_odd.cumsum(), (~is_odd).cumsum()) - 1)
    merged = [pa.concat_arrays(pair).take(order) for pair in zip(columns, extra, strict=True)]
    return merged, widths


def _read_workbook(data: bytes, source: str, name: str, wanted: str | None) -> list[Sheet]:
    """Read the sheet that is `wanted`: all visible ones for ``"*"``, and the first for None."""
    import openpyxl

    problem = f"{source}: not a readable Excel workbook; save it again as .xlsx or CSV"
    # openpyxl warns of styles and extensions that it skips, none of which are data.
    with failing_as(problem), caught_warnings():
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist)
        limits.check_size(unpacked, len(data), source)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        pages = {}
        for page in book.worksheets:
            # Some writers declare a wrong size, at which reading would stop.
            page.reset_dimensions()
            if any(cell is not None for row in _rows_of(page) for cell in row):
                pages[page.title] = page
        shown = [title for title in pages if pages[title].sheet_state == "visible"]
        shown = [title for title in shown if _is_tabular(_rows_of(pages[title]))] or shown
        if wanted is None or wanted == "*":
            titles = shown if wanted else shown[:1]
        else:
            titles = [title for title in pages if title.casefold() == wanted.casefold()]
        cells = {t: [[_cell_text(c) for c in row] for row in _rows_of(pages[t])] for t in titles}
    if not cells:
        problem = f"sheet={wanted!r} is not among {listed(pages, 20)}"
        raise TailgridError(f"{source}: {problem if wanted and pages else 'the workbook is empty'}")
    if wanted is None and len(shown) > 1:
        warn(
            f"{source}: read the first of {len(shown)} sheets ({listed(shown)}); choose one, as "
            f"in sheet={shown[1]!r}, or all with sheet='*'"
        )
    for rows in cells.values():
        limits.check_shape(len(rows), max(map(len, rows)), source)
    return [
        Sheet(f"{source}, sheet {title!r}", title if wanted else name, to_columns(rows))
        for title, rows in cells.items()
    ]


def _rows_of(page: Any) -> Iterator[Sequence[object]]:
    """Yield a sheet's rows. Up to a damaged row number, openpyxl yields billions of blanks."""
    rows = page.values
    yield from islice(rows, _EXCEL_ROWS)
    if next(rows, None) is not None:
        raise ValueError("the sheet has more rows than Excel allows")


def _is_tabular(rows: Iterable[Sequence[object]]) -> bool:
    """Tell a sheet of data from a cover sheet, which has only lines of prose."""
    filled = ([cell for cell in row if cell is not None] for row in rows)
    tabular = (row for row in filled if len(row) > 1 or (row and not isinstance(row[0], str)))
    return len(list(islice(tabular, 2))) == 2


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from passing for thousands among text cells like 1,5.
        text = repr(cell).removesuffix(".0")
        return f"{text}0" if re.search(r"\.\d{3}$", text) else text
    return "" if cell is None else str(cell)
