import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from matplotlib import pyplot

import tailgrid as tg
from tailgrid.io.edges import inputs
from tests.helpers import METHODS

matplotlib.use("agg")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data in ../shared/data is absent")
    return SHARED_DATA


@pytest.fixture(scope="session")
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as running:
        yield running


@pytest.fixture
def client(cluster):
    """The active client of a real cluster of two worker processes."""
    with Client(cluster) as connected:
        yield connected


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Compile before any test, so that none waits for it or sees the notice."""
    x, y = tg.simulate.sample("logistic", 200).values.T
    # One of two workers compiles the large default kernel, while the other does the small ones.
    is_second = os.environ.get("PYTEST_XDIST_WORKER") == "gw1"
    for method in reversed(METHODS) if is_second else METHODS:
        tg.classify_pair(x, y, method=method, n_boot=10)
    edges = tg.simulate.preferential_attachment(1000, reciprocity=(0.1, 0.7))
    tg.compare_models(edges, n_simulations=20, progress=False)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def small_partitions(monkeypatch):
    """Make a few thousand edges take the path of many millions."""
    monkeypatch.setattr(inputs, "PARTITION_ROWS", 1000)


@pytest.fixture
def edges():
    """Edges with hubs, repeats, loops and reverses."""
    rng = np.random.default_rng(1)
    n = 4000
    return pd.DataFrame(
        {
            "source": (400 * rng.random(n) ** 3).astype(int),
            "target": (500 * rng.random(n) ** 4).astype(int),
            "weight": rng.random(n),
            "layer": rng.choice(["day2", "day10"], n),
        }
    )
