"""The plain bytes of a file, whether or not it is compressed."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any, BinaryIO

from tailgrid._errors import TailgridError
from tailgrid.io import limits
from tailgrid.io.locations import Location, is_data

_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "bz2": bz2.open, "xz": lzma.open}


def compression(location: Location) -> str | None:
    """Tell ``"gzip"``, ``"bz2"``, ``"xz"`` or ``"zip"`` from a file's first bytes, not its name.

    A workbook is a zip archive only inside, and gives None like any plain file.
    """
    with _stored(location) as file:
        return _compression(file)


def _compression(file: BinaryIO) -> str | None:
    head = file.read(10)
    if head.startswith(b"\x1f\x8b"):
        return "gzip"
    if head.startswith(b"BZh") and head[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
        return "bz2"
    if head.startswith(b"\xfd7zXZ\x00"):
        return "xz"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        is_workbook = {"[Content_Types].xml", "mimetype"} & set(zipfile.ZipFile(file).namelist())
        return None if is_workbook else "zip"
    return None


def zip_members(location: Location) -> dict[str, int]:
    """Give the name and the unpacked size of each data file in a zip archive, in order."""
    with _stored(location) as file:
        sizes = {e.filename: e.file_size for e in zipfile.ZipFile(file).filelist if not e.is_dir()}
    members = {name: sizes[name] for name in sorted(sizes) if is_data(PurePosixPath(name).name)}
    if not members:
        raise TailgridError(f"{location}: the archive holds no data files")
    return members


@contextmanager
def open_bytes(location: Location, *, member: str | None = None) -> Iterator[BinaryIO]:
    """Open a file, compressed or not, as a stream of its plain bytes.

    A missing, empty or damaged file raises TailgridError, also where the damage only shows while
    the ``with`` block reads. ``member`` picks one file of a zip archive that holds several.
    """
    with _stored(location) as file, _unpacked(file, location, member) as stream:
        yield stream


def read_bytes(location: Location, *, member: str | None = None) -> bytes:
    """Read all that :func:`open_bytes` gives, within the limits on the size of a table."""
    packed, pieces, size = location.size(), [], 0
    limits.check_size(packed, packed, location)
    with _stored(location) as file, _unpacked(file, location, member) as stream:
        if stream is file:
            return bytes(file.read(packed or -1))
        while piece := stream.read(1 << 24):
            pieces.append(piece)
            size += len(piece)
            limits.check_size(size, file.tell(), location)
    return b"".join(pieces)


def _unpacked(file: BinaryIO, location: Location, member: str | None) -> Any:
    kind = _compression(file)
    stream: Any = file
    file.seek(0)
    if kind == "zip":
        first, *more = [member] if member else zip_members(location)
        if more:
            raise TailgridError(f"{location}: the archive holds {len(more) + 1} files; unpack it")
        try:
            stream = zipfile.ZipFile(file).open(first)  # noqa: SIM115 (the caller closes it)
        except RuntimeError:  # a password, or a method that Python lacks
            raise TailgridError(f"{location}: cannot be unpacked here; unpack it first") from None
    elif kind:
        stream = _UNPACKERS[kind](file)
    head = stream.read(512)
    if not head:
        raise TailgridError(f"{location}: the file is empty")
    if head[257:262] == b"ustar":
        raise TailgridError(f"{location}: this is a tar archive; unpack it first")
    stream.seek(0)
    return stream


@contextmanager
def _stored(location: Location) -> Iterator[BinaryIO]:
    try:
        with location.open() as file:
            yield file
    except (EOFError, OSError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        # gzip and bz2 report bad data as an OSError with no errno.
        if isinstance(error, OSError) and error.errno:
            raise TailgridError(f"{location}: cannot be read ({error.strerror})") from None
        raise TailgridError(
            f"{location}: the archive is truncated or damaged; download or copy it again"
        ) from None
