"""The paper's resamples. They do not depend on the data, so one table serves many pairs."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from tailgrid.stats.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class TopDraws:
    """The k_m largest points of each resample, as positions in data sorted largest first."""

    counts: "csr_array"
    """Resamples by positions."""
    threshold: Ints
    """The position of each resample's k_m-th largest point."""
    ones: "csr_array"

    @property
    def depth(self) -> int:
        """How many of the largest points any resample reaches."""
        return int(self.counts.shape[1])

    def total(self, terms: Floats | Bools) -> Floats:
        """Sum (resample, pair) over resamples. NumPy's order of adding varies with the shape."""
        return np.ravel(self.ones @ terms.astype(np.float32, copy=False))


@lru_cache(maxsize=16)
def _smallest_uniforms(m: int, k_m: int, n_boot: int, seed: int, stream: int) -> Floats:
    spacings = np.random.default_rng([seed, stream]).standard_exponential((n_boot, k_m))
    return -np.expm1(-np.cumsum(spacings / (m - np.arange(k_m)), axis=1))


@lru_cache(maxsize=64)
def top_draws(n: int, m: int, k_m: int, n_boot: int, seed: int, stream: int) -> TopDraws:
    """Draw the top of `n_boot` resamples of m from n, by Rényi's exponential spacings."""
    from scipy.sparse import csr_array

    positions = (n * _smallest_uniforms(m, k_m, n_boot, seed, stream)).astype(np.int32)
    np.minimum(positions, n - 1, out=positions)
    starts = np.arange(0, positions.size + 1, k_m, dtype=np.int32)
    counts = csr_array(
        (np.ones(positions.size, dtype=np.float32), positions.ravel(), starts),
        shape=(n_boot, positions[:, -1].max() + 1),
    )
    threshold = positions[:, -1].astype(np.intp)
    counts.sum_duplicates()
    return TopDraws(counts, threshold, csr_array(np.ones((1, n_boot), dtype=np.float32)))
