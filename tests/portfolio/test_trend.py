"""``trend``."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailgrid as tg
from tailgrid.findings.market import JointCrashes, Trend
from tests.benchmarks.findings import histories
from tests.made import factor_returns


def test_the_trend_is_the_mean_of_the_classified_windows():
    frame = factor_returns(5, 1500, df=4)
    result = tg.classify(tg.rolling_windows(frame, 500), tail="lower", k=50, n_boot=50)
    expected = tg.to_frame(result).groupby("window").chi.mean()
    frame["young"] = frame.iloc[700:, 0]
    with pytest.warns(tg.TailgridWarning, match="leaves out 1 series .* 'young'"):
        table = tg.trend(frame, 500, share=0.1)
    assert table.chi.to_dict() == pytest.approx(expected.to_dict())
    assert table.window_start.tolist() == frame.index[::500].tolist()


def test_the_error_of_the_trend_allows_for_pairs_that_move_together():
    table = tg.trend(factor_returns(30, 30_000, df=4), 300)
    assert np.sqrt(np.mean(table.chi_se**2)) == pytest.approx(table.chi.std(), rel=0.2)
    assert (table.p_chi_change < 0.05).mean() < 0.1


def test_a_true_excess_and_a_true_change_are_found():
    frame = factor_returns(12, 3000, df=3)
    assert JointCrashes.of(frame, "series").finding.endswith("The excess is beyond chance.")
    frame.iloc[2500:] = factor_returns(12, 500, 0.8, df=3, seed=1).to_numpy()
    finding = Trend.of(frame, "series", 500).finding
    assert "a rise beyond chance. It rose from" in finding


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: tg.trend(r, 400), "needs two windows"),
        (lambda r: tg.trend(r, 20), "100 or more"),
        (lambda r: tg.trend(r.iloc[:, :1]), "needs two series"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(tg.TailgridError, match=message):
        ask(factor_returns(3, 600))


def test_the_p_value_allows_for_the_scatter_of_the_other_windows():
    table = tg.trend(pd.DataFrame(histories("GARCH in the factor", 1, 2000)[0]), 250)
    by_scatter = []
    for at in range(1, 8):
        means = table.chi.groupby(np.arange(8) < at).transform("mean")
        scatter = 2 * ((table.chi - means) ** 2).sum() / 6
        within = (table.chi_se.iloc[at - 1 : at + 1] ** 2).sum()
        t = abs(table.chi_change.iloc[at]) / np.sqrt(max(scatter, within))
        assert table.p_chi_change.iloc[at] == pytest.approx(2 * stats.t.sf(t, 9))
        by_scatter.append(scatter > within)
    assert any(by_scatter)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["Student", "GARCH in all", "GARCH in the factor"])
def test_turbulent_spells_are_seldom_taken_for_a_change(model):
    tables = [tg.trend(pd.DataFrame(run), 250) for run in histories(model, 300, 2000)]
    assert (pd.concat(tables).p_chi_change.dropna() < 0.01).mean() <= 0.02


def test_a_change_that_one_length_of_window_alone_shows_is_no_headline():
    frame = factor_returns(12, 4000, 0.3)
    # The close spell fills one window of 500, and a longer one also takes in unrelated days.
    frame.iloc[-625:-500] = 3 * factor_returns(12, 125, 0, seed=1).to_numpy()
    frame.iloc[-500:] = factor_returns(12, 500, 0.7, seed=2).to_numpy()
    assert tg.trend(frame, 500).p_chi_change.iloc[-1] < 0.01
    assert tg.trend(frame, 625).p_chi_change.iloc[-1] > 0.05
    finding = Trend.of(frame, "series", 500).finding
    assert "no change that holds for other lengths of window." in finding


def test_no_headline_rests_on_a_few_of_the_series():
    frame = factor_returns(29, 1000)
    frame.iloc[:600, 2:] = np.nan
    with pytest.warns(tg.TailgridWarning, match="only 2 of the 29 .* start at a later date"):
        assert Trend.of(frame, "series", None) is None


def test_two_coins_do_not_rule_the_stocks_out():
    frame = factor_returns(29, 1400).set_axis(pd.date_range("2020", periods=1400))
    frame.iloc[frame.index.day_of_week > 4, 2:] = np.nan
    table = tg.trend(frame, 700, share=0.1)
    assert table.attrs["series"] == 29
    last = frame.iloc[700:]
    extreme, present = (last.rank() <= last.count() / 10).sum(axis=1), last.count(axis=1)
    expected = (extreme * (extreme - 1)).sum() / (extreme * (present - 1)).sum()
    assert table.chi.iloc[-1] == pytest.approx(expected)
