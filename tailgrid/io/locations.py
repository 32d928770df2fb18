"""The one way to find and open input files, given local paths or fsspec URLs such as s3://."""

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, TypeAlias

import fsspec

from tailgrid._errors import TailgridError

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]

_ARCHIVE_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_NOTES = ("readme", "license", "licence", "copying", "changelog")
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")


@dataclass(frozen=True)
class Location:
    """A file or folder that any worker can open. It prints as the user would write it."""

    fs: Any
    path: str
    shown: str

    def __str__(self) -> str:
        return self.shown

    @property
    def name(self) -> str:
        """The name without folders."""
        return Path(self.shown).name

    def open(self) -> BinaryIO:
        """Open the bytes as they are stored. ``archives.open_bytes`` also unpacks them."""
        with _reaching(self):
            # Python's own files are faster than fsspec's wrappers of them.
            is_local = "file" in self.fs.protocol
            file: BinaryIO = Path(self.path).open("rb") if is_local else self.fs.open(self.path)  # noqa: SIM115
            return file

    def size(self) -> int:
        """Give the number of bytes as stored."""
        with _reaching(self):
            return int(self.fs.size(self.path) or 0)

    def version(self) -> str:
        """Give a string that changes when the file is rewritten."""
        with _reaching(self):
            self.fs.invalidate_cache(self.path)
            return str(self.fs.ukey(self.path))

    def is_zarr(self) -> bool:
        """Whether this is the folder of a Zarr store."""
        with _reaching(self):
            markers = (f"{self.path}/{marker}" for marker in _ZARR_MARKERS)
            return not self.fs.isfile(self.path) and any(map(self.fs.exists, markers))


def locate(path: PathLike) -> Location:
    """Find the file system of one path or URL. The file need not exist."""
    given = os.fspath(path)
    if "://" not in given:
        local = Path(given).expanduser()
        return Location(fsspec.filesystem("file"), str(local.absolute()), str(local))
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
    types, compressed or not. A Zarr store counts as a file.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Iterable) or hasattr(given, "columns") or hasattr(given, "read"):
        raise TailgridError(f"expected a path or a list of paths, not a {type(paths).__name__}")
    found: dict[object, Location] = {}
    for item in given:
        if not isinstance(item, str | os.PathLike) or not item:
            raise TailgridError(f"expected a path, not {item!r:.40}")
        with _reaching(pattern := locate(item)):
            for match in _matches(pattern):
                is_file = match.fs.isfile(match.path) or match.is_zarr()
                for file in [match] if is_file else _folder_files(match, suffixes):
                    is_url = "://" in file.shown
                    found.setdefault(file if is_url else os.path.realpath(file.path), file)
    if not found:
        raise TailgridError("no input files were given")
    return list(found.values())


def _matches(pattern: Location) -> list[Location]:
    fs, is_url = pattern.fs, "://" in pattern.shown
    fs.invalidate_cache()
    if not any(sign in pattern.shown for sign in "*?["):
        # Unlike exists, info tells a missing file from a refusal or a server out of reach.
        fs.info(pattern.path)
        return [pattern]
    if fs.exists(pattern.path):
        return [pattern]
    if is_url:
        matches = [Location(fs, path, fs.unstrip_protocol(path)) for path in fs.glob(pattern.path)]
    else:
        # Path.glob takes no absolute pattern, and fsspec's matches hidden files.
        matches = [locate(path) for path in glob.glob(pattern.shown, recursive=True)]  # noqa: PTH207
    if not matches:
        raise TailgridError(f"{pattern}: no file matches this pattern")
    return sorted(matches, key=str)


def _folder_files(folder: Location, suffixes: Collection[str] | None) -> list[Location]:
    fs, shown = folder.fs, folder.shown.rstrip("/")
    paths = sorted(path.rstrip("/") for path in fs.ls(folder.path, detail=False))
    entries = [Location(fs, path, f"{shown}/{PurePosixPath(path).name}") for path in paths]
    files = [
        entry
        for entry in entries
        if is_data(entry.name)
        and (not suffixes or split_name(entry.name)[1] in suffixes or _is_zip(entry.name))
        and (fs.isfile(entry.path) or entry.is_zarr())
    ]
    if not files:
        kinds = f" ({', '.join(sorted(suffixes))})" if suffixes else ""
        nested = any(map(fs.isdir, paths))
        hint = f"; to read its subfolders, give a pattern such as {shown}/*/*" if nested else ""
        raise TailgridError(f"{folder}: the folder holds no data files{kinds}{hint}")
    return files


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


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
def _reaching(location: Location) -> Iterator[None]:
    try:
        yield
    except TailgridError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise TailgridError(f"{location}: no such file or folder") from None
    except Exception as error:  # Each driver has errors of its own, with no common base.
        reason = " ".join(str(getattr(error, "strerror", None) or error).split())
        hint = "; check the address and the credentials" if "://" in location.shown else ""
        raise TailgridError(f"{location}: cannot be read ({reason}){hint}") from error
