"""A forecast of χ: each pair's rank correlation, in one Student copula fitted to all pairs.

At a given correlation, a Student copula's χ rises as its degrees of freedom fall. A pair's curve
is that χ at each of `_INVERSE_DF`, and degrees of freedom are held as a fractional index into it.
"""

from dataclasses import dataclass
from functools import lru_cache

import dask
import dask.array as da
import numpy as np
import xarray as xr
from scipy.special import stdtr, stdtrit

from tailgrid._arguments import MIN_OBSERVATIONS
from tailgrid._array_types import Floats
from tailgrid._dask import require_task_graphs
from tailgrid.grid.settings import FORMAT_VERSION
from tailgrid.io.provenance import recorded_in
from tailgrid.portfolio.inputs import Returns, are_stale, check_tail, one_table, tail_share
from tailgrid.portfolio.ranks import count_pairs
from tailgrid.series.checks import check_returns
from tailgrid.stats.codes import Caution

_FITTED_SHARE = 0.05
"""The copula is fitted here whatever share is asked for, since deeper counts are too noisy."""
_QUARTER = 63
"""The rows in a quarter of daily data. An excess lasts if both odd and even quarters show it."""
_MOST_SERIES = 256
_MOST_VALUES = 2**22
"""These two bound a block of series, and so the memory of a task."""
_INVERSE_DF = np.linspace(0, 1, 21)
"""1 / degrees of freedom, from the Gaussian copula to Cauchy's."""
_CORRELATIONS = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 181))
_VARIABLES = {
    "chi": ("float64", "forecast of the share of one series' extremes that are the other's too"),
    "chi_counted": ("float64", "that share, as counted in the data"),
    "chi_gaussian": ("float64", "that share in a Gaussian copula with the pair's rank correlation"),
    "n_obs": ("int64", "the rows in which both series are present"),
    "cautions": ("int16", "Caution.STALE_VALUES where a stale price may make chi too low"),
}


def forecast_chi(returns: Returns, share: float = 0.05, tail: str = "lower") -> xr.Dataset:
    """Forecast how often each pair will share its worst rows, lazily.

    A count of a few dozen shared days is noisy, and a Gaussian model expects too few. So the order
    of the pairs comes from their rank correlation, and the level from one Student copula, whose
    degrees of freedom make the mean χ at the worst 5% equal the counted one. Each pair then keeps
    the part of its own excess over that copula which repeats between alternate runs of 63 rows,
    and less if its history is short.

    Every pair is forecast at the same `share`, so pairs with different histories can be compared.
    Unlike `classify`, the forecast depends on the other series. The copula is fitted on up to 256
    of them, spread evenly over the sorted labels. For stocks it errs high at the worst 1%.

    Parameters
    ----------
    returns : xarray.DataArray or pandas.DataFrame
        In memory or dask-backed. NaN is missing, and a pair uses the rows that both series have.
    share : float
        The share of the rows that count as a series' extremes, up to 0.5.
    tail : {"lower", "upper", "abs"}
        Whether the extremes are losses, gains or moves of either sign.

    Returns
    -------
    xarray.Dataset
        Dask-backed, with the pair dimensions of `classify`. ``chi`` is the forecast,
        ``chi_counted`` what the data show, and ``chi_gaussian`` what a Gaussian copula with the
        same rank correlation gives. They are NaN for a pair with under 50 rows (``n_obs``) or a
        constant series. ``cautions`` marks stale prices. `to_frame`, `distance_matrix` and
        `diversifiers` take it in place of a result.

    Examples
    --------
    >>> import tailgrid as tg
    >>> forecast = tg.forecast_chi(tg.simulate.market(8, 2000, group_size=2), share=0.02)
    >>> pair = forecast.sel(asset_x="W1-1", asset_y="W1-2").compute()
    >>> bool(pair.chi > pair.chi_gaussian)
    True
    """
    require_task_graphs()
    share = tail_share(share)
    check_tail(tail, "forecast")
    array = one_table(returns, "a forecast")
    if array.chunks is None:
        check_returns(array, dim=array.dims[0])
    series = array.dims[1]
    width = int(np.clip(_MOST_VALUES // len(array), 2, _MOST_SERIES))
    values = da.asarray(array.data).astype(float).rechunk((-1, width))

    by_label = np.argsort(array.get_index(series).astype(str), kind="stable")
    spread = np.linspace(0, len(by_label) - 1, min(width, len(by_label))).round().astype(int)
    fit = dask.delayed(_fit_all_pairs, pure=True)(values[:, np.sort(by_label[spread])], tail)
    # (variable, x, y)
    tiles = da.blockwise(
        *(_forecast_tile, "vxy", values, "rx", values, "ry", fit, None, share, None, tail, None),
        new_axes={"v": len(_VARIABLES)},
        concatenate=True,
        meta=np.empty((0, 0, 0)),
    )
    dims = (f"{series}_x", f"{series}_y")
    variables = {
        name: (dims, tiles[number].astype(dtype), {"long_name": meaning})
        for number, (name, (dtype, meaning)) in enumerate(_VARIABLES.items())
    }
    coords = {
        f"{name}_{side}": (dim, coord.data)
        for side, dim in zip("xy", dims, strict=True)
        for name, coord in array.coords.items()
        if coord.dims == (series,)
    }
    attrs = {"forecast_share": share, "tail": tail, "x_dim": dims[0], "y_dim": dims[1]}
    attrs |= {"layout": "matrix", "symmetric": 1, "format_version": FORMAT_VERSION}
    return xr.Dataset(variables, coords, attrs | recorded_in(array.attrs))


@dataclass(frozen=True)
class _PooledFit:
    """What all pairs have in common. A pair's excess is its counted χ less the copula's."""

    df_index: Floats
    """The copula's 1 / degrees of freedom, as a fractional index into `_INVERSE_DF`."""
    lasting_variance: float
    """The variance, over the pairs, of the part of the excess that repeats."""
    noise_variance: float
    """The variance of the rest, times the number of rows."""


def _fit_all_pairs(values: Floats, tail: str) -> _PooledFit:
    """Fit the copula to (row, series), and split the variance of the pairs' excesses in two.

    The noise of the odd quarters is unrelated to that of the even ones, so the mean product of
    their excesses is the variance that lasts.
    """
    df_index, excess, n_obs = _fit_copula(values, tail)
    odd = np.arange(len(values)) // _QUARTER % 2 == 1
    repeated = _fit_copula(values[odd], tail)[1] * _fit_copula(values[~odd], tail)[1]
    known = np.isfinite(repeated * excess)
    if not known.any():
        return _PooledFit(df_index, 0, 1)
    lasting_variance = max(np.average(repeated[known], weights=n_obs[known]), 0)
    noise_variance = np.mean((excess[known] ** 2 - lasting_variance) * n_obs[known])
    return _PooledFit(df_index, float(lasting_variance), max(float(noise_variance), 1e-9))


def _fit_copula(values: Floats, tail: str) -> tuple[Floats, Floats, Floats]:
    """Find the one copula whose mean χ is the counted one, over all pairs of (row, series).

    Give its index into `_INVERSE_DF`, each pair's excess (or NaN), and each pair's number of rows.
    """
    counts = count_pairs(values, shares=[_FITTED_SHARE], tail=tail)
    pairs = np.triu_indices(values.shape[1], 1)
    curves = _chi_curves(counts.correlation[pairs], _FITTED_SHARE, tail)
    counted = counts.chi[0][pairs]
    n_obs = counts.n_obs[pairs].astype(float)
    known = np.isfinite(curves[0] + counted) & (n_obs >= MIN_OBSERVATIONS)
    weights = n_obs[known] / n_obs[known].sum()
    df_index = _index_of(curves[:, known] @ weights, counted[known] @ weights)
    return df_index, np.where(known, counted - _value_at(curves, df_index), np.nan), n_obs


def _forecast_tile(x: Floats, y: Floats, fit: _PooledFit, share: float, tail: str) -> Floats:
    """Give the `_VARIABLES` of two blocks (row, series), as (variable, x, y)."""
    same = np.array_equal(x, y, equal_nan=True)
    counts = count_pairs(x, None if same else y, [share, _FITTED_SHARE], tail)
    fitted = _chi_curves(counts.correlation, _FITTED_SHARE, tail)
    pooled = _value_at(fitted, fit.df_index)
    # The share of a pair's excess that is expected to last.
    noise = fit.noise_variance / counts.n_obs.clip(1)
    trust = fit.lasting_variance / (fit.lasting_variance + noise)
    # The pair gets degrees of freedom of its own, which carry its excess to any share.
    own_df_index = _index_of(fitted, pooled + trust * np.nan_to_num(counts.chi[1] - pooled))
    curves = _chi_curves(counts.correlation, share, tail)
    chis = np.stack([_value_at(curves, own_df_index), counts.chi[0], curves[0]])
    chis[:, (counts.n_obs < MIN_OBSERVATIONS) | np.isnan(counts.correlation)] = np.nan
    cautions = np.where(are_stale(x)[:, None] | are_stale(y), int(Caution.STALE_VALUES), 0)
    return np.stack([*chis, counts.n_obs, cautions])


def _chi_curves(correlation: Floats, share: float, tail: str) -> Floats:
    """Give χ of each Student copula at each pair's correlation, as (1 / df, pairs...)."""
    if tail == "abs":
        # Half of the largest moves are in each tail, and the partner's may have either sign.
        table: Floats = _student_chi(share / 2) + _student_chi(share / 2)[:, ::-1]
    else:
        table = _student_chi(share)
    return np.stack([np.interp(correlation, _CORRELATIONS, row) for row in table])


@lru_cache(maxsize=16)
def _student_chi(share: float) -> Floats:
    """Tabulate Student's P(Y < q | X < q) at the `share` quantile q, as (1 / df, correlation).

    Given X = x, (Y − ρx) / √((ν + x²)(1 − ρ²) / (ν + 1)) is Student with ν + 1 degrees of freedom.
    That is averaged over x at the quantiles share × u², by Gauss–Legendre quadrature in u.
    """
    nodes, weights = np.polynomial.legendre.leggauss(40)
    u, rho = (nodes + 1) / 2, _CORRELATIONS[1:-1, None]
    df = 1 / _INVERSE_DF.clip(1e-7)[:, None, None]
    x, q = stdtrit(df, share * u**2), stdtrit(df, share)
    given_x = stdtr(df + 1, (q - rho * x) / np.sqrt((df + x**2) * (1 - rho**2) / (df + 1)))
    return np.pad(given_x @ (weights * u), [(0, 0), (1, 1)], constant_values=[(0, 0), (0, 1)])


def _index_of(curves: Floats, value: Floats) -> Floats:
    """Give the fractional index at which curves, which rise along axis 0, reach a value."""
    steps = np.diff(curves, axis=0).clip(1e-12)
    return np.asarray(np.nan_to_num((value - curves[:-1]) / steps).clip(0, 1).sum(axis=0))


def _value_at(curves: Floats, index: Floats) -> Floats:
    """Interpolate curves along axis 0 at a fractional index."""
    starts = np.arange(len(curves) - 1).reshape(-1, *[1] * (curves.ndim - 1))
    # The share of each segment of the curves that lies before the index.
    passed = (index - starts).clip(0, 1)
    return np.asarray(curves[0] + (passed * np.diff(curves, axis=0)).sum(axis=0))
