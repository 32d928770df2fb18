"""Real processes for the tests of runs, clusters and stores. All listen on loopback only."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil

TAILGRID = [sys.executable, "-m", "tailgrid"]
_DASK = [sys.executable, "-m", "dask"]
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def started(*arguments, **settings):
    """Yield a process, and leave none of its family behind."""
    settings = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **settings}
    with psutil.Popen(arguments, text=True, **settings) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for member in [process, *process.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, "the process ended too early"
        time.sleep(0.02)


def finished_tiles(path):
    return len(list(path.with_name(f"{path.name}.partial").glob("done/*")))


@contextmanager
def dask_scheduler(contact):
    """Yield the process of a scheduler, and its address, which it also writes to `contact`."""
    line = [*_DASK, "scheduler", *_LOOPBACK, "--port", "0", "--scheduler-file", contact]
    with started(*line) as process:
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), process)
        yield process, json.loads(contact.read_text())["address"]


@contextmanager
def dask_workers(address, count=1, *, before=(), **settings):
    """Run workers, each through the command `before` if there is one."""
    line = [*before, *_DASK, "worker", address, *_LOOPBACK, "--no-nanny", "--nthreads", "1"]
    with ExitStack() as stack:
        yield [stack.enter_context(started(*line, **settings)) for _ in range(count)]


def over_small_disk(folder, size):
    """Give the start of a command line whose process sees an empty disk of its own at `folder`."""
    mount = f'mount -t tmpfs -o size={size} tmpfs "$0" && exec "$@"'
    return ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c", mount, str(folder)]


def can_mount(folder):
    try:
        line = [*over_small_disk(folder, "1m"), "true"]
        return subprocess.run(line, capture_output=True, check=False).returncode == 0
    except FileNotFoundError:
        return False
