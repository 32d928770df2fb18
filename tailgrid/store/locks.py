"""Let one run at a time write to a path.

A run locks the folder ``NAME.partial`` by making ``runs/ID/owner`` in it, and then seeing no
other owner there. That needs no file locking, so it works on NFS and on an object store. The lock
of a dead run is removed by the next run, and a run whose lock is gone can no longer write.
"""

import json
import os
import random
import shutil
import socket
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import psutil

from tailgrid._dask import unseen_error
from tailgrid._errors import TailgridError
from tailgrid._messages import warn
from tailgrid.store.paths import StorePath

_RUNS, _OWNER, _HEARTBEAT = "runs", "owner", "heartbeat"
_BEAT_SECONDS = 2.0
_SILENT_SECONDS = 15.0
"""A run on another machine counts as dead once its heartbeat has stood still for this long."""
_ATTEMPTS = 10

_runs_of_this_process: set[str] = set()


class LockMissingError(OSError):
    """A run's lock was removed by a later run, or cannot be seen from this worker."""


def partial_of(target: StorePath) -> StorePath:
    """Give the folder in which a result is built, until it is whole."""
    return target.with_ending(".partial")


@dataclass(frozen=True)
class Lock:
    """The lock of the run with the id `run` on the folder `partial`. Workers get a copy."""

    partial: StorePath
    run: str

    @property
    def own(self) -> StorePath:
        """The folder of this run alone."""
        return self.partial / _RUNS / self.run

    def is_held(self) -> bool:
        """Whether the run's owner file is still there, and this machine can see it."""
        return bool(self.own.read(_OWNER))

    def require(self) -> None:
        """Raise unless the lock is held."""
        if not self.is_held():
            raise LockMissingError(f"{self.own} is missing")

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write files in `partial`. Each appears whole or not at all."""
        self.require()
        if not self.partial.is_local:
            self.partial.write_all(files)
            return
        draft = self._new_path()
        for name, data in files.items():
            draft.write_bytes(data)
            # With parents=True, mkdir would bring back a folder that a later run has removed.
            for folder in reversed(Path(name).parents[:-1]):
                Path(self.partial.path, folder).mkdir(exist_ok=True)
            draft.replace(Path(self.partial.path, name))

    def remove(self, *names: str) -> None:
        """Remove files or folders from `partial`, in this order."""
        self.require()
        for name in names:
            if not self.partial.is_local:
                (self.partial / name).remove()
                continue
            with suppress(FileNotFoundError):
                taken = self.take(name)
                shutil.rmtree(taken) if taken.is_dir() else taken.unlink()

    def take(self, name: str) -> Path:
        """Move a file or a folder of `partial` on a disk into the run's own, and give its path."""
        return Path(self.partial.path, name).rename(self._new_path())

    def _new_path(self) -> Path:
        """Give an unused path in the run's own folder, which goes when the lock is removed.

        On a disk, a file is written, removed or published by a rename to or from such a path. A
        check before each would not be enough, since a process can be suspended after the check.
        """
        return Path(self.own.path, uuid4().hex[:16])

    def erase(self, name: str) -> None:
        """Make a file of `partial` read as missing, even in a bucket that forbids deleting."""
        if self.partial.is_local:
            self.remove(name)
        else:
            self.require()
            self.partial.erase(name)


@contextmanager
def locked(target: StorePath) -> Iterator[Lock]:
    """Hold the lock on `target`, or raise if a live run has it."""
    lock, finished = Lock(partial_of(target), uuid4().hex), threading.Event()
    heartbeat = threading.Thread(target=_send_heartbeats, args=(lock, finished), daemon=True)
    _runs_of_this_process.add(lock.run)
    try:
        _acquire(lock, target)
        heartbeat.start()
        try:
            yield lock
        except OSError as error:
            if not lock.is_held():
                raise TailgridError(
                    f"another run has taken over {target}, or {lock.partial} was removed, so "
                    "this run has stopped writing"
                ) from error
            if isinstance(error, LockMissingError):
                raise unseen_error(lock.partial, is_here=False) from error
            raise
    finally:
        finished.set()
        if heartbeat.is_alive():
            heartbeat.join()
        _runs_of_this_process.discard(lock.run)
        with suppress(OSError):
            _release(lock)
            if not target.fs.async_impl:
                # This fails, as it should, for a folder that is not empty.
                target.fs.rmdir((lock.partial / _RUNS).path)
                target.fs.rmdir(lock.partial.path)
    if not target.is_local and lock.own.names():
        warn(
            f"{target} is saved, but {lock.partial} could not be deleted; it blocks nothing, and "
            "can be removed by someone who has the right to delete there"
        )


def refuse_live_run(target: StorePath, *, remove_dead: bool) -> None:
    """Raise if a run is writing to `target`, and perhaps release the locks of dead runs."""
    for lock, owner in _locks(partial_of(target)):
        if _is_alive(lock, owner):
            raise TailgridError(
                f"another run is writing to {target} (process {owner.get('pid')} on "
                f"{owner.get('host')}); wait for it, stop it, or choose another path"
            )
        if remove_dead:
            _release(lock)


def _acquire(lock: Lock, target: StorePath) -> None:
    """Write this run's owner file, and go on only if it is then the only one."""
    owner = {
        "host": socket.gethostname(),
        "machine": _machine(),
        "pid": os.getpid(),
        "started": psutil.Process().create_time(),
    }
    for _ in range(_ATTEMPTS):
        refuse_live_run(target, remove_dead=True)
        # A rival may remove the folder before the owner's file is in it.
        with suppress(FileNotFoundError):
            lock.own.write_all({_OWNER: json.dumps(owner).encode()})
        if [found.run for found, _ in _locks(lock.partial)] == [lock.run]:
            for leftover in set((lock.partial / _RUNS).names()) - {lock.run}:
                with suppress(OSError):
                    (lock.partial / _RUNS / leftover).remove()
            return
        # Two runs began at the same moment. Both step back, and one returns first.
        _release(lock)
        time.sleep(random.SystemRandom().uniform(0, 0.5))
    raise TailgridError(f"cannot write in {lock.partial}; check that its folder or bucket exists")


def _locks(partial: StorePath) -> Iterator[tuple[Lock, dict[str, Any]]]:
    """Give each lock on a folder, with what its owner file says of the process that holds it."""
    for run in (partial / _RUNS).names():
        lock = Lock(partial, run)
        # An empty file is that of a run which has ended, or which has yet to look for rivals.
        if text := lock.own.read(_OWNER):
            try:
                yield lock, json.loads(text)
            except ValueError:
                # It is being written, or its run died then. The heartbeat will tell.
                yield lock, {}


def _is_alive(lock: Lock, owner: dict[str, Any]) -> bool:
    """Whether a run goes on: by its process on this machine, and else by its heartbeat."""
    if lock.run in _runs_of_this_process:
        return True
    if owner.get("machine") == _machine():
        try:
            process = psutil.Process(owner["pid"])
            is_same: bool = abs(process.create_time() - owner["started"]) < 2
            return is_same and process.pid != os.getpid() and process.status() != "zombie"
        except psutil.NoSuchProcess:
            return False
        except psutil.AccessDenied:
            pass
    # Watching for a change needs no agreement between the machines' clocks.
    first, deadline = lock.own.read(_HEARTBEAT), time.monotonic() + _SILENT_SECONDS
    while time.monotonic() < deadline and lock.is_held():
        time.sleep(_BEAT_SECONDS / 4)
        if lock.own.read(_HEARTBEAT) not in (first, b""):
            return True
    return False


def _machine() -> str:
    """Name the place in which a process id has its meaning. Containers may share a host's name."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


def _send_heartbeats(lock: Lock, finished: threading.Event) -> None:
    while not finished.wait(_BEAT_SECONDS):
        with suppress(OSError):
            if lock.partial.is_local:
                Path(lock.own.path, _HEARTBEAT).write_text(uuid4().hex)
            elif lock.is_held():
                lock.own.write_all({_HEARTBEAT: uuid4().hex.encode()})


def _release(lock: Lock) -> None:
    """Release the lock of this run, or of a dead one."""
    lock.own.erase(_OWNER)
    folder = lock.own
    if folder.is_local:
        # One rename ends all of the run's writes, while emptying the folder would race with them.
        folder = folder.with_ending(".released")
        with suppress(FileNotFoundError):
            Path(lock.own.path).rename(folder.path)
    folder.remove()
