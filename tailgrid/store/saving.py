"""`save`: choose the format by the path, and never lose what is already there."""

import errno
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from tailgrid._dask import require_task_graphs, unseen_error
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.grid.memory import require_room
from tailgrid.grid.origin import origin_of, shared_origin
from tailgrid.grid.variables import as_bytes
from tailgrid.io.files import PathLike
from tailgrid.io.lazy_inputs import find_sources
from tailgrid.store.labels import storable
from tailgrid.store.loading import COPYING, PLAN, holds_other_data, holds_zarr, open_result
from tailgrid.store.locks import Lock, locked, partial_of, refuse_live_run
from tailgrid.store.paths import (
    StorePath,
    exists_error,
    is_url,
    local_path,
    require_folder,
    store_path,
)

_SIZE_ON_DISK = {".zarr": 0.5, ".nc": 1.0, ".csv": 0.5, ".parquet": 0.2}
"""Each format, and a low estimate of its size as a share of the result's size in memory."""
_STREAM = "stream it to Zarr, by saving to a path that ends in .zarr"


def save(
    result: xr.Dataset, path: PathLike, *, overwrite: bool = False, resume: bool = False
) -> None:
    """Compute a result and write it. An earlier result stays until all of the new one is safe.

    On a disk, one then takes the place of the other at once. A Zarr store at a URL is replaced
    file by file, and does not load meanwhile; if that stops, `resume` finishes it.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`, `classify_pair`, `classify_layers`, `nearest` or `forecast_chi`, lazy or
        in memory.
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
        was sliced, changed, persisted or computed, the finished tiles are compared instead, which
        computes them again if it is lazy.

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
    """Save a result, and give it back: lazy from its store if that is Zarr, else in memory."""
    check_target(target, overwrite=overwrite, resume=resume)
    if (target.suffix == ".zarr" and result.sizes) or any(v.chunks for v in result.values()):
        require_task_graphs()
    if target.suffix != ".zarr":
        _require_memory(result)
    if target.suffix == ".nc":
        # This raises now, and not after the work, for labels that cannot be stored.
        storable(result)
    # Locking first shows a path that cannot be written before the work is done.
    with _write_errors_explained(target), locked(target) as lock, _unseen_input_explained(result):
        _refuse_own_input(result, target)
        if target.is_local and not (resume and target.exists()):
            _require_disk(result, target)
        if target.suffix == ".zarr":
            from tailgrid.store.streaming import write_zarr

            write_zarr(result, target, lock, overwrite=overwrite, resume=resume)
            saved = open_result(target, lazy=True)
        else:
            saved = _in_memory(result)
            _write_file(saved, target, lock, overwrite=overwrite)
    _warn_of_missing_series(saved, result)
    return saved


def compute(result: xr.Dataset) -> xr.Dataset:
    """Compute a result that is not to be saved, with the checks and warnings of `save`."""
    with _unseen_input_explained(result):
        computed = _in_memory(result)
    _warn_of_missing_series(computed, result)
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
        if target.exists() and not partial.read(COPYING):
            if not (overwrite or resume):
                raise exists_error(target)
            if target.names() and not (is_zarr and holds_zarr(target)):
                raise TailgridError(f"{target} is a folder of other files; choose another path")
        if not (overwrite or resume) and (partial.read(PLAN) or partial.read(COPYING)):
            raise TailgridError(
                f"an unfinished run for {target} is in {partial}; pass resume=True to finish it "
                "or overwrite=True to start afresh"
            )


def _in_memory(result: xr.Dataset) -> xr.Dataset:
    """Compute a result, unless it cannot fit."""
    _require_memory(result)
    arrays = {str(name): variable.data for name, variable in result.data_vars.items()}
    origin = shared_origin(arrays)
    if origin is None or origin.records is None:
        return result.compute()
    record = origin.records.dtype
    # Whole records would take more room than some of their variables do, and objects are not bytes.
    if len(record) > len(arrays) or record.hasobject:
        return result.compute()
    # As plain bytes, the tiles are joined many times as fast as field by field.
    records = (
        origin.records.map_blocks(as_bytes, dtype=f"V{record.itemsize}").compute().view(record)
    )
    return result.copy(data={name: np.array(records[name]) for name in arrays}).compute()


def _warn_of_missing_series(result: xr.Dataset, given: xr.Dataset) -> None:
    """Warn of the series with no observations, unless `classify` did so for the result `given`."""
    sides = [np.atleast_1d(result.attrs.get(key, [])).tolist() for key in ("x_dim", "y_dim")]
    sides = [dims for dims in sides if dims and set(dims) <= set(result.dims)]
    if "n_obs" not in result or not sides:
        return
    if (origin := origin_of("n_obs", given["n_obs"].data)) and origin.warned_of_missing:
        return
    n_obs = result["n_obs"]
    # Dataset.where leaves NaN in the cells that it masks, and those say nothing of the input.
    empty = xr.Dataset({f"along {d}": (n_obs == 0).all(set(n_obs.dims) - set(d)) for d in sides})
    of_sides = [flags.to_series() for flags in empty.compute().values()]
    labels = {label: None for flags in of_sides for label in flags.index[flags]}
    if labels:
        warn(
            f"the input has no values at all for {counted(len(labels), 'series')} "
            f"({listed(labels)}), so their pairs are undetermined. If it should have, the likely "
            "cause is a Zarr input that has lost chunks, or that a worker cannot see"
        )


def _refuse_own_input(result: xr.Dataset, target: StorePath) -> None:
    """Refuse a recorded input. If the inputs are not all known, refuse whatever may be one."""
    lazy = {str(name): variable.data for name, variable in result.items() if variable.chunks}
    origins = {origin_of(name, array) for name, array in lazy.items()}
    inputs = [file for origin in origins if origin for file in origin.sources.locations]
    if any(target.holds(file) for file in inputs):
        raise TailgridError(f"{target} is the input of this result; save it elsewhere")
    are_known = all(origin and origin.sources.are_all_known for origin in origins)
    if not are_known and target.suffix in (".zarr", ".nc") and holds_other_data(target):
        raise TailgridError(
            f"{target} is not a tailgrid result, and may be the input of this one; save it "
            "elsewhere, or remove that first if it is not"
        )


def _require_memory(result: xr.Dataset) -> None:
    if any(variable.chunks for variable in result.data_vars.values()):
        # The tiles and the arrays that are joined from them are held at the same time.
        require_room(result.nbytes, 2, _STREAM)


def _require_disk(result: xr.Dataset, target: StorePath) -> None:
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
def _unseen_input_explained(result: xr.Dataset) -> Iterator[None]:
    """Tell a worker's failure to find an input, such as a netCDF file, from a failure to write."""
    try:
        yield
    except FileNotFoundError as error:
        lazy = [variable.data for variable in result.data_vars.values() if variable.chunks]
        for file in find_sources(lazy[:1]).locations:
            if file.path in f"{error.filename} {error.strerror}" and file.fs.exists(file.path):
                raise unseen_error(file, is_here=False) from error
        raise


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


def _write_netcdf(result: xr.Dataset, path: Path) -> None:
    import h5netcdf

    require_room(result.nbytes, 1, _STREAM)
    # HDF5 crashes the process when a disk fills up under it, so it writes to memory.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        storable(result).dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))
    path.write_bytes(buffer.getbuffer())


def _write_file(result: xr.Dataset, target: StorePath, lock: Lock, *, overwrite: bool) -> None:
    """Write netCDF, CSV or Parquet to a temporary file, and then put that in place."""
    with TemporaryDirectory(dir=lock.own.path if target.is_local else None) as folder:
        draft = Path(folder, "result")
        if target.suffix == ".nc":
            _write_netcdf(result, draft)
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
