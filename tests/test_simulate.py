from collections import Counter

import numpy as np
import pytest
from scipy import stats

import tailgrid as tg
from tailgrid.simulate import MODELS
from tests.helpers import pair


def test_there_are_24_models():
    counts = Counter(model.dependence for model in MODELS.values())
    assert counts == {"full": 6, "strong": 5, "weak": 8, "independent": 5}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_seeded_and_non_negative(name):
    first = tg.simulate.sample(name, 300, seed=1)
    assert first.shape == (300, 2)
    assert np.isfinite(first).all()
    assert (first >= 0).all()
    assert first.identical(tg.simulate.sample(name, 300, seed=1))
    assert not first.equals(tg.simulate.sample(name, 300, seed=2))


@pytest.mark.parametrize(
    ("name", "margin", "tau"),
    [
        ("logistic", stats.invweibull(2), 1 - 0.7),
        ("clayton", stats.pareto(3), 2 / (2 + 2)),
        ("gaussian-0.5", stats.pareto(2), 2 / np.pi * np.arcsin(0.5)),
        ("two-paretos", stats.pareto(2), 0),
    ],
)
def test_copulas_have_their_known_margins_and_kendalls_tau(name, margin, tau):
    x, y = pair(name, 20_000)
    assert min(stats.kstest(values, margin.cdf).pvalue for values in (x, y)) > 0.001
    assert stats.kendalltau(x, y).statistic == pytest.approx(tau, abs=0.015)


def plain_attachment(n_nodes, p_new_source, reciprocity, rng):
    sources, targets, nodes = [0], [0], 1

    def by_degree(ends):
        choice = int(rng.random() * (len(ends) + nodes))
        return ends[choice] if choice < len(ends) else choice - len(ends)

    while nodes < n_nodes:
        kind = rng.random()
        source = nodes if kind < p_new_source else by_degree(sources)
        target = nodes if p_new_source <= kind < 0.3 else by_degree(targets)
        nodes += kind < 0.3
        answered = rng.random() < reciprocity
        sources += [source, target][: 1 + answered]
        targets += [target, source][: 1 + answered]
    return sources, targets


@pytest.mark.parametrize(("p_new_source", "reciprocity"), [(0.15, 0), (0.2, 0.5)])
def test_attachment_has_the_degrees_of_a_step_by_step_growth(p_new_source, reciprocity):
    fast = tg.simulate.preferential_attachment(20_000, p_new_source, reciprocity)
    slow = plain_attachment(20_000, p_new_source, reciprocity, np.random.default_rng(1))
    for ours, theirs in zip((fast.source, fast.target), slow, strict=True):
        degrees = [np.bincount(ends, minlength=20_000) for ends in (ours, theirs)]
        assert stats.ks_2samp(*degrees).statistic < 0.02


@pytest.mark.parametrize("tail", ["abs", "lower"])
def test_the_markets_planted_classes_are_found(tail):
    returns = tg.simulate.market(24)
    found = tg.classify(returns, tail=tail).dependence.compute()
    planted = tg.simulate.planted_classes(returns)
    for code in range(1, 5):
        assert (found.values[planted.values == code] == code).mean() > 0.8


def test_an_unknown_model_lists_the_known_ones():
    with pytest.raises(tg.TailgridError, match="example-1"):
        tg.simulate.sample("example-9", 10)
