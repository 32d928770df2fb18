"""Choosing the columns of values, and naming the series that each one holds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.io.tables.cells import Kind
from tailgrid.io.tables.keys import Keys
from tailgrid.io.tables.numbers import parse_numbers
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.table import ParsedTable
from tailgrid.io.text import names
from tailgrid.io.text.numbers import CURRENCY
from tailgrid.io.text.strings import MISSING, matches, tidy


@dataclass(frozen=True)
class Choice:
    """The columns to read, a name for each, and the field that they hold if it is known."""

    columns: list[int]
    assets: list[str]
    field: str | None = None


def choose_columns(table: ParsedTable, keys: Keys, options: ReadOptions) -> Choice:
    """Decide whether the columns are series or fields, and pick accordingly."""
    if options.columns:
        columns = table.find_all(options.columns)
        return Choice(columns, _series_names(table, columns))
    free = [
        c
        for c, name in enumerate(table.names)
        if c not in keys.used and not (_is_nameless(table, name) and _is_empty(table, c))
    ]
    numeric = [c for c in free if table.kinds[c] != Kind.TEXT]
    if not numeric:
        raise TailgridError(
            f"{table.source}: none of the columns {listed(table.names, 20)} holds values; name "
            "some with columns=NAME"
        )
    if not options.wide:
        if choice := _by_field(table, free, keys, options) or _by_compound(table, numeric, options):
            return choice
        if options.field is not None:
            raise no_such_field(table.source, options.field, [table.names[c] for c in free])
        companions = _companions([table.names[c] for c in numeric])
        rest = [c for i, c in enumerate(numeric) if i not in companions]
        if keys.dates and _look_like_fields(table, rest, options):
            raise which_field(table.source, [table.names[c] for c in numeric], may_be_wide=True)

    assets = _series_names(table, numeric)
    bar = set() if options.wide else {*names.bar_parts(assets), *_companions(assets)}
    if left_out := sorted(set(free) - set(numeric)) + [numeric[i] for i in sorted(bar)]:
        warn(
            f"{table.source}: left out {counted(len(left_out), 'column')} of text, volumes or "
            f"daily ranges: {listed(table.names[c] for c in left_out)}"
        )
    if not table.header:
        if len(numeric) == 1:
            return Choice(numeric, [table.name])
        warn(
            f"{table.source}: no header was found, so the series are named by position; if a "
            f"line holds names, pass its number, as in header={table.lines[0]}"
        )
    kept = [i for i in range(len(numeric)) if i not in bar]
    return Choice([numeric[i] for i in kept], [assets[i] for i in kept])


def _is_nameless(table: ParsedTable, name: str) -> bool:
    return not table.header or names.is_unnamed(name)


def _is_empty(table: ParsedTable, column: int) -> bool:
    return table.kinds[column] == Kind.MISSING and _count_missing(table, column) == len(table.lines)


def _count_missing(table: ParsedTable, column: int) -> int:
    return int(matches(tidy(table.columns[column]), MISSING).sum())


def _spread_right(row: Sequence[str]) -> list[str]:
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
        return len({row[c] for c in columns} - {""}), any(map(names.is_date_name, row))

    row = max(table.header, key=merit)
    assets = [row[c] for c in columns]
    if "" in assets:
        raise TailgridError(
            f"{table.source}: column {columns[assets.index('')] + 1} holds values but has no "
            "name; name it, or choose the series with columns=NAME"
        )
    if len(set(assets)) < len(assets):
        stacks = {tuple(_spread_right(r)[c] for r in table.header) for c in columns}
        if len(stacks) == len(assets):
            levels = [r[c] for r in table.header for c in columns if r[c]]
            raise which_field(table.source, levels, may_be_wide=False)
    return assets


def _companions(assets: list[str]) -> set[int]:
    """Find the likes of ``AAPL High`` or ``AAPL_Volume`` beside a column ``AAPL``."""
    found, known = set(), set(assets)
    for position, name in enumerate(assets):
        split = names.split_compound(name)
        if split and names.key(split[0]) in names.BAR and split[1] in known:
            found.add(position)
    return found


def _by_field(
    table: ParsedTable, free: list[int], keys: Keys, options: ReadOptions
) -> Choice | None:
    """Pick from a table with a header row of fields, or return None if it has no such row."""
    numeric = [c for c in free if table.kinds[c] != Kind.TEXT]
    header = table.header or [table.names]

    def merit(row: list[str]) -> tuple[bool, int]:
        cells = [row[c] for c in free]
        has_wanted = options.field is not None and names.find(cells, options.field) is not None
        return has_wanted, sum(names.field_key(cell) in names.FIELDS for cell in cells)

    row = max([table.names] if len(header) == 1 else header[::-1], key=merit)
    if not any(merit(row)):
        row = table.names
    others = [other for other in header if other is not row and len(header) > 1]
    # Blanks are merged cells only if another row names every column.
    is_merged = any(all(other[c] for c in numeric) for other in others)
    fields = _spread_right(row) if is_merged else row
    # A price column is a candidate even if it is full of text, so that the text gets reported.
    columns = [
        c
        for c in free
        if table.kinds[c] != Kind.TEXT or options.field or names.field_key(row[c]) in names.PRICES
    ]
    cells = [fields[c] for c in columns]
    if options.field is not None:
        if names.find(cells, options.field) is None and keys.asset is None:
            return None
    elif keys.asset is None and not _are_fields(table, cells):
        return None

    field = _pick(table, columns, cells, options.field)
    chosen = [c for c in columns if fields[c] == field]
    if keys.asset is not None:
        if len(chosen) > 1:
            raise TailgridError(f"{table.source}: two columns are named {field!r}; rename one")
        return Choice(chosen, [""], field)
    if len(set(cells)) == len(cells) or (len(chosen) == 1 and not others):
        if options.field is None:
            _note_other_series(table, field, [c for c in numeric if c not in chosen])
        return Choice(chosen, [_lone_name(table, others, numeric)], field)
    for other in sorted(others, key=_names_tickers)[::-1]:
        assets = _spread_right(other)
        if len({assets[c] for c in chosen} - {""}) == len(chosen):
            _note_absent(table, field, [assets[c] for c in numeric], [assets[c] for c in chosen])
            return Choice(chosen, [assets[c] for c in chosen], field)
    raise TailgridError(
        f"{table.source}: {len(chosen)} columns are named {field!r}, and no row names their "
        "series; add a row of tickers above them"
    )


def _are_fields(table: ParsedTable, cells: list[str]) -> bool:
    reduced = [names.field_key(cell) for cell in cells]
    known = [key for key in reduced if key in names.FIELDS]
    if len(set(reduced)) == 1 and reduced[0] in names.GENERIC:
        return True
    if any(key in names.PRICES for key in reduced):
        # NAV has been a ticker, and a table of tickers can have a stray Close.
        unknown = [cell for cell in cells if names.field_key(cell) not in names.FIELDS]
        tickers = all(map(names.is_ticker_like, unknown)) and "high" not in map(
            names.BAR.get, known
        )
        if len(unknown) > 30 or (len(unknown) > 1 and (len(known) == 1 or tickers)):
            raise which_field(table.source, cells, may_be_wide=True)
        return True
    if {"o", "h", "l", "c"} <= set(cells) and len(cells) < 10:
        raise which_field(table.source, cells, may_be_wide=True)
    parts = names.bar_parts(cells)
    if len(set(parts.values())) > 1 or len(parts) == len(cells) or set(known) & set(names.FOREIGN):
        raise which_field(table.source, cells, may_be_wide=True)
    return False


def _pick(table: ParsedTable, columns: list[int], fields: list[str], wanted: str | None) -> str:
    """Choose the wanted field, else the best price that is not empty, else the only field."""
    if wanted is not None:
        if (position := names.find(fields, wanted)) is None:
            raise no_such_field(table.source, wanted, fields)
        return fields[position]
    filled = [f for c, f in zip(columns, fields, strict=True) if not _is_empty(table, c)] or fields
    if prices := [field for field in filled if names.field_key(field) in names.PRICES]:
        best, *others = sorted(set(prices), key=lambda f: (names.price_rank(f), fields.index(f)))
        if others:
            _note_fuller(table, dict(zip(columns, fields, strict=True)), best, others[0])
        pairs = zip(columns, fields, strict=True)
        note_better_fields(table.source, best, (f for c, f in pairs if not _is_idle(table, c, f)))
        return best
    if len(set(fields)) == 1 and names.field_key(fields[0]) not in names.BAR:
        return fields[0]
    rest = {field for field in fields if names.field_key(field) not in names.BAR}
    if len(rest) == 1 and names.key(min(rest)) in names.GENERIC:
        return min(rest)
    raise which_field(table.source, fields, may_be_wide=False)


def _is_idle(table: ParsedTable, column: int, field: str) -> bool:
    """Whether a column is an adjustment factor that never changes, and so adjusts nothing."""
    return names.is_adjustment(field) and len(table.columns[column].drop_null().unique()) < 2


def note_better_fields(source: str, taken: str, fields: Iterable[str]) -> None:
    """Warn if a raw price was taken beside a return, an adjusted price or an adjustment factor."""
    if names.is_adjusted(taken):
        return
    others = [field for field in dict.fromkeys(fields) if field != taken]
    problem = f"{source}: took {taken!r}, in which a split may look like a crash"
    if returns := [field for field in others if names.is_return(field)]:
        warn(
            f"{problem}, and left out {listed(returns)}; to use returns as they are, pass "
            f"field={returns[0]!r}, and in the command --kind returns"
        )
    elif factors := [field for field in others if names.is_adjustment(field)]:
        warn(
            f"{problem}, and left out {listed(factors)}; choose an adjusted price with field=NAME, "
            "or apply the factor to the prices first"
        )


def _note_other_series(table: ParsedTable, taken: str, others: list[int]) -> None:
    """Warn of columns beside a series' price that may be series themselves, as a benchmark is."""
    titles = (table.names[c] for c in others if table.kinds[c] == Kind.NUMBER)
    tests = (names.is_of_the_same_series, names.is_return, names.is_adjustment)
    if unknown := [title for title in titles if not any(test(title) for test in tests)]:
        warn(
            f"{table.source}: took {taken!r} and left out {listed(unknown)}; if those are series "
            f"too, pass layout='wide', and if not, field={taken!r}"
        )


def _note_fuller(table: ParsedTable, fields: dict[int, str], taken: str, other: str) -> None:
    """Warn if the preferred price is missing in many rows that have the next one."""
    ours, theirs = (
        sum(len(table.lines) - _count_missing(table, c) for c in fields if fields[c] == field)
        for field in (taken, other)
    )
    if ours < 0.9 * theirs:
        warn(
            f"{table.source}: took {taken!r}, which has {counted(ours, 'value')} where {other!r} "
            f"has {theirs:,}; choose with field={taken!r} or field={other!r}"
        )


def _names_tickers(row: list[str]) -> bool:
    return names.key(row[0]) in (*names.TICKERS, "security")


def _lone_name(table: ParsedTable, others: list[list[str]], columns: list[int]) -> str:
    """Name a single series from a header row that repeats its ticker, else after the file."""
    for row in others:
        name, *rest = {row[c] for c in columns} - {""} or {""}
        is_ticker = names.is_ticker_like(name) and not re.fullmatch(CURRENCY, name)
        if name and not rest and (_names_tickers(row) or (is_ticker and not row[0])):
            return name
    return table.name


def _by_compound(table: ParsedTable, numeric: list[int], options: ReadOptions) -> Choice | None:
    """Pick from columns with names like ``AAPL.Close``, or return None if they are not such."""
    splits = {c: s for c in numeric if (s := names.split_compound(table.names[c], options.field))}
    fields = [field for field, _ in splits.values()]
    reduced = set(map(names.key, fields))
    if options.field is not None:
        if names.find(fields, options.field) is None:
            return None
    elif len(splits) * 2 < len(numeric):
        return None
    elif len(reduced) <= 2 and reduced.isdisjoint(names.PRICES):
        # "AAPL Volume" is a field of a ticker, where "Low Vol" and LOW.US are names.
        are_bars = (
            names.key(part) in names.BAR and part not in ("LOW", "OPEN") and names.is_ticker_like(s)
            for part, s in splits.values()
        )
        if len(splits) < len(numeric) or not all(are_bars):
            return None
    field = _pick(table, list(splits), fields, options.field)
    chosen = {c: asset for c, (f, asset) in splits.items() if names.key(f) == names.key(field)}
    every = [splits[c][1] if c in splits else table.names[c] for c in numeric]
    _note_absent(table, field, every, list(chosen.values()))
    return Choice(list(chosen), list(chosen.values()), field)


def _note_absent(table: ParsedTable, field: str, every: list[str], taken: list[str]) -> None:
    if absent := sorted(set(every) - set(taken) - {""}):
        warn(
            f"{table.source}: left out {counted(len(absent), 'series')} with no {field!r}: "
            f"{listed(absent)}; choose another with field=NAME"
        )


def _look_like_fields(table: ParsedTable, columns: list[int], options: ReadOptions) -> bool:
    """Tell from the values whether unknown columns are a day's range, or a price and a volume."""
    tickers = table.header and all(names.is_ticker_like(table.names[c]) for c in columns)
    if tickers or not 2 <= len(columns) <= 16:
        return False
    values = parse_numbers(table, columns, options)[:500]
    positive = np.isfinite(values) & (values > 0)
    usable = positive.mean(axis=0) > 0.5
    values = values[positive[:, usable].all(axis=1)][:, usable]
    if len(values) < 3:
        return False
    below = (values[:, :, None] <= values[:, None, :]).mean(axis=0) > 0.98
    level = np.median(np.log(values), axis=0)
    near = abs(level[:, None] - level) < 0.15
    under = below & ~below.T & near
    for first, second in combinations(range(values.shape[1]), 2):
        # An open and a close cross each other, between a low and a high.
        bounded = (under[first] & under[second]).any() and (
            under[:, first] & under[:, second]
        ).any()
        if bounded and not below[first, second] and not below[second, first]:
            return True
    for inner in range(values.shape[1]):
        for bound in np.flatnonzero(under[inner] | under[:, inner]):
            touches = (values[:, inner] == values[:, bound]).any()
            if touches and under[inner].any() and under[:, inner].any():
                return True
    moves = np.median(abs(np.diff(np.log(values), axis=0)), axis=0)
    is_volume = (values % 1 == 0).all(axis=0) & (moves > 0.1) & (level > np.log(1000))
    return bool(is_volume.any() and (moves < 0.04).any())


def which_field(source: str, fields: Sequence[str], may_be_wide: bool) -> TailgridError:
    """Give the error that asks for a field."""
    wide = ", or take every column as a series with layout='wide'" if may_be_wide else ""
    return TailgridError(
        f"{source}: cannot tell which of {listed(dict.fromkeys(fields), 20)} holds the values; "
        f"name it with field=NAME{wide}"
    )


def no_such_field(source: str, wanted: str, fields: Sequence[str]) -> TailgridError:
    """Give the error for a field that is not there."""
    return TailgridError(
        f"{source}: field={wanted!r} is not among {listed(dict.fromkeys(fields), 20)}"
    )
