"""Step 3: a pair's extremes, and means over their angles θ = x / (x + y).

The *limit* of a mean is its estimate for an infinitely high threshold, as `_limit_weight` defines.
"""

import math
from typing import NamedTuple

import numpy as np

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.calibrated.bootstrap import BootstrapBlocks, standard_error
from tailgrid.stats.calibrated.inputs import RankedMarginals, Scratch
from tailgrid.stats.compiling import f32, i32, step, u32
from tailgrid.stats.options import SPREAD_CAP

LARGEST_LOG_RATIO = 30.0
"""A point on an axis gets this log(x / y)."""
_STRETCH = 1.3
"""The effect of a small stretch on a share is measured by stretching this much either way."""


class Extremes(NamedTuple):
    """The points with the largest R = max(x, y), largest first. The arrays are (point,)."""

    excess: Floats
    """L = log(R / R_(k))."""
    log_ratio: Floats
    """log(x / y)."""
    offset: Floats
    """θ − ½, which changes sign when x and y are swapped."""
    half_blocks: Ints
    """The half block of time that each lies in."""
    n_above: int
    """The points above R_(k). Only these have a weight in a mean."""
    size: int
    """With those that equal R_(k): k, unless values are tied."""
    total: float
    """Σ L."""
    log_threshold: float
    """log R_(k)."""
    centre: float
    """The L-weighted mean offset, after one step that limits the pull of strays."""


@step
def find_extremes(
    ranked: RankedMarginals,
    x: int,
    y: int,
    margin: int,
    k: int,
    of_zero: Floats,
    sign: float,
    scratch: Scratch,
) -> Extremes:
    """Find the k largest points by merging the two series' own largest values.

    Every point above the larger of the two series' (k + 1)-th values is among those. `sign` is
    −1 if x is the user's second series, and `of_zero` holds the log of a zero in the user's two.
    """
    # 1. The candidates, x's and then y's: a series' own largest logs, and its lead over the other.
    own, lead, halves = scratch.candidate_log, scratch.candidate_lead, scratch.candidate_half_blocks
    for side in range(2):
        this, other = (x, y) if side == 0 else (y, x)
        rows, own_halves = ranked.rows[this], ranked.half_blocks[this]
        own_logs = ranked.top_logs[this, margin]
        other_logs = ranked.logs[ranked.log_line[other, margin]]
        least = of_zero[1 - side if sign > 0 else side]
        slope, start = ranked.log_slope[other, margin], ranked.log_intercept[other, margin]
        for i in range(k + 1):
            at = u32(side * (k + 1) + i)
            own[at], halves[at] = own_logs[i], own_halves[i]
            lead[at] = own_logs[i] - max(slope * (other_logs[rows[i]] - start), least)
    floor = max(own[k], own[2 * k + 1])

    # 2. Merge. A row is taken from the series that leads on it, and from x if neither does. The
    #    choices are made by arithmetic, since the processor could not predict a branch:
    #        at = i if from_x else j
    #        size += lead[at] > 0 or (from_x and lead[at] == 0)
    i, j, size, order, threshold = u32(0), u32(k + 1), u32(0), scratch.merge_order, floor
    while max(own[i], own[j]) > floor and max(own[i], own[j]) >= threshold:
        from_x = u32(own[i] >= own[j])
        at = order[size] = u32(j ^ ((i ^ j) & u32(-i32(from_x))))
        size = u32(size + (u32(lead[at] > 0) | from_x & u32(lead[at] == 0)))
        i, j = u32(i + from_x), u32(j + 1 - from_x)
        if size == k:
            threshold = own[order[k - 1]]

    # 3. Their excesses and angles. The candidates after k are y's, whose lead is log(y / x).
    excess, log_ratio, offset = scratch.excess, scratch.log_ratio, scratch.offset
    point_halves, count = scratch.half_blocks, 0
    for i in range(size):
        at = order[i]
        count += own[at] > threshold
        excess[i] = own[at] - threshold
        log_ratio[i] = min(lead[at], LARGEST_LOG_RATIO) * sign * (1 - 2 * (at > k))
        point_halves[i] = halves[at]
    total, moment = f32(0), f32(0)
    for i in range(size):
        offset[i] = offset_of(log_ratio[i])
        total += excess[i]
        moment += excess[i] * offset[i]

    # 4. With mean = Σ L offset / Σ L, the centre is mean + Σ L clip(offset − mean, ±cap) / Σ L.
    mean, pull = moment / max(total, f32(1e-30)), f32(0)
    for i in range(count):
        pull += excess[i] * min(max(offset[i] - mean, f32(-SPREAD_CAP)), f32(SPREAD_CAP))
    centre = mean + pull / max(total, f32(1e-30))
    return Extremes(excess, log_ratio, offset, point_halves, count, size, total, threshold, centre)


@step
def offset_of(log_ratio: float) -> float:
    """Give θ − ½ = ½ tanh(log(x / y) / 2), to single precision.

    A call of tanh would not vectorise. This is Lambert's continued fraction for tanh(u), at an
    eighth of the argument, and then three times tanh(2u) = 2 tanh(u) / (1 + tanh(u)²).
    """
    u = log_ratio * f32(1 / 16)
    s = u * u
    t = u * (f32(945) + s * (f32(105) + s)) / (f32(945) + s * (f32(420) + s * f32(15)))
    for _ in range(3):
        t = (t + t) / (f32(1) + t * t)
    return min(max(t, f32(-1)), f32(1)) * f32(0.5)  # type: ignore[no-any-return]


@step
def log_ratio_of(offset: float) -> float:
    """Give log(x / y) at the angle ½ + `offset`, which is first kept just clear of the axes."""
    distance = min(abs(float(offset)), 0.499)
    return math.copysign(math.log((0.5 + distance) / (0.5 - distance)), offset)


@step
def as_angle(offset: float) -> float:
    """Give θ, rounded so that 1 − θ is exactly the angle of the swapped pair."""
    return 0.5 + np.rint(offset * 2.0**40) * 2.0**-40  # type: ignore[no-any-return]


@step
def mean_offset(e: Extremes) -> float:
    """Give the plain mean of θ − ½."""
    total = f32(0)
    for i in range(e.n_above):
        total += e.offset[i]
    return total / f32(e.n_above)  # type: ignore[no-any-return]


@step
def count_outside(e: Extremes, low: float, high: float) -> int:
    """Count the extremes whose log(x / y) is outside [low, high]."""
    count = 0
    for i in range(e.size):
        count += (e.log_ratio[i] < low) | (e.log_ratio[i] > high)
    return count


@step
def _limit_weight(e: Extremes, i: int) -> float:
    """Give a point's weight in the limit of a mean: 2 L / Σ L − 1 / (number of points).

    A part of a mean that fades in proportion to the share of points beyond a radius, as hidden
    regular variation does, is half as large under the weights L. So it cancels.
    """
    return e.excess[i] * (f32(2) / e.total) - f32(1) / f32(e.n_above)  # type: ignore[no-any-return]


@step
def mass_outside(e: Extremes, low: float, high: float, terms: Floats) -> tuple[float, float]:
    """Give the limit of the share whose log(x / y) is outside [low, high], and its response.

    The response is the derivative by log s, where s multiplies every log(x / y). It is taken as
    (share at s = 1.3 − share at s = 1 / 1.3) / (2 log 1.3). `terms` takes each point's 0 or 1.
    """
    mass, change = f32(0), f32(0)
    for i in range(e.n_above):
        r, weight = e.log_ratio[i], _limit_weight(e, i)
        wider, narrower = r * f32(_STRETCH), r * f32(1 / _STRETCH)
        terms[i] = f32((r < low) | (r > high))
        mass += weight * terms[i]
        change += weight * (
            f32((wider < low) | (wider > high)) - f32((narrower < low) | (narrower > high))
        )
    return np.float64(mass), change / (2 * math.log(_STRETCH))


@step
def squared_spread(e: Extremes, terms: Floats) -> tuple[float, float]:
    """Give the limit of the mean of min(|θ − centre|, `SPREAD_CAP`)², and its response.

    The response is the derivative by log s, where s multiplies every log(x / y). A distance below
    the cap grows in proportion to s, so its square at twice the rate. `terms` takes the squares.
    """
    square, uncapped = f32(0), f32(0)
    for i in range(e.n_above):
        distance, weight = abs(e.offset[i] - e.centre), _limit_weight(e, i)
        capped = min(distance, f32(SPREAD_CAP))
        terms[i] = capped * capped
        square += weight * terms[i]
        uncapped += weight * terms[i] * f32(distance < f32(SPREAD_CAP))
    return np.float64(square), 2.0 * uncapped


@step
def error_of_limit(
    e: Extremes, terms: Floats, response: float, blocks: BootstrapBlocks, sums: Floats
) -> float:
    """Give the standard error of the limit of a mean of `terms`. `sums` keeps the influence.

    A point's influence is

        2 (L / Σ L) (term − the L-weighted mean) − (term − the plain mean) / (number of points).

    A row also moves the fitted margins, which stretch all the log ratios. They shift them too,
    but to first order that changes neither the spread nor the mass near both axes.
    """
    weighted, plain = f32(0), f32(0)
    for i in range(e.n_above):
        weighted += e.excess[i] * terms[i]
        plain += terms[i]
    per_excess, per_point = f32(1) / e.total, f32(1) / f32(e.n_above)
    weighted, plain = weighted * per_excess, plain * per_point
    for i in range(e.n_above):
        own = f32(2) * e.excess[i] * per_excess * (terms[i] - weighted)
        terms[i] = own - (terms[i] - plain) * per_point
    for j in range(blocks.stretch.size):
        sums[j] = response * blocks.stretch[j]
    for i in range(e.n_above):
        sums[e.half_blocks[i]] += terms[i]
    return standard_error(sums, blocks.factor)


@step
def coin_toss_error(e: Extremes) -> float:
    """Give the standard error of the limit of a share that is truly one half: ½ √Σ weight²."""
    squares = f32(0)
    for i in range(e.n_above):
        squares += _limit_weight(e, i) * _limit_weight(e, i)
    return math.sqrt(squares) / 2
