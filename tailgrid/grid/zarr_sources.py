"""Make the reading of a Zarr store fail on a worker that cannot see the store.

Zarr takes a chunk that it cannot find for one that was never written, and gives NaN or zero.
"""

import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
from dask.highlevelgraph import HighLevelGraph

from tailgrid._errors import TailgridError
from tailgrid.data.provenance import paths_by_layer


@dataclass(frozen=True)
class _CheckedSource:
    """Stands in a graph for an array that tasks read from `folder`."""

    array: Any
    folder: Path

    def __getitem__(self, where: Any) -> Any:
        if not self.folder.is_dir():
            raise TailgridError(
                f"a worker on {socket.gethostname()} cannot see {self.folder}; keep it on a file "
                "system that all workers share, at the same path"
            )
        return self.array[where]


def with_checked_sources(array: da.Array) -> da.Array:
    """Give the same array, with a check before each read from a Zarr store on a disk."""
    layers: dict[str, Any] = {
        name: {name: _CheckedSource(array.dask.layers[name][name], path)}
        for name, path in paths_by_layer(array).items()
        if not path.is_file()
    }
    if not layers:
        return array
    graph = HighLevelGraph({**array.dask.layers, **layers}, array.dask.dependencies)
    return da.Array(graph, array.name, array.chunks, meta=array._meta)
