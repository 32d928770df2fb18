"""Where data came from and what was done to it, kept in the attributes ``sources`` and ``steps``.

Each is one string with an entry a line, since every format of storage can hold a string.
"""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from tailgrid.data.locations import Location, locate

FILES_READ: set[Location] = set()
"""The inputs of this process, which `save` does not replace. Attributes hold only their names."""


def entries(attrs: Mapping[Any, Any], name: str) -> list[str]:
    """List the entries of ``"sources"`` or ``"steps"``, oldest first."""
    recorded = attrs.get(name)
    return recorded.splitlines() if isinstance(recorded, str) else []


def recorded_in(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """Give just these two of the attributes, to carry between an array and a pandas frame."""
    return {name: attrs[name] for name in ("sources", "steps") if entries(attrs, name)}


def with_sources(array: xr.DataArray, paths: Iterable[object]) -> xr.DataArray:
    """Record the names of files, each once. Folders are left out, since results get shared."""
    names = [re.split(r"[/\\]", str(path).rstrip("/\\"))[-1] for path in paths]
    return _with(array, "sources", dict.fromkeys([*entries(array.attrs, "sources"), *names]))


def with_step(array: xr.DataArray, text: str) -> xr.DataArray:
    """Record a step in a plain phrase, such as "log returns"."""
    return _with(array, "steps", [*entries(array.attrs, "steps"), text])


def note_files_behind(array: xr.DataArray) -> None:
    """Add the files from which xarray opened an array to ``FILES_READ``, as far as it can tell."""
    lazy = paths_by_layer(array.data).values() if array.chunks else ()
    for path in (*lazy, _path_of(array.variable._data), array.encoding.get("source")):
        if isinstance(path, str | Path) and "://" not in str(path):
            FILES_READ.add(locate(path))


def paths_by_layer(array: Any) -> dict[str, Path]:
    """Give the netCDF file or Zarr folder that each layer of a dask array reads from a disk."""
    layers = array.dask.layers
    # dask keeps what it reads from under one key, which is also the name of the layer.
    sources = {n: layer.get(n) for n, layer in layers.items() if str(n).startswith("original-")}
    return {name: path for name, source in sources.items() if (path := _path_of(source))}


def _path_of(source: Any) -> Path | None:
    # xarray wraps the stored array several times.
    while not hasattr(source, "store_path"):
        if manager := getattr(getattr(source, "datastore", None), "_manager", None):
            file, *_ = getattr(manager, "_args", None) or [None]
            return Path(file) if isinstance(file, str) else None
        source = getattr(source, "array", getattr(source, "_array", None))
        if source is None:
            return None
    store = source.store_path.store
    store = getattr(store, "_store", store)  # a store that wraps another
    if hasattr(store, "root"):
        return Path(store.root, source.store_path.path)
    if "file" in getattr(getattr(store, "fs", None), "protocol", ()):
        return Path(store.path, source.store_path.path)
    return None


def _with(array: xr.DataArray, name: str, items: Iterable[str]) -> xr.DataArray:
    return array.assign_attrs({name: "\n".join(" ".join(item.splitlines()) for item in items)})
