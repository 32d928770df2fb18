"""A whole market from its folder: its time and memory, and how real its partners are."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv

import tailgrid as tg
from tests.benchmarks.stocks import sp500_returns
from tests.benchmarks.timing import best_times, watched
from tests.conftest import SHARED_DATA
from tests.market import RECENT_DAYS, prices_of, write_market

N_SERIES = 12_467
FLAGS = ["--start", "2021", "--tail", "lower", "--nearest", "10"]


def pandas_loop(folder):
    closes = {
        file.stem: pd.read_csv(file, index_col="Date", parse_dates=True)["Close"]
        for file in sorted(folder.iterdir())
    }
    return pd.concat(closes, axis=1, sort=True)


def row(work, ours, against, theirs):
    return {
        "work": work,
        "time": f"{ours:.2f} s",
        "against": against,
        "ratio": f"{ours / theirs:.2f}",
    }


def reading(folder):
    np.testing.assert_allclose(tg.read_table(folder), pandas_loop(folder), rtol=1e-12)
    ours, by_pandas, by_arrow = best_times(
        lambda: tg.read_table(folder),
        lambda: pandas_loop(folder),
        lambda: [pyarrow.csv.read_csv(file) for file in folder.iterdir()],
        repeats=5,
    )
    work = f"`read_table` on {N_SERIES // 10:,} files"
    yield row(work, ours, "`pandas.read_csv` on each, and `concat`", by_pandas)
    yield row("the same", ours, "Arrow's reader on each, with no check or join", by_arrow)


def counting():
    uneven = tg.log_returns(prices_of(N_SERIES // 10))[-RECENT_DAYS:]
    even = pd.DataFrame(np.random.default_rng(0).standard_t(3, uneven.shape), uneven.index)

    def chi_of(returns):
        return lambda: tg.classify(returns, tail="lower", variables="chi").compute()

    with_gaps, without = best_times(chi_of(uneven), chi_of(even), repeats=7)
    return row("χ of all their pairs since 2021", with_gaps, "as many series with no gaps", without)


def whole_market(folder):
    line = [sys.executable, "-m", "tailgrid", "screen", folder, *FLAGS, "-o", f"{folder}.nc"]
    with watched() as seen:
        subprocess.run(line, check=True, capture_output=True)
    assert tg.load(f"{folder}.nc").sizes == {"asset": N_SERIES, "rank": 10}
    work = f"The command on all {N_SERIES:,} files, in {seen['worker_mib'] / 1024:.1f} GiB"
    (theirs,) = best_times(lambda: pandas_loop(folder), repeats=1)
    return row(work, seen["seconds"], "only reading them with pandas", theirs)


def real_partners(n_days=1000, n_draws=10):
    """Cut half of the S&P 500's histories short, and judge the others' partners on later days."""
    returns = sp500_returns().dropna("asset").to_pandas()
    rng, found = np.random.default_rng(0), {0: [], 0.5: []}
    for start in range(0, len(returns) - 2 * n_days + 1, n_days):
        now, then = returns[start : start + n_days], returns[start + n_days :][:n_days]
        next_chi = tg.classify(then, tail="lower", variables="chi").chi.compute()
        for _ in range(n_draws):
            lengths = np.where(
                rng.random(now.shape[1]) < 0.5, n_days, rng.integers(2, 600, now.shape[1])
            )
            cut = now.where(np.arange(n_days, 0, -1)[:, None] <= lengths)
            for share, seen in found.items():
                first = tg.nearest(
                    cut, 1, min_overlap=share, tail="lower", variables=["chi", "n_obs"]
                )
                first = first.compute().isel(asset=lengths == n_days, rank=0)
                later = next_chi.sel(asset_x=first.asset, asset_y=first.partner)
                seen.append([(first.n_obs < 250).mean(), first.chi.mean(), later.mean()])
    for share, seen in found.items():
        short, chi, later = np.mean(seen, axis=0)
        yield {
            "`min_overlap`": share,
            "partners with under 250 days": f"{short:.0%}",
            "their χ": f"{chi:.2f}",
            "their χ in the next 1,000 days": f"{later:.2f}",
        }


def tables():
    warnings.simplefilter("ignore", tg.TailgridWarning)
    if SHARED_DATA.is_dir():
        yield "overlap", list(real_partners())
    with tempfile.TemporaryDirectory() as folder:
        tenth = write_market(Path(folder, "tenth"), N_SERIES // 10)
        rows = [*reading(tenth), counting()]
        yield "market", [*rows, whole_market(write_market(Path(folder, "all"), N_SERIES))]
