"""Many files: a layout is worked out once, and no file is lost in silence.

`tests/io/fuzzing` holds the quick path to the careful one.
"""

import zipfile

import numpy as np
import pandas as pd
import pytest
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.io.tables import each_file
from tests.io.helpers import BOTH, DAYS, NAN, A, B, assert_table, lines, refused, warned
from tests.market import prices_of, write_market

# A header, in which {name} is the ticker, and a row, with the date {t} and the price {p}.
LAYOUTS = {
    "close": ("Date,Close", "{t:%Y-%m-%d},{p}"),
    "yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume", "{t:%Y-%m-%d},1.5,2.5,0.5,2,{p},900"),
    "yfinance": (
        "Price,Close,Volume\nTicker,{name},{name}\nDate,,",
        "{t:%Y-%m-%d},{p},900",
    ),
    "zoned": ("Date,Close,Dividends", "{t:%Y-%m-%d} 00:00:00-05:00,{p},0.0"),
    "dollars": ("Date,Close/Last,Volume", "{t:%m/%d/%Y},${p},900"),
    "quoted": ('"Date";"Close"', '"{t:%d.%m.%Y}";"{p}"'),
    "long": ("date,symbol,close", "{t:%Y-%m-%d},{name},{p}"),
    "with a time": ("Date,Time,Close", "{t:%Y-%m-%d},16:00,{p}"),
    "with more dates": ("Row,Date,Year,Close,Listed", "7,{t:%Y-%m-%d},{t:%Y},{p},1999-01-04"),
    "own name": ("DATE\t{name}", "{t:%Y-%m-%d}\t{p}"),
}


def file_text(layout, name, prices):
    header, row = LAYOUTS[layout]
    rows = [row.format(t=t, p=p, name=name) for t, p in prices.items()]
    return "\n".join([header.format(name=name), *rows, ""])


def some_prices(rng, n_days=30):
    return pd.Series(rng.uniform(5, 50, n_days), pd.bdate_range("2024-01-10", periods=n_days))


@pytest.fixture
def careful_reads(monkeypatch):
    """The names of the files whose layout was worked out."""
    names, find_table = [], each_file.find_table

    def noting(sheet, options):
        names.append(sheet.name)
        return find_table(sheet, options)

    monkeypatch.setattr(each_file, "find_table", noting)
    return names


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", ["plain", "windows"])
def test_a_layout_is_worked_out_once(layout, form, write, tmp_path, careful_reads):
    rng = np.random.default_rng(0)
    prices = {name: some_prices(rng).round(2) for name in ("A", "BRK-B", "CC")}
    for name, own in prices.items():
        text = file_text(layout, name, own[::-1] if name == "CC" else own)
        write(text if form == "plain" else "\ufeff" + text.replace("\n", "\r\n"), f"{name}.csv")
    found = tg.read_table(tmp_path).to_pandas()
    assert careful_reads == ["A"]
    assert found.to_dict() == pd.DataFrame(prices).to_dict()


def test_a_doubtful_decimal_mark_is_not_taken_from_another_file(write, tmp_path):
    write(lines("Date,Close", "{d},{a}"), "A.csv")
    write("Date,Close\n2024-01-11,998\n2024-01-12,1.012\n", "B.csv")
    with refused("B.csv: '1.012' can hold a decimal mark or a thousands separator"):
        tg.read_table(tmp_path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2024-01-11,998,ok\n2024-01-12,1.012,1.5\n2024-01-15,997,ok\n", "'1.012' can hold"),
        ("2024-01-11,1.5,o\0k\n", "not a text file"),
        ("2024-01-11,1.5,a;1;b\n2024-01-12,2.5,a;1;b\n", "'2024-01-11,1.5,a' is not"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*left out 1 column of text")
def test_a_file_that_is_refused_alone_is_refused_after_another(write, tmp_path, rows, message):
    write(lines("Date,Close,Note", "{d},{a},ok"), "A.csv")
    for path in (write("Date,Close,Note\n" + rows, "B.csv"), tmp_path):
        with refused(message):
            tg.read_table(path)


def test_a_market_is_read_as_it_was_written_also_from_a_zip(tmp_path, careful_reads):
    folder = write_market(tmp_path / "market", 140)
    found, expected = tg.read_table(folder), prices_of(140)
    assert len(careful_reads) == 1
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(found.time, expected.index)
    with zipfile.ZipFile(tmp_path / "market.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, file.name)
    assert_identical(tg.read_table(tmp_path / "market.zip").assign_attrs(found.attrs), found)


@pytest.fixture
def with_bad_files(write, tmp_path):
    write(lines("Date,Close", "{d},{a}"), "A.csv")
    write(lines("Date,Close", "{d},{b}"), "B.csv")
    write("", "A1.csv")
    write("Date,Close\n", "C.csv")
    write("Date,Close\n2024-01-11,1.5\n2024-01-12,halted\n", "D.csv")
    write("<html>Too many requests</html>", "E.csv")
    write(b"\x1f\x8b\x08 cut short", "F.csv.gz")
    write("name,employees\nA,1200\nB,3400\n", "G.csv")
    return tmp_path


def test_a_file_that_cannot_be_read_is_named_with_its_cause_and_the_option(with_bad_files):
    with refused("A1.csv: the file is empty; .* pass skip_unreadable=True"):
        tg.read_table(with_bad_files)


def test_skipped_files_are_all_named_with_their_causes(with_bad_files):
    with warned("left out 6 files that cannot be read: .*A1.csv: the file is .*1 more") as caught:
        found = tg.read_table(with_bad_files, skip_unreadable=True)
    assert_table(found, BOTH, field="Close")
    assert found.attrs["sources"] == "A.csv\nB.csv"
    causes = ["empty", "no rows of numbers", "'halted' is not", "HTML", "damaged", "row labels"]
    for name, cause, reason in zip(
        ["A1", *"CDEFG"], causes, caught[0].message.concerns, strict=True
    ):
        assert f"{name}.csv" in reason
        assert cause in reason


def test_to_skip_every_file_is_an_error(write, tmp_path):
    write("", "A.csv"), write("", "B.csv")
    with refused("A.csv: the file is empty$"):
        tg.read_table(tmp_path, skip_unreadable=True)


def test_many_files_with_one_fault_give_one_warning_that_holds_them_all(write, tmp_path):
    for name in "ABCDEFGH":
        write(lines("Date,Close", "{d},{a}") + "2024-01-15,10.75\n", f"{name}.csv")
    with warned(r"A.csv: merged 1 duplicate row .* \(and 7 more like this") as caught:
        tg.read_table(tmp_path)
    assert len(caught) == 1
    assert [text.split(".csv")[0][-1] for text in caught[0].message.concerns] == [*"ABCDEFGH"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("{:%Y-%m-%d}.csv", {}),
        ("NYSE_{:%Y%m%d}.txt", {}),
        ("prices {:%Y_%m_%d}.csv", {}),
        ("cm{:%d%b%Y}bhav.csv", {}),
        ("BhavCopy_NSE_CM_0_0_0_{:%Y%m%d}_F_0000.csv", {}),
        ("prices {:%b %d %Y}.csv", {}),
        ("{:%d.%m.%Y}.csv", {"date_order": "dmy"}),
        ("sec_bhavdata_full_{:%d%m%Y}.csv", {"date_order": "dmy"}),
        ("EQ{:%d%m%y}.CSV", {"date_format": "%d%m%y"}),
    ],
)
def test_one_file_a_day(name, options, write, tmp_path):
    for day, a, b in zip(pd.to_datetime(DAYS), A, B, strict=True):
        listed_later = "" if day.day == 11 else "3.5,0700,3.25,5\n"
        write(
            f"open,ticker,close,volume\n1.5,A,{a},7\n2.5,B,{b},8\n{listed_later}", name.format(day)
        )
    found = tg.read_table(tmp_path, **options).sortby("asset")
    assert_table(found, {"0700": [NAN, 3.25, 3.25], **BOTH}, field="close")
    if options:
        with refused("in the file's name, .*date_order='dmy' or date_format='%d%m%y'$"):
            tg.read_table(tmp_path, skip_unreadable=True)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",open,close", "{name},1.5,{price}"),
        ("Scrip,close", "{name},{price}"),
        ("SC_CODE,SC_NAME,close", "{name},{name} Ltd,{price}"),
        ("exchange,TckrSymb,close", "NSE,{name},{price}"),
        ("ticker,time,close", "{name},16:00,{price}"),
        ("ticker,listing_date,close", "{name},{listed},{price}"),
    ],
)
def test_the_tickers_of_a_day_s_file_are_found(header, row, write, tmp_path):
    for day, a, b in zip(DAYS, A, B, strict=True):
        of_a = row.format(name="A", price=a, listed="1999-01-04")
        of_b = row.format(name="B", price=b, listed="2005-06-01")
        write(f"{header}\n{of_a}\n{of_b}\n", f"{day}.csv")
    assert_table(tg.read_table(tmp_path), BOTH, field="close")


@pytest.mark.parametrize("header", ["", "ticker,Kurswert\n"])
def test_days_never_become_series(header, write, tmp_path):
    for day, a, b in zip(DAYS, A, B, strict=True):
        write(f"{header}A,{a}\nB,{b}\n", f"{day}.csv")
    with refused("are named for days, but .* asset_column=NAME and field=NAME"):
        tg.read_table(tmp_path)


def test_files_that_a_folder_does_not_give_are_named(write, tmp_path):
    for name in ["A.csv", ".DJI.csv", "_GSPC.csv", "BRK.B", "etfs/SPY.csv"]:
        write(lines("Date,Close", "{d},{a}"), name)
    for clutter in [".DS_Store", "._A.csv", "_SUCCESS", "README.txt", "report.html"]:
        write("x", clutter)
    with warned("passed over '.DJI.csv', 'BRK.B', '_GSPC.csv', 'etfs', since"):
        assert tg.read_table(tmp_path).asset.values.tolist() == ["A"]
    with warned("passed over '.DJI.csv', '_GSPC.csv', 'etfs', since"):
        found = tg.read_table([tmp_path, tmp_path / "BRK.B"])
    assert found.asset.values.tolist() == ["A", "BRK.B"]


def test_a_link_that_leads_nowhere_is_an_unreadable_file(write, tmp_path):
    write(lines("Date,Close", "{d},{a}"), "A.csv")
    (tmp_path / "B.csv").symlink_to("gone.csv")
    with refused("B.csv: no such file"):
        tg.read_table(tmp_path)


def test_a_file_that_an_option_would_settle_is_not_skipped(write, tmp_path):
    write("Date,Close\n01/12/2024,1.5\n01/16/2024,2.5\n", "A.csv")
    write("Date,Close\n01/11/2024,1.5\n01/12/2024,2.5\n", "NEW.csv")
    with refused("NEW.csv.* pass date_order='dmy' or date_order='mdy'$"):
        tg.read_table(tmp_path, skip_unreadable=True)


def test_a_day_s_file_with_a_ticker_twice_is_refused(write):
    with refused("'A' has conflicting values for the duplicate date 2024-01-11"):
        tg.read_table(write("symbol,close\nA,1.5\nA,2.5\nB,3.5\n", "2024-01-11.csv"))


def test_a_date_in_the_name_is_not_given_to_other_tables(write):
    degrees = tg.read_table(write("name,in,out\na,1,2\nb,3,4\n", "degrees-2024-01-11.csv"))
    assert_table(degrees, {"in": [1, 3], "out": [2, 4]}, times=None)
    dated = write(lines("date,ticker,close", "{d},A,{a}"), "export-2025-06-30.csv")
    assert_table(tg.read_table(dated), {"A": A}, field="close")
