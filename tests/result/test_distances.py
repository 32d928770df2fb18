"""``distance_matrix``."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

import tailgrid as tg
from tests.made import classified
from tests.result.made import planted


def test_distances_feed_scipy():
    returns, result = planted()
    distances = tg.distance_matrix(result.isel(asset_y=slice(None, None, -1)))
    np.testing.assert_allclose(distances, 1 - result.chi)
    numbers = fcluster(linkage(squareform(distances), "average"), 0.8, "distance")
    same = tg.simulate.planted_classes(returns) > tg.Dependence.INDEPENDENT
    np.testing.assert_array_equal(numbers[:, None] == numbers, same)


def test_an_unknown_measure_is_named():
    with pytest.raises(tg.TailgridError, match="'chi' or 'class'"):
        tg.distance_matrix(classified(), measure="eta")
