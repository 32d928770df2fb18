"""Sets of series: those that are extreme together, and those that are not."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid.data.messages import counted, listed, warn
from tailgrid.screen import subsets
from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import (
    CLASS_NAMES,
    SURE,
    ClassName,
    by_probability,
    has_opposite_tails,
    is_sure,
    linking_class,
    share,
)
from tailgrid.screen.distances import in_x_order, need_square, series_classes, series_distances
from tailgrid.stats.arrays import Bools, Floats, Ints
from tailgrid.stats.codes import Caution, Dependence

_TIE_BREAK = 1e-10
"""Far below the step between two shares of pairs, and far above rounding error."""
_DEFAULT_MIN_SHARE = 0.5
_ERRORS_ABOVE_TYPICAL = 4
_HIDING_CAUTIONS = {
    Caution.STALE_VALUES: "stale prices",
    Caution.LAGGED_EXTREMES: "extremes that meet one row apart",
}


@dataclass(frozen=True)
class _Sorted:
    """A square result with its series sorted by label, so that column order never settles a tie."""

    cells: Cells
    order: Ints
    classes: Ints
    distances: Floats
    """1 for an undetermined pair."""

    @classmethod
    def of(cls, cells: Cells, purpose: str) -> "_Sorted":
        need_square(cells, purpose)
        order = np.argsort(cells.x.astype(str), kind="stable")
        square = np.ix_(order, order)
        distances = np.nan_to_num(series_distances(cells), nan=1)
        return cls(cells, order, series_classes(cells)[square].astype(int), distances[square])

    @property
    def labels(self) -> pd.Index:
        return self.cells.x[self.order]

    @property
    def judged(self) -> Bools:
        """The series whose own tail could be judged."""
        return np.asarray(self.classes.diagonal() > 0)

    def arranged(self, values: Any) -> Any:
        """Give a variable of the result in this order."""
        return in_x_order(self.cells, values)[np.ix_(self.order, self.order)]


def clusters(
    result: xr.Dataset,
    *,
    at_least: ClassName | None = None,
    min_share: float = 0.5,
    min_size: int = 2,
    min_chi: float | None = None,
) -> list[list[Any]]:
    """Find groups of series that are extreme together, by class or by χ.

    By class, two groups merge while at least `min_share` of the pairs between them are linked.
    By χ, they merge while the mean χ between them is at least `min_chi`. So one stray link does
    not chain two groups, and one missing link does not split a group. An undetermined pair is no
    link, and no evidence of safety either: use `diversifiers` for that.

    With the default options a pair is linked if it is dependent with a probability of 0.9 or
    more. But if the classes put most of the series into one group, as they do with stocks, the
    groups form by χ, from four standard errors above its median, if some pair is that close.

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
    min_chi : float, optional
        Form the groups by χ. A higher value gives smaller, tighter groups.

    Returns
    -------
    list of lists
        The labels of each group, largest group first.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(8, 2000, group_size=2), tail="lower")
    >>> tg.clusters(result, min_chi=0.5)[0]
    ['F1-1', 'F1-2']
    """
    cells = Cells(result)
    floor = linking_class("at_least", at_least, result)
    min_size = whole_number("min_size", min_size, least=1)
    if share("min_share", min_share) == 0:
        raise TailgridError("min_share=0 would merge every series; give a share above 0")
    by_class = at_least is not None or min_share != _DEFAULT_MIN_SHARE
    if min_chi is not None:
        cells.need_variable("chi", "min_chi=")
        if share("min_chi", min_chi) == 0:
            raise TailgridError("min_chi=0 would merge every series; give a χ above 0")
        if by_class:
            raise TailgridError(
                "min_chi= forms groups by χ, and at_least= and min_share= by class; give one kind"
            )
    series = _Sorted.of(cells, "clusters")
    if min_chi is None and not by_class:
        min_chi = default_min_chi(cells)

    if min_chi is None:
        unlinked = series.classes < floor
        if not by_class and by_probability(result.attrs):
            # One chance likeness to a tight group would otherwise count once for each member.
            unlinked |= ~is_sure(1 - _chance_below(series, floor))
        numbers = _groups_by_links(series, unlinked, min_share)
    else:
        numbers = _average_linkage(series.distances, 1 - min_chi)
    found = [np.sort(series.order[numbers == number]) for number in np.unique(numbers)]
    found.sort(key=lambda members: (-members.size, members[0]))
    return [cells.x[members].tolist() for members in found if members.size >= min_size]


def default_min_chi(cells: Cells) -> float | None:
    """Give the χ on which `clusters` forms groups by default, or None if it goes by class."""
    judged = cells.distinct & (cells.classes > 0)
    if "chi_se" not in cells.result or not judged.any():
        return None
    series = _Sorted.of(cells, "clusters")
    numbers = _groups_by_links(series, series.classes < Dependence.WEAK, _DEFAULT_MIN_SHARE)
    if np.bincount(numbers).max() <= numbers.size / 2:
        return None
    chi, error = (cells.read(name)[judged] for name in ("chi", "chi_se"))
    min_chi = round(float(np.median(chi) + _ERRORS_ABOVE_TYPICAL * np.median(error)), 2)
    return min_chi if 0 < min_chi <= chi.max() else None


def _groups_by_links(series: _Sorted, unlinked: Bools, min_share: float) -> Ints:
    return _average_linkage(unlinked + _TIE_BREAK * series.distances, 1 - min_share)


def _average_linkage(apart: Floats, limit: float) -> Ints:
    """Number the groups that merge while the mean distance between them is within `limit`."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    if len(apart) == 1:
        return np.zeros(1, dtype=int)
    tree = linkage(squareform(apart, checks=False), "average")
    return np.asarray(fcluster(tree, limit + 2 * _TIE_BREAK, "distance"))


def diversifiers(
    result: xr.Dataset,
    *,
    below: ClassName | None = None,
    keep: Hashable | Iterable[Hashable] = (),
    size: int | None = None,
    min_confidence: float | None = None,
) -> list[Any]:
    """Choose series that are seldom extreme together.

    With `size`, choose that many with the least mean χ between them. A small problem is solved
    exactly. In a large one, no exchange of one series improves the set.

    Without `size`, choose as many as possible of which every pair is `below` a class. With up to
    50 candidates the set is the largest possible; with more, no series can be added to it.

    The search never adds an undetermined pair. The order of the columns does not matter.

    Parameters
    ----------
    result : xarray.Dataset
        One square matrix from `classify`, best with ``tail="lower"``. A lazy one is computed in
        place.
    below : {"weak", "strong", "full"}, optional
        Every pair of the set is below this class, in both directions. With `size` there is no
        such limit by default. Without, it is "weak", or "strong" for the paper's method, which
        finds nothing below weak.
    keep : label or list of labels
        Series that the set must hold. With `size` they count towards it, and may be as close to
        each other as they like.
    size : int, optional
        The number of series to choose.
    min_confidence : float, optional
        A pair counts as `below` the class only if the probability of that is at least this.

    Returns
    -------
    list
        Labels, in the order of the result.

    Warns
    -----
    TailgridWarning
        If a series cannot be judged, and if the set rests on unsure classes, on stale prices or
        on pairs whose extremes meet one row apart.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(8, 2000, group_size=2), tail="lower")
    >>> chosen = tg.diversifiers(result, size=3, keep="F1-1")
    >>> len(chosen), "F1-1" in chosen, "F1-2" in chosen
    (3, True, False)
    """
    cells = Cells(result)
    ceiling = linking_class("below", below, result)
    names = [keep] if isinstance(keep, str) or not isinstance(keep, Iterable) else list(keep)
    for name in names:
        cells.need_label(name)
    by_class = size is None or below is not None
    if has_opposite_tails(result):
        raise TailgridError(
            "this result sets losses against gains, so its closest pairs are hedges; to find "
            "diversifiers, classify with tail='lower'"
        )
    if size is not None:
        size = whole_number("size", size, least=1)
        cells.need_variable("chi", "size=")
    if min_confidence is not None:
        share("min_confidence", min_confidence)
        cells.need_variable("confidence", "min_confidence=")
        if not by_class:
            raise TailgridError("min_confidence= concerns classes; with size=, give below= too")
    series = _Sorted.of(cells, "diversifiers")
    kept = series.labels.isin(names)

    conflict = series.classes == Dependence.UNDETERMINED
    if by_class:
        conflict |= series.classes >= ceiling
    if min_confidence is not None:
        conflict |= _chance_below(series, ceiling) < min_confidence
    np.fill_diagonal(conflict, False)
    if size is None:
        chosen = _as_many_as_possible(series, conflict, kept)
    else:
        chosen = _with_least_chi(series, conflict, kept, size)

    if (left_out := ~series.judged & ~kept).any():
        warn(
            f"left out {listed(series.labels[left_out])}, whose tail cannot be judged; see "
            "result.status"
        )
    added = np.triu(np.outer(chosen, chosen) & ~np.outer(kept, kept), 1)
    if by_class and min_confidence is None and "prob_independent" in result:
        _warn_of_unsure_pairs(series, added, ceiling)
    if size is not None and "cautions" in result:
        _warn_of_hidden_dependence(series, added)
    return list(cells.x[np.sort(series.order[chosen])].tolist())


def _chance_below(series: _Sorted, ceiling: Dependence) -> Floats:
    """Give each pair's probability of being below a class, in the less favourable direction."""
    one_way = series.arranged(series.cells.chance_below(ceiling))
    return np.asarray(np.minimum(one_way, one_way.T))


def _as_many_as_possible(series: _Sorted, conflict: Bools, kept: Bools) -> Bools:
    labels = series.labels
    if (kept & ~series.judged).any():
        raise TailgridError(
            f"keep= holds {listed(labels[kept & ~series.judged])}, whose tail cannot be judged; "
            "see result.status, and leave it out of keep="
        )
    for i, j in np.argwhere(conflict & np.outer(kept, kept))[:1]:
        raise TailgridError(
            f"keep= holds {str(labels[i])!r} and {str(labels[j])!r}, whose class is "
            f"{CLASS_NAMES[series.classes[i, j]]}; keep only one of them, allow more with below= "
            "or min_confidence=, or choose by χ with size="
        )
    free = np.flatnonzero(series.judged & ~kept & ~conflict[kept].any(axis=0))
    # Among equals, the series that is further from the rest goes first.
    free = free[np.argsort(-series.distances[free].mean(axis=1), kind="stable")]
    chosen = kept.copy()
    chosen[free[subsets.largest_without_conflict(conflict[np.ix_(free, free)])]] = True
    return chosen


def _with_least_chi(series: _Sorted, conflict: Bools, kept: Bools, size: int) -> Bools:
    free, n_kept = np.flatnonzero(series.judged & ~kept), int(kept.sum())
    if size < n_kept:
        raise TailgridError(f"size={size} is less than the {n_kept} series in keep=; raise it")
    if size > n_kept + free.size:
        raise TailgridError(
            f"size={size} is more than the {n_kept + free.size:,} series to choose from; lower it"
        )
    # A kept series that cannot be judged says nothing about any candidate.
    known = kept & series.judged
    # One conflict costs more than the χ of a whole set.
    cost = np.where(conflict, size**2, 1 - series.distances)
    np.fill_diagonal(cost, 0)
    among, with_kept = cost[np.ix_(free, free)], cost[known][:, free].sum(axis=0)
    added = free[subsets.cheapest(among, with_kept, size - n_kept)]
    chosen = kept.copy()
    chosen[added] = True
    if conflict[added][:, chosen & series.judged].any():
        raise TailgridError(
            f"found no {size} series without a pair that is undetermined or ruled out by below=; "
            "lower size=, or keep= fewer"
        )
    if (unknown := kept & ~series.judged).any():
        warn(f"kept {listed(series.labels[unknown])}, whose tail cannot be judged, on trust")
    return chosen


def _warn_of_unsure_pairs(series: _Sorted, pairs: Bools, ceiling: Dependence) -> None:
    if unsure := np.count_nonzero(_chance_below(series, ceiling)[pairs] < SURE):
        warn(
            f"{unsure:,} of the {counted(int(pairs.sum()), 'pair')} chosen may well be "
            f"{CLASS_NAMES[ceiling]} or closer; give min_confidence={SURE} to allow only sure "
            "ones, or choose by χ with size="
        )


def _warn_of_hidden_dependence(series: _Sorted, pairs: Bools) -> None:
    """Warn of the faults in the data that lower χ, since a search for low χ seeks them out."""
    cautions = np.nan_to_num(series.arranged(series.cells.read("cautions"))).astype(int)
    for caution, fault in _HIDING_CAUTIONS.items():
        marked = pairs & (cautions & int(caution) > 0)
        if marked.any():
            counts = (marked | marked.T).sum(axis=1)
            warn(
                f"χ may be too low in {counted(int(marked.sum()), 'pair')} of the set, through "
                f"{fault}; check {listed(series.labels[counts == counts.max()])}"
            )
