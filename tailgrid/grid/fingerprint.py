"""Tell whether two lazy results come from the same data and settings, without computing them."""

import hashlib
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from numpy.typing import NDArray

_LAYER = "checksum-input-"
_MIX = np.uint64(0x9E3779B97F4A7C15)


def checksum(x: da.Array, y: da.Array, token: str) -> da.Array:
    """Give a lazy checksum of the inputs' values. A file's name and date would not show an edit."""
    sums = [
        array.map_blocks(_block_checksum, chunks=(1,) * array.ndim, dtype=np.uint64).sum()
        for array in ([x] if y is x else [x, y])
    ]
    total: da.Array = da.blockwise(
        _joined, (), sums[0], (), sums[-1], (), name=_LAYER + token, meta=np.empty((), np.uint64)
    )
    return total


def fingerprint(result: xr.Dataset) -> str:
    """Digest a result's input, settings and labels. This reads the input once."""
    sums: dict[str, da.Array] = {}
    described: list[Any] = sorted((name, str(value)) for name, value in result.attrs.items())
    for name in sorted(result.variables, key=str):
        variable = result.variables[name]
        described.append((name, variable.dims, variable.shape))
        if name in result.coords:
            described.append(variable.to_numpy().tolist())
        elif (layer := _checksum_layer(variable.data)) is not None:
            sums[layer] = da.Array(variable.data.dask, layer, (), dtype=np.uint64)
        else:
            # A variable that was computed or changed since has only its own identity.
            described.append(tokenize(variable.data))
    described.append(sorted(map(int, da.compute(*sums.values()))))
    return hashlib.sha256(repr(described).encode()).hexdigest()


def _checksum_layer(data: Any) -> str | None:
    """Give the name of the input's checksum, if `data` is just as `classify` made it."""
    if not isinstance(data, da.Array):
        return None
    layer = _LAYER + data.name.rpartition("-")[2]
    return layer if layer in data.dask.layers else None


def _joined(x_sum: np.uint64, y_sum: np.uint64) -> np.uint64:
    # An even multiple keeps the sum of x and itself from losing a bit.
    return np.uint64((int(x_sum) + 2 * int(_MIX) * int(y_sum)) % 2**64)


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
