"""Results for tests: classified once, or written out cell by cell."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import squareform

import tailgrid as tg


@cache
def market():
    return tg.simulate.market(12, 1500, group_size=3)


@cache
def _classified(method):
    return tg.classify(market(), method=method, n_boot=200).compute()


def classified(method="calibrated"):
    return _classified(method).copy(deep=True)


def written(classes, labels=None, *, symmetric=True, groups=None, extra=(), **variables):
    """Make a result from a matrix of class codes, or from a stack of them along `extra`."""
    classes = np.asarray(classes, dtype=np.int8)
    labels = list(labels or "abcdefghijklmnopqrstuvwxyz"[: classes.shape[-1]])
    dims = (*extra, "asset_x", "asset_y")
    coords = {"asset_x": labels, "asset_y": labels}
    if groups is not None:
        coords |= {"group_x": ("asset_x", list(groups)), "group_y": ("asset_y", list(groups))}
    return xr.Dataset(
        {name: (dims, values) for name, values in {"dependence": classes, **variables}.items()},
        coords,
        {"x_dim": "asset_x", "y_dim": "asset_y", "symmetric": int(symmetric)},
    )


def with_probabilities(chances, **more):
    """Make a result from each distinct pair's probabilities, from independent to full."""
    square = np.stack([squareform(column) for column in np.transpose(chances)])
    square[-1] += np.eye(square.shape[-1])
    names = ["prob_independent", "prob_weak", "prob_strong", "prob_full"]
    variables = dict(zip(names, square, strict=True), confidence=square.max(axis=0))
    return written(1 + square.argmax(axis=0), **variables, **more)


def with_chi(chi, classes=None, labels=None, **more):
    """Make a result from each distinct pair's χ, by default with every pair weak."""
    classes = squareform(np.full(len(chi), 2) if classes is None else classes)
    eye = np.eye(len(classes), dtype=int)
    chi = np.where(classes > 0, squareform(chi), np.where(eye, 1, np.nan))
    return written(classes + 4 * eye, labels, chi=chi, **more)


def random_classes(n, seed, odds=(0.05, 0.65, 0.2, 0.07, 0.03)):
    upper = np.triu(np.random.default_rng(seed).choice(5, (n, n), p=odds), 1)
    return upper + upper.T + 4 * np.eye(n, dtype=int)


def numbered(n):
    return [f"s{i:04}" for i in range(n)]


def factor_returns(n_series, n_days, correlation=0.4, df=None, seed=0):
    """Daily log returns from one factor: Gaussian, or Student with `df` degrees of freedom."""
    rng = np.random.default_rng(seed)
    values = np.sqrt(correlation) * rng.normal(size=(n_days, 1))
    values = values + np.sqrt(1 - correlation) * rng.normal(size=(n_days, n_series))
    if df:
        values /= np.sqrt(rng.chisquare(df, (n_days, 1)) / df)
    days = pd.bdate_range("2010-01-04", periods=n_days, name="time")
    return pd.DataFrame(0.01 * values, days, numbered(n_series))


def three_layers():
    variables = {
        "dependence": [2, 0, 3],
        "status": [0, 4, 0],
        "cautions": [16, 0, 0],
        "confidence": [0.6, np.nan, 0.95],
        "prob_independent": [0.3, np.nan, 0],
        "prob_weak": [0.6, np.nan, 0.05],
        "prob_strong": [0.1, np.nan, 0.95],
        "prob_full": [0, np.nan, 0],
        "chi": [0.3, np.nan, 0.8],
        "chi_se": [0.05, np.nan, 0.02],
    }
    coords = {"layer": ["May", r"$\nosuch$", "July"], "reciprocity": ("layer", [0.1, 0.2, 0.6])}
    return xr.Dataset({name: ("layer", values) for name, values in variables.items()}, coords)


CRASH_DAY = pd.Timestamp("2020-03-16")


def one_crash():
    """Daily returns. a and b crash together only in five weeks of 2020. c and d are twins."""
    rng, days = np.random.default_rng(0), pd.bdate_range("2014", "2021-12-31", name="time")
    values = rng.standard_t(4, (len(days), 4))
    values[:, :2] += 1.2 * rng.standard_normal((len(days), 1))
    values[:, 3] = values[:, 2] + 0.05 * values[:, 3]
    peak = days.get_loc(CRASH_DAY)
    values[peak - 12 : peak + 13, :2] = -rng.uniform(2, 12, (25, 2))
    values[peak, :2] = -20
    return pd.DataFrame(0.01 * values, days, list("abcd"))
