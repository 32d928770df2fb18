"""The flags of ``tailgrid screen`` that ask about the series as a whole, and their answers."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Hashable
from math import ceil

import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.commands.flags import Flags, flag
from tailgrid.findings.finding import Section, TextTable
from tailgrid.findings.market import Trend
from tailgrid.findings.wording import expected_count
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


def check_window(args: Namespace, data: xr.DataArray) -> None:
    """Refuse a --window that the data cannot fill."""
    if args.window is not None:
        Trend.of(columns_of(data), "series", args.window, args.tail or "abs")


def crash_counts(args: Namespace, data: xr.DataArray, book: Book | None) -> list[Section]:
    """Answer --crash-together, for the positions of a book or else for the data."""
    if args.crash_together is None:
        return []
    table = crash_together(book.positions if book else data, args.crash_together)
    step = ceil(len(table) / _MOST_LINES)
    rows = [
        (f"{m:,}", f"{observed:,}", expected_count(gaussian), expected_count(independent))
        for m, observed, independent, gaussian in table.iloc[::-step][::-1].itertuples()
    ]
    title = (
        f"Rows on which at least m {'positions' if book else 'series'} are in their own worst "
        f"{100 * args.crash_together:g}%"
    )
    header = ("m", "observed", "Gaussian", "independent")
    return [Section("", [], [TextTable(header, rows, text_columns=0, title=title)])]
