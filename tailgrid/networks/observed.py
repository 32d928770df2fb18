"""From the edges of a real network, of any size, to a `Network`."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid.io.edges.counting import measure
from tailgrid.io.edges.inputs import apply, as_network
from tailgrid.io.edges.tallies import reciprocity_of
from tailgrid.networks.layers import WHOLE_NETWORK, layer_columns, split_layers
from tailgrid.networks.network import Counts, Network, sampled_nodes


def observe(edges: Any, max_edges: int, seed: int) -> Network:
    """Measure a frame of edges, a sparse matrix or a graph as one network, with layers merged."""
    degrees, tallies = measure(edges)
    if tallies["undirected"].item():
        raise TailgridError(
            "the network is or looks undirected, and the models of growth are directed; if its "
            "directions are real, read it with directed=True"
        )
    plain = as_network(edges, None, None, weights=False)[0]
    return next(observe_layers(plain, [WHOLE_NETWORK], (degrees, tallies), max_edges, seed))


def observe_layers(
    edges: Any,
    layers: Iterable[str],
    measured: tuple[xr.DataArray, pd.DataFrame],
    max_edges: int,
    seed: int,
    by: str | None = None,
    freq: str | int | None = None,
) -> Iterator[Network]:
    """Yield some layers of a dask frame of edges, divided by `by` and `freq` as in `degrees`.

    `measured` is what `measure` gave for distinct edges without loops. Of a layer with more than
    `max_edges`, a sample of the nodes is kept that has about so many.
    """
    with warnings.catch_warnings():
        # The caller has been warned of the edges themselves, and their new order is on purpose.
        warnings.simplefilter("ignore", TailgridWarning)
        # With the ends of each edge in order, in-degree + out-degree counts the neighbours.
        unordered, _ = measure(apply(edges, _ends_in_order), by, freq, with_reciprocity=False)
    degrees, tallies = measured
    labels = list(layer_columns(degrees["degree"].to_numpy()))
    tallies = tallies.assign(reciprocity=reciprocity_of(tallies)).set_axis(labels)
    splits = [split_layers(array, {}) for array in (degrees, unordered)]
    for layer in layers:
        n_edges, reciprocity = tallies.loc[layer, ["edges", "reciprocity"]]
        directed, undirected = (active_nodes(of_layer(layer).data) for of_layer in splits)
        n_nodes = len(directed)
        size = n_nodes if n_edges <= max_edges else int(n_nodes * max_edges / n_edges)
        ins, outs = sampled_degrees(directed, size, seed)
        neighbours = sampled_degrees(undirected, size, seed).sum(axis=0)
        counts = np.stack([ins, outs, ins + outs - neighbours])
        yield Network(counts, n_nodes, n_edges / max(n_nodes, 1), reciprocity)


def active_nodes(degrees: Any) -> da.Array:
    """Keep the rows of (node, 2) that have an edge, without gathering them."""
    degrees = da.asarray(degrees)
    active: da.Array = degrees[degrees.any(axis=1)].persist().compute_chunk_sizes()
    return active


def sampled_degrees(active: da.Array, size: int, seed: int) -> Counts:
    """Gather `size` random rows of (node, 2), as (2, node)."""
    kept = active if size == len(active) else active[sampled_nodes(len(active), size, seed)]
    return np.asarray(kept.compute().T, dtype=np.int64)


def _ends_in_order(edges: pd.DataFrame) -> pd.DataFrame:
    """Turn each edge to run from its lower node to its higher one."""
    source, target = edges["source"], edges["target"]
    swap = (source > target).fillna(False).astype(bool)
    return edges.assign(source=source.mask(swap, target), target=target.mask(swap, source))
