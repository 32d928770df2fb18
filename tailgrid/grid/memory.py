"""Refuse a result that cannot fit in memory before any time is spent on it."""

from dask.utils import format_bytes

from tailgrid._errors import TailgridError

_SURELY_FITS = 2**28


def require_room(size: int, copies: int, remedy: str) -> None:
    """Raise unless `copies` of a result of `size` bytes fit in the memory that is free."""
    if size * copies > _SURELY_FITS and size * copies > (room := _free_memory()):
        raise TailgridError(
            f"the result is about {format_bytes(size)} and needs {format_bytes(size * copies)} of "
            f"memory, but {format_bytes(room)} is free; {remedy}"
        )


def _free_memory() -> int:
    import psutil
    from distributed.system import MEMORY_LIMIT

    # The limit of a container or a batch job may be well below what the machine has.
    return int(min(psutil.virtual_memory().available, MEMORY_LIMIT))
