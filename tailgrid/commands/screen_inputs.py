"""The inputs of ``tailgrid screen``: their flags, and how they are read and prepared."""

import re
import warnings
from argparse import ArgumentTypeError, Namespace
from contextlib import suppress
from typing import Any, get_args

import pandas as pd
import xarray as xr

import tailgrid as tg
from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid._messages import listed, nearest_labels
from tailgrid.commands.compute import progress
from tailgrid.commands.console import Console
from tailgrid.commands.flags import (
    DECIMAL,
    EITHER,
    ENCODING,
    SEPARATOR,
    Flags,
    Parser,
    flag,
    given,
    spelled,
)
from tailgrid.io.tables.reader import read_files
from tailgrid.io.tables.values import SuspectedCodeWarning
from tailgrid.io.text.column_names import series_key
from tailgrid.series.checks import NegativeLevelsError, check_returns, without_placeholders
from tailgrid.series.period import rows_needed
from tailgrid.series.returns import changes_of, clock_and_longest_wait
from tailgrid.series.units import Units, as_log_returns

TABLE: Flags = {
    "field": flag("the column of values; by default the adjusted close, then the close", "NAME"),
    "layout": flag("take every column of numbers as a series", choices=["wide", "undated"]),
    "columns": flag("take just these columns", "NAME", nargs="+"),
    "date_column": flag("the column of dates", "NAME"),
    "asset_column": flag("the column that names the series in a long table", "NAME"),
    "sheet": flag("the sheet of a workbook, or * for all", "NAME"),
    "table": flag("which of several stacked tables, from 1", "N", int),
    "header": flag("the line that names the columns, from 1; 0 for none", "N", int),
    "separator": SEPARATOR,
    "decimal": DECIMAL,
    "missing": flag("a further code for no data; may be repeated", "CODE", action="append"),
    "date_order": flag("the order in a date like 01/02/2024", choices=["dmy", "mdy", "ymd"]),
    "date_format": flag("a strptime format", "FORMAT"),
    "timezone": flag("the zone to which times with a zone are converted", "ZONE"),
    "encoding": ENCODING,
    "skip_unreadable": flag(
        "leave out the files that cannot be read, and say why", action="store_const", const=True
    ),
}
RETURNS: Flags = {
    "step": flag("rows in the period of a return (default: 1)", "N", int),
    "max_gap": flag("the longest wait, in days, that a return may span", "DAYS", float),
    "common_dates": flag(
        "keep only the dates that all series have, so that their returns span equal periods",
        action="store_const",
        const=True,
    ),
    "check": flag("check that prices are prices and returns are returns", action=EITHER),
}
GROUPS: Flags = {
    "group_column": flag("the column of groups", "NAME"),
    "group_asset_column": flag("the column that names the series", "NAME"),
    "group_sheet": flag("the sheet of a workbook", "NAME"),
    "group_table": TABLE["table"],
    "group_separator": SEPARATOR,
    "group_encoding": ENCODING,
}
_COMPANY_COLUMNS = ("company name", "company", "security name", "security", "name")


def add_series_flags(parser: Parser) -> None:
    """Declare the paths, and the flags that turn their values into series."""
    parser.add_argument("paths", nargs="+", metavar="PRICES", help="files, folders or patterns")
    kind = flag(
        "prices become log returns; levels, such as yields and spreads, become differences; "
        "values are used unchecked (default: prices)",
        choices=["prices", "levels", "returns", "values"],
        default="prices",
    )
    units = flag(
        "what the values of --kind returns are; a fall of 5%% is -0.0513, -0.05 or -5 "
        "(default: log)",
        choices=get_args(Units),
    )
    preparation: Flags = {
        "start": flag("the first year, month or day to use, such as 2018-06", "DATE", _period),
        "end": flag("the last year, month or day to use", "DATE", _period),
        "remove_market": flag(
            "classify what the market does not explain; the market is the mean of the series "
            "given, unless --market names it",
            action="store_true",
        ),
        "market": flag("remove this series, such as an index, as the market", "NAME"),
        "devolatilize": flag("divide by recent volatility first", action="store_true"),
    }
    parser.add_flags("series", {"kind": kind, "units": units, **RETURNS, **preparation})


def add_reading_flags(parser: Parser) -> None:
    """Declare the flags for reading the files of prices and of groups."""
    parser.add_flags("reading, needed only where a file is ambiguous", TABLE)
    parser.add_flags(
        "groups",
        {
            "groups": flag("a file of sectors or other groups, and any company names", "FILE"),
            **GROUPS,
        },
    )


def read_returns(args: Namespace, console: Console) -> xr.DataArray:
    """Read the series, as returns unless they are plain values, with any groups.

    They cover at least the period from --start to --end, which is all that a warning concerns.
    """
    with warnings.catch_warnings(), progress(None, console, "Reading"):
        if args.kind == "returns" and args.check is not False:
            # Among returns, such a code is not left in doubt.
            warnings.simplefilter("ignore", SuspectedCodeWarning)
        files = read_files(args.paths, **given(args, TABLE))
    field = f", field {files.field!r}" if files.field else ""
    console.say(f"Read {size_in_words(len(files.assets), files.rows)}{field}.")
    if len(files.assets) < 2:
        raise TailgridError("there is only one series; give more files, or a table of several")
    period, options = _period_among(files.rows, args), given(args, RETURNS)
    if console.shows_progress:
        console.say("Joining and checking the series...")
    rows = slice(None)
    # Proxies are fitted on all the rows, and longer periods are counted from the first.
    needs_all = args.holdings or args.step or args.common_dates
    if (args.start or args.end) and args.kind in ("prices", "levels") and not needs_all:
        options.setdefault("max_gap", clock_and_longest_wait(files.rows, len(files.rows))[1])
        rows = rows_needed(files.parts, files.rows, period)
    data = files.as_array(rows)
    del files
    returns = _as_kind(data, args, options)
    if args.units:
        returns = as_log_returns(returns, args.units)
    elif args.kind == "returns":
        console.say("Took the values for log returns; if they are not, pass --units.")
    if args.groups:
        with console.flags_starting("group_"):
            returns = tg.add_groups(returns, args.groups, **options_of(args, GROUPS, "group_"))
    return returns


def size_in_words(n_series: int, rows: pd.Index) -> str:
    """Describe the size of a table, and its dates if it has any."""
    text = f"{n_series:,} series of {len(rows):,} rows"
    return (
        f"{text} from {rows[0]:%Y-%m-%d} to {rows[-1]:%Y-%m-%d}" if rows.dtype.kind == "M" else text
    )


def filtered_returns(returns: xr.DataArray, args: Namespace) -> xr.DataArray:
    """Take the market or the volatility out of the returns, if the flags ask for that."""
    data = returns
    if args.market is not None:
        market = _market_label(args.market, returns.get_index("asset"))
        data = tg.remove_factors(returns.drop_sel(asset=market), returns.sel(asset=[market]))
    elif args.remove_market:
        data = tg.remove_factors(returns)
    return tg.devolatilize(data) if args.devolatilize else data


def _market_label(name: str, labels: pd.Index) -> str:
    """Find the series that --market names: as it is spelled, or else in any letter case."""
    alike = [name]
    if name not in labels:
        alike = [one for one in labels if series_key(one) == series_key(name)]
    if len(alike) != 1:
        guess = nearest_labels(name, list(labels)) or "add the index's file to the files of prices"
        raise TailgridError(f"--market {name} is not among the series ({listed(labels)}); {guess}")
    if len(labels) < 3:
        raise TailgridError(f"--market {name} leaves only one series; give more")
    return alike[0]


def check_input_flags(args: Namespace) -> None:
    """Refuse flags that cannot go together, before any reading."""
    stray = sorted(given(args, RETURNS).keys() - {"check"})
    if stray and args.kind not in ("prices", "levels"):
        raise TailgridError(f"{spelled(stray[0])} applies only to --kind prices or --kind levels")
    if args.units and args.kind != "returns":
        raise TailgridError("--units applies only to --kind returns")
    need_file(args, GROUPS, "groups")
    barred_kinds = {
        "holdings": ["values", "levels"],
        "remove_market": ["values"],
        "market": ["values"],
    }
    for name, kinds in barred_kinds.items():
        if args.kind in kinds and getattr(args, name):
            raise TailgridError(f"{spelled(name)} needs --kind prices or --kind returns")
    if args.start and args.end and pd.Period(args.start).start_time > pd.Period(args.end).end_time:
        raise TailgridError(f"--start {args.start} is after --end {args.end}; swap them")


def need_file(args: Namespace, flags: Flags, name: str) -> None:
    """Refuse any of the `flags` without the flag `name`, which gives the file that they concern."""
    if (options := given(args, flags)) and not getattr(args, name):
        raise TailgridError(f"{spelled(next(iter(options)))} needs --{name} FILE")


def with_company_names(result: xr.Dataset, returns: xr.DataArray, args: Namespace) -> xr.Dataset:
    """Add the names that the file of groups may hold, for the report to show and search."""
    options = options_of(args, GROUPS, "group_")
    for column in _COMPANY_COLUMNS:
        options.update(name="name", column=column)
        # The file has been checked for its groups, and it need not have any such column.
        with suppress(TailgridError), warnings.catch_warnings():
            warnings.simplefilter("ignore", TailgridWarning)
            names = tg.add_groups(returns, args.groups, **options)["name"]
            # A column called "name" may hold the tickers themselves.
            if (names == names["asset"]).mean() < 0.5:
                sides = {f"name_{side}": (f"asset_{side}", names.to_numpy()) for side in "xy"}
                return result.assign_coords(sides)
    return result


def _period(text: str) -> str:
    """Check --start or --end. Only ISO dates pass, since 01/02/2024 could be two days."""
    try:
        if re.fullmatch(r"\d{4}(-\d\d?(-\d\d?([T ][\d:.]+)?)?)?|\d{8}", text) and pd.Period(text):
            return text
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a date like 2018, 2018-06 or 2018-06-29")


def options_of(args: Namespace, flags: Flags, prefix: str) -> dict[str, Any]:
    """Give the `flags` that were set as keyword arguments: --group-sheet becomes ``sheet``."""
    return {name.removeprefix(prefix): value for name, value in given(args, flags).items()}


def within_period(returns: xr.DataArray, args: Namespace) -> xr.DataArray:
    """Keep the rows from --start to --end, both included. The first return keeps its day."""
    return returns[_period_among(returns.get_index(returns.dims[0]), args)]


def _period_among(dates: pd.Index, args: Namespace) -> slice:
    """Give the positions of the rows from --start to --end."""
    if not (args.start or args.end):
        return slice(None)
    if not isinstance(dates, pd.DatetimeIndex):
        raise TailgridError("--start and --end need dates, and the rows have none; leave them out")
    start, stop, _ = dates.slice_indexer(args.start, args.end).indices(len(dates))
    if start >= stop:
        raise TailgridError(
            f"no row lies in that period, as the data run from {dates[0]:%Y-%m-%d} to "
            f"{dates[-1]:%Y-%m-%d}; change --start or --end"
        )
    return slice(start, stop)


def _as_kind(data: xr.DataArray, args: Namespace, options: dict[str, Any]) -> xr.DataArray:
    """Turn the values that were read into returns or differences, as --kind says they need."""
    period = _period_among(data.get_index(data.dims[0]), args)
    if args.kind == "levels":
        return changes_of(data, **options, of_logs=False, watched=period)
    try:
        if args.kind == "prices":
            data = changes_of(data, **options, of_logs=True, watched=period)
        elif args.kind == "returns" and args.check is not False:
            data = without_placeholders(data, period)
            check_returns(data)
    except NegativeLevelsError:
        raise  # its message already names the right --kind
    except TailgridError as error:
        other = "returns" if args.kind == "prices" else "prices"
        raise TailgridError(
            f"{error} (if the file holds no {args.kind}, pass --kind {other}, --kind levels or "
            "--kind values)"
        ) from error
    return data
