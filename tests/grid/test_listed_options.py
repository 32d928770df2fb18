"""A list of penalties gives a dimension, as a list of k does."""

import numpy as np
import pytest
import xarray as xr

import tailgrid as tg
from tests.helpers import awkward, computed, each_method, pair


@each_method
def test_each_k_and_penalty_is_its_own_run(method):
    data = xr.concat([awkward(seed=seed)[:, :5] for seed in (0, 1)], "regime")
    found = computed(data, method=method, k=[30, 50], penalty=[0.5, 2, 8], tile=3)
    assert found.dependence.dims == ("regime", "k", "penalty", "asset_x", "asset_y")
    for k, penalty in [(30, 8), (50, 0.5)]:
        alone = computed(data, method=method, k=k, penalty=penalty)
        xr.testing.assert_equal(found.sel(k=k, penalty=penalty, drop=True), alone)
    width = (found.support_upper - found.support_lower).mean(["regime", "k", "asset_x", "asset_y"])
    assert (width.diff("penalty") > 0).all()


def test_pairs_partners_and_layers_take_the_lists_too():
    data, lists = awkward(), {"k": [30, 50], "penalty": np.array([1, 2, 8]), "n_boot": 200}
    cell = computed(data, **lists).isel(asset_x=2, asset_y=3, drop=True)
    xr.testing.assert_equal(tg.classify_pair(data[:, 2], data[:, 3], **lists), cell)
    listed = computed(data, pairs=[("s2", "s3")], **lists).isel(pair=0, drop=True)
    xr.testing.assert_equal(listed, cell)
    assert tg.nearest(data, 2, **lists).compute().chi.dims == ("k", "penalty", "asset", "rank")
    degrees = tg.degrees(tg.simulate.preferential_attachment(1000, reciprocity=0.5)).compute()
    layers = tg.classify_layers(degrees, **lists).compute().isel(layer=0, drop=True)
    xr.testing.assert_equal(layers, tg.classify_pair(*degrees.T, **lists))


@pytest.mark.parametrize("suffix", ["zarr", "nc"])
def test_such_a_result_is_saved_and_explained(suffix, tmp_path):
    data = awkward()[:, :4]
    result = tg.classify(data, method="wang-resnick", penalty=[1, 8], n_boot=200)
    tg.save(result, tmp_path / f"result.{suffix}")
    loaded = tg.load(tmp_path / f"result.{suffix}")
    xr.testing.assert_equal(loaded, result.compute())
    assert set(tg.to_frame(loaded).penalty) == {1, 8}
    x, y = data[:, 2], data[:, 3]
    for penalty in (1, 8):
        own = tg.plot.explain(x, y, method="wang-resnick", penalty=penalty, n_boot=200)
        assert tg.plot.explain(x, y, like=loaded.sel(penalty=penalty)) == own
    with pytest.raises(tg.TailgridError, match="choose one with penalty="):
        tg.plot.explain(x, y, like=loaded)


@pytest.mark.parametrize(
    ("penalty", "message"),
    [([], "one or more values"), ([1, 1.0], "each once"), ([1, -2], "above 0"), ("4", "a number")],
)
def test_a_bad_list_is_refused(penalty, message):
    with pytest.raises(tg.TailgridError, match=message):
        tg.classify_pair(*pair("logistic", 300), penalty=penalty)
