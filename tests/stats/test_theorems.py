"""The limit laws of the paper, by simulation."""

import numpy as np
import pytest

from tailgrid import stats

ALPHA, K, SAMPLES = 2.0, 400, 3000
# The variance of SAMPLES normal values has this relative error; four of them are allowed.
TOLERANCE = 4 * np.sqrt(2 / SAMPLES)


@pytest.fixture(scope="module")
def radius():
    return 1 + np.random.default_rng(1).pareto(ALPHA, (SAMPLES, K + 50))


def test_theorem_4_1_gives_t_a_variance_of_one_on_a_ray(radius):
    test = stats.full_test(radius, np.full(radius.shape, 0.3), K, alpha=ALPHA)
    assert test.z_score.var() == pytest.approx(1, rel=TOLERANCE)
    assert np.mean(test.p_value < 0.05) == pytest.approx(0.05, abs=0.015)


def test_theorem_4_2_adds_the_relative_variance_of_the_angles(radius):
    angle = np.random.default_rng(2).choice([0.1, 0.9], radius.shape)
    test = stats.full_test(radius, angle, K, alpha=ALPHA)
    assert test.z_score.var() == pytest.approx(1 + 0.4**2 / 0.5**2, rel=TOLERANCE)


def test_theorem_3_1_holds_its_level_on_the_true_cone_and_rejects_a_narrow_one(radius):
    angle = np.random.default_rng(3).uniform(0.25, 0.75, radius.shape)
    true = stats.cone_test(radius, angle, K, 0.25, 0.75, alpha=ALPHA)
    assert np.mean(true.p_value < 0.05) == pytest.approx(0.05, abs=0.015)
    assert np.mean(stats.cone_test(radius, angle, K, 0.5, 0.55, alpha=ALPHA).p_value < 0.05) > 0.99
