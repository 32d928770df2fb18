"""`variables=`, `pairs=` and `nearest` give the values of the whole run, and compute no more."""

from functools import cache

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.testing import assert_equal, assert_identical

import tailgrid as tg
from tailgrid.grid import tiles
from tests.helpers import awkward, computed, rule_may_change, table

COUNTED = ["status", "n_obs", "n_extremes", "chi"]


@cache
def hostile():
    """Gaps, ties, zeros, copies, and series that are undetermined for each reason."""
    rng = np.random.default_rng(1)
    base = awkward(400).to_numpy()
    odd = rng.standard_t(3, (400, 10))
    odd[:, 0] = 1.5
    odd[7, 1] = np.inf
    odd[30:, 2] = np.nan
    odd[:, 3] = np.round(odd[:, 3])
    odd[rng.random(400) < 0.7, 4] = 0
    odd[:100, 5] = np.nan
    odd[:, 6] = base[:, 0]
    odd[:, 7] = np.round(odd[:, 7], 1)
    # With k = 12, all but two of this pair's largest radii are equal.
    for column, start in [(8, 0), (9, 20)]:
        odd[:, column] = rng.uniform(-1, 1, 400)
        odd[start : start + 13, column] = [9, *[5] * 7, 4, 3, 2.5, 2, 1.5]
    return table(np.hstack([base, odd]))


CASES = {
    "default": {},
    "lower": {"tail": "lower"},
    "hedges": {"tail": "lower-upper"},
    "small k": {"k": [5, 12], "tail": "upper"},
    "chosen k": {"k": "min-distance"},
    "ranks": {"margins": "rank", "k": 12},
    "nodes": {"dim": "node"},
}
each_case = pytest.mark.parametrize("case", CASES)


def data_of(case):
    return hostile().rename(time="node") if case == "nodes" else hostile()


@cache
def whole(case):
    return tg.classify(data_of(case), **CASES[case]).compute(scheduler="sync")


def cells_of(matrix, x, y):
    x, y = (xr.DataArray(labels, dims="pair") for labels in (x, y))
    return matrix.sel(asset_x=x, asset_y=y)


@each_case
@pytest.mark.parametrize("tile", [None, 7])
@rule_may_change
def test_counting_gives_the_values_of_the_whole_run(case, tile):
    found = tg.classify(data_of(case), variables=COUNTED, tile=tile, **CASES[case])
    assert_identical(found.compute(scheduler="sync"), whole(case)[COUNTED])


def test_the_data_hold_a_pair_that_only_the_kernel_finds_undetermined():
    status = whole("small k").status.sel(k=12, asset_x="s18")
    assert status.sel(asset_y="s18") == tg.Status.OK
    assert status.sel(asset_y="s19") == tg.Status.TOO_FEW_EXTREMES


@pytest.mark.parametrize("gaps", [False, True])
def test_chi_alone_runs_no_kernel_and_without_gaps_only_products(gaps, monkeypatch):
    data = awkward()[:, :8] if gaps else tg.simulate.market(20, 300)
    expected = computed(data, tail="lower")[["chi"]]
    monkeypatch.delattr(tiles, "classify_pairs")
    if not gaps:
        monkeypatch.delattr(tiles, "classify_listed")
    assert_identical(computed(data, tail="lower", variables="chi"), expected)


def test_other_variables_and_the_paper_s_method():
    found = tg.classify(hostile(), variables=["support_lower", "dependence"], tile=7)
    assert_identical(found.compute(), whole("default")[["dependence", "support_lower"]])
    data, paper = awkward()[:, :4], {"method": "wang-resnick", "n_boot": 20}
    matrix = computed(data, **paper)
    assert_identical(computed(data, variables="status", **paper), matrix[["status"]])
    assert_equal(computed(data, pairs=[("s3", "s1")], **paper), cells_of(matrix, ["s3"], ["s1"]))


@each_case
@rule_may_change
def test_listed_pairs_are_the_cells_of_the_matrix_in_their_order(case):
    x, y = np.random.default_rng(0).choice(hostile().asset, (2, 150))
    found = tg.classify(data_of(case), pairs=zip(x, y, strict=True), tile=8, **CASES[case])
    assert_equal(found.compute(scheduler="sync"), cells_of(whole(case), x, y))


def test_pairs_against_other_in_windows_from_a_frame(monkeypatch):
    monkeypatch.setattr("tailgrid.grid.graph._PAIRS_IN_A_CHUNK", 2)
    windows = tg.rolling_windows(awkward(), 250)
    data, other = windows[..., :4], windows[..., 3:]
    pairs = pd.DataFrame({"first": ["s3", "s0", "s1"], "second": ["s3", "s9", "s4"]})
    expected = cells_of(computed(data, other), *pairs.to_numpy(str).T)
    assert_equal(computed(data, other, pairs=pairs), expected)
    assert_equal(computed(data, other, pairs=pairs, variables="chi"), expected[["chi"]])


def test_listed_pairs_read_only_their_own_series():
    read = set()
    data = awkward().chunk(asset=1)
    data.data = data.data.map_blocks(
        lambda block, block_id: read.add(block_id[1]) or block, meta=np.empty((0, 0))
    )
    computed(data, pairs=[("s7", "s2")])
    assert read == {2, 7}


def assert_are_the_closest(found, matrix, *, skip_itself=True):
    """Hold `nearest` to a stable sort of the matrix."""
    score = matrix.chi.fillna(-1)
    if skip_itself:
        score = score.where(score.asset_x != score.asset_y, -1)
    order = np.argsort(-score.to_numpy(), axis=-1, kind="stable")[..., : found.sizes["rank"]]
    is_ranked = np.take_along_axis(score.data, order, -1) >= 0
    partners = np.where(is_ranked, matrix.asset_y.to_numpy()[order], "")
    np.testing.assert_array_equal(found.partner, partners)
    np.testing.assert_array_equal(found.chi.notnull(), is_ranked)
    for name in matrix:
        expected = np.take_along_axis(matrix[name].data, order, -1)
        np.testing.assert_array_equal(found[name].data[is_ranked], expected[is_ranked])


@each_case
@rule_may_change
def test_nearest_gives_the_best_cells_of_each_row(case):
    n, tile = (19, None) if case == "default" else (4, 7)
    found = tg.nearest(data_of(case), n, min_overlap=0, tile=tile, **CASES[case])
    found = found.compute(scheduler="sync")
    assert found.chi.dims[-2:] == ("asset", "rank")
    assert found["rank"].values.tolist() == list(range(1, n + 1))
    assert_are_the_closest(found, whole(case))


def test_nearest_among_others_names_the_partner_s_group():
    data = tg.simulate.market(12, 300)
    found = tg.nearest(data[:, :3], 5, other=data[:, 2:], variables="chi", tile=2).compute()
    assert list(found) == ["partner", "partner_group", "partner_planted", "chi"]
    assert_are_the_closest(found, computed(data[:, :3], data[:, 2:])[["chi"]], skip_itself=False)
    np.testing.assert_array_equal(found.partner_group, data.group.sel(asset=found.partner))


def test_long_series_in_chunks():
    data = tg.simulate.market(4, 21_000).drop_vars("time")
    matrix, lazy = computed(data), data.chunk(time=8000)
    assert_identical(computed(lazy, variables="chi"), matrix[["chi"]])
    x, y = data.asset.values[[[3, 0], [1, 2]]]
    assert_equal(computed(lazy, pairs=zip(x, y, strict=True)), cells_of(matrix, x, y))
    assert_are_the_closest(tg.nearest(lazy, 2, n_boot=200, tile=2).compute(), matrix)


PARTS = {
    "chi": lambda data: tg.classify(data, variables="chi", tile=4),
    "classes": lambda data: tg.classify(data, variables="dependence", tile=4),
    "pairs": lambda data: tg.classify(data, pairs=[("s4", "s1"), ("s0", "s9")]),
    "nearest": lambda data: tg.nearest(data, 2, tile=4, variables=["chi", "n_obs", "eta"]),
}


@pytest.mark.parametrize("part", PARTS)
def test_a_part_is_lazy_and_is_saved_and_loaded(part, tmp_path):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("something was computed")):
        lazy = PARTS[part](awkward().chunk(asset=3))
    assert all(isinstance(variable.data, da.Array) for variable in lazy.values())
    for name in ("out.zarr", "out.nc"):
        tg.save(lazy, tmp_path / name)
        assert_identical(tg.load(tmp_path / name), lazy.compute())
    tg.save(PARTS[part](awkward()), tmp_path / "out.zarr", resume=True)
    with pytest.raises(tg.TailgridError, match="other data or settings"):
        tg.save(PARTS[part](awkward(seed=1)), tmp_path / "out.zarr", resume=True)


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_a_part_on_a_cluster(part, client):
    lazy = PARTS[part](awkward())
    assert_identical(lazy.compute(), lazy.compute(scheduler="sync"))


def test_layers_take_variables():
    degrees = tg.degrees(tg.simulate.preferential_attachment(500, reciprocity=0.5))
    found = tg.classify_layers(degrees, variables="chi").compute()
    assert_identical(found, tg.classify_layers(degrees).compute()[["chi"]])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"variables": ["chii"]}, "no variable 'chii'; did you mean 'chi'"),
        ({"variables": []}, "asks for nothing"),
        ({"variables": "chi", "method": "wang-resnick"}, "needs method='calibrated'"),
        ({"pairs": ("s0", "s1")}, "'s0' is not a pair"),
        ({"pairs": []}, "is empty"),
        ({"pairs": [("s0", "S1")]}, "names 'S1', which data lacks; did you mean 's1'"),
        ({"n": 10}, "more than the 9 partners"),
        ({"n": 0}, "n=0 must be"),
        ({"n": 2, "pairs": []}, "takes no pairs="),
        ({"n": 2, "method": "wang-resnick"}, "ranks by χ"),
    ],
    ids=str,
)
def test_a_bad_choice_is_explained(options, words):
    with pytest.raises(tg.TailgridError, match=words):
        (tg.nearest if "n" in options else tg.classify)(awkward(), **options)
