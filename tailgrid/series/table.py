"""Any input as a table of series with plain labels, and two inputs lined up row by row.

The series may also be the points of a grid or a Dataset's variables, which are stacked along one
dimension.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.io.dimensions import SERIES_NAMES, RowKind, array_and_dims, kind_of_rows
from tailgrid.io.frames import as_array, is_frame
from tailgrid.io.text.cells import CellError
from tailgrid.io.timeline import label_times
from tailgrid.series.checks import advise, with_advice

SeriesDims = Hashable | Sequence[Hashable] | None

_VARIABLE = "variable"


@dataclass(frozen=True)
class SeriesTable:
    """An input with the roles of its dimensions. Any others are mapped over."""

    array: xr.DataArray
    dim: Hashable
    series: Hashable
    grid: xr.Dataset | None = None
    """If several dimensions were stacked into `series`, their coordinates as they were given."""

    @property
    def labels(self) -> pd.Index:
        """The labels of the series. Those of a grid are a MultiIndex."""
        return self.array.get_index(self.series)

    @property
    def series_sizes(self) -> dict[Hashable, int]:
        """The dimensions of the series as they were given, in the order of their stacking."""
        if self.grid is None:
            return {self.series: self.array.sizes[self.series]}
        return {name: self.grid.sizes[name] for name in self.labels.names}

    @property
    def mapped(self) -> list[Hashable]:
        """The dimensions that are mapped over."""
        return [name for name in self.array.dims if name not in (self.dim, self.series)]


def as_table(data: Any, dim: Hashable | None = None, series: SeriesDims = None) -> SeriesTable:
    """Check one input and name its dimensions. Dates in any spelling become ``datetime64``."""
    return _with_plain_labels(_raw_table(data, dim, series))


def paired_tables(
    data: Any, other: Any, dim: Hashable | None, series: SeriesDims, sides: Sequence[str] = ()
) -> tuple[SeriesTable, SeriesTable]:
    """Give the inputs for x and for y, on the same observations and mapped dimensions.

    `sides` are the tails that will be taken of x and of y, for the advice on their values.
    """
    if other is None:
        x = _with_plain_labels(_with_checked_values(_raw_table(data, dim, series), sides))
        return x, x
    dims = set(other.dims) if isinstance(other, xr.DataArray | xr.Dataset) else set()
    # One series, such as a climate index, may be set against a grid.
    named = set(_series_dims(series))
    only_of_other = len(named) > 1 and named <= dims - set(getattr(data, "dims", ()))
    x = _with_checked_values(_raw_table(data, dim, None if only_of_other else series), sides[:1])
    of_other = _series_dims(series) if only_of_other else tuple(x.series_sizes)
    y = _raw_table(
        other, x.dim if x.dim in dims else None, of_other if dims >= {*of_other} else None
    )
    y = _with_checked_values(y, sides[1:])
    x, y = _lined_up(x, y)
    return _with_plain_labels(x), _with_plain_labels(y)


def _lined_up(x: SeriesTable, y: SeriesTable) -> tuple[SeriesTable, SeriesTable]:
    """Keep the rows that both tables have, and give each the other's mapped dimensions."""
    first = x.array
    second = y.array if y.dim == x.dim else y.array.rename({y.dim: x.dim})
    if x.dim in first.indexes and x.dim in second.indexes:
        ours, theirs = comparable_labels(first.get_index(x.dim), second.get_index(x.dim))
        if not isinstance(ours, pd.MultiIndex):
            first = first.assign_coords({x.dim: ours})
            second = second.assign_coords({x.dim: theirs})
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
    return replace(x, array=first), replace(y, array=second, dim=x.dim)


def pair_values(x: Any, y: Any, sides: Sequence[str] = ()) -> tuple[NDArray[np.float64], RowKind]:
    """Give two series as one array (series, row), and what its rows are.

    Values that are unfit for the tails in `sides` get a warning.
    """
    frame, rows = pair_frame(x, y)
    values = np.ascontiguousarray(frame.to_numpy().T)
    is_lower = set(sides) == {"lower"}
    advise(values, ["x", "y"], of_nodes=rows == "node", lower=is_lower)
    return values, rows


def pair_frame(x: Any, y: Any) -> tuple[pd.DataFrame, RowKind]:
    """Give two series as the columns of a frame, and what its rows are, if either series shows it.

    They are lined up by their labels if both have some.
    """
    (x, x_labels, x_kind), (y, y_labels, y_kind) = _one_series(x), _one_series(y)
    if x_labels is not None and y_labels is not None and not x_labels.equals(y_labels):
        if x_labels.has_duplicates or y_labels.has_duplicates:
            raise TailgridError(
                "x and y have different labels, with duplicates; line them up first"
            )
        x_labels, y_labels = comparable_labels(x_labels, y_labels)
        x, y = pd.Series(x, x_labels).align(pd.Series(y, y_labels), join="inner")
        if x.empty:
            raise TailgridError("x and y have no labels in common; give both the same kind")
        x_labels = x.index
    if x.ndim != 1 or x.shape != y.shape or not x.size:
        raise TailgridError(
            "x and y must be one-dimensional, of one length and not empty; their shapes are "
            f"{x.shape} and {y.shape}"
        )
    frame = pd.DataFrame(np.column_stack([x, y]), y_labels if x_labels is None else x_labels)
    kinds = x_kind, y_kind
    return frame, "node" if "node" in kinds else "time" if "time" in kinds else "observation"


def _one_series(data: Any) -> tuple[Any, pd.Index | None, RowKind | None]:
    """Give the values of a series, or of a frame of one, and any labels and kind of its rows."""
    if isinstance(data, xr.DataArray | pd.Series) or is_frame(data):
        array = as_array(data)
        array = array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array
        if array.ndim != 1:
            return array, None, None
        labels = data.index if isinstance(data, pd.Series) else array.get_index(array.dims[0])
        return array.to_numpy().astype(float), labels, kind_of_rows(array, array.dims[0])
    try:
        return np.ma.filled(np.ma.asarray(data).astype(float), np.nan), None, None
    except (TypeError, ValueError) as error:
        raise TailgridError(f"x and y must hold real numbers ({error})") from error


def comparable_labels(x: pd.Index, y: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Respell the labels of two inputs, so that rows which belong together have equal ones."""
    first, second = _times(x), _times(y)
    if x.equals(y) or first is None or second is None:
        return x, y
    days = [times.tz_localize(None).normalize() for times in (first, second)]
    is_daily = days[0].is_unique and days[1].is_unique
    if (first.tz is None) != (second.tz is None):
        if not is_daily:
            raise TailgridError(
                f"one series has the time zone {first.tz or second.tz} and the other has none, so "
                "their times of day cannot be paired; give that one its zone with tz_localize"
            )
        return days[0], days[1]
    second = second if first.tz is None else second.tz_convert(first.tz)
    # Midnight in Tokyo belongs with midnight in New York, but also with itself written in UTC.
    if is_daily and days[0].isin(days[1]).sum() > first.isin(second).sum():
        return days[0], days[1]
    return first, second


def _times(labels: pd.Index) -> pd.DatetimeIndex | None:
    """Give labels as times, or None if they are not clearly dates."""
    try:
        times = label_times(labels)
    except CellError:
        # Which rows are extreme together does not hang on the order of day and month.
        return None
    return None if times is None else times.rename(labels.name)


def _raw_table(data: Any, dim: Hashable | None, series: SeriesDims) -> SeriesTable:
    """Check an input and find the roles of its dimensions. Its labels stay as they are spelled."""
    if isinstance(data, xr.Dataset):
        data, series = _as_one_array(data, series)
    names, grid = _series_dims(series), None
    series = names[0] if names else None
    if len(names) > 1:
        data, series, grid = _stacked(data, dim, names)
    if isinstance(data, xr.DataArray) and data.ndim == 1:
        dim = dim or data.dims[0]
        # A series picked with .sel keeps its label as a scalar coordinate.
        scalars = {name: coord for name, coord in data.coords.items() if not coord.ndim}
        if label := [name for name in scalars if str(name).lower() in SERIES_NAMES]:
            series = label[0]
            data = data.expand_dims(series, axis=1).assign_coords(
                {name: (series, [coord.to_numpy()]) for name, coord in scalars.items()}
            )
        elif (series := series or "series") not in data.dims:
            data = data.expand_dims({series: [str(data.name or "value")]}, axis=1)
    array, dim, series = array_and_dims(data, dim, series)
    if dim is None or series is None:
        rest = tuple(name for name in array.dims if name != dim)
        raise TailgridError(
            f"cannot tell which of the dimensions {array.dims} holds the observations and which "
            "the series; pass dim= and series="
            + (f", such as series={rest} for every point of a grid" if dim else "")
        )
    for name, size in array.sizes.items():
        if size == 0:
            raise TailgridError(f"dimension {name!r} is empty, so there is nothing to classify")
    if series not in array.coords:
        array = array.assign_coords({series: np.arange(array.sizes[series])})
    labels = array[series].to_index()
    if labels.has_duplicates:
        repeated = labels[labels.duplicated()].tolist()[0]
        raise TailgridError(f"the series label {repeated!r} is duplicated; rename or drop one")
    return SeriesTable(array, dim, series, grid)


def _series_dims(series: SeriesDims) -> tuple[Hashable, ...]:
    """Give the argument ``series=`` as a tuple of names."""
    if isinstance(series, tuple | list):
        return tuple(series)
    return () if series is None else (series,)


def _as_one_array(data: xr.Dataset, series: SeriesDims) -> tuple[xr.DataArray, SeriesDims]:
    """Give a Dataset's variables along a new dimension. They are the series, unless others are.

    A single variable that has several dimensions is taken as it is.
    """
    if not data.data_vars:
        raise TailgridError("the Dataset has no variables, so there is nothing to classify")
    largest = max(data.data_vars.values(), key=lambda variable: variable.ndim)
    if len(data) == 1 and largest.ndim > 1 and _VARIABLE not in _series_dims(series):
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


def _stacked(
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
    """Spread the dimension `series` over the grid that it was stacked from, if there was one."""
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


def _with_plain_labels(table: SeriesTable) -> SeriesTable:
    """Read the rows' dates, and make plain the other labels, since those go into the result."""
    array, plain = table.array, {}
    for name, coord in array.coords.items():
        if coord.ndim != 1 or isinstance(array.indexes.get(name), pd.MultiIndex):
            continue
        if table.dim in coord.dims:
            if name == table.dim and (times := _times(coord.to_index())) is not None:
                plain[name] = xr.Variable(coord.dims, times, coord.attrs)
        elif not isinstance(coord.dtype, np.dtype) or coord.dtype == object:
            values, attrs = _storable_labels(coord.to_index())
            plain[name] = xr.Variable(coord.dims, values, coord.attrs | attrs)
    return replace(table, array=array.assign_coords(plain))


def _storable_labels(labels: pd.Index) -> tuple[Any, dict[str, str]]:
    """Give labels in a type that netCDF can hold, with any attribute that they then need."""
    # Built anew, an index finds the type that categories and objects hide.
    labels = pd.Index(labels.tolist(), tupleize_cols=False)
    kind = infer_dtype(labels)
    if kind in ("string", "interval"):
        return np.where(labels.isna(), "", labels.astype(str).to_numpy(object)), {}
    times = label_times(labels) if kind in ("date", "datetime", "datetime64", "period") else None
    if times is None or times.tz is None:
        return (labels if times is None else times).to_numpy(), {}
    # As in read_table, daily data keep their date as written, and other times are in UTC.
    if times.tz_localize(None).normalize().nunique() < times.nunique():
        times = times.tz_convert("UTC")
    return times.tz_localize(None).to_numpy(), {"timezone": str(times.tz)}


def _with_checked_values(table: SeriesTable, sides: Sequence[str]) -> SeriesTable:
    """Warn of values that will give no answer, or a wrong one, in the tails `sides`."""
    dims = [table.series, *table.mapped, table.dim]
    return replace(table, array=with_advice(table.array, dims, lower="lower" in sides))
