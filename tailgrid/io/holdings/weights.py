"""From the rows of a file of holdings to fractions of the book.

Money comes first, as a value or as quantity × price, since it alone adds up over accounts. Any
weights beside it must agree with it.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from tailgrid._array_types import Bools, Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import listed, warn
from tailgrid.io.holdings import columns, rows
from tailgrid.io.holdings.columns import SizeColumns
from tailgrid.io.tables.asset_listing import AssetListing
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.text.cells import MISSING, matches

_MOST_LEVERAGE = 4
"""Numbers whose sizes sum to more than this are not fractions of a book."""
_LEAST_PERCENT = 50
"""Weights whose sizes sum to less than this may be mere proportions, such as 2 to 1."""
_TOLERANCE = 0.03
"""Columns may differ by this share and agree, as their prices may be some hours apart."""
_MULTIPLES = {r"thousand|\b000s?\b|\b1,?000s?\b": 1e3, r"million|\b(mm|mn|mio)\b|[$€£]m\b": 1e6}


@dataclass(frozen=True)
class RowWeights:
    """The fraction of the book in each row of a file, and how it was found."""

    names: list[str]
    fractions: Floats
    is_cash: Bools
    method: str
    value: float | None = None
    currency: str | None = None


@dataclass(frozen=True)
class _Positions:
    """The rows of securities and of cash."""

    listing: AssetListing
    sizes: dict[int, Floats]
    """The numbers in each column that has a role, negative for a short except in a price."""
    is_cash: Bools

    def title(self, *chosen: int) -> str:
        """Name a column, or a product of two."""
        table = self.listing.table
        return " × ".join(
            repr(table.names[c]) if table.header else f"column {c + 1}" for c in chosen
        )


def find_weights(
    listing: AssetListing, labels: Collection[str], column: str | None, options: ReadOptions
) -> RowWeights:
    """Give the weights of the rows, from `column` or from the columns that are named as sizes."""
    if not listing.is_series.any():
        title = listing.table.names[listing.key]
        raise TailgridError(f"{listing.table.source}: {title!r} names none of the series")
    listing = rows.without_itemised_lots(listing)
    roles = columns.find_size_columns(listing, column)
    # The sizes come from one column, or from a quantity and a price.
    if roles.other is None:
        sized_by = roles.values[:1] or roles.product or roles.weights[:1]
    else:
        sized_by = [roles.other]
    if not sized_by:
        return _equal_weights(listing, labels)
    book = _read_positions(listing, labels, roles, sized_by, options)
    rows.check_lots(book.listing.take(book.listing.is_series))
    _warn_of_worthless(book, roles, sized_by)
    if roles.other is None and sized_by != roles.product:
        _check_agreement(book, roles.values or roles.weights)
    if len(sized_by) == 1 and (stated := _as_stated(book, sized_by[0])):
        return stated
    return _from_amounts(book, roles, sized_by)


def _amounts(sizes: dict[int, Floats], sized_by: list[int], is_cash: Bools) -> Floats:
    """Give each row's size: its number in one column, or its quantity × its price."""
    if len(sized_by) == 1:
        return sizes[sized_by[0]]
    quantity, price = (sizes[column] for column in sized_by)
    return quantity * np.where(np.isnan(price) & (is_cash | (quantity == 0)), 1, price)


def _equal_weights(listing: AssetListing, labels: Collection[str]) -> RowWeights:
    """Give all holdings of a file with no sizes the same weight, negative for a short."""
    held = rows.holding_names(listing)
    first, last = np.flatnonzero(listing.is_series)[[0, -1]]
    # A word may be a misspelled ticker. Several words outside the list are a note.
    kept = np.array([first <= row <= last or " " not in name for row, name in enumerate(held)])
    kept &= ~rows.cash_rows(listing, labels) & ~rows.named_as_totals(listing)
    _warn_of_notes(listing, ~kept)
    warn(f"{listing.table.source}: there is no column of weights, so the holdings count equally")
    listing = listing.take(kept)
    rows.check_lots(listing)
    no_rows = np.zeros(kept.sum(), bool)
    signs = np.where(columns.shorts(listing, {}, securities=~no_rows, below=no_rows), -1, 1)
    return RowWeights(rows.holding_names(listing), signs / len(signs), no_rows, "equal weights")


def _read_positions(
    listing: AssetListing,
    labels: Collection[str],
    roles: SizeColumns,
    sized_by: list[int],
    options: ReadOptions,
) -> _Positions:
    """Read the numbers, give shorts their sign, and set totals and notes aside."""
    table, held = listing.table, rows.holding_names(listing)
    prices = [c for c in roles.prices if [c] != sized_by]
    with_sign = {*sized_by, *roles.weights, *roles.money, *roles.quantities} - set(prices)
    sizes = {c: columns.numbers(listing, c, options) for c in (*sorted(with_sign), *prices)}
    is_cash, says_total = rows.cash_rows(listing, labels), rows.named_as_totals(listing)
    written = _amounts(sizes, sized_by, is_cash)
    has_size = np.isfinite(written)
    is_closed = np.any([sizes[c] == 0 for c in roles.quantities], axis=0)
    has_others = np.any([np.isfinite(x) for x in sizes.values()], axis=0)
    is_excused = has_size | is_closed | is_cash | says_total
    for row in np.flatnonzero((listing.is_series | has_others) & ~is_excused).tolist():
        column = next(c for c in sized_by if not np.isfinite(sizes[c][row]))
        cell, place = listing.words[row, column], table.where(row, column)
        if not matches(pa.array([cell]), MISSING)[0]:
            raise TailgridError(f"{place}: {cell[:40]!r} is not a number; correct it")
        if listing.is_series[row]:
            raise TailgridError(f"{place}: {held[row]!r} has no weight; add it")
    _warn_of_notes(listing, ~has_size & ~says_total & ~listing.is_series)

    securities = has_size & ~is_cash & ~says_total & (np.array(held) != "")
    signs = {c: sizes[c] for c in with_sign}
    is_short = columns.shorts(listing, signs, securities, rows.below_short_heading(listing))
    sizes |= {c: np.where(is_short, -abs(x), x) for c, x in signs.items()}
    kept = has_size & ~rows.total_rows(
        listing, written, _amounts(sizes, sized_by, is_cash), is_cash
    )
    if (is_nameless := kept & (np.array(held) == "")).any():
        row = int(is_nameless.argmax())
        raise TailgridError(f"{table.where(row, listing.key)}: no name; add the holding's")
    return _Positions(listing.take(kept), {c: x[kept] for c, x in sizes.items()}, is_cash[kept])


def _warn_of_notes(listing: AssetListing, marks: Bools) -> None:
    """Warn that the marked rows are passed over, unless they are titles or headings."""
    # The title of the next account stands just above the repeated header.
    is_title = (np.diff(listing.part, append=listing.part[-1]) > 0) & ~listing.is_number.any(axis=1)
    notes = [next(filter(None, row)) for row in listing.words[marks & ~is_title]]
    if notes := [note for note in notes if not rows.HEADING.fullmatch(note)]:
        warn(f"{listing.table.source}: passed over {listed(notes)}, which gives no holding")


def _warn_of_worthless(book: _Positions, roles: SizeColumns, sized_by: list[int]) -> None:
    """Name the holdings whose value is 0 though they have a quantity or an exposure."""
    listing = book.listing
    is_held = np.any([abs(book.sizes[c]) > 0 for c in (*roles.quantities, *roles.money)], axis=0)
    worthless = listing.is_series & is_held & (book.sizes[sized_by[0]] == 0)
    if sized_by[0] in roles.money and worthless.any():
        warn(
            f"{listing.table.source}: gave no weight to "
            f"{listed(listing.words[worthless, listing.key])}, whose value is 0 though it is held; "
            "for futures, name the column of exposures with column=NAME"
        )


def _in_proportion(amounts: Floats, weights: Floats) -> bool:
    """Whether two columns are in proportion, up to the rounding of the second."""
    both = np.isfinite(amounts) & np.isfinite(weights)
    amounts, weights = abs(amounts[both]), abs(weights[both])
    if not amounts.any() or not weights.any():
        return True
    expected = amounts * weights.sum() / amounts.sum()
    return bool(np.allclose(weights, expected, rtol=_TOLERANCE, atol=_rounding_unit(weights)))


def _rounding_unit(weights: Floats) -> float:
    """Give the unit to which weights may have been rounded, but at most 1% of their sum."""
    units = (10.0**-n for n in range(9))
    unit = next((u for u in units if np.allclose(weights / u, np.round(weights / u), 0, 1e-6)), 0)
    return float(min(unit, 0.01 * abs(weights).sum()))


def _disagreement(book: _Positions, *titles: str) -> TailgridError:
    return TailgridError(
        f"{book.listing.table.source}: {' and '.join(titles)} disagree on the sizes of the "
        "holdings; name the right column with column=NAME"
    )


def _check_agreement(book: _Positions, alternatives: list[int]) -> None:
    """Refuse columns that could each give the sizes, but are not in proportion."""
    for other in alternatives[1:]:
        if not _in_proportion(book.sizes[alternatives[0]], book.sizes[other]):
            raise _disagreement(book, book.title(alternatives[0]), book.title(other))


def _weight_scale(book: _Positions, column: int) -> tuple[float, str] | None:
    """Give the number that stands for the whole book in a column, and the name of its unit.

    That is 1 or 100. Cells with a % sign are fractions once read. A column of amounts gives None.
    """
    table, written, sizes = book.listing.table, book.listing.words[:, column], book.sizes[column]
    if (marked := np.array(["%" in word for word in written])).any():
        if (lacks_mark := ~marked & (abs(sizes) > 0)).any():
            row = int(lacks_mark.argmax())
            raise TailgridError(f"{table.where(row, column)}: the others have a %; add it here too")
        return 1, "percentages"
    if any(map(columns.currency_in, written)):
        return None
    name, net, gross = columns.spaced(table.names[column]), np.nansum(sizes), np.nansum(abs(sizes))
    in_percent = bool(re.search(r"%|percent|\bpct|pct\b", name))
    # A spreadsheet stores 40% as 0.4, whatever its column is called.
    small = gross <= (1 if in_percent else _MOST_LEVERAGE) and np.nansum(sizes % 1) > 0
    if small or not gross or (np.isclose(net, 1, atol=0.02) and gross < 100):
        return 1, "fractions"
    # Weights need not sum to 100: the rest of a book may be cash, or it may borrow.
    of_book = re.search(columns.WEIGHT, name) and _LEAST_PERCENT <= gross <= 100 * _MOST_LEVERAGE
    if in_percent or of_book or (np.isclose(net, 100, atol=2) and not columns.is_money(name)):
        return 100, "percentages"
    return None


def _is_per_account(book: _Positions, column: int) -> bool:
    """Whether a column gives shares of each of several accounts, and not of the whole book."""
    name = book.listing.table.names[column]
    nets = np.bincount(rows.accounts(book.listing), np.nan_to_num(book.sizes[column]))
    if len(nets) == 1 or columns.is_money(name):
        return False
    whole = 1 if nets.max() <= _MOST_LEVERAGE else 100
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
    fractions = np.nan_to_num(book.sizes[column]) / whole
    method = f"{unit_name} in {book.title(column)}"
    return RowWeights(rows.holding_names(book.listing), fractions, book.is_cash, method)


def _from_amounts(book: _Positions, roles: SizeColumns, sized_by: list[int]) -> RowWeights:
    """Divide amounts by the value of the book, after checking them against the other columns.

    If the amounts are in several currencies, only a column of weights can take their place.
    """
    listing, name = book.listing, book.listing.table.names[sized_by[-1]]
    amounts = _amounts(book.sizes, sized_by, book.is_cash)
    weights = [c for c in roles.weights if [c] != sized_by]
    agreeing = [c for c in weights if _weights_match_amounts(book, c, amounts)]
    of_book = [c for c in agreeing if not _is_per_account(book, c)]
    is_product = _is_product(book, roles, amounts)

    codes = np.array(columns.currencies(listing, sized_by[-1]))
    currencies = [] if sized_by[0] in roles.weights else sorted(set(codes[amounts != 0]) - {""})
    # Values that are quantity × price in just one currency have been converted to it.
    if len(currencies) > 1 and not of_book and len(set(codes[is_product]) - {""}) > 1:
        if roles.other is None and weights and (stated := _as_stated(book, weights[0])):
            return stated
        raise TailgridError(
            f"{listing.table.source}: {book.title(*sized_by)} is in several currencies "
            f"({listed(currencies)}); convert the amounts to one, and name it in the header, as in "
            f"'Value ({currencies[-1]})'"
        )
    if roles.other is None and not agreeing:
        if weights and sized_by[0] not in roles.weights:
            raise _disagreement(book, book.title(*sized_by), book.title(weights[0]))
        may_be_converted = len(currencies) > 1 or columns.is_converted(name)
        if not (may_be_converted or is_product[listing.is_series].all()):
            _check_product(book, roles, sized_by[0])

    value, basis = _book_value(book, amounts, of_book)
    method = f"amounts in {book.title(*sized_by)}, over {basis}"
    result = RowWeights(rows.holding_names(listing), amounts / value, book.is_cash, method)
    has_symbols = any(map(columns.currency_in, listing.words[:, sized_by[-1]]))
    # Beside a price in pence, the value may be in pence or in pounds.
    in_pence = "GBX" in currencies or re.search(r"(?i)\(p\)|pence", name)
    if in_pence or not (len(sized_by) > 1 or columns.is_money(name) or has_symbols):
        return result
    multiple = next((n for p, n in _MULTIPLES.items() if re.search(p, columns.spaced(name))), 1)
    return replace(
        result, value=value * multiple, currency=currencies[0] if len(currencies) == 1 else None
    )


def _weights_match_amounts(book: _Positions, column: int, amounts: Floats) -> bool:
    """Whether a column of weights is in proportion to the amounts, in the book or its accounts."""
    parts = [~book.is_cash]
    if _is_per_account(book, column):
        accounts = rows.accounts(book.listing)
        parts = [(accounts == account) & ~book.is_cash for account in np.unique(accounts)]
    return all(_in_proportion(amounts[part], book.sizes[column][part]) for part in parts)


def _check_product(book: _Positions, roles: SizeColumns, column: int) -> None:
    """Refuse values that are not quantity × price, not even at one rate of exchange."""
    priced, product = book.listing.is_series, _amounts(book.sizes, roles.product, book.is_cash)
    if not _in_proportion(product[priced], book.sizes[column][priced]):
        raise _disagreement(book, book.title(column), book.title(*roles.product))


def _is_product(book: _Positions, roles: SizeColumns, amounts: Floats) -> Bools:
    """Mark the rows whose amount is quantity × price, for all that the file shows.

    A power of ten may lie between them: an option covers 100 shares, and London quotes in pence.
    """
    if not roles.product:
        return np.ones(len(amounts), bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = np.log10(abs(amounts / _amounts(book.sizes, roles.product, book.is_cash)))
        return np.asarray(~(abs(digits - np.round(digits)) > np.log10(1 + _TOLERANCE)))


def _book_value(book: _Positions, amounts: Floats, of_book: list[int]) -> tuple[float, str]:
    """Give the amount that is 100% of the book, and words that say what it is.

    `of_book` are the columns that give weights in the whole book and agree with the amounts.
    """
    net, gross = amounts.sum(), abs(amounts[~book.is_cash]).sum()
    has_cash = bool(amounts[book.is_cash].any())
    if of_book:
        column = of_book[0]
        weights, unit = book.sizes[column], _weight_scale(book, column)
        both = np.isfinite(weights) & ~book.is_cash
        if unit and weights[both].any():
            # A fund may list only its largest holdings, or leave its cash out.
            implied = unit[0] * abs(amounts[both]).sum() / abs(weights[both]).sum()
            rounding = both.sum() * _rounding_unit(weights[both]) / 2 / abs(weights[both]).sum()
            is_apart = abs(implied - net) > (0.01 + rounding) * implied
            if is_apart and (implied > net or not has_cash):
                return implied, f"the total that {book.title(column)} implies"
            return net, "their sum"
    # A book whose shorts offset much of its longs has no net value worth dividing by.
    if net > 0 and net >= gross / (_MOST_LEVERAGE if has_cash else 2):
        return net, "their sum"
    return abs(amounts).sum() or 1, "the sum of their sizes"
