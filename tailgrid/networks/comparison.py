"""`compare_models`: fit each model of growth to a network, simulate it, and rank the models."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid.grid.progress import progress_bar
from tailgrid.io.edges.inputs import on_cluster
from tailgrid.networks.figures import (
    ATTACHMENT,
    COMPARED_FIGURES,
    FIGURES,
    FITTED_FIGURES,
    N_SPREADS,
    OBSERVED,
    PARAMETERS,
    are_alike,
    gaps,
)
from tailgrid.networks.layers import layer_columns
from tailgrid.networks.models import fit_model, simulate_model
from tailgrid.networks.network import Network, active_nodes, observe, sampled_degrees, tail_figures
from tailgrid.result.classes import CLASS_NAMES

N_SIMULATIONS = 50
MAX_EDGES = 1_500_000
_LEAST_HUBS = 20
_CHANCE_ERROR = 0.25
"""The relative error of plain attachment's reciprocity. Its edges are returned by chance alone,
and how often depends on the number of repeats, which distinct edges pin down only roughly."""
_SIMULATIONS_A_TASK, _NODES_A_TASK = 10, 200_000
"""The most of each. A task holds the degrees of all its simulations at once."""
_SIMULATIONS_AT_QUARTER_SIZE = 20
# Of one core, rounded up from `python -m tests.benchmarks networks`.
_SECONDS_A_LAYER, _SECONDS_AN_EDGE, _SECONDS_TO_COUNT = 4, 60e-6, 2e-6


def compare_models(
    edges: Any,
    *,
    n_simulations: int = N_SIMULATIONS,
    max_edges: int = MAX_EDGES,
    seed: int = 0,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Find which model of growth fits a directed network, and how the others fail.

    Each model is fitted to the network and simulated many times, on the active dask scheduler. It
    fits if each of the network's figures lies within three spreads of the simulations' mean.
    Loops and repeated edges do not count, in the network or in the simulations.

    Parameters
    ----------
    edges : DataFrame, sparse matrix or graph
        As for `degrees`. Layers are merged, so select the rows of one to study it alone.
    n_simulations : int
        Networks to draw from each fitted model, 20 or more.
    max_edges : int
        A larger network is simulated with fewer nodes, so as to have about this many edges. It is
        compared by a random sample of as many of its own nodes, with their whole degrees.
    seed : int
        Same seed, same result, on any scheduler.
    progress : bool, optional
        Whether to show a progress bar. By default, in a terminal or a notebook.

    Returns
    -------
    pandas.DataFrame
        The row ``"observed"``, and then, closest first, ``"attachment"``, ``"attachment with
        reciprocity"``, ``"attachment with uneven reciprocity"`` and ``"separate degrees"``. Models
        that fit come before the others, and of two that fit or cannot be told apart, the simpler
        is first.

        - ``fits``, and ``misses``, which names the figures outside the model's range.
        - ``distance``: the root mean square difference between a simulation and the network, over
          the next eight figures. A tail index enters by its inverse.
        - ``reciprocity``; ``unevenness``, the standard deviation among the hubs of the share of
          their neighbours that are linked both ways; ``tail_index_in`` and ``tail_index_out``;
          ``chi``, ``core_lower`` and ``core_upper`` as in `classify`; and ``near_axes``, the share
          of the hubs whose angle is within 0.15 of an axis.
        - What all models are fitted to: ``mean_degree``; ``hub_in_degree`` and ``hub_out_degree``,
          the geometric means of the k largest; ``zero_in`` and ``zero_out``, shares of the nodes.
        - For each of these, ``NAME_spread``: its standard deviation over the simulations, widened
          by the least difference that matters, by the effect of a smaller size, and for plain
          attachment's reciprocity by a quarter of itself, for the error of the fit.
        - ``dependence``, the commonest class, and ``same_class``, the share of the simulations
          that have the network's class. These do not affect the order or ``fits``.
        - The fitted arguments of `simulate.preferential_attachment`: ``p_new_source``,
          ``p_between``, ``offset_in`` and ``offset_out``. ``share_high`` of the nodes answer an
          edge with the chance ``p_reply_high``, and the others with ``p_reply_low``.
        - ``n_nodes``, ``n_extremes`` (k), and the ``seed`` from which `plot.models` draws the
          network's sample or the model's most typical simulation.

    See Also
    --------
    describe_models : The result in sentences.
    tailgrid.plot.models : The network's degrees beside each model's.

    Examples
    --------
    >>> import tailgrid as tg
    >>> edges = tg.simulate.preferential_attachment(1000, reciprocity=0.4)
    >>> models = tg.compare_models(edges, n_simulations=20)
    >>> models.index[1], bool(models["fits"].iloc[1])
    ('attachment with reciprocity', True)
    """
    whole_number("n_simulations", n_simulations, least=20)
    whole_number("max_edges", max_edges, least=1000)
    whole_number("seed", seed, least=0)
    if progress is None:
        progress = sys.stderr.isatty() or "ipykernel" in sys.modules
    return compare_network(observe(edges, max_edges, seed), n_simulations, seed, progress=progress)


def compare_network(
    network: Network, n_simulations: int, seed: int, *, progress: bool
) -> pd.DataFrame:
    """Fit each model to a measured network, simulate it, and give the table of `compare_models`.

    If the network is a sample of a larger one, each model is also simulated at a quarter of the
    sample's size, to see how far its figures move with size.
    """
    observed = _observed_figures(network)
    k = int(observed["n_extremes"])
    # Passed whole to each task, the degrees would be in the graph many times.
    shared = dask.delayed(network, name=f"observed-network-{tokenize(network)}", traverse=False)
    # How often a simulation would have to grow fourfold to reach the network's size.
    quadruplings = np.log(network.n_nodes / network.size) / np.log(4)
    quarter = shared.sample(network.size // 4, seed)
    batch = min(max(_NODES_A_TASK // network.size, 1), _SIMULATIONS_A_TASK)

    tasks = {}
    for number, model in enumerate(FITTED_FIGURES):
        rng = np.random.default_rng([seed, number])
        parameters = dask.delayed(fit_model)(model, shared, k, rng.integers(2**32))
        seeds = rng.integers(2**32, size=n_simulations + _SIMULATIONS_AT_QUARTER_SIZE).tolist()
        smaller = seeds[n_simulations:] if quadruplings else []
        tasks[model] = (
            parameters,
            _simulation_tasks(model, parameters, shared, k, seeds[:n_simulations], batch),
            _simulation_tasks(model, parameters, quarter, k // 4, smaller, batch),
        )
    with progress_bar("Comparing models", on_cluster=on_cluster()) if progress else nullcontext():
        [done] = dask.compute(tasks)

    rows = {OBSERVED: observed | {"n_nodes": network.n_nodes, "seed": seed}}
    for model, (parameters, *batches) in done.items():
        drawn, drawn_smaller = (_figures_table(batch) for batch in batches)
        row = _judge_model(model, observed, drawn, drawn_smaller, quadruplings)
        rows[model] = row | parameters | {"n_nodes": network.size, "n_extremes": k}
    return _in_order(rows)


def expected_seconds(edges_by_layer: pd.Series, n_read: int, n_threads: int) -> float:
    """Guess how long the default comparison of some layers takes, when `n_read` edges were read."""
    simulating = _SECONDS_A_LAYER + _SECONDS_AN_EDGE * edges_by_layer.clip(upper=MAX_EDGES)
    # A fit is one task, and three models need one.
    return float(simulating.sum() / min(n_threads, 3) + _SECONDS_TO_COUNT * n_read / n_threads)


def typical_networks(models: pd.DataFrame, degrees: xr.DataArray) -> dict[str, Network]:
    """Give the network of each row of a comparison: its most typical simulation, or the real one.

    The real one comes from `degrees`, and lacks the neighbours that are linked both ways.
    """
    real = models.loc[OBSERVED]
    is_pair = isinstance(degrees, xr.DataArray) and set(degrees.dims) == {"node", "degree"}
    layers = layer_columns(degrees["degree"].to_numpy()) if is_pair else {}
    if len(layers) != 1:
        raise TailgridError(
            "expected the in- and out-degrees of one network, from tailgrid.degrees"
        )
    active = active_nodes(degrees.transpose("node", "degree").data[:, list(*layers.values())])
    n_edges = round(real["n_nodes"] * real["mean_degree"])
    if len(active) != real["n_nodes"] or active[:, 0].sum().compute() != n_edges:
        raise TailgridError(
            "these are not the degrees on which the models were compared; count them from the "
            "same edges, without count= or loops="
        )
    ins, outs = sampled_degrees(active, models["n_nodes"].iloc[1], real["seed"])
    counts = np.stack([ins, outs, np.zeros_like(ins)])
    network = Network(counts, real["n_nodes"], real["mean_degree"], real["reciprocity"])
    drawn = {
        name: simulate_model(name, row, network, row["seed"]) for name, row in models[1:].iterrows()
    }
    return {OBSERVED: network} | drawn


def _observed_figures(network: Network) -> dict[str, Any]:
    """Give all the figures of the real network, or refuse one with too few hubs."""
    found = tail_figures([network], None)[0] if network.size else {"n_extremes": 0}
    if found["n_extremes"] < _LEAST_HUBS:
        remedy = "; raise max_edges" if network.size < network.n_nodes else ""
        raise TailgridError(
            f"too few of the {network.size:,} nodes stand out by their degrees to compare models, "
            f"which takes {_LEAST_HUBS} hubs of varying size on each side{remedy}"
        )
    return found | network.plain_figures(int(found["n_extremes"]))


def _simulation_tasks(
    model: str, parameters: Any, like: Any, k: int, seeds: list[int], batch: int
) -> list[Any]:
    """Give dask tasks that draw a network as large as `like` for each seed, `batch` at a time."""
    return [
        dask.delayed(_simulate_networks)(model, parameters, like, k, seeds[i : i + batch])
        for i in range(0, len(seeds), batch)
    ]


def _simulate_networks(
    model: str, parameters: Mapping[str, float], like: Network, k: int, seeds: list[int]
) -> list[dict[str, float]]:
    """Draw a network for each seed, and give its figures on `k` hubs."""
    networks = [simulate_model(model, parameters, like, seed) for seed in seeds]
    return [
        network.plain_figures(k) | of_tails | {"seed": seed}
        for network, of_tails, seed in zip(networks, tail_figures(networks, k), seeds, strict=True)
    ]


def _figures_table(batches: Iterable[list[dict[str, float]]]) -> pd.DataFrame:
    rows = [row for batch in batches for row in batch]
    return pd.DataFrame(rows, columns=[*FIGURES, "dependence", "seed"], dtype=float)


def _judge_model(
    model: str,
    observed: Mapping[str, float],
    drawn: pd.DataFrame,
    smaller: pd.DataFrame,
    quadruplings: float,
) -> dict[str, Any]:
    """Give a model's row of the comparison: its mean figures, their spreads and its misses.

    `drawn` has a row of figures for each simulation, and `smaller` for each at a quarter of that
    size. A figure's spread is √(variance + resolution²) + `quadruplings` × drift / `N_SPREADS`,
    where the drift is the difference between its means at the two sizes.
    """
    figures, real = drawn[list(FIGURES)], pd.Series(observed)[list(FIGURES)]
    mean = figures.mean()
    least = pd.Series(
        {
            name: figure.resolution * (1 if figure.is_share else real[name])
            for name, figure in FIGURES.items()
        }
    )
    if model == ATTACHMENT:
        least["reciprocity"] = np.hypot(least["reciprocity"], _CHANCE_ERROR * mean["reciprocity"])
    # Some figures change with size: in a small network, more edges are returned by chance. The
    # range is widened by the change over the last fourfold growth, for each one that is lacking.
    drift = (mean - smaller[list(FIGURES)].mean()).abs().fillna(0)
    spread = np.hypot(figures.std(), least) + quadruplings * drift / N_SPREADS
    # A figure that the simulations do not have, for lack of hubs, is missed by the most there is.
    misses = mean.index[~((real - mean).abs() <= N_SPREADS * spread)]
    distances = gaps(figures, real)[list(COMPARED_FIGURES)].fillna(1).pow(2).mean(axis=1) ** 0.5
    typical = ((figures - mean) / spread).pow(2).fillna(N_SPREADS**2).sum(axis=1).idxmin()
    return {
        "fits": misses.empty,
        "misses": ", ".join(misses),
        "distance": distances.mean(),
        "distance_spread": distances.std(),
        **mean,
        **spread.add_suffix("_spread"),
        "dependence": drawn["dependence"].mode()[0],
        "same_class": (drawn["dependence"] == observed["dependence"]).mean(),
        "seed": int(drawn["seed"][typical]),
    }


def _in_order(rows: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Make the table, with the models that fit first, and then the others by their distance."""
    order = [OBSERVED, *(model for model in FITTED_FIGURES if rows[model]["fits"])]
    while left := [model for model in FITTED_FIGURES if model not in order]:
        closest = min(left, key=lambda model: rows[model]["distance"])
        # The simplest model that cannot be told apart from the closest goes before it.
        alike = (model for model in left if are_alike(rows[model], rows[closest]))
        order.append(next(alike, closest))
    figures = [name + end for name in ("distance", *FIGURES) for end in ("", "_spread")]
    columns = ["fits", "misses", *figures, "dependence", "same_class", *PARAMETERS]
    table = pd.DataFrame(
        [rows[name] for name in order],
        pd.Index(order, name="model"),
        [*columns, "n_nodes", "n_extremes", "seed"],
    )
    table["dependence"] = [CLASS_NAMES[int(code)] for code in table["dependence"]]
    return table.fillna({"misses": ""}).astype({"fits": "boolean", "n_extremes": int})
