"""The change of each series over periods of time, each on its own calendar."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, joined, listed, shown, warn
from tailgrid.io.dimensions import along_time, time_series
from tailgrid.series import checks

# Shanghai and Taipei wait up to 13 days for a price at the New Year. A missed week is 14.
_GAP_DAYS = 13
_GAP_ROWS = 5
# A missing price now and then is not another calendar. Two exchanges differ on 2% of days or so.
_STRAY_SHARE = 0.005
_USE_DIFFERENCES = (
    "spreads and yields need differences, not log returns; use tailgrid.differences, or --kind "
    "levels in the command"
)
# For each kind of finding, what it counts and its warning.
_WARNINGS = {
    "levels": ("series", f"{{count}} with negative levels: {{examples}}; {_USE_DIFFERENCES}"),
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


def changes_over_periods(
    levels: object,
    step: int,
    max_gap: float | None,
    common_dates: bool,
    dim: Hashable | None,
    check: bool,
    *,
    of_logs: bool,
) -> xr.DataArray:
    """Do the work of `log_returns` if `of_logs`, and else that of `differences`."""
    if not isinstance(step, Integral) or isinstance(step, bool) or step < 1:
        raise TailgridError(f"step={step!r} must be a whole number, 1 or more")
    if max_gap is not None and not (isinstance(max_gap, Real) and max_gap > 0):
        raise TailgridError(f"max_gap={max_gap!r} must be a positive number")
    data, dim, times = time_series(levels, dim)
    _check_length(data.sizes[dim], step, "rows of prices")
    if times is None:
        clock, usual_gap = np.arange(data.sizes[dim], dtype=float), float(_GAP_ROWS)
    else:
        # Wall time, so that a change to summer time does not lengthen a gap.
        times = times.tz_localize(None)
        clock = np.asarray((times - times[0]) / pd.Timedelta(days=1))
        usual_gap = max(_GAP_DAYS, 1.75 * float(np.quantile(np.diff(clock), 0.5, method="lower")))
    max_gap = max_gap or usual_gap
    if common_dates:
        closed = along_time(partial(_closed, clock=clock, max_gap=max_gap), data, dim)
        common = ~closed.any([other for other in data.dims if other != dim]).to_numpy()
        _check_length(common.sum(), step, "common dates")
        data, clock = data.isel({dim: common}), clock[common]
        times = None if times is None else times[common]
    rule = _Rule(times, clock, int(step), max_gap, check, of_logs)
    return along_time(rule.apply, data, dim, slice(step, None, step))


def _check_length(n_rows: int, step: int, what: str) -> None:
    if n_rows <= step:
        raise TailgridError(
            f"a return with step={step} needs {step + 1} {what}, but the data have {n_rows}"
        )


def _closed(prices: Floats, _names: list[str], clock: Floats, max_gap: float) -> Floats:
    """Give 1 where a series lacks a price that its next return would span, by series and row.

    No return spans the rows before a listing, after a delisting or in a long gap, so those cost
    the other series nothing.
    """
    closed = np.zeros(prices.shape)
    for series, out in zip(prices, closed, strict=True):
        times = pd.Series(np.where(np.isnan(series), np.nan, clock))
        out[:] = np.isnan(series) & (times.bfill() - times.ffill() <= max_gap)
    return closed


@dataclass(frozen=True)
class _Rule:
    """How changes are taken on one axis of time."""

    times: pd.Index | None
    # The position of each row, in days or in rows.
    clock: Floats
    step: int
    max_gap: float
    check: bool
    of_logs: bool

    def apply(self, prices: Floats, names: list[str]) -> Floats:
        """Take the changes of prices by series and row."""
        if self.check and self.of_logs:
            _refuse_other_than_prices(prices, names)
        # A row in which no series has a price is a holiday and not a difference of calendars.
        trading_day = np.cumsum(~np.isnan(prices).all(axis=0), dtype=np.intp)
        returns = np.full((len(prices), (prices.shape[1] - 1) // self.step), np.nan)
        found = defaultdict(list)
        spanned = np.zeros(prices.shape[1], bool)
        for series, name, out in zip(prices, names, returns, strict=True):
            for kind, count, place in self._fill(out, series, trading_day):
                found[kind].append((count, f"{name!r}{place}"))
                if kind == "calendar":
                    spanned |= _closed(series[None], [], self.clock, self.max_gap)[0] > 0
        # Those with the most prices on the spanned dates come first.
        extra = (~np.isnan(prices[:, spanned])).sum(axis=1)
        others = listed(
            names[i] for i in np.argsort(-extra, stable=True) if extra[i] * 2 > max(extra)
        )
        settings = {"max_gap": self.max_gap, "unit": "rows" if self.times is None else "days"}
        for kind, (noun, text) in _WARNINGS.items():
            if found[kind]:
                counts, places = zip(*found[kind], strict=True)
                total, examples = counted(sum(counts), noun), joined(places)
                warn(text.format(count=total, examples=examples, others=others, **settings))
        return returns

    def _when(self, row: int | np.intp) -> str:
        return f"row {row + 1}" if self.times is None else shown(self.times[row])

    def _fill(
        self, out: Floats, series: Floats, trading_day: NDArray[np.intp]
    ) -> list[tuple[str, int, str]]:
        """Put a series' changes in ``out``, and give each finding's kind, count and place."""
        rows = np.flatnonzero(~np.isnan(series[: len(out) * self.step + 1]))
        early, late = checks.filled_ends(series[rows]) if self.of_logs else (0, 0)
        rows = rows[early : len(rows) - late]
        prices = series[rows]
        valid = np.isfinite(prices) & ((prices > 0) | (not self.of_logs))
        levels = np.where(valid, prices, np.nan)
        levels = np.log(levels) if self.of_logs else levels
        is_gap = np.diff(self.clock[rows]) > self.max_gap
        gaps_so_far = np.r_[0, np.cumsum(is_gap)]

        # A return runs from the last price of one period to the last of the next that has any.
        period = -(-rows // self.step)
        closes = np.flatnonzero(np.diff(period, append=len(out) + 1))
        start, end = closes[:-1], closes[1:]
        broken = gaps_so_far[end] > gaps_so_far[start]
        out[period[end] - 1] = np.where(broken, np.nan, levels[end] - levels[start])
        if not self.check:
            return []

        def when(at: int | np.intp) -> str:
            return self._when(rows[at])

        def jump(at: int) -> str:
            return f" on {when(at + 1)} ({prices[at]:.6g} to {prices[at + 1]:.6g})"

        found = []
        if early:
            found.append(("filled", early, f" before {when(0)}"))
        if late:
            found.append(("filled", late, f" after {when(-1)}"))
        if broken.any():
            first = is_gap.argmax()
            found.append(("gap", int(broken.sum()), f" from {when(first)} to {when(first + 1)}"))
        on_time = trading_day[period * self.step] == trading_day[rows]
        periods_skipped = trading_day[(period[end] - 1) * self.step] > trading_day[rows[start]]
        bridged = (periods_skipped | ~on_time[end]) & ~broken
        if bridged.sum() > _STRAY_SHARE * len(bridged):
            found.append(("calendar", int(bridged.sum()), ""))
        if not valid.all():
            first = valid.argmin()
            found.append(("invalid", int((~valid).sum()), f" on {when(first)} ({prices[first]:g})"))
        if not self.of_logs:
            return found
        if checks.drifts_below_zero(prices):
            return [*found, ("levels", 1, "")]
        moves = np.where(is_gap, np.nan, np.diff(levels))
        for away, back in checks.wrong_prices(moves):
            found.append(("wrong", back - away, jump(away)))
            moves[[away, back]] = np.nan
        return found + [("split", 1, jump(at)) for at in checks.likely_splits(moves)]


def _refuse_other_than_prices(values: Floats, names: list[str]) -> None:
    marked, is_most = checks.find(checks.changes_sign, values, names)
    if is_most:
        raise TailgridError(
            f"these look like returns, not prices: the sign keeps changing in {listed(marked)}; "
            "classify them as they are"
        )
    marked, is_most = checks.find(checks.drifts_below_zero, values, names)
    if is_most:
        raise TailgridError(
            f"{listed(marked)} drift below zero, as no price does; {_USE_DIFFERENCES}"
        )
    marked, is_most = checks.find(checks.scatters_around_one, values, names)
    if is_most:
        warn(
            f"{listed(marked)} scatter around 1 like gross returns; if that is what they are, "
            "take their logarithm instead"
        )
