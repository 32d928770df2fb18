"""Vendors' own files, where they are present."""

import numpy as np
import pandas as pd
import pytest

from tailgrid.io.groups import add_groups
from tailgrid.io.tables import read_table
from tailgrid.series.checks import check_returns
from tailgrid.series.returns import log_returns
from tests.io.helpers import refused, warned

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def prices(shared_data):
    return shared_data / "prices"


@pytest.fixture(scope="module")
def sp500(prices):
    return read_table(prices / "sp500_adjclose_2010_2026.csv.gz")


@pytest.mark.parametrize(
    ("name", "shape", "present", "field"),
    [
        ("cvx_xom_aapl_2016_2022.csv", (1762, 3), 1762 * 3, None),
        ("per_ticker", (4041, 3), 4041 * 3, "close"),
        ("formats/yfinance_multi_stock_prices.csv", (717, 3), 717 * 3, "Close"),
        ("formats/yahoo_old_GDAXI.csv", (5102, 1), 5102 - 25, "Adj Close"),
        ("formats/nasdaq_HistoricalQuotes.csv", (2518, 1), 2518, "Close/Last"),
        ("formats/nasdaq_nordic_FSKRS.csv", (250, 1), 250, "Closing price"),
        ("formats/long_big_tech_stock_prices.csv", (3287, 14), 45088, "Adj Close"),
        ("formats/fred_DCOILWTICO.csv", (9548, 1), 9548 - 326, None),
    ],
)
def test_size_and_field(prices, name, shape, present, field):
    table = read_table(prices / name)
    assert (table.shape, table.count(), table.attrs.get("field")) == (shape, present, field)
    assert table.indexes["time"].is_monotonic_increasing


def test_last_closes(prices):
    assert read_table(prices / "formats/nasdaq_HistoricalQuotes.csv")[-1] == 273.36
    assert read_table(prices / "formats/nasdaq_nordic_FSKRS.csv")[-1] == 12.10


def test_ecb_agrees_with_pandas(prices):
    path = prices / "formats/ecb_eurofxref-hist.csv"
    table = read_table(path)
    assert table.shape == (6944, 41)
    np.testing.assert_allclose(table, pd.read_csv(path, index_col=0).iloc[::-1, :-1], rtol=1e-14)


def test_french(prices):
    path = prices / "formats/french_5_Industry_Portfolios_Daily.csv"
    with warned("first of 2 stacked tables"):
        first = read_table(path)
    second = read_table(path, table=2)
    assert first.shape == second.shape == (25901, 5)
    assert not first.equals(second)
    check_returns(first)
    with refused("look like returns"):
        log_returns(first)


def test_negative_oil(prices):
    with warned(r"'DCOILWTICO' on 2020-04-20 \(-36.98\)"):
        returns = log_returns(read_table(prices / "formats/fred_DCOILWTICO.csv"))
    assert returns.sel(time=["2020-04-20", "2020-04-21"]).isnull().all()


def test_two_day_returns_of_the_paper(prices):
    assert log_returns(read_table(prices / "cvx_xom_aapl_2016_2022.csv"), 2).shape == (880, 3)


def test_sp500(prices, sp500):
    assert sp500.shape == (4041, 499)
    assert (sp500[0].isnull().sum(), sp500[-1].isnull().sum()) == (77, 3)
    # No warning: the crashes of 2020 are not taken for splits.
    returns = log_returns(add_groups(sp500, prices / "sp500_constituents.csv"))
    assert len(set(returns.group.values)) == 11
    check_returns(returns)
    with refused("look like prices.* and 494 more"):
        check_returns(sp500)


@pytest.mark.parametrize("ratio", [2, 3, 4, 10, 0.1])
def test_most_splits_planted_in_real_prices_are_found(sp500, ratio):
    full = sp500.dropna("asset")[:, :200]
    day = np.random.default_rng(0).integers(10, 4000, 200)
    with warned("unadjusted split") as caught:
        log_returns(full / np.where(np.arange(4041)[:, None] >= day, ratio, 1))
    assert int(str(caught[0].message).split()[1]) >= 180


@pytest.mark.parametrize(("factor", "days"), [(100, 1), (0.5, 3)])
def test_wrong_prices_planted_in_real_prices_are_found(sp500, factor, days):
    full = sp500.dropna("asset")[:, :50]
    since = np.arange(4041)[:, None] - np.random.default_rng(0).integers(10, 4000, 50)
    with warned("far from the prices before and after") as caught:
        log_returns(full * np.where((since >= 0) & (since < days), factor, 1))
    assert int(str(caught[-1].message).split()[1]) >= 45 * days
