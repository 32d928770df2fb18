"""Where a result is kept: a local path, or a URL that fsspec knows."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from fsspec.implementations.local import LocalFileSystem

from tailgrid._errors import TailgridError
from tailgrid.io.files import Location, PathLike, locate


@dataclass(frozen=True)
class StorePath(Location):
    """A location that can be written as well as read. The methods added here raise OSError.

    On a local disk, `path` is free of links, so that all the names of a file give one path.
    """

    def __truediv__(self, name: str) -> "StorePath":
        return self.with_ending(f"/{name}")

    def with_ending(self, ending: str) -> "StorePath":
        """Give the location whose name is this one's followed by `ending`, such as ".partial"."""
        return replace(self, path=self.path + ending, shown=self.shown + ending)

    @property
    def is_local(self) -> bool:
        """Whether it is on a local or mounted disk, where a folder can be renamed."""
        return isinstance(self.fs, LocalFileSystem)

    @property
    def suffix(self) -> str:
        """The ending that chooses the format, in lower case."""
        return PurePosixPath(self.shown).suffix.lower()

    def exists(self) -> bool:
        """Whether anything is there."""
        with self.errors_as_os_errors(), suppress(FileNotFoundError, NotADirectoryError):
            # Unlike `fs.exists`, this does not take a server's refusal for absence.
            self.fs.info(self.path)
            return True
        return False

    def names(self) -> list[str]:
        """List the names directly in this folder. A file or a missing path gives none."""
        with self.errors_as_os_errors(), suppress(FileNotFoundError, NotADirectoryError):
            paths = [path.rstrip("/") for path in self.fs.ls(self.path, detail=False)]
            return [path.rpartition("/")[2] for path in paths if path != self.path]
        return []

    def read(self, name: str) -> bytes:
        """Give the bytes of a file in this folder. A missing file reads as an empty one."""
        with self.errors_as_os_errors(), suppress(FileNotFoundError, NotADirectoryError):
            return bytes(self.fs.cat_file(f"{self.path}/{name}"))
        return b""

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write files into this folder. An object store is sent them at the same time."""
        paths = {f"{self.path}/{name}": data for name, data in files.items()}
        with self.errors_as_os_errors():
            # The asynchronous drivers are for object stores, where this would create a bucket.
            if not self.fs.async_impl:
                for folder in {path.rpartition("/")[0] for path in paths}:
                    self.fs.makedirs(folder, exist_ok=True)
            self.fs.pipe(paths)

    def remove(self) -> None:
        """Remove a file, or a folder and all that is in it, unless a server forbids that."""
        # s3fs does not report a refusal, so no caller can rely on hearing of one.
        refusals = () if self.is_local else (PermissionError,)
        with self.errors_as_os_errors(), suppress(FileNotFoundError, *refusals):
            self.fs.rm(self.path, recursive=True)

    def erase(self, name: str) -> None:
        """Make a file of this folder read as missing: remove it, or else empty it."""
        if self.read(name):
            (self / name).remove()
            if self.read(name):
                self.write_all({name: b""})

    def holds(self, other: Location) -> bool:
        """Whether `other` is this location or lies inside it, under whatever name."""
        if "file" in other.fs.protocol and self.is_local:
            # Hard links, and names that differ only in case on a disk that ignores it.
            with suppress(OSError, ValueError):
                # A command asks this of thousands of inputs, for which pathlib would take seconds.
                inner = other.path if isinstance(other, StorePath) else store_path(other).path
                is_inside = f"{inner}/".startswith(f"{self.path.rstrip('/')}/")
                return is_inside or os.path.samefile(inner, self.path)  # noqa: PTH121
            return False
        is_inside = PurePosixPath(other.path).is_relative_to(self.path)
        return is_inside and self.fs.protocol == other.fs.protocol

    @contextmanager
    def errors_as_os_errors(self) -> Iterator[None]:
        """Raise OSError for a driver's own errors, such as for missing keys or a dead server."""
        try:
            yield
        except (OSError, MemoryError):
            raise
        except Exception as error:
            if self.is_local:
                raise
            raise OSError(f"{error}; check the address and the credentials") from error


def store_path(path: PathLike | Location) -> StorePath:
    """Find the file system of a path or a URL. Nothing is read."""
    if not isinstance(path, str | os.PathLike | Location):
        raise TailgridError(f"expected a path or a URL, not a {type(path).__name__}")
    found = path if isinstance(path, Location) else locate(path)
    fs = found.fs
    if isinstance(fs, LocalFileSystem):
        return StorePath(fs, Path(os.path.realpath(found.path)).as_posix(), found.shown.rstrip("/"))
    if fs.async_impl:
        # Workers and other runs add files, which a remembered listing would hide.
        options: dict[str, object] = {"use_listings_cache": False}
        if "s3" in fs.protocol:
            # To fetch an object in parts, s3fs asks for its size first, which doubles the requests.
            options["max_concurrency"] = 1
        fs = type(fs)(*fs.storage_args, **fs.storage_options | options)
    return StorePath(fs, found.path.rstrip("/"), found.shown.rstrip("/"))


def is_url(path: PathLike) -> bool:
    """Whether a path begins with a protocol, such as ``s3://``."""
    return "://" in os.fspath(path)


def exists_error(target: StorePath) -> TailgridError:
    """Give the refusal to replace what is at `target`."""
    return TailgridError(f"{target} exists; choose another path or pass overwrite=True")


def local_path(path: PathLike) -> Path:
    """Check that a path is not a URL. A link gives its target, so that writing keeps the link."""
    if is_url(path):
        raise TailgridError(f"{path} is a URL; give a path on a local or mounted file system")
    path = Path(path).expanduser()
    return Path(os.path.realpath(path)) if path.is_symlink() else path


def require_folder(path: Path) -> None:
    """Raise unless the folder in which `path` is to be written exists."""
    if not path.absolute().parent.is_dir():
        raise TailgridError(f"{path}: the folder {path.parent} does not exist; create it first")
