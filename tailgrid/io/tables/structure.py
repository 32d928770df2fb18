"""Find the table in a sheet: its titles, header, body and footer, and further tables below."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import CellKind, ParsedTable, cell_kinds, spread_positions
from tailgrid.io.tables.sheets import Sheet, to_columns
from tailgrid.io.text import column_names
from tailgrid.io.text.cells import FAILED_FORMULA, matches, tidy

_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?")


@dataclass
class _TableRows:
    """Where in a sheet one table is, as positions of rows."""

    # The rows of text between this table and the one before: its titles and its header.
    above: list[int]
    body: NDArray[np.intp]


def find_table(sheet: Sheet, options: ReadOptions) -> ParsedTable:
    """Cut the wanted table out of a sheet."""
    sorter = _RowSorter(sheet, options)
    if (turned := sorter.transposed()) is not None:
        sorter = _RowSorter(turned, replace(options, header=None))
    tables = sorter.tables()
    if not tables:
        raise _no_numbers_error(sheet)
    if (options.table or 1) > len(tables):
        raise TailgridError(
            f"{sheet.source}: table={options.table}, but there "
            f"{'is' if len(tables) == 1 else 'are'} only {counted(len(tables), 'table')}"
        )
    if options.table is None and len(tables) > 1:
        warn(
            f"{sheet.source}: read the first of {len(tables)} stacked tables "
            f"({listed(map(sorter.title, tables))}); choose with table=1 or table=2"
        )
    return sorter.cut_out(tables[(options.table or 1) - 1])


def _no_numbers_error(sheet: Sheet) -> TailgridError:
    """Make the error for a sheet with no rows of data, with the likeliest remedy."""
    cells = tidy(pa.concat_arrays([column[:100] for column in sheet.columns]))
    if len(failed := cells.filter(matches(cells, FAILED_FORMULA))):
        problem = f"every value is a failed formula, such as {failed[0]}"
        return TailgridError(f"{sheet.source}: {problem}; save the values from where they compute")
    is_unsplit = (matches(cells, r"\d\W+\d") & (cell_kinds(cells) == CellKind.TEXT)).any()
    if sheet.separator is None and is_unsplit:
        hint = "; if whole lines stand in one column, split them into cells, or save them as text"
    elif sheet.separator is None:
        hint = "; if its cells are formulas, let a spreadsheet program compute and save them"
    elif is_unsplit:
        hint = "; if there are some, name what is between the fields, as in separator=';'"
    else:
        hint = ""
    return TailgridError(f"{sheet.source}: no rows of numbers were found{hint}")


class _RowSorter:
    """Sorts the rows of a sheet into data and text, and groups them into tables.

    A row of data has a date or, in a sheet with no dates, a number. A sample of rows shows which
    columns hold those. They then tell most rows of data, and only the other rows are read whole.
    """

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self.options = sheet, options
        # Rows of hundreds of cells are slow to sort, and a few of them show the pattern.
        n_first, n_later = (20, 40) if len(sheet.columns) < 200 else (8, 12)
        first = np.arange(min(len(sheet), n_first))
        self.probed_rows = np.union1d(first, spread_positions(len(sheet), n_later))
        self.probed_kinds = sheet.kinds(self.probed_rows)
        if not (self.probed_kinds == CellKind.NUMBER).any():
            # The few values of a short-lived series may all lie between those rows.
            has_number = np.any([cell_kinds(c) == CellKind.NUMBER for c in sheet.columns], axis=0)
            self.probed_rows = np.union1d(self.probed_rows, np.flatnonzero(has_number)[:n_first])
            self.probed_kinds = sheet.kinds(self.probed_rows)

        # The kinds (row, column) in the probed rows that hold a number.
        kinds = self.probed_kinds[(self.probed_kinds == CellKind.NUMBER).any(axis=1)]
        is_date = kinds == CellKind.DATE
        n_filled = (kinds != CellKind.MISSING).sum(axis=0)
        is_mostly_dates = is_date.sum(axis=0) * 2 >= np.maximum(n_filled, 1)
        are_most_dated = is_date[:, is_mostly_dates].any(axis=1).sum() * 2 >= len(kinds)
        has_dates = are_most_dated and options.layout != "undated"
        self.date_columns = np.flatnonzero(is_mostly_dates & has_dates)
        self.is_dated = len(self.date_columns) > 0
        n_numbers = (kinds == CellKind.NUMBER).sum(axis=0)
        self.is_numeric = n_numbers > (kinds == CellKind.TEXT).sum(axis=0)
        self.most_numeric = int(n_numbers.argmax())

        # The cells of each row that is neither data nor blank, and which such rows hold a number.
        self.text: dict[int, list[str]] = {}
        self.text_with_numbers: set[int] = set()

    def transposed(self) -> Sheet | None:
        """Turn a sheet that has its dates across the top and a series in each row."""
        across = np.flatnonzero((self.probed_kinds == CellKind.DATE).mean(axis=1) > 0.6)
        if self.is_dated or not len(across) or self.options.layout or len(self.sheet.columns) < 4:
            return None
        rows = self.sheet.text(np.arange(self.probed_rows[across[0]], len(self.sheet)))
        dated = self.probed_kinds[across[0]] == CellKind.DATE
        if lost := [top for top in compress(rows[0][1:], ~dated[1:]) if top[:1].isdigit()]:
            warn(f"{self.sheet.source}: left out the columns {listed(lost)}, which are not dates")
        rows = [row for row in rows if any(row[1:])]
        turned = [line for i, line in enumerate(zip(*rows, strict=True)) if i == 0 or dated[i]]
        source = f"{self.sheet.source} (transposed)"
        return replace(self.sheet, source=source, columns=to_columns(turned), widths=None)

    @cached_property
    def data_rows(self) -> NDArray[np.intp]:
        """The rows of data. Finding them fills ``text`` and ``text_with_numbers``."""
        sheet = self.sheet
        if self.is_dated:
            dated = [cell_kinds(sheet.columns[c]) == CellKind.DATE for c in self.date_columns]
            is_data = np.any(dated, axis=0)
        else:
            is_data = cell_kinds(sheet.columns[self.most_numeric]) == CellKind.NUMBER
        start = self.options.header or 0
        if start > len(sheet):
            raise TailgridError(f"{sheet.source}: header={start} is past the last line")
        is_data[:start] = False
        rest = np.flatnonzero(~is_data)
        kinds = sheet.kinds(rest)
        has_number = (kinds == CellKind.NUMBER).any(axis=1)
        if not self.is_dated:
            is_data[rest] = has_number & (rest >= start)
            # Between rows of data, "NA,NA" is an observation and "," is an empty row.
            inside = (rest > is_data.argmax()) & (rest < len(sheet) - 1 - is_data[::-1].argmax())
            valueless = rest[inside & (kinds[:, self.is_numeric] == CellKind.MISSING).all(axis=1)]
            is_written = [any(compress(cells, self.is_numeric)) for cells in sheet.text(valueless)]
            is_data[valueless] |= np.array(is_written, bool)
        keep = ~is_data[rest] & (kinds != CellKind.MISSING).any(axis=1)
        # A header can consist of tickers such as NA.
        keep |= ~is_data[rest] & (rest < is_data.argmax())
        self.text_with_numbers = set(rest[keep & has_number].tolist())
        text = zip(rest[keep].tolist(), sheet.text(rest[keep]), strict=True)
        self.text = {row: cells for row, cells in text if any(cells)}
        return np.flatnonzero(is_data)

    def _move_to_text(self, rows: NDArray[np.intp]) -> list[int]:
        """Put rows that looked like data among the text, and list them."""
        self.text.update(zip(rows.tolist(), self.sheet.text(rows), strict=True))
        return [int(row) for row in rows]

    def _filled_columns(self, body: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Mark the columns that have a cell in a sample of these rows."""
        found = self.sheet.kinds(body[spread_positions(len(body), 8)])
        return np.asarray((found != CellKind.MISSING).any(axis=0))

    def _naming_rows(self, rows: list[int], body: NDArray[np.intp]) -> list[int]:
        """Keep the rows that have a cell above at least half of the body's columns."""
        columns = np.flatnonzero(self._filled_columns(body))
        columns = columns[1:] if len(columns) > 1 else columns
        return [r for r in rows if sum(bool(self.text[r][c]) for c in columns) * 2 >= len(columns)]

    def tables(self) -> list[_TableRows]:
        """Group the rows into tables, and account for every row that is left out."""
        runs, footer = self._runs()
        if not runs:
            return []
        tables = runs[:1]
        notes: list[int] = []
        for run in runs[1:]:
            # Only a new header begins a new table. One that is repeated, or a note, does not.
            known = [self.text[row] for row in tables[-1].above]
            new = [row for row in run.above if self.text[row] not in known]
            naming = self._naming_rows(run.above, run.body)
            headers = [row for row in naming if row not in new or self._is_header(row)]
            strays = [row for row in new if row not in headers]
            notes += self._stray_notes(strays, is_end=bool(headers))
            if new and headers:
                tables.append(run)
            else:
                tables[-1].body = np.concatenate([tables[-1].body, run.body])
        notes += self._stray_notes(footer, is_end=True)
        if not self.is_dated:
            # With no date to lack, a last row of totals has passed for data.
            for table in tables:
                last = self.sheet.text(table.body[-1:])[0]
                if len(table.body) > 1 and any(map(_SUMMARY.fullmatch, last)):
                    notes += self._move_to_text(table.body[-1:])
                    table.body = table.body[:-1]
        if notes:
            warn(
                f"{self.sheet.source}: left out {counted(len(notes), 'row')} of notes or totals, "
                f"first on line {notes[0] + 1}: {listed(filter(None, self.text[notes[0]]), 3)}"
            )
        return tables

    def _runs(self) -> tuple[list[_TableRows], list[int]]:
        """Split the data into runs wherever text interrupts them, and give the text below the last.

        Rows at the top that only look like data go to the text above the first run.
        """
        data = self.data_rows
        if not len(data):
            return [], []
        text = np.array(sorted(self.text), dtype=np.intp)
        n_text_above = np.searchsorted(text, data)
        starts = np.flatnonzero(np.diff(n_text_above, prepend=-1))
        bounds = [0, *n_text_above[starts]]
        runs = [
            _TableRows(text[bounds[i] : bounds[i + 1]].tolist(), body)
            for i, body in enumerate(np.split(data, starts[1:]))
        ]
        while len(runs) > 1 and self.options.header is None and self._is_preamble(*runs[:2]):
            first = runs.pop(0)
            runs[0].above[:0] = first.above + self._move_to_text(first.body)
        self._take_numeric_header(runs[0])
        if not len(runs[0].body):
            first = runs.pop(0)
            if runs:
                runs[0].above[:0] = first.above
        return runs, text[bounds[-1] :].tolist()

    def _is_header(self, row: int) -> bool:
        """Whether a row of text has words above the numbers or, among numbers, a date's name."""
        cells = self.text[row]
        if row in self.text_with_numbers:
            return any(column_names.key(cell) in column_names.DATES for cell in cells)
        words = cell_kinds(pa.array(cells))[self.is_numeric] == CellKind.TEXT
        return sum(map(bool, cells)) > 1 and bool(words.any())

    def _is_preamble(self, run: _TableRows, following: _TableRows) -> bool:
        """Whether rows such as ``Exported,2024-01-31`` or ``Rows,250`` were taken for data."""
        if len(run.body) > 10:
            return False
        has_numbers = (self.sheet.kinds(run.body) == CellKind.NUMBER).any()
        if not any(map(self._is_header, self._naming_rows(following.above, following.body))):
            return not has_numbers and not self._naming_rows(run.above, run.body)
        width, next_width = (self._filled_columns(each.body).sum() for each in (run, following))
        narrow = width <= 2 < next_width
        named = any(map(self._is_header, self._naming_rows(run.above, run.body)))
        labelled = self.sheet.kinds(run.body[:1])[0, 0] == CellKind.TEXT
        return not has_numbers or not named or bool(labelled and (narrow or self.is_numeric[0]))

    def _take_numeric_header(self, table: _TableRows) -> None:
        """Make the first row of data the header where it is one, as ``date,7203,6758`` is."""
        if self.is_dated or self.options.header is not None:
            return
        cells, found = self.sheet.text(table.body[:1])[0], self.sheet.kinds(table.body[:1])[0]
        worded = (found == CellKind.TEXT) & self.is_numeric
        known = (*column_names.DATES, *column_names.ROW_LABELS, *column_names.SERIES)
        announced = found[0] == CellKind.TEXT and column_names.key(cells[0]) in known
        if self._naming_rows(table.above, table.body):
            is_header = announced and worded[0]
        else:
            is_header = announced or worded.any() or not cells[0] or _are_names(cells, found)
        if is_header:
            table.above += self._move_to_text(table.body[:1])
            table.body = table.body[1:]

    def _stray_notes(self, rows: list[int], is_end: bool) -> list[int]:
        """Pick the notes and totals to report from rows of text, and refuse values with no date.

        With `is_end` the rows stand at the end of a table, where mere words need no report.
        """
        notes = []
        for row in rows:
            cells = self.text[row]
            date = cells[self.date_columns[0]] if self.is_dated else ""
            if row not in self.text_with_numbers:
                if not is_end:
                    notes.append(row)
            elif any(map(_SUMMARY.fullmatch, cells)) or (is_end and not date[:1].isdigit()):
                notes.append(row)
            else:
                raise TailgridError(
                    f"{self.sheet.source}, line {row + 1}: {date[:40]!r} is not a date; correct "
                    "the line, or ignore the dates with layout='undated'"
                )
        return notes

    def title(self, table: _TableRows) -> str:
        """Give the last line above a table that is one piece of text."""
        lines = [[cell for cell in self.text[row] if cell] for row in table.above]
        titles = [line[0] for line in lines if len(line) == 1]
        return titles[-1] if titles else f"from line {table.body[0] + 1}"

    def _is_title(self, row: int) -> bool:
        first, *rest = self.text[row]
        return not any(rest) and column_names.key(first) not in column_names.DATES

    def _header_rows(self, table: _TableRows) -> list[int]:
        """Pick the header from the text above a table, or check the line that ``header`` names."""
        if self.options.header == 0:
            # In pandas, 0 is the first line.
            if named := list(filter(self._is_header, self._naming_rows(table.above, table.body))):
                raise TailgridError(
                    f"{self.sheet.source}: header=0 says that no line names the columns, but line "
                    f"{named[-1] + 1} does; lines count from 1, so pass header={named[-1] + 1}"
                )
            return []
        if self.options.header and self.options.header - 1 in table.above:
            return [self.options.header - 1]
        if self.options.header and table.body[0] == self.data_rows[0]:
            raise TailgridError(
                f"{self.sheet.source}: header={self.options.header} is a blank line"
            )
        naming = self._naming_rows(table.above, table.body)
        if not naming:
            # One name right above lines like 7,5 is a column of decimal commas, and not a title.
            are_two_numbers = len(self.sheet.columns) == 2 and self.is_numeric.all()
            is_split = are_two_numbers and self.sheet.separator == ","
            return [row for row in table.above if is_split and row == table.body[0] - 1]
        first = naming[-1]
        while first - 1 in table.above and not self._is_title(first - 1):
            first -= 1
        return [row for row in table.above if row >= first]

    def _warn_of_lost_row(self, above: list[int], header: list[int]) -> None:
        """Warn if the first row of values has no valid date, and so passed for part of a header."""
        if not (self.is_dated and header and above[-1] in self.text_with_numbers):
            return
        cells = self.text[above[-1]]
        date, values = cells[self.date_columns[0]], list(compress(cells, self.is_numeric))
        # Whole numbers under an empty corner are the series' codes, unless like the next values.
        next_row = self.data_rows[self.data_rows > above[-1]][:1]
        below = compress(self.sheet.text(next_row)[0], self.is_numeric)
        are_codes = all(map(str.isdigit, filter(None, values))) and not all(
            len(top) == len(re.split("[.,]", cell)[0])
            for top, cell in zip(values, below, strict=True)
        )
        is_values = date[:1].isdigit() or (
            cell_kinds(pa.array([date]))[0] == CellKind.MISSING and not are_codes
        )
        named = ({*compress(self.text[row], self.is_numeric)} for row in header if row != above[-1])
        if is_values and any(len(given) == len(values) for given in named):
            warn(
                f"{self.sheet.source}: left out line {above[-1] + 1}, since {date[:40]!r} is not a "
                "date; if the line holds values, correct it"
            )

    def cut_out(self, table: _TableRows) -> ParsedTable:
        """Take a table's header and cells from the sheet."""
        sheet, body = self.sheet, table.body
        if body[-1] - body[0] + 1 == len(body):
            columns = [column.slice(body[0], len(body)) for column in sheet.columns]
        else:
            columns = [column.take(body) for column in sheet.columns]
        rows = self._header_rows(table)
        self._warn_of_lost_row(table.above, rows)
        header = [self.text[row] for row in rows]
        for cells in header:
            cells[0] = cells[0].removeprefix("# ")
        notes = [" ".join(cells).strip() for _, cells in sorted(self.text.items())]
        parsed = ParsedTable(
            sheet.source, sheet.name, header, columns, body + 1, notes, sheet.separator
        )
        if sheet.widths is None:
            return parsed
        return _check_widths(parsed, sheet.widths[body], max(sheet.widths[rows], default=0))


def _are_names(cells: list[str], kinds: NDArray[np.int8]) -> bool:
    """Whether a row of numbers names columns: as 0, 1, 2, as codes like 000001, or as years."""
    are_positions = len(cells) > 1 and cells == [str(i) for i in range(len(cells))]
    are_codes = all(re.fullmatch(r"\d{4,}", cell) for cell in cells) and min(cells)[0] == "0"
    years = [int(cell) for cell in cells if re.fullmatch(r"(19|20)\d\d", cell)]
    are_years = len(years) == (kinds == CellKind.NUMBER).sum() and set(np.diff(years)) == {1}
    return bool(are_positions or are_codes or are_years)


def _check_widths(table: ParsedTable, widths: NDArray[np.intp], header_width: int) -> ParsedTable:
    """Compare the number of fields on each line with the header's, since a slip shifts cells.

    `header_width` is 0 if there is no header. One that lacks a cell above the row labels gets it.
    """
    is_one_wider = header_width and (widths == header_width + 1).all()
    if is_one_wider and table.kinds[header_width] != CellKind.MISSING:
        # R's write.table gives its row names no header cell.
        first = table.numbers(0) if table.kinds[0] == CellKind.NUMBER else None
        is_label = first is None or bool((first == np.arange(1, len(first) + 1)).all())
        is_named = table.kinds[0] == CellKind.DATE and column_names.is_date_name(table.names[0])
        if is_label and not is_named:
            return replace(table, header=[["", *row[:-1]] for row in table.header])
    expected = header_width or int(np.bincount(widths).argmax())
    for column in table.columns[expected:]:
        if len(over := np.flatnonzero(cell_kinds(column) != CellKind.MISSING)):
            raise TailgridError(
                f"{table.source}, line {table.lines[over[0]]}: {widths[over[0]]} fields where "
                f"{expected} are expected; quote numbers that hold the separator, or name "
                "another, as in separator=';'"
            )
    if table.header:
        expected = max((i for i, name in enumerate(table.names) if name), default=0) + 1
    if table.separator == " ":
        # Below the names, pandas gives that of the dates a line of its own.
        n_words = (sum(map(bool, row)) for row in reversed(table.header))
        expected = max(expected, next((n for n in n_words if n > 1), 0))
    short = np.flatnonzero(widths < expected)
    if len(short):
        where = f"{table.source}, line {table.lines[short[0]]}"
        problem = f"{widths[short[0]]} fields where {expected} are expected"
        if table.separator == " " and len(short) == len(widths) > 1:
            raise TailgridError(
                f"{table.source}: the header has {expected} words above {widths.max()} columns; "
                "line the names up with their columns, two blanks apart, or put quotes around them"
            )
        if short[0] == len(widths) - 1:
            raise TailgridError(f"{where}: {problem}; the file looks cut off, so get it again")
        if table.separator == " ":
            remedy = "write NA where a value is missing, or line the values up below their names"
            raise TailgridError(f"{where}: {problem}; {remedy}")
        warn(f"{where}: {problem}; took the end of {counted(len(short), 'short line')} as missing")
    return table
