"""Prices to returns, with the checks that keep a false extreme out of the tails."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from numbers import Integral, Real

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.data import checks
from tailgrid.data.checks import Flags, Floats
from tailgrid.data.messages import counted, joined, listed, warn
from tailgrid.data.panel import Labelled, as_array, in_time_order, like, time_dim
from tailgrid.data.provenance import with_step

_GAP_DAYS = 10
_GAP_ROWS = 5
# A missing price now and then is not another calendar. Two exchanges differ on 2% of days or so.
_STRAY_SHARE = 0.005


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
    prices : xarray.DataArray, pandas.DataFrame or pandas.Series
        Prices adjusted for splits. Dated rows may be in any order; others must be oldest first.
    step : int, default 1
        Rows in a period. 2 takes every other price, starting with the first. A series with no
        price in the last row of a period takes its latest one within the period.
    max_gap : float, optional
        The longest wait between two prices that a return may span: in days, or in rows if there
        are no dates. By default 10 days, or 1.75 times the usual spacing of the dates if that
        is longer, or 5 rows.
    dim : str, optional
        The dimension of time. By default the one with dates, else the first.
    check : bool, default True
        Whether to refuse returns passed as prices, and to warn as below. The values of the
        result do not depend on it.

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
        different calendars; and of jumps that look like unadjusted splits, which are kept.
    """
    if not isinstance(step, Integral) or isinstance(step, bool) or step < 1:
        raise TailgridError(f"step={step!r} must be a whole number, 1 or more")
    if max_gap is not None and not (isinstance(max_gap, Real) and max_gap > 0):
        raise TailgridError(f"max_gap={max_gap!r} must be a positive number")
    data = as_array(prices)
    dim = time_dim(data, dim)
    data, times = in_time_order(data, dim)
    if data.sizes[dim] <= step:
        raise TailgridError(
            f"a return with step={step} needs {step + 1} rows of prices, but the data have "
            f"{data.sizes[dim]}"
        )
    ends = data.isel({dim: slice(step, None, step)})
    rule = _Rule.for_times(times, data.sizes[dim], int(step), max_gap, check)
    returns = xr.apply_ufunc(
        rule.apply,
        (data if data.chunks is None else data.chunk({dim: -1})).variable,
        _series_labels(data, dim),
        input_core_dims=[[dim], []],
        output_core_dims=[[dim]],
        exclude_dims={dim},
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {dim: ends.sizes[dim]}},
        output_dtypes=[np.float64],
    )
    result = ends.copy(deep=False, data=returns.transpose(*data.dims).data).drop_encoding()
    result.attrs = {name: value for name, value in data.attrs.items() if name != "units"}
    over = f" over {step} rows" if step > 1 else ""
    return like(with_step(result, f"log returns{over}"), prices)


def check_returns(data: xr.DataArray | pd.DataFrame, *, dim: Hashable | None = None) -> None:
    """Refuse prices passed as returns, or warn if only some series look like prices.

    A dask-backed array is computed.
    """
    array = as_array(data)
    dim = time_dim(array, dim)
    values = array.transpose(dim, ...).values.reshape(array.sizes[dim], -1)
    labels = _series_labels(array, dim).values.ravel()
    marked = checks.cannot_be_returns(values)
    if _most(marked, values):
        raise TailgridError(
            f"these look like prices, not returns: {listed(labels[marked])} stay near a positive "
            "level; take log returns first, or subtract 1 from gross returns"
        )
    if marked.any():
        warn(f"{marked.sum():,} of the series look like prices: {listed(labels[marked])}")


def _most(marked: Flags, values: Floats) -> bool:
    return bool(marked.sum() * 2 > np.isfinite(values).any(axis=0).sum())


def _series_labels(data: xr.DataArray, dim: Hashable) -> xr.Variable:
    others = [other for other in data.dims if other != dim]
    if not others:
        return xr.Variable((), str(data.name or "the series"))
    product = pd.MultiIndex.from_product([list(map(str, data[d].values)) for d in others])
    labels = np.array(["/".join(parts) for parts in product], dtype=str)
    return xr.Variable(others, labels.reshape([data.sizes[other] for other in others]))


@dataclass
class _Findings:
    """What there is to report: for each kind, a count and an example for each series."""

    invalid: list[tuple[int, str]] = field(default_factory=list)
    gaps: list[tuple[int, str]] = field(default_factory=list)
    bridged: list[tuple[int, str]] = field(default_factory=list)
    splits: list[tuple[int, str]] = field(default_factory=list)


@dataclass(frozen=True)
class _Rule:
    """How returns are taken on one axis of time."""

    times: pd.Index | None
    # The position of each row, in days or in rows.
    clock: Floats
    step: int
    max_gap: float
    check: bool

    @classmethod
    def for_times(
        cls, times: pd.Index | None, length: int, step: int, max_gap: float | None, check: bool
    ) -> "_Rule":
        if times is None:
            return cls(None, np.arange(length, dtype=float), step, max_gap or _GAP_ROWS, check)
        # Wall time, so that a change to summer time does not lengthen a gap.
        wall = times.tz_localize(None)
        clock = np.asarray((wall - wall[0]) / pd.Timedelta(days=1))
        usual = float(np.quantile(np.diff(clock), 0.5, method="lower"))
        return cls(times, clock, step, max_gap or max(_GAP_DAYS, 1.75 * usual), check)

    def apply(self, block: Floats, labels: NDArray[np.str_]) -> Floats:
        """Take the returns of a block that has time on its last axis."""
        prices = block.reshape(-1, block.shape[-1])
        names = np.broadcast_to(labels, block.shape[:-1]).ravel()
        if self.check:
            _refuse_returns(prices.T, names)
        # A row in which no series has a price is a holiday and not a difference of calendars.
        trading_day = np.cumsum(~np.isnan(prices).all(axis=0), dtype=np.intp)
        findings = _Findings()
        returns = np.full((len(prices), (prices.shape[1] - 1) // self.step), np.nan)
        for series, name, out in zip(prices, names, returns, strict=True):
            self._one(series.astype(np.float64), str(name), out, trading_day, findings)
        if self.check:
            self._report(findings)
        return returns.reshape(*block.shape[:-1], returns.shape[1])

    def _one(
        self,
        series: Floats,
        name: str,
        out: Floats,
        trading_day: NDArray[np.intp],
        found: _Findings,
    ) -> None:
        rows = np.flatnonzero(~np.isnan(series[: len(out) * self.step + 1]))
        prices = series[rows]
        valid = (prices > 0) & np.isfinite(prices)
        logs = np.log(np.where(valid, prices, np.nan))
        is_gap = np.diff(self.clock[rows]) > self.max_gap
        gaps_so_far = np.r_[0, np.cumsum(is_gap)]

        period = -(-rows // self.step)
        closes = np.flatnonzero(np.diff(period, append=len(out) + 1))
        start, end = closes[:-1], closes[1:]
        broken = gaps_so_far[end] > gaps_so_far[start]
        out[period[end] - 1] = np.where(broken, np.nan, logs[end] - logs[start])
        if not self.check:
            return

        if not valid.all():
            first = valid.argmin()
            example = f"{name!r} on {self._when(rows[first])} ({prices[first]:g})"
            found.invalid.append((int((~valid).sum()), example))
        if broken.any():
            first = is_gap.argmax()
            example = f"{name!r} from {self._when(rows[first])} to {self._when(rows[first + 1])}"
            found.gaps.append((int(broken.sum()), example))
        on_time = trading_day[period * self.step] == trading_day[rows]
        periods_skipped = trading_day[(period[end] - 1) * self.step] > trading_day[rows[start]]
        bridged = (periods_skipped | ~on_time[end]) & ~broken
        if bridged.sum() > _STRAY_SHARE * len(bridged):
            found.bridged.append((int(bridged.sum()), repr(name)))
        moves = np.where(is_gap, np.nan, np.diff(logs))
        for row in checks.likely_splits(moves):
            jump = f"{prices[row]:.6g} to {prices[row + 1]:.6g}"
            found.splits.append((1, f"{name!r} on {self._when(rows[row + 1])} ({jump})"))

    def _when(self, row: int) -> str:
        if self.times is None:
            return f"row {row + 1}"
        return str(self.times[row].tz_localize(None)).removesuffix(" 00:00:00")

    def _report(self, found: _Findings) -> None:
        limit = f"{self.max_gap:g} {'rows' if self.times is None else 'days'}"
        for items, noun, text in (
            (found.invalid, "price", "no return to or from {} at zero, negative or infinite: {}"),
            (
                found.gaps,
                "return",
                f"dropped {{}} across a gap of more than {limit}: {{}}; to keep such returns, "
                f"raise max_gap={self.max_gap:g}",
            ),
            (
                found.bridged,
                "return",
                "the calendars differ, so {} will span a date on which other series have a price "
                "and this one has none: {}; to compare equal periods only, first drop the dates "
                "with missing prices",
            ),
            (
                found.splits,
                "jump",
                "kept {} with the look of an unadjusted split, which would be the largest "
                "extreme: {}; if so, use adjusted prices",
            ),
        ):
            if items:
                counts, examples = zip(*items, strict=True)
                warn(text.format(counted(sum(counts), noun), joined(examples)))


def _refuse_returns(values: Floats, names: NDArray[np.str_]) -> None:
    marked = checks.looks_like_returns(values)
    if _most(marked, values):
        raise TailgridError(
            f"these look like returns, not prices: the sign keeps changing in "
            f"{listed(names[marked])}; classify them as they are"
        )
    if _most(gross := checks.looks_like_gross_returns(values), values):
        warn(
            f"{listed(names[gross])} scatter around 1 like gross returns; if that is what they "
            "are, take their logarithm instead"
        )
