"""``trend``."""

import numpy as np
import pytest

import tailgrid as tg
from tailgrid.findings.market import JointCrashes, Trend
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
