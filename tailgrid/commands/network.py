"""``tailgrid network``."""

from argparse import Namespace

import numpy as np

import tailgrid as tg
from tailgrid.commands import summary
from tailgrid.commands.compute import scheduler
from tailgrid.commands.console import Console
from tailgrid.commands.flags import DECIMAL, EITHER, ENCODING, SEPARATOR, Flags, Parser, flag, given
from tailgrid.commands.network_summary import of_network
from tailgrid.commands.report import finish
from tailgrid.commands.run import add_run_flags, check_outputs, classify_and_save


def _period(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


EDGES: Flags = {
    "columns": flag("the role of each column, such as source,target,time", "ROLES"),
    "directed": flag("override what the file says", action=EITHER),
    "string_ids": flag("read nodes and layers as text", action=EITHER),
    "header": flag("whether the first row holds names", action=EITHER),
    "separator": SEPARATOR,
    "comments": flag("whether lines that begin with # or %% are comments", action=EITHER),
    "decimal": DECIMAL,
    "time_format": flag("s, ms, us, ns, excel or a strptime format", "FORMAT"),
    "encoding": ENCODING,
    "blocksize": flag("bytes of text in a partition", "BYTES", int),
}
DEGREES: Flags = {
    "by": flag("the column that divides the edges into layers", "COLUMN"),
    "freq": flag("windows of time, such as D, W, M, Y or 7D", "PERIOD", _period),
    "count": flag("what a degree counts", choices=["distinct", "repeats", "weights"]),
    "loops": flag("count edges from a node to itself", action=EITHER),
}


def add_flags(parser: Parser) -> None:
    """Declare the arguments of the command."""
    parser.add_argument("paths", nargs="+", metavar="EDGES", help="files, folders or patterns")
    parser.add_flags("degrees", DEGREES)
    add_run_flags(parser)
    parser.add_flags("reading, needed only where a file is ambiguous", EDGES)


def run(args: Namespace, console: Console) -> None:
    """Classify the degrees of a network, and say what that means for a model."""
    check_outputs(args)
    edges = tg.read_edges(args.paths, **given(args, EDGES))
    with scheduler(args, console, processes=True) as client:
        if console.shows_progress:
            console.say("Counting degrees and reciprocity...")
        degrees = tg.degrees(edges, **given(args, DEGREES))
        console.say(
            f"Read {degrees.attrs['n_edges']:,} edges among {degrees.sizes['node']:,} nodes."
        )
        shares = tg.reciprocity(edges, by=args.by, freq=args.freq)
        by_series = [shares] * 2 if isinstance(shares, float) else shares[degrees["layer"].values]
        degrees = degrees.assign_coords(reciprocity=("degree", np.asarray(by_series)))
        result = classify_and_save(degrees, args, console, client)
    if degrees.sizes["degree"] > 2:
        console.say(*summary.of_pairs(result, args.top))
    console.say(*of_network(result, directed=bool(degrees.attrs["directed"])))
    finish(result, args, console)
