"""Invented books, laid out as brokers and funds export theirs."""

import warnings

import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.io.holdings.reader import as_weights, read_holdings
from tests.io.helpers import refused, warned

LABELS = ["AAA", "BBB", "CCC", "SPY"]
# Each file holds 50,000 of AAA, 30,000 of BBB and 20,000 of cash, and names the column to be used.
EXPORTS = {
    "one account": (
        """"Positions for account Joint ...123 as of 04:15 PM ET, 2024/03/01"

"Symbol","Description","Qty (Quantity)","Price","Price Chng %","Mkt Val (Market Value)",\
"Cost Basis","Gain $ (Gain/Loss $)","Ratings","% of Acct (% of Account)","Asset Type",
"AAA","ALPHA INC","1,000","$50.00","-0.1%","$50,000.00","$6,000.00","$44,000.00","B","50%","Equity",
"BBB","BETA CO","250","$120.00","1.2%","$30,000.00","Incomplete","N/A","C","30%","Equity",
"Cash & Cash Investments","--","--","--","--","$20,000.00","--","--","--","20%","Cash",
"Positions Total","","--","--","--","$100,000.00","$6,000.00","$44,000.00","--","--","--",
""",
        "'Mkt Val (Market Value)'",
    ),
    "accounts in a column": (
        """Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,\
Current Value,Total Gain/Loss Percent,Percent Of Account,Cost Basis Total,Type
Z1,Cash Management,MMFXX**,HELD IN MONEY MARKET,,,,$20250.00,,25.23%,,Cash,
Z1,Cash Management,AAA,ALPHA INC,600,$50.00,-$0.50,$30000.00,-4.00%,37.38%,$31250.00,Cash,
Z1,Cash Management,BBB,BETA CO,250,$120.00,+$1.10,$30000.00,+20.00%,37.38%,$25000.00,Margin,
Z1,Cash Management,Pending Activity,,,,,-$250.00,,,,,
X2,Pension,AAA,ALPHA INC,400,$50.00,-$0.50,$20000.00,+1.00%,100.00%,$19800.00,Cash,
""",
        "'Current Value'",
    ),
    "a table for each account": (
        """Positions for all accounts

Joint ...123
Symbol,Quantity,Price,Market Value,% Of Account
AAA,600,50,30000,60%
Cash,--,--,20000,40%
Account Total,--,--,50000,--

Pension ...456
Symbol,Quantity,Price,Market Value,% Of Account
AAA,400,50,20000,40%
BBB,250,120,30000,60%
Account Total,--,--,50000,--
""",
        "'Market Value'",
    ),
    "a fund": (
        """Example Equity Fund
Fund Holdings as of,"Mar 01, 2024"
Shares Outstanding,"1,000.00"
Cash,"-"
\u00a0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Shares,Price,Currency,\
FX Rate,Market Currency
AAA,ALPHA,Energy,Equity,"50,000.00",50.00,"50,000.00","1,000.00",50.00,USD,1.00,USD
BBB,BETA,Energy,Equity,"30,000.00",30.00,"30,000.00",250.00,120.00,USD,150.10,JPY
XTRS,TREASURY,Cash and/or Derivatives,Money Market,"15,000.00",15.00,"15,000.00",150,100,USD,1,USD
JPY,JPY CASH,Cash and/or Derivatives,Cash,"5,000.00",5.00,"5,000.00",750500,0.67,USD,150.10,JPY
ESH4,INDEX FUTURE,Cash and/or Derivatives,Futures,0.00,0.00,"9,000.00",2.00,90.00,USD,1.00,USD
""",
        "'Market Value'",
    ),
    "a fund that names itself": (
        """Fund Name:,Example Trust
Ticker Symbol:,SPY
Holdings:,As of 01-Mar-2024

Name,Ticker,Identifier,Weight,Sector,Shares Held,Local Currency
ALPHA INC,AAA,000000101,50.0,-,1000,USD
BETA CO,BBB,000000202,30.0,-,250,JPY
US DOLLAR,-,999USD999,20.0,-,20000,USD
""",
        "'Weight'",
    ),
    "beside a benchmark": (
        "Ticker,Benchmark Weight,Portfolio Weight,Active Weight\nAAA,40,50,10\nBBB,35,30,-5\n"
        "ZZZ,25,0,-25\nCash,0,20,20\nTotal,100,100,0\n",
        "'Portfolio Weight'",
    ),
    "lots with no value": (
        "Symbol,Date Acquired,Term,Quantity,Cost Price,Last Price\n"
        "AAA,2019-05-02,Long,700,21,50\nAAA,2024-01-09,Short,300,48,50\n"
        "BBB,2020-03-16,Long,250,70,120\nCASH,,,20000,,\n",
        "'Quantity' × 'Last Price'",
    ),
    "lots below their sums": (
        "Level,Symbol,Quantity,Value\nSummary,AAA,1000,50000\nLot,AAA,700,35000\n"
        "Lot,AAA,300,15000\nSummary,BBB,250,30000\nLot,BBB,250,30000\nSummary,USD,,20000\n",
        "'Value'",
    ),
    "subtotals": (
        "Holding,Value\nTotal portfolio,100000\nAAA,50000\nEnergy subtotal,50000\nBBB,30000\n"
        "Total equities,80000\nTotal cash,20000\n",
        "'Value'",
    ),
    "converted": (
        "Produkt;Symbol;Anzahl;Kurs;Währung;Wert;Wert in EUR\n"
        "Alpha;AAA;1000;54,00;USD;54.000,00;50.000,00\nBeta;BBB;250;120,00;EUR;30.000,00;30.000,00\n"
        "Barmittel;;;;EUR;20.000,00;20.000,00\n",
        "'Wert in EUR'",
    ),
    "converted without saying so": (
        "Symbol,Currency,Quantity,Price,Market Value\nAAA,USD,1000,50,50000\n"
        "BBB,JPY,250,18000,30000\nCash,USD,,,20000\n",
        "'Market Value'",
    ),
    "only the largest holdings": (
        "Ticker,Market Value ($000),% of Net Assets\nAAA,50,50.0\nBBB,30,30.0\n",
        "the total that '% of Net Assets' implies",
    ),
}


@pytest.fixture
def read(write):
    return lambda text, **options: read_holdings(write(text, "book.csv"), LABELS, **options)


@pytest.mark.parametrize(("text", "source"), EXPORTS.values(), ids=EXPORTS)
def test_one_book_as_it_is_exported(read, text, source):
    weights = read(text)
    assert weights.to_dict() == pytest.approx({"AAA": 0.5, "BBB": 0.3})
    assert source in weights.attrs["read_as"]
    assert weights.attrs.get("value") == (None if "Weight'" in source else pytest.approx(100_000))


@pytest.mark.parametrize(
    ("name", "currency"), [("one account", "$"), ("a fund", "USD"), ("converted", "EUR")]
)
def test_the_value_and_the_currency_survive_the_checks(read, name, currency):
    weights = as_weights(read(EXPORTS[name][0]), pd.Index(LABELS))
    assert (weights.attrs["value"], weights.attrs["currency"]) == (100_000, currency)


def test_each_account_weighs_by_its_value(read):
    weights = read(
        "Account,Symbol,Quantity,Current Value,Percent Of Account\nMain,AAA,1800,$90000.00,90.00%\n"
        "Main,BBB,80,$10000.00,10.00%\nPension,CCC,12,$1000.00,100.00%\n"
    )
    assert list(weights) == pytest.approx(np.array([90, 10, 1]) / 101)
    equal = read("Account,Symbol,Value,Weight\nX,AAA,500,100%\nY,BBB,500,100%\n")
    assert (list(equal), equal.attrs["value"]) == ([0.5, 0.5], 1000)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity,Price,Market Value\nAAA,200,50,10000\nBBB,-50,120,6000\n",
        "Symbol,Quantity,Price,Market Value\nAAA,200,50,10000\nBBB,50,120,(6000)\n",
        "Symbol,Quantity,Price\nAAA,200,50\nBBB,-50,120\n",
        "Symbol,Value,Weight\nAAA,10000,62.5%\nBBB,6000,-37.5%\n",
        "Symbol,Shares,Weight\nAAA,200,0.625\nBBB,-50,0.375\n",
        "Symbol,Market Value,Exposure\nAAA,10000,10000\nBBB,6000,-6000\n",
        "Symbol,Long Qty,Short Qty,Value\nAAA,200,0,10000\nBBB,0,50,6000\n",
        "Symbol,Side,Quantity,Value\nAAA,Long,200,10000\nBBB,Short,-50,-6000\nTotal,,,4000\n",
        "Symbol,Value\nLong positions\nAAA,10000\nTotal long,10000\nShort positions\nBBB,6000\n"
        "Total short,6000\n",
    ],
)
def test_a_short_is_found_in_any_column(read, text):
    assert read(text).to_dict() == pytest.approx({"AAA": 0.625, "BBB": -0.375})


@pytest.mark.parametrize("header", ["Fund %,Benchmark %", "Portfolio,Index Weight"])
def test_a_benchmark_is_not_the_book(read, header):
    assert list(read(f"Symbol,{header}\nAAA,60,50\nBBB,40,50\n")) == [0.6, 0.4]


def test_a_future_with_no_market_value_is_named(read):
    with warned("no weight to 'AAA'.*column="):
        read("Symbol,Market Value,Notional\nAAA,0,5000\nBBB,100,100\n")


def test_cash_makes_the_net_value_the_base(read):
    weights = read("Symbol,Value\nAAA,10000\nBBB,-6000\nCash,4000\n")
    assert (list(weights), weights.attrs["value"]) == ([1.25, -0.75], 8000)
    assert list(read("Symbol,Value\nAAA,15000\nMargin loan,-5000\n")) == [1.5]


def test_weights_stand_in_for_values_in_several_currencies(read):
    weights = read("Symbol,Ccy,Value,Weight\nAAA,USD,9000,0.9\nBBB,JPY,150000,0.1\n")
    assert list(weights) == [0.9, 0.1]
    assert "value" not in weights.attrs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Currency,Market Value\nAAA,USD,10000\nBBB,JPY,150000\n", "'JPY', 'USD'"),
        ("Symbol,Value\nAAA,$100\nBBB,€200\n", r"'\$', '€'"),
        ("Symbol,Ccy,Qty,Price\nAAA,USD,10,5\nBBB,JPY,10,900\n", "'JPY', 'USD'"),
        ("Symbol,Ccy,Qty,Price,Value\nAAA,USD,10,5,50\nBBB,JPY,10,900,9000\n", "'JPY', 'USD'"),
        ("Symbol,Value,Weight\nAAA,900,50%\nBBB,100,50%\n", "'Value' and 'Weight' disagree"),
        ("Symbol,Qty,Price,Value\nAAA,10,5,50\nBBB,10,9,40\n", "'Value' and 'Qty' × 'Price' dis"),
        ("Symbol,Weight A,Weight B\nAAA,.9,.5\nBBB,.1,.5\n", "'Weight A' and 'Weight B' disagree"),
        ("Symbol,Qty,Value\nAAA,-1,50\nBBB,1,-40\n", "'Qty', 'Value' disagree on whether 'AAA'"),
        ("Symbol,Side,Value\nAAA,Long,50\nBBB,Long,-40\n", "'Side', 'Value' disagree"),
        ("Account,Symbol,Weight\nX,AAA,90\nX,BBB,10\nY,CCC,100\n", "shares of each account"),
        ("Account,Symbol,% of account\nX,AAA,60%\nY,CCC,30%\n", "shares of each account"),
        ("Symbol,Value\nAAA,50\nBBB,30\nTotal,120\n", "line 4: the total 'Total' is 120.* 80"),
        ("Date,Symbol,Weight\n2024-01-31,AAA,1\n2024-02-29,AAA,1\n", "'AAA' is held on several"),
        ("Symbol,Name,Value\nAAA,Alpha,50\nCCV,Cash Converters,50\n", "50.0% .* prices: 'CCV'"),
        ("Symbol,Type,Value\nAAA,Cash,50\nZZZ,Cash,50\n", "no prices: 'ZZZ'"),
        ("Symbol,Name,Value\nAAA,Alpha,50\nNOK,Nokia,50\n", "no prices: 'NOK'"),
        ("Fund,Symbol,Value,Weight\nAlpha,AAA,900,50%\nBeta,BBB,100,50%\n", "disagree"),
        ("AAA,100,USD\nBBB,15000,JPY\n", "'JPY', 'USD'"),
        ("Symbol,Qty,Price,Ccy\nAAA,100,500,GBp\nBBB,100,5,GBP\n", "'GBP', 'GBX'"),
        ("Symbol,Amount,Price\nAAA,10,5\nBBB,3,100\n", "'Amount' may be money or a quantity"),
        ("Symbol,Shares,Benchmark Weight\nAAA,10,60\nBBB,3,40\n", "'Shares' gives no weights"),
        ("Symbol,Gain/Loss\nAAA,50\nBBB,30\n", "'Gain/Loss' gives no weights"),
    ],
)
def test_what_cannot_be_settled_is_an_error_that_names_it(read, text, message):
    with refused(message):
        read(text)


def test_a_named_column_settles_a_disagreement_but_no_currencies(read):
    text = "Symbol,Shares,Value,Weight\nAAA,9,900,50%\nBBB,-1,100,50%\n"
    assert list(read(text, column="Weight")) == [0.5, -0.5]
    assert list(read(text, column="Value")) == [900 / 800, -100 / 800]
    with refused("several currencies"):
        read("Symbol,Currency,Value\nAAA,USD,100\nBBB,JPY,1500\n", column="Value")


def test_holdings_with_no_prices_can_be_skipped(read):
    text = "Symbol,Name,Value\nAAA,Alpha,400\nZZZ,Zed,150\n,Private loan,50\nCash,,400\n"
    with refused("20.0% of the book has no prices: 'ZZZ', 'Private loan'.*skip_unpriced=True"):
        read(text)
    with warned("skipped 2 holdings with no prices, 20.0% of the book"):
        weights = read(text, skip_unpriced=True)
    assert (weights.to_dict(), weights.attrs["value"]) == ({"AAA": 0.5}, 800)


def test_the_weights_serve_the_functions_on_a_book(write):
    returns = tg.simulate.market(4, 400, group_size=1)
    first, second, empty = returns.asset.values[:3]
    returns.loc[:, empty] = np.nan
    path = write(f"Symbol,Value\n{first},600\n{second},200\n{empty},200\n")
    with warned(f"20.0% of the book \\('{empty}'\\)"):
        weights = read_holdings(path, returns, skip_unpriced=True)
    assert list(tg.exposure(returns.drop_sel(asset=empty), weights).weight) == pytest.approx(
        [0.75, 0.25]
    )


def test_trades_below_the_positions_are_not_holdings(read):
    text = (
        "Account Number,Symbol,Shares,Share Price,Total Value\n1,AAA,10,50,500\n\n"
        "Account Number,Trade Date,Type,Symbol,Shares,Net Amount\n"
        "1,2024-01-05,Buy,BBB,5,600\n1,2024-01-08,Buy,CCC,5,200\n"
    )
    with warned("first of 2 tables.*line 4"):
        assert read(text).to_dict() == {"AAA": 1}
    assert read(text, table=1).to_dict() == {"AAA": 1}


def test_a_row_that_repeats_another_is_named(read):
    with warned("line 3: counted a row of 'aaa' that repeats"):
        assert read("Symbol,Value\nAAA,50\naaa,50\n").to_dict() == {"AAA": pytest.approx(1)}


def test_a_ticker_that_spells_cash(write):
    labels = ["AAA", "CASH"]
    assert read_holdings(write("AAA,0.8\nCash,0.2\n"), labels).to_dict() == {"AAA": 0.8}
    with warned("took 'CASH' for the series"):
        assert read_holdings(write("AAA,0.8\nCASH,0.2\n"), labels)["CASH"] == 0.2


def test_a_large_fund_whose_weights_are_rounded(write):
    values = np.random.default_rng(0).pareto(1, 2000) * 1e4
    table = pd.DataFrame({"Market Value": values, "Weight (%)": 100 * values / values.sum()})
    table = table.round(2).rename("T{}".format).rename_axis("Ticker")
    assert (table["Weight (%)"] == 0).mean() > 0.3
    weights = read_holdings(write(table.to_csv()), list(table.index))
    np.testing.assert_allclose(weights, values / values.sum(), atol=1e-8)


@pytest.mark.parametrize("name", ["a fund", "a fund that names itself", "one account"])
def test_groups_are_found_in_the_same_files(write, name):
    data = pd.DataFrame(np.ones((2, 3)), columns=["AAA", "BBB", "SPY"])
    column = "Description" if name == "one account" else "Name"
    with warnings.catch_warnings(action="ignore", category=tg.TailgridWarning):
        groups = tg.add_groups(data, write(EXPORTS[name][0]), column).group.values
    assert [group[:4] for group in groups] == ["ALPH", "BETA", ""]
