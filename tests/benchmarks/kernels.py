"""The cost of a pair on one thread, against plain NumPy and against Riskfolio-Lib."""

import numpy as np

import tailgrid as tg
from tests.benchmarks.timing import METHODS, best_times, classifying

N_BOOT = 2000
PLAIN_CELLS = 50
# Rows, m, k_m, series, and how many times faster than plain NumPy a cell should be.
CASES = [(880, 200, 20, 256, 100), (30_000, 500, 25, 100, 30)]


def plain_cell(x, y, m, k_m, rng, a=0.3, b=0.7):
    """The paper's bootstrap from two full arrays of indices. It skips the support solver."""
    radius, angle = tg.stats.polar(x, y)

    def top_of_resamples(radii):
        rows = rng.integers(0, len(x), (N_BOOT, m))
        rows = np.take_along_axis(rows, np.argpartition(radii[rows], -k_m)[:, -k_m:], axis=1)
        relative = radii[rows] / radii[rows[:, :1]]
        return relative, np.log(relative), angle[rows]

    relative, logs, theta = top_of_resamples(radius)
    distance = relative * np.maximum(np.maximum(theta / b - 1, 1 - theta / a), 0)
    d, t = ((1 + distance) * logs).mean(axis=1), (theta * logs).sum(axis=1) / theta.sum(axis=1)
    _, logs, theta = top_of_resamples(radius * ((angle >= a) & (angle <= b)))
    return d.mean(), t.var(), ((theta * logs).sum(axis=1) / theta.sum(axis=1)).var()


def cells(n_series, method):
    """How many cells a method has to compute."""
    return n_series * (n_series + 1) // 2 if method == "calibrated" else n_series**2


def against_numpy(n, m, k_m, n_series, target):
    data, rng = tg.simulate.market(n_series, n), np.random.default_rng(0)
    values = np.abs(data.values.T).copy()
    plain, *ours = best_times(
        lambda: [plain_cell(values[i], values[i + 1], m, k_m, rng) for i in range(PLAIN_CELLS)],
        *(classifying(data, method, scheduler="sync") for method in METHODS),
    )
    for method, seconds in zip(METHODS, ours, strict=True):
        theirs, cost = plain / PLAIN_CELLS, seconds / cells(n_series, method)
        yield {
            "method": method,
            "rows": f"{n:,}",
            "series": n_series,
            "plain NumPy": f"{theirs * 1e3:.1f} ms",
            "tailgrid": f"{cost * 1e6:,.0f} µs",
            "times faster": f"{theirs / cost:,.0f}",
            "target": target,
        }


def against_riskfolio(ltdi_matrix):
    data = tg.simulate.market(256, 880)
    theirs, ours = best_times(
        lambda: ltdi_matrix(data.to_pandas()),
        classifying(data, "calibrated", scheduler="sync"),
        repeats=5,
    )
    yield {
        "`ltdi_matrix`": f"{theirs / cells(256, 'calibrated') * 1e6:.0f} µs",
        "calibrated": f"{ours / cells(256, 'calibrated') * 1e6:.0f} µs",
        "times the cost": f"{ours / theirs:.1f}",
        "target": "at most 4",
    }


def tables():
    yield "against numpy", [row for case in CASES for row in against_numpy(*case)]
    try:
        from riskfolio import ltdi_matrix
    except ImportError:
        print("against riskfolio: skipped; pip install riskfolio-lib\n")
    else:
        yield "against riskfolio", list(against_riskfolio(ltdi_matrix))
