"""Bootstrap draws. They do not depend on the data, so one table serves a whole block of pairs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from tailgrid.stats.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SLAB_ELEMENTS = 2**20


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
    ones = csr_array(np.ones((1, n_boot), dtype=np.float32))
    return TopDraws(counts, positions[:, -1].astype(np.intp), ones)


@lru_cache(maxsize=8)
def _signs(rows: int, n_boot: int, seed: int, stream: int, slab: int) -> Floats:
    """Give a table (point, resample) of ±1, after a column of zeros that stands for the data."""
    random_bytes = np.random.default_rng([seed, stream, slab]).bytes(rows * (n_boot // 8 + 1))
    bits = np.frombuffer(random_bytes, dtype=np.uint8).reshape(rows, -1)
    signs = np.unpackbits(bits, axis=1, count=n_boot + 1).view(np.int8) * 2 - 1
    signs[:, 0] = 0
    return signs.astype(np.float32)


def whole_units(influence: Floats) -> tuple[Floats, Floats]:
    """Express each row in whole units, so small that any signed sum is exact in float32.

    Exact sums make a pair's result independent of the block that BLAS finds it in.
    """
    # A power of two does not move with the order in which the row is summed.
    unit = np.ldexp(1.0, np.frexp(np.abs(influence).sum(axis=-1) * 1.0001)[1] - 23)
    return np.rint(influence / unit[..., None]).astype(np.float32), unit


def double_or_nothing(influence: Floats, n_boot: int, seed: int, stream: int) -> Floats:
    """Give the change of a statistic in resamples that take each point twice or not at all.

    `influence` is (pair, point), in whole units. Column 0 of the result is zero: the data itself.
    """
    rows = max(_SLAB_ELEMENTS // n_boot, 16)
    change: Any = None
    for slab, start in enumerate(range(0, influence.shape[-1], rows)):
        part = influence[:, start : start + rows]
        product = part @ _signs(rows, n_boot, seed, stream, slab)[: part.shape[-1]]
        change = product if change is None else np.add(change, product, out=change)
    return np.asarray(change)


class _SingleThreadedBlas:
    """Holds BLAS to one thread while any task runs, since dask already fills the cores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limit.restore_original_limits()


_controller = cache(ThreadpoolController)
single_threaded_blas = _SingleThreadedBlas()
