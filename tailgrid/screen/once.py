"""Run the bootstrap behind a lazy result once, however many questions are asked of it."""

import weakref
from typing import Any

import xarray as xr
from dask.core import flatten

from tailgrid.data.messages import counted, warn
from tailgrid.grid.graph import CLASSIFY, COUNT, GATHER
from tailgrid.grid.memory import require_room

_STEPS = tuple(f"{step}-" for step in (CLASSIFY, COUNT, GATHER))

# Slices of a result share its graph layer but not its variables. Layers are not hashable.
_TILES_RUN: dict[int, set[Any]] = {}


def compute_in_place(result: xr.Dataset) -> None:
    """Compute a result in place, all variables together, if it still has a bootstrap to run.

    One that was opened from a store or persisted stays lazy: reading it again is cheap, and it
    may be larger than memory.
    """
    pending = _pending_tiles(result)
    if not pending:
        return
    # The tiles and the assembled arrays are in memory at the same time.
    require_room(result.nbytes, 2, "save it as .zarr, and ask the result of load(path, lazy=True)")
    again = sum(len(tiles & _TILES_RUN.get(id(layer), set())) for layer, tiles in pending)
    if again:
        warn(
            f"the bootstrap runs again on {counted(again, 'tile')} already computed for another "
            "slice or copy of this result; call result = result.compute() before slicing it"
        )
    result.load()
    for layer, tiles in pending:
        if id(layer) not in _TILES_RUN:
            weakref.finalize(layer, _TILES_RUN.pop, id(layer), None)
        _TILES_RUN.setdefault(id(layer), set()).update(tiles)


def _pending_tiles(result: xr.Dataset) -> list[tuple[Any, set[Any]]]:
    """Give each bootstrap layer of the graph, with the keys of the tiles that are needed."""
    variable: Any
    for variable in result.data_vars.values():
        graph = variable.__dask_graph__()
        names = [name for name in getattr(graph, "layers", ()) if name.startswith(_STEPS)]
        if names:
            needed = graph.cull(set(flatten(variable.__dask_keys__()))).get_all_external_keys()
            return [(graph.layers[n], {key for key in needed if key[0] == n}) for n in names]
    return []
