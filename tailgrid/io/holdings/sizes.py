"""Which columns give the size of each holding, and whether the file proves that they do.

The lists of words in `columns` can only spare the user a question. A name that they lack never
gives a reading of its own: the other columns must bear it out, or else the user is asked.
"""

import re
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tailgrid._array_types import Bools, Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.io.holdings.columns import WEIGHT, Roles, currency_in, is_converted, named
from tailgrid.io.holdings.rows import named_as_totals
from tailgrid.io.tables.asset_listing import AssetListing
from tailgrid.io.tables.parsed_table import ParsedTable

MOST_LEVERAGE = 4
"""Numbers whose sizes sum to more than this are not fractions of a book."""
_TOLERANCE = 0.03
"""Columns may differ by this share and agree, as their prices may be some hours apart."""


@dataclass(frozen=True)
class Formula:
    """The size of a row: the sum of the columns `added`, × those in `times`, ÷ those in `over`."""

    added: tuple[int, ...]
    times: tuple[int, ...] = ()
    over: tuple[int, ...] = ()

    @classmethod
    def parse(cls, text: str, table: ParsedTable) -> "Formula":
        """Read a column's name, or a formula such as ``(Free + Pledged) * Price / Rate``."""
        if text in table.names:
            return cls((table.find("column", text),))
        first, *rest = re.split(r"\s*([*×]|\s/\s)\s*", text.strip())
        terms = re.split(r"\s\+\s", first)
        if rest and len(terms) > 1 and not first.startswith("("):
            raise TailgridError(f"column={text!r} needs brackets around its sum")
        factors: dict[bool, list[int]] = {True: [], False: []}
        for mark, name in zip(rest[::2], rest[1::2], strict=True):
            factors["/" in mark].append(table.find("column", name))
        if len(terms) > 1 and first.startswith("("):
            terms[0], terms[-1] = terms[0][1:], terms[-1].removesuffix(")")
        added = tuple(table.find("column", name) for name in terms)
        return cls(added, tuple(factors[False]), tuple(factors[True]))

    @property
    def columns(self) -> tuple[int, ...]:
        """All columns that it reads."""
        return (*self.added, *self.times, *self.over)

    def spelled(self, names: list[str], times: str = "*") -> str:
        """Write it out, with the `names` of all columns."""
        text = " + ".join(names[c] for c in self.added)
        if len(self.columns) > len(self.added) > 1:
            text = f"({text})"
        factors = [f"{times} {names[c]}" for c in self.times] + [f"/ {names[c]}" for c in self.over]
        return " ".join([text, *factors])

    def converted(self, rate: int) -> tuple["Formula", "Formula"]:
        """Give it × a column of rates, and ÷ that column, since a rate may be quoted either way."""
        return replace(self, times=(*self.times, rate)), replace(self, over=(*self.over, rate))

    def amounts(self, numbers: dict[int, Floats], is_cash: Bools | bool = False) -> Floats:
        """Give each row's size, or NaN. Cash needs no price, and a sum needs only one term."""
        terms = np.array([numbers[c] for c in self.added])
        found = np.where(np.isnan(terms).all(axis=0), np.nan, np.nansum(terms, axis=0))
        needs_none = is_cash | (found == 0)
        for column in (*self.times, *self.over):
            factor = np.where(np.isnan(numbers[column]) & needs_none, 1, numbers[column])
            if column in self.over:
                factor = 1 / np.where(factor == 0, np.nan, factor)
            found = found * factor
        return found


@dataclass(frozen=True)
class Choice:
    """The likeliest formula for the sizes. With a `doubt`, the user must choose."""

    formula: Formula
    doubt: str = ""
    rivals: tuple[Formula, ...] = ()


def choose_sizes(listing: AssetListing, roles: Roles) -> Choice | None:
    """Choose the columns that give the sizes, or give None for a list of names alone.

    In order, those are: a value whose name can mean nothing else; a column that the others show to
    be the value; quantity × price; weights; and the only column that could be meant.
    """
    # Totals and cash prove nothing.
    numbers = roles.take(listing.is_series).numbers
    products = [Formula((q,), (p,)) for q, p in product(roles.quantities, roles.prices)]
    if values := roles.values or _borne_out(numbers, roles, products):
        return _value(listing, numbers, roles, values)
    if products:
        return _product(listing, numbers, roles, products)
    if roles.weights:
        return _agreeing(listing, numbers, [Formula((c,)) for c in roles.weights])
    return _last_resort(listing, numbers, roles)


def _borne_out(numbers: dict[int, Floats], roles: Roles, products: list[Formula]) -> list[int]:
    """Find a column that is quantity × price, or money that is cost + gain or fits the weights."""
    for column in [*roles.amounts, *roles.unknown]:
        values = numbers[column]
        if not np.isfinite(values).all() or not values.any():
            continue
        is_product = any(_equal(values, each.amounts(numbers)) for each in products)
        is_sum = any(
            np.allclose(values, numbers[cost] + numbers[gain], rtol=1e-4) and numbers[gain].any()
            for cost, gain in product(numbers.keys() - {column}, roles.gains)
        )
        is_weighed = any(in_proportion(values, numbers[weights]) for weights in roles.weights)
        # The proceeds of a sale are cost + gain too, so the name must speak of a value.
        if (column in roles.money and (is_sum or is_weighed)) or (is_product and roles.current):
            return [column]
        if is_product:
            # A plain "Price" may be the one that was paid, so any other money must agree.
            others = [c for c in roles.unknown if c in roles.money and c != column]
            return [column, *(c for c in others if (numbers[c] * values >= 0).all())]
    return []


def _value(
    listing: AssetListing, numbers: dict[int, Floats], roles: Roles, values: list[int]
) -> Choice:
    """Take a column of values, unless the others show it to be a cost or in several currencies."""
    column, names = values[0], listing.table.names
    if not is_converted(names[column]):
        # Its conversion would name a currency, and be the same in the rows that need none.
        others = (c for c in (*roles.amounts, *roles.unknown) if is_converted(names[c]))
        values = [*values, *(c for c in others if (numbers[c] == numbers[column]).any())]
    choice = _agreeing(listing, numbers, [Formula((c,)) for c in values])
    if choice.doubt or any(in_proportion(numbers[column], numbers[c]) for c in roles.weights):
        return choice

    def is_product_with(prices: list[int]) -> bool:
        pairs = product(roles.quantities, prices)
        return any(_equal(numbers[column], numbers[q] * numbers[p]) for q, p in pairs)

    # Rates that cannot be read are all NaN, and may differ too.
    rates = [c for c in roles.rates if np.unique(numbers[c][np.isfinite(numbers[c])]).size != 1]
    may_be_local = is_product_with(roles.prices) or not (
        roles.prices or is_converted(names[column])
    )
    if rates and may_be_local and not roles.weights:
        doubt = f"{names[column]!r} may still have to be converted at {names[rates[0]]!r}"
        return Choice(choice.formula, doubt, choice.formula.converted(rates[0]))
    # Beside a "Last" price, a plain "Price" may be the one that was paid.
    latest = [c for c in roles.prices if c in roles.current] or roles.prices
    paid = [c for c in (*roles.old_prices, *roles.prices) if is_product_with([c])]
    if paid and column not in roles.current and not is_product_with(latest):
        doubt = f"{names[column]!r} may be a cost, since it is the quantity × {names[paid[0]]!r}"
        today = [Formula((q,), (p,)) for q, p in product(roles.quantities, latest)]
        return Choice(choice.formula, doubt, (*today, *(Formula((column, c)) for c in roles.gains)))
    return choice


def _product(
    listing: AssetListing, numbers: dict[int, Floats], roles: Roles, products: list[Formula]
) -> Choice:
    """Take quantity × price, if weights bear it out or no other column could change it."""
    for each, weights in product(products, roles.weights):
        if in_proportion(each.amounts(numbers), numbers[weights]):
            return Choice(each)
    first, (quantity, price) = products[0], products[0].columns
    rivals, doubtful, terms = [], [], [quantity]
    for column in sorted({*roles.quantities, *roles.prices, *roles.amounts, *roles.unknown}):
        values = np.nan_to_num(numbers[column])
        is_idle = not values.any() or (column in roles.rates and (values == 1).all())
        is_same_price = column in roles.prices and in_proportion(values, numbers[price])
        is_same_quantity = (values == np.nan_to_num(numbers[quantity])).all()
        is_read = not np.isnan(numbers[column]).all()
        if column in first.columns or (is_read and (is_idle or is_same_price or is_same_quantity)):
            continue
        doubtful.append(listing.table.names[column])
        if column in roles.prices:
            rivals.append(Formula((quantity,), (column,)))
        elif column in roles.quantities:
            rivals.append(Formula((column,), (price,)))
            terms.append(column)
        elif column in roles.rates:
            rivals += first.converted(column)
        elif not values.all():
            terms.append(column)
        else:
            rivals += [Formula((column,)), Formula((quantity,), (price, column))]
    if not doubtful:
        return Choice(first)
    if len(terms) > 1:
        rivals.insert(0, Formula(tuple(terms), (price,)))
    doubt = f"{listed(doubtful)} could change {title(listing, first)}"
    return Choice(first, doubt, (*rivals, *(Formula((c,)) for c in roles.weights)))


def _agreeing(listing: AssetListing, numbers: dict[int, Floats], found: list[Formula]) -> Choice:
    """Take the first of some columns that could each give the sizes, if they are in proportion."""
    first = found[0]
    for other in found[1:]:
        if not in_proportion(first.amounts(numbers), other.amounts(numbers)):
            return disagreement(listing, first, other)
    return Choice(first)


def disagreement(listing: AssetListing, first: Formula, other: Formula) -> Choice:
    """Give the doubt that two formulas raise if they are not in proportion."""
    both = f"{title(listing, first)} and {title(listing, other)}"
    return Choice(first, f"{both} disagree on the sizes of the holdings", (other,))


def _last_resort(listing: AssetListing, numbers: dict[int, Floats], roles: Roles) -> Choice | None:
    """Take the only column that could be meant, if its name or its sum suits a book."""
    table, candidates = listing.table, [*roles.amounts, *roles.unknown]
    if not candidates and roles.others:
        raise TailgridError(
            f"{table.source}: {listed((table.names[c] for c in roles.others), 20)} gives no "
            "weights; add a column with each holding's weight, value or price, or name one with "
            "column=NAME, or several as in column='Quantity * Price'"
        )
    if not candidates:
        # A column that is named as the weights is taken even if it holds no numbers, to say so.
        empty = named(listing, f"{WEIGHT}|value|amount")
        return Choice(Formula((empty[0],))) if empty else None
    # The largest numbers are the likeliest to be money, so they are offered first.
    candidates.sort(key=lambda c: -np.nansum(abs(roles.numbers[c])))
    first, *rivals = (Formula((c,)) for c in candidates)
    if roles.quantities:
        rivals += [Formula((q,), (c,)) for q, c in product(roles.quantities, roles.unknown)]
    else:
        rivals += [Formula((c,), (p,)) for c, p in product(candidates, roles.prices)]
    column, name = candidates[0], table.names[candidates[0]]
    if len(candidates) > 1:
        titles = listed((table.names[c] for c in sorted(candidates)), 20)
        doubt = f"cannot tell which of {titles} holds the weights"
    elif _are_shares(listing, column, roles.numbers[column]):
        return Choice(first)
    elif roles.prices and not any(map(currency_in, listing.words[:, column])):
        doubt = f"beside a price, {name!r} may be money or a quantity"
    elif table.header and not roles.amounts:
        doubt = f"nothing shows that {name!r} is the current value"
    else:
        return _value(listing, numbers, roles, candidates)
    return Choice(first, doubt, tuple(rivals))


def _are_shares(listing: AssetListing, column: int, values: Floats) -> bool:
    """Whether a column has fractions or percentages of a book, by its marks or by its sum."""
    values = np.nan_to_num(values[~named_as_totals(listing)])
    is_whole = np.isclose(values.sum(), [1, 100], rtol=0.02).any()
    are_fractions = abs(values).sum() <= MOST_LEVERAGE and (values % 1).any()
    return bool(is_whole or are_fractions or "%" in "".join(listing.words[:, column]))


def title(listing: AssetListing, formula: Formula) -> str:
    """Name the columns of a formula, for a message."""
    table = listing.table
    return formula.spelled([repr(n) if table.header else f"column {n}" for n in table.names], "×")


def _equal(first: Floats, second: Floats) -> bool:
    """Whether two columns agree in size in every row, but for one power of ten."""
    first, second = abs(first), abs(second)
    with np.errstate(divide="ignore", invalid="ignore"):
        power = 10 ** np.round(np.log10(first.sum() / second.sum()))
        return bool(power and np.allclose(first, power * second, rtol=_TOLERANCE))


def are_equal(first: Floats, second: Floats) -> Bools:
    """Mark the rows in which two columns agree, for all that the file shows.

    A power of ten may lie between them: a bond is quoted in percent, and London in pence.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = np.log10(abs(first / second))
        return np.asarray(~(abs(digits - np.round(digits)) > np.log10(1 + _TOLERANCE)))


def in_proportion(amounts: Floats, weights: Floats) -> bool:
    """Whether two columns are in proportion, up to the rounding of the second."""
    both = np.isfinite(amounts) & np.isfinite(weights)
    amounts, weights = abs(amounts[both]), abs(weights[both])
    if not amounts.any() or not weights.any():
        return True
    expected = amounts * weights.sum() / amounts.sum()
    return bool(np.allclose(weights, expected, rtol=_TOLERANCE, atol=rounding_unit(weights)))


def rounding_unit(weights: Floats) -> float:
    """Give the unit to which weights may have been rounded, but at most 1% of their sum."""
    units = (10.0**-n for n in range(9))
    unit = next((u for u in units if np.allclose(weights / u, np.round(weights / u), 0, 1e-6)), 0)
    return float(min(unit, 0.01 * abs(weights).sum()))
