"""Read the formats that know the types of their columns: Parquet, netCDF and Zarr."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import listed, warn
from tailgrid.io.dimensions import find_dims
from tailgrid.io.files import Location
from tailgrid.io.limits import check_shape, check_size
from tailgrid.io.tables.libraries import caught_warnings, failing_as, has_endless_heap
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import ParsedTable
from tailgrid.io.tables.value_columns import (
    no_such_field_error,
    warn_of_better_fields,
    which_field_error,
)
from tailgrid.io.tables.wide_frames import SourceFrame, wide_frames
from tailgrid.io.text import column_names
from tailgrid.io.text.cells import clean_label

_DAMAGED = "truncated or damaged; download or copy it again"


def read_parquet(data: bytes, source: str, name: str) -> ParsedTable:
    """Read the bytes of a Parquet file."""
    import pyarrow.parquet

    with failing_as(f"{source}: the Parquet file is {_DAMAGED}"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        check_shape(file.metadata.num_rows, file.metadata.num_columns, source)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), len(data), source)
        stored = file.read()
        stored.validate(full=True)  # Reading does not check that text is UTF-8.
        # pandas stores its index last, where a text file has it first.
        index = list((stored.schema.pandas_metadata or {}).get("index_columns", []))
    titles = stored.column_names
    order = sorted(range(len(titles)), key=lambda position: titles[position] not in index)
    columns = [stored.column(position).combine_chunks() for position in order]
    return _as_table(source, name, [titles[position] for position in order], columns)


def _as_table(source: str, name: str, titles: list[str], columns: list[pa.Array]) -> ParsedTable:
    if not columns or not len(columns[0]):
        raise TailgridError(f"{source}: the table is empty")
    header = [[clean_label(title) for title in titles]]
    cells = []
    for title, column in zip(titles, columns, strict=True):
        with failing_as(
            f"{source}: the column {title!r} of type {column.type} has an unknown time zone or a "
            "value out of range; correct it, or store it as text"
        ):
            cells.append(_numbers_or_text(column))
    return ParsedTable(source, name, header, cells, np.arange(len(columns[0])) + 1)


def _numbers_or_text(column: pa.Array) -> pa.Array:
    """Keep numbers as they are and turn all else into text, which the one date parser reads."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_integer(column.type):
        return column
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        return column.cast(pa.float64())
    if isinstance(column.type, pa.BaseExtensionType) or getattr(column.type, "tz", None):
        return pa.array(column.to_pandas().astype(str), pa.string(), from_pandas=True)
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array([str(cell) for cell in column.to_pylist()])


def read_xarray(
    stored: bytes | Location, source: str, name: str, options: ReadOptions
) -> list[SourceFrame]:
    """Read the bytes of a netCDF file, or the folder of a Zarr store."""
    dataset = _load_dataset(stored, source)
    numeric = {str(n): v for n, v in dataset.data_vars.items() if v.ndim and v.dtype.kind in "fiu"}
    if not numeric:
        raise TailgridError(f"{source}: the dataset has no variable of numbers")
    dims = {variable.dims for variable in numeric.values()}
    if len(dims) == 1 and len(only := dims.pop()) == 1:
        # One variable a series or a field: an ordinary table.
        columns = {str(n): v for n, v in dataset.variables.items() if v.dims == only}
        titles = sorted(columns, key=lambda title: title != only[0])
        cells = [_as_column(columns[title].values) for title in titles]
        return wide_frames(_as_table(source, name, titles, cells), options)

    if astray := [dim for dim in dataset.dims if dataset[dim].dims != (dim,)]:
        raise TailgridError(
            f"{source}: {astray[0]!r} names both a dimension and a variable that does not label "
            "it; rename one"
        )
    matrices = {title: variable for title, variable in numeric.items() if variable.ndim > 1}
    variable, field = _choose_variable(matrices or numeric, source, options.field)
    return [_read_variable(variable, field, source, options)]


def _load_dataset(stored: bytes | Location, source: str) -> xr.Dataset:
    """Load a whole dataset, and pass on what xarray says of its values."""
    problem = f"{source}: cannot be opened as an xarray dataset; it may be {_DAMAGED}"
    with failing_as(problem), caught_warnings() as caught:
        if isinstance(stored, Location):
            store = stored.fs.get_mapper(stored.path) if stored.is_url else stored.path
            opened = xr.open_dataset(store, engine="zarr", consolidated=False)
        elif stored.startswith(b"CDF"):
            opened = xr.open_dataset(io.BytesIO(stored), engine="scipy")
        elif has_endless_heap(stored):
            raise TailgridError(problem)
        else:
            opened = xr.open_dataset(io.BytesIO(stored), engine="h5netcdf")
        with opened:
            check_size(opened.nbytes, opened.nbytes, source)
            # Zarr lists its variables in no fixed order.
            order = sorted(opened, key=str) if isinstance(stored, Location) else list(opened)
            dataset = opened[order].load()
    for remark in dict.fromkeys(" ".join(str(each.message).split()) for each in caught):
        warn(f"{source}: xarray warns: {remark}")
    return dataset


def _as_column(values: NDArray[np.generic]) -> pa.Array:
    return pa.array(values if values.dtype.kind in "fiuM" else _as_text(values))


def _as_text(values: NDArray[np.generic]) -> list[str]:
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.tolist()]


def _choose_variable(
    variables: dict[str, xr.DataArray], source: str, wanted: str | None
) -> tuple[xr.DataArray, str | None]:
    """Pick the field among the variables, or along a third dimension of the only one.

    Give its values, which have two dimensions, and its name if it has one.
    """
    if len(variables) == 1 and (cube := next(iter(variables.values()))).ndim == 3:
        for dim in cube.dims:
            titles = _as_text(cube[dim].values)
            if column_names.find(titles, wanted or "close") is not None:
                variables = {t: cube.isel({dim: i}, drop=True) for i, t in enumerate(titles)}
    titles = list(variables)
    prices = [title for title in titles if column_names.key(title) in column_names.PRICES]
    if wanted is not None:
        if (position := column_names.find(titles, wanted)) is None:
            raise no_such_field_error(source, wanted, titles)
        title = titles[position]
    elif prices:
        title = min(prices, key=column_names.price_rank)
        warn_of_better_fields(source, title, titles)
    elif len(titles) == 1 and column_names.key(titles[0]) not in column_names.BAR:
        title = titles[0]
    else:
        raise which_field_error(source, titles, may_be_wide=False)
    variable = variables[title]
    if variable.ndim != 2:
        raise TailgridError(
            f"{source}: {title!r} has the dimensions {listed(variable.dims)}, but two are needed; "
            "open it with xarray and select from it"
        )
    if isinstance(recorded := variable.attrs.get("field"), str):
        return variable, recorded
    return variable, None if title.startswith("__xarray") else title


def _read_variable(
    variable: xr.DataArray, field: str | None, source: str, options: ReadOptions
) -> SourceFrame:
    """Read a variable of two dimensions as a wide table, and keep the coordinates of its series."""
    named = options.date_column if options.date_column in variable.dims else None
    along = find_dims(variable, named)[0] or variable.dims[0]
    variable = variable.transpose(along, ...)
    across = variable.dims[1]
    assets = _as_text(variable[across].values)
    titles, columns = assets, [pa.array(column) for column in variable.values.T]
    is_dated = variable[along].dtype.kind == "M"
    if along in variable.coords:
        is_known = column_names.key(str(along)) in (*column_names.DATES, *column_names.ROW_LABELS)
        corner = str(along) if is_known else ""
        titles = ["date" if is_dated else corner, *assets]
        columns = [_as_column(variable[along].values), *columns]
    options = replace(
        options,
        field=None,
        asset_column=None,
        date_column="date" if is_dated else None,
        columns=options.columns or tuple(map(clean_label, assets)),
    )
    (read,) = wide_frames(_as_table(source, "", titles, columns), options)
    coords = {
        str(name): pd.Series(coord.values, list(map(clean_label, assets)))
        for name, coord in variable.coords.items()
        if coord.dims == (across,) and name != across
    }
    return replace(read, field=field, coords=coords)
