"""The data that were classified, laid out to match the series of their result."""

from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from tailgrid._array_types import Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.findings.wording import step_label
from tailgrid.result.tables import label_columns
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


def series_labels(view: ResultView, where: tuple[Ints, ...]) -> dict[str, Any]:
    """Give the series "x" and "y" of some cells, labelled as in the data.

    A series of a grid has a label for each axis, and these are joined as text.
    """
    attrs, size = view.result.attrs, where[0].size
    if view.layout == "matrix":
        return {"x": view.x[where[-2]], "y": view.y[where[-1]]}
    if view.layout == "layers":
        return {"x": ["in-degree"] * size, "y": ["out-degree"] * size}
    columns = label_columns(view, where)

    def labels_in(names: list[str]) -> Any:
        if len(names) == 1:
            return columns[names[0]]
        labels = zip(*(columns[name] for name in names), strict=True)
        return [", ".join(map(step_label, label)) for label in labels] if names else ["?"] * size

    if view.layout == "pairs":
        return {s: labels_in([name for name in attrs["labels"] if name[-1] == s]) for s in "xy"}
    return {"x": labels_in(attrs.get("grid_x", [view.x_dim])), "y": labels_in(attrs["labels"])}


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
