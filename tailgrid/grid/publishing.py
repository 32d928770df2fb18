"""Give a finished store its name, so that a kill at any moment leaves one whole result."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from tailgrid._errors import TailgridError
from tailgrid.grid.claims import Claim
from tailgrid.grid.store_paths import StorePath

_REPLACED, _COPYING = "replaced", "copying"
_GROUP_FILES = (".zattrs", ".zgroup", ".zmetadata")
"""Without these, no program takes a folder for a Zarr store."""
_FILES_AT_ONCE = 256


def exists_error(target: StorePath) -> TailgridError:
    """Give the refusal to replace what is at `target`."""
    return TailgridError(f"{target} exists; choose another path or pass overwrite=True")


def by_renaming(claim: Claim, store: str, target: StorePath) -> None:
    """Move `store` of the claim to `target` on a disk, in place of anything there."""
    claim.require()
    path = Path(target.path)
    try:
        if path.exists():
            path.rename(claim.guarded(_REPLACED))
        claim.guarded(store).rename(path)
    finally:
        recover(claim, target)


def recover(claim: Claim, target: StorePath) -> None:
    """Finish with an earlier result that was moved aside: bring it back unless it was replaced."""
    if target.is_local and claim.guarded(_REPLACED).exists():
        if target.exists():
            claim.remove(_REPLACED)
        else:
            claim.guarded(_REPLACED).rename(target.path)


@contextmanager
def by_copying(
    claim: Claim,
    store: str,
    target: StorePath,
    chunks: Sequence[str],
    metadata: Mapping[str, bytes],
) -> Iterator[None]:
    """Copy `store` of the claim to `target` on a server that cannot rename a folder.

    The copy opens as a store only after the ``with`` block, which can check it. Until then the
    original is kept, so a run that is killed here can be resumed without computing anything.
    """
    claim.write_all({_COPYING: b""})
    for name in (*reversed(_GROUP_FILES), "zarr.json"):
        (target / name).remove()
    claim.require()
    target.remove()
    files = [*chunks, *(name for name in metadata if name not in _GROUP_FILES)]
    for start in range(0, len(files), _FILES_AT_ONCE):
        claim.require()
        (claim.partial / store).copy_to(target, files[start : start + _FILES_AT_ONCE])
    yield
    for name in _GROUP_FILES:
        claim.require()
        target.write_all({name: metadata[name]})
    claim.remove(_COPYING)


def was_interrupted(partial: StorePath) -> bool:
    """Whether a run stopped while it copied, so that what is at its target is no earlier result."""
    return partial.read(_COPYING) is not None
