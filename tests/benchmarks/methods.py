"""The three methods side by side, over the three classes that all of them can give."""

from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd

import tailgrid as tg
from tailgrid.simulate.mixtures import draw_from, random_family
from tailgrid.stats.wang_resnick import tolerances
from tests.benchmarks import designs, real_pairs
from tests.benchmarks.accuracy import SURE, gather
from tests.benchmarks.timing import best_times, classify_many, in_parallel
from tests.conftest import SHARED_DATA

AUTO, PRINTED = "wang-resnick-auto", "wang-resnick"
METHODS = (PRINTED, AUTO, "calibrated")
CODES = {"independent": 2, "weak": 2, "strong": 3, "full": 4}
SIZES = (250, 1000, 5000)
SETS = {"Blind": (designs.realistic, designs.BLIND), "Unseen": (designs.unseen, designs.UNSEEN)}
# Each of the automatic method's choices, with a smaller and a larger value.
CHOICES = {
    "k, as a multiple of ∛n": ("k", 5, [3, 8]),
    "k_m": ("k_m", 10, [6, 16]),
    "Tolerance of D* for the ray": ("RAY_TOLERANCE", tolerances.RAY_TOLERANCE, [0.035, 0.07]),
    "Tolerance of D* for the cone": ("CONE_TOLERANCE", tolerances.CONE_TOLERANCE, [0, 0.01]),
    "Tolerance of T": ("T_TOLERANCE", tolerances.T_TOLERANCE, [0.15, 0.6]),
}
T_ALONE = (0.1, 0.14, 0.2)


def in_three_classes(calls):
    """Count independent as weak. An undetermined pair stays wrong."""
    called = calls.dependence.replace(1, 2)
    if "prob_weak" in calls:
        as_weak = calls.prob_independent + calls.prob_weak
        calls = calls.assign(confidence=calls.confidence.where(called != 2, as_weak))
    truth = calls.truth.map(CODES)
    return calls.assign(called=called, truth=truth, right=called == truth)


def mean_over_classes(calls):
    return calls.right.groupby(calls.truth).mean().mean()


def if_confidence(measure):
    return lambda calls: measure(calls, calls.confidence >= SURE) if "confidence" in calls else None


MEASURES = {
    "right": mean_over_classes,
    "sure": if_confidence(lambda calls, sure: sure.mean()),
    "sure calls that are right": if_confidence(lambda calls, sure: calls.right[sure].mean()),
    "strong or full, but called surely weak": if_confidence(
        lambda calls, sure: (sure & (calls.called == 2))[calls.truth > 2].mean()
    ),
}


def side_by_side(calls):
    rows = []
    for (name, n), by_method in calls.items():
        for title, measure in MEASURES.items() if n == 1000 else [("right", mean_over_classes)]:
            shares = {f"`{method}`": measure(part) for method, part in by_method.items()}
            spelled = {
                key: "" if share is None else f"{share:.1%}" for key, share in shares.items()
            }
            rows.append({"": f"{name}, n = {n:,}: {title}"} | spelled)
    return rows


def examples():
    for number in (1, 2):
        row = {"": f"The paper's Example {number}, n = 30,000: strong"}
        for method in METHODS:
            calls = gather(designs.benchmark, [f"example-{number}"], [30_000], 200, method)
            row[f"`{method}`"] = f"{calls.right.mean():.1%}"
        yield row


def confusion(calls):
    names = {2: "weak", 3: "strong", 4: "full"}
    return [
        {"true class": "weak or independent" if truth == 2 else names[truth]}
        | {name: f"{(part.called == code).mean():.1%}" for code, name in names.items()}
        for truth, part in calls.groupby("truth")
    ]


def on_the_mixture(n, part):
    """The calls on 1,000 draws from the training mixture, for each value of each choice."""
    generators = [np.random.default_rng([n, part, i]) for i in range(1000)]
    pairs, truths = zip(*(draw_from(random_family(rng), rng, n) for rng in generators), strict=True)
    classify = partial(classify_many, pairs, tail="upper", method=AUTO)
    found = {None: classify()}
    for name, _, values in CHOICES.values():
        for value in values:
            if name.isupper():
                with patch.object(tolerances, name, value):
                    found[name, value] = classify()
            else:
                count = round(value * n ** (1 / 3)) if name == "k" else value
                found[name, value] = classify(**{name: count})
    # No mean distance reaches 1, which leaves the ray to T.
    for value in T_ALONE:
        with patch.multiple(tolerances, RAY_TOLERANCE=1, T_TOLERANCE=value):
            found["T alone", value] = classify()
    truth = [dependence.name.lower() for dependence in truths]
    return {key: in_three_classes(calls.assign(truth=truth)) for key, calls in found.items()}


def choices():
    parts = in_parallel(on_the_mixture, [(n, part) for n in (1000, 5000) for part in range(4)])

    def right(key):
        return (
            f"{mean_over_classes(pd.concat([part[key] for part in parts], ignore_index=True)):.1%}"
        )

    alone = [f"{value:g}: {right(('T alone', value))}" for value in T_ALONE]
    yield (
        "auto by T alone",
        [dict(zip(("smaller", "about the best", "larger"), alone, strict=True))],
    )
    rows = [
        {
            "choice": title,
            "smaller": f"{low:g}: {right((name, low))}",
            "as shipped": f"{value:g}: {right(None)}",
            "larger": f"{high:g}: {right((name, high))}",
        }
        for title, (name, value, (low, high)) in CHOICES.items()
    ]
    yield "auto choices", rows


def timing(n, n_series, *, gaps):
    """Some series against others, so that no method saves half of the work by symmetry."""
    data = tg.simulate.market(2 * n_series, n)
    if gaps:
        data = data.where(np.random.default_rng(0).random(data.shape) > 0.02)

    def job(method):
        tg.classify(data[:, ::2], data[:, 1::2], method=method).compute(scheduler="sync")

    printed, auto = best_times(partial(job, PRINTED), partial(job, AUTO), repeats=5)
    return {
        "rows": f"{n:,}" + ", each series with its own gaps" * gaps,
        f"`{PRINTED}`": f"{printed / n_series**2 * 1e6:.0f} µs",
        f"`{AUTO}`": f"{auto / n_series**2 * 1e6:.0f} µs",
        "ratio": f"{auto / printed:.1f}",
    }


def real_network(name):
    degrees = tg.degrees(real_pairs.edges_of(name)).compute()
    hubs = degrees.to_pandas().assign(total=degrees.sum("degree")).nlargest(50, "total")
    shares = (hubs["in"] / hubs.total).quantile([0.05, 0.95])
    row = {
        "network": name,
        "in / (in + out) of 45 of the top 50": "{:.2f} to {:.2f}".format(*shares),
    }
    for method in METHODS:
        found = tg.classify_pair(*degrees.T, method=method)
        confidence = (
            f" ({np.floor(100 * found.confidence.item()) / 100:.2f})"
            if "confidence" in found
            else ""
        )
        row[f"`{method}`"] = tg.Dependence(int(found.dependence)).name.lower() + confidence
    return row


def tables():
    calls = {
        (name, n): {
            method: in_three_classes(gather(design, families, [n], 200, method))
            for method in METHODS
        }
        for name, (design, families) in SETS.items()
        for n in SIZES
    }
    yield "three methods", [*side_by_side(calls), *examples()]
    yield "auto confusion", confusion(calls["Blind", 1000][AUTO])
    yield from choices()
    cases = [(880, 100, False), (4000, 100, False), (4000, 30, True), (30_000, 32, False)]
    yield "auto speed", [timing(n, n_series, gaps=gaps) for n, n_series, gaps in cases]
    if SHARED_DATA.is_dir():
        yield "three methods on networks", [real_network(name) for name in real_pairs.NETWORKS]
