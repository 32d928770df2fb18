"""The compiled search for the largest radii, against a full sort."""

import numpy as np
import pytest

from tailgrid.stats.prepared import MISSING
from tailgrid.stats.wang_resnick import formulas, search
from tailgrid.stats.wang_resnick.batches import _PAIR

N = 6000
SERIES = {
    "heavy": lambda rng: rng.pareto(2, (2, N)),
    "counts": lambda rng: np.floor(rng.pareto(1.5, (2, N))),
    "mostly zero": lambda rng: rng.pareto(2, (2, N)) * (rng.random((2, N)) < 0.02),
    "gaps": lambda rng: np.where(rng.random((2, N)) < 0.3, MISSING, rng.pareto(2, (2, N))),
    "nearly equal": lambda rng: 1e9 + rng.random((2, N)),
    "every magnitude": lambda rng: 10 ** rng.uniform(-320, 300, (2, N)),
    "large on the sampled rows": lambda rng: rng.random((2, N)) + 9 * (np.arange(N) % 10 == 0),
    "all zero": lambda rng: np.zeros((2, N)),
}


def searched(values, count, cone, in_order):
    pairs = np.array([(0, 1, *cone, 0)], _PAIR)
    found = np.empty((1, count), np.uint32), np.empty((1, count)), np.empty((1, count))
    search.find_largest(pairs, values, in_order, search.buffers_for(N), *found)
    return [part[0] for part in found]


@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize("cone", [(0, 1), (0.25, 0.5)], ids=str)
def test_the_search_equals_a_full_sort(name, cone):
    values = SERIES[name](np.random.default_rng(0))
    radius, angle = formulas.polar(*values[:, (values != MISSING).all(axis=0)])
    wanted = (radius > 0) & (angle >= cone[0]) & (angle <= cone[1])
    radius, angle = radius[wanted], angle[wanted]
    order = np.lexsort((angle, angle * formulas.SCRAMBLE % 1, -radius))
    for count in (1, 40, 1280, N + 5):
        top = order[:count]
        expected = np.pad([radius[top], angle[top]], [(0, 0), (0, count - top.size)])
        rows, *points = searched(values, count, cone, True)
        assert np.array_equal(points, expected)
        assert np.array_equal(values.sum(axis=0)[rows[: top.size]], radius[top])
        _, *unordered = searched(values, count, cone, False)
        assert sorted(zip(*unordered, strict=True)) == sorted(zip(*expected, strict=True))
        if 2 <= count <= top.size:
            assert np.array_equal(formulas.extremes(radius, angle, count), expected)
