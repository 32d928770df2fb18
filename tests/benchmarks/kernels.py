"""The cost of a pair on one thread: the paper's method against NumPy, ours against Riskfolio."""

import numpy as np

import tailgrid as tg
from tests.benchmarks.timing import best_times, classifying

N_BOOT = 2000
PLAIN_CELLS = 50
# Rows, m, k_m and series.
CASES = [(880, 200, 20, 256), (30_000, 500, 25, 100)]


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


def against_numpy(n, m, k_m, n_series):
    data, rng = tg.simulate.market(n_series, n), np.random.default_rng(0)
    values = np.abs(data.values.T).copy()
    plain, ours = best_times(
        lambda: [plain_cell(values[i], values[i + 1], m, k_m, rng) for i in range(PLAIN_CELLS)],
        classifying(data, "wang-resnick", scheduler="sync"),
    )
    plain, ours = plain / PLAIN_CELLS, ours / n_series**2
    return {
        "rows": f"{n:,}",
        "plain NumPy": f"{plain * 1e3:.1f} ms",
        "tailgrid": f"{ours * 1e3:.2f} ms",
        "times faster": f"{plain / ours:,.0f}",
    }


def against_riskfolio(ltdi_matrix, n, n_series=256):
    data, n_pairs = tg.simulate.market(n_series, n), n_series * (n_series + 1) // 2
    theirs, ours = best_times(
        lambda: ltdi_matrix(data.to_pandas()),
        classifying(data, "calibrated", scheduler="sync"),
        repeats=5,
    )
    return {
        "rows": f"{n:,}",
        "`ltdi_matrix`": f"{theirs / n_pairs * 1e6:.0f} µs",
        "tailgrid": f"{ours / n_pairs * 1e6:.0f} µs",
        "ratio": f"{ours / theirs:.1f}",
    }


def tables():
    yield "against numpy", [against_numpy(*case) for case in CASES]
    try:
        from riskfolio import ltdi_matrix
    except ImportError:
        print("against riskfolio: skipped; pip install riskfolio-lib\n")
    else:
        yield "against riskfolio", [against_riskfolio(ltdi_matrix, n) for n in (880, 4000)]
