"""Finding the table in a sheet: titles, header, body, footer, and further tables below."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.io.tables.cells import Kind, kinds, spread
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.sheets import Sheet, to_columns
from tailgrid.io.tables.table import ParsedTable
from tailgrid.io.text import names
from tailgrid.io.text.strings import FAILED_FORMULA, matches, tidy

_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?")


@dataclass
class _Block:
    """The rows of one table, and the rows of text between it and the table before."""

    above: list[int]
    body: NDArray[np.intp]


def find_table(sheet: Sheet, options: ReadOptions) -> ParsedTable:
    """Cut the wanted table out of a sheet."""
    rows = _Rows(sheet, options)
    if (turned := rows.transposed()) is not None:
        rows = _Rows(turned, replace(options, header=None))
    blocks = rows.blocks()
    if not blocks:
        raise _no_numbers(sheet)
    if (options.table or 1) > len(blocks):
        raise TailgridError(
            f"{sheet.source}: table={options.table}, but there "
            f"{'is' if len(blocks) == 1 else 'are'} only {counted(len(blocks), 'table')}"
        )
    if options.table is None and len(blocks) > 1:
        warn(
            f"{sheet.source}: read the first of {len(blocks)} stacked tables "
            f"({listed(map(rows.title, blocks))}); choose with table=1 or table=2"
        )
    return rows.table(blocks[(options.table or 1) - 1])


def _no_numbers(sheet: Sheet) -> TailgridError:
    cells = tidy(pa.concat_arrays([column[:100] for column in sheet.columns]))
    if len(failed := cells.filter(matches(cells, FAILED_FORMULA))):
        problem = f"every value is a failed formula, such as {failed[0]}"
        return TailgridError(f"{sheet.source}: {problem}; save the values from where they compute")
    is_unsplit = (matches(cells, r"\d\W+\d") & (kinds(cells) == Kind.TEXT)).any()
    hint = "; if there are some, name what is between the fields, as in separator=';'"
    if sheet.separator is None and is_unsplit:
        hint = "; if whole lines stand in one column, split them into cells, or save them as text"
    elif sheet.separator is None:
        hint = "; if its cells are formulas, let a spreadsheet program compute and save them"
    elif not is_unsplit:
        hint = ""
    return TailgridError(f"{sheet.source}: no rows of numbers were found{hint}")


class _Rows:
    """Sorts the rows of a sheet. One column tells most data rows; only the rest are read whole."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self.options = sheet, options
        # Rows of hundreds of cells are slow to sort, and a few of them show the pattern.
        first, later = (20, 40) if len(sheet.columns) < 200 else (8, 12)
        self.probed = np.union1d(np.arange(min(len(sheet), first)), spread(len(sheet), later))
        self.probe = sheet.kinds(self.probed)
        numeric = self.probe[(self.probe == Kind.NUMBER).any(axis=1)]
        dated = numeric == Kind.DATE
        mostly = dated.sum(axis=0) * 2 >= np.maximum((numeric != Kind.MISSING).sum(axis=0), 1)
        covered = dated[:, mostly].any(axis=1).sum() * 2 >= len(numeric)
        self.dates = np.flatnonzero(mostly & covered & (options.layout != "undated"))
        self.numeric = (numeric == Kind.NUMBER).sum(axis=0) > (numeric == Kind.TEXT).sum(axis=0)
        self.anchor = int((numeric == Kind.NUMBER).sum(axis=0).argmax())
        self.text: dict[int, list[str]] = {}
        self.with_numbers: set[int] = set()

    def transposed(self) -> Sheet | None:
        """Turn a sheet that has its dates across the top and a series in each row."""
        across = np.flatnonzero((self.probe == Kind.DATE).mean(axis=1) > 0.6)
        if len(self.dates) or not len(across) or self.options.layout or len(self.numeric) < 4:
            return None
        rows = self.sheet.text(np.arange(self.probed[across[0]], len(self.sheet)))
        dated = self.probe[across[0]] == Kind.DATE
        if lost := [top for top in compress(rows[0][1:], ~dated[1:]) if top[:1].isdigit()]:
            warn(f"{self.sheet.source}: left out the columns {listed(lost)}, which are not dates")
        rows = [row for row in rows if any(row[1:])]
        turned = [line for i, line in enumerate(zip(*rows, strict=True)) if i == 0 or dated[i]]
        source = f"{self.sheet.source} (transposed)"
        return replace(self.sheet, source=source, columns=to_columns(turned), widths=None)

    @cached_property
    def data(self) -> NDArray[np.intp]:
        """The rows of data. Other rows that are not blank go to ``text``."""
        sheet = self.sheet
        if len(self.dates):
            is_data = np.any([kinds(sheet.columns[c]) == Kind.DATE for c in self.dates], axis=0)
        else:
            is_data = kinds(sheet.columns[self.anchor]) == Kind.NUMBER
        start = self.options.header or 0
        if start > len(sheet):
            raise TailgridError(f"{sheet.source}: header={start} is past the last line")
        is_data[:start] = False
        rest = np.flatnonzero(~is_data)
        found = sheet.kinds(rest)
        has_number = (found == Kind.NUMBER).any(axis=1)
        if not len(self.dates):
            is_data[rest] = has_number & (rest >= start)
            # Between rows of data, "NA,NA" is an observation and "," is an empty row.
            inside = (rest > is_data.argmax()) & (rest < len(sheet) - 1 - is_data[::-1].argmax())
            void = rest[inside & (found[:, self.numeric] == Kind.MISSING).all(axis=1)]
            is_data[void] |= np.array(
                [any(compress(r, self.numeric)) for r in sheet.text(void)], bool
            )
        keep = ~is_data[rest] & (found != Kind.MISSING).any(axis=1)
        # A header can consist of tickers such as NA.
        keep |= ~is_data[rest] & (rest < is_data.argmax())
        self.with_numbers = set(rest[keep & has_number].tolist())
        text = zip(rest[keep].tolist(), sheet.text(rest[keep]), strict=True)
        self.text = {row: cells for row, cells in text if any(cells)}
        return np.flatnonzero(is_data)

    def _read(self, rows: NDArray[np.intp]) -> list[int]:
        """Move rows that looked like data to the text."""
        self.text.update(zip(rows.tolist(), self.sheet.text(rows), strict=True))
        return [int(row) for row in rows]

    def _filled(self, body: NDArray[np.intp]) -> NDArray[np.bool_]:
        found = self.sheet.kinds(body[spread(len(body), 8)])
        return np.asarray((found != Kind.MISSING).any(axis=0))

    def _naming(self, rows: list[int], body: NDArray[np.intp]) -> list[int]:
        """Keep the rows that have a cell above at least half of the body's columns."""
        columns = np.flatnonzero(self._filled(body))
        columns = columns[1:] if len(columns) > 1 else columns
        return [r for r in rows if sum(bool(self.text[r][c]) for c in columns) * 2 >= len(columns)]

    def blocks(self) -> list[_Block]:
        """Group the rows into tables, and account for every row that is left out."""
        data, text = self.data, np.array(sorted(self.text), dtype=np.intp)
        if not len(data):
            return []
        before = np.searchsorted(text, data)
        starts = np.flatnonzero(np.diff(before, prepend=-1))
        bounds = [0, *before[starts]]
        runs = [
            _Block(text[bounds[i] : bounds[i + 1]].tolist(), body)
            for i, body in enumerate(np.split(data, starts[1:]))
        ]
        while len(runs) > 1 and self.options.header is None and self._is_preamble(*runs[:2]):
            first = runs.pop(0)
            runs[0].above[:0] = first.above + self._read(first.body)
        self._claim_header(runs[0])
        if not len(runs[0].body):
            if len(runs) == 1:
                return []
            first = runs.pop(0)
            runs[0].above[:0] = first.above

        blocks = runs[:1]
        notes: list[int] = []
        for run in runs[1:]:
            known = [self.text[row] for row in blocks[-1].above]
            new = [row for row in run.above if self.text[row] not in known]
            naming = self._naming(run.above, run.body)
            headers = [row for row in naming if row not in new or self._is_header(row)]
            self._check_strays([row for row in new if row not in headers], notes, bool(headers))
            if new and headers:
                blocks.append(run)
            else:
                blocks[-1].body = np.concatenate([blocks[-1].body, run.body])
        self._check_strays(text[bounds[-1] :].tolist(), notes, is_end=True)
        for block in blocks if not len(self.dates) else []:
            last = self.sheet.text(block.body[-1:])[0]
            if len(block.body) > 1 and any(map(_SUMMARY.fullmatch, last)):
                notes += self._read(block.body[-1:])
                block.body = block.body[:-1]
        if notes:
            warn(
                f"{self.sheet.source}: left out {counted(len(notes), 'row')} of notes or totals, "
                f"first on line {notes[0] + 1}: {listed(filter(None, self.text[notes[0]]), 3)}"
            )
        return blocks

    def _is_header(self, row: int) -> bool:
        cells = self.text[row]
        if row in self.with_numbers:
            return any(names.key(cell) in names.DATES for cell in cells)
        words = kinds(pa.array(cells))[self.numeric] == Kind.TEXT
        return sum(map(bool, cells)) > 1 and bool(words.any())

    def _is_preamble(self, run: _Block, following: _Block) -> bool:
        """Whether rows such as ``Exported,2024-01-31`` or ``Rows,250`` were taken for data."""
        if len(run.body) > 10:
            return False
        has_numbers = (self.sheet.kinds(run.body) == Kind.NUMBER).any()
        if not any(map(self._is_header, self._naming(following.above, following.body))):
            return not has_numbers and not self._naming(run.above, run.body)
        narrow = self._filled(run.body).sum() <= 2 < self._filled(following.body).sum()
        named = any(map(self._is_header, self._naming(run.above, run.body)))
        labelled = self.sheet.kinds(run.body[:1])[0, 0] == Kind.TEXT
        return not has_numbers or not named or bool(labelled and (narrow or self.numeric[0]))

    def _claim_header(self, block: _Block) -> None:
        """Take the first row of numbers as the header where it is one, as ``date,7203,6758`` is."""
        if len(self.dates) or self.options.header is not None:
            return
        cells, found = self.sheet.text(block.body[:1])[0], self.sheet.kinds(block.body[:1])[0]
        worded = (found == Kind.TEXT) & self.numeric
        known = (*names.DATES, *names.ROW_LABELS, *names.SERIES)
        announced = found[0] == Kind.TEXT and names.key(cells[0]) in known
        if self._naming(block.above, block.body):
            is_header = announced and worded[0]
        else:
            counting = len(cells) > 1 and cells == [str(i) for i in range(len(cells))]
            padded = all(re.fullmatch(r"\d{4,}", c) for c in cells) and min(cells)[0] == "0"
            years = [int(c) for c in cells if re.fullmatch(r"(19|20)\d\d", c)]
            is_annual = len(years) == (found == Kind.NUMBER).sum() and set(np.diff(years)) == {1}
            is_header = announced or worded.any() or not cells[0] or counting or padded or is_annual
        if is_header:
            block.above += self._read(block.body[:1])
            block.body = block.body[1:]

    def _check_strays(self, rows: list[int], notes: list[int], is_end: bool) -> None:
        """Refuse a row of numbers that lacks a date, and note what else stands among the data."""
        for row in rows:
            cells = self.text[row]
            date = cells[self.dates[0]] if len(self.dates) else ""
            if row not in self.with_numbers:
                notes += [] if is_end else [row]
            elif any(map(_SUMMARY.fullmatch, cells)) or (is_end and not date[:1].isdigit()):
                notes.append(row)
            else:
                raise TailgridError(
                    f"{self.sheet.source}, line {row + 1}: {date[:40]!r} is not a date; correct "
                    "the line, or ignore the dates with layout='undated'"
                )

    def title(self, block: _Block) -> str:
        """Give the last line above a table that is one piece of text."""
        lines = [[cell for cell in self.text[row] if cell] for row in block.above]
        titles = [line[0] for line in lines if len(line) == 1]
        return titles[-1] if titles else f"from line {block.body[0] + 1}"

    def _is_title(self, row: int) -> bool:
        first, *rest = self.text[row]
        return not any(rest) and names.key(first) not in names.DATES

    def _header_rows(self, block: _Block) -> list[int]:
        if self.options.header == 0:
            # In pandas, 0 is the first line.
            if named := [r for r in self._naming(block.above, block.body) if self._is_header(r)]:
                raise TailgridError(
                    f"{self.sheet.source}: header=0 says that no line names the columns, but line "
                    f"{named[-1] + 1} does; lines count from 1, so pass header={named[-1] + 1}"
                )
            return []
        if self.options.header and self.options.header - 1 in block.above:
            return [self.options.header - 1]
        if self.options.header and block.body[0] == self.data[0]:
            raise TailgridError(
                f"{self.sheet.source}: header={self.options.header} is a blank line"
            )
        naming = self._naming(block.above, block.body)
        if not naming:
            # One name right above lines like 7,5 is a column of decimal commas, and not a title.
            is_split = len(self.numeric) == 2 and self.numeric.all() and self.sheet.separator == ","
            return [row for row in block.above if is_split and row == block.body[0] - 1]
        first = naming[-1]
        while first - 1 in block.above and not self._is_title(first - 1):
            first -= 1
        return [row for row in block.above if row >= first]

    def _warn_of_lost_row(self, above: list[int], header: list[int]) -> None:
        """Warn if the first row of values has no valid date, and so passed for part of a header."""
        if not (len(self.dates) and header and above[-1] in self.with_numbers):
            return
        cells = self.text[above[-1]]
        date, values = cells[self.dates[0]], list(compress(cells, self.numeric))
        # Whole numbers under an empty corner are the series' codes, unless like the next values.
        below = compress(self.sheet.text(self.data[self.data > above[-1]][:1])[0], self.numeric)
        are_codes = all(map(str.isdigit, filter(None, values))) and not all(
            len(top) == len(re.split("[.,]", cell)[0])
            for top, cell in zip(values, below, strict=True)
        )
        is_values = date[:1].isdigit() or (
            kinds(pa.array([date]))[0] == Kind.MISSING and not are_codes
        )
        named = ({*compress(self.text[row], self.numeric)} for row in header if row != above[-1])
        if is_values and any(len(given) == len(values) for given in named):
            warn(
                f"{self.sheet.source}: left out line {above[-1] + 1}, since {date[:40]!r} is not a "
                "date; if the line holds values, correct it"
            )

    def table(self, block: _Block) -> ParsedTable:
        """Give a block its header and its cells."""
        sheet, body = self.sheet, block.body
        if body[-1] - body[0] + 1 == len(body):
            columns = [column.slice(body[0], len(body)) for column in sheet.columns]
        else:
            columns = [column.take(body) for column in sheet.columns]
        rows = self._header_rows(block)
        self._warn_of_lost_row(block.above, rows)
        header = [self.text[row] for row in rows]
        for cells in header:
            cells[0] = cells[0].removeprefix("# ")
        notes = [" ".join(cells).strip() for _, cells in sorted(self.text.items())]
        table = ParsedTable(
            sheet.source, sheet.name, header, columns, body + 1, notes, sheet.separator
        )
        if sheet.widths is None:
            return table
        return _check_widths(table, sheet.widths[body], max(sheet.widths[rows], default=0))


def _check_widths(table: ParsedTable, widths: NDArray[np.intp], named: int) -> ParsedTable:
    """Compare the number of fields on each line with the header's, since a slip shifts cells."""
    if named and (widths == named + 1).all() and table.kinds[named] != Kind.MISSING:
        # R's write.table gives its row names no header cell.
        first = table.numbers(0) if table.kinds[0] == Kind.NUMBER else None
        is_label = first is None or bool((first == np.arange(1, len(first) + 1)).all())
        if is_label and not (table.kinds[0] == Kind.DATE and names.is_date_name(table.names[0])):
            return replace(table, header=[["", *row[:-1]] for row in table.header])
    expected = named or int(np.bincount(widths).argmax())
    for column in table.columns[expected:]:
        if len(over := np.flatnonzero(kinds(column) != Kind.MISSING)):
            raise TailgridError(
                f"{table.source}, line {table.lines[over[0]]}: {widths[over[0]]} fields where "
                f"{expected} are expected; quote numbers that hold the separator, or name "
                "another, as in separator=';'"
            )
    if table.header:
        expected = max((i for i, name in enumerate(table.names) if name), default=0) + 1
    short = np.flatnonzero(widths < expected)
    if len(short):
        where = f"{table.source}, line {table.lines[short[0]]}"
        problem = f"{widths[short[0]]} fields where {expected} are expected"
        if short[0] == len(widths) - 1:
            raise TailgridError(f"{where}: {problem}; the file looks cut off, so get it again")
        if table.separator == " ":
            raise TailgridError(f"{where}: {problem}; write NA where a value is missing")
        warn(f"{where}: {problem}; took the end of {counted(len(short), 'short line')} as missing")
    return table
