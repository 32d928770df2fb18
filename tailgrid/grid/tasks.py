"""The named tasks of one run, and the variables that are copied out of its tiles."""

from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray

from tailgrid.grid.allocator import reusing_memory
from tailgrid.grid.tiles import Cells
from tailgrid.grid.variables import Variable

Place = tuple[int, ...]


class Tasks:
    """The tasks of one run. A step's name is what the dashboard shows."""

    def __init__(self, token: str) -> None:
        self.token = token
        self.by_key: dict[Any, Any] = {}

    def add(
        self, step: str, place: Place, job: Callable[..., Any], *args: Any, **kw: Any
    ) -> TaskRef:
        """Add the task `job(*args, **kw)`."""
        key: Any = (f"{step}-{self.token}", *place)
        self.by_key[key] = Task(key, reusing_memory, job, *args, **kw)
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


def split_variables(
    cells: da.Array, variables: Sequence[Variable], token: str
) -> dict[str, da.Array]:
    """Give each field of an array of records as an array of its own."""
    axes = tuple(range(cells.ndim))
    return {
        variable.name: da.blockwise(
            take_variable,
            axes,
            cells,
            axes,
            variable=variable.name,
            name=f"take-{variable.name.replace('_', '-')}-{token}",
            meta=np.empty((0,) * cells.ndim, variable.dtype),
        )
        for variable in variables
    }


def take_variable(cells: Cells, variable: str) -> NDArray[Any]:
    """Copy one variable out of a tile, so that the rest can be freed."""
    return np.array(cells[variable])
