"""Cells of text, in Arrow arrays: cleaning them, searching them, and naming one that is bad."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailgrid._errors import TailgridError

# Every pattern in this package is valid both for Arrow's RE2 and for Python's re.
FAILED_FORMULA = r"(?i)^#(?:div/0!|value!|ref!|name\?|num!|null!|spill!|calc!|error!)$"
MISSING = (
    r"(?i)^(?:|\.+|[$€£]? ?[-–—]+|\?|n[./]?[ad]\.?|[-+]?nan(?:\(\w*\))?|nat|null|none|nil"
    rf"|missing|<na>|\\n|#n/?a.*|#nv)$|{FAILED_FORMULA}"
)


class AmbiguityError(TailgridError):
    """A sound file that can be read in two ways. The message names the option that settles it."""


class CellError(TailgridError):
    """A cell that cannot be read. The caller adds its place, and the option that would help.

    ``position`` counts from 0 among the cells given. ``choices`` are the conventions under which
    the cell could be read: orders of day and month, or decimal marks.
    """

    def __init__(self, message: str, position: int = 0, choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.position, self.choices = position, choices


def bad_cell(
    text: pa.Array, marks: NDArray[np.bool_], problem: str, choices: tuple[str, ...] = ()
) -> CellError:
    """Make the error for the first of the marked cells."""
    first = int(marks.argmax())
    return CellError(f"{str(text[first].as_py())[:40]!r} {problem}", first, choices)


def tidy(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Give cells as trimmed text, with ``""`` for null, and with plain digits and spaces."""
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    text = pc.fill_null(cells.cast(pa.string()), "")
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        # The mark of a footnote is no digit: 10² must not become 102.
        has_mark = pc.match_substring_regex(text, "[¹²³⁰-₉①-⑳]")
        text = pc.if_else(has_mark, text, pc.utf8_normalize(text, "NFKC"))
    return pc.utf8_trim_whitespace(text)


def matches(text: pa.Array, pattern: str) -> NDArray[np.bool_]:
    """Mark the cells in which the pattern is found. `text` has no nulls, as from `tidy`."""
    return np.asarray(pc.match_substring_regex(text, pattern), dtype=bool)


def is_text(cells: pa.Array | pa.ChunkedArray) -> bool:
    """Whether the cells are strings, and not of a type that says what they mean."""
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def clean_label(cell: str | None) -> str:
    """Trim a name, and undo the ``="000001"`` by which exports keep zeros from a spreadsheet."""
    text = unicodedata.normalize("NFC", cell or "").strip().strip("\ufeff\u200b")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def respellings(names: Sequence[str], counts: Sequence[int]) -> dict[str, str]:
    """Map names that differ only in case, width or a final stop to their commonest spelling.

    `counts` says how often each of `names` occurs. The commonest spellings are not among the keys.
    """
    usual: dict[str, str] = {}
    changes = {}
    for _, name in sorted(zip(counts, names, strict=True), key=lambda pair: (-pair[0], pair[1])):
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if plain and usual.setdefault(plain, name) != name:
            changes[name] = usual[plain]
    return changes


def factorize_labels(column: pa.Array) -> tuple[NDArray[np.intp], list[str]]:
    """Give each cell's position among the distinct labels, and those in order of appearance."""
    encoded = pc.fill_null(column.cast(pa.string()), "").dictionary_encode()
    distinct: dict[str, int] = {}
    labels = map(clean_label, encoded.dictionary.to_pylist())
    codes = [distinct.setdefault(label, len(distinct)) for label in labels]
    return np.array(codes, dtype=np.intp)[encoded.indices.to_numpy()], list(distinct)
