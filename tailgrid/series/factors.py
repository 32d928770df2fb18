"""What is left of returns once the market, or other factors, are taken out."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.io.frames import Labelled, in_type_of
from tailgrid.io.provenance import entries, with_sources, with_step
from tailgrid.series.checks import check_returns
from tailgrid.series.table import SeriesTable, as_table, comparable_labels

_FEW_SERIES = 5
_ROUNDING = 1e-10
"""Residuals this small beside the series are what rounding leaves of a perfect fit."""
_STALE_SHARE = 0.25


def remove_factors(
    returns: Labelled,
    factors: xr.DataArray | pd.DataFrame | pd.Series | None = None,
    *,
    dim: Hashable | None = None,
    series: Hashable | None = None,
) -> Labelled:
    """Take the market, or other factors, out of each series.

    Each series is fitted by least squares to a constant and the factors, on the rows that it
    has. Series whose residuals are extreme together share something beyond the factors.

    Parameters
    ----------
    returns : xarray.DataArray or pandas.DataFrame
        Returns, in memory or dask-backed. NaN is missing.
    factors : xarray.DataArray, pandas.DataFrame or pandas.Series, optional
        The returns of one factor or several, lined up with `returns` by their labels. By default
        the equal-weighted market: in each row, the mean of the series that have a return.
    dim, series : str, optional
        The observation and the series dimension, as in `classify`.

    Returns
    -------
    same type as ``returns``
        The residuals, with the same labels. They are NaN in a row that lacks a factor, and zero
        for a series that the factors explain entirely. A dask-backed array stays lazy.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(16, 1000)
    >>> residuals = tg.remove_factors(returns)
    >>> market = returns.mean("asset")
    >>> bool(abs((residuals * market).sum("time")).max() < 1e-9)
    True
    """
    table = as_table(returns, dim, series)
    array = table.array
    if array.chunks is None and not table.mapped:
        _check_values(table)
    if factors is None:
        step = f"market removed (the mean of these {array.sizes[table.series]:,} series)"
        regressors = _market(table)
    else:
        given = as_table(factors, table.dim if table.dim in getattr(factors, "dims", ()) else None)
        regressors = _on_rows_of(table, given)
        step = f"factors removed: {', '.join(map(str, given.array[given.series].to_numpy()))}"
        if sources := entries(given.array.attrs, "sources"):
            array = with_sources(array, sources)

    def in_one_chunk(variable: xr.Variable, *dims: Hashable) -> xr.Variable:
        return variable if variable.chunks is None else variable.chunk(dict.fromkeys(dims, -1))

    residuals = xr.apply_ufunc(
        _residuals,
        in_one_chunk(array.variable, table.dim),
        in_one_chunk(regressors, table.dim, "_factor"),
        input_core_dims=[[table.dim], [table.dim, "_factor"]],
        output_core_dims=[[table.dim]],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[np.float64],
    )
    result: xr.DataArray = array.copy(
        deep=False, data=residuals.transpose(*array.dims).data
    ).drop_encoding()
    if isinstance(returns, xr.DataArray) and returns.ndim == 1:
        result = result.squeeze(table.series, drop=table.series not in returns.coords)
    if isinstance(returns, xr.DataArray):
        # `as_table` respells labels, and the residuals are to line up with the returns.
        result = result.assign_coords(returns.coords)
    return in_type_of(with_step(result, step), returns)


def _check_values(table: SeriesTable) -> None:
    """Refuse prices, and warn of series with many returns of zero."""
    check_returns(table.array, dim=table.dim)
    zeros = (table.array == 0).sum([table.dim]) > _STALE_SHARE * table.array.count([table.dim])
    if zeros.any():
        warn(
            f"many returns of {listed(zeros[table.series][zeros].to_numpy())} are exactly zero, "
            "and their residuals there only mirror the factors; leave out series with stale prices",
            concerns=zeros[table.series][zeros].to_numpy(),
        )


def _market(table: SeriesTable) -> xr.Variable:
    """Give the equal-weighted market as (..., row, factor)."""
    n_series = table.array.sizes[table.series]
    if n_series == 1:
        raise TailgridError("one series is its own market; give more series, or factors=")
    if n_series < _FEW_SERIES:
        warn(
            f"a market of only {n_series} series pushes their residuals in opposite directions; "
            "give more series, or an index as factors= (in the command, --market NAME)"
        )
    values: Any = table.array.variable.astype(np.float64)
    finite = np.isfinite(values)
    present = finite.sum(table.series)
    market = values.where(finite, 0).sum(table.series) / present.where(present > 0)
    return xr.Variable((*market.dims, "_factor"), market.data[..., None])


def _on_rows_of(table: SeriesTable, factors: SeriesTable) -> xr.Variable:
    """Give the factors as (row, factor), on the rows of the returns."""
    if factors.mapped:
        raise TailgridError(
            f"the factors must be one table; choose one step along {listed(factors.mapped)}"
        )
    rows, own = table.array.get_index(table.dim), factors.array.get_index(factors.dim)
    frame = pd.DataFrame(factors.array.transpose(factors.dim, ...).to_numpy(), own, dtype=float)
    check_returns(frame.set_axis(factors.array.get_index(factors.series), axis=1))
    if not own.equals(rows):
        if own.has_duplicates:
            twice = listed(own[own.duplicated()])
            raise TailgridError(f"the factors repeat the row {twice}; keep one row for each")
        wanted, found = comparable_labels(rows, own)
        frame = frame.set_axis(found).reindex(wanted)
    lacking = int((~np.isfinite(frame).all(axis=1)).sum())
    if lacking == len(rows):
        raise TailgridError(
            f"no row of the returns, such as {listed(rows[:1])}, has all the factors, whose rows "
            f"begin with {listed(own[:1])}; give both the same kind of labels and the same period"
        )
    if lacking:
        warn(f"a factor is missing in {counted(lacking, 'row')}, where the residuals are NaN")
    return xr.Variable((table.dim, "_factor"), frame.to_numpy())


def _residuals(values: NDArray[np.float64], factors: NDArray[np.float64]) -> NDArray[np.float64]:
    """Give the residuals of one series (row,) on a constant and the factors (row, factor)."""
    usable = np.isfinite(values) & np.isfinite(factors).all(axis=1)
    # An infinite value stays, so that `classify` reports it.
    residuals = np.where(np.isinf(values), values, np.nan).astype(np.float64)
    if usable.sum() > factors.shape[1] + 1:
        y, x = values[usable].astype(np.float64), factors[usable]
        y, x = y - y.mean(), x - x.mean(axis=0)
        left = y - x @ np.linalg.lstsq(x, y)[0]
        perfect = np.abs(left).max() <= _ROUNDING * np.abs(values[usable]).max()
        residuals[usable] = 0 if perfect else left
    return residuals
