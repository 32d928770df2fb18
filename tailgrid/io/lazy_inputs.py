"""The files that a lazy array reads, which `save` must not overwrite and each worker must see.

The user opened them, and xarray forgets a variable's source at the first arithmetic, and never
tells that of a Zarr array. Only the tasks still know, so this file looks into their graph.
"""

import io
import os
import pickle
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
from dask.base import tokenize
from fsspec.core import OpenFile
from fsspec.spec import AbstractBufferedFile

from tailgrid._dask import unseen_error
from tailgrid.io.files import Location, locate

_DATA_OR_CODE = (np.ndarray, pd.DataFrame, pd.Series, pd.Index, bytes, FunctionType, type)
_CHECK = "check-source"


@dataclass
class Sources:
    """The files and Zarr arrays that some lazy arrays read."""

    locations: list[Location] = field(default_factory=list)
    zarr_folders: list[Path] = field(default_factory=list)
    """Those that are Zarr arrays on a disk."""
    are_all_known: bool = True


def checked_when_read(values: Any) -> Any:
    """Make a lazy array fail on a worker that cannot see a Zarr array which it reads.

    Zarr takes a chunk that it cannot find for one that was never written, and gives NaN or zero.
    dask fuses the check with the task before it, so it runs on the worker that did the reading.
    """
    if not isinstance(values, da.Array) or values.name.startswith(_CHECK):
        return values
    if "zarr" in sys.modules and (folders := find_sources([values]).zarr_folders):
        name = f"{_CHECK}-{tokenize(values.name, folders)}"
        return values.map_blocks(_if_seen, tuple(folders), name=name, meta=values)
    return values


def _if_seen(chunk: Any, folders: Sequence[Path]) -> Any:
    for folder in folders:
        if not folder.is_dir():
            raise unseen_error(folder)
    return chunk


def find_sources(arrays: Sequence[da.Array]) -> Sources:
    """Look for files and Zarr arrays in all that is needed to compute `arrays`.

    Whatever a task reads must be pickled to reach a worker, so a pickler meets every source.
    """
    finder = _SourceFinder()
    for array in arrays:
        try:
            finder.dump(array)
        except Exception:  # An object may refuse to be pickled with any error.
            finder.found.are_all_known = False
    return finder.found


class _SourceFinder(pickle.Pickler):
    """A pickler that notes the files which it meets, and whose output is thrown away."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.found, self._seen = Sources(), set[str]()

    def persistent_id(self, item: Any) -> bool | None:
        """Note `item` if it is a source. Give True for what need not be looked into."""
        # If zarr was never imported, there are no Zarr arrays.
        if (zarr := sys.modules.get("zarr")) and isinstance(item, zarr.Array):
            if isinstance(store := item.store, zarr.storage.LocalStore):
                # A relative path stays so, since a worker will start from its own folder.
                self._note(locate(store.root / item.path), store.root / item.path)
            elif isinstance(store, zarr.storage.FsspecStore):
                fs, path = getattr(store.fs, "sync_fs", store.fs), f"{store.path}/{item.path}"
                self._note(Location(fs, path, path), Path(path) if "file" in fs.protocol else None)
            elif not isinstance(store, zarr.storage.MemoryStore):
                self.found.are_all_known = False
        elif isinstance(item, AbstractBufferedFile | OpenFile | Location):
            self._note(Location(item.fs, item.path, item.path))
        elif isinstance(item, io.IOBase):
            self.found.are_all_known = False
        elif isinstance(item, str | Path):
            # This is how xarray holds a netCDF file on a disk.
            if os.path.isabs(item):  # noqa: PTH117  (a Path for each string would be slow)
                self._note(locate(Path(item)))
        elif not isinstance(item, _DATA_OR_CODE):
            return None
        return True

    def _note(self, source: Location, zarr_folder: Path | None = None) -> None:
        if source.path not in self._seen:
            self._seen.add(source.path)
            self.found.locations.append(source)
            if zarr_folder:
                self.found.zarr_folders.append(zarr_folder)
