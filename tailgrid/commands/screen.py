"""``tailgrid screen``."""

from argparse import Namespace

from tailgrid.commands import questions, screen_inputs
from tailgrid.commands.compute import scheduler
from tailgrid.commands.console import Console
from tailgrid.commands.flags import Parser, given
from tailgrid.commands.method_flags import PARTS
from tailgrid.commands.report import TITLE, check_title, findings_of, finish, print_findings
from tailgrid.commands.run import add_run_flags, check_outputs, check_parts, classify_and_save
from tailgrid.display import as_lines
from tailgrid.findings.book import BookFindings
from tailgrid.portfolio.book import Book


def add_flags(parser: Parser) -> None:
    """Declare the arguments of the command."""
    screen_inputs.add_series_flags(parser)
    parser.add_flags("questions", questions.QUESTIONS)
    add_run_flags(parser)
    parser.add_flags("computing less", PARTS)
    parser.add_flags("report", TITLE)
    screen_inputs.add_reading_flags(parser)


def run(args: Namespace, console: Console) -> None:
    """Classify the series in tables."""
    check_outputs(args)
    check_parts(args)
    screen_inputs.check_input_flags(args)
    check_title(args)
    questions.check_questions(args)
    returns = screen_inputs.read_returns(args, console)
    # A book loses plain returns, whatever is done to them for the classes.
    book = None
    if args.holdings:
        book = Book(returns, screen_inputs.read_weights(returns, args, console))
    data = screen_inputs.to_classify(returns, args)
    # These come first, so that a mistake in their flags costs no run.
    stress = questions.scenarios(args, returns)
    questions.check_window(args, data)
    crash_counts = questions.crash_counts(args, data, book)
    on_book = book and BookFindings(book, args.window, stress)

    with scheduler(args, console, processes=False) as client:
        result = classify_and_save(data, args, console, client, **given(args, PARTS))
    if args.groups and args.report:
        result = screen_inputs.with_company_names(result, returns, args)
    findings = findings_of(result, data, args, book=on_book, window=args.window)
    print_findings(findings, console)
    console.say(*as_lines(crash_counts))
    finish(findings, args, console, returns=returns if book else None)
