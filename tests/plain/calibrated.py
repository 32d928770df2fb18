"""The estimates of the calibrated method, as docs/methods.md states them, on whole series."""

import numpy as np
from scipy.stats import rankdata


def margin(values, k, kind):
    top = np.sort(values)[::-1][: k + 1]
    if kind == "rank":
        return np.sqrt((len(values) + 1) / rankdata(-values))
    power = 1 / (2 * np.log(top[:k] / top[k]).mean())
    return {"none": values, "scale": values / top[k], "power": (values / top[k]) ** power}[kind]


def head(values, depth):
    """Which values are above the one after the `depth` largest."""
    return values > np.sort(values)[::-1][depth]


def chi(x, y, k):
    return 2 * np.sum(head(x, k) & head(y, k)) / (head(x, k).sum() + head(y, k).sum())


def eta(x, y, k):
    depth = max(k, min(3 * k, len(x) // 2))
    scores = [np.log((head(v, depth).sum() + 0.5) / rankdata(-v)) for v in (x, y)]
    return np.minimum(*scores)[head(x, depth) & head(y, depth)].mean()


def estimates(x, y, k, kind="power"):
    u, v = margin(x, k, kind), margin(y, k, kind)
    radius = np.maximum(u, v)
    threshold = max(np.sort(radius)[-k], np.sort(u)[-k - 1], np.sort(v)[-k - 1])
    above = radius > threshold
    angle, excess = u[above] / (u + v)[above], np.log(radius[above] / threshold)

    def limit(terms):
        return 2 * np.average(terms, weights=excess) - np.mean(terms)

    centre = np.average(angle, weights=excess)
    centre += np.average(np.clip(angle - centre, -0.15, 0.15), weights=excess)
    return {
        "chi": chi(x, y, k),
        "eta": eta(x, y, k),
        "angle_mean": angle.mean(),
        "tail_index": k / excess.sum(),
        "angle_spread": np.sqrt(max(limit(np.minimum(abs(angle - centre), 0.15) ** 2), 0)),
        "edge_mass": np.clip(limit((angle < 0.15) | (angle > 0.85)), 0, 1),
    }
