"""Tail distances between series, and the clusters that they give."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._arguments import checked_share, whole_number
from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.result.classes import ClassName, by_probability, is_sure, linking_class
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Dependence

Measure = Literal["chi", "class"]
_TIE_BREAK = 1e-10
"""Far below the step between two shares of pairs, and far above rounding error."""
_DEFAULT_MIN_SHARE = 0.5
_ERRORS_ABOVE_MEDIAN = 4
"""The default ``min_chi`` lies this many standard errors above the median χ."""


def distance_matrix(
    result: xr.Dataset, *, measure: Measure | None = None, undetermined: float | None = None
) -> pd.DataFrame:
    """Give tail distances from 0, for series that share all their extremes, up to 1.

    The matrix is symmetric and finite with a zero diagonal, as ``scipy.spatial.distance.
    squareform`` requires. Of a directed pair's two cells, the closer counts.

    Parameters
    ----------
    result : xarray.Dataset
        One square matrix from `classify`, or from `forecast_chi`, which is the better guide to the
        future and is fair to histories of different lengths. Of a lazy one, χ alone is counted.
    measure : {"chi", "class"}, optional
        1 − χ, or 0, 1/3, 2/3 and 1 for full, strong, weak and independent. By default "chi" if
        the result has it.
    undetermined : float, optional
        The distance of an undetermined pair. By default 0, with a warning, so that it never
        looks like a diversifier.

    Returns
    -------
    pandas.DataFrame
        The series in the same order along both sides.

    Examples
    --------
    >>> import tailgrid as tg
    >>> distances = tg.distance_matrix(tg.classify(tg.simulate.market(8, 2000, group_size=2)))
    >>> distances["S1-1"].drop("S1-1").idxmin()
    'S1-2'
    """
    view = ResultView(result, or_numbers=True)
    if measure not in (None, "chi", "class"):
        raise TailgridError(f"measure={measure!r} is not known; choose 'chi' or 'class'")
    if measure is not None:
        view.need_variable("chi" if measure == "chi" else "dependence", f"measure={measure!r}")
    fill = 0.0 if undetermined is None else checked_share("undetermined", undetermined)
    _need_square(view, "a distance matrix")
    distances = _series_distances(view, measure)
    unknown = np.isnan(distances)
    if undetermined is None and unknown.any():
        counts = unknown.sum(axis=1)
        warn(
            f"set the distance of {counted(int(counts.sum()) // 2, 'undetermined pair')} to 0, "
            f"which draws their series together; drop {listed(view.x[counts == counts.max()])}, "
            "found in most of them, or give undetermined="
        )
    labels = view.x.rename(view.x_dim.removesuffix("_x"))
    return pd.DataFrame(np.where(unknown, fill, distances), labels, labels)


def _need_square(view: ResultView, purpose: str) -> None:
    """Refuse all but one matrix of some series against themselves."""
    view.need_one_matrix(purpose)
    if not view.square:
        raise TailgridError(
            f"{purpose} needs every pair of one set of series, and this result is a rectangle of "
            f"{len(view.x):,} against {len(view.y):,} others; classify without other=, and "
            f"select the same labels along {view.x_dim!r} and {view.y_dim!r}"
        )


def in_x_order(view: ResultView, values: NDArray[Any]) -> NDArray[Any]:
    """Give a square result's variable with the same order of series along both sides."""
    return values.reshape(view.shape[-2:])[:, view.self_pairs[1]]


def _series_distances(view: ResultView, measure: Measure | None = None) -> Floats:
    """Give a square result's distances, each in its closer direction, or NaN if undetermined."""
    one_way = in_x_order(view, cell_distances(view, measure))
    distances: Floats = np.minimum(one_way, one_way.T)
    np.fill_diagonal(distances, 0)
    return distances


def cell_distances(view: ResultView, measure: Measure | None = None) -> Floats:
    """Give 1 − χ, or else 0 for full up to 1 for independent, as (extra..., x, y).

    An undetermined cell has NaN.
    """
    if measure != "class" and "chi" in view.result:
        return np.where(view.judged, 1 - view.read("chi"), np.nan)
    distances = (Dependence.FULL - view.classes) / (Dependence.FULL - Dependence.INDEPENDENT)
    return np.where(view.classes > 0, distances, np.nan)


@dataclass(frozen=True)
class SortedMatrix:
    """A square result with its series sorted by label, so that column order never settles a tie."""

    view: ResultView
    order: Ints
    """The position along the view's x of each series."""
    distances: Floats
    """Symmetric, with 1 for an undetermined pair."""

    @classmethod
    def of(cls, view: ResultView, purpose: str) -> "SortedMatrix":
        """Sort a result, or say that `purpose` needs a square one."""
        _need_square(view, purpose)
        order = np.argsort(view.x.astype(str), kind="stable")
        distances = np.nan_to_num(_series_distances(view), nan=1)
        return cls(view, order, distances[np.ix_(order, order)])

    @property
    def labels(self) -> pd.Index:
        """The sorted labels of the series."""
        return self.view.x[self.order]

    @cached_property
    def classes(self) -> Ints:
        """The class of each pair. A directed pair gets its higher one, if both are known."""
        one_way = self.arranged(self.view.classes)
        both_known = np.minimum(one_way, one_way.T) > 0
        return np.asarray(np.maximum(one_way, one_way.T) * both_known, dtype=int)

    @cached_property
    def undetermined(self) -> Bools:
        """The pairs that are undetermined in either direction."""
        judged = self.arranged(self.view.judged)
        return np.asarray(~(judged & judged.T))

    @property
    def judged(self) -> Bools:
        """The series whose own tail could be judged."""
        return ~self.undetermined.diagonal()

    def arranged(self, values: Any) -> Any:
        """Put both sides of a variable of the view in the order of `labels`."""
        return in_x_order(self.view, values)[np.ix_(self.order, self.order)]

    def chance_below(self, ceiling: Dependence) -> Floats:
        """Give each pair's probability of being below a class, in the less favourable direction."""
        one_way = self.arranged(self.view.chance_below(ceiling))
        return np.asarray(np.minimum(one_way, one_way.T))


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
