"""The parser of all commands."""

import argparse

from tailgrid._messages import sentence
from tailgrid._version import __version__
from tailgrid.commands import demo, network, report, screen
from tailgrid.commands.flags import Parser
from tailgrid.commands.short_help import SHORT_HELP, add_help_flags

_COMMANDS = {
    "demo": (
        demo,
        "classify a simulated market whose true classes are known",
        "Without -o, it writes tailgrid-demo.zarr and tailgrid-demo.html, replacing earlier ones.",
    ),
    "screen": (
        screen,
        "find which series in files of prices are extreme together",
        "Each pair gets a class and chi, the share of their extremes that the two have in common.",
    ),
    "network": (
        network,
        "classify in-degree against out-degree in a list of edges",
        "It also says which model of growth fits the network.",
    ),
    "report": (report, "write the HTML report of a saved result", ""),
}


def build_parser() -> argparse.ArgumentParser:
    """Make the parser of all commands."""
    parser = Parser(
        prog="tailgrid",
        description="Classify the tail dependence of every pair of series as full, strong, weak "
        "or independent.",
        epilog="To see it work, run tailgrid demo. tailgrid COMMAND --help shows a command's "
        "common flags and examples, and tailgrid COMMAND --help-all shows every flag.",
    )
    # A user who has heard of the flag may try it here, and the help says where it belongs.
    parser.add_argument("--help-all", action="help", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"tailgrid {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    for name, (module, text, more) in _COMMANDS.items():
        description = f"{sentence(text)} {more}"
        command = commands.add_parser(name, help=text, description=description, add_help=False)
        add_help_flags(command, SHORT_HELP[name])
        command.add_argument(
            "-q", "--quiet", action="store_true", help="show only warnings and errors"
        )
        module.add_flags(command)
        command.set_defaults(run=module.run)
    return parser
