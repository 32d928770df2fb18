"""`load`: open a saved result, or say why it cannot be opened."""

from contextlib import suppress
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import spelled_out
from tailgrid.grid.memory import require_room
from tailgrid.grid.settings import FORMAT_VERSION
from tailgrid.grid.variables import VARIABLES
from tailgrid.io.files import PathLike
from tailgrid.io.tables.libraries import has_endless_heap
from tailgrid.store.labels import with_labels_restored
from tailgrid.store.locks import partial_of
from tailgrid.store.paths import StorePath, store_path

PLAN, COPYING = "fingerprint", "copying"
"""Files in ``NAME.zarr.partial``. The first shows that there is a run to resume, and the second
that it had begun to fill ``NAME.zarr`` at a URL, so that what is there is no earlier result."""
_READ_ERRORS = (OSError, ValueError, KeyError, TypeError, RuntimeError)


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
    """Open the result at `source`, with its labels in memory, and its values too unless `lazy`."""
    if source.suffix in (".csv", ".parquet"):
        raise TailgridError(
            f"{source} holds only a table of pairs; read it with pandas, or save the result as "
            ".zarr or .nc"
        )
    if ".zarr.partial" in source.shown:
        raise _unfinished(source.shown.partition(".zarr.partial")[0] + ".zarr")
    try:
        result = _open(source)
        if lazy:
            for coord in result.coords.variables.values():
                coord.load()
            return _as_saved(result)
        with result:
            require_room(result.nbytes, 1, "open it with lazy=True")
            # A netCDF file is read here, since a cluster's workers may not see it.
            scheduler = "threads" if source.suffix == ".nc" else None
            return _as_saved(result.compute(scheduler=scheduler))
    except TailgridError:
        raise
    except _READ_ERRORS as error:
        raise _why_unreadable(source, error) from error


def holds_zarr(folder: StorePath) -> bool:
    """Whether a folder is a finished Zarr store."""
    return bool(folder.read(".zgroup") or folder.read("zarr.json"))


def holds_other_data(target: StorePath) -> bool:
    """Whether there is a Zarr store or a netCDF file at `target` that is no result of tailgrid."""
    if target.suffix == ".zarr":
        attrs = target.read(".zattrs") or target.read("zarr.json")
        return holds_zarr(target) and b'"format_version"' not in attrs
    with suppress(TailgridError, *_READ_ERRORS), _open(target):
        return False
    return target.exists()


def _why_unreadable(source: StorePath, error: Exception) -> TailgridError:
    """Find why a result did not open. This may need rights that opening it does not."""
    try:
        if not holds_zarr(source):
            if partial_of(source).read(PLAN):
                return _unfinished(source.shown)
            if not source.exists():
                return TailgridError(f"{source}: no such file or folder")
    except OSError as refusal:
        return TailgridError(f"cannot read {source}: {refusal.strerror or refusal}")
    return TailgridError(
        f"{source} is not a readable Zarr or netCDF result ({error}); save it again"
    )


def _unfinished(path: str) -> TailgridError:
    return TailgridError(
        f"{path} is unfinished; if its run has stopped, repeat that with resume=True or --resume"
    )


def _open(source: StorePath) -> xr.Dataset:
    """Open a Zarr store or a netCDF file lazily, if it is a finished result of a known format."""
    if (source.is_local or source.suffix != ".nc") and holds_zarr(source):
        from tailgrid.store.checksums import open_checked

        result = open_checked(source)
    else:
        if source.is_local:
            _refuse_endless_heap(source.path)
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


def _refuse_endless_heap(path: str) -> None:
    with Path(path).open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as content:
        if has_endless_heap(content):
            raise ValueError("its text is damaged")


def _as_saved(stored: xr.Dataset) -> xr.Dataset:
    """Restore the order of the variables, the labels, and the types of the attributes."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    # A folder lists its variables in any order.
    declared = [variable.name for variable in VARIABLES if variable.name in stored]
    ordered = stored[declared + sorted(stored.variables.keys() - set(declared), key=str)]
    result = with_labels_restored(ordered)
    result.set_close(stored.close)
    result.attrs = {name: plain(v) for name, v in result.attrs.items()}
    for variable in result.variables.values():
        variable.encoding = {}
        for name in variable.attrs.keys() & {"flag_values", "flag_masks"}:
            variable.attrs[name] = np.array(variable.attrs[name], dtype=variable.dtype)
    for ours in VARIABLES:
        # Up to 0.2.0 some descriptions held χ or η, which not every encoding can print.
        attrs = result.variables[ours.name].attrs if ours.name in result else {}
        if spelled_out(str(attrs.get("long_name"))) == ours.description:
            attrs["long_name"] = ours.description
    return result
