"""What a result records of itself: its shape, and whether a label names one series."""

import re

import pytest
import xarray as xr
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.plot import explain
from tailgrid.result.recorded import layout_of


@pytest.fixture(scope="module")
def data():
    return tg.simulate.market(8, 600, group_size=2)


@pytest.fixture(scope="module")
def degrees():
    return tg.degrees(tg.simulate.preferential_attachment(3000, reciprocity=0.5)).compute()


def test_each_shape_is_recorded_and_is_found_where_an_earlier_release_left_it_out(data, degrees):
    matrix, layers = tg.classify(data), tg.classify_layers(degrees)
    results = [
        ("matrix", matrix),
        ("matrix", tg.classify_pair(*data[:, :2].T)),
        ("pairs", tg.classify(data, pairs=[("F1-1", "F1-2")])),
        ("nearest", tg.nearest(data, 2)),
        ("layers", layers),
    ]
    for layout, result in results:
        assert result.attrs["layout"] == layout_of(result) == layout
    del matrix.attrs["layout"], layers.attrs["layout"]
    assert (layout_of(matrix.assign_coords(layer="a")), layout_of(layers)) == ("matrix", "layers")


def test_a_layer_without_its_label_reads_as_one_pair(degrees):
    layer = tg.classify_layers(degrees).compute().isel(layer=0, drop=True)
    assert repr(layer.tailgrid).startswith("x and y: ")


@pytest.mark.parametrize("variables", [["eta"], ["chi"], None])
@pytest.mark.parametrize("is_lazy", [False, True], ids=["in memory", "lazy"])
def test_a_series_and_its_lag_are_two_series(data, variables, is_lazy):
    data = data.chunk() if is_lazy else data
    for other, n_rows in [(data.shift(time=1), 64), (None, 28), (data, 28)]:
        result = tg.classify(data, other, variables=variables)
        assert len(tg.to_frame(result.compute())) == len(tg.to_frame(result)) == n_rows


def test_a_result_from_before_the_record_lists_each_pair_once(data):
    result = tg.classify(data, variables="eta").compute()
    del result.attrs["layout"], result.attrs["same_series"]
    assert len(tg.to_frame(result)) == 28


def test_some_series_against_all_are_the_same_series(data, tmp_path):
    tg.save(tg.classify(data[:, :3], data, variables="eta"), tmp_path / "some.nc")
    assert len(tg.to_frame(tg.load(tmp_path / "some.nc"))) == 3 + 3 * 5
    lazy = tg.classify(data[:, :3].chunk(), data.chunk())
    assert "same_series" not in lazy.attrs
    assert len(tg.to_frame(lazy)) == 3 + 3 * 5


def test_joined_lags_do_not_take_the_first_one_s_word(data):
    lags = xr.concat([tg.classify(data, data.shift(time=lag)) for lag in (0, 1)], "lag")
    assert len(tg.to_frame(lags)) == 2 * 64
    assert len(tg.to_frame(lags.isel(lag=1))) == 64
    assert len(tg.to_frame(lags.isel(lag=0))) == 28


@pytest.mark.parametrize("form", [lambda array: array, xr.DataArray.to_pandas], ids=["xr", "pd"])
def test_one_pair_of_columns_of_nodes_is_classified_as_classify_does(degrees, form):
    x, y = form(degrees[:, :1]), form(degrees[:, 1:])
    found, cell = tg.classify_pair(x, y), tg.classify(x, y).squeeze(drop=True).compute()
    assert found.attrs["block"] == 1
    assert_identical(found.drop_attrs(deep=False), cell.drop_attrs(deep=False))


def test_either_series_of_a_pair_may_show_that_the_rows_are_nodes(degrees):
    x, y = degrees.compute().T[:2]
    expected = tg.classify_pair(x, y)
    assert_identical(tg.classify_pair(x.to_numpy(), y), expected)
    assert_identical(tg.classify_pair(x, y.to_numpy()), expected)


@pytest.mark.parametrize("form", [lambda array: array, xr.DataArray.to_pandas], ids=["xr", "pd"])
def test_columns_of_nodes_are_explained_as_nodes(degrees, form):
    def after_the_names(x, y):
        return re.findall(r"top (\d+) nodes by .*? top (\d+) by .*? share (\d+)", explain(x, y))

    expected = after_the_names(degrees[:, 0], degrees[:, 1])
    assert expected
    assert after_the_names(form(degrees[:, :1]), form(degrees[:, 1:])) == expected
