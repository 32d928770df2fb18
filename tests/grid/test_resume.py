import time
from concurrent.futures import ThreadPoolExecutor

import dask
import psutil
import pytest
from dask.callbacks import Callback
from dask.utils import key_split
from distributed import Client, LocalCluster
from xarray.testing import assert_identical

import tailgrid as tg
from tests.helpers import awkward

TILES = 16


@pytest.fixture(autouse=True)
def _one_task_at_a_time():
    with dask.config.set(scheduler="sync"):
        yield


def result(data=None, **options):
    data = awkward()[:, :8] if data is None else data
    return tg.classify(data, **{"method": "wang-resnick", "n_boot": 20, "tile": 2, **options})


def save_counting(lazy, path, stop_after=None, **options):
    """Save, perhaps as far as a Ctrl-C, and give the number of tiles computed."""
    steps = []

    def note(key, *_):
        steps.append(key_split(key))
        if steps.count("save-tile") == stop_after:
            raise KeyboardInterrupt

    with Callback(posttask=note):
        tg.save(lazy, path, **options)
    return sum("bootstrap" in step for step in steps)


@pytest.fixture
def stopped(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        save_counting(result(), tmp_path / "out.zarr", stop_after=6)
    return tmp_path / "out.zarr"


def test_resuming_computes_only_what_is_missing(stopped):
    assert save_counting(result(), stopped, resume=True) == TILES - 6
    assert_identical(tg.load(stopped), result().compute())
    assert list(stopped.parent.iterdir()) == [stopped]
    assert save_counting(result(), stopped, resume=True) == 0


def test_other_chunks_and_tiles_may_resume(stopped):
    tg.save(result(awkward()[:, :8].chunk(time=99), tile=3), stopped, resume=True)
    assert_identical(tg.load(stopped), result().compute())


@pytest.mark.parametrize("inside", ["out.zarr", "out.zarr.partial", "out.zarr.partial/store"])
def test_an_unfinished_store_does_not_load(stopped, inside):
    with pytest.raises(tg.TailgridError, match="unfinished"):
        tg.load(stopped.parent / inside)


def edited():
    data = awkward()[:, :8]
    data[400, 7] *= 1.000001
    return result(data)


@pytest.mark.parametrize(
    "other",
    [
        edited,
        lambda: result(seed=1),
        lambda: result(awkward()[:, :8].assign_coords(asset=list("abcdefgh"))),
        lambda: result().assign(tail_index=lambda r: 1 / r.tail_index),
    ],
    ids=["one value", "settings", "labels", "changed afterwards"],
)
def test_other_data_or_settings_are_refused(stopped, other):
    with pytest.raises(tg.TailgridError, match="other data or settings"):
        tg.save(other(), stopped, resume=True)
    assert save_counting(result(), stopped, resume=True) == TILES - 6
    with pytest.raises(tg.TailgridError, match="other data or settings"):
        tg.save(other(), stopped, resume=True)


def test_a_stopped_run_is_not_thrown_away_unless_asked(stopped):
    with pytest.raises(tg.TailgridError, match=r"resume=True.*overwrite=True"):
        tg.save(result(), stopped)
    assert save_counting(result(seed=1), stopped, overwrite=True) == TILES


def test_the_old_result_stands_until_its_replacement_is_whole(tmp_path):
    path = tmp_path / "out.zarr"
    tg.save(result(seed=1), path, resume=True)
    with pytest.raises(KeyboardInterrupt):
        save_counting(result(), path, stop_after=6, overwrite=True)
    assert tg.load(path).attrs["seed"] == 1
    assert save_counting(result(), path, resume=True, overwrite=True) == TILES - 6
    assert tg.load(path).attrs["seed"] == 0


def test_a_worker_killed_in_mid_run_changes_nothing(tmp_path):
    lazy = tg.classify(tg.simulate.market(24, 500), tile=4)
    done = tmp_path / "out.zarr.partial" / "done"
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        victim = psutil.Process(next(iter(client.run(lambda: psutil.Process().pid).values())))
        saving = background.submit(tg.save, lazy, tmp_path / "out.zarr")
        while len(list(done.glob("*"))) < 4 and not saving.done():
            time.sleep(0.01)
        victim.kill()
        assert not saving.done()
        saving.result()
        client.wait_for_workers(2, timeout=120)
    assert_identical(tg.load(tmp_path / "out.zarr"), lazy.compute())
