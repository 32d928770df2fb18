"""Groups of series that are extreme together."""

from typing import Any

import numpy as np
import xarray as xr

from tailgrid._arguments import whole_number
from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid.result.classes import ClassName, by_probability, checked_share, is_sure, linking_class
from tailgrid.result.distances import SortedMatrix
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Dependence

_TIE_BREAK = 1e-10
"""Far below the step between two shares of pairs, and far above rounding error."""
_DEFAULT_MIN_SHARE = 0.5
_ERRORS_ABOVE_MEDIAN = 4
"""The default ``min_chi`` lies this many standard errors above the median χ."""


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
    view = ResultView(result, or_numbers=min_chi is not None)
    floor = linking_class("at_least", at_least, result)
    min_size = whole_number("min_size", min_size, least=1)
    if checked_share("min_share", min_share) == 0:
        raise TailgridError("min_share=0 would merge every series; give a share above 0")
    by_class = at_least is not None or min_share != _DEFAULT_MIN_SHARE
    if min_chi is not None:
        view.need_variable("chi", "min_chi=")
        if checked_share("min_chi", min_chi) == 0:
            raise TailgridError("min_chi=0 would merge every series; give a χ above 0")
        if by_class:
            raise TailgridError(
                "min_chi= forms groups by χ, and at_least= and min_share= by class; give one kind"
            )
    series = SortedMatrix.of(view, "clusters")
    if min_chi is None and not by_class:
        min_chi = default_min_chi(view)

    if min_chi is None:
        unlinked = series.classes < floor
        if not by_class and by_probability(view.result.attrs):
            # One chance likeness to a tight group would otherwise count once for each member.
            unlinked |= ~is_sure(1 - series.chance_below(floor))
        numbers = _groups_by_links(series, unlinked, min_share)
    else:
        numbers = _average_linkage(series.distances, 1 - min_chi)
    found = [np.sort(series.order[numbers == number]) for number in np.unique(numbers)]
    found.sort(key=lambda members: (-members.size, members[0]))
    return [view.x[members].tolist() for members in found if members.size >= min_size]


def default_min_chi(view: ResultView) -> float | None:
    """Give the χ on which `clusters` forms groups by default, or None if it goes by class."""
    judged = view.distinct & (view.classes > 0)
    if "chi_se" not in view.result or not judged.any():
        return None
    series = SortedMatrix.of(view, "clusters")
    numbers = _groups_by_links(series, series.classes < Dependence.WEAK, _DEFAULT_MIN_SHARE)
    largest_group = np.bincount(numbers).max()
    if largest_group <= numbers.size / 2:
        return None
    chi, error = (view.read(name)[judged] for name in ("chi", "chi_se"))
    min_chi = round(float(np.median(chi) + _ERRORS_ABOVE_MEDIAN * np.median(error)), 2)
    return min_chi if 0 < min_chi <= chi.max() else None


def _groups_by_links(series: SortedMatrix, unlinked: Bools, min_share: float) -> Ints:
    """Give each series its group's number. Groups merge while `min_share` of their pairs link.

    With a distance of 1 for an unlinked pair and 0 for a linked one, the mean distance between
    two groups is their share of unlinked pairs. The tail distances only settle ties.
    """
    return _average_linkage(unlinked + _TIE_BREAK * series.distances, 1 - min_share)


def _average_linkage(distances: Floats, limit: float) -> Ints:
    """Give each series its group's number. Groups merge up to a mean distance of `limit`."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    if len(distances) == 1:
        return np.zeros(1, dtype=int)
    tree = linkage(squareform(distances, checks=False), "average")
    return np.asarray(fcluster(tree, limit + 2 * _TIE_BREAK, "distance"))
