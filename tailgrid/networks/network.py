"""A real or simulated network, reduced to what the models of growth are compared on.

`Network.of_edges` counts a simulated one in memory, and `observe` a real one of any size on dask.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._array_types import Ints
from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid.grid.classify import classify_pair
from tailgrid.grid.settings import check_settings
from tailgrid.grid.tiles import classify_sample
from tailgrid.io.edges.counting import degrees_and_tallies, reciprocity_of
from tailgrid.io.edges.inputs import as_network, map_partitions
from tailgrid.networks.layers import WHOLE_NETWORK, layer_columns, split_layers
from tailgrid.stats.compiling import kernel, u32
from tailgrid.stats.prepared import prepare
from tailgrid.stats.samples import whole_sample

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
        degrees = np.zeros((3, n_nodes), dtype=np.int64)
        _count_degrees(
            np.ascontiguousarray(ends, np.int32).view(np.uint32),
            np.zeros(n_nodes + 1, np.uint32),
            np.empty(len(ends), np.uint32),
            np.full(2 * n_nodes, -1, np.int32),
            degrees,
        )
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


def tail_figures(networks: Sequence[Network], k: int | None) -> list[dict[str, float]]:
    """Give what the default method finds for in-degree against out-degree, in each network.

    They are of one size, and are classified together, since a lone pair spends most of its time
    in Python, where threads wait for each other.
    """
    table = np.vstack([network.degrees[:2] for network in networks])
    given = {**(classify_pair.__kwdefaults__ or {}), "k": k}
    options = check_settings(given, table.shape[1], time_ordered=False).options
    pairs = np.arange(len(table)).reshape(-1, 2).T
    cells = classify_sample(whole_sample(prepare(table, "abs"), pairs, options), options)
    rows = [{name: float(cell[there]) for name, there in _TAIL_VARIABLES.items()} for cell in cells]
    return [row | {"near_axes": row["n_near_axes"] / (row["n_extremes"] or np.nan)} for row in rows]


def _sampled_nodes(n_nodes: int, size: int, seed: int) -> _Counts:
    """Give the positions of `size` random nodes, in order."""
    return np.sort(np.random.default_rng(seed).choice(n_nodes, size, replace=False))


def _typical_hub(degrees: _Counts, k: int) -> float:
    """Give the geometric mean of the k largest. Their sum would hang on the first nodes' luck."""
    return float(np.exp(np.log(np.sort(degrees)[-k:].clip(1)).mean()))


@kernel
def _count_degrees(ends: Ints, starts: Ints, links: Ints, last_seen: Ints, degrees: Ints) -> None:
    """Add each distinct edge, other than a loop, to `degrees`: in, out and both ways, by node.

    An edge is filed under its lower node, as the link 2 · higher node + 1 if it runs downward.
    `starts` (node + 1,) of zeros, `links` (edge,) and `last_seen` (link,) of −1 are scratch space.
    """
    # 1. A counting sort, after which a node's links lie from its start to the next node's.
    for i in range(len(ends)):
        starts[min(ends[i, 0], ends[i, 1])] += 1
    for node in range(1, starts.size):
        starts[node] += starts[node - 1]
    for i in range(len(ends)):
        source, target = ends[i, 0], ends[i, 1]
        lower = min(source, target)
        starts[lower] -= 1
        links[starts[lower]] = 2 * (source + target - lower) + (source > target)
    # 2. Count by arithmetic, since the processor could not predict a branch.
    for lower in range(starts.size - 1):
        n_links = n_downward = n_returned = 0
        for link in links[starts[lower] : starts[lower + 1]]:
            higher, downward = u32(link >> 1), u32(link & 1)
            is_new = (last_seen[link] != lower) & (higher != lower)
            is_returned = is_new & (last_seen[u32(link ^ 1)] == lower)
            last_seen[link] = lower
            degrees[downward, higher] += is_new
            degrees[2, higher] += is_returned
            n_links += is_new
            n_downward += is_new & downward
            n_returned += is_returned
        degrees[0, lower] += n_downward
        degrees[1, lower] += n_links - n_downward
        degrees[2, lower] += n_returned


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
