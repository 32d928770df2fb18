"""``tailgrid report``."""

from argparse import Namespace
from pathlib import Path

import tailgrid as tg
from tailgrid.commands.console import Console
from tailgrid.commands.flags import OVERWRITE, Parser
from tailgrid.commands.run import DIVERSIFIERS, TITLE, check_report
from tailgrid.store.loading import load


def add_flags(parser: Parser) -> None:
    """Declare the arguments of the command."""
    parser.add_argument("result", metavar="RESULT", help="a .zarr or .nc result")
    output = parser.add_flags("output", {**OVERWRITE, **TITLE, **DIVERSIFIERS})
    output.add_argument("-o", "--output", metavar="PATH", help="by default beside the result")


def run(args: Namespace, console: Console) -> None:
    """Write the report of a saved result."""
    result = load(args.result, lazy=True)
    path = args.output or Path(args.result).with_suffix(".html")
    check_report(path, args.overwrite)
    with result:
        tg.write_report(
            result, path, title=args.title, overwrite=True, diversifiers=args.diversifiers
        )
    console.say(f"Report: {path}")
