"""The stored form of a result, in Zarr and netCDF, and `load`."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.grid.memory import require_room
from tailgrid.grid.settings import FORMAT_VERSION
from tailgrid.grid.variables import VARIABLES

PathLike = str | os.PathLike[str]

FINGERPRINT = "tailgrid_fingerprint"
UNFINISHED = "tailgrid_unfinished"


def load(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Open a result that `save` wrote as Zarr or netCDF.

    Parameters
    ----------
    path : path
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
    """
    path = local_path(path)
    if workshop_of(path).is_dir() and not path.exists():
        raise _unfinished(path)
    if not path.exists():
        raise TailgridError(f"{path}: no such file or folder")
    if path.name.endswith(".zarr.partial"):
        raise _unfinished(path.with_suffix(""))
    if path.suffix.lower() in (".csv", ".parquet"):
        raise TailgridError(
            f"{path} holds only a table of pairs; read it with pandas, or save the result as "
            ".zarr or .nc"
        )
    try:
        result = _open(path)
        if lazy:
            for coord in result.coords.variables.values():
                coord.load()
            return _as_saved(result)
        with result:
            require_room(result.nbytes, 1, "open it with lazy=True")
            return _as_saved(result.compute())
    except TailgridError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise TailgridError(
            f"{path} is not a readable Zarr or netCDF result ({error}); save it again"
        ) from error


def local_path(path: PathLike) -> Path:
    """Check that a result's path is not a URL."""
    if "://" in os.fspath(path):
        raise TailgridError(f"{path} is a URL; results are kept on a local or mounted file system")
    return Path(path).expanduser()


def require_folder(path: Path) -> None:
    """Raise unless the folder in which `path` is to be written exists."""
    if not path.absolute().parent.is_dir():
        raise TailgridError(f"{path}: the folder {path.parent} does not exist; create it first")


def workshop_of(path: Path) -> Path:
    """Give the folder in which a Zarr result is built, until it is whole."""
    return path.with_name(path.name + ".partial")


def storable(result: xr.Dataset) -> xr.Dataset:
    """Give a shallow copy with plain labels, and nothing left of an earlier file's encoding."""
    result = result.drop_encoding()
    for name, coord in result.coords.items():
        values = coord.to_numpy()
        if values.dtype.kind in "OT":
            kinds = {type(value) for value in values.flat}
            if all(issubclass(kind, str) for kind in kinds):
                values = values.astype(str)
            elif len(kinds) == 1 and issubclass(kinds.pop(), int | float | np.number):
                values = np.array(values.tolist())
            else:
                raise TailgridError(
                    f"the labels of {name!r} cannot be stored, since they are not all text or all "
                    "numbers; convert them with .astype(str)"
                )
        result = result.assign_coords({name: (coord.dims, values, coord.attrs)})
    return result


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    """Write a result that is in memory."""
    storable(result).to_netcdf(path, engine="h5netcdf")


def _unfinished(path: Path) -> TailgridError:
    return TailgridError(
        f"{path} is unfinished; if its run has stopped, repeat that with resume=True or --resume"
    )


def _open(path: Path) -> xr.Dataset:
    if path.is_dir():
        result: xr.Dataset = xr.open_zarr(path, consolidated=False)
    else:
        result = xr.open_dataset(path, engine="h5netcdf", chunks={})
    version = result.attrs.get("format_version")
    if version is None or version > FORMAT_VERSION:
        result.close()
        raise TailgridError(
            f"{path} is not a tailgrid result; to classify its series, use read_table"
            if version is None
            else f"{path} has format {version}, and this tailgrid reads up to {FORMAT_VERSION}; "
            "upgrade tailgrid"
        )
    if UNFINISHED in result.attrs:
        raise _unfinished(path)
    if FINGERPRINT in result.attrs:
        _check_whole(path)
    return result


def _check_whole(path: Path) -> None:
    """Zarr reads a chunk that is lost, as in a copy that was cut short, as zeros."""
    import zarr

    for name in zarr.open_group(path, mode="r", use_consolidated=True).array_keys():
        array = zarr.open_array(path / name, mode="r")
        if array.nchunks_initialized < array.nchunks:
            raise TailgridError(f"{path} has lost parts of {name!r}; copy or compute it again")


def _as_saved(result: xr.Dataset) -> xr.Dataset:
    """Undo what JSON and HDF5 do to the types of attributes."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    # A folder lists its variables in any order.
    declared = [variable.name for variable in VARIABLES if variable.name in result]
    ordered = result[declared + sorted(result.variables.keys() - set(declared), key=str)]
    ordered.set_close(result.close)
    result = ordered
    result.attrs = {name: plain(v) for name, v in result.attrs.items() if name != FINGERPRINT}
    for variable in result.variables.values():
        variable.encoding = {}
        for name in variable.attrs.keys() & {"flag_values", "flag_masks"}:
            variable.attrs[name] = np.array(variable.attrs[name], dtype=variable.dtype)
    return result
