"""Small sound files of every layout and format, and the options with which each reader is tried."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tests.io.helpers import DAYS, WIDE, lines
from tests.io.holdings.test_exports import EXPORTS
from tests.io.tables.test_folders import LAYOUTS
from tests.io.tables.test_formats import DATASETS, FIELDS, FRAME, LONG
from tests.io.tables.test_layouts import SEVERAL, SINGLE, WIDE_FORMS

SHARED_CASES = Path(__file__).parents[4] / "shared" / "cases"
PACKED = ["csv.gz", "csv.bz2", "csv.xz", "zip"]
LABELS = ["AAA", "BBB", "CCC", "SPY"]


@dataclass(frozen=True)
class Sample:
    """The content of each file by name, which is text, a frame or a dataset."""

    files: dict
    options: dict = field(default_factory=dict)


def _each(contents, ending="csv", **options):
    return {
        f"{name} ({ending})": Sample({f"data.{ending}": content}, options)
        for name, content in contents.items()
    }


def _in_formats(contents, endings):
    return {name: each for ending in endings for name, each in _each(contents, ending).items()}


def dated(header, row, freq="B", n_rows=24, seed=0, **names):
    """A file in which {t} is the time, and {p} and {q} are prices."""
    prices = np.random.default_rng(seed).uniform(5, 50, (n_rows, 2)).round(2)
    times = pd.date_range("2024-01-10", periods=n_rows, freq=freq)
    rows = [
        row.format(t=t, p=p, q=q, seed=seed, **names)
        for t, (p, q) in zip(times, prices, strict=True)
    ]
    return "\n".join([header.format(**names), *rows, ""])


_TABLES = {
    **WIDE_FORMS,
    **{name: lines(header, row) for name, (header, row, _) in (SEVERAL | SINGLE).items()},
    "a month": dated("Date,A,B", "{t:%Y-%m-%d},{p},{q}"),
    "decimal commas": dated("Datum;A;B", "{t:%d-%m-%Y};{p};{q} €").replace(".", ","),
    "intraday": dated("Time,A,B", "{t:%Y-%m-%dT%H:%M}-05:00,{p},{q}", "h"),
    "date and clock": dated("Date,Time,Close", "{t:%m/%d/%Y},{t:%I:%M %p},{p}", "7h"),
    "months": dated("Month,A,B", "{t:%b %Y},{p}%,({q})", "MS"),
    "Excel's days": lines("Date,A,B", "4530{n},{a},{b}"),
    "notes and two tables": "Returns\nMissing data are indicated by -99.99\n\n"
    + dated(",A,B", "{t:%Y%m},{p},-99.99", "MS", 4)
    + dated("\nAnnual\n,A,B", "{t:%Y},{p},{q}", "YS", 4)
    + "\nCopyright\n",
    "Datastream": dated("Code,A(P),A(RI),B(P),B(RI)", "{t:%d/%m/%Y},1,{p},2,{q}"),
    "CRSP": dated("PERMNO,date,TICKER,RET", "10107,{t:%Y%m%d},A,0.0{p:.0f}"),
    "undated": "node,in,out\na,1,2\nb,3,4\nc,5,0\n",
    "only numbers": "1.5,2.5\n3.5,4.5\n5.5,0.5\n",
    "fixed width": dated("Date        Alpha Inc   Beta Co", "{t:%Y-%m-%d}  {p:9}  {q:8}"),
    "printed by pandas": FRAME.to_string() + "\n",
}
_FEW_TABLES = {name: _TABLES[name] for name in ("a month", "long", "Yahoo", "intraday", "undated")}
_DATASETS = {
    name: data if isinstance(data, xr.Dataset) else data.to_dataset(name=data.name or "values")
    for name, (data, _) in DATASETS.items()
}
_FOLDERS = {
    "a file a series": {f"{name}.csv": dated("Date,Close", "{t:%F},{p}") for name in "ABC"},
    "a file a day": {f"{day}.csv": "ticker,open,close\nA,1.5,2.5\nB,3.5,4.5\n" for day in DAYS},
    "a file a month": {
        "BTC-2024-01.csv": "Date,Close\n2024-01-30,1.5\n2024-01-31,2.5\n",
        "BTC-2024-02.csv": "Date,Close\n2024-02-01,3.5\n2024-02-02,4.5\n",
    },
    "mixed formats": {"A.zip": _TABLES["Yahoo"], "B.parquet": _TABLES["Yahoo"]},
    "undated files": {f"{name}.csv": f"id,{name}\nx,1\ny,5\n" for name in "AB"},
    "intraday files": {f"{name}.csv": dated("Time,Close", "{t}Z,{p}", "h") for name in "AB"},
}

_BOOKS = {name: text for name, (text, _) in EXPORTS.items()} | {
    "no header": "AAA,0.6\nBBB,0.4\n",
    "names alone": "AAA\nBBB\nCCC\n",
    "shorts": "Symbol,Side,Quantity,Value\nAAA,Long,200,10000\nBBB,Short,-50,-6000\nTotal,,,4000\n",
    "priced": "Symbol,Quantity,Price,Cost,Gain\nAAA,200,50,9000,1000\nBBB,50,120,5000,1000\n",
}
_FEW_BOOKS = {name: _BOOKS[name] for name in ("shorts", "priced", "lots with no value")}
_SECTORS = "Symbol,Name,Sector\nAAA,Alpha,Oil\nBBB,Beta,Banks\nCCC,Gamma,Oil\nSPY,Fund,Funds\n"
_GROUPS = {
    "plain": _SECTORS,
    "titles": "Members\nAs of;2024-01-31\n\n" + _SECTORS.replace(",", ";") + "\nSource: me\n",
    "no header": "aaa,Oil\nbbb,Banks\nccc,Oil\nspy,Funds\n",
    "a fund": EXPORTS["a fund"][0],
}

_PAIRS = [(1, 2), (2, 3), (3, 1), (2, 1), (4, 4), (5, 2), (1, 2)]


def _edges(header, row):
    return header + "".join(row.format(*pair, n=n) + "\n" for n, pair in enumerate(_PAIRS, 13))


_EDGE_TABLES = {
    "named": _edges("source,target\n", "n{},n{}"),
    "all roles": _edges("source,target,weight,time,layer\n", "{},{},{n}.5,2024-01-{n},a"),
    "Unix times": _edges("src,dst,timestamp\n", "{},{},17050176{n}"),
}
_EDGES = _EDGE_TABLES | {
    "SNAP": _edges("# Directed graph\n# FromNodeId\tToNodeId\n", "{}\t{}"),
    "KONECT": _edges("% asym positive\n% 7 5 5\n", "{} {} {n} 12252295{n}"),
    "Matrix Market": _edges("%%MatrixMarket matrix coordinate real symmetric\n5 5 7\n", "{} {} 1"),
    "Gephi": _edges("Source,Target,Type,Weight\n", "{},{},Undirected,{n}"),
    "R": _edges('"from" "to"\n', '"{n}" "{}" "{}"'),
    "networkx": _edges("", "{} {} {{}}"),
    "European": _edges("sep=;\nfrom;to;weight;date\n", "{};{};{n},5;{n}.01.2024 09:30"),
}

SAMPLES = {
    "read_table": {
        **_each(_TABLES),
        **_in_formats({"plain": WIDE}, PACKED),
        **_in_formats(_FEW_TABLES, ["xlsx", "parquet"]),
        **_each({name: _TABLES[name] for name in ("yfinance", "Bloomberg", "transposed")}, "xlsx"),
        **_each({"frame": FRAME, "fields": FIELDS, "long frame": LONG}, "parquet"),
        **_each(
            {"zoned": FRAME.tz_localize("Asia/Tokyo"), "periods": FRAME.to_period("D")}, "parquet"
        ),
        **_in_formats(_DATASETS, ["nc", "nc4"]),
        **_each({name: _DATASETS[name] for name in ("unnamed", "a variable a series")}, "zarr"),
        **{name: Sample(files) for name, files in _FOLDERS.items()},
    },
    "read_holdings": {
        **_each(_BOOKS),
        **_in_formats(_FEW_BOOKS, ["xlsx", "parquet"]),
        **_each({"formula": _BOOKS["priced"]}, column="(Cost + Gain) / Price * Price"),
        **_each({"chosen rows": _BOOKS["lots below their sums"]}, where="Level=Lot"),
    },
    "add_groups": _each(_GROUPS) | _in_formats({"plain": _SECTORS}, ["xlsx", "parquet", "zip"]),
    "read_edges": {
        **_each(_EDGES, "txt"),
        **_each(_EDGE_TABLES, "parquet"),
        **_in_formats({"SNAP": _EDGES["SNAP"]}, PACKED),
        **_each({"multiplex": _edges("", "1 {} {} {n}")}, columns="layer,source,target,weight"),
        "two parts": Sample({"a.csv": _EDGES["all roles"], "b.parquet": _EDGES["all roles"]}),
        "keyed folders": Sample({f"layer={key}/part.parquet": _EDGES["named"] for key in "ab"}),
    },
}

OPTIONS = {
    "read_table": [
        *[{"layout": "wide"}, {"layout": "undated"}, {"field": "close"}, {"columns": "2"}],
        *[{"date_column": "1"}, {"asset_column": "2"}, {"header": 0}, {"header": 1}, {"header": 2}],
        *[{"table": 2}, {"sheet": "*"}, {"separator": "space"}, {"separator": ","}],
        *[{"decimal": "."}, {"decimal": ","}, {"missing": ["x", "-999", "100", "inf"]}],
        *[{"date_order": "dmy"}, {"date_order": "ymd"}, {"date_format": "%Y-%m-%d"}],
        *[{"timezone": "Asia/Tokyo"}, {"encoding": "cp1252"}, {"encoding": "utf-16"}],
        *[{"encoding": "utf-8"}, {"skip_unreadable": True}],
    ],
    "read_holdings": [
        *[{"skip_unpriced": True}] * 4,
        *[{"column": "2"}, {"column": "Value"}, {"asset_column": "1"}, {"ignore": "3"}],
        *[{"table": 2}, {"decimal": ","}, {"separator": "space"}],
    ],
    "add_groups": [{"column": "2"}, {"column": "Sector"}, {"asset_column": "1"}, {"table": 2}],
    "read_edges": [
        *[{"blocksize": 16}, {"directed": False}, {"string_ids": True}, {"comments": False}],
        *[{"header": True}, {"header": False}, {"separator": "space"}, {"decimal": ","}],
        *[{"time_format": "s"}, {"time_format": "dmy"}, {"time_format": "%Y-%m-%d"}],
        *[{"encoding": "utf-8"}, {"columns": "source,target,time"}, {"file_column": "file"}],
    ],
}


def shared_samples(reader):
    """Give the cases that lie outside the repository, if they do. Some are meant to be refused."""
    paths = sorted([*SHARED_CASES.glob("*.csv"), *SHARED_CASES.glob("*.txt")])
    readers = {path: "read_holdings" if "book" in path.name else "read_table" for path in paths}
    return {
        f"shared {path.name}": Sample({path.name: path.read_text(encoding="utf-8")})
        for path in paths
        if readers[path] == reader
    }


# Files of one layout, for the quick path. In the header and the row, {name} is the file's ticker.
FOLDER_LAYOUTS = LAYOUTS | {
    "two series": ("Date|{name}|SPY", "{t:%Y-%m-%d}|{p}|{t.day}.5"),
    "codes": ("date,permno,ret", "{t:%Y-%m-%d},1010{seed},{p}"),
    "whole numbers": ("Date,Close,Volume", "{t:%Y-%m-%d},{p:.0f},{q:.0f}00"),
    "three decimals": ("Date;Open;Close", "{t:%Y-%m-%d};{q};{p:.3f}"),
    "remarks": ("Date,Close,Note", "{t:%Y-%m-%d},{p:.3f}5,ok"),
    "two tickers": ("Date,{name},{name}x", "{t:%Y-%m-%d},{p},{q}"),
    "dates last": ("Close,Date", "{p},{t:%Y-%m-%d}"),
}
