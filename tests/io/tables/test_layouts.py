"""Which columns are series, which are fields, and which say where a row belongs."""

import numpy as np
import pandas as pd
import pytest

from tests.io.helpers import BOTH, DAYS, NAN, WIDE, A, B, assert_table, lines, refused, warned

WIDE_FORMS = {
    "plain": WIDE,
    "unnamed dates": lines(",A,B", "{d},{a},{b}"),
    "dates last": lines("A,B,when", "{a},{b},{d}"),
    "pandas index": lines(",Date,A,B", "{n}0,{d},{a},{b}"),
    "pandas index twice": lines(",Unnamed: 0,Date,A,B", "{n},{n}0,{d},{a},{b}"),
    "index after empty columns": lines(",,,Date,A,B", ",,{n}0,{d},{a},{b}"),
    "named index": lines("index,Date,A,B", "{n}7,{d},{a},{b}"),
    "R write.csv": lines('"","Date","A","B"', '"{n}",{d},{a},{b}'),
    "R read back": lines('"X","Date","A","B"', "{n},{d},{a},{b}"),
    "R write.table": lines('"A" "B"', '"{d}" {a} {b}'),
    "R write.table numbered": lines('"Date" "A" "B"', '"{n}" {d} {a} {b}'),
    "zoo": lines('"Index","A","B"', "{d},{a},{b}"),
    "date in parts": lines("Year,Month,Day,A,B", "{t.year},{t.month},{t.day},{a},{b}"),
    "calendar columns": lines("Date,year,A,B", "{d},2024,{a},{b}"),
    "units": lines("Date,A,B\n,USD,USD", "{d},{a},{b}"),
    "sectors above": lines(",Energy,\nDate,A,B", "{d},{a},{b}"),
    "transposed": f"Ticker,{','.join(DAYS)}\nA,10.5,11.25,10.75\nB,20.5,19.5,21\n",
    "dates side by side": lines("Date,A,,Date,B", "{d},{a},,{d},{b}"),
}


@pytest.mark.parametrize("text", WIDE_FORMS.values(), ids=WIDE_FORMS)
def test_wide(read, text):
    assert_table(read(text), BOTH)


SEVERAL = {
    "yfinance": (
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,",
        "{d},{a},{b},1,2",
        "Close",
    ),
    "by ticker": (
        "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,",
        "{d},1,{a},2,{b}",
        "Close",
    ),
    "old yfinance": (
        ",Close,Close,Adj Close,Adj Close\n,A,B,A,B\nDate,,,,",
        "{d},1,2,{a},{b}",
        "Adj Close",
    ),
    "merged fields": (",Open,,Close,\nDate,A,B,A,B", "{d},1,2,{a},{b}", "Close"),
    "merged tickers": (",A,,B,\nDate,Open,Close,Open,Close", "{d},1,{a},2,{b}", "Close"),
    "Bloomberg": (
        "Start Date,1/11/2024\nEnd Date,\n\n,A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST",
        "{d},{a},{b}",
        "PX_LAST",
    ),
    "Bloomberg blocks": ("A,,,B,\nDate,PX_LAST,,Date,PX_LAST", "{d},{a},,{d},{b}", "PX_LAST"),
    "quantmod": (
        "Index,A.Close,A.Volume,A.Adjusted,B.Close,B.Volume,B.Adjusted",
        "{d},1,9,{a},2,9,{b}",
        "Adjusted",
    ),
    "flattened": ("Date,Adj Close_A,Adj Close_B,Close_A,Close_B", "{d},{a},{b},1,2", "Adj Close"),
    "long": ("date,ticker,value", "{d},B,{b}\n{d},A,{a}", "value"),
    "long with bars": (
        "Symbol,Name,Date,Open,Close,adjClose",
        "A,Al,{d},1,2,{a}\nB,Bo,{d},1,2,{b}",
        "adjClose",
    ),
    "Refinitiv": (
        "Instrument,Date,Price Open,Price Close,Volume",
        "A,{d},1,{a},9\nB,{d},1,{b},9",
        "Price Close",
    ),
    "yfR": (
        "ticker,ref_date,price_close,price_adjusted",
        "A,{d},1,{a}\nB,{d},1,{b}",
        "price_adjusted",
    ),
    "long with volumes": ("date,ticker,ret,volume", "{d},A,{a},9\n{d},B,{b},9", "ret"),
    "long in Finnish": ("päivä,osake,hinta", "{d},A,{a}\n{d},B,{b}", "hinta"),
    "long with index": (",date,stock,price", "{n},{d},A,{a}\n1{n},{d},B,{b}", "price"),
    "Stooq bulk": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>",
        "A,D,{t:%Y%m%d},000000,1,{a},9\nB,D,{t:%Y%m%d},000000,1,{b},9",
        "<CLOSE>",
    ),
}


@pytest.mark.parametrize(("header", "row", "field"), SEVERAL.values(), ids=SEVERAL)
def test_several_series_with_fields(read, header, row, field):
    assert_table(read(lines(header, row)), BOTH, field=field)


SINGLE = {
    "Yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume", "{d},1,2,1,2,{a},9", "Adj Close"),
    "Yahoo page": ("Date\tOpen\tClose*\tAdj Close**", "{t:%b %d, %Y}\t1\t2\t{a}", "Adj Close**"),
    "Yahoo tooltips": (
        "Date,Close Close price adjusted for splits.,Adj Close Adjusted close price adjusted",
        "{d},1,{a}",
        "Adj Close Adjusted close price adjusted",
    ),
    "LSEG": ("Date,TRDPRC_1,HIGH_1,LOW_1,ACVOL_UNS", "{d},{a},99,1,9", "TRDPRC_1"),
    "with a mean": ("Date,Close,MA20", "{d},{a},1{n}", "Close"),
    "empty adjusted": ("Date,Close,Adj Close", "{d},{a},", "Close"),
    "capitals": ("DATE,OPEN,LOW,CLOSE", "{d},1,1,{a}", "CLOSE"),
    "Investing": (
        '"Date","Price","Open","Vol.","Change %"',
        '"{t:%m/%d/%Y}","{a}","1","1.2M","-0.5%"',
        "Price",
    ),
    "Alpha Vantage": (
        "date,1. open,4. close,5. adjusted close",
        "{d},1,2,{a}",
        "5. adjusted close",
    ),
    "Tiingo": ("date,close,adjClose,adjHigh,divCash", "{d}T00:00:00.000Z,1,{a},2,0", "adjClose"),
    "MetaTrader": ("<DATE>\t<OPEN>\t<CLOSE>\t<SPREAD>", "{t:%Y.%m.%d}\t1\t{a}\t2", "<CLOSE>"),
    "NSE": ("Date ,Prev Close ,Last Price ,Close Price ", "{t:%d-%b-%Y},1,2,{a}", "Close Price"),
    "Binance": ("open_time,open,close,close_time", "{t.value},1,{a},{t.value}", "close"),
    "with a unit": ("Date,Open (USD),Close (USD)", "{d},1,{a}", "Close (USD)"),
    "no header": ("", "{d},{a}", None),
}


@pytest.mark.parametrize(("header", "row", "field"), SINGLE.values(), ids=SINGLE)
def test_one_series_is_named_after_its_file(read, header, row, field):
    assert_table(read(lines(header, row)), {"prices": A}, field=field)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Price,Close,High\nTicker,A,A\nDate,,", "{d},{a},99"),
        ("symbol,Date,Close,Volume\n,,A,A", "A,{d},{a},9"),
        ("Unix,Date,Symbol,Open,Close", "{t.value},{d},A,1,{a}"),
    ],
)
def test_one_series_that_names_itself(read, header, row):
    assert_table(read(lines(header, row)), {"A": A}, field="Close")


def test_crsp_goes_by_permanent_number_unless_told(read):
    text = lines(
        "PERMNO,date,TICKER,PRC,RET", "10107,{t:%Y%m%d},A,{a},C\n14593,{t:%Y%m%d},B,{b},0.{n}"
    )
    with warned("left out 'RET'"):
        assert_table(read(text.replace(",C", ",0")), {"10107": A, "14593": B}, field="PRC")
    with warned("no values at all in 1 series: 'A'"):
        found = read(text, field="ret", asset_column="ticker", missing="C")
    assert_table(found, {"A": [NAN] * 3, "B": [0.1, 0.2, 0.3]}, field="RET")


@pytest.mark.parametrize(
    "names",
    [
        ("NA", "000001"),
        ("7203", "6758"),
        ("NA", "NULL"),
        ("LOW", "OPEN"),
        ("LOW.US", "OPEN.US"),
        ("low", "aapl"),
        ("DAY", "TIME"),
        ("SYM", "ID"),
        ("Low Vol", "High Yield"),
        ("Value", "Growth"),
    ],
)
@pytest.mark.parametrize("date", ["{d}", "{t:%Y%m%d}"])
def test_awkward_names_stay_series(read, names, date):
    expected = dict(zip(names, (A, B), strict=True))
    assert_table(read(lines("Date," + ",".join(names), date + ",{a},{b}")), expected)
    long = lines("Date,Ticker,Close", f"{date},{names[0]},{{a}}\n{date},{names[1]},{{b}}")
    assert_table(read(long), dict(sorted(expected.items())), field="Close")


def test_field_is_found_in_any_case_and_by_synonym(read):
    text = lines("Date,Open,Close/Last,Adj Close", "{d},{a},{b},1")
    assert_table(read(text, field="OPEN"), {"prices": A}, field="Open")
    assert_table(read(text, field="close"), {"prices": B}, field="Close/Last")
    with refused("field='Bid' is not among 'Open', 'Close/Last', 'Adj Close'"):
        read(text, field="Bid")


@pytest.mark.parametrize("names", ["Open,High", "Open,Volume", "Eröffnung,Schluss", "开盘,收盘"])
def test_fields_without_a_known_close_are_asked_about(read, names):
    text, (first, second) = lines("Date," + names, "{d},{b},{a}"), names.split(",")
    with refused(f"'{first}', '{second}'.*field="):
        read(text)
    assert_table(read(text, field=second), {"prices": A}, field=second)


def bars(names):
    rng = np.random.default_rng(0)
    opens, closes = 50 * np.exp(rng.normal(0, 0.01, (2, 60)) + rng.normal(0, 0.01, 60).cumsum())
    parts = {
        "o": opens,
        "h": np.maximum(opens, closes) * 1.004,
        "l": np.minimum(opens, closes) * 0.996,
        "c": closes,
        "v": rng.integers(10**4, 10**6, 60),
    }
    frame = pd.DataFrame({name: parts[part] for part, name in names.items()})
    return frame.set_index(pd.bdate_range("2024-01-01", periods=60))


@pytest.mark.parametrize(
    "names",
    [{"o": "Avaus", "h": "Ylin", "l": "Alin", "c": "Päätös"}, {"c": "Päätös", "v": "Vaihto"}],
)
def test_fields_in_an_unknown_language_are_told_by_their_values(read, names):
    frame = bars(names)
    with refused("'Päätös'.*field=.*layout='wide'"):
        read(frame.to_csv())
    np.testing.assert_array_equal(read(frame.to_csv(), field="Päätös")[:, 0], frame["Päätös"])
    assert read(frame.to_csv(), layout="wide").shape == frame.shape


def test_bars_with_no_header_are_not_series(read):
    frame = bars({part: part for part in "ohlcv"})
    frame.index = frame.index.as_unit("ms").astype("int64")
    with refused("'2', '3', '4', '5', '6'.*field="):
        read(frame.to_csv(header=False))
    found = read(frame.to_csv(header=False), field="5")
    np.testing.assert_array_equal(found[:, 0], frame["c"])
    assert found.time[0] == np.datetime64("2024-01-01")


def test_a_yield_curve_is_not_a_bar(read):
    level = 3 + np.random.default_rng(0).normal(0, 0.02, (60, 1)).cumsum(axis=0)
    names = ["one year", "two years", "five years", "ten years"]
    frame = pd.DataFrame(level + np.arange(4) / 20, pd.bdate_range("2024", periods=60), names)
    assert read(frame.to_csv()).asset.values.tolist() == names


def test_two_header_rows_in_an_unknown_language(read):
    text = lines(",Avaus,Avaus,Päätös,Päätös\n,A,B,A,B", "{d},1,2,{a},{b}")
    with refused("'Avaus', 'Päätös'.*field="):
        read(text)
    assert_table(read(text, field="päätös"), BOTH, field="Päätös")


def test_long_table_with_two_unknown_values(read):
    with refused("'x', 'y'.*field="):
        read(lines("date,ticker,x,y", "{d},A,{a},1\n{d},B,{b},2"))


def test_fields_in_rows_are_not_series(read):
    with refused("names fields"):
        read(lines("date,variable,value", "{d},High,{a}\n{d},Low,{b}"))


def test_one_price_name_among_series_is_asked_about(read):
    text = lines("Date,A,B,Price", "{d},{a},{b},1")
    with refused("field=.*layout='wide'"):
        read(text)
    assert_table(read(text, columns=["A", "b"]), BOTH)


@pytest.mark.parametrize(("name", "cell"), [("Volume", "9"), ("A Volume", "9"), ("Note", "ok")])
def test_other_columns_among_series_are_counted(read, name, cell):
    with warned(f"left out 1 column .*'{name}'"):
        assert_table(read(lines(f"Date,A,B,{name}", "{d},{a},{b}," + cell)), BOTH)


def test_volumes_named_after_their_series_are_left_out(read):
    frame = bars({"c": "A", "v": "A_Volume"})
    with warned("left out 1 column .*'A_Volume'"):
        assert read(frame.to_csv()).asset.values.tolist() == ["A"]


def test_volumes_and_ranges_of_tickers_are_not_series(read):
    text = lines("Date,A Volume,B Volume", "{d},{a},{b}")
    with refused("'Volume'.*field="):
        read(text)
    assert_table(read(text, field="volume"), BOTH, field="Volume")
    with refused("'Open', 'High'.*field="):
        read(lines("Date,A.Open,A.High", "{d},{a},{b}"))


def test_an_adjusted_close_that_is_mostly_missing_is_reported(read):
    text = lines("Date,Close,Adj Close", "{d},{a},").replace("10.5,", "10.5,9")
    with warned("'Adj Close', which has 1 value where 'Close' has 3"):
        assert_table(read(text), {"prices": [9, NAN, NAN]}, field="Adj Close")


def test_an_identifier_among_series_is_reported(read):
    text = lines("Date,A,Index,B", "{d},{a},50{n}7,{b}")
    with warned("took 'Index' for identifiers"):
        assert_table(read(text), BOTH)
    assert_table(read(text, columns="Index, B"), {"Index": [5017, 5027, 5037], "B": B})


def test_a_name_with_a_comma_is_one_column(read):
    assert_table(read(lines('Date,"A,B",A,B', "{d},{a},1,2"), columns="A,B"), {"A,B": A})


def test_each_series_keeps_its_own_dates(read):
    text = "Date,A,Date,B\n2024-01-11,1,2024-01-11,4\n2024-01-15,3,2024-01-12,5\n,,2024-01-15,6\n"
    assert_table(read(text), {"A": [1, NAN, 3], "B": [4, 5, 6]})
    with refused("different dates.*date_column='Date'"):
        read(text.replace(",Date,", ",Paid,"))


def test_duplicate_dates(read):
    with warned("merged 1 duplicate row"):
        assert_table(read(WIDE + "2024-01-12,11.25,\n"), BOTH)
    with refused(r"'B' has conflicting .* 2024-01-12 \(19.5 and 19.6\)"):
        read(WIDE + "2024-01-12,11.25,19.6\n")
    long = lines("date,ticker,close", "{d},A,{a}\n{d},B,{b}")
    with warned("merged 1 duplicate row"):
        assert_table(read(long + "2024-01-12,B,\n"), BOTH, field="close")
    with refused("'B' has conflicting .* 2024-01-12"):
        read(long + "2024-01-12,B,1\n")


def test_tickers_in_another_case_are_one_series_unless_they_share_dates(read):
    long = lines("date,ticker,close", "{d},A,{a}\n{d},B,{b}")
    with warned("took 'b' for 'B' in 1 row"):
        assert_table(read(long.replace("12,B", "12,b")), BOTH, field="close")
    assert_table(read(long.replace(",B,", ",a,")), {"A": A, "a": B}, field="close")


def test_rows_with_no_ticker_are_counted(read):
    with warned("line 8.*left out 1 row"):
        found = read(lines("date,ticker,close", "{d},A,{a}\n{d},B,{b}") + "2024-01-16,,3\n")
    assert_table(found, BOTH, field="close")


@pytest.mark.parametrize(
    "options",
    [
        {"layout": "tall"},
        {"table": 0},
        {"table": 2},
        {"header": 99},
        {"decimal": ";"},
        {"date_order": "dym"},
        {"timezone": "Mars/Olympus"},
        {"encoding": "latin-99"},
        {"encoding": 1252},
        {"separator": "::"},
        {"date_column": "When"},
        {"columns": "C"},
        {"field": "Close"},
        {"field": "Close", "layout": "wide"},
    ],
    ids=str,
)
def test_bad_options_are_named(read, options):
    with refused(f"{next(iter(options))}="):
        read(WIDE, **options)


def test_series_that_follow_one_another_are_not_spliced(read):
    text = "date,name,px\n2024-01-10,A,1\n2024-01-11,A,2\n2024-01-12,B,30\n2024-01-15,B,40\n"
    expected = {"A": [1, 2, NAN, NAN], "B": [NAN, NAN, 30, 40]}
    assert_table(read(text), expected, ["2024-01-10", *DAYS], field="px")


def test_tickers_are_not_lost_to_a_ticker_that_is_also_a_field(read):
    with refused("layout='wide'"):
        read(lines("Date,A,B,NAV,BID", "{d},{a},{b},1,2"))


def test_fields_of_one_letter(read):
    text = lines("o,c,h,l,t", "1,{a},99,1,{t.value}")
    with refused("field="):
        read(text)
    assert_table(read(text, field="c"), {"prices": A}, field="c")
