"""Edge lists in text, read a block of lines at a time."""

import codecs
import io
import re
import unicodedata
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from tailgrid._errors import TailgridError
from tailgrid.io import limits
from tailgrid.io.edges.conventions import EdgeFormat, find_format
from tailgrid.io.edges.layout import ATTRIBUTES, TextLayout, find_layout
from tailgrid.io.edges.values import ValueSample, naming
from tailgrid.io.files import Location, compression, open_bytes
from tailgrid.io.text.encoding import detect_encoding, why_unreadable
from tailgrid.io.text.separators import split_fields, without_padding

Span = tuple[int, int] | None  # a range of bytes, or the whole file

_PIECE = 2**23
_LINE_END = re.compile(rb"[\r\n]")


@dataclass(frozen=True)
class TextFile:
    """A text file of edges, and how to read it."""

    path: Location
    codec: str
    layout: TextLayout
    edge_format: EdgeFormat
    first_byte: int | None  # where the edges begin; None if the file must be read from its start

    def spans(self, blocksize: int) -> list[Span]:
        """Divide the file among partitions."""
        size = self.path.size()
        if self.first_byte is None or not 0 < blocksize < size:
            return [None]
        return [(i, i + blocksize) for i in range(self.first_byte, size, blocksize)] or [None]

    def tables(self, span: Span) -> Iterator[pa.Table]:
        """Read the lines that begin in a span, as tables of text with columns named by role."""
        if span is not None:
            codec = self.codec if span[0] == 0 else self.codec.removesuffix("-sig")
            data = _read_span(self.path, *span)
            yield self.parse(_Decoder(self.path, codec).decode(data, final=True))
            return
        n_rows = 0
        with closing(_stream_lines(self.path, self.codec)) as pieces:
            for i, piece in enumerate(pieces):
                table = self.parse(_skip_lines(piece, self.layout.skip) if i == 0 else piece)
                n_rows += len(table)
                yield table
        if self.edge_format.n_rows not in (None, n_rows):
            raise TailgridError(
                f"{self.path}: declares {self.edge_format.n_rows:,} entries but has {n_rows:,}; "
                "download or copy it again"
            )

    def parse(self, data: bytes) -> pa.Table:
        """Split whole lines of UTF-8 into the columns that have a role."""
        layout, roles = self.layout, self.edge_format.roles
        limits.check_lines(data, self.path)
        data = _clean(data, layout)
        if not data.strip():
            return pa.table({role: pa.array([], pa.string()) for role in roles})
        header = [name for name in layout.names or [] if name] if layout.header_row else []
        misfits = []

        def on_misfit(row: Any) -> str:
            """Skip a line of another width only if it is empty or repeats the header."""
            fields = [field.strip(' \t"') for field in row.text.split(layout.separator)]
            filled = [field for field in fields if field]
            if not filled or filled == header:
                return "skip"
            misfits.append(row)
            return "error"

        try:
            table = split_fields(
                data,
                layout.separator,
                layout.width,
                on_misfit,
                roles.values(),
                skip_blank_lines=True,
            )
        except pa.ArrowInvalid as error:
            problem = str(error).splitlines()[0][:120]
            if misfits:
                problem = f"the line {misfits[0].text[:80]!r} has {misfits[0].actual_columns}"
            raise TailgridError(
                f"{self.path}: expected {layout.width} columns, but {problem}; correct or remove "
                "that line, or, if quoted values span lines, read in one block with blocksize=0"
            ) from None
        table = table.rename_columns(list(roles))
        if b'"' in data:
            self._refuse_open_quotes(table, data)
        return self._edges_only(table)

    def _refuse_open_quotes(self, table: pa.Table, data: bytes) -> None:
        """Refuse a quote that never closes, or that spans lines in a column with a role."""
        spanning = [values.filter(pc.match_substring(values, "\n")) for values in table.columns]
        broken = [values[0].as_py() for values in spanning if len(values)]
        if data.count(b'"') % 2:
            opening = rb'(?m)(?:^|%s)("[^"]*)\Z' % re.escape(self.layout.separator.encode())
            broken += [found.decode() for found in re.findall(opening, data) if found != b'"\n']
        if broken:
            raise TailgridError(
                f"{self.path}: the quote at {broken[0][:40]!r} swallows the lines below; close it, "
                "or, if quoted values span lines, read in one block with blocksize=0"
            )

    def _edges_only(self, table: pa.Table) -> pa.Table:
        """Trim the fields, and drop empty rows and the headers of files joined end to end."""
        fields = {
            role: pc.utf8_trim_whitespace(table[role].fill_null(""))
            for role in self.edge_format.roles
        }
        blank = {role: pc.equal(values, "") for role, values in fields.items()}
        unwanted = reduce(pc.and_, blank.values())
        if self.layout.header_row and (names := self.layout.names):
            same = [pc.equal(fields[role], names[i]) for role, i in self.edge_format.roles.items()]
            unwanted = pc.or_(unwanted, reduce(pc.and_, same))
        for role, mask in blank.items():
            if pc.any(mask).as_py():
                fields[role] = pc.if_else(mask, pa.scalar(None, pa.string()), fields[role])
        table = pa.table(fields)
        return table.filter(pc.invert(unwanted)) if pc.any(unwanted).as_py() else table


def open_text(
    path: Location,
    sample_bytes: int,
    columns: list[str] | None,
    directed: bool | None,
    sep: str | None,
    header: bool | None,
    comments: bool,
    encoding: str | None,
) -> tuple[TextFile, ValueSample]:
    """Learn how to read a text file from its first `sample_bytes`, and parse those as a sample.

    The other arguments are the options of `read_edges`.
    """
    with open_bytes(path) as stream:
        raw = stream.read(sample_bytes)
        if not _LINE_END.search(raw, sample_bytes // 2):
            raw += stream.read(2 * limits.MAX_LINE if len(raw) == sample_bytes else 0)
            limits.check_lines(raw, path)
        whole = not stream.read(1)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise TailgridError(f"{path}: edges are not read from workbooks; save the sheet as CSV")
    if encoding is None:
        codec = detect_encoding(raw, path)
    else:
        with naming(path):  # the error for an unknown encoding does not name the file
            codec = detect_encoding(raw, path, encoding)
    head = _Decoder(path, codec).decode(raw, final=whole)
    if not whole:
        head = head[: head.rfind(b"\n") + 1]
    if re.match(rb"\s*(<[?!]|<graphml|[{\[]\s*[\"{\[]|graph\s*\[|(?i:\*vertices))", head):
        raise TailgridError(
            f"{path}: this is a graph in a format other than an edge list; load it with networkx"
        )

    wanted = [item.partition(":")[2] for item in columns or [] if ":" in item]
    with naming(path):
        layout = find_layout(
            head.decode(), sep=sep, header=header, comments=comments, wanted=wanted
        )
        edge_format = find_format(
            path.name, layout.names, layout.rows, layout.preamble, columns, directed
        )
    edge_format.doubts[:0] = layout.doubts
    body = _skip_lines(head, layout.skip)
    multiline = b'"' in body and any(line.count(b'"') % 2 for line in body.split(b"\n"))
    if multiline and not whole:
        body = _whole_records(body)[0] or body
    # A task that seeks into the file must be able to find where the next record begins.
    can_split = (
        compression(path) is None
        and not multiline
        and not codec.startswith(("utf-16", "utf-32", "iso2022"))
        and not re.search(rb"\r[^\n]", raw[:65536])
    )
    first_byte = len(raw) - len(_skip_lines(raw, layout.skip)) if can_split else None
    # The rows have served, and the layout travels with every task.
    file = TextFile(path, codec, replace(layout, rows=[]), edge_format, first_byte)
    return file, ValueSample(path, file.parse(body), layout.separator)


class _Decoder:
    """Recodes as UTF-8 with plain line ends, and without the marks that joined files leave."""

    def __init__(self, path: Location, codec: str) -> None:
        self._path, self._codec = path, codec
        self._lines = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(codec)(), True)

    def decode(self, data: bytes, final: bool) -> bytes:
        """Recode the next bytes of the file."""
        try:
            decoded = self._lines.decode(data, final)
        except UnicodeError:
            reopen = partial(open_bytes, self._path)
            raise TailgridError(f"{self._path}: {why_unreadable(reopen, self._codec)}") from None
        return decoded.replace("\ufeff", "").replace("\x1a", "").encode()


def _stream_lines(path: Location, codec: str) -> Generator[bytes, None, None]:
    """Stream a file as runs of whole lines."""
    decoder, rest = _Decoder(path, codec), b""
    with open_bytes(path) as file:
        data = file.read(_PIECE)
        while following := file.read(_PIECE):
            lines, rest = _whole_records(rest + decoder.decode(data, final=False))
            limits.check_lines(rest, path)
            if lines:
                yield lines
            data = following
        yield rest + decoder.decode(data, final=True)


def _whole_records(data: bytes) -> tuple[bytes, bytes]:
    """Cut text in two at the last line end that lies outside quotes."""
    end = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end)
    while quotes % 2:
        earlier = data.rfind(b"\n", 0, data.rfind(b'"', 0, end)) + 1
        quotes -= data.count(b'"', earlier, end)
        end = earlier
    return data[:end], data[end:]


def _read_span(path: Location, start: int, stop: int) -> bytes:
    """Read the lines whose first byte lies in a range."""
    with open_bytes(path) as file:
        start, stop = (_line_start(file, at, path) if at else 0 for at in (start, stop))
        file.seek(start)
        return file.read(stop - start)


def _line_start(file: BinaryIO, position: int, path: Location) -> int:
    """Find the first line that begins here or later. A remote file's readline has no limit."""
    file.seek(position - 1)
    data = b""
    while not (end := _LINE_END.search(data)) and (more := file.read(4096 + len(data))):
        data += more
        limits.check_lines(data, path)
    return position - 1 + (end.end() if end else len(data))


def _skip_lines(data: bytes, n: int) -> bytes:
    return b"".join(data.split(b"\n", n)[n:])


def _clean(data: bytes, layout: TextLayout) -> bytes:
    """Remove the comments, attributes and padding that Arrow's parser has no option for.

    Each test spares a slower substitution.
    """
    if not data.isascii():  # names that look the same are the same node
        data = unicodedata.normalize("NFC", data.decode()).replace("\u00a0", " ").encode()
    if layout.comment and (b"#" in data or b"%" in data):
        data = re.sub(rf"(?m)^[ \t]*(?:{layout.comment}).*".encode(), b"", data)
    if layout.attributes:
        data = re.sub(f"(?m){ATTRIBUTES}".encode(), b"", data)
    data = without_padding(data, layout.separator)
    return data if data.endswith(b"\n") else data + b"\n"
