"""Prices to returns, with the checks that keep a false extreme out of the tails."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.data import checks
from tailgrid.data.checks import Floats
from tailgrid.data.dimensions import along_time, labelled, series_names, time_series
from tailgrid.data.messages import counted, joined, listed, shown, warn
from tailgrid.data.panel import Labelled, like
from tailgrid.data.provenance import with_step

_GAP_DAYS = 10
_GAP_ROWS = 5
# A missing price now and then is not another calendar. Two exchanges differ on 2% of days or so.
_STRAY_SHARE = 0.005
# For each kind of finding, what it counts and its warning.
_WARNINGS = {
    "invalid": ("price", "no return to or from {count} at zero, negative or infinite: {examples}"),
    "gap": (
        "return",
        "dropped {count} across a gap of more than {max_gap:g} {unit}: {examples}; to keep such "
        "returns, raise max_gap={max_gap:g}",
    ),
    "calendar": (
        "return",
        "the calendars differ, so {count} will span a date on which other series have a price and "
        "this one has none: {examples}; to compare equal periods only, first drop the dates with "
        "missing prices",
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
        are no dates. By default 10 days, or 1.75 times the usual spacing of the dates if that
        is longer, or 5 rows.
    dim : str, optional
        The dimension of time. By default it is found as in `classify`.
    check : bool, default True
        Whether to refuse returns passed as prices, and to warn of the prices as below. The
        values of the result do not depend on it.

    Returns
    -------
    same type as ``prices``
        ``(n - 1) // step`` rows, each labelled with the end of its period. Other coordinates
        and attributes are kept. A dask-backed array stays lazy, and is checked as it computes.

    Raises
    ------
    TailgridError
        If the data look like returns already, or a date occurs twice.

    Warns
    -----
    TailgridWarning
        Of zero or negative prices and of long gaps, which give missing returns; of series on
        different calendars; and of what looks like an unadjusted split or a wrong price, which is
        kept. Also if the rows' labels leave their order in time open.

    Examples
    --------
    >>> import tailgrid as tg
    >>> import pandas as pd
    >>> prices = pd.Series({"2024-01-19": 8.0, "2024-01-18": 10.0})
    >>> tg.log_returns(prices).round(3).to_dict()
    {'2024-01-19': -0.223}
    """
    if not isinstance(step, Integral) or isinstance(step, bool) or step < 1:
        raise TailgridError(f"step={step!r} must be a whole number, 1 or more")
    if max_gap is not None and not (isinstance(max_gap, Real) and max_gap > 0):
        raise TailgridError(f"max_gap={max_gap!r} must be a positive number")
    data, dim, times = time_series(prices, dim)
    if data.sizes[dim] <= step:
        raise TailgridError(
            f"a return with step={step} needs {step + 1} rows of prices, but the data have "
            f"{data.sizes[dim]}"
        )
    if times is None:
        clock, usual_gap = np.arange(data.sizes[dim], dtype=float), float(_GAP_ROWS)
    else:
        # Wall time, so that a change to summer time does not lengthen a gap.
        times = times.tz_localize(None)
        clock = np.asarray((times - times[0]) / pd.Timedelta(days=1))
        usual_gap = max(_GAP_DAYS, 1.75 * float(np.quantile(np.diff(clock), 0.5, method="lower")))
    rule = _Rule(times, clock, int(step), max_gap or usual_gap, check)
    result = along_time(rule.apply, data, dim, slice(step, None, step))
    over = f" over {step} rows" if step > 1 else ""
    return like(with_step(result, f"log returns{over}"), prices)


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


@dataclass(frozen=True)
class _Rule:
    """How returns are taken on one axis of time."""

    times: pd.Index | None
    # The position of each row, in days or in rows.
    clock: Floats
    step: int
    max_gap: float
    check: bool

    def apply(self, prices: Floats, names: list[str]) -> Floats:
        """Take the returns of prices by series and row."""
        if self.check:
            _refuse_returns(prices, names)
        # A row in which no series has a price is a holiday and not a difference of calendars.
        trading_day = np.cumsum(~np.isnan(prices).all(axis=0), dtype=np.intp)
        returns = np.full((len(prices), (prices.shape[1] - 1) // self.step), np.nan)
        found = defaultdict(list)
        for series, name, out in zip(prices, names, returns, strict=True):
            for kind, count, place in self._fill(out, series, trading_day):
                found[kind].append((count, f"{name!r}{place}"))
        unit = "rows" if self.times is None else "days"
        for kind, (noun, text) in _WARNINGS.items():
            if found[kind]:
                counts, places = zip(*found[kind], strict=True)
                total, examples = counted(sum(counts), noun), joined(places)
                warn(text.format(count=total, examples=examples, max_gap=self.max_gap, unit=unit))
        return returns

    def _fill(
        self, out: Floats, series: Floats, trading_day: NDArray[np.intp]
    ) -> list[tuple[str, int, str]]:
        """Put a series' returns in ``out``, and give each finding's kind, count and place."""
        rows = np.flatnonzero(~np.isnan(series[: len(out) * self.step + 1]))
        prices = series[rows]
        valid = (prices > 0) & np.isfinite(prices)
        logs = np.log(np.where(valid, prices, np.nan))
        is_gap = np.diff(self.clock[rows]) > self.max_gap
        gaps_so_far = np.r_[0, np.cumsum(is_gap)]

        # A return runs from the last price of one period to the last of the next that has any.
        period = -(-rows // self.step)
        closes = np.flatnonzero(np.diff(period, append=len(out) + 1))
        start, end = closes[:-1], closes[1:]
        broken = gaps_so_far[end] > gaps_so_far[start]
        out[period[end] - 1] = np.where(broken, np.nan, logs[end] - logs[start])
        if not self.check:
            return []

        def when(at: int | np.intp) -> str:
            return f"row {rows[at] + 1}" if self.times is None else shown(self.times[rows[at]])

        def jump(at: int) -> str:
            return f" on {when(at + 1)} ({prices[at]:.6g} to {prices[at + 1]:.6g})"

        found = []
        if not valid.all():
            first = valid.argmin()
            found.append(("invalid", int((~valid).sum()), f" on {when(first)} ({prices[first]:g})"))
        if broken.any():
            first = is_gap.argmax()
            found.append(("gap", int(broken.sum()), f" from {when(first)} to {when(first + 1)}"))
        on_time = trading_day[period * self.step] == trading_day[rows]
        periods_skipped = trading_day[(period[end] - 1) * self.step] > trading_day[rows[start]]
        bridged = (periods_skipped | ~on_time[end]) & ~broken
        if bridged.sum() > _STRAY_SHARE * len(bridged):
            found.append(("calendar", int(bridged.sum()), ""))
        moves = np.where(is_gap, np.nan, np.diff(logs))
        for away, back in checks.wrong_prices(moves):
            found.append(("wrong", back - away, jump(away)))
            moves[[away, back]] = np.nan
        return found + [("split", 1, jump(at)) for at in checks.likely_splits(moves)]


def _refuse_returns(values: Floats, names: list[str]) -> None:
    marked, is_most = checks.find(checks.changes_sign, values, names)
    if is_most:
        raise TailgridError(
            f"these look like returns, not prices: the sign keeps changing in {listed(marked)}; "
            "classify them as they are"
        )
    marked, is_most = checks.find(checks.scatters_around_one, values, names)
    if is_most:
        warn(
            f"{listed(marked)} scatter around 1 like gross returns; if that is what they are, "
            "take their logarithm instead"
        )
