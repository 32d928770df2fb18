"""Step 6: where the angles lie. The core holds 95% of the extremes, and the support their limit.

For the support, a point's weight is the log of its geometric mean √(xy) over the median of those,
if positive. Noise near an axis has a small geometric mean however large one series is, so it gets
no weight, and a point's weight is capped so that no single one can hold an end in place.

An `end` is +1 for the lower end and −1 for the upper, which is the lower end of the angles turned
over. So both are found by the same arithmetic.
"""

import math
from typing import Any

from tailgrid._array_types import Floats
from tailgrid.stats.calibrated.angles import Extremes, as_angle, log_ratio_of, offset_of
from tailgrid.stats.calibrated.bootstrap import BootstrapBlocks, clear, covariance
from tailgrid.stats.calibrated.inputs import KernelOptions, RankedMarginals, Scratch
from tailgrid.stats.codes import Dependence
from tailgrid.stats.compiling import f32, i32, inlined, step

_BEYOND_CORE = 0.025
_TAIL_SHARE = 0.06
"""Over the penalty, this is the share of the weight that lies beyond each end of the support."""
_CAP = 3
"""In multiples of the mean log excess."""
_LEAST_WEIGHT = 1e-6
"""It is not zero, so that points of one size still have quantiles."""
_STEP, _BOUND = 2.0**-24, 2**30
"""A quantile is sought among the multiples of `_STEP`, up to `_BOUND` of them either way."""
_WEAK, _FULL = int(Dependence.WEAK), int(Dependence.FULL)


@inlined
def record_support(
    cell: Any,
    most_probable: int,
    ranked: RankedMarginals,
    x: int,
    y: int,
    sign: float,
    e: Extremes,
    blocks: BootstrapBlocks,
    options: KernelOptions,
    scratch: Scratch,
) -> None:
    """Record the two ends of the support and their errors, which take the class as given.

    A weak or independent pair gets all of [0, 1], a strong one its weighted quantiles, and a full
    one their median. If the tests decided against the probabilities, the quantiles stand.
    """
    if cell.dependence <= _WEAK and most_probable <= _WEAK:
        cell.support_lower, cell.support_upper = 0.0, 1.0
        cell.support_lower_se = cell.support_upper_se = 0.0
        return
    is_ray = cell.dependence == _FULL and most_probable == _FULL
    weights = scratch.point_weights[: e.n_above]
    share = 0.5 if is_ray else tail_share(options.penalty)
    weigh_points(e, scratch.ones, weights)
    lower, upper = support_ends(e, weights, share)
    if is_ray:
        lower = upper = (lower + upper) * f32(0.5)
    log_size = _typical_log_size(e, weights) - options.log_origin
    lower_variance = upper_variance = 0.0
    for end in range(1, -2, -2):
        sums, offset = scratch.influence, lower if end > 0 else upper
        clear(sums, blocks)
        _add_quantile_influence(e, f32(end), weights, share, sums)
        for side, side_sign in ((x, sign), (y, -sign)):
            _add_margin_influence(ranked, side, side_sign, offset, log_size, sums)
        lower_variance, upper_variance = upper_variance, covariance(sums, sums, blocks.factor)
    if is_ray:
        lower_variance = upper_variance = (lower_variance + upper_variance) / 2
    cell.support_lower, cell.support_upper = as_angle(lower), as_angle(upper)
    cell.support_lower_se = math.sqrt(lower_variance)
    cell.support_upper_se = math.sqrt(upper_variance)


@step
def _quantile(values: Floats, end: float, weights: Floats, wanted: float) -> float:
    """Give the least of `end` · `values` that has the `wanted` weight at or below it.

    Each pass of the bisection moves a bound to a value of the data, so few passes are needed, and
    they are far faster than a sort. The values are compared as whole multiples of `_STEP`, since
    a running minimum vectorises only for integers.
    """
    low, high, scale = i32(-_BOUND), i32(_BOUND), end * f32(1 / _STEP)
    while low < high:
        middle = i32((low + high) >> 1)
        # weight = Σ weights[value ≤ middle], last_below = max(value ≤ middle), and
        # first_above = min(value > middle). Masks stand for the branches.
        weight, last_below, first_above = f32(0), low, high
        for i in range(weights.size):
            value = i32(values[i] * scale)
            above = i32(-(value > middle))  # All bits are set, or none.
            weight += weights[i] * f32(value <= middle)
            last_below = max(last_below, i32(value & ~above | low & above))
            first_above = min(first_above, i32(value & above | high & ~above))
        low, high = (low, last_below) if weight >= wanted else (first_above, high)
    return f32(low) * f32(_STEP)  # type: ignore[no-any-return]


@inlined
def _ends(e: Extremes, weights: Floats, beyond: float) -> tuple[float, float]:
    """Give the lower and the upper offset θ − ½ with the weight `beyond` at or past each."""
    lower = upper = f32(0)
    for end in (f32(1), f32(-1)):
        lower, upper = upper, end * offset_of(_quantile(e.log_ratio, end, weights, beyond))
    return lower, upper


@inlined
def core_ends(e: Extremes, ones: Floats) -> tuple[float, float]:
    """Give the two offsets beyond each of which at most 2.5% of the extremes lie."""
    return _ends(e, ones[: e.size], f32(i32(_BEYOND_CORE * e.size) + 1))


@step
def weigh_points(e: Extremes, ones: Floats, weights: Floats) -> None:
    """Fill `weights` (point,), which then sum to 1, from log √(xy) = log R − |log(x / y)| / 2."""
    for i in range(weights.size):
        weights[i] = min(e.excess[i] - abs(e.log_ratio[i]) * f32(0.5), f32(_BOUND * _STEP / 2))
    median = _quantile(weights, f32(1), ones[: e.n_above], f32(e.n_above - e.n_above // 2))
    cap, total = f32(_CAP) * e.total / f32(e.n_above), f32(0)
    for i in range(weights.size):
        weights[i] = min(max(weights[i] - median, f32(0)), cap) + f32(_LEAST_WEIGHT)
        total += weights[i]
    for i in range(weights.size):
        weights[i] /= total


@step
def tail_share(penalty: float) -> float:
    """Give the share of the weight that is left out at each end of a cone."""
    return min(_TAIL_SHARE / penalty, 0.5)


@inlined
def support_ends(e: Extremes, weights: Floats, share: float) -> tuple[float, float]:
    """Give the two offsets beyond each of which `share` of the weight lies."""
    return _ends(e, weights, f32(max(share, 1e-12)))


@step
def _add_quantile_influence(
    e: Extremes, end: float, weights: Floats, share: float, sums: Floats
) -> None:
    """Add each point's influence on one of the `support_ends`, by half block.

    A quantile moves by the change in the weight beyond it, times the slope of the quantile
    function (Woodruff, 1952). The slope is taken inwards, clear of any stray, over about two
    standard errors of that weight.
    """
    last = _quantile(e.log_ratio, end, weights, f32(max(share, 1e-12)))
    squares, beyond = f32(0), f32(0)
    for i in range(weights.size):
        squares += weights[i] * weights[i]
        beyond += weights[i] * f32(e.log_ratio[i] * end <= last)
    reach = 2 * math.sqrt(share * (1 - share) * squares)
    inner = min(share + reach, 0.5)
    outer = max(inner - reach, 0.0)
    at_inner = at_outer = f32(0)
    for wanted in (inner, outer):
        found = _quantile(e.log_ratio, end, weights, f32(max(wanted, 1e-12)))
        at_inner, at_outer = at_outer, end * offset_of(found)
    slope = (at_inner - at_outer) / (inner - outer)
    for i in range(weights.size):
        sums[e.half_blocks[i]] -= slope * weights[i] * (f32(e.log_ratio[i] * end <= last) - beyond)


@step
def _typical_log_size(e: Extremes, weights: Floats) -> float:
    """Give the weighted mean of log √(xy)."""
    total = f32(0)
    for i in range(weights.size):
        total += weights[i] * (e.excess[i] - abs(e.log_ratio[i]) * f32(0.5))
    return e.log_threshold + total  # type: ignore[no-any-return]


@step
def _add_margin_influence(
    ranked: RankedMarginals, x: int, sign: float, offset: float, log_size: float, sums: Floats
) -> None:
    """Add the influence of x's extremes on an angle ½ + `offset`, through x's fitted margin.

    `sign` is −1 if x is the user's second series. After power margins, log x = log(v / t) / 2γ.
    More weight on an extreme with the log excess E raises log t by γ / k and γ by (E − γ) / k. So
    every log x falls by 1 / 2k + log x · (E / γ − 1) / k, and dθ = θ (1 − θ) d log x.
    """
    log_x = log_size + sign * log_ratio_of(offset) / 2
    per_log = sign * (0.25 - min(abs(float(offset)), 0.499) ** 2)
    for i in range(ranked.n_extreme[x]):
        fall = ranked.threshold_influence[x] + log_x * ranked.gamma_influence[x, i]
        sums[ranked.half_blocks[x, i]] -= per_log * fall
