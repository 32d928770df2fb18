"""The exact minimiser of the paper's objective, which estimates the support of the angles."""

import numpy as np
from numpy.typing import ArrayLike

from tailgrid._errors import TailgridError
from tailgrid.stats.arrays import Bools, Floats, pick, ratio
from tailgrid.stats.wang_resnick.formulas import extremes, log_excesses


def estimate_support(
    radius: ArrayLike, angle: ArrayLike, k: int, penalty: float = 4.0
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

    Returns
    -------
    a, b : numpy.ndarray
        The global minimum.
    """
    if not 0 < penalty < np.inf:
        raise TailgridError(f"penalty={penalty} must be a positive number")
    return support_of_extremes(*extremes(radius, angle, k), penalty)


def support_of_extremes(radius: Floats, angle: Floats, penalty: float) -> tuple[Floats, Floats]:
    """Minimise the paper's objective, which splits into A(a) + B(b), for sorted extremes."""
    weight = penalty / np.sqrt(radius.shape[-1]) * radius / radius[..., -1:] * log_excesses(radius)
    order = np.argsort(angle, axis=-1)
    angle, weight = pick(angle, order), pick(weight, order)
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
