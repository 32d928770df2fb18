"""Workers that differ from the client: in their version, or in the files that they see."""

import os
import shutil
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.cli import main
from tailgrid.grid import versions
from tests.helpers import awkward, table
from tests.processes import can_mount, dask_scheduler, dask_workers, over_small_disk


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
    from_zarr = tg.classify(xr.open_zarr(hidden / "in.zarr").returns)
    with (
        dask_scheduler(tmp_path / "scheduler.json") as (_, address),
        dask_workers(address, before=over_small_disk(hidden, "1m")),
        Client(address),
    ):
        for job, unseen in [
            (from_zarr.compute, "in.zarr"),
            (lambda: tg.save(from_zarr, tmp_path / "out.zarr"), "in.zarr"),
            (lambda: tg.save(tg.classify(data), hidden / "out.zarr"), "out.zarr"),
            (lambda: tg.load(hidden / "saved.zarr"), "saved.zarr"),
        ]:
            with pytest.raises(tg.TailgridError, match=f"a worker .*cannot see .*{unseen}"):
                job()
    assert not list(tmp_path.rglob("out.zarr*"))


@pytest.mark.slow
@pytest.mark.parametrize("changed", ["codes.py", "calibrated/weights.npz"])
def test_a_worker_with_other_code_or_weights_under_the_same_number(changed, tmp_path, capsys):
    copy = shutil.copytree(Path(tg.__file__).parent, tmp_path / "other" / "tailgrid")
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


def test_a_change_in_any_folder_of_the_package_is_other_code(tmp_path, monkeypatch):
    skipped = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(tg.__file__).parent, tmp_path / "tailgrid", ignore=skipped)
    seen = [versions.installed_version()]
    monkeypatch.setattr(versions, "_PACKAGE", copy)
    assert versions.installed_version() == seen[0]
    for module in copy.rglob("__init__.py"):
        with module.open("a") as file:
            file.write("# changed\n")
        versions._code_id.cache_clear()
        seen.append(versions.installed_version())
    assert len(set(seen)) == len(seen) > 10
