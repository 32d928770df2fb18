"""Where a result is kept: a local path, or a URL that fsspec knows."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from fsspec.implementations.local import LocalFileSystem

from tailgrid._errors import TailgridError
from tailgrid.data.locations import Location, PathLike, locate


@dataclass(frozen=True)
class StorePath(Location):
    """A location that can be written as well as read. The methods added here raise OSError.

    On a local disk, `path` is free of links, so that all the names of a file give one path.
    """

    def __truediv__(self, name: str) -> "StorePath":
        return self.plus(f"/{name}")

    def plus(self, ending: str) -> "StorePath":
        """Give the location whose name is this one's and `ending`."""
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
        """List what is directly in a folder. Anything else holds nothing."""
        with self.errors_as_os_errors(), suppress(FileNotFoundError, NotADirectoryError):
            paths = [path.rstrip("/") for path in self.fs.ls(self.path, detail=False)]
            return [path.rpartition("/")[2] for path in paths if path != self.path]
        return []

    def read(self, name: str) -> bytes | None:
        """Give the bytes of a file in this folder, or None if there is no such file."""
        return self.read_all([name])[0]

    def read_all(self, names: Sequence[str]) -> list[bytes | None]:
        """Do as `read` for several files. An object store is asked for them at the same time."""
        paths = [f"{self.path}/{name}" for name in names]
        whole = [None] * len(paths)
        with self.errors_as_os_errors():
            found = self.fs.cat_ranges(paths, whole, whole, on_error="return")
            for item in found:
                absent = isinstance(item, FileNotFoundError | NotADirectoryError)
                if isinstance(item, Exception) and not absent:
                    raise item
        return [None if isinstance(item, Exception) else item for item in found]

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write files into this folder."""
        with self.errors_as_os_errors():
            self._make_folders_for(list(files))
            self.fs.pipe({f"{self.path}/{name}": data for name, data in files.items()})

    def copy_to(self, folder: "StorePath", names: Sequence[str]) -> None:
        """Copy files from this folder to another on the same server, without fetching them."""
        with self.errors_as_os_errors():
            folder._make_folders_for(names)
            sources, copies = ([f"{at.path}/{name}" for name in names] for at in (self, folder))
            self.fs.copy(sources, copies, on_error="raise")

    def remove(self) -> None:
        """Remove a file, or a folder and all that is in it, if it is there."""
        with self.errors_as_os_errors(), suppress(FileNotFoundError):
            self.fs.rm(self.path, recursive=True)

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

    def _make_folders_for(self, names: Sequence[str]) -> None:
        # The asynchronous drivers are for object stores, where this would create a bucket.
        if not self.fs.async_impl:
            for folder in {f"{self.path}/{name}".rpartition("/")[0] for name in names}:
                self.fs.makedirs(folder, exist_ok=True)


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
        fs = type(fs)(*fs.storage_args, **fs.storage_options | {"use_listings_cache": False})
    return StorePath(fs, found.path.rstrip("/"), found.shown.rstrip("/"))


def is_url(path: PathLike) -> bool:
    """Whether a path begins with a protocol, such as ``s3://``."""
    return "://" in os.fspath(path)
