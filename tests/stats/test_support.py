import numpy as np
import pytest

from tailgrid import stats
from tests.helpers import pair
from tests.plain import paper

each_distance = pytest.mark.parametrize("kind", ["printed", "angle"])


def awkward_points(seed):
    """Few points, often with tied angles, tied radii and angles of exactly 0 and 1."""
    rng = np.random.default_rng(seed)
    k = int(rng.integers(2, 30))
    radius = 1 + rng.pareto(rng.uniform(0.7, 4), k)
    angle = rng.beta(*rng.uniform(0.2, 6, 2), k)
    if seed % 2:
        angle = np.round(angle * 5) / 5
    if seed % 3 == 0:
        radius = np.ceil(radius * 2)
    if seed % 5 == 0:
        angle[rng.random(k) < 0.3] = rng.integers(0, 2)
    return radius, angle, k, 10 ** rng.uniform(-4, 2)


def objective(radius, angle, penalty, a, b, kind):
    a, b = np.asarray(a)[..., None], np.asarray(b)[..., None]
    x, y, relative = radius * angle, radius * (1 - angle), radius / radius.min()
    with np.errstate(divide="ignore", invalid="ignore"):
        above = np.where(x > 0, (1 / b - 1) * x - y, 0)
        below = np.where(a > 0, y - (1 / a - 1) * x, 0)
        if kind == "angle":
            above, below = x - b * radius, a * radius - x
        terms = np.maximum(np.maximum(above, below), 0) / radius.min() * np.log(relative)
    excess = np.where(relative > 1, terms, 0).mean(axis=-1)
    return (b - a)[..., 0] + penalty * np.sqrt(radius.size) * excess


def grid_with(angle):
    ends = np.unique(np.concatenate([np.linspace(0, 1, 151), angle]))
    first, second = np.triu_indices(ends.size)
    return ends[first], ends[second]


@each_distance
def test_no_point_of_a_dense_grid_beats_the_solver(kind):
    for seed in range(240):
        radius, angle, k, penalty = awkward_points(seed)
        a, b = stats.estimate_support(radius, angle, k, penalty, distance=kind)
        assert 0 <= a <= b <= 1, seed
        least = objective(radius, angle, penalty, *grid_with(angle), kind).min()
        assert objective(radius, angle, penalty, a, b, kind) <= least + 1e-10, seed


@each_distance
def test_the_grid_uses_the_papers_objective(kind):
    x, y = pair("example-2", 30)
    ours = objective(*stats.polar(x, y), 4, 0.3, 0.6, kind)
    assert ours == pytest.approx(paper.objective(x, y, 30, 4, 0.3, 0.6, kind))


@pytest.mark.parametrize("penalty", [0.05, 1, 4])
def test_the_angle_distance_gives_the_best_of_all_intervals_either_way_round(penalty):
    x, y = pair("student-0.5", 200)
    a, b = stats.estimate_support(*stats.polar(x, y), 25, penalty, distance="angle")
    assert (a, b) == paper.support_by_angle(x, y, 25, penalty)
    swapped = stats.estimate_support(*stats.polar(y, x), 25, penalty, distance="angle")
    assert swapped == pytest.approx((1 - b, 1 - a))


def test_the_support_of_the_papers_first_example_is_found():
    radius, angle = stats.polar(*pair("example-1", 30_000))
    assert stats.estimate_support(radius, angle, 100) == pytest.approx((0.25, 0.75), abs=0.01)
