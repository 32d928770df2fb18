"""Tell a file's encoding, and turn its bytes into UTF-8."""

import codecs
import io
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from itertools import chain
from typing import IO

from tailgrid._errors import TailgridError
from tailgrid._messages import warn

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
        _check_windows_1252(data, error.start, source)
        return "cp1252"
    return "utf-8"


def _check_windows_1252(data: bytes, start: int, source: object) -> None:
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
    """Recode a whole text as UTF-8 with no byte-order mark, from the encoding that it shows."""
    codec = detect_encoding(data, source, encoding)
    if codec == "utf-8" and data.isascii():
        return data
    try:
        return data.decode(codec).lstrip("\ufeff").encode()
    except UnicodeError:
        raise TailgridError(
            f"{source}, {why_unreadable(lambda: io.BytesIO(data), codec)}"
        ) from None


def why_unreadable(reopen: Callable[[], AbstractContextManager[IO[bytes]]], codec: str) -> str:
    """Name the first line of a text that a codec fails on, and a codec that reads all of it."""
    line, sample = _first_bad_line(reopen, codec) or (1, "")
    problem = f"line {line}: {sample!r} is not valid {codec.removesuffix('-sig')}"
    if codec.startswith(("utf-16", "utf-32")):
        return f"{problem}; the file may be cut short, so get it again"
    # Latin-1 reads any bytes.
    other = next(c for c in ("utf-8", "cp1252", "latin-1") if not _first_bad_line(reopen, c))
    return (
        f"{problem}; encoding={other!r} reads every line, but if the file mixes encodings or has "
        "another code page, some names will look wrong"
    )


def _first_bad_line(
    reopen: Callable[[], AbstractContextManager[IO[bytes]]], codec: str
) -> tuple[int, str] | None:
    """Give the number and an excerpt of the first line that a codec fails on, if there is one."""
    decoder, line = codecs.getincrementaldecoder(codec)(), 1
    with reopen() as file:
        # The empty block at the end makes the decoder report a character that is cut short.
        for data in chain(iter(lambda: file.read(1 << 20), b""), [b""]):
            try:
                line += decoder.decode(data, final=not data).count("\n")
            except UnicodeDecodeError as error:
                before = error.object[: error.start].decode(codec, "replace")
                after = error.object[error.start :][:40].decode(codec, "replace")
                sample = before.rpartition("\n")[2][-40:] + after.partition("\n")[0]
                return line + before.count("\n"), sample.strip()
            except UnicodeError:  # UTF-16 that lacks its byte-order mark
                return line, ""
    return None
