"""Series that do not lie along one dimension: the points of a grid, or a Dataset's variables."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import listed

SeriesDims = Hashable | Sequence[Hashable] | None

_VARIABLE = "variable"


def series_dims(series: SeriesDims) -> tuple[Hashable, ...]:
    """Give the argument ``series=`` as a tuple of names."""
    if isinstance(series, tuple | list):
        return tuple(series)
    return () if series is None else (series,)


def as_one_array(data: xr.Dataset, series: SeriesDims) -> tuple[xr.DataArray, SeriesDims]:
    """Give a Dataset's variables along a new dimension. They are the series, unless others are.

    A single variable that has several dimensions is taken as it is.
    """
    if not data.data_vars:
        raise TailgridError("the Dataset has no variables, so there is nothing to classify")
    largest = max(data.data_vars.values(), key=lambda variable: variable.ndim)
    if len(data) == 1 and largest.ndim > 1 and _VARIABLE not in series_dims(series):
        return largest, series
    odd = [
        name
        for name, variable in data.items()
        if set(variable.dims) != set(largest.dims) or variable.dtype.kind not in "fiub"
    ]
    if odd:
        raise TailgridError(
            f"the variables of a Dataset must all be numbers along {largest.dims}, unlike "
            f"{listed(odd)}; leave those out with data.drop_vars({odd[:5]})"
        )
    if _VARIABLE in {*data.dims, *data.coords}:
        raise TailgridError(f"the series need the name {_VARIABLE!r}; rename it in the Dataset")
    return data.to_dataarray(_VARIABLE), series or _VARIABLE


def stacked(
    data: Any, dim: Hashable | None, names: tuple[Hashable, ...]
) -> tuple[xr.DataArray, Hashable, xr.Dataset]:
    """Stack the dimensions `names`. Give the array, its new dimension, and the grid's labels."""
    dims = data.dims if isinstance(data, xr.DataArray) else ()
    if len(set(names)) < len(names) or not set(names) < set(dims) or dim in names:
        raise TailgridError(
            f"series={names} must name different dimensions of a DataArray, and leave one for the "
            f"observations; the data have {dims or 'only rows and columns'}"
        )
    for name in names:
        if data.get_index(name).nlevels > 1:
            raise TailgridError(f"{name!r} is stacked already; unstack it, or give it alone")
    data = data.assign_coords({n: np.arange(data.sizes[n]) for n in names if n not in data.coords})
    grid = {name: c.variable for name, c in data.coords.items() if c.dims and {*c.dims} <= {*names}}
    series = " and ".join(map(str, names))
    return data.stack({series: names}), series, xr.Dataset(coords=grid)


def unstacked(array: xr.DataArray, series: Hashable, grid: xr.Dataset | None) -> xr.DataArray:
    """Undo `stacked`, with the grid in the order that it had. Without a grid, do nothing."""
    if grid is None:
        return array
    sizes = {name: grid.sizes[name] for name in array.get_index(series).names}
    flat = array.drop_vars([series, *grid.coords])
    shaped = {
        n: c.variable.unstack({series: sizes}) for n, c in flat.coords.items() if series in c.dims
    }
    rest = flat.coords.to_dataset().drop_dims([series], errors="ignore").coords
    values = flat.variable.unstack({series: sizes})
    result = xr.DataArray(values, name=array.name, attrs=array.attrs)
    return result.assign_coords(rest).assign_coords(grid.coords).assign_coords(shaped)
