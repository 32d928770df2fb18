"""Find the columns that say where a row belongs: its date, its series or its label."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import listed, warn
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import CellKind, ParsedTable
from tailgrid.io.text import column_names
from tailgrid.io.text.cells import factorize_labels, matches, tidy
from tailgrid.io.text.dates import CLOCK, DIGITS, are_date_digits, number_form, sure_number_form

_CALENDAR_MAXIMA = {"year": 2261, "quarter": 4, "month": 12, "week": 53, "day": 31, "weekday": 7}


@dataclass
class IndexColumns:
    """The positions of the columns of a table that hold no values."""

    # The cells of each column of dates. There are several where each series has its own.
    dates: dict[int, pa.Array] = field(default_factory=dict)
    # The column that names each row's series, in a long table.
    asset: int | None = None
    row_label: int | None = None
    # All of those, and others that are no series, such as a time of day or a saved row number.
    used: set[int] = field(default_factory=set)


def find_index_columns(table: ParsedTable, options: ReadOptions) -> IndexColumns:
    """Find the date, asset and row label columns."""
    index = IndexColumns()
    index.used = {
        c for c, kind in enumerate(table.kinds) if kind in (CellKind.DATE, CellKind.CLOCK)
    }
    dates = _date_columns(table, options)
    index.used.update(dates)
    parts = _calendar_parts(table) if dates else {}
    index.used.update(parts.values())
    if options.layout != "undated":
        index.dates = {column: table.columns[column] for column in dates}
    if len(index.dates) == 1:
        index.dates[dates[0]] = _whole_dates(table, dates[0], parts, index.used)
    if not options.wide:
        index.asset = _asset_column(table, index, options)
    if index.asset is not None:
        index.used.add(index.asset)
    _set_row_labels_aside(table, index, options)
    index.used -= set(table.find_all(options.columns)) - set(index.dates)
    return index


def _date_columns(table: ParsedTable, options: ReadOptions) -> list[int]:
    """Find the dates: by the option, else by their spelling, their name or their numbers."""
    if options.date_column is not None:
        return [table.find("date_column", options.date_column)]
    spelled = [c for c, kind in enumerate(table.kinds) if kind == CellKind.DATE]
    named = [c for c, name in enumerate(table.names) if column_names.is_date_name(name)]
    rank = {name: position for position, name in enumerate(column_names.DATES)}
    named.sort(key=lambda c: rank.get(column_names.key(table.names[c]), rank["time"]))
    if (
        spelled
        and named
        and set(spelled).isdisjoint(named)
        and _sure_form(table, named[0]) in DIGITS
    ):
        # A column called "date" that holds 20240131 outranks one of listing dates.
        spelled = [named[0]]
    if options.layout == "undated":
        if not spelled and named and _holds_dates(table, named[0], options):
            return [named[0]]
        return spelled
    if spelled:
        return _choose_among_spelled(table, spelled, named)
    for column in named:
        if _holds_dates(table, column, options):
            return [column]
    if options.date_format:
        return [0]
    if "t" in table.names and _sure_form(table, table.names.index("t")):
        return [table.names.index("t")]
    return _dates_by_content(table)


def _choose_among_spelled(table: ParsedTable, spelled: list[int], named: list[int]) -> list[int]:
    """Choose the column of dates, or all that each date the columns of numbers to their right.

    `spelled` are the columns whose cells look like dates, and `named` those with a date's name.
    """
    best = next((c for c in named if c in spelled), spelled[0])
    ends = [*spelled[1:], len(table.columns)]
    leading = [
        c for c, end in zip(spelled, ends, strict=True) if CellKind.NUMBER in table.kinds[c:end]
    ]
    if len(leading) < 2 or all(table.columns[c].equals(table.columns[best]) for c in leading):
        return [best]
    last = [next(filter(None, (row[c] for row in table.header[::-1])), "") for c in leading]
    stems = {re.sub(r"\d+$", "", column_names.key(name)) for name in last}
    if len(stems) == 1:
        return leading
    fields = [k for k in map(column_names.field_key, table.names) if k in column_names.PRICES]
    if best in named and fields and len(set(fields)) == len(fields):
        return [best]
    raise TailgridError(
        f"{table.source}: the columns {listed(table.names[c] for c in leading)} hold different "
        f"dates; choose one for all series, as in date_column={table.names[best]!r}, or give "
        "them all the same name if each dates the columns to its right"
    )


def _sure_form(table: ParsedTable, column: int) -> str | None:
    """Name the form of a column of numbers that are unmistakably dates, such as 20240131."""
    numbers = table.numbers(column)
    return None if numbers is None or not number_form(numbers) else sure_number_form(numbers)


def _holds_dates(table: ParsedTable, column: int, options: ReadOptions) -> bool:
    """Whether a column with the name of a date holds dates, and not steps or a ticker's prices."""
    name, numbers = column_names.key(table.names[column]), table.numbers(column)
    form = None if numbers is None else number_form(numbers)
    if name not in (*column_names.STEPS, "year"):
        is_counter = numbers is not None and not form and _counts_rows(numbers)
        return not is_counter and table.kinds[column] != CellKind.MISSING
    if table.kinds[column] == CellKind.TEXT:
        return bool(options.date_format or matches(table.samples[column], r"\d{4}").all())
    if form in DIGITS and (form != "year" or name == "year"):
        return True
    return numbers is not None and form is not None and column == 0 and not (numbers % 1).any()


def _dates_by_content(table: ParsedTable) -> list[int]:
    """Look for dates, as numbers or in an unknown spelling, under no name or an unknown one."""
    for column in (*range(min(3, len(table.columns))), len(table.columns) - 1):
        name, numbers = table.names[column], table.numbers(column)
        if numbers is None:
            dated = r"^\d{1,2}\D+\pL{3,}\D+(?:19|20)\d\d$|^\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}\b"
            if table.kinds[column] == CellKind.TEXT and matches(table.samples[column], dated).all():
                return [column]
            continue
        form, steps = number_form(numbers), np.diff(numbers)
        ordered = column == 0 and len(steps) > 0 and ((steps > 0).all() or (steps < 0).all())
        unnamed = not table.header or column_names.is_unnamed(name)
        may_be_dates = unnamed or not column_names.is_row_label(name)
        if form in ("month", "day", "minute", "second"):
            if may_be_dates and (form != "month" or ordered) and are_date_digits(numbers, form):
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
    """Map "year", "month" and the like to the columns that hold those parts of the date."""
    parts = {}
    for column, name in enumerate(table.names):
        if (part := column_names.key(name)) in _CALENDAR_MAXIMA:
            numbers = table.numbers(column)
            # DAY is also a ticker, whose prices are not whole numbers.
            if (
                numbers is not None
                and not (numbers % 1).any()
                and numbers.max() <= _CALENDAR_MAXIMA[part]
            ):
                parts[part] = column
    return parts


def _whole_dates(
    table: ParsedTable, column: int, parts: dict[str, int], used: set[int]
) -> pa.Array:
    """Give a column's dates with what other columns hold of them: month and day, or the time.

    A column of times is added to `used`.
    """
    cells = table.columns[column]
    if parts.get("year") == column and "month" in parts:
        pieces = [tidy(table.columns[parts[p]]) for p in ("year", "month", "day") if p in parts]
        cells = pc.binary_join_element_wise(*pieces, "-")
    for other, name in enumerate(table.names):
        is_clock = table.kinds[other] == CellKind.CLOCK and abs(other - column) == 1
        if other != column and (is_clock or column_names.key(name) == "time"):
            if _sure_form(table, other):
                used.add(other)
            elif _are_whole_days(table, column, cells) and (
                clocks := _times_of_day(table.columns[other])
            ):
                used.add(other)
                return pc.binary_join_element_wise(tidy(cells), clocks, " ")
    return cells


def _are_whole_days(table: ParsedTable, column: int, cells: pa.Array) -> bool:
    """Whether the `cells` of a column of dates are days with no time of day."""
    numbers = table.numbers(column)
    form = None if numbers is None else number_form(numbers)
    return form in (None, "day") and not matches(tidy(cells[:1]), ":").any()


def _times_of_day(cells: pa.Array) -> pa.Array | None:
    """Give a column of times of day, such as 09:30 or 93000, in a form that can follow a date."""
    text = tidy(cells)
    if matches(text, r"^\d{1,6}$").all():
        # Without the leading zeros, only the longest tells 0930 from 000930.
        return pc.utf8_lpad(text, 4 if pc.max(pc.utf8_length(text)).as_py() <= 4 else 6, "0")
    return text if matches(text, f"(?i)^(?:{CLOCK})?$").all() else None


def _asset_column(table: ParsedTable, index: IndexColumns, options: ReadOptions) -> int | None:
    """Find the column that names each row's series, or give None if the table is not long."""
    if options.asset_column is not None:
        return table.find("asset_column", options.asset_column)
    if len(index.dates) != 1:
        return None
    by_name = {column_names.key(n): c for c, n in reversed(list(enumerate(table.names)))}
    named = [by_name[name] for name in column_names.SERIES if name in by_name]
    named = [c for c in named if c not in index.used and _may_hold_names(table, c)]
    for column in named:
        if column_names.key(table.names[column]) in column_names.TICKERS:
            return column

    text = [
        c for c, kind in enumerate(table.kinds) if kind == CellKind.TEXT and c not in index.used
    ]
    if not named and not text:
        return None
    days, distinct_days = factorize_labels(*index.dates.values())
    n_repeated_days = len(days) - len(distinct_days)
    if not n_repeated_days:
        return _asset_column_of_unique_dates(table, named)

    def repeated_pairs(column: int) -> int:
        assets, _ = factorize_labels(table.columns[column])
        return int(pd.Index(assets * len(days) + days).duplicated().sum())

    repeats = {column: repeated_pairs(column) for column in (*named, *text)}
    best = min(repeats, key=repeats.__getitem__)
    # The column must tell most of the rows of a date apart, and its names must recur.
    if repeats[best] * 2 < n_repeated_days and (best in named or _n_names(table, best) < len(days)):
        return best
    return None


def _asset_column_of_unique_dates(table: ParsedTable, candidates: list[int]) -> int | None:
    """Find the names where no date repeats: of one series, or of several in succession."""
    has_price = any(map(column_names.is_price, table.names))
    for column in candidates:
        count = _n_names(table, column)
        is_long = has_price or (count > 1 and table.kinds.count(CellKind.NUMBER) == 1)
        # India's exchanges have a column Series that says EQ of every share.
        is_class = count == 1 and has_price and column_names.key(table.names[column]) == "series"
        if is_long and not is_class and (count == 1 or count * 2 <= len(table.lines)):
            return column
    return None


def _may_hold_names(table: ParsedTable, column: int) -> bool:
    sample = table.samples[column]
    # SYM and TIC are also tickers, whose prices have decimals.
    if table.kinds[column] == CellKind.NUMBER and matches(sample, r"[.,]\d*[1-9]").any():
        return False
    return len(sample) > 0


def _n_names(table: ParsedTable, column: int) -> int:
    return len(factorize_labels(table.columns[column])[1])


def _counts_rows(numbers: NDArray[np.float64]) -> bool:
    """Whether the numbers go up in steps of one from 0 or 1."""
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _set_row_labels_aside(table: ParsedTable, index: IndexColumns, options: ReadOptions) -> None:
    """Add saved row numbers and identifiers, which are never series, to `index`."""
    has_fields = options.field or any(map(column_names.is_price, table.names))
    doubted = []
    for column, name in enumerate(table.names):
        kind = table.kinds[column]
        if column in index.used or kind == CellKind.MISSING:
            continue
        # Whether only index columns other than dates, and blank ones, stand to its left.
        is_first = not any(d < column for d in index.dates) and all(
            c in index.used
            or (table.kinds[c] == CellKind.MISSING and column_names.is_unnamed(table.names[c]))
            for c in range(column)
        )
        has_label_name = (
            column_names.is_row_label(name)
            or (not index.dates and column_names.is_identifier(name))
            or (is_first and column_names.key(name) in column_names.DATES)
        )
        if not (is_first or has_label_name):
            continue
        numbers = table.numbers(column) if kind == CellKind.NUMBER else None
        if kind == CellKind.TEXT:
            is_label = not index.dates and index.row_label is None
        elif is_first and table.header and column_names.is_unnamed(name):
            is_label = True
        elif numbers is None or (numbers % 1).any():
            is_label = is_first and column_names.key(name) == "time" and numbers is not None
        elif has_label_name and not column_names.is_ticker_like(name):
            is_label = is_first or bool(name)
            is_plain = is_first or column_names.is_unnamed(name) or _counts_rows(numbers)
            may_be_benchmark = not options.field and column_names.key(name) == "index"
            may_be_series = not has_fields or may_be_benchmark
            if is_label and not is_plain and index.asset is None and may_be_series:
                # Among series, a column such as Index may well be one of them.
                doubted.append(column)
        else:
            # Whole numbers, under any name or under one such as ID or T that is also a ticker.
            is_telling = has_label_name or len(numbers) > 4 or bool(index.dates)
            is_counter = is_telling and _counts_rows(numbers)
            is_leading_id = has_label_name and is_first and name != "T"
            is_label = (is_counter or is_leading_id) and len(table.columns) > 1
            if is_label and not has_label_name and not index.dates:
                warn(f"{table.source}: took the column {name!r}, which counts the rows, as labels")
        if is_label:
            index.used.add(column)
            if index.row_label is None or kind == CellKind.TEXT:
                index.row_label = column
    if doubted and not options.columns:
        warn(
            f"{table.source}: took {listed(table.names[c] for c in doubted)} for identifiers and "
            "not for series; to choose the series, pass columns=NAME,NAME"
        )
