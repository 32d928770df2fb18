"""The exact minimiser of the paper's objective, which estimates the support of the angles."""

import numpy as np
from numpy.typing import ArrayLike

from tailgrid._array_types import Bools, Floats
from tailgrid._errors import TailgridError
from tailgrid.stats.arrays import pick, ratio
from tailgrid.stats.options import Distance
from tailgrid.stats.wang_resnick.formulas import check_distance, extremes, log_excesses


def estimate_support(
    radius: ArrayLike,
    angle: ArrayLike,
    k: int,
    penalty: float = 4.0,
    *,
    distance: Distance = "printed",
) -> tuple[Floats, Floats]:
    """Find the [a, b] that minimises (b − a) + λ √k (D* − H) over 0 ≤ a ≤ b ≤ 1.

    Parameters
    ----------
    radius, angle : array_like
        From `polar`, in any order.
    k : int
        The number of extremes.
    penalty : float
        λ. A larger one gives a wider interval.
    distance : {"printed", "angle"}
        The form of d*, as in `cone_distance`.

    Returns
    -------
    a, b : numpy.ndarray
        The global minimum.
    """
    if not 0 < penalty < np.inf:
        raise TailgridError(f"penalty={penalty} must be a positive number")
    check_distance(distance)
    return support_of_extremes(*extremes(radius, angle, k), penalty, distance)


def support_of_extremes(
    radius: Floats, angle: Floats, penalty: float, distance: Distance
) -> tuple[Floats, Floats]:
    """Minimise the paper's objective for sorted extremes.

    It is (b − a) + Σ w d* / R, with the weights w = (λ / √k) (R / R_(k)) log(R / R_(k)).
    """
    relative = radius / radius[..., -1:]
    weight = penalty / np.sqrt(radius.shape[-1]) * relative * log_excesses(radius)
    order = np.argsort(angle, axis=-1)
    solve = _by_angle_distance if distance == "angle" else _by_printed_distance
    return solve(pick(angle, order), pick(weight, order))


def _by_angle_distance(angle: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Minimise (b − a) + Σ w (a − θ)₊ + Σ w (θ − b)₊, for increasing angles.

    It is convex. Moving an end inwards gains 1 and costs the weight beyond it, so each end stops
    at the angle where that weight reaches 1. If all the weight is less than 2, the ends meet
    before that, at the weighted median.
    """
    weight_to, weight_from = weight.cumsum(axis=-1), _sums_from(weight)
    beyond = np.minimum(weight_to[..., -1:] / 2, 1)
    a = np.where(weight_to >= beyond, angle, np.inf).min(axis=-1)
    b = np.where(weight_from >= beyond, angle, -np.inf).max(axis=-1)
    # Where a whole interval of medians is as good, the middle favours neither series.
    meet, middle = (beyond[..., 0] < 1) | (a > b), (a + b) / 2
    return np.where(meet, middle, a), np.where(meet, middle, b)


def _by_printed_distance(angle: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Minimise A(a) + B(b), for increasing angles.

    A(a) = Σ w (1 − θ / a)₊ − a, and B(b) = Σ w (θ / b − 1)₊ + b.
    """
    moment = weight * angle
    weight_from, moment_from = _sums_from(weight), _sums_from(moment)

    # B is convex with slope 1 − Σ_{θ > b} w θ / b², and this is where the slope turns positive.
    best_b = np.minimum(angle, np.sqrt(moment_from)).max(axis=-1, keepdims=True)

    def cost_above(b: Floats, weights: Floats, moments: Floats) -> Floats:
        return b + np.where(moments > 0, ratio(moments, b, otherwise=0) - weights, 0)

    def cost_below(a: Floats, weights: Floats, moments: Floats) -> Floats:
        return np.where(a > 0, weights - ratio(moments, a, otherwise=0), 0) - a

    def total(terms: Floats, chosen: Bools) -> Floats:
        return np.asarray((terms * chosen).sum(axis=-1, keepdims=True))

    # A is concave between data angles, so a is 0, best_b or a data angle; b = max(a, best_b).
    above = angle > best_b
    at_best_b = cost_above(best_b, total(weight, above), total(moment, above))
    at_angles = cost_below(angle, weight.cumsum(axis=-1), moment.cumsum(axis=-1))
    at_angles += np.where(above, cost_above(angle, weight_from, moment_from), at_best_b)
    at_ray = at_best_b + cost_below(best_b, total(weight, ~above), total(moment, ~above))
    candidates = np.concatenate([angle, best_b, np.zeros_like(best_b)], axis=-1)
    costs = np.concatenate([at_angles, at_ray, at_best_b], axis=-1)
    a = pick(candidates, costs.argmin(axis=-1, keepdims=True))
    return a[..., 0], np.maximum(a, best_b)[..., 0]


def _sums_from(terms: Floats) -> Floats:
    return terms[..., ::-1].cumsum(axis=-1)[..., ::-1]
