"""Hide the early history of real stocks: how far does a shortfall then stray from the true one?"""

import warnings

import numpy as np
import pandas as pd

import tailgrid as tg
from tailgrid.portfolio.book import Book, shortfall_of
from tests.benchmarks.stocks import sp500_returns
from tests.conftest import SHARED_DATA

KEPT, BOOKS, SIZE = 1000, 1000, 20


def spread(errors):
    low, middle, high = np.percentile(errors, [5, 50, 95])
    return f"{middle:+.0%} ({low:+.0%} to {high:+.0%})"


def by_correlation(returns):
    """Each stock alone, following its closest series before its last rows."""
    simple, found = np.expm1(returns), []
    for name, correlations in simple[-KEPT:].corr().items():
        young = returns.assign(**{name: returns[name][-KEPT:]})
        closest = correlations.drop(name).idxmax()
        book = Book(young[[name, closest]], {name: 1}, proxies={name: closest})
        found.append(
            {
                "correlation": correlations[closest],
                "error": book.shortfall / shortfall_of(simple[name].to_numpy()) - 1,
                "is_chosen": bool(Book(young, {name: 1}).proxies),
            }
        )
    found = pd.DataFrame(found)
    bands = pd.cut(
        found.correlation,
        [0, 0.6, 0.8, 0.9, 1],
        labels=["under 0.6", "0.6 to 0.8", "0.8 to 0.9", "over 0.9"],
    )
    for band, stocks in found.groupby(bands, observed=True):
        yield {
            "correlation with the closest series": band,
            "stocks": str(len(stocks)),
            "given a proxy by default": str(stocks.is_chosen.sum()),
            "error if it follows that series": spread(stocks.error),
        }


def by_weight(returns):
    """Random books, in which one holding begins at a random row and has no proxy."""
    simple, rng = np.expm1(returns.to_numpy()), np.random.default_rng(0)
    for weight in (0.05, 0.15, 0.3):
        without_rows, without_holding = [], []
        for _ in range(BOOKS):
            gains = simple[:, rng.choice(simple.shape[1], SIZE, replace=False)]
            gains = gains * np.r_[weight, np.full(SIZE - 1, (1 - weight) / (SIZE - 1))]
            start, truth = rng.integers(KEPT, len(gains) - 250), shortfall_of(gains.sum(axis=1))
            without_rows.append(shortfall_of(gains[start:].sum(axis=1)) / truth - 1)
            gains[:start, 0] = 0
            without_holding.append(shortfall_of(gains.sum(axis=1)) / truth - 1)
        yield {
            "weight of the young holding": f"{weight:.0%}",
            "error if it is left out of the early days": spread(without_holding),
            "error if those days are left out": spread(without_rows),
        }


def tables():
    if not SHARED_DATA.is_dir():
        print("proxies: skipped, since the real data is absent")
        return
    warnings.simplefilter("ignore", tg.TailgridWarning)
    returns = sp500_returns().to_pandas().dropna(axis=1)
    yield "proxies", list(by_correlation(returns))
    yield "no-proxy", list(by_weight(returns))
