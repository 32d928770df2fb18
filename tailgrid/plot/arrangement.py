"""The order of the series along the two sides of a matrix."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from tailgrid._array_types import Ints
from tailgrid.findings.wording import NO_GROUP
from tailgrid.result.distances import similar_together
from tailgrid.result.view import ResultView

_MOST_TO_CLUSTER = 4000


@dataclass(frozen=True)
class Arrangement:
    """One side of a matrix."""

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
        x, y = similar_together(view)
    if groups is None:
        return Arrangement(x, []), Arrangement(y, [])
    return _grouped(x, groups[0]), _grouped(y, groups[1])


def _grouped(order: Ints, groups: NDArray[np.str_]) -> Arrangement:
    if (groups == "").all():
        return Arrangement(order, [])
    order = order[np.lexsort([groups[order], groups[order] == ""])]
    blocks, start = [], 0
    for name, members in groupby(groups[order].tolist()):
        stop = start + len(list(members))
        blocks.append((name or NO_GROUP, start, stop))
        start = stop
    return Arrangement(order, blocks)
