"""The commands as processes of their own: clusters, kills and terminals."""

import os
import pickle
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import dask
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster, Security
from xarray.testing import assert_equal, assert_identical

import tailgrid as tg
from tailgrid.commands.compute import progress
from tailgrid.commands.console import Console
from tests.commands.conftest import write_prices
from tests.processes import (
    TAILGRID,
    can_mount,
    dask_scheduler,
    dask_workers,
    finished_tiles,
    over_small_disk,
    started,
    wait_until,
)

pytestmark = pytest.mark.slow


def write_two_networks():
    layers = {
        "classical": tg.simulate.preferential_attachment(20_000, 0.15, 0),
        "reciprocal": tg.simulate.preferential_attachment(20_000, 0.2, 0.5),
    }
    pd.concat(layers, names=["layer", None]).reset_index("layer").to_csv("edges.csv", index=False)
    return layers


@pytest.mark.parametrize("where", [[], ["--workers", "2"]], ids=["threads", "cluster"])
def test_attachment_is_weak_without_reciprocity_and_full_with_it(where):
    layers = write_two_networks()
    line = [*TAILGRID, "network", "edges.csv", "--by", "layer", "-o", "out.zarr", *where]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    shares = [f"{tg.reciprocity(edges):.3f}" for edges in layers.values()]
    _, classical, reciprocal = re.split(r"layer (?:classical|reciprocal): \d", done.stdout)
    assert re.search(rf"reciprocity {shares[0]}\n.*class +weak", classical, re.DOTALL)
    assert re.search(rf"reciprocity {shares[1]}\n.*class +full", reciprocal, re.DOTALL)
    assert done.stderr == ""
    assert tg.load("out.zarr").sizes["degree_x"] == 4


def test_a_killed_command_resumes_and_its_cluster_listens_on_loopback(run):
    prices = write_prices(20, 500)
    line = "screen prices.csv --tile 4 -o out.zarr"
    with started(*TAILGRID, *line.split(), "--workers", "2") as command:
        wait_until(lambda: finished_tiles(Path("out.zarr")) >= 4, command)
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
    with dask_scheduler(Path("scheduler.json")) as (_, address), dask_workers(address, 2):
        status, out, _ = run("network edges.parquet --scheduler-file scheduler.json -o out.zarr")
    assert status == 0
    assert re.search("class +full", out)
    expected = tg.classify(tg.degrees(edges)).compute()
    assert_equal(tg.load("out.zarr").reset_coords(drop=True), expected.reset_coords(drop=True))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("where", [[], ["--workers", "1"]], ids=["threads", "cluster"])
@pytest.mark.parametrize("line", ["screen prices.csv --tile 4 -o out.zarr", "network edges.csv"])
def test_progress_shows_on_a_terminal(line, where):
    write_prices(16, 500)
    tg.simulate.preferential_attachment(20_000).to_csv("edges.csv", index=False)
    screen, terminal = os.openpty()
    line = [*TAILGRID, *line.split(), *where]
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


def one_line(text):
    (line,) = text.strip().splitlines()
    return line


LONG_RUN = [*TAILGRID, "screen", "prices.csv", "--tile", "1", "-o", "out.zarr"]


def test_a_scheduler_that_dies_is_one_line_and_the_run_resumes(run):
    prices = write_prices(16, 500)
    with (
        dask_scheduler(Path("scheduler.json")) as (scheduler, address),
        dask_workers(address),
        started(*LONG_RUN, "--scheduler", address, stderr=subprocess.PIPE) as command,
    ):
        wait_until(lambda: finished_tiles(Path("out.zarr")) >= 2, command)
        scheduler.kill()
        said = command.communicate(timeout=120)[1]
    assert command.returncode == 1
    assert re.search("the scheduler at .* has gone.*--resume", one_line(said))
    assert run("screen prices.csv -o out.zarr --resume")[0] == 0
    assert_identical(tg.load("out.zarr"), tg.classify(tg.log_returns(prices)).compute())


@pytest.mark.parametrize("when", ["while the workers start", "in mid-run"])
def test_ctrl_c_with_workers_is_one_line_and_leaves_no_process(when):
    write_prices(24, 500)
    settings = {"stderr": subprocess.PIPE, "start_new_session": True}
    with started(*LONG_RUN, "--workers", "2", **settings) as command:
        wait_until(lambda: len(command.children()) >= 3, command)
        if when == "in mid-run":
            wait_until(lambda: finished_tiles(Path("out.zarr")) >= 2, command)
        family = command.children(recursive=True)
        # A terminal sends it to the whole group.
        os.killpg(command.pid, signal.SIGINT)
        said = command.communicate(timeout=120)[1]
    assert command.returncode == 130
    assert one_line(said).startswith("tailgrid: stopped")
    left = psutil.wait_procs(family, timeout=5)[1]
    assert [process for process in left if process.status() != "zombie"] == []


def test_addresses_at_which_no_scheduler_answers(run, cluster, monkeypatch):
    monkeypatch.setattr("tailgrid.commands.connect._CONNECT_SECONDS", 1)
    monkeypatch.setattr("tailgrid.commands.connect._FILE_SECONDS", 0.1)
    Path("empty.json").write_text("")
    with socket.socket() as closed, socket.create_server(("127.0.0.1", 0)) as silent:
        closed.bind(("127.0.0.1", 0))
        dashboard = cluster.scheduler.services["dashboard"].port
        worker = next(iter(cluster.scheduler.workers))
        for flags, words in {
            f"--scheduler 127.0.0.1:{dashboard}": "not that of its dashboard",
            f"--scheduler {cluster.dashboard_link}": "not that of its dashboard",
            f"--scheduler {worker}": "no dask scheduler answers",
            f"--scheduler 127.0.0.1:{closed.getsockname()[1]}": "no dask scheduler answers",
            f"--scheduler 127.0.0.1:{silent.getsockname()[1]}": "no dask scheduler answers",
            f"--scheduler tls://127.0.0.1:{silent.getsockname()[1]}": "TLS, which is not config",
            "--scheduler-file absent.json": "absent.json does not exist",
            "--scheduler-file empty.json": "holds no scheduler's address",
            "--scheduler-file empty.json --workers 2": "leave it or --scheduler-file out",
            f"--scheduler-file empty.json --scheduler {worker}": "not both",
        }.items():
            status, _, said = run(f"demo {flags}")
            assert status == 1
            assert words in one_line(said)


def test_a_scheduler_with_tls(run):
    pytest.importorskip("cryptography")
    write_prices(3, 500)
    security, stranger = Security.temporary(), Security.temporary()

    def configured(keys):
        Path("cert.pem").write_text(keys.tls_client_cert)
        Path("key.pem").write_text(keys.tls_client_key)
        files = {"ca-file": "cert.pem", "client.cert": "cert.pem", "client.key": "key.pem"}
        return dask.config.set({f"distributed.comm.tls.{name}": files[name] for name in files})

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, protocol="tls", security=security, **loopback) as cluster:
        line = f"screen prices.csv --scheduler {cluster.scheduler_address}"
        assert "TLS, which is not configured" in one_line(run(line)[2])
        with configured(stranger):
            assert re.search("TLS with .* failed", one_line(run(line)[2]))
        with configured(security):
            assert run(line)[0] == 0


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv", "out.parquet"])
def test_a_disk_that_fills_up_is_one_line_and_the_old_result_stands(name, run):
    write_prices(40, 500)
    assert run(f"screen prices.csv -o {name} --k 20")[0] == 0
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    # No file may pass 4 KiB, which fails a write just as a full disk does.
    limited = ["bash", "-c", 'ulimit -f 4 && exec "$@"', "-", *TAILGRID]
    line = [*limited, "screen", "prices.csv", "-o", name, "--overwrite"]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert re.search(f"cannot write {name}: .*make room", one_line(done.stderr))
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(("size", "words"), [("64k", "has .* free"), ("512k", "No space left")])
def test_a_small_disk(size, words):
    Path("disk").mkdir()
    if not can_mount("disk"):
        pytest.skip("needs the right to mount a disk in a namespace")
    write_prices(40, 500)
    line = [*over_small_disk("disk", size), *TAILGRID, "screen", "prices.csv", "--tile", "10"]
    done = subprocess.run([*line, "-o", "disk/out.zarr"], capture_output=True, text=True)
    assert done.returncode == 1
    assert re.search(f"{words}.*make room", one_line(done.stderr))


def test_a_cluster_that_cannot_start_is_one_line():
    write_prices(3, 500)
    line = [*TAILGRID, "screen", "prices.csv", "--workers", "1", "--dashboard", "127.0.0.1:port"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 1
    assert "the workers could not be started" in done.stderr
    assert len(done.stderr.splitlines()) == 1
