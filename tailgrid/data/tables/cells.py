"""What a cell of text looks like: missing, a number, a date, a time of day or other text."""

import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# Every pattern here is valid both for Arrow's RE2 and for Python's re.
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d{2})"
_SPELLINGS = (
    r"\d{4}[-/.年년] ?\d{1,2}[-/.月월] ?\d{1,2}[.日일]?",
    rf"\d{{1,2}}[-/.] ?\d{{1,2}}[-/.] ?{_YEAR}\.?",
    rf"{_DAY}[-/. ]*{_MONTH}[-/, ]*{_YEAR}",
    rf"{_MONTH}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    rf"\d{{4}}[-/ ]{_MONTH}(?:[-/ ]\d{{1,2}})?",
    rf"{_MONTH}[-/, ]+{_YEAR}",
    r"[12]\d{3}(?:[-/m](?:0?[1-9]|1[0-2])|[- ]?q[1-4])",
    r"(?:(?:0?[1-9]|1[0-2])[-/]|q[1-4][- ])[12]\d{3}",
)
CLOCK = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?(?: ?[ap]m)?"
STAMP = (
    r"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    rf"(?P<day>{'|'.join(_SPELLINGS)}|\d{{8}})"
    rf"(?:(?:t|,? +|[:_])(?P<clock>{CLOCK}|\d{{6}}))?"
    r" ?(?P<zone>z|(?:utc|gmt)? ?[-+]\d{2}(?::?\d{2})?|utc|gmt|[ecmp][sd]t|ces?t|jst|hkt)?$"
)

CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪฿₫₴¢円元]|USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR"
    r"|KRW|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY|BRL|MXN|ZAR|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?)"
)
_NUMBER = (
    rf"^[-+−–( ]*{CURRENCY}?[-+−–( ]*(?:\d[\d.,'’ ]*|[.,]\d+)(?:[eE][-+]?\d+)?"
    rf" ?(?:%|{CURRENCY})?[-)]?$|^[-+]?(?i:inf|infinity)$"
)
FAILED_FORMULA = r"(?i)^#(?:div/0!|value!|ref!|name\?|num!|null!|spill!|calc!|error!)$"
MISSING = (
    r"(?i)^(?:|\.+|[$€£]? ?[-–—]+|\?|n[./]?[ad]\.?|-?nan|nat|null|none|nil|missing|<na>|\\n"
    rf"|#n/?a.*|#nv)$|{FAILED_FORMULA}"
)


class Kind(IntEnum):
    """The look of a cell, or of most cells of a column."""

    MISSING = 0
    NUMBER = 1
    DATE = 2
    CLOCK = 3
    TEXT = 4


def tidy(cells: pa.Array) -> pa.Array:
    """Give cells as trimmed text with no nulls, with plain digits and plain spaces."""
    text = pc.fill_null(cells.cast(pa.string()), "")
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        text = pc.utf8_normalize(text, "NFKC")
    return pc.utf8_trim_whitespace(text)


def matches(text: pa.Array, pattern: str) -> NDArray[np.bool_]:
    """Mark the cells of tidy text in which the pattern is found."""
    return np.asarray(pc.match_substring_regex(text, pattern), dtype=bool)


def kinds(cells: pa.Array) -> NDArray[np.int8]:
    """Give each cell's Kind. Dates that are also numbers, as 20240131 is, count as numbers."""
    text = tidy(cells)
    found = np.full(len(text), Kind.TEXT, dtype=np.int8)
    left = np.arange(len(text))
    for kind, pattern in (
        (Kind.NUMBER, r"^-?\d*\.?\d+$"),
        (Kind.MISSING, MISSING),
        (Kind.DATE, STAMP),
        (Kind.CLOCK, f"(?i)^{CLOCK}$"),
        (Kind.NUMBER, _NUMBER),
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
