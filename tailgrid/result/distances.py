"""Tail distances, and a square result as the symmetric matrices that a search over series needs."""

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
from tailgrid.result.classes import checked_share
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
