import numpy as np
import pytest

from tailgrid import TailgridError, stats
from tests.helpers import pair
from tests.plain import paper

CONES = [(0.25, 0.75), (0.4, 0.4), (0.0, 0.6), (0.3, 1.0), (0.0, 1.0)]


@pytest.mark.parametrize("model", ["example-2", "student-0.5", "two-paretos"])
@pytest.mark.parametrize("kind", ["printed", "angle"])
def test_statistics_equal_the_transcription(model, kind):
    x, y = pair(model, 400)
    x[:3], y[3:6] = 0, 0
    y[:3], x[3:6] = 50 + np.arange(3), 60 + np.arange(3)
    radius, angle = stats.polar(x, y)
    assert stats.hill(radius, 40) == pytest.approx(paper.hill(x, y, 40), rel=1e-12)
    assert stats.t_statistic(radius, angle, 40) == pytest.approx(
        paper.t_statistic(x, y, 40), rel=1e-12
    )
    for a, b in CONES:
        distances = [paper.distance(u, v, a, b, kind) for u, v in zip(x, y, strict=True)]
        assert stats.cone_distance(radius, angle, a, b, distance=kind) == pytest.approx(
            distances, abs=1e-11
        )
        expected = paper.d_statistic(x, y, 40, a, b, kind)
        found = stats.d_statistic(radius, angle, 40, a, b, distance=kind)
        assert found == pytest.approx(expected, rel=1e-12)
        assert stats.cone_test(radius, angle, 40, a, b, alpha=2, distance=kind).statistic == found
        if a < b:
            expected = paper.t_tilde_statistic(x, y, 20, a, b)
            assert stats.t_tilde_statistic(radius, angle, 20, a, b) == pytest.approx(
                expected, rel=1e-12
            )


def test_the_threshold_is_the_kth_largest():
    assert stats.hill([1, 8, 2, 4], 3) == pytest.approx(np.log(2))


def test_t_is_one_when_every_angle_is_zero():
    assert stats.t_statistic([1, 2, 3], [0, 0, 0], 3) == 1


def test_many_pairs_at_once_equal_one_at_a_time():
    points = np.array([pair("logistic", 200, seed) for seed in range(6)]).reshape(2, 3, 2, 200)
    radius, angle = stats.polar(points[..., 0, :], points[..., 1, :])
    together = stats.d_statistic(radius, angle, 30, 0.2, 0.7)
    lower, upper = stats.estimate_support(radius, angle, 30)
    for at in np.ndindex(2, 3):
        assert together[at] == stats.d_statistic(radius[at], angle[at], 30, 0.2, 0.7)
        assert (lower[at], upper[at]) == stats.estimate_support(radius[at], angle[at], 30)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: stats.polar([1, -1], [1, 1]), "non-negative"),
        (lambda: stats.polar([1, np.nan], [1, 1]), "finite"),
        (lambda: stats.polar([1], [1, 1]), "shapes"),
        (lambda: stats.hill([1, 2, 3], 4), "k=4"),
        (lambda: stats.hill([0, 0, 3], 2), "smaller k"),
        (lambda: stats.cone_distance(1, 0.5, 0.7, 0.2), "a ≤ b"),
        (lambda: stats.estimate_support([1, 2], [0, 1], 2, penalty=0), "penalty=0"),
        (lambda: stats.estimate_support([1, 2], [0, 1], 2, distance="arc"), "distance='arc'"),
        (lambda: stats.d_statistic([1, 2], [0, 1], 2, 0, 1, distance="arc"), "'printed', 'angle'"),
        (lambda: stats.full_test([1, 2], [0, 1], 2, alpha=-1), "alpha=-1"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(TailgridError, match=words):
        call()
