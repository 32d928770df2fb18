"""Rerun the examples of Wang and Resnick (arXiv 2312.16332), and print ours beside theirs.

Each table has the paper's figures, those of the procedure as it is printed, and those of a variant
that comes closer to the paper.

The stock prices ship with skfolio: pip install "tailgrid[examples]".
"""

import numpy as np
from skfolio.datasets import load_sp500_dataset

import tailgrid as tg

REPEATS = 100
PENALTIES = (1, 2, 4, 8, 16)
TESTS = ("cone_reject_rate", "full_variance_ratio", "full_reject_rate", "weak_variance_ratio")
PROCEDURES = {
    "as printed": {"distance": "printed", "replace": True},
    "variant": {"distance": "angle", "replace": False},
}

# What the paper reports. A figure that it does not give is left out.
SIMULATIONS = {
    "example-1": {
        "H": 0.473,
        **{f"[â, b̂], λ = {penalty}": "[0.25, 0.75]" for penalty in PENALTIES},
        "`cone_reject_rate`": 0.045,
        "`full_variance_ratio`": 1.336,
        "`weak_variance_ratio`": 1.077,
        "class": "strong",
    },
    "example-2": {
        **{
            f"[â, b̂], λ = {penalty}": f"[0.251, {b:.3f}]"
            for penalty, b in zip(PENALTIES, (0.554, 0.596, 0.597, 0.654, 0.670), strict=True)
        },
        "`cone_reject_rate`": 0.0465,
        "`full_variance_ratio`": 0.939,
        "`full_reject_rate`": 0.059,
        "`weak_variance_ratio`": 1.035,
        "class": "strong",
    },
}
STOCKS = {
    ("CVX", "XOM"): {
        "H": 0.342,
        "mean angle": 0.482,
        "â": 0.336,
        "b̂": 0.853,
        "[â, b̂], λ = 8": "[0.336, 0.853]",
        "`cone_reject_rate`": 0.021,
        "`full_variance_ratio`": 0.861,
        "`full_reject_rate`": 0.0335,
        "`weak_variance_ratio`": 1.072,
        "class": "full",
    },
    ("CVX", "AAPL"): {
        "H": 0.294,
        "â": 0.182,
        "b̂": 0.928,
        "[â, b̂], λ = 8": "too wide",
        "`cone_reject_rate`": 0.035,
        "`weak_variance_ratio`": 0.814,
        "class": "weak",
    },
}


def scatter(values):
    return f"{np.mean(values):.3f} ± {np.std(values, ddof=1):.3f}"


def bootstrap_column(results):
    column = {f"`{name}`": scatter([result[name] for result in results]) for name in TESTS}
    names = [tg.Dependence(int(result.dependence)).name.lower() for result in results]
    shares = [f"{name} {names.count(name) / len(names):.0%}" for name in sorted(set(names))]
    return column | {"class": ", ".join(shares)}


def simulation_column(samples, procedure):
    """The paper's own sample is not available, so ours are a mean over fresh samples."""
    radius, angle = tg.stats.polar(*np.stack(samples, axis=1))
    column = {"H": scatter(tg.stats.hill(radius, 100))}
    for penalty in PENALTIES:
        a, b = tg.stats.estimate_support(
            radius, angle, 100, penalty, distance=procedure["distance"]
        )
        column[f"[â, b̂], λ = {penalty}"] = f"[{scatter(a)}, {scatter(b)}]"
    options = {"method": "wang-resnick", "k": 100, "m": 500, "k_m": 25, "support": (0.25, 0.75)}
    return column | bootstrap_column(
        [
            tg.classify_pair(*xy, seed=seed, **options, **procedure)
            for seed, xy in enumerate(samples)
        ]
    )


def stock_column(x, y, paper, procedure, repeats):
    """The tests use the paper's interval, so that they can be compared whatever ours is."""
    options = {"method": "wang-resnick", "k": 100, "m": 200, "k_m": 20, **procedure}
    both = tg.classify_pair(x, y, penalty=[4, 8], **options)
    ours, wider = both.sel(penalty=4), both.sel(penalty=8)
    support = paper["â"], paper["b̂"]
    return {
        "H": f"{1 / ours.tail_index:.3f}",
        "mean angle": f"{ours.angle_mean:.3f}",
        "â": f"{ours.support_lower:.3f}",
        "b̂": f"{ours.support_upper:.3f}",
        "[â, b̂], λ = 8": f"[{wider.support_lower:.3f}, {wider.support_upper:.3f}]",
    } | bootstrap_column(
        [tg.classify_pair(x, y, support=support, seed=seed, **options) for seed in range(repeats)]
    )


def show(title, paper, columns):
    print(f"### {title}\n\n| | paper | {' | '.join(PROCEDURES)} |\n|---|---|---|---|")
    for name in columns[0]:
        print(f"| {name} | {paper.get(name, '')} | {' | '.join(c[name] for c in columns)} |")
    print()


def main(repeats=REPEATS):
    prices = load_sp500_dataset().loc["2016-01-04":"2022-12-30", ["CVX", "XOM", "AAPL"]]
    returns = tg.log_returns(prices, step=2)
    for (x, y), paper in STOCKS.items():
        columns = [
            stock_column(returns[x], returns[y], paper, procedure, repeats)
            for procedure in PROCEDURES.values()
        ]
        show(f"{x} and {y}, n = {len(returns)}", paper, columns)
    for model, paper in SIMULATIONS.items():
        samples = [tg.simulate.sample(model, 30_000, seed=seed).values.T for seed in range(repeats)]
        columns = [simulation_column(samples, procedure) for procedure in PROCEDURES.values()]
        show(model.replace("-", " ").capitalize(), paper, columns)


if __name__ == "__main__":
    main()
