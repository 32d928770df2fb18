"""``tailgrid screen``."""

from argparse import Namespace

import xarray as xr

import tailgrid as tg
from tailgrid._errors import TailgridError
from tailgrid.commands import summary
from tailgrid.commands.compute import scheduler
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
from tailgrid.commands.report import finish
from tailgrid.commands.run import add_run_flags, check_outputs, classify_and_save
from tailgrid.data.returns import check_returns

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
}
RETURNS: Flags = {
    "step": flag("rows in the period of a return (default: 1)", "N", int),
    "max_gap": flag("the longest wait, in days, that a return may span", "DAYS", float),
    "check": flag("check that prices are prices and returns are returns", action=EITHER),
}
GROUPS: Flags = {
    "group_column": flag("the column of groups", "NAME"),
    "group_asset_column": flag("the column that names the series", "NAME"),
    "group_sheet": flag("the sheet of a workbook", "NAME"),
    "group_separator": SEPARATOR,
    "group_encoding": ENCODING,
}


def add_flags(parser: Parser) -> None:
    """Declare the arguments of the command."""
    parser.add_argument("paths", nargs="+", metavar="PRICES", help="files, folders or patterns")
    kind = flag(
        "prices become log returns; values are used unchecked (default: prices)",
        choices=["prices", "returns", "values"],
        default="prices",
    )
    calm = flag("divide by recent volatility first", action="store_true")
    parser.add_flags("series", {"kind": kind, **RETURNS, "devolatilize": calm})
    add_run_flags(parser)
    parser.add_flags("reading, needed only where a file is ambiguous", TABLE)
    parser.add_flags(
        "groups", {"groups": flag("a file of sectors or other groups", "FILE"), **GROUPS}
    )


def run(args: Namespace, console: Console) -> None:
    """Classify the series in tables."""
    check_outputs(args)
    options = given(args, RETURNS)
    if args.kind != "prices" and (stray := sorted(options.keys() - {"check"})):
        raise TailgridError(f"{spelled(stray[0])} applies only to --kind prices")
    grouping = given(args, GROUPS)
    if grouping and not args.groups:
        raise TailgridError(f"{spelled(next(iter(grouping)))} needs --groups FILE")

    data = tg.read_table(args.paths, **given(args, TABLE))
    field = f", field {data.attrs['field']!r}" if "field" in data.attrs else ""
    console.say(f"Read {summary.extent(data)}{field}.")
    if data.sizes["asset"] < 2:
        raise TailgridError("there is only one series; give more files, or a table of several")
    data = _as_kind(data, args)
    if args.devolatilize:
        data = tg.devolatilize(data)
    if args.groups:
        with console.flags_starting("group_"):
            named = {name.removeprefix("group_"): value for name, value in grouping.items()}
            data = tg.add_groups(data, args.groups, **named)
    with scheduler(args, console, processes=False) as client:
        result = classify_and_save(data, args, console, client)
    console.say(*summary.of_pairs(result, args.top))
    finish(result, args, console)


def _as_kind(data: xr.DataArray, args: Namespace) -> xr.DataArray:
    try:
        if args.kind == "prices":
            data = tg.log_returns(data, **given(args, RETURNS))
        elif args.kind == "returns" and args.check is not False:
            check_returns(data)
    except TailgridError as error:
        other = "returns" if args.kind == "prices" else "prices"
        raise TailgridError(
            f"{error} (if the file holds no {args.kind}, pass --kind {other} or --kind values)"
        ) from error
    return data
