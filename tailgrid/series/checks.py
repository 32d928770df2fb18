"""Checks of the values of series: prices, returns or yields, and faults or market moves.

The functions that raise or warn come first. Below them are the tests of one series that they use.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, joined, listed, shown, warn
from tailgrid.io.dimensions import array_and_dims, series_names
from tailgrid.io.text.numbers import describe_codes, missing_codes

_LOG_SPLIT_RATIOS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10])
_MOST_WRONG_ROWS = 5
_LEAST_FILLED_ROWS = 10
NEARBY_ROWS = 60
"""How far the checks look around a jump or a run of equal prices."""
USE_DIFFERENCES = (
    "spreads and yields need differences, not log returns; use tailgrid.differences, or --kind "
    "levels in the command"
)


class NegativeLevelsError(TailgridError):
    """Yields or spreads were given as prices. The message names the command's remedy too."""


def check_prices(values: Floats, names: list[str]) -> None:
    """Refuse returns or yields (series, row) passed as prices, and warn of gross returns."""
    marked, is_most = _series_where(_keeps_changing_sign, values, names)
    if is_most:
        raise TailgridError(
            f"these look like returns, not prices: the sign keeps changing in {listed(marked)}; "
            "classify them as they are"
        )
    marked, is_most = _series_where(drifts_below_zero, values, names)
    if is_most:
        raise NegativeLevelsError(
            f"{listed(marked)} drift below zero, as no price does; {USE_DIFFERENCES}"
        )
    marked, is_most = _series_where(_scatters_around_one, values, names)
    if is_most:
        warn(
            f"{listed(marked)} scatter around 1 like gross returns; if that is what they are, "
            "take their logarithm instead",
            concerns=marked,
        )


def check_returns(data: object, *, dim: Hashable | None = None) -> None:
    """Refuse prices passed as returns, or warn if only some series look like prices.

    A dask-backed array is computed.
    """
    array, dim, _ = array_and_dims(data, dim)
    dim = dim or array.dims[0]
    values = array.transpose(..., dim).values.reshape(-1, array.sizes[dim])
    names = series_names(array, dim).values.ravel()
    marked, is_most = _series_where(_stays_near_positive_level, values, names)
    if is_most:
        raise TailgridError(
            f"these look like prices, not returns: {listed(marked)} stay near a positive level; "
            "take log returns first, or subtract 1 from gross returns"
        )
    if marked:
        warn(f"{len(marked):,} of the series look like prices: {listed(marked)}", concerns=marked)


def without_placeholders(returns: xr.DataArray, period: slice = slice(None)) -> xr.DataArray:
    """Make missing, with a warning, what stands for no return in a table (row, series).

    That is a code such as -99, or a run of zeros before a listing or after a delisting. The
    warnings count only those among the rows of the `period`.
    """
    values = returns.to_numpy().copy()
    labels, names = map(returns.get_index, returns.dims)
    is_code = missing_codes(values)
    if (has_code := is_code[period].any(axis=0)).any():
        codes = describe_codes(values[period][is_code[period]])
        warn(f"{listed(names[has_code])}: {codes}", concerns=names[has_code])
    values[is_code] = np.nan
    in_period = np.zeros(len(values), bool)
    in_period[period] = True
    places, count = [], 0
    for name, series in zip(names, values.T, strict=True):
        rows = np.flatnonzero(np.isfinite(series))
        # Summed, returns of zero are a price that repeats.
        early, late = filled_ends(np.r_[0, series[rows].cumsum()])
        before, after = rows[:early], rows[len(rows) - late :]
        if in_period[before].any():
            places.append(f"{name!r} before {shown(labels[rows[early]])}")
        if in_period[after].any():
            places.append(f"{name!r} after {shown(labels[rows[-late - 1]])}")
        series[before] = series[after] = np.nan
        count += int(in_period[before].sum() + in_period[after].sum())
    if count:
        warn(
            f"left out {counted(count, 'return')} of zero, as if filled in before a listing or "
            f"after a delisting: {joined(places)}",
            concerns=places,
        )
    return returns.copy(data=values)


def with_advice(array: xr.DataArray, dims: Sequence[Hashable], *, lower: bool) -> xr.DataArray:
    """Warn of empty series, prices and levels in an array to be classified, and pass it on.

    A lazy array is checked as it is computed, and only for prices and levels. `dims` are those of
    the series, any mapped ones, and the rows. `lower` tells whether the lower tail will be taken.
    """
    axes, of_nodes = array.get_axis_num(dims), dims[-1] == "node"
    names = array.get_index(dims[0])
    if array.chunks is None:
        advise(array.to_numpy().transpose(axes), names, of_nodes=of_nodes, lower=lower)
    elif not of_nodes:
        labels = np.array(list(map(str, names)))
        values = array.data.map_blocks(_check_chunk, axes, labels, lower, meta=array.data)
        return array.copy(deep=False, data=values)
    return array


def advise(values: NDArray[Any], names: Any, *, of_nodes: bool, lower: bool) -> None:
    """Warn of empty series, prices and levels among values (series, any mapped dimensions, row).

    Values `of_nodes` are degrees, which are not checked for prices or levels. `lower` tells whether
    the lower tail will be taken.
    """
    labels, least = np.array(list(map(str, names))), _least(values)
    if (empty := np.isnan(least)).any():
        warn(
            f"no values at all in {counted(empty.sum(), 'series')}, whose pairs are undetermined: "
            f"{listed(labels[empty])}; check the period, and how the data were read or joined",
            concerns=labels[empty],
        )
    if not of_nodes:
        _warn_of_levels(values, labels, least, lower=lower)


def _check_chunk(
    chunk: NDArray[Any],
    axes: tuple[int, ...],
    labels: NDArray[np.str_],
    lower: bool,
    block_info: Any = None,
) -> NDArray[Any]:
    """Pass a chunk on. If it holds the first rows of its series, warn of any levels among them."""
    series, *others = (slice(*block_info[0]["array-location"][axis]) for axis in axes)
    if chunk.size and not any(other.start for other in others):
        values = chunk.transpose(axes)
        where = f" in the first {counted(values.shape[-1], 'row')}"
        # Only the first chunk speaks of the lower tail, or a grid would repeat that for each.
        lower = lower and not series.start
        _warn_of_levels(values, labels[series], _least(values), lower=lower, where=where)
    return chunk


def _least(values: NDArray[Any]) -> Any:
    # fmin passes over NaN, so this one pass finds both the empty series and the positive ones.
    return np.fmin.reduce(values, axis=tuple(range(1, values.ndim))).astype(float)


def _warn_of_levels(
    values: NDArray[Any],
    labels: NDArray[np.str_],
    least: NDArray[Any],
    *,
    lower: bool,
    where: str = "",
) -> None:
    """Warn of series that look like prices, and with `lower`, if none has a negative value.

    `least` is the minimum of each series. `where` says which rows were seen, if not all were.
    """
    positive = np.flatnonzero(least > 0)
    first_step = (0,) * (values.ndim - 2)
    prices, _ = _series_where(
        _is_positive_random_walk, (values[i][first_step] for i in positive), labels[positive]
    )
    advice = []
    if prices:
        advice.append(
            f"{listed(prices)} look like prices, whose extremes are levels and not moves; classify "
            "their returns, from tailgrid.log_returns"
        )
    if lower and (least >= 0).any() and not (least < 0).any():
        advice.append(
            f"{listed(labels[least >= 0])} have no negative value{where}, and the lower tail "
            "is what lies below zero, so their pairs are undetermined; centre levels such as "
            "temperatures first, by subtracting each series' median or its seasonal mean"
        )
    if advice:
        warn(". ".join(advice), concerns=prices or labels[least >= 0])


def _series_where(
    test: Callable[[Floats], bool], series: Iterable[NDArray[Any]], names: Iterable[Any]
) -> tuple[list[Any], bool]:
    """Name the series that pass a test, and say whether they are most of those with values."""
    # The first 2,000 values are plenty to tell a series' kind.
    heads = [values[np.isfinite(values)][:2000].astype(np.float64) for values in series]
    with np.errstate(over="ignore", invalid="ignore"):  # Values near 1e308 pass no test.
        marked = [name for name, x in zip(names, heads, strict=True) if len(x) > 2 and test(x)]
    return marked, len(marked) * 2 > sum(len(x) > 0 for x in heads)


def _step_to_spread_ratio(x: Floats) -> float:
    """Give mean |x[t] - x[t-1]| / mean |x - mean(x)|: near 0 for a random walk, 1.4 for noise."""
    return float(np.abs(np.diff(x)).mean() / np.abs(x - x.mean()).mean()) if np.ptp(x) else np.nan


def _stays_near_positive_level(x: Floats) -> bool:
    """Whether a series stays near a positive level, as even a few prices do, or gross returns."""
    return bool((x > 0).mean() >= 0.99 and 0 < np.abs(np.diff(x)).mean() < 0.15 * x.mean())


def _is_positive_random_walk(x: Floats) -> bool:
    """Whether a series moves as prices do. Counts and claims do not, not even sorted ones."""
    x = x[np.diff(x, prepend=np.nan) != 0]
    if len(x) < 30 or not _stays_near_positive_level(x) or _step_to_spread_ratio(x) > 0.5:
        return False
    if abs(np.sign(np.diff(x)).mean()) > 0.5:  # over three steps in four go the same way
        return False
    # In 9 steps a random walk goes 3 times as far as in one. Noise about a trend goes no further.
    return bool(np.median(abs(x[9:] - x[:-9])) > 1.8 * np.median(abs(np.diff(x))))


def _keeps_changing_sign(x: Floats) -> bool:
    """Whether a series is often negative and keeps changing sign, as returns do."""
    negative = x[x != 0] < 0
    return bool(
        negative.sum() > 1 and 0.2 <= negative.mean() <= 0.8 and np.diff(negative).mean() > 0.2
    )


def _scatters_around_one(x: Floats) -> bool:
    """Whether a series stays near 1 with no memory, as 1 + r does."""
    return bool(len(x) >= 50 and abs(x.mean() - 1) < 0.03 and _step_to_spread_ratio(x) > 1.1)


def drifts_below_zero(x: Floats) -> bool:
    """Whether a series goes below zero by ordinary steps, as a spread or a yield may.

    A code for no data gets there in one leap, and so does the minus sign with which CRSP marks a
    quoted price.
    """
    x = x[np.isfinite(x)]
    if (x < 0).sum() < 5:
        return False
    crossings = np.abs(np.diff(x))[np.diff(x < 0)]
    return not len(crossings) or bool(np.median(crossings) < np.median(np.abs(x)))


def filled_ends(prices: Floats) -> tuple[int, int]:
    """Count the prices at the start and at the end that only repeat the first or last live one.

    The price must have changed on nine in ten of the rows next to the run. So a thinly traded
    share, a policy rate or a currency that was always pegged has no such run.
    """
    moved = prices[1:] != prices[:-1]

    def leading(moved: NDArray[np.bool_]) -> int:
        run = int(moved.argmax())
        nearby = moved[run : run + NEARBY_ROWS]
        return run if min(run, len(nearby)) >= _LEAST_FILLED_ROWS and nearby.mean() >= 0.9 else 0

    live = np.flatnonzero(moved)
    if not len(live):
        return 0, 0
    return leading(moved[: live[-1] + 1]), leading(moved[live[0] :][::-1])


def wrong_prices(returns: Floats) -> list[tuple[int, int]]:
    """Find the jumps in one series of log returns that are undone within days.

    Give the row of each jump and the row that undoes it. A true crash is not undone in one step,
    with calm days before, between and after.
    """
    found: list[tuple[int, int]] = []
    for row in np.flatnonzero(np.abs(returns) > _LOG_SPLIT_RATIOS[0] - 0.02).tolist():
        jump, later = abs(returns[row]), returns[row + 1 : row + 1 + _MOST_WRONG_ROWS]
        undoing = np.flatnonzero(abs(later + returns[row]) < 0.12 * jump)
        if not len(undoing) or (found and row <= found[-1][1]):
            continue
        back = row + 1 + int(undoing[0])
        around = np.r_[
            returns[max(row - 10, 0) : row], returns[row + 1 : back], returns[back + 1 :][:10]
        ]
        # No market multiplies a price by five and back, however wild it is.
        if jump > np.log(5) or not (abs(around) > jump / 3).any():
            found.append((row, back))
    return found


def likely_splits(returns: Floats) -> list[int]:
    """Find the jumps in one series of log returns that are a split's ratio on a calm market.

    A crash of the same size is followed by wild days, and lands on a round ratio only by chance.
    """
    found = []
    for row in np.flatnonzero(np.abs(returns) > _LOG_SPLIT_RATIOS[0] - 0.02):
        jump = abs(returns[row])
        near = np.abs(np.r_[returns[max(row - 3, 0) : row], returns[row + 1 : row + 4]])
        near = near[np.isfinite(near)]
        usual = np.abs(returns[max(row - NEARBY_ROWS, 0) : row + NEARBY_ROWS])
        usual = usual[usual < jump / 2]
        scale = usual.mean() if len(usual) else 0.0
        nearest = _LOG_SPLIT_RATIOS[np.abs(_LOG_SPLIT_RATIOS - jump).argmin()]
        if nearest == _LOG_SPLIT_RATIOS[0]:  # three for two
            # Falls of a third are common enough that only a very quiet one is suspect.
            is_split = returns[row] < 0 and abs(jump - nearest) < min(1.5 * scale, 0.02) + 0.002
            is_split = is_split and near.max(initial=0) < 0.03
        elif nearest == _LOG_SPLIT_RATIOS[1]:  # two for one
            is_split = abs(jump - nearest) < np.clip(4 * scale, 0.025, 0.06)
            is_split = is_split and near.max(initial=0) < max(0.06, min(4 * scale, 0.1))
        else:
            is_split = jump > nearest - 0.12 and near.max(initial=0) < jump / 5
        if is_split:
            found.append(int(row))
    return found
