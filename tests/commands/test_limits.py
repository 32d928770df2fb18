"""What is past a limit is refused with its cause, under a cap on memory and on time."""

import gzip
import os
import re
import subprocess
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.grid import memory
from tests.commands.conftest import write_prices
from tests.helpers import table
from tests.processes import TAILGRID

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")


def refusal(*arguments):
    """Run a command within 3 GiB of addresses and 30 s of processor, and give its one error."""
    capped = ["bash", "-c", f'ulimit -v {3 * 2**20} -t 30 && exec "$@"', "-", *TAILGRID]
    # Each thread of a library reserves addresses, so their number must not follow the machine.
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([*capped, *arguments], capture_output=True, text=True, env=one_thread)
    assert done.returncode == 1, done.stderr
    (line,) = done.stderr.splitlines()
    return line


def write_wide(n_series):
    values = np.random.default_rng(0).standard_t(3, (60, n_series))
    columns = [f"s{i}" for i in range(n_series)]
    frame = pd.DataFrame(values, pd.date_range("2020", periods=60, name="date"), columns)
    frame.to_parquet("wide.parquet")
    return ["screen", "wide.parquet", "--kind", "values"]


@pytest.mark.slow
def test_too_many_resamples_or_counts():
    write_prices(3, 500)
    assert "past the limit of 1,000,000" in refusal("screen", "prices.csv", "--n-boot", "9" * 10)
    counts = ",".join(map(str, range(10, 2000)))
    assert re.search("list of k .* limit of 1,000", refusal("screen", "prices.csv", "--k", counts))


@pytest.mark.slow
def test_too_many_tasks():
    said = refusal(*write_wide(2000), "--tile", "1", "-o", "out.zarr")
    assert re.search("tasks.*limit|limit.*tasks", said)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["screen", "network"])
def test_a_line_without_end(command):
    Path("line.csv").write_bytes(b"1," * 20_000_000)
    assert "line is longer than the limit of 16 MB" in refusal(command, "line.csv")


@pytest.mark.slow
def test_a_small_file_that_unpacks_to_more_than_the_memory():
    Path("packed.csv.gz").write_bytes(gzip.compress(b"2020-01-01,1,2\n" * 2**20) * 400)
    assert "unpacked size is past the limit" in refusal("screen", "packed.csv.gz")


@pytest.mark.slow
def test_a_result_larger_than_ulimit_allows():
    said = refusal(*write_wide(4000), "-o", "out.nc")
    assert re.search("is free within ulimit -v; stream it to Zarr", said)


def test_a_result_larger_than_the_free_disk(tmp_path):
    huge = tg.classify(table(da.zeros((100, 40_000))), tile=40_000)
    huge = huge.drop_vars(["asset_x", "asset_y"]).expand_dims(copy=10**6)
    with pytest.raises(tg.TailgridError, match=r"needs about [\d.]+ PiB.* has .* free"):
        tg.save(huge, "out.zarr")
    assert not list(tmp_path.iterdir())


def save_600_mb():
    tg.save(tg.classify(table(da.zeros((100, 2500))), method="wang-resnick", tile=2500), "out.nc")


@pytest.mark.parametrize(
    "variables", [{"MEM_PER_NODE": "1000"}, {"MEM_PER_CPU": "500", "CPUS_ON_NODE": "2"}]
)
def test_the_memory_of_a_slurm_job(variables, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    with pytest.raises(tg.TailgridError, match="limit of this SLURM job"):
        save_600_mb()


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
        ("4:memory:/docker/hidden-from-inside", "memory/memory.limit_in_bytes"),
    ],
    ids=["version 2", "version 1", "container"],
)
def test_the_memory_of_a_control_group_above_this_process(line, file, tmp_path, monkeypatch):
    for name, text in {"own": line, "job/step/memory.max": "max", file: str(10**9)}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    with pytest.raises(tg.TailgridError, match="limit of this container or job"):
        save_600_mb()
