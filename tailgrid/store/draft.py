"""The finished tiles of a run, in ``NAME.zarr.partial``, and the bytes of a Zarr store.

Each finished tile has a file in ``done/`` whose first line gives the checksums and sizes of its
chunks. On a disk those lie in ``store/``, which is renamed at the end. A server cannot rename, and
charges by the request, so there the chunks follow in the same file, which is unpacked at the end.
"""

import io
import json
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
import zarr
from numcodecs import CRC32, Blosc, VLenUTF8

from tailgrid.grid.tasks import Place
from tailgrid.store.checksums import RECORD, checksum, chunk_name, entry
from tailgrid.store.fingerprint import Fingerprint
from tailgrid.store.labels import text_tile
from tailgrid.store.locks import Lock
from tailgrid.store.paths import StorePath
from tailgrid.store.tiles import Tiling

STORE, DONE = "store", "done"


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

    def verify(self, place: Place) -> list[int] | None:
        """Read a tile back. Give the checksums of its variables, or None if it is damaged."""
        return self._read(place)[0]

    def unpack(self, target: StorePath, place: Place) -> dict[str, int]:
        """Write a tile's chunks into the store at a URL, and give the size of each."""
        sums, chunks = self._read(place)
        if sums is None:
            raise OSError(f"a tile in {self.lock.partial} is damaged; go on with resume=True")
        target.write_all(chunks)
        return {name: len(data) for name, data in chunks.items()}

    def _read(self, place: Place) -> tuple[list[int] | None, dict[str, bytes]]:
        """Give a tile's checksums and chunks, or None and nothing if they do not agree."""
        partial, chunks = self.lock.partial, {}
        done = io.BytesIO(partial.read(f"{self.folder}{DONE}/{_tile_name(place)}"))
        # To a worker that cannot see the folder, every tile would seem to be damaged.
        self.lock.require()
        with suppress(RuntimeError, TypeError, ValueError):
            sums, sizes = json.loads(done.readline())
            for (name, dtype), crc, size in zip(
                self.tiling.dtypes.items(), sums, sizes, strict=True
            ):
                file = chunk_name(name, place)
                chunks[file] = (
                    partial.read(f"{STORE}/{file}") if partial.is_local else done.read(size)
                )
                values = _decode(chunks[file], dtype).reshape(self.tiling.chunks)
                if checksum(values[self.tiling.extent(place)]) != crc:
                    return None, {}
            return sums, chunks
        return None, {}


def tile_checksums(names: list[str], _: Place, tile: Any) -> list[int]:
    """Give the checksums that a tile would have if it were written."""
    return [checksum(_stored_values(name, tile)) for name in names]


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
        name: entry(array.shape, array.chunks, [checksum(array[...])])
        for name, array in group.arrays()
        if name not in tiling.dtypes and array.size
    }
    for i, name in enumerate(tiling.dtypes):
        arrays[name] = entry(tiling.shape, tiling.chunks, [of_tile[i] for of_tile in sums])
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
