"""Where a command's work runs."""

import logging
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from dask.system import CPU_COUNT
from dask.utils import parse_bytes

from tailgrid._errors import TailgridError
from tailgrid.commands.console import Console
from tailgrid.commands.flags import spelled
from tailgrid.grid.settings import whole_number

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 3


@contextmanager
def scheduler(args: Namespace, console: Console, *, processes: bool) -> Iterator["Client | None"]:
    """Connect to a cluster, or start one, or yield None for the threads of this process."""
    local = [n for n in ("workers", "memory_limit", "dashboard") if getattr(args, n) is not None]
    if args.scheduler and local:
        raise TailgridError(
            f"{spelled(local[0])} is for a new cluster; leave it or --scheduler out"
        )
    if not (processes or args.scheduler or local):
        yield None
        return
    from distributed import KilledWorker

    with ExitStack() as stack:
        client = _connect(args.scheduler, console) if args.scheduler else _start(args, stack)
        stack.enter_context(client)
        if console.shows_progress or args.dashboard:
            console.say(f"Dashboard: {client.dashboard_link}")
        try:
            yield client
        except KilledWorker as error:
            raise TailgridError(
                "workers keep dying, most likely for lack of memory; give them more, or use a "
                "smaller --tile"
            ) from error


def _connect(address: str, console: Console) -> "Client":
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise TailgridError(
            f"no dask scheduler answers at {address}; start one with `dask scheduler`, or leave "
            "--scheduler out"
        ) from error
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        console.say(f"Waiting for a worker to join {address}")
    return client


def _start(args: Namespace, stack: ExitStack) -> "Client":
    from distributed import Client, LocalCluster

    workers = CPU_COUNT if args.workers is None else args.workers
    try:
        limit = "auto" if args.memory_limit is None else parse_bytes(args.memory_limit)
    except ValueError:
        raise TailgridError(f"memory_limit={args.memory_limit} is not a size like 2GiB") from None
    cluster = LocalCluster(
        n_workers=whole_number("workers", workers, least=1),
        threads_per_worker=1,
        memory_limit=limit,
        host="127.0.0.1",
        dashboard_address=args.dashboard or "127.0.0.1:0",
        # The command reports a task's error itself, in one line.
        silence_logs=logging.CRITICAL,
    )
    return Client(stack.enter_context(cluster))
