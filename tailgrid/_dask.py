"""What tailgrid needs of dask and of its workers, and the errors that say so."""

import socket
import sys

import dask.array as da

from tailgrid._errors import TailgridError


def require_task_graphs() -> None:
    """Raise if dask's arrays are expressions, with which no graph of our own can be built."""
    if da.array_expr_enabled():
        raise TailgridError(
            "tailgrid does not work with dask's experimental setting array.query-planning; unset "
            "DASK_ARRAY__QUERY_PLANNING, or set it to False, and start Python again"
        )


def is_on_a_worker() -> bool:
    """Whether this thread is running a task for a cluster."""
    worker = sys.modules.get("distributed.worker")
    return bool(worker and hasattr(worker.thread_state, "key"))


def unseen_error(path: object, *, is_here: bool = True) -> TailgridError:
    """Give the error for a path that a worker cannot see. If it `is_here`, name its machine."""
    where = f" on {socket.gethostname()}" if is_here else ""
    return TailgridError(
        f"a worker{where} cannot see {path}; keep it on a file system or an object store that all "
        "workers share, at the same absolute path"
    )
