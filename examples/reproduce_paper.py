"""Rerun the examples of Wang and Resnick (arXiv 2312.16332), and print ours beside theirs.

The stock prices ship with skfolio: pip install "tailgrid[examples]".
"""

import numpy as np
from skfolio.datasets import load_sp500_dataset

import tailgrid as tg

REPEATS = 100
PENALTIES = (1, 2, 4, 8, 16)
TESTS = ("cone_reject_rate", "full_variance_ratio", "full_reject_rate", "weak_variance_ratio")

# What the paper prints. None stands for a value that it does not give.
SIMULATIONS = {
    "example-1": {
        "H": 0.473,
        "supports": [(0.25, 0.75)] * 5,
        "tests": (0.045, 1.336, None, 1.077),
        "class": "strong",
    },
    "example-2": {
        "H": None,
        "supports": [(0.251, b) for b in (0.554, 0.596, 0.597, 0.654, 0.670)],
        "tests": (0.0465, 0.939, 0.059, 1.035),
        "class": "strong",
    },
}
STOCKS = {
    ("CVX", "XOM"): {
        "H": 0.342,
        "mean angle": 0.482,
        "support": (0.336, 0.853),
        "tests": (0.021, 0.861, 0.0335, 1.072),
        "class": "full",
    },
    ("CVX", "AAPL"): {
        "H": 0.294,
        "mean angle": None,
        "support": (0.182, 0.928),
        "tests": (0.035, None, None, 0.814),
        "class": "weak",
    },
}


def scatter(values):
    return f"{np.mean(values):.3f} ± {np.std(values, ddof=1):.3f}"


def bootstrap_rows(results, paper):
    rows = [
        (f"`{name}`", printed, scatter([result[name] for result in results]))
        for name, printed in zip(TESTS, paper["tests"], strict=True)
    ]
    names = [tg.Dependence(int(result.dependence)).name.lower() for result in results]
    shares = [f"{name} {names.count(name) / len(names):.0%}" for name in sorted(set(names))]
    return [*rows, ("class", paper["class"], ", ".join(shares))]


def simulation_rows(model, paper, repeats):
    """The paper's own sample is not available, so ours are a mean over fresh samples."""
    samples = [tg.simulate.sample(model, 30_000, seed=seed).values.T for seed in range(repeats)]
    radius, angle = tg.stats.polar(*np.stack(samples, axis=1))
    rows = [("H", paper["H"], scatter(tg.stats.hill(radius, 100)))]
    for penalty, printed in zip(PENALTIES, paper["supports"], strict=True):
        a, b = tg.stats.estimate_support(radius, angle, 100, penalty)
        rows.append((f"[â, b̂], λ = {penalty}", list(printed), f"[{scatter(a)}, {scatter(b)}]"))
    options = {"method": "wang-resnick", "k": 100, "m": 500, "k_m": 25, "support": (0.25, 0.75)}
    results = [tg.classify_pair(x, y, seed=seed, **options) for seed, (x, y) in enumerate(samples)]
    return rows + bootstrap_rows(results, paper)


def stock_rows(x, y, paper, repeats):
    options = {"method": "wang-resnick", "k": 100, "m": 200, "k_m": 20}
    ours = tg.classify_pair(x, y, **options)
    fixed = [
        tg.classify_pair(x, y, support=paper["support"], seed=seed, **options)
        for seed in range(repeats)
    ]

    def objective(result):
        width = result.support_upper - result.support_lower
        return f"{width + 4 * np.sqrt(100) * abs(result.d_statistic - 1 / result.tail_index):.3f}"

    default = tg.classify_pair(x, y)
    default_class = tg.Dependence(int(default.dependence)).name.lower()
    return [
        ("H", paper["H"], f"{1 / ours.tail_index:.3f}"),
        ("mean angle", paper["mean angle"], f"{ours.angle_mean:.3f}"),
        ("b̂", paper["support"][1], f"{ours.support_upper:.3f}"),
        ("â", paper["support"][0], f"{ours.support_lower:.3f}"),
        ("objective at that interval", objective(fixed[0]), objective(ours)),
        *bootstrap_rows(fixed, paper),
        ("class, calibrated method", None, f"{default_class}, confidence {default.confidence:.2f}"),
    ]


def show(title, rows):
    print(f"### {title}\n\n| | paper | tailgrid |\n|---|---|---|")
    for name, printed, ours in rows:
        print(f"| {name} | {'' if printed is None else printed} | {ours} |")
    print()


def main(repeats=REPEATS):
    for model, paper in SIMULATIONS.items():
        show(model.replace("-", " ").capitalize(), simulation_rows(model, paper, repeats))
    prices = load_sp500_dataset().loc["2016-01-04":"2022-12-30", ["CVX", "XOM", "AAPL"]]
    returns = tg.log_returns(prices, step=2)
    for (x, y), paper in STOCKS.items():
        title = f"{x} and {y}, n = {len(returns)}"
        show(title, stock_rows(returns[x], returns[y], paper, repeats))


if __name__ == "__main__":
    main()
