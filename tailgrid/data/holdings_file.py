"""A book of holdings in a text, Excel or Parquet file."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.data import names
from tailgrid.data.locations import PathLike
from tailgrid.data.messages import listed, warn
from tailgrid.data.names import loosely
from tailgrid.data.numbers import CURRENCY
from tailgrid.data.strings import matches, tidy
from tailgrid.data.tables import cells, read_cells
from tailgrid.data.tables.numbers import parse_numbers
from tailgrid.data.tables.options import ReadOptions
from tailgrid.data.tables.sheets import to_columns
from tailgrid.data.tables.table import ParsedTable

_PERCENT = re.compile(r"(?i)%|percent|\bpct|pct\b")
_WEIGHT = re.compile(
    r"(?i)weight|allocation|%\s*of\b|percent\w* of|^\W*(wg?t|pct|percent\w*|%)\W*$"
)
_MARKET_VALUE = re.compile(r"(?i)(market|mkt|current)\W*_?val")
_AMOUNT = re.compile(r"(?i)value|amount|notional|exposure")
_NO_WEIGHT = re.compile(r"(?i)\b(shares|quantity|qty|units|price|close|last)\b")
_TOTAL = re.compile(r"(?i)(grand |portfolio |account )?(totals?|sum)\b.*")
_SIDES = {"long": 1, "buy": 1, "short": -1, "sell": -1, "sellshort": -1, "shortsell": -1}
_SIDE_LETTERS = {"l": 1, "b": 1, "s": -1, "ss": -1}
_SIDE_COLUMNS = ("side", "ls", "longshort", "buysell", "direction", "position")
_NO_SIDE = re.compile(r"(?i)term\b|period|horizon|rating|recommend|consensus")
"""A tax lot is held for a "long" or "short" term, and an analyst says "buy" or "sell"."""
_MOST_LEVERAGE = 4
"""Numbers whose sizes sum to more than this are not fractions of a book."""
_LEAST_PERCENT = 50
"""Weights whose sizes sum to less than this may be mere proportions, such as 2 to 1."""


def read_holdings(
    path: PathLike, labels: pd.Index, *, column: str | None = None, **options: Any
) -> tuple[list[tuple[Hashable, float]], str]:
    """Give each holding's name, as spelled, and its weight; and say how the numbers were taken.

    The names are in the column that holds the most of `labels`. The weights are in `column`, or
    in the only column of numbers, or in the one whose name speaks of weight or else of value.
    `options` are those of `read_table` that concern cells, such as ``decimal``.
    """
    read_options = ReadOptions(**options)
    known = {loosely(str(label)) for label in labels}
    table, key = _body(read_cells(path, read_options), known)
    held = _texts(table.columns[key])
    chosen = _weight_column(table, key, column)
    values: NDArray[np.float64] = np.ones(len(held))
    if chosen is None:
        warn(f"{table.source}: there is no column of weights, so the holdings count equally")
    else:
        values = _numbers(table, chosen, read_options)
    if _ends_with_total(held, values, known):
        held, values = held[:-1], values[:-1]
    for row, name in enumerate(held):
        if not name:
            raise TailgridError(f"{table.where(row, key)}: no name; add the holding's")
        if chosen is not None and not np.isfinite(values[row]):
            raise TailgridError(f"{table.where(row, chosen)}: {name!r} has no weight; add it")
    values = _with_sides(table, values)
    if chosen is None:
        values, unit = values / len(held), "equal weights"
    else:
        values, unit = _as_fractions(values, table, chosen)
    return list(zip(held, values.tolist(), strict=True)), unit


def _texts(column: pa.Array) -> list[str]:
    return [cells.label(cell) for cell in column.cast(pa.string()).to_pylist()]


def _body(table: ParsedTable, known: set[str]) -> tuple[ParsedTable, int]:
    """Find the column of names and the header, and keep just the rows of holdings."""
    # All three are (row, column).
    words = np.array([_texts(column) for column in table.columns], dtype=object).T
    numeric = np.array([cells.kinds(column) == cells.Kind.NUMBER for column in table.columns]).T
    is_series = np.vectorize(lambda word: loosely(word) in known, otypes=[bool])(words)
    if is_series.any():
        key = int(
            np.argmax([len(set(w[hit])) for w, hit in zip(words.T, is_series.T, strict=True)])
        )
    else:
        key = int(((words != "") & ~numeric).sum(axis=0).argmax())
    has_number, is_held = np.delete(numeric, key, axis=1).sum(axis=1) > 0, is_series[:, key]
    # The surest sign of a holding that some row shows.
    signs = (is_held & has_number, is_held, has_number)
    sure = np.flatnonzero(next((sign for sign in signs if sign.any()), is_held))
    if not sure.size:
        raise TailgridError(
            f"{table.source}: found no holdings; give a row for each, with its name as in the "
            "data and its weight"
        )

    top = None if table.header else _header_row(words[: sure[0]], key, has_number, is_held)
    rows: list[int] = []
    notes: list[str] = []
    for row in range(0 if top is None else top + 1, len(words)):
        name, is_between = words[row, key], sure[0] <= row <= sure[-1]
        if is_held[row]:
            rows.append(row)
        elif has_number[row] or (name and (is_between or " " not in name)):
            # It looks like a holding, so it must be refused if it is no known one.
            rows.append(row)
        elif row > sure[0]:
            notes.extend(filter(None, words[row]))
    if notes:
        warn(f"{table.source}: passed over {listed(notes)}, which names no holding")
    if top is not None and table.widths is not None:
        for row in (row for row in rows if any(words[row, table.widths[top] :])):
            raise TailgridError(
                f"{table.source}, line {table.lines[row]}: more fields than the header has; quote "
                "names and numbers that hold the separator"
            )
    header = table.header if top is None else [list(words[top])]
    columns = to_columns(words[rows].tolist())
    return replace(table, header=header, columns=columns, lines=table.lines[rows]), key


def _header_row(above: Any, key: int, has_number: Any, is_held: Any) -> int | None:
    """Choose among the rows `above` the first holding, which may also hold titles."""
    filled = (above != "").sum(axis=1)
    possible = [row for row in reversed(range(len(above))) if filled[row] and not has_number[row]]
    for row in possible:
        of_names = names.key(above[row, key]) in (*names.TICKERS, *names.IDENTIFIERS, "holding")
        of_weights = any(p.search(word) for word in above[row] for p in (_WEIGHT, _AMOUNT))
        if of_names or (of_weights and filled[row] == filled.max() and above.shape[1] > 1):
            return row
    return next((row for row in possible if filled[row] > 1 and not is_held[row]), None)


def _weight_column(table: ParsedTable, key: int, column: str | None) -> int | None:
    if column is not None:
        return table.find("column", column)
    others = [c for c in range(len(table.columns)) if c != key]
    # A column that is named as the weights is taken even if it is no numbers, to say so.
    for pattern in (_WEIGHT, _MARKET_VALUE, _AMOUNT):
        named = [c for c in others if pattern.search(table.names[c])]
        if len(named) == 1:
            return named[0]
        if named:
            others = named
            break
    numeric = [c for c in others if table.kinds[c] == cells.Kind.NUMBER]
    numeric = [c for c in numeric if not names.is_row_label(table.names[c])] or numeric
    if all(_NO_WEIGHT.search(table.names[c].replace("_", " ")) for c in numeric) and numeric:
        raise TailgridError(
            f"{table.source}: {listed(table.names[c] for c in numeric)} gives no weights; add a "
            "column with each holding's weight or value, or name one with column=NAME"
        )
    if len(numeric) > 1:
        raise TailgridError(
            f"{table.source}: cannot tell which of {listed((table.names[c] for c in numeric), 20)} "
            "holds the weights; name it with column=NAME"
        )
    return numeric[0] if numeric else None


def _numbers(table: ParsedTable, column: int, options: ReadOptions) -> NDArray[np.float64]:
    """Read a column, and do not ask what the comma in 12,500 is where no weight depends on it."""
    written = tidy(table.columns[column])
    for row in np.flatnonzero(cells.kinds(written) > cells.Kind.NUMBER)[:1]:
        cell = listed([written[row].as_py()])
        raise TailgridError(f"{table.where(row, column)}: {cell} is not a number; correct it")
    in_thousands = matches(written, r"^[^\d]*[1-9]\d{0,2},\d{3}[^\d%]*$")
    is_money = table.separator == "," and matches(written, CURRENCY).any()
    is_plain = not (options.decimal or _WEIGHT.search(table.names[column]))
    if is_plain and in_thousands.any() and (in_thousands.all() or is_money):
        options = replace(options, decimal=".")
    return parse_numbers(table, [column], options)[:, 0]


def _ends_with_total(held: list[str], values: NDArray[np.float64], known: set[str]) -> bool:
    """Whether the last row is named as a total, or not at all, and does not contradict that."""
    if loosely(held[-1]) in known or (held[-1] and not _TOTAL.fullmatch(held[-1])):
        return False
    return not abs(values[-1] - values[:-1].sum()) > 0.01 * np.abs(values[:-1]).sum()


def _with_sides(table: ParsedTable, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Make the shorts negative, where a column says which they are."""
    found = {c: _shorts(table, c, len(values)) for c in range(len(table.columns))}
    shorts = {table.names[c]: marks for c, marks in found.items() if marks is not None}
    if len({tuple(marks) for marks in shorts.values()}) > 1:
        raise TailgridError(
            f"{table.source}: {listed(shorts)} disagree on which holdings are short; keep just one"
        )
    return np.where(next(iter(shorts.values()), False), -np.abs(values), values)


def _shorts(table: ParsedTable, column: int, n_rows: int) -> list[bool] | None:
    """Mark the rows that a column calls short, or give None if it is no column of sides."""
    name, written = table.names[column], _texts(table.columns[column])[:n_rows]
    is_named = names.key(name) in _SIDE_COLUMNS
    known = _SIDES | _SIDE_LETTERS if is_named else _SIDES
    sides = [known.get(names.key(word)) for word in written]
    unknown = [row for row, word in enumerate(written) if word and not sides[row]]
    if _NO_SIDE.search(name) or not any(sides):
        return None
    is_certain = is_named or {"long", "short"} <= set(map(names.key, written))
    if unknown and not is_certain:
        return None
    for row in unknown[:1]:
        raise TailgridError(
            f"{table.where(row, column)}: {written[row]!r} is neither long nor short; write one "
            "of those, or remove the column and give shorts a minus sign"
        )
    if -1 in sides and not is_certain:
        word = written[sides.index(-1)]
        warn(f"{table.source}: took {word!r} in {name!r} for a short; if not, remove that column")
    return [side == -1 for side in sides]


def _as_fractions(
    values: NDArray[np.float64], table: ParsedTable, column: int
) -> tuple[NDArray[np.float64], str]:
    """Turn percentages or amounts into fractions of the book, and say which they were."""
    marked = np.array(["%" in word for word in _texts(table.columns[column])])[: len(values)]
    if marked.any():
        for row in np.flatnonzero(~marked & (values != 0))[:1]:
            raise TailgridError(f"{table.where(row, column)}: the others have a %; add it here too")
        return values, "percentages"
    net, gross = values.sum(), np.abs(values).sum()
    in_percent = bool(_PERCENT.search(table.names[column]))
    # A spreadsheet stores 40% as 0.4, whatever its column is called.
    small = gross <= (1 if in_percent else _MOST_LEVERAGE) and (values % 1).any()
    if small or not gross or (np.isclose(net, 1, atol=0.02) and gross < 100):
        return values, "fractions"
    name = table.names[column]
    # Weights need not sum to 100: the rest of a book may be cash, or it may borrow.
    of_book = bool(_WEIGHT.search(name)) and _LEAST_PERCENT <= gross <= 100 * _MOST_LEVERAGE
    if in_percent or of_book or (np.isclose(net, 100, atol=2) and not _AMOUNT.search(name)):
        return values / 100, "percentages"
    # A book whose shorts offset much of its longs has no net value worth dividing by.
    if net >= gross / 2:
        return values / net, "amounts, over their sum"
    return values / gross, "amounts, over the sum of their sizes"
