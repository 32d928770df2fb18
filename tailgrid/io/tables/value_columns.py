"""Choose the columns of values, and name the series that each one holds.

The columns may be series (``AAPL``, ``XOM``), fields of one series (``Open``, ``Close``) or both,
in two header rows or in names like ``AAPL.Close``. Of several fields one is taken.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.io.tables.index_columns import IndexColumns
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import CellKind, ParsedTable, count_missing
from tailgrid.io.tables.values import parse_numbers
from tailgrid.io.text import column_names
from tailgrid.io.text.numbers import CURRENCY


@dataclass(frozen=True)
class ValueColumns:
    """The columns to read, a name for each, and the field that they hold if it is known."""

    columns: list[int]
    assets: list[str]
    field: str | None = None


def choose_value_columns(
    table: ParsedTable, index: IndexColumns, options: ReadOptions
) -> ValueColumns:
    """Decide whether the columns are series or fields, and pick accordingly."""
    if options.columns:
        columns = table.find_all(options.columns)
        return ValueColumns(columns, _series_names(table, columns))
    free = [
        c
        for c, name in enumerate(table.names)
        if c not in index.used and not (_is_nameless(table, name) and _is_empty(table, c))
    ]
    numeric = [c for c in free if table.kinds[c] != CellKind.TEXT]
    if not numeric:
        raise TailgridError(
            f"{table.source}: none of the columns {listed(table.names, 20)} holds values; name "
            "some with columns=NAME"
        )
    if not options.wide:
        if chosen := _from_row_of_fields(table, free, index, options):
            return chosen
        if chosen := _from_compound_names(table, numeric, options):
            return chosen
        if options.field is not None:
            raise no_such_field_error(table.source, options.field, [table.names[c] for c in free])
        titles = [table.names[c] for c in numeric]
        companions = _bar_parts_of_series(titles)
        rest = [c for i, c in enumerate(numeric) if i not in companions]
        if index.dates and _values_look_like_fields(table, rest, options):
            raise which_field_error(table.source, titles, may_be_wide=True)

    # The columns are series, but for any that is an open, a high, a low or a volume.
    assets = _series_names(table, numeric)
    bar: set[int] = set()
    if not options.wide:
        bar = {*column_names.bar_parts(assets), *_bar_parts_of_series(assets)}
    if left_out := sorted(set(free) - set(numeric)) + [numeric[i] for i in sorted(bar)]:
        warn(
            f"{table.source}: left out {counted(len(left_out), 'column')} of text, volumes or "
            f"daily ranges: {listed(table.names[c] for c in left_out)}",
            concerns=(table.names[c] for c in left_out),
        )
    if not table.header:
        if len(numeric) == 1:
            return ValueColumns(numeric, [table.name])
        warn(
            f"{table.source}: no header was found, so the series are named by position; if a "
            f"line holds names, pass its number, as in header={table.lines[0]}"
        )
    kept = [i for i in range(len(numeric)) if i not in bar]
    return ValueColumns([numeric[i] for i in kept], [assets[i] for i in kept])


def _is_nameless(table: ParsedTable, name: str) -> bool:
    return not table.header or column_names.is_unnamed(name)


def _is_empty(table: ParsedTable, column: int) -> bool:
    looks_empty = table.kinds[column] == CellKind.MISSING
    return looks_empty and count_missing(table.columns[column]) == len(table.lines)


def _fill_merged(row: Sequence[str]) -> list[str]:
    """Fill the blanks that merged cells leave."""
    filled = list(row)
    for position in range(1, len(filled)):
        filled[position] = filled[position] or filled[position - 1]
    return filled


def _series_names(table: ParsedTable, columns: list[int]) -> list[str]:
    """Take the names from the header row that tells the columns apart best."""
    if not table.header:
        return [table.names[c] for c in columns]

    def merit(row: list[str]) -> tuple[int, bool]:
        return len({row[c] for c in columns} - {""}), any(map(column_names.is_date_name, row))

    row = max(table.header, key=merit)
    assets = [row[c] for c in columns]
    if "" in assets:
        raise TailgridError(
            f"{table.source}: column {columns[assets.index('')] + 1} holds values but has no "
            "name; name it, or choose the series with columns=NAME"
        )
    if len(set(assets)) < len(assets):
        stacks = {tuple(_fill_merged(r)[c] for r in table.header) for c in columns}
        if len(stacks) == len(assets):
            levels = [r[c] for r in table.header for c in columns if r[c]]
            raise which_field_error(table.source, levels, may_be_wide=False)
    return assets


def _bar_parts_of_series(assets: list[str]) -> set[int]:
    """Give the positions of the likes of ``AAPL High`` or ``AAPL_Volume`` beside ``AAPL``."""
    found, known = set(), set(assets)
    for position, name in enumerate(assets):
        split = column_names.split_compound(name)
        if split and column_names.key(split[0]) in column_names.BAR and split[1] in known:
            found.add(position)
    return found


def _from_row_of_fields(
    table: ParsedTable, free: list[int], index: IndexColumns, options: ReadOptions
) -> ValueColumns | None:
    """Pick one field from a header that has a row of fields, or give None if it has no such row.

    `free` are the columns that are not index columns.
    """
    numeric = [c for c in free if table.kinds[c] != CellKind.TEXT]
    header = table.header or [table.names]

    def merit(row: list[str]) -> tuple[bool, int]:
        cells = [row[c] for c in free]
        position = None if options.field is None else column_names.find(cells, options.field)
        return position is not None, sum(map(column_names.is_field, cells))

    row = max([table.names] if len(header) == 1 else header[::-1], key=merit)
    if not any(merit(row)):
        row = table.names
    others = [other for other in header if other is not row and len(header) > 1]
    # Blanks are merged cells only if another row names every column.
    is_merged = any(all(other[c] for c in numeric) for other in others)
    fields = _fill_merged(row) if is_merged else row
    # A price column is a candidate even if it is full of text, so that the text gets reported.
    columns = [
        c
        for c in free
        if table.kinds[c] != CellKind.TEXT or options.field or column_names.is_price(row[c])
    ]
    cells = [fields[c] for c in columns]
    if options.field is not None:
        if column_names.find(cells, options.field) is None and index.asset is None:
            return None
    elif index.asset is None and not _names_are_fields(table, cells):
        return None

    field = _pick_field(table, columns, cells, options.field)
    chosen = [c for c in columns if fields[c] == field]
    if index.asset is not None:
        if len(chosen) > 1:
            raise TailgridError(f"{table.source}: two columns are named {field!r}; rename one")
        return ValueColumns(chosen, [""], field)
    if len(set(cells)) == len(cells) or (len(chosen) == 1 and not others):
        if options.field is None:
            _warn_of_other_series(table, field, [c for c in numeric if c not in chosen])
        return ValueColumns(chosen, [_name_of_only_series(table, others, numeric)], field)
    for other in sorted(others, key=_is_row_of_tickers)[::-1]:
        assets = _fill_merged(other)
        taken = [assets[c] for c in chosen]
        if len(set(taken) - {""}) == len(chosen):
            _warn_of_series_without_field(table, field, [assets[c] for c in numeric], taken)
            return ValueColumns(chosen, taken, field)
    raise TailgridError(
        f"{table.source}: {len(chosen)} columns are named {field!r}, and no row names their "
        "series; add a row of tickers above them"
    )


def _names_are_fields(table: ParsedTable, cells: list[str]) -> bool:
    """Whether the names of columns are fields and not series. If in doubt, raise an error."""
    reduced = [column_names.field_key(cell) for cell in cells]
    known = [key for key in reduced if key in column_names.FIELDS]
    if len(set(reduced)) == 1 and reduced[0] in column_names.GENERIC:
        return True
    if any(key in column_names.PRICES for key in reduced):
        # NAV has been a ticker, and a table of tickers can have a stray Close.
        unknown = [cell for cell in cells if not column_names.is_field(cell)]
        has_high = "high" in map(column_names.BAR.get, known)
        are_tickers = all(map(column_names.is_ticker_like, unknown)) and not has_high
        if len(unknown) > 30 or (len(unknown) > 1 and (len(known) == 1 or are_tickers)):
            raise which_field_error(table.source, cells, may_be_wide=True)
        return True
    if {"o", "h", "l", "c"} <= set(cells) and len(cells) < 10:
        raise which_field_error(table.source, cells, may_be_wide=True)
    parts = column_names.bar_parts(cells)
    has_foreign = not set(known).isdisjoint(column_names.FOREIGN)
    if len(set(parts.values())) > 1 or len(parts) == len(cells) or has_foreign:
        raise which_field_error(table.source, cells, may_be_wide=True)
    return False


def _pick_field(
    table: ParsedTable, columns: list[int], fields: list[str], wanted: str | None
) -> str:
    """Choose the wanted field, else the best price that is not empty, else the only field."""
    if wanted is not None:
        if (position := column_names.find(fields, wanted)) is None:
            raise no_such_field_error(table.source, wanted, fields)
        return fields[position]
    filled = [f for c, f in zip(columns, fields, strict=True) if not _is_empty(table, c)] or fields
    if prices := [field for field in filled if column_names.is_price(field)]:
        ranks = {f: (column_names.price_rank(f), fields.index(f)) for f in prices}
        best, *others = sorted(ranks, key=ranks.__getitem__)
        by_column = dict(zip(columns, fields, strict=True))
        if others:
            _warn_of_fuller_field(table, by_column, best, others[0])
        useful = (f for c, f in by_column.items() if not _is_constant_factor(table, c, f))
        warn_of_better_fields(table.source, best, useful)
        return best
    if len(set(fields)) == 1 and column_names.field_key(fields[0]) not in column_names.BAR:
        return fields[0]
    rest = {field for field in fields if column_names.field_key(field) not in column_names.BAR}
    if len(rest) == 1 and column_names.key(min(rest)) in column_names.GENERIC:
        return min(rest)
    raise which_field_error(table.source, fields, may_be_wide=False)


def _is_constant_factor(table: ParsedTable, column: int, field: str) -> bool:
    """Whether a column is an adjustment factor that never changes, and so adjusts nothing."""
    return column_names.is_adjustment(field) and len(table.columns[column].drop_null().unique()) < 2


def warn_of_better_fields(source: str, taken: str, fields: Iterable[str]) -> None:
    """Warn if a raw price was taken beside a return, an adjusted price or an adjustment factor."""
    if column_names.is_adjusted(taken):
        return
    others = [field for field in dict.fromkeys(fields) if field != taken]
    problem = f"{source}: took {taken!r}, in which a split may look like a crash"
    if returns := [field for field in others if column_names.is_return(field)]:
        warn(
            f"{problem}, and left out {listed(returns)}; to use returns as they are, pass "
            f"field={returns[0]!r}, and in the command --kind returns"
        )
    elif factors := [field for field in others if column_names.is_adjustment(field)]:
        warn(
            f"{problem}, and left out {listed(factors)}; choose an adjusted price with field=NAME, "
            "or apply the factor to the prices first"
        )


def _warn_of_other_series(table: ParsedTable, taken: str, others: list[int]) -> None:
    """Warn of columns beside a series' price that may be series themselves, as a benchmark is."""
    titles = (table.names[c] for c in others if table.kinds[c] == CellKind.NUMBER)
    tests = (column_names.is_field_like, column_names.is_return, column_names.is_adjustment)
    if unknown := [title for title in titles if not any(test(title) for test in tests)]:
        warn(
            f"{table.source}: took {taken!r} and left out {listed(unknown)}; if those are series "
            f"too, pass layout='wide', and if not, field={taken!r}"
        )


def _warn_of_fuller_field(
    table: ParsedTable, fields: dict[int, str], taken: str, other: str
) -> None:
    """Warn if the preferred price is missing in many rows that have the next one."""
    ours, theirs = (
        sum(
            len(table.lines) - count_missing(table.columns[c]) for c in fields if fields[c] == field
        )
        for field in (taken, other)
    )
    if ours < 0.9 * theirs:
        warn(
            f"{table.source}: took {taken!r}, which has {counted(ours, 'value')} where {other!r} "
            f"has {theirs:,}; choose with field={taken!r} or field={other!r}"
        )


def _is_row_of_tickers(row: list[str]) -> bool:
    return column_names.key(row[0]) in (*column_names.TICKERS, "security")


def _name_of_only_series(table: ParsedTable, others: list[list[str]], columns: list[int]) -> str:
    """Name a single series from a header row that repeats its ticker, else after the file."""
    for row in others:
        name, *rest = {row[c] for c in columns} - {""} or {""}
        is_ticker = column_names.is_ticker_like(name) and not re.fullmatch(CURRENCY, name)
        if name and not rest and (_is_row_of_tickers(row) or (is_ticker and not row[0])):
            return name
    return table.name


def _from_compound_names(
    table: ParsedTable, numeric: list[int], options: ReadOptions
) -> ValueColumns | None:
    """Pick from columns with names like ``AAPL.Close``, or return None if they are not such."""
    found = column_names.split_compounds([table.names[c] for c in numeric], options.field)
    splits = {numeric[position]: split for position, split in found.items()}
    fields = [field for field, _ in splits.values()]
    reduced = set(map(column_names.key, fields))
    is_datastream = any(column_names.is_datastream(table.names[c]) for c in splits)
    has_several = is_datastream and len({series for _, series in splits.values()}) < len(splits)
    wanted = options.field or (_datastream_price(fields) if has_several else None)
    if options.field is not None:
        if column_names.find(fields, options.field) is None:
            return None
    elif len(splits) * 2 < len(numeric):
        return None
    elif not has_several and len(reduced) <= 2 and reduced.isdisjoint(column_names.PRICES):
        # "AAPL Volume" is a field of a ticker, where "Low Vol" and LOW.US are names.
        are_bars = (
            column_names.key(part) in column_names.BAR
            and part not in ("LOW", "OPEN")
            and column_names.is_ticker_like(s)
            for part, s in splits.values()
        )
        if len(splits) < len(numeric) or not all(are_bars):
            return None
    field = _pick_field(table, list(splits), fields, wanted)
    key = column_names.key(field)
    chosen = {c: asset for c, (f, asset) in splits.items() if column_names.key(f) == key}
    every = [splits[c][1] if c in splits else table.names[c] for c in numeric]
    _warn_of_series_without_field(table, field, every, list(chosen.values()))
    return ValueColumns(list(chosen), list(chosen.values()), field)


def _datastream_price(fields: list[str]) -> str | None:
    """Pick the best of Datastream's prices among those that the most series have."""
    n_series = Counter(f for f in fields if column_names.key(f) in column_names.DATASTREAM_PRICES)

    def merit(field: str) -> tuple[int, int]:
        return n_series[field], -column_names.DATASTREAM_PRICES.index(column_names.key(field))

    return max(n_series, key=merit, default=None)


def _warn_of_series_without_field(
    table: ParsedTable, field: str, every: list[str], taken: list[str]
) -> None:
    if absent := sorted(set(every) - set(taken) - {""}):
        warn(
            f"{table.source}: left out {counted(len(absent), 'series')} with no {field!r}: "
            f"{listed(absent)}; choose another with field=NAME, or the very columns with "
            "columns=NAME,NAME",
            concerns=absent,
        )


def _values_look_like_fields(table: ParsedTable, columns: list[int], options: ReadOptions) -> bool:
    """Tell from the values whether unknown columns are a day's range, or a price and a volume."""
    tickers = table.header and all(column_names.is_ticker_like(table.names[c]) for c in columns)
    if tickers or not 2 <= len(columns) <= 16:
        return False
    values = parse_numbers(table, columns, options)[:500]
    positive = np.isfinite(values) & (values > 0)
    usable = positive.mean(axis=0) > 0.5
    values = values[positive[:, usable].all(axis=1)][:, usable]
    if len(values) < 3:
        return False
    level = np.median(np.log(values), axis=0)
    if _has_low_and_high(values, level):
        return True
    moves = np.median(abs(np.diff(np.log(values), axis=0)), axis=0)
    is_volume = (values % 1 == 0).all(axis=0) & (moves > 0.1) & (level > np.log(1000))
    return bool(is_volume.any() and (moves < 0.04).any())


def _has_low_and_high(values: Floats, level: Floats) -> bool:
    """Whether some columns of `values` (row, column) are a day's low and high around others.

    `level` is the median logarithm of each column.
    """
    # below[i, j]: i hardly ever exceeds j. under[i, j]: also, j is above i but of its size.
    below = (values[:, :, None] <= values[:, None, :]).mean(axis=0) > 0.98
    under = below & ~below.T & (abs(level[:, None] - level) < 0.15)
    for first, second in combinations(range(values.shape[1]), 2):
        # An open and a close cross each other, between a low and a high.
        share_high = (under[first] & under[second]).any()
        share_low = (under[:, first] & under[:, second]).any()
        if share_high and share_low and not below[first, second] and not below[second, first]:
            return True
    for inner in range(values.shape[1]):
        # A close between a low and a high is sometimes one of them, which a yield curve is not.
        for bound in np.flatnonzero(under[inner] | under[:, inner]):
            touches = (values[:, inner] == values[:, bound]).any()
            if touches and under[inner].any() and under[:, inner].any():
                return True
    return False


def which_field_error(source: str, fields: Sequence[str], may_be_wide: bool) -> TailgridError:
    """Give the error that asks for a field."""
    wide = ", or take every column as a series with layout='wide'" if may_be_wide else ""
    return TailgridError(
        f"{source}: cannot tell which of {listed(dict.fromkeys(fields), 20)} holds the values; "
        f"name it with field=NAME{wide}"
    )


def no_such_field_error(source: str, wanted: str, fields: Sequence[str]) -> TailgridError:
    """Give the error for a field that is not there."""
    return TailgridError(
        f"{source}: field={wanted!r} is not among {listed(dict.fromkeys(fields), 20)}"
    )
