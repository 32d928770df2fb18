"""Write a result to Zarr tile by tile, so that a run that was killed can go on.

The tiles gather in ``NAME.zarr.partial``. Nothing at ``NAME.zarr`` is touched until every one of
them has been read back and found whole.
"""

import json
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple
from uuid import uuid4

import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, warn
from tailgrid.grid.tasks import Place
from tailgrid.store.agreement import Agreement
from tailgrid.store.checksums import RECORD
from tailgrid.store.draft import (
    DONE,
    STORE,
    Draft,
    choose_tiling,
    compare_tiles,
    for_each_tile,
    other_files,
)
from tailgrid.store.fingerprint import Fingerprint, fingerprint
from tailgrid.store.labels import storable
from tailgrid.store.loading import COPYING, PLAN, open_result
from tailgrid.store.locks import Lock
from tailgrid.store.paths import StorePath, exists_error

_OWN_FOLDER, _REPLACED = "tiles-", "replaced"
_GROUP_FILES = (".zattrs", ".zmetadata", ".zgroup")
"""Without these, no program takes a folder for a Zarr store."""
_ROUNDS = 3
"""How often a tile is written before the disk is given up on."""

_Checksums = dict[Place, list[int]]


class _Plan(NamedTuple):
    """What a run was begun with. A run that resumes it keeps the chunks and the folder."""

    identity: Fingerprint
    chunks: Place
    folder: str


def write_zarr(
    result: xr.Dataset, target: StorePath, lock: Lock, *, overwrite: bool, resume: bool
) -> None:
    """Compute and write the tiles that are missing or damaged, then give the store its name."""
    # 1. Say what this result is, and see whether it is there already.
    run = _Run(result, lock)
    _restore_or_drop_replaced(lock, target)
    plan = _read_plan(lock) if resume else None
    if plan and run.identity.same_as(plan.identity) is False:
        raise _mismatch(lock.partial)
    if target.exists() and not lock.partial.read(COPYING):
        found = run.compare_with(target) if resume else "other"
        if found == "same":
            _clear(lock)
            return
        if found == "damaged":
            warn(f"{target} has lost or damaged parts, so it is computed again")
        elif not overwrite and plan:
            raise TailgridError(
                f"{target} exists; to finish replacing it, pass overwrite=True as well"
            )
        elif not overwrite and found == "close":
            raise TailgridError(
                f"{target} is finished, and differs from this result in a few cells, as after a "
                "small edit of the data or on another kind of processor; keep it, or replace it "
                "with overwrite=True"
            )
        elif not overwrite:
            raise _mismatch(target) if resume else exists_error(target)

    # 2. Write the tiles, and read them back.
    # Whatever Zarr cannot hold, such as an odd attribute, is found before the work is done.
    other_files(run.template, run.tiling, run.identity, [])
    draft = run.resume(plan) if plan else run.begin()
    try:
        sums = run.write_tiles(draft)
    except BaseException:
        with suppress(OSError):
            if not draft.finished():
                _clear(lock)
        raise

    # 3. Add the labels and the metadata, and give the store its name.
    files = other_files(run.template, draft.tiling, run.identity, [sums[p] for p in sorted(sums)])
    if target.is_local:
        _publish_on_disk(lock, target, files)
    else:
        _publish_at_url(draft, target, files, run.scheduler)
    _clear(lock)


class _Run:
    """One result on its way to a store."""

    def __init__(self, result: xr.Dataset, lock: Lock) -> None:
        self.lock, self.tiling = lock, choose_tiling(result)
        self.tiled = {name: result[name].data for name in self.tiling.dtypes}
        template = result.copy()
        for name, variable in result.drop_vars(self.tiled).compute().variables.items():
            if template.variables[name].chunks:
                template.variables[name].data = variable.data
        self.template = storable(template)
        self.identity = fingerprint(self.template, self.tiled)
        # Values that are in this process are written by it, and not sent to a cluster first.
        self.scheduler = None if any(result[name].chunks for name in self.tiled) else "threads"

    def begin(self) -> Draft:
        """Throw away any earlier run, and record this one."""
        _clear(self.lock)
        # An object store cannot stop a late write by a superseded run, so each has its own folder.
        folder = "" if self.lock.partial.is_local else f"{_OWN_FOLDER}{uuid4().hex}/"
        return self._record(Draft(self.lock, folder, self.tiling))

    def resume(self, plan: _Plan) -> Draft:
        """Go on with an earlier run, if its finished tiles are tiles of this result.

        Where only their values can tell, any tile that differs at all is written again. So a small
        edit of the data, which looks like another processor's rounding, leaves no old cell behind.
        """
        draft = Draft(self.lock, plan.folder, replace(self.tiling, chunks=plan.chunks))
        if not self.identity.same_as(plan.identity):
            compared = for_each_tile(
                "compare-tile",
                draft.compare,
                draft.finished(),
                self.scheduler,
                self.tiled,
                plan.chunks,
            )
            whole = {place: found for place, found in compared.items() if found}
            if not Agreement.total(whole.values()).may_be_rounding:
                raise _mismatch(self.lock.partial)
            for place, found in whole.items():
                if found.n_unequal:
                    draft.discard(place)
        return self._record(draft)

    def compare_with(self, target: StorePath) -> Literal["same", "damaged", "close", "other"]:
        """Say whether the store at `target` is this result, this one but damaged, or another.

        It is "close" if just a few cells differ by more than rounding.
        """
        try:
            record = json.loads(target.read(f"{RECORD}/.zattrs"))
            same = self.identity.same_as(Fingerprint(*record["fingerprint"]))
        except (KeyError, TypeError, ValueError):
            return "other"
        if same is False:
            return "other"
        try:
            # This reads, and so checks, every chunk. To count the integers would read none.
            stored = open_result(target, lazy=True)
            (stored == stored).any().compute(scheduler=self.scheduler)
        except TailgridError:
            return "damaged" if same else "other"
        if same or not self.tiled:
            return "same"
        saved = {name: stored[name].data for name in self.tiled}
        found = compare_tiles(saved, self.tiled, self.tiling, self.scheduler)
        return "same" if not found.n_apart else "close" if found.may_be_rounding else "other"

    def write_tiles(self, draft: Draft) -> _Checksums:
        """Write tiles until all are whole, and give their checksums."""
        whole: _Checksums = {}
        unverified = draft.tiling.places()
        to_write = sorted(set(unverified) - set(draft.finished()))
        for attempt in range(_ROUNDS):
            if attempt:
                damaged = counted(len(to_write), "damaged tile")
                warn(f"found {damaged} in {self.lock.partial}, which will be computed again")
            chunks = draft.tiling.chunks
            for_each_tile("save-tile", draft.write, to_write, self.scheduler, self.tiled, chunks)
            whole |= self._verify(draft, unverified)
            unverified = to_write = [place for place in unverified if place not in whole]
            if not unverified:
                return whole
        raise _unreliable(self.lock.partial)

    def _record(self, draft: Draft) -> Draft:
        """Write the plan, from which a later run can resume this one."""
        plan = _Plan(self.identity, draft.tiling.chunks, draft.folder)
        self.lock.write_all({PLAN: json.dumps(plan).encode()})
        return draft

    def _verify(self, draft: Draft, places: list[Place]) -> _Checksums:
        """Read some tiles back, and give the checksums of those that are whole."""
        found = for_each_tile("verify-tile", draft.verify, places, self.scheduler)
        return {place: sums for place, sums in found.items() if sums is not None}


def _publish_on_disk(lock: Lock, target: StorePath, files: dict[str, bytes]) -> None:
    """Complete the store, move any earlier result aside, and rename the store."""
    lock.write_all({f"{STORE}/{name}": data for name, data in files.items()})
    if any(lock.partial.read(f"{STORE}/{name}") != data for name, data in files.items()):
        raise _unreliable(lock.partial)
    store = lock.take(STORE)
    try:
        if target.exists():
            Path(target.path).rename(Path(lock.partial.path, _REPLACED))
        store.rename(target.path)
    finally:
        with suppress(FileNotFoundError):  # It is still there only if it could not take its name.
            store.rename(Path(lock.partial.path, STORE))
        _restore_or_drop_replaced(lock, target)


def _restore_or_drop_replaced(lock: Lock, target: StorePath) -> None:
    """Bring back an earlier result that was moved aside, unless another has taken its place."""
    replaced = Path(lock.partial.path, _REPLACED)
    if target.is_local and replaced.exists():
        if target.exists():
            lock.remove(_REPLACED)
        else:
            replaced.rename(target.path)


def _publish_at_url(
    draft: Draft, target: StorePath, files: dict[str, bytes], scheduler: str | None
) -> None:
    """Unpack the tiles in place of any earlier result. The store opens only once it is whole."""
    lock = draft.lock
    lock.write_all({COPYING: draft.folder.encode()})
    if target.exists():
        for name in (*reversed(_GROUP_FILES), "zarr.json"):
            target.erase(name)
        lock.require()
        target.remove()
    inner = {name: data for name, data in files.items() if name not in _GROUP_FILES}
    target.write_all(inner)
    sizes = {name: len(data) for name, data in inner.items()}
    unpack = partial(draft.unpack, target)
    for of_tile in for_each_tile("unpack-tile", unpack, draft.tiling.places(), scheduler).values():
        sizes |= of_tile
    # One listing checks a thousand files, where reading them back would double the requests.
    with target.errors_as_os_errors():
        listed = target.fs.find(target.path, detail=True)
    if any(listed.get(f"{target.path}/{n}", {}).get("size") != size for n, size in sizes.items()):
        raise _unreliable(target)
    for name in _GROUP_FILES:
        lock.require()
        target.write_all({name: files[name]})
    lock.erase(COPYING)


def _read_plan(lock: Lock) -> _Plan | None:
    if not (text := lock.partial.read(PLAN)):
        return None
    try:
        identity, chunks, folder = json.loads(text)
        return _Plan(Fingerprint(*identity), tuple(chunks), folder)
    except (TypeError, ValueError):
        raise TailgridError(
            f"{lock.partial} is damaged, or from another version of tailgrid, so it cannot be "
            "resumed; start afresh with overwrite=True alone"
        ) from None


def _clear(lock: Lock) -> None:
    """Remove a run's files, the plan first, so that what is left is never taken for a run."""
    names = lock.partial.names()
    if PLAN in names:
        lock.erase(PLAN)
    lock.remove(*(name for name in names if name.startswith((DONE, STORE, _OWN_FOLDER))))


def _mismatch(path: StorePath) -> TailgridError:
    return TailgridError(
        f"{path} was begun with other data or settings, so it cannot be resumed; use the same "
        "ones, or start afresh with overwrite=True alone"
    )


def _unreliable(path: StorePath) -> TailgridError:
    return TailgridError(
        f"what is read back from {path} is not what was written; check the disk or the server, "
        "then go on with resume=True"
    )
