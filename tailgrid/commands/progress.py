"""When a command shows its progress."""

from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from tailgrid.commands.console import Console
from tailgrid.grid.progress import progress_bar

if TYPE_CHECKING:
    from distributed import Client


def progress(
    client: "Client | None", console: Console, label: str = "Classifying"
) -> AbstractContextManager[None]:
    """Show a bar on a terminal while dask computes."""
    if not console.shows_progress:
        return nullcontext()
    return progress_bar(label, on_cluster=client is not None)
