"""A store is the same under other settings, resumes on another processor, and can be exported."""

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
import zarr
from xarray.testing import assert_identical

import tailgrid as tg
from tests.helpers import awkward
from tests.store.test_resume import TILES, result, save_counting

ZARR_SETTINGS = {
    "array.order": "F",
    "array.write_empty_chunks": True,
    "default_zarr_format": 2,
    "json_indent": None,
    "codec_pipeline.batch_size": 7,
    "async.concurrency": 1,
}
# The oldest instructions that NumPy runs on, and a kernel with no wide vectors or fused products.
OLDER_PROCESSOR = {
    "NUMBA_CPU_NAME": "generic",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
}
STOP_HALFWAY = """
import contextlib, sys, dask, tailgrid as tg
from tests.store.test_other_machines import from_prices, save_counting
dask.config.set(scheduler="sync")
for name, lazy in from_prices(sys.argv[1]).items():
    tg.save(lazy, f"{sys.argv[1]}/finished-{name}.zarr")
    with contextlib.suppress(KeyboardInterrupt):
        save_counting(lazy, f"{sys.argv[1]}/{name}.zarr", stop_after=3)
"""


@pytest.fixture(autouse=True)
def _one_task_at_a_time():
    with dask.config.set(scheduler="sync"):
        yield


def files_of(store):
    return {f.relative_to(store): f.read_bytes() for f in store.rglob("*") if f.is_file()}


def uneven():
    """Its tiles are not square, some are cut short, and a label has two dimensions."""
    lazy = tg.classify(awkward()[:, :5], awkward()[:, 3:], tile=3, k=[20, 30])
    return lazy.assign_coords(number=(("asset_x", "asset_y"), np.arange(35).reshape(5, 7)))


@pytest.mark.parametrize("setting", ZARR_SETTINGS)
def test_a_store_is_the_same_under_any_of_zarrs_settings(setting, tmp_path):
    lazy = uneven()[["chi", "dependence"]]
    tg.save(lazy, tmp_path / "usual.zarr")
    with zarr.config.set({setting: ZARR_SETTINGS[setting]}):
        tg.save(lazy, tmp_path / "other.zarr")
        assert zarr.config.get(setting) == ZARR_SETTINGS[setting]
        assert_identical(tg.load(tmp_path / "other.zarr"), lazy.compute())
    assert files_of(tmp_path / "other.zarr") == files_of(tmp_path / "usual.zarr")


def test_what_da8647f_saved_in_fortran_order_loads_right(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("da8647f-fortran-order.zip"), tmp_path)
    assert json.loads((tmp_path / "result.zarr/chi/.zarray").read_text())["order"] == "F"
    right = tg.load(tmp_path / "result.nc")
    assert not xr.open_zarr(tmp_path / "result.zarr").chi.equals(right.chi)
    assert_identical(tg.load(tmp_path / "result.zarr"), right)


def from_prices(folder):
    returns = tg.log_returns(xr.load_dataarray(f"{folder}/prices.nc"))
    whole = tg.classify(returns, tile=10)
    return {"whole": whole, "sliced": whole.isel(asset_x=slice(5, None))}


@pytest.mark.slow
@pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64"), reason="names the features of x86"
)
def test_a_run_resumes_on_another_kind_of_processor(tmp_path):
    (50 * np.exp(tg.simulate.market(30, 3000).cumsum("time") / 10)).to_netcdf(
        tmp_path / "prices.nc"
    )
    line, root = [sys.executable, "-c", STOP_HALFWAY, tmp_path], Path(__file__).parents[2]
    subprocess.run(line, cwd=root, env=os.environ | OLDER_PROCESSOR, check=True)
    here = from_prices(tmp_path)
    if tg.load(tmp_path / "finished-whole.zarr").equals(here["whole"]):
        pytest.skip("this processor rounds as the oldest does")

    assert save_counting(here["whole"], tmp_path / "whole.zarr", resume=True) == TILES - 3
    xr.testing.assert_allclose(tg.load(tmp_path / "whole.zarr"), here["whole"], 1e-4, 1e-5)
    tg.save(here["sliced"], tmp_path / "sliced.zarr", resume=True)
    assert_identical(tg.load(tmp_path / "sliced.zarr"), here["sliced"].compute())
    for name, lazy in here.items():
        before = files_of(finished := tmp_path / f"finished-{name}.zarr")
        tg.save(lazy, finished, resume=True)
        assert files_of(finished) == before


def test_inputs_that_differ_in_their_last_bit_resume(tmp_path):
    data = awkward()[:, :6]
    with pytest.raises(KeyboardInterrupt):
        save_counting(result(data), tmp_path / "out.zarr", stop_after=4)
    nudged = data.copy(data=np.nextafter(data.to_numpy(), np.inf))
    assert save_counting(result(nudged), tmp_path / "out.zarr", resume=True) == TILES - 4


def by_values(*, rounding=0.0, on_a_border=0):
    """A result of 900 cells whose input is not known, with some of its first cells changed."""
    chi = np.random.default_rng(0).random((30, 30)) * (1 + rounding)
    chi[3, 3] = np.nan
    dependence = np.full((30, 30), 2, np.int8)
    dependence.ravel()[:on_a_border] = 3
    variables = {"chi": (("x", "y"), chi), "dependence": (("x", "y"), dependence)}
    return xr.Dataset(variables, attrs={"format_version": 2}).chunk(10)


def test_a_run_known_only_by_its_values_resumes_and_keeps_no_cell_that_differs(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        save_counting(by_values(), tmp_path / "out.zarr", stop_after=9)
    for other in (by_values(rounding=0.01), by_values(on_a_border=10)):
        with pytest.raises(tg.TailgridError, match="other data or settings"):
            tg.save(other, tmp_path / "out.zarr", resume=True)
    close = by_values(rounding=1e-6, on_a_border=2)
    tg.save(close, tmp_path / "out.zarr", resume=True)
    assert_identical(tg.load(tmp_path / "out.zarr"), close.compute())


def test_a_finished_store_that_differs_in_a_few_cells_is_left_to_the_user(tmp_path):
    tg.save(by_values(), path := tmp_path / "out.zarr")
    tg.save(by_values(rounding=1e-6), path, resume=True)
    with pytest.raises(tg.TailgridError, match=r"differs .* in a few cells.*overwrite=True"):
        tg.save(by_values(on_a_border=1), path, resume=True)
    assert_identical(tg.load(path), by_values().compute())
    tg.save(by_values(on_a_border=1), path, resume=True, overwrite=True)
    assert_identical(tg.load(path), by_values(on_a_border=1).compute())


@pytest.mark.slow
def test_tensorstore_refuses_a_store_and_reads_the_copy_that_the_manual_advises(tmp_path):
    tensorstore = pytest.importorskip("tensorstore")

    def read(array):
        spec = {"driver": "zarr", "kvstore": {"driver": "file", "path": str(tmp_path / array)}}
        return tensorstore.open(spec).result().read().result()

    tg.save(uneven(), tmp_path / "classes.zarr")
    with pytest.raises(ValueError, match="crc32"):
        read("classes.zarr/chi")
    tg.load(tmp_path / "classes.zarr", lazy=True).to_zarr(tmp_path / "plain.zarr", zarr_format=2)
    for name, variable in uneven().compute().items():
        np.testing.assert_array_equal(read(f"plain.zarr/{name}"), variable)
