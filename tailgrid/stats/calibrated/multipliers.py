"""The multiplier bootstrap of the default method.

A resample gives each block of rows the weight 1 + g, with g standard normal, which moves a
statistic by Σ g · (the block's influence). That sum is normal, so it is drawn directly: the same
law as drawing a weight for every block, and a standard error with no Monte Carlo noise.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from tailgrid.stats.arrays import Floats, Ints, ratio

_PRODUCT_UNIT = 2.0**36


@dataclass(frozen=True)
class Estimate:
    """A statistic of each pair, and how far each block's multiplier moves it."""

    value: Floats
    moves: Floats
    """(pair, block), in multiples of `unit`. Their squares sum to a number of order one."""
    unit: Floats
    freedom: Floats
    """(pair,): the degrees of freedom of the standard error. Few blocks give a rough one."""

    @cached_property
    def se(self) -> Floats:
        """The standard deviation over resamples."""
        return np.asarray(np.sqrt(_exact_dot(self.moves, self.moves)) * self.unit)

    def correlation(self, other: "Estimate") -> Floats:
        """Give the correlation over resamples with another statistic of the same blocks."""
        covariance = _exact_dot(self.moves, other.moves) * self.unit * other.unit
        return ratio(covariance, self.se * other.se, otherwise=0).clip(-1, 1)

    def p_value(self, tolerance: float) -> Floats:
        """Test that the true value is at most `tolerance`."""
        score = ratio(tolerance - self.value, self.se, otherwise=0)
        # Wallace's (1959) normal score of Student's t with f degrees of freedom. It is close,
        # and much quicker than the exact law.
        f = self.freedom
        normal = np.sqrt(f * np.log1p(score**2 / f)) * (8 * f + 1) / (8 * f + 3)
        return np.where(self.se > 0, ndtr(np.copysign(normal, score)), self.value <= tolerance)

    def critical_value(self, tolerance: float, level: float) -> Floats:
        """Give the value above which `p_value` is below `level`."""
        f = self.freedom
        normal = ndtri(level) * (8 * f + 3) / (8 * f + 1)
        return np.asarray(tolerance + np.sqrt(f * np.expm1(normal**2 / f)) * self.se)


@lru_cache(maxsize=8)
def standard_draws(n_boot: int, seed: int) -> Floats:
    """Give one table (statistic, resample) of standard normal draws for all pairs."""
    return np.random.default_rng(seed).standard_normal((4, n_boot + 1), dtype=np.float32)[:, 1:]


def correlated_draws(shared: Floats, fresh: Floats, correlation: Floats) -> Floats:
    """Give draws (pair, resample) that have each pair's `correlation` with the `shared` ones."""
    weight = correlation[:, None].astype(np.float32)
    return np.asarray(weight * shared + np.sqrt(1 - weight**2) * fresh)


def _exact_dot(first: Floats, second: Floats) -> Floats:
    """Sum products along the last axis as whole numbers, so that their order plays no part."""
    products = first * second
    products *= _PRODUCT_UNIT
    whole: Ints = products.astype(np.int64).sum(axis=-1)
    return np.asarray(whole / _PRODUCT_UNIT)
