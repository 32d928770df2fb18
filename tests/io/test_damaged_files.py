"""One plain case of each kind of damage or odd value that mutated files have brought to light."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tailgrid as tg
from tailgrid.io.text.numbers import missing_codes
from tests.io.helpers import (
    BOTH,
    NAN,
    WIDE,
    A,
    B,
    assert_table,
    lines,
    netcdf_bytes,
    refused,
    warned,
)
from tests.io.tables.test_formats import ARRAY, FRAME, zipped

ENDS = {"source": [1, 2], "target": [2, 3]}
NOT_UTF8 = pa.array([b"a", b"\xff"]).view(pa.string())
ON_MARS = pa.array([0, 86_400_000], pa.timestamp("ms", "Mars/Olympus"))


@pytest.fixture
def parquet(tmp_path):
    def parquet(columns, **details):
        pq.write_table(pa.table(columns, **details), tmp_path / "data.parquet")
        return tmp_path / "data.parquet"

    return parquet


def with_byte(data, mark, offset, value):
    """Set the byte that lies `offset` after the last `mark`."""
    changed = bytearray(data)
    changed[data.rindex(mark) + offset] = value
    return bytes(changed)


def workbook():
    FRAME.to_excel(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("mark", "offset"), [(b"PK\1\2", 6), (b"PK\5\6", 16)], ids=["version", "position"]
)
def test_a_zip_with_a_garbled_directory(read, mark, offset):
    with refused("the archive is truncated or damaged"):
        read(with_byte(zipped({"p.csv": WIDE}), mark, offset, 200))


def test_a_zip_with_a_member_that_has_lost_its_name(read):
    with refused("the archive is truncated or damaged"):
        read(zipped({"p.csv": WIDE}).replace(b"p.csv", b"\0.csv"))


def test_a_workbook_with_an_unknown_compression(read):
    with refused("not a readable Excel workbook"):
        read(with_byte(workbook(), b"PK\1\2", 10, 77))


@pytest.mark.slow
def test_a_workbook_with_a_row_number_in_the_trillions(read):
    with zipfile.ZipFile(io.BytesIO(workbook())) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b'<row r="4"', b'<row r="4000000000000"')
    with refused("not a readable Excel workbook"):
        read(zipped(parts))


@pytest.mark.parametrize("noted", ["{", "[1]", '{"index_columns": 1}'])
def test_parquet_with_garbled_notes_of_pandas(parquet, noted):
    with refused("the Parquet file is truncated or damaged"):
        tg.read_table(parquet(BOTH, metadata={"pandas": noted}))


@pytest.mark.parametrize("reader", [tg.read_table, tg.read_edges])
def test_parquet_with_text_that_is_not_utf8(parquet, reader):
    with refused("Parquet.* copy it again"):
        reader(parquet(ENDS | {"time": NOT_UTF8}))


def test_an_unknown_zone_hides_the_date_but_not_the_time_in_utc(parquet):
    path = parquet(ENDS | {"time": ON_MARS})
    with refused("'time' of type .*Mars.* has an unknown time zone"):
        tg.read_table(path)
    assert list(tg.read_edges(path).compute().time) == list(pd.date_range("1970", periods=2))


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (pa.array([0, 2**62], pa.timestamp("ms")), {}, "the time 146140482-04-24 is not a date"),
        ([0, 1e308], {"time_format": "s"}, r"the time '1e\+308' is not a date"),
        ([[1], [2]], {}, "the time is of type list"),
        ([b"a", b"\xff"], {}, "the time is of type binary"),
    ],
)
def test_edges_with_times_that_are_none(parquet, times, options, message):
    with refused(message):
        tg.read_edges(parquet(ENDS | {"time": times}), **options)


def test_edges_with_two_columns_of_one_name(parquet):
    path = parquet([[1], [2], [3]], names=["source", "target", "target"])
    with refused("two columns are named 'target'"):
        tg.read_edges(path, columns="source,target")


def test_weights_of_edges_that_would_overflow(write):
    edges = tg.read_edges(write("source,target,weight\n1,2,1e200\n2,3,1e200\n"))
    assert tg.degrees(edges).sel(node=2).values.tolist() == [1, 1]
    with refused(r"a weight of size 1e\+200 is too large"):
        tg.degrees(edges, count="weights")


def test_netcdf_with_a_garbled_encoding(read):
    with refused("cannot be opened as an xarray dataset"):
        read(netcdf_bytes(ARRAY, "scipy").replace(b"utf-8", b"5tf-8"))


@pytest.mark.slow
def test_netcdf_with_zeros_in_its_heap_of_strings(write):
    data = netcdf_bytes(ARRAY, "h5netcdf")
    start = data.index(b"GCOL") + 16
    path = write(data[:start] + bytes(16) + data[start + 16 :], "prices.nc")
    # Nothing within this process could end a loop in HDF5.
    code = "import sys, tailgrid; tailgrid.read_table(sys.argv[1])"
    child = subprocess.run([sys.executable, "-c", code, path], capture_output=True, timeout=120)
    assert b"prices.nc: cannot be opened as an xarray dataset" in child.stderr


def test_what_xarray_warns_of_is_passed_on(read):
    data = netcdf_bytes(ARRAY.assign_attrs(missing_value=[A[0], -1]), "h5netcdf")
    with warned("prices.csv: xarray warns: .*multiple fill values"):
        assert_table(read(data), {"A": [NAN, *A[1:]], "B": B})


def test_an_attribute_that_is_no_name_is_not_the_field(read):
    data = netcdf_bytes(ARRAY.rename("px").assign_attrs(field=[1, 2]), "h5netcdf")
    assert_table(read(data), BOTH, field="px")


def test_a_long_table_with_two_columns_of_dates(read):
    with refused("needs one column of dates, not 2; name it with date_column="):
        read(lines("Date,A,Date,B", "{d},{n},2023-01-0{n},{b}"), asset_column="A")


def test_a_long_table_with_no_names(read):
    with refused("column 'ticker': no row names its series"):
        read(lines("date,ticker,close", "{d},,{a}"), asset_column="ticker")


def test_a_variable_with_the_name_of_another_dimension(read):
    data = ARRAY.drop_vars("day").assign_coords(day=("ticker", [1, 2]))
    with refused("'day' names both a dimension and a variable"):
        read(netcdf_bytes(data, "scipy"))


def test_every_spelling_of_nan_is_missing_beside_any_other_word(read):
    text = "Date,A,B\n2024-01-11,-nan(ind),1.5\n2024-01-12,NA,+nan\n2024-01-15,2.5,NA\n"
    assert_table(read(text), {"A": [NAN, NAN, 2.5], "B": [1.5, NAN, NAN]})


def test_a_few_values_amid_many_empty_days(read):
    prices = pd.Series(NAN, pd.bdate_range("2020", periods=600, name="Date"), name="A")
    prices.iloc[[101, 103, 300]] = A
    assert_table(read(prices.to_csv(na_rep="null")), {"A": prices.to_numpy()}, prices.index)


@pytest.fixture
def holdings(write):
    return lambda text: tg.read_holdings(write(text), ["A", "B"])


@pytest.mark.parametrize("size", ["1e308", "-1e999", "inf"])
def test_an_amount_that_would_overflow(holdings, size):
    with refused(f"line 2, column 'Value': '{size}' is too large for an amount"):
        holdings(f"Symbol,Value\nA,{size}\nB,{size}\n")


def test_extreme_numbers_that_do_not_bear_on_a_book(holdings):
    weights = holdings("Symbol,CUSIP,Qty,Price,Value\nA,12345E999,1,inf,5\nB,1,1e-320,5,1e-320\n")
    np.testing.assert_array_equal(weights, [1, 0])


@pytest.mark.parametrize("rate", ["1.2.3", "1e999"])
@pytest.mark.parametrize(("header", "sizes"), [("Qty,Price", "10,5"), ("Value", "50")])
def test_rates_that_cannot_be_read_are_not_passed_over(holdings, header, sizes, rate):
    with refused("'FX Rate'.*column="):
        holdings(f"Symbol,{header},FX Rate\nA,{sizes},0.5\nB,{sizes},{rate}\n")


def test_a_layer_that_is_named_by_thousands_of_digits_sorts_as_a_number():
    layers = ["a" + "9" * 5000, "a10", "a9"]
    edges = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 1], "layer": layers})
    assert [*dict.fromkeys(tg.degrees(edges, by="layer").layer.values)] == layers[::-1]


def test_a_return_near_the_largest_double_is_no_code():
    returns = np.array([[0.01], [0.02], [1.79e308], [-66], *[[0.013]] * 20])
    assert np.flatnonzero(missing_codes(returns)).tolist() == [3]
