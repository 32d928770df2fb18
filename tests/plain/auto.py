"""The automatic method as docs/methods.md describes it, one resample at a time."""

from math import log, sqrt

import numpy as np

from tests.plain import paper


def power_margins(values, k):
    top = np.sort(values)[::-1][: k + 1]
    return (values / top[k]) ** (0.5 / np.log(top[:k] / top[k]).mean())


def mean_distance(x, y, k, a, b):
    """D* − H, over the value that it would have if every angle were at a distance of 1."""
    radii = [u + v for u, v in paper.largest(x, y, k)]
    most = sum(r / radii[-1] * log(r / radii[-1]) for r in radii) / k
    return (paper.d_statistic(x, y, k, a, b, "angle") - paper.hill(x, y, k)) / most


def statistics(x, y, k_m, cone, ray):
    """The three statistics of one resample."""
    h = paper.hill(x, y, k_m)
    t_distance = max(abs(paper.t_statistic(*order, k_m) - h) for order in [(x, y), (y, x)])
    return {
        "cone_distance": mean_distance(x, y, k_m, *cone),
        "ray_distance": mean_distance(x, y, k_m, ray, ray),
        "t_distance": t_distance * sqrt(k_m) / h,
    }


def rates(x, y, k, k_m, resamples, cone=(0.15, 0.85)):
    """The three rates over some resamples, each a list of rows, and the statistics behind them."""
    ray = np.mean([u / (u + v) for u, v in paper.largest(x, y, k)])
    each = [statistics(x[r].tolist(), y[r].tolist(), k_m, cone, ray) for r in resamples]
    values = {name: np.array([found[name] for found in each]) for name in each[0]}
    shares = {
        "cone_reject_rate": np.mean(values["cone_distance"] > 0.002),
        "ray_reject_rate": np.mean(values["ray_distance"] > 0.05),
        "full_reject_rate": np.mean(values["t_distance"] >= 0.3),
    }
    return shares, values
