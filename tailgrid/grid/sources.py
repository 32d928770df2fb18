"""Find the files from which a user's lazy array reads, when it is given to `classify`.

xarray forgets a variable's source at the first arithmetic, and never tells that of a Zarr array.
But whatever a task reads must be pickled to reach a worker, so a pickler meets every source.
"""

import io
import os
import pickle
import socket
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
from fsspec.core import OpenFile
from fsspec.spec import AbstractBufferedFile

from tailgrid._errors import TailgridError
from tailgrid.io.locations import Location, locate

_DATA_OR_CODE = (np.ndarray, pd.DataFrame, pd.Series, pd.Index, bytes, FunctionType, type)


@dataclass
class Sources:
    """The files and Zarr arrays that some lazy arrays read."""

    locations: list[Location] = field(default_factory=list)
    zarr_folders: list[Path] = field(default_factory=list)
    """Those that are Zarr arrays on a disk."""
    are_all_known: bool = True


def find_sources(arrays: Sequence[da.Array]) -> Sources:
    """Look for files and Zarr arrays in all that is needed to compute `arrays`."""
    finder = _Finder()
    for array in arrays:
        try:
            finder.dump(array)
        except Exception:  # An object may refuse to be pickled with any error.
            finder.found.are_all_known = False
    return finder.found


def require_folders(folders: Sequence[Path]) -> None:
    """Raise unless this worker can see the folders of some Zarr arrays.

    Zarr takes a chunk that it cannot find for one that was never written, and gives NaN or zero.
    """
    for folder in folders:
        if not folder.is_dir():
            raise TailgridError(
                f"a worker on {socket.gethostname()} cannot see {folder}; keep it on a file "
                "system that all workers share, at the same path"
            )


class _Finder(pickle.Pickler):
    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.found, self._seen = Sources(), set[str]()

    def persistent_id(self, item: Any) -> bool | None:
        """Note `item` if it is a source. Give True for what need not be looked into."""
        # If zarr was never imported, there are no Zarr arrays.
        if (zarr := sys.modules.get("zarr")) and isinstance(item, zarr.Array):
            if isinstance(store := item.store, zarr.storage.LocalStore):
                self._note(locate(store.root / item.path), is_zarr=True)
            elif isinstance(store, zarr.storage.FsspecStore):
                fs, path = getattr(store.fs, "sync_fs", store.fs), f"{store.path}/{item.path}"
                self._note(Location(fs, path, path), is_zarr=True)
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

    def _note(self, source: Location, *, is_zarr: bool = False) -> None:
        if source.path not in self._seen:
            self._seen.add(source.path)
            self.found.locations.append(source)
            if is_zarr and "file" in source.fs.protocol:
                self.found.zarr_folders.append(Path(source.path))
