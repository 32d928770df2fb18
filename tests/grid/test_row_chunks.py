"""Data that is chunked along its rows is reduced chunk by chunk, with the same result."""

import cloudpickle
import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback
from dask.utils import key_split
from xarray.testing import assert_identical

import tailgrid as tg
from tests.helpers import awkward, computed, each_method, rule_may_change, table

N = 24_000


@pytest.fixture(scope="module")
def data():
    data = awkward(N)[:, [0, 1, 4, 5, 8, 9]]
    data[:9000, 3] = 0
    data[5000:12_000:3, 2] = 0
    return data


def steps_of(result):
    return {key_split(key) for key in result.dependence.data.dask}


@each_method
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tail": "lower-upper", "block": 1},
        {"margins": "rank", "tail": "upper"},
        {"margins": "scale", "k": [40, 300], "tile": 4},
        {"k": "min-distance", "support": (0.3, 0.6)},
    ],
    ids=str,
)
@rule_may_change
def test_the_result_equals_the_one_in_memory(data, method, options):
    lazy = tg.classify(data.chunk(time=5001), method=method, n_boot=200, **options)
    assert "scan-rows" in steps_of(lazy)
    assert_identical(lazy.compute(scheduler="sync"), computed(data, method=method, **options))


@each_method
@pytest.mark.slow
def test_on_a_cluster_from_zarr(data, method, client, tmp_path):
    da.to_zarr(data.chunk(time=7000).data, tmp_path / "degrees.zarr")
    stored = data.copy(data=da.from_zarr(tmp_path / "degrees.zarr"))
    found = tg.classify(stored, stored[:, :2], method=method, n_boot=200).compute()
    # Only data in memory are compared, to see whether a shared label names one series.
    assert "same_series" not in found.attrs
    found.attrs["same_series"] = 1
    assert_identical(found, computed(data, data[:, :2], method=method))


@each_method
def test_rows_sorted_by_size_put_all_the_extremes_in_one_chunk(data, method):
    ordered = data[np.argsort(abs(data[:, 4]).values)]
    found = computed(ordered.chunk(time=3000), method=method)
    assert_identical(found, computed(ordered, method=method))


@each_method
def test_bad_series_across_chunks(data, method):
    values = data[:, :4].to_numpy().copy()
    values[:, 1], values[:-10, 2], values[13_000, 3] = 2.0, np.nan, np.inf
    found = computed(table(values).chunk(time=5001), method=method)
    assert_identical(found, computed(table(values), method=method))
    assert found.status[0].values.tolist() == [0, 2, 1, 3]


@each_method
def test_no_task_holds_the_whole_table(method):
    counts = da.floor(da.random.default_rng(0).pareto(1.5, (400_000, 2), chunks=(20_000, 2)))
    sizes = []
    with Callback(posttask=lambda key, value, *_: sizes.append(len(cloudpickle.dumps(value)))):
        found = computed(table(counts), method=method)
    assert (found.status == 0).all()
    assert max(sizes) < counts.nbytes / 8


def test_node_labels_stay_out_of_the_graph(data):
    lazy = data.copy(data=da.zeros(data.shape, chunks=(5000, -1))).rename(time="node")
    plain, labelled = (
        len(cloudpickle.dumps(tg.classify(d)))
        for d in (lazy, lazy.assign_coords(node=[f"node-{i}" for i in range(N)]))
    )
    assert labelled == pytest.approx(plain, abs=1000)
