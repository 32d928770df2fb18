"""Files of one day each, as exchanges publish: a row for each ticker, and the date in the name."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa

from tailgrid._errors import TailgridError
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import CellKind, ParsedTable
from tailgrid.io.text import column_names, dates
from tailgrid.io.text.cells import AmbiguityError, CellError

# As in NYSE_20240131, 2024-01-31, 31.01.24, cm31JAN2024, "Jan 31 2024", EQ310124 and 2024-01.
_DATES_IN_NAMES = [
    re.compile(rf"(?i)(?<!\d)(?:{pattern})(?!\d)")
    for pattern in (
        r"\d{8}(?:\d{4}|\d{6})?",
        r"\d{4}([-_.])\d\d?\1\d\d?|\d\d?([-_.])\d\d?\2\d{4}|\d\d([-_.])\d\d\3\d\d",
        rf"\d\d?[-_ ]?{dates.MONTH}[-_ ]?(?:\d\d)?\d\d|{dates.MONTH}[-_ ]\d\d?[-_, ]+\d{{4}}",
        r"\d{6}|(?:19|20)\d\d[-_]\d\d",
    )
]
_ADDED = "date of the file"


def with_date_of_file(table: ParsedTable, options: ReadOptions) -> tuple[ParsedTable, ReadOptions]:
    """Make one day's table a long one, with a column of dates. Any other is left as it is."""
    written = _date_in(table.name)
    if written is None or options.wide or options.date_column or not table.header:
        return table, options
    has_values = options.field or any(
        column_names.is_price(name) or column_names.is_return(name) for name in table.names
    )
    tickers = _column_of_tickers(table, options) if has_values else None
    if tickers is None or _has_own_dates(table, tickers):
        return table, options
    column = pa.repeat(_as_iso_date(written, table.source, options), len(table.lines))
    table = replace(
        table, header=[[*row, _ADDED] for row in table.header], columns=[*table.columns, column]
    )
    options = replace(options, date_column=_ADDED, date_format=None, date_order=None)
    return table, replace(options, asset_column=options.asset_column or str(tickers + 1))


def refuse_days_as_series(sources: list[str]) -> None:
    """Refuse undated files if several are named for days, since each would become a series."""
    named = [source for source in sources if _date_in(PurePosixPath(source).name)]
    if len(named) > 1:
        raise TailgridError(
            f"{named[0]} and the like are named for days, but their tickers and prices were not "
            "found; name those columns with asset_column=NAME and field=NAME, and give the files "
            "a header if they have none"
        )


def _date_in(name: str) -> str | None:
    return next((found[0] for pattern in _DATES_IN_NAMES if (found := pattern.search(name))), None)


def _column_of_tickers(table: ParsedTable, options: ReadOptions) -> int | None:
    """Find the tickers: by the option, else by the column's name, else as the first of text."""
    if options.asset_column:
        return table.find("asset_column", options.asset_column)
    keys = list(map(column_names.key, table.names))
    known = [keys.index(name) for name in column_names.TICKERS if name in keys]
    known += [c for c, key in enumerate(keys) if key.endswith(("code", "symbol", "symb"))]
    known += [keys.index(name) for name in column_names.SERIES if name in keys]
    text = [c for c, kind in enumerate(table.kinds) if kind == CellKind.TEXT]
    # A column with one value throughout names the exchange or the segment.
    telling = (c for c in (*known, *text) if _n_distinct(table, c) * 2 > len(table.lines))
    return next(telling, None)


def _has_own_dates(table: ParsedTable, tickers: int) -> bool:
    """Whether a column dates the prices. A day of listing or expiry differs for each ticker."""
    for column, (name, kind) in enumerate(zip(table.names, table.kinds, strict=True)):
        if kind == CellKind.CLOCK or not (kind == CellKind.DATE or column_names.is_date_name(name)):
            continue
        is_of_tickers = _n_distinct(table, column) > 1
        is_of_tickers &= _n_distinct(table, tickers) == len(table.lines)
        if column_names.key(name) in column_names.DATES or not is_of_tickers:
            return True
    return False


def _n_distinct(table: ParsedTable, column: int) -> int:
    return len(table.columns[column].unique())


def _as_iso_date(written: str, source: str, options: ReadOptions) -> str:
    text = written if options.date_format else written.replace("_", "-")
    if options.date_order and not options.date_format and text.isdigit() and len(text) <= 8:
        parts = r"(\d+)(\d\d)(\d\d)" if options.date_order == "ymd" else r"(\d\d)(\d\d)(\d+)"
        text = re.sub(parts, r"\1-\2-\3", text)
    try:
        stamps = dates.parse(pa.array([text]), options.date_format or options.date_order)
    except CellError as error:
        raise AmbiguityError(
            f"{source}: in the file's name, {error}; say how the date is written, as in "
            "date_order='dmy' or date_format='%d%m%y'"
        ) from None
    return str(np.datetime_as_string(stamps.local[0], "auto"))
