"""A small run of the accuracy study and the checks on real returns."""

import numpy as np
import pytest

import tailgrid as tg
from tailgrid.simulate import MODELS
from tests.benchmarks import accuracy, designs, real_pairs, repeats, stocks
from tests.benchmarks.unseen import UNSEEN


def gather(design, names, n, samples):
    return accuracy.gather(design, names, [n], samples, scheduler="sync")


@pytest.mark.slow
def test_families_that_training_never_saw():
    calls = gather(designs.unseen, UNSEEN, 1000, 12)
    assert accuracy.by_class(calls).mean() >= 0.88
    assert accuracy.sure(calls).right.mean() >= 0.93
    assert accuracy.falsely_safe(calls) <= 0.02
    assert not UNSEEN.keys() & set(tg.simulate.FAMILIES)


@pytest.mark.slow
def test_sure_calls_hold_on_realistic_families():
    calls = gather(designs.realistic, designs.BLIND | designs.STUDIED, 1000, 8)
    assert accuracy.by_class(calls).mean() >= 0.8
    assert accuracy.sure(calls).right.mean() >= 0.93


@pytest.mark.slow
def test_the_benchmark_models_and_the_size_of_the_tests():
    calls = gather(designs.benchmark, MODELS, 5000, 20)
    assert accuracy.by_class(calls).min() >= 0.92
    assert accuracy.by_class(calls, "dependence_by_tests").mean() >= 0.9
    for test in accuracy.NULLS:
        assert accuracy.false_rejections(calls, test).mean() <= 0.1


@pytest.mark.slow
def test_the_peers_design_and_attachment():
    assert accuracy.fades_right(gather(designs.nnadic, designs.NNADIC, 10_000, 100)) >= 0.93
    assert gather(designs.attachment, designs.ATTACHMENT, 10_000, 50).right.mean() >= 0.75


@pytest.mark.slow
def test_pairs_that_only_look_dependent():
    assert accuracy.surely_weak(gather(designs.shared_volatility, ["market"], 4040, 200)) <= 0.1
    assert gather(designs.rain, ["rain"], 1000, 400).right.mean() >= 0.7


@pytest.mark.parametrize("n", [250, 1000, 4000])
def test_p_independent_holds_its_level_at_its_tolerance(n):
    assert (gather(designs.gaussian, ["0.5"], n, 200).p_independent < 0.05).mean() <= 0.08


@pytest.mark.slow
@pytest.mark.parametrize("network", real_pairs.NETWORKS)
def test_no_real_pair_that_shares_most_of_its_extremes_is_independent(network, shared_data):
    calls = real_pairs.calls_of(network)
    close = calls[calls.chi >= 0.6]
    assert len(close) >= 3
    assert (close.dependence > tg.Dependence.INDEPENDENT).all()


@pytest.mark.slow
@pytest.mark.parametrize("rows", [880, 4040])
def test_shuffled_stocks_are_independent(rows, shared_data):
    shuffled = stocks.shuffled_by_column(stocks.sp500_returns()[-rows:])
    found = tg.classify(shuffled).dependence.values
    assert np.mean(found[np.triu_indices(len(found), 1)] == tg.Dependence.INDEPENDENT) >= 0.97


@pytest.mark.slow
def test_sure_independence_is_seldom_contradicted_in_other_years(shared_data):
    returns = stocks.sp500_returns().dropna("asset")
    calls = repeats.calls_both_ways(returns)
    shares = repeats.false_safety(returns, calls)
    assert shares["That, and surely dependent in the other"] < 0.0005
    assert shares["Surely independent in a half, once each series is shuffled"] >= 0.76

    weak = repeats.rechecked_sample(calls[calls.dependence == "weak"], returns, most=500)
    held, failed = (
        repeats.share_that_repeats(weak[weak.holds == value]) for value in (True, False)
    )
    assert held > failed


@pytest.mark.slow
def test_real_returns(shared_data):
    returns = stocks.sp500_returns()
    chosen = returns.group.isin(["Regional Banks", "Electric Utilities", "Semiconductors"])
    named = ["GOOG", "GOOGL", "SW", "AMCR"]
    result, shares = stocks.checks(returns[:, chosen | returns.asset.isin(named)])
    assert shares["Classes changed by swapping x and y"] == 0
    assert shares["Surely independent in the last two years"] <= 0.1
    google = result.sel(asset_x="GOOG")
    assert google.dependence.sel(asset_y="GOOGL") == tg.Dependence.FULL
    stale = google.asset_y[google.cautions & int(tg.Caution.STALE_VALUES) > 0]
    assert set(stale.values) == {"SW", "AMCR"}
