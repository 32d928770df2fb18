"""A table with a row for each series, such as holdings or groups, found among titles and notes."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.io.tables import cells
from tailgrid.io.tables.sheets import to_columns
from tailgrid.io.tables.table import ParsedTable
from tailgrid.io.text import names

Marks: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Listing:
    """The rows below a header. Some may be totals or notes, or name series that the data lack."""

    table: ParsedTable
    key: int
    """The column that names the series."""
    words: NDArray[Any]
    """The trimmed text of the cells, by row and column."""
    is_number: Marks
    """By row and column."""
    is_series: Marks
    """Whether each row names one of the series."""
    part: NDArray[np.intp]
    """How often the header was repeated above each row, as it is for each account."""

    def take(self, rows: Marks) -> "Listing":
        """Keep the marked rows."""
        columns = [column.filter(rows) for column in self.table.columns]
        table = replace(self.table, columns=columns, lines=self.table.lines[rows])
        by_row = (self.words[rows], self.is_number[rows], self.is_series[rows], self.part[rows])
        return Listing(table, self.key, *by_row)


def find_listing(
    table: ParsedTable,
    labels: Collection[object],
    *,
    asset_column: str | None = None,
    column: str | None = None,
    which: int | None = None,
) -> Listing:
    """Find the header and the column of names, by where the cells name the series `labels`.

    `table` has all rows of a file, as from `read_cells`. The header is likely to have `column`.
    `which` chooses among stacked tables with different headers, from 1.
    """
    known = {names.loosely(str(label)) for label in labels}
    # These three are (row, column).
    texts = (map(cells.label, values.cast("string").to_pylist()) for values in table.columns)
    words = np.array([*map(list, texts)], dtype=object).T
    is_number = np.array([cells.kinds(values) == cells.Kind.NUMBER for values in table.columns]).T
    is_series = np.vectorize(lambda word: names.loosely(word) in known, otypes=[bool])(words)

    # A title may name a series too, but hardly beside a number.
    beside_number = is_number.sum(axis=1, keepdims=True) > is_number
    sure = is_series & beside_number if (is_series & beside_number).any() else is_series
    if not sure.any():
        raise TailgridError(
            f"{table.source}: none of the series ({listed(labels, 3)}) is named in it; the names "
            "must be spelled as in the data"
        )
    rows = _one_table(table, words, is_number, sure, which)
    sure[~rows] = False
    # Of columns that name equally many series, one of row numbers is the least likely.
    merits = [
        (len(set(words[is_series[:, c] & rows, c])), not is_number[rows, c].any())
        for c in range(words.shape[1])
    ]
    key = max(np.flatnonzero(sure.any(axis=0)).tolist(), key=merits.__getitem__)
    first = int(sure[:, key].argmax())

    header, top, is_repeat = table.header, None, np.zeros(len(words), bool)
    if not header:
        above = [row for row in range(first) if rows[row]]
        top = _header_row(words, is_number, above, first, key, [column, asset_column])
    if top is not None:
        header, is_repeat = [list(words[top])], (words == words[top]).all(axis=1)
        rows[:top] = False
    rows &= ~is_repeat & (words != "").any(axis=1)
    _check_widths(table, words, rows & (is_series | is_number).any(axis=1), top)
    table = replace(table, header=header, columns=to_columns(words.tolist()))
    if asset_column is not None:
        key = table.find("asset_column", str(asset_column))
    return Listing(table, key, words, is_number, is_series[:, key], is_repeat.cumsum()).take(rows)


def _one_table(
    table: ParsedTable, words: NDArray[Any], is_number: Marks, sure: Marks, which: int | None
) -> Marks:
    """Mark the rows of one table, where another follows it, as trades may follow positions."""
    starts, header = [0], None
    may_be_header = ~(is_number | sure).any(axis=1) & ((words != "").sum(axis=1) > 1)
    for row in np.flatnonzero(may_be_header).tolist():
        # SYM and TIC are also tickers.
        heads = (w for w in words[row] if names.key(w) in names.TICKERS and len(w) > 3)
        if any(heads) and list(words[row]) != header:
            starts.append(row)
            header = list(words[row])
    ends = [*starts[1:], len(words)]
    spans = [(a, b) for a, b in zip(starts, ends, strict=True) if sure[a:b].any()]
    if (which or 1) > len(spans):
        raise TailgridError(
            f"{table.source}: table={which}, but it has only {counted(len(spans), 'table')}"
        )
    start, end = spans[(which or 1) - 1]
    if which is None and len(spans) > 1:
        warn(
            f"{table.source}: read the first of {len(spans)} tables, and left out the one from "
            f"line {table.lines[spans[1][0]]}; choose with table=1 or table=2"
        )
    return (np.arange(len(words)) >= start) & (np.arange(len(words)) < end)


def _header_row(
    words: NDArray[Any],
    is_number: Marks,
    above: list[int],
    first: int,
    key: int,
    wanted: list[str | None],
) -> int | None:
    """Choose among the rows `above` the `first` that names a series, which may also be titles."""
    filled = (words != "").sum(axis=1)
    has_numbers = bool(np.delete(is_number[first], key).any())

    def merit(row: int) -> tuple[bool, bool, int, int]:
        is_wide = filled[row] > 1 or filled[first] == 1
        of_names = is_wide and names.key(words[row, key]) in (*names.SERIES, "holding")
        has_wanted = any(names.find(list(words[row]), str(n)) is not None for n in wanted if n)
        width = 0 if is_number[row].any() else min(filled[row], filled[first])
        # Where there are no numbers, rows of unknown series look like a header.
        return of_names, has_wanted and is_wide, width, row if has_numbers else -row

    best = max(above, key=merit, default=None)
    return best if best is not None and merit(best)[:3] > (False, False, 1) else None


def _check_widths(table: ParsedTable, words: NDArray[Any], rows: Marks, top: int | None) -> None:
    """Refuse a line with more fields than the header, since its cells have slipped."""
    if table.widths is None or not rows.any():
        return
    expected = np.bincount(table.widths[rows]).argmax() if top is None else table.widths[top]
    for row in np.flatnonzero(rows & (words[:, expected:] != "").any(axis=1))[:1]:
        raise TailgridError(
            f"{table.source}, line {table.lines[row]}: {table.widths[row]} fields where {expected} "
            "are expected; quote names and numbers that hold the separator"
        )
