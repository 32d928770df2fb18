"""Workers that differ from the client: in their version, or in the files that they see."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import xarray as xr
import zarr
from dask.callbacks import Callback
from distributed import Client
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.cli import main
from tests.helpers import awkward, copy_of_package, table
from tests.processes import (
    can_mount,
    dask_scheduler,
    dask_workers,
    finished_tiles,
    over_small_disk,
    wait_until,
)

ROOT = Path(tg.__file__).parents[1]


def test_a_task_refuses_to_run_under_another_version(monkeypatch):
    lazy = tg.classify(awkward()[:, :2])
    monkeypatch.setattr("tailgrid._version.__version__", "0.0.7")
    with pytest.raises(tg.TailgridError, match=r"has tailgrid 0\.0\.7 .* install the same"):
        lazy.compute()


@pytest.mark.parametrize("opened_by", ["xarray", "dask"])
def test_a_zarr_input_that_has_gone_is_an_error_and_not_zeros(opened_by, tmp_path):
    counts = table(np.arange(1000).reshape(500, 2))
    counts.to_dataset(name="counts").to_zarr(tmp_path / "in.zarr", zarr_format=2)
    data = xr.open_zarr(tmp_path / "in.zarr").counts
    if opened_by == "dask":
        data = table(da.from_zarr(str(tmp_path / "in.zarr" / "counts")))
    lazy = tg.classify(data * 2, n_boot=20)
    assert_identical(lazy.compute(), tg.classify(counts * 2, n_boot=20).compute())
    shutil.rmtree(tmp_path / "in.zarr")
    with pytest.raises(tg.TailgridError, match=r"cannot see .*in\.zarr"):
        lazy.compute()


@pytest.mark.slow
def test_a_worker_that_cannot_see_the_files_says_so(tmp_path):
    hidden = tmp_path / "hidden"
    hidden.mkdir()
    if not can_mount(hidden):
        pytest.skip("needs the right to mount a disk in a namespace")
    data = awkward()[:, :4]
    data.to_dataset(name="returns").to_zarr(hidden / "in.zarr", zarr_format=2)
    tg.save(tg.classify(data), hidden / "saved.zarr")
    data.to_dataset(name="returns").to_netcdf(hidden / "in.nc")
    tg.save(tg.classify(data), hidden / "saved.nc")
    tg.simulate.preferential_attachment(100).to_csv(hidden / "edges.csv", index=False)
    returns = xr.open_zarr(hidden / "in.zarr").returns
    from_zarr = tg.classify(returns)
    with (
        dask_scheduler(tmp_path / "scheduler.json") as (_, address),
        dask_workers(address, before=over_small_disk(hidden, "1m")),
        Client(address),
        xr.open_dataset(hidden / "in.nc", chunks={}) as netcdf,
    ):
        for job, unseen in [
            (from_zarr.compute, "in.zarr"),
            (lambda: tg.save(from_zarr, tmp_path / "out.zarr"), "in.zarr"),
            (lambda: tg.save(tg.classify(data), hidden / "out.zarr"), "out.zarr"),
            (lambda: tg.load(hidden / "saved.zarr"), "saved.zarr"),
            (lambda: tg.save(tg.classify(netcdf.returns), tmp_path / "out.zarr"), "in.nc"),
            (lambda: tg.forecast_chi(returns).compute(), "in.zarr"),
            (lambda: tg.classify_pair(returns[:, 0], returns[:, 1]), "in.zarr"),
            (lambda: tg.devolatilize(returns).compute(), "in.zarr"),
            (lambda: tg.degrees(tg.read_edges(hidden / "edges.csv")), "edges.csv"),
        ]:
            with pytest.raises(tg.TailgridError, match=f"a worker .*cannot see .*{unseen}"):
                job()
        assert tg.load(hidden / "saved.nc").chi.shape == (4, 4)
    assert not list(tmp_path.rglob("out.zarr*"))


def test_the_task_that_reads_a_zarr_chunk_is_the_one_that_checks_it(tmp_path):
    """Else a worker that cannot see the store could hand NaN to one that can."""
    awkward()[:, :4].to_dataset(name="r").chunk(time=99).to_zarr(
        tmp_path / "in.zarr", zarr_format=2
    )
    lazy, read_by = tg.classify(xr.open_zarr(tmp_path / "in.zarr").r).chi, []
    shutil.rmtree(tmp_path / "in.zarr")
    with (
        Callback(posttask=lambda key, value, *_: read_by.append((key, np.shape(value)))),
        pytest.raises(tg.TailgridError, match="cannot see"),
    ):
        lazy.compute(scheduler="sync")
    assert [key for key, shape in read_by if shape in ((99, 4), (5, 4))] == []


@pytest.mark.slow
def test_eight_workers_with_their_own_folders_and_empty_caches_and_one_killed(
    tmp_path, monkeypatch
):
    """They start at once. Every path is relative to a folder that only the client is in."""
    monkeypatch.chdir(tmp_path)
    data = tg.simulate.market(48, 500)
    data[:70, ::5] = np.nan
    data.to_dataset(name="returns").chunk(asset=4).to_zarr("in.zarr", zarr_format=2)
    expected, homes = tg.classify(data).compute(), [tmp_path / f"worker-{i}" for i in range(8)]
    with ExitStack() as stack:
        _, address = stack.enter_context(dask_scheduler(tmp_path / "scheduler.json"))
        workers = []
        for home in homes:
            home.mkdir()
            own = {"NUMBA_CACHE_DIR": str(home / "cache"), "PYTHONPATH": str(ROOT)}
            workers += stack.enter_context(dask_workers(address, cwd=home, env=os.environ | own))
        stack.enter_context(Client(address)).wait_for_workers(8, timeout=200)
        lazy = tg.classify(xr.open_zarr("in.zarr").returns, tile=4)
        saving = stack.enter_context(ThreadPoolExecutor(1)).submit(tg.save, lazy, "out.zarr")
        wait_until(lambda: finished_tiles(tmp_path / "out.zarr") >= 4 or saving.done(), workers[0])
        workers[0].kill()
        assert not saving.done()
        saving.result()
        assert_identical(tg.load("out.zarr"), expected)

        relative = xr.open_zarr(zarr.storage.LocalStore("in.zarr")).returns
        with pytest.raises(tg.TailgridError, match=r"cannot see in\.zarr.* absolute path"):
            tg.classify(relative).compute()
    assert sum(any(home.rglob("kernel.classify_pairs*.nbc")) for home in homes) > 1
    assert {file.name for home in homes for file in home.iterdir()} == {"cache"}


@pytest.mark.slow
@pytest.mark.parametrize("changed", ["codes.py", "calibrated/weights.npz"])
def test_a_worker_with_other_code_or_weights_under_the_same_number(changed, tmp_path, capsys):
    copy = copy_of_package(tmp_path / "other")
    with (copy / "stats" / changed).open("a") as file:
        file.write("# changed\n")
    elsewhere = {"cwd": copy.parent, "env": os.environ | {"PYTHONPATH": str(copy.parent)}}
    with (
        dask_scheduler(tmp_path / "scheduler.json") as (_, address),
        dask_workers(address, **elsewhere),
    ):
        with Client(address), pytest.raises(tg.TailgridError, match="install the same version"):
            tg.classify(awkward()).compute()
        assert main(["demo", "--scheduler", address, "-o", str(tmp_path / "out.nc")]) == 1
    assert "install the same version" in capsys.readouterr().err
