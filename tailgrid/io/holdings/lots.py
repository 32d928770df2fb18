"""Whether the rows of a file are holdings at one time, so that those of one name may be added up.

Trades, several dates, and an option or a bond under its stock's ticker all repeat a name too.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tailgrid._array_types import Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import joined, listed, warn
from tailgrid.io.holdings import columns, rows
from tailgrid.io.holdings.columns import Roles
from tailgrid.io.holdings.sizes import Formula
from tailgrid.io.tables.asset_listing import AssetListing
from tailgrid.io.tables.parsed_table import CellKind
from tailgrid.io.text import column_names
from tailgrid.io.text.dates import MONTH

# These are sought in the names of columns.
_ACCOUNT_OR_LOT = (
    r"acc(oun)?t|portfolio|fund|konto|depot|broker|custod|owner|manager|discretion|sleeve|wallet"
    r"|platform|strateg|^book$|covered|\blots?\b|\bterm\b|holding period"
)
_DATE_OF_LOT = r"acqui|purchas|bought|\bbuy\b|open|entry|\blots?\b|kauf"
_DATE_OF_SECURITY = r"div|earn|matur|expir|accru|updat|price|quote"
_KIND_OF_LOT = re.compile(r"(?i)|cash|margin|(long|short)(term)?|lt|st")
_DAY = re.compile(
    rf"(?i)\d{{1,4}}[-/.]\d\d?[-/.]\d{{2,4}}|(\d\d?\W*)?(?<![a-z]){MONTH}\W*\d[\d, -]*"
)
_OPTION = re.compile(r"(?i)(equity |stock )?(put|call|opt|option|warrant)s?")
_PUT_OR_CALL = re.compile(r"(?i:\b(put|call)\b)|\d ?[PC]\b")
_SOLD = re.compile(r"(?i)(you )?(sold|sld|closed)")
_SUMMARY = re.compile(r"(?i)|(sub)?total.*|all\b.*|multiple|various|summary")
_MOST_DAYS_APART = 14
"""The holdings of one book may have been priced this far apart."""
_MOST_PRICE_RATIO = 1.03
"""Lots in one account have one price, but for rounding."""


def selected(listing: AssetListing, where: Iterable[str], ignore: Iterable[str]) -> AssetListing:
    """Keep the rows that meet each ``NAME=VALUE`` of `where`, and empty the columns to `ignore`."""
    table = listing.table
    for condition in where:
        name, is_equation, wanted = condition.partition("=")
        if not is_equation:
            raise TailgridError(f"where={condition!r} must be like 'Date=2024-06-28'")
        cells = listing.words[:, table.find("where", name.strip())]
        is_kept = np.array([cell.casefold() == wanted.strip().casefold() for cell in cells])
        if not is_kept.any():
            raise TailgridError(
                f"{table.source}: no row has {wanted!r} in {name!r}; it has "
                f"{listed(dict.fromkeys(cells))}"
            )
        listing = listing.take(is_kept & ~rows.named_as_totals(listing))
    words, is_number = listing.words.copy(), listing.is_number.copy()
    ignored = [table.find("ignore", name) for name in ignore]
    if listing.key in ignored:
        raise TailgridError(f"{table.source}: ignore= names the column of the holdings' names")
    words[:, ignored], is_number[:, ignored] = "", False
    emptied = replace(listing, words=words, is_number=is_number)
    return emptied.take((words != "").any(axis=1))


def with_options_apart(listing: AssetListing) -> AssetListing:
    """Rename each option that stands under its stock's ticker, so that it has no prices."""
    words, is_series = listing.words.copy(), listing.is_series.copy()
    of_options = columns.named(listing, r"strike|put\W*call|call\W*put|^(p/?c|c/?p|right)$")
    others = [c for c in range(words.shape[1]) if c != listing.key]
    for row in np.flatnonzero(is_series):
        cells, ticker = words[row], words[row, listing.key]
        marks = [cell for cell in cells[of_options] if re.fullmatch(r"[PC]|.*[1-9].*", cell)]
        marks += [
            cell
            for cell in cells[others]
            if _OPTION.fullmatch(cell) or (_PUT_OR_CALL.search(cell) and _DAY.search(cell))
        ]
        # A name with a date and a strike in it is the option's own series.
        if marks and not re.search(r"\d{6} ?[PC]", ticker):
            words[row, listing.key], is_series[row] = f"option on {ticker} ({marks[-1]})", False
    return replace(listing, words=words, is_series=is_series)


def check_lots(listing: AssetListing, roles: Roles, amounts: Floats) -> None:
    """Refuse rows of one name that differ in more than their account, their lot and their amounts.

    `amounts` are the sizes of the rows, for the message.
    """
    table, cells = listing.table, pd.DataFrame(listing.words)[listing.is_series]
    tickers = cells[listing.key].map(column_names.series_key)
    if not tickers.duplicated().any():
        return
    accounts = rows.accounts(replace(listing, part=0 * listing.part))[listing.is_series]
    differing = {}
    for column in cells.columns.drop(listing.key):
        words = cells[column].map(column_names.key)
        if column in columns.named(listing, rows.DESCRIPTIONS):
            # A description may stand only beside the first lot.
            words = words.where(words != "")
        differs = words.groupby(tickers).transform("nunique") > 1
        if differs.any() and not _may_differ(listing, roles, column, words, accounts):
            differing[column] = cells[listing.key][differs].unique()
    if differing:
        raise _not_lots(listing, differing, amounts)
    _check_titles(listing)
    compared = cells.drop(columns=listing.key).assign(name=tickers, part=listing.part[cells.index])
    if (copies := compared.index[compared.duplicated()]).size:
        warn(
            f"{table.source}, line {table.lines[copies[0]]}: counted a row of "
            f"{listed(cells[listing.key][copies].unique())} that repeats an earlier one; remove it "
            "unless it is a second lot"
        )


def _may_differ(
    listing: AssetListing, roles: Roles, column: int, words: pd.Series, accounts: Ints
) -> bool:
    """Whether a column, with these `words` in the rows of series, has accounts, lots or amounts."""
    name = columns.spaced(listing.table.names[column])
    if _is_dated(listing, column):
        return bool(re.search(f"{_DATE_OF_LOT}|trade", name))
    if re.search(_ACCOUNT_OR_LOT, name) or all(map(_KIND_OF_LOT.fullmatch, words.fillna(""))):
        return True
    if column in roles.numbers:
        # A few whole numbers that many rows share are labels, such as those of quarters.
        values = roles.numbers[column][listing.is_series]
        is_label = (
            (values > 0).all() and not (values % 1).any() and 2 * len(set(values)) <= len(values)
        )
        return not (is_label and column in roles.unknown)
    # Whatever is the same throughout each account describes the account.
    is_of_account = accounts.any() and words.groupby(accounts).nunique().max() == 1
    return bool(is_of_account and column not in columns.named(listing, rows.DESCRIPTIONS))


def _tickers(listing: AssetListing) -> pd.Series:
    """Give the name in each row that has a series, and NaN in the others."""
    return pd.Series(listing.words[:, listing.key]).where(listing.is_series)


def _is_dated(listing: AssetListing, column: int) -> bool:
    """Whether a column holds dates, by its cells or by its name."""
    name, kind = listing.table.names[column], listing.table.kinds[column]
    is_named = column_names.is_date_name(name) and "holding" not in name.casefold()
    digits = pd.Series(listing.words[listing.is_series, column], dtype=str)
    are_days = digits.str.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d").all()
    return bool(kind == CellKind.DATE or is_named or are_days)


def _not_lots(
    listing: AssetListing, differing: Mapping[int, Iterable[str]], amounts: Floats
) -> TailgridError:
    """Ask about the rows of one name. `differing` gives, by column, the names that differ in it."""
    table, held = listing.table, pd.Series(amounts, rows.holding_names(listing))

    def book_of(part: pd.Series) -> str:
        return in_shares(part / (part.abs().sum() or 1))

    def parts_by(column: int) -> list[str]:
        return list(dict.fromkeys(listing.words[listing.is_series, column]))

    # The column that cuts the file into the fewest parts is the likeliest to tell them apart.
    column = min(differing, key=lambda c: (not _is_dated(listing, c), len(parts_by(c))))
    names, titles = listed(differing[column]), listed(table.names[c] for c in differing)
    if _is_dated(listing, column):
        cause = f"{names} is held on several dates, in rows that differ in {titles}"
    else:
        cause = f"the rows of {names} differ in {titles}"
    remedies = ["If these are trades, export the positions instead"]
    parts = parts_by(column)
    if 2 * len(parts) > len(held) + 1 and not _is_dated(listing, column):
        remedies.append("If they are different securities, rename one")
    elif len(parts) <= max(3, len(held) / 2):
        offers = [
            f"where={f'{table.names[column]}={part}'!r} for "
            + book_of(held[listing.words[:, column] == part])
            for part in (parts[-1], parts[0])
        ]
        remedies.append(f"To keep one date or kind, pass {', or '.join(offers)}")
    ignored = " ".join(f"ignore={table.names[c]!r}" for c in differing)
    remedies.append(f"If they are lots or accounts, pass {ignored} for {book_of(held)}")
    advice = ". ".join(remedies)
    return TailgridError(f"{table.source}: {cause}, so they are not added up. {advice}")


def _check_titles(listing: AssetListing) -> None:
    """Refuse tables that stand one below another, under titles with different dates."""
    days = [{day[0].strip(", -") for day in _DAY.finditer(title)} for title in listing.titles]
    if new := set().union(*days[1:]).difference(*days[:1]):
        raise TailgridError(
            f"{listing.table.source}: its tables repeat some holdings, under titles with other "
            f"dates ({listed(sorted(new))}); keep the table of one date"
        )


def doubt_of_headings(listing: AssetListing) -> str:
    """Say if a name recurs below a heading that names no account and no side, or else give ""."""
    headings = pd.Series([" ".join(row).strip() for row in listing.words], dtype=object)
    is_heading = ((listing.words != "").sum(axis=1) == 1) & ~listing.is_number.any(axis=1)
    is_known = [
        bool(rows.HEADING.fullmatch(text) or re.search(_ACCOUNT_OR_LOT, text.casefold()))
        for text in headings
    ]
    is_unknown = is_heading & ~listing.is_series & ~np.array(is_known)
    headings = headings.astype("string").where(is_unknown).ffill()
    tickers = _tickers(listing)
    by_holding = headings.fillna("").groupby([tickers, rows.accounts(listing)])
    recurs = by_holding.nunique() > 1
    if not recurs.any():
        return ""
    return (
        f"{listed(recurs.index[recurs].unique(0))} is listed again below "
        f"{listed(by_holding.last()[recurs].iloc[:1])}, which may not be another account"
    )


def doubt_of_lots(listing: AssetListing, roles: Roles, formula: Formula) -> str:
    """Say why the amounts of one name may not be lots after all, or else give ""."""
    amounts = pd.Series(abs(formula.amounts(roles.numbers)))
    tickers = _tickers(listing)
    for name, lots in amounts[tickers.duplicated(keep=False)].groupby(tickers):
        for row in lots.index[np.isclose(2 * lots, lots.sum(), rtol=1e-3) & (len(lots) > 2)]:
            others = listing.words[lots.index.drop(row)]
            own_cells = listing.words[row][(others != listing.words[row]).all(axis=0)]
            if any(map(_SUMMARY.fullmatch, own_cells)):
                line = listing.table.lines[row]
                return (
                    f"line {line} may be the total of the other rows of {name!r}; if so, remove it"
                )
    if len(roles.quantities) == 1 and set(formula.columns) & {*roles.money, *roles.prices}:
        # Rounding blurs the price of a tiny lot.
        prices = (amounts / abs(roles.numbers[roles.quantities[0]])).where(amounts > 100)
        in_account = prices.groupby([tickers, rows.accounts(listing)])
        if (apart := in_account.max() > _MOST_PRICE_RATIO * in_account.min()).any():
            return (
                f"the rows of {listed(apart.index[apart].unique(0))} have different prices, so "
                "they may be costs, trades, other dates or other securities"
            )
    return ""


def doubt_of_trades(listing: AssetListing, roles: Roles, formula: Formula) -> str:
    """Say why the rows may not all be held at one time, or else give ""."""
    # Beside a cost or a gain, a plain "Price" or "Value" is the current one.
    is_current = (
        set(formula.columns) & set(roles.current) or roles.weights + roles.old_prices + roles.gains
    )
    # Beside the date of a lot, a price may be the one paid, unless two lots of a name share it.
    tickers = listing.words[listing.is_series, listing.key]
    may_be_paid = formula.times and len(set(tickers)) == len(tickers)
    harmless = _DATE_OF_SECURITY if may_be_paid else f"{_DATE_OF_SECURITY}|{_DATE_OF_LOT}"
    for column, name in enumerate(listing.table.names):
        cells = [
            cell for cell in set(listing.words[listing.is_series, column]) if column_names.key(cell)
        ]
        words, is_dated = columns.spaced(name), _is_dated(listing, column)
        says_sold = column != listing.key and any(map(_SOLD.fullmatch, cells))
        if says_sold or (cells and is_dated and re.search("sold|closed", words)):
            return f"by {name!r}, some rows were sold; if these are trades, export the positions"
        if not is_dated or len(cells) < 2 or re.search(harmless, words):
            continue
        days = pd.to_datetime(cells, errors="coerce", format="mixed", utc=True)
        are_close = days.max() - days.min() <= pd.Timedelta(days=_MOST_DAYS_APART)
        is_date_of_book = re.search("as ?of|period|quarter|report", words)
        if (is_date_of_book and not are_close) or not (is_date_of_book or is_current):
            return (
                f"the rows have different dates in {name!r}, so they may be trades or several "
                "books; keep one date with where=NAME=DATE, or export the positions"
            )
    return ""


def in_shares(fractions: pd.Series) -> str:
    """Spell the largest holdings of a book, as in "('AAA' 60.0%, 'BBB' 40.0%)"."""
    totals = fractions.groupby(level=0).sum().sort_values(key=abs, ascending=False, kind="stable")
    return f"({joined((f'{listed([name])} {part:.1%}' for name, part in totals.items()), 3)})"
