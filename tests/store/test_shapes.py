"""Results of other shapes than a matrix of all the variables are saved and resumed alike."""

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from dask.utils import key_split
from xarray.testing import assert_identical

import tailgrid as tg
from tests.helpers import awkward

ATTRS = {"format_version": 1}
PARTNERS = np.array([["b", "Ørsted"], ["", "a"], ["a", np.nan], ["b", "a"], ["b", ""]], object)


def values(*shape):
    return da.from_array(np.arange(np.prod(shape)).reshape(shape) / 64, chunks=2)


def along_pairs():
    labels = {"asset_x": ("pair", list("aab")), "asset_y": ("pair", list("bcc"))}
    return xr.Dataset({"chi": ("pair", values(3))}, labels, ATTRS)


def nearest(partners=PARTNERS):
    dims = ("asset", "rank")
    variables = {"chi": (dims, values(5, 2)), "partner": (dims, da.from_array(partners, 2))}
    return xr.Dataset(variables, {"asset": ["a", "b", "", "Ørsted", "e"], "rank": [1, 2]}, ATTRS)


def on_a_map():
    dims = ("lat_x", "lon_x", "lat_y", "lon_y")
    coords = {dim: [10.5, 20.5, 30.5] if "lat" in dim else [0, 90] for dim in dims}
    variables = {"chi": (dims, values(3, 2, 3, 2)), "n_obs": (dims, np.full((3, 2, 3, 2), 9))}
    return xr.Dataset(variables, coords, ATTRS | {"x_dim": [*dims[:2]], "y_dim": [*dims[2:]]})


def stacked():
    result = on_a_map().assign_coords(lon_y=["east", "west"])
    result.lat_x.attrs["units"] = "degrees_north"
    result = result.stack(point_x=["lat_x", "lon_x"], point_y=["lat_y", "lon_y"])
    return result.assign_attrs(x_dim="point_x", y_dim="point_y")


SHAPES = {
    "pairs": along_pairs,
    "pairs with a MultiIndex": lambda: along_pairs().set_index(pair=["asset_x", "asset_y"]),
    "no pairs": lambda: along_pairs().isel(pair=slice(0)),
    "nearest": nearest,
    "nearest in memory": lambda: nearest().compute(),
    "a lazy coordinate": lambda: nearest().set_coords("partner"),
    "fixed-width partners": lambda: nearest(PARTNERS.astype(str)),
    "dated partners": lambda: nearest(np.arange(10).astype("datetime64[ns]").reshape(5, 2)),
    "a map": on_a_map,
    "a MultiIndex": stacked,
    "one point of it": lambda: stacked().isel(point_x=1),
}


@pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
@pytest.mark.parametrize("shape", SHAPES)
def test_it_comes_back_as_it_was(shape, name, tmp_path):
    tg.save(SHAPES[shape](), tmp_path / name)
    assert_identical(tg.load(tmp_path / name), SHAPES[shape]().compute())
    if name == "out.zarr":
        tg.save(SHAPES[shape](), tmp_path / name, resume=True)


@pytest.mark.parametrize("as_coordinate", [False, True])
def test_lazy_partners_are_computed_with_their_tile_and_resume_only_as_themselves(
    as_coordinate, tmp_path
):
    path, seen = tmp_path / "out.zarr", []

    def result(partners):
        lazy = nearest(partners)
        lazy.partner.data = lazy.partner.data.map_blocks(
            lambda block: seen.append(block) or block, meta=np.empty((0, 0), object)
        )
        return lazy.set_coords("partner") if as_coordinate else lazy

    def stop(key, *_):
        if key_split(key) == "save-tile":
            raise KeyboardInterrupt

    with dask.config.set(scheduler="sync"):
        with Callback(posttask=stop), pytest.raises(KeyboardInterrupt):
            tg.save(result(PARTNERS), path)
        assert len(seen) == 1
        with pytest.raises(tg.TailgridError, match="other data or settings"):
            tg.save(result(PARTNERS[:, ::-1]), path, resume=True)
        tg.save(result(PARTNERS), path, resume=True)
    assert_identical(tg.load(path, lazy=True).compute(), result(PARTNERS).compute())


def test_lazy_objects_that_are_not_text_are_refused(tmp_path):
    with pytest.raises(tg.TailgridError, match="'partner' is not all text"):
        tg.save(nearest(np.ones((5, 2), object)), tmp_path / "out.zarr")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
def test_windows_on_a_calendar_of_360_days(name, tmp_path):
    pytest.importorskip("cftime")
    days = xr.date_range("2001-01-01", periods=500, calendar="360_day", use_cftime=True)
    data = awkward()[:, 2:4].assign_coords(time=days)
    lazy = tg.classify(tg.rolling_windows(data, 220, step=140))[["chi"]]
    tg.save(lazy, tmp_path / name)
    loaded = tg.load(tmp_path / name)
    assert_identical(loaded, lazy.compute())
    assert pd.Index(loaded.window.dt.strftime("%m-%d")).tolist() == ["08-10", "12-30", "05-20"]
    with pytest.raises(tg.TailgridError, match="out of order"):
        tg.rolling_windows(data[::-1], 250)


@pytest.mark.parametrize("name", ["out.nc", "out.csv", "out.parquet"])
def test_lazy_partners_from_a_frame_are_saved_in_every_format(name, tmp_path):
    lazy = tg.nearest(tg.simulate.market(6, 600).to_pandas(), 2)
    tg.save(lazy, tmp_path / name)
    read = {"nc": tg.load, "csv": pd.read_csv, "parquet": pd.read_parquet}[name[4:]]
    assert np.sort(np.ravel(read(tmp_path / name).chi)) == pytest.approx(np.sort(lazy.chi, None))
