"""Symmetric matrices over the series: classes, distances, and an order that shows the blocks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.result.classes import share
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Dependence

Measure = Literal["chi", "class"]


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
    fill = 0.0 if undetermined is None else share("undetermined", undetermined)
    need_square(view, "a distance matrix")
    distances = series_distances(view, measure)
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


def need_square(view: ResultView, purpose: str) -> None:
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


def series_classes(view: ResultView) -> NDArray[np.int8]:
    """Give a square result's classes. A directed pair gets its higher one, if both are known."""
    classes = in_x_order(view, view.classes)
    return np.asarray(np.maximum(classes, classes.T) * (np.minimum(classes, classes.T) > 0))


def series_distances(view: ResultView, measure: Measure | None = None) -> Floats:
    """Give a square result's distances, with NaN for the undetermined pairs."""
    one_way = in_x_order(view, _cell_distances(view, measure))
    distances: Floats = np.minimum(one_way, one_way.T)
    np.fill_diagonal(distances, 0)
    return distances


def _cell_distances(view: ResultView, measure: Measure | None = None) -> Floats:
    if measure != "class" and "chi" in view.result:
        return np.where(view.judged, 1 - view.read("chi"), np.nan)
    distances = (Dependence.FULL - view.classes) / (Dependence.FULL - Dependence.INDEPENDENT)
    return np.where(view.classes > 0, distances, np.nan)


@dataclass(frozen=True)
class SortedMatrix:
    """A square result with its series sorted by label, so that column order never settles a tie."""

    view: ResultView
    order: Ints
    distances: Floats
    """1 for an undetermined pair."""

    @classmethod
    def of(cls, view: ResultView, purpose: str) -> "SortedMatrix":
        """Sort a result, or say that `purpose` needs a square one."""
        need_square(view, purpose)
        order = np.argsort(view.x.astype(str), kind="stable")
        distances = np.nan_to_num(series_distances(view), nan=1)
        return cls(view, order, distances[np.ix_(order, order)])

    @property
    def labels(self) -> pd.Index:
        """The series, in this order."""
        return self.view.x[self.order]

    @cached_property
    def classes(self) -> Ints:
        """The class of each pair, as `series_classes` gives it."""
        return np.asarray(series_classes(self.view)[np.ix_(self.order, self.order)], dtype=int)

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
        """Give a variable of the result in this order."""
        return in_x_order(self.view, values)[np.ix_(self.order, self.order)]

    def chance_below(self, ceiling: Dependence) -> Floats:
        """Give each pair's probability of being below a class, in the less favourable direction."""
        one_way = self.arranged(self.view.chance_below(ceiling))
        return np.asarray(np.minimum(one_way, one_way.T))


def similar_together(view: ResultView) -> tuple[Ints, Ints]:
    """Order the x and the y series of one matrix so that those alike are side by side."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    def order(profiles: Floats) -> Ints:
        if len(profiles) < 3:
            return np.arange(len(profiles))
        # Rows that differ only in overall level belong together less than rows of one shape.
        profiles = profiles - profiles.mean(axis=1, keepdims=True) / 2
        squares = np.square(profiles).sum(axis=1)
        apart = squares[:, None] + squares - 2 * profiles @ profiles.T
        condensed = np.sqrt(apart[np.triu(np.ones(apart.shape, dtype=bool), 1)].clip(0))
        # The optimal ordering takes cubic time.
        tree = linkage(condensed, "ward", optimal_ordering=len(profiles) <= 600)
        return np.asarray(leaves_list(tree))

    by_class = _cell_distances(view, "class") / 2 if "dependence" in view.result else 0
    blend = by_class + _cell_distances(view)
    profiles = np.nan_to_num(blend, nan=2).reshape(view.shape[-2:])
    rows = order(profiles)
    return rows, view.self_pairs[1][rows] if view.square else order(profiles.T)
