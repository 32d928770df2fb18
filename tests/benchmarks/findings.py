"""How often the trend finds a change, and how often a shortfall lies within its interval."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tailgrid.findings.market import Trend
from tailgrid.portfolio.book import shortfall_interval, shortfall_of

N_SERIES, N_RUNS = 12, 1000
DESIGNS = [(2, 250), (4, 250), (8, 250), (8, 500)]
"""The number of windows, and their length."""


def garch(shocks, reaction=0.09, memory=0.9):
    variance, values = np.ones(shocks.shape[1:]), np.empty_like(shocks)
    for row, shock in enumerate(shocks):
        values[row] = np.sqrt(variance) * shock
        variance = 1 - reaction - memory + reaction * values[row] ** 2 + memory * variance
    return values


def histories(model, n_runs, n_rows, correlation=0.4, seed=2027):
    """Give returns (run, row, series) from one factor, after a run-in of 500 rows."""
    rng, shape = np.random.default_rng(seed), (500 + n_rows, n_runs, 1 + N_SERIES)
    shocks = rng.standard_normal(shape)
    if "GARCH" in model or "stochastic" in model:
        shocks = rng.standard_t(6, shape) / np.sqrt(1.5)
    if model == "Student":
        shocks /= np.sqrt(rng.chisquare(4, (*shape[:2], 1)) / 4)
    elif model == "GARCH in all":
        shocks = garch(shocks, memory=0.89)
    elif model == "GARCH in the factor":
        shocks[..., 0] = garch(shocks[..., 0])
    elif model == "stochastic volatility in the factor":
        news = 0.4 * np.sqrt(1 - 0.98**2) * rng.standard_normal(shape[:2])
        shocks[..., 0] *= np.exp(lfilter([1], [1, -0.98], news, axis=0))
    shocks, correlation = shocks[500:].swapaxes(0, 1), np.reshape(correlation, (-1, 1))
    return 0.01 * (
        np.sqrt(correlation) * shocks[..., :1] + np.sqrt(1 - correlation) * shocks[..., 1:]
    )


MODELS = [
    "Gaussian",
    "Student",
    "GARCH in all",
    "GARCH in the factor",
    "stochastic volatility in the factor",
]


def runs(model, n_runs, n_rows, correlation=0.4):
    for batch in range(n_runs // 100):
        yield from histories(model, 100, n_rows, correlation, seed=[2027, batch])


def false_changes(model, n_windows, window):
    """Give the share of steps with p under 1%, and of headlines that claim a change."""
    frames = map(pd.DataFrame, runs(model, N_RUNS, n_windows * window))
    trends = [Trend.of(frame, "series", window) for frame in frames]
    steps = np.mean([trend.table.p_chi_change.iloc[1:] < 0.01 for trend in trends])
    return f"{steps:.1%} / {np.mean([trend.verdict.startswith('a ') for trend in trends]):.1%}"


def true_changes(model, n_windows, window):
    """Give the same for the last window, if the correlation rises there from 0.4 to 0.7."""
    correlation = np.repeat([0.4] * (n_windows - 1) + [0.7], window)
    frames = map(pd.DataFrame, runs(model, N_RUNS // 5, len(correlation), correlation))
    trends = [Trend.of(frame, "series", window) for frame in frames]
    steps = np.mean([trend.table.p_chi_change.iloc[-1] < 0.01 for trend in trends])
    return f"{steps:.0%} / {np.mean([trend.verdict.startswith('a rise') for trend in trends]):.0%}"


def coverage(model, n_rows):
    """Give the share of intervals that hold the shortfall of all the runs together."""
    books = np.array([run.mean(axis=1) for run in runs(model, N_RUNS // 2, n_rows)])
    truth = shortfall_of(np.concatenate([run.mean(axis=1) for run in runs(model, N_RUNS, 2000)]))
    low, high = np.transpose([shortfall_interval(book, -(-n_rows // 40)) for book in books])
    return f"{np.mean((low <= truth) & (truth <= high)):.0%}"


def tables():
    for title, measure in [("trend-false", false_changes), ("trend-power", true_changes)]:
        rows = [
            {"returns": model} | {f"{n} windows of {w}": measure(model, n, w) for n, w in DESIGNS}
            for model in MODELS
        ]
        yield title, rows
    rows = [
        {"returns": model} | {f"{n:,} days": coverage(model, n) for n in (500, 2000, 4000)}
        for model in MODELS
    ]
    yield "shortfall-interval", rows
