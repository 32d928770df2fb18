"""The cost of a pair on one thread, against plain NumPy and against Riskfolio-Lib."""

import numpy as np

import tailgrid as tg
from tests.benchmarks.timing import best_time

N_BOOT = 2000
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


def seconds_a_cell(data, method):
    """The whole of `classify`, for each cell that the method has to compute."""
    n = data.sizes["asset"]
    cells = n * (n + 1) // 2 if method == "calibrated" else n * n
    return best_time(lambda: tg.classify(data, method=method).compute(scheduler="sync")) / cells


def against_numpy():
    rows = []
    for n, m, k_m, n_series, target in CASES:
        data, rng = tg.simulate.market(n_series, n), np.random.default_rng(0)
        values = np.abs(data.values.T).copy()

        def twenty_cells(values=values, m=m, k_m=k_m, rng=rng):
            return [plain_cell(values[i], values[i + 1], m, k_m, rng) for i in range(20)]

        plain = best_time(twenty_cells) / 20
        for method in ("wang-resnick", "calibrated"):
            ours = seconds_a_cell(data, method)
            rows.append(
                {
                    "method": method,
                    "rows": f"{n:,}",
                    "series": n_series,
                    "plain NumPy": f"{plain * 1e3:.1f} ms",
                    "tailgrid": f"{ours * 1e6:,.0f} µs",
                    "times faster": f"{plain / ours:.0f}",
                    "target": target,
                }
            )
    return rows


def against_riskfolio(ltdi_matrix):
    data = tg.simulate.market(256, 880)
    theirs = best_time(lambda: ltdi_matrix(data.to_pandas())) / (256 * 257 // 2)
    ours = seconds_a_cell(data, "calibrated")
    return [
        {
            "`ltdi_matrix`": f"{theirs * 1e6:.0f} µs",
            "calibrated": f"{ours * 1e6:.0f} µs",
            "times the cost": f"{ours / theirs:.1f}",
            "target": "at most 4",
        }
    ]


def tables():
    yield "against numpy", against_numpy()
    try:
        from riskfolio import ltdi_matrix
    except ImportError:
        print("against riskfolio: skipped; pip install riskfolio-lib\n")
    else:
        yield "against riskfolio", against_riskfolio(ltdi_matrix)
