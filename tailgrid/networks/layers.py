"""`classify_layers`: in-degree against out-degree, once for each layer of a network.

The layers are classified as a list of pairs, several to a task. If each of L layers has n nodes
of its own, the array of degrees has L·n rows and 2L columns, nearly all zero. Each layer's own
nodes are then taken from the sparse table that the array was made from, which has only L·n rows.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray

from tailgrid._arguments import MIN_OBSERVATIONS, whole_number
from tailgrid._dask import require_task_graphs
from tailgrid._errors import TailgridError
from tailgrid.grid import labelling
from tailgrid.grid.classify import request_for
from tailgrid.grid.graph import listed_records
from tailgrid.grid.origin import DegreeTable, Origin, degree_table, record_origin
from tailgrid.grid.request import Request
from tailgrid.grid.settings import Settings
from tailgrid.grid.tasks import split_variables
from tailgrid.io.frames import as_array
from tailgrid.io.lazy_inputs import find_sources
from tailgrid.series.table import SeriesTable
from tailgrid.stats.arrays import Records

WHOLE_NETWORK = "all"
"""The label of the one layer of a network that was not divided."""

_BATCH_LAYERS = 32
_BATCH_ROWS = 1_000_000
"""Nodes in one task, summed over its layers. A longer layer is reduced chunk by chunk."""


def classify_layers(degrees: xr.DataArray, **options: Any) -> xr.Dataset:
    """Classify in-degree against out-degree within each layer, window or file, lazily.

    Each layer gets the values that `classify` gives to its pair ``("in:LAYER", "out:LAYER")``.
    The pairs across layers are left out, so the cost grows only as the number of layers.

    Parameters
    ----------
    degrees : xarray.DataArray
        From `degrees`, with the dimensions ``node`` and ``degree``.
    **options
        The options of `classify`, such as `method` and `k`.

    Returns
    -------
    xarray.Dataset
        Dask-backed, with the variables of `classify` along ``layer``. The in-degree is x and the
        out-degree is y. A network that was not divided has one layer, ``"all"``.

    Examples
    --------
    >>> import tailgrid as tg
    >>> edges = tg.simulate.preferential_attachment(2000, reciprocity=0.5)
    >>> edges["layer"] = ["early" if i < 5000 else "late" for i in edges.index]
    >>> result = tg.classify_layers(tg.degrees(edges, by="layer"))
    >>> result.chi.to_series().index.tolist()
    ['early', 'late']
    """
    if not isinstance(degrees, xr.DataArray) or set(degrees.dims) != {"node", "degree"}:
        raise TailgridError(
            "classify_layers takes the array from degrees, with the dimensions node and degree"
        )
    columns = layer_columns(degrees["degree"].to_numpy())
    if refused := options.keys() & {"other", "dim", "series", "pairs"}:
        raise TailgridError(f"classify_layers pairs the series itself, and takes no {min(refused)}")
    require_task_graphs()
    degrees = as_array(degrees).transpose("node", "degree")
    request, pairs = _request(degrees, options), list(columns.values())
    n_nodes = degrees.sizes["node"]
    # A store's fingerprint is made from the `source`, and how the layers were `taken` from it.
    taken: Any
    if (batches := _in_batches(degrees, pairs, request.settings)) is not None:
        source, taken = batches, n_nodes
        records = _records(request, batches, n_nodes)
    else:
        source, taken = da.asarray(degrees.data).T, pairs
        records = _records(request, source[np.ravel(pairs)], n_nodes)
    tail = request.settings.options.tail
    arrays = split_variables(records, request.variables, tokenize(records.name), tail)
    result = labelling.as_layers(request, arrays, list(columns))
    attrs = {name: value for name, value in result.attrs.items() if name != "layout"}
    listed = [list(values) for values in request.settings.listed.values()]
    origin = Origin([source], (taken, (attrs, listed)), find_sources([source]), records)
    record_origin(arrays, origin)
    return result


def split_layers(
    degrees: xr.DataArray, options: Mapping[str, Any]
) -> Callable[[str], xr.DataArray]:
    """Give a function from a layer to its two degrees, perhaps without the nodes that it lacks."""
    columns = layer_columns(degrees["degree"].to_numpy())
    series = _in_batches(degrees, list(columns.values()), _request(degrees, options).settings)
    if series is None:
        return lambda layer: degrees.isel(degree=list(columns[layer]))
    labels = [f"{direction}:{layer}" for layer in columns for direction in ("in", "out")]
    batched = xr.DataArray(series.T, {"degree": labels}, ("node", "degree"))
    return lambda layer: batched.sel(degree=[f"in:{layer}", f"out:{layer}"])


def layer_columns(labels: Iterable[object]) -> dict[str, tuple[int, int]]:
    """Give the positions of each layer's in-degree and out-degree among the labels of series."""
    found: dict[str, list[tuple[str, int]]] = {}
    for position, label in enumerate(labels):
        direction, colon, layer = str(label).partition(":")
        found.setdefault(layer if colon else WHOLE_NETWORK, []).append((direction, position))
    if not found:
        raise TailgridError("dimension 'degree' is empty, so there is nothing to classify")
    for layer, series in found.items():
        if sorted(direction for direction, _ in series) != ["in", "out"]:
            raise TailgridError(
                f"the layer {layer!r} needs one in-degree and one out-degree, labelled in:LAYER "
                "and out:LAYER; use classify for other pairs"
            )
    return {layer: (dict(series)["in"], dict(series)["out"]) for layer, series in found.items()}


def _request(degrees: xr.DataArray, options: Mapping[str, Any]) -> Request:
    """Check the options against the degrees. The nodes' labels, which may be lazy, are not read."""
    bare = xr.DataArray(degrees.variable, {"degree": degrees["degree"].to_numpy()})
    request = request_for(bare, dim="node", series="degree", **options)
    if request.tile is not None:
        whole_number("tile", request.tile, least=1)
    return request


def _records(request: Request, series: da.Array, n_nodes: int) -> da.Array:
    """Give the records (layer, listed...), with a batch of layers to a chunk.

    `series` is (series, row), with each layer's two degrees in turn. It may lack rows of zeros.
    """
    x, y = (
        SeriesTable(xr.DataArray(series[side::2], dims=("degree", "node")), "node", "degree")
        for side in (0, 1)
    )
    layers, batch = np.arange(len(series) // 2), _batch_size(int(series.shape[1]))
    in_against_out = replace(request, x=x, y=y, tile=batch)
    _, listed = listed_records(in_against_out, np.stack([layers, layers]), batch)
    records: da.Array = da.moveaxis(listed, -1, 0)
    records = records.rechunk((batch, *request.settings.shape), method="tasks")
    n_absent = n_nodes - series.shape[1]
    if n_absent and "n_obs" in (records.dtype.names or ()):
        records = records.map_blocks(_with_absent_nodes, n_absent, meta=records)
    return records


def _with_absent_nodes(records: Records, n_absent: int) -> Records:
    """Count the rows of zeros that were left out among the observations."""
    records = records.copy()
    records["n_obs"] += n_absent
    return records


def _in_batches(
    degrees: xr.DataArray, pairs: list[tuple[int, int]], settings: Settings
) -> da.Array | None:
    """Give (series, row), with each layer's two degrees in turn and whole layers in a chunk.

    A small layer takes less time than its tasks would. Give None if layers are too long for this.
    """
    length, columns = degrees.sizes["node"], np.ravel(pairs)
    table = degree_table(degrees.data)
    ignores_zeros = settings.options.method.suits_counts
    if table is not None and ignores_zeros and (columns == np.arange(columns.size)).all():
        # Some zeros stay, so that the checks of a series' length come out the same.
        ks = settings.listed.get("k", [settings.options.k])
        zeros = 1 + max([MIN_OBSERVATIONS, *(k for k in ks if isinstance(k, int))])
        needed = int(table.rows.sum(axis=0).max()) + zeros
        if needed <= min(length // 2, _BATCH_ROWS):
            return _without_absent_nodes(degrees.data, table, needed)
    if length > _BATCH_ROWS:
        return None
    series = da.asarray(degrees.data).T[columns]
    batched: da.Array = series.rechunk((2 * _batch_size(length), -1), method="tasks")
    return batched


def _batch_size(length: int) -> int:
    """Give how many layers of `length` rows share a task."""
    return max(min(_BATCH_ROWS // length, _BATCH_LAYERS), 1)


def _without_absent_nodes(values: da.Array, table: DegreeTable, length: int) -> da.Array:
    """Give (series, row) from the `table` of `values`: each layer's own nodes, and then zeros."""
    batch, n_layers = _batch_size(length), table.rows.shape[1]
    token = tokenize(values.name, length, batch)
    name, tasks, sizes = f"pack-layers-{token}", [], []
    for i, start in enumerate(range(0, n_layers, batch)):
        layers = range(start, min(start + batch, n_layers))
        # Rows are picked where their part lies, so that no worker gathers the whole table.
        picks = [
            Task((f"pick-layers-{token}", i, part), _pick, TaskRef(table.keys[part]), layers)
            for part in np.flatnonzero(table.rows[:, layers].any(axis=1)).tolist()
        ]
        picked = List(*(pick.ref() for pick in picks))
        tasks += [*picks, Task((name, i, 0), _pack, picked, layers, length)]
        sizes.append(2 * len(layers))
    graph = HighLevelGraph(
        {**table.graph.layers, name: {task.key: task for task in tasks}},
        {**table.graph.dependencies, name: table.names},
    )
    return da.Array(graph, name, (tuple(sizes), (length,)), dtype=values.dtype)


def _pick(part: pd.DataFrame, layers: range) -> pd.DataFrame:
    """Keep the rows of some layers, from one part of the table."""
    return part.loc[part["layer"].between(layers[0], layers[-1]), ["layer", "in", "out"]]


def _pack(picks: list[pd.DataFrame], layers: range, length: int) -> NDArray[Any]:
    """Lay the rows of some layers out as (series, row), and fill each series up with zeros."""
    table = pd.concat(picks)
    series = 2 * (table["layer"].to_numpy(np.intp) - layers.start)
    row = table.groupby("layer").cumcount().to_numpy()
    packed = np.zeros((2 * len(layers), length), table["in"].dtype)
    packed[series, row], packed[series + 1, row] = table["in"], table["out"]
    return packed
