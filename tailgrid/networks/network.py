"""A real or simulated network, reduced to what the models of growth are compared on.

`Network.of_edges` counts a simulated one in memory, and `observe` a real one of any size on dask.
"""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid.grid.classify import classify_pair
from tailgrid.io.edges.counting import degrees_and_tallies, reciprocity_of
from tailgrid.io.edges.inputs import as_network, map_partitions
from tailgrid.networks.layers import WHOLE_NETWORK, layer_columns, split_layers
from tailgrid.stats.compiling import kernel

_Counts = NDArray[np.int64]

_TAIL_VARIABLES = {
    "tail_index_in": "tail_index_x",
    "tail_index_out": "tail_index_y",
    **{name: name for name in ("chi", "core_lower", "core_upper")},
    **{name: name for name in ("dependence", "n_extremes", "n_near_axes")},
}
"""For each figure of the tails, the variable of `classify_pair` that holds it."""


@dataclass(frozen=True)
class Network:
    """The degrees of all nodes, or of a sample of them. Loops and repeats do not count."""

    degrees: _Counts
    """(3, node): the in-degree, the out-degree, and the neighbours that are linked both ways."""
    n_nodes: int
    """This, the mean degree and the reciprocity are those of the whole network."""
    mean_degree: float
    reciprocity: float

    @classmethod
    def of_edges(cls, ends: NDArray[np.integer[Any]], n_nodes: int) -> "Network":
        """Count the degrees of the edges (edge, 2) among nodes that are numbered from 0."""
        source, target = ends.T
        # An edge's key is (lower node, higher node, direction), so it sorts beside its reverse.
        keys = np.minimum(source, target).astype(np.int64) << 32
        keys |= np.maximum(source, target).astype(np.int64) << 1 | (source > target)
        keys.sort()
        degrees = np.zeros((3, n_nodes), dtype=np.int64)
        _count_degrees(keys, degrees)
        n_edges, _, n_returned = degrees.sum(axis=1)
        return cls(degrees, n_nodes, n_edges / n_nodes, n_returned / max(n_edges, 1))

    @property
    def size(self) -> int:
        """The number of nodes whose degrees are held."""
        return int(self.degrees.shape[1])

    def sample(self, size: int, seed: int) -> "Network":
        """Keep `size` random nodes, with the degrees that they have in the whole network."""
        return replace(self, degrees=self.degrees[:, _sampled_nodes(self.size, size, seed)])

    def plain_figures(self, k: int) -> dict[str, float]:
        """Give the figures that need only counting. The hubs are the `k` largest nodes."""
        ins, outs, both_ways = self.degrees
        neighbours = ins + outs - both_ways
        hubs = np.argpartition(neighbours, -k)[-k:]
        returned = both_ways[hubs] / neighbours[hubs].clip(1)
        deviation = returned - returned.mean()
        variance = float(np.mean(deviation**2))
        return {
            "mean_degree": self.mean_degree,
            "hub_in_degree": _typical_hub(ins, k),
            "hub_out_degree": _typical_hub(outs, k),
            "zero_in": float(np.mean(ins == 0)),
            "zero_out": float(np.mean(outs == 0)),
            "reciprocity": self.reciprocity,
            "unevenness": variance**0.5,
            "skewness": float(np.mean(deviation**3)) / variance**1.5 if variance else 0,
        }

    def tail_figures(self, k: int | None) -> dict[str, float]:
        """Give what the default method finds for in-degree against out-degree."""
        ins, outs = (xr.DataArray(values, dims="node") for values in self.degrees[:2])
        pair = classify_pair(ins, outs, k=k)
        found = {
            name: float(pair.variables[there].values) for name, there in _TAIL_VARIABLES.items()
        }
        return found | {"near_axes": found["n_near_axes"] / (found["n_extremes"] or np.nan)}


def _sampled_nodes(n_nodes: int, size: int, seed: int) -> _Counts:
    """Give the positions of `size` random nodes, in order."""
    return np.sort(np.random.default_rng(seed).choice(n_nodes, size, replace=False))


def _typical_hub(degrees: _Counts, k: int) -> float:
    """Give the geometric mean of the k largest. Their sum would hang on the first nodes' luck."""
    return float(np.exp(np.log(np.sort(degrees)[-k:].clip(1)).mean()))


@kernel
def _count_degrees(keys: _Counts, degrees: _Counts) -> None:
    """Add each distinct edge, other than a loop, to `degrees`: in, out and both ways, by node.

    `keys` are sorted. Each is lower node << 32 | higher node << 1 | 1 if the edge runs downward.
    """
    previous = -1
    for key in keys:
        lower, higher, downward = key >> 32, (key & 0xFFFFFFFF) >> 1, key & 1
        if key != previous and lower != higher:
            degrees[downward, higher] += 1
            degrees[1 - downward, lower] += 1
            if key >> 1 == previous >> 1:
                degrees[2, lower] += 1
                degrees[2, higher] += 1
        previous = key


def observe(edges: Any, max_edges: int, seed: int) -> Network:
    """Measure a frame of edges, a sparse matrix or a graph as one network, with layers merged."""
    degrees, tallies = degrees_and_tallies(edges)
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

    `measured` is what `degrees_and_tallies` gave for distinct edges without loops. Of a layer with
    more than `max_edges`, a sample of the nodes is kept that has about so many.
    """
    with warnings.catch_warnings():
        # The caller has been warned of the edges themselves, and their new order is on purpose.
        warnings.simplefilter("ignore", TailgridWarning)
        # With the ends of each edge in order, in-degree + out-degree counts the neighbours.
        unordered, _ = degrees_and_tallies(
            map_partitions(edges, _ends_in_order), by, freq, with_reciprocity=False
        )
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
    degrees = da.asarray(degrees).rechunk({1: -1})
    kept = degrees.map_blocks(
        _active_nodes, chunks=((np.nan,) * degrees.numblocks[0], (2,)), meta=degrees
    )
    active: da.Array = kept.persist().compute_chunk_sizes()
    return active


def _active_nodes(degrees: _Counts) -> _Counts:
    return np.asarray(degrees[degrees.any(axis=1)])


def sampled_degrees(active: da.Array, size: int, seed: int) -> _Counts:
    """Gather `size` random rows of (node, 2), as (2, node)."""
    kept = active if size == len(active) else active[_sampled_nodes(len(active), size, seed)]
    return np.asarray(kept.compute().T, dtype=np.int64)


def _ends_in_order(edges: pd.DataFrame) -> pd.DataFrame:
    """Turn each edge to run from its lower node to its higher one."""
    source, target = edges["source"], edges["target"]
    swap = (source > target).fillna(False).astype(bool)
    return edges.assign(source=source.mask(swap, target), target=target.mask(swap, source))
