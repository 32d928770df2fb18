"""Archives, workbooks and the formats with types."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tailgrid.io.tables import read_table
from tests.io.helpers import BOTH, DAYS, WIDE, A, B, assert_table, lines, refused, warned

FRAME = pd.DataFrame(BOTH, pd.DatetimeIndex(DAYS, name="Date"))
FIELDS = pd.concat({"Open": FRAME + 1, "Close": FRAME}, axis=1, names=["Price", "Ticker"])
LONG = FRAME.reset_index().melt("Date", var_name="ticker", value_name="Close")


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"p.csv": data})]


@pytest.mark.parametrize("pack", PACKERS)
def test_archives_are_known_by_content_and_checked(read, pack):
    packed = pack(WIDE.encode())
    assert_table(read(packed), BOTH)
    with refused("prices.csv: the archive is truncated"):
        read(packed[:-12])
    with refused("empty"):
        read(pack(b""))


def test_archive_of_one_file_a_series(read):
    files = {
        "daily/A.csv": lines("Date,Close", "{d},{a}"),
        "daily/B.txt": lines("Date,Close", "{d},{b}"),
        "README.txt": "Prices",
        "__MACOSX/daily/._A.csv": b"\0",
    }
    assert_table(read(zipped(files)), BOTH, field="Close")


def test_paths_that_lead_nowhere(tmp_path, write):
    for paths, message in [
        (tmp_path / "absent.csv", "absent.csv: no such file"),
        (tmp_path / "*.csv", "no file matches"),
        (tmp_path, "no data files"),
        ([], "no input files"),
        (FRAME, "not a DataFrame"),
    ]:
        with refused(message):
            read_table(paths)
    with refused("the file is empty"):
        read_table(write(b""))


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
@pytest.mark.parametrize(
    ("frame", "field"),
    [
        (FRAME, None),
        (FRAME.rename_axis(None), None),
        (FRAME.reset_index().set_axis([5, 9, 7]), None),
        (FIELDS, "Close"),
        (FIELDS.swaplevel(axis=1).sort_index(axis=1), "Close"),
        (LONG.astype({"ticker": "category"}), "Close"),
    ],
    ids=["wide", "unnamed", "row index", "fields", "tickers", "long"],
)
def test_what_pandas_saves(tmp_path, suffix, frame, field):
    path = tmp_path / f"prices.{suffix}"
    (frame.to_excel if suffix == "xlsx" else frame.to_parquet)(path)
    assert_table(read_table(path), BOTH, field=field)


def test_parquet_keeps_the_local_date(tmp_path):
    FRAME.tz_localize("Asia/Tokyo").astype("float32").to_parquet(tmp_path / "p.parquet")
    assert_table(read_table(tmp_path / "p.parquet"), BOTH)


def test_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Closing prices", "by hand"]}).to_excel(book, index=False)
        for name in BOTH:
            FRAME[name].rename("Close").to_excel(book, sheet_name=name, startrow=2, startcol=1)
    with warned("first of 2 sheets.*sheet='B'"):
        assert_table(read_table(path), {"book": A}, field="Close")
    assert_table(read_table(path, sheet="b"), {"B": B}, field="Close")
    assert_table(read_table(path, sheet="*"), BOTH, field="Close")
    with refused("sheet='C' is not among"):
        read_table(path, sheet="C")


def test_a_number_in_a_workbook_is_never_read_as_thousands(tmp_path):
    pd.DataFrame({7203: ["1,5", "2,5", 1.234]}, FRAME.index).to_excel(tmp_path / "p.xlsx")
    with refused(r"row 4, column '7203': '1\.2340'"):
        read_table(tmp_path / "p.xlsx")


ARRAY = xr.DataArray(FRAME.to_numpy(), {"day": FRAME.index.values, "ticker": ["A", "B"]})
DATASETS = {
    "unnamed": (ARRAY, None),
    "transposed": (ARRAY.T.rename("px"), "px"),
    "a variable a field": (xr.Dataset({"volume": ARRAY * 9, "close": ARRAY}), "close"),
    "a variable a series": (FRAME.to_xarray(), None),
    "a dimension of fields": (xr.Dataset({"Open": ARRAY * 9, "Close": ARRAY}).to_array(), "Close"),
}


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize(("data", "field"), DATASETS.values(), ids=DATASETS)
def test_what_xarray_saves(tmp_path, suffix, data, field):
    path = tmp_path / f"prices.{suffix}"
    if suffix == "nc":
        data.to_netcdf(path, engine="h5netcdf")
    else:
        data.to_zarr(path, zarr_format=2)
    assert_table(read_table(path), BOTH, field=field)


@pytest.mark.parametrize(
    "text", [lines("Date,Close", "{d},{a}"), "A,B\n3,1\n2,5\n", "id,A\nx,1\ny,5"]
)
def test_a_table_survives_netcdf_with_its_coordinates(read, tmp_path, text):
    table = read(text)
    table = table.assign_coords(sector=("asset", np.full(table.sizes["asset"], "Energy")))
    table.to_netcdf(tmp_path / "p.nc", engine="h5netcdf")
    xr.testing.assert_identical(read_table(tmp_path / "p.nc"), table.assign_attrs(sources="p.nc"))


def test_unknown_variables_are_asked_about(tmp_path):
    xr.Dataset({"u": ARRAY * 2, "v": ARRAY}).to_netcdf(tmp_path / "p.nc", engine="scipy")
    with refused("'u', 'v'.*field="):
        read_table(tmp_path / "p.nc")
    assert_table(read_table(tmp_path / "p.nc", "v"), BOTH, field="v")


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "nc"])
def test_truncated_binary_files(tmp_path, suffix):
    path = tmp_path / f"prices.{suffix}"
    save = {"xlsx": FRAME.to_excel, "parquet": FRAME.to_parquet, "nc": ARRAY.to_netcdf}
    save[suffix](path)
    path.write_bytes(path.read_bytes()[:-200])
    with refused("truncated"):
        read_table(path)


def test_old_excel_files_are_named_as_such(read):
    with refused("save it as .xlsx"):
        read(b"\xd0\xcf\x11\xe0" + bytes(100))


def test_a_workbook_with_whole_lines_in_one_column_is_told_to_split_them(tmp_path):
    pd.DataFrame(WIDE.splitlines()).to_excel(tmp_path / "p.xlsx", header=False, index=False)
    with refused("no rows of numbers.*split them into cells"):
        read_table(tmp_path / "p.xlsx")
