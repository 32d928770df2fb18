"""Time series that share clearly more extremes than chance are never surely independent."""

import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid import Caution, Dependence
from tailgrid.stats.codes import PROBABILITIES
from tests.benchmarks.errors import volatility
from tests.helpers import computed, table

N = 3000


@pytest.fixture(scope="module")
def draws():
    """Independent rows of a Gaussian copula, with correlations from 0 to a half."""
    rng = np.random.default_rng(0)
    return rng.standard_normal((N, 14)) + np.linspace(0, 1, 14) * rng.standard_normal((N, 1))


def is_cautioned(result):
    return result.cautions.values & int(Caution.SHARED_EXTREMES) > 0


def clearly_above_chance(values, k):
    """By a plain count of the rows that are among the k lowest of both."""
    worst = (pd.DataFrame(values).rank() <= k).to_numpy(int)
    chi, chance = worst.T @ worst / k, k / len(values)
    return (chi > 1.5 * chance) & (chi > chance + 2 * np.sqrt(chance / k))


@pytest.mark.parametrize("decide", ["probability", "tests"])
def test_only_the_confidence_in_independence_changes(draws, decide):
    along_time = computed(table(draws), tail="lower", decide=decide)
    plain = computed(table(draws).rename(time="observation"), tail="lower", decide=decide)
    above = clearly_above_chance(draws, int(plain.n_extremes[0, 1]))
    independent = plain.dependence.values == Dependence.INDEPENDENT
    is_sure = plain.confidence.values >= 0.9
    assert (above & independent & is_sure).sum() > 20
    assert (~above & independent & is_sure).sum() > 20

    assert not is_cautioned(plain).any()
    np.testing.assert_array_equal(is_cautioned(along_time), above & independent)
    for name, limited in [("confidence", above & independent), ("prob_independent", above)]:
        expected = np.where(limited, np.minimum(plain[name], 0.75), plain[name])
        np.testing.assert_array_equal(along_time[name], expected)
    chances = np.stack([along_time[name] for name in PROBABILITIES])
    np.testing.assert_allclose(chances.sum(axis=0), 1)
    if decide == "probability":
        np.testing.assert_array_equal(along_time.confidence, chances.max(axis=0))
        np.testing.assert_array_equal(along_time.dependence, 1 + chances.argmax(axis=0))
    changed = ["confidence", "prob_independent", "prob_weak", "cautions"]
    assert along_time.drop_vars(changed).equals(plain.drop_vars(changed))


def test_a_window_is_doubted_as_its_rows_are(draws):
    dated = pd.DataFrame(draws, pd.bdate_range("2010-01-04", periods=N))
    windows, whole = tg.rolling_windows(dated, N), computed(dated, tail="lower")
    found = computed(windows, tail="lower").isel(window=0)
    assert is_cautioned(found).any()
    np.testing.assert_array_equal(found.confidence, whole.confidence)
    pair = tg.classify_pair(windows[0, :, 11], windows[0, :, 12], tail="lower")
    assert pair.confidence == whole.confidence[11, 12] == 0.75


def test_which_rows_are_a_time_series(draws):
    frame = pd.DataFrame(draws[:, [11, 12]])
    dated = frame.set_axis(pd.bdate_range("2010-01-04", periods=N, name="when"))

    def cautioned(data, **options):
        in_matrix = is_cautioned(computed(data, tail="lower", **options))[0, 1]
        assert (
            is_cautioned(tg.classify_pair(data[0], data[1], tail="lower", **options)) == in_matrix
        )
        return in_matrix

    assert cautioned(dated)
    assert cautioned(dated.set_axis(dated.index.strftime("%Y-%m-%d")))
    assert cautioned(frame.rename_axis("day"))
    assert not cautioned(frame)
    assert not cautioned(frame.rename_axis("node"))
    assert not cautioned(dated, block=1)


def test_bursts_show_that_unlabelled_rows_are_a_time_series(draws):
    rng = np.random.default_rng(0)
    x, y = (volatility(rng, N, 0.97, 0.6) * draws[:, i] for i in (12, 13))
    assert is_cautioned(tg.classify_pair(x, y, tail="lower"))
    shuffled = tg.classify_pair(*rng.permutation(np.column_stack([x, y])).T, tail="lower")
    assert not is_cautioned(shuffled)
    assert shuffled.dependence == Dependence.INDEPENDENT
    assert shuffled.confidence > 0.75


@pytest.mark.parametrize("decide", ["probability", "tests"])
def test_the_explanation_and_the_findings_say_why(draws, decide):
    data, why = table(draws[:, 10:13]), "often dependent in other years"
    text = tg.plot.explain(data[:, 1], data[:, 2], tail="lower", decide=decide)
    assert why in text
    assert ("at least 75% agree" if decide == "tests" else "its probability is 75%") in text
    result = computed(data, tail="lower", decide=decide)
    assert why in " ".join(repr(result.tailgrid).split())
    assert "Confidence was held to 0.75" in tg.describe_method(result)
    assert "Confidence was held" not in tg.describe_method(computed(data, block=1))


def test_a_holding_is_a_time_series(draws):
    returns = pd.DataFrame(0.01 * draws[:, [11, 12]], columns=["a", "b"])
    assert (tg.exposure(returns, {"a": 0.5, "b": 0.5}).confidence == 0.75).all()
