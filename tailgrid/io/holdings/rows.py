"""The rows of a file of holdings: securities, lots, cash, totals and notes."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailgrid._array_types import Bools, Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import warn
from tailgrid.io.holdings import columns
from tailgrid.io.tables.asset_listing import AssetListing
from tailgrid.io.text import column_names
from tailgrid.io.text.numbers import CURRENCY

# A whole cell must match, since "Cash Converters" is a company.
_CASH = re.compile(
    r"(?i)\W*(?:(?:[a-z]{3}|net|free|total|settled|uninvested|available)[ _])?cash"
    r"(?:[ _]\(?(?:[a-z]{3}\b|balance|collateral|equivalent|position|account|sweep|component).*"
    r"| ?[&/,+].*)?\W*|.*(?:money market|cash reserve|sweep).*|pending activity|u\.?s\.? dollars?"
    r"|(?:net )?other assets.*|net current assets|margin (?:balance|loan|debit)|barmittel.*"
    r"|liquidität"
)
_TOTAL = re.compile(
    r"(?i)\W*(?:(?:.* )?(?:sub-?)?totals?|(?:grand |sub-?)?totals?\b(?! (?:return|cash)\b).*|sum"
    r"|summe|gesamt\w*|net assets)\W*"
)
HEADING = re.compile(r"(?i)(?:\w+ sold )?(long|short)(?:s| positions?| holdings)?\W*")
DESCRIPTIONS = r"^(security |company |investment )?(name|description)$|^(isin|cusip|sedol)$"


def holding_names(listing: AssetListing) -> list[str]:
    """Name each row by its ticker, or, where it has none, by its first words."""
    others = np.where(listing.is_number, "", listing.words)
    others[:, columns.account_columns(listing)] = ""
    described = others[:, columns.named(listing, DESCRIPTIONS)]
    return [
        next((word for word in (row[listing.key], *first, *rest) if column_names.key(word)), "")
        for row, first, rest in zip(listing.words, described, others, strict=True)
    ]


def without_itemised_lots(listing: AssetListing) -> AssetListing:
    """Drop the rows marked "Lot" where rows marked "Summary" hold their sums."""
    for column in listing.words.T:
        kinds = np.array([column_names.key(word) for word in column])
        if {"summary", "lot"} <= set(kinds):
            return listing.take(kinds != "lot")
    return listing


def cash_rows(listing: AssetListing, labels: Collection[str]) -> Bools:
    """Mark cash and its equivalents. A name that is spelled exactly as a series is that series."""
    says_cash = np.vectorize(lambda word: bool(_CASH.fullmatch(word)), otypes=[bool])(listing.words)
    tickers = listing.words[:, listing.key]
    is_code = np.array([bool(re.fullmatch(rf"{CURRENCY}\W*", word)) for word in tickers])
    is_exact = np.array([word in labels for word in tickers])
    # A currency's code alone means cash only where nothing describes it: NOK is also Nokia.
    described = listing.words[:, columns.named(listing, DESCRIPTIONS)]
    is_bare = np.array([not any(map(column_names.key, row)) for row in described])
    is_named = says_cash[:, listing.key] | (is_code & is_bare)
    may_be_either = (is_named | is_code) & is_exact & says_cash.any(axis=1)
    if may_be_either.any():
        row = int(may_be_either.argmax())
        warn(
            f"{listing.table.where(row, listing.key)}: took {tickers[row]!r} for the series of "
            "that name; if it is cash, write 'Cash balance'"
        )
    # A broker's "Cash" beside a stock is the type of its account.
    is_evidence = ~says_cash[listing.is_series & ~is_named & ~is_code].any(axis=0)
    is_evidence[columns.account_columns(listing)] = False
    is_described = says_cash[:, is_evidence].any(axis=1) & ~listing.is_series
    return np.asarray((is_named & ~is_exact) | is_described)


def named_as_totals(listing: AssetListing) -> Bools:
    """Mark the rows that say "Total" or the like as their ticker, or anywhere if they lack one."""
    found = []
    for row in listing.words:
        words = [row[listing.key]] if column_names.key(row[listing.key]) else row
        found.append(any(map(_TOTAL.fullmatch, words)))
    return np.asarray(np.array(found) & ~listing.is_series)


def below_short_heading(listing: AssetListing) -> Bools:
    """Mark the rows from a heading such as "Short positions" to the next heading or total."""
    is_short, found = False, []
    for row, is_total in zip(listing.words, named_as_totals(listing), strict=True):
        first, *rest = filter(None, row)
        if not rest and (heading := HEADING.fullmatch(first)):
            is_short = heading[1].casefold() == "short"
        is_short = is_short and not is_total
        found.append(is_short)
    return np.array(found)


def total_rows(listing: AssetListing, written: Floats, signed: Floats, is_cash: Bools) -> Bools:
    """Mark the totals and subtotals, and refuse one that is no sum of the rows around it.

    A row with no name is a total only if it is such a sum. The amounts are given both as
    `written` and `signed` by their sides, since a total may be of either.
    """
    held, is_named = holding_names(listing), named_as_totals(listing)
    candidates = (is_named | (np.array(held) == "")) & np.isfinite(written)
    as_written, net = (np.where(candidates, 0, np.nan_to_num(x)) for x in (written, signed))
    # A total may add the amounts as written, net, gross, without cash, or the longs or the shorts.
    ways = [as_written, net, abs(net), net * ~is_cash, net * (net > 0), net * (net < 0)]
    # (way, row + 1): the sum of the rows from i up to j is running[:, j] - running[:, i].
    running = np.cumsum(np.pad(ways, ((0, 0), (1, 0))), axis=1)
    found = np.zeros(len(written), bool)
    for row in np.flatnonzero(candidates):
        # A nameless row must sum all since an earlier total. A named one may sum any run.
        starts = np.arange(row) if is_named[row] else np.r_[0, np.flatnonzero(found) + 1]
        ends = np.arange(row + 1, len(written) + 1) if is_named[row] else np.array([], int)
        here = running[:, [row]]
        sums = np.hstack([here - running[:, starts], running[:, ends] - here, running[:, [-1]]])
        found[row] = np.isclose(abs(sums), abs(written[row]), rtol=0.01, atol=1e-9).any()
        if is_named[row] and not found[row]:
            raise TailgridError(
                f"{listing.table.source}, line {listing.table.lines[row]}: the total "
                f"{held[row]!r} is {written[row]:,.10g}, but the rows sum to "
                f"{net.sum():,.10g}; restore any that are missing, or remove that line"
            )
    return found


def accounts(listing: AssetListing) -> NDArray[np.intp]:
    """Number the account of each row, by the columns that name it and by repeats of the header."""
    named = pd.DataFrame(listing.words[:, columns.account_columns(listing)], dtype="string")
    # A name may stand only in its account's first row.
    named = named.where(named != "").ffill().assign(part=listing.part)
    return np.asarray(named.groupby(list(named), dropna=False).ngroup())
