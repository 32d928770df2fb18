"""Returns that were read as they are: whether they are logarithms, fractions or percentages."""

from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import listed, shown
from tailgrid.io.provenance import with_step

Units = Literal["log", "simple", "percent"]

_LARGEST_USUAL_DAY, _LARGEST_USUAL_MOVE = 0.15, 0.5
_LEAST_LEFT = 1e-6
"""A total loss has no logarithm, so this share of the price is taken to be left."""


def look_like_percent(returns: pd.DataFrame) -> pd.Series:
    """Mark the series (row, series) whose moves are too large for fractions or logarithms.

    In such a series a quarter of the moves are above 0.15 in a day, which a coin hardly reaches
    and a bond fund in percent does. The limit grows with the root of the period, up to 0.5.
    """
    days = 1.0
    if isinstance(returns.index, pd.DatetimeIndex) and len(returns) > 1:
        days = max(np.median(np.diff(returns.index.sort_values()) / pd.Timedelta(days=1)), 1)
    sizes = returns.abs().where(np.isfinite(returns))
    return sizes.quantile(0.75) > min(_LARGEST_USUAL_DAY * np.sqrt(days), _LARGEST_USUAL_MOVE)


def as_log_returns(returns: xr.DataArray, units: Units) -> xr.DataArray:
    """Give a table (row, series) of returns in some `units` as log returns, and record that."""
    if units == "log":
        return with_step(returns, "log returns, as given")
    simple = returns.to_numpy() / (100 if units == "percent" else 1)
    if (impossible := np.argwhere(simple < -1)).size:
        row, column = impossible[0]
        rows, names = map(returns.get_index, returns.dims)
        raise TailgridError(
            f"{listed([names[column]])} has a return of {simple[row, column]:.0%} at "
            f"{shown(rows[row])}, but no price falls by over 100%; correct it, or the units"
        )
    logs = returns.copy(data=np.log1p(simple.clip(_LEAST_LEFT - 1)))
    return with_step(
        logs, f"log returns, from {'percentages' if units == 'percent' else 'simple ones'}"
    )
