from collections import Counter

import numpy as np
import pytest
from scipy import stats

import tailgrid as tg
from tailgrid.simulate import MODELS
from tailgrid.simulate.families.true_class import limit_class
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


@pytest.mark.parametrize("family", tg.simulate.FAMILIES)
def test_a_family_is_seeded_finite_and_labelled(family):
    for seed in range(12):
        drawn = tg.simulate.mixture(50 + 40 * seed, family=family, seed=seed)
        assert drawn.shape == (50 + 40 * seed, 2)
        assert np.isfinite(drawn).all()
        assert drawn.attrs["dependence"] in ("independent", "weak", "strong", "full")
    assert drawn.identical(tg.simulate.mixture(drawn.shape[0], family=family, seed=seed))


@pytest.mark.parametrize(
    ("directions", "dependence"),
    [
        ([[1, 2], [3, 6]], "FULL"),
        ([[1, 0.95], [0.95, 1]], "FULL"),
        ([[1, 0.4], [0.4, 1]], "STRONG"),
        ([[1, 0.1], [0.1, 1]], "WEAK"),
        ([[1, 1], [1, 0]], "WEAK"),
    ],
)
def test_a_limit_is_labelled_by_the_default_tolerances(directions, dependence):
    assert limit_class(np.array(directions, dtype=float), 2).name == dependence


@pytest.mark.parametrize("offset", [0.3, 4])
def test_the_offset_sets_how_many_nodes_receive_nothing(offset):
    """Bollobás, Borgs, Chayes and Riordan's limit for the share of nodes of in-degree zero."""
    alpha, beta, gamma = 0.3, 0.5, 0.2
    edges = tg.simulate.preferential_attachment(50_000, alpha, p_between=beta, offsets=(offset, 1))
    rate = (alpha + beta) / (1 + offset * (alpha + gamma))
    expected = alpha / (1 + rate * offset) / (alpha + gamma)
    assert 1 - edges.target.nunique() / 50_000 == pytest.approx(expected, abs=0.01)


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
        sources.append(source)
        targets.append(target)
        if rng.random() < reciprocity:
            sources.append(target)
            targets.append(source)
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
