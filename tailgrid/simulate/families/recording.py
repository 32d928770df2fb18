"""What happens to a pair on its way into a file: other margins, counts, ticks and stale prices.

Each distortion leaves the class known. Those from `active_rows` on only roughen training draws.
"""

import numpy as np
from scipy.special import ndtri

from tailgrid.simulate.families.parts import Labelled, log_uniform
from tailgrid.simulate.models import Rng, Values
from tailgrid.stats.codes import Dependence


def from_copula(rng: Rng, survival: Values, dependence: Dependence) -> Labelled:
    """Give margins to a pair of survival probabilities, of which the small ones are extreme."""
    survival = survival.clip(1e-13, 1 - 1e-13)
    if rng.random() < 0.18:
        kinds = _kinds_of_margin(rng)
        pair = np.stack(
            [_light_margin(rng, s, kind) for s, kind in zip(survival, kinds, strict=True)]
        )
        # Counting noise would outweigh a light tail, and so change the class.
        return (_in_ticks(rng, pair) if rng.random() < 0.15 else pair), dependence
    alphas = rng.uniform(1, 5) * np.exp(rng.normal(0, 0.15, 2))
    kinds = _kinds_of_margin(rng)
    shapes = rng.uniform(0.35, 1.1) * np.exp(rng.normal(0, 0.1, 2))
    pair = np.stack(
        [_heavy_margin(*each) for each in zip(survival, kinds, alphas, shapes, strict=True)]
    )
    return recorded(rng, pair, dependence, other_margins=False)


def recorded(
    rng: Rng, pair: Values, dependence: Dependence, *, other_margins: bool = True
) -> Labelled:
    """Record a heavy-tailed pair as real data would be, which is often just as it is."""
    chance = rng.random()
    if chance < 0.15:
        return as_counts(rng, pair), dependence
    if chance < 0.23:
        return _in_ticks(rng, pair), dependence
    if chance < 0.26:
        return _small_moves_lost(rng, pair), dependence
    if chance < 0.29:
        return _within_limits(rng, pair), dependence
    if chance < 0.32:
        return _with_a_misprint(rng, pair), dependence
    if chance < 0.36 and (dependence <= Dependence.WEAK or chance < 0.33):
        # One series can then be extreme on a day on which the other did not trade.
        return _stale(rng, pair), min(dependence, Dependence.WEAK)
    if 0.36 <= chance < 0.4 and other_margins:
        return levelling_off(rng, pair), dependence
    if 0.4 <= chance < 0.42 and other_margins:
        return _overlapping(rng, pair), dependence
    if chance > 0.92 and other_margins and pair.all():
        return from_copula(rng, as_survival(rng, pair), dependence)
    return pair, dependence


def as_survival(rng: Rng, pair: Values) -> Values:
    """Give a pair uniform margins, of which the small values are extreme. Ties split at random."""
    survival = np.empty(pair.shape)
    # Sorted uniforms, so that the new margins have the scatter of a real sample.
    uniforms = np.sort(rng.random(pair.shape[1]))
    for values, chance in zip(pair, survival, strict=True):
        rows = rng.permutation(values.size)
        chance[rows[np.argsort(-values[rows])]] = uniforms
    return survival


def as_counts(rng: Rng, pair: Values) -> Values:
    """Draw counts with the pair as their rates, from sparse to dense."""
    level = log_uniform(rng, 0.4, 60) * np.exp(rng.normal(0, 0.4, (2, 1)))
    rate = np.minimum(np.maximum(pair, 0) / _large_value(pair) * level, 1e12)
    if rng.random() < 0.2:
        # Events come in clumps. The variance is a multiple of the mean, so this noise fades too.
        clump = rng.uniform(0, 3, (2, 1)) + 0.01
        rate = rng.gamma(rate / clump, clump)
    return rng.poisson(rate).astype(float)


def levelling_off(rng: Rng, pair: Values) -> Values:
    """Bend each tail down, as a finite population does. The ranks stay, and so does the class."""
    knee = _large_value(pair) * log_uniform(rng, 0.7, 8) * np.exp(rng.normal(0, 0.4, (2, 1)))
    return np.asarray(knee * np.arcsinh(pair / knee))


def _large_value(pair: Values) -> Values:
    """Give each series' upper decile, as (2, 1), from enough rows to set a scale."""
    some = np.sort(np.abs(pair[:, :2000]), axis=1)
    decile: Values = some[:, [int(0.9 * some.shape[1])]]
    return decile.clip(0.01 * some[:, -1:] + 1e-9)


def _kinds_of_margin(rng: Rng) -> list[int]:
    """Choose one of five kinds for each series: mostly the same one."""
    first, second = map(int, rng.integers(5, size=2))
    return [first, second if rng.random() < 0.2 else first]


def _heavy_margin(survival: Values, kind: int, alpha: float, shape: float) -> Values:
    """Give the quantiles at `survival` of one of five laws with the tail index `alpha`."""

    def burr(s: Values) -> Values:
        return np.asarray((s**-shape - 1) ** (1 / (alpha * shape)))

    if kind < 2:  # Pareto, from 1 or from 0
        return np.asarray(survival ** (-1 / alpha) - kind)
    if kind == 2:  # Fréchet
        return np.asarray((-np.log1p(-survival)) ** (-1 / alpha))
    if kind == 3:  # Much like the absolute value of Student's t
        return burr(survival)
    # Much like Student's t itself
    size = burr(2 * np.minimum(survival, 1 - survival))
    return np.where(survival < 0.5, size, -size)


def _light_margin(rng: Rng, survival: Values, kind: int) -> Values:
    """Give the quantiles at `survival` of one of five kinds of law with no power tail."""
    if kind == 0:  # Lognormal
        return np.asarray(np.exp(-rng.uniform(0.3, 1.5) * ndtri(survival)))
    if kind == 1:  # Normal
        return np.asarray(-ndtri(survival))
    if kind == 2:  # Exponential
        return -np.log(survival) + rng.integers(2) * rng.uniform(-1, 2)
    if kind == 3:  # Gumbel
        return -np.log(-np.log1p(-survival))
    # Uniform or half-normal
    return 1 - survival if rng.random() < 0.4 else np.asarray(-ndtri(survival / 2))


def _in_ticks(rng: Rng, pair: Values) -> Values:
    ticks = pair / _large_value(pair) * log_uniform(rng, 1.2, 40) * rng.uniform(0.7, 1.4, (2, 1))
    return np.asarray(np.rint(ticks) if rng.random() < 0.5 else np.trunc(ticks))


def _small_moves_lost(rng: Rng, pair: Values) -> Values:
    return pair * (np.abs(pair) > rng.uniform(0, 0.7, (2, 1)) * _large_value(pair))


def _within_limits(rng: Rng, pair: Values) -> Values:
    limit = np.quantile(pair, 1 - log_uniform(rng, 0.001, 0.03), axis=1, keepdims=True)
    return np.minimum(pair, limit)


def _overlapping(rng: Rng, pair: Values) -> Values:
    # Sums over a few days repeat each extreme. One day makes a sum large, so the class stands.
    lags = range(rng.integers(2, 6))
    return np.asarray(np.sum([np.roll(pair, lag, axis=1) for lag in lags], axis=0))


def _with_a_misprint(rng: Rng, pair: Values) -> Values:
    # A single wrong value has no weight in the limit, so the class stands.
    pair, side = pair.copy(), rng.integers(2)
    pair[side, rng.integers(pair.shape[1])] = pair[side].max() * log_uniform(rng, 0.5, 10)
    return pair


def _stale(rng: Rng, pair: Values) -> Values:
    shares = np.array([[rng.uniform(0.08, 0.6)], [rng.uniform(0, 0.5) * rng.integers(2)]])
    return pair * (rng.random(pair.shape) > shares)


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
