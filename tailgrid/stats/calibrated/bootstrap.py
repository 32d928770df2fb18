"""The multiplier bootstrap, which gives every estimate its standard error.

A block is `length` consecutive rows, and a new one starts every half length, so each row is in
two. A resample gives each block the weight 1 + g, with g standard normal. That moves an estimate
by a sum that is exactly normal. With S_j the sum of the rows' influence over block j, and h_j the
block's share of the extremes, its variance is

    ½ Σ S_j² / (1 − h_j)².

A block that holds many of the extremes pulls the estimate towards itself, which makes its own sum
too small. Dividing by 1 − h_j gives what leaving the block out would change, as in a jackknife.
With a length of 1 the variance is Σ influence².

Influence is summed by half block. These are numbered from 1, with an empty one at each end, so
block j is the half blocks j and j + 1.
"""

import math
from typing import NamedTuple

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.calibrated.inputs import RankedMarginals, Scratch
from tailgrid.stats.compiling import inlined, step

_LARGEST_SHARE = 0.5
_ENDLESS_FREEDOM = 1e15
"""With this many degrees of freedom, Student's t is normal."""


class BootstrapBlocks(NamedTuple):
    """The blocks of one pair. The arrays are (half block,)."""

    extremes: Floats
    """How many extremes of x and of y there are."""
    stretch: Floats
    """The share by which the rows stretch every log(x / y), through the two fitted γ."""
    factor: Floats
    """½ / (1 − h)² of the block that starts here."""
    freedom: float
    """The degrees of freedom of a standard error. Few blocks give a rough one."""


@inlined
def blocks_of(
    ranked: RankedMarginals, x: int, y: int, n: int, length: int, scratch: Scratch
) -> BootstrapBlocks:
    """Give the blocks of a pair of n rows, with `length` rows in each."""
    if length == 1:
        width, freedom = _one_block_a_row(ranked, x, y, scratch.rank_by_row), _ENDLESS_FREEDOM
    else:
        # Overlapping blocks carry half as much information again as separate ones.
        width, freedom = 2 * n // length + 3, 1.5 * (n / length - 1)
    blocks = BootstrapBlocks(
        scratch.block_extremes[:width],
        scratch.block_stretch[:width],
        scratch.block_factor[:width],
        freedom,
    )
    _fill_blocks(ranked, x, y, length, blocks)
    return blocks


@step
def _one_block_a_row(ranked: RankedMarginals, x: int, y: int, rank_by_row: Ints) -> int:
    """Number the top rows of a pair as blocks that do not overlap, and count the half blocks.

    `rank_by_row` is scratch space. Rows are numbered by rank, so their order plays no part.
    """
    size, x_rows, y_rows = ranked.size[x], ranked.rows[x], ranked.rows[y]
    x_halves, y_halves = ranked.half_blocks[x], ranked.half_blocks[y]
    for i in range(size):
        rank_by_row[x_rows[i]] = i
        x_halves[i] = 2 * i + 1
    for j in range(ranked.size[y]):
        rank = rank_by_row[y_rows[j]]
        shared = rank < size and x_rows[rank] == y_rows[j]
        y_halves[j] = 2 * (rank if shared else size + j) + 1
    return 2 * (size + ranked.size[y]) + 1  # type: ignore[no-any-return]


@step
def _fill_blocks(
    ranked: RankedMarginals, x: int, y: int, length: int, blocks: BootstrapBlocks
) -> None:
    """Fill `blocks`. Block j has h = (extremes[j] + extremes[j + 1]) / all extremes, at most ½."""
    extremes, stretch = blocks.extremes, blocks.stretch
    for j in range(extremes.size):
        extremes[j] = stretch[j] = 0
    for side in (x, y):
        halves, gamma_influence = ranked.half_blocks[side], ranked.gamma_influence[side]
        for i in range(ranked.n_extreme[side]):
            extremes[halves[i]] += 1
            # A larger γ shrinks its series' half of log(x / y).
            stretch[halves[i]] -= gamma_influence[i] / 2
    per_extreme = 0.0 if length == 1 else 1 / (ranked.n_extreme[x] + ranked.n_extreme[y])
    for j in range(extremes.size - 1):
        rest = 1 - min((extremes[j] + extremes[j + 1]) * per_extreme, _LARGEST_SHARE)
        blocks.factor[j] = 0.5 / (rest * rest)


@step
def clear(sums: Floats, blocks: BootstrapBlocks) -> None:
    """Set the `sums` of influence (half block,) to zero."""
    for j in range(blocks.factor.size):
        sums[j] = 0


@step
def covariance(first: Floats, second: Floats, factor: Floats) -> float:
    """Give the covariance over resamples of two estimates, from their influence by half block.

    It is Σ_j factor_j S_j S′_j, where S_j and S′_j each add up the half blocks j and j + 1.
    """
    total = 0.0
    for j in range(factor.size - 1):
        total += factor[j] * (first[j] + first[j + 1]) * (second[j] + second[j + 1])
    return total


@inlined
def standard_error(sums: Floats, factor: Floats) -> float:
    """Give the standard deviation over resamples of one estimate."""
    return math.sqrt(covariance(sums, sums, factor))


@step
def p_value(value: float, se: float, tolerance: float, freedom: float) -> float:
    """Test that the true value is at most `tolerance`, by Student's t with f degrees of freedom.

    Wallace's (1959) normal score of t is √(f log(1 + t² / f)) (8f + 1) / (8f + 3).
    """
    if se <= 0:
        return 1.0 if value <= tolerance else 0.0
    t, f = (value - tolerance) / se, freedom
    score = math.sqrt(f * math.log1p(t * t / f)) * (8 * f + 1) / (8 * f + 3)
    return math.erfc(math.copysign(score, t) / math.sqrt(2.0)) / 2


@step
def critical_t(normal_score: float, freedom: float) -> float:
    """Give the t that has a positive normal score: the inverse of Wallace's formula."""
    score = normal_score * (8 * freedom + 3) / (8 * freedom + 1)
    return math.sqrt(freedom * math.expm1(score * score / freedom))
