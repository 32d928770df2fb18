"""Find input files, at local paths or at fsspec URLs such as s3://, and open them unpacked."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, TypeAlias

import fsspec

from tailgrid._dask import is_on_a_worker, unseen_error
from tailgrid._errors import TailgridError
from tailgrid._messages import listed, warn
from tailgrid.io import limits

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]

_ARCHIVE_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_NOTES = ("readme", "license", "licence", "copying", "changelog")
# What surely holds no series: notes, reports, locks, and the markers of systems and programs.
_CLUTTER = re.compile(
    rf"(?i)(^|/)({'|'.join(_NOTES)}|~\$|\._|__|[._][^./]*$)|\.(html?|md|pdf|png|py|ipynb|crc|partial)$"
)
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")
_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "bz2": bz2.open, "xz": lzma.open}


@dataclass(frozen=True)
class Location:
    """A file or folder that any worker can open. It prints as the user would write it."""

    fs: Any
    path: str
    shown: str

    def __str__(self) -> str:
        return self.shown

    @cached_property
    def name(self) -> str:
        """The name without folders."""
        return Path(self.shown).name

    @property
    def is_url(self) -> bool:
        """Whether it was given as a URL, and not as a local path."""
        return "://" in self.shown

    def open(self) -> BinaryIO:
        """Open the bytes as they are stored. :func:`open_bytes` also unpacks them."""
        with _naming_access_errors(self):
            # Python's own files are faster than fsspec's wrappers of them.
            is_local = "file" in self.fs.protocol
            file: BinaryIO = (open if is_local else self.fs.open)(self.path, "rb")
            return file

    def size(self) -> int:
        """Give the number of bytes as stored."""
        with _naming_access_errors(self):
            return int(self.fs.size(self.path) or 0)

    def version(self) -> str:
        """Give a string that changes when the file is rewritten."""
        with _naming_access_errors(self):
            self.fs.invalidate_cache(self.path)
            return str(self.fs.ukey(self.path))

    def is_zarr(self) -> bool:
        """Whether this is the folder of a Zarr store."""
        with _naming_access_errors(self):
            markers = (f"{self.path}/{marker}" for marker in _ZARR_MARKERS)
            return not self.fs.isfile(self.path) and any(map(self.fs.exists, markers))


@dataclass(frozen=True)
class _Fetched(Location):
    """A file whose stored bytes are in memory."""

    stored: bytes

    def open(self) -> BinaryIO:
        return io.BytesIO(self.stored)

    def size(self) -> int:
        return len(self.stored)


def fetched(location: Location) -> Location:
    """Read a file's stored bytes, so that no later look at it goes to the disk or the server."""
    size = location.size()
    limits.check_size(size, size, location)
    with _open_stored(location) as file:
        return _Fetched(location.fs, location.path, location.shown, file.read(size or -1))


def locate(path: PathLike) -> Location:
    """Find the file system of one path or URL. The file need not exist."""
    given = os.fspath(path)
    if "://" not in given:
        local = Path(given).expanduser()
        # With slashes on Windows too, as fsspec lists the files of a folder.
        return Location(fsspec.filesystem("file"), local.absolute().as_posix(), str(local))
    # Messages and results get shared, so they hold neither a password nor a signed query.
    shown = re.sub(r"(?<=://)[^/@:]*:[^/@]*@|\?[^/]*=.*", "", given)
    try:
        fs, inner = fsspec.url_to_fs(given)
    except ImportError as error:
        remedy = "pip install 'tailgrid[s3]'" if "s3://" in given else error
        raise TailgridError(f"{shown}: the driver for this URL is missing; {remedy}") from None
    except (ValueError, OSError) as error:
        raise TailgridError(f"{shown}: this URL cannot be opened ({error})") from None
    return Location(fs, inner, shown)


def expand(paths: Paths, *, suffixes: Collection[str] | None = None) -> list[Location]:
    """List the files that paths, URLs, glob patterns and folders stand for, each once.

    A folder gives the files directly in it, in order of name, without hidden files and notes
    such as a README. With ``suffixes`` (lower case, with the dot) it gives only files of those
    types, compressed or not, and warns of any others. A Zarr store counts as a file.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Iterable) or hasattr(given, "columns") or hasattr(given, "read"):
        raise TailgridError(f"expected a path or a list of paths, not a {type(paths).__name__}")
    found: dict[object, Location] = {}
    others: dict[Location, list[Location]] = {}
    for item in given:
        if not isinstance(item, str | os.PathLike) or not item:
            raise TailgridError(f"expected a path, not {item!r:.40}")
        with _naming_access_errors(pattern := locate(item)):
            for match in _matches(pattern):
                is_file = match.fs.isfile(match.path) or match.is_zarr()
                files, others[match] = ([match], []) if is_file else _folder_files(match, suffixes)
                for file in files:
                    found.setdefault(file if file.is_url else os.path.realpath(file.path), file)
    if not found:
        raise TailgridError("no input files were given")
    if suffixes:
        # What a folder does not give may have been given by itself.
        paths_given = {location.path for location in others}
        for folder, entries in others.items():
            warn_of_passed_over(folder, (e.name for e in entries if e.path not in paths_given))
    return list(found.values())


def _matches(pattern: Location) -> list[Location]:
    """List what a glob pattern matches. A path that exists stands for itself."""
    fs = pattern.fs
    fs.invalidate_cache()
    if not any(sign in pattern.shown for sign in "*?["):
        # Unlike exists, info tells a missing file from a refusal or a server out of reach.
        fs.info(pattern.path)
        return [pattern]
    if fs.exists(pattern.path):
        return [pattern]
    if pattern.is_url:
        matches = [Location(fs, path, fs.unstrip_protocol(path)) for path in fs.glob(pattern.path)]
    else:
        # Path.glob takes no absolute pattern, and fsspec's matches hidden files.
        matches = [locate(path) for path in glob.glob(pattern.shown, recursive=True)]  # noqa: PTH207
    if not matches:
        raise TailgridError(f"{pattern}: no file matches this pattern")
    return sorted(matches, key=str)


def _folder_files(
    folder: Location, suffixes: Collection[str] | None
) -> tuple[list[Location], list[Location]]:
    """List a folder's data files in order of name, and all else in it. To find none is an error."""
    fs, shown = folder.fs, folder.shown.rstrip("/")
    paths = sorted(path.rstrip("/") for path in fs.ls(folder.path, detail=False))
    entries = [Location(fs, path, f"{shown}/{PurePosixPath(path).name}") for path in paths]
    files = [
        entry
        for entry in entries
        if is_data(entry.name)
        and (not suffixes or _may_be_of_type(entry.name, suffixes))
        # A link that leads nowhere stays, so that its reader names it.
        and (not fs.isdir(entry.path) or entry.is_zarr())
    ]
    if not files:
        kinds = f" ({', '.join(sorted(suffixes))})" if suffixes else ""
        nested = any(map(fs.isdir, paths))
        hint = f"; to read its subfolders, give a pattern such as {shown}/*/*" if nested else ""
        raise TailgridError(f"{folder}: the folder holds no data files{kinds}{hint}")
    taken = {file.path for file in files}
    return files, [entry for entry in entries if entry.path not in taken]


def warn_of_passed_over(source: object, names: Iterable[str]) -> None:
    """Warn of those `names`, which were not read from a folder or archive, that may hold data."""
    if doubted := sorted(name for name in names if not _CLUTTER.search(name)):
        warn(
            f"{source}: passed over {listed(doubted)}, since only files with the ending of a "
            "table are read, unless hidden; to read another file or a subfolder, give its path too",
            concerns=doubted,
        )


def _may_be_of_type(name: str, suffixes: Collection[str]) -> bool:
    return split_name(name)[1] in suffixes or name.lower().endswith(".zip")


def is_data(name: str) -> bool:
    """Whether a file in a folder or an archive is meant to be read."""
    # Excel leaves "~$" lock files, and Spark a "_SUCCESS" marker.
    return not name.startswith((".", "~$", "_")) and not name.lower().startswith(_NOTES)


def split_name(name: str) -> tuple[str, str]:
    """Give a file's stem and lower-case suffix: ``BRK.B`` and ``.csv`` for ``BRK.B.CSV.gz``."""
    file = PurePosixPath(name)
    if file.suffix.lower() in _ARCHIVE_SUFFIXES:
        file = PurePosixPath(file.stem)
    return file.stem, file.suffix.lower()


@contextmanager
def _naming_access_errors(location: Location) -> Iterator[None]:
    """Turn any error of a file system into a TailgridError that names the file."""
    try:
        yield
    except TailgridError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        if is_on_a_worker():
            raise unseen_error(location.shown if location.is_url else location.path) from None
        raise TailgridError(f"{location}: no such file or folder") from None
    except Exception as error:  # Each driver has errors of its own, with no common base.
        reason = " ".join(str(getattr(error, "strerror", None) or error).split())
        hint = "; check the address and the credentials" if location.is_url else ""
        raise TailgridError(f"{location}: cannot be read ({reason}){hint}") from error


def compression(location: Location) -> str | None:
    """Tell ``"gzip"``, ``"bz2"``, ``"xz"`` or ``"zip"`` from a file's first bytes, not its name.

    A workbook is a zip archive only inside, and gives None like any plain file.
    """
    with _open_stored(location) as file:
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
        try:
            names = zipfile.ZipFile(file).namelist()
        except (NotImplementedError, ValueError):  # a version or a name that is garbled
            raise zipfile.BadZipFile from None
        is_workbook = {"[Content_Types].xml", "mimetype"} & set(names)
        return None if is_workbook else "zip"
    return None


def zip_members(location: Location) -> dict[str, int]:
    """Give the name and the unpacked size of each data file in a zip archive, in order."""
    with _open_stored(location) as file:
        entries = zipfile.ZipFile(file).filelist
        if not all(entry.filename for entry in entries):
            raise zipfile.BadZipFile
    sizes = {entry.filename: entry.file_size for entry in entries if not entry.is_dir()}
    members = {name: sizes[name] for name in sorted(sizes) if is_data(PurePosixPath(name).name)}
    if not members:
        raise TailgridError(f"{location}: the archive holds no data files")
    return members


@contextmanager
def open_bytes(location: Location) -> Iterator[BinaryIO]:
    """Open a file, compressed or not, as a stream of its plain bytes.

    A missing, empty or damaged file raises TailgridError, also where the damage only shows while
    the ``with`` block reads.
    """
    with _open_stored(location) as file, _unpacked(file, location) as stream:
        yield stream


def read_bytes(location: Location) -> bytes:
    """Read the plain bytes of a file, within the limits on size."""
    pieces, size = [], 0
    with _open_stored(fetched(location)) as file, _unpacked(file, location) as stream:
        if stream is file:
            return bytes(file.read())
        while piece := stream.read(1 << 24):
            pieces.append(piece)
            size += len(piece)
            limits.check_size(size, file.tell(), location)
    return b"".join(pieces)


@contextmanager
def open_zip(location: Location) -> Iterator[tuple[list[str], Callable[[str], bytes]]]:
    """Yield the names of all the files in a zip archive, and a function that reads one."""

    def read_member(name: str) -> bytes:
        with _naming_damage(location):
            return bytes(
                _checked(_open_member(archive, name, location), f"{location}/{name}").read()
            )

    with _open_stored(location) as file, zipfile.ZipFile(file) as archive:
        yield [entry.filename for entry in archive.filelist if not entry.is_dir()], read_member


def _unpacked(file: BinaryIO, location: Location) -> Any:
    """Give a stream of a file's plain bytes, which is `file` itself if it is not compressed."""
    kind = _compression(file)
    file.seek(0)
    if kind != "zip":
        return _checked(_UNPACKERS[kind](file) if kind else file, location)
    first, *more = zip_members(location)
    if more:
        raise TailgridError(f"{location}: the archive holds {len(more) + 1} files; unpack it")
    return _checked(_open_member(zipfile.ZipFile(file), first, location), location)


def _open_member(archive: zipfile.ZipFile, name: str, location: Location) -> Any:
    try:
        return archive.open(name)
    except RuntimeError:  # a password, or a method that Python lacks
        raise TailgridError(f"{location}: cannot be unpacked here; unpack it first") from None
    except (ValueError, OverflowError):  # a position or a name that is garbled
        raise zipfile.BadZipFile from None


def _checked(stream: Any, source: object) -> Any:
    """Pass on a stream of plain bytes, unless it is empty or a tar archive."""
    head = stream.read(512)
    if not head:
        raise TailgridError(f"{source}: the file is empty")
    if head[257:262] == b"ustar":
        raise TailgridError(f"{source}: this is a tar archive; unpack it first")
    stream.seek(0)
    return stream


@contextmanager
def _open_stored(location: Location) -> Iterator[BinaryIO]:
    """Open the bytes as they are stored. An error while they are read becomes a TailgridError."""
    with _naming_damage(location), location.open() as file:
        yield file


@contextmanager
def _naming_damage(location: Location) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        # gzip and bz2 report bad data as an OSError with no errno.
        if isinstance(error, OSError) and error.errno:
            raise TailgridError(f"{location}: cannot be read ({error.strerror})") from None
        raise TailgridError(
            f"{location}: the archive is truncated or damaged; download or copy it again"
        ) from None
