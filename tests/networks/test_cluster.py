import re

import dask
import dask.dataframe as dd
import pandas as pd
import pytest
import xarray as xr
from distributed import SchedulerPlugin

import tailgrid as tg
from tailgrid._errors import TailgridError
from tailgrid.cli import main
from tailgrid.io.edges import counting, degrees, read_edges, reading, reciprocity

pytestmark = pytest.mark.slow


class TaskPrefixes(SchedulerPlugin):
    """Collects the names under which the dashboard shows tasks."""

    def __init__(self):
        self.names = set()

    def transition(self, key, *_, **__):
        self.names.add(dask.utils.key_split(key))


@pytest.fixture
def on_disk(tmp_path, edges):
    edges.astype({"source": str}).to_parquet(tmp_path / "edges.parquet", row_group_size=1000)
    return tmp_path / "edges.parquet"


def test_an_error_on_a_worker_names_the_file(client, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "SAMPLE_BYTES", 100)
    monkeypatch.setattr(reading, "LEAST_SAMPLE_BYTES", 100)
    (tmp_path / "edges.txt").write_text("1 2\n" * 50 + "3 4 5\n")
    edges = read_edges(tmp_path / "edges.txt", blocksize=100)
    with pytest.raises(TailgridError, match=r"edges\.txt: .*'3 4 5'"):
        degrees(edges)


def test_the_edges_are_read_once_for_degrees_and_reciprocity(
    client, edges, tmp_path, small_partitions
):
    def read(part):
        with (tmp_path / f"reads-{part}").open("a") as log:
            log.write("x")
        return edges[part::4]

    _, tallies = counting.degrees_and_tallies(dd.from_map(read, range(4), meta=edges[:0]))
    assert [log.read_text() for log in tmp_path.iterdir()] == ["x"] * 4
    assert (tallies["returned"] / tallies["edges"]).item() == reciprocity(edges)


def test_a_cluster_compares_models_as_threads_do_and_shows_its_progress(client, capsys):
    edges = tg.simulate.preferential_attachment(1000, reciprocity=0.3)
    found = tg.compare_models(edges, n_simulations=20, progress=True)
    assert "Comparing models [" in capsys.readouterr().err
    with dask.config.set(scheduler="threads"):
        pd.testing.assert_frame_equal(found, tg.compare_models(edges, n_simulations=20))


@pytest.mark.parametrize("flags", ["--models", "--by layer --within-layers --no-models"])
def test_each_task_of_the_command_is_named_for_one_step(cluster, tmp_path, flags):
    edges = tg.simulate.preferential_attachment(1000, reciprocity=0.3)
    edges.assign(layer=edges.index % 2).to_csv(tmp_path / "edges.csv", index=False)
    seen = TaskPrefixes()
    cluster.scheduler.add_plugin(seen, name="prefixes")
    try:
        line = ["network", str(tmp_path / "edges.csv"), "--scheduler", cluster.scheduler_address]
        assert main([*line, *flags.split()]) == 0
    finally:
        cluster.scheduler.remove_plugin("prefixes")
    steps = {"count_degrees", "degrees", "classify-chosen", "find-hubs"}
    if flags == "--models":
        steps |= {"bootstrap-pairs", "observed-network", "fit_model", "simulate_networks"}
    assert steps <= seen.names
    # Fused tasks run their names together. dask itself names the task that hands over an array.
    ours = {name for name in seen.names if not name.startswith("finalize")}
    assert [name for name in ours if not re.fullmatch("[a-z_]+(-[a-z]+)?", name)] == []


# Last, since the worker that it restarts has to import everything again.
def test_a_cluster_gives_what_threads_give_and_outlives_a_worker(client, on_disk, small_partitions):
    def run():
        edges = read_edges(on_disk)
        return degrees(edges, by="layer", count="weights"), reciprocity(edges)

    with dask.config.set(scheduler="threads"):
        expected, expected_share = run()
        expected = expected.compute()
    found, share = run()
    assert share == expected_share
    xr.testing.assert_identical(found.compute(), expected)

    held = client.has_what()
    victim = max(held, key=lambda worker: len(held[worker]))
    assert held[victim]
    client.restart_workers([victim])
    xr.testing.assert_identical(found.compute(), expected)
