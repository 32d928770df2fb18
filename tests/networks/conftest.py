import numpy as np
import pandas as pd
import pytest

from tailgrid.data.networks import inputs


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="edges.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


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
