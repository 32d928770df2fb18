"""Where a command's work runs, on threads or on a cluster, and the bar that it shows."""

import logging
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import TYPE_CHECKING

import dask
import dask.threaded
from dask.system import CPU_COUNT
from dask.utils import parse_bytes

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid.commands.console import Console
from tailgrid.commands.flags import spelled
from tailgrid.grid.classify import classify_pair
from tailgrid.grid.progress import progress_bar
from tailgrid.simulate import sample
from tailgrid.stats.options import MethodName

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def scheduler(args: Namespace, console: Console, *, processes: bool) -> Iterator["Client | None"]:
    """Connect to a cluster, or start one, or yield None for the threads of this process."""
    local = [n for n in ("workers", "memory_limit", "dashboard") if getattr(args, n) is not None]
    running = [n for n in ("scheduler", "scheduler_file") if getattr(args, n)]
    if len(running) == 2:
        raise TailgridError("give --scheduler or --scheduler-file, not both")
    if running and local:
        raise TailgridError(
            f"{spelled(local[0])} is for a new cluster; leave it or {spelled(running[0])} out"
        )
    if not running:
        _compile(args.method)
    if not (processes or running or local):
        # Unless it is handed a scheduler, dask imports distributed to look for a client.
        with dask.config.set(scheduler=dask.config.get("scheduler", None) or dask.threaded.get):
            yield None
        return
    from distributed import KilledWorker

    from tailgrid.commands.connect import address_in, connected

    if running:
        cluster = connected(args.scheduler or address_in(args.scheduler_file), console)
    else:
        cluster = _local_cluster(args)
    with _without_logs(), cluster as client:
        if console.shows_progress or args.dashboard:
            console.say(f"Dashboard: {client.dashboard_link}")
        try:
            yield client
        except KilledWorker as error:
            raise TailgridError(
                "workers keep dying, most likely for lack of memory; give them more, or use a "
                "smaller --tile" + ("; their own logs say why" if running else "")
            ) from error


def progress(
    client: "Client | None", console: Console, label: str = "Classifying"
) -> AbstractContextManager[None]:
    """Show a bar on a terminal while dask computes."""
    if not console.shows_progress:
        return nullcontext()
    return progress_bar(label, on_cluster=client is not None)


def _compile(method: MethodName | None) -> None:
    """Classify a small pair, so that this process, and no silent worker, compiles and says so."""
    classify_pair(*sample("logistic", 200).values.T, method=method or "calibrated", n_boot=10)


@contextmanager
def _local_cluster(args: Namespace) -> Iterator["Client"]:
    """Start a cluster of one-thread processes on this machine, and stop it afterwards."""
    from distributed import Client, LocalCluster

    workers = CPU_COUNT if args.workers is None else args.workers
    try:
        limit = "auto" if args.memory_limit is None else parse_bytes(args.memory_limit)
    except ValueError:
        raise TailgridError(f"memory_limit={args.memory_limit} is not a size like 2GiB") from None
    stack = ExitStack()
    try:
        with _interrupts_held(), _start_errors_explained():
            cluster = LocalCluster(
                n_workers=whole_number("workers", workers, least=1),
                threads_per_worker=1,
                memory_limit=limit,
                host="127.0.0.1",
                dashboard_address=args.dashboard or "127.0.0.1:0",
                # The command reports a task's error itself, in one line.
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(Client(stack.enter_context(cluster)))
        yield client
    finally:
        with _interrupts_held():
            stack.close()


@contextmanager
def _start_errors_explained() -> Iterator[None]:
    """Name the flags that may mend a cluster which fails to start."""
    try:
        yield
    except RuntimeError as error:
        raise TailgridError(
            f"the workers could not be started ({error}); check --dashboard HOST:PORT, or ask for "
            "fewer --workers or a higher --memory-limit"
        ) from error


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C until the block ends, and keep it from the processes that start in it.

    A terminal sends it to every worker, and each would print a traceback. The command stops them.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    from multiprocessing import resource_tracker

    # Starting this helper of multiprocessing lifts the mask, so that must happen first.
    resource_tracker.ensure_running()
    held = []
    handler = signal.signal(signal.SIGINT, lambda *_: held.append(True))
    # New threads inherit the mask, and so do the processes that they start, also in a restart.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if held:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Silence the tracebacks that dask logs when a connection breaks. The command says why."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
