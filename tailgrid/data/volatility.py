"""A volatility filter, for extremes that cluster in time."""

from collections.abc import Hashable
from numbers import Integral, Real

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data.checks import Floats
from tailgrid.data.panel import Labelled, as_array, in_time_order, like, time_dim
from tailgrid.data.provenance import with_step


def devolatilize(
    returns: Labelled,
    *,
    halflife: float = 11.0,
    warmup: int = 20,
    dim: Hashable | None = None,
) -> Labelled:
    """Divide each return by the volatility that was known just before it.

    The variance is an exponentially weighted mean of the series' earlier squared returns, so the
    result depends neither on later rows, nor on other series, nor on the units. Missing returns
    and exact zeros leave the variance as it is: a run of stale prices would otherwise shrink it
    and make the next ordinary move an extreme.

    Parameters
    ----------
    returns : xarray.DataArray, pandas.DataFrame or pandas.Series
        Dated rows may be in any order; others must be oldest first.
    halflife : float, default 11
        The number of non-zero returns after which a weight has halved. The default is a decay
        of 0.94 a row, the usual choice for daily data.
    warmup : int, default 20
        The number of non-zero returns that a series needs before its first filtered one.
    dim : str, optional
        The dimension of time. By default the one with dates, else the first.

    Returns
    -------
    same type as ``returns``
        The same rows, oldest first, with NaN during each series' warm-up. A dask-backed array
        stays lazy.
    """
    if not (isinstance(halflife, Real) and 0 < halflife < np.inf):
        raise TailgridError(f"halflife={halflife!r} must be a positive number")
    if not isinstance(warmup, Integral) or warmup < 1:
        raise TailgridError(f"warmup={warmup!r} must be a whole number, 1 or more")
    data = as_array(returns)
    dim = time_dim(data, dim)
    data, _ = in_time_order(data, dim)
    if data.sizes[dim] <= warmup:
        raise TailgridError(f"warmup={warmup} leaves none of the {data.sizes[dim]} rows; lower it")
    filtered = xr.apply_ufunc(
        _filter,
        (data if data.chunks is None else data.chunk({dim: -1})).variable,
        kwargs={"halflife": float(halflife), "warmup": int(warmup)},
        input_core_dims=[[dim]],
        output_core_dims=[[dim]],
        dask="parallelized",
        output_dtypes=[np.float64],
    )
    result = data.copy(deep=False, data=filtered.transpose(*data.dims).data).drop_encoding()
    result.attrs = {name: value for name, value in data.attrs.items() if name != "units"}
    step = f"divided by recent volatility (half-life {halflife:g})"
    return like(with_step(result, step), returns)


def _filter(block: Floats, halflife: float, warmup: int) -> Floats:
    """Filter a block that has time on its last axis."""
    returns = block.reshape(-1, block.shape[-1]).T.astype(np.float64)
    squares = returns**2
    squares[(squares == 0) | np.isinf(squares)] = np.nan
    weighted = pd.DataFrame(squares).ewm(halflife=halflife, min_periods=warmup, ignore_na=True)
    variance = weighted.mean().shift(1).to_numpy()
    return np.asarray(returns / np.sqrt(variance)).T.reshape(block.shape)
