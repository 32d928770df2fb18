"""Findings that must allow for chance, for the latest rows, for calendars and for levels."""

import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid import report
from tailgrid.cli import main
from tailgrid.findings.book import BookFindings
from tailgrid.portfolio.book import Book, shortfall_interval, shortfall_of
from tailgrid.portfolio.inputs import have_ended
from tests.benchmarks.findings import histories
from tests.findings.helpers import printed
from tests.made import factor_returns
from tests.report.made import findings


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command that must succeed, and give what it printed on one line."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        assert main(line.split()) == 0
        return " ".join(capsys.readouterr().out.split())

    return call


def test_the_interval_equals_a_plain_block_bootstrap():
    frame, weights = factor_returns(2, 400, df=4), {"s0000": 0.7, "s0001": 0.3}
    book = np.expm1(frame) @ pd.Series(weights)
    starts = np.random.default_rng(0).integers(400, size=(1000, 20)) + np.arange(0, 400, 20)
    rows = (starts[..., None] + np.arange(20)).reshape(1000, 400) % 400
    # The first column is the book itself.
    losses = -pd.DataFrame(np.c_[book, book.to_numpy()[rows.T]])
    worst = losses.where(losses.rank(ascending=False, method="first") <= 10)
    beyond = (losses - worst.min()).clip(0).groupby(losses.index // 20).sum()
    mean, error = worst.mean(), beyond.std() * np.sqrt(20) / 10
    low = mean[1:].quantile(0.025)
    high = mean[0] - error[0] * ((mean - mean[0]) / error)[1:].quantile(0.025)
    for order in (frame, frame.sample(frac=1, random_state=0)):
        assert tg.exposure(order, weights).attrs["shortfall_interval"] == pytest.approx((low, high))
    said = BookFindings(Book(frame, weights)).shortfall
    assert f"lost {mean[0]:.2%} on average (95% interval: {low:.2%} to {high:.2%})." in said


def test_one_great_crash_does_not_make_the_lower_end_a_gain():
    returns = factor_returns(1, 250).to_numpy()[:, 0].copy()
    returns[100:106] = -0.12
    low, high = shortfall_interval(returns, 7)
    assert 0 < low < shortfall_of(returns) < high


def test_a_shortfall_of_a_few_rows_has_no_interval():
    with pytest.warns(tg.TailgridWarning, match="rests on 4 rows; give a longer history"):
        book = Book(factor_returns(1, 150), {"s0000": 1})
    assert np.isnan(book.interval).all()
    assert "interval" not in BookFindings(book).shortfall


@pytest.mark.slow
def test_the_interval_covers_the_shortfall():
    books = histories("Student", 300, 1000).mean(axis=2)
    low, high = np.transpose([shortfall_interval(book, 25) for book in books])
    truth = shortfall_of(books.ravel())
    assert 0.9 < np.mean((low < truth) & (truth < high)) < 0.99


def stocks_and_hedges():
    """Bonds hedge stocks until the last quarter of the days, and puts throughout."""
    frame = factor_returns(3, 4000, correlation=0).set_axis(["stocks", "bonds", "puts"], axis=1)
    frame["puts"] -= 0.6 * frame["stocks"]
    frame["bonds"] -= np.repeat([1, -0.05], [3000, 1000]) * frame["stocks"]
    return frame


def shares_of_rises(frame, n_worst):
    parts = [(frame, n_worst), (frame[3000:], -(-n_worst // 4))]
    return [(part.nsmallest(n, "stocks").bonds > 0).mean() for part, n in parts]


@pytest.mark.parametrize("step", [1, -1])
def test_a_position_that_hedged_only_earlier_is_no_hedge(step):
    frame = stocks_and_hedges()
    assert tg.exposure(frame[::step], {"stocks": 0.6, "puts": 0.4}).offsets["puts"]
    weights = {"stocks": 0.6, "bonds": 0.4}
    assert tg.exposure(frame[:3000], weights).offsets["bonds"]
    assert not tg.exposure(frame[::step], weights).offsets["bonds"]
    overall, latest = shares_of_rises(frame, 200)
    said = {f.heading: f.text for f in BookFindings(Book(frame[::step], weights)).findings(0)}
    assert said["Hedges"].startswith("No hedge was found")
    assert (
        f"bonds gained on {overall:.0%} of the worst days of the rest of the book, but on "
        f"{latest:.0%} of the 50 since {frame.index[3000]:%Y-%m-%d}"
    ) in said["Hedges"]


def test_a_hedge_that_reversed_only_in_the_last_year_is_no_hedge():
    frame = stocks_and_hedges()[["stocks", "puts"]]
    frame["puts"] += np.repeat([0, 1.6], [3800, 200]) * frame["stocks"]
    frame["puts"] -= np.repeat([1, 0], [3800, 200]) * frame["stocks"]
    worst_of_quarter = frame.tail(1000).nsmallest(50, "stocks")
    assert (worst_of_quarter["puts"] > 0).mean() > 2 / 3
    weights = {"stocks": 0.8, "puts": 0.2}
    assert not tg.exposure(frame, weights).offsets["puts"]
    share = (frame.tail(250).nsmallest(13, "stocks")["puts"] > 0).mean()
    said = {f.heading: f.text for f in BookFindings(Book(frame, weights)).findings(0)}
    assert f"but on {share:.0%} of the 13 since {frame.index[-250]:%Y-%m-%d}" in said["Hedges"]


@pytest.mark.parametrize("tail", ["lower-upper", "abs"])
def test_a_pair_that_hedged_only_earlier_is_no_hedge(tail):
    frame = stocks_and_hedges()[["stocks", "bonds"]]
    frame["bonds"] -= np.repeat([1, 0], [3000, 1000]) * frame["stocks"]
    frame["other"] = factor_returns(1, 4000, seed=1).to_numpy()
    result = tg.classify(frame, tail=tail, k=100, n_boot=50).compute()
    text = " ".join(printed(result, 5, frame))
    overall, latest = shares_of_rises(frame, 100)
    assert f"on {overall:.0%} of the worst days of stocks, but on {latest:.0%} of the 25" in text
    assert "bonds rises when stocks falls" not in text
    assert ("No hedge was found that still holds" in text) == (tail == "lower-upper")


def test_a_series_on_another_calendar_has_not_ended():
    days = pd.date_range(end="2024-10-07", periods=600)
    frame = factor_returns(5, 600).set_axis(days)
    frame.columns = ["coin", "holiday", "weekly", "delisted", "dead coin"]
    frame.loc[days.day_of_week > 4, ["holiday", "delisted"]] = np.nan
    frame.loc[days.day_of_week != 1, "weekly"] = np.nan
    frame.loc["2024-10-01":, ["holiday", "dead coin"]] = np.nan
    frame.loc["2024-09-20":, "delisted"] = np.nan
    assert frame.tail(5).count().tolist() == [5, 0, 0, 0, 0]
    for rows in (frame, frame[::-1], frame.fillna(0)):
        assert frame.columns[have_ended(rows)].tolist() == ["delisted", "dead coin"]


@pytest.mark.parametrize(
    ("tail", "moves"),
    [("upper", "rises"), pytest.param("lower", "falls", marks=pytest.mark.slow)],
)
def test_levels_rise_and_fall_in_the_tail_that_was_chosen(run, tmp_path, tail, moves):
    yields = 3 + 5 * factor_returns(4, 601, df=3).cumsum()
    yields.to_csv("yields.csv")
    line = f"screen yields.csv --kind levels --tail {tail} --n-boot 50 --crash-together"
    out = run(f"{line} --diversifiers --report r.html")
    n_extreme = (yields.diff().rank(ascending=tail == "lower") <= 30).sum(axis=1)
    assert f"5% largest {moves} m observed Gaussian independent 1 {(n_extreme > 0).sum()} " in out
    page = findings(tmp_path / "r.html")
    assert f"largest {moves}" in page[f"Joint {moves}"]
    changes = tg.differences(tg.read_table("yields.csv"))
    pair = " ".join(tg.plot.explain(changes[:, 0], changes[:, 1], tail=tail).split())
    assert f"largest {moves}" in pair
    for text in (out, pair, " ".join([*page, *page.values()])):
        assert not [word for word in ("crash", "loss", "worst", "best") if word in text.lower()]


@pytest.mark.parametrize("window", [20, 400])
def test_a_window_that_does_not_fit_costs_the_trend_alone(run, window):
    factor_returns(3, 600).to_csv("returns.csv")
    out = run(f"screen returns.csv --kind returns --n-boot 50 --window {window}")
    assert "Closest pairs:" in out
    assert f"600 rows for windows of {window}; give a window of 100 to 300 rows." in out


def test_a_page_says_why_it_has_no_trend():
    frame = factor_returns(3, 600)
    page = report._html(tg.classify(frame, n_boot=50), frame, window=400)
    assert "give a window of 100 to 300 rows" in page
    assert 'id="trend-chart"' not in page


def test_diversifiers_are_given_on_request_and_shrink_to_avoid_twins(run, tmp_path):
    frame = factor_returns(6, 600, correlation=0)
    frame.iloc[:, 2:] = 0.05 * frame.iloc[:, 2:] + np.outer(frame["s0000"], [1, 1, -1, -2])
    frame.to_csv("returns.csv")
    line = "screen returns.csv --kind returns --tail lower --n-boot 50"
    assert "Diversifiers" not in run(line)
    out = run(f"{line} --diversifiers -o out.nc")
    assert "A set of 2 series" in out
    assert "s0001" in out.partition("Diversifiers:")[2]
    run("report out.nc --diversifiers")
    assert "Diversifiers" in findings(tmp_path / "out.html")
    hedges = tg.classify(frame, tail="lower-upper", n_boot=50)
    assert "No set was chosen" in " ".join(printed(hedges, 0, diversifiers=True))
