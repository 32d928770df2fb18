"""The rows of prices that the returns of a period depend on, so that the others can be left."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailgrid._array_types import Floats
from tailgrid.io.tables.wide_frames import SourceFrame
from tailgrid.series.checks import NEARBY_ROWS


def rows_needed(parts: Sequence[SourceFrame], dates: pd.DatetimeIndex, period: slice) -> slice:
    """Give the rows on which the returns in a `period` are the same as on all the `dates`.

    This holds for returns over one row, with each series on its own calendar. Only series that
    have a file each are worth the search, so for other `parts` it gives all the rows.
    """
    names = [name for part in parts for name in part.assets]
    if not len(parts) == len(names) == len(set(names)):
        return slice(0, len(dates))
    calendar = dates.to_numpy()
    start, end = calendar[period][[0, -1]]
    first, last = calendar[max(period.start - 1, 0)], end
    for part in parts:
        has_price = ~np.isnan(part.values[:, 0])
        times, prices = part.times[has_price], part.values[has_price, 0]
        begin, stop = times.searchsorted(start), times.searchsorted(end, "right")
        if begin < stop:
            first = min(first, times[begin - _margin(prices[:begin][::-1])])
            last = max(last, times[stop - 1 + _margin(prices[stop:])])
    return slice(int(calendar.searchsorted(first)), int(calendar.searchsorted(last, "right")))


def _margin(outside: Floats) -> int:
    """Count the prices needed of those `outside` the period, which begin with the nearest.

    `filled_ends` judges a run of equal prices by the rows next to it. So the margin reaches to the
    first change of price, then that many rows further, and on to the next change.
    """
    moved = outside[1:] != outside[:-1]
    reach = 0
    for further in (NEARBY_ROWS + 1, 2):
        if not moved[reach:].any():
            return len(outside)
        reach += int(moved[reach:].argmax()) + further
    return min(reach, len(outside))
