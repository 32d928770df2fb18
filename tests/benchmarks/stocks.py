"""What must hold on real returns, whose true classes nobody knows: the S&P 500 file."""

import numpy as np

import tailgrid as tg
from tests.conftest import SHARED_DATA

CRASH_OF_2020 = slice("2020-02-20", "2020-04-29")


def sp500_returns():
    returns = tg.log_returns(tg.read_table(SHARED_DATA / "prices/sp500_adjclose_2010_2026.csv.gz"))
    groups = SHARED_DATA / "prices/sp500_constituents.csv"
    return tg.add_groups(returns, groups, "GICS Sub-Industry")


def shuffled_by_column(returns):
    return returns.copy(data=np.random.default_rng(0).permuted(returns.values, axis=0))


def checks(returns, **options):
    pairs = np.triu_indices(returns.sizes["asset"], 1)

    def classes(data):
        found = tg.classify(data, **options)[["dependence", "confidence"]].compute()
        return found.dependence.values[pairs], found.confidence.values[pairs] >= 0.9

    result = tg.classify(returns, **options).compute()
    found, sure = result.dependence.values, result.confidence.values[pairs] >= 0.9
    # The upper triangle of the reversed columns holds every pair the other way round.
    swapped = tg.classify(returns[:, ::-1], **options).dependence.values[::-1, ::-1].T
    recent, sure_recently = classes(returns[-504:])
    shuffled, _ = classes(shuffled_by_column(returns))
    shuffled_short, _ = classes(shuffled_by_column(returns[-880:]))
    calmer, sure_when_calmer = classes(returns.drop_sel(time=returns.time.sel(time=CRASH_OF_2020)))
    weak, independent, bursts = (
        tg.Dependence.WEAK,
        tg.Dependence.INDEPENDENT,
        int(tg.Caution.CLUSTERED_EXTREMES),
    )
    return result, {
        "Weak": np.mean(found[pairs] == weak),
        "Surely weak": np.mean((found[pairs] == weak) & sure),
        "Surely independent": np.mean((found[pairs] == independent) & sure),
        "Weak without ten weeks of 2020": np.mean(calmer == weak),
        "Surely weak without them": np.mean((calmer == weak) & sure_when_calmer),
        "Cautioned as unfamiliar": np.mean(
            result.cautions.values[pairs] & int(tg.Caution.UNFAMILIAR) > 0
        ),
        "Cautioned for long bursts": np.mean(result.cautions.values[pairs] & bursts > 0),
        "Classes changed by swapping x and y": np.mean((found != swapped)[pairs]),
        "Independent after shuffling each series": np.mean(shuffled == independent),
        "The same, on the last 880 rows": np.mean(shuffled_short == independent),
        "Surely independent in the last two years": np.mean(
            sure_recently & (recent == independent)
        ),
    }


def worst_days_shared(returns):
    """What a correlation misses, over the stocks with a full history."""
    found = tg.forecast_chi(returns.dropna("asset"), share=0.01).compute()
    pairs = np.triu_indices(found.sizes["asset_x"], 1)
    return {
        "stocks with a full history": found.sizes["asset_x"],
        "worst 1% of days that a pair shares": f"{found.chi_counted.values[pairs].mean():.0%}",
        "by a Gaussian with its rank correlation": f"{found.chi_gaussian.values[pairs].mean():.0%}",
    }


def tables():
    if not SHARED_DATA.is_dir():
        print("stocks: skipped, since the real data is absent")
        return
    returns, columns = sp500_returns(), {}
    yield "worst days", [worst_days_shared(returns)]
    for name, data, tail in [
        ("both tails", returns, "abs"),
        ("losses", returns, "lower"),
    ]:
        result, shares = checks(data, tail=tail)
        twins = tg.Dependence(int(result.dependence.sel(asset_x="GOOG", asset_y="GOOGL")))
        columns[name] = {what: f"{share:.1%}" for what, share in shares.items()}
        columns[name]["GOOG and GOOGL"] = twins.name.lower()
    rows = next(iter(columns.values()))
    yield "stocks", [{"": what} | {name: columns[name][what] for name in columns} for what in rows]
