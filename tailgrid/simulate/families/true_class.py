"""Find the true class of a simulated pair, by the tolerances of the default method.

A dependent pair takes the class of its limit measure (`limit_class`). A pair whose χ tends to zero
is independent, unless it does so too slowly to matter (`class_at_resolution`).
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import ndtri

from tailgrid.simulate.models import Rng, Values, correlated_normals
from tailgrid.stats.codes import Dependence

LIMIT_POINTS = 1500
"""How many directions stand for a limit measure that has no simple form."""
EDGE_LOG_RATIO = float(np.log(0.85 / 0.15))
"""Beyond this log ratio, at tail index 2, a point is near an axis by the default `edge_width`."""
LEVEL, LEAST_CHI = 1e-4, 0.3
"""A pair that still shares 30% of its extremes at one in ten thousand is dependent."""

_WIDE_POINTS = 2**13
_WIDER = 2.2
"""The standard deviation of the normals that stand for a model at that level."""


class BorderlineError(Exception):
    """A draw lies so near a tolerance that either class would describe it. It is drawn again."""


def limit_class(directions: Values, alpha: float) -> Dependence:
    """Give the class of R · W by the default tolerances, where R has the tail index `alpha`.

    `directions` (2, m) holds equally likely values of W ≥ 0.
    """
    # 1. Give both series tail index 2 and one scale, as the default margins do.
    mass = directions**alpha
    mass /= mass.mean(axis=1, keepdims=True)
    mass = mass[:, mass.max(axis=0) > 0]
    # 2. Among the largest max(x, y), a direction occurs in proportion to its larger mass.
    weight, angle = mass.max(axis=0), np.sqrt(mass[0]) / np.sqrt(mass).sum(axis=0)
    edge_mass, spread = edge_mass_and_spread(angle, weight)
    if 0.003 < edge_mass < 0.035 or (edge_mass <= 0.003 and 0.038 < spread < 0.064):
        raise BorderlineError
    return class_by_tolerances(edge_mass, spread)


def edge_mass_and_spread(angle: Values, weight: Values) -> tuple[float, float]:
    """Give the share of some weighted angles that is near the axes, and their capped spread."""
    distance = np.abs(angle - np.average(angle, weights=weight)).clip(max=0.15)
    edge_mass = np.average(np.abs(angle - 0.5) > 0.35, weights=weight)
    return float(edge_mass), float(np.sqrt(np.average(distance**2, weights=weight)))


def class_by_tolerances(edge_mass: float, spread: float) -> Dependence:
    """Give the class of a dependent pair by the default tolerances."""
    if edge_mass > 0.01:
        return Dependence.WEAK
    return Dependence.STRONG if spread > 0.05 else Dependence.FULL


def elliptical_class(rng: Rng, correlation: float, alpha: float) -> Dependence:
    """Give the class of correlated normals times one heavy-tailed scale."""
    if correlation < 0.85:
        return Dependence.WEAK
    return limit_class(np.abs(correlated_normals(rng, LIMIT_POINTS, correlation)), alpha)


def class_at_resolution(model: Callable[[Values], Values], n_normals: int) -> Dependence:
    """Give the class of a pair that is independent in the limit.

    `model` turns independent standard normals (`n_normals`, point) into the pair (2, point).
    """
    normals, weight = _wide_normals(n_normals)
    survival = np.empty((2, weight.size))
    for values, chance in zip(model(normals), survival, strict=True):
        order = np.argsort(-values)
        chance[order] = weight[order].cumsum() - weight[order] / 2
    if weight[survival.max(axis=0) < LEVEL].sum() < LEAST_CHI * LEVEL:
        return Dependence.INDEPENDENT
    # The angles of the extremes at that level, with both series at tail index 2.
    extreme = survival.min(axis=0) < LEVEL
    x, y = survival[:, extreme] ** -0.5
    return class_by_tolerances(*edge_mass_and_spread(x / (x + y), weight[extreme]))


@cache
def _wide_normals(count: int) -> tuple[Values, Values]:
    """Give evenly spread normals that are too wide, so that many reach `LEVEL`, and their weights.

    A weight is the ratio of the true density to the wide one, as in importance sampling.
    """
    from scipy.stats.qmc import Sobol

    normals = _WIDER * ndtri(Sobol(count, rng=0).random(_WIDE_POINTS).T)
    weight = np.exp(-(normals**2).sum(axis=0) * (1 - _WIDER**-2) / 2) * _WIDER**count / _WIDE_POINTS
    return normals, weight
