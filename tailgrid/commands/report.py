"""``tailgrid report``, and how every run ends: with its findings, and perhaps a report."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

import tailgrid as tg
from tailgrid._errors import TailgridError
from tailgrid.commands.console import Console
from tailgrid.commands.flags import OVERWRITE, Flags, Parser, flag
from tailgrid.commands.run import check_report
from tailgrid.display import as_lines
from tailgrid.findings.run import RunFindings
from tailgrid.findings.wording import provenance
from tailgrid.store.loading import load
from tailgrid.store.paths import local_path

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


def findings_of(
    result: xr.Dataset, data: xr.DataArray, args: Namespace, **more: Any
) -> RunFindings:
    """Give the findings that the terminal prints and any report shows. See `RunFindings`."""
    if args.report:
        from tailgrid.report.pages import ready_for_a_page

        # A result that is too large for a page still gets its summary, before `finish` says so.
        with suppress(TailgridError):
            result = ready_for_a_page(result)
    return RunFindings(result, data, through_time=bool(args.report), top=args.top, **more)


def print_findings(run: RunFindings, console: Console) -> None:
    """Print where the data came from, and then the findings."""
    if not console.is_quiet:
        facts = provenance(run.result, most_files=5)
        origin = [f"{name}: {fact}" for name, fact in facts.items()]
        console.say(*(["", *origin] if origin else []), *as_lines(run.sections()))


def finish(run: RunFindings, args: Namespace, console: Console, **options: Any) -> None:
    """Say where the result is, and write the report if one was asked for.

    The options are those of `page_of`.
    """
    if args.output:
        console.say("", f"Result: {args.output}")
    if args.report:
        # This brings in bokeh and matplotlib.
        from tailgrid.report.pages import page_of, write_page

        options |= {"title": getattr(args, "title", None), "notes": console.notes}
        write_page(local_path(args.report), lambda: page_of(run, **options))
        console.say(f"Report: {args.report}")
