"""The cautions for lags and for spikes, against transcriptions in pandas."""

import numpy as np
import pandas as pd
import pytest
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid import Caution, Dependence
from tailgrid.stats.codes import PROBABILITIES
from tests.benchmarks.errors import volatility
from tests.helpers import computed, table

TIMING = Caution.LAGGED_EXTREMES | Caution.REVERSED_SPIKES
with_own_extremes = pytest.mark.parametrize("method", ["calibrated", "wang-resnick-auto"])


def timing(x, y, **options):
    return Caution(int(tg.classify_pair(x, y, **options).cautions)) & TIMING


def rebounding_fund(rng, n=4000):
    """Returns in bursts, in which a crash is often followed by a rebound."""
    returns = volatility(rng, n, 0.97, 0.6) * rng.standard_t(5, n)
    rebounds = (returns < np.quantile(returns, 0.05)) & (rng.random(n) < 0.4)
    returns[1:] -= np.where(rebounds, returns, 0)[:-1]
    return returns


def coin_and_twin(rng, n=3000, n_spikes=25):
    """The twin's log price is the coin's, apart from single days on which it is far off."""
    coin, off = 0.03 * rng.standard_t(3, n), np.zeros(n + 1)
    sizes = rng.choice([-0.08, 0.08], n_spikes) * (1 + rng.pareto(2.5, n_spikes))
    off[rng.choice(n, n_spikes, replace=False)] = sizes
    return coin, coin + np.diff(off + 0.01 * rng.standard_normal(n + 1))


def plain_timing(pair, k, tail):
    """The caution of a frame of two columns, by the formulas of docs/methods.md."""
    pair = pair.dropna() * (-1 if tail == "lower" else 1)
    size = pair.abs() if tail == "abs" else pair
    threshold = size.apply(lambda column: column.nlargest(k + 1).iloc[-1])
    extreme, scaled = size > threshold, pair / threshold
    orders = [list(pair), list(pair)[::-1]]
    apart = max((extreme[a] & extreme[b].shift(-1, fill_value=False)).sum() for a, b in orders)
    opposite = max((extreme[a] & (scaled[b] < -1)).sum() for a, b in orders)
    together = max(extreme.all(axis=1).sum(), k * k / len(pair))
    is_no_inverse = apart - opposite > 2 * np.sqrt(apart + opposite)
    if is_no_inverse and apart - together > 3.5 * np.sqrt(apart + together):
        return Caution.LAGGED_EXTREMES
    for a, b in orders:
        gap = scaled[a] - scaled[b]
        lone = size[a][extreme[a] & (scaled[b].abs() < scaled[a].abs() / 2)].nlargest(20, "all")
        left = pd.concat([(gap + gap.shift(way)).abs() for way in (1, -1)], axis=1).min(axis=1)
        undone = (left < gap.abs() / 4)[lone.index].sum()
        if undone - len(lone) / 5 > 3.5 * np.sqrt(0.16 * len(lone)):
            return Caution.REVERSED_SPIKES
    return Caution(0)


def troubled(n, seed=0):
    """A coin, its twins with more or fewer spikes, its inverse and its lag, some with gaps."""
    rng = np.random.default_rng(seed)
    twins = [coin_and_twin(np.random.default_rng(seed), n, count)[1] for count in (3, 5, n // 60)]
    coin = coin_and_twin(np.random.default_rng(seed), n)[0]
    values = np.column_stack([coin, *twins, -coin, np.roll(coin, 1), np.round(twins[-1], 2)])
    values[rng.random(n) < 0.05, 2] = values[: n // 3, 5] = values[::7, 6] = np.nan
    return table(values)


@pytest.mark.parametrize("tail", ["lower", "abs"])
def test_the_cautions_are_those_of_the_formulas(tail):
    data, seen = troubled(900), set()
    result, frame = computed(data, tail=tail), data.to_pandas()
    for i, j in zip(*np.triu_indices(frame.shape[1], 1), strict=True):
        expected = plain_timing(frame.iloc[:, [i, j]], int(result.n_extremes[i, j]), tail)
        assert Caution(int(result.cautions[i, j])) & TIMING == expected
        seen.add(expected)
    assert seen == {Caution(0), Caution.LAGGED_EXTREMES, Caution.REVERSED_SPIKES}


@with_own_extremes
def test_a_fund_and_its_inverse_are_no_lag_but_a_late_copy_is(method):
    fund = rebounding_fund(np.random.default_rng(0))
    crashes = fund < np.quantile(fund, 0.04)
    assert (crashes[:-1] & (fund > np.quantile(fund, 0.96))[1:]).sum() > 40
    assert not timing(fund, -fund, tail="lower", method=method)
    assert not timing(fund, fund, tail="lower-upper", method=method)
    assert timing(fund[1:], fund[:-1], tail="lower", method=method) == Caution.LAGGED_EXTREMES


@with_own_extremes
@pytest.mark.parametrize("tail", ["lower", "abs"])
def test_a_twin_with_spikes_gets_a_caution_and_is_not_surely_weak(method, tail):
    coin, twin = coin_and_twin(np.random.default_rng(0))
    found = tg.classify_pair(coin, twin, tail=tail, method=method)
    assert Caution(int(found.cautions)) & TIMING == Caution.REVERSED_SPIKES
    assert (found.dependence, found.confidence) == (Dependence.WEAK, 0.75)
    if method == "calibrated":
        assert found.prob_weak == 0.75
        assert sum(found[name] for name in PROBABILITIES) == pytest.approx(1)
    # Nodes are not checked, so they show what the caution took away.
    nodes = table(np.column_stack([coin, twin])).rename(time="node")
    assert computed(nodes, tail=tail, method=method).confidence[0, 1] > 0.85


def test_jumps_that_last_are_no_spikes():
    rng = np.random.default_rng(0)
    coin, twin = coin_and_twin(rng)
    found = tg.classify_pair(coin, coin + rng.permutation(twin - coin), tail="lower")
    assert not Caution(int(found.cautions)) & TIMING
    assert found.dependence == Dependence.WEAK
    assert found.confidence > 0.9


@pytest.mark.parametrize("n", [120, 1000])
def test_independent_rows_seldom_look_like_spikes(n):
    rng = np.random.default_rng(0)
    returns = rng.standard_normal((n, 60)) + rng.uniform(0, 2, 60) * rng.standard_normal((n, 1))
    assert np.mean(computed(table(returns)).cautions & int(Caution.REVERSED_SPIKES) > 0) < 0.01


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_beyond_single_precision_give_no_false_spikes(unit):
    x, y = np.random.default_rng(0).standard_t(3, (2, 1000))
    assert not timing(unit * x, unit * y)
    assert not timing(unit * x, y)


@with_own_extremes
def test_the_next_row_is_found_across_chunks(method):
    data = troubled(24_000)
    # Every spike of this twin is undone in the next chunk of rows.
    off = np.zeros(24_001)
    off[2000:-1:2000] = -0.4
    data[:, 1] = data[:, 0] + np.diff(off)
    lazy = tg.classify(data.chunk(time=2000), tail="lower", method=method, n_boot=200)
    assert any("scan-rows" in str(key) for key in lazy.dependence.data.dask)
    whole = computed(data, tail="lower", method=method)
    assert_identical(lazy.compute(scheduler="sync"), whole)
    assert whole.cautions[0, 1] & int(Caution.REVERSED_SPIKES)


def test_a_late_copy_of_the_market_is_caught_in_turbulent_years(shared_data):
    from tests.benchmarks.stocks import sp500_returns

    market = sp500_returns().to_pandas().mean(axis=1)["2020":"2021"]
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(0, 0.3 * market.std(), len(market))
        assert timing(market, market.shift(1) + noise, tail="lower") == Caution.LAGGED_EXTREMES


@pytest.mark.slow
def test_no_stock_lags_the_inverse_of_another(shared_data):
    from tests.benchmarks.stocks import sp500_returns

    cautions = tg.classify(sp500_returns()[:, :150], tail="lower-upper").cautions.values
    assert not (cautions & int(Caution.LAGGED_EXTREMES)).any()
    assert np.mean(cautions & int(Caution.REVERSED_SPIKES) > 0) < 0.001
