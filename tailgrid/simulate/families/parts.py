"""What the families are built from: random parameters, heavy-tailed shocks and volatility."""

from collections.abc import Callable

import numpy as np

from tailgrid.simulate.models import Rng, Values, pareto
from tailgrid.stats.codes import Dependence

Labelled = tuple[Values, Dependence]
"""A pair (2, n), and the class of its upper tail."""


def log_uniform(rng: Rng, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def heavy_shocks(rng: Rng, alpha: float, shape: tuple[int, ...]) -> Values:
    """Draw symmetric shocks of tail index `alpha`: Student's t, a sharper peak, or with jumps."""
    kind = rng.random()
    if kind < 0.62:
        return rng.standard_t(alpha, shape)
    if kind < 0.85:
        return np.asarray(np.sqrt(alpha) * rng.pareto(alpha, shape) * rng.choice([-1, 1], shape))
    return rng.standard_normal(shape) + jumps(rng, alpha, shape)


def jumps(rng: Rng, alpha: float, shape: tuple[int, ...]) -> Values:
    """Draw shocks that are zero on most days, and stand out from standard normals on the rest."""
    happens = rng.random(shape) < log_uniform(rng, 0.03, 0.4)
    if rng.random() < 0.5:
        sizes = rng.standard_t(alpha, shape)
    else:
        sizes = pareto(rng, alpha, shape) * rng.choice([-0.7, 0.7], shape)
    return np.asarray(happens * log_uniform(rng, 2, 8) * sizes)


def heavy_sizes(rng: Rng, alpha: float, n: int) -> Values:
    """Draw positive sizes of tail index `alpha`, whose power law may set in only far out."""
    kind = rng.random()
    if kind < 0.7:
        sizes = pareto(rng, alpha, n)
        return sizes - 1 if kind < 0.27 else sizes
    # A lognormal body, as real degrees and claims have. By Breiman's lemma the tail index stays.
    spread = rng.uniform(0.5, 3) / alpha
    return np.asarray(pareto(rng, alpha, n) * np.exp(spread * (rng.standard_normal(n) - 0.7)))


def persistent_normals(rng: Rng, shape: tuple[int, ...]) -> Values:
    """Draw a stationary AR(1) process of variance 1 along the last axis, with a long memory."""
    memory = 1 - log_uniform(rng, 0.01, 0.2)
    values = rng.standard_normal(shape)
    values[..., 1:] *= np.sqrt(1 - memory**2)
    # Each round doubles the number of past shocks that a value has taken in.
    lag = 1
    while lag < shape[-1] and memory**lag > 1e-3:
        values[..., lag:] += memory**lag * values[..., :-lag]
        lag *= 2
    return values


def in_bursts(rng: Rng, values: Values, most: float = 0.6, *, shared: bool = True) -> Values:
    """Multiply by a volatility with a light tail, half of the time. That changes no class."""
    if rng.random() < 0.5:
        return values
    stress = persistent_normals(rng, values.shape[-1:] if shared else values.shape)
    return values * volatility(rng, rng.uniform(0.1, most))(stress)


def volatility(rng: Rng, spread: float) -> Callable[[Values], Values]:
    """Give a map from standard normals to a volatility: lognormal, or of two to four levels."""
    if rng.random() < 0.3:
        borders = np.sort(rng.uniform(-0.5, 1.7, rng.integers(1, 4)))
        levels = np.exp(spread * np.linspace(-0.5, 2, borders.size + 1))
        return lambda stress: levels[np.searchsorted(borders, stress)]
    return lambda stress: np.exp(spread * stress)


def garch_volatility(rng: Rng, squares: Values) -> Values:
    """Give σ in σ²[t + 1] = 1 + (a · squares[t] + b) σ²[t], for shocks of variance 1."""
    a, persistence = rng.uniform(0.06, 0.22), rng.uniform(0.96, 0.998)
    # With P[t] the product of the factors before t, σ²[t] = P[t] (σ²[0] + Σ_{j ≤ t} 1 / P[j]).
    log_factor = np.log(a * squares + persistence - a)
    log_product = log_factor.cumsum(axis=-1) - log_factor
    terms = -log_product
    terms[..., 0] = np.log(0.5 / (1 - persistence))
    variance = np.exp(log_product + np.logaddexp.accumulate(terms, axis=-1))
    return np.asarray(np.sqrt(variance * (1 - persistence)))


def one_tail(rng: Rng, values: Values) -> Values:
    """Choose a tail of symmetric returns: both sides, one side, or one side set to zero."""
    chance = rng.random()
    if chance < 0.4:
        return np.abs(values)
    return values if chance < 0.85 else np.maximum(values, 0)


def correlated(normals: Values, correlation: float | Values) -> Values:
    """Give the first two of some independent normals a correlation."""
    second = correlation * normals[0] + np.sqrt(1 - correlation**2) * normals[1]
    return np.stack([normals[0], second])


def student_from_normal(normals: Values, freedom: float) -> Values:
    """Give Student's t at the same quantiles, by Wallace's (1959) approximation."""
    scores = normals * (8 * freedom + 3) / (8 * freedom + 1)
    return np.asarray(np.sign(normals) * np.sqrt(freedom * np.expm1(scores**2 / freedom)))
