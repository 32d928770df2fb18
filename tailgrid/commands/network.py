"""``tailgrid network``."""

from argparse import Namespace

import tailgrid as tg
from tailgrid.commands.compute import scheduler
from tailgrid.commands.console import Console
from tailgrid.commands.flags import DECIMAL, EITHER, ENCODING, SEPARATOR, Flags, Parser, flag, given
from tailgrid.commands.method_flags import CLASSIFY
from tailgrid.commands.network_models import check_counts, compare_layers, of_models
from tailgrid.commands.report import TITLE, check_title, findings_of, finish, print_findings
from tailgrid.commands.run import add_run_flags, check_outputs, classify_and_save, compute_and_save
from tailgrid.display import as_lines
from tailgrid.findings.layers import IN_FULL
from tailgrid.networks.layers import classify_layers
from tailgrid.result.classes import MODELS_RULE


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
    "time_format": flag("s, ms, us, ns, excel, dmy, mdy or a strptime format", "FORMAT"),
    "encoding": ENCODING,
    "blocksize": flag("bytes of text in a partition", "BYTES", int),
    "file_column": flag("add a column of this name with each edge's file", "NAME"),
}
DEGREES: Flags = {
    "by": flag("the column that divides the edges into layers, or file", "COLUMN"),
    "freq": flag("windows of time, such as D, W, M, Y or 7D", "PERIOD", _period),
    "count": flag("what a degree counts", choices=["distinct", "repeats", "weights"]),
    "loops": flag("count edges from a node to itself", action=EITHER),
}


def add_flags(parser: Parser) -> None:
    """Declare the arguments of the command."""
    parser.add_argument("paths", nargs="+", metavar="EDGES", help="files, folders or patterns")
    within = flag(
        "compare in with out in each layer, and no layer with another", action="store_true"
    )
    parser.add_flags("degrees", {**DEGREES, "within_layers": within})
    models = flag("compare models of growth (default: if it takes under a minute)", action=EITHER)
    parser.add_flags("models", {"models": models})
    add_run_flags(parser)
    parser.add_flags("report", TITLE)
    parser.add_flags("reading, needed only where a file is ambiguous", EDGES)


def run(args: Namespace, console: Console) -> None:
    """Classify the degrees of a network, and say which model of growth fits it."""
    # These bring in dask.dataframe, which the other commands need not wait for.
    from tailgrid.io.edges.counting import degrees_and_tallies, reciprocity_of
    from tailgrid.io.edges.reading import find_files

    check_outputs(args)
    check_title(args)
    check_counts(args)
    if args.by == "file" and args.file_column is None:
        args.file_column = "file"
    edges = tg.read_edges(args.paths, **given(args, EDGES))
    with scheduler(args, console, processes=True) as client:
        if console.shows_progress:
            console.say("Counting degrees and reciprocity...")
        degrees, tallies = degrees_and_tallies(edges, **given(args, DEGREES))
        console.say(
            f"Read {degrees.attrs['n_edges']:,} edges among {degrees.sizes['node']:,} nodes."
        )
        if note := _merged(len(find_files(args.paths)), "layer" in edges.columns, args):
            console.say(note)
            console.notes.append(note)
        tallies["reciprocity"] = shares = reciprocity_of(tallies).to_numpy()
        if args.within_layers:
            result = classify_layers(degrees, **given(args, CLASSIFY)).assign_coords(
                reciprocity=("layer", shares)
            )
            result = compute_and_save(result, args, console, client)
        else:
            degrees = degrees.assign_coords(reciprocity=("degree", shares.repeat(2)))
            result = classify_and_save(degrees, args, console, client)
        # The findings and the report's figures need the degrees, which the workers hold.
        findings = findings_of(result, degrees, args, tallies=tallies)
        print_findings(findings, console)
        network = findings.network
        assert network is not None
        if len(network.listed) < len(network.cells):
            console.say("List more with --top, or save all with -o NAME.csv.")
        if network.n_layers <= IN_FULL:
            console.say(*as_lines(network.test_sections(result)))
        listed = network.cells.loc[[layer.cell.name for layer in network.listed]]
        outcomes = compare_layers(edges, (degrees, tallies), listed, args, console, client)
        console.say(*of_models(outcomes, in_full=len(outcomes) <= IN_FULL))
        models = {layer: table for layer, table in outcomes.items() if not isinstance(table, str)}
        if models and findings.rule:
            console.say(MODELS_RULE)
        finish(findings, args, console, models=models)


def _merged(n_files: int, has_layers: bool, args: Namespace) -> str:
    """Say which files or layers were taken together, if any."""
    files = f"The {n_files:,} files were merged into one network"
    if args.by is None and has_layers:
        merged = f"{files}, with their layers" if n_files > 1 else "The layers were merged"
        return f"{merged}; --by layer keeps the layers apart."
    if n_files == 1 or (args.by is not None and args.by == args.file_column):
        return ""
    return (
        f"{files}, then divided by {args.by}."
        if args.by
        else f"{files}; --by file keeps them apart."
    )
