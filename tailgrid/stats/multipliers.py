"""The multiplier bootstrap of the calibrated method.

A resample gives each point the weight 1 + g, with g standard normal, which moves a statistic by
Σ g · influence. That sum is normal with variance Σ influence², so it is drawn directly: the same
law as drawing a weight for every point, and a standard error with no Monte Carlo noise.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from tailgrid.stats.arrays import Floats, Ints, batches, ratio, summable

Votes = NDArray[np.uint8]
"""(pair, byte): a bit for each resample, after a first bit for the data."""

_PAIRS_IN_CACHE = 32


@lru_cache(maxsize=8)
def standard_draws(n_boot: int, seed: int) -> Floats:
    """Give a table (statistic, resample) for all pairs. Resample 0 is the data, so it is zero."""
    draws = np.random.default_rng(seed).standard_normal((4, n_boot + 1), dtype=np.float32)
    draws[:, 0] = 0
    return draws


@dataclass(frozen=True)
class Resampled:
    """A statistic of each pair. In a resample it is `value` + `se` × a standard draw."""

    value: Floats
    se: Floats
    draws: Floats
    """(resample,): its own."""
    shared: tuple[Floats, Floats] | None = None
    """The draws of another statistic of the same points, and each pair's correlation with it."""

    def in_resamples(self) -> Floats:
        """Give the statistic as (pair, resample)."""
        return self.value[:, None] + self.se[:, None] * self._draws(np.arange(self.value.size))

    def exceeds(self, cut: Floats) -> Votes:
        """Whether the statistic is above `cut`."""
        score = np.where(self.se > 0, self._score(cut), np.where(self.value > cut, -np.inf, np.inf))
        votes: Votes = (score < 0)[:, None] * np.packbits(np.ones(self.draws.size, dtype=bool))
        # Most pairs are further from the cut than any draw reaches.
        reach = np.hypot(self.draws, self.shared[0] if self.shared else 0).max()
        for pairs in batches(np.flatnonzero(np.abs(score) < 1.001 * reach), _PAIRS_IN_CACHE):
            above = self._draws(pairs) > score[pairs, None].astype(np.float32)
            votes[pairs] = np.packbits(above, axis=1)
        return votes

    def rejects(self, tolerance: float | Floats, level: float) -> Votes:
        """Whether each resample rejects that the true value is at most `tolerance`."""
        return self.exceeds(tolerance - ndtri(level) * self.se)

    def p_value(self, tolerance: float) -> Floats:
        """Test that the true value is at most `tolerance`."""
        return np.where(self.se > 0, ndtr(self._score(tolerance)), self.value <= tolerance)

    def _score(self, cut: float | Floats) -> Floats:
        return ratio(cut - self.value, self.se, otherwise=0)

    def _draws(self, pairs: Ints) -> Floats:
        if self.shared is None:
            return self.draws
        correlation = self.shared[1][pairs, None].astype(np.float32)
        draws = correlation * self.shared[0]
        draws += np.sqrt(1 - correlation**2) * self.draws
        return draws


@dataclass(frozen=True)
class Estimate:
    """A statistic of each pair, and what each point adds to its error."""

    value: Floats
    influence: Floats
    """(pair, point), in multiples of `unit` that are of order one."""
    unit: Floats

    @cached_property
    def _norm(self) -> Floats:
        return np.asarray(np.sqrt(summable(np.square(self.influence)).sum(axis=1)))

    @property
    def se(self) -> Floats:
        """The standard deviation over resamples."""
        return self._norm * self.unit

    def resampled_beside(self, other: "Estimate", its_draws: Floats, fresh: Floats) -> Resampled:
        """Resample with the weights that gave `other`, of the same points, `its_draws`."""
        shared = summable(self.influence * other.influence).sum(axis=1)
        correlation = ratio(shared, self._norm * other._norm, otherwise=0).clip(-1, 1)
        return Resampled(self.value, self.se, fresh, (its_draws, correlation))
