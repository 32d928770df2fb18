"""The data that were classified, laid out to match the series of their result."""

from typing import TypeAlias

import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.result.view import ResultView
from tailgrid.series.table import SeriesTable, as_table

Data: TypeAlias = xr.DataArray | pd.DataFrame


def table_for(view: ResultView, data: Data) -> SeriesTable:
    """Find the rows and the series of the data along the dimensions that `classify` used."""
    dim = view.result.attrs.get("observation_dim")
    series = [name.removesuffix("_x") for name in view.result.attrs.get("grid_x", [view.x_dim])]
    if isinstance(data, xr.DataArray | xr.Dataset) and {dim, *series} <= set(data.dims):
        return as_table(data, dim, series)
    return as_table(data)


def labels_for(view: ResultView, table: SeriesTable) -> pd.Index:
    """Give the series on either side of a matrix. A list of pairs is taken to be of them all."""
    if view.layout == "matrix":
        return view.x.append(view.y).unique()
    return table.array.get_index(table.series)


def read_series(table: SeriesTable, labels: pd.Index, option: str) -> pd.DataFrame:
    """Read some series into memory, as (row, series). `option` names the argument in an error."""
    columns = table.array.get_index(table.series).get_indexer(labels)
    if (columns < 0).any():
        raise TailgridError(
            f"{option}= lacks the series {listed(labels[columns < 0])}; give every series of the "
            "result, from both of its sides"
        )
    array = table.array.isel({table.series: columns}).transpose(table.dim, table.series).compute()
    return pd.DataFrame(array.to_numpy(), array[table.dim].to_numpy(), labels, dtype=float)
