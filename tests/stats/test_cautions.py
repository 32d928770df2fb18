import numpy as np
import pytest

import tailgrid as tg
from tailgrid import Caution
from tests.benchmarks.errors import volatility
from tests.helpers import computed, each_method, pair, table


def cautions(x, y, **options):
    return Caution(int(tg.classify_pair(x, y, n_boot=50, **options).cautions))


@each_method
def test_clean_heavy_tails_seldom_get_a_caution(method):
    data = table(np.random.default_rng(0).standard_t(3, (4000, 60)))
    own = np.diagonal(computed(data, method=method, n_boot=10).cautions)
    # The paper's k of 100 says less about the tail than the calibrated 190.
    assert np.mean(own != 0) < (0.1 if method == "calibrated" else 0.2)


@each_method
@pytest.mark.parametrize("draw", ["standard_normal", "random"])
def test_a_light_tail(method, draw):
    light = getattr(np.random.default_rng(0), draw)(4000)
    assert Caution.LIGHT_TAIL in cautions(light, pair("two-paretos", 4000)[0], method=method)


def test_heavy_ties():
    x, y = pair("two-paretos", 2000)
    assert Caution.HEAVY_TIES in cautions(np.floor(x / 3), y)
    assert Caution.HEAVY_TIES not in cautions(x, y)


def test_stale_returns_but_not_zero_counts():
    x, y = pair("student-0.5", 2000)
    x[::3] = 0
    assert Caution.STALE_VALUES in cautions(x, y)
    assert Caution.STALE_VALUES not in cautions(np.floor(20 * x), np.floor(20 * y))


def test_the_zeros_of_a_one_sided_tail_are_not_stale():
    x, y = np.random.default_rng(0).standard_t(3, (2, 2000))
    assert Caution.STALE_VALUES not in cautions(x, y, tail="lower")


@pytest.mark.parametrize("options", [{"block": 1}, {"method": "wang-resnick"}], ids=str)
def test_bursts_without_blocks_and_their_remedies(options):
    returns = tg.simulate.garch_pair(5000)
    shuffled = np.random.default_rng(0).permutation(returns.to_numpy())
    assert Caution.CLUSTERED_EXTREMES in cautions(*returns.to_numpy().T, **options)
    assert Caution.CLUSTERED_EXTREMES not in cautions(*shuffled.T, **options)
    assert Caution.CLUSTERED_EXTREMES not in cautions(*tg.devolatilize(returns).values.T, **options)
    assert Caution.CLUSTERED_EXTREMES not in cautions(*returns.to_numpy().T)


def test_bursts_too_long_for_the_blocks():
    stormy = np.arange(5000) // 1000 % 2
    returns = np.random.default_rng(0).standard_t(3, (2, 5000)) * (1 + 2 * stormy)
    assert Caution.CLUSTERED_EXTREMES in cautions(*returns)


def test_extremes_that_meet_one_row_apart_and_the_remedy():
    x, y = tg.simulate.market(2, 1000).to_numpy().T
    assert Caution.LAGGED_EXTREMES in cautions(x[1:], y[:-1])
    assert Caution.LAGGED_EXTREMES in cautions(x[:-1], y[1:], tail="lower")
    assert Caution.LAGGED_EXTREMES not in cautions(x, y)


def test_bursts_alone_are_no_lag():
    rng = np.random.default_rng(0)
    returns = volatility(rng, 2000, 0.95, 0.7)[:, None] * rng.standard_t(5, (2000, 40))
    assert np.mean(computed(table(returns)).cautions & int(Caution.LAGGED_EXTREMES) > 0) < 0.005


def test_nodes_have_no_order_in_time():
    in_order = table(np.sort(np.array(pair("two-paretos", 2000)).T, axis=0))
    assert (computed(in_order).cautions & int(Caution.CLUSTERED_EXTREMES)).all()
    assert not (
        computed(in_order.rename(time="node")).cautions & int(Caution.CLUSTERED_EXTREMES)
    ).any()


def test_few_extremes():
    assert Caution.FEW_EXTREMES in cautions(*pair("two-paretos", 100))


def test_a_light_tail_is_never_cautioned_beside_a_small_index_and_always_beside_a_huge_one():
    rng = np.random.default_rng(0)
    heavy, shifted = rng.standard_t(3, (300, 100)), 300 + rng.standard_t(3, (300, 100))
    found = computed(table(np.hstack([heavy, shifted])), table(heavy[:, :1])).isel(asset_y=0)
    index, light = found.tail_index_x, found.cautions & int(Caution.LIGHT_TAIL) > 0
    assert (index < 4).sum() > 80
    assert not light[index < 4].any()
    assert light[100:].all()


def test_returns_that_span_different_periods():
    x, y = pair("student-0.5", 2100)
    weekdays = np.where(np.arange(2100) % 7 < 5, x, np.nan)
    assert Caution.UNEQUAL_PERIODS in cautions(weekdays, y)
    assert Caution.UNEQUAL_PERIODS not in cautions(weekdays, y + 0 * weekdays)
    assert Caution.UNEQUAL_PERIODS not in cautions(np.where(np.arange(2100) > 1200, x, np.nan), y)
