import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tailgrid as tg
from tailgrid.io.edges import assembly
from tailgrid.networks import layers
from tailgrid.networks.layers import classify_layers
from tests.helpers import rule_may_change


def networks(count, n_nodes=600, own_nodes=False):
    """Several networks as the layers of one edge list. The last is too small to classify."""
    parts = [
        tg.simulate.preferential_attachment(
            n_nodes if i < count - 1 else 3, 0.15, i / count, seed=i
        )
        + own_nodes * i * n_nodes
        for i in range(count)
    ]
    return pd.concat([part.assign(layer=f"n:{i}") for i, part in enumerate(parts)])


def assert_is_the_diagonal(found, degrees, **options):
    whole = tg.classify(degrees, **options).compute().assign_attrs(layout="layers")
    del whole.attrs["same_series"]
    found = found.compute()
    assert list(found.data_vars) == list(whole.data_vars)
    assert found.attrs == {k: v for k, v in whole.attrs.items() if k not in ("x_dim", "y_dim")}
    for layer in found.layer.values:
        cell = whole.sel(degree_x=f"in:{layer}", degree_y=f"out:{layer}")
        cell = cell.drop_vars(cell.coords.keys() - {"k"})
        cell.attrs = found.attrs
        xr.testing.assert_identical(found.sel(layer=layer, drop=True), cell)


@pytest.fixture(scope="module", params=[False, True], ids=["shared nodes", "own nodes"])
def degrees(request):
    return tg.degrees(networks(4, own_nodes=request.param), by="layer")


@pytest.mark.parametrize(
    "options",
    [{}, {"k": [20, 40], "margins": "rank", "tile": 2}, {"method": "wang-resnick", "n_boot": 50}],
    ids=["default", "list of k", "paper"],
)
@rule_may_change
def test_a_layer_equals_its_cell_of_classify(degrees, options, monkeypatch):
    monkeypatch.setattr(layers, "_BATCH_LAYERS", 3)
    found = classify_layers(degrees, **options)
    assert found.dependence.chunks[0] == (3, 1)
    assert list(found.layer.values) == ["n:0", "n:1", "n:2", "n:3"]
    assert_is_the_diagonal(found, degrees, **options)


def test_long_layers_are_classified_in_chunks(degrees, monkeypatch):
    monkeypatch.setattr(layers, "_BATCH_ROWS", 100)
    some = degrees.isel(degree=slice(4))
    assert_is_the_diagonal(classify_layers(some), some)


@pytest.mark.parametrize("options", [{"k": 700}, {"k": "min-distance"}, {"tail": "lower-upper"}])
def test_absent_nodes_are_left_out_to_the_same_result(options):
    edges = networks(6, 300, own_nodes=True)
    edges = edges.assign(weight=np.random.default_rng(0).normal(1, 1, len(edges)))
    edges = pd.concat(
        [
            edges,
            pd.DataFrame(
                {
                    "source": range(-3000, 0),
                    "target": -1,
                    "weight": 1.0,
                    "layer": np.arange(3000) % 3,
                }
            ),
        ]
    )
    with pytest.warns(tg.TailgridWarning, match="negative"):
        degrees = tg.degrees(edges.astype({"layer": str}), by="layer", count="weights")
    found = classify_layers(degrees, **options)
    assert degrees.data.name not in found.chi.data.dask.layers
    assert_is_the_diagonal(found, degrees, **options)


@pytest.mark.slow
def test_the_graph_grows_with_the_layers_though_each_has_its_own_nodes(
    small_partitions, monkeypatch
):
    monkeypatch.setattr(layers, "_BATCH_LAYERS", 2)
    monkeypatch.setattr(assembly, "CHUNK_BYTES", 20_000)
    few, many = (tg.degrees(networks(n, 150, own_nodes=True), by="layer") for n in (6, 60))
    assert many.data.npartitions > 50 * few.data.npartitions
    small, large = (len(classify_layers(each).__dask_graph__()) for each in (few, many))
    assert large < 11 * small


def test_an_array_in_memory_in_another_order(degrees):
    turned = degrees.compute().isel(degree=[3, 0, 2, 1]).T
    expected = classify_layers(degrees).sel(layer=["n:1", "n:0"])
    xr.testing.assert_identical(classify_layers(turned).compute(), expected.compute())


def test_a_network_that_is_not_divided_is_one_layer():
    degrees = tg.degrees(networks(2))
    found = classify_layers(degrees).sel(layer="all")
    assert found.chi == tg.classify(degrees).chi.sel(degree_x="in", degree_y="out")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".csv", ".parquet"])
def test_a_result_is_saved(degrees, tmp_path, suffix):
    found, path = classify_layers(degrees, k=[20, 40]), tmp_path / f"layers{suffix}"
    tg.save(found, path)
    if suffix in (".nc", ".zarr"):
        xr.testing.assert_equal(tg.load(path), found)
    else:
        table = pd.read_csv(path) if suffix == ".csv" else pd.read_parquet(path)
        saved = table.set_index(["layer", "k"])["chi"].to_xarray()
        np.testing.assert_allclose(saved, found.chi)


@pytest.mark.slow
def test_a_save_is_not_resumed_with_other_degrees(degrees, tmp_path):
    tg.save(classify_layers(degrees), tmp_path / "a.zarr")
    tg.save(classify_layers(degrees), tmp_path / "a.zarr", resume=True)
    with pytest.raises(tg.TailgridError, match="other data"):
        tg.save(classify_layers(degrees + 1), tmp_path / "a.zarr", resume=True)


def test_refusals(degrees):
    with pytest.raises(tg.TailgridError, match="'n:1' needs one in-degree and one out-degree"):
        classify_layers(degrees.isel(degree=[0, 1, 2]))
    with pytest.raises(tg.TailgridError, match="the array from degrees"):
        classify_layers(np.ones((100, 2)))
    with pytest.raises(tg.TailgridError, match="level=2"):
        classify_layers(degrees, level=2)
    with pytest.raises(tg.TailgridError, match="takes no other"):
        classify_layers(degrees, other=degrees)


def test_many_batches_are_not_taken_for_their_square(monkeypatch):
    monkeypatch.setattr(layers, "_BATCH_LAYERS", 1)
    labels = [f"{direction}:{i}" for i in range(501) for direction in ("in", "out")]
    degrees = xr.DataArray(np.ones((60, len(labels))), {"degree": labels}, ("node", "degree"))
    assert classify_layers(degrees, variables="chi").chi.data.npartitions == 501


def test_a_copy_of_the_degrees_is_still_read_from_their_table():
    degrees = tg.degrees(networks(6, 300, own_nodes=True), by="layer").copy()
    assert degrees.data.name not in classify_layers(degrees).chi.data.dask.layers


def test_a_resample_may_be_larger_than_a_layer_s_own_nodes():
    degrees = tg.degrees(networks(6, 300, own_nodes=True), by="layer")
    options = {"method": "wang-resnick-auto", "m": 700, "n_boot": 50}
    assert_is_the_diagonal(classify_layers(degrees, **options), degrees, **options)
