"""Directed preferential attachment, with or without reciprocity."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailgrid._errors import TailgridError


@dataclass(frozen=True)
class Growth:
    """The parameters of `preferential_attachment`."""

    p_new_source: float
    p_between: float
    reciprocity: float
    offsets: tuple[float, float]


def preferential_attachment(
    n_nodes: int,
    p_new_source: float = 0.15,
    reciprocity: float = 0.0,
    *,
    p_between: float = 0.7,
    offsets: tuple[float, float] = (1.0, 1.0),
    seed: int | np.random.Generator = 0,
) -> pd.DataFrame:
    """Grow a directed network in which nodes attract edges in proportion to their degree.

    Each step adds an edge. It leaves a new node with probability `p_new_source`, joins two old
    nodes with probability `p_between`, and enters a new node otherwise.

    Parameters
    ----------
    n_nodes : int
        Growth stops at this many nodes.
    p_new_source : float
        Between 0 and 1 − `p_between`.
    reciprocity : float
        The chance that an edge is answered at once by its reverse. In- and out-degree are weakly
        dependent without it and fully dependent with it.
    p_between : float
        From 0 to below 1.
    offsets : (float, float)
        What is added to a node's in-degree when a target is chosen, and to its out-degree when a
        source is. Larger offsets give lighter tails.
    seed : int or numpy.random.Generator
        Same seed, same network.

    Returns
    -------
    pandas.DataFrame
        Columns ``source`` and ``target``, oldest edge first. Loops and repeats occur.
    """
    chances_fit = 0 <= p_between < 1 and 0 <= p_new_source <= 1 - p_between
    if n_nodes < 2 or not chances_fit or not 0 <= reciprocity <= 1 or not min(offsets) > 0:
        raise TailgridError(
            "preferential attachment needs n_nodes of 2 or more, p_between from 0 to below 1, "
            f"p_new_source from 0 to {1 - p_between:.3g}, reciprocity from 0 to 1 and positive "
            f"offsets, not {n_nodes}, {p_between}, {p_new_source}, {reciprocity} and {offsets}"
        )
    growth = Growth(p_new_source, p_between, reciprocity, offsets)
    ends = grow(np.random.default_rng(seed), n_nodes, growth)
    return pd.DataFrame({"source": ends[:, 0], "target": ends[:, 1]})


def grow(rng: np.random.Generator, n_nodes: int, growth: Growth) -> NDArray[np.int64]:
    """Give the source and target of each edge, as (edge, 2)."""
    p_new_node = 1 - growth.p_between
    births = np.cumsum(rng.geometric(p_new_node, n_nodes - 1)) - 1
    is_birth = np.zeros(births[-1] + 1, dtype=bool)
    is_birth[births] = True
    nodes_before = 1 + np.cumsum(is_birth) - is_birth
    answered = rng.random(is_birth.size) < growth.reciprocity
    # Edge 0 is a loop on node 0, which starts the process.
    edge = np.cumsum(1 + answered) - answered
    n_edges = edge[-1] + answered[-1] + 1

    # Choosing by degree is copying one end of a random earlier edge. Each end first holds either
    # a node or a pointer to the end that it copies, so that no loop over steps is needed.
    node = np.zeros((n_edges, 2), dtype=np.int64)
    pointer = np.arange(2 * n_edges).reshape(n_edges, 2)
    new_side = (rng.random(is_birth.size) >= growth.p_new_source / p_new_node).astype(int)
    for side, offset in enumerate(growth.offsets[::-1]):
        weight = edge + (nodes_before if offset == 1 else offset * nodes_before)
        choice = rng.integers(0, weight) if offset == 1 else rng.uniform(0, weight)
        is_new = is_birth & (new_side == side)
        copies = (choice < edge) & ~is_new
        node[edge, side] = np.where(is_new, nodes_before, (choice - edge) // offset)
        pointer[edge[copies], side] = 2 * choice[copies].astype(int) + side
        pointer[edge[answered] + 1, 1 - side] = 2 * edge[answered] + side

    origin = pointer.ravel()
    while not np.array_equal(further := origin[origin], origin):
        origin = further
    return node.ravel()[origin].reshape(n_edges, 2)
