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

from tailgrid._errors import TailgridError
from tailgrid.store.paths import StorePath

_RUNS, _OWNER, _HEARTBEAT = "runs", "owner", "heartbeat"
_BEAT_SECONDS = 2.0
_SILENT_SECONDS = 15.0
"""A run on another machine counts as dead once its heartbeat has stood still for this long."""
_ATTEMPTS = 10

_runs_of_this_process: set[str] = set()


class ClaimMissingError(OSError):
    """A run's lock was removed by a later run, or cannot be seen from this worker."""


def partial_of(target: StorePath) -> StorePath:
    """Give the folder in which a result is built, until it is whole."""
    return target.plus(".partial")


@dataclass(frozen=True)
class Lock:
    """A run's right to write in the folder `partial`. It can be sent to a worker."""

    partial: StorePath
    run: str

    @property
    def own(self) -> StorePath:
        """The folder of this run alone."""
        return self.partial / _RUNS / self.run

    def is_held(self) -> bool:
        """Whether the lock can still be seen."""
        return self.own.read(_OWNER) is not None

    def require(self) -> None:
        """Raise unless the lock can still be seen."""
        if not self.is_held():
            raise ClaimMissingError(f"{self.own} is missing")

    def guarded(self, name: str) -> Path:
        """Give a path into `partial` on a disk that stops working when the lock is removed.

        It leads through the run's own folder. A check before each write would not be enough,
        since a process can be suspended between the check and the write.
        """
        return Path(self.own.path, "..", "..", name)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write files in `partial`. Each appears whole or not at all."""
        self.require()
        if not self.partial.is_local:
            self.partial.write_all(files)
            return
        draft = Path(self.own.path, uuid4().hex)
        for name, data in files.items():
            draft.write_bytes(data)
            # With parents=True, mkdir would bring the run's own folder back.
            for folder in reversed(Path(name).parents[:-1]):
                self.guarded(str(folder)).mkdir(exist_ok=True)
            draft.replace(self.guarded(name))

    def remove(self, *names: str) -> None:
        """Remove files or folders from `partial`, in this order."""
        self.require()
        for name in names:
            if not self.partial.is_local:
                (self.partial / name).remove()
            elif self.guarded(name).is_dir():
                shutil.rmtree(self.guarded(name))
            else:
                self.guarded(name).unlink(missing_ok=True)


@contextmanager
def locked(target: StorePath) -> Iterator[Lock]:
    """Hold the lock on `target`, or raise if a live run has it."""
    lock, finished = Lock(partial_of(target), uuid4().hex), threading.Event()
    heart = threading.Thread(target=_beat, args=(lock, finished), daemon=True)
    _runs_of_this_process.add(lock.run)
    try:
        _acquire(lock, target)
        heart.start()
        try:
            yield lock
        except OSError as error:
            if not lock.is_held():
                raise TailgridError(
                    f"another run has taken over {target}, or {lock.partial} was removed, so "
                    "this run has stopped writing"
                ) from error
            if isinstance(error, ClaimMissingError):
                raise TailgridError(
                    f"a worker cannot see {lock.partial}; save to a file system or an object "
                    "store that all workers share"
                ) from error
            raise
    finally:
        finished.set()
        if heart.is_alive():
            heart.join()
        _runs_of_this_process.discard(lock.run)
        with suppress(OSError):
            _withdraw(lock)
            if target.is_local or not target.fs.async_impl:
                _remove_if_empty(lock.partial / _RUNS, lock.partial)


def refuse_live_run(target: StorePath, *, remove_dead: bool) -> None:
    """Raise if a run is writing to `target`."""
    for lock, owner in _locks(partial_of(target)):
        if _is_alive(lock, owner):
            raise TailgridError(
                f"another run is writing to {target} (process {owner.get('pid')} on "
                f"{owner.get('host')}); wait for it, stop it, or choose another path"
            )
        if remove_dead:
            _withdraw(lock)


def _acquire(lock: Lock, target: StorePath) -> None:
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
        _withdraw(lock)
        time.sleep(random.SystemRandom().uniform(0, 0.5))
    raise TailgridError(f"cannot write in {lock.partial}; check that its folder or bucket exists")


def _locks(partial: StorePath) -> Iterator[tuple[Lock, dict[str, Any]]]:
    for run in (partial / _RUNS).names():
        lock = Lock(partial, run)
        if (text := lock.own.read(_OWNER)) is not None:
            try:
                yield lock, json.loads(text)
            except ValueError:
                # It is being written, or its run died then. The heartbeat will tell.
                yield lock, {}


def _is_alive(lock: Lock, owner: dict[str, Any]) -> bool:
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
        if lock.own.read(_HEARTBEAT) not in (first, None):
            return True
    return False


def _machine() -> str:
    """Name the place in which a process id has its meaning. Containers may share a host's name."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


def _beat(lock: Lock, finished: threading.Event) -> None:
    while not finished.wait(_BEAT_SECONDS):
        with suppress(OSError):
            if lock.partial.is_local:
                Path(lock.own.path, _HEARTBEAT).write_text(uuid4().hex)
            elif lock.is_held():
                lock.own.write_all({_HEARTBEAT: uuid4().hex.encode()})


def _withdraw(lock: Lock) -> None:
    (lock.own / _OWNER).remove()
    folder = lock.own
    if folder.is_local:
        # One rename ends all of the run's writes, while emptying the folder would race with them.
        folder = folder.plus(".withdrawn")
        with suppress(FileNotFoundError):
            Path(lock.own.path).rename(folder.path)
    folder.remove()


def _remove_if_empty(*folders: StorePath) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.fs.rmdir(folder.path)
