"""A small run of the accuracy study, the paper's examples and the checks on real returns."""

import runpy
from itertools import product
from pathlib import Path

import pytest

import tailgrid as tg
from tailgrid.simulate import MODELS
from tests.benchmarks import accuracy, stocks


@pytest.fixture(scope="module")
def calls():
    cases = product(MODELS, [5_000])
    return accuracy.gather(accuracy.try_model, cases, 20, ["calibrated"], scheduler="sync")


def test_the_default_method_meets_its_targets_at_five_thousand_rows(calls):
    assert accuracy.by_class(calls).mean() >= 0.92
    assert accuracy.by_class(calls).min() >= 0.75


def test_confident_calls_are_most_calls_and_are_right(calls):
    confident = calls[calls.confidence >= 0.9]
    assert len(confident) >= len(calls) / 2
    assert confident.right.mean() >= 0.9


def test_each_test_seldom_rejects_a_true_null(calls):
    for test in accuracy.NULLS:
        assert accuracy.false_rejections(calls, test).mean() <= 0.1


def test_the_papers_stock_figures_are_matched(capsys):
    script = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "reproduce_paper.py"))
    script["main"](repeats=2)
    stock_tables = capsys.readouterr().out.split("### CVX")[1:]
    rows = [line.split("|")[1:4] for table in stock_tables for line in table.splitlines()]
    matched = [row for row in rows if row and row[0].strip() in ("H", "mean angle", "b̂")]
    printed = [(paper, ours) for _, paper, ours in matched if paper.strip()]
    assert len(printed) == 5
    assert all(paper == ours for paper, ours in printed)


def test_real_returns(shared_data):
    returns = stocks.sp500_returns()
    chosen = returns.group.isin(["Regional Banks", "Electric Utilities", "Semiconductors"])
    named = ["GOOG", "GOOGL", "SW", "AMCR"]
    result, shares = stocks.checks(returns[:, chosen | returns.asset.isin(named)])
    assert shares["classes changed by swapping x and y"] == 0
    assert shares["classes changed by another seed"] <= 0.03
    assert shares["independent after shuffling each column"] >= 0.97
    assert shares["dependent, within a sub-industry"] > 1.5 * shares["dependent, of all pairs"]
    google = result.sel(asset_x="GOOG")
    assert google.dependence.sel(asset_y="GOOGL") == tg.Dependence.FULL
    stale = google.asset_y[google.cautions & int(tg.Caution.STALE_VALUES) > 0]
    assert set(stale.values) == {"SW", "AMCR"}
