"""Directed preferential attachment, with or without reciprocity."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailgrid._errors import TailgridError

_BETWEEN_OLD_NODES = 0.7


def preferential_attachment(
    n_nodes: int,
    p_new_source: float = 0.15,
    reciprocity: float = 0.0,
    *,
    seed: int | np.random.Generator = 0,
) -> pd.DataFrame:
    """Grow a directed network in which nodes attract edges in proportion to degree plus one.

    Each step adds an edge. It leaves a new node with probability `p_new_source`, joins two old
    nodes with probability 0.7, and enters a new node otherwise.

    Parameters
    ----------
    n_nodes : int
        Growth stops at this many nodes.
    p_new_source : float
        Between 0 and 0.3.
    reciprocity : float
        The chance that an edge is answered at once by its reverse. In- and out-degree are weakly
        dependent without it and fully dependent with it.
    seed : int or numpy.random.Generator
        Same seed, same network.

    Returns
    -------
    pandas.DataFrame
        Columns ``source`` and ``target``, oldest edge first. Loops and repeats occur.
    """
    if n_nodes < 2 or not 0 <= p_new_source <= 0.3 or not 0 <= reciprocity <= 1:
        raise TailgridError(
            "preferential attachment needs n_nodes of 2 or more, p_new_source from 0 to 0.3 and "
            f"reciprocity from 0 to 1, not {n_nodes}, {p_new_source} and {reciprocity}"
        )
    ends = _grow(np.random.default_rng(seed), n_nodes, p_new_source, reciprocity)
    return pd.DataFrame({"source": ends[:, 0], "target": ends[:, 1]})


def _grow(
    rng: np.random.Generator, n_nodes: int, p_new_source: float, reciprocity: float
) -> NDArray[np.int64]:
    p_new_node = 1 - _BETWEEN_OLD_NODES
    births = np.cumsum(rng.geometric(p_new_node, n_nodes - 1)) - 1
    is_birth = np.zeros(births[-1] + 1, dtype=bool)
    is_birth[births] = True
    nodes_before = 1 + np.cumsum(is_birth) - is_birth
    answered = rng.random(is_birth.size) < reciprocity
    # Edge 0 is a loop on node 0, which starts the process.
    edge = np.cumsum(1 + answered) - answered
    n_edges = edge[-1] + answered[-1] + 1

    # Choosing by degree is copying one end of a random earlier edge. Each end first holds either
    # a node or a pointer to the end that it copies, so that no loop over steps is needed.
    node = np.zeros((n_edges, 2), dtype=np.int64)
    pointer = np.arange(2 * n_edges).reshape(n_edges, 2)
    new_side = (rng.random(is_birth.size) >= p_new_source / p_new_node).astype(int)
    for side in (0, 1):
        choice = rng.integers(0, edge + nodes_before)
        is_new = is_birth & (new_side == side)
        copies = (choice < edge) & ~is_new
        node[edge, side] = np.where(is_new, nodes_before, choice - edge)
        pointer[edge[copies], side] = 2 * choice[copies] + side
        pointer[edge[answered] + 1, 1 - side] = 2 * edge[answered] + side

    origin = pointer.ravel()
    while not np.array_equal(further := origin[origin], origin):
        origin = further
    return node.ravel()[origin].reshape(n_edges, 2)
