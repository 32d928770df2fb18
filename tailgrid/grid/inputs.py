"""Find the observation and series dimensions of the input, and line two inputs up."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._errors import TailgridError

_OBSERVATION_NAMES = {"time", "date", "datetime", "day", "node", "observation", "obs", "row"}
_SERIES_NAMES = {"asset", "ticker", "symbol", "stock", "series", "degree", "variable", "column"}


@dataclass(frozen=True)
class SeriesTable:
    """An input with the roles of its dimensions. Any others are mapped over."""

    array: xr.DataArray
    dim: Hashable
    series: Hashable

    @property
    def mapped(self) -> list[Hashable]:
        """The dimensions that are mapped over."""
        return [name for name in self.array.dims if name not in (self.dim, self.series)]


def as_table(data: Any, dim: Hashable | None = None, series: Hashable | None = None) -> SeriesTable:
    """Check one input and name its dimensions."""
    array = _as_array(data, dim, series)
    if array.dtype.kind not in "fiub":
        raise TailgridError(f"the data has type {array.dtype}; convert it to real numbers")
    if array.ndim == 1:
        dim = dim or array.dims[0]
        series = series or "series"
        # A series picked with .sel keeps its label as a scalar coordinate.
        scalars = {name: coord for name, coord in array.coords.items() if not coord.ndim}
        if label := [name for name in scalars if str(name).lower() in _SERIES_NAMES]:
            series = label[0]
            array = array.expand_dims(series, axis=1).assign_coords(
                {name: (series, [coord.to_numpy()]) for name, coord in scalars.items()}
            )
        elif series not in array.dims:
            array = array.expand_dims({series: [str(array.name or "value")]}, axis=1)
    dim, series = _roles(array, dim, series)
    for name, size in array.sizes.items():
        if size == 0:
            raise TailgridError(f"dimension {name!r} is empty, so there is nothing to classify")
    if series not in array.coords:
        array = array.assign_coords({series: np.arange(array.sizes[series])})
    labels = array[series].to_index()
    if isinstance(labels, pd.MultiIndex):
        raise TailgridError(f"the series along {series!r} have several levels of label; keep one")
    if labels.has_duplicates:
        repeated = labels[labels.duplicated()].tolist()[0]
        raise TailgridError(f"the series label {repeated!r} is duplicated; rename or drop one")
    return SeriesTable(array, dim, series)


def paired_tables(
    data: Any, other: Any, dim: Hashable | None, series: Hashable | None
) -> tuple[SeriesTable, SeriesTable]:
    """Give the inputs for x and for y, on the same observations and mapped dimensions."""
    x = as_table(data, dim, series)
    if other is None:
        return x, x
    dims = other.dims if isinstance(other, xr.DataArray) else ()
    y = as_table(other, *(name if name in dims else None for name in (x.dim, x.series)))
    first, second = x.array, y.array.rename({y.dim: x.dim}) if y.dim != x.dim else y.array
    try:
        first, second = xr.align(
            first, second, join="inner", exclude={x.series, y.series}, copy=False
        )
    except (ValueError, TypeError) as error:
        raise TailgridError(
            f"data and other cannot be lined up along {x.dim!r}; give both the same kind of "
            f"labels, without duplicates, or the same length ({error})"
        ) from error
    if first.size == 0 or second.size == 0:
        raise TailgridError(f"data and other have no labels in common along {x.dim!r}")
    first, second = xr.broadcast(first, second, exclude={x.dim, x.series, y.series})
    return SeriesTable(first, x.dim, x.series), SeriesTable(second, x.dim, y.series)


def pair_values(x: Any, y: Any) -> NDArray[np.float64]:
    """Give two series as one array (series, row)."""
    x, y = (s.to_series() if isinstance(s, xr.DataArray) and s.ndim == 1 else s for s in (x, y))
    if isinstance(x, pd.Series) and isinstance(y, pd.Series) and not x.index.equals(y.index):
        if x.index.has_duplicates or y.index.has_duplicates:
            raise TailgridError(
                "x and y have different labels, with duplicates; line them up first"
            )
        x, y = x.align(y, join="inner")
    try:
        columns = [
            s.to_numpy(dtype=float, na_value=np.nan)
            if isinstance(s, pd.Series)
            else np.ma.filled(np.ma.asarray(s).astype(float), np.nan)
            for s in (x, y)
        ]
    except (TypeError, ValueError) as error:
        raise TailgridError(f"x and y must hold real numbers ({error})") from error
    if columns[0].ndim != 1 or columns[0].shape != columns[1].shape or not columns[0].size:
        raise TailgridError(
            "x and y must be one-dimensional, of one length and not empty; their shapes are "
            f"{columns[0].shape} and {columns[1].shape}"
        )
    return np.stack(columns)


def _as_array(data: Any, dim: Hashable | None, series: Hashable | None) -> xr.DataArray:
    if isinstance(data, xr.DataArray):
        return data
    if isinstance(data, pd.Series):
        data = data.to_frame(data.name if data.name is not None else "value")
    if not isinstance(data, pd.DataFrame):
        raise TailgridError(
            f"the data must be a DataArray or a DataFrame, not {type(data).__name__}; wrap an "
            "array as xarray.DataArray(values, dims=('time', 'asset')), or use classify_pair"
        )
    for label, dtype in data.dtypes.items():
        if dtype.kind not in "fiub":
            raise TailgridError(f"column {label!r} is not numeric; drop it or make it the index")
    if isinstance(data.columns, pd.MultiIndex):
        raise TailgridError("the columns have several levels of label; select one field first")
    dated = isinstance(data.index, pd.DatetimeIndex | pd.PeriodIndex)
    dim = dim or data.index.name or ("time" if dated else "observation")
    series = series or data.columns.name or "asset"
    return xr.DataArray(
        data.to_numpy(dtype=float, na_value=np.nan),
        dims=(dim, series),
        coords={dim: data.index.to_flat_index().rename(dim), series: data.columns.to_numpy()},
    )


def _roles(
    array: xr.DataArray, dim: Hashable | None, series: Hashable | None
) -> tuple[Hashable, Hashable]:
    for option, name in [("dim", dim), ("series", series)]:
        if name is not None and name not in array.dims:
            raise TailgridError(f"{option}={name!r} is not among the dimensions {array.dims}")
    if dim is not None and dim == series:
        raise TailgridError(f"dim={dim!r} and series={series!r} must be different dimensions")

    def recognised(names: set[str], kinds: str, taken: Hashable | None) -> Hashable | None:
        free = [name for name in array.dims if name != taken]
        by_name = [name for name in free if str(name).lower() in names]
        by_labels = [n for n in free if n in array.coords and array[n].dtype.kind in kinds]
        last_left = free if taken is not None else []
        return next((c[0] for c in (by_name, last_left, by_labels) if len(c) == 1), None)

    series = series or recognised(_SERIES_NAMES, "", dim)
    dim = dim or recognised(_OBSERVATION_NAMES, "M", series)
    series = series or recognised(_SERIES_NAMES, "OUST", dim)
    dim = dim or recognised(_OBSERVATION_NAMES, "M", series)
    if dim is None and series is None and array.ndim == 2 and array.shape[0] > array.shape[1]:
        dim, series = array.dims
    if dim is None or series is None:
        raise TailgridError(
            f"cannot tell which of the dimensions {array.dims} holds the observations and which "
            "the series; pass dim= and series="
        )
    return dim, series
