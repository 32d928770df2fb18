"""The statistics of Wang and Resnick. Each works along the last axis, so on many pairs at once."""

import numpy as np
from numpy.typing import ArrayLike

from tailgrid._errors import TailgridError
from tailgrid.stats.arrays import Floats, Ints, pick, ratio

_SCRAMBLE = 2**20 * (1 + 5**0.5)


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


def cone_distance(radius: ArrayLike, angle: ArrayLike, a: ArrayLike, b: ArrayLike) -> Floats:
    """Give d*, the scaled distance from points to the cone of angles [a, b].

    Parameters
    ----------
    radius, angle : array_like
        From `polar`.
    a, b : array_like
        The cone, 0 ≤ a ≤ b ≤ 1. They broadcast against the points.

    Returns
    -------
    numpy.ndarray
        Zero inside the cone. With b = 0 it is infinite outside.
    """
    angle, a, b = np.asarray(angle), np.asarray(a), np.asarray(b)
    if not ((a >= 0) & (a <= b) & (b <= 1)).all():
        raise TailgridError(f"a cone needs 0 ≤ a ≤ b ≤ 1, not a={a} and b={b}")
    with np.errstate(divide="ignore", invalid="ignore"):
        # fmax passes over the 0/0 of a point on an axis that the cone holds.
        scaled = np.fmax(np.fmax(angle / b - 1, 1 - angle / a), 0)
    return np.asarray(np.asarray(radius) * scaled)


def d_statistic(radius: ArrayLike, angle: ArrayLike, k: int, a: float, b: float) -> Floats:
    """Give D*, which is close to H when the angular measure lives on [a, b].

    Parameters
    ----------
    radius, angle : array_like
        From `polar`, in any order.
    k : int
        The number of extremes.
    a, b : float
        The cone.

    Returns
    -------
    numpy.ndarray
    """
    return d_of_extremes(*extremes(radius, angle, k), a, b)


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


def log_excesses(radius: Floats) -> Floats:
    """Give L for radii sorted largest first, the last being the threshold."""
    return np.log(radius / radius[..., -1:])


def d_of_extremes(radius: Floats, angle: Floats, a: ArrayLike, b: ArrayLike) -> Floats:
    """Give D* of the sorted extremes."""
    excess = log_excesses(radius)
    distance = np.where(excess > 0, cone_distance(radius, angle, a, b), 0)
    return np.asarray(((1 + distance / radius[..., -1:]) * excess).mean(axis=-1))


def t_of_extremes(radius: Floats, angle: Floats) -> Floats:
    """Give T of the sorted extremes, with the paper's 0/0 = 1."""
    return ratio((angle * log_excesses(radius)).sum(axis=-1), angle.sum(axis=-1), otherwise=1)


def in_order(rows: Ints, radius: Floats, x: Floats) -> Ints:
    """Sort some rows of one pair by decreasing radius, which must be positive.

    Equal radii are ordered by a scramble of their angle: the order then follows from the values
    alone, and favours neither axis.
    """
    x, radius = x[rows], radius[rows]
    return rows.take(np.lexsort((x, (x / radius * _SCRAMBLE) % 1, -radius)))


def largest_rows(radius: Floats, x: Floats, count: int) -> Ints:
    """Give the positions of the `count` largest radii in each row, as `in_order` has them."""
    n = radius.shape[-1]
    # One more than asked for shows whether a tie straddles the cut.
    taken = min(count + 1, n)
    # With its position in its last bits, a radius sorts three times as fast as by argsort.
    low = (1 << n.bit_length()) - 1
    words = np.abs(radius).view(np.int64)
    words |= low
    words -= np.arange(n)
    words.partition(n - taken, axis=-1)
    words = np.sort(words[:, n - taken :], axis=-1)[:, ::-1]
    rows, top = ~words & low, (words & ~low).view(float)
    for pair in np.flatnonzero(((top[:, 1:] == top[:, :-1]) & (top[:, 1:] > 0)).any(axis=-1)):
        near = np.flatnonzero((radius[pair] >= top[pair, -1]) & (radius[pair] > 0))
        tied = in_order(near, radius[pair], x[pair])[:taken]
        rows[pair, : tied.size] = tied
    return np.asarray(rows[:, :count])


def extremes(radius: ArrayLike, angle: ArrayLike, k: int) -> tuple[Floats, Floats]:
    """Check the points, and give the k of largest radius, largest first."""
    radii, angles = np.broadcast_arrays(np.asarray(radius, float), np.asarray(angle, float))
    n = radii.shape[-1] if radii.ndim else 0
    if not 2 <= k <= n:
        raise TailgridError(f"k={k} must be from 2 to the number of points, {n}")
    if not (np.isfinite(radii).all() and np.isfinite(angles).all()):
        raise TailgridError("the points hold missing or infinite values; drop those first")
    # A negative value of a single series is as far from its upper tail as zero is.
    radii = np.maximum(radii, 0)
    shape = (*radii.shape[:-1], k)
    radii, angles = radii.reshape(-1, n), angles.reshape(-1, n)
    rows = largest_rows(radii, radii * angles, k)
    top = pick(radii, rows)
    if (top <= 0).any():
        raise TailgridError(f"fewer than k={k} points have a positive radius; choose a smaller k")
    return top.reshape(shape), pick(angles, rows).reshape(shape)
