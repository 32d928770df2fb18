"""The plain data in which findings are handed to the terminal, the page and the notebook."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are already spelled."""

    header: Sequence[str]
    """The names of the columns. It is empty for a table that needs none."""
    rows: Sequence[Sequence[str]]
    text_columns: int
    """How many of the first columns hold words. The others hold numbers."""
    title: str = ""
    footnote: str = ""
    explanations: Sequence[str] = ()
    """A few words on each row, for a layout that has room for them."""


@dataclass(frozen=True)
class Finding:
    """One thing that is worth saying, under a heading such as "Closest pairs"."""

    heading: str
    text: str
    """Whole sentences. It is empty if there are only `details` to give."""
    details: Sequence[str | TextTable] = ()
    """The lines and tables that support the text. The page has larger tables in their place."""
    facts: Sequence[tuple[str, str]] = ()
    """The text again, as (label, clause), for a layout in two columns."""
    is_caution: bool = False
    """Whether it says how far the other findings can be trusted."""


@dataclass(frozen=True)
class Section:
    """The findings on one subject, such as a matrix, a book or a layer of a network."""

    title: str
    findings: Sequence[Finding]
    notes: Sequence[str | TextTable] = ()
    """What follows the findings, such as the rule that gave the classes."""


def worth_saying(*findings: Finding | None) -> list[Finding]:
    """Drop the findings that are absent or empty."""
    return [finding for finding in findings if finding and (finding.text or finding.details)]
