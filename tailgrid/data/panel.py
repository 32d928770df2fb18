"""Series in pandas or xarray form, as one DataArray in time order, and back."""

from collections.abc import Hashable
from typing import TypeVar, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data.messages import listed
from tailgrid.data.tables import names
from tailgrid.data.tables.cells import Kind, kinds
from tailgrid.data.tables.dates import numeric_form, read_times
from tailgrid.data.tables.options import ReadOptions

Labelled = TypeVar("Labelled", xr.DataArray, pd.DataFrame, pd.Series)


def as_array(data: object) -> xr.DataArray:
    """Give a DataFrame or a Series the dimensions that ``read_table`` would give it."""
    if isinstance(data, xr.DataArray):
        if data.dtype.kind not in "fiu" or not data.ndim:
            raise TailgridError(f"expected series of numbers, not {data.ndim}-D {data.dtype} data")
        return data
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise TailgridError(
            f"expected a DataArray, a DataFrame or a Series, not a {type(data).__name__}"
        )
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        raise TailgridError(
            "expected one level of rows and one of columns; select one field, as in "
            "prices['Close'], or unstack a long table"
        )
    if other := [name for name, dtype in frame.dtypes.items() if dtype.kind not in "fiu"]:
        raise TailgridError(
            f"the columns {listed(other)} do not hold numbers; drop them, or make the dates the "
            "index with set_index"
        )
    dim = "observation" if _times(frame.index) is None else "time"
    values = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    coords = {dim: frame.index.rename(dim), "asset": frame.columns.rename("asset")}
    return xr.DataArray(values, coords, (dim, "asset"))


def like(result: xr.DataArray, original: Labelled) -> Labelled:
    """Give a result the type of the data from which it was made."""
    if isinstance(original, xr.DataArray):
        return result
    index = result.get_index(result.dims[0]).rename(original.index.name)
    if isinstance(original, pd.Series):
        return cast("Labelled", pd.Series(result.values[:, 0], index, name=original.name))
    return cast("Labelled", pd.DataFrame(result.values, index, original.columns))


def time_dim(data: xr.DataArray, dim: Hashable | None = None) -> Hashable:
    """Find the dimension of observations: the one with dates, else by name, else the first."""
    if dim is not None:
        if dim not in data.dims:
            raise TailgridError(f"dim={dim!r} is not among the dimensions {listed(data.dims)}")
        return dim
    dated = [d for d in data.dims if isinstance(data.indexes.get(d), pd.DatetimeIndex)]
    named = [d for d in data.dims if names.key(str(d)) in (*names.DATES, "observation")]
    return (*dated, *named, *data.dims)[0]


def in_time_order(data: xr.DataArray, dim: Hashable) -> tuple[xr.DataArray, pd.Index | None]:
    """Sort by time, and give the times too, or None if the rows have no dates."""
    times = _times(data.get_index(dim))
    if times is None:
        return data, None
    if times.hasnans:
        raise TailgridError(f"{times.isna().sum():,} of the dates are missing; drop those rows")
    if times.has_duplicates:
        twice = str(times[times.duplicated()][0]).removesuffix(" 00:00:00")
        raise TailgridError(f"the date {twice} is a duplicate; keep one row for each date")
    if times.is_monotonic_increasing:
        return data, times
    order = times.argsort()
    return data.isel({dim: order}), times[order]


def _times(index: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in "iu" and len(index) and numeric_form(index.to_numpy()) == "day":
        # Numbers such as 20240131 are dates only if all of them are.
        days = pd.to_datetime(index.astype(str), format="%Y%m%d", errors="coerce")
        return None if days.hasnans else days
    if index.inferred_type not in ("string", "date", "datetime"):
        return None
    # pandas.read_csv leaves dates as text, which may well run newest first.
    cells = pa.array(list(map(str, index)), pa.string())
    if not len(cells) or (kinds(cells) != Kind.DATE).any():
        return None
    try:
        return pd.DatetimeIndex(read_times(cells, str, ReadOptions()))
    except TailgridError:
        raise TailgridError(
            f"the dates are text, such as {index[0]!r}, that cannot be read with certainty; "
            "convert them with pandas.to_datetime"
        ) from None
