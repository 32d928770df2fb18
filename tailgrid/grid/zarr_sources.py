"""Make the reading of a Zarr store fail on a worker that cannot see the store.

Zarr takes a chunk that it cannot find for one that was never written, and gives NaN or zero.
"""

import socket
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
from dask.highlevelgraph import HighLevelGraph

from tailgrid._errors import TailgridError


@dataclass(frozen=True)
class _CheckedSource:
    """Stands in a graph for an array that tasks read from `folder`."""

    source: Any
    folder: Path

    def __getitem__(self, where: Any) -> Any:
        if not self.folder.is_dir():
            raise TailgridError(
                f"a worker on {socket.gethostname()} cannot see {self.folder}; keep it on a file "
                "system that all workers share, at the same path"
            )
        return self.source[where]


def with_checked_sources(array: da.Array) -> da.Array:
    """Give the same array, with a check before each read from a Zarr store on a disk."""
    layers: dict[str, Any] = {
        name: {name: _CheckedSource(array.dask.layers[name][name], folder)}
        for name, folder in source_paths(array).items()
        if not folder.is_file()
    }
    if not layers:
        return array
    graph = HighLevelGraph({**array.dask.layers, **layers}, array.dask.dependencies)
    return da.Array(graph, array.name, array.chunks, meta=array._meta)


def source_paths(array: da.Array) -> dict[str, Path]:
    """Give each Zarr folder or netCDF file that is read from a disk, by the name of its layer."""
    layers: Mapping[str, Any] = array.dask.layers
    # dask keeps what it reads from under one key, which is also the name of the layer.
    sources = {n: layer.get(n) for n, layer in layers.items() if str(n).startswith("original-")}
    return {name: path for name, source in sources.items() if (path := _path_of(source))}


def _path_of(source: Any) -> Path | None:
    if isinstance(source, _CheckedSource):
        return source.folder
    # xarray wraps the stored array several times.
    while not hasattr(source, "store_path"):
        if manager := getattr(getattr(source, "datastore", None), "_manager", None):
            file, *_ = getattr(manager, "_args", None) or [None]
            return Path(file) if isinstance(file, str) else None
        source = getattr(source, "array", getattr(source, "_array", None))
        if source is None:
            return None
    store = source.store_path.store
    store = getattr(store, "_store", store)  # a store that wraps another
    if hasattr(store, "root"):
        return Path(store.root, source.store_path.path)
    if "file" in getattr(getattr(store, "fs", None), "protocol", ()):
        return Path(store.path, source.store_path.path)
    return None
