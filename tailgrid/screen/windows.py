"""Rolling windows over the data, and the pairs whose class changes from one to the next."""

from collections.abc import Hashable

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data.messages import counted, listed, warn
from tailgrid.grid.inputs import as_table
from tailgrid.grid.settings import whole_number
from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import share
from tailgrid.screen.pairs import label_columns, named
from tailgrid.stats.thresholds import MIN_OBSERVATIONS


def rolling_windows(
    data: xr.DataArray | pd.DataFrame,
    size: int,
    *,
    step: int | None = None,
    dim: Hashable | None = None,
    series: Hashable | None = None,
) -> xr.DataArray:
    """Cut the data into windows, lazily, so that `classify` gives a matrix for each.

    The last window ends on the last row. Rows before the first whole window are left out, with
    a warning.

    Parameters
    ----------
    data : xarray.DataArray or pandas.DataFrame
        As for `classify`, oldest row first.
    size : int
        Rows in a window.
    step : int, optional
        Rows from one window to the next. By default `size`, so that they do not overlap.
    dim, series : str, optional
        The observation and the series dimension, as in `classify`.

    Returns
    -------
    xarray.DataArray
        Dask-backed, with dimensions ``window``, ``observation`` and the series. A window is
        labelled by its last row, and the coordinate ``window_start`` gives its first.

    See Also
    --------
    changes : The pairs whose class differs between windows.
    """
    table = as_table(data, dim, series)
    array = table.array.transpose(*table.mapped, table.dim, table.series)
    n_rows, rows = array.sizes[table.dim], array[table.dim].to_index()
    size = whole_number("size", size, least=MIN_OBSERVATIONS)
    step = size if step is None else whole_number("step", step, least=1)
    if size > n_rows:
        raise TailgridError(f"size={size} must be at most the {n_rows:,} observations")
    if rows.dtype.kind == "M" and not rows.is_monotonic_increasing:
        raise TailgridError(f"the dates along {table.dim!r} are out of order; sort them first")
    coords = {name: c.variable for name, c in array.coords.items() if table.dim not in c.dims}
    for name in {"window", "window_start", "observation"} & {*coords, *table.mapped, table.series}:
        raise TailgridError(f"the windows need the name {name!r}; rename it in the data")

    starts = np.arange((n_rows - size) % step, n_rows - size + 1, step)
    if starts[0]:
        warn(f"left out the first {counted(int(starts[0]), 'row')}, before the first whole window")
    values = da.asarray(array.data)
    return xr.DataArray(
        da.stack([values[..., start : start + size, :] for start in starts]),
        dims=("window", *table.mapped, "observation", table.series),
        coords={
            "window": ("window", rows[starts + size - 1].to_numpy()),
            "window_start": ("window", rows[starts].to_numpy()),
            **coords,
        },
        name=array.name,
        attrs=array.attrs,
    )


def changes(
    result: xr.Dataset, *, dim: Hashable = "window", min_confidence: float | None = None
) -> pd.DataFrame:
    """List the pairs whose class differs from one window to the next.

    A pair near the border of two classes changes by chance; `min_confidence` leaves most such
    changes out.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`. A lazy one is computed in place.
    dim : str
        The dimension to step along, such as "window" or "k".
    min_confidence : float, optional
        Keep only changes with at least this ``confidence`` both before and after.

    Returns
    -------
    pandas.DataFrame
        One row a change: the pair, the step under `dim`, the one before under ``<dim>_before``,
        and ``dependence`` and ``confidence`` with their ``_before``. A move to or from
        undetermined is a change.
    """
    cells = Cells(result)
    if dim not in cells.extra:
        remedy = f"choose dim= from {listed(cells.extra)}, or " if cells.extra else ""
        raise TailgridError(
            f"the result has no dimension {dim!r} to step along; {remedy}classify the output of "
            "tailgrid.rolling_windows"
        )
    if min_confidence is not None:
        share("min_confidence", min_confidence)
        cells.need_variable("confidence", "min_confidence=")
    axis = cells.extra.index(dim)
    before = np.nonzero((np.diff(cells.classes, axis=axis) != 0) & cells.distinct)
    after = tuple(at + (number == axis) for number, at in enumerate(before))
    columns = label_columns(cells, after)
    columns[f"{dim}_before"] = result[dim].to_index().take(before[axis])
    for name in ("dependence", "confidence"):
        if name in result:
            columns[f"{name}_before"] = named(name, cells.pick(name, before))
            columns[name] = named(name, cells.pick(name, after))
    table = pd.DataFrame(columns)
    if min_confidence is not None:
        table = table[(table[["confidence_before", "confidence"]] >= min_confidence).all(axis=1)]
    return table.reset_index(drop=True)
