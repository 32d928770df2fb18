"""What ``--help`` shows of each command: its common flags and examples. ``--help-all`` has all."""

import argparse
from typing import Any, NamedTuple


class ShortHelp(NamedTuple):
    """The part of a command's help that a new user needs."""

    operands: str
    """What follows the command's name, apart from the flags."""
    flags: tuple[str, ...] | None
    """The common flags, or None if the command has few enough to show them all."""
    examples: dict[str, str]
    """Lines that follow ``tailgrid COMMAND``, each under what it does."""


_OUTPUTS = ("--report", "--output", "--overwrite")
SHORT_HELP = {
    "demo": ShortHelp(
        "",
        (*_OUTPUTS, "--method", "--tail", "--workers"),
        {
            "Write tailgrid-demo.html, to open in a browser": "",
            "Use the tests of Wang and Resnick": "--method wang-resnick-auto",
            "Run on two worker processes, with dask's dashboard": "--workers 2",
        },
    ),
    "screen": ShortHelp(
        "PRICES...",
        (
            *("--tail", "--kind", "--start", "--end", "--groups", "--holdings", "--nearest"),
            *("--method", *_OUTPUTS, "--workers"),
        ),
        {
            "Which stocks crash together?": "prices.csv --tail lower --report classes.html",
            "Where is my portfolio's crash risk?": (
                "prices.csv --tail lower --holdings positions.csv"
            ),
            "Who are each stock's ten closest partners, in a folder of files?": (
                "prices/ --tail lower --nearest 10 -o partners.csv"
            ),
        },
    ),
    "network": ShortHelp(
        "EDGES...",
        (
            *("--columns", "--count", "--by", "--freq", "--within-layers", "--method", "--k"),
            *("--models", *_OUTPUTS, "--workers"),
        ),
        {
            "Do the nodes that receive the most also send the most?": (
                "edges.txt --report network.html"
            ),
            "The same, with tests that can be written into a paper": (
                "edges.txt --method wang-resnick-auto"
            ),
            "Does it change from month to month?": "messages.csv --freq M --within-layers",
        },
    ),
    "report": ShortHelp(
        "RESULT",
        None,
        {
            "Write classes.html beside the result": "classes.zarr",
            "Choose the file and the heading": 'classes.zarr -o banks.html --title "US banks"',
            "Replace an earlier report": "classes.zarr --overwrite",
        },
    ),
}


def add_help_flags(parser: argparse.ArgumentParser, short: ShortHelp) -> None:
    """Give a command, which was made with ``add_help=False``, its two flags for help."""
    parser.usage = f"%(prog)s {short.operands}".rstrip() + " [flags]"
    settings: dict[str, Any] = {"action": _PrintHelp, "nargs": 0, "default": argparse.SUPPRESS}
    parser.add_argument("-h", "--help", const=short, help="show the common flags", **settings)
    everything = short._replace(flags=None)
    parser.add_argument("--help-all", const=everything, help="show every flag", **settings)


class _PrintHelp(argparse.Action):
    """Print the flags and the examples of the `ShortHelp` in `const`, and exit."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        short: ShortHelp = self.const
        print(parser.format_help() if short.flags is None else _help_on(short.flags, parser))
        print("examples:")
        for purpose, arguments in short.examples.items():
            print(f"  # {purpose}\n  {parser.prog} {arguments}".rstrip())
        parser.exit()


def _help_on(flags: tuple[str, ...], parser: argparse.ArgumentParser) -> str:
    """Lay out the help on a command's operands and on some of its flags, in the order given."""
    # argparse has no public list of a parser's arguments.
    arguments = parser._actions
    by_flag = {flag: each for each in arguments for flag in each.option_strings}
    operands = [each for each in arguments if not each.option_strings]
    formatter = argparse.HelpFormatter(parser.prog)
    formatter.add_usage(parser.usage, [], [])
    formatter.add_text(parser.description)
    formatter.start_section("common arguments")
    formatter.add_arguments([*operands, *(by_flag[flag] for flag in (*flags, "--help-all"))])
    formatter.end_section()
    return formatter.format_help()
