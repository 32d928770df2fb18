"""``tailgrid report``, and the report that ends a run."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import xarray as xr

import tailgrid as tg
from tailgrid._errors import TailgridError
from tailgrid.commands.console import Console
from tailgrid.commands.flags import OVERWRITE, Flags, Parser, flag
from tailgrid.commands.run import check_report
from tailgrid.store.saving import load

TITLE: Flags = {"title": flag("the heading of the report", "TEXT")}


def add_flags(parser: Parser) -> None:
    """Declare the arguments of the command."""
    parser.add_argument("result", metavar="RESULT", help="a .zarr or .nc result")
    output = parser.add_flags("output", {**OVERWRITE, **TITLE})
    output.add_argument("-o", "--output", metavar="PATH", help="by default beside the result")


def run(args: Namespace, console: Console) -> None:
    """Write the report of a saved result."""
    result = load(args.result, lazy=True)
    path = args.output or Path(args.result).with_suffix(".html")
    check_report(path, args.overwrite)
    with result:
        tg.write_report(result, path, title=args.title, overwrite=True)
    console.say(f"Report: {path}")


def check_title(args: Namespace) -> None:
    """Refuse a title that would head nothing."""
    if args.title is not None and not args.report:
        raise TailgridError("--title needs --report PATH")


def finish(result: xr.Dataset, args: Namespace, console: Console, **options: Any) -> None:
    """Say where the result is, and write the report if one was asked for.

    The options are those of `write_report`.
    """
    if args.output:
        console.say("", f"Result: {args.output}")
    if args.report:
        tg.write_report(
            result,
            args.report,
            **options,
            title=getattr(args, "title", None),
            notes=console.notes,
            overwrite=True,
        )
        console.say(f"Report: {args.report}")
