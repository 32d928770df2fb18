"""How often a class in alternate years of the S&P 500 file repeats in the years between."""

import numpy as np
import pandas as pd

import tailgrid as tg
from tests.benchmarks.stocks import shuffled_by_column, sp500_returns
from tests.conftest import SHARED_DATA

CLASSES = ("independent", "weak", "strong", "full")
RECHECKED_OF_A_KIND = 4000


def alternate_years(returns):
    even = returns.time.dt.year % 2 == 0
    return returns[even], returns[~even]


def calls_of(returns):
    """One row a pair: its two series, its class for losses, and whether that is sure."""
    result = tg.classify(returns, tail="lower")[["dependence", "confidence"]].compute()
    i, j = np.triu_indices(returns.sizes["asset"], 1)
    names = np.array(["undetermined", *CLASSES])[result.dependence.values[i, j]]
    labels, sure = returns.asset.values, result.confidence.values[i, j] >= 0.9
    return pd.DataFrame({"x": labels[i], "y": labels[j], "dependence": names, "sure": sure})


def calls_both_ways(returns):
    """Each half's calls, beside the other half's and the share of those that have the class."""
    even, odd = map(calls_of, alternate_years(returns))
    both = [
        own.assign(
            half=half,
            other=other.dependence,
            other_sure=other.sure,
            by_chance=own.dependence.map(other.dependence.value_counts(normalize=True)).fillna(0),
        )
        for half, (own, other) in enumerate([(even, odd), (odd, even)])
    ]
    return pd.concat(both, ignore_index=True).assign(repeats=lambda c: c.dependence == c.other)


def rechecked_sample(calls, returns, most=RECHECKED_OF_A_KIND):
    """Recheck some calls of each kind within their own half. `weight` undoes the sampling."""
    halves, parts = alternate_years(returns), []
    for (half, *_), kind in calls.groupby(["half", "dependence", "sure"]):
        some = kind.sample(min(len(kind), most), random_state=0)
        holds = tg.recheck(halves[half], some[["x", "y"]], tail="lower").holds.to_numpy()
        parts.append(some.assign(holds=holds, weight=len(kind) / len(some)))
    return pd.concat(parts)


def share_that_repeats(calls):
    return np.average(calls.repeats, weights=calls.get("weight"))


def repeats_row(name, calls, sample):
    def spelled(part):
        if len(part) < 50:
            return f"{part.repeats.sum()} of {len(part)}" if len(part) else ""
        return f"{share_that_repeats(part):.0%}"

    kinds = {
        "all": calls,
        "unsure": calls[~calls.sure],
        "sure": calls[calls.sure],
        "does not hold": sample[~sample.holds],
        "holds": sample[sample.holds],
        "sure, and holds": sample[sample.holds & sample.sure],
    }
    row = {"class": name, "calls": f"{len(calls):,}", "by chance": f"{calls.by_chance.mean():.0%}"}
    return row | {kind: spelled(part) for kind, part in kinds.items()}


def false_safety(returns, calls):
    safe = (calls.dependence == "independent") & calls.sure
    is_dependent = calls.other.isin(CLASSES[1:])
    shuffled = pd.concat(map(calls_of, alternate_years(shuffled_by_column(returns))))
    return {
        "Surely independent in one half": safe.mean(),
        "That, and dependent in the other": (safe & is_dependent).mean(),
        "That, and surely dependent in the other": (safe & is_dependent & calls.other_sure).mean(),
        "Surely independent in a half, once each series is shuffled": (
            (shuffled.dependence == "independent") & shuffled.sure
        ).mean(),
    }


def tables():
    if not SHARED_DATA.is_dir():
        print("repeats: skipped, since the real data is absent")
        return
    returns = sp500_returns()
    full = returns.dropna("asset")
    calls = calls_both_ways(full)
    sample = rechecked_sample(calls, full)
    rows = [
        repeats_row(name, calls[calls.dependence == name], sample[sample.dependence == name])
        for name in CLASSES
    ]
    yield "repeats", [*rows, repeats_row("any", calls, sample)]

    columns = {
        f"the {full.sizes['asset']} with a full history": false_safety(full, calls),
        f"all {returns.sizes['asset']}": false_safety(returns, calls_both_ways(returns)),
    }
    shares = pd.DataFrame(columns).map(lambda share: f"{share:.{3 if share < 0.01 else 1}%}")
    yield "false safety", shares.reset_index(names="share of all pairs").to_dict("records")
