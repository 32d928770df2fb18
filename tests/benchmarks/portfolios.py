"""Walking forward: how good is the forecast of χ, and do the chosen diversifiers lose less?"""

import warnings

import numpy as np
import pandas as pd
from scipy.stats import rankdata

import tailgrid as tg
from tailgrid.portfolio.diversify import cheapest_subset
from tests.benchmarks.stocks import sp500_returns
from tests.conftest import SHARED_DATA

SIZE, CHOOSE_ON, MEASURE_ON, SHARE = 20, 1000, 500, 0.025
RANDOM_BOOKS = 200
MOST_ZEROS = 0.1
"""A stale or pegged price flatters every measure, so such series are open to none of the rules."""


def periods(returns):
    """Each period's earlier and later rows. No two periods are measured on the same day."""
    span = CHOOSE_ON + MEASURE_ON
    for start in range(returns.sizes["time"] - span, -1, -MEASURE_ON)[::-1]:
        rows = returns[start : start + span]
        usable = rows.notnull().all("time") & ((rows[:CHOOSE_ON] == 0).mean("time") <= MOST_ZEROS)
        yield rows[:CHOOSE_ON, usable], rows[CHOOSE_ON:, usable].values


def forecast_scores(earlier, later, share):
    """Each forecast's error, correlation and level against the χ that came."""
    pairs, k = np.triu_indices(later.shape[1], 1), round(share * len(later))
    worst = (rankdata(later, "ordinal", axis=0) <= k).astype(float)
    came = (worst.T @ worst / k)[pairs]
    forecast = tg.forecast_chi(earlier, share).compute()
    guesses = {
        "counted χ": forecast.chi_counted.values[pairs],
        "Gaussian": forecast.chi_gaussian.values[pairs],
        "forecast": forecast.chi.values[pairs],
        "rank correlation": np.corrcoef(rankdata(earlier.values, axis=0).T)[pairs],
    }
    for name, guess in guesses.items():
        yield {
            "by": name,
            "share": share,
            "error": np.sqrt(np.mean((guess - came) ** 2)),
            "order": np.corrcoef(rankdata(guess), rankdata(came))[0, 1],
            "mean": guess.mean(),
            "came": came.mean(),
        }


def forecasts(name, returns):
    scores = pd.DataFrame(
        score
        for earlier, later in periods(returns)
        for share in (0.05, 0.02, 0.01)
        for score in forecast_scores(earlier, later, share)
    )
    for share, found in scores.groupby("share", sort=False):
        means = found.groupby("by", sort=False).mean()
        error, level = means.error[:3], (means["mean"] / means.came)[:3]
        yield {
            "data": f"{name}, {len(found) // len(means)} periods",
            "worst": f"{share:.0%}",
            "error: count / Gaussian / forecast": " / ".join(f"{value:.3f}" for value in error),
            "below the count's": f"{1 - error['forecast'] / error['counted χ']:.1%}",
            "level": " / ".join(f"{value:.2f}" for value in level),
            "order": " / ".join(f"{value:.3f}" for value in means.order[:3]),
            "order by rank correlation": f"{means.order['rank correlation']:.3f}",
        }


def next_shortfall(later, members):
    """An equal-weighted book's mean loss on its worst days."""
    book = np.expm1(later[:, members]).mean(axis=1)
    return -np.sort(book)[: int(np.ceil(SHARE * len(book)))].mean()


def one_period(earlier, later, rng):
    result, forecast = tg.classify(earlier, tail="lower"), tg.forecast_chi(earlier)
    chosen = {
        "least χ": tg.diversifiers(result, size=SIZE),
        "least χ, with `returns=`": tg.diversifiers(result, size=SIZE, returns=earlier),
        "least forecast χ, with `returns=`": tg.diversifiers(forecast, size=SIZE, returns=earlier),
        "all pairs independent, without `size`": tg.diversifiers(result),
    }
    books = {rule: earlier.get_index("asset").get_indexer(names) for rule, names in chosen.items()}
    # The same search, so that only the measure of risk differs.
    covariance = np.cov(100 * np.expm1(earlier.values).T)
    variance = covariance.diagonal()
    books["least variance"] = cheapest_subset(covariance - np.diag(variance), variance / 2, SIZE)
    at_random = [rng.choice(later.shape[1], SIZE, replace=False) for _ in range(RANDOM_BOOKS)]
    found = {rule: next_shortfall(later, members) for rule, members in books.items()}
    return found | {"at random": np.mean([next_shortfall(later, book) for book in at_random])}


def walk_forward(returns):
    rng = np.random.default_rng(0)
    found = pd.DataFrame(one_period(earlier, later, rng) for earlier, later in periods(returns))
    for rule, losses in found.items():
        yield {
            "chosen by": rule,
            f"next shortfall, mean of {len(found)} periods": f"{losses.mean():.2%}",
            "against least χ": f"{losses.mean() / found['least χ'].mean() - 1:+.1%}",
            "periods below least χ": str((losses < found["least χ"]).sum()),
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
    rates = tg.log_returns(tg.read_table(SHARED_DATA / "prices/formats/ecb_eurofxref-hist.csv"))
    yield "forecast", [*forecasts("S&P 500", returns), *forecasts("ECB rates", rates)]
    yield "walk-forward", list(walk_forward(returns))
    yield "beyond-the-market", list(beyond_the_market(returns))
