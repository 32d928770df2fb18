import numpy as np
import pytest

import tailgrid as tg
from tests.helpers import awkward, computed, each_method, pair


def plain_min_distance_k(values):
    ordered, distances = np.sort(values[values > 0]), {}
    for threshold in np.unique(ordered)[:-1]:
        tail = ordered[ordered >= threshold]
        if (k := tail.size) >= 10:
            fitted = 1 - (tail / threshold) ** (-1 / np.log(tail / threshold).mean())
            steps = np.arange(k)
            distances[k] = max(((steps + 1) / k - fitted).max(), (fitted - steps / k).max())
    return min(distances, key=distances.get)


@pytest.mark.parametrize("model", ["two-students", "logistic", "ray-counts", "attachment"])
@pytest.mark.parametrize("seed", range(3))
def test_min_distance_equals_the_exhaustive_search(model, seed):
    values = pair(model, 800, seed)[0]
    assert tg.stats.min_distance_k(values) == plain_min_distance_k(values)


def test_min_distance_stops_where_the_pareto_tail_ends_among_a_million_values():
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.random(950_000), 1 + rng.pareto(2, 50_000)])
    assert 10_000 < tg.stats.min_distance_k(values) < 50_500
    assert tg.stats.min_distance_k(values, max_k=500) <= 500


def test_min_distance_says_when_there_is_no_threshold():
    with pytest.raises(tg.TailgridError, match="more data"):
        tg.stats.min_distance_k(np.ones(100))


def test_the_papers_method_chooses_k_on_the_radii():
    x, y = pair("student-0.5", 3000)
    found = tg.classify_pair(x, y, method="wang-resnick", k="min-distance")
    assert found.n_extremes == tg.stats.min_distance_k(x + y)


def test_the_calibrated_method_takes_the_smaller_choice_of_the_two_series():
    x, y = pair("student-0.5", 3000)
    chosen = [tg.stats.min_distance_k(values, max_k=3000 // 4) for values in (x, y)]
    assert tg.classify_pair(x, y, k="min-distance").n_extremes == min(chosen)


@each_method
def test_a_list_of_k_stacks_the_single_results(method):
    listed = computed(awkward(), method=method, k=[60, 30])
    assert listed.dependence.dims == ("k", "asset_x", "asset_y")
    for k in (60, 30):
        assert listed.sel(k=k).drop_vars("k").equals(computed(awkward(), method=method, k=k))
