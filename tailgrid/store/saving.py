"""`save`: choose the format by the path, and never lose what is already there."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from tailgrid._errors import TailgridError
from tailgrid.data.locations import PathLike
from tailgrid.data.messages import counted, listed, warn
from tailgrid.grid.fingerprint import checksum_layers
from tailgrid.grid.memory import require_room
from tailgrid.grid.tasks import records_behind
from tailgrid.grid.zarr_sources import source_paths
from tailgrid.store.labels import storable
from tailgrid.store.loading import (
    PLAN,
    holds_zarr,
    load,
    local_path,
    open_result,
    require_folder,
    write_netcdf,
)
from tailgrid.store.locks import Lock, locked, partial_of, refuse_live_run
from tailgrid.store.paths import StorePath, is_url, store_path
from tailgrid.store.publishing import exists_error, was_interrupted

__all__ = ["load", "save"]

_SIZE_ON_DISK = {".zarr": 0.5, ".nc": 1.0, ".csv": 0.5, ".parquet": 0.2}
"""Each format, and a low estimate of its size as a share of the result's size in memory."""
_STREAM = "stream it to Zarr, by saving to a path that ends in .zarr"


def save(
    result: xr.Dataset, path: PathLike, *, overwrite: bool = False, resume: bool = False
) -> None:
    """Compute a result and write it. A write that fails leaves an earlier result whole.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`, `classify_layers` or `classify_pair`, lazy or in memory.
    path : path or URL
        Its ending chooses the format. ``.zarr`` streams tile by tile, in bounded memory; ``.nc``
        is netCDF; ``.csv`` and ``.parquet`` hold the table of pairs, which `load` does not open.
        A link is written through, and stays a link.
    overwrite : bool
        Replace what is at `path`, or a stopped run for it. The Zarr or netCDF input of a lazy
        result is never replaced.
    resume : bool
        Zarr only: compute just the tiles that a stopped run left missing or damaged. The data
        and the settings must be the same. With no such run, start one, or do nothing if the same
        result is there. A checksum of the input tells whether it is the same. For a result that
        was computed, persisted or mixed with other data, the finished tiles are compared instead.

    Raises
    ------
    TailgridError
        If `path` exists, another run is writing to it, the result cannot fit in memory or on the
        disk, or a run cannot be resumed.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(4, 500))
    >>> tg.save(result, "classes.zarr", resume=True)
    >>> tg.load("classes.zarr").equals(result)
    True
    """
    if not isinstance(result, xr.Dataset) or "format_version" not in result.attrs:
        raise TailgridError(
            "save takes the Dataset from classify, with its attributes; write anything else with "
            "its own to_zarr or to_netcdf"
        )
    write(result, store_path(path), overwrite=overwrite, resume=resume)


def write(result: xr.Dataset, target: StorePath, *, overwrite: bool, resume: bool) -> xr.Dataset:
    """Do as `save`, and give the result: lazy from its store if it was streamed, else in memory."""
    check_target(target, overwrite=overwrite, resume=resume)
    _refuse_own_input(result, target)
    was_warned = _has_input_in_memory(result)
    if target.suffix != ".zarr":
        _require_memory(result)
    if target.suffix == ".nc":
        # This raises now, and not after the work, for labels that cannot be stored.
        storable(result)
    # Claiming first shows a path that cannot be written before the work is done.
    with _write_errors_explained(target), locked(target) as lock:
        if not (resume and target.exists()):
            _require_disk(result, target)
        if target.suffix == ".zarr":
            from tailgrid.store.streaming import write_zarr

            write_zarr(result, target, lock, overwrite=overwrite, resume=resume)
            result = open_result(target, lazy=True)
        else:
            result = _in_memory(result)
            _write_file(result, target, lock, overwrite=overwrite)
    if not was_warned:
        _warn_of_missing_series(result)
    return result


def compute(result: xr.Dataset) -> xr.Dataset:
    """Compute a result that is not to be saved, with the checks and warnings of `save`."""
    computed = _in_memory(result)
    if not _has_input_in_memory(result):
        _warn_of_missing_series(computed)
    return computed


def check_target(target: StorePath, *, overwrite: bool, resume: bool) -> None:
    """Raise whatever can be known against a path before any work is done."""
    is_zarr, partial = target.suffix == ".zarr", partial_of(target)
    if target.suffix not in _SIZE_ON_DISK:
        raise TailgridError(f"{target}: the name must end in one of {', '.join(_SIZE_ON_DISK)}")
    if target.is_local:
        require_folder(Path(target.path) if is_url(target.shown) else local_path(target.shown))
    elif set(target.path) & set("*?["):
        raise TailgridError(f"{target}: a URL to write to cannot hold *, ? or [")
    if resume and not is_zarr:
        raise TailgridError(f"resume=True needs a path that ends in .zarr, not {target}")
    with _write_errors_explained(target):
        refuse_live_run(target, remove_dead=overwrite or resume or not is_zarr)
        if target.exists() and not was_interrupted(partial):
            if not (overwrite or resume):
                raise exists_error(target)
            if target.names() and not (is_zarr and holds_zarr(target)):
                raise TailgridError(f"{target} is a folder of other files; choose another path")
        is_begun = partial.read(PLAN) is not None or was_interrupted(partial)
    if is_zarr and is_begun and not (overwrite or resume):
        raise TailgridError(
            f"an unfinished run for {target} is in {partial}; pass resume=True to finish it or "
            "overwrite=True to start afresh"
        )


def _in_memory(result: xr.Dataset) -> xr.Dataset:
    """Compute a result, unless it cannot fit."""
    _require_memory(result)
    arrays = {str(name): variable.data for name, variable in result.data_vars.items()}
    if (records := records_behind(arrays)) is None:
        return result.compute()
    cells = records.compute()
    return result.copy(data={name: np.array(cells[name]) for name in arrays}).compute()


def _has_input_in_memory(result: xr.Dataset) -> bool:
    """Whether `classify` could see the values, and so has already warned of missing series."""
    if "n_obs" not in result or (tiles := records_behind({"n_obs": result["n_obs"].data})) is None:
        return False
    inputs = tiles.dask.dependencies[tiles.name] - set(checksum_layers(tiles))
    # This is dask's name for the chunks of a NumPy array.
    return all(name.startswith("array-") for name in inputs)


def _warn_of_missing_series(result: xr.Dataset) -> None:
    """Warn of the series that have no observations in any of their pairs."""
    dims = [dim for key in ("x_dim", "y_dim") if (dim := result.attrs.get(key)) in result.dims]
    if "n_obs" not in result or not dims:
        return
    n_obs = result["n_obs"]
    # Dataset.where leaves NaN in the cells that it masks, and those say nothing of the input.
    empty = xr.Dataset({f"along {d}": (n_obs == 0).all(set(n_obs.dims) - {d}) for d in dims})
    labels = {
        label: None
        for dim, flags in zip(dims, empty.compute().values(), strict=True)
        for label in flags[dim].to_numpy()[flags.to_numpy()]
    }
    if labels:
        warn(
            f"the input has no values at all for {counted(len(labels), 'series')} "
            f"({listed(labels)}), so their pairs are undetermined. If it should have, the likely "
            "cause is a Zarr input that has lost chunks, or that a worker cannot see"
        )


def _refuse_own_input(result: xr.Dataset, target: StorePath) -> None:
    for variable in result.data_vars.values():
        if target.is_local and checksum_layers(variable.data):
            for source in source_paths(variable.data).values():
                if source.resolve().is_relative_to(target.path):
                    raise TailgridError(f"{target} is the input of this result; save it elsewhere")


def _require_memory(result: xr.Dataset) -> None:
    if any(variable.chunks for variable in result.data_vars.values()):
        # The tiles and the arrays that are joined from them are held at the same time.
        require_room(result.nbytes, 2, _STREAM)


def _require_disk(result: xr.Dataset, target: StorePath) -> None:
    if not target.is_local:
        return
    partial = partial_of(target)
    needed = int(result.nbytes * _SIZE_ON_DISK[target.suffix])
    free = shutil.disk_usage(partial.path).free
    # What a stopped run wrote is either kept or removed.
    if needed > free and needed > free + partial.fs.du(partial.path):
        raise TailgridError(
            f"the result needs about {format_bytes(needed)} or more, but the disk of {target} has "
            f"{format_bytes(free)} free; make room, save it elsewhere, or classify fewer series"
        )


@contextmanager
def _write_errors_explained(target: StorePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = ""
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            then = ", then go on with resume=True" if target.suffix == ".zarr" else ""
            remedy = f"; make room{then}"
        # pyarrow puts its own long words in place of the system's.
        cause = os.strerror(error.errno) if remedy and error.errno else error.strerror or error
        raise TailgridError(f"cannot write {target}: {cause}{remedy}") from error


def _write_file(result: xr.Dataset, target: StorePath, lock: Lock, *, overwrite: bool) -> None:
    with TemporaryDirectory(dir=lock.own.path if target.is_local else None) as folder:
        draft = Path(folder, "result")
        if target.suffix == ".nc":
            write_netcdf(result, draft)
        else:
            from tailgrid.store.export import write_pairs

            write_pairs(result, draft, "csv" if target.suffix == ".csv" else "parquet")
        lock.require()
        if target.exists() and not overwrite:
            raise exists_error(target)
        if target.is_local:
            draft.replace(target.path)
        else:
            # An object appears only when its upload is complete.
            with target.errors_as_os_errors():
                target.fs.put_file(str(draft), target.path)
