"""Write a result to Zarr tile by tile, so that a run that was killed can go on.

The store grows in ``NAME.partial``, with a marker for each finished tile. It takes its name only
after every chunk has been read back and found to match its marker.
"""

import json
import zlib
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array as da
import xarray as xr
from zarr.storage import MemoryStore

from tailgrid._errors import TailgridError
from tailgrid.data.messages import counted, warn
from tailgrid.grid.fingerprint import Fingerprint, fingerprint
from tailgrid.grid.tasks import Place
from tailgrid.store import chunks, publishing
from tailgrid.store.checksums import checksum_files
from tailgrid.store.chunks import DONE, STORE, Checksums, Tiling
from tailgrid.store.labels import storable
from tailgrid.store.loading import FINGERPRINT, PLAN, open_result
from tailgrid.store.locks import Lock
from tailgrid.store.paths import StorePath

_CHUNK_BYTES = 2**21
_OWN_FOLDER = "tiles-"
_ROUNDS = 3
"""How often a tile is written before the disk is given up on."""


@dataclass(frozen=True)
class _Plan:
    """What a run was begun with. A run that resumes it keeps the chunks and the folder."""

    fingerprint: str
    chunks: Sequence[int]
    folder: str
    """Where in ``NAME.partial`` the store and the markers are: empty, or ending in a slash."""


def write_zarr(
    result: xr.Dataset, target: StorePath, lock: Lock, *, overwrite: bool, resume: bool
) -> None:
    """Compute and write the tiles that are missing or damaged, then publish the store."""
    # 1. Say what this result is, and see whether it is there already.
    run = _Run(result, lock)
    publishing.recover(lock, target)
    plan = _read_plan(lock) if resume else None
    if plan and run.identity.same_as(Fingerprint.from_text(plan.fingerprint)) is False:
        raise _mismatch(lock.partial)
    if target.exists() and not publishing.was_interrupted(lock.partial):
        found = run.compare_with_published(target) if resume else "other"
        if found == "same":
            _clear(lock)
            return
        if found == "damaged":
            warn(f"{target} has lost or damaged parts, so it is computed again")
        elif not overwrite and plan:
            raise TailgridError(
                f"{target} exists; to finish replacing it, pass overwrite=True as well"
            )
        elif not overwrite:
            raise _mismatch(target) if resume else publishing.exists_error(target)

    # 2. Write the tiles, and read them back.
    plan = run.adopt(plan) if plan else run.begin()
    try:
        # Whatever Zarr cannot hold, such as an odd attribute, is found before the work is done.
        metadata = run.metadata()
        checksums = run.write_and_verify(plan)
    except BaseException:
        with suppress(OSError):
            if not (lock.partial / f"{plan.folder}{DONE}").names():
                _clear(lock)
        raise

    # 3. Add the labels and the metadata, and give the store its name.
    labels = {name: zlib.crc32(data) for name, data in metadata.items() if "/." not in f"/{name}"}
    metadata |= checksum_files(labels | _by_chunk(run.tiling, checksums))
    store = f"{plan.folder}{STORE}"
    lock.write_all({f"{store}/{name}": data for name, data in metadata.items()})
    if (lock.partial / store).read_all(list(metadata)) != list(metadata.values()):
        raise _unreliable(lock.partial)
    if target.is_local:
        publishing.by_renaming(lock, store, target)
    else:
        files = [name for place in checksums for name in run.tiling.files(place)]
        with publishing.by_copying(lock, store, target, files, metadata):
            if run.read_checksums(target, list(checksums)) != checksums:
                raise _unreliable(target)
    _clear(lock)


class _Run:
    """One result on its way to a store."""

    def __init__(self, result: xr.Dataset, lock: Lock) -> None:
        self.lock, self.tiling = lock, _tiling_of(result)
        self.result = storable(result)
        small = [name for name in result.data_vars if name not in self.tiling.dtypes]
        self.result.update(self.result[small].compute().data_vars)
        self.identity = fingerprint(self.result, self.tiling.dtypes)
        # Values that are in this process are written by it, and not sent to a cluster first.
        self.scheduler = None if any(v.chunks for v in self.result.values()) else "threads"

    def begin(self) -> _Plan:
        """Throw away any earlier run, and record this one."""
        _clear(self.lock)
        # An object store cannot stop a late write by a superseded run, so each has its own folder.
        folder = "" if self.lock.partial.is_local else f"{_OWN_FOLDER}{uuid4().hex}/"
        return self._record(_Plan(self.identity.text(), self.tiling.chunks, folder))

    def adopt(self, plan: _Plan) -> _Plan:
        """Go on with an earlier run, if its finished tiles are tiles of this result."""
        self.tiling = replace(self.tiling, chunks=tuple(plan.chunks))
        if self.identity.same_as(Fingerprint.from_text(plan.fingerprint)):
            return plan
        whole = self._verified(plan, self._finished(plan))
        if not self._has_values(self.lock.partial / f"{plan.folder}{STORE}", list(whole)):
            raise _mismatch(self.lock.partial)
        return self._record(replace(plan, fingerprint=self.identity.text()))

    def compare_with_published(self, target: StorePath) -> str:
        """Say whether the store at `target` is the "same" result, that "damaged", or an "other"."""
        attrs = _json_in(target, ".zattrs")
        same = self.identity.same_as(Fingerprint.from_text(attrs.get(FINGERPRINT)))
        if same is False:
            return "other"
        try:
            # Reading all but the tiles checks it.
            open_result(target, lazy=True).drop_vars(self.tiling.dtypes, errors="ignore").load()
        except TailgridError:
            return "damaged" if same else "other"
        tiling = self.tiling
        if first := next(iter(tiling.dtypes), None):
            tiling = replace(tiling, chunks=tuple(_json_in(target / first, ".zarray")["chunks"]))
        files = checksum_files(
            _by_chunk(tiling, self.read_checksums(target, tiling.places(), tiling))
        )
        if target.read_all(list(files)) != list(files.values()):
            return "damaged" if same else "other"
        return "same" if same or self._has_values(target, tiling.places(), tiling) else "other"

    def write_and_verify(self, plan: _Plan) -> dict[Place, Checksums]:
        """Write tiles until all are whole, and give their checksums."""
        write = partial(chunks.write_tile, self.lock, plan.folder)
        whole: dict[Place, Checksums] = {}
        unverified = self.tiling.places()
        finished = set(self._finished(plan))
        to_write = [place for place in unverified if place not in finished]
        for attempt in range(_ROUNDS):
            if attempt:
                damaged = counted(len(to_write), "damaged tile")
                warn(f"found {damaged} in {self.lock.partial}, which will be computed again")
            chunks.for_each_tile(
                "save-tile", write, self.tiling, to_write, self.result, scheduler=self.scheduler
            )
            whole |= self._verified(plan, unverified)
            unverified = to_write = [place for place in unverified if place not in whole]
            if not unverified:
                return whole
        raise _unreliable(self.lock.partial)

    def read_checksums(
        self, store: StorePath, places: list[Place], tiling: Tiling | None = None
    ) -> dict[Place, Checksums]:
        """Read tiles back from a store, and give their checksums."""
        job = partial(chunks.read_checksums, self.lock, store)
        return chunks.for_each_tile(
            "verify-tile", job, tiling or self.tiling, places, scheduler=self.scheduler
        )

    def metadata(self) -> dict[str, bytes]:
        """Give every file of the store but the chunks of the tiles."""
        template = self.result.assign_attrs({FINGERPRINT: self.identity.text()})
        encoding: dict[Hashable, Any] = {}
        for name, dtype in self.tiling.dtypes.items():
            blank = da.empty(self.tiling.shape, dtype=dtype, chunks=-1)
            template[name] = template.variables[name].copy(data=blank)
            encoding[name] = {"chunks": self.tiling.chunks, "compressors": [chunks.CODEC]}
        files: dict[str, Any] = {}
        # Version 3 of Zarr has no settled form for string labels or consolidated metadata.
        template.to_zarr(
            MemoryStore(files),
            zarr_format=2,
            encoding=encoding,
            compute=False,
            consolidated=True,
            # `load` counts the chunks, so even one of zeros must be written.
            write_empty_chunks=True,
        )
        return {name: data.to_bytes() for name, data in files.items()}

    def _record(self, plan: _Plan) -> _Plan:
        self.lock.write_all({PLAN: json.dumps(asdict(plan)).encode()})
        return plan

    def _finished(self, plan: _Plan) -> list[Place]:
        markers = set((self.lock.partial / f"{plan.folder}{DONE}").names())
        return [place for place in self.tiling.places() if chunks.marker_of(place) in markers]

    def _verified(self, plan: _Plan, places: list[Place]) -> dict[Place, Checksums]:
        """Give the checksums of those tiles whose chunks match their markers."""
        found = self.read_checksums(self.lock.partial / f"{plan.folder}{STORE}", places)
        names = [f"{plan.folder}{DONE}/{chunks.marker_of(place)}" for place in places]
        return {
            place: found[place]
            for place, marker in zip(places, self.lock.partial.read_all(names), strict=True)
            if marker == json.dumps(found[place]).encode()
        }

    def _has_values(
        self, store: StorePath, places: list[Place], tiling: Tiling | None = None
    ) -> bool:
        job = partial(chunks.holds_tile, self.lock, store)
        answers = chunks.for_each_tile(
            "compare-tile",
            job,
            tiling or self.tiling,
            places,
            self.result,
            scheduler=self.scheduler,
        )
        return all(answers.values())


def _tiling_of(result: xr.Dataset) -> Tiling:
    """Tile the variables of numbers that are as large as the largest. The rest are kept whole."""
    numeric = {
        str(name): variable
        for name, variable in result.data_vars.variables.items()
        if variable.dtype.kind in "fiub" and variable.ndim and variable.size
    }
    if not numeric:
        return Tiling({}, (), ())
    largest = max(numeric.values(), key=lambda v: (v.size, v.chunks is not None))
    sizes = largest.chunks or da.core.normalize_chunks(
        "auto", largest.shape, limit=_CHUNK_BYTES, dtype=float
    )
    dtypes = {name: v.dtype for name, v in sorted(numeric.items()) if v.dims == largest.dims}
    return Tiling(dtypes, largest.shape, tuple(int(max(along)) for along in sizes))


def _read_plan(lock: Lock) -> _Plan | None:
    if lock.partial.read(PLAN) is None:
        return None
    try:
        return _Plan(**_json_in(lock.partial, PLAN))
    except TypeError:
        raise TailgridError(
            f"{lock.partial} is damaged, or from another version of tailgrid, so it cannot be "
            "resumed; start afresh with overwrite=True alone"
        ) from None


def _json_in(folder: StorePath, name: str) -> dict[str, Any]:
    try:
        return dict(json.loads(folder.read(name) or b""))
    except (TypeError, ValueError):
        return {}


def _clear(lock: Lock) -> None:
    """Remove a run's files, the plan first, so that what is left is never taken for a run."""
    folders = [name for name in lock.partial.names() if name.startswith(_OWN_FOLDER)]
    lock.remove(PLAN, DONE, STORE, *folders)


def _by_chunk(tiling: Tiling, checksums: dict[Place, Checksums]) -> dict[str, int | None]:
    return {
        name: checksum
        for place, of_tile in checksums.items()
        for name, checksum in zip(tiling.files(place), of_tile, strict=True)
    }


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
