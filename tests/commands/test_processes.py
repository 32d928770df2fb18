"""The commands as processes of their own: clusters, kills and terminals."""

import json
import os
import pickle
import re
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import dask
import pandas as pd
import psutil
import pytest
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.commands.console import Console
from tailgrid.commands.progress import progress
from tests.commands.conftest import COMMAND, write_prices


@contextmanager
def started(*arguments):
    """Yield a process, and leave none of its family behind."""
    with psutil.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for member in [process, *process.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, "the process ended too early"
        time.sleep(0.02)


def write_two_networks():
    layers = {
        "classical": tg.simulate.preferential_attachment(20_000, 0.15, 0),
        "reciprocal": tg.simulate.preferential_attachment(20_000, 0.2, 0.5),
    }
    pd.concat(layers, names=["layer", None]).reset_index("layer").to_csv("edges.csv", index=False)
    return layers


def test_attachment_is_weak_without_reciprocity_and_full_with_it():
    layers = write_two_networks()
    line = [*COMMAND, "network", "edges.csv", "--by", "layer", "-o", "out.zarr"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    shares = [f"{tg.reciprocity(edges):.3f}" for edges in layers.values()]
    assert re.search(rf"classical: weak .* {shares[0]}\n.*preferential attachment", done.stdout)
    assert re.search(rf"reciprocal: full .* {shares[1]}\n.*model with reciprocity", done.stdout)
    assert done.stderr == ""
    assert tg.load("out.zarr").sizes["degree_x"] == 4


def test_a_killed_command_resumes_and_its_cluster_listens_on_loopback(run):
    prices = write_prices(20, 500)
    line = "screen prices.csv --tile 4 -o out.zarr"
    with started(*COMMAND, *line.split(), "--workers", "2") as command:
        wait_until(lambda: len(list(Path("out.zarr.partial/done").glob("*"))) >= 4, command)
        family = [command, *command.children(recursive=True)]
        sockets = [socket for member in family for socket in member.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    assert "--resume" in run("report out.zarr")[2]
    assert "other data or settings" in run(f"{line} --resume --seed 1")[2]
    assert run(f"{line} --resume")[0] == 0
    assert_identical(tg.load("out.zarr"), tg.classify(tg.log_returns(prices)).compute())


def test_a_scheduler_and_two_workers_started_from_the_command_line(run):
    edges = write_two_networks()["reciprocal"]
    edges.to_parquet("edges.parquet")
    launch = [sys.executable, "-m", "dask"]
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    contact = Path("scheduler.json")
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            started(*launch, "scheduler", *loopback, "--port", "0", "--scheduler-file", contact)
        )
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), scheduler)
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            stack.enter_context(started(*launch, "worker", address, *loopback, "--no-nanny"))
        status, out, _ = run(f"network edges.parquet --scheduler {address} -o out.zarr")
    assert status == 0
    assert "all edges: full" in out
    expected = tg.classify(tg.degrees(edges)).compute()
    assert_identical(tg.load("out.zarr").drop_vars(["reciprocity_x", "reciprocity_y"]), expected)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("where", [[], ["--workers", "1"]], ids=["threads", "cluster"])
def test_progress_shows_on_a_terminal(where):
    write_prices(16, 500)
    screen, terminal = os.openpty()
    line = [*COMMAND, "screen", "prices.csv", "--tile", "4", "-o", "out.zarr", *where]
    shown = b""
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=terminal) as command:
        os.close(terminal)
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert command.returncode == 0
    assert b"100% Completed" in shown


def test_a_worker_can_restart_while_the_bar_is_shown(client):
    console = Console(set(), quiet=False)
    console.shows_progress = True
    with progress(client, console):
        # A nanny hands the configuration to the new process.
        assert (
            pickle.loads(pickle.dumps(dask.config.config))["scheduler"](
                {"answer": (sum, [1, 2])}, "answer"
            )
            == 3
        )
