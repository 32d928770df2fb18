"""Text as it gets saved: encodings, separators, titles, numbers and dates."""

import numpy as np
import pandas as pd
import pytest

from tailgrid import TailgridError, read_table
from tests.io.helpers import BOTH, DAYS, WIDE, A, B, assert_table, lines, refused, warned

SEMICOLONS = WIDE.replace(",", ";").replace(".", ",")

SAVED = {
    "byte-order mark": WIDE.encode("utf-8-sig"),
    "UTF-16": WIDE.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": WIDE.encode("utf-16-be"),
    "UTF-32": WIDE.encode("utf-32"),
    "CRLF": WIDE.replace("\n", "\r\n"),
    "CR": WIDE.replace("\n", "\r"),
    "no last line end": WIDE.rstrip(),
    "semicolons": SEMICOLONS,
    "sep line": "sep=|\n" + WIDE.replace(",", "|"),
    "aligned": "  Date        A   B\n" + WIDE.partition("\n")[2].replace(",", "   "),
    "spaces": WIDE.replace(",", " , "),
    "quoted": lines('"Date", "A", "B"', '"{d}", "{a}", "{b}"'),
    "trailing separators": WIDE.replace("\n", ",,\n") + ",,,,\n",
    "trailing in the body": lines("Date,A,B", "{d},{a},{b},"),
    "trailing in the header": lines("Date,A,B,", "{d},{a},{b}"),
    "empty rows": "\n" + WIDE.replace("\n", "\n\n  \n,,\n"),
    "title and footer": "Prices, daily, in dollars, unaudited\n\n"
    + WIDE
    + "\nSource: me, at home\n",
    "title with commas": "Kurse, täglich\n" + SEMICOLONS,
    "details above": "Exported,2024-02-01\nRows,3\n2024-02-01\n" + WIDE,
    "comments": "# one\n# two\n" + WIDE,
    "long preamble": "note\n" * 200 + WIDE,
    "header repeated": WIDE.replace("2024-01-15", "Date,A,B\n2024-01-15"),
    "newest first": "\n".join(["Date,A,B", *WIDE.splitlines()[:0:-1]]),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_same_table_however_saved(read, content):
    assert_table(read(content), BOTH)


def test_code_pages(read):
    with warned("Windows-1252.*encoding="):
        assert_table(read(WIDE.replace("B", "Nestlé").encode("cp1252")), {"A": A, "Nestlé": B})
    russian = WIDE.replace("B", "Газпром").encode("cp1251")
    with refused("line 1.*encoding="):
        read(russian)
    assert_table(read(russian, encoding="cp1251"), {"A": A, "Газпром": B})
    with refused("line 5.*neither UTF-8"):
        read(WIDE.replace("B", "Société").encode() + b"caf\xe9 noir\n")


@pytest.mark.parametrize("text", [WIDE, lines("who,A,B", "u{n},{a},{b}")])
def test_totals_are_left_out_and_counted(read, text):
    with warned("left out 1 row .* line 5: 'Total'"):
        np.testing.assert_array_equal(read(text + "Total,32.5,61\n").T, [A, B])


@pytest.mark.parametrize("date", ["{d}", "{t:%Y%m%d}"])
def test_stacked_tables(read, date):
    text = (
        "Missing data are indicated by -99.99 or -999.\n\n"
        + lines(" Value weighted\n,A,B", date + ", {a}, {b}")
        + "\n"
        + lines(" Equal weighted\n,A,B", date + ", {b}, -99.99").replace("-99.99", "7", 1)
        + "\nCopyright 2024\n"
    )
    with warned("first of 2 stacked tables .*'Value weighted', 'Equal weighted'.*table=2"):
        assert_table(read(text), BOTH)
    assert_table(read(text, table=1), BOTH)
    assert_table(read(text, table=2), {"A": B, "B": [7, np.nan, np.nan]})


def test_months_above_years(read):
    text = ",A\n202311,1\n202312,2\n202401,3\n\n Annual\n,A\n  2022,4\n  2023,5\n"
    assert_table(read(text, table=1), {"A": [1, 2, 3]}, ["2023-11", "2023-12", "2024-01"])
    assert_table(read(text, table=2), {"A": [4, 5]}, ["2022", "2023"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE.replace("11.25", "1,100.25"), "line 3: 4 fields where 3"),
        (lines("Date,A", "{d},{n},5"), "line 2: 3 fields where 2"),
        ("Claim\n7,5\n2,25\n", "line 2: 2 fields where 1.*separator=';'"),
        (WIDE[:-6], "line 4: .*cut off"),
        (WIDE[:-11], "line 4: .*cut off"),
        (WIDE.replace("2024-01-12", "soon"), "line 3: 'soon' is not a date"),
        (WIDE.replace("2024-01-12", ""), "line 3: '' is not a date"),
        (WIDE.replace("2024-01-12", "2024-02-30"), "line 3.*'2024-02-30'"),
        (WIDE.replace("11.25", "about 11"), "line 3, column 'A': 'about 11' is not a number"),
        (WIDE.replace("11.25", '"11,25"'), "line 3.*'11,25'.*decimal=','"),
        (WIDE.replace("11.25", '"11.25'), "quote|cut off"),
        (WIDE.replace("B", "A"), "'A' appears twice"),
        (WIDE.replace("A,", ","), "column 2 holds values but has no name"),
        ("Date,A,B\n", "no rows"),
        ("Date,000001,7203\n", "no rows"),
        ("\n \n", "empty"),
        ('{"Note": "limit of 25 requests"}', "JSON"),
        ("<!DOCTYPE html>\n<p>404</p>", "HTML"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_damage_is_located(read, text, message):
    with refused(message):
        read(text)


def test_short_lines_are_counted(read):
    with warned("line 3.*1 short line"):
        assert_table(read(WIDE.replace(",19.5", "")), {"A": A, "B": [20.5, np.nan, 21]})


def column(cells, separator=";"):
    rows = [f'{day}{separator}"{cell}"' for day, cell in zip(DAYS, cells, strict=True)]
    return "\n".join([f"Date{separator}A", *rows])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1.234,5", "1.234", "0,25"], [1234.5, 1234, 0.25]),
        (["1 234,5", "1\u00a0234", "1\u202f234\u202f567"], [1234.5, 1234, 1234567]),
        (["1'234.5", "CHF 3", "4 kr"], [1234.5, 3, 4]),
        (["$1.5", "-$2", "$-3"], [1.5, -2, -3]),
        (["1,5 €", "-2 EUR", "R$ 3,25"], [1.5, -2, 3.25]),
        (["Rs. 15", "3 kr.", "Fr. 0.5"], [15, 3, 0.5]),
        (["1.5%", "-2 %", "+0.25%"], [0.015, -0.02, 0.0025]),
        (["(1.5)", "\u22122", "3-"], [-1.5, -2, -3]),
        (["($1.5)", "$(2)", " .5 "], [-1.5, -2, 0.5]),
        (["1,5E-03", "-2e+2", "3"], [0.0015, -200, 3]),
        (["１２.５", "1", "2"], [12.5, 1, 2]),
        (["0,125", "1,250", "2,500"], [0.125, 1.25, 2.5]),
    ],
)
def test_numbers(read, cells, expected):
    assert_table(read(column(cells)), {"A": expected})


@pytest.mark.parametrize("code", ["", "null", "N/A", "na", ".", "-", "NaN", "#N/A N/A", "ND"])
def test_missing_values(read, code):
    assert_table(read(column([code, "1.5", code])), {"A": [np.nan, 1.5, np.nan]})


def test_infinities_and_failed_formulas_are_counted(read):
    with warned("line 2.*2 infinite values"):
        assert_table(read(column(["inf", "1.5", "#DIV/0!"])), {"A": [np.nan, 1.5, np.nan]})


def test_codes_for_missing_are_not_guessed(read):
    text = column(["-99.99", "1.5", "halted"])
    with warned("kept 1 value of -99.99.*missing='-99.99'"):
        assert_table(read(text, missing="halted"), {"A": [-99.99, 1.5, np.nan]})
    assert_table(read(text, missing=["halted", -99.99]), {"A": [np.nan, 1.5, np.nan]})


@pytest.mark.parametrize(("mark", "other"), [".,", ",."])
def test_an_open_decimal_mark_is_asked_about(read, mark, other):
    text = column([f"1{mark}250", f"2{mark}500", "750"])
    with refused("decimal='.' or decimal=','"):
        read(text)
    assert_table(read(text, decimal=mark), {"A": [1.25, 2.5, 750]})
    assert_table(read(text, decimal=other), {"A": [1250, 2500, 750]})


def test_one_late_row_or_another_column_settles_the_decimal_mark(read):
    rows = ["1,250"] * 999
    rows[501] = "1,25"
    assert (read("A;B\n" + "".join(f"{row};7\n" for row in rows))[:, 0] == 1.25).all()
    text = lines("Date;Close;Volume", "{d};7{n},200;1,000,000")
    assert_table(read(text), {"prices": [71200, 72200, 73200]}, field="Close")


def test_numbers_are_read_to_the_last_bit(read):
    values = np.random.default_rng(0).standard_t(3, (50, 2))
    np.testing.assert_array_equal(read(pd.DataFrame(values).to_csv()), values)


@pytest.mark.parametrize(
    "form",
    [
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%m/%d/%y",
        "%d.%m.%y",
        "%d-%b-%y",
        "%d%b%Y",
        "%B %d, %Y",
        "%A, %d %B %Y",
        "%Y-%b-%d",
        "%Y年%m月%d日",
        "%Y-%m-%d 00:00:00-05:00",
        "%Y-%m-%d 00:00:00+09:00",
        "%Y-%m-%dT21:00:00Z",
        "%m/%d/%Y 4:00 PM",
        "%d.%m.%Y 00:00:00.000 GMT+0100",
    ],
)
def test_dates(read, form):
    assert_table(read(lines("When;A;B", "{t:" + form + "};{a};{b}")), BOTH)


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["45302", "45303", "45306"], DAYS),
        (["1704931200", "1705017600", "1705276800"], DAYS),
        (["1704931200000", "1705017600000", "1705276800000"], DAYS),
        (["2023-10", "2024-01", "2024-04"], ["2023-10", "2024-01", "2024-04"]),
        (["2023Q4", "2024Q1", "2024Q2"], ["2023-10", "2024-01", "2024-04"]),
        (["Oct 2023", "Jan 2024", "Apr 2024"], ["2023-10", "2024-01", "2024-04"]),
        (["12/30/65", "12/31/99", "1/3/00"], ["1965-12-30", "1999-12-31", "2000-01-03"]),
    ],
)
def test_other_dates(read, cells, times):
    assert_table(read(lines("Date,A,B", "{d},{a},{b}", cells)), BOTH, times)


def test_day_and_month_are_never_guessed(read):
    text = lines("Date,A,B", "{d},{a},{b}", ["01/01/2024", "01/02/2024", "01/03/2024"])
    with refused("line 3.*'01/02/2024'.*date_order='dmy' or date_order='mdy'"):
        read(text)
    assert_table(read(text, date_order="dmy"), BOTH, ["2024-01", "2024-02", "2024-03"])
    assert_table(read(text, date_order="mdy"), BOTH, ["2024-01-01", "2024-01-02", "2024-01-03"])
    with refused("another order"):
        read(lines("Date,A", "{d},{a}", ["13/01/2024", "14/01/2024", "01/15/2024"]))


def test_a_short_year_first_is_not_taken_for_a_day(read):
    text = lines("Date,A,B", "{t:%y/%m/%d},{a},{b}")
    with refused("date_order='ymd'"):
        read(text)
    assert_table(read(text, date_order="ymd"), BOTH)


@pytest.mark.parametrize(("name", "form"), [("Date", "%d%m%Y"), ("Jour", "%d janvier %Y")])
def test_unknown_spellings_take_a_format(read, name, form):
    text = lines(f"{name},A,B", "{t:" + form + "},{a},{b}")
    with refused("line 2.*date_format="):
        read(text)
    assert_table(read(text, date_format=form), BOTH)


def test_serial_dates_under_an_unknown_name_are_asked_about(read):
    text = lines("Jour,A,B", "{d},{a},{b}", ["45302", "45303", "45306"])
    with refused("date_column='Jour'"):
        read(text)
    assert_table(read(text, date_column="Jour"), BOTH)


def test_intraday_times_are_kept(read):
    # The clocks go back between the first two.
    stamps = ["2024-11-03 01:30-04:00", "2024-11-03 01:00-05:00", "2024-11-03 01:30-05:00"]
    utc = ["2024-11-03T05:30", "2024-11-03T06:00", "2024-11-03T06:30"]
    assert_table(read(lines("Datetime,A,B", "{d},{a},{b}", stamps)), BOTH, utc)
    for clocks in (["05:30", "06:00", "06:30"], ["053000", "060000", "063000"]):
        assert_table(read(lines("Date,Time,A,B", "20241103,{d},{a},{b}", clocks)), BOTH, utc)


def test_midnight_in_tokyo_written_in_utc(read):
    stamps = ["2024-01-10 15:00+00:00", "2024-01-11 15:00+00:00", "2024-01-14 15:00+00:00"]
    text = lines("Date,A,B", "{d},{a},{b}", stamps)
    with warned("a day early.*timezone="):
        read(text)
    assert_table(read(text, timezone="Asia/Tokyo"), BOTH)


def test_six_digits_of_a_date_are_not_a_count_of_days(read):
    text = lines("Date,A,B", "{t:%m%d%y},{a},{b}")
    with refused("'011124'.*date_format="):
        read(text)
    assert_table(read(text, date_format="%m%d%y"), BOTH)


def test_each_undeclared_code_is_reported(read):
    with warned("kept 1 value") as caught:
        read(WIDE + "2024-01-16,-99.99,-999\n")
    assert [str(w.message).split()[-1] for w in caught] == ["missing='-999'", "missing='-99.99'"]


@pytest.mark.slow
@pytest.mark.parametrize("footer", ["", "Source: a vendor\n"])
def test_a_table_large_enough_for_threads(tmp_path, footer):
    values = np.random.default_rng(0).random((20_000, 20))
    text = pd.DataFrame(values).add_prefix("S").to_csv(index=False) + footer
    (tmp_path / "large.csv").write_text(text)
    np.testing.assert_array_equal(read_table(tmp_path / "large.csv"), values)
    (tmp_path / "large.csv").write_text(text.replace(str(values[9_000, 7]), "oops"))
    with pytest.raises(TailgridError, match=r"9002.*S7.*'oops'"):
        read_table(tmp_path / "large.csv")


@pytest.mark.parametrize("name", ["time", "Date", "when", ""])
def test_minutes_as_digits_are_not_milliseconds(read, name):
    minutes = ["2024-01-13T09:30", "2024-01-13T09:31", "2024-01-13T09:32"]
    text = lines(f"{name},A,B", "{d},{a},{b}", ["202401130930", "202401130931", "202401130932"])
    assert_table(read(text), BOTH, minutes)


@pytest.mark.parametrize("other", ['"0,30%"', '"1,25M"', '"1.200.000"'])
def test_points_for_thousands_are_settled_by_another_column(read, other):
    text = lines("Data,Último,Vol.", "{d},1.01{n}," + other).replace("1.011", "999")
    assert_table(read(text, field="Último"), {"prices": [999, 1012, 1013]}, field="Último")


def test_points_that_no_column_settles(read):
    text = lines("Date,A", "{d},1.01{n}")
    assert_table(read(text), {"A": [1.011, 1.012, 1.013]})
    assert read(text.replace("1.011", "-999"), missing=-999).max() == 1.013
    remarks = lines("Date,Close,Note", "{d},1.01{n},ok").replace("ok", '"1,2"', 1)
    assert_table(read(remarks), {"prices": [1.011, 1.012, 1.013]}, field="Close")
    with refused("'1.012' can hold a decimal mark or a thousands separator"):
        read(text.replace("1.011", "999"))


def test_daily_series_in_several_zones_share_their_dates(read):
    text = lines("Date,A,B", "{d} 00:00:00+00:00,,{b}\n{d} 05:00:00+00:00,{a},")
    assert_table(read(text), BOTH)
    with_tokyo = text.replace("11 00:", "10 15:").replace("12 00:", "11 15:")
    with_tokyo = with_tokyo.replace("15 00:", "14 15:")
    with warned("times of 'B' are in UTC.*timezone="):
        read(with_tokyo)
    assert_table(read(with_tokyo, timezone="Asia/Tokyo"), BOTH)


def test_no_advice_that_cannot_help(read, tmp_path):
    with refused("every value is a failed formula, such as #NAME"):
        read(lines("Date,A,B", "{d},#NAME?,#NAME?"))
    for text in ("Date,A,B\n", lines("Date,A", "{d},NA")):
        with refused("no rows of numbers were found$"):
            read(text)
    with refused("separator="):
        read(WIDE.replace(",", "~"))
    pd.DataFrame({"A": ["=1+1"] * 3}, DAYS).to_excel(tmp_path / "p.xlsx", engine="openpyxl")
    with refused("found; if its cells are formulas, let a spreadsheet program compute"):
        read_table(tmp_path / "p.xlsx")
    with refused("'1.2M' is not a number; write such numbers out in full$"):
        read(WIDE.replace("11.25", "1.2M"))


@pytest.mark.parametrize("options", [{}, {"header": 1}])
@pytest.mark.parametrize("row", ["2024-01-1O,10,20", ",10.25,20.75", ",10,20", "NaT,10.25,20"])
def test_a_first_row_with_no_valid_date_is_not_lost_in_silence(read, row, options):
    with warned("left out line 2, since .* is not a date"):
        assert_table(read(WIDE.replace("B\n", f"B\n{row}\n"), **options), BOTH)


def test_numbers_in_a_second_header_row_are_no_lost_values(read):
    assert_table(read(WIDE.replace("B\n", "B\n,7203,6758\n")), BOTH)
    assert_table(read(WIDE.replace("A,B\n", "Yield,Yield\n,0.25,0.5\n")), {"0.25": A, "0.5": B})


def test_a_damaged_date_across_the_top_is_named(read):
    with warned("left out the columns '2024-01-1O'"):
        found = read(f"Ticker,2024-01-1O,{','.join(DAYS)},2024-01-16\nA,9,1,2,3,4\nB,9,5,6,7,8\n")
    assert found.values.T.tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]


def test_the_mark_of_a_footnote_is_not_a_digit(read):
    marked = WIDE.replace("11.25", "11.25²")
    with refused("line 3, column 'A': '11.25²' is not a number"):
        read(marked)
    assert_table(read(marked, missing="11.25²"), {"A": [10.5, np.nan, 10.75], "B": B})


def test_dates_that_a_spreadsheet_has_half_swapped(read):
    days = pd.bdate_range("2024-01-02", periods=60)

    def table(is_iso, form):
        cells = np.where(is_iso, days.strftime(form), days.strftime("%d/%m/%Y"))
        return "Date,A\n" + "".join(f"{cell},{n}.5\n" for n, cell in enumerate(cells))

    with refused("line 2, column 'Date': '2024-02-01' seems to have day and month swapped"):
        read(table(days.day <= 12, "%Y-%d-%m"))
    for change in ("2024-01-13", "2024-02-20"):
        assert_table(read(table(days < change, "%Y-%m-%d")), {"A": np.arange(60) + 0.5}, days)


def test_quoted_fields_after_several_blanks(read):
    found = read(lines('Date,  "A, Inc",  "B"', '{d},  "{a}",  "{b}"'))
    assert_table(found, {"A, Inc": A, "B": B})
