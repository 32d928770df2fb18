"""Cut a result into tiles, and run a job on each.

A tile is one chunk of each of the large variables, so no two tasks write to one file.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, Task, TaskRef
from numpy.typing import NDArray

from tailgrid.grid.origin import shared_tiles
from tailgrid.grid.tasks import Place
from tailgrid.grid.versions import installed_version, require_version

_CHUNK_BYTES = 2**21


@dataclass(frozen=True)
class Tiling:
    """How the variables that share one shape are cut into chunks."""

    dtypes: Mapping[str, np.dtype[Any]]
    shape: Place
    chunks: Place

    def places(self) -> list[Place]:
        """List the tiles, in C order."""
        counts = [-(-size // side) for size, side in zip(self.shape, self.chunks, strict=True)]
        return list(np.ndindex(*counts)) if self.dtypes else []

    def extent(self, place: Place) -> tuple[slice, ...]:
        """Give the part of a chunk that holds values. One at the edge is stored at full size."""
        return tuple(map(slice, np.subtract(self.shape, np.multiply(place, self.chunks))))


def choose_tiling(result: xr.Dataset) -> Tiling:
    """Tile the variables, and lazy coordinates, that have the dimensions of the largest."""
    candidates = {
        str(name): variable
        for name, variable in result.variables.items()
        if variable.ndim and variable.size and isinstance(variable.dtype, np.dtype)
        # Objects that are in memory are stored whole, as labels of whatever kind they are.
        if variable.dtype.kind in ("fiubUO" if variable.chunks else "fiubU")
        if variable.chunks or name in result.data_vars
    }
    if not candidates:
        return Tiling({}, (), ())
    largest = max(candidates.values(), key=lambda v: (v.size, v.chunks is not None))
    sizes = largest.chunks or da.core.normalize_chunks(
        "auto", largest.shape, limit=_CHUNK_BYTES, dtype=float
    )
    dtypes = {name: v.dtype for name, v in sorted(candidates.items()) if v.dims == largest.dims}
    return Tiling(dtypes, largest.shape, tuple(int(max(along)) for along in sizes))


def for_each_tile(
    step: str,
    job: Callable[..., Any],
    places: Sequence[Place],
    scheduler: str | None,
    variables: Mapping[str, Any] | None = None,
    chunks: Place = (),
) -> dict[Place, Any]:
    """Run ``job(place)`` for each place, or ``job(place, tile)`` if `variables` are given.

    ``tile[name]`` is that variable's chunk, when it is cut into `chunks`.
    """
    if not places:
        return {}
    arrays, tile_at = _as_tiles(variables, chunks) if variables else ([], None)
    # A new name each time keeps a scheduler from recalling an earlier save as done.
    layer = f"{step}-{uuid4().hex}"
    # As a second input, the job also keeps dask from fusing a tile's bootstrap into this step.
    shared = DataNode(f"store-{uuid4().hex}", (installed_version(), job))
    tasks: dict[Any, Any] = {shared.key: shared}
    for i, place in enumerate(places):
        tile = [] if tile_at is None else [tile_at(place)]
        tasks[layer, i] = Task((layer, i), _run_job, TaskRef(shared.key), place, *tile)
    graph = HighLevelGraph.from_collections(layer, tasks, arrays)
    answers = da.Array(graph, layer, ((1,) * len(places),), dtype=object)
    return dict(zip(places, answers.compute(scheduler=scheduler), strict=True))


def _as_tiles(variables: Mapping[str, Any], chunks: Place) -> tuple[list[Any], Callable[..., Any]]:
    """Give the dask arrays that are needed, and a function from a place to its tile's task."""
    records = shared_tiles(variables)
    if records is not None and records.chunks == da.core.normalize_chunks(chunks, records.shape):
        return [records], lambda place: TaskRef((records.name, *place))
    arrays = {
        name: data.rechunk(chunks, method="tasks")
        if isinstance(data, da.Array)
        else da.from_array(data, chunks, name=False)
        for name, data in variables.items()
    }

    def by_name(place: Place) -> Task:
        blocks = List(*(TaskRef((array.name, *place)) for array in arrays.values()))
        return Task(None, _named, tuple(arrays), blocks)

    return list(arrays.values()), by_name


def _named(names: Sequence[str], blocks: Sequence[Any]) -> dict[str, Any]:
    return dict(zip(names, blocks, strict=True))


def _run_job(shared: tuple[str, Callable[..., Any]], *args: Any) -> NDArray[np.object_]:
    version, job = shared
    require_version(version)
    answer = np.empty(1, dtype=object)
    answer[0] = job(*args)
    return answer
