"""Open a Zarr store so that each chunk is checked when it is read.

Every chunk carries a CRC-32 in its codec, so any reader notices altered bytes. But Zarr reads a
lost chunk as zeros, and a whole chunk of another result passes too. So the store also records a
checksum of each chunk's values, in the attributes of a subgroup, which xarray does not copy.
"""

import json
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
import zarr
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from numpy.typing import NDArray

from tailgrid._dask import unseen_error
from tailgrid._errors import TailgridError
from tailgrid.grid.tasks import Place
from tailgrid.grid.variables import VARIABLES
from tailgrid.store.paths import StorePath

RECORD = "tailgrid_record"
"""The subgroup. It has ``arrays``, an `array_record` for each; the ``fingerprint``; and the
result's ``attrs``, since xarray replaces those of the store when it appends to it."""
_FORMAT_1_ATTRIBUTE = "tailgrid_fingerprint"
_NONE = -1
"""In place of the checksum of a chunk for which there is none."""


def checksum(values: Any) -> int:
    """Give the CRC-32 of an array's values, in which all kinds of NaN are one."""
    values = np.asarray(values)
    if values.dtype.kind in "OT":
        return zlib.crc32(json.dumps(values.tolist()).encode())
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), np.nan, values)
    return zlib.crc32(values.tobytes())


def array_record(shape: Place, chunks: Place, checksums: list[int]) -> dict[str, Any]:
    """Give the record of one array, from the checksums of its chunks in C order."""
    return {
        "shape": [*shape],
        "chunks": [*chunks],
        "crc32": np.array(checksums, ">u4").tobytes().hex(),
    }


def chunk_name(array: str, place: Place) -> str:
    """Name the file of a chunk, as version 2 of Zarr does."""
    return f"{array}/{'.'.join(map(str, place)) or 0}"


def open_checked(source: StorePath) -> xr.Dataset:
    """Open a store lazily. Variables that a user has added to it are read as they are."""
    store: Any = zarr.storage.LocalStore(source.path, read_only=True)
    if not source.is_local:
        # Given a URL, zarr opens a second connection, and never closes it.
        fs = AsyncFileSystemWrapper(source.fs, asynchronous=True)
        store = zarr.storage.FsspecStore(fs, read_only=True, path=source.path)
    # With the version given, zarr asks for no missing file, which a bucket may answer with 403.
    version: Any = 2 if source.read(".zgroup") else 3
    group = zarr.open_group(store, mode="r", zarr_format=version)
    record: Any = group[RECORD].attrs if RECORD in dict(group.groups()) else {}
    checked = _checked_arrays(source, group, record.get("arrays", {}))
    for name, values in checked.items():
        # xarray reads the labels of dimensions as it opens the store, so they are checked first.
        if group[name].attrs["_ARRAY_DIMENSIONS"] == [name]:
            values.compute(scheduler="sync")
    # A disk is listed, which also finds what a user has added without consolidating.
    consolidated = not source.is_local and group.metadata.consolidated_metadata is not None
    raw = xr.open_zarr(store, consolidated=consolidated, zarr_format=version, decode_cf=False)
    for name, values in checked.items():
        if name not in raw.variables:
            raise _damaged(source, f"{name}/.zarray")
        if name not in raw.indexes:
            raw.variables[name].data = values
    raw.attrs = record.get("attrs", {}) | raw.attrs
    raw.attrs.pop(_FORMAT_1_ATTRIBUTE, None)
    return xr.decode_cf(raw)


def _checked_arrays(source: StorePath, group: zarr.Group, recorded: Any) -> dict[str, da.Array]:
    """Give each array that tailgrid wrote, as a dask array that checks each chunk it reads."""
    arrays, checked = dict(group.arrays()), {}
    lost = recorded.keys() - arrays.keys()
    if lost and group.metadata.consolidated_metadata is None:
        raise _damaged(source, f"{min(lost)}/.zarray")
    for name, array in arrays.items():
        chunks = da.core.normalize_chunks(array.chunks, array.shape)
        expected = np.full([len(sizes) for sizes in chunks], _NONE)
        if saved := recorded.get(name):
            counts = [-(-n // size) for n, size in zip(saved["shape"], array.chunks, strict=True)]
            sums = np.frombuffer(bytes.fromhex(saved["crc32"]), ">u4").reshape(counts)
            expected[tuple(map(slice, counts))] = sums
            read = partial(_read_chunk, source, array, saved["shape"])
        elif _FORMAT_1_ATTRIBUTE in group.attrs:
            of_files = json.loads(source.read(f"{name}/.checksums") or "{}")
            if not of_files and name not in [variable.name for variable in VARIABLES]:
                continue
            for key, crc in of_files.items():
                expected[tuple(map(int, key.split(".")))[: array.ndim]] = crc
            read = partial(_read_chunk_of_format_1, source, array)
        else:
            continue
        if array.size:
            meta = np.empty((0,) * array.ndim, object if array.dtype.kind == "T" else array.dtype)
            checked[name] = da.from_array(expected, chunks=1, name=False).map_blocks(
                read, chunks=chunks, meta=meta, name=f"load-{name}-{uuid4().hex}"
            )
    return checked


def _read_chunk(
    source: StorePath, array: Any, saved_shape: Place, expected: Any, block_id: Place = ()
) -> NDArray[Any]:
    """Read a chunk, and refuse it unless the part that was saved has the `expected` checksum."""
    # A user may have appended along a dimension, and so filled up the chunks at the old edge.
    saved = tuple(map(slice, np.subtract(saved_shape, np.multiply(block_id, array.chunks))))
    for reading in _readings(array):
        try:
            values = np.asarray(reading.blocks[block_id])
        except (RuntimeError, ValueError) as error:
            raise _damaged(source, chunk_name(array.path, block_id)) from error
        if expected.item() == _NONE or expected.item() == checksum(values[saved]):
            return values.astype(object) if values.dtype.kind == "T" else values
    raise _damaged(source, chunk_name(array.path, block_id))


def _readings(array: Any) -> Iterator[Any]:
    """Yield an array as its metadata describe it, and then as it may truly be.

    Under Zarr's setting ``array.order="F"``, 0.2.0 wrote tiles in C order and described them as F.
    """
    yield array
    if array.metadata.order == "F":
        yield zarr.Array(zarr.AsyncArray(replace(array.metadata, order="C"), array.store_path))


def _read_chunk_of_format_1(
    source: StorePath, array: Any, expected: Any, block_id: Place = ()
) -> NDArray[Any]:
    """Read a chunk whose codec has no checksum. `expected` is that of its file, if one was kept."""
    data = source.read(file := chunk_name(array.path, block_id))
    if not data or expected.item() not in (_NONE, zlib.crc32(data)):
        raise _damaged(source, file)
    return np.asarray(array.blocks[block_id])


def _damaged(source: StorePath, file: str) -> TailgridError:
    """Give the error for a file of a store that is out of sight, lost or altered."""
    if not source.read(".zgroup"):
        return unseen_error(source)
    if not source.read(file):
        what = f"has lost parts of {file.partition('/')[0]!r}"
    else:
        what = "is damaged, or has changed since it was saved or opened"
    return TailgridError(f"{source} {what} (in {file}); open, copy or compute it again")
