"""Give a finished store its name, so that a kill at any moment leaves one whole result."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from tailgrid._errors import TailgridError
from tailgrid.store.locks import Lock
from tailgrid.store.paths import StorePath

_REPLACED, _COPYING = "replaced", "copying"
_GROUP_FILES = (".zattrs", ".zgroup", ".zmetadata")
"""Without these, no program takes a folder for a Zarr store."""
_FILES_AT_ONCE = 256


def exists_error(target: StorePath) -> TailgridError:
    """Give the refusal to replace what is at `target`."""
    return TailgridError(f"{target} exists; choose another path or pass overwrite=True")


def by_renaming(lock: Lock, store: str, target: StorePath) -> None:
    """Move `store` of the lock to `target` on a disk, in place of anything there."""
    lock.require()
    path = Path(target.path)
    try:
        if path.exists():
            path.rename(lock.guarded(_REPLACED))
        lock.guarded(store).rename(path)
    finally:
        recover(lock, target)


def recover(lock: Lock, target: StorePath) -> None:
    """Finish with an earlier result that was moved aside: bring it back unless it was replaced."""
    if target.is_local and lock.guarded(_REPLACED).exists():
        if target.exists():
            lock.remove(_REPLACED)
        else:
            lock.guarded(_REPLACED).rename(target.path)


@contextmanager
def by_copying(
    lock: Lock,
    store: str,
    target: StorePath,
    chunks: Sequence[str],
    metadata: Mapping[str, bytes],
) -> Iterator[None]:
    """Copy `store` of the lock to `target` on a server that cannot rename a folder.

    The copy opens as a store only after the ``with`` block, which can check it. Until then the
    original is kept, so a run that is killed here can be resumed without computing anything.
    """
    lock.write_all({_COPYING: b""})
    for name in (*reversed(_GROUP_FILES), "zarr.json"):
        (target / name).remove()
    lock.require()
    target.remove()
    files = [*chunks, *(name for name in metadata if name not in _GROUP_FILES)]
    for start in range(0, len(files), _FILES_AT_ONCE):
        lock.require()
        (lock.partial / store).copy_to(target, files[start : start + _FILES_AT_ONCE])
    yield
    for name in _GROUP_FILES:
        lock.require()
        target.write_all({name: metadata[name]})
    lock.remove(_COPYING)


def was_interrupted(partial: StorePath) -> bool:
    """Whether a run stopped while it copied, so that what is at its target is no earlier result."""
    return partial.read(_COPYING) is not None
