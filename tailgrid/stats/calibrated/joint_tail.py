"""Step 2: from the ranks, how often two series are extreme together (χ), and how that fades (η)."""

from typing import NamedTuple

import numpy as np

from tailgrid._array_types import Floats
from tailgrid.stats.calibrated.bootstrap import BootstrapBlocks, clear, standard_error
from tailgrid.stats.calibrated.inputs import RankedMarginals, Scratch
from tailgrid.stats.calibrated.ranks import log_size, look_up
from tailgrid.stats.compiling import f32, inlined, step


class JointTail(NamedTuple):
    """What the ranks of a pair show."""

    y_on_x: Floats
    """(rank,): y's log rank on each of x's top rows."""
    x_on_y: Floats
    """(rank,): x's log rank on each of y's top rows."""
    chi: float
    chi_se: float
    n_both: int
    """The rows that are extreme in both series."""
    eta: float
    eta_se: float
    n_joint: int
    """The rows that are top rows of both."""


@inlined
def chi_and_eta(
    ranked: RankedMarginals, x: int, y: int, blocks: BootstrapBlocks, scratch: Scratch
) -> JointTail:
    """Give χ and η with their errors."""
    y_on_x, x_on_y = scratch.y_on_x[: ranked.size[x]], scratch.x_on_y[: ranked.size[y]]
    look_up(ranked.rows[x], ranked.log_rank_by_row[y], y_on_x)
    look_up(ranked.rows[y], ranked.log_rank_by_row[x], x_on_y)
    sums, direct, fall = scratch.influence, scratch.eta_direct, scratch.eta_fall
    chi, chi_se, n_both = _chi(ranked, x, y, y_on_x, blocks, sums)
    eta, n_joint = _eta(ranked, x, y, y_on_x)
    clear(sums, blocks)
    for this, other, partner in ((x, y, y_on_x), (y, x, x_on_y)):
        _add_eta_influence(ranked, this, other, partner, eta, direct, fall, sums)
    eta_se = standard_error(sums, blocks.factor) / max(n_joint, 1)
    return JointTail(y_on_x, x_on_y, chi, chi_se, n_both, eta, eta_se, n_joint)


@step
def _chi(
    ranked: RankedMarginals, x: int, y: int, y_on_x: Floats, blocks: BootstrapBlocks, sums: Floats
) -> tuple[float, float, int]:
    """Give χ, its standard error, and the number of rows that are extreme in both series.

    χ = (rows extreme in both) / k, where k is the mean number of extremes of the two.

    A row's influence is (1{both extreme} − (χ / 2) (1{x extreme} + 1{y extreme})) / k. The second
    term is its effect on the two thresholds. `sums` (half block,) is scratch space.
    """
    last_extreme = ranked.log_rank[y, ranked.n_extreme[y] - 1]
    halves, n_both = ranked.half_blocks[x], 0
    clear(sums, blocks)
    for i in range(ranked.n_extreme[x]):
        both = y_on_x[i] <= last_extreme
        n_both += both
        sums[halves[i]] += both
    k = (ranked.n_extreme[x] + ranked.n_extreme[y]) / 2
    estimate = n_both / k
    for j in range(blocks.extremes.size):
        sums[j] -= estimate / 2 * blocks.extremes[j]
    return estimate, standard_error(sums, blocks.factor) / k, n_both


@step
def _eta(ranked: RankedMarginals, x: int, y: int, y_on_x: Floats) -> tuple[float, int]:
    """Give η, and the number of joint rows: those that are top rows of both series.

    η = the mean over the joint rows of min(score of x, score of y), where a row's score in a series
    with d top rows is log((d + ½) / rank).
    """
    of_x, of_y, log_rank = log_size(ranked.size[x]), log_size(ranked.size[y]), ranked.log_rank[x]
    total, n_joint = f32(0), f32(0)
    for i in range(y_on_x.size):
        lesser = min(of_x - log_rank[i], of_y - y_on_x[i])
        total += max(lesser, f32(0))
        n_joint += f32(lesser > f32(0))
    return np.float64(total / max(n_joint, f32(1))), int(n_joint)


@step
def _add_eta_influence(
    ranked: RankedMarginals,
    x: int,
    y: int,
    y_on_x: Floats,
    estimate: float,
    direct: Floats,
    fall: Floats,
    sums: Floats,
) -> None:
    """Add the influence of x's top rows on η, times the number of joint rows.

    A joint row i adds its lesser score less η, of which each series takes half. More weight on it
    also raises the size of x's top, and so every score by 1 / size, and lowers the score of each
    row j below it by 1 / rank_j. Those two count only for the rows j whose lesser score is x's.
    With d_j = 1 for these, and ½ for a draw, the effect through the ranks is

        Σ_j d_j / size − Σ_{j below i} d_j / rank_j − ½ Σ_{j tied with i} d_j / rank_j.

    `sums` is by half block. `direct` and `fall` (rank,) are scratch space.
    """
    of_x, of_y, size = log_size(ranked.size[x]), log_size(ranked.size[y]), y_on_x.size
    log_rank, rank = ranked.log_rank[x], ranked.rank[x]
    effect = f32(0)
    for j in range(size):
        own, partner = of_x - log_rank[j], of_y - y_on_x[j]
        d = (f32(partner > own) + f32(partner >= own)) * f32(0.5)
        fall[j] = d / rank[j]
        effect += d / f32(size) - fall[j]
        direct[j] = (min(own, partner) - f32(estimate)) * f32(0.5) * f32(partner > f32(0))
    # Here `effect` is that of a row above all the others, and it grows by each fall that it passes.
    halves = ranked.half_blocks[x]
    if not ranked.has_ties[x]:
        for i in range(size):
            sums[halves[i]] += direct[i] + effect + fall[i] * f32(0.5)
            effect += fall[i]
        return
    start = 0
    while start < size:
        end, of_run = ranked.tie_end[x, start], f32(0)
        for i in range(start, end):
            of_run += fall[i]
        for i in range(start, end):
            sums[halves[i]] += direct[i] + effect + of_run * f32(0.5)
        start, effect = end, effect + of_run


@step
def count_same_sign(ranked: RankedMarginals, x: int, y: int, y_on_x: Floats, raw: Floats) -> int:
    """Count the rows that are extreme in both series, and with one sign."""
    last_extreme, rows, count = ranked.log_rank[y, ranked.n_extreme[y] - 1], ranked.rows[x], 0
    of_x, of_y = raw[ranked.series[x]], raw[ranked.series[y]]
    for i in range(ranked.n_extreme[x]):
        is_alike = np.signbit(of_x[rows[i]]) == np.signbit(of_y[rows[i]])
        count += (y_on_x[i] <= last_extreme) & is_alike
    return count
