"""What a lazy result is computed from. Only this and `io/lazy_inputs.py` look into dask graphs.

Three facts are kept on dask's own objects, or read from them. An argument cannot carry these, since
the array passes through the user's hands. Nor can an attribute of the xarray object, which
outlives operations that change the values, and is written to the user's files.

1. `origin_of`: the data and settings of a result's variable. With them `save` can tell whether a
   stopped run was the same, and a question can compute a few pairs alone. They are an attribute of
   the very dask array that `classify` made, so any array that is derived from it has none.
2. `pending_tiles`: the tiles that a result has yet to classify. A slice or a copy is a new array,
   and shares nothing with the result but the layers of its graph. So those layers have a type,
   `TileLayer`, and remember which of their tiles have been computed.
3. `degree_table`: the sparse table behind an array from `degrees`, without which many layers take
   quadratic time. It must be found from a copy of the array, and not from changed values. Of all
   that an array holds, that is true only of its name and its graph.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

from tailgrid._array_types import Ints
from tailgrid.grid.request import Request
from tailgrid.io.lazy_inputs import Sources

_ATTRIBUTE = "_tailgrid_origin"


@dataclass(frozen=True, eq=False)
class Origin:
    """All that decides the values of some lazy variables, apart from tailgrid's version."""

    inputs: Sequence[da.Array]
    settings: Any
    """Everything else that the values depend on. Its repr goes into a store's fingerprint, so it
    must be the same in every process, and in every release whose stopped runs are to resume."""
    sources: Sources
    records: da.Array | None = None
    """The array of records whose fields the variables are, if there is one. To compute that
    spares a task for each variable of each tile."""
    warned_of_missing: bool = False
    """Whether the input was in memory, so that series without values have been named already."""
    request: Request | None = None
    """What made a whole matrix, so that a part of it can be computed without the rest."""


def record_origin(variables: Mapping[str, da.Array], origin: Origin) -> None:
    """Attach `origin` to each array, which is given under the name of its variable."""
    for name, array in variables.items():
        # dask renames an array that is changed in place, so its name is kept too.
        setattr(array, _ATTRIBUTE, (array.name, name, origin))


def origin_of(name: str, array: Any) -> Origin | None:
    """Give the origin of `array`, if it is the variable `name` just as it was made."""
    record = getattr(array, _ATTRIBUTE, None)
    return record[2] if record and record[:2] == (array.name, name) else None


def shared_origin(variables: Mapping[Any, Any]) -> Origin | None:
    """Give the origin that all these arrays have, if they have one."""
    origins = {origin_of(name, array) for name, array in variables.items()}
    return origins.pop() if len(origins) == 1 else None


class TileLayer(MaterializedLayer):
    """The layer of a dask graph that holds the tasks of one result."""

    def __init__(self, tasks: Mapping[Any, Any]) -> None:
        super().__init__(tasks)
        self.computed: set[Any] = set()
        """The keys of the tiles that a question has computed, for any slice or copy."""


def is_pending(result: xr.Dataset) -> bool:
    """Whether a result still has pairs to classify, unlike one that is stored or persisted."""
    return any(_tile_layers(variable) for variable in result.data_vars.values())


def pending_tiles(result: xr.Dataset) -> list[tuple[TileLayer, set[Any]]]:
    """Give each `TileLayer` of a pending result, with the keys of the tiles that are needed."""
    variable: Any = next(filter(_tile_layers, result.data_vars.values()))
    graph = variable.__dask_graph__()
    needed = graph.cull(set(flatten(variable.__dask_keys__()))).get_all_external_keys()
    return [
        (layer, {key for key in needed if key[0] == name})
        for name, layer in _tile_layers(variable).items()
    ]


def _tile_layers(variable: xr.DataArray) -> dict[str, TileLayer]:
    layers = getattr(variable.variable.__dask_graph__(), "layers", {})
    return {name: layer for name, layer in layers.items() if isinstance(layer, TileLayer)}


class DegreeTable(NamedTuple):
    """A lazy table with a row for each node in each of its layers: ``layer``, ``in``, ``out``."""

    keys: list[Any]
    """The dask key of each part of the table."""
    rows: Ints
    """(part, layer): the number of rows."""
    names: set[str]
    """The layers of `graph` that hold the `keys`."""
    graph: HighLevelGraph
    """The tasks of the table, without the far more numerous ones of the dense array."""


def degree_table(values: Any) -> DegreeTable | None:
    """Give the table behind an array's values, or None unless they are as `degrees` made them."""
    # `degrees` leaves this entry in the graph. No task depends on it.
    if not isinstance(values, da.Array) or (values.name, "table") not in values.dask:
        return None
    keys, rows = values.dask[values.name, "table"]()
    names = set(values.dask.dependencies[values.name])
    return DegreeTable(keys, np.array(rows, np.int64), names, values.dask.cull_layers(names))
