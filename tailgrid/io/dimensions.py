"""Tell which dimension holds the observations and which the series, and work along them."""

from collections.abc import Callable, Hashable
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import warn
from tailgrid.io.frames import as_array
from tailgrid.io.text import column_names
from tailgrid.io.timeline import in_time_order, is_dated, on_shared_dates

RowKind = Literal["node", "time", "observation"]

_OBSERVATION_NAMES = ("time", "date", "datetime", "day", "node", "observation", "obs", "row")
SERIES_NAMES = ("asset", "ticker", "symbol", "stock", "series", "degree", "variable", "column")
_OTHER_SERIES_NAMES = set(column_names.SERIES) - set(column_names.ROW_LABELS)


def find_dims(
    array: xr.DataArray, dim: Hashable | None = None, series: Hashable | None = None
) -> tuple[Hashable | None, Hashable | None]:
    """Give the dimensions of observations and of series, with None for one that nothing shows.

    The signs are tried in order. One counts if just one of the remaining dimensions has it.
    """
    for option, name in [("dim", dim), ("series", series)]:
        if name is not None and name not in array.dims:
            raise TailgridError(f"{option}={name!r} is not among the dimensions {array.dims}")
    if dim is not None and dim == series:
        raise TailgridError(f"dim={dim!r} and series={series!r} must be different dimensions")
    if array.ndim == 1:
        return array.dims[0], None

    def only(sign: Callable[[Hashable], bool]) -> Hashable | None:
        found = [name for name in array.dims if name not in (dim, series) and sign(name)]
        return found[0] if len(found) == 1 else None

    series = series or only(lambda name: str(name).lower() in SERIES_NAMES)
    dim = dim or only(lambda name: str(name).lower() in _OBSERVATION_NAMES)
    dim = dim or only(lambda name: is_dated(array.get_index(name)))
    dim = dim or only(lambda name: column_names.key(str(name)) in column_names.DATES)
    series = series or only(lambda name: array[name].dtype.kind in "OUST")
    series = series or only(lambda name: column_names.key(str(name)) in _OTHER_SERIES_NAMES)
    if dim is None and series is None and array.ndim == 2 and array.shape[0] > array.shape[1]:
        dim = array.dims[0]
    dim = dim or only(lambda name: True)
    return dim, series or only(lambda name: True)


def kind_of_rows(array: xr.DataArray, dim: Hashable) -> RowKind:
    """Tell from the name and the labels of its dimension `dim` what an array's rows are.

    They are a network's nodes, or times, or else observations of which nothing is known.
    """
    if dim == "node":
        return "node"
    is_named_as_time = column_names.key(str(dim)) in column_names.DATES
    # The rows of `rolling_windows` have given up their dates to the windows.
    is_window = "window_start" in array.coords
    if is_named_as_time or is_window or (dim in array.indexes and is_dated(array.indexes[dim])):
        return "time"
    return "observation"


def array_and_dims(
    data: object, dim: Hashable | None = None, series: Hashable | None = None
) -> tuple[xr.DataArray, Hashable | None, Hashable | None]:
    """Give any frame or array as a DataArray, with its dimensions of observations and of series.

    A dimension that nothing shows is None. Daily rows of one date in several zones are merged.
    """
    array = as_array(data, dim, series)
    dim, series = find_dims(array, dim, series)
    if dim is None and not isinstance(data, xr.DataArray):
        dim, series = array.dims
    return array if dim is None else on_shared_dates(array, dim), dim, series


def time_series(
    data: object, dim: Hashable | None
) -> tuple[xr.DataArray, Hashable, pd.Index | None]:
    """Give data oldest first, with the dimension of time, and the times if there are dates."""
    array, dim, series = array_and_dims(data, dim)
    if dim is None:
        dim = next(name for name in array.dims if name != series)
        warn(f"took {dim!r} among {array.dims} for the dimension of time; name it with dim=")
    array, times = in_time_order(array, dim)
    return array, dim, times


def along_time(
    function: Callable[..., Any], data: xr.DataArray, dim: Hashable, rows: slice = slice(None)
) -> xr.DataArray:
    """Apply ``function(values, names)`` to whole series, lazily if the data are lazy.

    `function` gets an array (series, row) and the name of each series. It returns an array (series,
    row) for just the `rows`. The attribute ``units`` is dropped, since it no longer holds.
    """
    result = data.isel({dim: rows})
    result_rows = result.sizes[dim]

    def of_block(block: Any, labels: Any) -> Any:
        series = np.ascontiguousarray(block.reshape(-1, block.shape[-1]), float)
        values = function(series, np.broadcast_to(labels, block.shape[:-1]).ravel().tolist())
        return values.reshape(*block.shape[:-1], result_rows)

    values = xr.apply_ufunc(
        of_block,
        (data if data.chunks is None else data.chunk({dim: -1})).variable,
        series_names(data, dim),
        input_core_dims=[[dim], []],
        output_core_dims=[[dim]],
        exclude_dims={dim},
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {dim: result_rows}},
        output_dtypes=[np.float64],
    )
    result = result.copy(deep=False, data=values.transpose(*data.dims).data)
    # In older versions of xarray, drop_encoding loses the order of categories.
    for part in (result, *result.coords.values()):
        part.encoding = {}
    result.attrs = {name: value for name, value in data.attrs.items() if name != "units"}
    return result


def series_names(data: xr.DataArray, dim: Hashable) -> xr.Variable:
    """Name each series for messages, by its labels along all other dimensions."""
    others = [other for other in data.dims if other != dim]
    labels = ["/".join(map(str, parts)) for parts in product(*map(data.get_index, others))]
    array = np.array(labels if others else [data.name or "the series"], dtype=str)
    return xr.Variable(others, array.reshape([data.sizes[other] for other in others]))
