"""The angles of a pair's extremes, and means of them carried to the limit of large radius."""

import numpy as np

from tailgrid.stats.arrays import Bools, Floats, Ints, pick, ratio, summable
from tailgrid.stats.multipliers import Estimate
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.support import symmetric_support

SPREAD_CAP = 0.15
"""No point counts as further than this from the centre, so that strays cannot hide a ray."""


class Extremes:
    """The k points of each pair with the largest max(x, y), in no particular order.

    Every sum is of `summable` numbers, so neither that order nor a swap changes a bit.
    """

    def __init__(self, values: Floats, group: PairGroup, marginals: Ints, own: Floats) -> None:
        """Take the pairs of `marginals`, whose tops have the logarithms `own` after the margins."""
        k, margins = group.k, group.margins
        # The largest maxima are all among the top values of x or of y.
        partner_starts = group.series[marginals[::-1], None] * values.shape[1]
        partner = values.take(group.rows[marginals, :k] + partner_starts)
        other = margins.logs(marginals[::-1], partner)
        floor = own[..., k].max(axis=0)
        own = own[..., :k]
        counted = own > floor[:, None]
        counted[1] &= other[1] <= floor[:, None]
        height = np.concatenate((np.maximum(own, other) - floor[:, None]) * counted, axis=1)
        log_ratio = np.concatenate([own[0] - other[0], other[1] - own[1]], axis=1)

        height -= np.partition(height, k, axis=1)[:, k, None]
        chosen, real = _columns_of(height > 0, k)
        self.excess: Floats = summable(pick(height, chosen) * real)
        """log(R / R_(k))."""
        self.above: Bools = self.excess > 0
        """The threshold's own point has no weight, and neither have those tied with it."""
        log_ratio = pick(log_ratio, chosen)
        size = summable(1 / (1 + np.exp(-np.abs(log_ratio))) - 0.5)
        self.offset: Floats = np.copysign(size, log_ratio) * self.above
        """The angle less one half, which changes sign when x and y are swapped."""
        self.count: Ints = np.count_nonzero(self.above, axis=1)
        self.total: Floats = self.excess.sum(axis=1)
        self._share = 1 / np.maximum(self.count, 1)
        self._weight = self.excess * ratio(2 * self.count, self.total, otherwise=0)[:, None]

    def _log_mean(self, terms: Floats) -> Floats:
        return ratio(summable(self.excess * terms).sum(axis=1), self.total, otherwise=0)

    def mean(self, terms: Floats) -> Floats:
        """Give the plain mean of terms that are `summable`."""
        return np.asarray((terms * self.above).sum(axis=1) * self._share)

    def limit(self, terms: Floats, unit: float = 1) -> Estimate:
        """Give twice the log-weighted mean less the plain mean, of terms in multiples of `unit`.

        A part of the mean that fades in proportion to the share of points beyond a radius, as
        hidden regular variation does, is half as large under log weights. So it cancels.
        """
        weighted, plain = self._log_mean(terms), self.mean(terms)
        influence = self._weight * (terms - weighted[:, None])
        influence -= self.above * (terms - plain[:, None])
        return Estimate(unit * (2 * weighted - plain), influence, unit * self._share)

    def coin_toss_error(self) -> Floats:
        """Give the standard error of the `limit` of a share that is truly one half."""
        # Σ (2 w − 1/count)² = 4 Σ w² − 3/count
        squares = ratio(self._log_mean(self.excess), self.total, otherwise=1)
        return np.asarray(np.sqrt(4 * squares - 3 * self._share) / 2)

    def centre(self) -> Floats:
        """Give the log-weighted mean offset, after one step that limits the pull of strays."""
        start = summable(self._log_mean(self.offset))
        pull = (self.offset - start[:, None]).clip(-SPREAD_CAP, SPREAD_CAP)
        return start + summable(self._log_mean(pull))

    def squared_spread(self, centre: Floats) -> Estimate:
        """Give the limit of the mean squared distance from `centre`, each capped."""
        capped = np.minimum(((self.offset - centre[:, None]) / SPREAD_CAP) ** 2, 1)
        return self.limit(summable(capped), SPREAD_CAP**2)

    def mass_outside(self, a: float, b: float) -> Estimate:
        """Give the limit of the share of angles outside [a, b]."""
        lower, upper = summable(np.array([a, b]) - 0.5)
        return self.limit(((self.offset < lower) | (self.offset > upper)).astype(float))

    def support(self, penalty: float) -> tuple[Floats, Floats]:
        """Minimise the paper's objective with the symmetric distance R · dist(θ, [a, b])."""
        weight = penalty / np.sqrt(self.excess.shape[1]) * np.exp(self.excess) * self.excess
        a, b = symmetric_support(self.offset, weight)
        return a + 0.5, b + 0.5


def _columns_of(marked: Bools, count: int) -> tuple[Ints, Bools]:
    """Give `count` columns of each row, the marked ones first, and which of them are marked."""
    real = np.arange(count) < np.count_nonzero(marked, axis=1)[:, None]
    padded = np.concatenate([marked, ~real], axis=1)
    columns = np.flatnonzero(padded).reshape(-1, count)
    columns -= np.arange(0, padded.size, padded.shape[1])[:, None]
    return columns * real, real
