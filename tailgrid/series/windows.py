"""Rolling windows over the data."""

from collections.abc import Hashable

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._arguments import MIN_OBSERVATIONS, whole_number
from tailgrid._dask import require_task_graphs
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, warn
from tailgrid.io.timeline import in_zone
from tailgrid.series.table import SeriesDims, as_table, unstacked


def rolling_windows(
    data: xr.DataArray | xr.Dataset | pd.DataFrame,
    size: int,
    *,
    step: int | None = None,
    dim: Hashable | None = None,
    series: SeriesDims = None,
) -> xr.DataArray:
    """Cut the data into windows, lazily, so that `classify` gives a matrix for each.

    The last window ends on the last row. Rows before the first whole window are left out, with
    a warning.

    Parameters
    ----------
    data : xarray.DataArray, xarray.Dataset or pandas.DataFrame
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
        labelled by its last row, and the coordinate ``window_start`` gives its first. Times with
        a zone are given as its clock shows them, and the coordinates' attribute ``timezone`` names
        it, so that a result can be saved; it is UTC if that clock would be ambiguous.
        Tables of the result have the zone back.

    See Also
    --------
    changes : The pairs whose class or χ differs between windows.

    Examples
    --------
    >>> import tailgrid as tg
    >>> tg.rolling_windows(tg.simulate.market(8, 2000), 1000, step=500).shape
    (3, 1000, 8)
    """
    table = as_table(data, dim, series)
    inner = (*table.mapped, table.dim, *table.series_sizes)
    array = unstacked(table.array, table.series, table.grid).transpose(*inner)
    n_rows, rows = array.sizes[table.dim], array[table.dim].to_index()
    size = whole_number("size", size, least=MIN_OBSERVATIONS)
    step = size if step is None else whole_number("step", step, least=1)
    if size > n_rows:
        raise TailgridError(f"size={size} must be at most the {n_rows:,} observations")
    is_dated = rows.dtype.kind == "M" or isinstance(rows, xr.CFTimeIndex)
    if is_dated and not rows.is_monotonic_increasing:
        raise TailgridError(f"the dates along {table.dim!r} are out of order; sort them first")
    coords = array.coords.to_dataset().drop_dims([table.dim], errors="ignore").coords
    taken = {*coords, *table.mapped, *table.series_sizes}
    for name in ("window", "window_start", "observation"):
        if name in taken:
            raise TailgridError(f"the windows need the name {name!r}; rename it in the data")

    starts = np.arange((n_rows - size) % step, n_rows - size + 1, step)
    if starts[0]:
        warn(f"left out the first {counted(int(starts[0]), 'row')}, before the first whole window")
    labels = _window_labels(rows[np.concatenate([starts, starts + size - 1])])
    require_task_graphs()
    values = da.asarray(array.data)
    all_mapped = (slice(None),) * len(table.mapped)
    return xr.DataArray(
        da.stack([values[*all_mapped, start : start + size] for start in starts]),
        dims=("window", *table.mapped, "observation", *table.series_sizes),
        coords={"window": labels[len(starts) :], "window_start": labels[: len(starts)]},
        name=array.name,
        attrs=array.attrs,
    ).assign_coords(coords)


def _window_labels(rows: pd.Index) -> xr.Variable:
    """Give labels of windows. No store holds a time with a zone, so that becomes an attribute."""
    if getattr(rows, "tz", None) is None:
        return xr.Variable("window", rows.to_numpy())
    zone, clock = str(rows.tz), rows.tz_localize(None)
    if in_zone(clock, zone).tz is None:
        zone, clock = "UTC", rows.tz_convert(None)
    return xr.Variable("window", clock.to_numpy(), {"timezone": zone})
