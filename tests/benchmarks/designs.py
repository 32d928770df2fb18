"""Sources of labelled pairs for the accuracy study. Each gives a pair (2, n) and its true class."""

import numpy as np
from scipy.special import ndtr

import tailgrid as tg
from tailgrid.simulate.models import correlated_normals, logistic_exponentials
from tests.benchmarks.other_models import OTHER_MODELS
from tests.benchmarks.realistic import blind, studied
from tests.benchmarks.realistic.parts import ar
from tests.benchmarks.unseen import UNSEEN


def unseen(name, rng, n):
    dependence, draw = UNSEEN[name]
    return draw(rng, n).astype(float), dependence


def by_name(families):
    return {
        draw.__name__: (dependence, draw)
        for dependence, draws in families.items()
        for draw in draws
    }


BLIND, STUDIED = by_name(blind.FAMILIES), by_name(studied.FAMILIES)


def realistic(name, rng, n):
    dependence, draw = (BLIND | STUDIED)[name]
    return draw(rng, n), dependence


def benchmark(name, rng, n):
    model = {**tg.simulate.MODELS, **OTHER_MODELS}[name]
    return model.sample(n, seed=rng).values.T, model.dependence


def nnadic(name, rng, n):
    """The test design of Wixson's nnadic: each parameter is uniform on (0, 1).

    Its labels are about the limit, with no resolution, so they judge `prob_fades`, not the class.
    """
    parameter = rng.uniform(0, 1)
    if name == "gaussian":
        return -1 / np.log(ndtr(correlated_normals(rng, n, parameter))), "independent"
    exponentials = logistic_exponentials(rng, n, parameter)
    if name == "inverted logistic":
        return -1 / np.log(-np.expm1(-exponentials)), "independent"
    if name == "logistic":
        return 1 / exponentials, "dependent"
    shared = rng.uniform(0, 1, (2, 1))
    own = (1 - shared) / rng.exponential(size=(2, n))
    return np.maximum(shared / exponentials, own), "dependent"


def attachment(name, rng, n):
    """Offsets from 0.1 to 8, and any share of edges between old nodes up to 0.9."""
    between = rng.uniform(0, 0.9)
    reciprocity = rng.uniform(0.1, 0.7) if name == "with reciprocity" else 0
    edges = tg.simulate.preferential_attachment(
        n,
        (1 - between) * rng.uniform(0.1, 0.9),
        reciprocity,
        p_between=between,
        offsets=tuple(rng.uniform(0.1, 8, 2)),
        seed=rng,
    )
    degrees = [np.bincount(edges[end], minlength=n) for end in ("target", "source")]
    return np.array(degrees, dtype=float), "full" if reciprocity else "weak"


NNADIC = ("logistic", "asymmetric logistic", "gaussian", "inverted logistic")
ATTACHMENT = ("without reciprocity", "with reciprocity")


def shared_volatility(name, rng, n):
    """A lognormal volatility times a normal factor plus each series' own t: independent."""
    size = np.exp(0.5 * ar(rng, n, 0.97))
    return np.abs(size * (rng.standard_normal(n) + rng.standard_t(3.5, (2, n)))), "independent"


def rain(name, rng, n):
    """Two gauges on a Gaussian copula of 0.3 to 0.8, each dry on half of the days."""
    wetness = 2 * ndtr(correlated_normals(rng, n, rng.uniform(0.3, 0.8))) - 1
    return 50 * ((1 - wetness.clip(0, 1 - 1e-12)) ** -0.15 - 1), "independent"


def gaussian(name, rng, n):
    """A Gaussian copula whose correlation is its name, with Pareto margins."""
    return ndtr(correlated_normals(rng, n, float(name))) ** -0.5, "independent"
