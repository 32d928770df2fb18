"""Preferential attachment one step at a time, compiled.

Whether an edge is answered depends on the node that it reaches, and each answer changes the
degrees for the next step. So the steps cannot be drawn all at once, as `attachment.grow` does.
The loop has a module of its own so that Numba loads only when it is needed.
"""

import numpy as np
from numpy.typing import NDArray

from tailgrid.stats.compiling import i32, inlined, kernel, u64


@kernel
def add_edges(
    rng: np.random.Generator,
    ends: NDArray[np.int32],
    steps: NDArray[np.int64],
    born_as_source: NDArray[np.bool_],
    p_reply: NDArray[np.float64],
    offset_in: float,
    offset_out: float,
) -> int:
    """Fill `ends` (edge, 2) with sources and targets after edge 0, and give the number of edges.

    While there are n nodes, ``steps[n - 1]`` steps are taken, the last of which brings node n.
    """
    n_edges = 1
    for n_nodes in range(1, p_reply.size):
        for steps_left in range(steps[n_nodes - 1], 0, -1):
            source = _choose(rng.random(), ends, 0, n_edges, n_nodes, offset_out)
            target = _choose(rng.random(), ends, 1, n_edges, n_nodes, offset_in)
            if steps_left == 1 and born_as_source[n_nodes - 1]:
                source = n_nodes
            elif steps_left == 1:
                target = n_nodes
            ends[n_edges, 0], ends[n_edges, 1] = source, target
            n_edges += 1
            if rng.random() < p_reply[u64(target)]:
                ends[n_edges, 0], ends[n_edges, 1] = target, source
                n_edges += 1
    return n_edges


@inlined
def _choose(
    uniform: float, ends: NDArray[np.int32], side: int, n_edges: int, n_nodes: int, offset: float
) -> int:
    """Choose a node in proportion to degree + offset: an end of a random edge, or a random node."""
    place = uniform * (n_edges + offset * n_nodes)
    by_degree = i32(ends[u64(min(place, n_edges - 1)), side])
    at_random = i32(min(max(place - n_edges, 0.0) / offset, n_nodes - 1))
    # by_degree if place < n_edges else at_random. The processor could not predict that branch.
    return at_random ^ ((by_degree ^ at_random) & -i32(place < n_edges))  # type: ignore[no-any-return]
