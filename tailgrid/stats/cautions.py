"""Signs that a series does not meet the methods' assumptions."""

import numpy as np

from tailgrid.stats.arrays import Bools, Floats, Ints
from tailgrid.stats.blocks import FRACTIONAL, PRESENT, ZERO, rows_before
from tailgrid.stats.codes import Caution
from tailgrid.stats.samples import PairSample

_LIGHT_TAIL_INDEX = 10
_TIED_SHARE = 0.25
_STALE_SHARE = 0.1
_CLUSTERING_Z = 3.5
_ENOUGH_EXTREMES = 30


def marginal_cautions(
    sample: PairSample, marginals: Ints, rows: Ints, top: Floats, excess: Floats
) -> Ints:
    """Check marginals by their k + 1 largest values, whose rows and k log excesses are given."""
    run = max(int(_TIED_SHARE * excess.shape[1]), 2)
    flags = Caution.HEAVY_TIES * (top[:, run:] == top[:, :-run]).any(axis=1)
    flags |= Caution.LIGHT_TAIL * _is_light(excess)
    if sample.presence.size:
        flags |= Caution.CLUSTERED_EXTREMES * _is_clustered(sample, marginals, rows, top)
    return np.asarray(flags)


def pair_cautions(counts: Ints, k: Ints) -> Ints:
    """Check pairs by the marks on their common rows and by their number of extremes."""
    # Zeros among whole numbers are counts, not prices that failed to move.
    stale = (counts[..., ZERO] > _STALE_SHARE * counts[..., PRESENT]) & (
        counts[..., FRACTIONAL] > 0
    )
    few = k < _ENOUGH_EXTREMES
    return np.asarray(Caution.STALE_VALUES * stale.any(axis=0) | Caution.FEW_EXTREMES * few)


def _is_light(excess: Floats) -> Bools:
    # Hill's estimate is positive for any data. Dekkers, Einmahl and de Haan's is not.
    with np.errstate(divide="ignore", invalid="ignore"):
        first, second = excess.mean(axis=1), (excess**2).mean(axis=1)
        return np.asarray(first + 1 - 0.5 / (1 - first**2 / second) < 1 / _LIGHT_TAIL_INDEX)


def _is_clustered(sample: PairSample, marginals: Ints, rows: Ints, top: Floats) -> Bools:
    """Whether more extremes follow closely on another than a random order would give."""
    common = sample.presence[sample.marginals.series[marginals]]
    common &= sample.presence[sample.marginals.partner[marginals]]
    n = np.bitwise_count(common).sum(axis=1)
    extreme = top > top[:, -1:]
    k = extreme.sum(axis=1).clip(2)
    times = np.sort(np.where(extreme, rows_before(common, sample.row_bits[rows]), np.nan), axis=1)
    soon = np.maximum(n // (4 * k), 1)
    observed = (np.diff(times, axis=1) <= soon[:, None]).sum(axis=1)
    chance = 1 - (1 - k / n) ** soon
    # With k fixed, the gaps compete for the same n rows; 1 − chance once more allows for that.
    deviation = np.sqrt((k - 1) * chance) * (1 - chance)
    return np.asarray(observed > (k - 1) * chance + _CLUSTERING_Z * deviation + 1)
