"""The stored form of a result, in Zarr and netCDF, and `load`."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data.locations import PathLike
from tailgrid.grid.memory import require_room
from tailgrid.grid.settings import FORMAT_VERSION
from tailgrid.grid.variables import VARIABLES
from tailgrid.grid.zarr_sources import with_checked_sources
from tailgrid.store.labels import storable, with_labels_restored
from tailgrid.store.locks import partial_of
from tailgrid.store.paths import StorePath, is_url, store_path

FINGERPRINT = "tailgrid_fingerprint"
"""The attribute of a Zarr store that says what it was made from."""
PLAN = "fingerprint"
"""The file in ``NAME.zarr.partial`` that shows that there is a run to resume."""


def load(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Open a result that `save` wrote as Zarr or netCDF.

    Parameters
    ----------
    path : path or URL
        A ``.zarr`` folder or a ``.nc`` file.
    lazy : bool
        Leave the values on disk, as dask arrays. For a result that is too large for memory.

    Returns
    -------
    xarray.Dataset

    Raises
    ------
    TailgridError
        If the result is missing, unfinished, damaged or from a later format.

    Examples
    --------
    >>> import tailgrid as tg
    >>> tg.save(tg.classify(tg.simulate.market(4, 500)), "four.nc")
    >>> tg.load("four.nc").dependence.shape
    (4, 4)
    """
    return open_result(store_path(path), lazy=lazy)


def open_result(source: StorePath, *, lazy: bool) -> xr.Dataset:
    """Do as `load`, for a path that has been located."""
    try:
        _require_finished(source)
    except OSError as error:
        raise TailgridError(f"cannot read {source}: {error.strerror or error}") from error
    if source.suffix in (".csv", ".parquet"):
        raise TailgridError(
            f"{source} holds only a table of pairs; read it with pandas, or save the result as "
            ".zarr or .nc"
        )
    try:
        result = _open(source)
        if lazy:
            for coord in result.coords.variables.values():
                coord.load()
            return _as_saved(result)
        with result:
            require_room(result.nbytes, 1, "open it with lazy=True")
            return _as_saved(result.compute())
    except TailgridError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise TailgridError(
            f"{source} is not a readable Zarr or netCDF result ({error}); save it again"
        ) from error


def local_path(path: PathLike) -> Path:
    """Check that a path is not a URL. A link gives its target, so that writing keeps the link."""
    if is_url(path):
        raise TailgridError(f"{path} is a URL; give a path on a local or mounted file system")
    path = Path(path).expanduser()
    return Path(os.path.realpath(path)) if path.is_symlink() else path


def require_folder(path: Path) -> None:
    """Raise unless the folder in which `path` is to be written exists."""
    if not path.absolute().parent.is_dir():
        raise TailgridError(f"{path}: the folder {path.parent} does not exist; create it first")


def holds_zarr(folder: StorePath) -> bool:
    """Whether a folder is a finished Zarr store."""
    return any(data is not None for data in folder.read_all([".zgroup", "zarr.json"]))


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    """Write a result that is in memory."""
    import h5netcdf

    require_room(result.nbytes, 1, "save it to a path that ends in .zarr")
    # HDF5 crashes the process when a disk fills up under it, so it writes to memory.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        storable(result).dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))
    path.write_bytes(buffer.getbuffer())


def _require_finished(source: StorePath) -> None:
    name, in_partial, _ = source.shown.partition(".zarr.partial")
    if in_partial:
        raise _unfinished(f"{name}.zarr")
    is_begun = source.suffix == ".zarr" and partial_of(source).read(PLAN) is not None
    if is_begun and not holds_zarr(source):
        raise _unfinished(source.shown)
    # A web server may know the files of a store and not its folder.
    if not (source.exists() or holds_zarr(source)):
        raise TailgridError(f"{source}: no such file or folder")


def _unfinished(path: str) -> TailgridError:
    return TailgridError(
        f"{path} is unfinished; if its run has stopped, repeat that with resume=True or --resume"
    )


def _open(source: StorePath) -> xr.Dataset:
    if (source.is_local or source.suffix != ".nc") and holds_zarr(source):
        result = _open_zarr(source)
    else:
        file = source.path if source.is_local else source.fs.open(source.path)
        result = xr.open_dataset(file, engine="h5netcdf", chunks={})
    version = result.attrs.get("format_version")
    if version is None or version > FORMAT_VERSION:
        result.close()
        raise TailgridError(
            f"{source} is not a tailgrid result; to classify its series, use read_table"
            if version is None
            else f"{source} has format {version}, and this tailgrid reads up to {FORMAT_VERSION}; "
            "upgrade tailgrid"
        )
    # Earlier releases marked a store in this way while they wrote it.
    if "tailgrid_unfinished" in result.attrs:
        raise _unfinished(source.shown)
    return result


def _open_zarr(source: StorePath) -> xr.Dataset:
    import zarr
    from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper

    from tailgrid.store.checksums import CheckedStore, recorded_checksums

    store: Any = zarr.storage.LocalStore(source.path, read_only=True)
    if not source.is_local:
        # Given a URL, zarr opens a second connection, and never closes it.
        fs = AsyncFileSystemWrapper(source.fs, asynchronous=True)
        store = zarr.storage.FsspecStore(fs, read_only=True, path=source.path)
    if FINGERPRINT.encode() in (source.read(".zattrs") or b""):
        arrays = dict(zarr.open_group(store, mode="r", use_consolidated=True).arrays())
        for name, array in arrays.items():
            # Zarr reads a chunk that is lost, as in a copy that was cut short, as zeros.
            files = (source / name).names()
            n_chunks = sum(not file.startswith(".") for file in files)
            if (n_chunks < array.nchunks and array.size) or ".zarray" not in files:
                raise TailgridError(
                    f"{source} has lost parts of {name!r}; copy or compute it again"
                )
        store = CheckedStore(store, recorded_checksums(source, list(arrays)), str(source))
    # On a server, one request for all the metadata is much quicker than two for each variable.
    consolidated = not source.is_local and source.read(".zmetadata") is not None
    result: xr.Dataset = xr.open_zarr(store, consolidated=consolidated)
    for variable in result.data_vars.variables.values():
        if variable.chunks:
            variable.data = with_checked_sources(variable.data)
    return result


def _as_saved(result: xr.Dataset) -> xr.Dataset:
    """Undo what JSON and HDF5 do to the types of attributes."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    # A folder lists its variables in any order.
    declared = [variable.name for variable in VARIABLES if variable.name in result]
    ordered = result[declared + sorted(result.variables.keys() - set(declared), key=str)]
    ordered = with_labels_restored(ordered)
    ordered.set_close(result.close)
    result = ordered
    result.attrs = {name: plain(v) for name, v in result.attrs.items() if name != FINGERPRINT}
    for variable in result.variables.values():
        variable.encoding = {}
        for name in variable.attrs.keys() & {"flag_values", "flag_masks"}:
            variable.attrs[name] = np.array(variable.attrs[name], dtype=variable.dtype)
    return result
