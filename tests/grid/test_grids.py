"""Series on a grid, under a MultiIndex or in a Dataset give the result of a plain table."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from xarray.testing import assert_equal, assert_identical

import tailgrid as tg
from tests.helpers import awkward, computed, table

GRID = {"series": ("lat", "lon")}


def plain():
    return table(np.hstack([awkward(300), awkward(300, seed=1)[:, :2]]))


def rain():
    """Latitudes fall, so that nothing may sort them."""
    coords = {
        "lat": ("lat", [30.0, 20.0, 10.0], {"units": "degrees_north"}),
        "lon": [5, 0, 10, 15],
        "height": (("lat", "lon"), np.arange(12).reshape(3, 4)),
    }
    return xr.DataArray(plain().data.reshape(-1, 3, 4), coords, ("time", "lat", "lon"))


@cache
def expected():
    return computed(plain())


def assert_same_values(found):
    for name in found:
        np.testing.assert_array_equal(found[name].data.reshape(12, 12), expected()[name])


@pytest.mark.parametrize(("tile", "variables"), [(None, None), (3, "chi"), (9, "eta")])
def test_a_grid_keeps_its_dimensions_and_coordinates(tile, variables):
    data = rain().transpose("lon", "time", "lat")
    found = computed(data.chunk(lon=3) if tile else data, tile=tile, variables=variables, **GRID)
    assert tuple(found.dims) == ("lat_x", "lon_x", "lat_y", "lon_y")
    assert_same_values(found)
    assert found.lat_y.values.tolist() == [30, 20, 10]
    assert found.lat_x.units == "degrees_north"
    assert found.height_y.sel(lat_y=20, lon_y=0) == 5


def test_a_multiindex_is_kept():
    found = computed(rain().stack(point=["lat", "lon"]))
    assert_same_values(found)
    assert found.indexes["point_y"].names == ["lat_y", "lon_y"]
    assert found.chi.sel(point_x=(30, 0), point_y=(20, 5)) == expected().chi[1, 4]


def test_the_variables_of_a_dataset_are_series():
    data = plain().to_dataset("asset")
    found = computed(data)
    assert_same_values(found)
    assert found.variable_x.values.tolist() == list(data)
    assert_identical(computed(rain().to_dataset(name="rain"), **GRID), computed(rain(), **GRID))
    with pytest.raises(tg.TailgridError, match=r"data.drop_vars\(\['crs'\]\)"):
        tg.classify(data.assign(crs=0))


def test_two_fields_of_a_dataset_give_a_map_or_a_larger_grid():
    fields = xr.Dataset({"rain": rain(), "wind": rain()[::-1]}).isel(lat=[0], lon=[0, 2])
    local = tg.classify(fields, variables="chi").chi
    assert local.dims == ("lat", "lon", "variable_x", "variable_y")
    joint = tg.classify(fields, series=("variable", "lat", "lon"), variables="chi").chi
    assert local[0, 1, 0, 1] == joint[0, 0, 1, 1, 0, 1]


def test_one_series_against_a_grid_in_either_order():
    index, row = plain()[:, 2], expected().chi[2].data.reshape(3, 4)
    np.testing.assert_array_equal(computed(index, rain(), **GRID).chi[0], row)
    np.testing.assert_array_equal(computed(rain(), index, **GRID).chi[..., 0], row)
    corner = computed(rain()[:, :1], rain()[:, 1:], **GRID).chi
    np.testing.assert_array_equal(corner.data.reshape(4, 8), expected().chi[:4, 4:])


@pytest.mark.parametrize("is_stacked", [False, True])
def test_pairs_nearest_and_windows_of_a_grid(is_stacked, tmp_path):
    data, options = (rain().stack(point=["lat", "lon"]), {}) if is_stacked else (rain(), GRID)
    options = options | {"variables": ["chi", "n_obs"]}
    chosen = tg.classify(data, pairs=[((20, 5), (30, 0))], **options)
    assert (chosen.chi, chosen.lat_x, chosen.height_y) == (expected().chi[4, 1], 20, 1)

    closest = tg.nearest(data, 2, tile=5, **options)
    flat = tg.nearest(plain(), 2).compute()
    np.testing.assert_array_equal(closest.chi.data.reshape(12, 2), flat.chi)
    heights = rain().height.sel(lat=closest.partner_lat.variable, lon=closest.partner_lon.variable)
    assert [f"s{i}" for i in heights.data.ravel()] == flat.partner.data.ravel().tolist()

    windows = tg.classify(tg.rolling_windows(data, 150, series=options.get("series")), **options)
    last = tg.classify(data.isel(time=slice(150, None)), **options)
    assert_equal(windows.isel(window=1, drop=True), last)
    for number, result in enumerate([chosen, closest, windows]):
        for path in (tmp_path / f"{number}.zarr", tmp_path / f"{number}.nc"):
            tg.save(result, path)
            assert_identical(tg.load(path), result.compute())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, r"such as series=\('lat', 'lon'\)"),
        ({"series": ("lat", "long")}, "must name different dimensions"),
        ({"series": ("lat", "time"), "dim": "time"}, "leave one for the observations"),
    ],
)
def test_a_refusal_leads_to_a_call_that_works(options, words):
    with pytest.raises(tg.TailgridError, match=words):
        tg.classify(rain(), **options)


def test_levels_under_the_lower_tail_get_advice_to_centre_them():
    kelvin = 280 + tg.simulate.market(3, 300)
    advice = "no negative value.* centre"
    with pytest.warns(tg.TailgridWarning, match=advice):
        assert not computed(kelvin, tail="lower").dependence.any()
    with pytest.warns(tg.TailgridWarning, match=advice):
        tg.classify_pair(*kelvin.T[:2], tail="lower")
    lazy = tg.classify(kelvin.chunk(asset=1), tail="lower")
    with pytest.warns(tg.TailgridWarning, match=advice) as caught:
        lazy.compute()
    assert len(caught) == 1
    assert computed(kelvin - kelvin.median("time"), tail="lower").dependence.all()
    assert computed(kelvin, tail="upper").dependence.all()
