"""Refuse a result that cannot fit in memory before any time is spent on it."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil
from dask.utils import format_bytes

from tailgrid._errors import TailgridError

_SURELY_FITS = 2**24
_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def require_room(size: int, copies: int, remedy: str) -> None:
    """Raise unless `copies` of a result of `size` bytes fit in the memory that is free."""
    if size * copies <= _SURELY_FITS:
        return
    room, where = min(_free_memory())
    if size * copies > room:
        raise TailgridError(
            f"the result is about {format_bytes(size)} and needs {format_bytes(size * copies)} of "
            f"memory, but {format_bytes(max(room, 0))} is free {where}; {remedy}"
        )


def _free_memory() -> Iterator[tuple[int, str]]:
    """Give the bytes that each limit leaves to this process, and words for that limit."""
    used = psutil.Process().memory_info()
    yield psutil.virtual_memory().available, "on this machine"
    for limit in _cgroup_limits():
        yield limit - used.rss, "within the limit of this container or job"
    if (limit_mib := _slurm_limit()) > 0:
        yield limit_mib * 2**20 - used.rss, "within the limit of this SLURM job"
    if sys.platform != "win32":
        import resource

        for flag, kind, taken in [
            ("-v", resource.RLIMIT_AS, used.vms),
            ("-d", resource.RLIMIT_DATA, getattr(used, "data", used.rss)),
            ("-m", resource.RLIMIT_RSS, used.rss),
        ]:
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - taken, f"within ulimit {flag}"


def _cgroup_limits() -> Iterator[int]:
    """Give the limits of this process's control group and of those above it, which also bind."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if not controllers:
            root, name = _CGROUP_ROOT, "memory.max"
        elif "memory" in controllers.split(","):
            root, name = _CGROUP_ROOT / "memory", "memory.limit_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in [own, *own.parents]:
            # A group without a limit has no such file, or has "max" in it.
            with suppress(OSError, ValueError):
                yield int((root / folder / name).read_text())


def _slurm_limit() -> int:
    """Give the job's MiB on this node, or 0. Some sites enforce it without a control group."""

    def number(name: str) -> int:
        text = os.environ.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    return number("MEM_PER_NODE") or number("MEM_PER_CPU") * max(number("CPUS_ON_NODE"), 1)
