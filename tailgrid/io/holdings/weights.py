"""From the rows of a file of holdings to fractions of the book.

Money comes first, as a value or as quantity × price, since it alone adds up over accounts. Any
weights beside it must agree with it.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import collected_warnings, listed, warn
from tailgrid.io.holdings import columns, lots, rows, sizes
from tailgrid.io.holdings.columns import Roles
from tailgrid.io.holdings.sizes import MOST_LEVERAGE, Choice, Formula, in_proportion
from tailgrid.io.limits import MAX_AMOUNT
from tailgrid.io.tables.asset_listing import AssetListing
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.text.cells import MISSING, matches

_LEAST_PERCENT = 50
"""Weights whose sizes sum to less than this may be mere proportions, such as 2 to 1."""
_MOST_OFFERS = 6
_NET, _GROSS = "their sum", "the sum of their sizes"
_MULTIPLES = {r"thousand|\b000s?\b|\b1,?000s?\b": 1e3, r"million|\b(mm|mn|mio)\b|[$€£]m\b": 1e6}


@dataclass(frozen=True)
class RowWeights:
    """The fraction of the book in each row of a file, and how it was found."""

    names: list[str]
    fractions: Floats
    is_cash: Bools
    method: str
    basis: str = ""
    """What amounts were divided by. It is "" if the file states the fractions."""
    value: float | None = None
    currency: str | None = None

    @property
    def cash(self) -> float:
        """The fraction in cash: in its rows, and whatever the rows leave over of a known total."""
        if self.basis == _GROSS:
            return float(self.fractions[self.is_cash].sum())
        return float(1 - self.fractions[~self.is_cash].sum())

    def without(self, is_dropped: Bools) -> "RowWeights":
        """Give the other securities as a book of their own, with the cash.

        A dropped short is bought back with the cash, as far as that goes. Its proceeds would
        otherwise dilute the rest.
        """
        proceeds = -self.fractions[is_dropped].clip(max=0).sum()
        cash = round(max(self.cash - proceeds, min(self.cash, 0)), 9)
        fractions = np.where(is_dropped, 0, self.fractions)
        whole, basis = _net_or_gross(fractions[~self.is_cash], cash)
        value = self.value and self.value * whole
        return replace(self, fractions=fractions / whole, basis=basis, value=value)


@dataclass(frozen=True)
class _Positions:
    """The rows of securities and of cash."""

    listing: AssetListing
    roles: Roles
    """Its numbers are those of these rows. Sizes are negative for a short, and prices are not."""
    is_cash: Bools

    def amounts(self, formula: Formula) -> Floats:
        """Give the size of each row by a formula."""
        return formula.amounts(self.roles.numbers, self.is_cash)

    def title(self, column: int) -> str:
        """Name a column."""
        return sizes.title(self.listing, Formula((column,)))


class _DoubtError(Exception):
    """The file leaves a doubt about its sizes, which `find_weights` puts to the user."""

    def __init__(self, choice: Choice) -> None:
        self.choice = choice


def find_weights(
    listing: AssetListing, labels: Collection[str], column: str | None, options: ReadOptions
) -> RowWeights:
    """Give the weights of the rows, from `column` or from the columns that prove to be sizes."""
    listing = lots.with_options_apart(rows.without_itemised_lots(listing))
    if not listing.is_series.any():
        names = dict.fromkeys(filter(None, listing.words[:, listing.key]))
        raise TailgridError(
            f"{listing.table.source}: {listing.table.names[listing.key]!r} names none of the "
            f"series, so the book has no prices: {listed(names)}; add their prices, or name "
            "another column with asset_column=NAME"
        )
    roles = columns.find_roles(listing, options)

    def weights_by(formula: Formula, *, is_chosen: bool = True) -> RowWeights:
        book = _read_positions(listing, labels, roles, formula, options)
        return _weights_of(book, formula, is_chosen=is_chosen)

    if column is not None:
        return weights_by(Formula.parse(str(column), listing.table))
    if (choice := sizes.choose_sizes(listing, roles)) is None:
        return _equal_weights(listing, labels, roles)
    choice = replace(choice, doubt=choice.doubt or lots.doubt_of_headings(listing))
    if not choice.doubt:
        try:
            return weights_by(choice.formula, is_chosen=False)
        except _DoubtError as error:
            choice = error.choice
    raise _question(listing, choice, weights_by)


def _question(
    listing: AssetListing, choice: Choice, weights_by: Callable[[Formula], RowWeights]
) -> TailgridError:
    """Give the error that shows the weights of each candidate, and the option that chooses it."""
    table, offers, errors = listing.table, [], []
    # A column that shares its name with another, or has none, goes by its number.
    spellings = [
        name if name and table.names.count(name) == 1 else str(number)
        for number, name in enumerate(table.names, 1)
    ]
    for formula in (choice.formula, *choice.rivals)[:_MOST_OFFERS]:
        try:
            with collected_warnings():
                found = weights_by(formula)
        except TailgridError as error:
            errors.append(error)
            continue
        held = pd.Series(found.fractions, found.names)[~found.is_cash]
        if held.any():
            offers.append(f"column={formula.spelled(spellings)!r} for {lots.in_shares(held)}")
    if errors and not offers:
        return errors[0]
    examples = f", as in {', or '.join(offers)}" if offers else ""
    return TailgridError(f"{table.source}: {choice.doubt}; choose with column=NAME{examples}")


def _weights_of(book: _Positions, formula: Formula, *, is_chosen: bool) -> RowWeights:
    """Give the fractions by a formula. One that the user has chosen raises no doubt."""
    amounts = book.amounts(formula)
    lots.check_lots(book.listing, book.roles, amounts)
    if not is_chosen:
        for find_doubt in (lots.doubt_of_lots, lots.doubt_of_trades):
            if doubt := find_doubt(book.listing, book.roles, formula):
                raise _DoubtError(Choice(formula, doubt))
    _warn_of_worthless(book, formula)
    if len(formula.columns) == 1 and (stated := _as_stated(book, formula.columns[0])):
        return stated
    return _from_amounts(book, formula, is_chosen=is_chosen)


def _equal_weights(listing: AssetListing, labels: Collection[str], roles: Roles) -> RowWeights:
    """Give all holdings of a file with no sizes the same weight, negative for a short."""
    held = rows.holding_names(listing)
    first, last = np.flatnonzero(listing.is_series)[[0, -1]]
    # A word may be a misspelled ticker. Several words outside the list are a note.
    kept = np.array([first <= row <= last or " " not in name for row, name in enumerate(held)])
    kept &= ~rows.cash_rows(listing, labels) & ~rows.named_as_totals(listing)
    _warn_of_notes(listing, ~kept)
    warn(f"{listing.table.source}: there is no column of weights, so the holdings count equally")
    listing = listing.take(kept)
    no_rows = np.zeros(kept.sum(), bool)
    signs = np.where(columns.shorts(listing, {}, securities=~no_rows, below=no_rows), -1, 1)
    lots.check_lots(listing, roles.take(kept), signs / len(signs))
    return RowWeights(rows.holding_names(listing), signs / len(signs), no_rows, "equal weights")


def _read_positions(
    listing: AssetListing,
    labels: Collection[str],
    roles: Roles,
    formula: Formula,
    options: ReadOptions,
) -> _Positions:
    """Read the numbers, give shorts their sign, and set totals and notes aside."""
    table, held = listing.table, rows.holding_names(listing)
    with_sign = {*formula.added, *roles.signed}
    with_sign -= {*formula.times, *formula.over}
    needed = sorted({*with_sign, *formula.columns, *roles.prices})
    # A column that gave no numbers is read again, for the error that says why.
    parsed = {c: values for c, values in roles.numbers.items() if not np.isnan(values).all()}
    numbers = {
        c: parsed[c] if c in parsed else columns.numbers(listing, c, options) for c in needed
    }
    for column in formula.columns:
        if (is_huge := abs(numbers[column]) == MAX_AMOUNT).any():
            row = int(is_huge.argmax())
            cell, place = listing.words[row, column], table.where(row, column)
            raise TailgridError(f"{place}: {cell[:40]!r} is too large for an amount; correct it")
    # In a column that only serves as a check, such a number proves as little as text does.
    numbers = {c: np.where(abs(x) == MAX_AMOUNT, np.nan, x) for c, x in numbers.items()}
    is_cash, says_total = rows.cash_rows(listing, labels), rows.named_as_totals(listing)
    written = formula.amounts(numbers, is_cash)
    has_size = np.isfinite(written)
    is_closed = np.any([numbers[c] == 0 for c in roles.quantities], axis=0)
    has_others = np.any([np.isfinite(x) for x in numbers.values()], axis=0)
    is_excused = has_size | is_closed | is_cash | says_total
    for row in np.flatnonzero((listing.is_series | has_others) & ~is_excused).tolist():
        column = next(
            (c for c in formula.columns if np.isnan(numbers[c][row])), formula.columns[-1]
        )
        _require_blank(listing, np.array([row]), column)
        if listing.is_series[row]:
            raise TailgridError(f"{table.where(row, column)}: {held[row]!r} has no weight; add it")
    for column in formula.added:
        # A sum needs only one of its terms, but the others must then be blank.
        is_unread = np.isnan(numbers[column]) & has_size & ~says_total
        _require_blank(listing, np.flatnonzero(is_unread), column)
    _warn_of_notes(listing, ~has_size & ~says_total & ~listing.is_series)

    securities = has_size & ~is_cash & ~says_total & (np.array(held) != "")
    # A term of a sum, such as a gain, may have a sign of its own.
    with_sign -= {c for c in formula.added[1:] if c not in roles.signed and (numbers[c] < 0).any()}
    signs = {c: numbers[c] for c in with_sign}
    is_short = columns.shorts(listing, signs, securities, rows.below_short_heading(listing))
    numbers |= {c: np.where(is_short, -abs(x), x) for c, x in signs.items()}
    kept = has_size & ~rows.total_rows(listing, written, formula.amounts(numbers, is_cash), is_cash)
    if (is_nameless := kept & (np.array(held) == "")).any():
        row = int(is_nameless.argmax())
        raise TailgridError(f"{table.where(row, listing.key)}: no name; add the holding's")
    unknown = [c for c in roles.unknown if c not in formula.columns]
    roles = replace(roles, numbers=roles.numbers | numbers, unknown=unknown)
    return _Positions(listing.take(kept), roles.take(kept), is_cash[kept])


def _require_blank(listing: AssetListing, unread: Ints, column: int) -> None:
    """Refuse any text in the rows of a column that gave no number, but for words like N/A."""
    is_text = ~matches(pa.array(listing.words[unread, column], pa.string()), MISSING)
    if is_text.any():
        row = int(unread[is_text.argmax()])
        cell, place = listing.words[row, column], listing.table.where(row, column)
        raise TailgridError(f"{place}: {cell[:40]!r} is not a number; correct it")


def _warn_of_notes(listing: AssetListing, marks: Bools) -> None:
    """Warn that the marked rows are passed over, unless they are titles or headings."""
    # The title of the next account stands just above the repeated header.
    is_title = (np.diff(listing.part, append=listing.part[-1]) > 0) & ~listing.is_number.any(axis=1)
    notes = [next(filter(None, row)) for row in listing.words[marks & ~is_title]]
    if notes := [note for note in notes if not rows.HEADING.fullmatch(note)]:
        warn(f"{listing.table.source}: passed over {listed(notes)}, which gives no holding")


def _warn_of_worthless(book: _Positions, formula: Formula) -> None:
    """Name the holdings whose value is 0 though they have a quantity or an exposure."""
    listing, roles, column = book.listing, book.roles, formula.columns[0]
    is_held = np.any([abs(roles.numbers[c]) > 0 for c in (*roles.quantities, *roles.money)], axis=0)
    worthless = listing.is_series & is_held & (book.amounts(formula) == 0)
    if column in roles.money and worthless.any():
        warn(
            f"{listing.table.source}: gave no weight to "
            f"{listed(listing.words[worthless, listing.key])}, whose value is 0 though it is held; "
            "for futures, name the column of exposures with column=NAME"
        )


def _weight_scale(book: _Positions, column: int) -> tuple[float, str] | None:
    """Give the number that stands for the whole book in a column, and the name of its unit.

    That is 1 or 100. Cells with a % sign are fractions once read. A column of amounts gives None.
    """
    table, written, values = (
        book.listing.table,
        book.listing.words[:, column],
        book.roles.numbers[column],
    )
    if (marked := np.array(["%" in word for word in written])).any():
        if (lacks_mark := ~marked & (abs(values) > 0)).any():
            row = int(lacks_mark.argmax())
            raise TailgridError(f"{table.where(row, column)}: the others have a %; add it here too")
        return 1, "percentages"
    if any(map(columns.currency_in, written)):
        return None
    name, net, gross = (
        columns.spaced(table.names[column]),
        np.nansum(values),
        np.nansum(abs(values)),
    )
    in_percent = bool(re.search(r"%|percent|\bpct|pct\b", name))
    # A spreadsheet stores 40% as 0.4, whatever its column is called.
    small = gross <= (1 if in_percent else MOST_LEVERAGE) and np.nansum(values % 1) > 0
    if small or not gross or (np.isclose(net, 1, atol=0.02) and gross < 100):
        return 1, "fractions"
    # Weights need not sum to 100: the rest of a book may be cash, or it may borrow.
    of_book = re.search(columns.WEIGHT, name) and _LEAST_PERCENT <= gross <= 100 * MOST_LEVERAGE
    if in_percent or of_book or (np.isclose(net, 100, atol=2) and not columns.is_money(name)):
        return 100, "percentages"
    return None


def _is_per_account(book: _Positions, column: int) -> bool:
    """Whether a column gives shares of each of several accounts, and not of the whole book."""
    name = book.listing.table.names[column]
    nets = np.bincount(rows.accounts(book.listing), np.nan_to_num(book.roles.numbers[column]))
    if len(nets) == 1 or columns.is_money(name):
        return False
    whole = 1 if nets.max() <= MOST_LEVERAGE else 100
    are_too_many = nets.max() <= 1.1 * whole < nets.sum()
    return bool(are_too_many or re.search(r"acc(oun)?t", columns.spaced(name)))


def _as_stated(book: _Positions, column: int) -> RowWeights | None:
    """Take a column of fractions or percentages as it stands, or give None for amounts."""
    if _is_per_account(book, column):
        raise TailgridError(
            f"{book.listing.table.source}: {book.title(column)} gives shares of each account, and "
            "not of the book; use a column of values in one currency, or keep just one account"
        )
    if (unit := _weight_scale(book, column)) is None:
        return None
    whole, unit_name = unit
    fractions = np.nan_to_num(book.roles.numbers[column]) / whole
    method = f"{unit_name} in {book.title(column)}"
    return RowWeights(rows.holding_names(book.listing), fractions, book.is_cash, method)


def _from_amounts(book: _Positions, formula: Formula, *, is_chosen: bool) -> RowWeights:
    """Divide amounts by the value of the book, after checking them against the other columns.

    If the amounts are in several currencies, only a column of weights can take their place.
    `is_chosen` says that the user gave the formula.
    """
    listing, roles, amounts = book.listing, book.roles, book.amounts(formula)
    first, last = formula.columns[0], formula.columns[-1]
    name, title = listing.table.names[last], sizes.title(listing, formula)
    weights = [c for c in roles.weights if (c,) != formula.columns]
    agreeing = [c for c in weights if _weights_match_amounts(book, c, amounts)]
    of_book = [c for c in agreeing if not _is_per_account(book, c)]
    product, is_product = None, np.ones(len(amounts), bool)
    if len(roles.quantities) == len(roles.prices) == 1:
        product = Formula((*roles.quantities,), (*roles.prices,))
        is_product = sizes.are_equal(amounts, book.amounts(product))

    # A factor beyond a value, or beyond a quantity and a price, is a rate of exchange.
    n_factors = len(formula.times) + len(formula.over)
    has_rate = n_factors > 1 or (n_factors == 1 and first in roles.values)
    codes = np.array(columns.currencies(listing, last))
    currencies = [] if first in roles.weights else sorted(set(codes[amounts != 0]) - {""})
    # Values that are quantity × price in just one currency have been converted to it.
    if not (of_book or has_rate) and currencies and len(set(codes[is_product]) - {""}) > 1:
        if not is_chosen and weights and (stated := _as_stated(book, weights[0])):
            return stated
        raise TailgridError(
            f"{listing.table.source}: {title} is in several currencies ({listed(currencies)}); "
            f"convert the amounts to one, and name it in the header, as in 'Value "
            f"({currencies[-1]})', or multiply by a column of rates, as in column='Value * Rate'"
        )
    if not is_chosen and not agreeing:
        if weights and first not in roles.weights:
            raise _DoubtError(sizes.disagreement(listing, formula, Formula((weights[0],))))
        may_be_converted = len(currencies) > 1 or columns.is_converted(name)
        priced = listing.is_series
        is_explained = may_be_converted or is_product[priced].all()
        if (
            product
            and not is_explained
            and not in_proportion(book.amounts(product)[priced], amounts[priced])
        ):
            raise _DoubtError(sizes.disagreement(listing, formula, product))

    value, basis = _book_value(book, amounts, of_book)
    names = rows.holding_names(listing)
    result = RowWeights(names, amounts / value, book.is_cash, f"amounts in {title}", basis)
    has_symbols = any(map(columns.currency_in, listing.words[:, last]))
    # Beside a price in pence, the value may be in pence or in pounds.
    in_pence = "GBX" in currencies or re.search(r"(?i)\(p\)|pence", name)
    is_money = n_factors or columns.is_money(name) or has_symbols or (product and is_product.all())
    if in_pence or not is_money:
        return result
    multiple = next((n for p, n in _MULTIPLES.items() if re.search(p, columns.spaced(name))), 1)
    currency = currencies[0] if len(currencies) == 1 and not has_rate else None
    return replace(result, value=value * multiple, currency=currency)


def _weights_match_amounts(book: _Positions, column: int, amounts: Floats) -> bool:
    """Whether a column of weights is in proportion to the amounts, in the book or its accounts."""
    parts = [~book.is_cash]
    if _is_per_account(book, column):
        accounts = rows.accounts(book.listing)
        parts = [(accounts == account) & ~book.is_cash for account in np.unique(accounts)]
    return all(in_proportion(amounts[part], book.roles.numbers[column][part]) for part in parts)


def _book_value(book: _Positions, amounts: Floats, of_book: list[int]) -> tuple[float, str]:
    """Give the amount that is 100% of the book, and words that say what it is.

    `of_book` are the columns that give weights in the whole book and agree with the amounts.
    """
    net, has_cash = amounts.sum(), bool(amounts[book.is_cash].any())
    if of_book:
        column = of_book[0]
        weights, unit = book.roles.numbers[column], _weight_scale(book, column)
        both = np.isfinite(weights) & ~book.is_cash
        if unit and weights[both].any():
            # A fund may list only its largest holdings, or leave its cash out.
            implied = unit[0] * abs(amounts[both]).sum() / abs(weights[both]).sum()
            rounding = (
                both.sum() * sizes.rounding_unit(weights[both]) / 2 / abs(weights[both]).sum()
            )
            is_apart = abs(implied - net) > (0.01 + rounding) * implied
            if is_apart and (implied > net or not has_cash):
                return implied, f"the total that {book.title(column)} implies"
            return net, _NET
    return _net_or_gross(amounts[~book.is_cash], amounts[book.is_cash].sum())


def _net_or_gross(securities: Floats, cash: float) -> tuple[float, str]:
    """Give the sum of a book's amounts, or that of their sizes, and words that say which."""
    net, gross = securities.sum() + cash, abs(securities).sum()
    # A book whose shorts offset much of its longs has no net value worth dividing by.
    if net > 0 and net >= gross / (MOST_LEVERAGE if cash else 2):
        return net, _NET
    return gross + abs(cash) or 1, _GROSS
