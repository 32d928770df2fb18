"""When a group's extremes occur: their blocks of time, and the cautions that concern time."""

import numpy as np

from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Bools, Ints, batches, positions_by_key, ratio
from tailgrid.stats.calibrated.ranks import Ranks
from tailgrid.stats.calibrated.time_blocks import TimeBlocks, half_blocks
from tailgrid.stats.cautions import follow_closely
from tailgrid.stats.codes import Caution
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import BOTH_ZERO, bits_at, bits_before, count_bits
from tailgrid.stats.samples import PairSample

_LAG_Z = 3.5
_LONG_BURSTS_Z = 2.5
_FEW_BLOCKS = 5
_WORDS_AT_ONCE = 2**19


class Timing:
    """The time of a row is its place among a pair's common rows, less those that are both zero."""

    def __init__(
        self, sample: PairSample, group: PairGroup, ranks: Ranks, options: MethodOptions
    ) -> None:
        self._sample, self._group, self._ranks = sample, group, ranks
        self._length = thresholds.block_length(group.n, options.block)
        self._in_order = options.time_ordered
        self._bits = sample.row_bits[ranks.rows]
        self._times, self._n_rows = self._bits, np.zeros(0, dtype=int)
        """(marginal, rank): counting rows on which both series are zero, which vary by pair."""
        if self._in_order:
            self._times, self._n_rows = sample.times(group.in_sample, ranks.rows)
            self._on_row, self._on_next_row = (
                bits_at(self._times[:, : group.k] + lag, ranks.is_extreme, self._n_rows.max())
                for lag in (0, 1)
            )
            self._long_bursts = self._have_long_bursts()
        self._usual_length = int(np.median(self._length))
        self._usual_halves = half_blocks(self._times, self._usual_length)

    def blocks(self, positions: Ints, *, only_extremes: bool = False) -> TimeBlocks:
        """Give the blocks of some pairs, for all their top rows or only the k largest."""
        sample, group = self._sample, self._group
        marginals, members = group.marginals[:, positions], group.members[positions]
        depth = group.k if only_extremes else group.depth
        length = self._length[positions]
        halves = self._usual_halves[marginals, :depth]
        # A pair with rows that are both zero, or with another length of block, has its own.
        has_zeros = (sample.counts[0, members, BOTH_ZERO] > 0) & self._in_order
        usual = ~has_zeros & (length == self._usual_length)
        for some in batches(
            np.flatnonzero(~usual), _WORDS_AT_ONCE // max(sample.zeros.shape[1], 1)
        ):
            both_zero = np.bitwise_and(*sample.zeros[group.series[marginals[:, some]]])
            for side, which in enumerate(marginals[:, some]):
                zeros_before = bits_before(both_zero, self._bits[which, :depth])
                times = self._times[which, :depth] - zeros_before
                halves[side, some] = half_blocks(times, length[some, None])
        return TimeBlocks(
            halves, length, group.n[positions], marginals, usual, self._ranks.is_extreme
        )

    def cautions(self, positions: Ints, n_both: Ints) -> Ints:
        """Flag bursts too long for the blocks, and extremes that meet one row apart."""
        if not self._in_order:
            return np.zeros(positions.size, dtype=int)
        x, y = self._group.marginals[:, positions]
        apart = np.maximum(
            count_bits(self._on_row[x] & self._on_next_row[y]),
            count_bits(self._on_next_row[x] & self._on_row[y]),
        )
        # Were a meeting as likely on the same row as one apart, the two counts would be alike.
        # Unrelated series meet k² / n times, and extremes that shun each other are no lag.
        together = np.maximum(n_both, self._group.k**2 / self._group.n[positions])
        lagged = apart - together > _LAG_Z * np.sqrt(apart + together)
        return np.asarray(
            Caution.LAGGED_EXTREMES * lagged
            | Caution.CLUSTERED_EXTREMES * self._long_bursts[positions]
        )

    def _have_long_bursts(self) -> Bools:
        """Whether either series of each pair has bursts that the blocks do not allow for."""
        found = np.empty(self._length.size, dtype=bool)
        for pairs in positions_by_key(self._length):
            length = int(self._length[pairs[0]])
            marginals, position = np.unique(self._group.marginals[:, pairs], return_inverse=True)
            times, n = self._times[marginals, : self._group.k], self._n_rows[marginals]
            extreme = self._ranks.is_extreme[marginals]
            # Blocks that mostly hold no extreme are outlasted by any burst at all.
            short = length * self._group.k < n
            long_bursts = np.empty(marginals.size, dtype=bool)
            long_bursts[short] = follow_closely(times[short], extreme[short], n[short])
            long_bursts[~short] = _outlast_blocks(times[~short], extreme[~short], n[~short], length)
            found[pairs] = long_bursts[position.reshape(2, -1)].any(axis=0)
        return found


def _outlast_blocks(times: Ints, extreme: Bools, n: Ints, length: int) -> Bools:
    """Whether neighbouring blocks hold alike numbers of extremes, or a few hold them all."""
    n_blocks = -(-n // length)
    width = int(n_blocks.max(initial=1))
    cells = times // length + width * np.arange(len(times))[:, None]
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
