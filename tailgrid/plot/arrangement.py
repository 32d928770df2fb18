"""The order of the series along the two sides of a matrix."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from tailgrid._array_types import Floats, Ints
from tailgrid.findings.wording import NO_GROUP
from tailgrid.result.distances import cell_distances
from tailgrid.result.view import ResultView

_MOST_TO_CLUSTER = 4000
_MOST_TO_ORDER_OPTIMALLY = 600
"""The optimal ordering of a tree's leaves takes cubic time."""


@dataclass(frozen=True)
class Arrangement:
    """The order of the series along one side of a matrix."""

    order: Ints
    """The series at each place."""
    blocks: list[tuple[str, int, int]]
    """Each group's name, its first place and the place after its last."""


def default_order(view: ResultView) -> str:
    """Go by the groups if there are any, else by similarity if that is affordable."""
    if "group" in view.coordinates("x") | view.coordinates("y"):
        return "group"
    return "cluster" if max(view.shape) <= _MOST_TO_CLUSTER else "given"


def arrange(view: ResultView, order: str) -> tuple[Arrangement, Arrangement]:
    """Order x and y: as "given", by "cluster", or by a coordinate and by cluster within it."""
    groups = None if order in ("cluster", "given") else view.groups(order)
    x: Ints = np.arange(len(view.x))
    y: Ints = np.arange(len(view.y))
    if order == "cluster" or (groups is not None and max(view.shape) <= _MOST_TO_CLUSTER):
        x, y = _similar_side_by_side(view)
    if groups is None:
        return Arrangement(x, []), Arrangement(y, [])
    return _grouped(x, groups[0]), _grouped(y, groups[1])


def _similar_side_by_side(view: ResultView) -> tuple[Ints, Ints]:
    """Order the x and the y series of one matrix so that those with like distances are adjacent."""
    by_class = cell_distances(view, "class") / 2 if "dependence" in view.result else 0
    blend = by_class + cell_distances(view)
    # An undetermined pair is further than any other.
    profiles = np.nan_to_num(blend, nan=2).reshape(view.shape[-2:])
    rows = _ward_order(profiles)
    columns = view.self_pairs[1][rows] if view.square else _ward_order(profiles.T)
    return rows, columns


def _ward_order(profiles: Floats) -> Ints:
    """Order the rows of a matrix as the leaves of Ward's tree on their Euclidean distances."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    if len(profiles) < 3:
        return np.arange(len(profiles))
    # Halving each row's mean makes its overall level count for less than its shape.
    profiles = profiles - profiles.mean(axis=1, keepdims=True) / 2
    squares = np.square(profiles).sum(axis=1)
    squared = squares[:, None] + squares - 2 * profiles @ profiles.T
    condensed = np.sqrt(squared[np.triu(np.ones(squared.shape, dtype=bool), 1)].clip(0))
    tree = linkage(condensed, "ward", optimal_ordering=len(profiles) <= _MOST_TO_ORDER_OPTIMALLY)
    return np.asarray(leaves_list(tree))


def _grouped(order: Ints, groups: NDArray[np.str_]) -> Arrangement:
    """Sort series by the name of their group, with no group last, and keep `order` within each."""
    if (groups == "").all():
        return Arrangement(order, [])
    order = order[np.lexsort([groups[order], groups[order] == ""])]
    blocks, start = [], 0
    for name, members in groupby(groups[order].tolist()):
        stop = start + len(list(members))
        blocks.append((name or NO_GROUP, start, stop))
        start = stop
    return Arrangement(order, blocks)
