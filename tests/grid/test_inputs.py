import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.testing import assert_equal

import tailgrid as tg
from tailgrid.grid.settings import recorded_options
from tailgrid.series.table import pair_values, paired_tables
from tests.helpers import awkward, computed, each_method, rule_may_change, table
from tests.io.helpers import mostly_slow


@pytest.mark.parametrize(
    "option",
    [
        {"method": "paper"},
        {"tail": "left"},
        {"margins": "log"},
        {"k": 500},
        {"k": 1},
        {"k": 50.5},
        {"k": "auto"},
        {"k": [50, 50]},
        {"k": []},
        {"m": 100},
        {"m": 501, "method": "wang-resnick"},
        {"k_m": 100, "m": 100, "method": "wang-resnick"},
        {"edge_width": 0.2, "method": "wang-resnick"},
        {"n_boot": 1},
        {"level": 1.5},
        {"penalty": -1},
        {"support": (0.7, 0.2)},
        {"support": 0.5},
        {"seed": -1},
        {"tile": 0},
        {"spread_tolerance": 0.5},
        {"dim": "day"},
    ],
    ids=str,
)
def test_an_impossible_option_is_named(option):
    name, value = next(iter(option.items()))
    with pytest.raises(tg.TailgridError, match=re.escape(f"{name}={value!r}")):
        tg.classify(awkward(), **option)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (table(np.ones((60, 3)), "aba"), "'a' is duplicated"),
        (np.ones((60, 3)), "DataArray or a DataFrame"),
        (pd.DataFrame({"a": [1.0], "sector": ["oil"]}), "'sector' is not numeric"),
        (table(np.ones((60, 2), complex)), "real numbers"),
        (table(np.ones((0, 2))), "'time' is empty"),
        (xr.DataArray(np.ones((3, 60)), dims=("p", "q")), "pass dim= and series="),
        (table(np.ones((60, 2))).expand_dims(status=2), "'status'"),
    ],
    ids=range(7),
)
def test_bad_data_is_explained(data, words):
    with pytest.raises(tg.TailgridError, match=words):
        tg.classify(data)


def test_a_data_frame_gives_the_same_result():
    data = awkward()
    assert_equal(computed(data.to_pandas()), computed(data))
    assert_equal(computed(data.to_pandas().astype("Float64")), computed(data))


@pytest.mark.slow
def test_integers_and_single_precision():
    counts = awkward()[:, 8:]
    for dtype in ("uint16", "int64", "float32"):
        assert_equal(computed(counts.astype(dtype)), computed(counts))


def test_coordinates_come_along_on_both_sides():
    result = tg.classify(tg.simulate.market(8, 100).rename(asset="ticker"))
    assert result.dependence.dims == ("ticker_x", "ticker_y")
    assert result.group_x.dims == ("ticker_x",)
    assert result.group_y.values.tolist() == ["full-1"] * 6 + ["strong-1"] * 2
    assert "time" not in result.coords


def test_other_is_lined_up_on_its_labels():
    data = tg.simulate.market(4, 600)
    index = data[100:, 3][::-1].rename("index")
    found = computed(data[:500, :3], index)
    assert found.dependence.shape == (3, 1)
    assert (found.n_obs == 400).all()
    assert_equal(found.chi, computed(data[100:500]).chi[:3, 3:])
    with pytest.raises(tg.TailgridError, match="no labels in common"):
        tg.classify(data[:100], data[100:])


def test_a_pair_of_labelled_series_is_lined_up():
    frame = tg.simulate.market(2, 300).to_pandas()
    x, y = frame.iloc[:, 0], frame.iloc[:, 1]
    assert_equal(tg.classify_pair(x, y[:49:-1]), tg.classify_pair(x[50:].values, y[50:].values))
    with pytest.raises(tg.TailgridError, match="one length"):
        tg.classify_pair(x.values, y.values[1:])


def test_codes_are_described_after_the_cf_conventions():
    result = tg.classify(awkward())
    assert result.dependence.dtype == np.int8
    assert result.dependence.flag_values.tolist() == [0, 1, 2, 3, 4]
    assert result.dependence.flag_meanings == "undetermined independent weak strong full"
    assert len(result.cautions.flag_masks) == len(result.cautions.flag_meanings.split())


@pytest.mark.slow
@each_method
@rule_may_change
def test_the_attributes_reproduce_the_result(method):
    result = computed(awkward(), method=method, tail="upper", k=40, support=(0.2, 0.8), seed=3)
    assert tg.classify(awkward(), **recorded_options(result.attrs)).compute().identical(result)


def test_prices_given_for_returns_are_reported():
    prices = 100 * np.exp(tg.simulate.market(3, 300).cumsum("time"))
    first, second = prices.asset.values[:2]
    with pytest.warns(tg.TailgridWarning, match=f"'{first}', '{second}'.* look like prices"):
        tg.classify(prices)
    with pytest.warns(tg.TailgridWarning, match=f"^'{second}' look like prices.*log_returns"):
        tg.classify(tg.log_returns(prices), prices[:, 1])
    with pytest.warns(tg.TailgridWarning, match="'x', 'y' look like prices"):
        tg.classify_pair(prices[:, 0].values, prices[:, 1].values, n_boot=20)


@pytest.mark.parametrize("chunks", [{}, {"time": 150, "asset": 2}])
@pytest.mark.parametrize("dims", [("time", "asset"), ("asset", "time")])
def test_lazy_prices_are_reported_when_they_are_computed(chunks, dims):
    data = tg.simulate.market(3, 300)
    data[:, 2] = 100 * np.exp(data[:, 2].cumsum("time"))
    lazy = tg.classify(data.transpose(*dims).chunk(chunks), n_boot=20)
    with pytest.warns(tg.TailgridWarning, match=f"^'{data.asset.values[2]}' look like") as caught:
        found = lazy.compute()
    assert len(caught) == 1
    with pytest.warns(tg.TailgridWarning, match="look like prices"):
        assert found.identical(tg.classify(data, n_boot=20).compute())


@pytest.mark.parametrize(
    "model", mostly_slow({name: name for name in tg.simulate.MODELS}, ["ray-counts", "example-1"])
)
def test_samples_are_not_taken_for_prices_even_if_sorted(model):
    sample = tg.simulate.sample(model, 500, seed=0).to_numpy()
    for values in (sample, sample + 100, sample[sample[:, 0].argsort()]):
        pair_values(*values.T)
        paired_tables(table(values), None, None, None)


def test_series_that_are_wholly_missing_are_reported():
    data = awkward()
    data[:, 3] = np.nan
    with pytest.warns(tg.TailgridWarning, match="no values at all in 1 series.*'s3'"):
        tg.classify(data)


def test_a_result_has_labels_that_netcdf_can_hold(tmp_path):
    data = awkward()[:, :3]
    zoned = pd.date_range("2024", periods=3, tz="Asia/Tokyo")
    labels = {
        "group": pd.Categorical(["oil", None, "oil"]),
        "size": pd.cut([1, 5, 9], [0, 3, 10]),
        "rank": pd.array([1, 2, 3], "Int64"),
        "listed": zoned,
        "quarter": pd.period_range("2024Q1", periods=3, freq="Q"),
        "asset": pd.CategoricalIndex(["a", "b", "c"]),
    }
    result = computed(data.assign_coords({name: ("asset", v) for name, v in labels.items()}))
    result.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
    saved = xr.load_dataset(tmp_path / "result.nc", engine="h5netcdf")
    assert saved.group_x.values.tolist() == ["oil", "", "oil"]
    assert saved.size_y.values.tolist() == ["(0, 3]", "(3, 10]", "(3, 10]"]
    assert saved.listed_x.to_index().tz_localize(saved.listed_x.timezone).equals(zoned)
    assert saved.asset_x.values.tolist() == ["a", "b", "c"]
