"""Finding the columns that say where a row belongs: its date, its series or its label."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import listed, warn
from tailgrid.io.tables.cells import Kind, labels
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.table import ParsedTable
from tailgrid.io.text import names
from tailgrid.io.text.dates import DIGITS, are_valid, number_form, sure_number_form
from tailgrid.io.text.spellings import CLOCK
from tailgrid.io.text.strings import matches, tidy

_CALENDAR = {"year": 2261, "quarter": 4, "month": 12, "week": 53, "day": 31, "weekday": 7}


@dataclass
class Keys:
    """The columns of a table that hold no values."""

    # The cells of each column of dates. There are several where each series has its own.
    dates: dict[int, pa.Array] = field(default_factory=dict)
    asset: int | None = None
    row_label: int | None = None
    used: set[int] = field(default_factory=set)


def find_keys(table: ParsedTable, options: ReadOptions) -> Keys:
    """Find the date, asset and row label columns."""
    keys = Keys()
    keys.used = {c for c, kind in enumerate(table.kinds) if kind in (Kind.DATE, Kind.CLOCK)}
    dates = _date_columns(table, options)
    keys.used.update(dates)
    parts = _calendar_parts(table) if dates else {}
    keys.used.update(parts.values())
    if options.layout != "undated":
        keys.dates = {column: table.columns[column] for column in dates}
    if len(keys.dates) == 1:
        keys.dates[dates[0]] = _complete(table, dates[0], parts, keys.used)
    if not options.wide:
        keys.asset = _asset_column(table, keys, options)
    if keys.asset is not None:
        keys.used.add(keys.asset)
    _find_row_labels(table, keys, options)
    keys.used -= set(table.find_all(options.columns)) - set(keys.dates)
    return keys


def _date_columns(table: ParsedTable, options: ReadOptions) -> list[int]:
    if options.date_column is not None:
        return [table.find("date_column", options.date_column)]
    spelled = [c for c, kind in enumerate(table.kinds) if kind == Kind.DATE]
    named = [c for c, name in enumerate(table.names) if names.is_date_name(name)]
    rank = {name: position for position, name in enumerate(names.DATES)}
    named.sort(key=lambda c: rank.get(names.key(table.names[c]), rank["time"]))
    if spelled and not any(c in spelled for c in named):
        # A column called "date" that holds 20240131 outranks one of listing dates.
        numeric = [c for c in named[:1] if _sure_form(table, c) in DIGITS]
        spelled = numeric or spelled
    if options.layout == "undated":
        return spelled or [c for c in named[:1] if _is_date(table, c, options)]
    if spelled:
        return _among_spelled(table, spelled, named)
    for column in named:
        if _is_date(table, column, options):
            return [column]
    if options.date_format:
        return [0]
    if "t" in table.names and _sure_form(table, table.names.index("t")):
        return [table.names.index("t")]
    return _unannounced(table)


def _among_spelled(table: ParsedTable, spelled: list[int], named: list[int]) -> list[int]:
    best = next((c for c in named if c in spelled), spelled[0])
    ends = [*spelled[1:], len(table.columns)]
    leading = [c for c, end in zip(spelled, ends, strict=True) if Kind.NUMBER in table.kinds[c:end]]
    if len(leading) < 2 or all(table.columns[c].equals(table.columns[best]) for c in leading):
        return [best]
    last = [next(filter(None, (row[c] for row in table.header[::-1])), "") for c in leading]
    stems = {re.sub(r"\d+$", "", names.key(name)) for name in last}
    if len(stems) == 1:
        return leading
    fields = [k for k in map(names.field_key, table.names) if k in names.PRICES]
    if best in named and fields and len(set(fields)) == len(fields):
        return [best]
    raise TailgridError(
        f"{table.source}: the columns {listed(table.names[c] for c in leading)} hold different "
        f"dates; choose one for all series, as in date_column={table.names[best]!r}, or give "
        "them all the same name if each dates the columns to its right"
    )


def _sure_form(table: ParsedTable, column: int) -> str | None:
    numbers = table.numbers(column)
    return None if numbers is None or not number_form(numbers) else sure_number_form(numbers)


def _is_date(table: ParsedTable, column: int, options: ReadOptions) -> bool:
    """Whether a column with the name of a date holds dates, and not steps or a ticker's prices."""
    name, numbers = names.key(table.names[column]), table.numbers(column)
    form = None if numbers is None else number_form(numbers)
    if name not in (*names.STEPS, "year"):
        is_counter = numbers is not None and not form and _counts_rows(numbers)
        return not is_counter and table.kinds[column] != Kind.MISSING
    if table.kinds[column] == Kind.TEXT:
        return bool(options.date_format or matches(table.samples[column], r"\d{4}").all())
    if form in DIGITS and (form != "year" or name == "year"):
        return True
    return numbers is not None and form is not None and column == 0 and not (numbers % 1).any()


def _unannounced(table: ParsedTable) -> list[int]:
    """Look for dates that are written as numbers under no name, or under an unknown one."""
    for column in (*range(min(3, len(table.columns))), len(table.columns) - 1):
        name, numbers = table.names[column], table.numbers(column)
        if numbers is None:
            dated = r"^\d{1,2}\D+\pL{3,}\D+(?:19|20)\d\d$|^\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}\b"
            if table.kinds[column] == Kind.TEXT and matches(table.samples[column], dated).all():
                return [column]
            continue
        form, steps = number_form(numbers), np.diff(numbers)
        ordered = column == 0 and len(steps) > 0 and ((steps > 0).all() or (steps < 0).all())
        unnamed = not table.header or names.is_unnamed(name)
        may_be_dates = unnamed or not names.is_row_label(name)
        if form in ("month", "day", "minute", "second"):
            if may_be_dates and (form != "month" or ordered) and are_valid(numbers, form):
                return [column]
        elif form and ordered and not (numbers % 1).any():
            if unnamed and form != "excel":
                return [column]
            # Dates are seldom further apart than a year, or in Excel's days than a month.
            if may_be_dates and np.median(abs(steps)) <= {"year": 1, "excel": 31}.get(form, np.inf):
                raise TailgridError(
                    f"{table.source}: the first column ({numbers[0]:.0f}, {numbers[1]:.0f}, ...) "
                    f"may hold dates; pass date_column={name or '1'!r}, or layout='undated'"
                )
    return []


def _calendar_parts(table: ParsedTable) -> dict[str, int]:
    parts = {}
    for column, name in enumerate(table.names):
        if (part := names.key(name)) in _CALENDAR:
            numbers = table.numbers(column)
            # DAY is also a ticker, whose prices are not whole numbers.
            if numbers is not None and not (numbers % 1).any() and numbers.max() <= _CALENDAR[part]:
                parts[part] = column
    return parts


def _complete(table: ParsedTable, column: int, parts: dict[str, int], used: set[int]) -> pa.Array:
    """Add what other columns hold of the date: month and day, or the time of day."""
    cells = table.columns[column]
    if parts.get("year") == column and "month" in parts:
        pieces = [tidy(table.columns[parts[p]]) for p in ("year", "month", "day") if p in parts]
        cells = pc.binary_join_element_wise(*pieces, "-")
    for other, name in enumerate(table.names):
        is_clock = table.kinds[other] == Kind.CLOCK and abs(other - column) == 1
        if other != column and (is_clock or names.key(name) == "time"):
            if _sure_form(table, other):
                used.add(other)
            elif _is_day(table, column, cells) and (clocks := _clocks(table.columns[other])):
                used.add(other)
                return pc.binary_join_element_wise(tidy(cells), clocks, " ")
    return cells


def _is_day(table: ParsedTable, column: int, cells: pa.Array) -> bool:
    numbers = table.numbers(column)
    form = None if numbers is None else number_form(numbers)
    return form in (None, "day") and not matches(tidy(cells[:1]), ":").any()


def _clocks(cells: pa.Array) -> pa.Array | None:
    """Give a column of times of day, such as 09:30 or 93000, in a form that can follow a date."""
    text = tidy(cells)
    if matches(text, r"^\d{1,6}$").all():
        # Without the leading zeros, only the longest tells 0930 from 000930.
        return pc.utf8_lpad(text, 4 if pc.max(pc.utf8_length(text)).as_py() <= 4 else 6, "0")
    return text if matches(text, f"(?i)^(?:{CLOCK})?$").all() else None


def _asset_column(table: ParsedTable, keys: Keys, options: ReadOptions) -> int | None:
    if options.asset_column is not None:
        return table.find("asset_column", options.asset_column)
    if len(keys.dates) != 1:
        return None
    by_name = {names.key(n): c for c, n in reversed(list(enumerate(table.names)))}
    known = [by_name[name] for name in names.SERIES if name in by_name]
    # SYM and TIC are also tickers, whose prices have decimals.
    known = [
        c
        for c in known
        if c not in keys.used
        and len(table.samples[c])
        and not (table.kinds[c] == Kind.NUMBER and matches(table.samples[c], r"[.,]\d*[1-9]").any())
    ]
    for column in known:
        if names.key(table.names[column]) in names.TICKERS:
            return column

    text = [c for c, kind in enumerate(table.kinds) if kind == Kind.TEXT and c not in keys.used]
    if not known and not text:
        return None
    days = labels(*keys.dates.values())[0]
    if len(days) == days.max() + 1:
        # No date repeats: one series, or several that follow one another.
        has_price = any(names.field_key(name) in names.PRICES for name in table.names)
        for column in known:
            count = len(labels(table.columns[column])[1])
            is_long = has_price or (count > 1 and table.kinds.count(Kind.NUMBER) == 1)
            # India's exchanges have a column Series that says EQ of every share.
            is_class = count == 1 and has_price and names.key(table.names[column]) == "series"
            if is_long and not is_class and (count == 1 or count * 2 <= len(days)):
                return column
        return None
    repeats = {
        column: pd.Index(labels(table.columns[column])[0] * len(days) + days).duplicated().sum()
        for column in (*known, *text)
    }
    best = min(repeats, key=repeats.__getitem__, default=None)
    # The column must tell most of the rows of a date apart, and its names must recur.
    if best is None or repeats[best] * 2 >= len(days) - days.max() - 1:
        return None
    return best if best in known or len(labels(table.columns[best])[1]) < len(days) else None


def _counts_rows(numbers: NDArray[np.float64]) -> bool:
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _find_row_labels(table: ParsedTable, keys: Keys, options: ReadOptions) -> None:
    """Set aside saved row indexes and identifiers, which are never series."""
    has_fields = options.field or any(names.field_key(n) in names.PRICES for n in table.names)
    doubted = []
    for column, name in enumerate(table.names):
        kind = table.kinds[column]
        if column in keys.used or kind == Kind.MISSING:
            continue
        is_first = not any(d < column for d in keys.dates) and all(
            c in keys.used or (table.kinds[c] == Kind.MISSING and names.is_unnamed(table.names[c]))
            for c in range(column)
        )
        announced = (
            names.is_row_label(name)
            or (not keys.dates and names.is_identifier(name))
            or (is_first and names.key(name) in names.DATES)
        )
        if not (is_first or announced):
            continue
        numbers = table.numbers(column) if kind == Kind.NUMBER else None
        if kind == Kind.TEXT:
            is_label = not keys.dates and keys.row_label is None
        elif is_first and table.header and names.is_unnamed(name):
            is_label = True
        elif numbers is None or (numbers % 1).any():
            is_label = is_first and names.key(name) == "time" and numbers is not None
        elif announced and not names.is_ticker_like(name):
            is_label = is_first or bool(name)
            is_plain = is_first or names.is_unnamed(name) or _counts_rows(numbers)
            may_be_series = not has_fields or (not options.field and names.key(name) == "index")
            if is_label and not is_plain and keys.asset is None and may_be_series:
                # Among series, a column such as Index may well be one of them.
                doubted.append(column)
        else:
            is_label = _counts_rows(numbers) and (announced or len(numbers) > 4 or bool(keys.dates))
            is_label = is_label or (announced and is_first and name != "T")
            is_label = is_label and len(table.columns) > 1
            if is_label and not announced and not keys.dates:
                warn(f"{table.source}: took the column {name!r}, which counts the rows, as labels")
        if is_label:
            keys.used.add(column)
            if keys.row_label is None or kind == Kind.TEXT:
                keys.row_label = column
    if doubted and not options.columns:
        warn(
            f"{table.source}: took {listed(table.names[c] for c in doubted)} for identifiers and "
            "not for series; to choose the series, pass columns=NAME,NAME"
        )
