"""Tell whether two results come from the same data and settings, without computing them."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailgrid.grid.origin import Origin, origin_of
from tailgrid.grid.versions import installed_version
from tailgrid.store.labels import as_json

_MIX = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio. Multiplying by it spreads each bit over the higher ones."""
_DROPPED_BITS = np.uint64(29)
"""Without these, a double has the 24 binary digits of single precision."""


class Fingerprint(NamedTuple):
    """Digests of a result. All but the first are None unless each tiled variable has an origin."""

    outline: str
    """Its attributes, labels, shapes and types."""
    inputs: str | None = None
    """The values and settings from which it is computed."""
    version: str | None = None
    """The code that computes it."""
    rounded_inputs: str | None = None
    """As `inputs`, with the values rounded to seven digits: on another kind of processor, the log
    returns of the same prices differ in their last bits. 0.2.0 did not record this."""

    def same_as(self, other: "Fingerprint") -> bool | None:
        """Whether two results are the same, or None if only their values can tell."""
        if self.outline != other.outline:
            return False
        if not (self.inputs and other.inputs):
            return None
        agree_if_rounded = self.rounded_inputs and self.rounded_inputs == other.rounded_inputs
        if self.inputs != other.inputs and not agree_if_rounded:
            return False
        # Another version of the code may give the same values, or may not.
        return True if self.version == other.version else None


def fingerprint(template: xr.Dataset, tiled: Mapping[str, Any]) -> Fingerprint:
    """Digest a result: the arrays `tiled`, and the rest of it, which `template` has in memory.

    This reads the input once, and computes no tile.
    """
    outline: list[Any] = [json.dumps(_identifying(template.attrs), sort_keys=True, default=as_json)]
    for name, variable in sorted(template.variables.items(), key=lambda item: str(item[0])):
        values = str(variable.dtype) if name in tiled else variable.to_numpy().tolist()
        outline.append((name, variable.dims, variable.shape, values))
    origins = [origin for name, array in tiled.items() if (origin := origin_of(name, array))]
    if not origins or len(origins) < len(tiled):
        return Fingerprint(_digest(outline))
    digests = {origin: _digest_inputs(origin) for origin in set(origins)}
    exact, rounded = (_digest([digests[origin][i] for origin in origins]) for i in range(2))
    return Fingerprint(_digest(outline), exact, installed_version(), rounded)


def _identifying(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the attributes that earlier releases did not write, so that their runs resume.

    Nothing is lost: the dimensions tell a matrix from layers, ``same_series`` follows from the
    inputs, and ``warnings`` change no value.
    """
    kept = {name: value for name, value in attrs.items() if name not in ("same_series", "warnings")}
    if kept.get("layout") in ("matrix", "layers"):
        del kept["layout"]
    return kept


def _digest_inputs(origin: Origin) -> list[str]:
    """Digest a run's settings and its data's values: exactly, and then rounded.

    A file's name and date would hide an edit.
    """
    sums = [
        array.map_blocks(
            _hash_block,
            new_axis=0,
            chunks=(2,) + (1,) * array.ndim,
            dtype=np.uint64,
        ).sum(axis=tuple(range(1, array.ndim + 1)))
        for array in origin.inputs
    ]
    shapes, totals = [array.shape for array in origin.inputs], np.array(da.compute(*sums))
    return [_digest([origin.settings, shapes, of_inputs]) for of_inputs in totals.T.tolist()]


def _hash_block(block: Any, block_info: Any = None) -> NDArray[np.uint64]:
    """Give Σ hash(value, position) modulo 2⁶⁴ over a chunk, for its exact and its rounded values.

    A position counts through the whole array in C order, so the sum over all chunks does not depend
    on how the array is cut.
    """
    corner = [start for start, _ in block_info[0]["array-location"]]
    totals, half = np.zeros(2, np.uint64), np.uint64(1) << (_DROPPED_BITS - np.uint64(1))
    for index in np.ndindex(block.shape[:-1]):
        row = block[index]
        start = np.ravel_multi_index(np.add(corner, [*index, 0]), block_info[0]["shape"])
        bits = np.where(np.isnan(row), np.nan, row.astype(float)).view(np.uint64)
        mixed = np.stack([bits, (bits + half) >> _DROPPED_BITS])
        mixed ^= (np.arange(row.size, dtype=np.uint64) + np.uint64(start)) * _MIX
        for _ in range(2):
            mixed ^= mixed >> np.uint64(31)
            mixed *= _MIX
        totals += mixed.sum(axis=1)
    return totals.reshape((2,) + (1,) * block.ndim)


def _digest(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()
