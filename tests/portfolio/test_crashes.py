"""``crash_together`` and ``joint_extremes``."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailgrid as tg
from tests.made import factor_returns, market


def two(first="W1-1", second="W1-2"):
    return market().sel(asset=first), market().sel(asset=second)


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


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: tg.crash_together(r.iloc[:, :1]), "need two series"),
        (lambda r: tg.crash_together(r, 0), "above 0"),
        (lambda r: tg.crash_together(r, tail="lower-upper"), "choose 'lower', 'upper' or 'abs'"),
        (lambda r: tg.crash_together(100 * np.exp(r.cumsum())), "prices"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(tg.TailgridError, match=message):
        ask(factor_returns(3, 600))


def test_the_shared_worst_days_are_those_that_pandas_finds():
    frame = market().to_pandas()[["W1-1", "W1-2"]]
    days = frame["W1-1"].nsmallest(80).index.intersection(frame["W1-2"].nsmallest(80).index)
    table = tg.joint_extremes(*two(), tail="lower", k=80)
    pd.testing.assert_frame_equal(
        table.sort_index(), frame.loc[days.sort_values()], check_names=False, check_freq=False
    )
    assert frame.rank().sum(axis=1)[table.index].is_monotonic_increasing


@pytest.mark.parametrize("tail", ["abs", "lower", "upper", ("lower", "upper")])
@pytest.mark.parametrize("k", [None, "min-distance"])
def test_the_length_is_chi_times_k_with_gaps_and_idle_rows(tail, k):
    x, y = (series.to_series().copy() for series in two())
    x.iloc[:200], x.iloc[400:700], y.iloc[400:700] = np.nan, 0, 0
    y = y.iloc[:-100].iloc[::-1] * (-1 if tail == ("lower", "upper") else 1)
    table = tg.joint_extremes(x, y, tail=tail, k=k)
    pair = tg.classify_pair(x, y, tail=tail, k=k)
    assert len(table) == pytest.approx(float(pair.chi * pair.n_extremes))
    assert len(table) > 0
    np.testing.assert_array_equal(table, np.c_[x[table.index], y[table.index]])


def test_a_tie_across_the_threshold_is_not_extreme():
    x, y = tg.simulate.sample("beta-counts", 2000, seed=0).to_numpy().T
    table = tg.joint_extremes(x, y)
    k = table.attrs["n_extremes"]
    extreme = [series > np.sort(series)[-k - 1] for series in (x, y)]
    assert np.sum(extreme) < 2 * k
    assert sorted(table.index) == np.flatnonzero(extreme[0] & extreme[1]).tolist()
    assert len(table) == pytest.approx(table.attrs["chi"] * np.sum(extreme) / 2)
    assert list(table) == ["x", "y"]


def test_an_undetermined_pair_is_an_error_and_no_empty_table():
    x, y = two()
    with pytest.raises(tg.TailgridError, match=r"undetermined \(too few observations"):
        tg.joint_extremes(x[:20], y[:20])
    with pytest.raises(tg.TailgridError, match="single count"):
        tg.joint_extremes(x, y, k=[40, 80])


@pytest.mark.parametrize("tail", ["upper", "abs"])
def test_joint_extremes_in_other_tails_equal_pandas(tail):
    yields = 3 + 5 * factor_returns(3, 1001, df=3).cumsum()
    changes = yields.diff().dropna()
    sizes = changes.abs() if tail == "abs" else changes
    n_extreme = (sizes.rank(ascending=False) <= 50).sum(axis=1)
    table = tg.crash_together(tg.differences(yields), tail=tail)
    assert table.observed.to_dict() == {m: (n_extreme >= m).sum() for m in (1, 2, 3)}
    assert table.gaussian.sum() == pytest.approx(150, rel=0.02)
