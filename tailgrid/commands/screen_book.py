"""The book of ``tailgrid screen``: its flags, how it is read, and the units of its returns."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import collected_warnings, listed
from tailgrid.commands.console import Console
from tailgrid.commands.flags import DECIMAL, ENCODING, SEPARATOR, Flags, Parser, flag
from tailgrid.commands.screen_inputs import GROUPS, TABLE, need_file, options_of
from tailgrid.findings.book import book_as_read
from tailgrid.io.holdings.reader import priced_series, read_holdings
from tailgrid.portfolio.book import Book
from tailgrid.portfolio.inputs import columns_of
from tailgrid.result.view import need_label
from tailgrid.series.units import as_log_returns, look_like_percent


def _proxy(text: str) -> str:
    if "=" not in text.strip("="):
        raise ArgumentTypeError(f"{text!r} is not a holding and a series like VOO=SPY")
    return text


_READING: Flags = {
    "holdings_column": flag(
        "the column of weights or amounts, or a formula such as 'Quantity * Price * Rate'", "NAME"
    ),
    "holdings_asset_column": GROUPS["group_asset_column"],
    "holdings_where": flag(
        "keep just the rows with this value in a column, such as one date; may be repeated",
        "NAME=VALUE",
        action="append",
    ),
    "holdings_ignore": flag(
        "a column that has no bearing on the book; may be repeated", "NAME", action="append"
    ),
    "holdings_sheet": GROUPS["group_sheet"],
    "holdings_table": TABLE["table"],
    "holdings_separator": SEPARATOR,
    "holdings_decimal": DECIMAL,
    "holdings_encoding": ENCODING,
    "skip_unpriced": flag(
        "leave out holdings that have no prices, and say what share they are",
        action="store_const",
        const=True,
    ),
}
_PROXY: Flags = {
    "proxy": flag(
        "the series that a holding follows where it has no history, as in VOO=SPY; may be repeated "
        "(default: the one that tracks it best, if any tracks it well)",
        "HOLDING=SERIES",
        _proxy,
        action="append",
    )
}


def add_flags(parser: Parser) -> None:
    """Declare the flags of a book."""
    book = flag("a file of holdings, with their weights, percentages or amounts", "FILE")
    parser.add_flags("book", {"holdings": book, **_PROXY, **_READING})


def check_flags(args: Namespace) -> None:
    """Refuse the flags of a book without one, before any reading."""
    need_file(args, _READING | _PROXY, "holdings")


def label_of(name: str, returns: xr.DataArray) -> Hashable:
    """Give the label of the series that a flag names. A label need not be text."""
    labels: dict[str, Hashable] = {str(label): label for label in returns.get_index("asset")}
    need_label(name, list(labels), "the table of returns")
    return labels[name]


def read_book(
    returns: xr.DataArray, whole: xr.DataArray, args: Namespace, console: Console
) -> Book:
    """Read the holdings, say how they were read, and measure them on the log returns.

    Those are the period of --start and --end. Proxies are fitted on the `whole` of the data.
    """
    proxies = _proxies(args, returns)
    labels = returns.get_index("asset")
    # A holding with a proxy needs no return of its own.
    priced = labels[labels.isin([*priced_series(whole), *proxies])]
    with console.flags_starting("holdings_"):
        weights = read_holdings(args.holdings, priced, **options_of(args, _READING, "holdings_"))
    console.say(*book_as_read(weights))
    if args.kind == "returns" and args.check is not False:
        _check_units(columns_of(returns), weights.index, args.units)
    book = Book(returns, weights, proxies=proxies, whole=whole)
    if args.kind == "returns" and not args.units:
        part, whole = (as_log_returns(each.clip(-1), "simple") for each in (returns, whole))
        with collected_warnings():
            if_simple = Book(part, weights, proxies=proxies, whole=whole)
        book.add_caveats(_on_assumed_units(book.shortfall, if_simple.shortfall))
    return book


def _proxies(args: Namespace, returns: xr.DataArray) -> dict[Hashable, Hashable]:
    """Give the series of each --proxy. A name may itself hold an equals sign, as GC=F does."""
    names = set(map(str, returns.get_index("asset")))
    found: dict[Hashable, Hashable] = {}
    for text in args.proxy or ():
        splits = [(text[:i], text[i + 1 :]) for i, mark in enumerate(text) if mark == "="]
        likeliest = max(splits, key=lambda sides: len(names.intersection(sides)))
        holding, series = (label_of(name, returns) for name in likeliest)
        if found.setdefault(holding, series) != series:
            raise TailgridError(f"--proxy names {listed([holding])} twice; give it one series")
    return found


def _check_units(log_returns: pd.DataFrame, held: pd.Index, units: str | None) -> None:
    """Refuse returns that are plainly a hundred times too large, or too small."""
    if units is None:
        marked = look_like_percent(log_returns)
        if marked[held].any() or marked.mean() > 0.5:
            raise TailgridError(
                f"the returns of {listed(marked.index[marked])} look like percentages, and the "
                "book's losses depend on that; pass --units percent, --units simple or --units log"
            )
    elif units == "percent" and not look_like_percent(100 * np.expm1(log_returns)).any():
        raise TailgridError(
            "the returns look like fractions, and not percentages (a cell such as 1.5% is read as "
            "0.015); pass --units simple, or --no-check if they are that small"
        )


def _on_assumed_units(shortfall: float, if_simple: float) -> str:
    """Say that the returns were taken for log returns, and what difference that makes."""
    text = "the returns were taken for log returns"
    if shortfall > 0:
        change = if_simple / shortfall - 1
        text += (
            f"; if they are simple returns, the shortfall is {abs(change):.1%} "
            f"{'larger' if change > 0 else 'smaller'}"
        )
    return f"{text}; say which with --units log, simple or percent"
