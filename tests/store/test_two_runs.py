"""Two runs on one path."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Barrier

import dask
import pytest
from dask.callbacks import Callback
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.store import locks
from tailgrid.store.paths import store_path
from tests.processes import finished_tiles, started, wait_until

SAVE = """
import sys, dask, tailgrid as tg
dask.config.set(scheduler="sync")
tg.save(tg.classify(tg.simulate.market(24, 500, seed=1), tile=1), sys.argv[1])
"""


def other_result(n_series=3):
    return tg.classify(tg.simulate.market(n_series, 500, seed=2), n_boot=20, tile=12)


@contextmanager
def first_run(path):
    with started(sys.executable, "-c", SAVE, path, stderr=subprocess.PIPE) as process:
        wait_until(lambda: finished_tiles(path) >= 2, process)
        yield process


def move_to_another_machine(path):
    (owner,) = path.parent.glob("*.partial/runs/*/owner")
    owner.write_text(json.dumps(json.loads(owner.read_text()) | {"machine": "x", "host": "node7"}))


@pytest.fixture
def _short_waits(monkeypatch):
    monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.05)
    monkeypatch.setattr(locks, "_SILENT_SECONDS", 0.5)


@pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
@pytest.mark.parametrize("overwrite", [False, True])
def test_a_live_run_is_not_replaced_under_any_name(name, overwrite, tmp_path):
    (tmp_path / f"link-{name}").symlink_to(tmp_path / name)
    with (
        locks.locked(store_path(tmp_path / name)),
        pytest.raises(tg.TailgridError, match="another run is writing") as refusal,
    ):
        tg.save(other_result(), tmp_path / f"link-{name}", overwrite=overwrite)
    assert "overwrite" not in str(refusal.value).replace(str(tmp_path), "")


def test_of_runs_that_begin_together_just_one_goes_on(tmp_path):
    start, end = Barrier(4), Barrier(4)

    def run(_):
        start.wait()
        try:
            with locks.locked(store_path(tmp_path / "out.zarr")) as lock:
                end.wait()
                return lock.is_held()
        except tg.TailgridError:
            end.wait()
            return False

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(run, range(4))) == 1


@pytest.mark.usefixtures("_short_waits")
def test_a_write_that_was_already_under_way_fails_once_its_lock_is_gone(tmp_path, monkeypatch):
    target = store_path(tmp_path / "out.zarr")
    stale = locks.Lock(locks.partial_of(target), "stale")
    stale.own.write_all({"owner": b'{"machine": "another"}'})
    monkeypatch.setattr(locks.Lock, "require", lambda _: None)
    stale.write_all({"store/chi/0.0": b"old"})
    with locks.locked(target) as lock:
        lock.write_all({"store/chi/0.0": b"new"})
        with pytest.raises(FileNotFoundError):
            stale.write_all({"store/chi/0.0": b"old"})
        stale.remove("store")
        assert lock.partial.read("store/chi/0.0") == b"new"


@pytest.mark.slow
def test_a_live_process_is_refused_and_a_dead_one_blocks_nothing(tmp_path):
    path = tmp_path / "out.zarr"
    with first_run(path) as process:
        process.suspend()
        for options in ({}, {"overwrite": True}, {"resume": True}):
            with pytest.raises(tg.TailgridError, match=f"another run .*process {process.pid} "):
                tg.save(other_result(), path, **options)
        # Its parent has not collected it yet, so its process id is still in use.
        process.kill()
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        tg.save(other_result(), path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_a_run_on_another_machine_is_known_by_its_heartbeat(tmp_path):
    path = tmp_path / "out.zarr"
    with locks.locked(store_path(path)):
        move_to_another_machine(path)
        second = subprocess.run(
            [sys.executable, "-c", SAVE, path], capture_output=True, text=True, check=False
        )
    assert "another run is writing" in second.stderr
    assert "on node7" in second.stderr


@pytest.mark.slow
@pytest.mark.usefixtures("_short_waits")
def test_a_run_that_was_taken_for_dead_cannot_write_when_it_wakes(tmp_path):
    path, said = tmp_path / "out.zarr", []

    def wake(*_):
        if finished_tiles(path) == 1 and not said:
            process.resume()
            said.append(process.communicate()[1])

    with first_run(path) as process:
        process.suspend()
        move_to_another_machine(path)
        with Callback(posttask=wake), dask.config.set(scheduler="sync"):
            tg.save(other_result(24), path, overwrite=True)
    assert "another run has taken over" in said[0]
    assert_identical(tg.load(path), other_result(24).compute())
    assert list(tmp_path.iterdir()) == [path]
