"""Distortions that real data have and tidy models lack. Each leaves the class known."""

import numpy as np

from tailgrid.simulate.families.parts import Labelled, log_uniform
from tailgrid.simulate.families.recording import as_counts, as_survival, from_copula
from tailgrid.simulate.models import Rng, Values
from tailgrid.stats.codes import Dependence


def active_rows(rng: Rng, pair: Values, n: int) -> Values:
    """Keep the `n` most active rows, as a file that lists only nodes with some edges does."""
    survival = as_survival(rng, pair)
    quietness = survival.min(axis=0) if rng.random() < 0.6 else survival.prod(axis=0)
    # The choice is blurred, so that the body of the pair has no sharp corner cut out.
    quietness = quietness * np.exp(rng.uniform(0, 0.5) * rng.standard_normal(quietness.size))
    return pair[:, np.sort(np.argsort(quietness)[:n])]


def two_populations(rng: Rng, first: Labelled, second: Labelled) -> Labelled:
    """Join the rows of two pairs on common margins. The wider law of angles sets the class."""
    survival = np.hstack([as_survival(rng, pair) for pair, _ in (first, second)])
    low, high = sorted([first[1], second[1]])
    dependence = low if high == Dependence.INDEPENDENT else max(low, Dependence.WEAK)
    return from_copula(rng, rng.permutation(survival, axis=1), dependence)


def with_strays(rng: Rng, pair: Values, dependence: Dependence) -> Labelled:
    """Let shocks with a lighter tail strike one series. They are gone in the limit."""
    survival, n = as_survival(rng, pair), pair.shape[1]
    # A stray passes the level u with a chance of share · u^power.
    power, share = rng.uniform(1.7, 3), log_uniform(rng, 0.05, 1)
    side = rng.integers(2)
    survival[side] = np.minimum(survival[side], (rng.random(n) / share) ** (1 / power))
    return from_copula(rng, survival, dependence)


def one_series_counted(rng: Rng, pair: Values, dependence: Dependence) -> Labelled:
    """Make one series a count and the other smooth with a floor, as a degree and PageRank are."""
    sizes = as_survival(rng, pair) ** (-1 / rng.uniform(1, 3, (2, 1))) - 1
    floor = np.quantile(sizes[1], rng.uniform(0, 0.7))
    return np.stack([as_counts(rng, sizes)[0], np.maximum(sizes[1], floor)]), dependence
