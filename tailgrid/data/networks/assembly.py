"""From a sparse table of counts to the labelled, chunked array of degrees."""

from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import xarray as xr

CHUNK_ROWS = 1_000_000
CHUNK_BYTES = 64_000_000
# More labels than this stay on the workers, and the client holds no index of them.
INDEXED_NODES = 2_000_000

_DIRECTIONS = ("in", "out")


def to_array(
    totals: dd.DataFrame, layers: list[str] | None, nodes: pd.Index | None
) -> xr.DataArray:
    """Spread rows of (node, layer, in, out), in order of node, over one column a series.

    ``nodes`` replaces the labels in the table.
    """
    # The shape is only known once the table is, and persisting it saves a second shuffle. The
    # scheduler still has the recipe, so the part that a lost worker held is computed again.
    parts = totals.persist().to_delayed()
    sizes = dask.compute(*(dask.delayed(_count_nodes, pure=True)(part) for part in parts))

    width = 2 * (len(layers) if layers else 1)
    dtype = totals.dtypes["in"]
    id_type = totals.dtypes["node"]
    id_type = id_type if isinstance(id_type, np.dtype) else np.dtype(object)
    most = max(1, min(CHUNK_ROWS, CHUNK_BYTES // (width * dtype.itemsize)))
    blocks, labels = [], []
    for part, size in zip(parts, sizes, strict=True):
        for start in range(0, size, most):
            rows = min(most, size - start)
            block = dask.delayed(_degree_block, pure=True)(part, start, rows, width)
            blocks.append(da.from_delayed(block, (rows, width), dtype))
            ids = dask.delayed(_node_labels, pure=True)(part, start, rows)
            labels.append(da.from_delayed(ids, (rows,), id_type))

    node: Any = da.concatenate(labels) if nodes is None else nodes
    if nodes is None and sum(sizes) > INDEXED_NODES:
        node_coordinate = xr.Coordinates({"node": ("node", node)}, indexes={})
    else:
        node_coordinate = xr.Coordinates({"node": ("node", np.asarray(node))})
    array = xr.DataArray(da.concatenate(blocks), node_coordinate, ("node", "degree"), "degrees")
    return array.assign_coords(_degree_coordinates(layers))


def _degree_coordinates(layers: list[str] | None) -> dict[str, Any]:
    if layers is None:
        return {"degree": list(_DIRECTIONS), "direction": ("degree", list(_DIRECTIONS))}
    return {
        "degree": [f"{direction}:{layer}" for layer in layers for direction in _DIRECTIONS],
        "direction": ("degree", np.tile(_DIRECTIONS, len(layers))),
        "layer": ("degree", np.repeat(layers, 2)),
    }


def _first_rows(totals: pd.DataFrame) -> Any:
    """Whether each row is the first of its node."""
    nodes = totals["node"].array
    first = np.ones(len(nodes), bool)
    first[1:] = nodes[1:] != nodes[:-1]
    return first


def _count_nodes(totals: pd.DataFrame) -> int:
    return int(_first_rows(totals).sum())


def _node_labels(totals: pd.DataFrame, start: int, rows: int) -> Any:
    return totals["node"][_first_rows(totals)].iloc[start : start + rows].to_numpy()


def _degree_block(totals: pd.DataFrame, start: int, rows: int, width: int) -> Any:
    row = np.cumsum(_first_rows(totals)) - 1 - start
    inside = slice(*np.searchsorted(row, [0, rows]))
    column = 2 * totals["layer"].to_numpy()[inside].astype(np.intp)
    block = np.zeros((rows, width), totals["in"].dtype)
    for offset, direction in enumerate(_DIRECTIONS):
        block[row[inside], column + offset] = totals[direction].to_numpy()[inside]
    return block
