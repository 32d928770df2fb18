"""The progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

import dask
from dask.diagnostics.progress import ProgressBar

from tailgrid.commands.console import Console

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def progress(client: "Client | None", console: Console) -> Iterator[None]:
    """Show a bar on a terminal while dask computes."""
    if not console.shows_progress:
        yield
    elif client is None:
        with ProgressBar(minimum=0.1, out=sys.stderr):
            yield
    else:
        with dask.config.set(scheduler=_get_with_bar):
            yield


def _get_with_bar(graph: Any, keys: Any, **settings: Any) -> Any:
    """Not a closure over the client: the config is pickled for each worker that is restarted."""
    import distributed

    client = distributed.default_client()
    futures = client.get(graph, keys, sync=False, **settings)
    with redirect_stdout(sys.stderr):
        distributed.progress(futures, notebook=False)
    return client.gather(futures)
