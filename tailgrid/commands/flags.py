"""The commands and their flags. A flag has the name of the keyword argument that it sets."""

import argparse
import inspect
from collections.abc import Callable
from typing import Any, NoReturn, get_args

from tailgrid._version import __version__
from tailgrid.grid.classify import classify
from tailgrid.stats.options import MarginKind, Method, Tail

Flags = dict[str, dict[str, Any]]

_EITHER = argparse.BooleanOptionalAction


def _flag(text: str, metavar: str | None = None, kind: Any = None, **more: Any) -> dict[str, Any]:
    given = {"help": text, "metavar": metavar, "type": kind, **more}
    return {name: value for name, value in given.items() if value is not None}


def _extremes(text: str) -> Any:
    if text == "min-distance":
        return text
    try:
        return [int(part) for part in text.split(",")] if "," in text else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a count, a list such as 50,100 or min-distance"
        ) from None


def _period(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


_SEPARATOR = _flag("one character, tab, or space for any run of blanks", "CHAR")
_DECIMAL = _flag("the decimal mark", "MARK", choices=[".", ","])
_ENCODING = _flag("the code page of text that is not Unicode", "NAME")

CLASSIFY: Flags = {
    "method": _flag("this project's method, or the paper's as printed", choices=get_args(Method)),
    "tail": _flag("both sides, losses or gains", choices=get_args(Tail)),
    "margins": _flag("how two series are made comparable", choices=get_args(MarginKind)),
    "k": _flag(
        "number of extremes: a count, a list such as 50,100, or min-distance", "K", _extremes
    ),
    "m": _flag("the paper's resample size", "M", int),
    "k_m": _flag("the paper's number of extremes in a resample", "K", int),
    "n_boot": _flag("number of resamples", "B", int),
    "level": _flag("level of each test", "P", float),
    "penalty": _flag("lambda in the estimate of the support", "X", float),
    "support": {
        **_flag("a fixed interval of angles to test", kind=float, nargs=2),
        "metavar": ("A", "B"),
    },
    "seed": _flag("same seed, same result", "N", int),
    "eta_tolerance": _flag("largest eta that counts as independent", "X", float),
    "spread_tolerance": _flag("largest angular spread that counts as one ray", "X", float),
    "edge_tolerance": _flag("largest share near the axes that counts as none", "X", float),
    "edge_width": _flag("how near an axis is near", "X", float),
    "tile": _flag("series on a side of one task's block of pairs", "N", int),
}
TABLE: Flags = {
    "field": _flag("the column of values; by default the adjusted close, then the close", "NAME"),
    "layout": _flag("take every column of numbers as a series", choices=["wide", "undated"]),
    "columns": _flag("take just these columns", "NAME", nargs="+"),
    "date_column": _flag("the column of dates", "NAME"),
    "asset_column": _flag("the column that names the series in a long table", "NAME"),
    "sheet": _flag("the sheet of a workbook, or * for all", "NAME"),
    "table": _flag("which of several stacked tables, from 1", "N", int),
    "header": _flag("the line that names the columns, from 1; 0 for none", "N", int),
    "separator": _SEPARATOR,
    "decimal": _DECIMAL,
    "missing": _flag("a further code for no data; may be repeated", "CODE", action="append"),
    "date_order": _flag("the order in a date like 01/02/2024", choices=["dmy", "mdy", "ymd"]),
    "date_format": _flag("a strptime format", "FORMAT"),
    "timezone": _flag("the zone to which times with a zone are converted", "ZONE"),
    "encoding": _ENCODING,
}
RETURNS: Flags = {
    "step": _flag("rows in the period of a return (default: 1)", "N", int),
    "max_gap": _flag("the longest wait, in days, that a return may span", "DAYS", float),
    "check": _flag("check that prices are prices and returns are returns", action=_EITHER),
}
GROUPS: Flags = {
    "group_column": _flag("the column of groups", "NAME"),
    "group_asset_column": _flag("the column that names the series", "NAME"),
    "group_sheet": _flag("the sheet of a workbook", "NAME"),
    "group_separator": _SEPARATOR,
    "group_encoding": _ENCODING,
}
EDGES: Flags = {
    "columns": _flag("the role of each column, such as source,target,time", "ROLES"),
    "directed": _flag("override what the file says", action=_EITHER),
    "string_ids": _flag("read nodes and layers as text", action=_EITHER),
    "header": _flag("whether the first row holds names", action=_EITHER),
    "separator": _SEPARATOR,
    "comments": _flag("whether lines that begin with # or %% are comments", action=_EITHER),
    "decimal": _DECIMAL,
    "time_format": _flag("s, ms, us, ns, excel or a strptime format", "FORMAT"),
    "encoding": _ENCODING,
    "blocksize": _flag("bytes of text in a partition", "BYTES", int),
}
DEGREES: Flags = {
    "by": _flag("the column that divides the edges into layers", "COLUMN"),
    "freq": _flag("windows of time, such as D, W, M, Y or 7D", "PERIOD", _period),
    "count": _flag("what a degree counts", choices=["distinct", "repeats", "weights"]),
    "loops": _flag("count edges from a node to itself", action=_EITHER),
}
_CLUSTER: Flags = {
    "scheduler": _flag("the address of a running dask scheduler", "ADDRESS"),
    "workers": _flag("start this many worker processes", "N", int),
    "memory_limit": _flag("memory for each worker started, such as 2GiB", "SIZE"),
    "dashboard": _flag(
        "where its dashboard listens (default: a free port on loopback)", "HOST:PORT"
    ),
}
_OVERWRITE: Flags = {"overwrite": _flag("replace files that exist", action="store_true")}


class _Parser(argparse.ArgumentParser):
    """Keeps to one line for an error, and knows the names of its flags."""

    def __init__(self, **settings: Any) -> None:
        # A flag that is added later must not break an abbreviation in someone's script.
        super().__init__(allow_abbrev=False, **settings)
        self.set_defaults(flags=set())

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see {self.prog} --help\n")

    def add_flags(self, title: str, flags: Flags, of: Callable[..., Any] | None = None) -> Any:
        group = self.add_argument_group(title)
        defaults = inspect.signature(of).parameters if of else {}
        for name, settings in flags.items():
            if name in defaults and (default := defaults[name].default) is not None:
                settings = {**settings, "help": f"{settings['help']} (default: {default})"}
            group.add_argument(spelled(name), **settings)
        self.get_default("flags").update(flags)
        return group


def spelled(name: str) -> str:
    """Give the flag of a keyword argument."""
    return "--" + name.replace("_", "-")


def given(args: argparse.Namespace, flags: Flags) -> dict[str, Any]:
    """Give the flags that were set, so that the functions' own defaults hold for the rest."""
    return {name: value for name in flags if (value := getattr(args, name)) is not None}


def build_parser() -> argparse.ArgumentParser:
    """Make the parser of all commands."""
    parser = _Parser(
        prog="tailgrid",
        description="Classify the tail dependence of every pair of series as full, strong, weak "
        "or independent.",
    )
    parser.add_argument("--version", action="version", version=f"tailgrid {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, more: str = "") -> _Parser:
        added = commands.add_parser(name, help=text, description=f"{text.capitalize()}. {more}")
        added.add_argument(
            "-q", "--quiet", action="store_true", help="show only warnings and errors"
        )
        return added

    demo = command(
        "demo",
        "classify a simulated market with planted classes",
        "Without -o, it writes tailgrid-demo.zarr and tailgrid-demo.html, replacing earlier ones.",
    )
    _add_run(demo)

    screen = command("screen", "classify every pair in tables of prices or other series")
    screen.add_argument("paths", nargs="+", metavar="PRICES", help="files, folders or patterns")
    kind = _flag(
        "prices become log returns; values are used unchecked (default: prices)",
        choices=["prices", "returns", "values"],
        default="prices",
    )
    calm = _flag("divide by recent volatility first", action="store_true")
    screen.add_flags("series", {"kind": kind, **RETURNS, "devolatilize": calm})
    _add_run(screen)
    screen.add_flags("reading, needed only where a file is ambiguous", TABLE)
    screen.add_flags(
        "groups", {"groups": _flag("a file of sectors or other groups", "FILE"), **GROUPS}
    )

    network = command("network", "classify the in- and out-degrees of a network")
    network.add_argument("paths", nargs="+", metavar="EDGES", help="files, folders or patterns")
    network.add_flags("degrees", DEGREES)
    _add_run(network)
    network.add_flags("reading, needed only where a file is ambiguous", EDGES)

    report = command("report", "write the HTML report of a saved result")
    report.add_argument("result", metavar="RESULT", help="a .zarr or .nc result")
    output = report.add_flags("output", {**_OVERWRITE, "title": _flag("the heading", "TEXT")})
    output.add_argument("-o", "--output", metavar="PATH", help="by default beside the result")
    return parser


def _add_run(parser: _Parser) -> None:
    output = parser.add_flags(
        "output",
        {
            "report": _flag("also write an HTML report", "PATH"),
            **_OVERWRITE,
            "resume": _flag("go on with a run to .zarr that was stopped", action="store_true"),
            "top": _flag("pairs to list in the summary (default: 10)", "N", int, default=10),
        },
    )
    output.add_argument(
        "-o", "--output", metavar="PATH", help=".zarr or .nc; .csv or .parquet for a table of pairs"
    )
    parser.add_flags("method", CLASSIFY, of=classify)
    parser.add_flags("cluster", _CLUSTER)
