"""Connect to a scheduler that is already running, within a deadline."""

import asyncio
import json
import ssl
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import dask
from distributed import Client, KilledWorker, Security
from distributed.core import rpc

from tailgrid._errors import TailgridError
from tailgrid.commands.console import Console
from tailgrid.grid.versions import installed_version

_CONNECT_SECONDS = 10
_FILE_SECONDS = 20
_WORKER_SECONDS = 3
_TLS_SETTINGS = "distributed.comm.tls.ca-file, .client.cert and .client.key in dask's configuration"


def address_in(file: str) -> str:
    """Read a scheduler's file. One that has just been started needs a moment to write it."""
    path, deadline = Path(file).expanduser(), time.monotonic() + _FILE_SECONDS
    while time.monotonic() <= deadline:
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            return str(json.loads(path.read_bytes())["address"])
        time.sleep(0.2)
    problem = "holds no scheduler's address" if path.exists() else "does not exist"
    raise TailgridError(
        f"{path} {problem}, after a wait of {_FILE_SECONDS} seconds; start a scheduler with "
        f"`dask scheduler --scheduler-file {path}`"
    )


@contextmanager
def connected(address: str, console: Console) -> Iterator[Client]:
    """Yield the client of the scheduler at `address`, and explain a failure of the cluster."""
    _require_answer(address)
    with Client(address, timeout=_CONNECT_SECONDS) as client:
        try:
            try:
                client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except TimeoutError:
                console.say(f"Waiting for a worker to join {address}")
                client.wait_for_workers(1)
            _require_same_version(client)
            yield client
        except (Exception, CancelledError, asyncio.CancelledError) as error:
            # distributed reports a lost scheduler in many ways, so it is asked once more.
            is_suspect = not isinstance(error, TailgridError | KilledWorker | MemoryError)
            if (is_suspect or client.status != "running") and _failure_of(address, 2):
                raise TailgridError(
                    f"the scheduler at {address} has gone; start it again, and a run to .zarr goes "
                    "on with --resume"
                ) from error
            if isinstance(error, CancelledError | asyncio.CancelledError):
                raise TailgridError(
                    f"the scheduler at {address} has dropped this run, perhaps in a restart; a run "
                    "to .zarr goes on with --resume"
                ) from error
            raise


def _require_answer(address: str) -> None:
    """Raise unless a scheduler answers at the address, and say if TLS is the cause."""
    if address.startswith(("tls://", "wss://")) and not dask.config.get(
        "distributed.comm.tls.ca-file"
    ):
        raise TailgridError(f"{address} needs TLS, which is not configured; set {_TLS_SETTINGS}")
    if (failure := _failure_of(address, _CONNECT_SECONDS)) is None:
        return
    cause: BaseException | None = failure
    # distributed wraps the error, and how often depends on its version.
    while cause and not isinstance(cause, ssl.SSLError):
        cause = cause.__cause__ or cause.__context__
    if cause:
        raise TailgridError(
            f"TLS with {address} failed ({cause}); check {_TLS_SETTINGS}"
        ) from failure
    raise TailgridError(
        f"no dask scheduler answers at {address}; start one with `dask scheduler`, and give the "
        "address that it prints, with its tcp:// or tls://, not that of its dashboard"
    ) from failure


def _failure_of(address: str, seconds: float) -> BaseException | None:
    """Ask who is at `address`. A Client would wait for ever on a port that speaks HTTP."""

    async def identity() -> None:
        security = Security().get_connection_args("client")
        async with rpc(address, connection_args=security, timeout=seconds) as remote:
            if "Worker" in (await remote.identity())["type"]:
                raise ValueError("this is a worker")

    # This thread may be running an event loop already, as in a notebook.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, asyncio.wait_for(identity(), seconds)).exception()


def _require_same_version(client: Client) -> None:
    """Ask the workers at once. Each task checks too, but an old worker cannot even load a task."""

    # A nested function is sent whole, so it runs whatever the worker has installed.
    def version_there() -> str:
        try:
            from tailgrid.grid.versions import installed_version
        except ImportError:
            return "an earlier tailgrid or none"
        return f"tailgrid {installed_version()}"

    here = f"tailgrid {installed_version()}"
    for worker, there in client.run(version_there, on_error="ignore").items():
        if there != here:
            raise TailgridError(
                f"the worker {worker} has {there}, but the client has {here}; install the same "
                "version on all machines, and restart the workers"
            )
