"""The angles of a pair's extremes, and means of them carried to the limit of large radius."""

from dataclasses import dataclass

import numpy as np

from tailgrid.stats.arrays import Bools, Floats, Ints, on_grid, pick, ratio
from tailgrid.stats.cohorts import Cohort
from tailgrid.stats.support import symmetric_support

SPREAD_CAP = 0.15
"""No point counts as further than this from the centre, so that strays cannot hide a ray."""


@dataclass(frozen=True)
class Estimate:
    """A statistic of each pair, and what each point adds to its error."""

    value: Floats
    influence: Floats


class Extremes:
    """The k points of each pair with the largest max(x, y), in no particular order.

    Every sum is of numbers on a grid, so neither that order nor a swap of x and y changes a bit.
    """

    def __init__(self, values: Floats, cohort: Cohort, views: Ints) -> None:
        k, margins = cohort.k, cohort.margins
        # The largest maxima are all in one head or the other.
        partner_starts = cohort.series[views[::-1], None] * values.shape[1]
        partner = values.take(cohort.rows[views, :k] + partner_starts)
        own = margins.logs(views, cohort.top[views, : k + 1])
        other = margins.logs(views[::-1], partner)
        floor = own[..., k].max(axis=0)
        own = own[..., :k]
        counted = own > floor[:, None]
        counted[1] &= other[1] <= floor[:, None]
        log_radius = np.concatenate(np.where(counted, np.maximum(own, other), -np.inf), axis=1)
        log_ratio = np.concatenate([own[0] - other[0], other[1] - own[1]], axis=1)

        chosen = np.argpartition(log_radius, k, axis=1)[:, k:]
        log_radius = pick(log_radius, chosen)
        threshold = np.maximum(log_radius.min(axis=1), floor)
        self.excess: Floats = on_grid(np.maximum(log_radius - threshold[:, None], 0))
        """log(R / R_(k))."""
        self.above: Bools = self.excess > 0
        """Points tied with the threshold have no weight, so it is immaterial which were chosen."""
        self.offset: Floats = on_grid(np.tanh(pick(log_ratio, chosen) / 2) / 2) * self.above
        """The angle less one half, which changes sign when x and y are swapped."""
        self.count: Ints = np.count_nonzero(self.above, axis=1)
        self.total: Floats = self.excess.sum(axis=1)
        self._log_weight = ratio(self.excess, self.total[:, None], otherwise=0)
        self._plain_weight = self.above / self.count.clip(1)[:, None]

    def _log_mean(self, terms: Floats | Bools) -> Floats:
        return ratio(on_grid(self.excess * terms).sum(axis=1), self.total, otherwise=0)

    def mean(self, terms: Floats | Bools) -> Floats:
        """Give the plain mean of terms that are on the grid."""
        return np.asarray((terms * self.above).sum(axis=1) / self.count.clip(1))

    def limit(self, terms: Floats | Bools) -> Estimate:
        """Give twice the log-weighted mean less the plain mean.

        A part of the mean that fades in proportion to the share of points beyond a radius, as
        hidden regular variation does, is half as large under log weights. So it cancels.
        """
        weighted, plain = self._log_mean(terms), self.mean(terms)
        influence = 2 * self._log_weight * (terms - weighted[:, None])
        influence -= self._plain_weight * (terms - plain[:, None])
        return Estimate(2 * weighted - plain, influence)

    def coin_toss_error(self) -> Floats:
        """Give the standard error of the `limit` of a share that is truly one half."""
        # Σ (2 w − 1/count)² = 4 Σ w² − 3/count
        squares = ratio(self._log_mean(self.excess), self.total, otherwise=1)
        return np.asarray(np.sqrt(4 * squares - 3 / self.count.clip(1)) / 2)

    def centre(self) -> Floats:
        """Give the log-weighted mean offset, after one step that limits the pull of strays."""
        start = on_grid(self._log_mean(self.offset))
        pull = (self.offset - start[:, None]).clip(-SPREAD_CAP, SPREAD_CAP)
        return start + on_grid(self._log_mean(pull))

    def squared_spread(self, centre: Floats) -> Estimate:
        """Give the limit of the mean squared distance from `centre`, each capped."""
        return self.limit(on_grid(np.minimum((self.offset - centre[:, None]) ** 2, SPREAD_CAP**2)))

    def mass_outside(self, a: float, b: float) -> Estimate:
        """Give the limit of the share of angles outside [a, b]."""
        lower, upper = on_grid(np.array([a, b]) - 0.5)
        return self.limit((self.offset < lower) | (self.offset > upper))

    def support(self, penalty: float) -> tuple[Floats, Floats]:
        """Minimise the paper's objective with the symmetric distance R · dist(θ, [a, b])."""
        weight = penalty / np.sqrt(self.excess.shape[1]) * np.exp(self.excess) * self.excess
        # A point that weighs 2 already holds its end in place.
        a, b = symmetric_support(self.offset, on_grid(np.minimum(weight, 2)))
        return a + 0.5, b + 0.5
