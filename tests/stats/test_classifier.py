from io import BytesIO

import numpy as np
import pytest

import tailgrid as tg
from tailgrid import Caution, Status
from tailgrid.stats.calibrated import classifier
from tests.helpers import pair
from training.draws import summarised_draws
from training.probe import probe_summaries


@pytest.fixture(scope="module")
def arrays():
    return dict(np.load(BytesIO(classifier.WEIGHTS.read_bytes())))


def test_the_summaries_are_those_that_the_weights_were_trained_on(arrays):
    message = "the summaries have changed; run python -m training"
    np.testing.assert_allclose(probe_summaries(), arrays["probe"], atol=1e-4, err_msg=message)


def test_the_weights_are_small_and_recorded():
    assert len(classifier.WEIGHTS.read_bytes()) < 500_000
    assert tg.classify_pair(*pair("logistic", 300)).attrs["weights"] == classifier.weights_id()


def in_whole_numbers(arrays, network, standardised):
    steps = round(1 / classifier.INPUT_STEP)
    inputs = (standardised * steps).astype(np.int64)
    for i in range(arrays["n_layers"]):
        name = f"network{network}_layer{i}"
        weights, biases = (arrays[f"{name}_{part}"].astype(int) for part in ("weights", "biases"))
        assert (
            abs(weights).sum(axis=1) * classifier.LARGEST_INPUT + abs(biases)
        ).max() * steps < 2**24
        outputs = (weights @ inputs + steps * biases[:, None]) * classifier.WEIGHT_STEP
        inputs = np.rint(outputs.clip(0, classifier.LARGEST_INPUT * steps)).astype(np.int64)
    odds = np.exp(outputs / steps)
    return odds / odds.sum(axis=0)


def test_the_probabilities_are_the_mean_of_networks_in_whole_numbers(arrays):
    """So no sum is rounded, and the order in which a library adds cannot matter."""
    shipped, summaries = classifier.shipped(), arrays["probe"].T.astype(np.float32)
    inputs = shipped.standardised(summaries)
    each = [in_whole_numbers(arrays, j, inputs) for j in range(arrays["n_networks"])]
    assert not np.allclose(each[0], each[1])
    found, unfamiliar = shipped.probabilities(summaries)
    np.testing.assert_allclose(found[:, ~unfamiliar], np.mean(each, axis=0)[:, ~unfamiliar], 1e-12)


@pytest.mark.slow
def test_the_probabilities_are_calibrated_on_fresh_draws_of_the_mixture():
    draws = summarised_draws(seed=1, part=0, n_rounds=60)
    probabilities, unfamiliar = classifier.shipped().probabilities(draws.summaries.T)
    confidence, right = probabilities.max(axis=0), probabilities.argmax(axis=0) + 1 == draws.classes
    for low, high in [(0, 0.7), (0.7, 0.9), (0.9, 1.01)]:
        band = (confidence >= low) & (confidence < high)
        assert right[band].mean() == pytest.approx(confidence[band].mean(), abs=0.05)
    assert unfamiliar.mean() < 0.02


@pytest.mark.slow
def test_training_gives_a_classifier_that_the_product_can_load():
    from training.fit import fit

    draws, fresh = (summarised_draws(seed=2, part=part, n_rounds=30) for part in (0, 1))
    probabilities, _ = classifier.from_arrays(fit(draws, seed=0)).probabilities(fresh.summaries.T)
    assert np.mean(probabilities.argmax(axis=0) + 1 == fresh.classes) > 0.55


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
