"""The accuracy study: default options, on samples of known class."""

from itertools import product
from zlib import crc32

import numpy as np
import pandas as pd

import tailgrid as tg
from tailgrid.simulate import MODELS
from tests.benchmarks import designs
from tests.benchmarks.other_models import OTHER_MODELS
from tests.benchmarks.pages import DOCS
from tests.benchmarks.timing import classify_many, in_parallel
from tests.benchmarks.unseen import UNSEEN

CLASSES = ("independent", "weak", "strong", "full")
SURE = 0.9
# The method was developed on other streams than this one.
STREAM = 2027
# The true classes in which each test's null hypothesis holds.
NULLS = {"p_independent": ["independent"], "p_full": ["full"], "p_weak": ["strong", "full"]}


def try_family(design, name, n, samples, method):
    generators = [
        np.random.default_rng([STREAM, crc32(name.encode()), n, i]) for i in range(samples)
    ]
    found = []
    for some in np.array_split(generators, min(-(-n * samples // 500_000), samples)):
        pairs, truths = zip(*(design(name, rng, n) for rng in some), strict=True)
        found.append(classify_many(pairs, tail="upper", method=method).assign(truth=truths))
    return pd.concat(found).assign(family=name, n=n)


def is_right(calls, variable):
    called = calls[variable].map(lambda code: tg.Dependence(code).name.lower())
    dependent = (calls.truth == "dependent") & (calls[variable] > tg.Dependence.INDEPENDENT)
    return (called == calls.truth) | dependent


def gather(design, names, sizes, samples, method="calibrated", scheduler="processes"):
    """One row a sample. An undetermined pair counts as wrong."""
    cases = [(design, name, n, samples, method) for n, name in product(sizes, names)]
    calls = pd.concat(in_parallel(try_family, cases, scheduler), ignore_index=True)
    return calls.assign(right=is_right(calls, "dependence"))


def by_class(calls, variable="dependence"):
    return is_right(calls, variable).groupby(calls.truth).mean()


def sure(calls):
    return calls[calls.confidence >= SURE]


def falsely_safe(calls):
    return (calls[calls.truth == "weak"].prob_independent >= SURE).mean()


def surely_weak(calls):
    return ((calls.dependence == tg.Dependence.WEAK) & (calls.confidence >= SURE)).mean()


def fades_right(calls):
    return ((calls.prob_fades > 0.5) == (calls.truth == "independent")).mean()


def across_sizes(calls, measure):
    return {f"n = {n:,}": f"{measure(part):.1%}" for n, part in calls.groupby("n")}


def rows(calls, measures):
    return [{"": name, **across_sizes(calls, measure)} for name, measure in measures.items()]


RIGHT = {
    "Right, mean over the classes": lambda calls: by_class(calls).mean(),
    "Right, worst class": lambda calls: by_class(calls).min(),
}
BY_TESTS = {"The three tests alone": lambda calls: by_class(calls, "dependence_by_tests").mean()}
SURE_AND_WRONG = "Calls that are sure and wrong"
SURENESS = {
    "Calls that are sure": lambda calls: len(sure(calls)) / len(calls),
    "Sure calls that are right": lambda calls: sure(calls).right.mean(),
    "Mean confidence of all calls": lambda calls: calls.confidence.mean(),
    SURE_AND_WRONG: lambda calls: (~sure(calls).right).sum() / len(calls),
    "Weak pairs called surely independent": falsely_safe,
}


def confusion(calls):
    return [
        {"true class": truth}
        | {name: f"{(part.dependence == code).mean():.1%}" for code, name in enumerate(CLASSES, 1)}
        for truth in CLASSES
        for part in [calls[calls.truth == truth]]
    ]


def false_rejections(calls, test):
    """The share of samples in which a test rejects, for each family in which its null holds."""
    true_null = calls[calls.truth.isin(NULLS[test])]
    return (true_null[test] < 0.05).groupby(true_null.family).mean()


def draw_calibration(calls, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(4.6, 4.2), layout="constrained")
    axes.plot([0.4, 1], [0.4, 1], color="0.6", linewidth=1, label="as claimed")
    for n, part in calls[calls.n <= 5000].groupby("n"):
        bands = part.groupby(pd.cut(part.confidence, [0.25, 0.6, 0.7, 0.8, 0.9, 0.97, 1]))
        means = bands[["confidence", "right"]].mean()
        errors = 1.96 * np.sqrt(means.right * (1 - means.right) / bands.size())
        axes.errorbar(*means.T.to_numpy(), errors, marker="o", markersize=4, label=f"{n:,} rows")
    axes.set(xlabel="Confidence", ylabel="Share of calls that are right")
    axes.set_title("The blind families")
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=110)
    plt.close(figure)


def benchmark_models():
    sizes = (1000, 5000, 30_000)
    calls = gather(designs.benchmark, MODELS, sizes, 200)
    million = gather(designs.benchmark, MODELS, [1_000_000], 10)
    others = gather(designs.benchmark, OTHER_MODELS, sizes, 100)
    worst = {
        f"Most false rejections by `{test}`": lambda part, test=test: false_rejections(
            part, test
        ).max()
        for test in NULLS
    }
    found = rows(pd.concat([calls, million]), RIGHT | BY_TESTS) + rows(calls, worst)
    found += rows(others, {"Right, on 20 further models": lambda part: by_class(part).mean()})
    return [dict.fromkeys(found[0], "") | row for row in found]


def tables():
    unseen = gather(designs.unseen, UNSEEN, (250, 1000, 5000, 30_000), 200)
    yield "unseen", rows(unseen, RIGHT | {SURE_AND_WRONG: SURENESS[SURE_AND_WRONG]} | BY_TESTS)

    blind, studied = (
        gather(designs.realistic, names, (250, 1000, 5000), 200)
        for names in (designs.BLIND, designs.STUDIED)
    )
    draw_calibration(blind, DOCS / "images" / "calibration.png")
    yield "blind confusion", confusion(blind[blind.n == 1000])
    of_studied = {"Right, on the 24 that guided the mixture": RIGHT["Right, mean over the classes"]}
    yield "realistic", rows(blind, RIGHT | SURENESS) + rows(studied, of_studied)

    calls = gather(designs.nnadic, designs.NNADIC, (1000, 10_000), 1500)
    yield "nnadic", rows(calls, {"Right, by `prob_fades`": fades_right})

    market = gather(designs.shared_volatility, ["market"], [4040], 1000)
    rain = gather(designs.rain, ["rain"], [1000], 1000)
    hard = {
        "Shared lognormal volatility, n = 4,040": market,
        "Rain, dry on half the days, n = 1,000": rain,
    }
    yield (
        "hard independent",
        [
            {
                "": name,
                "right": f"{part.right.mean():.1%}",
                "surely weak": f"{surely_weak(part):.1%}",
            }
            for name, part in hard.items()
        ],
    )

    calls = gather(designs.attachment, designs.ATTACHMENT, [10_000], 500)
    yield "attachment", rows(calls, RIGHT | {SURE_AND_WRONG: SURENESS[SURE_AND_WRONG]})
    yield "benchmark models", benchmark_models()
