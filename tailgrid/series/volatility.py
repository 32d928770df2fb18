"""A volatility filter, for extremes that cluster in time."""

from collections.abc import Hashable
from functools import partial
from numbers import Integral, Real

import numpy as np
import pandas as pd

from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid.io.dimensions import along_time, time_series
from tailgrid.io.frames import Labelled, in_type_of
from tailgrid.io.provenance import with_step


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
    returns : xarray.DataArray, DataFrame or Series
        As for `log_returns`. Dated rows may be in any order; others must be oldest first.
    halflife : float, default 11
        The number of non-zero returns after which a weight has halved. The default is a decay
        of 0.94 a row, the usual choice for daily data.
    warmup : int, default 20
        The number of non-zero returns that a series needs before its first filtered one.
    dim : str, optional
        The dimension of time. By default it is found as in `classify`.

    Returns
    -------
    same type as ``returns``
        The same rows, oldest first, with NaN during each series' warm-up. A dask-backed array
        stays lazy.

    Examples
    --------
    >>> import tailgrid as tg
    >>> import pandas as pd
    >>> tg.devolatilize(pd.Series([0.01, -0.01, 0.03]), warmup=2).round(2).tolist()
    [nan, nan, 3.0]
    """
    if not (isinstance(halflife, Real) and 0 < halflife < np.inf):
        raise TailgridError(f"halflife={halflife!r} must be a positive number")
    if not isinstance(warmup, Integral) or warmup < 1:
        raise TailgridError(f"warmup={warmup!r} must be a whole number, 1 or more")
    data, dim, _ = time_series(returns, dim)
    if data.sizes[dim] <= warmup:
        raise TailgridError(f"warmup={warmup} leaves none of the {data.sizes[dim]} rows; lower it")
    result = along_time(partial(_filter, halflife=float(halflife), warmup=int(warmup)), data, dim)
    step = f"divided by recent volatility (half-life {halflife:g})"
    return in_type_of(with_step(result, step), returns)


def _filter(returns: Floats, _names: list[str], halflife: float, warmup: int) -> Floats:
    """Divide returns (series, row) by their volatility: r[t] / sqrt(v[t - 1]).

    v[t] is the exponentially weighted mean of the finite, non-zero r² up to row t.
    """
    squares = returns.T**2
    squares[(squares == 0) | np.isinf(squares)] = np.nan
    weighted = pd.DataFrame(squares).ewm(halflife=halflife, min_periods=warmup, ignore_na=True)
    return np.asarray(returns / np.sqrt(weighted.mean().shift(1).to_numpy().T))
