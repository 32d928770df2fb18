"""The CRC-32 of every chunk of a finished store, against which `load` checks what it reads.

A chunk that is cut short or altered can decode without an error, to other values. Each array keeps
its checksums in a file beside its chunks, so a copy that xarray writes anew leaves them behind.
"""

import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, Self

from zarr.storage import WrapperStore

from tailgrid._errors import TailgridError
from tailgrid.store.paths import StorePath

_FILE = ".checksums"


def checksum_files(checksums: Mapping[str, int | None]) -> dict[str, bytes]:
    """Give the files that record the checksums of chunks, which are named as in ``chi/0.1``."""
    by_array: dict[str, dict[str, int | None]] = {}
    for name, checksum in checksums.items():
        array, _, chunk = name.partition("/")
        by_array.setdefault(array, {})[chunk] = checksum
    return {f"{a}/{_FILE}": json.dumps(c, sort_keys=True).encode() for a, c in by_array.items()}


def recorded_checksums(store: StorePath, arrays: Sequence[str]) -> dict[str, int]:
    """Undo `checksum_files`. A store from an earlier release has none."""
    files = store.read_all([f"{array}/{_FILE}" for array in arrays])
    return {
        f"{array}/{chunk}": checksum
        for array, text in zip(arrays, files, strict=True)
        for chunk, checksum in dict(json.loads(b"{}" if text is None else text)).items()
    }


class CheckedStore(WrapperStore[Any]):
    """A Zarr store that refuses to give a chunk which does not match its checksum."""

    def __init__(self, store: Any, checksums: Mapping[str, int], shown: str) -> None:
        super().__init__(store)
        self.checksums, self.shown = checksums, shown

    def _with_store(self, store: Any) -> Self:
        return type(self)(store, self.checksums, self.shown)

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        """Give the bytes of a file."""
        data = await super().get(key, prototype, byte_range)
        expected = self.checksums.get(key) if byte_range is None else None
        if expected is not None and (data is None or zlib.crc32(data.to_bytes()) != expected):
            raise TailgridError(
                f"{self.shown} is damaged, or has changed since it was saved or opened (in {key}); "
                "open, copy or compute it again"
            )
        return data
