"""Bivariate models whose class is known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import ndtr

from tailgrid._errors import TailgridError
from tailgrid.simulate.attachment import preferential_attachment

Rng = np.random.Generator
Values = NDArray[np.float64]
Draw = Callable[[Rng, int], Values]
"""Gives n angles, or a pair as an array of shape (2, n)."""


@dataclass(frozen=True)
class Model:
    """A non-negative pair of known class.

    Attributes
    ----------
    name : str
        Its key in `MODELS`.
    dependence : str
        Its true class: "independent", "weak", "strong" or "full".
    description : str
        How it is drawn.
    """

    name: str
    dependence: str
    description: str
    _draw: Draw = field(repr=False)

    def sample(self, n: int, *, seed: int | Rng = 0) -> xr.DataArray:
        """Draw `n` points, as a DataArray (observation, series) with the series "x" and "y"."""
        return xr.DataArray(
            self._draw(np.random.default_rng(seed), n).T,
            dims=("observation", "series"),
            coords={"series": ["x", "y"]},
            attrs={"model": self.name, "dependence": self.dependence},
        )


def sample(model: str, n: int, *, seed: int | Rng = 0) -> xr.DataArray:
    """Draw from one of the benchmark models.

    Parameters
    ----------
    model : str
        A key of `MODELS`.
    n : int
        The number of points.
    seed : int or numpy.random.Generator
        Same seed, same sample.

    Returns
    -------
    xarray.DataArray
        Dimensions (observation, series). The attribute ``dependence`` is the true class.
    """
    if model not in MODELS:
        raise TailgridError(f"there is no model {model!r}; choose one of {', '.join(MODELS)}")
    return MODELS[model].sample(n, seed=seed)


def pareto(rng: Rng, alpha: float, size: int | tuple[int, ...]) -> Values:
    """Draw from the Pareto law on [1, ∞)."""
    return 1 + rng.pareto(alpha, size)


def _beta(p: float, q: float, lower: float = 0.0, upper: float = 1.0) -> Draw:
    return lambda rng, n: lower + (upper - lower) * rng.beta(p, q, n)


def _ray(angle: float) -> Draw:
    return lambda _, n: np.full(n, angle)


def _mix(angles: Draw, a: float, b: float) -> Draw:
    """Half of the radii are Pareto(2) at `angles`, and half Pareto(4) at angles outside [a, b]."""

    def draw(rng: Rng, n: int) -> Values:
        outside = rng.uniform(0, 1 - (b - a), n)
        outside += (b - a) * (outside > a)
        heavy = rng.random(n) < 0.5
        radius = np.where(heavy, pareto(rng, 2, n), pareto(rng, 4, n))
        angle = np.where(heavy, angles(rng, n), outside)
        return np.stack([radius * angle, radius * (1 - angle)])

    return draw


def _counts(angles: Draw) -> Draw:
    """Poisson counts with the rates 6 R θ and 6 R (1 − θ), where R is Pareto(1.5)."""

    def draw(rng: Rng, n: int) -> Values:
        angle = angles(rng, n)
        return rng.poisson(6 * pareto(rng, 1.5, n) * np.stack([angle, 1 - angle])).astype(float)

    return draw


def _bent(model: Draw) -> Draw:
    """Give y other units and another tail index, which leaves the class as it is."""

    def draw(rng: Rng, n: int) -> Values:
        x, y = model(rng, n)
        return np.stack([x, 50 * y**0.6])

    return draw


def _one_factor(noise: float) -> Draw:
    return lambda rng, n: np.abs(
        np.outer([1, 1.5], rng.standard_t(3, n)) + noise * rng.standard_normal((2, n))
    )


def _two_factors(rng: Rng, n: int) -> Values:
    factors = pareto(rng, 2.5, (2, n))
    return np.abs(factors + 0.3 * factors[::-1] + 0.1 * rng.standard_normal((2, n)))


def _shared_and_own(rng: Rng, n: int) -> Values:
    return np.abs(rng.standard_t(3, n) + 0.8 * rng.standard_t(3, (2, n)))


def correlated_normals(rng: Rng, n: int, correlation: float | Values) -> Values:
    """Draw a pair (2, n) of standard normals."""
    first, second = rng.standard_normal((2, n))
    return np.stack([first, correlation * first + np.sqrt(1 - correlation**2) * second])


def _student(correlation: float) -> Draw:
    return lambda rng, n: np.abs(
        correlated_normals(rng, n, correlation) / np.sqrt(rng.chisquare(3, n) / 3)
    )


def _gaussian(correlation: float) -> Draw:
    return lambda rng, n: ndtr(correlated_normals(rng, n, correlation)) ** -0.5


def logistic_exponentials(rng: Rng, n: int, dependence: float) -> Values:
    """Draw a pair (2, n) of exponentials whose small values follow the logistic model."""
    # Shi's representation: a uniform split of a radius that is Gamma(1) or Gamma(2).
    split = rng.random(n)
    radius = rng.gamma(1 + (rng.random(n) < dependence))
    return np.asarray(radius * np.stack([split, 1 - split]) ** dependence)


def _logistic(dependence: float) -> Draw:
    return lambda rng, n: logistic_exponentials(rng, n, dependence) ** -0.5


def _clayton(rng: Rng, n: int) -> Values:
    log_uniform = -0.5 * np.log1p(rng.exponential(size=(2, n)) / rng.gamma(0.5, size=n))
    return (-np.expm1(log_uniform)) ** (-1 / 3)


def _attachment(p_new_source: float, reciprocity: float) -> Draw:
    def draw(rng: Rng, n: int) -> Values:
        edges = preferential_attachment(n, p_new_source, reciprocity, seed=rng)
        degrees = [np.bincount(edges[end], minlength=n) for end in ("target", "source")]
        # Old nodes are the large ones; shuffling keeps that from looking like serial dependence.
        return rng.permutation(np.array(degrees, dtype=float), axis=1)

    return draw


_EXAMPLE_1 = _mix(_beta(0.05, 0.1, 0.25, 0.75), 0.25, 0.75)
_EXAMPLE_2 = _mix(_beta(1, 2, 0.25, 0.75), 0.25, 0.75)
_UNIFORM_MIX = _mix(_beta(1, 1), 0.25, 0.75)

_BY_CLASS: dict[str, list[tuple[str, str, Draw]]] = {
    "full": [
        ("ray-mix", "mix(0.4, 0.4, 0.4)", _mix(_ray(0.4), 0.4, 0.4)),
        ("factor-0.3", "abs(Z + 0.3 e1, 1.5 Z + 0.3 e2), Z = t", _one_factor(0.3)),
        ("factor-0.7", "abs(Z + 0.7 e1, 1.5 Z + 0.7 e2), Z = t", _one_factor(0.7)),
        ("ray-counts", "counts(0.35)", _counts(_ray(0.35))),
        ("attachment-reciprocal", "PA(0.2, 0.5)", _attachment(0.2, 0.5)),
        ("factor-bent", "bent(factor-0.3)", _bent(_one_factor(0.3))),
    ],
    "strong": [
        ("example-1", "mix(0.25 + 0.5 Beta(0.05, 0.1), 0.25, 0.75)", _EXAMPLE_1),
        ("example-2", "mix(0.25 + 0.5 Beta(1, 2), 0.25, 0.75)", _EXAMPLE_2),
        (
            "two-factors",
            "abs(Z1 + 0.3 Z2 + 0.1 e1, 0.3 Z1 + Z2 + 0.1 e2), Z = P(2.5)",
            _two_factors,
        ),
        ("cone-counts", "counts(Uniform(0.3, 0.7))", _counts(_beta(1, 1, 0.3, 0.7))),
        ("example-1-bent", "bent(example-1)", _bent(_EXAMPLE_1)),
    ],
    "weak": [
        ("uniform-mix", "mix(Uniform(0, 1), 0.25, 0.75)", _UNIFORM_MIX),
        ("student-0.5", "absolute bivariate t, correlation 0.5", _student(0.5)),
        ("student-0.8", "absolute bivariate t, correlation 0.8", _student(0.8)),
        ("logistic", "logistic max-stable, dependence 0.7, Fréchet(2) margins", _logistic(0.7)),
        ("shared-and-own", "abs(t0 + 0.8 t1, t0 + 0.8 t2)", _shared_and_own),
        ("beta-counts", "counts(Beta(0.7, 0.7))", _counts(_beta(0.7, 0.7))),
        ("attachment", "PA(0.15, 0)", _attachment(0.15, 0.0)),
        ("uniform-mix-bent", "bent(uniform-mix)", _bent(_UNIFORM_MIX)),
    ],
    "independent": [
        ("two-paretos", "two P(2)", lambda rng, n: pareto(rng, 2, (2, n))),
        ("two-students", "two abs(t)", lambda rng, n: np.abs(rng.standard_t(3, (2, n)))),
        ("gaussian-0.3", "Gaussian copula, correlation 0.3, P(2) margins", _gaussian(0.3)),
        ("gaussian-0.5", "Gaussian copula, correlation 0.5, P(2) margins", _gaussian(0.5)),
        ("clayton", "Clayton copula, parameter 2, P(3) margins", _clayton),
    ],
}

MODELS: Mapping[str, Model] = MappingProxyType(
    {
        name: Model(name, dependence, description, draw)
        for dependence, models in _BY_CLASS.items()
        for name, description, draw in models
    }
)
"""The 24 benchmark models, by name."""
