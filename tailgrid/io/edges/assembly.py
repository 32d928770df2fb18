"""From a sparse table of counts to the labelled, chunked array of degrees.

The table has the columns node, layer, in and out, and is in order of node.
"""

from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

from tailgrid._dask import require_task_graphs

CHUNK_ROWS = 1_000_000
CHUNK_BYTES = 64_000_000
# More labels than this stay on the workers, and the client holds no index of them.
INDEXED_NODES = 2_000_000

_DIRECTIONS = ("in", "out")


def to_array(
    parts: list[Any],
    dtypes: pd.Series,
    sizes: list[tuple[int, Any]],
    layers: list[str] | None,
    nodes: pd.Index | None,
) -> xr.DataArray:
    """Spread the parts of the table over one column for each layer and direction.

    ``sizes`` gives each part's number of nodes, and its number of rows in each layer. ``nodes``
    replaces the labels in the table.
    """
    require_task_graphs()
    width = 2 * (len(layers) if layers else 1)
    chunk_rows = max(1, min(CHUNK_ROWS, CHUNK_BYTES // (width * dtypes["in"].itemsize)))
    chunks = [
        (TaskRef(part.key), start, min(chunk_rows, size - start))
        for part, (size, _) in zip(parts, sizes, strict=True)
        for start in range(0, size, chunk_rows)
    ]
    rows, token = tuple(size for *_, size in chunks), tokenize(parts, width, chunk_rows)

    def lazy(name: str, tasks: list[Any], shape: Any, dtype: Any) -> da.Array:
        graph = HighLevelGraph.from_collections(name, {task.key: task for task in tasks}, parts)
        return da.Array(graph, name, shape, dtype=dtype)

    name = f"degrees-{token}"
    blocks = [Task((name, i, 0), _degree_block, *chunk, width) for i, chunk in enumerate(chunks)]
    # No task depends on this entry. Through it `classify_layers` finds the sparse table. It lies in
    # the graph and under the array's name because an attribute would outlive a change of values.
    table = DataNode((name, "table"), ([part.key for part in parts], [n for _, n in sizes]))
    values = lazy(name, [*blocks, table], (rows, (width,)), dtypes["in"])

    name = f"nodes-{token}"
    labels = [Task((name, i), _node_labels, *chunk) for i, chunk in enumerate(chunks)]
    id_type = dtypes["node"] if isinstance(dtypes["node"], np.dtype) else object
    node: Any = lazy(name, labels, (rows,), id_type) if nodes is None else nodes
    if nodes is None and sum(rows) > INDEXED_NODES:
        node_coordinate = xr.Coordinates({"node": ("node", node)}, indexes={})
    else:
        node_coordinate = xr.Coordinates({"node": ("node", np.asarray(node))})
    array = xr.DataArray(values, node_coordinate, ("node", "degree"), "degrees")
    return array.assign_coords(_degree_coordinates(layers))


def _degree_coordinates(layers: list[str] | None) -> dict[str, Any]:
    if layers is None:
        return {"degree": list(_DIRECTIONS), "direction": ("degree", list(_DIRECTIONS))}
    return {
        "degree": [f"{direction}:{layer}" for layer in layers for direction in _DIRECTIONS],
        "direction": ("degree", np.tile(_DIRECTIONS, len(layers))),
        "layer": ("degree", np.repeat(layers, 2)),
    }


def is_first_of_run(values: Any) -> Any:
    """Mark each value that differs from the one before it, and the very first."""
    first = np.ones(len(values), bool)
    first[1:] = values[1:] != values[:-1]
    return first


def _node_labels(totals: pd.DataFrame, start: int, rows: int) -> Any:
    """Give the labels of `rows` nodes of a part of the table, from its node number `start`."""
    nodes = totals["node"]
    return nodes[is_first_of_run(nodes.array)].iloc[start : start + rows].to_numpy()


def _degree_block(totals: pd.DataFrame, start: int, rows: int, width: int) -> Any:
    """Give the degrees (node, width) of `rows` nodes of a part, from its node number `start`."""
    row = np.cumsum(is_first_of_run(totals["node"].array)) - 1 - start
    inside = slice(*np.searchsorted(row, [0, rows]))
    column = 2 * totals["layer"].to_numpy()[inside].astype(np.intp)
    block = np.zeros((rows, width), totals["in"].dtype)
    for offset, direction in enumerate(_DIRECTIONS):
        block[row[inside], column + offset] = totals[direction].to_numpy()[inside]
    return block
