"""A small run of the accuracy study, the paper's examples and the checks on real returns."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import tailgrid as tg
from tailgrid.simulate import MODELS
from tests.benchmarks import accuracy, designs, stocks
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
    assert gather(designs.nnadic, designs.NNADIC, 10_000, 100).right.mean() >= 0.93
    assert gather(designs.attachment, designs.ATTACHMENT, 10_000, 50).right.mean() >= 0.9


@pytest.mark.slow
def test_the_papers_stock_figures_are_matched(capsys):
    script = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "reproduce_paper.py"))
    script["main"](repeats=2)
    stock_tables = capsys.readouterr().out.split("### CVX")[1:]
    rows = [line.split("|")[1:4] for table in stock_tables for line in table.splitlines()]
    matched = [row for row in rows if row and row[0].strip() in ("H", "mean angle", "b̂")]
    printed = [(paper, ours) for _, paper, ours in matched if paper.strip()]
    assert len(printed) == 5
    assert all(paper == ours for paper, ours in printed)


@pytest.mark.slow
def test_shuffled_stocks_are_independent(shared_data):
    found = tg.classify(stocks.shuffled_by_column(stocks.sp500_returns())).dependence.values
    assert np.mean(found[np.triu_indices(len(found), 1)] == tg.Dependence.INDEPENDENT) >= 0.97


@pytest.mark.slow
def test_real_returns(shared_data):
    returns = stocks.sp500_returns()
    chosen = returns.group.isin(["Regional Banks", "Electric Utilities", "Semiconductors"])
    named = ["GOOG", "GOOGL", "SW", "AMCR"]
    result, shares = stocks.checks(returns[:, chosen | returns.asset.isin(named)])
    assert shares["Classes changed by swapping x and y"] == 0
    assert shares["Sure calls on even months that odd months repeat"] >= 0.93
    assert shares["Surely independent in the last two years"] <= 0.1
    google = result.sel(asset_x="GOOG")
    assert google.dependence.sel(asset_y="GOOGL") == tg.Dependence.FULL
    stale = google.asset_y[google.cautions & int(tg.Caution.STALE_VALUES) > 0]
    assert set(stale.values) == {"SW", "AMCR"}
