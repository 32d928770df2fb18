"""When ``tailgrid network`` compares models of growth, and how it prints the result."""

from argparse import Namespace
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr
from dask.system import CPU_COUNT

from tailgrid._errors import TailgridError
from tailgrid.commands.console import Console
from tailgrid.display import wrapped
from tailgrid.networks.layers import WHOLE_NETWORK
from tailgrid.networks.verdict import describe_models

if TYPE_CHECKING:
    from distributed import Client

Outcomes = Mapping[str, pd.DataFrame | str]
"""For each layer, the table of `compare_models`, or why there is none."""

_PATIENCE_SECONDS = 60
_OTHER_COUNTS = "the models are compared on distinct edges without loops"


def check_counts(args: Namespace) -> None:
    """Refuse to compare models on degrees that they do not describe, before any work is done."""
    if args.models and _counts_otherwise(args):
        raise TailgridError(f"{_OTHER_COUNTS}; leave out --models, or --count and --loops")


def _counts_otherwise(args: Namespace) -> bool:
    return bool(args.loops) or args.count not in (None, "distinct")


def compare_layers(
    edges: Any,
    measured: tuple[xr.DataArray, pd.DataFrame],
    listed: pd.DataFrame,
    args: Namespace,
    console: Console,
    client: "Client | None",
) -> Outcomes:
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


def of_models(outcomes: Outcomes, *, in_full: bool) -> list[str]:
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
