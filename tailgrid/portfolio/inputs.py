"""Read and check the returns, and the options, that the questions about a book or a market take.

`purpose` names the question in an error, as in "a trend needs one table of returns".
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import listed, warn
from tailgrid.io.provenance import entries
from tailgrid.series.checks import check_returns
from tailgrid.series.returns import clock_and_longest_wait
from tailgrid.series.table import as_table
from tailgrid.series.units import look_like_percent

Returns: TypeAlias = xr.DataArray | pd.DataFrame

_LAST_ROWS = 5
_STALE_SHARE = 0.1


def one_table(data: Returns, purpose: str) -> xr.DataArray:
    """Give data as (row, series), and refuse any further dimension."""
    table = as_table(data)
    if table.mapped:
        raise TailgridError(
            f"{purpose} needs one table of returns; choose one step along {listed(table.mapped)}"
        )
    return table.array.transpose(table.dim, table.series)


def plain_returns(returns: Returns, purpose: str) -> xr.DataArray:
    """Give log returns as (row, series), and refuse devolatilized ones and residuals."""
    array = one_table(returns, purpose)
    # The steps are recorded as text, since they travel with the data through files.
    steps = entries(array.attrs, "steps")
    if further := [step for step in steps if not step.startswith("log returns")]:
        raise TailgridError(
            f"{purpose} is measured on plain log returns, and these had a further step "
            f"({further[-1]}); give the plain ones as returns="
        )
    return array


def columns_of(array: xr.DataArray, labels: pd.Index | None = None) -> pd.DataFrame:
    """Read some series of a table (row, series), by default all, into memory."""
    known = array.get_index(array.dims[1])
    labels = known if labels is None else labels
    if (absent := ~labels.isin(known)).any():
        raise TailgridError(f"the returns lack the series {listed(labels[absent])}; give them all")
    values = array[:, known.get_indexer(labels)].to_numpy()
    return pd.DataFrame(values, array.get_index(array.dims[0]), labels, dtype=float)


def simple_returns(log_returns: pd.DataFrame) -> pd.DataFrame:
    """Turn log returns into simple ones, after checking that they are log returns."""
    check_returns(log_returns.reset_index(drop=True))
    names = log_returns.columns
    if (infinite := np.isposinf(log_returns).any()).any():
        raise TailgridError(
            f"{listed(names[infinite])} has an infinite return; mend it, or set it to NaN"
        )
    if (large := look_like_percent(log_returns)).any():
        warn(
            f"the moves of {listed(names[large])} are too large for log returns, so the losses "
            "mean little; divide percentages by 100, and do not devolatilize",
            concerns=names[large],
        )
    return np.expm1(log_returns)


def oldest_first(frame: pd.DataFrame) -> pd.DataFrame:
    """Sort the rows of a table if they are dated. Other rows are taken to be in order."""
    return frame.sort_index(kind="stable") if isinstance(frame.index, pd.DatetimeIndex) else frame


def have_ended(returns: pd.DataFrame) -> Bools:
    """Mark the series whose price is missing or still in the last five rows that have any move.

    A series that has sat out two rows running before may be on another calendar. It has ended only
    once it has waited longer than a market stays closed.
    """
    moved = oldest_first(returns).abs() > 0
    moved = moved[moved.any(axis=1)]
    ended = ~moved.to_numpy()[-_LAST_ROWS:].any(axis=0)
    if isinstance(times := moved.index, pd.DatetimeIndex):
        for column in np.flatnonzero(ended):
            rows = np.flatnonzero(moved.iloc[:, column])
            if (np.diff(rows) > 2).any():
                longest_wait = clock_and_longest_wait(times[rows], len(rows))[1]
                ended[column] = times[-1] - times[rows[-1]] > pd.Timedelta(days=longest_wait)
    return np.asarray(ended)


def are_stale(values: Floats) -> Bools:
    """Mark the columns of (row, series) in which over a tenth of the returns are exactly zero."""
    return np.asarray((values == 0).sum(axis=0) > _STALE_SHARE * (~np.isnan(values)).sum(axis=0))


def tail_share(share: object) -> float:
    """Check the share of a series' rows that count as its extremes."""
    if isinstance(share, float | np.floating) and 0 < share <= 0.5:
        return float(share)
    raise TailgridError(f"share={share!r} must be above 0 and at most 0.5, such as 0.05 for 5%")


def check_tail(tail: object, purpose: str) -> None:
    """Refuse a tail that is not the same for every series."""
    if tail not in ("lower", "upper", "abs"):
        raise TailgridError(f"tail={tail!r} gives no {purpose}; choose 'lower', 'upper' or 'abs'")


def extremes_lowest(values: Any, tail: str) -> Any:
    """Change the signs of values so that the extremes of a tail are the lowest."""
    if tail == "lower":
        return values
    return -abs(values) if tail == "abs" else -values


def ranks_in_tails(pair: Floats, tails: Sequence[str]) -> Ints:
    """Rank a pair's values (side, row) from 1 for the most extreme in each side's tail.

    A tie takes its last rank, so that one across a threshold is not extreme.
    """
    sides = [extremes_lowest(values, tail) for values, tail in zip(pair, tails, strict=True)]
    return np.stack([np.searchsorted(np.sort(side), side, side="right") for side in sides])
