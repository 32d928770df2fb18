"""Compute no more of a lazy result than a question needs, and the whole of it only once."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import dask
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailgrid._array_types import Ints
from tailgrid._messages import counted, warn
from tailgrid.grid.graph import listed_variables, matrix_variables
from tailgrid.grid.memory import require_room
from tailgrid.grid.origin import is_pending, pending_tiles, shared_origin
from tailgrid.grid.request import Request
from tailgrid.grid.variables import is_counted

_TOO_LARGE = "save it as .zarr, and ask the result of load(path, lazy=True)"
_FEW = 1 / 20
"""Up to this share of a matrix, pairs cost less one by one than the matrix does."""


class Shortcuts:
    """Parts of a lazy matrix that cost far less than the whole: its counts, and a few pairs.

    Each method gives None if it saves nothing. So it is with a result that has been computed or
    sliced, since only one that is as `classify` made it is known to come from its data.
    """

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result
        self._counts: dict[str, NDArray[Any]] = {}
        self._pairs: Ints = np.empty(0, int)
        self._of_pairs: Mapping[str, NDArray[Any]] = {}

    @property
    def request(self) -> Request | None:
        """What the variables are to be computed from, if the result is as `classify` made it."""
        origin = shared_origin({name: self._result.variables[name].data for name in self._result})
        if origin is None or origin.request is None:
            return None
        kept = [variable for variable in origin.request.variables if variable.name in self._result]
        return replace(origin.request, variables=kept)

    def counts(self, name: str) -> NDArray[Any] | None:
        """Give a variable that needs only counting, as (extra..., x, y)."""
        request = self.request
        if request is None or not is_counted([name], request.settings.options):
            return None
        if is_counted(request.record.names, request.settings.options):
            # The whole result costs no more than this variable does.
            return None
        if name not in self._counts:
            alone = replace(request, variables=[v for v in request.variables if v.name == name])
            array = matrix_variables(alone)[name]
            require_room(int(array.nbytes), 2, _TOO_LARGE)
            self._counts[name] = array.compute()
        return self._counts[name]

    def cells(self, name: str, where: tuple[Ints, ...], shape: tuple[int, ...]) -> Any:
        """Give a variable in a few cells of a result of `shape` (extra..., x, y).

        `where` has their positions along each dimension. Their other variables are kept for the
        next call.
        """
        if (request := self.request) is None:
            return None
        *outer, i, j = where
        pairs = np.ravel_multi_index((i, j), shape[-2:])
        if pairs.size > _FEW * np.prod(shape) or name in self._counts:
            return None
        if not np.isin(pairs, self._pairs).all():
            self._pairs = np.unique(pairs)
            positions = np.stack(np.unravel_index(self._pairs, shape[-2:]))
            (self._of_pairs,) = dask.compute(listed_variables(request, positions))
        return self._of_pairs[name][*outer, np.searchsorted(self._pairs, pairs)]


def compute_in_place(result: xr.Dataset) -> None:
    """Compute a result in place, all variables together, if it still has pairs to classify.

    One that was opened from a store or persisted stays lazy: reading it again is cheap, and it
    may be larger than memory.
    """
    if not is_pending(result):
        return
    # The tiles and the assembled arrays are in memory at the same time.
    require_room(result.nbytes, 2, _TOO_LARGE)
    pending = pending_tiles(result)
    if again := sum(len(tiles & layer.computed) for layer, tiles in pending):
        warn(
            f"the bootstrap runs again on {counted(again, 'tile')} already computed for another "
            "slice or copy of this result; call result = result.compute() before slicing it"
        )
    result.load()
    for layer, tiles in pending:
        layer.computed.update(tiles)
