"""The text on a book of holdings."""

from collections.abc import Hashable

import pandas as pd

from tailgrid._messages import sentence, shown
from tailgrid.commands.summary import figure, group_in_words, wrapped
from tailgrid.findings.book import BookFindings
from tailgrid.findings.wording import aligned
from tailgrid.result.classes import class_in_words


def of_book(found: BookFindings, top: int) -> list[str]:
    """Give the findings, the holdings and groups behind the shortfall, and the best additions."""
    book = found.book
    lines = [
        "",
        f"The book's expected shortfall is {found.in_full(book.shortfall)}, from the worst "
        f"{len(book.worst):,} of {len(book.rows):,} {found.rows}.",
        *wrapped(*map(sentence, book.caveats), found.shortfall, found.hedges),
        *wrapped(*(part.finding for part in (found.crashes, found.trend) if part)),
    ]
    for text, ((name, _), days) in zip(found.stress, found.scenarios.items(), strict=True):
        lines += ["", *wrapped(text), *_scenario(name, days.nsmallest(top, "book"))]
    if not top:
        return lines
    lines += ["", *_holdings(found, top)]
    if (groups := book.by_group()) is not None:
        rows = [(group_in_words(name), *_risk(row, found)) for name, row in groups.iterrows()]
        table = aligned([("group", "weight", "contribution", "share"), *rows], text_columns=1)
        lines += ["", "The book by group", *table]
    return lines + _candidates(found, top)


def _scenario(name: Hashable, days: pd.DataFrame) -> list[str]:
    rows = [(shown(day), *(f"{value:.2%}" for value in row)) for day, row in days.iterrows()]
    return aligned([("worst", str(name), "book", "by beta"), *rows], text_columns=1) if rows else []


def _risk(row: pd.Series, found: BookFindings) -> tuple[str, ...]:
    part = found.share_of_loss(row["contribution"])
    return (
        found.amount(row["weight"], 1),
        found.amount(row["contribution"]),
        "-" if pd.isna(part) else f"{part:.0%}",
    )


def _holdings(found: BookFindings, top: int) -> list[str]:
    """List the holdings that add the most, then other shorts and those that lower the shortfall."""
    ranked = found.ranked
    others = ranked.iloc[top:].query("contribution < 0 or weight < 0").tail(top)
    rows = [
        (
            str(name),
            "gains when the rest falls" if row["offsets"] else class_in_words(row),
            figure(row["chi_offset"] if row["offsets"] else row["chi"]),
            *_risk(row, found),
        )
        for name, row in pd.concat([ranked.head(top), others]).iterrows()
    ]
    header = ("holding", "with the rest", "chi", "weight", "contribution", "share")
    lines = aligned([header, *rows], text_columns=2)
    if len(ranked) > len(rows):
        lines.append(f"  and {len(ranked) - len(rows):,} more; --top lists more")
    return lines


def _candidates(found: BookFindings, top: int) -> list[str]:
    candidates = found.book.candidates(top)
    rows = [
        (str(name), class_in_words(row), figure(row["chi"]), f"{row['loss']:.2%}")
        for name, row in candidates.iterrows()
    ]
    header = ("series", "class with the book", "chi", "own loss")
    lines = wrapped(found.candidates(candidates))
    lines += aligned([header, *rows], text_columns=2) if rows else []
    return ["", *lines] if lines else []
