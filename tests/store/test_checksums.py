"""Damage to a finished store is noticed, and what a user adds to it is no damage."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
import zarr
from xarray.testing import assert_identical

import tailgrid as tg


def made(seed=0):
    """Its edge chunks are short, one chunk of χ is all NaN, and the status is all zero."""
    chi, dims = np.random.default_rng(seed).random((5, 3)), ("window", "asset_x")
    chi[:2] = -np.nan
    variables = {"chi": (dims, chi), "status": (dims, np.zeros((5, 3), np.int8))}
    coords = {"window": np.arange(5), "asset_x": list("abc")}
    return xr.Dataset(variables, coords, {"format_version": 1})


def flip_a_bit(file):
    data = file.read_bytes()
    file.write_bytes(data[:-2] + bytes([data[-2] ^ 1]) + data[-1:])


@pytest.fixture
def path(tmp_path):
    tg.save(made().chunk(window=2), tmp_path / "out.zarr")
    return tmp_path / "out.zarr"


@pytest.mark.parametrize("chunk", ["chi/1.0", "asset_x/0"])
def test_a_flipped_bit_is_noticed_by_load_and_by_xarray_alone(chunk, path):
    flip_a_bit(path / chunk)
    with pytest.raises(RuntimeError, match="checksum"):
        xr.open_zarr(path).compute()
    for lazy in (False, True):
        with pytest.raises(tg.TailgridError, match=f"is damaged.*{chunk}"):
            tg.load(path, lazy=lazy).compute()


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: (path / "chi/1.0").write_bytes((path / "chi/1.0").read_bytes()[:-3]),
        lambda path: (path / "chi/1.0").write_bytes(b""),
        lambda path: (path / "chi/1.0").unlink(),
        lambda path: shutil.copy(path / "chi/2.0", path / "chi/1.0"),
        lambda path: shutil.rmtree(path / "chi"),
        lambda path: [shutil.rmtree(path / "chi"), (path / ".zmetadata").unlink()],
        lambda path: [shutil.rmtree(path / "tailgrid_record"), (path / "chi/1.0").unlink()],
    ],
    ids=["cut", "emptied", "lost", "another chunk", "no variable", "nor metadata", "no record"],
)
def test_other_damage_is_never_read_as_values(damage, path):
    damage(path)
    with pytest.raises(tg.TailgridError, match=r"(is damaged|has lost parts).*in chi/"):
        tg.load(path)


def test_a_lazy_load_reads_only_what_is_used_and_never_a_later_result(path):
    (path / "chi/1.0").unlink()
    lazy = tg.load(path, lazy=True)
    assert_identical(lazy.isel(window=4).compute(), made().isel(window=4))
    tg.save(made(seed=1).chunk(window=2), path, overwrite=True)
    with pytest.raises(tg.TailgridError, match="has changed since it was saved or opened"):
        lazy.compute()


@pytest.mark.parametrize("names", [["flag", "blank"], ["flag", "blank", "chi", "status"]])
def test_a_store_loads_after_variables_are_added(names, path):
    """Zarr leaves out a chunk that is all False, zero or NaN, and deletes it if it was there."""
    more = made().assign(flag=lambda r: r.chi > 2, blank=lambda r: r.chi * np.nan)
    more[names].to_zarr(path, mode="a")
    assert not (path / "blank/0.0").exists()
    assert_identical(tg.load(path), more)


def test_a_store_keeps_its_settings_when_a_bare_array_is_added(path):
    """xarray replaces the attributes of the store, here with none."""
    (made().chi > 2).rename("flag").to_zarr(path, mode="a")
    assert_identical(tg.load(path), made().assign(flag=lambda r: r.chi > 2))


def test_a_store_loads_after_windows_are_appended(path):
    later = made(seed=1).assign_coords(window=np.arange(5, 10))
    later.to_zarr(path, append_dim="window")
    assert_identical(tg.load(path), xr.concat([made(), later], "window"))


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning", "ignore::FutureWarning")
def test_a_part_that_xarray_has_copied_loads(zarr_format, path):
    part = xr.open_zarr(path).isel(window=slice(2, None)).drop_encoding()
    part.to_zarr(copy := path.with_name("copy.zarr"), zarr_format=zarr_format)
    assert_identical(tg.load(copy), made().isel(window=slice(2, None)))


@pytest.mark.skipif(
    not hasattr(zarr.core.codec_pipeline, "FusedCodecPipeline"), reason="needs a later zarr"
)
def test_damage_is_noticed_under_the_fused_pipeline_which_bypasses_a_stores_get(path):
    flip_a_bit(path / "chi/1.0")
    fused = {"codec_pipeline.path": "zarr.core.codec_pipeline.FusedCodecPipeline"}
    with zarr.config.set(fused), pytest.raises(tg.TailgridError, match="is damaged"):
        tg.load(path)


@pytest.mark.slow
def test_a_netcdf_file_with_zeros_in_its_heap_of_strings_is_refused(tmp_path):
    tg.save(made(), path := tmp_path / "out.nc")
    data = path.read_bytes()
    start = data.index(b"GCOL") + 16
    path.write_bytes(data[:start] + bytes(16) + data[start + 16 :])
    # HDF5 would loop for ever, and nothing within this process could end that.
    line = [sys.executable, "-c", "import sys, tailgrid; tailgrid.load(sys.argv[1])", path]
    assert b"text is damaged" in subprocess.run(line, capture_output=True, timeout=120).stderr
