import dask
import pytest
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data.networks import degrees, read_edges, reading, reciprocity


@pytest.fixture
def on_disk(tmp_path, edges):
    edges.astype({"source": str}).to_parquet(tmp_path / "edges.parquet", row_group_size=1000)
    return tmp_path / "edges.parquet"


def test_a_cluster_gives_what_threads_give(client, on_disk, small_partitions):
    def run():
        edges = read_edges(on_disk)
        return degrees(edges, by="layer", count="weights").compute(), reciprocity(edges)

    array, share = run()
    with dask.config.set(scheduler="threads"):
        expected_array, expected_share = run()
    xr.testing.assert_identical(array, expected_array)
    assert share == expected_share


def test_degrees_outlive_the_worker_that_held_them(client, on_disk, small_partitions):
    found = degrees(read_edges(on_disk), by="layer")
    expected = found.compute()
    held = client.has_what()
    victim = max(held, key=lambda worker: len(held[worker]))
    assert held[victim]
    client.restart_workers([victim])
    xr.testing.assert_identical(found.compute(), expected)


def test_an_error_on_a_worker_names_the_file(client, write, monkeypatch):
    monkeypatch.setattr(reading, "SAMPLE_BYTES", 100)
    monkeypatch.setattr(reading, "LEAST_SAMPLE_BYTES", 100)
    edges = read_edges(write("1 2\n" * 50 + "3 4 5\n"), blocksize=100)
    with pytest.raises(TailgridError, match=r"edges\.txt: .*'3 4 5'"):
        degrees(edges)
