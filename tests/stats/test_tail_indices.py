"""The standard errors of the two tail indices."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import tailgrid as tg
from tests.benchmarks.realistic.parts import ar
from tests.benchmarks.timing import classify_many
from tests.helpers import each_method


@each_method
@pytest.mark.parametrize("n", [500, 4000])
def test_the_errors_are_the_spread_of_independent_pareto_samples(method, n):
    pairs = np.random.default_rng(n).random((400, 2, n)) ** np.array([[-1 / 1.5], [-1 / 4]])
    found = classify_many(pairs, method=method, n_boot=20)
    for side, alpha in [("x", 1.5), ("y", 4)]:
        index, error = found[f"tail_index_{side}"], found[f"tail_index_{side}_se"]
        assert index.median() == pytest.approx(alpha, rel=0.05)
        assert error.mean() == pytest.approx(index.std(), rel=0.2)


def test_the_default_methods_errors_allow_for_bursts():
    rng = np.random.default_rng(0)
    pairs = [ndtr([ar(rng, 4000, 0.9) for _ in "xy"]) ** -0.5 for _ in range(300)]
    blocks, rows = classify_many(pairs), classify_many(pairs, block=1)
    spread = blocks.tail_index_x.std()
    assert rows.tail_index_x_se.mean() < 0.7 * spread
    assert blocks.tail_index_x_se.mean() == pytest.approx(spread, rel=0.2)


def test_a_series_with_no_tail_has_no_index_under_the_printed_method():
    x = np.random.default_rng(0).pareto(2, 1000)
    found = tg.classify_pair(x, x > 1, method="wang-resnick")
    assert found.status == tg.Status.OK
    assert np.isnan([found.tail_index_y, found.tail_index_y_se]).all()
    assert found.tail_index_x == pytest.approx(100 / 101 / tg.stats.hill(x, 101))


@pytest.mark.parametrize("block", [3, 200])
def test_the_widening_equals_the_formula_for_short_and_long_blocks(block):
    rng = np.random.default_rng(1)
    x, y = ndtr([ar(rng, 4000, 0.95) for _ in "xy"]) ** -0.5
    found = tg.classify_pair(x, y, k=100, block=block)
    logs = np.log(pd.Series(y).nlargest(100))
    e = logs - logs.mean()
    factor = (e.groupby(e.index // block).sum() ** 2).sum() / (e**2).sum()
    assert factor > 1
    assert found.tail_index_y_se == pytest.approx(float(found.tail_index_y) * (factor / 100) ** 0.5)
