"""Families of in- and out-degrees, and of other counts."""

import numpy as np
from numpy.typing import NDArray

from tailgrid.simulate.attachment import Growth, grow
from tailgrid.simulate.families.parts import LIMIT_POINTS, Labelled, limit_class, log_uniform
from tailgrid.simulate.models import Rng, Values, pareto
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
    return _with_stray_edges(rng, rng.binomial(total, shares)), Dependence.FULL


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
    degrees = _with_stray_edges(rng, np.stack([received, rng.binomial(received, share[:n])]))
    return degrees, limit_class(np.stack([np.ones(LIMIT_POINTS), share[n:]]), alpha)


def separate_fitness(rng: Rng, n: int) -> Labelled:
    """Nodes with unrelated powers to send and to receive, and a little activity both ways."""
    alphas = rng.uniform(1, 3) * np.exp(rng.normal(0, 0.15, 2))
    degrees = np.stack([_heavy_counts(rng, alpha, n) for alpha in alphas])
    both_ways = rng.poisson(rng.integers(2) * rng.uniform(0, 2) * rng.exponential(size=n))
    return (degrees + both_ways).astype(float), Dependence.INDEPENDENT


def _heavy_counts(rng: Rng, alpha: float, n: int) -> NDArray[np.int64]:
    rate = np.minimum(log_uniform(rng, 0.3, 12) * (pareto(rng, alpha, n) - rng.integers(2)), 1e12)
    return rng.poisson(rate) if rng.random() < 0.5 else np.ceil(rate).astype(np.int64)


def _with_stray_edges(rng: Rng, degrees: NDArray[np.int64]) -> Values:
    stray = rng.poisson(rng.integers(2) * rng.uniform(0, 1.5, (2, 1)), degrees.shape)
    return np.asarray(degrees + stray, dtype=float)
