"""Prices to log returns and yields to differences, each series on its own calendar."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._array_types import Bools, Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, joined, listed, shown, warn
from tailgrid.io.dimensions import along_time, time_series
from tailgrid.io.frames import Labelled, in_type_of
from tailgrid.io.provenance import with_step
from tailgrid.series import checks

# Shanghai and Taipei wait up to 13 days for a price at the New Year. A missed week is 14.
_GAP_DAYS = 13
_GAP_ROWS = 5
# A missing price now and then is not another calendar. Two exchanges differ on 2% of days or so.
_STRAY_SHARE = 0.005
# For each kind of fault, what it counts and its warning.
_WARNINGS = {
    "levels": ("series", f"{{count}} with negative levels: {{examples}}; {checks.USE_DIFFERENCES}"),
    "invalid": ("price", "no return to or from {count} at zero, negative or infinite: {examples}"),
    "filled": (
        "price",
        "left out {count} that only repeat a series' first or last one, as if filled in before a "
        "listing or after a delisting: {examples}",
    ),
    "gap": (
        "return",
        "dropped {count} across a gap of more than {max_gap:g} {unit}: {examples}; to keep such "
        "returns, raise max_gap={max_gap:g}",
    ),
    "calendar": (
        "return",
        "the calendars differ: {count} of {examples} span dates that only other series have "
        "({others}), which makes such pairs look less dependent than they are; to compare equal "
        "periods, pass common_dates=True",
    ),
    "split": (
        "jump",
        "kept {count} with the look of an unadjusted split, which would be the largest extreme: "
        "{examples}; if so, use adjusted prices",
    ),
    "wrong": (
        "price",
        "kept {count} far from the prices before and after, which would give the largest extremes: "
        "{examples}; correct any that are wrong, or make them missing",
    ),
}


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
    result = changes_of(prices, step, max_gap, common_dates, dim, check, of_logs=True)
    return in_type_of(result, prices)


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
    result = changes_of(levels, step, max_gap, common_dates, dim, check, of_logs=False)
    return in_type_of(result, levels)


def changes_of(
    levels: object,
    step: int = 1,
    max_gap: float | None = None,
    common_dates: bool = False,
    dim: Hashable | None = None,
    check: bool = True,
    *,
    of_logs: bool,
    watched: slice = slice(None),
) -> xr.DataArray:
    """Give each series' changes over periods of `step` rows, and note that step in the attrs.

    They are changes of the logarithm if `of_logs`. Warnings concern only the changes that end on
    the `watched` rows, counted oldest first. The other arguments are those of `log_returns`.
    """
    if not isinstance(step, Integral) or isinstance(step, bool) or step < 1:
        raise TailgridError(f"step={step!r} must be a whole number, 1 or more")
    if max_gap is not None and not (isinstance(max_gap, Real) and max_gap > 0):
        raise TailgridError(f"max_gap={max_gap!r} must be a positive number")
    data, dim, times = time_series(levels, dim)
    _check_length(data.sizes[dim], step, "rows of prices")
    clock, usual_gap = clock_and_longest_wait(times, data.sizes[dim])
    times = None if times is None else times.tz_localize(None)
    max_gap = max_gap or usual_gap
    is_watched = np.zeros(len(clock), bool)
    is_watched[watched] = True
    if common_dates:
        closed = along_time(partial(market_closed, clock=clock, max_gap=max_gap), data, dim)
        common = ~closed.any([other for other in data.dims if other != dim]).to_numpy()
        _check_length(common.sum(), step, "common dates")
        data, clock, is_watched = data.isel({dim: common}), clock[common], is_watched[common]
        times = None if times is None else times[common]
    periods = _Periods(times, clock, is_watched, int(step), max_gap, check, of_logs)
    result = along_time(periods.changes, data, dim, slice(step, None, step))
    description = "log returns" if of_logs else "differences"
    if step > 1:
        description += f" over {step} rows"
    if common_dates:
        description += " on common dates"
    return with_step(result, description)


def clock_and_longest_wait(times: pd.DatetimeIndex | None, n_rows: int) -> tuple[Floats, float]:
    """Give the time of each row, and the longest that a market is taken to stay closed.

    Both are in days, or in rows if there are no `times`. The rows are oldest first.
    """
    if times is None or n_rows < 2:
        return np.arange(n_rows, dtype=float), float(_GAP_ROWS)
    # Wall time, so that a change to summer time does not lengthen a gap.
    times = times.tz_localize(None)
    clock = np.asarray((times - times[0]) / pd.Timedelta(days=1))
    return clock, max(_GAP_DAYS, 1.75 * float(np.quantile(np.diff(clock), 0.5, method="lower")))


def _check_length(n_rows: int, step: int, what: str) -> None:
    if n_rows <= step:
        raise TailgridError(
            f"a return with step={step} needs {step + 1} {what}, but the data have {n_rows}"
        )


def market_closed(prices: Floats, _names: list[str], clock: Floats, max_gap: float) -> Floats:
    """Give 1 where a series lacks a price that its next return would span, by series and row.

    No return spans the rows before a listing, after a delisting or in a long gap, so those cost
    the other series nothing.
    """
    closed = np.zeros(prices.shape)
    for series, out in zip(prices, closed, strict=True):
        is_missing = np.isnan(series)
        previous = np.maximum.accumulate(np.where(is_missing, -np.inf, clock))
        following = np.minimum.accumulate(np.where(is_missing, np.inf, clock)[::-1])[::-1]
        wait = following - previous
        out[:] = is_missing & np.isfinite(wait) & (wait <= max_gap)
    return closed


@dataclass(frozen=True)
class _Periods:
    """The division of one axis of time into periods, and how changes over them are taken."""

    times: pd.Index | None
    # The position of each row, in days or in rows.
    clock: Floats
    # Marks the rows whose faults are reported.
    is_watched: Bools
    step: int
    max_gap: float
    check: bool
    of_logs: bool

    def changes(self, prices: Floats, names: list[str]) -> Floats:
        """Give the changes (series, period) of prices (series, row), and warn of faults."""
        if self.check and self.of_logs:
            checks.check_prices(prices, names)
        # A row in which no series has a price is a holiday and not a difference of calendars.
        trading_day = np.cumsum(~np.isnan(prices).all(axis=0), dtype=np.intp)
        returns = np.full((len(prices), (prices.shape[1] - 1) // self.step), np.nan)
        found = defaultdict(list)
        spanned = np.zeros(prices.shape[1], bool)
        for series, name, out in zip(prices, names, returns, strict=True):
            for kind, count, place in self._change_one(out, series, trading_day):
                found[kind].append((count, f"{name!r}{place}"))
                if kind == "calendar":
                    spanned |= market_closed(series[None], [], self.clock, self.max_gap)[0] > 0
        # Name the series that have prices on the spanned dates, those with the most first.
        extra = (~np.isnan(prices[:, spanned & self.is_watched])).sum(axis=1)
        by_extra = np.argsort(-extra, stable=True)
        others = listed(names[i] for i in by_extra[extra[by_extra] * 2 > extra.max()])
        settings = {"max_gap": self.max_gap, "unit": "rows" if self.times is None else "days"}
        for kind, (noun, text) in _WARNINGS.items():
            if found[kind]:
                counts, places = zip(*found[kind], strict=True)
                total, examples = counted(sum(counts), noun), joined(places)
                message = text.format(count=total, examples=examples, others=others, **settings)
                warn(message, concerns=places)
        return returns

    def _row_label(self, row: int | np.intp) -> str:
        return f"row {row + 1}" if self.times is None else shown(self.times[row])

    def _change_one(
        self, out: Floats, series: Floats, trading_day: NDArray[np.intp]
    ) -> list[tuple[str, int, str]]:
        """Put one series' changes in `out`, and give each fault's kind, count and place.

        A kind is a key of `_WARNINGS`. `trading_day` counts, up to each row, the rows in which any
        series has a price.
        """
        rows = np.flatnonzero(~np.isnan(series[: len(out) * self.step + 1]))
        early, late = checks.filled_ends(series[rows]) if self.of_logs else (0, 0)
        before, rows, after = np.split(rows, [early, len(rows) - late])
        prices = series[rows]
        valid = np.isfinite(prices)
        if self.of_logs:
            valid &= prices > 0
            levels = np.log(np.where(valid, prices, np.nan))
        else:
            levels = np.where(valid, prices, np.nan)
        is_gap = np.diff(self.clock[rows]) > self.max_gap
        gaps_so_far = np.r_[0, np.cumsum(is_gap)]

        # A return runs from the last price of one period to the last of the next that has any.
        period = -(-rows // self.step)  # rounded up: row 0 ends period 0, row `step` period 1
        closes = np.flatnonzero(np.diff(period, append=len(out) + 1))
        start, end = closes[:-1], closes[1:]
        broken = gaps_so_far[end] > gaps_so_far[start]
        out[period[end] - 1] = np.where(broken, np.nan, levels[end] - levels[start])
        if not self.check:
            return []
        # A return is watched if the row that it is labelled with is.
        watched_price, watched_return = (
            self.is_watched[rows],
            self.is_watched[period[end] * self.step],
        )

        def when(at: int | np.intp) -> str:
            return self._row_label(rows[at])

        def jump(at: int) -> str:
            return f" on {when(at + 1)} ({prices[at]:.6g} to {prices[at + 1]:.6g})"

        found = []
        for filled, side, at in ((before, "before", 0), (after, "after", -1)):
            if count := int(self.is_watched[filled].sum()):
                found.append(("filled", count, f" {side} {when(at)}"))
        if (dropped := broken & watched_return).any():
            first = (since := start[dropped.argmax()]) + is_gap[since:].argmax()
            found.append(("gap", int(dropped.sum()), f" from {when(first)} to {when(first + 1)}"))
        # A return bridges dates of other series if it skips a period in which they traded, or if it
        # ends before their last price of its period.
        on_time = trading_day[period * self.step] == trading_day[rows]
        periods_skipped = trading_day[(period[end] - 1) * self.step] > trading_day[rows[start]]
        bridged = ((periods_skipped | ~on_time[end]) & ~broken)[watched_return]
        if bridged.sum() > _STRAY_SHARE * len(bridged):
            found.append(("calendar", int(bridged.sum()), ""))
        # The price before the period gives its first return.
        if (invalid := ~valid & (watched_price | np.r_[watched_price[1:], False])).any():
            first = invalid.argmax()
            found.append(("invalid", int(invalid.sum()), f" on {when(first)} ({prices[first]:g})"))
        if not self.of_logs:
            return found
        if checks.drifts_below_zero(prices[watched_price]):
            return [*found, ("levels", 1, "")]
        moves = np.where(is_gap, np.nan, np.diff(levels))
        for away, back in checks.wrong_prices(moves):
            if watched_price[away + 1 : back + 2].any():
                found.append(("wrong", back - away, jump(away)))
            moves[[away, back]] = np.nan
        splits = (at for at in checks.likely_splits(moves) if watched_price[at + 1])
        return found + [("split", 1, jump(at)) for at in splits]
