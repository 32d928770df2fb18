"""Labels that a plain array cannot hold come back from every format."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.testing import assert_identical

import tailgrid as tg
from tests.helpers import awkward, computed

# The middle one falls in the hour that New York has twice.
INSTANTS = pd.to_datetime(["2021-01-04 21:00", "2021-11-07 06:30", "2022-07-01 20:00"], utc=True)
LABELS = {
    "zone": INSTANTS.tz_convert("America/New_York"),
    "utc": INSTANTS,
    "offset": INSTANTS.tz_convert(datetime.timezone(-datetime.timedelta(hours=3, minutes=30))),
    "dateutil": INSTANTS.tz_convert("dateutil/Asia/Tokyo"),
    "zone_and_gap": pd.DatetimeIndex([INSTANTS[0], None, INSTANTS[2]]).tz_convert("Asia/Kolkata"),
    "months": pd.period_range("2021-11", periods=3, freq="M"),
    "days": np.array([datetime.date(2021, 1, day) for day in (4, 5, 6)]),
    "rating": pd.Categorical(["B", None, ""], ["unused", "B", ""], ordered=True),
    "decile": pd.Categorical([10, 1, 10]),
    "sector": np.array(["energy", np.nan, ""], dtype=object),
}
if pd.__version__.startswith("2."):
    # That pandas fails on the zones of a current dateutil, before tailgrid sees them.
    del LABELS["dateutil"]


@pytest.fixture(scope="module")
def result():
    return computed(awkward()[:, :3], n_boot=20)[["dependence", "n_obs"]]


@pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
def test_labels_keep_their_values_and_types(name, result, tmp_path):
    labelled = result.assign_coords({key: ("asset_x", values) for key, values in LABELS.items()})
    labelled = labelled.assign_coords(asset_y=pd.CategoricalIndex(["z", "a", "m"]))
    tg.save(labelled, tmp_path / name)
    loaded = tg.load(tmp_path / name)
    for key in [*LABELS, "asset_y"]:
        found, expected = loaded[key].to_index(), labelled[key].to_index()
        assert list(map(str, found)) == list(map(str, expected))
        assert found.dtype == expected.dtype or key == "dateutil"
        assert loaded[key].attrs == {}
    assert loaded.rating.to_index().categories.tolist() == ["unused", "B", ""]
    assert_identical(*(each.drop_vars("dateutil", errors="ignore") for each in (loaded, labelled)))


def test_xarray_alone_sees_times_in_utc_and_categories_as_text(result, tmp_path):
    labels = {key: ("asset_x", LABELS[key]) for key in ("zone", "decile")}
    tg.save(result.assign_coords(labels), tmp_path / "out.zarr")
    plain = xr.open_zarr(tmp_path / "out.zarr")
    assert plain.zone.to_index().tolist() == INSTANTS.tz_convert(None).tolist()
    assert plain.decile.values.tolist() == ["10", "1", "10"]


@pytest.mark.parametrize("name", ["out.zarr", "out.nc", "out.csv", "out.parquet"])
def test_windows_with_a_zone_and_a_categorical_group(name, tmp_path):
    times = pd.date_range("2021-01-04 16:00", periods=500, tz="America/New_York")
    data = awkward()[:, 2:4].assign_coords(time=times, group=("asset", pd.Categorical(["b", "a"])))
    lazy = tg.classify(tg.rolling_windows(data, 250), n_boot=20)
    tg.save(lazy, tmp_path / name)
    if name in ("out.zarr", "out.nc"):
        assert_identical(tg.load(tmp_path / name), lazy.compute())
        table = tg.to_frame(tg.load(tmp_path / name))
    else:
        table = (pd.read_csv if name == "out.csv" else pd.read_parquet)(tmp_path / name)
    assert table.window.map(str).tolist() == [str(times[249]), str(times[499])]
    assert table.group_x.tolist() == ["b", "b"]


def test_labels_of_mixed_kinds_are_refused(result, tmp_path):
    mixed = result.assign_coords(group=("asset_x", np.array(["a", 1, 2.5], dtype=object)))
    for name in ("out.zarr", "out.nc"):
        with pytest.raises(tg.TailgridError, match=r"labels of 'group'.*astype\(str\)"):
            tg.save(mixed, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_returns_keep_the_order_of_categories_and_no_encoding():
    prices = np.exp(tg.simulate.market(3, 50).cumsum("time"))
    prices = prices.assign_coords(rating=("asset", LABELS["rating"]))
    prices.encoding["dtype"] = prices.time.encoding["dtype"] = "int32"
    returns = tg.log_returns(prices)
    assert returns.rating.to_index().dtype == LABELS["rating"].dtype
    assert returns.encoding == returns.time.encoding == {}
    assert prices.encoding == prices.time.encoding == {"dtype": "int32"}
