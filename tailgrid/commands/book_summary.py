"""The text on a book of holdings."""

import pandas as pd

from tailgrid.commands.summary import aligned, figure, group_in_words
from tailgrid.data.messages import counted
from tailgrid.screen.book import Book
from tailgrid.screen.classes import class_in_words


def of_book(book: Book, top: int) -> list[str]:
    """Give the expected shortfall, the holdings and groups behind it, and the best additions."""
    lines = [
        "",
        f"The book's expected shortfall is {book.shortfall:.2%}: its mean loss on the worst "
        f"{len(book.worst):,} of {counted(len(book.rows), 'row')}.",
    ]
    if not top:
        return lines
    lines += _holdings(book, top)
    if (groups := book.by_group()) is not None:
        rows = [(group_in_words(name), *_risk(row, book)) for name, row in groups.iterrows()]
        table = aligned([("group", "weight", "contribution", "share"), *rows], text_columns=1)
        lines += ["", "The book by group", *table]
    return lines + _candidates(book.candidates(top))


def _risk(row: pd.Series, book: Book) -> tuple[str, ...]:
    # A book that gains even on its worst rows has no loss to share out.
    part = f"{row['contribution'] / book.shortfall:.0%}" if book.shortfall > 0 else "-"
    return f"{row['weight']:.1%}", f"{row['contribution']:.2%}", part


def _holdings(book: Book, top: int) -> list[str]:
    """List the holdings that add the most, then any others that lower the shortfall."""
    ranked = book.holdings.sort_values("contribution", ascending=False, kind="stable")
    hedges = ranked.iloc[top:].query("contribution < 0").tail(top)
    rows = [
        (str(name), class_in_words(row), figure(row["chi"]), *_risk(row, book))
        for name, row in pd.concat([ranked.head(top), hedges]).iterrows()
    ]
    header = ("holding", "class with the rest", "chi", "weight", "contribution", "share")
    lines = aligned([header, *rows], text_columns=2)
    if len(ranked) > len(rows):
        lines.append(f"  and {len(ranked) - len(rows):,} more; --top lists more")
    return lines


def _candidates(candidates: pd.DataFrame) -> list[str]:
    rows = [
        (str(name), class_in_words(row), figure(row["chi"]), f"{row['loss']:.2%}")
        for name, row in candidates.iterrows()
    ]
    header = ("series", "class with the book", "chi", "loss on its worst rows")
    lines = ["", "Outside the book, these would add the least"]
    lines += aligned([header, *rows], text_columns=2) if rows else []
    if left_out := candidates.attrs["left_out"]:
        lines.append(
            f"  not compared: {len(left_out):,} with missing or stale prices on those rows"
        )
    return lines if rows or left_out else []
