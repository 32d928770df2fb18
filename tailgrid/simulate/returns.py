"""Simulated returns: a market with planted classes, and pairs with clustered volatility."""

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.simulate.models import Rng, Values
from tailgrid.stats.codes import Dependence

_KINDS = ("full", "strong", "weak", "independent")
_DAILY_SCALE = 0.008


def market(
    n_series: int = 48, n_obs: int = 4000, *, group_size: int = 6, seed: int | Rng = 0
) -> xr.DataArray:
    """Draw daily returns in groups that are full, strong, weak and independent in turn.

    Series of different groups are independent. The classes hold for every choice of tail.

    Parameters
    ----------
    n_series, n_obs : int
        The number of series and of days.
    group_size : int
        Series in each group; the last may have fewer.
    seed : int or numpy.random.Generator
        Same seed, same market.

    Returns
    -------
    xarray.DataArray
        Dimensions (time, asset). The coordinate ``group`` names each series' group, such as
        "strong-1", and ``planted`` gives the class within that group.

    See Also
    --------
    planted_classes : The true class of every pair.
    """
    if min(n_series, n_obs, group_size) < 1:
        raise TailgridError("n_series, n_obs and group_size must each be 1 or more")
    rng = np.random.default_rng(seed)
    columns, names, groups, kinds = [], [], [], []
    for number, start in enumerate(range(0, n_series, group_size)):
        size, kind = min(group_size, n_series - start), _KINDS[number % 4]
        columns.append(_returns_of_group(rng, kind, size, n_obs))
        names += [f"{kind[0].upper()}{number // 4 + 1}-{i + 1}" for i in range(size)]
        groups += [f"{kind}-{number // 4 + 1}"] * size
        kinds += [kind] * size
    return xr.DataArray(
        np.concatenate(columns).T * _DAILY_SCALE * rng.uniform(0.7, 1.5, n_series),
        dims=("time", "asset"),
        coords={
            "time": _business_days(n_obs),
            "asset": names,
            "group": ("asset", groups),
            "planted": ("asset", kinds),
        },
        name="returns",
    )


def planted_classes(returns: xr.DataArray) -> xr.DataArray:
    """Give the true class of every pair of a `market`.

    Parameters
    ----------
    returns : xarray.DataArray
        From `market`, or a selection of its series.

    Returns
    -------
    xarray.DataArray
        Dimensions (asset_x, asset_y), coded as ``dependence`` is.
    """
    group, labels = returns["group"].to_numpy(), returns["asset"].to_numpy()
    within = [Dependence[kind.upper()] for kind in returns["planted"].to_numpy()]
    classes = np.where(group[:, None] == group, within, Dependence.INDEPENDENT).astype(np.int8)
    np.fill_diagonal(classes, Dependence.FULL)
    return xr.DataArray(classes, coords={"asset_x": labels, "asset_y": labels}, name="dependence")


def garch_pair(n: int, *, shared_volatility: bool = False, seed: int | Rng = 0) -> xr.DataArray:
    """Draw two GARCH(1, 1) series of returns, with weights 0.1 and 0.88 and independent t₆ shocks.

    Parameters
    ----------
    n : int
        The number of days.
    shared_volatility : bool
        If true, one volatility drives both, which makes the returns weakly dependent although
        their shocks are not. Otherwise the two series are independent.
    seed : int or numpy.random.Generator
        Same seed, same sample.

    Returns
    -------
    xarray.DataArray
        Dimensions (time, asset).
    """
    warm_up = 500
    shocks = np.random.default_rng(seed).standard_t(6, (2, n + warm_up)) / np.sqrt(1.5)
    squares = (shocks**2).mean(axis=0, keepdims=True) if shared_volatility else shocks**2
    # σ²[t + 1] = 0.02 + (0.88 + 0.1 · shock[t]²) σ²[t]
    variance = np.ones(squares.shape)
    for series, factors in zip(variance, 0.88 + 0.1 * squares, strict=True):
        level = 1.0
        for day, factor in enumerate(factors.tolist()):
            series[day], level = level, 0.02 + factor * level
    return xr.DataArray(
        (_DAILY_SCALE * np.sqrt(variance) * shocks)[:, warm_up:].T,
        dims=("time", "asset"),
        coords={"time": _business_days(n), "asset": ["x", "y"]},
        name="returns",
    )


def _business_days(n: int) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(
        np.busday_offset([np.datetime64("2010-01-04")], np.arange(n)).astype("datetime64[s]")
    )


def _returns_of_group(rng: Rng, kind: str, size: int, n_obs: int) -> Values:
    shock = rng.standard_t(3, n_obs)
    if kind == "full":
        return shock + 0.2 * rng.standard_normal((size, n_obs))
    if kind == "strong":
        # The exposure to the shock changes from day to day, within bounds.
        return shock * rng.uniform(0.6, 1.4, (size, n_obs))
    own = rng.standard_t(3, (size, n_obs))
    return 0.7 * shock + 0.55 * own if kind == "weak" else own
