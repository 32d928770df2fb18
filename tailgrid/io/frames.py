"""Convert a frame of pandas or another library to a DataArray, and a DataArray back."""

from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from tailgrid._dask import require_task_graphs
from tailgrid._errors import TailgridError
from tailgrid._messages import warn
from tailgrid.io.lazy_inputs import checked_when_read
from tailgrid.io.provenance import recorded_in
from tailgrid.io.text import column_names
from tailgrid.io.text.cells import CellError
from tailgrid.io.text.dates import number_form
from tailgrid.io.text.numbers import decimal_mark, to_floats
from tailgrid.io.timeline import is_dated

Labelled = TypeVar("Labelled")
"""A DataArray, or a frame or a series of pandas, polars, pyarrow or dask."""


def as_array(
    data: object, dim: Hashable | None = None, series: Hashable | None = None
) -> xr.DataArray:
    """Give any frame or series as a DataArray. ``dim`` and ``series`` name a frame's dimensions."""
    if isinstance(data, xr.DataArray):
        if data.dtype == object and data.chunks is None:
            numbers = _as_floats(pd.DataFrame({data.name or "values": data.values.ravel()}))
            data = data.copy(data=numbers.reshape(data.shape))
        if data.dtype.kind not in "fiub" or not data.ndim:
            raise TailgridError(f"expected series of real numbers, not {data.ndim}-D {data.dtype}")
        if data.chunks is not None:
            require_task_graphs()
            data = data.copy(deep=False, data=checked_when_read(data.data))
        return data
    given = as_pandas(data)
    frame = _dates_as_index(given)
    _warn_of_labels(frame)
    series = series or str(frame.columns.name or "asset")
    # Ids may look like the numbers of dates, so only real dates outweigh the names.
    is_of_times = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    may_be_nodes = dim is None and not is_of_times
    if may_be_nodes and column_names.are_of_nodes(frame.index.name, frame.columns):
        dim = "node"
    if dim is None and frame.index.name and frame.index.name != series:
        dim = str(frame.index.name)
    dim = dim or ("time" if is_dated(frame.index) else "observation")
    coords = {dim: frame.index.to_flat_index().rename(dim), series: frame.columns.to_numpy()}
    return xr.DataArray(_as_floats(frame), coords, (dim, series), attrs=recorded_in(given.attrs))


def is_frame(data: object) -> bool:
    """Whether this is a frame of any library, or a dask series."""
    return hasattr(type(data), "columns") or _is_dask(data)


def as_pandas(data: Any) -> pd.DataFrame:
    """Give a frame or a series of any library as a pandas frame. A lazy one is computed."""
    if _is_dask(data):
        data = data.compute()
    elif not isinstance(data, pd.DataFrame | pd.Series):
        data = _narwhals_to_pandas(_as_narwhals(data))
    if isinstance(data, pd.Series):
        return data.to_frame("value" if data.name is None else data.name)
    if data.columns.nlevels > 1:
        raise TailgridError("the columns have several levels; select one field, as in x['Close']")
    return data


def _narwhals_to_pandas(wrapped: Any) -> pd.DataFrame:
    """Convert a narwhals frame or series to a pandas frame, by way of Arrow."""
    frame = wrapped if hasattr(wrapped, "lazy") else wrapped.to_frame()
    table = frame.lazy().collect().to_arrow()
    for position, field in enumerate(table.schema):
        # Older versions of Arrow cannot hand the categories of polars to pandas.
        if pa.types.is_dictionary(field.type) and field.type.index_type != pa.int32():
            signed = pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered)
            table = table.set_column(position, field.name, table[position].cast(signed))
    # As floats, which is what a missing value would make of them, large ids would be rounded.
    nullable = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    with_gaps = {column.type: nullable.get(column.type) for column in table if column.null_count}
    return table.to_pandas(types_mapper=with_gaps.get, date_as_object=False)


def _is_dask(data: object) -> bool:
    return hasattr(type(data), "divisions")


def _as_narwhals(data: Any) -> Any:
    """Wrap a frame or a series in narwhals, which gives all libraries one interface."""
    import narwhals.stable.v2 as nw

    data = pa.table(data) if isinstance(data, pa.RecordBatch) else data
    try:
        return nw.from_native(data, allow_series=True)
    except TypeError:
        raise TailgridError(
            f"the data must be a DataArray or a DataFrame, not a {type(data).__name__}; wrap an "
            "array as xarray.DataArray(values, dims=('time', 'asset'))"
        ) from None


def _dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Make the first column of dates the index, unless the index has dates already."""
    if frame.shape[1] < 2 or is_dated(frame.index):
        return frame
    for position, (name, dtype) in enumerate(frame.dtypes.items()):
        # Prices may look like the numbers of dates, so numbers need a date's name or place.
        may_be_dates = dtype.kind not in "fiub" or column_names.is_date_name(str(name))
        may_be_dates = may_be_dates or (position == 0 and _are_steps(frame.iloc[:, 0]))
        if may_be_dates and is_dated(labels := pd.Index(frame.iloc[:, position], name=name)):
            return frame.drop(columns=[name]).set_axis(labels)
    return frame


def _are_steps(column: pd.Series) -> bool:
    """Whether a column holds whole numbers that only rise or only fall."""
    if column.dtype.kind not in "fiu" or len(column) < 3:
        return False
    is_ordered = column.is_monotonic_increasing or column.is_monotonic_decreasing
    return bool(is_ordered and column.is_unique and (column % 1 == 0).all())


def _warn_of_labels(frame: pd.DataFrame) -> None:
    """Warn of a first column that may number or date the rows, since it becomes a series."""
    if frame.shape[1] < 2 or not _are_steps(first := frame.iloc[:, 0]):
        return
    name = str(first.name)
    if column_names.is_date_name(name) or column_names.is_row_label(name) or number_form(first):
        warn(
            f"took the column {name!r} for a series, though it looks like labels of the rows; if "
            "it holds their dates, name it 'date', and if it only numbers them, drop it"
        )


def _as_floats(frame: pd.DataFrame) -> Any:
    """Read columns of any type. Text is read as in a file, and numbers are left as they are."""
    if all(dtype.kind in "fiub" for dtype in frame.dtypes):
        return frame.to_numpy(dtype=np.float64, na_value=np.nan)
    cells = np.where(frame.isna(), np.nan, frame.astype(object)).T
    is_text = np.vectorize(lambda cell: not isinstance(cell, Real | Decimal), [bool])(cells)
    texts = [
        pa.array(map(str, c[rows]), pa.string()) for c, rows in zip(cells, is_text, strict=True)
    ]
    try:
        decimal = decimal_mark(texts)
    except CellError as error:
        raise TailgridError(f"{error}; convert the columns of text to numbers") from None
    for name, column, rows, text in zip(frame.columns, cells, is_text, texts, strict=True):
        try:
            column[rows] = to_floats(text, decimal)
        except CellError as error:
            raise TailgridError(
                f"the column {name!r} is not numeric, as {error}; convert it to numbers or dates, "
                "drop it, or, if it names the series of a long table, pivot the table"
            ) from None
    return cells.T.astype(np.float64)


def in_type_of(result: xr.DataArray, original: Labelled) -> Labelled:
    """Give a result the type of the data from which it was made, with the dates where they were."""
    if isinstance(original, xr.DataArray):
        return cast("Labelled", result)
    frame = pd.DataFrame(result.values, *map(result.get_index, result.dims))
    frame.attrs = recorded_in(result.attrs)
    if isinstance(original, pd.DataFrame | pd.Series) or _is_dask(original):
        return cast("Labelled", _as_pandas_or_dask(frame, original))
    return cast("Labelled", _as_other_library(frame, original))


def _as_pandas_or_dask(frame: pd.DataFrame, original: Any) -> Any:
    """Give `frame` the type and the layout of `original`, which is of pandas or dask."""
    if original.ndim == 1:
        frame = frame.iloc[:, 0].rename(original.name).rename_axis(original.index.name)
    elif frame.index.name in original.columns and frame.index.name not in frame.columns:
        frame = frame.reset_index()[original.columns].set_axis(original.columns, axis=1)
    else:
        columns = original.columns if frame.columns.equals(original.columns) else frame.columns
        frame = frame.set_axis(columns, axis=1).rename_axis(original.index.name)
    if _is_dask(original):
        import dask.dataframe as dd

        return dd.from_pandas(frame, npartitions=original.npartitions, sort=False)
    return frame


def _as_other_library(frame: pd.DataFrame, original: Any) -> Any:
    """Give `frame` the type and the layout of `original`, which is of a library such as polars."""
    import narwhals.stable.v2 as nw

    original = _as_narwhals(original)
    has_labels = not isinstance(frame.index, pd.RangeIndex) or is_dated(frame.index)
    table = pa.Table.from_pandas(frame.reset_index(drop=not has_labels), preserve_index=False)
    result = nw.from_arrow(table, backend=original.implementation)
    if isinstance(original, nw.Series):
        return result[:, -1].alias(original.name).to_native()
    schema = original.collect_schema()
    if (dates := frame.index.name) in schema:
        result = result.select(schema.names())
        if schema[dates] == nw.Date:  # pandas has no type for it
            result = result.with_columns(nw.col(dates).cast(nw.Date))
    return (result.lazy() if isinstance(original, nw.LazyFrame) else result).to_native()
