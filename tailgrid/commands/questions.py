"""The flags of ``tailgrid screen`` that ask about the series as a whole, and their answers."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Hashable

import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import shown
from tailgrid.commands.flags import Flags, flag
from tailgrid.commands.summary import figure, wrapped
from tailgrid.findings.market import Trend
from tailgrid.findings.wording import aligned, expected_count
from tailgrid.portfolio.book import Book
from tailgrid.portfolio.crashes import crash_together
from tailgrid.portfolio.inputs import check_tail, columns_of
from tailgrid.result.view import need_label

_MOST_LINES = 12


def _fraction(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a fraction like 0.05 or 5%") from None


def _scenario(text: str) -> tuple[str, float]:
    name, _, move = text.rpartition("=")
    if not name:
        raise ArgumentTypeError(f"{text!r} is not a series and a move like JPM=-7%")
    return name, _fraction(move)


QUESTIONS: Flags = {
    "crash_together": flag(
        "count the rows on which many series, or holdings, are in their own worst SHARE, beside "
        "a Gaussian model (default share: 0.05)",
        "SHARE",
        _fraction,
        nargs="?",
        const=0.05,
    ),
    "stress": flag(
        "show the book on the rows in which a series moved that far, as in JPM=-7%%; may be "
        "repeated",
        "NAME=MOVE",
        _scenario,
        action="append",
    ),
    "window": flag("follow the mean chi of all pairs through windows of this many rows", "N", int),
}


def check_questions(args: Namespace) -> None:
    """Refuse flags that cannot go together, before any reading."""
    if args.stress and not args.holdings:
        raise TailgridError("--stress needs --holdings FILE")
    if args.stress and len(dict(args.stress)) < len(args.stress):
        raise TailgridError("--stress names a series twice; give one move for each")
    if args.window is not None:
        check_tail(args.tail or "abs", "trend")


def scenarios(args: Namespace, returns: xr.DataArray) -> dict[Hashable, float]:
    """Give the moves of --stress under the series' own labels, which need not be text."""
    labels = {str(label): label for label in returns.get_index("asset")}
    for name, _ in args.stress or ():
        need_label(name, list(labels), "the table of returns")
    return {labels[name]: move for name, move in args.stress or ()}


def answers(args: Namespace, data: xr.DataArray, book: Book | None) -> list[str]:
    """Answer --window for the data that are classified, and --crash-together for them or a book."""
    lines = []
    if args.window is not None:
        trend = Trend.of(columns_of(data), "series", args.window, args.tail or "abs")
        lines += _trend(trend) if trend else []
    if args.crash_together is not None:
        table = crash_together(book.positions if book else data, args.crash_together)
        lines += _crashes(table, "positions" if book else "series", args.crash_together)
    return lines


def _trend(trend: Trend) -> list[str]:
    rows = [
        (
            shown(row["window_start"]),
            shown(end),
            *(figure(row[name]) for name in ("chi", "chi_se", "chi_change")),
            "-" if pd.isna(row["p_chi_change"]) else f"{row['p_chi_change']:.3f}",
        )
        for end, row in trend.table.to_dict("index").items()
    ]
    header = ("from", "to", "mean chi", "error", "change", "p")
    return ["", *wrapped(trend.finding), *aligned([header, *rows], text_columns=2)]


def _crashes(table: pd.DataFrame, noun: str, share: float) -> list[str]:
    step = -(-len(table) // _MOST_LINES)
    rows = [
        (f"{m:,}", f"{observed:,}", expected_count(gaussian), expected_count(independent))
        for m, observed, independent, gaussian in table.iloc[::-step][::-1].itertuples()
    ]
    title = f"Rows on which at least m {noun} are in their own worst {100 * share:g}%"
    return ["", title, *aligned([("m", "observed", "Gaussian", "independent"), *rows], 0)]
