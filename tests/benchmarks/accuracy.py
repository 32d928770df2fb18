"""The accuracy study: both methods, with default options, on samples of known class."""

from itertools import product
from zlib import crc32

import dask.bag
import numpy as np
import pandas as pd

import tailgrid as tg
from tailgrid.simulate import MODELS
from tests.benchmarks.other_models import OTHER_MODELS

SIZES = (1_000, 5_000, 30_000)
SAMPLES = 200
METHODS = ("calibrated", "wang-resnick")
CLASSES = ("independent", "weak", "strong", "full")
# The cut-offs were chosen on other streams than this one.
STREAM = 2027
# The true classes in which each test's null hypothesis holds.
NULLS = {"p_independent": ["independent"], "p_full": ["full"], "p_weak": ["strong", "full"]}
GARCH = {"separate volatilities": "independent", "one volatility": "weak"}


def generator(name, n, sample):
    return np.random.default_rng([STREAM, crc32(name.encode()), n, sample])


def record(values, method="calibrated"):
    found = {name: v.item() for name, v in tg.classify_pair(*values.T, method=method).items()}
    return found | {"method": method, "called": tg.Dependence(found["dependence"]).name.lower()}


def try_model(name, n, samples, methods):
    model, records = {**MODELS, **OTHER_MODELS}[name], []
    for sample in range(samples):
        values = model.sample(n, seed=generator(name, n, sample)).values
        records += [record(values, method) for method in methods]
    return pd.DataFrame(records).assign(model=name, truth=model.dependence, n=n)


def try_garch(name, n, samples):
    records = []
    for sample in range(samples):
        shared, seed = GARCH[name] == "weak", generator(name, n, sample)
        returns = tg.simulate.garch_pair(n, shared_volatility=shared, seed=seed)
        records.append(record(returns.values) | {"returns": "raw", "truth": GARCH[name]})
        calm = tg.devolatilize(returns).values
        records.append(record(calm) | {"returns": "devolatilized", "truth": "independent"})
    return pd.DataFrame(records).assign(model=name, n=n)


def gather(job, cases, *arguments, scheduler="processes"):
    cases = list(cases)
    bag = dask.bag.from_sequence([(*case, *arguments) for case in cases], npartitions=len(cases))
    calls = pd.concat(bag.starmap(job).compute(scheduler=scheduler, chunksize=1), ignore_index=True)
    return calls.assign(right=calls.called == calls.truth)


def by_class(calls):
    return calls.groupby("truth").right.mean()


def percent(share):
    return "" if np.isnan(share) else f"{share:.1%}"


def across_sizes(calls, measure):
    return {f"n = {n:,}": measure(part) for n, part in calls.groupby("n")}


def headline(calls, methods=METHODS):
    measures = {
        "mean over the four classes": lambda part: percent(by_class(part).mean()),
        "worst class": lambda part: percent(by_class(part).min()),
    }
    return [
        {"method": method, "accuracy": name, **across_sizes(calls[calls.method == method], measure)}
        for method in methods
        for name, measure in measures.items()
    ]


def confusion(calls):
    return [
        {"n": f"{n:,}", "true class": truth}
        | {name: percent((part[part.truth == truth].called == name).mean()) for name in CLASSES}
        for n, part in calls.groupby("n")
        for truth in CLASSES
    ]


def calibration(calls):
    def measure(part, low, high):
        inside = part[part.confidence.between(low, high, inclusive="left")]
        return f"{percent(inside.right.mean())} right; {percent(len(inside) / len(part))} of calls"

    bands = {"0.9 or more": (0.9, 2), "0.7 to 0.9": (0.7, 0.9), "below 0.7": (0, 0.7)}
    return [
        {"confidence": name, **across_sizes(calls, lambda part, band=band: measure(part, *band))}
        for name, band in bands.items()
    ]


def false_rejections(calls, test):
    """The share of samples in which a test rejects, for each model in which its null holds."""
    true_null = calls[calls.truth.isin(NULLS[test])]
    return (true_null[test] < 0.05).groupby(true_null.model).mean()


def sizes(calls):
    def worst(part, test):
        rates = false_rejections(part, test)
        return percent(rates.max()) + (f" ({rates.idxmax()})" if rates.max() else "")

    return [
        {"test": f"`{test}`", **across_sizes(calls, lambda part, test=test: worst(part, test))}
        for test in NULLS
    ]


def by_model(calls, models):
    return [
        {"model": name, "class": model.dependence, "definition": model.description}
        | across_sizes(calls[calls.model == name], lambda part: percent(part.right.mean()))
        for name, model in models.items()
    ]


def serial(calls):
    def measure(part):
        flagged = (part.cautions & int(tg.Caution.CLUSTERED_EXTREMES) > 0).mean()
        return f"{percent(part.right.mean())} right; {percent(flagged)} flagged"

    return [
        {"model": model, "returns": returns, "class": truth, **across_sizes(part, measure)}
        for (model, returns, truth), part in calls.groupby(
            ["model", "returns", "truth"], sort=False
        )
    ]


def tables():
    calls = gather(try_model, product(MODELS, SIZES), SAMPLES, METHODS)
    ours = calls[calls.method == "calibrated"]
    yield "accuracy", headline(calls)
    for method in METHODS:
        yield f"confusion {method}", confusion(calls[calls.method == method])
    yield "confidence", calibration(ours)
    yield "false rejections", sizes(ours)
    yield "by model", by_model(ours, MODELS)
    others = gather(try_model, product(OTHER_MODELS, SIZES), SAMPLES, METHODS[:1])
    yield "other accuracy", headline(others, METHODS[:1])
    yield "other models", by_model(others, OTHER_MODELS)
    yield "garch", serial(gather(try_garch, product(GARCH, SIZES), SAMPLES))
