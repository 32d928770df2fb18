"""What the names of columns mean: the words that vendors use, and tests of a name against them.

A *field* is one of the quantities that a vendor gives for a series, such as its close or its
volume. The lists of words are spelled as :func:`key` gives them.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_ADJUSTED = _words("""
    adjclose adjustedclose closeadj closeadjusted adjusted adjcloseprice adjustedcloseprice
    adjustedclosingprice adjprice adjustedprice adjprc priceadjusted adjustmentclose
    splitadjustedclose totreturnindexgrossdvds
""")
_CLOSE = _words("""
    close closelast closeprice priceclose closingprice closing pxlast trdprc1 dlyclose prccd
""")
# In order of preference.
PRICES = (*_ADJUSTED, *_CLOSE, *_words("last lastprice price prc dlyprc settle settlement nav"))
# The fields of a price bar other than its close. BAR maps each name to its part of the bar.
_BAR_PARTS = {
    "open": _words("open openprice priceopen openingprice opening pxopen adjopen openprc"),
    "high": _words("high highprice pricehigh high1 pxhigh adjhigh askhi"),
    "low": _words("low lowprice pricelow low1 pxlow adjlow bidlo"),
    "volume": _words("volume vol totalvolume pxvolume adjvolume acvoluns tickvol tickvolume"),
}
BAR = {name: part for part, names in _BAR_PARTS.items() for name in names}
_EXTRAS = _words("""
    bid ask dividend dividends stocksplits capitalgains openint openinterest turnover trades
    vwap change changepercent pctchange marketcap return returns logreturn
""")
# These say what a column holds but not of which series.
GENERIC = _words("value values obsvalue ret return returns logreturn rate level")
# Enough to tell that columns are fields and not series, but never trusted to pick one.
FOREIGN = _words("""
    eröffnung eröffnungskurs erster hoch tief schluss schlusskurs zuletzt volumen kurs umsatz
    ouverture clôture cloture dernier plushaut plusbas apertura cierre último máximo mínimo
    chiusura massimo minimo abertura fechamento otwarcie zamkniecie zamknięcie wolumen slotkoers
    stängningskurs açılış kapanış открытие закрытие цена объём объем 开盘 收盘 开盘价 收盘价 最高
    最低 最高价 最低价 成交量 始値 高値 安値 終値 出来高 시가 고가 저가 종가 거래량
""")
FIELDS = frozenset((*PRICES, *BAR, *_EXTRAS, *FOREIGN))
# Words of which the names of further fields are made, such as "Prev Close".
_FIELD_WORDS = _words("""
    prev previous average avg mean ma sma ema adj adjusted div cash split factor coefficient ratio
    ex amount spread total trade traded quantity qty shares shrout outstanding market cap number no
    of count time pct percent chg tick real quote base asset taker buy interest daily log ret per
    day week deliverable usd eur gbp unadjusted
""")

# Datastream names a field by a code or in words, and may add a currency: AAPL(RI)~U$.
_DATASTREAM = re.compile(
    r"(?i)(?P<series>.*\S)(?:\((?P<code>(?-i:RI|P|PI|UP|MV|VO|DY|PE|NOSH))(?:#[A-Z])?\)(?:~\S+)?"
    r"| - (?P<words>tot(?:al)? return ind(?:ex)?|price(?: index)?|unadjusted price|market value"
    r"|dividend yield|per|turnover by volume|number of shares)(?: \(~\S+\))?)"
)
# In order of preference: the return index, which has the dividends, and then the price.
DATASTREAM_PRICES = _words("ri totreturnind totalreturnindex p price pi priceindex")

# In order of preference. CRSP reuses tickers, so its permanent number comes first.
TICKERS = _words("""
    permno ticker tickers symbol symbols stocksymbol tickersymbol tic ric tscode sym
""")
_IDENTIFIERS = _words("""
    asset stock instrument security code stockcode isin cusip gvkey secid id uniqueid series
    seriesid variable name company
""")
# Names of a column that says which series a row belongs to.
SERIES = (*TICKERS, *_IDENTIFIERS)
# In order of preference.
DATES = _words("""
    date dates tradedate tradingdate datadate caldt dlycaldt observationdate datetime timestamp
    opentime gmttime localtime timeperiod datum fecha data dato tarih дата 日期 日付 날짜 일자
    yyyymmdd dtyyyymmdd yyyymm unix time year period month week day ds
""")
# Names among DATES that may also head a count of steps, or the prices of a ticker.
STEPS = _words("data day ds period week month time")
_NODES = _words("node nodes nodeid vertex vertices vertexid")
_NODE_MEASURES = _words("indegree outdegree totaldegree pagerank betweenness coreness corenumber")
# Names of a column that numbers or labels the rows.
ROW_LABELS = _words("""
    index idx row rownames rowid rowno rownumber id no nr number obs observation node nodeid
    vertex user userid level0 t
""")


@lru_cache(maxsize=2**14)
def key(name: str) -> str:
    """Reduce a name to its letters and digits: ``<ADJ_CLOSE>`` and ``5. Adj Close`` agree."""
    return re.sub(r"^\d\w?\. |[\W_]", "", name.casefold())


def are_of_nodes(rows: object, columns: Iterable[object]) -> bool:
    """Whether the name of a table's rows, or of one of its columns, shows that they are nodes."""
    keys = [key(str(name)) for name in columns]
    return key(str(rows)) in _NODES or any(
        name in _NODE_MEASURES or name.endswith(("centrality", "pagerank")) for name in keys
    )


@lru_cache(maxsize=2**14)
def field_key(name: str) -> str:
    """Reduce a name to its letters and digits, less a known field's unit, as in ``Close (USD)``."""
    # A table copied from Yahoo's page has the text of a tooltip after the name.
    bare = key(re.sub(r"\s*[(\[].*[)\]]$|(?<=Close)\s*(Adjusted c|C)lose price .*", "", name))
    return bare if key(name) not in FIELDS and bare in FIELDS else key(name)


def series_key(name: str) -> str:
    """Reduce a series' name so that its case and the mark before a share class play no part."""
    if name.isdigit():
        # A spreadsheet drops the zeros of 000001.
        return name.lstrip("0")
    return re.sub(r"[-./ _]", ".", name.casefold())


def is_field(name: str) -> bool:
    """Whether a name is that of a known field, such as ``Close (USD)`` or ``Volume``."""
    return field_key(name) in FIELDS


def is_price(name: str) -> bool:
    """Whether a field is a price, adjusted or not."""
    return field_key(name) in PRICES


def is_return(name: str) -> bool:
    """Whether a field is a return, as ``RET`` and ``Total Return (%)`` are."""
    pattern = r"(dly|mth|daily|monthly)?(tot|total|log|simple|adj)?(retx?|returns?)(pct|1d)?"
    return bool(re.fullmatch(pattern, key(name)))


def is_adjustment(name: str) -> bool:
    """Whether a field adjusts a raw price for splits or dividends, or is a price so adjusted."""
    pattern = (
        r"adj(?!(open|high|low|vol))|cfacpr|facpr|ajex|trfd|split(f|c|r)|tot\w*ret\w*ind|^tri$"
    )
    return bool(re.search(pattern, key(name)))


def is_datastream(name: str) -> bool:
    """Whether a name joins a series and a field as Datastream does."""
    return bool(_DATASTREAM.fullmatch(name))


def is_adjusted(name: str) -> bool:
    """Whether a field is a price that has been adjusted."""
    return field_key(name) in _ADJUSTED


def is_field_like(name: str) -> bool:
    """Whether a name is a field's, or all its words are, as in ``Prev Close`` or ``divCash``."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)
    known = (w.lower() in FIELDS or w.lower() in _FIELD_WORDS for w in words)
    return is_field(name) or (bool(words) and all(known))


def price_rank(name: str) -> int:
    """Give the place of a price's name in the order of preference."""
    return PRICES.index(field_key(name))


def find(names: Sequence[str], wanted: str) -> int | None:
    """Find a name as spelled, else in any case and punctuation, else as a vendor's synonym."""
    if wanted in names:
        return names.index(wanted)
    target = key(wanted)
    synonyms = next((g for g in (_ADJUSTED, _CLOSE, *_BAR_PARTS.values()) if target in g), ())
    for reduce, accepted in ((key, (target,)), (field_key, (target,)), (field_key, synonyms)):
        for position, name in enumerate(names):
            if target and reduce(name) in accepted:
                return position
    return None


def is_unnamed(name: str) -> bool:
    """Whether this is blank, or what pandas, Arrow or R call a column that had no name."""
    return bool(
        re.fullmatch(r"|#|Unnamed: \d+(\.\d+|_level_\d+)?|__index_level_\d+__|\.{3}1", name)
    )


def is_date_name(name: str) -> bool:
    """Whether the name announces dates."""
    return key(name) in DATES or bool(re.search(r"(?i)(^|[\W_])date([\W_]|$)", name))


def is_row_label(name: str) -> bool:
    """Whether the name announces row numbers or identifiers."""
    suffixed = re.search(r"(?i:[ _.]id|[ _]n[or]\.?)$|[a-z](I[Dd]|N[or])$", name)
    return is_unnamed(name) or key(name) in ROW_LABELS or bool(suffixed)


def is_identifier(name: str) -> bool:
    """Whether the name says that a column names things, even if it does so by number."""
    return key(name) in _words("name label code key zip zipcode postcode")


def is_ticker_like(name: str) -> bool:
    """Whether the name has the form of an exchange symbol, such as ``BRK.B`` or ``^GSPC``."""
    return bool(re.fullmatch(r"\^?[A-Z0-9]{1,6}([-.=/][A-Z0-9]{1,4})?", name))


def bar_parts(names: Sequence[str]) -> dict[int, str]:
    """Map the position of each open, high, low or volume among `names` to which of those it is.

    LOW and OPEN are also tickers. They count as such when no high or volume is beside them and
    they are in the letter case of their neighbours.
    """
    parts = {i: BAR[field_key(name)] for i, name in enumerate(names) if field_key(name) in BAR}
    others = [name for i, name in enumerate(names) if i not in parts]
    if "high" in parts.values() or (not others and "volume" in parts.values()):
        return parts

    def is_ticker(name: str) -> bool:
        if name in ("LOW", "OPEN"):
            return True
        if key(name) not in ("low", "open") or not others:
            return False
        return any(all(case(n) == n for n in (name, *others)) for case in (str.lower, str.title))

    return {i: part for i, part in parts.items() if not is_ticker(names[i])}


@lru_cache(maxsize=2**14)
def split_compound(name: str, field: str | None = None) -> tuple[str, str] | None:
    """Give field and series of ``AAPL.Close``, ``Adj Close_AAPL`` or ``('Close', 'AAPL')``.

    Datastream's ``AAPL(RI)`` is split too. `field` is accepted beside the known fields. A name
    with no field in it gives None.
    """
    name = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1|\2", name)
    if found := _DATASTREAM.fullmatch(name):
        return found["code"] or found["words"], found["series"]
    splits = []
    for gap in re.finditer(r"[ _.:|/-]+", name):
        left, right = name[: gap.start()], name[gap.end() :]
        for part, series in ((left, right), (right, left)):
            if series and (key(part) in FIELDS or (field and key(part) == key(field))):
                splits.append((part, series))
    # In LOW.Close and LOW.Open the ticker is the part in capitals. Longest gets "Adj Close" whole.
    return max(splits, key=lambda s: (s[0] not in ("LOW", "OPEN"), len(s[0])), default=None)


def split_compounds(names: Sequence[str], field: str | None = None) -> dict[int, tuple[str, str]]:
    """Give, by position, the field and series of each name that `split_compound` can split.

    ``AAPL - BETA`` is split too, beside ``AAPL - PRICE``. Without so plain a mark as that dash, an
    unknown field must follow two series, since ``Gold Miners`` is no field of gold. In Datastream's
    files, ``AAPL`` alone is the price.
    """
    splits = {i: split for i, name in enumerate(names) if (split := split_compound(name, field))}
    series = {each for _, each in splits.values()}
    of_datastream = {splits[i][1] for i, name in enumerate(names) if is_datastream(name)}
    splits |= {i: ("PRICE", name) for i, name in enumerate(names) if name in of_datastream}
    others = {}
    for position, name in enumerate(names if series else ()):
        for gap in re.finditer(r"[ _.:|/(-]+", name):
            if position not in splits and name[: gap.start()] in series and name[gap.end() :]:
                others[position] = name[gap.end() :], name[: gap.start()], gap[0]
    n_series = Counter(part for part, _, _ in others.values())
    for position, (part, each, gap_text) in others.items():
        if gap_text == " - " or n_series[part] > 1:
            splits[position] = part, each
    return dict(sorted(splits.items()))
