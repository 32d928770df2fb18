"""`save`: choose the format by the path, and never lose what is already there."""

from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.grid.memory import require_room
from tailgrid.grid.stores import (
    PathLike,
    load,
    local_path,
    require_folder,
    workshop_of,
    write_netcdf,
)

__all__ = ["load", "save"]

_SUFFIXES = (".zarr", ".nc", ".csv", ".parquet")
_STREAM = "stream it to Zarr, by saving to a path that ends in .zarr"


def save(
    result: xr.Dataset, path: PathLike, *, overwrite: bool = False, resume: bool = False
) -> None:
    """Compute a result and write it. A write that fails leaves an earlier result whole.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify` or `classify_pair`, lazy or in memory.
    path : path
        Its ending chooses the format. ``.zarr`` streams tile by tile, in bounded memory; ``.nc``
        is netCDF; ``.csv`` and ``.parquet`` hold the table of pairs, which `load` does not open.
    overwrite : bool
        Replace what is at `path`, or an unfinished run for it.
    resume : bool
        Zarr only: compute just the tiles that a stopped run left missing. The data and the
        settings must be the same. With no such run, start one.

    Raises
    ------
    TailgridError
        If `path` exists, the result cannot fit in memory, or a run cannot be resumed.
    """
    if not isinstance(result, xr.Dataset) or "format_version" not in result.attrs:
        raise TailgridError(
            "save takes the Dataset from classify, with its attributes; write anything else with "
            "its own to_zarr or to_netcdf"
        )
    path = check_target(path, overwrite=overwrite, resume=resume)
    try:
        if is_zarr(path):
            from tailgrid.grid.streaming import write_zarr

            write_zarr(result, path, overwrite=overwrite, resume=resume)
            return
        # Making the folder first shows a path that cannot be written before the work is done.
        with TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            _write_file(in_memory(result), Path(folder, path.name))
            Path(folder, path.name).replace(path)
    except OSError as error:
        raise TailgridError(f"cannot write {path}: {error.strerror or error}") from error


def is_zarr(path: Path) -> bool:
    """Whether a result is streamed to this path."""
    return path.suffix.lower() == ".zarr"


def in_memory(result: xr.Dataset) -> xr.Dataset:
    """Compute a result, unless it cannot fit."""
    if any(variable.chunks for variable in result.data_vars.values()):
        # The tiles and the arrays that are joined from them are held at the same time.
        require_room(result.nbytes, 2, _STREAM)
    return result.compute()


def check_target(path: PathLike, *, overwrite: bool, resume: bool) -> Path:
    """Raise whatever can be known against a path before any work is done."""
    path = local_path(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise TailgridError(f"{path}: the name must end in one of {', '.join(_SUFFIXES)}")
    require_folder(path)
    if resume and not is_zarr(path):
        raise TailgridError(f"resume=True needs a path that ends in .zarr, not {path}")
    if path.exists() and not (overwrite or resume):
        raise TailgridError(f"{path} exists; choose another path or pass overwrite=True")
    if path.is_dir() and any(path.iterdir()) and not (is_zarr(path) and _holds_zarr(path)):
        raise TailgridError(f"{path} is a folder of other files; choose another path")
    if is_zarr(path) and workshop_of(path).exists() and not (overwrite or resume):
        raise TailgridError(
            f"an unfinished run for {path} is in {workshop_of(path)}; pass resume=True to finish "
            "it or overwrite=True to start afresh"
        )
    return path


def _holds_zarr(folder: Path) -> bool:
    return any((folder / name).exists() for name in (".zgroup", "zarr.json"))


def _write_file(result: xr.Dataset, path: Path) -> None:
    if path.suffix.lower() == ".nc":
        write_netcdf(result, path)
    else:
        from tailgrid.screen.export import write_pairs

        write_pairs(result, path, "csv" if path.suffix.lower() == ".csv" else "parquet")
