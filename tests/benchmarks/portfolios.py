"""Do the chosen diversifiers diversify later, and what is left once the market is removed?"""

import warnings

import numpy as np

import tailgrid as tg
from tailgrid.screen.subsets import cheapest
from tests.benchmarks.stocks import sp500_returns
from tests.conftest import SHARED_DATA

SIZE, CHOOSE_ON, MEASURE_ON, SHARE = 20, 1000, 500, 0.025
RANDOM_BOOKS = 200
MOST_ZEROS = 0.1
"""A stale price flatters every measure, so such stocks are open to none of the rules."""


def shortfall(simple):
    """The mean loss of each column on its worst days."""
    return -np.sort(simple, axis=0)[: int(np.ceil(SHARE * len(simple)))].mean(axis=0)


def measured(later, members):
    """An equal-weighted book's shortfall over its members' mean, and the shortfall itself."""
    simple = np.expm1(later[:, members])
    book = shortfall(simple.mean(axis=1))
    return book / shortfall(simple).mean(), book


def one_period(returns, rng):
    earlier = returns[:CHOOSE_ON]
    usable = returns.notnull().all("time") & ((earlier == 0).mean("time") <= MOST_ZEROS)
    earlier, later = earlier[:, usable], returns[CHOOSE_ON:, usable].values
    by_chi = tg.diversifiers(tg.classify(earlier, tail="lower"), size=SIZE)
    n = later.shape[1]
    # The same search, so that only the measure of dependence differs.
    by_correlation = cheapest(np.corrcoef(earlier.values.T) - np.eye(n), np.zeros(n), SIZE)
    at_random = [measured(later, rng.choice(n, SIZE, replace=False)) for _ in range(RANDOM_BOOKS)]
    return [
        measured(later, earlier.get_index("asset").get_indexer(by_chi)),
        measured(later, by_correlation),
        np.mean(at_random, axis=0),
    ]


def walk_forward(returns):
    span, rng = CHOOSE_ON + MEASURE_ON, np.random.default_rng(0)
    starts = range(returns.sizes["time"] - span, -1, -MEASURE_ON)[::-1]
    # (period, rule, measure). No two periods are measured on the same day.
    found = np.array([one_period(returns[start : start + span], rng) for start in starts])
    rules = ("least χ", "least correlation", "at random")
    for rule, of_rule in zip(rules, found.swapaxes(0, 1), strict=True):
        ratio, loss = of_rule.T
        yield {
            "chosen by": rule,
            f"ratio, mean of {len(starts)} periods": f"{ratio.mean():.3f}",
            "range": f"{ratio.min():.2f} to {ratio.max():.2f}",
            "the book's shortfall": f"{loss.mean():.2%}",
        }


def beyond_the_market(returns):
    returns = tg.add_groups(
        returns, SHARED_DATA / "prices/sp500_constituents.csv", "GICS Sector", name="sector"
    )
    for name, data in [("returns", returns), ("market removed", tg.remove_factors(returns))]:
        pairs = tg.to_frame(tg.classify(data, tail="lower"))
        yield {
            "mean χ of": name,
            "within a sub-industry": f"{pairs.query('group_x == group_y').chi.mean():.2f}",
            "across sectors": f"{pairs.query('sector_x != sector_y').chi.mean():.2f}",
        }


def tables():
    if not SHARED_DATA.is_dir():
        print("portfolios: skipped, since the real data is absent")
        return
    warnings.simplefilter("ignore", tg.TailgridWarning)
    returns = sp500_returns()
    yield "walk-forward", list(walk_forward(returns))
    yield "beyond-the-market", list(beyond_the_market(returns))
