"""The tables of the report on a book of holdings."""

from typing import Any

import pandas as pd

from tailgrid.findings.book import BookFindings
from tailgrid.findings.wording import NO_GROUP, figure, step_label
from tailgrid.report.common import csv_link
from tailgrid.result.classes import class_in_words

_MOST_UNFOLDED = 50
"""Further holdings are shown on request."""
_OFFSETS = "gains when the rest falls"


def book_section(found: BookFindings, series: dict[str, Any]) -> dict[str, Any]:
    """Give the book's tables as text. `series` holds the matrix's labels and any full names."""
    book, table = found.book, found.ranked
    groups, candidates = book.by_group(), book.candidates()
    names = dict(zip(series["labels"], series["names"] or (), strict=False))
    lines = [
        line | _chi_and_class(row)
        for line, row in zip(_lines(table, found), table.to_dict("records"), strict=True)
    ]
    shorts = [line for line, weight in zip(lines, table["weight"], strict=True) if weight < 0]
    has_groups = groups is not None and len(groups) > 1
    return {
        "rows": found.rows,
        "basis": f"the book's {len(book.worst):,} worst of {len(book.rows):,} {found.rows}",
        "has_money": bool(found.money(1)),
        "names": names,
        "holdings": lines[:_MOST_UNFOLDED],
        "folded": lines[_MOST_UNFOLDED:],
        "shorts": shorts[::-1] if len(shorts) < len(lines) else [],
        "total": _lines(table[["weight", "contribution"]].sum().to_frame("Book").T, found)[0],
        "groups": _lines(groups, found) if has_groups else [],
        "proxies": found.proxy_table(),
        "candidates": [
            {"label": step_label(name), "loss": f"{row['loss']:.2%}", **_chi_and_class(row)}
            for name, row in candidates.to_dict("index").items()
        ],
        "on_candidates": found.candidates(candidates),
        "download": csv_link(_for_download(found, lines, names)),
    }


def _for_download(
    found: BookFindings, lines: list[dict[str, Any]], names: dict[str, str]
) -> pd.DataFrame:
    """Give the table by holding under the page's headings, with its figures unrounded."""
    table, labels = found.ranked, [line["label"] for line in lines]
    value = found.book.weights.attrs.get("value")
    columns = {
        "Holding": labels,
        "Name": [names.get(label, "") for label in labels] if names else None,
        "Weight": table["weight"],
        "Loss": table["contribution"],
        "In money": table["contribution"] * value if found.money(1) else None,
        "Share": table["contribution"].map(found.share_of_loss),
        "χ": table["chi"].mask(table["offsets"], table["chi_offset"]),
        "With the rest": [line["words"] for line in lines],
    }
    return pd.DataFrame({name: list(each) for name, each in columns.items() if each is not None})


def _lines(table: pd.DataFrame, found: BookFindings) -> list[dict[str, Any]]:
    """Spell the weight and the loss of each holding or group, with the length of its bar."""
    longest = table["contribution"].abs().max() or 1
    return [
        {
            "label": step_label(name) or NO_GROUP,
            "weight": found.amount(row["weight"], 1),
            "loss": found.amount(row["contribution"]),
            "money": found.money(row["contribution"]),
            "share": figure(found.share_of_loss(row["contribution"]), "z.0%"),
            "bar": round(100 * row["contribution"] / longest),
        }
        for name, row in table.to_dict("index").items()
    ]


def _chi_and_class(row: dict[Any, Any]) -> dict[str, Any]:
    """Give how a holding depends on the rest of the book, or a candidate on the whole."""
    offsets = row.get("offsets", False)
    return {
        "chi": figure(row["chi_offset"] if offsets else row["chi"]),
        "offsets": offsets,
        "code": int(row["dependence"]),
        "words": _OFFSETS if offsets else class_in_words(row),
    }
