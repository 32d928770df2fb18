"""Signs that a series does not meet the methods' assumptions."""

import numpy as np

from tailgrid._array_types import Bools, Ints
from tailgrid.stats.arrays import ratio
from tailgrid.stats.codes import Caution
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import FRACTIONAL, PRESENT, ZERO, count_bits
from tailgrid.stats.samples import PairSample

_LIGHT_TAIL_INDEX, _HEAVY_TAIL_INDEX = 10, 4
_UNPAIRED_SHARE = 0.15
"""A market that also trades at weekends has a longer period than another on one day in five."""
_TIED_SHARE = 0.25
_STALE_SHARE = 0.1
_CLUSTERING_Z = 3.5
_LONG_BURSTS_Z = 2.5
_FEW_BLOCKS = 5
ENOUGH_EXTREMES = 30


def marginal_cautions(group: PairGroup) -> Ints:
    """Give the cautions (marginal,) for heavy ties or a light tail in the k + 1 largest values."""
    top, fit = group.top[:, : group.k + 1], group.margins.fit
    run = max(int(_TIED_SHARE * group.k), 2)
    tied = (top[:, run:] == top[:, :-run]).any(axis=1)
    # Hill's γ is positive for any data. Dekkers, Einmahl and de Haan's is not, but it is so noisy
    # that it is heeded only where Hill's does not show a clearly heavy tail.
    with np.errstate(divide="ignore", invalid="ignore"):
        by_moments = fit.hill + 1 - 0.5 / (1 - fit.moment_ratio)
    gamma = np.where(fit.hill < 1 / _HEAVY_TAIL_INDEX, np.fmin(fit.hill, by_moments), fit.hill)
    light = gamma < 1 / _LIGHT_TAIL_INDEX
    return np.asarray(Caution.HEAVY_TIES * tied | Caution.LIGHT_TAIL * light)


def pair_cautions(counts: Ints, n: Ints, k: Ints) -> Ints:
    """Give the cautions (pair,) for stale values and for few extremes.

    `counts` (side, pair, mark) covers each pair's common rows, of which the method uses `n`.
    """
    zeros = counts[..., ZERO] - (counts[..., PRESENT] - n)
    # Zeros among whole numbers are counts, not prices that failed to move.
    stale = (zeros > _STALE_SHARE * n) & (counts[..., FRACTIONAL] > 0)
    few = k < ENOUGH_EXTREMES
    return np.asarray(Caution.STALE_VALUES * stale.any(axis=0) | Caution.FEW_EXTREMES * few)


def have_unequal_periods(sample: PairSample, members: Ints) -> Bools:
    """Whether many of each pair's common rows come right after a row that only one series has.

    If the values are returns, those of the other series then span a longer period.
    """
    found = np.zeros(members.size, dtype=bool)
    if not sample.is_time_ordered:
        return found
    # Only series with different gaps can differ, and one pair stands for each two patterns of gaps.
    pairs = sample.pairs[:, members]
    gaps = sample.gaps[pairs]
    differ = np.flatnonzero(gaps[0] != gaps[1])
    _, first, which = np.unique(
        gaps[0, differ] * (sample.gaps.size + 1) + gaps[1, differ],
        return_index=True,
        return_inverse=True,
    )
    x, y = sample.presence[pairs[:, differ[first]]]
    least, both = _UNPAIRED_SHARE * sample.n[members[differ[first]]], x & y
    # Each such row starts a run of common rows, and a series that starts late has just one run.
    unequal = count_bits(both & ~(both << np.uint64(1))) > least
    for i in np.flatnonzero(unequal):
        bits = np.unpackbits(np.stack([both[i], x[i] | y[i]]).view(np.uint8), 1, bitorder="little")
        is_common = bits[0, bits[1] > 0]
        unequal[i] = np.count_nonzero(is_common[1:] > is_common[:-1]) > least[i]
    found[differ] = unequal[which]
    return found


def have_bursts(sample: PairSample, group: PairGroup) -> Bools:
    """Whether each marginal's extremes come in bursts, if the rows have an order in time."""
    if not sample.is_time_ordered:
        return np.zeros(group.series.size, dtype=bool)
    times, n = sample.times(group.in_sample, group.rows[:, : group.k])
    return _follow_closely(times, group.is_extreme, n)


def _follow_closely(times: Ints, extreme: Bools, n: Ints) -> Bools:
    """Whether more extremes follow soon after another than chance would give.

    `times` and `extreme` are (marginal, point). Soon is within s = n / 4k rows. Without bursts,
    each of the k − 1 gaps is that short with the chance 1 − (1 − k / n)^s.
    """
    k = extreme.sum(axis=1).clip(2)
    in_order = np.sort(np.where(extreme, times, np.nan), axis=1)
    soon = np.maximum(n // (4 * k), 1)
    observed = (np.diff(in_order, axis=1) <= soon[:, None]).sum(axis=1)
    chance = 1 - (1 - k / n) ** soon
    # With k fixed, the gaps compete for the same n rows; 1 − chance once more allows for that.
    deviation = np.sqrt((k - 1) * chance) * (1 - chance)
    return np.asarray(observed > (k - 1) * chance + _CLUSTERING_Z * deviation + 1)


def have_long_bursts(times: Ints, extreme: Bools, n: Ints, length: Ints) -> Bools:
    """Whether each marginal has bursts that blocks of its `length` do not allow for."""
    # Blocks that mostly hold no extreme are outlasted by any burst at all.
    short = length * times.shape[1] < n
    found = np.empty(short.size, dtype=bool)
    if short.any():
        found[short] = _follow_closely(times[short], extreme[short], n[short])
    found[~short] = _outlast_blocks(times[~short], extreme[~short], n[~short], length[~short])
    return found


def _outlast_blocks(times: Ints, extreme: Bools, n: Ints, length: Ints) -> Bools:
    """Whether neighbouring blocks hold alike numbers of extremes, or a few hold them all."""
    n_blocks = -(-n // length)
    width = int(n_blocks.max(initial=1))
    cells = times // length[:, None] + width * np.arange(len(times))[:, None]
    counts = np.bincount(cells[extreme], minlength=width * len(times)).reshape(-1, width)
    # Whole numbers throughout: the deviation from the mean, times the number of blocks.
    inside = np.arange(width) < n_blocks[:, None]
    deviation = (counts * n_blocks[:, None] - counts.sum(axis=1, keepdims=True)) * inside
    together = (deviation[:, 1:] * deviation[:, :-1]).sum(axis=1)
    correlation = ratio(together, np.square(deviation).sum(axis=1), otherwise=0)
    # For unrelated blocks it has the mean −1 / m and the variance 1 / m.
    alike = (correlation + 1 / n_blocks) * np.sqrt(n_blocks) > _LONG_BURSTS_Z
    n_effective = counts.sum(axis=1) ** 2 / np.square(counts).sum(axis=1)
    return np.asarray(alike | (n_effective < np.minimum(n_blocks / 3, _FEW_BLOCKS)))
