from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import tailgrid as tg
from tests.helpers import METHODS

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
    for method in METHODS:
        tg.classify_pair(x, y, method=method, n_boot=10)
    edges = tg.simulate.preferential_attachment(1000, reciprocity=(0.1, 0.7))
    tg.compare_models(edges, n_simulations=20, progress=False)
