"""Time read_table against pandas.read_csv on clean wide files."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from tailgrid.io.tables import read_table
from tests.benchmarks.timing import best_times

# The S&P 500 file, then ten times its rows and ten times its columns.
SHAPES = [(4_041, 499), (40_410, 499), (4_041, 4_990)]


def write_prices(path, n_days, n_assets):
    """Write prices of about eight digits, with one series in seven starting late."""
    rng = np.random.default_rng(0)
    days = pd.bdate_range(end="2025-12-31", periods=n_days)
    columns = {"Date": days.values.astype("M8[D]")}
    for asset in range(n_assets):
        prices = (50 * np.exp(rng.normal(0, 0.005, n_days).cumsum())).round(6)
        start = rng.integers(n_days) if asset % 7 == 0 else 0
        columns[f"S{asset}"] = pa.array(prices, mask=np.arange(n_days) < start)
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        pyarrow.csv.write_csv(
            pa.table(columns), file, pyarrow.csv.WriteOptions(include_header=False)
        )


def measure(n_days, n_assets):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        write_prices(path, n_days, n_assets)
        np.testing.assert_allclose(read_table(path), pd.read_csv(path, index_col=0), rtol=1e-12)
        theirs, ours = best_times(partial(pd.read_csv, path), partial(read_table, path), repeats=5)
        return {
            "days × series": f"{n_days:,} × {n_assets:,}",
            "size": f"{path.stat().st_size / 1e6:.0f} MB",
            "`read_csv`": f"{theirs:.2f} s",
            "`read_table`": f"{ours:.2f} s",
            "ratio": f"{ours / theirs:.2f}",
        }


def tables():
    yield "reading", [measure(*shape) for shape in SHAPES]
