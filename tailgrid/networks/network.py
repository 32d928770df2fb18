"""A real or simulated network, reduced to what the models of growth are compared on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailgrid.grid.classify import classify_pair
from tailgrid.stats.compiling import kernel

Counts = NDArray[np.int64]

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

    degrees: Counts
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
        return replace(self, degrees=self.degrees[:, sampled_nodes(self.size, size, seed)])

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


def sampled_nodes(n_nodes: int, size: int, seed: int) -> Counts:
    """Give the positions of `size` random nodes, in order."""
    return np.sort(np.random.default_rng(seed).choice(n_nodes, size, replace=False))


def _typical_hub(degrees: Counts, k: int) -> float:
    """Give the geometric mean of the k largest. Their sum would hang on the first nodes' luck."""
    return float(np.exp(np.log(np.sort(degrees)[-k:].clip(1)).mean()))


@kernel
def _count_degrees(keys: Counts, degrees: Counts) -> None:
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
