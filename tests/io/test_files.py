"""Files at URLs, and files past the limits."""

import gzip
import subprocess
import sys

import fsspec
import openpyxl
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.io import limits
from tests.io.helpers import BOTH, WIDE, assert_table, lines, refused
from tests.io.tables.test_formats import ARRAY, FRAME, zipped
from tests.store.test_urls import endpoint, log  # noqa: F401


@pytest.fixture
def bucket(tmp_path):
    memory = fsspec.filesystem("memory")
    yield lambda name, content: memory.pipe(f"/{tmp_path.name}/{name}", content)
    memory.rm(f"/{tmp_path.name}", recursive=True)


def test_files_folders_and_patterns_at_urls(bucket, tmp_path, write):
    url = f"memory://{tmp_path.name}"
    bucket("each/A.csv.gz", gzip.compress(lines("Date,Close", "{d},{a}").encode()))
    bucket("each/B.zip", zipped({"B.csv": lines("Date,Close", "{d},{b}")}))
    bucket("each/README.txt", b"Prices")
    for paths in (f"{url}/each", f"{url}/each/", f"{url}/*/[AB]*"):
        table = tg.read_table(paths)
        assert_table(table, BOTH, field="Close")
        assert table.attrs["sources"] == "A.csv.gz\nB.zip"
    bucket("p.parquet", FRAME.to_parquet())
    ARRAY.to_zarr(f"{url}/p.zarr", zarr_format=2)
    for path in (f"{url}/p.parquet", f"{url}/p.zarr", write(WIDE).as_uri()):
        assert_table(tg.read_table(path), BOTH)
    bucket("groups.csv", b"A,x\nB,y\n")
    assert tg.add_groups(table, f"{url}/groups.csv").group.values.tolist() == ["x", "y"]
    with refused("absent.csv: no such file"):
        tg.read_table(f"{url}/absent.csv")


@pytest.mark.slow
def test_an_object_store(endpoint):  # noqa: F811
    s3 = fsspec.filesystem("s3")
    s3.mkdir("prices")
    s3.pipe("prices/each/A.csv.gz", gzip.compress(lines("Date,Close", "{d},{a}").encode()))
    s3.pipe("prices/each/B.zip", zipped({"B.csv": lines("Date,Close", "{d},{b}")}))
    for url in ("s3://prices/each", "s3://prices/each/*"):
        assert_table(tg.read_table(url), BOTH, field="Close")
    ARRAY.to_zarr("s3://prices/p.zarr", zarr_format=2)
    assert_table(tg.read_table("s3://prices/p.zarr"), BOTH)
    for url in ("s3://prices/absent.csv", "s3://absent/p.csv"):
        with refused(f"{url}: no such file"):
            tg.read_table(url)


def test_a_missing_driver_is_named(monkeypatch):
    entry = {"class": "no_such_driver.FileSystem", "err": "Install no_such_driver"}
    known = sys.modules["fsspec.registry"].known_implementations
    monkeypatch.setitem(known, "vault", entry)
    with refused("^vault://b/p.csv: the driver for this URL is missing; Install no_such_driver"):
        tg.read_table("vault://me:secret@b/p.csv?token=secret")
    with refused("Protocol not known"):
        tg.read_table("nowhere://b/p.csv")


def test_a_line_at_the_limit_and_past_it(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE", max(map(len, WIDE.splitlines())))
    assert_table(read(WIDE), BOTH)
    assert_table(read(WIDE.replace("\n", "\r")), BOTH)
    with refused("a line is longer than the limit"):
        read(WIDE.replace("11.25", "11.250"))


def test_the_unpacked_size_counts(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", 10_000)
    monkeypatch.setattr(limits, "MAX_GROWTH", 10)
    padded = WIDE + "\n" * 20_000
    in_parts = {f"{part}.csv": WIDE + "\n" * 9_000 for part in range(3)}
    pd.DataFrame({"A": ["x" * 30_000] * 9}).to_excel(tmp_path / "p.xlsx", engine="openpyxl")
    workbook = (tmp_path / "p.xlsx").read_bytes()
    for content in (gzip.compress(padded.encode()), zipped(in_parts), workbook):
        with refused("unpacked size is past the limit"):
            read(content)
    assert_table(read(padded), BOTH)


def test_a_few_cells_cannot_ask_for_a_huge_table(read, tmp_path, monkeypatch):
    with refused("past the limit of 200,000 columns"):
        read(WIDE + "," * 300_000 + "\n")
    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["Z99"] = 1
    book.save(tmp_path / "p.xlsx")
    long = "".join(f"{1950 + i}-01-01,S{i},1\n" for i in range(40))
    for content in ((tmp_path / "p.xlsx").read_bytes(), "date,ticker,close\n" + long):
        with refused("past the limit of .* cells"):
            read(content)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory that is enforced")
def test_a_file_that_unpacks_to_20_gigabytes_is_refused_under_a_cap_on_memory(write):
    path = write(gzip.compress(b"2024-01-11,1,2\n" * 2**20) * 1300)
    code = (
        "import resource, sys, tailgrid; "
        "resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9, 2 * 10**9)); "
        "tailgrid.read_table(sys.argv[1])"
    )
    run = subprocess.run([sys.executable, "-c", code, path], capture_output=True, timeout=120)
    assert b"unpacked size is past the limit" in run.stderr
