"""Directed preferential attachment, with no reciprocity, one for all nodes, or one for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailgrid._errors import TailgridError


@dataclass(frozen=True)
class Growth:
    """The parameters of `preferential_attachment`, for a network with one reciprocity."""

    p_new_source: float
    p_between: float
    reciprocity: float
    offsets: tuple[float, float]


def preferential_attachment(
    n_nodes: int,
    p_new_source: float = 0.15,
    reciprocity: float | Sequence[float] = 0.0,
    *,
    shares: Sequence[float] | None = None,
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
    reciprocity : float or sequence of float
        The chance that an edge is answered at once by its reverse. In- and out-degree are weakly
        dependent without it and fully dependent with it. Several chances make it differ between
        nodes: each node joins one group at birth, and answers the edges that it receives with that
        group's chance. This is Wang and Resnick's heterogeneous reciprocity (arXiv 2208.00348),
        with a chance that depends on the answering node alone.
    shares : sequence of float, optional
        The share of the nodes in each group. By default they are equal.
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

    Examples
    --------
    A quarter of the nodes answer most edges, and the others hardly any:

    >>> import tailgrid as tg
    >>> edges = tg.simulate.preferential_attachment(
    ...     1000, reciprocity=(0.05, 0.8), shares=(0.75, 0.25)
    ... )
    >>> edges.stack().nunique()
    1000
    """
    chances = np.asarray(reciprocity, dtype=float)
    steps_fit = 0 <= p_between < 1 and 0 <= p_new_source <= 1 - p_between
    chances_fit = chances.size and chances.ndim < 2 and ((chances >= 0) & (chances <= 1)).all()
    if n_nodes < 2 or not steps_fit or not chances_fit or not min(offsets) > 0:
        raise TailgridError(
            "preferential attachment needs n_nodes of 2 or more, p_between from 0 to below 1, "
            f"p_new_source from 0 to {1 - p_between:.3g}, reciprocity from 0 to 1 and positive "
            f"offsets, not {n_nodes}, {p_between}, {p_new_source}, {reciprocity} and {offsets}"
        )
    if shares is not None and not (
        np.shape(shares) == (chances.size,) and min(shares) >= 0 and abs(sum(shares) - 1) < 1e-8
    ):
        raise TailgridError(
            f"shares={shares} must hold one share for each reciprocity in {reciprocity}, none "
            "negative, that add up to 1"
        )
    rng = np.random.default_rng(seed)
    if chances.ndim:
        p_reply = rng.choice(chances, n_nodes, p=shares)
        ends = grow_unevenly(rng, p_reply, p_new_source, p_between, offsets).astype(np.int64)
    else:
        ends = grow(rng, n_nodes, Growth(p_new_source, p_between, float(chances), offsets))
    return pd.DataFrame({"source": ends[:, 0], "target": ends[:, 1]})


def grow_unevenly(
    rng: np.random.Generator,
    p_reply: NDArray[np.float64],
    p_new_source: float,
    p_between: float,
    offsets: tuple[float, float],
) -> NDArray[np.int32]:
    """Grow a network in which node i answers an edge with the chance ``p_reply[i]``.

    Give the source and target of each edge, as (edge, 2).
    """
    # Numba is slow to import.
    from tailgrid.simulate.attachment_loop import add_edges

    p_new_node = 1 - p_between
    steps = rng.geometric(p_new_node, p_reply.size - 1)
    born_as_source = rng.random(steps.size) < p_new_source / p_new_node
    # Edge 0 is a loop on node 0, and each step adds at most two more.
    ends = np.zeros((1 + 2 * steps.sum(), 2), dtype=np.int32)
    offset_in, offset_out = map(float, offsets)
    return ends[: add_edges(rng, ends, steps, born_as_source, p_reply, offset_in, offset_out)]


def grow(rng: np.random.Generator, n_nodes: int, growth: Growth) -> NDArray[np.int64]:
    """Grow a network with one reciprocity, and give each edge's source and target as (edge, 2)."""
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

    # Follow the pointers until each reaches a node. Every round doubles the steps followed.
    origin = pointer.ravel()
    while not np.array_equal(further := origin[origin], origin):
        origin = further
    return node.ravel()[origin].reshape(n_edges, 2)
