"""Layers that each hold few of the nodes, without the rows of zeros for all the other nodes.

If each of L networks has n nodes of its own, the array of degrees has L·n rows and 2L columns.
The sparse table that it was made from has only L·n rows.
"""

from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray


def nodes_in_layers(values: Any) -> NDArray[np.int64] | None:
    """Count each layer's nodes, or give None unless the values are just as `degrees` made them."""
    if not isinstance(values, da.Array) or (values.name, "table") not in values.dask:
        return None
    return np.asarray(_table(values)[1].sum(axis=0))


def _table(values: da.Array) -> tuple[list[Any], NDArray[np.int64]]:
    """Give the keys of the table's parts and their rows (part, layer), from `assembly.to_array`."""
    keys, rows = values.dask[values.name, "table"]()
    return keys, np.array(rows, dtype=np.int64)


def without_absent_nodes(values: da.Array, length: int, batch: int) -> da.Array:
    """Give (series, row): each layer's own nodes and then zeros, `batch` layers to a chunk."""
    keys, rows = _table(values)
    token, n_layers = tokenize(values.name, length, batch), rows.shape[1]
    name, tasks, sizes = f"pack-layers-{token}", [], []
    for i, start in enumerate(range(0, n_layers, batch)):
        layers = range(start, min(start + batch, n_layers))
        # Rows are picked where their part lies, so that no worker gathers the whole table.
        picks = [
            Task((f"pick-layers-{token}", i, int(part)), _pick, TaskRef(keys[part]), layers)
            for part in np.flatnonzero(rows[:, layers].any(axis=1))
        ]
        picked = List(*(pick.ref() for pick in picks))
        tasks += [*picks, Task((name, i, 0), _pack, picked, layers, length)]
        sizes.append(2 * len(layers))
    [table] = values.dask.dependencies[values.name]
    above = values.dask.cull_layers([table])
    graph = HighLevelGraph(
        {**above.layers, name: {task.key: task for task in tasks}},
        {**above.dependencies, name: {table}},
    )
    return da.Array(graph, name, (tuple(sizes), (length,)), dtype=values.dtype)


def _pick(part: pd.DataFrame, layers: range) -> pd.DataFrame:
    return part.loc[part["layer"].between(layers[0], layers[-1]), ["layer", "in", "out"]]


def _pack(picks: list[pd.DataFrame], layers: range, length: int) -> NDArray[Any]:
    table = pd.concat(picks)
    series = 2 * (table["layer"].to_numpy(np.intp) - layers.start)
    row = table.groupby("layer").cumcount().to_numpy()
    packed = np.zeros((2 * len(layers), length), table["in"].dtype)
    packed[series, row], packed[series + 1, row] = table["in"], table["out"]
    return packed
