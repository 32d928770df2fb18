from collections import Counter
from functools import partial

import cloudpickle
import dask
import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback
from dask.utils import key_split

import tailgrid as tg
from tailgrid.grid import tiles
from tests.helpers import awkward, each_method, table


def refuse(*args, **kwargs):
    raise AssertionError("something was computed")


@pytest.fixture
def calls(monkeypatch):
    """How often each kind of task has run."""
    counts = Counter()

    def counted(job, *args):
        counts[job.__name__] += 1
        return job(*args)

    for job in (tiles.classify_tile, tiles.prepare_series):
        monkeypatch.setattr(tiles, job.__name__, partial(counted, job))
    return counts


@each_method
@pytest.mark.parametrize("chunks", [None, {"time": 100, "asset": 3}])
def test_building_the_graph_computes_nothing(method, chunks, calls):
    data = awkward() if chunks is None else awkward().chunk(chunks)
    with dask.config.set(scheduler=refuse):
        result = tg.classify(data, data[:, :4], method=method, k=[30, 60])
        repr(result)
    assert all(isinstance(variable.data, da.Array) for variable in result.values())
    assert not calls


@pytest.mark.parametrize(("method", "n_tiles"), [("calibrated", 15), ("wang-resnick", 25)])
def test_all_variables_come_from_one_pass(method, n_tiles, calls):
    tg.classify(awkward(), method=method, tile=2, n_boot=20).compute(scheduler="sync")
    assert calls == {"classify_tile": n_tiles, "prepare_series": 5}


@each_method
def test_a_corner_runs_only_its_tile(method, calls):
    result = tg.classify(awkward(), method=method, tile=2, n_boot=20)
    result.isel(asset_x=slice(8, 10), asset_y=slice(2)).compute(scheduler="sync")
    assert calls == {"classify_tile": 1, "prepare_series": 2}


def test_each_chunk_of_the_input_is_read_once():
    reads = []

    def read(block, block_id):
        reads.append(block_id)
        return block

    data = awkward().chunk(asset=2)
    data.data = data.data.map_blocks(read, meta=np.empty((0, 0)))
    tg.classify(data, tile=2, n_boot=20).compute(scheduler="sync")
    assert sorted(reads) == [(0, i) for i in range(5)]


def test_the_data_is_in_the_graph_once():
    data = tg.simulate.market(60, 5000)
    graph = dict(tg.classify(data, tile=10).dependence.data.dask)
    assert len(cloudpickle.dumps(graph)) < 1.2 * data.nbytes


@each_method
def test_five_thousand_series_make_a_small_graph(method):
    result = tg.classify(table(da.zeros((880, 5000))), method=method)
    assert len(result.__dask_graph__()) <= 50_000


def test_too_many_tasks_are_refused_with_their_cause():
    with pytest.raises(tg.TailgridError, match=r"25,000,000 tiles make .* give a larger tile"):
        tg.classify(table(da.zeros((880, 5000))), tile=1)


def test_task_names_say_which_step_runs():
    names = set()
    with Callback(pretask=lambda key, *_: names.add(key_split(key))):
        tg.classify(awkward(), tile=5, n_boot=20).compute(scheduler="sync")
    assert {"prepare-series", "bootstrap-pairs"} <= names


def test_results_of_other_data_or_settings_do_not_share_tasks():
    data = awkward()
    lazy = [tg.classify(data), tg.classify(data, seed=1), tg.classify(data[::-1] ** 2)]
    assert len({result.eta_se.data.name for result in lazy}) == 3
    assert tg.classify(data.copy()).eta_se.data.name == lazy[0].eta_se.data.name


def test_a_later_change_to_the_input_does_not_reach_the_result():
    data = awkward()
    lazy = tg.classify(data, n_boot=20)
    expected = lazy.compute()
    data[:] = 1
    assert lazy.compute().identical(expected)
