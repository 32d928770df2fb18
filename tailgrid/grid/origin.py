"""Record what the variables of a lazy result are computed from, for `save`.

The record belongs to the very dask array that `classify` made. An attribute would not do, since
it outlives operations that change the values. Those make a new array, which has no record.
"""

import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da

from tailgrid.grid.sources import Sources


@dataclass(frozen=True, eq=False)
class Origin:
    """All that decides the values of some lazy variables, apart from tailgrid's version."""

    inputs: Sequence[da.Array]
    settings: Any
    """Everything else that the values depend on. Its repr must be the same in every process."""
    sources: Sources
    tiles: da.Array | None = None
    """The array of records whose fields the variables are, if there is one."""
    warned_of_missing: bool = False
    """Whether the input was in memory, so that series without values have been named already."""


# By the array's id. dask renames an array that is changed in place, so its name is kept too.
_RECORDS: dict[int, tuple[str, str, Origin]] = {}


def record_origin(variables: Mapping[str, da.Array], origin: Origin) -> None:
    """Record the origin of each array, for as long as the array lives."""
    for name, array in variables.items():
        _RECORDS[id(array)] = (array.name, name, origin)
        weakref.finalize(array, _RECORDS.pop, id(array), None)


def origin_of(name: str, array: Any) -> Origin | None:
    """Give the origin of `array`, if it is the variable `name` just as it was made."""
    record = _RECORDS.get(id(array))
    return record[2] if record and record[:2] == (array.name, name) else None


def shared_tiles(variables: Mapping[str, Any]) -> da.Array | None:
    """Give the array of records that holds all these variables, if one does.

    To compute that spares a task for each variable of each tile.
    """
    origins = {origin_of(name, array) for name, array in variables.items()}
    return origin.tiles if len(origins) == 1 and (origin := origins.pop()) else None
