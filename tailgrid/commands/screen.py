"""``tailgrid screen``."""

from argparse import Namespace

from tailgrid.commands import screen_inputs, summary
from tailgrid.commands.book_summary import of_book
from tailgrid.commands.compute import scheduler
from tailgrid.commands.console import Console
from tailgrid.commands.flags import (
    Parser,
)
from tailgrid.commands.report import TITLE, check_title, finish
from tailgrid.commands.run import add_run_flags, check_outputs, classify_and_save
from tailgrid.screen.book import Book


def add_flags(parser: Parser) -> None:
    """Declare the arguments of the command."""
    screen_inputs.add_series_flags(parser)
    add_run_flags(parser)
    parser.add_flags("report", TITLE)
    screen_inputs.add_reading_flags(parser)


def run(args: Namespace, console: Console) -> None:
    """Classify the series in tables."""
    check_outputs(args)
    screen_inputs.check_input_flags(args)
    check_title(args)
    returns = screen_inputs.read_returns(args, console)
    # A book loses plain returns, whatever is done to them for the classes.
    book = None
    if args.holdings:
        book = Book(returns, screen_inputs.read_weights(returns, args, console))
    data = screen_inputs.to_classify(returns, args)

    with scheduler(args, console, processes=False) as client:
        result = classify_and_save(data, args, console, client)
    console.say(*summary.of_pairs(result, args.top))
    if book:
        console.say(*of_book(book, args.top))
    if args.groups and args.report:
        result = screen_inputs.with_company_names(result, returns, args)
    holdings = book.weights if book else None
    finish(result, args, console, data=data, holdings=holdings, returns=returns if book else None)
