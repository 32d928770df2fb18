"""The report's first screen: a few figures, and charts that need no script.

A chart's lengths and places are percentages of its frame, so that it fits any width.
"""

from typing import Any

import numpy as np
import pandas as pd

from tailgrid._messages import sentence
from tailgrid.findings.book import BookFindings, book_as_read
from tailgrid.findings.market import JointCrashes, Trend
from tailgrid.findings.wording import expected_count, step_label

_WORST_DAYS = 6


def headline(
    crashes: JointCrashes | None, trend: Trend | None, book: BookFindings | None
) -> dict[str, Any]:
    """Give the tiles and the charts of whichever of these there are."""
    tiles = [
        book and _shortfall_tile(book),
        crashes and _crash_tile(crashes),
        book and _worst_day_tile(book),
        trend and _trend_tile(trend),
    ]
    return {
        "tiles": list(filter(None, tiles)),
        "as_read": " ".join(book_as_read(book.book.weights)) if book else "",
        "caveats": list(map(sentence, book.book.caveats)) if book else [],
        "crashes": crashes and _crash_chart(crashes),
        "worst": book and _worst_days_chart(book),
        "trend": trend and _trend_chart(trend),
    }


def _loss_tile(found: BookFindings, loss: float, meaning: str) -> dict[str, str]:
    """Lead with the money, if that is known."""
    if money := found.money(loss):
        return {"figure": money, "detail": f"{found.amount(loss)}, the {meaning}"}
    return {"figure": found.amount(loss), "detail": f"The {meaning}"}


def _shortfall_tile(found: BookFindings) -> dict[str, str]:
    book, gaussian = found.book, found.book.gaussian_shortfall
    meaning = f"mean loss on the worst {100 * book.share:g}% of {found.rows}"
    if book.proxies:
        n_on_proxy = book.on_proxy[book.worst].sum()
        meaning += f"; {n_on_proxy:,} of {len(book.worst):,} with a proxy"
    if found.interval:
        meaning += f". {found.interval}"
    return _loss_tile(found, book.shortfall, meaning) | {
        "label": "Expected shortfall",
        "against": f"Gaussian: {found.money(gaussian) or found.amount(gaussian)}",
    }


def _worst_day_tile(found: BookFindings) -> dict[str, str]:
    ((day, row),) = found.book.worst_days(1).iterrows()
    meaning = "loss at today's weights" + (f", with {row['proxies']}" if row["proxies"] else "")
    return _loss_tile(found, row["loss"], meaning) | {
        "label": f"Worst {found.rows.removesuffix('s')}",
        "against": step_label(day),
    }


def _crash_tile(crashes: JointCrashes) -> dict[str, str]:
    row = crashes.table.loc[crashes.depth]
    rows = crashes.rows.removesuffix("s") if row["observed"] == 1 else crashes.rows
    return {
        "label": crashes.title,
        "figure": f"{row['observed']:,.0f} {rows}",
        "detail": f"With {crashes.who} in their {crashes.depth:.0%} {crashes.extremes}"
        + (f". {crashes.note}" if crashes.note else ""),
        "against": f"Gaussian: {expected_count(row['gaussian'])}",
    }


def _trend_tile(trend: Trend) -> dict[str, str]:
    return {
        "label": "Trend",
        "figure": f"{trend.earlier:.2f} → {trend.latest:.2f}",
        "detail": f"Mean χ on the most extreme {trend.table.attrs['share']:.0%} of each window, "
        f"earlier and in the last {trend.table.attrs['rows']:,} {trend.rows}",
        "against": sentence(trend.verdict).removesuffix("."),
    }


def _crash_chart(crashes: JointCrashes) -> dict[str, Any]:
    """Each depth has a scale of its own, since the counts fall tenfold and the ratio matters."""
    depths = []
    for share, row in crashes.table.iterrows():
        longest = max(row["observed"], row["gaussian"], 1)
        depths.append(
            {
                "label": f"{share:.0%}",
                "observed": (f"{row['observed']:,.0f}", 100 * row["observed"] / longest),
                "model": (expected_count(row["gaussian"]), 100 * row["gaussian"] / longest),
            }
        )
    hint = f"{crashes.rows} with {crashes.who} in that share of their {crashes.extremes}"
    hint += ". Each depth has its own scale"
    return {"title": f"{crashes.title}, by depth", "hint": sentence(hint), "depths": depths}


def _worst_days_chart(found: BookFindings) -> dict[str, Any]:
    """Give the bars of the chart of a book's worst days, for the page's template."""
    days = found.book.worst_days(_WORST_DAYS)
    longest = days["loss"].abs().max() or 1
    hint = "The book's loss at today's weights."
    if any(days["proxies"]):
        hint += " * Rests on a proxy."
    return {
        "title": f"The worst {found.rows}",
        "hint": hint,
        "days": [
            {
                "label": f"{step_label(day)}*" if proxies else step_label(day),
                "loss": (found.money(loss) or found.amount(loss), 100 * max(loss, 0) / longest),
            }
            for day, loss, proxies in days.itertuples()
        ],
    }


def _trend_chart(trend: Trend) -> dict[str, Any]:
    """Give the chart of the mean χ by window, ± 2 standard errors, in percent of its frame."""
    table = trend.table
    low, high = ((table["chi"] + sign * 2 * table["chi_se"]).clip(0, 1) for sign in (-1, 1))
    top = max(np.ceil(5 * high.max()) / 5, 0.2)
    points = pd.DataFrame({"y": table["chi"], "low": low, "high": high}).rsub(top) * 100 / top
    points["x"] = 100 * (np.arange(len(table)) + 0.5) / len(table)
    starts, ends = (
        list(map(step_label, labels)) for labels in (table["window_start"], table.index)
    )
    points["title"] = [
        f"{start} to {end}: {chi:.2f}"
        for start, end, chi in zip(starts, ends, table["chi"], strict=True)
    ]
    return {
        "hint": f"The share of their most extreme {table.attrs['share']:.0%} that two of "
        f"{trend.who} have in common, ± 2 standard errors.",
        "points": points.round(1).to_dict("records"),
        "levels": [(f"{top * part:.1f}", 100 * (1 - part)) for part in (0, 0.5, 1)],
        "ends": (starts[0], ends[-1]),
    }
