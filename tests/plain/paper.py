"""Sections 3 to 5 of Wang and Resnick, one point at a time."""

from itertools import combinations_with_replacement
from math import log, sqrt

import numpy as np


def largest(x, y, k):
    return sorted(zip(x, y, strict=True), key=lambda point: -(point[0] + point[1]))[:k]


def hill(x, y, k):
    top = largest(x, y, k)
    return sum(log((u + v) / sum(top[-1])) for u, v in top) / k


def distance(u, v, a, b, kind="printed"):
    """d* in the paper's Cartesian form, in which an end at 0 holds its axis; or by the angle."""
    if kind == "angle":
        return max(u - b * (u + v), a * (u + v) - u, 0)
    below = v - (1 / a - 1) * u if a > 0 else 0
    return max((1 / b - 1) * u - v, below, 0)


def d_statistic(x, y, k, a, b, kind="printed"):
    top = largest(x, y, k)
    threshold = sum(top[-1])
    return (
        sum((1 + distance(u, v, a, b, kind) / threshold) * log((u + v) / threshold) for u, v in top)
        / k
    )


def t_statistic(x, y, k):
    top = largest(x, y, k)
    weights = [u / (u + v) for u, v in top]
    logs = [log((u + v) / sum(top[-1])) for u, v in top]
    return np.dot(weights, logs) / sum(weights) if sum(weights) else 1.0


def t_tilde_statistic(x, y, k, a, b):
    inside = [(u, v) for u, v in zip(x, y, strict=True) if u + v > 0 and a <= u / (u + v) <= b]
    return t_statistic(*zip(*inside, strict=True), k) if len(inside) >= k else np.nan


def objective(x, y, k, penalty, a, b, kind="printed"):
    return b - a + penalty * sqrt(k) * abs(d_statistic(x, y, k, a, b, kind) - hill(x, y, k))


def support_by_angle(x, y, k, penalty):
    """The objective is linear between the angles of the extremes, so try every two of those."""
    angles = sorted(u / (u + v) for u, v in largest(x, y, k))
    cones = combinations_with_replacement(angles, 2)
    return min(cones, key=lambda cone: objective(x, y, k, penalty, *cone, "angle"))


def bootstrap(x, y, k, m, k_m, a, b, n_boot, rng, kind="printed", replace=True):
    """D*, T and T̃ of full resamples, and the four test values made from them."""
    d, t, t_tilde = [], [], []
    for _ in range(n_boot):
        first, second = (rng.choice(len(x), m, replace=replace) for _ in range(2))
        u, v = x[first].tolist(), y[first].tolist()
        d.append(d_statistic(u, v, k_m, a, b, kind))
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
