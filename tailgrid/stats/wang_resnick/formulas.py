"""The statistics of Wang and Resnick, and their tests for a known tail index.

Each works along the last axis, and so on many pairs at once. A point has the radius R = x + y and
the angle θ = x / R. R_(k) is the k-th largest radius, and L = log(R / R_(k)) is a log excess.
"""

from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid.stats.arrays import pick, ratio
from tailgrid.stats.options import Distance

SCRAMBLE = 2**20 * (1 + 5**0.5)
"""Equal radii are ordered by the fractional part of their angle times this."""


def polar(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """Give the radius x + y and the angle x / (x + y) of non-negative points.

    Parameters
    ----------
    x, y : array_like
        Finite and non-negative, of one shape.

    Returns
    -------
    radius, angle : numpy.ndarray
        The origin gets angle 0.
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if x.shape != y.shape:
        raise TailgridError(f"x and y have shapes {x.shape} and {y.shape}; they must be the same")
    radius = x + y
    if not (np.isfinite(radius).all() and (np.minimum(x, y) >= 0).all()):
        raise TailgridError(
            "x and y must be finite and non-negative; drop missing rows and take absolute values"
        )
    return radius, ratio(x, radius, otherwise=0)


def hill(values: ArrayLike, k: int) -> Floats:
    """Give H, the Hill estimate of 1/α, with the k-th largest value as the threshold.

    Parameters
    ----------
    values : array_like
        Radii, or one non-negative series, in any order.
    k : int
        The number of extremes.

    Returns
    -------
    numpy.ndarray
    """
    return np.asarray(log_excesses(extremes(values, 0.0, k)[0]).mean(axis=-1))


def cone_distance(
    radius: ArrayLike,
    angle: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    distance: Distance = "printed",
) -> Floats:
    """Give d*, the scaled distance from points to the cone of angles [a, b].

    Parameters
    ----------
    radius, angle : array_like
        From `polar`.
    a, b : array_like
        The cone, 0 ≤ a ≤ b ≤ 1. They broadcast against the points.
    distance : {"printed", "angle"}
        The paper prints R · max(θ/b − 1, 1 − θ/a, 0). "angle" is R · max(θ − b, a − θ, 0), which
        treats x and y alike, and gives the supports that the paper reports for its stocks.

    Returns
    -------
    numpy.ndarray
        Zero inside the cone. With b = 0 the printed one is infinite outside.
    """
    angle, a, b = np.asarray(angle), np.asarray(a), np.asarray(b)
    if not ((a >= 0) & (a <= b) & (b <= 1)).all():
        raise TailgridError(f"a cone needs 0 ≤ a ≤ b ≤ 1, not a={a} and b={b}")
    check_distance(distance)
    if distance == "angle":
        return np.asarray(radius * np.maximum(np.maximum(angle - b, a - angle), 0))
    with np.errstate(all="ignore"):
        # fmax passes over the 0/0 of a point on an axis that the cone holds.
        return np.asarray(radius * np.fmax(np.fmax(angle / b - 1, 1 - angle / a), 0))


def d_statistic(
    radius: ArrayLike,
    angle: ArrayLike,
    k: int,
    a: float,
    b: float,
    *,
    distance: Distance = "printed",
) -> Floats:
    """Give D*, which is close to H when the angular measure lives on [a, b].

    Parameters
    ----------
    radius, angle : array_like
        From `polar`, in any order.
    k : int
        The number of extremes.
    a, b : float
        The cone.
    distance : {"printed", "angle"}
        The form of d*, as in `cone_distance`.

    Returns
    -------
    numpy.ndarray
    """
    return d_of_extremes(*extremes(radius, angle, k), a, b, distance)


def t_statistic(radius: ArrayLike, angle: ArrayLike, k: int) -> Floats:
    """Give T, the angle-weighted Hill estimate, whose variance is least under full dependence.

    Parameters
    ----------
    radius, angle : array_like
        From `polar`, in any order.
    k : int
        The number of extremes.

    Returns
    -------
    numpy.ndarray
    """
    return t_of_extremes(*extremes(radius, angle, k))


def t_tilde_statistic(radius: ArrayLike, angle: ArrayLike, k: int, a: float, b: float) -> Floats:
    """Give T̃: T after the points outside [a, b] have been given radius and angle zero.

    Parameters
    ----------
    radius, angle : array_like
        From `polar`, in any order.
    k : int
        The number of extremes. The cone must hold at least this many points.
    a, b : float
        The cone.

    Returns
    -------
    numpy.ndarray
    """
    inside = (np.asarray(angle) >= a) & (np.asarray(angle) <= b)
    return t_statistic(np.where(inside, radius, 0), angle, k)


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


def check_distance(distance: Distance) -> None:
    """Refuse a distance that is not known."""
    if not isinstance(distance, str) or distance not in get_args(Distance):
        known = ", ".join(map(repr, get_args(Distance)))
        raise TailgridError(f"distance={distance!r} is not known; choose one of {known}")


def log_excesses(radius: Floats) -> Floats:
    """Give L for radii sorted largest first, the last being the threshold."""
    return np.log(radius / radius[..., -1:])


def d_of_extremes(
    radius: Floats, angle: Floats, a: ArrayLike, b: ArrayLike, distance: Distance
) -> Floats:
    """Give D* = mean((1 + d* / R_(k)) L), for the k extremes sorted largest first."""
    excess, relative = log_excesses(radius), radius / radius[..., -1:]
    outside = np.where(excess > 0, cone_distance(relative, angle, a, b, distance=distance), 0)
    # The printed distance grows without limit as b falls to zero.
    with np.errstate(over="ignore"):
        return np.asarray(((1 + outside) * excess).mean(axis=-1))


def t_of_extremes(radius: Floats, angle: Floats) -> Floats:
    """Give T = Σ θ L / Σ θ, with the paper's 0/0 = 1, for the k extremes sorted largest first."""
    return ratio((angle * log_excesses(radius)).sum(axis=-1), angle.sum(axis=-1), otherwise=1)


def extremes(radius: ArrayLike, angle: ArrayLike, k: int) -> tuple[Floats, Floats]:
    """Check the points, and give the k of largest radius, largest first.

    Equal radii are ordered by a scramble of their angle: the order then follows from the values
    alone, and favours neither axis.
    """
    radii, angles = np.broadcast_arrays(np.asarray(radius, float), np.asarray(angle, float))
    n = radii.shape[-1] if radii.ndim else 0
    if not 2 <= k <= n:
        raise TailgridError(f"k={k} must be from 2 to the number of points, {n}")
    if not (np.isfinite(radii).all() and np.isfinite(angles).all()):
        raise TailgridError("the points hold missing or infinite values; drop those first")
    threshold = np.partition(radii, n - k)[..., n - k, None]
    if (threshold <= 0).any():
        raise TailgridError(f"fewer than k={k} points have a positive radius; choose a smaller k")
    # Every point that ties with the threshold competes for the last places.
    n_below = int((radii < threshold).sum(axis=-1).min(initial=n - k))
    rows = np.argpartition(radii, n_below)[..., n_below:]
    radii, angles = pick(radii, rows), pick(angles, rows)
    order = np.lexsort((angles, angles * SCRAMBLE % 1, -radii))[..., :k]
    return pick(radii, order), pick(angles, order)
