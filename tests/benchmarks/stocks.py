"""What must hold on real returns, whose true classes nobody knows: the S&P 500 file."""

import numpy as np

import tailgrid as tg
from tests.conftest import SHARED_DATA


def sp500_returns():
    returns = tg.log_returns(tg.read_table(SHARED_DATA / "prices/sp500_adjclose_2010_2026.csv.gz"))
    groups = SHARED_DATA / "prices/sp500_constituents.csv"
    return tg.add_groups(returns, groups, "GICS Sub-Industry")


def shuffled_by_column(returns):
    return returns.copy(data=np.random.default_rng(0).permuted(returns.values, axis=0))


def checks(returns, **options):
    def classes(data, **more):
        return tg.classify(data, **options, **more).dependence.values

    result = tg.classify(returns, **options).compute()
    found, pairs = result.dependence.values, np.triu_indices(returns.sizes["asset"], 1)
    # The upper triangle of the reversed columns holds every pair the other way round.
    swapped = classes(returns[:, ::-1])[::-1, ::-1].T
    alike = (result.group_x == result.group_y).values[pairs]
    dependent = found[pairs] > tg.Dependence.INDEPENDENT
    shuffled = classes(shuffled_by_column(returns))[pairs]
    return result, {
        "classes changed by swapping x and y": np.mean((found != swapped)[pairs]),
        "classes changed by another seed": np.mean((found != classes(returns, seed=1))[pairs]),
        "independent after shuffling each column": np.mean(shuffled == tg.Dependence.INDEPENDENT),
        "dependent, within a sub-industry": dependent[alike].mean(),
        "dependent, of all pairs": dependent.mean(),
    }


def tables():
    if not SHARED_DATA.is_dir():
        print("stocks: skipped, since the real data is absent")
        return
    returns, columns = sp500_returns(), {}
    for name, data, tail in [
        ("both tails", returns, "abs"),
        ("losses", returns, "lower"),
        ("losses, devolatilized", tg.devolatilize(returns), "lower"),
    ]:
        result, shares = checks(data, tail=tail)
        twins = tg.Dependence(int(result.dependence.sel(asset_x="GOOG", asset_y="GOOGL")))
        columns[name] = {what: f"{share:.2%}" for what, share in shares.items()}
        columns[name]["GOOG and GOOGL"] = twins.name.lower()
    rows = next(iter(columns.values()))
    yield "stocks", [{"": what} | {name: columns[name][what] for name in columns} for what in rows]
