"""Compute no more of a lazy result than a question needs, and the whole of it only once."""

import weakref
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.core import flatten
from numpy.typing import NDArray

from tailgrid._array_types import Ints
from tailgrid._messages import counted, warn
from tailgrid.grid.assembly import listed_variables, matrix_variables
from tailgrid.grid.graph import CLASSIFY, COUNT, GATHER
from tailgrid.grid.memory import require_room
from tailgrid.grid.origin import shared_origin
from tailgrid.grid.partial_tiles import is_counted
from tailgrid.grid.request import Request

_STEPS = tuple(f"{step}-" for step in (CLASSIFY, COUNT, GATHER))
_TOO_LARGE = "save it as .zarr, and ask the result of load(path, lazy=True)"
_FEW = 1 / 20
"""Up to this share of a matrix, pairs cost less one by one than the matrix does."""

# Slices of a result share its graph layer but not its variables. Layers are not hashable.
_TILES_RUN: dict[int, set[Any]] = {}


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
        """What the result's variables are to be computed from."""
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
            return None
        if name not in self._counts:
            alone = replace(request, variables=[v for v in request.variables if v.name == name])
            array = matrix_variables(alone)[name]
            require_room(int(array.nbytes), 2, _TOO_LARGE)
            self._counts[name] = array.compute()
        return self._counts[name]

    def cells(self, name: str, where: tuple[Ints, ...], shape: tuple[int, ...]) -> Any:
        """Give a variable in a few cells. Their other variables are kept for the next call."""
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


def is_pending(result: xr.Dataset) -> bool:
    """Whether a result still has pairs to classify, unlike one that is stored or persisted."""
    return any(_pending_layers(variable) for variable in result.data_vars.values())


def compute_in_place(result: xr.Dataset) -> None:
    """Compute a result in place, all variables together, if it still has pairs to classify.

    One that was opened from a store or persisted stays lazy: reading it again is cheap, and it
    may be larger than memory.
    """
    if not is_pending(result):
        return
    # The tiles and the assembled arrays are in memory at the same time.
    require_room(result.nbytes, 2, _TOO_LARGE)
    pending = _pending_tiles(result)
    again = sum(len(tiles & _TILES_RUN.get(id(layer), set())) for layer, tiles in pending)
    if again:
        warn(
            f"the bootstrap runs again on {counted(again, 'tile')} already computed for another "
            "slice or copy of this result; call result = result.compute() before slicing it"
        )
    result.load()
    for layer, tiles in pending:
        if id(layer) not in _TILES_RUN:
            weakref.finalize(layer, _TILES_RUN.pop, id(layer), None)
        _TILES_RUN.setdefault(id(layer), set()).update(tiles)


def _pending_layers(variable: Any) -> list[str]:
    layers = getattr(variable.variable.__dask_graph__(), "layers", ())
    return [name for name in layers if name.startswith(_STEPS)]


def _pending_tiles(result: xr.Dataset) -> list[tuple[Any, set[Any]]]:
    """Give each layer of tiles in the graph, with the keys of the tiles that are needed."""
    variable: Any = next(filter(_pending_layers, result.data_vars.values()))
    graph = variable.__dask_graph__()
    needed = graph.cull(set(flatten(variable.__dask_keys__()))).get_all_external_keys()
    names = _pending_layers(variable)
    return [(graph.layers[n], {key for key in needed if key[0] == n}) for n in names]
