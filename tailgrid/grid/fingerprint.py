"""Tell whether two lazy results come from the same data and settings, without computing them."""

import hashlib
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

_LAYER = "checksum-input-"
_MIX = np.uint64(0x9E3779B97F4A7C15)


def checksum(x: da.Array, y: da.Array) -> da.Array:
    """Give a lazy checksum of the inputs' values. A file's name and date would not show an edit."""
    sums = [
        array.map_blocks(_block_checksum, chunks=(1,) * array.ndim, dtype=np.uint64).sum()
        for array in ([x] if y is x else [x, y])
    ]
    name = _LAYER + tokenize(x.name, y.name)
    total: da.Array = da.blockwise(
        np.bitwise_xor, (), sums[0], (), sums[-1] * _MIX, (), name=name, dtype=np.uint64
    )
    return total


def fingerprint(result: xr.Dataset) -> str:
    """Digest a result's input, settings, labels and chunks. This reads the input once."""
    graph = result["dependence"].data.dask if result.chunks else None
    layers = graph.layers if isinstance(graph, HighLevelGraph) else {}
    sums = [
        da.Array(graph, name, (), dtype=np.uint64) for name in layers if name.startswith(_LAYER)
    ]
    # A result that was persisted or opened from a file has no input left, only its own identity.
    content = sorted(map(int, da.compute(*sums))) or tokenize(result)
    described = [
        content,
        sorted((name, str(value)) for name, value in result.attrs.items()),
        [(n, v.dims, v.shape, str(v.dtype), v.chunks) for n, v in result.data_vars.items()],
        sorted((str(name), str(c.to_numpy().tolist())) for name, c in result.coords.items()),
    ]
    return hashlib.sha256(repr(described).encode()).hexdigest()


def _block_checksum(block: Any, block_info: Any = None) -> NDArray[np.uint64]:
    """Sum a hash of each value and its position, so that the chunks make no difference."""
    where = block_info[0]
    table = np.reshape(block, block.shape[-2:])
    starts = [start for start, _ in where["array-location"]]
    first = int(np.ravel_multi_index(starts, where["shape"]))
    totals = []
    for series, row in enumerate(table):
        start = first + series * where["shape"][-1]
        mixed = np.arange(start, start + row.size, dtype=np.uint64) * _MIX
        mixed ^= np.where(np.isnan(row), np.nan, row.astype(float)).view(np.uint64)
        for _ in range(2):
            mixed ^= mixed >> np.uint64(31)
            mixed *= _MIX
        totals.append(mixed.sum())
    return np.full((1,) * block.ndim, np.sum(totals, dtype=np.uint64))
