"""The return of each holding of a book in each row, including the rows in which it has none.

A holding with no return in a row is in one of three states:

1. Its market is closed. It does not move, and its next return makes up for the wait.
2. It has no history there: before its first return, after its last, or in a long gap. It follows
   a proxy, which `proxies` chooses.
3. It has no history, and no proxy. Its return is unknown. So is the book's, and the row is left
   out, unless the holding is a small part of the book's risk.
"""

from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._arguments import MIN_OBSERVATIONS
from tailgrid._array_types import Bools, Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, joined, listed, sentence, warn
from tailgrid.portfolio.inputs import columns_of, simple_returns
from tailgrid.portfolio.proxies import LEAST_CORRELATION, Proxy, Tracking
from tailgrid.result.view import need_label
from tailgrid.series.returns import clock_and_longest_wait, market_closed

_MOST_UNKNOWN_RISK = 0.15
"""A row is kept if the holdings whose return is unknown have up to this share of the book's
Σ |weight| × volatility. Up to there, leaving them out errs less than losing the past crashes does:
see `tests/benchmarks/proxies.py`."""
_FEWEST_ROWS_FOR_VOLATILITY = 20
_MOST_CLOSED_AT_AN_END = 4
"""The data may begin or end on a long weekend."""


class History:
    """The returns of the holdings with some `weights`, on all rows of the log returns `array`.

    `proxies` maps holdings to the series that the user chose for them. If `array` is one period of
    some longer returns, proxies are chosen and fitted on those, as `whole`. The arrays of a history
    are (row, holding).
    """

    def __init__(
        self,
        array: xr.DataArray,
        weights: pd.Series,
        proxies: Mapping[Any, Hashable] | None,
        whole: xr.DataArray | None = None,
    ) -> None:
        self._weights, is_held = weights, (weights != 0).to_numpy()
        self._gross_shares = weights.abs() / weights.abs().sum()
        named = _checked_proxies(proxies, weights.index, array.get_index(array.dims[1]))
        self.own = simple_returns(columns_of(array, weights.index))
        """The simple returns as they are in the data."""
        self._calendar = _Calendar(self.own.index)
        is_missing = self.own.isna().to_numpy()
        is_closed = np.column_stack([self._calendar.closed(column) for column in is_missing.T])
        self.simple: Floats = np.where(is_closed | ~is_held, 0, self.own)
        """The simple returns, with 0 in a closed market, those of proxies, and NaN if unknown."""
        self.is_open: Bools = ~is_missing & is_held
        """Whether a holding has a return of its own or of a proxy."""
        self._followed: dict[Proxy, Bools] = {}
        self.has_own_history: Bools = np.asarray(~np.isnan(self.simple).any(axis=1))
        """Whether each row lies within the history of every holding."""
        self._closest: dict[Hashable, pd.Series] = {}
        if np.isnan(self.simple).any():
            self._follow_proxies(array, array if whole is None else whole, named)
        if (empty := is_held & ~self.is_open.any(axis=0)).any():
            raise TailgridError(
                f"the holding {listed(weights.index[empty])} has no return at all; give its "
                f"prices, leave it out, or {_name_a_proxy(weights.index[empty][0])}"
            )
        self._check_frequency(is_closed)
        self.is_unknown: Bools = np.isnan(self.simple)
        self.is_still: Bools = ~self.is_open & ~self.is_unknown & is_held
        """Whether a holding does not move, because its market is closed."""
        self.is_measured = self.is_open.any(axis=1) & (self._unknown_risk() <= _MOST_UNKNOWN_RISK)
        """Whether the book's return in each row is known well enough to count."""
        measured = {each: rows[self.is_measured] for each, rows in self._followed.items()}
        self.proxies = {each: rows for each, rows in measured.items() if rows.any()}
        """Each proxy in use, with a mask of the measured rows in which its holding follows it."""
        used = {(each.holding, each.series) for each in self._followed}
        for holding, series in named.items():
            if (holding, series) not in used:
                warn(
                    f"the proxy {listed([series])} is not used: {listed([holding])} lacks no "
                    "history that it has, and a gap of a few days counts as a closed market"
                )
        self.n_unknown_rows = int((self.is_unknown.any(axis=1) & ~self.is_measured).sum())
        """How many rows are left out because holdings have no history there, and no proxy."""
        if self.is_measured.sum() < min(MIN_OBSERVATIONS, self.n_unknown_rows):
            raise TailgridError(self.on_unknown_returns())

    def _check_frequency(self, is_closed: Bools) -> None:
        """Refuse a book of which much is priced in few of the rows, as by the week among days."""
        in_history = _from_first_to_last(self.own.notna().to_numpy())
        others_trade = np.asarray(self.is_open.any(axis=1))[:, None]
        n_missed = (is_closed & in_history & others_trade).sum(axis=0)
        is_sparse = n_missed > 2 * self.own.count().to_numpy()
        sizes = self._gross_shares
        if sizes[is_sparse].sum() > _MOST_UNKNOWN_RISK:
            raise TailgridError(
                f"{listed(sizes.index[is_sparse & (sizes > 0)])} has a price in few of the rows, "
                "so its losses would seem to come on other days than those of the rest; take the "
                "returns with common_dates=True"
            )

    def _follow_proxies(
        self, array: xr.DataArray, whole: xr.DataArray, named: Mapping[Any, Hashable]
    ) -> None:
        """Fill what is unknown. Where the best proxy has no history either, the next one serves."""
        holdings = self._weights.index
        lacking = holdings[np.isnan(self.simple).any(axis=0)]
        tracking = Tracking(columns_of(whole), lacking)
        for holding in lacking:
            column = holdings.get_loc(holding)
            returns = self.simple[:, column]
            trading_days = ~self._calendar.idle_weekdays(self.own[holding].isna().to_numpy())
            first = [tracking.named(holding, named[holding])] if holding in named else []
            for proxy in chain(first, tracking.good_proxies(holding)):
                log_returns = array[:, array.get_index(array.dims[1]).get_loc(proxy.series)]
                moves, is_open = self._calendar.on_days(log_returns.to_numpy(), trading_days)
                follows = np.isnan(returns) & ~np.isnan(moves)
                returns[follows] = (proxy.slope * moves[follows]).clip(-1)
                if (follows & is_open).any():
                    self.is_open[:, column] |= follows & is_open
                    self._followed[proxy] = follows & is_open
                if not np.isnan(returns).any():
                    break
            self._closest[holding] = tracking.closest(holding)

    def _unknown_risk(self) -> Floats:
        """Give, for each row, the share of Σ |weight| × volatility whose return is unknown."""
        if not self.is_unknown.any():
            return np.zeros(len(self.own))
        returns = pd.DataFrame(self.simple).where(self.is_open)
        volatility = returns.std().where(returns.count() >= _FEWEST_ROWS_FOR_VOLATILITY)
        # A holding that is too new to judge counts as the most volatile.
        risk = volatility.fillna(volatility.max()).fillna(1) * self._weights.abs().to_numpy()
        return np.asarray(self.is_unknown @ risk.to_numpy() / (risk.sum() or 1))

    def on_proxies(self) -> str:
        """Say which holdings follow which proxies, and in how many rows, or give ""."""
        counts = {each: int(rows.sum()) for each, rows in self.proxies.items()}
        used = sorted(counts, key=lambda each: -counts[each] * abs(self._weights[each.holding]))
        if not used:
            return ""
        of_all = counted(int(self.is_measured.sum()), "row")
        text = "where a holding has no history it follows a proxy: " + joined(
            (f"{each} in {counts[each]:,} of {of_all}" for each in used), 3
        )
        if loose := [
            each.holding for each in used if not abs(each.correlation) >= LEAST_CORRELATION
        ]:
            text += f"; the figures lack whatever risk {listed(loose, 3)} has beyond its proxy's"
        return text

    def on_unknown_returns(self) -> str:
        """Say which holdings have unknown returns, and what follows from that, or give ""."""
        n_rows, n_measured = len(self.own), int(self.is_measured.sum())
        measured = f"the book is measured on {n_measured:,} of {counted(n_rows, 'row')}"
        gaps = pd.Series(self.is_unknown.sum(axis=0), self._weights.index)
        if not gaps.any():
            idle = f"{measured}, as no holding has a return in the others"
            return idle if n_measured < n_rows else ""
        sizes = self._gross_shares
        names = (gaps * sizes)[gaps > 0].sort_values(ascending=False, kind="stable").index
        verb, up_to, them = ("has", "", "it") if len(names) == 1 else ("have", "up to ", "them")
        text = (
            f"{listed(names, 3)}, {sizes[names].sum():.1%} of the book's gross weight, {verb} no "
            f"history in {up_to}{gaps.max():,} of {counted(n_rows, 'row')}, and no series tracks "
            f"{them} well there"
        )
        closest = self._closest[names[0]]
        if len(closest) and abs(closest.iloc[0]) < LEAST_CORRELATION:
            text += (
                f" (the closest to {listed(names[:1])} is {listed(closest.index[:1])}, with a "
                f"correlation of {closest.iloc[0]:.2f})"
            )
        consequences = [measured] if n_measured < n_rows else []
        if (left_out := self.is_unknown[self.is_measured] @ sizes.to_numpy()).any():
            consequences.append(
                f"up to {left_out.max():.1%} of the weight is left out of the book in "
                f"{counted(int(np.count_nonzero(left_out)), 'row')}, whose losses may be too small"
            )
        remedy = sentence(_name_a_proxy(names[0])).removesuffix(".")
        return f"{text}. So {', and '.join(consequences)}. {remedy}"

    def on_closed_markets(self) -> str:
        """Say which holdings stand still in some rows while others move, or give ""."""
        counts = pd.Series(self.is_still[self.is_measured].sum(axis=0), self._weights.index)
        if not counts.any():
            return ""
        names = counts[counts > 0].sort_values(ascending=False, kind="stable").index
        verb, up_to = ("does", "") if len(names) == 1 else ("do", "up to ")
        return (
            f"{listed(names, 3)} {verb} not move in {up_to}{counted(counts.max(), 'row')} with no "
            "return, when the market is taken to be closed"
        )


class _Calendar:
    """The times of some rows, which may be in any order. Rows with no dates are oldest first."""

    def __init__(self, rows: pd.Index) -> None:
        is_dated = isinstance(rows, pd.DatetimeIndex) and not rows.hasnans
        self._order = rows.argsort(kind="stable") if is_dated else np.arange(len(rows))
        """The positions of the rows, oldest first."""
        self._ranks = self._order.argsort()
        times = pd.DatetimeIndex(rows[self._order]) if is_dated else None
        self._clock, self._longest_wait = clock_and_longest_wait(times, len(rows))
        self._weekdays = np.zeros(len(rows), int) if times is None else times.day_of_week.to_numpy()

    def closed(self, is_missing: Bools) -> Bools:
        """Mark the rows in which a series is missing because its market is closed."""
        present = np.flatnonzero(~is_missing[self._order])
        if len(present) in (0, len(is_missing)):
            return np.zeros(len(is_missing), bool)
        values = np.where(is_missing[self._order], np.nan, 0)
        found = market_closed(values[None], [], self._clock, self._longest_wait)[0] > 0
        for end, inner in ((0, present[0]), (len(found) - 1, present[-1])):
            is_brief = abs(self._clock[end] - self._clock[inner]) <= self._longest_wait
            if is_brief and abs(end - inner) <= _MOST_CLOSED_AT_AN_END:
                found[min(end, inner) : max(end, inner) + 1] = True
        return np.asarray((found[self._ranks] | self.idle_weekdays(is_missing)) & is_missing)

    def idle_weekdays(self, is_missing: Bools) -> Bools:
        """Mark the rows on those days of the week that a series misses throughout its history."""
        is_present = ~is_missing[self._order]
        within = _from_first_to_last(is_present)
        idle = np.bincount(self._weekdays[within], minlength=7) > 1
        idle[self._weekdays[is_present]] = False
        return np.asarray(idle[self._weekdays][self._ranks])

    def on_days(self, log_returns: Floats, trading_days: Bools) -> tuple[Floats, Bools]:
        """Give a series' simple returns on the marked rows, and whether it traded for each.

        Its moves in other rows go to the next marked one, as a coin's weekend goes to a fund's
        Monday. The result is 0 where its market is closed, and NaN where it has no history.
        """
        is_missing = ~(log_returns < np.inf)
        values = np.where(is_missing, np.where(self.closed(is_missing), 0, np.nan), log_returns)
        is_marked = trading_days[self._order]
        # Row i belongs to the period that ends in the next marked row.
        period = is_marked.cumsum() - is_marked
        sums = np.bincount(period, values[self._order])[period]
        traded = np.bincount(period, ~is_missing[self._order])[period] > 0
        moves = np.where(is_marked, np.expm1(sums), 0)
        return moves[self._ranks], (traded & is_marked)[self._ranks]


def _from_first_to_last(marks: Bools) -> Bools:
    """Mark, in each column, all rows from its first mark to its last."""
    return np.asarray((marks.cumsum(axis=0) > 0) & (marks[::-1].cumsum(axis=0)[::-1] > 0))


def _name_a_proxy(holding: Hashable) -> str:
    return f"name a series to stand in, with --proxy {holding}=NAME, or proxies= in Python"


def _checked_proxies(proxies: object, holdings: pd.Index, labels: pd.Index) -> dict[Any, Hashable]:
    """Refuse proxies that do not map holdings to other series of the data."""
    if proxies is None:
        return {}
    if not isinstance(proxies, Mapping | pd.Series):
        raise TailgridError(
            "proxies= must map each holding to a series, as in {'VOO': 'SPY'}, and not be a "
            f"{type(proxies).__name__}"
        )
    for holding, series in proxies.items():
        if holding not in holdings:
            raise TailgridError(
                f"{listed([holding])} has a proxy, but is not among the holdings "
                f"({listed(holdings)}); name the holding first, and then its proxy"
            )
        need_label(series, labels.tolist(), "the table of returns")
        if series == holding:
            raise TailgridError(f"{listed([holding])} is its own proxy; name another series")
    return dict(proxies.items())
