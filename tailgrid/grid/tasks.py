"""The named tasks of one run, and the variables that are copied out of its tiles."""

from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray

from tailgrid.grid.allocator import reusing_memory
from tailgrid.grid.variables import Variable
from tailgrid.grid.versions import installed_version, require_version
from tailgrid.stats.arrays import Records
from tailgrid.stats.codes import TailUsed

Place = tuple[int, ...]
"""A position among the chunks of an array, with an entry for each dimension."""

# The dashboard cuts a name at its token, so all the variables share one bar.
_TAKE = "take-variables"


class Tasks:
    """The tasks of one run. A step's name is what the dashboard shows.

    Each refuses to run on a worker that has another tailgrid.
    """

    def __init__(self, token: str) -> None:
        self.token = token
        self.by_key: dict[Any, Any] = {}
        self._version = installed_version()

    def add(
        self, step: str, place: Place, job: Callable[..., Any], *args: Any, **kw: Any
    ) -> TaskRef:
        """Add a task that computes `job(*args, **kw)`, and give a reference to its result."""
        key: Any = (f"{step}-{self.token}", *place)
        self.by_key[key] = Task(key, _run_task, self._version, job, *args, **kw)
        return TaskRef(key)

    def find(self, step: str, place: Place) -> TaskRef | None:
        """Give a reference to a task, if it has been added."""
        key: Any = (f"{step}-{self.token}", *place)
        return TaskRef(key) if key in self.by_key else None

    def add_once(self, step: str, place: Place, job: Callable[..., Any], *args: Any) -> TaskRef:
        """Give a reference to a task that several others use, adding it if it is new."""
        return self.find(step, place) or self.add(step, place, job, *args)

    def merge(
        self, step: str, place: Place, job: Callable[..., Any], parts: Sequence[TaskRef], *more: Any
    ) -> TaskRef:
        """Reduce `parts` to one, by tasks that each compute `job([left, right], *more)`.

        Merging neighbours two at a time keeps their order, and holds little in memory.
        """
        level = 0
        while len(parts) > 1:
            parts = [
                self.add(step, (*place, level, i), job, List(*parts[i : i + 2]), *more)
                if i + 1 < len(parts)
                else parts[i]
                for i in range(0, len(parts), 2)
            ]
            level += 1
        return parts[0]


def _run_task(version: str, job: Callable[..., Any], /, *args: Any, **kw: Any) -> Any:
    """Check that this worker can give the right answer, then return `job(*args, **kw)`."""
    require_version(version)
    return reusing_memory(job, *args, **kw)


def split_variables(
    records: da.Array, variables: Sequence[Variable], token: str, tail: str
) -> dict[str, da.Array]:
    """Give each field of an array of records as an array of its own."""
    axes = tuple(range(records.ndim))
    arrays = {
        variable.name: da.blockwise(
            _take_variable,
            axes,
            records,
            axes,
            variable=variable.name,
            name=f"{_TAKE}-{token}-{variable.name}",
            meta=np.empty((0,) * records.ndim, variable.dtype),
        )
        for variable in variables
    }
    if "tail_used" in arrays:
        # It is known beforehand, so that a title can read it without classifying a pair.
        code = np.int8(TailUsed.of(tail))
        arrays["tail_used"] = da.full(
            records.shape, code, chunks=records.chunks, name=f"{_TAKE}-{token}-tail"
        )
    return arrays


def _take_variable(records: Records, variable: str) -> NDArray[Any]:
    """Copy one variable out of a tile, so that the rest can be freed."""
    return np.array(records[variable])
