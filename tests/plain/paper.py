"""Sections 3 to 5 of Wang and Resnick, one point at a time."""

from math import log, sqrt

import numpy as np


def largest(x, y, k):
    return sorted(zip(x, y, strict=True), key=lambda point: -(point[0] + point[1]))[:k]


def hill(x, y, k):
    top = largest(x, y, k)
    return sum(log((u + v) / sum(top[-1])) for u, v in top) / k


def distance(u, v, a, b):
    """d* in the paper's Cartesian form. An end at 0 holds its axis."""
    below = v - (1 / a - 1) * u if a > 0 else 0
    return max((1 / b - 1) * u - v, below, 0)


def d_statistic(x, y, k, a, b):
    top = largest(x, y, k)
    threshold = sum(top[-1])
    terms = [(1 + distance(u, v, a, b) / threshold) * log((u + v) / threshold) for u, v in top]
    return sum(terms) / k


def t_statistic(x, y, k):
    top = largest(x, y, k)
    weights = [u / (u + v) for u, v in top]
    logs = [log((u + v) / sum(top[-1])) for u, v in top]
    return np.dot(weights, logs) / sum(weights) if sum(weights) else 1.0


def t_tilde_statistic(x, y, k, a, b):
    inside = [(u, v) for u, v in zip(x, y, strict=True) if u + v > 0 and a <= u / (u + v) <= b]
    return t_statistic(*zip(*inside, strict=True), k) if len(inside) >= k else np.nan


def objective(x, y, k, penalty, a, b):
    return b - a + penalty * sqrt(k) * abs(d_statistic(x, y, k, a, b) - hill(x, y, k))


def bootstrap(x, y, k, m, k_m, a, b, n_boot, rng):
    """D*, T and T̃ of full resamples, and the four test values made from them."""
    d, t, t_tilde = [], [], []
    for _ in range(n_boot):
        first, second = rng.integers(0, len(x), (2, m))
        u, v = x[first].tolist(), y[first].tolist()
        d.append(d_statistic(u, v, k_m, a, b))
        t.append(t_statistic(u, v, k_m))
        t_tilde.append(t_tilde_statistic(x[second].tolist(), y[second].tolist(), k_m, a, b))
    d, t, t_tilde = np.array(d), np.array(t), np.array(t_tilde)
    t_tilde, h = t_tilde[~np.isnan(t_tilde)], hill(x, y, k)
    band = 1.96 * h / sqrt(k_m)
    tests = {
        "cone_reject_rate": np.mean(abs(d - h) > band),
        "full_variance_ratio": k_m * t.var(ddof=1) / h**2,
        "full_reject_rate": np.mean(abs(t - h) > band),
        "weak_variance_ratio": t.var(ddof=1) / t_tilde.var(ddof=1),
    }
    return {"d_statistic": d, "t_statistic": t, "t_tilde_statistic": t_tilde}, tests
