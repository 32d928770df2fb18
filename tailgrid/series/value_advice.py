"""Warn of values that will give no answer, or a wrong one: empty series, prices and levels."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailgrid._messages import counted, listed, warn
from tailgrid.series import checks


def with_advice(array: xr.DataArray, dims: Sequence[Hashable], *, lower: bool) -> xr.DataArray:
    """Check an array now, or as it is computed if it is lazy, and pass it on.

    `dims` are those of the series, any mapped ones, and the rows. `lower` tells whether the lower
    tail will be taken.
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
    """Check values by series, any mapped dimensions, and row."""
    labels, least = np.array(list(map(str, names))), _least(values)
    if (empty := np.isnan(least)).any():
        warn(
            f"no values at all in {counted(empty.sum(), 'series')}, whose pairs are undetermined: "
            f"{listed(labels[empty])}; check how the data were read or joined"
        )
    if not of_nodes:
        _warn_of_levels(values, labels, least, "" if lower else None)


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
        # The first chunk speaks for all, or a grid would repeat the advice for each.
        rows = f" in the first {counted(values.shape[-1], 'row')}"
        rows_seen = rows if lower and not series.start else None
        _warn_of_levels(values, labels[series], _least(values), rows_seen)
    return chunk


def _least(values: NDArray[Any]) -> Any:
    # fmin passes over NaN, so this one pass finds both the empty series and the positive ones.
    return np.fmin.reduce(values, axis=tuple(range(1, values.ndim))).astype(float)


def _warn_of_levels(
    values: NDArray[Any], labels: NDArray[np.str_], least: NDArray[Any], rows_seen: str | None
) -> None:
    """Warn of prices. Given words for the rows, warn too if no series has a lower tail."""
    positive = np.flatnonzero(least > 0)
    first_step = (0,) * (values.ndim - 2)
    prices, _ = checks.find(
        checks.walks, (values[i][first_step] for i in positive), labels[positive]
    )
    advice = []
    if prices:
        advice.append(
            f"{listed(prices)} look like prices, whose extremes are levels and not moves; classify "
            "their returns, from tailgrid.log_returns"
        )
    if rows_seen is not None and (least >= 0).any() and not (least < 0).any():
        advice.append(
            f"{listed(labels[least >= 0])} have no negative value{rows_seen}, and the lower tail "
            "is what lies below zero, so their pairs are undetermined; centre levels such as "
            "temperatures first, by subtracting each series' median or its seasonal mean"
        )
    if advice:
        warn(". ".join(advice))
