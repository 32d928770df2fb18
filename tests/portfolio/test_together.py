"""``crash_together`` and ``trend``."""

import numpy as np
import pytest
from scipy import stats

import tailgrid as tg
from tailgrid.findings.market import JointCrashes, Trend
from tests.made import factor_returns


def test_joint_crashes_equal_pandas_and_scipy():
    frame = factor_returns(3, 2000, df=3)
    table = tg.crash_together(frame)
    crashing = (frame.rank() <= 100).sum(axis=1)
    assert table.observed.to_dict() == {m: (crashing >= m).sum() for m in (1, 2, 3)}
    np.testing.assert_allclose(table.independent, 2000 * stats.binom.sf([0, 1, 2], 3, 0.05))
    law = stats.multivariate_normal(cov=2 * np.sin(np.pi / 6 * frame.corr("spearman")), seed=0)
    cut = np.full(3, stats.norm.ppf(0.05))
    assert table.gaussian[3] == pytest.approx(2000 * law.cdf(cut), rel=0.06)
    assert table.gaussian[1] == pytest.approx(2000 * (1 - law.cdf(-cut)), rel=0.02)


def test_a_young_series_costs_no_crashes_and_the_models_share_its_gaps():
    frame = factor_returns(4, 4000)
    frame.iloc[:3000, 3] = np.nan
    table = tg.crash_together(frame, 0.1)
    assert (table.observed[:3] >= tg.crash_together(frame.iloc[:, :3], 0.1).observed).all()
    # Summed over m, each column is the number of single crashes.
    np.testing.assert_allclose(table.sum(), 1300, rtol=0.02)
    assert table.independent[4] == pytest.approx(1000 * 0.1**4)
    with pytest.warns(tg.TailgridWarning, match="leave out 'flat'"):
        assert tg.crash_together(frame.assign(flat=0.0), 0.1).equals(table)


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
        (lambda r: tg.crash_together(r.iloc[:, :1]), "need two series"),
        (lambda r: tg.crash_together(r, 0), "above 0"),
        (lambda r: tg.crash_together(100 * np.exp(r.cumsum())), "prices"),
        (lambda r: tg.trend(r, 400), "needs two windows"),
        (lambda r: tg.trend(r, 20), "100 or more"),
        (lambda r: tg.trend(r.iloc[:, :1]), "needs two series"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(tg.TailgridError, match=message):
        ask(factor_returns(3, 600))
