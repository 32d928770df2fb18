import time
from concurrent.futures import ThreadPoolExecutor

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
import xarray as xr
from dask.callbacks import Callback
from dask.utils import key_split
from distributed import Client, LocalCluster
from xarray.testing import assert_identical

import tailgrid as tg
from tests.helpers import awkward

TILES = 9


@pytest.fixture(autouse=True)
def _one_task_at_a_time():
    with dask.config.set(scheduler="sync"):
        yield


def result(data=None, **options):
    data = awkward()[:, :6] if data is None else data
    return tg.classify(data, **{"method": "wang-resnick", "n_boot": 20, "tile": 2, **options})


def save_counting(lazy, path, stop_after=None, **options):
    """Save, perhaps as far as a Ctrl-C, and give the number of tiles computed."""
    steps, tiles = [], set()

    def note(key, *_):
        steps.append(key_split(key))
        if "bootstrap" in steps[-1]:
            tiles.add(key[1:])
        if steps.count("save-tile") == stop_after:
            raise KeyboardInterrupt

    with Callback(posttask=note):
        tg.save(lazy, path, **options)
    return len(tiles)


@pytest.fixture
def stopped(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        save_counting(result(), tmp_path / "out.zarr", stop_after=4)
    return tmp_path / "out.zarr"


def test_resuming_computes_only_what_is_missing(stopped):
    assert save_counting(result(), stopped, resume=True) == TILES - 4
    assert_identical(tg.load(stopped), result().compute())
    assert list(stopped.parent.iterdir()) == [stopped]
    assert save_counting(result(), stopped, resume=True) == 0


def test_other_chunks_and_tiles_may_resume(stopped):
    tg.save(result(awkward()[:, :6].chunk(time=99), tile=3), stopped, resume=True)
    assert_identical(tg.load(stopped), result().compute())


@pytest.mark.parametrize("inside", ["out.zarr", "out.zarr.partial", "out.zarr.partial/store"])
def test_an_unfinished_store_does_not_load(stopped, inside):
    with pytest.raises(tg.TailgridError, match="unfinished"):
        tg.load(stopped.parent / inside)


def edited():
    data = awkward()[:, :6]
    data[400, 5] *= 1.000001
    return result(data)


def changed_in_place():
    lazy = result()
    lazy.n_obs.data[...] = 7
    return lazy


@pytest.mark.parametrize(
    "other",
    [
        edited,
        lambda: result(seed=1),
        lambda: result(awkward()[:, :6].assign_coords(asset=list("abcdef"))),
        lambda: result().assign(tail_index=lambda r: 1 / r.tail_index),
        lambda: result().assign(n_obs=lambda r: r.n_extremes),
        lambda: result(seed=1).assign_attrs(seed=0),
        changed_in_place,
    ],
    ids=["one value", "settings", "labels", "changed afterwards", "swapped", "attrs", "in place"],
)
@pytest.mark.slow
def test_other_data_or_settings_are_refused(stopped, other):
    with pytest.raises(tg.TailgridError, match="other data or settings"):
        tg.save(other(), stopped, resume=True)
    assert save_counting(result(), stopped, resume=True) == TILES - 4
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
        save_counting(result(), path, stop_after=4, overwrite=True)
    assert tg.load(path).attrs["seed"] == 1
    assert save_counting(result(), path, resume=True, overwrite=True) == TILES - 4
    assert tg.load(path).attrs["seed"] == 0


def a_finished_chunk(stopped):
    partial = stopped.with_name("out.zarr.partial")
    marker = min((partial / "done").iterdir())
    return partial / "store" / "n_obs" / ".".join(marker.name.split("-")[1:]), marker


@pytest.mark.parametrize(
    "damage",
    [
        lambda chunk, _: chunk.unlink(),
        lambda chunk, _: chunk.write_bytes(chunk.read_bytes()[:-3]),
        lambda chunk, _: chunk.write_bytes(
            (chunk.parents[1] / "n_extremes" / chunk.name).read_bytes()
        ),
        lambda _, marker: marker.write_bytes(b""),
    ],
    ids=["missing", "cut short", "other values", "empty marker"],
)
def test_a_damaged_tile_is_computed_again(stopped, damage):
    damage(*a_finished_chunk(stopped))
    with pytest.warns(tg.TailgridWarning, match="1 damaged tile"):
        assert save_counting(result(), stopped, resume=True) == TILES - 4 + 1
    assert_identical(tg.load(stopped), result().compute())


@pytest.mark.slow
def test_a_disk_that_loses_writes_never_replaces_the_old_result(tmp_path):
    path, chunk = tmp_path / "out.zarr", tmp_path / "out.zarr.partial/store/n_obs/0.0"
    tg.save(result(seed=1), path)
    with (
        Callback(posttask=lambda *_: chunk.unlink(missing_ok=True)),
        pytest.warns(tg.TailgridWarning, match="damaged"),
        pytest.raises(tg.TailgridError, match="not what was written"),
    ):
        tg.save(result(), path, overwrite=True)
    assert tg.load(path).attrs["seed"] == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["n_obs/1.1", "asset_x/0", "n_obs/.zarray"])
def test_a_finished_store_that_was_damaged_is_not_taken_as_done(tmp_path, name):
    tg.save(result(), tmp_path / "out.zarr")
    chunk = tmp_path / "out.zarr" / name
    chunk.write_bytes(chunk.read_bytes()[:-3])
    with pytest.warns(tg.TailgridWarning, match="damaged parts"):
        tg.save(result(), tmp_path / "out.zarr", resume=True)
    assert_identical(tg.load(tmp_path / "out.zarr"), result().compute())


def after_summary(lazy):
    tg.summary(lazy)
    return lazy


@pytest.mark.parametrize(
    "change", [after_summary, pytest.param(xr.Dataset.persist, marks=pytest.mark.slow)]
)
def test_the_same_result_resumes_once_it_is_computed_and_no_other_does(stopped, change):
    other = awkward(seed=1)[:, :6]
    for _ in ("while it is unfinished", "when it is finished"):
        with pytest.raises(tg.TailgridError, match="other data or settings"):
            tg.save(change(result(other)), stopped, resume=True)
        tg.save(change(result()), stopped, resume=True)
    assert_identical(tg.load(stopped), result().compute())
    tg.save(result(), stopped, resume=True)


@pytest.mark.slow
@pytest.mark.parametrize("edited_file", ["input", "mask"])
def test_a_slice_does_not_resume_over_a_file_that_was_edited(edited_file, tmp_path):
    """dask's name for an array that is read from a file does not follow the file's values."""
    files = {
        "input": np.lib.format.open_memmap(tmp_path / "input.npy", "w+", float, (500, 6)),
        "mask": np.lib.format.open_memmap(tmp_path / "mask.npy", "w+", float, (4, 6)),
    }
    files["input"][:], files["mask"][:] = awkward()[:, :6], 1

    def read(name):
        shape = files[name].shape
        load = dask.delayed(np.load, pure=True)(tmp_path / f"{name}.npy")
        return da.from_delayed(load, shape, float)

    def part():
        part = result(awkward()[:, :6].copy(data=read("input"))).isel(asset_x=slice(2, None))
        return part.assign(n_obs=part.n_obs * read("mask")) if edited_file == "mask" else part

    path = tmp_path / "out.zarr"
    with pytest.raises(KeyboardInterrupt):
        save_counting(part(), path, stop_after=2)
    before = files[edited_file].copy()
    files[edited_file] += 1
    with pytest.raises(tg.TailgridError, match="other data or settings"):
        tg.save(part(), path, resume=True)
    files[edited_file][:] = before
    assert save_counting(part(), path, resume=True) == 6
    assert_identical(tg.load(path), part().compute())


@pytest.mark.slow
@pytest.mark.parametrize("rows_in_a_task", [10**6, 10], ids=["batches", "long layers"])
def test_layers_resume_by_their_input(rows_in_a_task, tmp_path, monkeypatch):
    monkeypatch.setattr("tailgrid.networks.layers._BATCH_ROWS", rows_in_a_task)
    edges = tg.simulate.preferential_attachment(1000, reciprocity=0.5)
    degrees = tg.degrees(edges.assign(layer=np.where(edges.index % 2, "a", "b")), by="layer")
    path, steps = tmp_path / "out.zarr", set()
    tg.save(tg.classify_layers(degrees), path)
    with Callback(posttask=lambda key, *_: steps.add(key_split(key))):
        tg.save(tg.classify_layers(degrees), path, resume=True)
    assert not [step for step in steps if "classify" in step or "bootstrap" in step]
    with pytest.raises(tg.TailgridError, match="other data or settings"):
        tg.save(tg.classify_layers(degrees.copy(data=degrees.data * 2)), path, resume=True)


def test_resume_alone_never_replaces_a_result(tmp_path):
    """This is what a kill leaves if it comes before the run has recorded what it is."""
    tg.save(result(seed=1), tmp_path / "out.zarr")
    (tmp_path / "out.zarr.partial" / "store").mkdir(parents=True)
    with pytest.raises(tg.TailgridError, match="other data or settings"):
        tg.save(result(), tmp_path / "out.zarr", resume=True)
    assert tg.load(tmp_path / "out.zarr").attrs["seed"] == 1


@pytest.mark.slow
def test_an_old_result_that_a_kill_left_aside_comes_back(stopped):
    tg.save(result(seed=1), stopped.with_name("old.zarr"))
    stopped.with_name("old.zarr").rename(stopped.with_name("out.zarr.partial") / "replaced")
    with pytest.raises(tg.TailgridError, match="overwrite=True as well"):
        tg.save(result(), stopped, resume=True)
    assert tg.load(stopped).attrs["seed"] == 1


@pytest.mark.slow
def test_a_worker_killed_in_mid_run_changes_nothing(tmp_path):
    lazy = tg.classify(tg.simulate.market(24, 500), tile=4)
    done = tmp_path / "out.zarr.partial" / "done"
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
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
