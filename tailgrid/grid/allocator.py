"""Let a task reuse the memory that it frees.

distributed starts its workers with MALLOC_TRIM_THRESHOLD_, so that glibc hands memory back at
once. Every temporary array is then mapped afresh, and the page faults add 10% to 20% to the time
of classifying in the benchmark of large jobs. The setting is lifted while a task runs, and put
back after it. That saves time, and no memory.
"""

import ctypes
import multiprocessing
import os
import platform
import threading
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

_TRIM, _MMAP = -1, -3
"""The codes of the two thresholds for mallopt."""
_WHILE_WORKING = {_TRIM: 2**27, _MMAP: 2**25}
_DEFAULT_MMAP = 2**17
_LARGEST_ADAPTED_TO = 31 * 2**20

_lock = threading.Lock()
_running = 0


def reusing_memory(job: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Run `job` with glibc set to keep freed memory for reuse, and give its result."""
    _count_task(+1)
    try:
        return job(*args, **kwargs)
    finally:
        _count_task(-1)


def _count_task(change: int) -> None:
    """Note that a task starts or ends, and set the thresholds by whether any is running."""
    global _running
    if not (usual := _thresholds_from_environment()):
        # Left to itself, glibc keeps twice as much as the largest block that was ever freed. This
        # one is never touched, and has the effect that any array of its size would.
        np.empty(_LARGEST_ADAPTED_TO, dtype=np.uint8)
        return
    with _lock:
        _running += change
        libc = ctypes.CDLL(None)
        for code, size in (_WHILE_WORKING if _running else usual).items():
            libc.mallopt(code, size)
        if not _running:
            libc.malloc_trim(0)


@cache
def _thresholds_from_environment() -> dict[int, int]:
    """Give the thresholds that the environment fixes too low, or none if glibc adapts its own."""
    environment = _environment_at_start()
    trim = environment.get("MALLOC_TRIM_THRESHOLD_", "")
    mmap = environment.get("MALLOC_MMAP_THRESHOLD_", str(_DEFAULT_MMAP))
    if not (trim.isdecimal() and mmap.isdecimal()) or platform.libc_ver()[0] != "glibc":
        return {}
    return {_TRIM: int(trim), _MMAP: int(mmap)} if int(trim) < _WHILE_WORKING[_TRIM] else {}


def _environment_at_start() -> Mapping[str, str]:
    """Give the variables that glibc saw when this process began.

    Opening a Client puts the workers' setting into the user's own `os.environ`. It has no effect
    there, so there is nothing to lift, and putting it "back" would slow the process for good.
    """
    if multiprocessing.current_process().name.startswith("Dask Worker"):
        # A worker that sets its title overwrites what /proc shows.
        return os.environ
    try:
        entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
    except OSError:
        return {}
    return dict(entry.partition("=")[::2] for entry in entries)
