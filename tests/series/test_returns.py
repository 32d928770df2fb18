import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tailgrid.series.checks import NegativeLevelsError, check_returns
from tailgrid.series.returns import log_returns
from tailgrid.series.volatility import devolatilize
from tests.io.helpers import refused, warned


@pytest.fixture
def prices():
    walk = np.random.default_rng(0).normal(0, 0.01, (301, 3)).cumsum(axis=0)
    coords = {"time": pd.bdate_range("2020-01-01", periods=301), "asset": ["A", "B", "C"]}
    array = xr.DataArray(100 * np.exp(walk), coords, attrs={"field": "Close"})
    return array.assign_coords(sector=("asset", ["x", "x", "y"]))


def no_compute(*args, **kwargs):
    raise AssertionError("computed too early")


@pytest.mark.parametrize("step", [1, 2, 7, 300])
def test_every_step_th_price_from_the_first(prices, step):
    steps = "log returns" + f" over {step} rows" * (step > 1)
    expected = np.log(prices[::step]).diff("time").assign_attrs(field="Close", steps=steps)
    xr.testing.assert_identical(log_returns(prices, step), expected)
    xr.testing.assert_identical(log_returns(prices.T, step), expected.T)
    xr.testing.assert_identical(log_returns(prices[::-1], step), expected)


def test_pandas_in_pandas_out(prices):
    frame = prices.to_pandas().rename_axis(index="Date", columns=None)
    expected = np.log(frame).diff()[1:]
    pd.testing.assert_frame_equal(log_returns(frame), expected, check_freq=False)
    pd.testing.assert_series_equal(log_returns(frame["A"]), expected["A"], check_freq=False)
    as_text = frame.set_axis(frame.index.strftime("%m/%d/%Y"))[::-1]
    np.testing.assert_array_equal(log_returns(as_text), expected)
    np.testing.assert_array_equal(log_returns(frame.tz_localize("Asia/Tokyo")), expected)


def test_further_dimensions_and_whole_numbers(prices):
    cube = xr.concat([prices, prices**2], "scenario")
    xr.testing.assert_allclose(log_returns(cube)[1], 2 * log_returns(prices))
    assert log_returns(xr.DataArray([100, 110, 121])).values == pytest.approx(np.log(1.1))


def test_lazy_input_stays_lazy_and_is_checked_as_it_computes(prices):
    prices[50, 1] = 0
    with dask.config.set(scheduler=no_compute):
        lazy = log_returns(prices.chunk(time=40, asset=2), 2)
    with warned("'B' on 2020-03-11"):
        computed = lazy.compute(scheduler="synchronous")
    xr.testing.assert_identical(computed, log_returns(prices, 2, check=False))


@pytest.mark.parametrize("price", [0, -3.5, np.inf])
def test_impossible_price_gives_two_missing_returns(prices, price):
    prices[10, 1] = price
    with warned(rf"1 price .*'B' on 2020-01-15 \({price:g}\)"):
        returns = log_returns(prices)
    assert np.argwhere(returns.isnull().values).tolist() == [[9, 1], [10, 1]]


def test_late_start_early_end_and_holidays_are_ordinary(prices):
    prices[:20, 0] = prices[-20:, 1] = prices[100::30] = np.nan
    returns = log_returns(prices)
    for asset in "ABC":
        own = np.log(prices.sel(asset=asset).dropna("time")).diff("time")
        xr.testing.assert_equal(returns.sel(asset=asset).dropna("time"), own)


@pytest.mark.parametrize("step", [1, 2, 20])
def test_no_return_spans_a_long_gap(prices, step):
    prices[101:115, 0] = np.nan
    with warned("dropped 1 return .* 13 days: 'A' from 2020-05-20 to 2020-06-10.*max_gap="):
        returns = log_returns(prices, step)
    assert np.isnan(returns[114 // step, 0])
    assert returns[:, 1:].notnull().all()
    assert log_returns(prices, step, max_gap=21, check=False)[114 // step, 0].notnull()


def test_a_gap_in_the_dates_themselves(prices):
    with warned("dropped 3 returns"):
        returns = log_returns(prices.drop_isel(time=range(100, 140)))
    assert returns[99].isnull().all()


def test_gaps_without_dates_are_counted_in_rows(prices):
    prices[101:115, 0] = np.nan
    with warned("5 rows: 'A' from row 101 to row 116"):
        log_returns(prices.drop_vars("time"))


def test_months_are_not_gaps(prices):
    monthly = prices.assign_coords(time=pd.date_range("1990", periods=301, freq="MS"))
    assert log_returns(monthly).notnull().all()


@pytest.mark.parametrize("step", [1, 2, 7])
def test_each_series_keeps_its_own_calendar(prices, step):
    prices["time"] = pd.date_range("2020-01-01", periods=301)
    prices[prices.time.dt.dayofweek.values >= 5, 0] = np.nan
    if step == 7:  # Wednesday to Wednesday, for all.
        returns = log_returns(prices, step)
    else:
        with warned(r"calendars differ.* of 'A' span .*\('B', 'C'\)"):
            returns = log_returns(prices, step)
    last = 300 // step * step
    assert float(returns[:, 0].sum()) == pytest.approx(np.log(prices[last, 0] / prices[0, 0]))
    xr.testing.assert_identical(returns[:, 0], log_returns(prices[:, 0], step))


@pytest.mark.parametrize("ratio", [2, 3, 7, 20, 1 / 2, 1 / 10])
def test_splits_are_reported_and_kept(prices, ratio):
    prices[101:, 2] /= ratio
    with warned("1 jump .*split.*'C' on 2020-05-21"):
        assert log_returns(prices, 2)[50, 2] == pytest.approx(-np.log(ratio), abs=0.05)


def test_a_crash_is_not_a_split(prices):
    prices[101:, 2] *= 0.5
    prices[102:, 2] *= 1.2
    assert log_returns(prices).min() < -0.6


@pytest.mark.parametrize("scale", [1, 100])
def test_returns_passed_as_prices(prices, scale):
    returns = scale * log_returns(prices)
    check_returns(returns)
    with refused("look like returns"):
        log_returns(returns)


def test_yields_passed_as_prices_have_their_own_error(prices):
    with pytest.raises(NegativeLevelsError, match=r"drift below zero.*--kind levels"):
        log_returns(prices - prices.mean("time"))


@pytest.mark.slow
def test_the_error_for_yields_keeps_its_type_from_a_worker(prices, client):
    lazy = log_returns((prices - prices.mean("time")).chunk())
    with pytest.raises(NegativeLevelsError, match=r"drift below zero.*--kind levels"):
        lazy.compute()


def test_gross_returns_are_neither(prices):
    gross = np.exp(log_returns(prices))
    with warned("gross returns"):
        log_returns(gross)
    with refused("gross returns"):
        check_returns(gross)


def test_prices_passed_as_returns(prices):
    for data in (prices, prices[:5], prices.to_pandas(), prices.chunk()):
        with refused("look like prices.*'A', 'B', 'C'"):
            check_returns(data)
    mixed = log_returns(prices)
    mixed[:, 1] = prices[1:, 1]
    with warned("1 of the series look like prices: 'B'"):
        check_returns(mixed)


def test_claims_and_counts_are_not_taken_for_prices(prices):
    claims = 1 + np.random.default_rng(0).pareto(1.5, 301)
    others = {"claims": claims, "counts": claims.round(), "flat": 1.0, "empty": np.nan}
    with warned("1 of the series look like prices: 'price'$"):
        check_returns(pd.DataFrame({**others, "price": prices.values[:, 0]}))


def test_unusable_input(prices):
    frame = prices.to_pandas()
    for data, options, message in [
        (prices, {"step": 0}, "step=0"),
        (prices, {"step": 1.5}, "step=1.5"),
        (prices, {"step": 301}, "needs 302 rows"),
        (prices, {"max_gap": 0}, "max_gap=0"),
        (prices, {"dim": "day"}, "dim='day'"),
        (prices[[0, 1, 1]], {}, "2020-01-02 is a duplicate"),
        (prices.values, {}, "not a ndarray"),
        (frame.assign(ticker="A"), {}, "'ticker' is not numeric.*pivot"),
        (frame.stack(), {}, "unstack"),
        (pd.concat({"Close": frame}, axis=1), {}, "select one field"),
    ]:
        with refused(message):
            log_returns(data, **options)


def test_an_index_of_yyyymmdd_is_put_in_order():
    returns = log_returns(pd.Series([11.0, 10.0], [20240201, 20240131]))
    assert returns.to_dict() == {20240201: pytest.approx(np.log(1.1))}


@pytest.mark.parametrize("factor", [100, 0.01, 10, 2, 0.5])
@pytest.mark.parametrize("days", [1, 2, 5])
def test_a_price_that_is_wrong_for_some_days_is_reported_and_kept(prices, factor, days):
    prices[101 : 101 + days, 2] *= factor
    with warned(f"kept {days} prices? far from .*'C' on 2020-05-21") as caught:
        assert log_returns(prices)[100, 2] == pytest.approx(np.log(factor), abs=0.05)
    assert len(caught) == 1


def test_a_crash_of_half_with_a_wild_recovery_is_not_a_wrong_price(prices):
    prices[101:105, 2] *= [0.5, 0.65, 0.55, 0.95]
    assert log_returns(prices).min() < -0.6


def test_steps_are_recorded_in_order(prices):
    steps = devolatilize(log_returns(prices)).attrs["steps"]
    assert steps == "log returns\ndivided by recent volatility (half-life 11)"
