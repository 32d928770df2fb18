"""The named tasks of one run, and the variables that are copied out of its tiles."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray

from tailgrid.grid.allocator import reusing_memory
from tailgrid.grid.tiles import Cells
from tailgrid.grid.variables import Variable
from tailgrid.grid.versions import installed_version, require_version
from tailgrid.grid.zarr_sources import with_checked_sources

Place = tuple[int, ...]

# The dashboard cuts a name at its token, so all the variables share one bar.
_TAKE = "take-variables"


class Tasks:
    """The tasks of one run. A step's name is what the dashboard shows."""

    def __init__(self, token: str) -> None:
        self.token = token
        self.by_key: dict[Any, Any] = {}
        self._version = installed_version()

    def add(
        self, step: str, place: Place, job: Callable[..., Any], *args: Any, **kw: Any
    ) -> TaskRef:
        """Add the task `job(*args, **kw)`."""
        key: Any = (f"{step}-{self.token}", *place)
        self.by_key[key] = Task(key, run_task, self._version, job, *args, **kw)
        return TaskRef(key)

    def merge(
        self, step: str, place: Place, job: Callable[..., Any], parts: Sequence[TaskRef], extra: Any
    ) -> TaskRef:
        """Merge neighbours two at a time, which keeps their order and holds little in memory."""
        level = 0
        while len(parts) > 1:
            parts = [
                self.add(step, (*place, level, i), job, List(*parts[i : i + 2]), extra)
                if i + 1 < len(parts)
                else parts[i]
                for i in range(0, len(parts), 2)
            ]
            level += 1
        return parts[0]


def run_task(version: str, job: Callable[..., Any], /, *args: Any, **kw: Any) -> Any:
    """Call `job` on a worker, if that has the client's `version` of tailgrid."""
    require_version(version)
    return reusing_memory(job, *args, **kw)


def split_variables(
    cells: da.Array, variables: Sequence[Variable], token: str
) -> dict[str, da.Array]:
    """Give each field of an array of records as an array of its own."""
    cells, axes = with_checked_sources(cells), tuple(range(cells.ndim))
    return {
        variable.name: da.blockwise(
            take_variable,
            axes,
            cells,
            axes,
            variable=variable.name,
            name=f"{_TAKE}-{token}-{variable.name}",
            meta=np.empty((0,) * cells.ndim, variable.dtype),
        )
        for variable in variables
    }


def take_variable(cells: Cells, variable: str) -> NDArray[Any]:
    """Copy one variable out of a tile, so that the rest can be freed."""
    return np.array(cells[variable])


def token_of(name: str, array: Any) -> str | None:
    """Give the token of the run, if `array` is just the variable `name` from `split_variables`."""
    prefix, suffix = f"{_TAKE}-", f"-{name}"
    layer = str(array.name) if isinstance(array, da.Array) else ""
    # A persisted array keeps its name, but no longer depends on the tiles.
    if layer.startswith(prefix) and layer.endswith(suffix) and array.dask.dependencies.get(layer):
        return layer.removeprefix(prefix).removesuffix(suffix)
    return None


def records_behind(arrays: Mapping[str, Any]) -> da.Array | None:
    """Undo `split_variables`, which spares a task for each variable of each tile.

    Give None unless all the arrays are unchanged variables of one run. The records may have more
    fields than their declared type, which lists just these variables.
    """
    tokens = {token_of(name, array) for name, array in arrays.items()}
    if len(tokens) != 1 or None in tokens:
        return None
    first = next(iter(arrays.values()))
    (tiles,) = first.dask.dependencies[first.name]
    record = np.dtype([(name, array.dtype) for name, array in arrays.items()])
    return da.Array(first.dask, tiles, first.chunks, meta=np.empty((0,) * first.ndim, record))
