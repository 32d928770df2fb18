"""The paper's resamples. They do not depend on the data, so one table serves many pairs.

Give each of a resample's m draws a uniform number, which says how far down the sorted data it
falls. Only the k_m smallest of those matter, and Rényi's representation gives them directly: the
j-th leaves the share exp(−E_j / (m − j)) of the rest below it, with E_j exponential and j from 0.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tailgrid._array_types import Ints


@dataclass(frozen=True)
class TopDraws:
    """The k_m largest points of each resample."""

    ranks: Ints
    """(resample, k_m): places in the data sorted largest first. The last is the threshold's."""
    depth: int
    """How many of the largest points any resample reaches."""


@lru_cache(maxsize=128)
def top_draws(
    n: int, m: int, k_m: int, n_boot: int, seed: int, stream: int, replace: bool
) -> TopDraws:
    """Draw the top of `n_boot` resamples of m from n."""
    rng = np.random.default_rng([seed, stream])
    spacings = rng.standard_exponential((n_boot, k_m)) / (m - np.arange(k_m))
    if replace:
        ranks = np.minimum(n * -np.expm1(-spacings.cumsum(axis=1)), n - 1).astype(np.uint32)
    else:
        # The n − m rows left out get uniform numbers too. A draw's rank is the number of draws
        # before it, plus the number of those rows, of which each spacing takes a binomial share.
        ranks, left_out = np.empty(spacings.shape, np.uint32), max(n - m, 0)
        passed = np.zeros(n_boot, dtype=np.int64)
        for j in range(k_m):
            passed += rng.binomial(left_out - passed, -np.expm1(-spacings[:, j]))
            ranks[:, j] = j + passed
    return TopDraws(ranks, int(ranks[:, -1].max()) + 1)
