"""Where ``tailgrid network`` does its work."""

import subprocess
import sys
from pathlib import Path

import pytest

import tailgrid as tg
from tailgrid.commands import compute, network


@pytest.fixture
def n_bytes():
    """Write a network as two files, and give their size together."""
    edges = tg.simulate.preferential_attachment(500)
    edges[::2].to_csv("a.csv", index=False)
    edges[1::2].to_csv("b.csv", index=False)
    return sum(path.stat().st_size for path in Path().glob("*.csv"))


@pytest.mark.parametrize(
    ("excess", "flags", "on_cluster"),
    [
        (0, "", False),
        (1, "", True),
        (0, "--workers 1", True),
        (0, "--memory-limit 2GiB", True),
        (0, "--dashboard 127.0.0.1:0", True),
    ],
)
def test_a_cluster_starts_for_large_files_or_on_request(
    run, n_bytes, monkeypatch, excess, flags, on_cluster
):
    def refuse(args):
        raise tg.TailgridError("a cluster would start")

    monkeypatch.setattr(compute, "_local_cluster", refuse)
    monkeypatch.setattr(network, "_MOST_BYTES_ON_THREADS", n_bytes - excess)
    status, _, err = run(f"network a.csv b.csv --no-models {flags}")
    assert (status, "a cluster would start" in err) == (int(on_cluster), on_cluster)


@pytest.mark.slow
def test_a_small_network_does_not_wait_for_distributed_to_load(n_bytes):
    code = "import sys, tailgrid.cli; sys.exit(tailgrid.cli.main() or 'distributed' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, "network", "a.csv", "b.csv"], check=True)
