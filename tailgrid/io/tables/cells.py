"""What a cell of text looks like: missing, a number, a date, a time of day or other text."""

import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailgrid.io.text.numbers import NUMBER
from tailgrid.io.text.spellings import CLOCK, DATE
from tailgrid.io.text.strings import MISSING, matches, tidy


class Kind(IntEnum):
    """The look of a cell, or of most cells of a column."""

    MISSING = 0
    NUMBER = 1
    DATE = 2
    CLOCK = 3
    TEXT = 4


def kinds(cells: pa.Array) -> NDArray[np.int8]:
    """Give each cell's Kind. Dates that are also numbers, as 20240131 is, count as numbers."""
    text = tidy(cells)
    found = np.full(len(text), Kind.TEXT, dtype=np.int8)
    left = np.arange(len(text))
    for kind, pattern in (
        (Kind.NUMBER, r"^-?\d*\.?\d+$"),
        (Kind.MISSING, MISSING),
        (Kind.DATE, DATE),
        (Kind.CLOCK, f"(?i)^{CLOCK}$"),
        (Kind.NUMBER, NUMBER),
    ):
        hit = matches(text, pattern)
        found[left[hit]] = kind
        if hit.all():  # Arrow compiles a pattern even for no cells, which tells on small files.
            break
        left, text = left[~hit], text.filter(pa.array(~hit))
    return found


def spread(length: int, count: int) -> NDArray[np.intp]:
    """Pick up to ``count`` evenly spaced positions, the first and the last among them."""
    count = min(length, count)
    return np.arange(count, dtype=np.intp) * (length - 1) // max(count - 1, 1)


@lru_cache(maxsize=64)
def _spread_array(length: int, count: int) -> pa.Array:
    return pa.array(spread(length, count))


def sample(column: pa.Array, count: int = 24) -> pa.Array:
    """Pick filled cells from all over a column, as text."""
    filled = column.drop_null() if column.null_count else column
    picked = pc.call_function("array_take", [filled, _spread_array(len(filled), count)])
    return picked if pa.types.is_string(picked.type) else picked.cast(pa.string())


def column_kinds(samples: Sequence[pa.Array]) -> list[Kind]:
    """Give the commonest Kind in each sample, leaving missing cells aside."""
    found = kinds(pa.concat_arrays(samples))
    tally = np.zeros((len(samples), len(Kind)), dtype=int)
    np.add.at(tally, (np.repeat(np.arange(len(samples)), [len(s) for s in samples]), found), 1)
    tally[:, Kind.MISSING] = 0
    return [Kind(kind) for kind in tally.argmax(axis=1)]


def label(cell: str | None) -> str:
    """Trim a name, and undo the ``="000001"`` by which exports keep zeros from a spreadsheet."""
    text = unicodedata.normalize("NFC", cell or "").strip().strip("\ufeff\u200b")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def respellings(names: Sequence[str], counts: Sequence[int]) -> dict[str, str]:
    """Map names that differ only in case, width or a final stop to their commonest spelling."""
    usual: dict[str, str] = {}
    changes = {}
    for _, name in sorted(zip(counts, names, strict=True), key=lambda pair: (-pair[0], pair[1])):
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if plain and usual.setdefault(plain, name) != name:
            changes[name] = usual[plain]
    return changes


def labels(column: pa.Array) -> tuple[NDArray[np.intp], list[str]]:
    """Give a column of names as codes into its distinct labels, in order of appearance."""
    encoded = pc.fill_null(column.cast(pa.string()), "").dictionary_encode()
    distinct: dict[str, int] = {}
    codes = [distinct.setdefault(label(c), len(distinct)) for c in encoded.dictionary.to_pylist()]
    return np.array(codes, dtype=np.intp)[encoded.indices.to_numpy()], list(distinct)
