"""``tailgrid network``, with its comparison of models of growth."""

from argparse import Namespace
from collections.abc import Mapping
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import dask
import pandas as pd
import xarray as xr
from dask.system import CPU_COUNT

import tailgrid as tg
from tailgrid._errors import TailgridError
from tailgrid.commands.compute import scheduler
from tailgrid.commands.console import Console
from tailgrid.commands.flags import (
    CLASSIFY,
    DECIMAL,
    EITHER,
    ENCODING,
    SEPARATOR,
    Flags,
    Parser,
    flag,
    given,
)
from tailgrid.commands.run import (
    TITLE,
    add_run_flags,
    check_outputs,
    check_title,
    classify_and_save,
    compute_and_save,
    findings_of,
    finish,
    print_findings,
)
from tailgrid.display import as_lines, wrapped
from tailgrid.findings.layers import IN_FULL
from tailgrid.findings.models import describe_models
from tailgrid.networks.layers import WHOLE_NETWORK, classify_layers
from tailgrid.result.classes import MODELS_RULE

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
_Outcomes = Mapping[str, pd.DataFrame | str]
"""For each layer, the table of `compare_models`, or why there is none."""
_PATIENCE_SECONDS = 60
_MOST_BYTES_ON_THREADS = 16_000_000
"""Files of this size in all are done before a cluster of processes would repay its start."""
_UNFUSED = {"optimization.fuse.active": False}
"""dask would join a chain of tasks into one, and show all their names run together."""
_OTHER_COUNTS = "the models are compared on distinct edges without loops"


def _period(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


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
    _check_counts(args)
    if args.by == "file" and args.file_column is None:
        args.file_column = "file"
    edges = tg.read_edges(args.paths, **given(args, EDGES))
    files = find_files(args.paths)
    is_large = any(size > _MOST_BYTES_ON_THREADS for size in accumulate(f.size() for f in files))
    with scheduler(args, console, processes=is_large) as client, dask.config.set(_UNFUSED):
        if console.shows_progress:
            console.say("Counting degrees and reciprocity...")
        degrees, tallies = degrees_and_tallies(edges, **given(args, DEGREES))
        console.say(
            f"Read {degrees.attrs['n_edges']:,} edges among {degrees.sizes['node']:,} nodes."
        )
        if note := _merged(len(files), "layer" in edges.columns, args):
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
        # The findings and the report's figures need the degrees, which any workers hold.
        findings = findings_of(result, degrees, args, tallies=tallies)
        print_findings(findings, console)
        network = findings.network
        assert network is not None
        if len(network.listed) < len(network.cells):
            console.say("List more with --top, or save all with -o NAME.csv.")
        if network.n_layers <= IN_FULL:
            console.say(*as_lines(network.test_sections(result)))
        listed = network.cells.loc[[layer.cell.name for layer in network.listed]]
        outcomes = _compare_layers(edges, (degrees, tallies), listed, args, console, client)
        console.say(*_of_models(outcomes, in_full=len(outcomes) <= IN_FULL))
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


if TYPE_CHECKING:
    from distributed import Client


def _check_counts(args: Namespace) -> None:
    """Refuse to compare models on degrees that they do not describe, before any work is done."""
    if args.models and _counts_otherwise(args):
        raise TailgridError(f"{_OTHER_COUNTS}; leave out --models, or --count and --loops")


def _counts_otherwise(args: Namespace) -> bool:
    return bool(args.loops) or args.count not in (None, "distinct")


def _compare_layers(
    edges: Any,
    measured: tuple[xr.DataArray, pd.DataFrame],
    listed: pd.DataFrame,
    args: Namespace,
    console: Console,
    client: "Client | None",
) -> _Outcomes:
    """Compare the models on the `listed` rows of `layer_table`, if that is wanted."""
    if args.models is False or (args.quiet and not args.report):
        return {}
    layers = listed.drop_duplicates("layer").set_index("layer")
    if _counts_otherwise(args):
        return dict.fromkeys(layers.index, f"{_OTHER_COUNTS}; leave out --count and --loops")
    outcomes: dict[str, pd.DataFrame | str] = dict.fromkeys(
        layers.index[layers["undirected"]], "the network is or looks undirected"
    )
    layers = layers[~layers["undirected"]]
    if layers.empty:
        return outcomes
    # These bring in Numba and SciPy's optimisers.
    from tailgrid.networks.comparison import (
        MAX_EDGES,
        N_SIMULATIONS,
        compare_network,
        expected_seconds,
    )
    from tailgrid.networks.network import observe_layers

    n_threads = CPU_COUNT if client is None else sum(client.nthreads().values())
    seconds = expected_seconds(layers["edges"], measured[0].attrs["n_edges"], n_threads)
    if seconds > _PATIENCE_SECONDS and not args.models:
        reason = f"that would take about {seconds:,.0f} s; ask for it with --models"
        return outcomes | dict.fromkeys(layers.index, reason)

    seed = args.seed or 0
    networks = observe_layers(edges, layers.index, measured, MAX_EDGES, seed, args.by, args.freq)
    for layer, network in zip(layers.index, networks, strict=True):
        try:
            outcomes[layer] = compare_network(
                network, N_SIMULATIONS, seed, progress=console.shows_progress
            )
        except TailgridError as error:
            outcomes[layer] = str(error)
    return outcomes


def _of_models(outcomes: _Outcomes, *, in_full: bool) -> list[str]:
    """Give each layer's sentences, or else just its answer. A reason for none is given once."""
    lines: list[str] = []
    reasons: dict[str, list[str]] = {}
    for layer, table in outcomes.items():
        if isinstance(table, str):
            reasons.setdefault(table, []).append(layer)
            continue
        where = "" if layer == WHOLE_NETWORK else f" for layer {layer}"
        lines += [
            "",
            f"Models of growth{where} (default method, k = {table['n_extremes'].iloc[0]:,})",
        ]
        for paragraph in describe_models(table)[: None if in_full else 1]:
            lines += wrapped(paragraph, "  ", "    ")
    for reason, layers in reasons.items():
        where = "" if len(layers) == len(outcomes) else f" for {', '.join(layers)}"
        lines += ["", f"Models of growth were not compared{where}, as {reason}."]
    return lines
