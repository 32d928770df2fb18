"""Cut a result into tiles, and keep the finished ones in ``NAME.zarr.partial``.

A tile is one chunk of each of the large variables, so no two tasks write to one file. Each
finished tile has a file in ``done/`` whose first line gives the checksums and sizes of its chunks.
On a disk those lie in ``store/``, which is renamed at the end. A server cannot rename, and charges
by the request, so there the chunks follow in the same file, which is unpacked at the end.
"""

import io
import json
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
import zarr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, Task, TaskRef
from numcodecs import CRC32, Blosc, VLenUTF8
from numpy.typing import NDArray

from tailgrid.grid.origin import shared_origin
from tailgrid.grid.tasks import Place
from tailgrid.grid.versions import installed_version, require_version
from tailgrid.store.agreement import Agreement
from tailgrid.store.checksums import RECORD, array_record, checksum, chunk_name
from tailgrid.store.fingerprint import Fingerprint
from tailgrid.store.labels import text_tile
from tailgrid.store.locks import Lock
from tailgrid.store.paths import StorePath

STORE, DONE = "store", "done"
_SAVED = "saved/"
"""Put before the name of a variable, which can hold no slash, this gives another name."""
_CHUNK_BYTES = 2**21
_ZARR_SETTINGS = {"array.order": "C", "json_indent": 2}
"""`Draft.write` encodes the tiles itself, in C order, so the metadata must say so."""
_ZARR_SETTINGS_IN_USE = threading.Lock()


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
    origin = shared_origin(variables)
    records = origin.records if origin else None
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
    """Run the job that is `shared` with the client's version, and wrap its answer as a chunk."""
    version, job = shared
    require_version(version)
    answer = np.empty(1, dtype=object)
    answer[0] = job(*args)
    return answer


class _SavedTile(NamedTuple):
    """A tile that was read back whole: of each variable, its checksum, its file and its values."""

    checksums: list[int]
    chunks: dict[str, bytes]
    values: dict[str, Any]


@dataclass(frozen=True)
class Draft:
    """Where a run keeps its tiles. It is sent to the workers, which call its methods."""

    lock: Lock
    folder: str
    """The run's place in ``NAME.zarr.partial``: empty, or ending in a slash."""
    tiling: Tiling

    def finished(self) -> list[Place]:
        """List the tiles that have been written."""
        files = set((self.lock.partial / f"{self.folder}{DONE}").names())
        return [place for place in self.tiling.places() if _tile_name(place) in files]

    def write(self, place: Place, tile: Any) -> None:
        """Write a tile. Its file in ``done/`` appears last."""
        chunks, sums = {}, []
        for name, dtype in self.tiling.dtypes.items():
            values = _stored_values(name, tile)
            chunk: Any = np.zeros(self.tiling.chunks, dtype)
            chunk[self.tiling.extent(place)] = values
            for codec in _codecs(dtype):
                chunk = codec.encode(chunk)
            chunks[chunk_name(name, place)] = bytes(chunk)
            sums.append(checksum(values))
        done = json.dumps([sums, [len(data) for data in chunks.values()]]).encode() + b"\n"
        if self.lock.partial.is_local:
            self.lock.write_all({f"{STORE}/{name}": data for name, data in chunks.items()})
        else:
            done = b"".join([done, *chunks.values()])
        self.lock.write_all({f"{self.folder}{DONE}/{_tile_name(place)}": done})

    def discard(self, place: Place) -> None:
        """Make a finished tile count as missing."""
        self.lock.erase(f"{self.folder}{DONE}/{_tile_name(place)}")

    def verify(self, place: Place) -> list[int] | None:
        """Read a tile back. Give the checksums of its variables, or None if it is damaged."""
        saved = self._read(place)
        return saved.checksums if saved else None

    def compare(self, place: Place, tile: Any) -> Agreement | None:
        """Compare a finished tile with the one that was computed, or give None if it is damaged."""
        if saved := self._read(place):
            return Agreement.of(saved.values, {n: _stored_values(n, tile) for n in saved.values})
        return None

    def unpack(self, target: StorePath, place: Place) -> dict[str, int]:
        """Write a tile's chunks into the store at a URL, and give the size of each."""
        if not (saved := self._read(place)):
            raise OSError(f"a tile in {self.lock.partial} is damaged; go on with resume=True")
        target.write_all(saved.chunks)
        return {name: len(data) for name, data in saved.chunks.items()}

    def _read(self, place: Place) -> _SavedTile | None:
        """Read a tile, or give None if its chunks and their checksums do not agree."""
        folder, chunks, values = self.lock.partial, {}, {}
        done = io.BytesIO(folder.read(f"{self.folder}{DONE}/{_tile_name(place)}"))
        # To a worker that cannot see the folder, every tile would seem to be damaged.
        self.lock.require()
        with suppress(RuntimeError, TypeError, ValueError):
            sums, sizes = json.loads(done.readline())
            for (name, dtype), crc, size in zip(
                self.tiling.dtypes.items(), sums, sizes, strict=True
            ):
                file = chunk_name(name, place)
                chunks[file] = (
                    folder.read(f"{STORE}/{file}") if folder.is_local else done.read(size)
                )
                whole = _decode(chunks[file], dtype).reshape(self.tiling.chunks)
                values[name] = whole[self.tiling.extent(place)]
                if checksum(values[name]) != crc:
                    return None
            return _SavedTile(sums, chunks, values)
        return None


def compare_tiles(
    saved: Mapping[str, Any], computed: Mapping[str, Any], tiling: Tiling, scheduler: str | None
) -> Agreement:
    """Compare the variables of a finished store with those of a result, tile by tile."""
    both = {**computed, **{_SAVED + name: array for name, array in saved.items()}}
    job = partial(_compare_sides, list(computed))
    found = for_each_tile("compare-tile", job, tiling.places(), scheduler, both, tiling.chunks)
    return Agreement.total(found.values())


def _compare_sides(names: list[str], _: Place, tile: Any) -> Agreement:
    return Agreement.of(*({n: tile[side + n] for n in names} for side in (_SAVED, "")))


@contextmanager
def _own_zarr_settings() -> Iterator[None]:
    """Hold the settings that would change a store's bytes. xarray has no arguments for them."""
    # They are global, so one thread must not restore them while another relies on them.
    with _ZARR_SETTINGS_IN_USE, zarr.config.set(_ZARR_SETTINGS):
        yield


@_own_zarr_settings()
def other_files(
    template: xr.Dataset, tiling: Tiling, identity: Fingerprint, sums: list[list[int]]
) -> dict[str, bytes]:
    """Give every file of a store but the chunks of the tiles, whose checksums are `sums`."""
    template, encoding = template.copy(), dict[Hashable, Any]()
    for name, variable in template.variables.items():
        dtype = tiling.dtypes.get(str(name), np.dtype(float))
        *filters, last = _codecs(dtype)
        chunks = tiling.chunks if name in tiling.dtypes else [max(n, 1) for n in variable.shape]
        encoding[name] = {"chunks": tuple(chunks), "filters": filters, "compressors": [last]}
        if name in tiling.dtypes:
            # Told that objects are text, xarray does not compute them to find out.
            dtype = np.dtype(object, metadata={"element_type": str}) if dtype.kind == "O" else dtype
            variable.data = da.empty(tiling.shape, dtype=dtype, chunks=-1)
    store = zarr.storage.MemoryStore(files := dict[str, Any]())
    # Version 3 of Zarr has no settled form for string labels or consolidated metadata.
    template.to_zarr(
        store,
        zarr_format=2,
        encoding=encoding,
        compute=False,
        consolidated=False,
        write_empty_chunks=True,
    )
    group = zarr.open_group(store, zarr_format=2)
    arrays = {
        name: array_record(array.shape, array.chunks, [checksum(array[...])])
        for name, array in group.arrays()
        if name not in tiling.dtypes and array.size
    }
    for i, name in enumerate(tiling.dtypes):
        arrays[name] = array_record(tiling.shape, tiling.chunks, [of_tile[i] for of_tile in sums])
    record: Any = {"fingerprint": list(identity), "arrays": arrays, "attrs": dict(group.attrs)}
    group.create_group(RECORD, attributes=record)
    zarr.consolidate_metadata(store, zarr_format=2)
    return {name: data.to_bytes() for name, data in files.items()}


def _codecs(dtype: np.dtype[Any]) -> list[Any]:
    """Give a chunk's codecs in order. With the checksum last, no damaged byte is decompressed."""
    text = [VLenUTF8()] if dtype.kind == "O" else []
    return [*text, Blosc(cname="lz4", clevel=5, shuffle=Blosc.SHUFFLE), CRC32()]


def _decode(data: Any, dtype: np.dtype[Any]) -> Any:
    for codec in reversed(_codecs(dtype)):
        data = codec.decode(data)
    return data if dtype.kind == "O" else np.frombuffer(data, dtype)


def _stored_values(name: str, tile: Any) -> Any:
    return text_tile(name, tile[name]) if tile[name].dtype.kind == "O" else tile[name]


def _tile_name(place: Place) -> str:
    return "-".join(["tile", *map(str, place)])
