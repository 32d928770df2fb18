"""Families that are given by a copula, on margins of any kind."""

import numpy as np
from scipy.special import expit, ndtr

from tailgrid.simulate.families.parts import Labelled, correlated, log_uniform
from tailgrid.simulate.families.recording import from_copula
from tailgrid.simulate.families.true_class import (
    LEAST_CHI,
    LEVEL,
    class_at_resolution,
    class_by_tolerances,
    edge_mass_and_spread,
    limit_class,
)
from tailgrid.simulate.models import Rng, Values, correlated_normals, logistic_exponentials
from tailgrid.stats.codes import Dependence


def unrelated(rng: Rng, n: int) -> Labelled:
    """Two series that have nothing to do with each other."""
    return from_copula(rng, rng.random((2, n)), Dependence.INDEPENDENT)


def gaussian(rng: Rng, n: int) -> Labelled:
    """A Gaussian copula of any correlation."""
    correlation = rng.uniform(0, 0.995) if rng.random() < 0.9 else rng.uniform(-0.95, 0)
    dependence = gaussian_class(correlation)
    return from_copula(rng, ndtr(correlated_normals(rng, n, correlation)), dependence)


def gaussian_class(correlation: float) -> Dependence:
    """Give the class of a Gaussian copula, which is dependent above about 0.87."""
    if correlation < 0.8:
        return Dependence.INDEPENDENT
    return class_at_resolution(lambda normals: correlated(normals, correlation), 2)


def inverted_logistic(rng: Rng, n: int) -> Labelled:
    """The logistic model turned over, so that it is the small values that cling together."""
    r = rng.uniform(0.01, 1)
    survival = np.exp(-logistic_exponentials(rng, n, r))
    return from_copula(rng, survival, inverted_logistic_class(r))


def inverted_logistic_class(r: float) -> Dependence:
    """Give the class of the inverted logistic model, whose χ at the level u is u^(2^r − 1)."""
    if LEVEL ** (2**r - 1) < LEAST_CHI:
        return Dependence.INDEPENDENT
    # In Shi's representation −log(survival) is R · (s^r, (1 − s)^r), with s uniform, and R passes
    # t with the chance (1 + r t) exp(−t). Beyond that, R exceeds t by about 1.
    split = (np.arange(2000) + 0.5) / 2000
    directions = np.stack([split, 1 - split]) ** r
    least = -np.log(LEVEL) / directions.max(axis=0)
    log_ratio = (least + 1) * (directions[0] - directions[1]) / 2
    weight = (1 + r * least) * np.exp(-least)
    return class_by_tolerances(*edge_mass_and_spread(expit(log_ratio), weight))


def clayton(rng: Rng, n: int) -> Labelled:
    """Clayton's copula, in either tail. Only its lower tail is dependent."""
    theta = log_uniform(rng, 0.25, 8)
    frailty = rng.gamma(1 / theta, size=n).clip(1e-300)
    uniforms = (1 + rng.exponential(size=(2, n)) / frailty) ** (-1 / theta)
    if rng.random() < 0.5:
        return from_copula(rng, 1 - uniforms, Dependence.INDEPENDENT)
    return from_copula(rng, uniforms, limit_class(rng.exponential(size=(2, 4000)), 1 / theta))


def logistic(rng: Rng, n: int) -> Labelled:
    """The logistic max-stable model, which runs from full through strong to weak."""
    r = rng.uniform(0.005, 0.997)
    # The share of its largest maxima whose ratio, at tail index 1, is beyond (0.85 / 0.15)².
    near_axes = 2 ** (1 - r) * (1 + (0.85 / 0.15) ** (2 / r)) ** (r - 1) if r > 0.2 else 0
    # At r = 0.19 the spread of its angles reaches the default tolerance.
    within = Dependence.FULL if r < 0.19 else Dependence.STRONG
    survival = -np.expm1(-logistic_exponentials(rng, n, r))
    return from_copula(rng, survival, Dependence.WEAK if near_axes > 0.01 else within)


def asymmetric_logistic(rng: Rng, n: int) -> Labelled:
    """The larger of a logistic pair and shocks of each series' own, in any proportions."""
    shared = rng.uniform(0.005, 0.985, (2, 1))
    together = logistic_exponentials(rng, n, rng.uniform(0.01, 0.99)) / shared
    exponentials = np.minimum(together, rng.exponential(size=(2, n)) / (1 - shared))
    return from_copula(rng, -np.expm1(-exponentials), Dependence.WEAK)


def two_regimes(rng: Rng, n: int) -> Labelled:
    """Rows from a Gaussian copula, mixed with rows from a logistic or another Gaussian one."""
    calm: Values = ndtr(correlated_normals(rng, n, rng.uniform(-0.3, 0.7)))
    if rng.random() < 0.7:
        tense = -np.expm1(-logistic_exponentials(rng, n, rng.uniform(0.02, 0.7)))
        dependence = Dependence.WEAK
    else:
        tense = ndtr(correlated_normals(rng, n, rng.uniform(0.2, 0.85)))
        dependence = Dependence.INDEPENDENT
    survival = np.where(rng.random(n) < rng.uniform(0.15, 0.9), tense, calm)
    return from_copula(rng, survival, dependence)
