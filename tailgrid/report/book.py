"""The part of the report on a book of holdings."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from tailgrid.data.holdings import Holdings
from tailgrid.data.messages import counted
from tailgrid.plot.arrangement import NO_GROUP
from tailgrid.plot.wording import dated_rows, in_words, step_label
from tailgrid.report.common import collected_warnings, csv_link, figure
from tailgrid.report.extremes import Table
from tailgrid.screen.book import Book
from tailgrid.screen.classes import class_in_words
from tailgrid.screen.pairs import named

_MOST_LEVERAGE = 10
"""Weights whose sizes sum to more than this are amounts, and not shares of the capital."""
_NAMED = 3


def book_section(returns: Table, holdings: Holdings) -> dict[str, Any]:
    """Measure a book, and give its sentences and its tables as text."""
    with collected_warnings() as notes:
        book = Book(returns, holdings)
        table = book.holdings.sort_values("contribution", ascending=False, kind="stable")
        groups, candidates = book.by_group(), book.candidates()
    if left_out := candidates.attrs.get("left_out"):
        notes.append(
            f"The candidates leave out {counted(len(left_out), 'series')} with no price, or a "
            "stale one, at the book's worst times."
        )
    if groups is not None:
        groups = groups.rename({"": NO_GROUP}) if len(groups) > 1 else None
    units = _Units(book.shortfall, float(book.weights.abs().sum()))
    dated = isinstance(book.rows, pd.DatetimeIndex)
    rows = dated_rows(book.rows.min(), book.rows.max(), len(book.rows)) if dated else "rows"
    period = f", from {step_label(book.rows.min())} to {step_label(book.rows.max())}" * dated
    download = table[["weight", "contribution", "chi", "confidence"]].assign(
        dependence=named("dependence", table["dependence"].to_numpy())
    )
    return {
        "finding": _finding(book, table, groups, units, rows),
        "rows": rows,
        "basis": f"the book's {len(book.worst):,} worst of {len(book.rows):,} {rows}{period}",
        "holdings": [
            line | _tie(row)
            for line, row in zip(_lines(table, units), table.to_dict("records"), strict=True)
        ],
        "total": _lines(table[["weight", "contribution"]].sum().to_frame("Book").T, units)[0],
        "groups": [] if groups is None else _lines(groups, units),
        "candidates": [
            {"label": step_label(name), "loss": f"{row['loss']:.2%}", **_tie(row)}
            for name, row in candidates.to_dict("index").items()
        ],
        "notes": notes,
        "download": csv_link(download.reset_index()),
    }


@dataclass(frozen=True)
class _Units:
    """Spells weights and losses as percentages, or as amounts if the weights are amounts."""

    shortfall: float
    gross: float

    @property
    def are_amounts(self) -> bool:
        return self.gross > _MOST_LEVERAGE

    def amount(self, value: float, decimals: int) -> str:
        if not self.are_amounts:
            return f"{value:.{decimals}%}"
        return f"{value:,.{decimals if self.gross < 10_000 else 0}f}"

    def share_of_loss(self, contribution: float) -> float:
        """A book that gains even on its worst rows has no loss to share out."""
        return contribution / self.shortfall if self.shortfall > 0 else float("nan")


def _lines(table: pd.DataFrame, units: _Units) -> list[dict[str, Any]]:
    longest = table["contribution"].abs().max() or 1
    return [
        {
            "label": step_label(name),
            "weight": units.amount(row["weight"], 1),
            "loss": units.amount(row["contribution"], 2),
            "share": figure(units.share_of_loss(row["contribution"]), ".0%"),
            "bar": round(100 * row["contribution"] / longest),
        }
        for name, row in table.to_dict("index").items()
    ]


def _tie(row: dict[Any, Any]) -> dict[str, Any]:
    return {
        "chi": figure(row["chi"]),
        "code": int(row["dependence"]),
        "words": class_in_words(row),
        "group": row.get("group", ""),
    }


def _finding(
    book: Book, table: pd.DataFrame, groups: pd.DataFrame | None, units: _Units, rows: str
) -> str:
    """Say how much the book loses, and how few holdings and groups most of that comes from."""
    verb = "lost" if book.shortfall >= 0 else "gained"
    sentences = [
        f"On its worst {100 * book.share:g}% of {rows}, the book {verb} "
        f"{units.amount(abs(book.shortfall), 2)} on average."
    ]
    if book.shortfall <= 0 or len(table) < 2:
        return sentences[0]

    def part(chosen: pd.DataFrame) -> str:
        loss = units.share_of_loss(chosen["contribution"].sum())
        if units.are_amounts:
            weight = chosen["weight"].abs().sum() / units.gross
            return f"{loss:.0%} of that loss, with {weight:.0%} of the gross amount"
        return f"{loss:.0%} of that loss, with a weight of {chosen['weight'].sum():.0%}"

    largest = table[table["contribution"] > 0].head(min(_NAMED, len(table) // 2))
    names = in_words([step_label(name) for name in largest.index])
    sentences.append(f"{names} brought {part(largest)}.")
    if groups is not None:
        members = table[table["group"].replace("", NO_GROUP) == groups.index[0]]
        detail = "" if members.index.equals(largest.index) else f": {part(members)}"
        sentences.append(f"Of the groups, {groups.index[0]} brought the most{detail}.")
    if not (hedges := table[table["contribution"] < 0]).empty:
        offset = -units.share_of_loss(hedges["contribution"].sum())
        who = in_words([step_label(name) for name in hedges.index])
        who = f"The position{'s' * (len(hedges) > 1)} in {who}"
        who = who if len(hedges) <= _NAMED else counted(len(hedges), "position")
        sentences.append(f"{who} gained, and without that the loss would be {offset:.0%} larger.")
    return " ".join(sentences)
