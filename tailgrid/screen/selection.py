"""Sets of series: those that are extreme together, and those that are not."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data.messages import listed, warn
from tailgrid.grid.settings import whole_number
from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import CLASS_NAMES, ClassName, linking_class, share
from tailgrid.screen.distances import need_square, series_classes, series_distances
from tailgrid.stats.arrays import Bools, Floats, Ints
from tailgrid.stats.codes import Dependence

_EXACT_UP_TO = 50
_TIE_BREAK = 1e-10
"""Far below the step between two shares of pairs, and far above rounding error."""


def clusters(
    result: xr.Dataset,
    *,
    at_least: ClassName | None = None,
    min_share: float = 0.5,
    min_size: int = 2,
) -> list[list[Any]]:
    """Find groups of series that are extreme together.

    Two groups merge while at least `min_share` of the pairs between them are linked, the best
    linked first. So one stray link does not chain two groups, and one missing link does not
    split a group. An undetermined pair is no link, and no evidence of safety either: use
    `diversifiers` for that.

    Parameters
    ----------
    result : xarray.Dataset
        One square matrix from `classify`. A lazy one is computed in place.
    at_least : {"weak", "strong", "full"}, optional
        The class from which a pair is linked: "weak" by default, or "strong" for the paper's
        method, which finds nothing below weak. A directed pair has the higher of its classes.
    min_share : float
        Above 0, up to 1. With 1, every pair within a group is linked.
    min_size : int
        Leave out smaller groups. With 1, every series is in exactly one group.

    Returns
    -------
    list of lists
        The labels of each group, largest group first.
    """
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    cells = Cells(result)
    floor = linking_class("at_least", at_least, result)
    min_size = whole_number("min_size", min_size, least=1)
    if share("min_share", min_share) == 0:
        raise TailgridError("min_share=0 would merge every series; give a share above 0")
    need_square(cells, "clusters")
    order, classes, distances = _by_label(cells)
    numbers = np.zeros(1, dtype=int)
    if order.size > 1:
        apart = squareform((classes < floor) + _TIE_BREAK * distances, checks=False)
        numbers = fcluster(linkage(apart, "average"), 1 - min_share + 2 * _TIE_BREAK, "distance")
    found = [np.sort(order[numbers == number]) for number in np.unique(numbers)]
    found.sort(key=lambda members: (-members.size, members[0]))
    return [cells.x[members].tolist() for members in found if members.size >= min_size]


def diversifiers(
    result: xr.Dataset, *, below: ClassName | None = None, keep: Hashable | Iterable[Hashable] = ()
) -> list[Any]:
    """Choose many series of which no two are extreme together.

    No further series can be added to the set. With up to 50 candidates it is the largest
    possible; with more it comes from a greedy search with exchanges. An undetermined pair is
    never allowed, and a series that cannot be judged at all is left out with a warning.

    Parameters
    ----------
    result : xarray.Dataset
        One square matrix from `classify`. A lazy one is computed in place.
    below : {"weak", "strong", "full"}, optional
        Every pair of the set is below this class, in both directions: "weak" by default, or
        "strong" for the paper's method, which finds nothing below weak.
    keep : label or list of labels
        Series that the set must hold.

    Returns
    -------
    list
        Labels, in the order of the result.
    """
    cells = Cells(result)
    ceiling = linking_class("below", below, result)
    names = [keep] if isinstance(keep, str) or not isinstance(keep, Iterable) else list(keep)
    for name in names:
        cells.need_label(name)
    need_square(cells, "diversifiers")
    order, classes, distances = _by_label(cells)
    labels, judged = cells.x[order], classes.diagonal() > 0
    conflict = (classes >= ceiling) | (classes == Dependence.UNDETERMINED)
    np.fill_diagonal(conflict, False)

    kept = labels.isin(names)
    if (kept & ~judged).any():
        raise TailgridError(
            f"keep= holds {listed(labels[kept & ~judged])}, whose tail cannot be judged; see "
            "result.status, and leave it out of keep="
        )
    for i, j in np.argwhere(conflict & kept & kept[:, None])[:1]:
        raise TailgridError(
            f"keep= holds {str(labels[i])!r} and {str(labels[j])!r}, whose class is "
            f"{CLASS_NAMES[classes[i, j]]}; keep only one of them, or allow more with below="
        )
    if not judged.all():
        warn(f"left out {listed(labels[~judged])}, whose tail cannot be judged; see result.status")

    free = np.flatnonzero(judged & ~kept & ~conflict[kept].any(axis=0))
    # Among equals, the series that is further from the rest goes first.
    free = free[np.argsort(-distances[free].mean(axis=1), kind="stable")]
    among = conflict[np.ix_(free, free)]
    kept[free[_largest(among) if free.size <= _EXACT_UP_TO else _large(among)]] = True
    return list(cells.x[np.sort(order[kept])].tolist())


def _by_label(cells: Cells) -> tuple[Ints, Ints, Floats]:
    """Sort the series by label, so that the order of the columns never settles a tie."""
    order = np.argsort(cells.x.astype(str), kind="stable")
    square = np.ix_(order, order)
    distances = np.nan_to_num(series_distances(cells), nan=1)
    return order, series_classes(cells)[square].astype(int), distances[square]


def _largest(conflict: Bools) -> list[int]:
    import networkx as nx

    allowed = nx.complement(nx.from_numpy_array(conflict))
    return list(nx.max_weight_clique(allowed, weight=None)[0])


def _large(conflict: Bools) -> Bools:
    """Fill greedily, then trade one member for two outsiders until no such trade is left."""
    chosen = np.zeros(len(conflict), dtype=bool)
    while True:
        _fill(conflict, chosen)
        blocked_once = conflict[chosen].sum(axis=0) == 1
        for member in np.flatnonzero(chosen):
            waiting = np.flatnonzero(blocked_once & conflict[member])
            couples = np.argwhere(np.triu(~conflict[np.ix_(waiting, waiting)], 1))
            if couples.size:
                chosen[member], chosen[waiting[couples[0]]] = False, True
                break
        else:
            return chosen


def _fill(conflict: Bools, chosen: Bools) -> None:
    """Keep adding the candidate that rules out the fewest others."""
    free = ~chosen & ~conflict[chosen].any(axis=0)
    degree = conflict[free].sum(axis=0)
    while free.any():
        best = np.flatnonzero(free)[degree[free].argmin()]
        gone = free & conflict[best]
        chosen[best] = gone[best] = True
        free &= ~gone
        degree -= conflict[gone].sum(axis=0)
