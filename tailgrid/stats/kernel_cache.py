"""Keep the machine code of kernels on disk, so that an install compiles each of them once.

An entry is one file, named after a digest of what was compiled, that begins with its own checksum.
It appears by a rename, so reading needs no lock. The cache only saves time: whatever goes wrong
with it, the kernel is compiled instead.
"""

import hashlib
import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Protocol
from uuid import uuid4

import locket
import numba

_LONGEST_WAIT_SECONDS = 60.0
"""The largest kernel compiles in 10 to 20 seconds."""
_POLL_SECONDS = 0.1
_CHECKSUM_BYTES = 32


class Cacheable(Protocol):
    """A kernel for one list of argument types."""

    def compile(self) -> None:
        """Make the machine code."""

    def dump(self) -> bytes:
        """Give the machine code that was made."""

    def load(self, data: bytes) -> None:
        """Take the machine code from `dump`, in place of making it."""


def load_or_compile(name: str, kernel: Cacheable) -> None:
    """Load a kernel from the entry `name`. If there is none that loads, compile it and write one.

    Of many processes that start at once, one compiles, and the others load its work.
    """
    for folder in _folders():
        entry = folder / f"{name}.nbc"
        if _was_loaded(entry, kernel):
            return
        if _can_write_in(folder):
            break
    else:
        _say_it_is_not_kept("no folder can be written to")
        kernel.compile()
        return

    with ExitStack() as held:
        deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
        while _is_locked_by_another(entry, held) and time.monotonic() < deadline:
            say_once(
                "waiting for another process to compile, for at most "
                f"{_LONGEST_WAIT_SECONDS:g} seconds a kernel."
            )
            time.sleep(_POLL_SECONDS)
            if _was_loaded(entry, kernel):
                return
        # It may have been written just before the lock was free.
        if _was_loaded(entry, kernel):
            return
        why = "Its cache was damaged" if entry.is_file() else "That happens once for this install"
        say_once(f"compiling the kernel, which takes some seconds. {why}.")
        kernel.compile()
        _write(entry, kernel)


@cache
def say_once(message: str) -> None:
    """Log a message once in a process, however many kernels it needs."""
    logging.getLogger("tailgrid").warning("tailgrid: %s", message)


def _folders() -> Iterator[Path]:
    """Yield the folders in which a cache may lie, the most preferred first."""
    if chosen := getattr(numba.config, "CACHE_DIR", ""):
        yield Path(chosen, "tailgrid")
    yield Path(__file__).with_name("__pycache__")
    with suppress(RuntimeError):  # A container's user may have no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba", "tailgrid")


def _was_loaded(entry: Path, kernel: Cacheable) -> bool:
    try:
        content = entry.read_bytes()
        checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(data).digest():
            return False
        kernel.load(data)
    except Exception:  # Unpickling and linking may raise any error.
        return False
    return True


def _can_write_in(folder: Path) -> bool:
    # On Windows, `tempfile` tries billions of names in a folder that it may not write to.
    probe = folder / _draft_name()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _is_locked_by_another(entry: Path, held: ExitStack) -> bool:
    """Try to take an entry's lock, which then stays `held`."""
    try:
        held.enter_context(locket.lock_file(entry.with_suffix(".lock"), timeout=0))
    except locket.LockError:
        return True
    except OSError as error:
        say_once(
            f"{entry.parent} cannot be locked ({error.strerror}), so processes that start together "
            "each compile the kernel."
        )
    return False


def _write(entry: Path, kernel: Cacheable) -> None:
    draft = entry.with_name(_draft_name())
    try:
        data = kernel.dump()
        draft.write_bytes(hashlib.sha256(data).digest() + data)
        draft.replace(entry)
    except Exception as error:  # Numba does not promise the methods that `dump` calls.
        _say_it_is_not_kept(f"{entry.parent}: {getattr(error, 'strerror', None) or error}")
    finally:
        with suppress(OSError):
            draft.unlink()


def _draft_name() -> str:
    return f"{uuid4().hex[:16]}.tmp"


def _say_it_is_not_kept(cause: str) -> None:
    say_once(
        f"the compiled kernel cannot be kept ({cause}), so every process takes some seconds to "
        "compile it; set NUMBA_CACHE_DIR to a folder that can keep it."
    )
