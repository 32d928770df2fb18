"""``tailgrid screen``, with its flags that ask about the series as a whole."""

from argparse import ArgumentTypeError, Namespace
from math import ceil

import xarray as xr

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid.commands import screen_book, screen_inputs
from tailgrid.commands.compute import scheduler
from tailgrid.commands.console import Console
from tailgrid.commands.flags import PARTS, Flags, Parser, flag, fraction, given
from tailgrid.commands.run import (
    DIVERSIFIERS,
    TITLE,
    add_run_flags,
    check_outputs,
    check_parts,
    check_title,
    classify_and_save,
    findings_of,
    finish,
    print_findings,
)
from tailgrid.display import as_lines
from tailgrid.findings.book import BookFindings
from tailgrid.findings.finding import Section, TextTable
from tailgrid.findings.wording import expected_count, extremes_in_words
from tailgrid.portfolio.book import Book
from tailgrid.portfolio.crashes import crash_together
from tailgrid.portfolio.inputs import check_tail

_MOST_LINES = 12


def add_flags(parser: Parser) -> None:
    """Declare the arguments of the command."""
    screen_inputs.add_series_flags(parser)
    parser.add_flags("questions", _QUESTIONS | DIVERSIFIERS)
    add_run_flags(parser)
    parser.add_flags("computing less", PARTS)
    parser.add_flags("report", TITLE)
    screen_inputs.add_reading_flags(parser)
    screen_book.add_flags(parser)


def run(args: Namespace, console: Console) -> None:
    """Classify the series in tables."""
    check_outputs(args)
    check_parts(args)
    screen_inputs.check_input_flags(args)
    screen_book.check_flags(args)
    check_title(args)
    _check_questions(args)
    whole = screen_inputs.read_returns(args, console)
    returns = screen_inputs.within_period(whole, args)
    # A book loses plain returns, whatever is done to them for the classes.
    book = screen_book.read_book(returns, whole, args, console) if args.holdings else None
    data = screen_inputs.filtered_returns(returns, args)
    # These come first, so that a mistake in their flags costs no run.
    stress = {screen_book.label_of(name, returns): move for name, move in args.stress or ()}
    crash_counts = _crash_counts(args, data, book)
    on_book = book and BookFindings(book, args.window, stress)

    with scheduler(args, console, processes=False) as client:
        result = classify_and_save(data, args, console, client, **given(args, PARTS))
    if args.groups and args.report:
        result = screen_inputs.with_company_names(result, returns, args)
    findings = findings_of(
        result, data, args, book=on_book, window=args.window, diversifiers=args.diversifiers
    )
    print_findings(findings, console)
    console.say(*as_lines(crash_counts))
    finish(findings, args, console, returns=returns if book else None)


def _scenario(text: str) -> tuple[str, float]:
    name, _, move = text.rpartition("=")
    if not name:
        raise ArgumentTypeError(f"{text!r} is not a series and a move like JPM=-7%")
    return name, fraction(move)


_QUESTIONS: Flags = {
    "crash_together": flag(
        "count the rows on which many series, or holdings, are in their own most extreme SHARE, "
        "beside a Gaussian model; in the tail of --tail, or else the lower (default share: 0.05)",
        "SHARE",
        fraction,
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


def _check_questions(args: Namespace) -> None:
    """Refuse flags that cannot go together, before any reading."""
    if args.stress and not args.holdings:
        raise TailgridError("--stress needs --holdings FILE")
    if args.stress and len(dict(args.stress)) < len(args.stress):
        raise TailgridError("--stress names a series twice; give one move for each")
    if args.window is not None:
        whole_number("window", args.window, least=1)
        check_tail(args.tail or "abs", "trend")


def _crash_counts(args: Namespace, data: xr.DataArray, book: Book | None) -> list[Section]:
    """Answer --crash-together, for the positions of a book or else for the data."""
    if args.crash_together is None:
        return []
    # Of two tails, the first is the one to be hedged.
    tail = (args.tail or "lower").partition("-")[0]
    table = crash_together(book.positions if book else data, args.crash_together, tail)
    step = ceil(len(table) / _MOST_LINES)
    rows = [
        (f"{m:,}", f"{observed:,}", expected_count(gaussian), expected_count(independent))
        for m, observed, independent, gaussian in table.iloc[::-step][::-1].itertuples()
    ]
    extremes = extremes_in_words(tail, "rows", are_levels=args.kind == "levels")
    title = (
        f"Rows on which at least m {'positions' if book else 'series'} have one of their own "
        f"{100 * args.crash_together:g}% {extremes}"
    )
    header = ("m", "observed", "Gaussian", "independent")
    return [Section("", [], [TextTable(header, rows, text_columns=0, title=title)])]
