"""The paper's tests for a known tail index: Theorems 3.1 and 4.1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid.stats.options import Distance
from tailgrid.stats.wang_resnick.formulas import d_statistic, t_statistic


class AsymptoticTest(NamedTuple):
    """A statistic, its standard score α √k (statistic − 1/α), and the two-sided p-value."""

    statistic: Floats
    z_score: Floats
    p_value: Floats


def cone_test(
    radius: ArrayLike,
    angle: ArrayLike,
    k: int,
    a: float,
    b: float,
    *,
    alpha: float,
    distance: Distance = "printed",
) -> AsymptoticTest:
    """Test that the angular measure lives on a known [a, b], by Theorem 3.1.

    Parameters
    ----------
    radius, angle : array_like
        From `polar`, in any order.
    k : int
        The number of extremes.
    a, b : float
        The cone.
    alpha : float
        The known tail index. An estimate from the same points makes the test void.
    distance : {"printed", "angle"}
        The form of d*, as in `cone_distance`.

    Returns
    -------
    AsymptoticTest
        For D*.
    """
    return _against_normal(d_statistic(radius, angle, k, a, b, distance=distance), k, alpha)


def full_test(radius: ArrayLike, angle: ArrayLike, k: int, *, alpha: float) -> AsymptoticTest:
    """Test that the angular measure lives on one angle, by Theorem 4.1.

    Strong dependence only widens the law of T, by √(1 + σ²/μ²), so the test has little power.

    Parameters
    ----------
    radius, angle : array_like
        From `polar`, in any order.
    k : int
        The number of extremes.
    alpha : float
        The known tail index.

    Returns
    -------
    AsymptoticTest
        For T.
    """
    return _against_normal(t_statistic(radius, angle, k), k, alpha)


def _against_normal(statistic: Floats, k: int, alpha: float) -> AsymptoticTest:
    if not 0 < alpha < np.inf:
        raise TailgridError(f"alpha={alpha} must be a positive number")
    z_score = np.sqrt(k) * (alpha * statistic - 1)
    return AsymptoticTest(statistic, z_score, 2 * ndtr(-np.abs(z_score)))
