"""The parser of all commands."""

import argparse

from tailgrid._version import __version__
from tailgrid.commands import demo, network, report, screen
from tailgrid.commands.flags import Parser

_COMMANDS = {
    "demo": (
        demo,
        "classify a simulated market with planted classes",
        "Without -o, it writes tailgrid-demo.zarr and tailgrid-demo.html, replacing earlier ones.",
    ),
    "screen": (screen, "classify every pair in tables of prices or other series", ""),
    "network": (network, "classify the in- and out-degrees of a network", ""),
    "report": (report, "write the HTML report of a saved result", ""),
}


def build_parser() -> argparse.ArgumentParser:
    """Make the parser of all commands."""
    parser = Parser(
        prog="tailgrid",
        description="Classify the tail dependence of every pair of series as full, strong, weak "
        "or independent.",
    )
    parser.add_argument("--version", action="version", version=f"tailgrid {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    for name, (module, text, more) in _COMMANDS.items():
        command = commands.add_parser(name, help=text, description=f"{text.capitalize()}. {more}")
        command.add_argument(
            "-q", "--quiet", action="store_true", help="show only warnings and errors"
        )
        module.add_flags(command)
        command.set_defaults(run=module.run)
    return parser
