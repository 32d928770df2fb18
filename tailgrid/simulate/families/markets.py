"""Families of returns: factors, shared scales and volatility that comes in bursts."""

import numpy as np

from tailgrid.simulate.families.cones import factor_loadings
from tailgrid.simulate.families.parts import (
    Labelled,
    correlated,
    garch_volatility,
    heavy_shocks,
    in_bursts,
    log_uniform,
    one_tail,
    persistent_normals,
    student_from_normal,
    volatility,
)
from tailgrid.simulate.families.recording import recorded
from tailgrid.simulate.families.true_class import (
    LIMIT_POINTS,
    class_at_resolution,
    elliptical_class,
    limit_class,
)
from tailgrid.simulate.models import Rng, Values, correlated_normals
from tailgrid.stats.codes import Dependence


def student(rng: Rng, n: int) -> Labelled:
    """Student's t, whose correlation may rise with the volatility."""
    freedom = log_uniform(rng, 2, 8)
    scale = np.sqrt(freedom / rng.chisquare(freedom, n))
    if rng.random() < 0.2:
        stress = rng.uniform(0.2, 0.7) * persistent_normals(rng, (n,))
        rising = (rng.uniform(0.1, 0.6) + rng.uniform(0, 0.5) * stress).clip(-0.2, 0.85)
        pair = correlated_normals(rng, n, rising) * scale * np.exp(stress)
        return _as_returns(rng, pair, Dependence.WEAK)
    correlation = (
        rng.uniform(-0.05, 0.9) if rng.random() < 0.88 else 1 - log_uniform(rng, 1e-3, 0.1)
    )
    pair = in_bursts(rng, correlated_normals(rng, n, correlation) * scale)
    return _as_returns(rng, pair, elliptical_class(rng, correlation, freedom))


def heavy_factor(rng: Rng, n: int) -> Labelled:
    """A market factor, and shocks of each series' own with a tail as heavy."""
    alpha = rng.uniform(1.5, 5)
    market, own = np.split(heavy_shocks(rng, alpha, (3, n)), [1])
    if rng.random() < 0.1:
        own[0] = rng.uniform(0.1, 1) * rng.standard_normal(n)
    loadings = log_uniform(rng, 0.5, 1.8) * rng.uniform(0.75, 1.3, (2, 1))
    pair = loadings * in_bursts(rng, market, 0.7) + in_bursts(rng, own, 0.4, shared=False)
    return _as_returns(rng, in_bursts(rng, pair, 0.5), Dependence.WEAK)


def light_factor(rng: Rng, n: int) -> Labelled:
    """A market factor with a lighter tail than the series' own shocks, and often shared bursts."""
    alpha = rng.uniform(1.5, 4.5)
    freedom = alpha * log_uniform(rng, 2, 30)
    loadings = rng.uniform(0, 1.5) * rng.uniform(0.7, 1.3, (2, 1))
    shared = volatility(rng, rng.uniform(0.1, 0.6) * (rng.random() < 0.55))

    def model(normals: Values) -> Values:
        market = student_from_normal(normals[2], freedom)
        return shared(normals[3]) * (loadings * market + student_from_normal(normals[:2], alpha))

    dependence = class_at_resolution(model, 4)
    own = heavy_shocks(rng, alpha, (2, n))
    if dependence == Dependence.INDEPENDENT and rng.random() < 0.6:
        own = in_bursts(rng, own, 0.5, shared=False)
        if rng.random() < 0.2:
            own[0] = rng.uniform(0.3, 1) * rng.standard_normal(n)
    pair = shared(persistent_normals(rng, (n,))) * (loadings * rng.standard_t(freedom, n) + own)
    return _as_returns(rng, pair, dependence)


def own_scales(rng: Rng, n: int) -> Labelled:
    """Correlated normals, each times a heavy-tailed scale of its own."""
    freedom = rng.uniform(2.5, 8, (2, 1))
    correlation = rng.uniform(0, 0.85) * (rng.random() < 0.7)
    pair = correlated_normals(rng, n, correlation) * np.sqrt(
        freedom / rng.chisquare(freedom, (2, n))
    )
    pair = in_bursts(rng, pair, 0.5, shared=rng.random() < 0.4)
    return _as_returns(rng, pair, Dependence.INDEPENDENT)


def light_volatility(rng: Rng, n: int) -> Labelled:
    """Correlated normals times a shared volatility with a light tail. It looks like Student's t."""
    correlation, rise = rng.uniform(0, 0.9), rng.uniform(0, 0.25) * rng.integers(2)
    kind, shape = rng.random(), log_uniform(rng, 1, 10)
    in_spells = volatility(rng, rng.uniform(0.05, 0.5) * (kind < 0.55))

    def model(normals: Values) -> Values:
        stress = normals[2]
        pair = correlated(normals, (correlation + rise * np.tanh(stress)).clip(max=0.9))
        if kind > 0.7:
            # The variance is about gamma, by Wilson and Hilferty's cube of a normal.
            return np.asarray(pair * abs(1 - 1 / (9 * shape) + stress / np.sqrt(9 * shape)) ** 1.5)
        return pair * in_spells(stress)

    stress = persistent_normals(rng, (1, n)) if kind < 0.55 else rng.standard_normal((1, n))
    pair = model(np.vstack([rng.standard_normal((2, n)), stress]))
    dependence = class_at_resolution(model, 3)
    return recorded(rng, one_tail(rng, pair), dependence, other_margins=False)


def regimes(rng: Rng, n: int) -> Labelled:
    """Normal returns in calm, nervous and stormy spells, each with its own correlation."""
    borders = np.sort(rng.uniform(0, 1.8, 2))
    regime = np.searchsorted(borders, persistent_normals(rng, (n,)))
    sizes = np.cumprod(rng.uniform(1, 2.1, (2, 3)), axis=1)
    correlations = np.sort(rng.uniform(-0.2, 0.7, 3))
    pair = sizes[:, regime] * correlated_normals(rng, n, correlations[regime])
    return recorded(rng, one_tail(rng, pair), Dependence.INDEPENDENT, other_margins=False)


def related_volatilities(rng: Rng, n: int) -> Labelled:
    """Correlated normals, each times a volatility of its own, which moves partly with the other."""
    of_shocks, of_stress = rng.uniform(0, 0.7), rng.uniform(0, 0.8)
    size = volatility(rng, rng.uniform(0.2, 0.8))

    def model(normals: Values) -> Values:
        return correlated(normals, of_shocks) * size(correlated(normals[2:], of_stress))

    pair = model(np.vstack([rng.standard_normal((2, n)), persistent_normals(rng, (2, n))]))
    dependence = class_at_resolution(model, 4)
    return recorded(rng, one_tail(rng, pair), dependence, other_margins=False)


def separate_garch(rng: Rng, n: int) -> Labelled:
    """Two GARCH series with volatilities of their own, and shocks that may be correlated."""
    correlation = rng.uniform(0, 0.6) * rng.integers(2)
    shocks = correlated_normals(rng, n, correlation) * _unit_scales(rng, (2, n))
    pair = np.stack([each * garch_volatility(rng, each**2) for each in shocks])
    return _as_returns(rng, pair, Dependence.INDEPENDENT)


def shared_garch(rng: Rng, n: int) -> Labelled:
    """Two series with one GARCH volatility, whose tail is heavy."""
    scales = _unit_scales(rng, (int(rng.integers(1, 3)), n))
    shocks = correlated_normals(rng, n, rng.uniform(0, 0.85)) * scales
    squares = (shocks**2).mean(axis=0) if rng.random() < 0.6 else shocks.sum(axis=0) ** 2
    return _as_returns(
        rng, shocks * garch_volatility(rng, squares / squares.mean()), Dependence.WEAK
    )


def several_factors(rng: Rng, n: int) -> Labelled:
    """A few heavy-tailed factors, to all of which both series are exposed, and light noise."""
    alpha, count = rng.uniform(1.5, 4.5), int(rng.integers(2, 5))
    loadings = factor_loadings(rng, count, alpha)
    pair = (loadings[:, :, None] * heavy_shocks(rng, alpha, (count, n))).sum(axis=1)
    pair += (
        rng.uniform(0, 0.3) * (rng.random() < 0.7) * loadings.mean() * rng.standard_normal((2, n))
    )
    return _as_returns(rng, in_bursts(rng, pair), limit_class(loadings, alpha))


def varying_exposure(rng: Rng, n: int) -> Labelled:
    """One heavy-tailed factor, with exposures that change from day to day within bounds."""
    alpha, shape = rng.uniform(2, 4.5), log_uniform(rng, 0.5, 2)
    least = np.exp(-rng.uniform(0.5, 1.7) * 2 / alpha)
    exposures = least + (1 - least) * rng.beta(shape, shape, (2, n + LIMIT_POINTS))
    pair = exposures[:, :n] * in_bursts(rng, heavy_shocks(rng, alpha, (n,)))
    pair += rng.uniform(0, 0.2) * rng.integers(2) * rng.standard_normal((2, n))
    return _as_returns(rng, pair, limit_class(exposures[:, n:], alpha))


def one_factor(rng: Rng, n: int) -> Labelled:
    """One heavy-tailed factor and lighter noise, which is tiny between two share classes."""
    alpha = rng.uniform(1.5, 4.5)
    if rng.random() < 0.2:
        shocks = rng.standard_normal(n) * _unit_scales(rng, (n,))
        market = 1.5 * shocks * garch_volatility(rng, shocks**2)
    else:
        market = in_bursts(rng, heavy_shocks(rng, alpha, (n,)), 0.7)
    size = rng.uniform(0.05, 0.8) if rng.random() < 0.7 else log_uniform(rng, 0.002, 0.2)
    light = rng.random() < 0.65
    noise = rng.standard_normal((2, n)) if light else rng.standard_t(2 * alpha + 1, (2, n))
    pair = rng.uniform(0.7, 1.6, (2, 1)) * market + size * noise * rng.uniform(0.5, 1, (2, 1))
    return _as_returns(rng, in_bursts(rng, pair, 0.3), Dependence.FULL)


def _unit_scales(rng: Rng, shape: tuple[int, ...]) -> Values:
    """Draw the scales that turn normals into t shocks of variance 1, or else leave them be."""
    freedom = rng.uniform(4, 10)
    if rng.random() < 0.25:
        return np.ones(shape)
    return np.sqrt((freedom - 2) / rng.chisquare(freedom, shape))


def _as_returns(rng: Rng, pair: Values, dependence: Dependence) -> Labelled:
    return recorded(rng, one_tail(rng, pair), dependence)
