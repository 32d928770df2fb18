"""Write a result to Zarr tile by tile, so that a run that was killed can go on.

The store grows in a folder beside its path, with an empty file for each finished tile. It moves
to its path only when it is whole.
"""

import shutil
from collections.abc import Hashable
from itertools import accumulate
from pathlib import Path
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
import zarr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.grid.fingerprint import fingerprint
from tailgrid.grid.stores import FINGERPRINT, UNFINISHED, storable, workshop_of

_STORE, _DONE, _IDENTITY, _REPLACED = "store", "done", "fingerprint", "replaced"
_CHUNK_SIDE = 1024


def write_zarr(result: xr.Dataset, path: Path, *, overwrite: bool, resume: bool) -> None:
    """Compute and write the tiles that are missing, then move the store into place."""
    # Workers need not share the client's working directory.
    path = path.absolute()
    workshop, identity = workshop_of(path), fingerprint(result)
    if resume and not (workshop / _STORE).exists() and path.exists():
        if _identity_of(path) == identity:
            shutil.rmtree(workshop, ignore_errors=True)
            return
        if not overwrite:
            raise _mismatch(path)
    going_on = resume and (workshop / _IDENTITY).exists() and (workshop / _STORE).exists()
    if going_on and (workshop / _IDENTITY).read_text() != identity:
        raise _mismatch(workshop)
    if going_on and path.exists() and not overwrite:
        raise TailgridError(f"{path} exists; to finish replacing it, pass overwrite=True as well")

    result = storable(result)
    largest = max(result.data_vars.values(), key=lambda variable: variable.size)
    tiled = [str(n) for n, v in result.data_vars.items() if v.dims == largest.dims and v.chunks]
    try:
        if not going_on:
            _begin(result, tiled, workshop, identity)
        if tiled:
            _write_missing(result, tiled, workshop)
    except BaseException:
        if not any((workshop / _DONE).glob("*")):
            shutil.rmtree(workshop, ignore_errors=True)
        raise
    _finish(workshop, path, identity)


def _mismatch(path: Path) -> TailgridError:
    return TailgridError(
        f"{path} was begun with other data or settings, so it cannot be resumed; use the same "
        "ones, or start afresh with overwrite=True alone"
    )


def _identity_of(path: Path) -> Any:
    try:
        return zarr.open_group(path, mode="r").attrs.get(FINGERPRINT)
    except (OSError, ValueError):
        return None


def _begin(result: xr.Dataset, tiled: list[str], workshop: Path, identity: str) -> None:
    """Write all but the tiled variables' values."""
    shutil.rmtree(workshop, ignore_errors=True)
    (workshop / _DONE).mkdir(parents=True)
    template = result.assign_attrs({UNFINISHED: 1})
    encoding: dict[Hashable, Any] = {}
    for name, variable in result.data_vars.variables.items():
        if name in tiled:
            chunks = tuple(max(sizes) for sizes in result[tiled[0]].chunks or ())
            blank = da.empty(variable.shape, dtype=variable.dtype, chunks=chunks)
            template[name] = variable.copy(data=blank)
        else:
            template[name] = variable.compute()
            encoding[name] = {"chunks": [min(size, _CHUNK_SIDE) for size in variable.shape]}
    # Version 3 of Zarr has no settled form for string labels or consolidated metadata.
    template.to_zarr(
        workshop / _STORE,
        zarr_format=2,
        encoding=encoding,
        compute=False,
        consolidated=False,
        write_empty_chunks=True,
    )
    (workshop / "new").write_text(identity)
    (workshop / "new").replace(workshop / _IDENTITY)


def _write_missing(result: xr.Dataset, tiled: list[str], workshop: Path) -> None:
    # The tiles are the store's chunks, so no two tasks write to one file.
    chunks = zarr.open_array(workshop / _STORE / tiled[0], mode="r").chunks
    arrays = [result[name].data.rechunk(chunks, method="tasks") for name in tiled]
    edges = [list(accumulate(sizes, initial=0)) for sizes in arrays[0].chunks]
    done = {marker.name for marker in (workshop / _DONE).iterdir()}
    # A new name each time keeps a scheduler from recalling an earlier save as done.
    layer = f"save-tile-{uuid4().hex}"
    opened = Task(f"open-store-{uuid4().hex}", _open_arrays, workshop, tiled)
    tasks: dict[Any, Task] = {}
    for place in np.ndindex(*arrays[0].numblocks):
        if (marker := "-".join(["tile", *map(str, place)])) not in done:
            region = tuple(slice(at[i], at[i + 1]) for at, i in zip(edges, place, strict=True))
            blocks = List(*(TaskRef((array.name, *place)) for array in arrays))
            key = (layer, len(tasks))
            job = (workshop / _DONE / marker, region, TaskRef(opened.key), blocks)
            tasks[key] = Task(key, _write_tile, *job)
    if tasks:
        graph = HighLevelGraph.from_collections(layer, {opened.key: opened, **tasks}, arrays)
        da.Array(graph, layer, ((1,) * len(tasks),), dtype=bool).compute()


def _open_arrays(workshop: Path, names: list[str]) -> list[Any]:
    _require_visible(workshop / _DONE)
    group = zarr.open_group(workshop / _STORE, mode="r+", zarr_format=2, use_consolidated=False)
    arrays: list[Any] = [group[name] for name in names]
    # `load` counts the chunks, so even one of zeros must be written.
    return [array.with_config({"write_empty_chunks": True}) for array in arrays]


def _write_tile(
    marker: Path, region: tuple[slice, ...], arrays: list[Any], blocks: list[Any]
) -> NDArray[np.bool_]:
    _require_visible(marker.parent)
    for array, block in zip(arrays, blocks, strict=True):
        array[region] = block
    marker.touch()
    return np.ones(1, dtype=bool)


def _require_visible(folder: Path) -> None:
    if not folder.is_dir():
        raise TailgridError(
            f"a worker cannot see {folder.parent}; save to a file system that all workers share"
        )


def _finish(workshop: Path, path: Path, identity: str) -> None:
    attrs = zarr.open_group(workshop / _STORE, mode="r+", use_consolidated=False).attrs
    attrs.put({**{k: v for k, v in attrs.items() if k != UNFINISHED}, FINGERPRINT: identity})
    zarr.consolidate_metadata(workshop / _STORE)
    if path.exists():
        path.rename(workshop / _REPLACED)
    try:
        (workshop / _STORE).rename(path)
    except OSError:
        if (workshop / _REPLACED).exists():
            (workshop / _REPLACED).rename(path)
        raise
    shutil.rmtree(workshop)
