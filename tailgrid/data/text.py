"""Paths to bytes to text: what the readers of tables and of edge lists share."""

import bz2
import codecs
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import BinaryIO, TypeAlias, cast

from tailgrid._errors import TailgridError
from tailgrid.data.messages import warn

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]

ARCHIVE_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")

_NOTES = ("readme", "license", "licence", "copying", "changelog")
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", r"\s+": " "}
_DAMAGE = (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def expand_paths(paths: Paths, *, suffixes: Collection[str] | None = None) -> list[Path]:
    """List the files that paths, glob patterns and folders stand for, each once.

    A folder gives the files directly in it, in order of name, without hidden files and notes
    such as a README. With ``suffixes`` (lower case, with the dot) it gives only files of those
    types, compressed or not. A Zarr store counts as a file.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Iterable) or hasattr(given, "columns") or hasattr(given, "read"):
        raise TailgridError(f"expected a path or a list of paths, not a {type(paths).__name__}")
    found: dict[Path, Path] = {}
    for item in given:
        if not isinstance(item, str | os.PathLike):
            raise TailgridError(f"expected a path, not a {type(item).__name__}")
        for path in _matches(os.fspath(item)):
            is_folder = path.is_dir() and not is_zarr(path)
            for file in _folder_files(path, suffixes) if is_folder else [path]:
                found.setdefault(file.resolve(), file)
    if not found:
        raise TailgridError("no input files were given")
    return list(found.values())


def _matches(pattern: str) -> list[Path]:
    if "://" in pattern:
        raise TailgridError(f"{pattern}: only local files are read; download it first")
    path = Path(pattern).expanduser()
    if pattern and os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name too long)
        return [path]
    if not any(sign in pattern for sign in "*?["):
        raise TailgridError(f"{pattern}: no such file or folder")
    # Path.glob takes no absolute pattern.
    matches = sorted(glob.glob(str(path), recursive=True))  # noqa: PTH207
    if not matches:
        raise TailgridError(f"{pattern}: no file matches this pattern")
    return [Path(match) for match in matches]


def _folder_files(folder: Path, suffixes: Collection[str] | None) -> list[Path]:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise TailgridError(f"{folder}: cannot be read ({error.strerror})") from None
    files = [
        entry
        for entry in entries
        if (entry.is_file() or is_zarr(entry))
        and _is_data(entry.name)
        and (suffixes is None or split_name(entry.name)[1] in suffixes or _is_zip(entry.name))
    ]
    if not files:
        kinds = f" ({', '.join(sorted(suffixes))})" if suffixes else ""
        nested = any(entry.is_dir() for entry in entries)
        hint = f"; to read its subfolders, give a pattern such as {folder}/*/*" if nested else ""
        raise TailgridError(f"{folder}: the folder holds no data files{kinds}{hint}")
    return files


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def _is_data(name: str) -> bool:
    # Excel leaves "~$" lock files, and Spark a "_SUCCESS" marker.
    return not name.startswith((".", "~$", "_")) and not name.lower().startswith(_NOTES)


def is_zarr(path: Path) -> bool:
    """Whether the path is the folder of a Zarr store."""
    return path.is_dir() and any((path / marker).exists() for marker in _ZARR_MARKERS)


def split_name(name: str) -> tuple[str, str]:
    """Give a file's stem and lower-case suffix: ``BRK.B`` and ``.csv`` for ``BRK.B.CSV.gz``."""
    file = PurePosixPath(name)
    if file.suffix.lower() in ARCHIVE_SUFFIXES:
        file = PurePosixPath(file.stem)
    return file.stem, file.suffix.lower()


def compression(path: Path) -> str | None:
    """Tell ``"gzip"``, ``"bz2"``, ``"xz"`` or ``"zip"`` from a file's first bytes, not its name.

    A workbook is a zip archive only inside, and gives None like any plain file.
    """
    with _translated(path), path.open("rb") as file:
        head = file.read(10)
        if head.startswith(b"\x1f\x8b"):
            return "gzip"
        if head.startswith(b"BZh") and head[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
            return "bz2"
        if head.startswith(b"\xfd7zXZ\x00"):
            return "xz"
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(file) as archive:
                is_workbook = {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
            return None if is_workbook else "zip"
    return None


def zip_members(path: Path) -> list[str]:
    """Name the data files in a zip archive, in order."""
    with _translated(path), zipfile.ZipFile(path) as archive:
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    members = sorted(name for name in names if _is_data(PurePosixPath(name).name))
    if not members:
        raise TailgridError(f"{path}: the archive holds no data files")
    return members


@contextmanager
def open_bytes(path: Path, *, member: str | None = None) -> Iterator[BinaryIO]:
    """Open a file, compressed or not, as a stream of its plain bytes.

    A missing, empty or damaged file raises TailgridError, also where the damage only shows while
    the ``with`` block reads. ``member`` picks one file of a zip archive that holds several.
    """
    kind = compression(path)
    with _translated(path), ExitStack() as stack:
        stream: object
        if kind == "zip":
            members = [member] if member else zip_members(path)
            if len(members) > 1:
                raise TailgridError(f"{path}: the archive holds {len(members)} files; unpack it")
            archive = stack.enter_context(zipfile.ZipFile(path))
            try:
                stream = archive.open(members[0])
            except RuntimeError as error:  # a password, or a method that Python lacks
                raise TailgridError(f"{path}: cannot be unpacked here; unpack it first") from error
        elif kind:
            stream = {"gzip": gzip.GzipFile, "bz2": bz2.BZ2File, "xz": lzma.LZMAFile}[kind](path)
        else:
            stream = path.open("rb")
        file = stack.enter_context(cast("io.BufferedReader", stream))
        head = file.peek(512)
        if not head:
            raise TailgridError(f"{path}: the file is empty")
        if head[257:262] == b"ustar":
            raise TailgridError(f"{path}: this is a tar archive; unpack it first")
        yield file


def read_bytes(path: Path, *, member: str | None = None) -> bytes:
    """Read all that :func:`open_bytes` gives."""
    with open_bytes(path, member=member) as file:
        # After a peek, a buffered read would copy the whole text twice.
        return file.read() if compression(path) else path.read_bytes()


@contextmanager
def _translated(path: Path) -> Iterator[None]:
    damaged = f"{path}: the archive is truncated or damaged; download or copy it again"
    try:
        yield
    except _DAMAGE:
        raise TailgridError(damaged) from None
    except FileNotFoundError:
        raise TailgridError(f"{path}: no such file or folder") from None
    except OSError as error:
        # bz2 reports bad data as an OSError with no errno.
        message = f"{path}: cannot be read ({error.strerror})" if error.errno else damaged
        raise TailgridError(message) from None


def detect_encoding(data: bytes, source: object, encoding: str | None = None) -> str:
    """Name the codec of a text from all its bytes or its first ones; ``source`` is for messages.

    In order: a byte-order mark, ``encoding``, UTF-16 if every other byte is zero, UTF-8 if the
    bytes are valid as such, and else Windows-1252 with a warning. Text that is plainly in another
    script is refused.
    """
    for mark, codec in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return codec
    if encoding is not None:
        try:
            "".encode(encoding)
        except (LookupError, TypeError):
            raise TailgridError(f"encoding={encoding!r} is not a known text encoding") from None
        return codecs.lookup(encoding).name
    head = data[:4096]
    if b"\0" in head:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) // 4 and min(even, odd) < len(head) // 16 + 1:
            return "utf-16-be" if even > odd else "utf-16-le"
        raise TailgridError(f"{source}: this is not a text file; save it as CSV")
    if data.isascii():
        return "utf-8"
    try:
        # Incremental, because the first bytes of a file may end inside a character.
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError as error:
        _check_legacy(data, error.start, source)
        return "cp1252"
    return "utf-8"


def _check_legacy(data: bytes, start: int, source: object) -> None:
    """Warn that a text is read as Windows-1252, or refuse it if that is clearly wrong."""
    sample = data[max(0, start - 8) : start + 8].decode("cp1252", "replace")
    odd = re.findall(rb"[\x80-\xff]+", data[max(0, start - (1 << 16)) : start + (1 << 16)])
    # Western text has an accent here and there. Other scripts have runs of such bytes.
    is_utf8 = (len(run) > 1 and run.decode(errors="ignore").encode() == run for run in odd)
    if sum(len(run) > 2 for run in odd) * 3 >= len(odd) or sum(is_utf8) * 2 >= len(odd):
        line = data.count(b"\n", 0, start) + 1
        raise TailgridError(
            f"{source}, line {line}: {sample!r} is neither UTF-8 nor Western text; correct it, "
            "or give the code page, such as encoding='cp1251', encoding='gbk' or encoding='cp932'"
        )
    warn(
        f"{source}: not UTF-8, so read as Windows-1252 ({sample!r}); if names look wrong, give "
        "the code page, such as encoding='cp1250'"
    )


def to_utf8(data: bytes, source: object, encoding: str | None = None) -> bytes:
    """Recode a whole text as UTF-8 with no byte-order mark, by :func:`detect_encoding`'s rule."""
    codec = detect_encoding(data, source, encoding)
    if codec == "utf-8" and data.isascii():
        return data
    try:
        return data.decode(codec).lstrip("\ufeff").encode()
    except UnicodeError:
        raise TailgridError(
            f"{source}: the text is not valid {codec.removesuffix('-sig')}; if the file is "
            "complete, give its code page, such as encoding='cp1251' or encoding='shift_jis'"
        ) from None


def separator_character(given: str) -> str:
    """Give the character that a ``separator`` option means. A space stands for any blanks."""
    separator = _SEPARATOR_NAMES.get(given, given) if isinstance(given, str) else ""
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise TailgridError(f"separator={given!r} must be one ASCII character, 'tab' or 'space'")
    return separator
