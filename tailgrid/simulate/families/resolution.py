"""The resolution of independence: a pair whose χ fades too slowly to matter counts as dependent."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import ndtri

from tailgrid.simulate.families.parts import class_of_angles
from tailgrid.simulate.models import Values
from tailgrid.stats.codes import Dependence

LEVEL, LEAST_CHI = 1e-4, 0.3
"""A pair that still shares 30% of its extremes at one in ten thousand is dependent."""

_POINTS = 2**13
_WIDER = 2.2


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
    return class_of_angles(x / (x + y), weight[extreme])


@cache
def _wide_normals(count: int) -> tuple[Values, Values]:
    """Give evenly spread normals that are too wide, so that many reach `LEVEL`, and their weights.

    A weight is the ratio of the true density to the wide one, as in importance sampling.
    """
    from scipy.stats.qmc import Sobol

    normals = _WIDER * ndtri(Sobol(count, rng=0).random(_POINTS).T)
    weight = np.exp(-(normals**2).sum(axis=0) * (1 - _WIDER**-2) / 2) * _WIDER**count / _POINTS
    return normals, weight


def correlated(normals: Values, correlation: float | Values) -> Values:
    """Give the first two of some independent normals a correlation."""
    second = correlation * normals[0] + np.sqrt(1 - correlation**2) * normals[1]
    return np.stack([normals[0], second])


def student_from_normal(normals: Values, freedom: float) -> Values:
    """Give Student's t at the same quantiles, by Wallace's (1959) approximation."""
    scores = normals * (8 * freedom + 3) / (8 * freedom + 1)
    return np.asarray(np.sign(normals) * np.sqrt(freedom * np.expm1(scores**2 / freedom)))
