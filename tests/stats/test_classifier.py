from itertools import combinations

import numpy as np
import pytest
from scipy.special import softmax

import tailgrid as tg
from tailgrid import Caution, Dependence, Status
from tailgrid.simulate.families.copulas import gaussian_class, inverted_logistic_class
from tailgrid.stats.calibrated import weights
from tailgrid.stats.codes import PROBABILITIES
from tests.benchmarks import designs
from tests.helpers import pair
from training.draws import summarise, summarised_draws
from training.probe import probe_summaries


def test_the_summaries_are_those_that_the_weights_were_trained_on():
    message = "the summaries have changed; run python -m training"
    with weights.WEIGHTS.open("rb") as file:
        kept = np.load(file)["probe"]
    np.testing.assert_allclose(probe_summaries(), kept, atol=1e-4, err_msg=message)


def test_the_weights_are_small_and_recorded():
    assert len(weights.WEIGHTS.read_bytes()) < 500_000
    assert tg.classify_pair(*pair("logistic", 300)).attrs["weights"] == weights.weights_id()


def plain_networks(trained, summaries):
    """The probabilities (network, pair, output), and whether the guard knows each pair."""
    values = inputs = ((summaries - trained.centre) / trained.scale).clip(-12, 12).astype(float)
    for layer in trained.layers:
        scores = values @ layer[..., :-1].mT + layer[:, None, :, -1]
        values = np.maximum(scores, 0)
    distances = (inputs[:, None] - trained.guard_means) ** 2 * trained.guard_precisions
    return softmax(scores, axis=-1), (distances.sum(axis=-1) <= 1).any(axis=1)


def test_the_probabilities_are_the_mean_of_the_networks_unless_they_disagree():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(150):
        # Swapping values among the extremes makes some pairs that training never showed.
        x, y = tg.simulate.mixture(2000, seed=rng).values.T
        top = np.argsort(-y)[: rng.choice([1, 15, 60])]
        y[top] = y[top[::-1]]
        found = tg.classify_pair(x, y, tail="upper")
        if found.status or found.chi >= 0.6:
            continue
        each, known = plain_networks(weights.shipped(), summarise(np.stack([x, y]), None)[1])
        *classes, limit = each[:, 0]
        agree = all(abs(p - q).sum() / 2 <= 0.25 for p, q in combinations(classes, 2))
        trust = 1 if agree and known else 0.5
        expected = trust * np.mean(classes, axis=0) + (1 - trust) / 4
        fades = max(trust * limit[:2].sum() + (1 - trust) / 2, expected[0])
        if Caution.SHARED_EXTREMES in Caution(int(found.cautions)):
            expected[:2] += max(expected[0] - 0.75, 0) * np.array([-1, 1])
        assert [found[name] for name in PROBABILITIES] == pytest.approx(expected, abs=1e-4)
        assert found.prob_fades == pytest.approx(fades, abs=1e-4)
        assert (Caution.UNFAMILIAR in Caution(int(found.cautions))) == (trust < 1)
        seen.add(agree)
    assert seen == {True, False}


def test_the_resolution_of_independence():
    """By quadrature, a Gaussian copula has χ = 0.3 at one in ten thousand near 0.87."""
    assert [gaussian_class(r) for r in (0.85, 0.89, 0.98, 0.999)] == [1, 2, 3, 4]
    assert [inverted_logistic_class(r) for r in (0.19, 0.16, 0.04, 0.01)] == [1, 2, 3, 4]


@pytest.mark.parametrize("correlation", ["0.93", "0.99"])
def test_a_pair_whose_chi_fades_too_slowly_to_matter_is_dependent(correlation):
    both, _ = designs.gaussian(correlation, np.random.default_rng(0), 30_000)
    found = tg.classify_pair(*both)
    assert found.prob_independent < 0.2
    assert found.prob_fades > 0.5


def test_a_pair_that_shares_most_of_its_extremes_is_never_independent():
    rng = np.random.default_rng(0)
    found = [tg.classify_pair(*designs.gaussian("0.82", rng, 600)[0]) for _ in range(40)]
    close = [one for one in found if one.chi >= 0.6]
    assert len(close) >= 5
    for one in close:
        assert one.dependence > Dependence.INDEPENDENT
        assert one.confidence == max(one[name] for name in PROBABILITIES)
        assert one.prob_fades >= one.prob_independent


@pytest.mark.slow
def test_the_probabilities_are_calibrated_on_fresh_draws_of_the_mixture():
    draws = summarised_draws(seed=1, part=0, n_rounds=60)
    each, known = plain_networks(weights.shipped(), draws.summaries)
    probabilities = each[:-1].mean(axis=0)
    confidence, right = probabilities.max(axis=1), probabilities.argmax(axis=1) + 1 == draws.classes
    for low, high in [(0, 0.7), (0.7, 0.9), (0.9, 1.01)]:
        band = (confidence >= low) & (confidence < high)
        assert right[band].mean() == pytest.approx(confidence[band].mean(), abs=0.05)
    assert known.mean() > 0.98


@pytest.mark.slow
def test_training_gives_a_classifier_that_the_product_can_load():
    from training.fit import fit

    draws, fresh = (summarised_draws(seed=2, part=part, n_rounds=30) for part in (0, 1))
    arrays = fit(draws, summarised_draws(2, 0, 5, copulas=True), seed=0)
    each, _ = plain_networks(weights.from_arrays(arrays), fresh.summaries)
    assert np.mean(each[:-1].mean(axis=0).argmax(axis=1) + 1 == fresh.classes) > 0.55


@pytest.mark.parametrize(
    "odd",
    [
        lambda x: np.where(x > 4, 4 + 16 / x, x),
        lambda x: np.where((x > 4) & (x < 8), x, 1 / x),
    ],
    ids=["the top reversed", "alike only in a band"],
)
def test_an_unfamiliar_pair_gets_a_caution_and_no_high_confidence(odd):
    x, _ = pair("two-paretos", 3000)
    found = tg.classify_pair(x, odd(x))
    assert Caution.UNFAMILIAR in Caution(int(found.cautions))
    assert found.confidence < 0.7


def test_too_few_distinct_extremes_leave_a_pair_undetermined():
    x, y = pair("ray-counts", 2000)
    coarse = np.digitize(x, np.quantile(x, [0.5, 0.9, 0.97, 0.99]))
    assert tg.classify_pair(coarse, y).status == Status.TOO_FEW_EXTREMES


def test_the_textbook_model_of_two_stocks_is_not_called_safe():
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        normals = rng.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]], 1000).T
        losses = normals / np.sqrt(rng.chisquare(4, 1000) / 4)
        found.append(tg.classify_pair(*losses, tail="lower").prob_independent.item())
    assert np.mean(np.array(found) < 0.5) >= 0.7
    assert np.mean(np.array(found) >= 0.9) <= 0.05
