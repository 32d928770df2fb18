"""The columns of a file of holdings: weights, values, quantities, prices, sides and currencies."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from tailgrid._array_types import Bools, Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import listed, warn
from tailgrid.io.limits import MAX_AMOUNT
from tailgrid.io.tables.asset_listing import AssetListing
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import CellKind
from tailgrid.io.tables.values import parse_numbers
from tailgrid.io.text import column_names
from tailgrid.io.text.dates import MONTH
from tailgrid.io.text.numbers import CURRENCY

# These patterns are sought in a column's name as `spaced` gives it.
WEIGHT = (
    r"weight(?!ed)|gewicht|allocation|(%|percent\w*|pct) ?(of\b|net assets|nav\b|portfolio)"
    r"|^\W*(wg?t|pct|percent\w*|%)\W*$|\bwgt\b|(portfolio|holding|position) (%|percent|pct)"
)
_VALUE = r"val(ue|uation)?|mv|worth|(markt|kurs)?wert"
_AMOUNT = r"amount|notional|exposure|balance|betrag"
_MONEY = rf"value|valuation|\b({_VALUE})\b|{_AMOUNT}"
_QUANTITY = r"\b(shares|quantity|qty|units|position|nominal|anzahl|stück|stückzahl)\b"
_PRICE = r"price|close|last|px|kurs|mark|bid|ask"
_RATE = r"\bfx|(change|conversion|currency) rate|^rate$|wechselkurs|devisenkurs|factor|multipl"
_CURRENT = (
    r"market|mkt|markt|curr?(ent)?|present|fair|now|today|latest|last|clos(e|ing)|end(ing)?|eod"
    r"|aktuell(er)?"
)
_NEUTRAL = (
    r"total|net|position|holdings?|portfolio|est(imated)?|base|local|reporting|ccy|currency|dollars?"
    rf"|pence|thousands?|millions?|mm|mn|mio|in|as|of|at|[xspm]|{MONTH}"
)
"""Words that leave the meaning of a value or a price as it is."""
_OF_ANOTHER_BOOK = (
    r"bench|\b(bm|bmk|index|idx|active|relative|target|model|prior|prev\w*|over|under|diff\w*)\b"
)
_GAIN = r"gain|loss|(?<![a-z])p ?[&/]? ?n?l\b|profit|\+ ?/ ?-|±"
_NO_SIZE = (
    rf"{_GAIN}|\bch(an|n)?ge?\b|return|yield|dividend|income|accrued|outstanding|float|at risk"
    r"|\b(date|days|volume|commission|fees?|cap|beta|eps|p/?e|cusip|sedol|expense|rating)\b"
    r"|^(tax )?lot( ?(no|number|#))?$"
)
_NOT_CURRENT = (
    r"cost|\b(book|par|face|avg|average|purchase|buy\w*|bought|(?<!last )trade|paid|entry|open"
    r"|strike|high|low)\b"
)
_ACCOUNT = r"(account|acct|portfolio|fund|konto|depot)( ?(name|number|no|id|code|type|#))?:?"
_CURRENCY_WORD = f"(?i:{CURRENCY})"
_NO_NAME = "$^"  # matches only an empty name

_SIDES = {
    "long": 1,
    "buy": 1,
    "short": -1,
    "sell": -1,
    "sellshort": -1,
    "shortsell": -1,
    "soldshort": -1,
}
_SIDE_LETTERS = {"l": 1, "b": 1, "s": -1, "ss": -1}
_SIDE_COLUMNS = ("side", "ls", "longshort", "buysell", "direction", "position")
_NO_SIDE = r"term\b|period|horizon|duration|maturity|rating|recommend|consensus"
"""A tax lot is held for a "long" or "short" term, and an analyst says "buy" or "sell"."""


def spaced(name: str) -> str:
    """Give the words of a name in lower case: ``mktVal_USD`` is ``mkt val usd``."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\s]+", " ", name).casefold().strip()


def named(listing: AssetListing, pattern: str, unless: str = _NO_NAME) -> list[int]:
    """Find the columns, tickers aside, whose name matches `pattern` and not `unless`."""
    titles = enumerate(map(spaced, listing.table.names))
    found = (c for c, name in titles if re.search(pattern, name) and not re.search(unless, name))
    return [c for c in found if c != listing.key]


def account_columns(listing: AssetListing) -> list[int]:
    """Find the columns that say in which account a row is held."""
    # Numbers under "Portfolio" are its weights.
    of_book = [c for c in named(listing, "^(portfolio|fund)$") if listing.is_number[:, c].any()]
    return [c for c in named(listing, f"^{_ACCOUNT}$") if c not in of_book]


@dataclass(frozen=True)
class Roles:
    """What each column of numbers holds, as far as its name tells."""

    numbers: dict[int, Floats]
    """The numbers of each such column, as written, with NaN for text."""
    weights: list[int]
    values: list[int]
    """The best of those whose name can mean nothing but the value of a holding."""
    amounts: list[int]
    """Those with a name such as "Amount", which may also mean a quantity."""
    quantities: list[int]
    prices: list[int]
    """Those whose name can mean nothing but the price today."""
    unknown: list[int]
    """Those that could be anything, such as a value, a cost or a factor."""
    others: list[int]
    """Those that give no size alone."""
    money: list[int]
    """Those, of all the above, with any word for money in their name."""
    signed: list[int]
    """Those in which a minus sign marks a short, and not a loss or a change."""
    current: list[int]
    """The values and prices whose name says that they are today's."""
    old_prices: list[int]
    gains: list[int]
    rates: list[int]
    """Rates of exchange and other factors. They are among the `unknown`."""

    def take(self, rows: Bools) -> "Roles":
        """Keep the numbers of the marked rows."""
        return replace(self, numbers={c: values[rows] for c, values in self.numbers.items()})


def find_roles(listing: AssetListing, options: ReadOptions) -> Roles:
    """Tell the columns of numbers by their names. A benchmark's weight or a cost is no size."""
    names, accounts = listing.table.names, account_columns(listing)
    numeric = np.flatnonzero(listing.is_number[listing.is_series].any(axis=0)).tolist()
    numeric = [c for c in numeric if c != listing.key]
    found = {c: _numbers_if_any(listing, c, options) for c in numeric}
    numeric = [c for c in numeric if c not in accounts and not column_names.is_date_name(names[c])]
    numeric = [c for c in numeric if not column_names.is_row_label(names[c])] or numeric

    def with_word(pattern: str, among: list[int], unless: str = _NO_NAME) -> list[int]:
        return [c for c in named(listing, pattern, unless) if c in among]

    def only(core: str, among: list[int], further: str = _NO_NAME) -> list[int]:
        return [c for c in among if _says_only(names[c], core, further)]

    barred = with_word(f"{_NO_SIZE}|{_NOT_CURRENT}", numeric, _RATE)
    if len(numeric) > 1:
        barred += with_word(_OF_ANOTHER_BOOK, numeric, _RATE)
    free = [c for c in numeric if c not in barred]
    weights = with_word(WEIGHT, free)
    free = [c for c in free if c not in weights]
    all_values = only(_VALUE, free)
    values = with_word(rf"{_CURRENT}|position|\bmv\b|kurs", all_values) or all_values
    values = [c for c in values if is_converted(names[c])] or values
    values = [c for c in values if "local" not in spaced(names[c])] or values
    amounts = only(
        f"{_AMOUNT}|total|{_CURRENCY_WORD}", [c for c in free if c not in all_values], _VALUE
    )
    quantities = with_word(_QUANTITY, free, rf"{_MONEY}|%|\b({_PRICE})\b")
    prices = only(_PRICE, free, "per|share|unit|stock|traded?")
    known = {*all_values, *amounts, *quantities, *prices}
    unknown = [c for c in free if c not in known]
    # A rate of exchange is exactly 1 in the rows of the book's own currency, and is no rank.
    of_series = {c: found[c][listing.is_series] for c in unknown}
    like_rates = [
        c for c, x in of_series.items() if 1 in x and ((x % 1 > 0) | (x > 20 + len(x))).any()
    ]
    return Roles(
        found,
        weights,
        values,
        [c for c in amounts if c not in prices],
        quantities,
        prices,
        unknown,
        others=[c for c in numeric if c not in named(listing, _OF_ANOTHER_BOOK)] or numeric,
        money=with_word(_MONEY, free),
        signed=[
            *weights,
            *quantities,
            *only(f"{_VALUE}|{_AMOUNT}", free, "long|short"),
            *with_word("^(side|direction)$", free),
        ],
        current=with_word(_CURRENT, [*all_values, *prices]),
        old_prices=with_word(_NOT_CURRENT, numeric, r"\b(open|high|low)$"),
        gains=with_word(_GAIN, numeric, "%|percent|pct"),
        rates=sorted({*with_word(_RATE, numeric), *like_rates}),
    )


def _says_only(name: str, core: str, further: str) -> bool:
    """Whether a name has a word of `core`, and no others but neutral, current or `further` ones.

    So "Cur. val (USD)" says only a value, and "Invested value" does not.
    """
    words = re.findall(r"[^\W\d_]*[$€£]|[^\W\d_]+", spaced(name))
    before = f"{_CURRENT}|{_NEUTRAL}|{_CURRENCY_WORD}|{further}"
    # Words may be run together, as in MARKETVALUE.
    has_core = [
        re.fullmatch(f"({before}){{,2}}({core})({_CURRENCY_WORD})?", word) for word in words
    ]
    rest = (word for word, found in zip(words, has_core, strict=True) if not found)
    return any(has_core) and "%" not in name and all(re.fullmatch(before, word) for word in rest)


def _numbers_if_any(listing: AssetListing, column: int, options: ReadOptions) -> Floats:
    """Read a column, or give NaN if it cannot be read. That is an error only if it is needed."""
    try:
        return numbers(listing, column, options)
    except TailgridError:
        return np.full(len(listing.words), np.nan)


def numbers(listing: AssetListing, column: int, options: ReadOptions) -> Floats:
    """Read a column, with NaN for text. Sizes are bounded, so that no formula overflows."""
    values = _parsed(listing, column, options).clip(-MAX_AMOUNT, MAX_AMOUNT)
    return np.where(abs(values) < 1 / MAX_AMOUNT, 0, values)


def _parsed(listing: AssetListing, column: int, options: ReadOptions) -> Floats:
    """Parse a column. The comma of 12,500 groups digits unless shown not to."""
    table, written = listing.table, listing.words[:, column]
    columns = list(table.columns)
    columns[column] = pa.array(written, pa.string(), mask=~listing.is_number[:, column])
    table = replace(table, columns=columns)
    try:
        return parse_numbers(table, [column], options)[:, 0]
    except TailgridError:
        grouped = [re.search(r"\d,\d{3}\D*$", word) for word in filter(None, written)]
        is_plain = all(grouped) or (any(grouped) and table.separator == ",")
        if options.decimal or column in named(listing, WEIGHT) or not is_plain:
            raise
    return parse_numbers(table, [column], replace(options, decimal="."))[:, 0]


def shorts(
    listing: AssetListing, sizes: dict[int, Floats], securities: Bools, below: Bools
) -> Bools:
    """Mark the rows that some column calls short, by a word or by a minus sign.

    `sizes` has the numbers of each column that may carry the sign, and `below` marks the rows under
    a heading such as "Short positions". Only the rows of `securities` are read for words.
    """
    table = listing.table
    # Each is 1 for long, -1 for short and 0 where the column does not say.
    sides = {"the headings": -below.astype(float)}
    for column, name in enumerate(table.names):
        if column not in sizes:
            sides[name] = _read_sides(listing, column, securities)
        elif re.match(r"short\b(?! ?-?term)", spaced(name)):
            sides[name] = -np.sign(np.abs(np.nan_to_num(sizes[column])))
        elif (sizes[column][securities] < 0).any():
            sides[name] = np.sign(np.nan_to_num(sizes[column]))
    said = np.array(list(sides.values()))
    is_short = (said < 0).any(axis=0) & securities
    is_disputed = is_short & (said > 0).any(axis=0) & listing.is_series
    if is_disputed.any():
        row = is_disputed.argmax()
        raise TailgridError(
            f"{table.source}, line {table.lines[row]}: "
            f"{listed(name for name, side in sides.items() if side[row])} disagree on whether "
            f"{listing.words[row, listing.key]!r} is short; correct it, or keep just one of them"
        )
    return np.asarray(is_short)


def _read_sides(listing: AssetListing, column: int, rows: Bools) -> Floats:
    """Read words such as "long" and "sell" as 1 and -1. A column of other words gives zeros."""
    table, written = listing.table, np.where(rows, listing.words[:, column], "")
    name, words = table.names[column], [column_names.key(word) for word in written]
    if column_names.key(name) in ("short", "isshort") and set(words) & {"yes", "y", "true", "x"}:
        return -np.isin(words, ["yes", "y", "true", "x"]).astype(float)
    is_named = column_names.key(name) in _SIDE_COLUMNS
    known = _SIDES | _SIDE_LETTERS if is_named else _SIDES
    sides = np.array([known.get(word, 0) for word in words], float)
    unknown = [row for row, word in enumerate(words) if word and not sides[row]]
    is_certain = is_named or {"long", "short"} <= set(words)
    is_possible = is_certain or not unknown or not {"short", "soldshort"}.isdisjoint(words)
    is_text = column != listing.key and table.kinds[column] == CellKind.TEXT
    if re.search(_NO_SIDE, spaced(name)) or not (is_text and is_possible and sides.any()):
        return np.zeros(len(words))
    if unknown and is_certain:
        raise TailgridError(
            f"{table.where(unknown[0], column)}: {written[unknown[0]]!r} is neither long nor "
            "short; write one of those, or remove the column and give shorts a minus sign"
        )
    if not is_certain and (sides < 0).any():
        word = written[sides.argmin()]
        warn(f"{table.source}: took {word!r} in {name!r} for a short; if not, remove that column")
    # "Buy" may be an opinion, which contradicts no minus sign.
    return sides if is_certain else np.minimum(sides, 0)


def currency_in(text: str) -> str | None:
    """Find the symbol or the code of a currency in a cell or in a column's name."""
    found = re.search(rf"(?<![A-Za-z]){CURRENCY}(?![A-Za-z])", text)
    return found[0] if found else None


def is_converted(name: str) -> bool:
    """Whether a column's name says that all its amounts are in one currency."""
    in_capitals = spaced(name).upper()
    return bool(currency_in(in_capitals) or re.search(r"\b(BASE|REPORTING)\b", in_capitals))


def currencies(listing: AssetListing, column: int) -> list[str]:
    """Give the currency of each row's amount in a column, or "" where nothing says."""
    name = listing.table.names[column]
    symbols = [currency_in(word) or "" for word in listing.words[:, column]]
    if len(set(symbols) - {""}) > 1:
        return symbols
    if is_converted(name):
        return [currency_in(spaced(name).upper()) or max(symbols)] * len(symbols)
    of_series = listing.words[listing.is_series].T
    coded = [all(re.fullmatch(f"{CURRENCY}|", word) for word in words) for words in of_series]
    titled = named(listing, r"currency|\b(ccy|curr?|crncy|währung|devise)\b")
    stated = [
        c
        for c in (*titled, *np.flatnonzero(coded).tolist())
        if any(of_series[c]) and not listing.is_number[:, c].any()
        if c not in (listing.key, *named(listing, "base|report"))
    ]
    if not stated:
        return symbols
    # A fund may give the currency of its values beside that of each holding's market.
    own = [c for c in stated if c not in named(listing, "market|local|trad|price|quot")]
    # GBp is pence, which in capitals would read as pounds.
    codes = (code.replace("GBp", "GBX").upper() for code in listing.words[:, (own or stated)[0]])
    return [code if code.strip("-") else "" for code in codes]


def is_money(name: str) -> bool:
    """Whether a column's name says that it holds amounts of money."""
    return bool(re.search(_MONEY, spaced(name))) and not re.search(WEIGHT, spaced(name))
