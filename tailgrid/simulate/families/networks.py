"""Families of in- and out-degrees, and of other counts."""

import numpy as np
from numpy.typing import NDArray

from tailgrid.simulate.attachment import Growth, grow
from tailgrid.simulate.families.parts import Labelled, heavy_sizes, log_uniform
from tailgrid.simulate.families.recording import levelling_off
from tailgrid.simulate.families.true_class import LIMIT_POINTS, limit_class
from tailgrid.simulate.models import Rng, Values
from tailgrid.stats.codes import Dependence

_MOST_STEPS = 4_000_000


def attachment(rng: Rng, n: int) -> Labelled:
    """Preferential attachment with any offsets, and one reciprocity for all nodes or none."""
    offsets = [
        log_uniform(rng, 0.08, 10) if rng.random() < 0.5 else rng.uniform(0.1, 9) for _ in range(2)
    ]
    if rng.random() < 0.4:
        offsets[1] = offsets[0]
    p_between = rng.uniform(0, min(0.93, max(1 - n / _MOST_STEPS, 0)))
    reciprocity = rng.uniform(0.08, 0.8) if rng.random() < 0.5 else 0
    p_new_source = (1 - p_between) * rng.uniform(0.05, 0.95)
    edges = grow(rng, n, Growth(p_new_source, p_between, reciprocity, (offsets[0], offsets[1])))
    if rng.random() < 0.3:
        # As `degrees` counts by default: no loops, and each edge once.
        keys = np.sort(edges[:, 0] * n + edges[:, 1])
        edges = np.stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], n), axis=1)
        edges = edges[edges[:, 0] != edges[:, 1]]
    degrees = np.stack([np.bincount(ends, minlength=n) for ends in edges.T]).astype(float)
    return degrees, Dependence.FULL if reciprocity else Dependence.WEAK


def thinning(rng: Rng, n: int) -> Labelled:
    """Two random shares of one count, however small, as when edges are sampled or answered."""
    total = _heavy_counts(rng, rng.uniform(1, 3.2), n)
    shares = np.array(
        [[1 if rng.random() < 0.4 else rng.uniform(0.1, 1)], [log_uniform(rng, 0.04, 1)]]
    )
    return _as_degrees(rng, rng.binomial(total, shares)), Dependence.FULL


def uneven_reciprocity(rng: Rng, n: int) -> Labelled:
    """Nodes that answer a share of the edges that they receive, each with a share of its own."""
    alpha, size = rng.uniform(1, 3), n + LIMIT_POINTS
    if rng.random() < 0.75:
        most, spread = rng.uniform(0.4, 1), np.exp(-rng.uniform(0.6, 2.6) * 2 / alpha)
        place = rng.random(size) if rng.random() < 0.5 else rng.integers(2, size=size)
        share = most * (spread + (1 - spread) * place)
    else:
        share = rng.beta(rng.uniform(0.3, 1.2), rng.uniform(0.7, 3), size)
    received = _heavy_counts(rng, alpha, n)
    degrees = _as_degrees(rng, np.stack([received, rng.binomial(received, share[:n])]))
    return degrees, limit_class(np.stack([np.ones(LIMIT_POINTS), share[n:]]), alpha)


def conversations(rng: Rng, n: int) -> Labelled:
    """Nodes that send and receive in step with one activity, each with habits of its own."""
    alpha, shape = rng.uniform(1.2, 3.5), (2, n + LIMIT_POINTS)
    habits = np.exp(log_uniform(rng, 0.15, 1.8) / alpha * rng.standard_normal(shape))
    if rng.random() < 0.5:
        # Some nodes broadcast, or are famous, and so are large one way.
        one_way = rng.random(shape) < rng.uniform(0, 0.3, (2, 1)) * [[1], [rng.integers(2)]]
        habits *= np.where(one_way, rng.random(shape) ** (log_uniform(rng, 1, 6) / alpha), 1)
    activity = log_uniform(rng, 1, 40) * heavy_sizes(rng, alpha, n)
    degrees = rng.poisson(np.minimum(activity * habits[:, :n], 1e12))
    return _as_degrees(rng, degrees), limit_class(habits[:, n:], alpha)


def separate_fitness(rng: Rng, n: int) -> Labelled:
    """Nodes with unrelated powers to send and to receive, which may share an age or some edges."""
    alphas = rng.uniform(1, 3) * np.exp(rng.normal(0, 0.15, 2))
    age = rng.random(n) ** (rng.uniform(0, 1.5) * rng.integers(2))
    degrees = rng.binomial([_heavy_counts(rng, alpha, n) for alpha in alphas], age)
    both_ways = rng.poisson(rng.integers(2) * rng.uniform(0, 2) * rng.exponential(size=n))
    return _as_degrees(rng, degrees + both_ways), Dependence.INDEPENDENT


def _heavy_counts(rng: Rng, alpha: float, n: int) -> NDArray[np.int64]:
    rate = np.minimum(log_uniform(rng, 0.3, 12) * heavy_sizes(rng, alpha, n), 1e12)
    return rng.poisson(rate) if rng.random() < 0.5 else np.ceil(rate).astype(np.int64)


def _as_degrees(rng: Rng, counts: NDArray[np.int64]) -> Values:
    """Add some stray edges. In a small population, hubs also run out of new partners."""
    stray = rng.poisson(rng.integers(2) * rng.uniform(0, 1.5, (2, 1)), counts.shape)
    degrees = np.asarray(counts + stray, dtype=float)
    # Where counts are small, rounding them again would blur the ranks.
    if rng.random() < 0.4 and np.quantile(degrees[:, :2000], 0.9, axis=1).min() >= 8:
        return np.rint(levelling_off(rng, degrees))
    return degrees
