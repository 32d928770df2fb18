"""Holdings with no return in some rows: closed markets, proxies, and returns that are unknown."""

import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid._messages import collected_warnings
from tailgrid.portfolio.book import Book
from tests.made import factor_returns

BOOK = {"young": 0.6, "bonds": 0.4}


@pytest.fixture
def whole():
    """Simple returns of two funds on one index, bonds that move against it, and a lone stock."""
    market, bonds, noise, stock = factor_returns(4, 3000, correlation=0, df=4).to_numpy().T
    columns = {"old": market, "young": market + 0.03 * noise, "bonds": 0.7 * bonds - 0.3 * market}
    return pd.DataFrame(columns | {"stock": market + 2 * stock}, factor_returns(1, 3000).index)


def cut(simple, **starts):
    """Log returns in which some series begin at a later row."""
    found = np.log1p(simple)
    for name, start in starts.items():
        found.loc[found.index[:start], name] = np.nan
    return found


def shortfall(returns):
    return -returns.nsmallest(int(np.ceil(0.025 * len(returns)))).mean()


def told(function, *args, **options):
    with collected_warnings() as notes:
        found = function(*args, **options)
    return found, " ".join(notes)


@pytest.mark.parametrize("proxies", [None, {"young": "old"}])
@pytest.mark.parametrize("order", [1, -1])
def test_a_young_fund_follows_the_older_one_and_not_the_bonds(whole, proxies, order):
    returns, truth = cut(whole, young=2400)[::order], whole[list(BOOK)] @ pd.Series(BOOK)
    days, said = told(tg.stress, returns, BOOK, "old", -0.04, proxies=proxies)
    falls = whole.index[whole.old <= -0.04]
    assert sorted(days.index) == list(falls)
    assert days.book.mean() == pytest.approx(truth[falls].mean(), rel=0.02)
    n_early = (falls < whole.index[2400]).sum()
    assert f"a proxy is used in {n_early} of the {len(falls)} rows ('old' for 'young')" in said

    risk, said = told(tg.exposure, returns, BOOK, proxies=proxies)
    assert risk.contribution.sum() == pytest.approx(shortfall(truth), rel=0.01)
    assert (risk.stand_in.tolist(), risk.proxy.tolist()) == ([0.8, 0], ["old", ""])
    assert "'young' follows 1.00 × 'old' (correlation 1.00) in 2,400 of 3,000 rows" in said
    assert "of the 75 rows ('old' for 'young')" in said


@pytest.mark.parametrize("factor", [3, -1])
def test_a_geared_or_inverse_fund_follows_by_its_slope_even_if_held_alone(whole, factor):
    whole["young"] *= factor
    risk, _ = told(tg.exposure, cut(whole, young=2400), {"young": 1})
    assert risk.contribution.sum() == pytest.approx(shortfall(whole.young), rel=0.01)


def test_the_next_proxy_serves_before_the_best_one_begins_and_after_a_holding_ends(whole):
    returns = cut(whole.assign(twin=whole.young), young=2400, twin=1000)
    returns.loc[returns.index[-100:], "young"] = np.nan
    book, _ = told(Book, returns, BOOK)
    counts = {each.series: rows.sum() for each, rows in book.proxies.items()}
    assert counts == {"twin": 1500, "old": 1000}


def test_with_no_good_proxy_only_the_rows_that_happened_count(whole):
    whole.iloc[:2400] *= 2
    weights = {"stock": 0.6, "bonds": 0.4}
    risk, said = told(tg.exposure, cut(whole, stock=2400), weights)
    pd.testing.assert_frame_equal(risk, tg.exposure(np.log1p(whole[2400:]), weights))
    correlation = whole[2401:].corr().stock.drop("stock").max()
    for words in ["no series tracks it", f"correlation of {correlation:.2f}", "600 of 3,000 rows"]:
        assert words in said
    assert "--proxy stock=NAME, or proxies=" in said
    ratio = shortfall(whole.bonds) / shortfall(whole.bonds[2400:])
    assert f"have {ratio:.1f} times the shortfall" in said

    far = whole.old <= -0.04
    days, said = told(tg.stress, cut(whole, stock=2400), weights, "old", -0.04)
    assert len(days) == far[2400:].sum()
    assert f"in {far[:2400].sum()} of the {far.sum()} such rows" in said


def test_a_small_holding_with_no_proxy_is_left_out_and_costs_no_rows(whole):
    weights = pd.Series({"old": 0.99, "stock": 0.01})
    returns = cut(whole, stock=2400)
    risk, said = told(tg.exposure, returns, weights)
    rest = np.expm1(returns[weights.index]).fillna(0) @ weights
    assert risk.contribution.sum() == pytest.approx(shortfall(rest))
    assert "1.0% of the weight is left out of the book in 2,400 rows" in said
    # The same weight is no small matter beside a holding that hardly moves.
    returns["old"] /= 100
    assert "600 of 3,000 rows" in told(tg.exposure, returns, weights)[1]


def test_a_named_proxy_is_followed_however_loosely_it_tracks(whole):
    risk, said = told(tg.exposure, cut(whole, stock=2400), {"stock": 1}, proxies={"stock": "old"})
    slope = np.polyfit(whole.old[2401:], whole.stock[2401:], 1)[0]
    filled = pd.concat([slope * whole.old[:2400], whole.stock[2400:]])
    assert risk.contribution.sum() == pytest.approx(shortfall(filled))
    assert "lack whatever risk 'stock' has beyond" in said
    # With no history at all there is no slope to fit.
    risk, _ = told(tg.exposure, cut(whole, stock=3000), {"stock": 1}, proxies={"stock": "old"})
    assert risk.contribution.sum() == pytest.approx(shortfall(whole.old))


def test_a_few_days_show_the_slope_of_a_named_proxy(whole):
    returns = cut(whole.assign(inverse=-whole.old), inverse=2990)
    book, _ = told(Book, returns, {"old": 0.5, "inverse": 0.5}, proxies={"inverse": "old"})
    assert book.shortfall == 0


def test_a_stress_on_a_young_holding_uses_its_proxy(whole):
    days, _ = told(tg.stress, cut(whole.assign(young=whole.old), young=2400), BOOK, "young", -0.04)
    assert list(days.index) == list(whole.index[whole.old <= -0.04])


def test_missing_prices_are_not_passed_off_as_calm_days(whole):
    returns, falls = np.log1p(whole), whole.index[whole.old <= -0.04]
    returns.loc[falls[:2], "young"] = np.nan
    said = told(tg.stress, returns, BOOK, "old", -0.04)[1]
    assert f"'young' is unpriced and taken not to move in 2 of the {len(falls)} rows" in said
    returns["young"] = returns.young[::5]
    with pytest.raises(tg.TailgridError, match=r"'young' has a price in few .* common_dates"):
        tg.exposure(returns, BOOK)


def test_one_shared_jump_makes_no_proxy(whole):
    whole.loc[whole.index[-10], ["stock", "old"]] = -0.7
    assert whole[-60:].corr().stock.old > 0.9
    book, _ = told(Book, cut(whole, stock=2940), {"stock": 1})
    assert not book.proxies


@pytest.fixture
def with_coin(whole):
    """The same from a Saturday to a Sunday, with a holiday, beside a coin that never rests."""
    days = pd.date_range("2010-01-02", "2019-12-29", name="time")
    found = whole.drop(pd.Timestamp("2015-12-25")).reindex(days)
    return found.assign(coin=2 * factor_returns(1, len(days), df=4, seed=1).to_numpy())


def test_a_closed_market_does_not_move(with_coin):
    weights = pd.Series({"old": 0.5, "bonds": 0.3, "coin": 0.2})
    truth = with_coin[weights.index].fillna(0) @ weights
    book, said = told(Book, np.log1p(with_coin), weights)
    np.testing.assert_allclose(book.returns, truth, atol=1e-15)
    assert not book.proxies
    assert f"do not move in up to {with_coin.old.isna().sum():,} rows" in said
    # The coin is set against the others on the days when they trade.
    assert book.holdings.n_obs["coin"] == with_coin.old.count()


def test_the_weekends_before_its_history_do_not_make_a_young_holding_a_sparse_one(with_coin):
    book, _ = told(Book, cut(with_coin, stock=3300), {"stock": 0.6, "coin": 0.4})
    assert book.n_unknown_rows == (with_coin.index[:3300].day_of_week < 5).sum()


def test_a_fund_on_a_coin_takes_its_weekend_on_monday(with_coin):
    prices = (1 + with_coin.coin).cumprod()
    fund = prices[prices.index.day_of_week < 5].pct_change()
    returns = cut(with_coin.assign(fund=fund), fund=3000)
    book, _ = told(Book, returns, {"fund": 1})
    assert list(book.rows) == list(fund.index)
    np.testing.assert_allclose(book.returns[1:], fund[1:], atol=1e-12)


@pytest.mark.parametrize(
    ("proxies", "message"),
    [
        ({"old": "young"}, "'old' has a proxy, but is not among the holdings"),
        ({"young": "odl"}, "did you mean 'old'"),
        ({"young": "young"}, "its own proxy"),
        (["old"], "must map each holding"),
    ],
)
def test_a_bad_proxy_is_named(whole, proxies, message):
    with pytest.raises(tg.TailgridError, match=message):
        tg.exposure(cut(whole, young=2400), BOOK, proxies=proxies)


def test_a_proxy_that_is_not_needed_is_named(whole):
    with pytest.warns(tg.TailgridWarning, match="the proxy 'old' is not used"):
        tg.exposure(np.log1p(whole), BOOK, proxies={"young": "old"})


def test_holdings_that_share_no_row_give_no_figure(whole):
    returns = cut(whole[["stock", "bonds"]], stock=2000)
    returns.loc[returns.index[1000:], "bonds"] = np.nan
    with pytest.raises(tg.TailgridError, match=r"on 0 of 3,000 rows.*proxies="):
        tg.exposure(returns, {"stock": 0.5, "bonds": 0.5})
