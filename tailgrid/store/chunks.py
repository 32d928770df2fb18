"""The chunks of a Zarr store, tile by tile: writing them, and checking what was written.

A tile is one chunk of each variable, so no two tasks write to one file. The chunks are encoded
here, and not by zarr, since their checksums must be taken before they go to the disk.
"""

import json
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, Task, TaskRef
from numcodecs import Blosc
from numpy.typing import NDArray

from tailgrid.grid.tasks import Place, records_behind
from tailgrid.grid.versions import installed_version, require_version
from tailgrid.store.locks import Lock
from tailgrid.store.paths import StorePath

CODEC = Blosc(cname="lz4", clevel=5, shuffle=Blosc.SHUFFLE)
STORE, DONE = "store", "done"

Checksums = list[int | None]
"""The CRC-32 of each chunk of a tile, or None for one that is missing."""


@dataclass(frozen=True)
class Tiling:
    """How the variables that share one shape are cut into chunks."""

    dtypes: Mapping[str, np.dtype[Any]]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    def places(self) -> list[Place]:
        """List the tiles."""
        counts = [-(-size // side) for size, side in zip(self.shape, self.chunks, strict=True)]
        return list(np.ndindex(*counts)) if self.dtypes else []

    def files(self, place: Place) -> list[str]:
        """Name the chunks of a tile, as version 2 of Zarr does."""
        return [f"{name}/{'.'.join(map(str, place))}" for name in self.dtypes]

    def encode(self, tile: Any) -> Iterator[bytes]:
        """Give the bytes of each chunk. A chunk at the edge is stored at full size."""
        for name, dtype in self.dtypes.items():
            chunk = np.zeros(self.chunks, dtype)
            chunk[tuple(map(slice, tile[name].shape))] = tile[name]
            yield CODEC.encode(chunk)


def marker_of(place: Place) -> str:
    """Name the file that says that a tile is finished, and holds its checksums."""
    return "-".join(["tile", *map(str, place)])


def write_tile(lock: Lock, folder: str, tiling: Tiling, place: Place, tile: Any) -> None:
    """Write a tile's chunks and then its marker, under `folder` of the lock."""
    chunks = dict(zip(tiling.files(place), tiling.encode(tile), strict=True))
    lock.write_all({f"{folder}{STORE}/{name}": data for name, data in chunks.items()})
    marker = json.dumps([zlib.crc32(data) for data in chunks.values()])
    lock.write_all({f"{folder}{DONE}/{marker_of(place)}": marker.encode()})


def read_checksums(lock: Lock, store: StorePath, tiling: Tiling, place: Place) -> Checksums:
    """Read a tile's chunks back, and give their checksums."""
    # To a worker that cannot see the store, every chunk would seem to be missing.
    lock.require()
    chunks = store.read_all(tiling.files(place))
    return [None if data is None else zlib.crc32(data) for data in chunks]


def holds_tile(lock: Lock, store: StorePath, tiling: Tiling, place: Place, tile: Any) -> bool:
    """Whether the store has these values. The chunks must be known to be whole."""
    lock.require()
    chunks = store.read_all(tiling.files(place))
    for (name, dtype), data in zip(tiling.dtypes.items(), chunks, strict=True):
        stored = np.frombuffer(CODEC.decode(data), dtype).reshape(tiling.chunks)
        stored = stored[tuple(map(slice, tile[name].shape))]
        if not np.array_equal(stored, tile[name], equal_nan=True):
            return False
    return True


def for_each_tile(
    step: str,
    job: Callable[..., Any],
    tiling: Tiling,
    places: Sequence[Place],
    result: xr.Dataset | None = None,
    *,
    scheduler: str | None = None,
) -> dict[Place, Any]:
    """Run ``job(tiling, place)`` for each place, with that tile of `result` if one is given."""
    if not places:
        return {}
    arrays, tile_at = ([], None) if result is None else _tiles(result, tiling)
    # A new name each time keeps a scheduler from recalling an earlier save as done.
    layer = f"{step}-{uuid4().hex}"
    # As a second input, the job also keeps dask from fusing a tile's bootstrap into this step.
    shared = DataNode(f"store-{uuid4().hex}", (installed_version(), job, tiling))
    tasks: dict[Any, Any] = {shared.key: shared}
    for i, place in enumerate(places):
        tile = [] if tile_at is None else [tile_at(place)]
        tasks[layer, i] = Task((layer, i), _run, TaskRef(shared.key), place, *tile)
    graph = HighLevelGraph.from_collections(layer, tasks, arrays)
    answers = da.Array(graph, layer, ((1,) * len(places),), dtype=object)
    return dict(zip(places, answers.compute(scheduler=scheduler), strict=True))


def _tiles(result: xr.Dataset, tiling: Tiling) -> tuple[list[Any], Callable[[Place], Any]]:
    """Give the arrays that are needed, and a function that refers to a tile's values by name."""
    variables = {name: result[name].data for name in tiling.dtypes}
    records = records_behind(variables)
    sizes = da.core.normalize_chunks(tiling.chunks, tiling.shape)
    if records is not None and records.chunks == sizes:
        return [records], lambda place: TaskRef((records.name, *place))
    arrays = {
        name: data.rechunk(tiling.chunks, method="tasks")
        if isinstance(data, da.Array)
        else da.from_array(data, tiling.chunks, name=False)
        for name, data in variables.items()
    }

    def by_name(place: Place) -> Task:
        blocks = List(*(TaskRef((array.name, *place)) for array in arrays.values()))
        return Task(None, _named, tuple(arrays), blocks)

    return list(arrays.values()), by_name


def _named(names: Sequence[str], blocks: Sequence[Any]) -> dict[str, Any]:
    return dict(zip(names, blocks, strict=True))


def _run(shared: tuple[str, Callable[..., Any], Tiling], *args: Any) -> NDArray[np.object_]:
    version, job, tiling = shared
    require_version(version)
    answer = np.empty(1, dtype=object)
    answer[0] = job(tiling, *args)
    return answer
