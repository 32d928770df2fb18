"""Tell whether two results come from the same data and settings, without computing them."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import astuple, dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailgrid.grid.tasks import token_of
from tailgrid.grid.versions import installed_version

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


@dataclass(frozen=True)
class Fingerprint:
    """Three digests of a result. The last two are None where its graph does not tell."""

    outline: str
    """Its settings, labels and shapes."""
    inputs: str | None
    """The values from which it is computed."""
    recipe: str | None
    """Those values, and all that is done to them."""

    def same_as(self, other: "Fingerprint") -> bool | None:
        """Whether two results are the same, or None if only their values can tell."""
        if self.outline != other.outline:
            return False
        if self.inputs and other.inputs and self.inputs != other.inputs:
            return False
        return True if self.recipe and self.recipe == other.recipe else None

    def text(self) -> str:
        """Give the form in which it is stored."""
        return json.dumps(astuple(self))

    @classmethod
    def from_text(cls, text: Any) -> "Fingerprint":
        """Undo `text`. Anything else gives a fingerprint that matches no result."""
        try:
            return cls(*json.loads(text))
        except (TypeError, ValueError):
            return cls("", None, None)


def fingerprint(result: xr.Dataset, tiled: Collection[str]) -> Fingerprint:
    """Digest a result whose variables, apart from the `tiled` ones, are in memory.

    This reads the input once, and computes no tile.
    """
    outline: list[Any] = [json.dumps(result.attrs, sort_keys=True, default=_as_list)]
    for name, variable in sorted(result.variables.items(), key=lambda item: str(item[0])):
        values = None if name in tiled else variable.to_numpy().tolist()
        outline.append((name, variable.dims, variable.shape, values))

    arrays = {name: result[name].data for name in sorted(tiled)}
    lazy_sums = {
        layer: da.Array(array.dask, layer, (), dtype=np.uint64)
        for array in arrays.values()
        for layer in checksum_layers(array)
    }
    if not lazy_sums:
        return Fingerprint(_digest(outline), None, None)
    sums = dict(zip(lazy_sums, map(int, da.compute(*lazy_sums.values())), strict=True))
    steps = [_steps(name, array, sums) for name, array in arrays.items()]
    recipe = _digest([installed_version(), steps]) if all(steps) else None
    return Fingerprint(_digest(outline), _digest(sorted(set(sums.values()))), recipe)


def checksum_layers(array: Any) -> list[str]:
    """Name the checksum of each input that `classify` has yet to read for this array."""
    layers = array.dask.layers if isinstance(array, da.Array) else ()
    return sorted(layer for layer in layers if str(layer).startswith(_LAYER))


def _steps(name: str, array: Any, sums: dict[str, int]) -> list[Any] | None:
    """Say what decides a variable's values, or give None if the checksums do not cover it."""
    layers = checksum_layers(array)
    if not layers:
        return None
    if (token := token_of(name, array)) and _LAYER + token in sums:
        # The settings are in the outline, and chunks and tiles make no difference.
        return [sums[_LAYER + token]]
    # A slice or a formula is known by dask's name for it, unless it draws on further data.
    needs = array.dask.dependencies
    covered, waiting = set(layers), list(layers)
    while waiting:
        earlier = needs[waiting.pop()] - covered
        covered |= earlier
        waiting += earlier
    if any(not needs[layer] for layer in needs.keys() - covered):
        return None
    return [array.name, *(sums[layer] for layer in layers)]


def _as_list(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _digest(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()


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
