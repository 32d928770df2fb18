"""Prices to returns and yields to differences, and the checks of returns that are given."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, joined, listed, shown, warn
from tailgrid.io.dimensions import labelled, series_names
from tailgrid.io.frames import Labelled, like
from tailgrid.io.provenance import with_step
from tailgrid.io.text.missing_codes import codes_taken, missing_codes
from tailgrid.series import checks
from tailgrid.series.periods import changes_over_periods


def log_returns(
    prices: Labelled,
    step: int = 1,
    *,
    max_gap: float | None = None,
    common_dates: bool = False,
    dim: Hashable | None = None,
    check: bool = True,
) -> Labelled:
    """Turn prices into log returns over periods that do not overlap.

    Each series keeps its own calendar. In a period in which it has no price it has no return,
    and its next return starts from its last price, unless that would span a long gap.

    Parameters
    ----------
    prices : xarray.DataArray, DataFrame or Series
        Prices adjusted for splits. A frame may be of pandas, polars, pyarrow or dask, with its
        dates in the index or a column. Rows with no dates must be oldest first.
    step : int, default 1
        Rows in a period. 2 takes every other price, starting with the first. A series with no
        price in the last row of a period takes its latest one within the period.
    max_gap : float, optional
        The longest wait between two prices that a return may span: in days, or in rows if there
        are no dates. By default 13 days, or 1.75 times the usual spacing of the dates if that
        is longer, or 5 rows.
    common_dates : bool, default False
        Keep only the dates on which all series have a price, so that their returns span equal
        periods. A series does not count before its first price, after its last, or in a long
        gap. A dask-backed array is read once to find these dates.
    dim : str, optional
        The dimension of time. By default it is found as in `classify`.
    check : bool, default True
        Whether to refuse returns or yields passed as prices, and to warn of the prices as below.
        The values of the result do not depend on it.

    Returns
    -------
    same type as ``prices``
        ``(n - 1) // step`` rows, each labelled with the end of its period. Other coordinates
        and attributes are kept. A dask-backed array stays lazy, and is checked as it computes.

    Raises
    ------
    TailgridError
        If the data look like returns or yields, or a date occurs twice.

    Warns
    -----
    TailgridWarning
        Of zero or negative prices, long gaps and a price that is repeated at the start or the end
        of a series, which give missing returns; of series on different calendars; and of what
        looks like an unadjusted split or a wrong price, which is kept. Also if the rows' labels
        leave their order in time open.

    Examples
    --------
    >>> import tailgrid as tg
    >>> import pandas as pd
    >>> prices = pd.Series({"2024-01-19": 8.0, "2024-01-18": 10.0})
    >>> tg.log_returns(prices).round(3).to_dict()
    {'2024-01-19': -0.223}
    """
    result = changes_over_periods(prices, step, max_gap, common_dates, dim, check, of_logs=True)
    return like(with_step(result, _described("log returns", step, common_dates)), prices)


def differences(
    levels: Labelled,
    step: int = 1,
    *,
    max_gap: float | None = None,
    common_dates: bool = False,
    dim: Hashable | None = None,
    check: bool = True,
) -> Labelled:
    """Turn yields, spreads or other levels that may be zero or negative into their changes.

    Periods, calendars and gaps are as in `log_returns`. A bond loses when its yield rises, so
    classify the changes of yields with ``tail="upper"`` to look at losses.

    Parameters
    ----------
    levels : xarray.DataArray, DataFrame or Series
        In any form that `log_returns` takes.
    step, max_gap, common_dates, dim : optional
        As in `log_returns`.
    check : bool, default True
        Whether to warn of long gaps, infinite values and different calendars.

    Returns
    -------
    same type as ``levels``
        The level at the end of each period less that at its start. A dask-backed array stays lazy.

    Examples
    --------
    >>> import tailgrid as tg
    >>> import pandas as pd
    >>> tg.differences(pd.Series({"2024-01-18": 0.25, "2024-01-19": -0.5})).to_dict()
    {'2024-01-19': -0.75}
    """
    result = changes_over_periods(levels, step, max_gap, common_dates, dim, check, of_logs=False)
    return like(with_step(result, _described("differences", step, common_dates)), levels)


def _described(name: str, step: int, common_dates: bool) -> str:
    return name + f" over {step} rows" * (step > 1) + " on common dates" * bool(common_dates)


def check_returns(data: object, *, dim: Hashable | None = None) -> None:
    """Refuse prices passed as returns, or warn if only some series look like prices.

    A dask-backed array is computed.
    """
    array, dim, _ = labelled(data, dim)
    dim = dim or array.dims[0]
    values = array.transpose(..., dim).values.reshape(-1, array.sizes[dim])
    marked, is_most = checks.find(checks.creeps, values, series_names(array, dim).values.ravel())
    if is_most:
        raise TailgridError(
            f"these look like prices, not returns: {listed(marked)} stay near a positive level; "
            "take log returns first, or subtract 1 from gross returns"
        )
    if marked:
        warn(f"{len(marked):,} of the series look like prices: {listed(marked)}")


def without_placeholders(returns: xr.DataArray) -> xr.DataArray:
    """Make missing, with a warning, what stands for no return in a table (row, series).

    That is a code such as -99, or a run of zeros before a listing or after a delisting.
    """
    values = returns.to_numpy().copy()
    labels, names = map(returns.get_index, returns.dims)
    is_code = missing_codes(values)
    if is_code.any():
        warn(f"{listed(names[is_code.any(axis=0)])}: {codes_taken(values[is_code])}")
        values[is_code] = np.nan
    places, count = [], 0
    for name, series in zip(names, values.T, strict=True):
        rows = np.flatnonzero(np.isfinite(series))
        early, late = checks.filled_ends(np.r_[0, series[rows].cumsum()])
        places += [f"{name!r} before {shown(labels[rows[early]])}"] if early else []
        places += [f"{name!r} after {shown(labels[rows[-late - 1]])}"] if late else []
        series[np.r_[rows[:early], rows[len(rows) - late :]]] = np.nan
        count += early + late
    if count:
        warn(
            f"left out {counted(count, 'return')} of zero, as if filled in before a listing or "
            f"after a delisting: {joined(places)}"
        )
    return returns.copy(data=values)
