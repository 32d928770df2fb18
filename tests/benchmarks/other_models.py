"""Model families outside the benchmark, to see whether the accuracy carries over."""

import numpy as np
from scipy.special import ndtr

from tailgrid.simulate.models import (
    Model,
    _beta,
    _counts,
    _gaussian,
    _logistic,
    correlated_normals,
    pareto,
)


def polar(alpha, angles, noise=0.0):
    def draw(rng, n):
        angle = angles(rng, n)
        points = pareto(rng, alpha, n) * np.stack([angle, 1 - angle])
        return points + noise * rng.exponential(size=(2, n))

    return draw


def max_linear(loadings):
    weights = np.array(loadings)[:, :, None]
    return lambda rng, n: (weights * rng.exponential(size=(weights.shape[1], n)) ** -0.5).max(1)


def scaled_normals(correlation, freedom):
    def draw(rng, n):
        scale = np.sqrt(rng.chisquare(freedom, n) / freedom)
        return np.abs(correlated_normals(rng, n, correlation) / scale)

    return draw


def student_gains(rng, n):
    return np.maximum(correlated_normals(rng, n, 0.6) / np.sqrt(rng.chisquare(3, n) / 3), 0)


def survival_clayton(rng, n):
    return (1 + rng.exponential(size=(2, n)) / rng.gamma(1.0, size=n)) ** 0.4


def thinned(rng, n):
    total = np.floor(3 * pareto(rng, 1.8, n)).astype(int)
    return rng.binomial(total, [[0.7], [0.4]]).astype(float)


def signed_factors(rng, n):
    return np.abs(np.array([[1, 0.5, 0.8], [0.4, 1, 0.8]]) @ rng.standard_t(3, (3, n)))


def lighter_noise(rng, n):
    return pareto(rng, 1.5, n) * np.array([[1], [2]]) + pareto(rng, 4, (2, n))


def bounded_ratio(rng, n):
    return pareto(rng, 3, n) * rng.uniform(1, 2.5, (2, n))


def inverted_logistic(rng, n):
    return np.exp(_logistic(0.7)(rng, n) ** -2.0 / 2)


def frank(rng, n):
    u, w = rng.random((2, n))
    v = -np.log1p(w * np.expm1(-5) / (w + (1 - w) * np.exp(-5 * u))) / 5
    return np.stack([u, v]) ** -0.5


def one_at_a_time(rng, n):
    side = rng.random(n) < 0.5
    return pareto(rng, 1.5, n) * np.stack([side, ~side]) + pareto(rng, 4, n)


def sparse_counts(rng, n):
    return rng.poisson(0.5 * pareto(rng, 1.7, (2, n))).astype(float)


def opposed(rng, n):
    return ndtr(correlated_normals(rng, n, -0.5)) ** -0.4


OTHER_MODELS = {
    name: Model(name, dependence, description, draw)
    for name, dependence, description, draw in [
        (
            "noisy-ray",
            "full",
            "P(2.5) on a ray, exponential noise",
            polar(2.5, _beta(1, 1, 0.3, 0.3), 0.1),
        ),
        ("thinned", "full", "two binomial thinnings of one count", thinned),
        ("lighter-noise", "full", "P(1.5) factor, P(4) noise", lighter_noise),
        (
            "max-linear",
            "strong",
            "two Fréchet factors, loadings 1 and 0.4",
            max_linear([[1, 0.4], [0.4, 1]]),
        ),
        ("signed-factors", "strong", "three t factors, all loadings positive", signed_factors),
        ("bounded-ratio", "strong", "P(3) times two Uniform(1, 2.5)", bounded_ratio),
        (
            "noisy-cone",
            "strong",
            "P(1.5), angle Uniform(0.2, 0.6), noise",
            polar(1.5, _beta(1, 1, 0.2, 0.6), 0.2),
        ),
        (
            "marshall-olkin",
            "weak",
            "a shared and two own Fréchet shocks",
            max_linear([[1, 1, 0], [1, 0, 1]]),
        ),
        ("logistic-0.5", "weak", "logistic max-stable, dependence 0.5", _logistic(0.5)),
        ("student-0", "weak", "absolute bivariate t, correlation 0", scaled_normals(0, 3)),
        ("student-4", "weak", "absolute t with 4 degrees, correlation 0.7", scaled_normals(0.7, 4)),
        ("student-gains", "weak", "positive part of t, correlation 0.6", student_gains),
        ("survival-clayton", "weak", "survival Clayton copula, parameter 1", survival_clayton),
        ("skewed-counts", "weak", "counts(Beta(1, 2))", _counts(_beta(1, 2))),
        (
            "inverted-logistic",
            "independent",
            "inverted logistic, dependence 0.7",
            inverted_logistic,
        ),
        ("frank", "independent", "Frank copula, parameter 5", frank),
        ("one-at-a-time", "independent", "one P(1.5) shock at a time, shared P(4)", one_at_a_time),
        ("sparse-counts", "independent", "two Poisson(P(1.7) / 2)", sparse_counts),
        ("opposed", "independent", "Gaussian copula, correlation −0.5", opposed),
        ("gaussian-0.7", "independent", "Gaussian copula, correlation 0.7", _gaussian(0.7)),
    ]
}
