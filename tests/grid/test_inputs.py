import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.testing import assert_equal

import tailgrid as tg
from tailgrid.grid.settings import recorded_options
from tests.helpers import awkward, computed, each_method, table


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


@each_method
def test_the_attributes_reproduce_the_result(method):
    result = computed(awkward(), method=method, tail="upper", k=40, support=(0.2, 0.8), seed=3)
    assert tg.classify(awkward(), **recorded_options(result.attrs)).compute().identical(result)
