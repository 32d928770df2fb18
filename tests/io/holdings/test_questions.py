"""Books that can be read in two ways: the reader proves its reading, or asks."""

import ast
import re

import pytest

import tailgrid as tg
from tailgrid._messages import collected_warnings
from tests.io.helpers import refused, warned

LABELS = ["AAA", "BBB", "CCC"]
BOOK = {"AAA": 0.5, "BBB": 0.3, "CCC": 0.2}


@pytest.fixture
def read(write):
    def weights(text, **options):
        found = tg.read_holdings(write(text.replace("|", "\n"), "book.csv"), LABELS, **options)
        return found[found != 0]

    return weights


def offers(message):
    """Each set of arguments that an error offers, with the weights that it promises."""
    for arguments, weights in re.findall(r"((?:\w+='[^']*' )+)for \((.*?)\)", message):
        options = {}
        for name, value in re.findall(r"(\w+)=('[^']*')", arguments):
            options.setdefault(name, []).append(ast.literal_eval(value))
        if "column" in options:
            (options["column"],) = options["column"]
        shares = {name: float(x) / 100 for name, x in re.findall(r"'(\w+)' (\S+)%", weights)}
        yield options, {name: share for name, share in shares.items() if share}


# Each holds BOOK, and has the words that the error must have.
DOUBTFUL = {
    "two quarters": (
        "Period,Ticker,Value|2023-06-30,AAA,80|2023-06-30,BBB,20|2023-09-30,AAA,50|"
        "2023-09-30,BBB,30|2023-09-30,CCC,20",
        "held on several dates",
    ),
    "quarters by name": (
        "Stand,Ticker,Value|Q1,AAA,80|Q1,BBB,20|Q2,AAA,50|Q2,BBB,30|Q2,CCC,20",
        "differ in 'Stand'",
    ),
    "quarters by number": (
        "Qtr,Ticker,Value|1,AAA,80|1,BBB,20|2,AAA,50|2,BBB,30|2,CCC,20",
        "differ in 'Qtr'",
    ),
    "lots with notes": (
        "Symbol,Note,Value|AAA,gift,20|AAA,bonus,30|BBB,,30|CCC,x,20",
        "differ in 'Note'",
    ),
    "two securities": (
        "Symbol,Name,Value|AAA,Alpha Inc,20|AAA,Aachen AG,30|BBB,Beta,30|CCC,Gamma,20",
        "differ in 'Name'.*rename one",
    ),
    "lots at their own prices": (
        "Symbol,Quantity,Value|AAA,10,2000|AAA,10,3000|BBB,7,3000|CCC,9,2000",
        "'AAA' have different prices",
    ),
    "a heading that may be an account": (
        "Symbol,Value|AAA,20|BBB,30|Later|AAA,30|CCC,20",
        "'AAA' is listed again below 'Later'",
    ),
    "trades of different names": (
        "Day,Symbol,Quantity,Price|2023-02-01,AAA,100,50|2023-03-01,BBB,30,100|"
        "2023-04-03,CCC,25,80",
        "may be trades",
    ),
    "a rate": (
        "Symbol,Quantity,Price,FX Rate|AAA,100,50,1|BBB,60,8000,0.00625|CCC,25,80,1",
        "'FX Rate' could change",
    ),
    "a rate to divide by": (
        "Symbol,Quantity,Price,Exchange rate|AAA,100,50,1|BBB,60,8000,160|CCC,25,80,1",
        "'Exchange rate' could change",
    ),
    "a rate beside local values": (
        "Symbol,Qty,Price,Value,FX|AAA,100,50,5000,1|BBB,60,8000,480000,0.00625|CCC,25,80,2000,1",
        "converted at 'FX'",
    ),
    "a factor of any name": (
        "Symbol,Quantity,Price,Xyz|AAA,100,50,1|BBB,3,100,10|CCC,25,80,1",
        "'Xyz' could change",
    ),
    "a second quantity": (
        "Symbol,Quantity,Pledged,Price|AAA,0,100,50|BBB,30,0,100|CCC,25,0,80",
        "'Pledged' could change",
    ),
    "two more quantities": (
        "Symbol,Qty,Lent,Staked,Price|AAA,0,100,,50|BBB,10,0,20,100|CCC,25,0,,80",
        "'Lent', 'Staked' could change",
    ),
    "a value of any name": ("Symbol,Xyz|AAA,5000|BBB,3000|CCC,2000", "nothing shows that 'Xyz'"),
    "a cost of any name": (
        "Symbol,Outlay Value,Xyz|AAA,2000,5000|BBB,6000,3000|CCC,2000,2000",
        "which of 'Outlay Value', 'Xyz'",
    ),
    "a value at the price paid": (
        "Symbol,Shares,Buy Price,Value,Gain|AAA,10,200,2000,3000|BBB,30,200,6000,-3000|"
        "CCC,5,400,2000,0",
        "'Value' may be a cost",
    ),
    "a plain price that was paid": (
        "Symbol,Qty,Price,Invested Value,Xyz Value|AAA,10,200,2000,5000|BBB,30,200,6000,3000|"
        "CCC,5,400,2000,2000",
        "disagree",
    ),
    "a value beside its conversion": (
        "Symbol,Value,USD Equivalent|AAA,5000,5000|BBB,450000,3000|CCC,2000,2000",
        "disagree",
    ),
    "a rate of any name": (
        "Symbol,Value,Spot|AAA,5000,1|BBB,480000,0.00625|CCC,2000,1",
        "converted at 'Spot'",
    ),
    "a plain price beside the last": (
        "Symbol,Quantity,Price,Value,Last|AAA,10,200,2000,500|BBB,30,200,6000,100|CCC,5,400,2000,400",
        "may be a cost",
    ),
    "proceeds": (
        "Symbol,Proceeds,Cost,Gain|AAA,5000,2000,3000|BBB,3000,6000,-3000|CCC,2000,2000,0",
        "nothing shows that 'Proceeds'",
    ),
    "a balance of coins": ("Symbol,Balance,Price|AAA,2,2500|BBB,30,100|CCC,25,80", "or a quantity"),
}


@pytest.mark.parametrize(("text", "cause"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_an_error_offers_the_true_book_and_each_offer_gives_what_it_says(read, text, cause):
    with pytest.raises(tg.TailgridError, match=cause) as caught:
        read(text)
    offered = list(offers(str(caught.value)))
    assert pytest.approx(BOOK) in [weights for _, weights in offered]
    for options, weights in offered:
        with collected_warnings():
            found = read(text, **options)
        assert found[abs(found) >= 5e-4].to_dict() == pytest.approx(weights, abs=5e-4)


PROVEN = {
    "a name that can mean nothing else": (
        "Symbol,Invested Value,Cur. val|AAA,2000,5000|BBB,6000,3000|CCC,2000,2000"
    ),
    "quantity × price": (
        "Symbol,Qty,Last,Outlay,Xyz|AAA,100,50,2000,5000|BBB,30,100,6000,3000|CCC,25,80,2100,2000"
    ),
    "cost + gain": (
        "Symbol,Abc Value,Xyz Value,P&L|AAA,2000,5000,3000|BBB,6000,3000,-3000|CCC,2000,2000,0"
    ),
    "weights": "Symbol,Qty,Price,Xyz,Weight|AAA,100,50,7,50%|BBB,30,100,8,30%|CCC,25,80,9,20%",
    "a rate of 1": "Symbol,Qty,Price,FX,Lent|AAA,100,50,1,0|BBB,30,100,1,0|CCC,25,80,1,0",
    "columns that cannot change a product": (
        "Symbol,Current Price,Change,High,Volume,Trade Date,Purchase Price,Quantity,Commission|"
        "AAA,50,1,51,900,20200211,18,60,1|AAA,50,1,51,900,20210312,31,40,2|"
        "BBB,100,-2,103,700,20200211,90,30,1|CCC,80,0,81,400,20200211,70,25,1"
    ),
    "accounts and what describes them": (
        "Account,Tax,Symbol,Type,Value|X,free,AAA,Cash,10|X,free,AAA,Margin,15|X,free,BBB,Cash,30|"
        "Y,due,AAA,Cash,25|Y,due,CCC,Cash,20"
    ),
    "lots by number and date": (
        "Symbol,Lot,Acquired,Qty,Price|AAA,1,2020-01-06,60,50|AAA,2,2021-03-08,40,50|"
        "BBB,1,2020-01-06,30,100|CCC,1,2022-05-09,25,80"
    ),
    "a gain called a value": "Symbol,Balance,Value +/-|AAA,5000,3000|BBB,3000,-1000|CCC,2000,500",
    "a target alone": "Symbol,Target Weight|AAA,50|BBB,30|CCC,20",
    "a name in two spellings": (
        "Symbol,Name,Value|AAA,ALPHA INC,20|AAA,Alpha Inc.,30|BBB,Beta,30|CCC,Gamma,20"
    ),
    "a second quantity that is the same": (
        "Symbol,Qty,Available,Price|AAA,100,100,50|BBB,30,30,100|CCC,25,25,80"
    ),
    "lots with no header": "AAA,200|AAA,300|BBB,300|CCC,200",
    "a change that is no short": (
        "Symbol,Amount,Quantity,Price,Amount Variation|AAA,5000,100,50,-7|BBB,3000,30,100,4|"
        "CCC,2000,25,80,1"
    ),
    "a fund that sells calls": (
        "Symbol,Name,Value|AAA,Index 500 Covered Call ETF,50|BBB,Beta,30|CCC,Option Care,20"
    ),
}


@pytest.mark.parametrize("text", PROVEN.values(), ids=PROVEN)
def test_a_reading_that_the_file_proves_needs_no_option(read, text):
    assert read(text).to_dict() == pytest.approx(BOOK)


def test_accounts_under_headings_are_added_up(read):
    with warned("passed over 'Account 1', 'Account 2'"):
        found = read("Symbol,Value|Account 1|AAA,20|BBB,30|Account 2|AAA,30|CCC,20")
    assert found.to_dict() == pytest.approx(BOOK)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Symbol,Lot,Value|AAA,1,30|AAA,2,20|AAA,Total,50|BBB,1,30", "line 4 may be the total"),
        (
            "Symbol,Action,Value|AAA,YOU BOUGHT,50|BBB,YOU SOLD,30",
            "by 'Action', some rows were sold",
        ),
        ("Symbol,Date Sold,Market Value|AAA,,50|BBB,2023-05-02,30", "some rows were sold"),
        ("As Of,Symbol,Market Value|2023-06-30,AAA,50|2023-09-30,BBB,30", "several books"),
        ("Symbol,Bought,Qty,Price|AAA,2020-01-02,5,40|BBB,2021-01-04,6,90", "may be trades"),
        ("Symbol,Underlying,Value|AAA240621P100,AAA,50|BBB,BBB,50", "no prices: 'AAA240621P100'"),
    ],
)
def test_rows_that_are_not_held_are_not_counted(read, text, cause):
    with refused(cause):
        read(text)


@pytest.mark.parametrize("cells", ["Short,No,Yes", "Direction,1,-1", "Side,Long,Sold short"])
def test_a_flag_marks_a_short(read, cells):
    text = "Symbol,{},Value|AAA,{},125|BBB,{},25".format(*cells.split(","))
    assert read(text).to_dict() == {"AAA": 1.25, "BBB": -0.25}


def test_trades_are_said_to_be_trades(read):
    with refused("'Settled', 'Description'.*If these are trades, export the positions"):
        read(
            "Settled,Description,Symbol,Quantity,Price|2023-02-01,YOU BOUGHT,AAA,100,50|"
            "2023-03-01,YOU BOUGHT,BBB,30,100|2023-06-01,YOU SOLD,AAA,100,50"
        )


def test_tables_of_two_dates_are_not_two_accounts(read):
    text = (
        "As of {}|Symbol,Qty,Value|AAA,1,25|BBB,1,30||As of {}|Symbol,Qty,Value|AAA,1,25|CCC,1,20"
    )
    assert read(text.format("30 Jun 2023", "30 Jun 2023")).to_dict() == pytest.approx(BOOK)
    with refused("other dates .'30 Sep 2023'"):
        read(text.format("30 Jun 2023", "30 Sep 2023"))


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("PutCall", "Put"),
        ("Put/Call", "P"),
        ("Strike", "45"),
        ("Name", "BBB 21JUN24 100 P"),
        ("Name", "CALL BETA 01/19/24 $45"),
    ],
)
def test_an_option_is_not_its_stock(read, column, cell):
    text = f"Symbol,{column},Value|AAA,,10|BBB,{cell},60|CCC,,30"
    with refused(re.escape(f"60.0% of the book has no prices: 'option on BBB ({cell})'")):
        read(text)
    with warned("option on BBB"):
        assert read(text, skip_unpriced=True).to_dict() == pytest.approx({"AAA": 0.25, "CCC": 0.75})


def test_a_fund_s_own_ticker_does_not_name_its_holdings(read):
    text = "fund,company,ticker,market value|CCC,Xi,XXX,6000|CCC,Ypsilon,{},4000"
    with refused("no prices: 'XXX', 'YYY'"):
        read(text.format("YYY"))
    with refused("60.0% of the book has no prices: 'XXX'"):
        read(text.format("AAA"))


def test_a_second_table_is_left_out_aloud(read):
    text = (
        "Symbol,Quantity,Value|AAA,140,7000|CCC,37.5,3000||"
        "Date,Currency,Description,Rate,Amount|2023-11-30,USD,Credit interest,4.5,12.10"
    )
    with warned("left out the table from line 5"):
        assert read(text).to_dict() == {"AAA": 0.7, "CCC": 0.3}


@pytest.mark.parametrize(
    ("rows", "value"),
    [
        ("Market Value|AAA,6000|BBB,4000|ZZZ,-4600", 10_000),
        ("Market Value|AAA,6000|BBB,4000|ZZZ,-1000", 10_000),
        ("Market Value|AAA,6000|BBB,4000|ZZZ,-4600|Cash,4600", 10_000),
        ("Market Value|AAA,6000|BBB,4000|YYY,9000|ZZZ,-4600", 10_000),
        ("Weight|AAA,0.6|BBB,0.4|ZZZ,-0.46", None),
    ],
)
def test_a_skipped_short_does_not_dilute_the_rest(write, rows, value):
    with warned("skipped"):
        found = tg.read_holdings(
            write(f"Symbol,{rows}".replace("|", "\n")), LABELS, skip_unpriced=True
        )
    assert found.to_dict() == pytest.approx({"AAA": 0.6, "BBB": 0.4})
    assert found.attrs.get("value") == pytest.approx(value)


def test_a_rate_in_the_formula_settles_several_currencies(read):
    text = "Symbol,Ccy,Value,Rate|AAA,USD,5000,1|BBB,JPY,480000,160|CCC,USD,2000,1"
    found = read(text, column="Value / Rate")
    assert found.to_dict() == pytest.approx(BOOK)
    assert found.attrs == {
        "read_as": "amounts in 'Value' / 'Rate', over their sum",
        "value": 10_000,
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "Kind"}, "must be like"),
        ({"where": "Kind=z"}, "no row has 'z' in 'Kind'; it has 'x', 'y'"),
        ({"where": "Sort=x"}, "not among the columns"),
        ({"ignore": "Symbol"}, "the holdings' names"),
        ({"column": "Qty + Qty * Price"}, "needs brackets"),
        ({"column": "Qty * Prize"}, "'Prize' is not among"),
    ],
)
def test_a_wrong_option_is_named(read, options, message):
    with refused(message):
        read("Symbol,Kind,Qty,Price|AAA,x,1,5|BBB,y,2,7", **options)


def test_a_term_of_a_sum_may_be_blank_but_not_text(read):
    book = "Symbol,Quantity,Pledged,Price|AAA,10,{},50|BBB,30,-,100|CCC,25,,80"
    formula = "(Quantity + Pledged) * Price"
    assert read(book.format("90"), column=formula).to_dict() == pytest.approx(BOOK)
    with refused("line 2, column 'Pledged': '9O' is not a number"):
        read(book.format("9O"), column=formula)
