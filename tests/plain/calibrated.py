"""The estimates of the calibrated method, as docs/methods.md states them, on whole series."""

import numpy as np
from scipy.optimize import brentq
from scipy.stats import rankdata


def tail_fit(values, k):
    """The scale and γ. Tied values are cells of a Pareto law, fitted by a general optimiser."""
    top = np.sort(values)[::-1][: k + 1]
    if len(set(top[-3:])) == 3:
        return top[k], np.log(top[:k] / top[k]).mean()
    above = top[top > top[k]]
    half = (above.min() - top[k]) / 2
    start = top[k] + half

    def score(gamma):
        ends = np.log(np.array([above - half, above + half]) / start)
        low, high = np.exp(-ends / gamma)
        return np.sum((ends[0] * low - ends[1] * high) / (low - high))

    gamma = brentq(score, 0.05, 5, xtol=1e-12)
    return start * (above.size / k) ** gamma, gamma


def margin(values, k, kind):
    if kind == "rank":
        return np.sqrt((len(values) + 1) / rankdata(-values))
    scale, gamma = tail_fit(values, k)
    kinds = {"none": values, "scale": values / scale, "power": (values / scale) ** (0.5 / gamma)}
    return kinds[kind]


def largest(values, depth):
    """Which values are above the one after the `depth` largest."""
    return values > np.sort(values)[::-1][depth]


def chi(x, y, k):
    return 2 * np.sum(largest(x, k) & largest(y, k)) / (largest(x, k).sum() + largest(y, k).sum())


def eta(x, y, k):
    depth = max(k, min(3 * k, len(x) // 2))
    scores = [np.log((largest(v, depth).sum() + 0.5) / rankdata(-v)) for v in (x, y)]
    return np.minimum(*scores)[largest(x, depth) & largest(y, depth)].mean()


def extremes(x, y, k, kind):
    """The points above the threshold, after the margins, and their log excesses."""
    u, v = margin(x, k, kind), margin(y, k, kind)
    radius = np.maximum(u, v)
    threshold = max(np.sort(radius)[-k], np.sort(u)[-k - 1], np.sort(v)[-k - 1])
    above = radius > threshold
    return u[above], v[above], np.log(radius[above] / threshold)


def cone(x, y, k, penalty):
    u, v, excess = extremes(x, y, k, "power")
    size = np.log(u * v) / 2
    weight = np.clip(size - np.sort(size)[(size.size - 1) // 2], 0, 3 * excess.mean())
    share = 0.06 / penalty
    return np.quantile(u / (u + v), [share, 1 - share], weights=weight, method="inverted_cdf")


def core(x, y, k, kind="power"):
    """The two ends, and the number of extremes near an axis. The threshold's point counts."""
    u, v = margin(x, k, kind), margin(y, k, kind)
    radius = np.maximum(u, v)
    kept = (radius >= np.sort(radius)[-k]) & (radius > max(np.sort(u)[-k - 1], np.sort(v)[-k - 1]))
    angle = np.sort(u[kept] / (u + v)[kept])
    left_out = int(0.025 * angle.size)
    return angle[left_out], angle[-1 - left_out], np.sum(abs(angle - 0.5) > 0.35 + 1e-9)


def estimates(x, y, k, kind="power"):
    u, v, excess = extremes(x, y, k, kind)
    angle = u / (u + v)

    def limit(terms):
        return 2 * np.average(terms, weights=excess) - np.mean(terms)

    centre = np.average(angle, weights=excess)
    centre += np.average(np.clip(angle - centre, -0.15, 0.15), weights=excess)
    return {
        "chi": chi(x, y, k),
        "eta": eta(x, y, k),
        "tail_index_x": 1 / tail_fit(x, k)[1],
        "angle_mean": angle.mean(),
        "tail_index": k / excess.sum(),
        "angle_spread": np.sqrt(max(limit(np.minimum(abs(angle - centre), 0.15) ** 2), 0)),
        "edge_mass": np.clip(limit((angle < 0.15) | (angle > 0.85)), 0, 1),
        **dict(zip(("core_lower", "core_upper", "n_near_axes"), core(x, y, k, kind), strict=True)),
    }


def moving_block_errors(x, y, k, block, n_resamples, rng):
    """Künsch's bootstrap: join random runs of `block` rows, and estimate all again, margins too."""
    found = []
    for _ in range(n_resamples):
        starts = rng.integers(0, len(x) - block + 1, len(x) // block)
        rows = (starts[:, None] + np.arange(block)).ravel()
        # A row that is drawn twice is not a tie in the data.
        jitter = 1 + 1e-9 * rng.random((2, rows.size))
        found.append(estimates(x[rows] * jitter[0], y[rows] * jitter[1], k))
    return {name: np.std([one[name] for one in found]) for name in found[0]}
