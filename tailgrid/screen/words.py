"""Words that the terminal and the report share."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

CLASS_MEANINGS = (
    "not judged, which does not mean safe",
    "the larger the extremes, the less they meet",
    "extreme together at times, and alone at others",
    "nearly always extreme together, in a varying ratio",
    "extreme together, in a nearly fixed ratio",
)
"""What each class means, by its code."""
CRASH_MEANINGS = (
    CLASS_MEANINGS[0],
    "the deeper the crashes, the less they meet",
    "crash together, and also alone",
    "nearly always crash together, in a varying ratio",
    "crash together, in a nearly fixed ratio",
)
"""The same, for losses."""
MOVES = {"abs": "moves", "lower": "falls", "upper": "rises"}


def dated_rows(first: Any, last: Any, n_rows: float) -> str:
    """Call dated rows "days" if they are about a day apart, allowing for weekends."""
    try:
        days = (pd.Timestamp(last) - pd.Timestamp(first)) / pd.Timedelta(days=1)
    except (TypeError, ValueError):
        return "periods"
    return "days" if n_rows > 1 and 1 <= days / (n_rows - 1) < 1.75 else "periods"


def rows_in_words(rows: pd.Index) -> str:
    """Say what the rows of a table are: "days", "periods" or "observations"."""
    if isinstance(rows, pd.DatetimeIndex):
        return dated_rows(rows.min(), rows.max(), len(rows))
    return "observations"


def extremes_in_words(tail: str, rows: str) -> str:
    """Name the extremes in a tail, as in "their 50 worst days"."""
    if rows == "observations":
        names = {"lower": "lowest values", "upper": "highest values", "abs": "largest values"}
    else:
        names = {"lower": f"worst {rows}", "upper": f"best {rows}"}
    return names.get(tail, "largest moves")


def in_words(items: list[str]) -> str:
    """Join items as in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def sentence(text: str) -> str:
    """Give a message a capital and a full stop. A Greek letter keeps its case."""
    first = text[:1].upper() if text[:1].isascii() else text[:1]
    return f"{first}{text[1:].removesuffix('.')}."


def no_plateau(names: Sequence[str]) -> str:
    """Say that the Hill plots of these series, if there are any, show no plateau."""
    if not names:
        return ""
    index = "its tail index depends" if len(names) == 1 else "their tail indices depend"
    return f"The Hill plot shows no plateau for {' and '.join(names)}, so {index} on k."


def expected_count(count: float) -> str:
    """Spell what a simulated model expects, which is too rough to give below 0.1."""
    return "under 0.1" if count < 0.1 else f"{count:,.{1 if count < 10 else 0}f}"


def hedges_in_words(named: list[str], count: int, tails: tuple[str, str], has_data: bool) -> str:
    """Give the finding on the `count` pairs that pass `are_hedges`, of which some are `named`."""
    x, y = (MOVES[tail] for tail in tails)
    if count:
        more = f" In all, {count:,} pairs pass that test." * (count > len(named))
        return f"{in_words(named)}. This holds on most of those extremes, beyond chance.{more}"
    if has_data:
        return (
            f"No hedge was found: no series both {y} on most of the occasions when another {x} "
            "furthest, and shares those extremes beyond chance. A high χ alone comes from "
            "turbulent times, which bring large moves both ways."
        )
    return (
        "No hedge was found. Without the data, only a χ clearly above a half shows that one series "
        f"mostly {y} when another {x}."
    )


def aligned(rows: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    """Lay out a table whose first columns are text, and the others numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            "  " + (cell.ljust if i < text_columns else cell.rjust)(widths[i])
            for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]
