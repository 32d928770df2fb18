"""A pair's result depends only on its two series and the settings. Equal means bit for bit."""

import numpy as np
import pytest
import xarray as xr
from xarray.testing import assert_equal, assert_identical

import tailgrid as tg
from tests.helpers import apart_from_time_order, awkward, computed, each_method, rule_may_change

each_seed = pytest.mark.parametrize(("seed", "tail"), [(0, "abs"), (1, "lower"), (2, "upper")])


@each_method
@each_seed
def test_tile_chunks_and_threads(method, seed, tail):
    data, options = awkward(seed=seed), {"method": method, "tail": tail, "n_boot": 200}
    expected = computed(data, **options)
    assert_identical(computed(data, tile=3, **options), expected)
    assert_identical(computed(data.T.chunk(time=130, asset=4), **options), expected)
    assert_identical(tg.classify(data, tile=4, **options).compute(scheduler="threads"), expected)


@each_method
def test_a_cluster_of_processes(method, client):
    lazy = tg.classify(awkward().chunk(time=200), method=method, tile=3)
    assert_identical(lazy.compute(), lazy.compute(scheduler="sync"))


@each_method
@each_seed
@pytest.mark.parametrize("options", [{}, {"margins": "rank", "block": 1}], ids=str)
@rule_may_change
def test_the_order_of_rows_and_columns(method, seed, tail, options):
    data, rng = awkward(seed=seed), np.random.default_rng(seed)
    shuffled = data.isel(time=rng.permutation(500), asset=rng.permutation(10))
    before, after = (
        apart_from_time_order(computed(d, method=method, tail=tail, **options))
        for d in (data, shuffled)
    )
    assert_equal(after.reindex_like(before), before)


@each_method
@pytest.mark.parametrize("k", [None, "min-distance"])
def test_a_cell_is_its_two_columns_without_their_incomplete_rows(method, k):
    data = awkward()
    whole = computed(data, method=method, k=k)
    for i, j in [(0, 1), (1, 4), (4, 1), (4, 8), (9, 8), (1, 1), (7, 2)]:
        x, y = data[:, [i, j]].dropna("time").to_numpy().T
        alone = tg.classify_pair(x, y, method=method, k=k, n_boot=200)
        assert_equal(whole.isel(asset_x=i, asset_y=j, drop=True), alone)


@each_method
def test_a_rectangle_is_part_of_the_square(method):
    data = awkward()
    rectangle = computed(data[:, :6], data[:, 3:], method=method, tile=4)
    square = computed(data, method=method)
    assert_equal(rectangle, square.isel(asset_x=slice(6), asset_y=slice(3, None)))


@rule_may_change
def test_a_lopsided_support_is_computed_both_ways():
    data = awkward()[:, 2:4]
    found = computed(data, support=(0.1, 0.5))
    alone = tg.classify_pair(data[:, 1], data[:, 0], support=(0.1, 0.5), n_boot=200)
    assert_equal(found.isel(asset_x=1, asset_y=0, drop=True), alone)
    assert not found.attrs["symmetric"]


@each_method
def test_further_dimensions_are_mapped_over(method):
    parts = [awkward(seed=seed) for seed in (0, 1)]
    stacked = xr.concat(parts, xr.DataArray(["a", "b"], dims="regime", name="regime"))
    found = computed(stacked.transpose("time", "regime", "asset"), method=method)
    assert found.dependence.dims == ("regime", "asset_x", "asset_y")
    assert_equal(found.sel(regime="b", drop=True), computed(parts[1], method=method))


@each_method
def test_a_tail_takes_no_notice_of_the_sizes_on_the_other_side(method):
    data = awkward()[:, :8]
    for tail, kept in [("lower", -data), ("upper", data), ("abs", abs(data))]:
        # Not quite zero, since the default method leaves out rows on which both series are.
        kept = kept.where(~(kept < 0), -1e-9)
        found = computed(data, method=method, tail=tail)
        expected = computed(kept, method=method, tail="upper")
        differ = ["same_sign", "tail_used"]
        assert_equal(*(r.drop_vars(differ, errors="ignore") for r in (found, expected)))


@each_method
def test_many_series_with_their_own_gaps_in_one_tile(method):
    data = tg.simulate.market(70, 200)
    data = data.where(np.arange(200)[:, None] >= np.arange(70) % 9 * 7)
    options = {"method": method, "n_boot": 20}
    assert_identical(computed(data, tile=70, **options), computed(data, tile=24, **options))
