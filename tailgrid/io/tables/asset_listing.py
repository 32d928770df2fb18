"""Find a table with a row for each series, such as holdings or groups, among titles and notes."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailgrid._array_types import Bools
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.io.tables.parsed_table import CellKind, ParsedTable, cell_kinds
from tailgrid.io.tables.sheets import to_columns
from tailgrid.io.text import column_names
from tailgrid.io.text.cells import clean_label

TITLES_OF_NAMES = (*column_names.SERIES, "holding")


@dataclass(frozen=True)
class AssetListing:
    """The rows below a header. Some may be totals or notes, or name series that the data lack."""

    table: ParsedTable
    key: int
    """The column that names the series."""
    words: NDArray[Any]
    """The trimmed text of the cells, by row and column."""
    is_number: Bools
    """Whether each cell is a number, by row and column."""
    is_series: Bools
    """Whether each row names one of the series."""
    part: NDArray[np.intp]
    """How often the header was repeated above each row, as it is for each account."""
    titles: list[str]
    """The text above the header, and that above each repeat of it."""

    def take(self, rows: Bools) -> "AssetListing":
        """Keep the marked rows."""
        columns = [column.filter(rows) for column in self.table.columns]
        table = replace(self.table, columns=columns, lines=self.table.lines[rows])
        by_row = (self.words[rows], self.is_number[rows], self.is_series[rows], self.part[rows])
        return AssetListing(table, self.key, *by_row, self.titles)


def find_listing(
    table: ParsedTable,
    labels: Collection[object],
    *,
    asset_column: str | None = None,
    column: str | None = None,
    which: int | None = None,
) -> AssetListing:
    """Find the header and the column of names, by where the cells name the series `labels`.

    `table` has all rows of a file, as from `read_cells`. The header is likely to have `column`.
    `which` chooses among stacked tables with different headers, from 1.
    """
    known = {column_names.series_key(str(label)) for label in labels}
    # These three are (row, column).
    texts = (map(clean_label, values.cast("string").to_pylist()) for values in table.columns)
    words = np.array([*map(list, texts)], dtype=object).T
    is_number = np.array([cell_kinds(values) == CellKind.NUMBER for values in table.columns]).T
    is_known = np.vectorize(lambda word: column_names.series_key(word) in known, otypes=[bool])
    is_series = is_known(words)

    # A title may name a series too, but hardly beside a number.
    beside_number = is_number.sum(axis=1, keepdims=True) > is_number
    is_sure = is_series & beside_number if (is_series & beside_number).any() else is_series
    if not is_sure.any():
        raise TailgridError(
            f"{table.source}: none of the series ({listed(labels, 3)}) is named in it; the names "
            "must be spelled as in the data"
        )
    rows = _rows_of_one_table(table, words, is_number, is_sure, which)
    is_sure[~rows] = False
    # Of columns that name equally many series, one of row numbers is the least likely.
    merits = [
        (len(set(words[is_series[:, c] & rows, c])), not is_number[rows, c].any())
        for c in range(words.shape[1])
    ]
    key_column = max(np.flatnonzero(is_sure.any(axis=0)).tolist(), key=merits.__getitem__)
    first = int(is_sure[:, key_column].argmax())

    header, top, is_repeat = table.header, None, np.zeros(len(words), bool)
    if not header:
        above = [row for row in range(first) if rows[row]]
        top = _header_row(words, is_number, above, first, key_column, [column, asset_column])
    if top is not None:
        header, is_repeat = [list(words[top])], (words == words[top]).all(axis=1)
        rows[:top] = False
    rows &= ~is_repeat & (words != "").any(axis=1)
    _check_widths(table, words, rows & (is_series | is_number).any(axis=1), top)
    table = replace(table, header=header, columns=to_columns(words.tolist()))
    if asset_column is not None:
        key_column = table.find("asset_column", str(asset_column))
    else:
        key_column = _column_of_holdings(table, words[rows & is_series[:, key_column]], key_column)
    names_series, part = is_series[:, key_column], is_repeat.cumsum()
    titles = [_title_above(words, row) for row in np.flatnonzero(is_repeat).tolist()]
    return AssetListing(table, key_column, words, is_number, names_series, part, titles).take(rows)


def _column_of_holdings(table: ParsedTable, words: NDArray[Any], column: int) -> int:
    """Give a column of tickers in place of `column`, if that names a security beside the holding.

    A fund's own ticker, a benchmark or an option's underlying may be the only name that is known.
    Its column is known by its title, or since it tells the rows of `words` apart less well.
    """
    titles = [column_names.key(name) for name in table.names]
    if titles[column] in TITLES_OF_NAMES:
        return column
    if re.search("underl|bench|index|proxy", titles[column]):
        of_names = [titles.index(title) for title in TITLES_OF_NAMES if title in titles]
        return [*of_names, column][0]
    tickers = [c for c, title in enumerate(titles) if title.endswith(("ticker", "symbol"))]
    return max([column, *tickers], key=lambda c: len(set(words[:, c]) - {""}))


def _title_above(words: NDArray[Any], header: int) -> str:
    """Join the rows above a header that have just one or two cells."""
    is_wide = (words[:header] != "").sum(axis=1) >= min(3, (words[header] != "").sum())
    return " ".join(words[np.flatnonzero(is_wide).max(initial=-1) + 1 : header].ravel())


def _rows_of_one_table(
    table: ParsedTable, words: NDArray[Any], is_number: Bools, is_sure: Bools, which: int | None
) -> Bools:
    """Mark the rows of one table, where another follows it, as trades may follow positions.

    `is_sure` marks the cells that surely name a series. A table with none of them does not count.
    A table begins at a header that names tickers, or at any row of three or more words that stands
    apart from the series above it, and over a row with numbers.
    """
    starts, header = [0], None
    filled, has_numbers = (words != "").sum(axis=1), np.asarray(is_number.any(axis=1))
    may_be_header = ~has_numbers & ~is_sure.any(axis=1) & (filled > 1)
    # Row i stands below a blank line or a title, and is as wide as the numbers in row i + 1.
    stands_apart = np.r_[False, (filled[:-1] <= 1) | (np.diff(table.lines) > 1)]
    heads_numbers = np.r_[has_numbers[1:] & (filled[:-1] >= filled[1:].clip(3)), False]
    may_begin_another = stands_apart & heads_numbers & (is_sure.any(axis=1).cumsum() > 0)
    for row in np.flatnonzero(may_be_header).tolist():
        # SYM and TIC are also tickers.
        keys = {column_names.key(word) for word in words[row] if len(word) > 3}
        is_first_again = may_begin_another[row] and (words[:row] == words[row]).all(axis=1).any()
        is_header = not keys.isdisjoint(column_names.TICKERS) or (
            may_begin_another[row] and not is_first_again
        )
        if is_header and list(words[row]) != header:
            starts.append(row)
            header = list(words[row])
    ends = [*starts[1:], len(words)]
    spans = [(a, b) for a, b in zip(starts, ends, strict=True) if is_sure[a:b].any()]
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
    elif end < len(words) and not is_sure[end:].any():
        warn(
            f"{table.source}: left out the table from line {table.lines[end]}, which names none of "
            f"the series and has other columns ({listed(filter(None, words[end]))})"
        )
    return (np.arange(len(words)) >= start) & (np.arange(len(words)) < end)


def _header_row(
    words: NDArray[Any],
    is_number: Bools,
    above: list[int],
    first: int,
    key_column: int,
    wanted: list[str | None],
) -> int | None:
    """Choose the header, if any, among the rows `above` the `first` that names a series.

    `wanted` are names that the caller expects in the header.
    """
    filled = (words != "").sum(axis=1)
    has_numbers = bool(np.delete(is_number[first], key_column).any())

    def merit(row: int) -> tuple[bool, bool, int, int]:
        is_wide = filled[row] > 1 or filled[first] == 1
        cells = list(words[row])
        of_names = is_wide and column_names.key(cells[key_column]) in TITLES_OF_NAMES
        has_wanted = any(column_names.find(cells, str(name)) is not None for name in wanted if name)
        width = 0 if is_number[row].any() else min(filled[row], filled[first])
        # Where there are no numbers, rows of unknown series look like a header.
        return of_names, has_wanted and is_wide, width, row if has_numbers else -row

    best = max(above, key=merit, default=None)
    if best is None:
        return None
    of_names, has_wanted, width, _ = merit(best)
    return best if of_names or has_wanted or width > 1 else None


def _check_widths(table: ParsedTable, words: NDArray[Any], rows: Bools, top: int | None) -> None:
    """Refuse any of `rows` with more fields than the header in row `top`: its cells slipped."""
    if table.widths is None or not rows.any():
        return
    expected = np.bincount(table.widths[rows]).argmax() if top is None else table.widths[top]
    is_too_long = rows & (words[:, expected:] != "").any(axis=1)
    if is_too_long.any():
        row = is_too_long.argmax()
        raise TailgridError(
            f"{table.source}, line {table.lines[row]}: {table.widths[row]} fields where {expected} "
            "are expected; quote names and numbers that hold the separator"
        )
