"""A simulated stock market, with histories as uneven as a real one's, and its folder of files."""

from itertools import product
from string import ascii_uppercase

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

N_DAYS, RECENT_DAYS, N_INDUSTRIES = 12_600, 1_400, 40
DAYS = pd.bdate_range(end="2026-05-14", periods=N_DAYS)
"""Fifty years, of which the last `RECENT_DAYS` begin with 2021."""


def tickers(n_series):
    return ["".join(letters) for letters in product(ascii_uppercase, repeat=3)][:n_series]


def industry(ticker):
    """The number of the factor that a series shares with its true partners."""
    return sum(26**i * (ord(c) - ord("A")) for i, c in enumerate(ticker[::-1])) % N_INDUSTRIES


def histories(n_series, seed=0):
    """Yield each series' ticker, and its prices on its own days.

    Half of the series cover the recent days, and a fifth have under 250. One in 200 has a single
    row, one in twenty has holes, one in twenty ends early, one in ten is so cheap that its prices
    often repeat, and one in a hundred has a split that was not adjusted.
    """
    rng = np.random.default_rng(seed)
    volatility = np.exp(pd.Series(rng.normal(0, 3, N_DAYS)).ewm(span=100).mean().to_numpy())
    market, *factors = 0.004 * volatility * rng.standard_t(4, (1 + N_INDUSTRIES, N_DAYS))
    for ticker in tickers(n_series):
        n_days = _length(rng)
        end = N_DAYS - rng.integers(RECENT_DAYS) * (rng.random() < 0.05)
        rows = np.arange(max(end - n_days, 0), end)
        moves = rng.uniform(0.5, 1.5) * market[rows] + factors[industry(ticker)][rows]
        moves += rng.uniform(0.002, 0.008) * rng.standard_t(4, rows.size)
        if rng.random() < 0.01:
            moves[rng.integers(rows.size)] = -np.log(2)
        prices = np.exp(moves.cumsum() - moves.sum())
        is_cheap = rng.random() < 0.1
        prices = (prices * 2).round(2).clip(0.01) if is_cheap else (prices * 50).round(6)
        is_kept = rng.random(rows.size) >= rng.uniform(0.001, 0.1) * (rng.random() < 0.05)
        is_kept[-1] = True
        yield ticker, pd.Series(prices[is_kept], DAYS[rows[is_kept]])


def _length(rng):
    share = rng.random()
    if share < 0.005:
        return 1
    if share < 0.2:
        return rng.integers(2, 250)
    if share < 0.47:
        return rng.integers(250, RECENT_DAYS)
    return RECENT_DAYS + 1 + int((N_DAYS - RECENT_DAYS) * rng.random() ** 2)


def prices_of(n_series, seed=0):
    """A frame (day, series) of all prices."""
    return pd.DataFrame(dict(histories(n_series, seed))).sort_index()


def write_market(folder, n_series, seed=0):
    """Write a ``Date,Close`` file for each series."""
    folder.mkdir(exist_ok=True)
    for ticker, prices in histories(n_series, seed):
        table = pa.table({"Date": prices.index.to_numpy("M8[D]"), "Close": prices.to_numpy()})
        with (folder / f"{ticker}.csv").open("wb") as file:
            file.write(b"Date,Close\n")
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
    return folder


def with_a_lucky_newcomer():
    """Two long twins with χ near 0.8, and a series of 90 days that follows another exactly."""
    rng = np.random.default_rng(0)
    values = rng.standard_t(3, (2000, 8))
    values[:, 1] = values[:, 0] + 0.25 * values[:, 1]
    values[:, 3] = np.where(np.arange(2000) < 1910, np.nan, values[:, 2] + 0.01 * values[:, 3])
    names = ["OLD", "TWIN", "HOST", "NEW", *"WXYZ"]
    return pd.DataFrame(values, pd.bdate_range("2010", periods=2000), names)
