import bz2
import gzip

import fsspec
import pandas as pd
import pytest

from tailgrid import read_table
from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid.io import limits
from tailgrid.io.edges import degrees, delimited, read_edges, reading, reciprocity

MARKET = "%%MatrixMarket matrix coordinate "


def rows(path, **options):
    edges = read_edges(path, **options)
    found = edges.compute()
    assert dict(found.dtypes) == dict(edges.dtypes)
    return [tuple(row) for row in found.to_numpy(object)]


@pytest.fixture
def small_sample(monkeypatch):
    """Put the end of a short file beyond what is seen on opening."""
    monkeypatch.setattr(reading, "SAMPLE_BYTES", 100)
    monkeypatch.setattr(reading, "LEAST_SAMPLE_BYTES", 100)


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n3 1",
        "# Directed graph\r\n# FromNodeId\tToNodeId\r\n1\t2\r\n3\t1\r\n",
        "  1   2 \n\n# half way there\n3\t 1\n",
        "1,2\r3,1\r",
        "1|2\n3|1\n",
        "1,2,\n,,\n3,1,\n",
        "1 2 {}\n3 1 {}\n",
        "1.0,2\n3.0,1\n",
        "1.000000000000000000e+00 2.000000000000000000e+00\n3 1\n",
        "TARGET;Source\n2;1\n1;3\n",
        "sep=;\nMy edges\n\nfrom;to\n1;2\n3;1\n",
        "Exported,2024-01-01\nsource,target\n1,2\n3,1\n",
        "source,target\n1,2\nsource,target\n3,1\n",
        ",source,target\n0,1,2\n1,3,1\n",
        '"from" "to"\n"1" 1 2\n"2" 3 1\n',
        '"src", "dst"\n"1", "2"\n"3", "1"\n',
        "#to from\n2 1\n1 3\n",
        "source,target\n1,2\n3,1\n".encode("utf-8-sig"),
        "1\t2\r\n3\t1\r\n".encode("utf-16"),
        gzip.compress(b"1 2\n3 1\n", mtime=0),
        bz2.compress(b"1 2\n3 1\n"),
        "SOURCE_SUBREDDIT\tTARGET_SUBREDDIT\n1\t2\n3\t1\n",
        "citedPaper,citingPaper\n2,1\n1,3\n",
        MARKET + "pattern general\n% 3 3 2\n1 2\n3 1\n",
        MARKET + "pattern general\n% a note\n3 3 2\n1 2\n3 1\n",
    ],
)
def test_forms_of_one_network(write, content):
    assert rows(write(content)) == [(1, 2), (3, 1)]


@pytest.mark.parametrize(
    "name", ["NA", "null", "000001", "+1", "0x1F", "1e5", "#tag", "New York", "Zoë", str(2**64)]
)
def test_ids_keep_their_names(write, name):
    content = f"source,target\nx,1\n{name},1\n" if name == "#tag" else f"source,target\n{name},1\n"
    assert rows(write(content))[-1] == (name, "1")


def test_large_integers_are_exact(write):
    big = 2**53 + 1
    assert rows(write(f"{big},{big - 1}\n{big},\n"))[0] == (big, big - 1)


def test_ids_that_turn_to_strings_in_another_file(write):
    paths = [write("1 2\n", "a.txt"), write("2 1\n2 x\n", "b.txt")]
    assert rows(paths) == [("1", "2"), ("2", "1"), ("2", "x")]


@pytest.mark.parametrize("late", ["x", "007", str(2**63), ""])
def test_a_misfit_beyond_the_sample_stops_the_computation(write, small_sample, late):
    path = write("1,2\n" * 50 + f"7,{late}\n")
    edges = read_edges(path)
    with pytest.raises(TailgridError, match=rf"edges\.txt: .*{late}.*string_ids=True"):
        edges.compute()
    assert read_edges(path, string_ids=True).compute().fillna("").target.iloc[-1] == late


@pytest.mark.parametrize("blocksize", [7, 16, 61])
@pytest.mark.parametrize("top", ["", "\ufeff", "\ufeff# a long first line\r\n\r\nsrc dst\r\n"])
def test_blocks_hold_each_line_once(write, top, blocksize):
    expected = [(i, i**3) for i in range(30)]
    path = write(top + "\r\n".join(f"{a} {b}" for a, b in expected))
    assert read_edges(path, blocksize=blocksize).npartitions > 2
    assert rows(path, blocksize=blocksize) == expected


def test_quoted_line_breaks_are_never_cut(write, monkeypatch):
    monkeypatch.setattr(delimited, "_PIECE", 25)
    path = write("source,target,text\n" + '1,2,"a\n8,9,b"\n3,4,c\n5,6,d\n' * 9)
    assert rows(path, columns="source,target", blocksize=10) == [(1, 2), (3, 4), (5, 6)] * 9


def test_konect(write):
    found = read_edges(write("% asym positive\n% 1 2 2\n1\t2 3 1225229529\n")).compute()
    when = pd.Timestamp("2008-10-28 21:32:09")
    assert found.to_dict("records") == [{"source": 1, "target": 2, "weight": 3, "time": when}]


def test_multiplex(write):
    path = write("7 1 2 3\n", "city_multiplex.edges")
    with pytest.warns(TailgridWarning, match="columns=layer,source,target,weight"):
        assert rows(path) == [(1, 2, 3, 7)]
    assert rows(path, columns=["layer", "source", "target", "_"]) == [(1, 2, 7)]


def test_columns_by_name_and_past_a_row_index(write):
    path = write(",payee,payer,sum\n0,a,b,2\n")
    assert rows(path, columns="source:payer,target:payee,weight:sum") == [("b", "a", 2)]
    assert rows(path, columns="target,source") == [("b", "a")]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("# Undirected graph: x\n1 2\n2 3\n3 3\n", {}),
        ("% sym unweighted\n1 2\n2 3\n3 3\n", {}),
        (MARKET + "pattern symmetric\n3 3 3\n2 1\n3 2\n3 3\n", {}),
        ("Source,Target,Type\n1,2,Undirected\n2,3,Undirected\n3,3,Undirected\n", {}),
        ("1 2\n2 3\n3 3\n", {"directed": False}),
    ],
)
def test_undirected_files(write, content, options):
    path = write(content)
    pairs = [(1, 2), (2, 3), (3, 3), (2, 1), (3, 2)]
    found = rows(path, **options)
    assert sorted(row[:2] for row in found) == sorted(pairs)
    assert [row[2] for row in found] == [False] * 3 + [True] * 2
    assert len(rows(path, directed=True)) == 3


@pytest.mark.parametrize(
    ("comment", "n_rows"),
    [
        ("This is not a directed graph", 2),
        ("non-directed", 2),
        ("un-directed", 2),
        ("Directed: False", 2),
        ("directed=no", 2),
        ("undirected = 0", 1),
        ("Directed: true", 1),
        ("Directed: nodes are papers", 1),
    ],
)
def test_a_comment_may_deny_a_direction(write, comment, n_rows):
    assert len(rows(write(f"# {comment}\n1 2\n"))) == n_rows


def test_an_undirected_network_has_equal_degrees(write):
    edges = read_edges(write("1 2\n2 3\n3 3\n"), directed=False)
    with pytest.warns(TailgridWarning, match="undirected"):
        found = degrees(edges[edges.source > 0], count="repeats", loops=True)
    assert found.values.tolist() == [[1, 1], [2, 2], [2, 2]]
    assert reciprocity(edges[["source", "target"]]) == 1


@pytest.mark.parametrize(
    ("weights", "options", "expected"),
    [
        (["0,5", "1.234,5"], {}, [0.5, 1234.5]),
        (["1,234.5", "2"], {}, [1234.5, 2]),
        (["1 234", "1e-2"], {}, [1234, 0.01]),
        (["１２．５", "1\u202f234"], {}, [12.5, 1234]),
        (["1.234", "2"], {"decimal": ","}, [1234, 2]),
    ],
)
def test_weights(write, weights, options, expected):
    path = write("source;target;weight\n" + "".join(f"1;2;{w}\n" for w in weights))
    assert [row[2] for row in rows(path, **options)] == expected


def test_a_failed_formula_is_a_missing_weight_that_is_counted(write):
    edges = read_edges(write("source,target,weight\n1,2,#DIV/0!\n1,2,3\n"))
    with pytest.warns(TailgridWarning, match="dropped 1 of 2 edges"):
        assert degrees(edges, count="weights").values.tolist() == [[0, 3], [3, 0]]


def test_a_decimal_comma_is_no_separator(write):
    assert rows(write("1 2 0,5\n"), columns="source,target,weight") == [(1, 2, 0.5)]


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (["2020-02-01T02:00+02:00", "2020-02-13"], {}),
        (["01/02/2020", "13/02/2020"], {}),
        (["2/1/2020", "2/13/2020"], {}),
        (["1 Feb 2020", "13 Feb 2020"], {}),
        (["1 February 2020", "13 February 2020"], {}),
        (["20200201", "20200213"], {}),
        (["1580515200000", "1581552000000"], {}),
        (["01/02/2020", "13/02/2020"], {"time_format": "dmy"}),
        (["43862", "43874"], {"time_format": "excel"}),
        (["01.02.20", "13.02.20"], {"time_format": "%d.%m.%y"}),
    ],
)
def test_times(write, times, options):
    path = write("source,target,time\n" + "".join(f"1,2,{time}\n" for time in times))
    assert [row[2] for row in rows(path, **options)] == [pd.Timestamp(2020, 2, d) for d in (1, 13)]


@pytest.mark.parametrize(
    ("date", "number"),
    [("13/01/68", "1.234,5"), ("Jan 31, 2024", "$12"), ("20240113", "(3)"), ("2024-Q2", "5%")],
)
def test_a_value_means_what_it_does_in_a_table(write, date, number):
    [(*_, weight, time)] = rows(write(f"source;target;weight;time\n1;2;{number};{date}\n"))
    table = read_table(write(f"date;A;B\n{date};{number};1\n", "table.csv"))
    assert (weight, time) == (table.values[0, 0], table.time.values[0])


def test_a_comma_beyond_the_sample_is_not_taken_for_thousands(write, small_sample):
    edges = read_edges(write("source\ttarget\tweight\n" + "1\t2\t3\n" * 50 + "1\t2\t1,234\n"))
    with pytest.raises(TailgridError, match=r"'1,234' has a comma.*decimal="):
        edges.compute()


@pytest.mark.parametrize("good_lines", [0, 1, 200])
@pytest.mark.parametrize(("pack", "blocksize"), [(bytes, 0), (bytes, 300), (gzip.compress, 300)])
def test_a_line_past_the_limit(write, small_sample, monkeypatch, good_lines, pack, blocksize):
    monkeypatch.setattr(limits, "MAX_LINE", 1000)
    monkeypatch.setattr(delimited, "_PIECE", 500)
    path = write(pack(b"a b\n" * good_lines + b"x" * 1500 + b" y\na b\n"))
    with pytest.raises(TailgridError, match=r"edges\.txt: a line is longer than the limit"):
        rows(path, blocksize=blocksize, header=False)


@pytest.mark.parametrize("protocol", ["memory", "file"])
def test_urls(tmp_path, protocol):
    folder = f"{protocol}://{tmp_path.as_posix()}"
    expected = [(i, i * i) for i in range(40)]
    with fsspec.open(f"{folder}/a.txt", "w") as file:
        file.writelines(f"{a} {b}\n" for a, b in expected[:30])
    pd.DataFrame(expected[30:], columns=["source", "target"]).to_parquet(f"{folder}/b.parquet")
    assert rows(folder, blocksize=20) == rows(f"{folder}/*.*") == expected


def test_each_file_may_be_a_network(tmp_path, write):
    for folder in ("x", "y"):
        (tmp_path / folder).mkdir()
    paths = [write("1 2\n2 1\n", "x/net.txt"), write("# none\n", "y/0"), write("1 3", "y/net.txt")]
    with pytest.warns(TailgridWarning, match="left out 1 file with no edges: 'y/0'"):
        edges = read_edges(paths, file_column="file")
    assert reciprocity(edges, by="file").to_dict() == {"x/net.txt": 1, "y/net.txt": 0}
    assert degrees(edges).attrs["sources"] == "net.txt"
    assert rows(paths[2], file_column="name", directed=False) == [
        (1, 3, "net.txt", False),
        (3, 1, "net.txt", True),
    ]


def test_may_does_not_hide_that_months_are_abbreviated(write):
    path = write("source,target,time\n1,2,4 May 2020\n1,2,4 Jun 2020\n")
    assert [row[2].month for row in rows(path)] == [5, 6]


def test_names_that_look_the_same_are_one_node(write):
    [(source, target)] = rows(write("source,target\nZoe\u0308\u00a0B,Zo\u00eb B\n"))
    assert source == target


def test_a_first_edge_with_no_source_is_no_header(write):
    assert len(rows(write(",9\n1,2\n"))) == 2


def test_years_stay_numbers(write):
    assert rows(write("source,target,time\n1,2,2004\n")) == [(1, 2, 2004)]


@pytest.mark.parametrize(
    ("content", "message", "n_edges"),
    [
        ("source,target,rating\n1,2,3\n", r"\['rating'\] are left out", 1),
        ("a,b\nc,d\n", "read as an edge", 2),
        ("payer,payee,weight\n1,2,3\n", "read as source and target", 1),
        ("My own edge list\n1 2\n3 4\n", "skipped 1 line", 2),
        ("1 2\n#3 4\n5 6\n", "comments=False", 2),
        ("#N/A,2\n5,6\n", "comments=False", 1),
        ("1,2\n" * 20 + "1,NA\n", "1 id such as 'NA'", 21),
        ("1 2\n2 3\n3 4\nTotal 3\n", "1 id such as 'Total'", 4),
        ("1;2\n2;3\n3;1 093\n", "1 id such as '1 093'", 3),
        ("layerID nodeID nodeID\n1 1 2\n", "columns=layer,source,target$", 1),
        ("1 2 {'weight': 3}\n3 4 {}\n", "attributes", 2),
    ],
)
def test_what_is_assumed_is_said(write, content, message, n_edges):
    with pytest.warns(TailgridWarning, match=message):
        assert len(rows(write(content))) == n_edges


def test_an_edge_that_reads_like_a_header(write):
    assert rows(write("u v\nv w\n")) == [("u", "v"), ("v", "w")]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1 2 1082040961\n", {}, "looks like times.*columns=source,target,time"),
        ("1 2 3\n", {}, "columns=source,target,weight or columns=layer,source,target"),
        ("".join(f"1 {i} {i + 1} 1\n" for i in range(9)), {}, "perhaps columns=layer,source"),
        ("1 1 2 1 1\n2 1 3 1 1\n", {}, "perhaps columns=source,layer,target,_,weight"),
        (";A;B;C\nA;0;1;0\nB;1;0;0\nC;0;1;0\n", {}, "adjacency matrix"),
        ("id,source,target\n7,1,2\n", {"columns": "source,target"}, "source:source,target:target"),
        ("from_ip,to_ip,from_mac,to_mac\n1,2,3,4\n", {}, "source:NAME"),
        ("a,b,c\n1,2,3\n", {}, "source:NAME"),
        ("1 2\n3 4\n5\n", {}, "the line '5' has 1"),
        ("1\n2\n", {}, "not an edge list"),
        ("", {}, "empty"),
        ("source,target\n", {}, "no edges"),
        ("# nothing\n", {}, "no edges"),
        ("1 0.5\n2 0.7\n", {}, "measurement"),
        ("1,1.23457E+17\n", {}, "rounded"),
        ('source,target\nc,d\ne,f\na,"b\nc,d\n', {}, "quote"),
        ('source,target,x\n1,2,a\n1,2,"a\n3,4,b\n', {}, "quote"),
        ("<?xml version='1.0'?>\n<graphml>", {}, "networkx"),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:-9], {}, "truncated"),
        ("% bip unweighted\n1 1\n", {}, "bipartite"),
        (MARKET + "real general\n3 3 2\n1 2 1\n", {}, "declares 2 entries"),
        ("%%MatrixMarket matrix array real general\n2 2\n1 0\n", {}, "coordinate"),
        ("source,target,time\n1,2,01/02/2020\n", {}, "time_format=dmy or time_format=mdy"),
        ("source,target,time\n1,2,soon\n", {}, "time_format="),
        ("source;target;weight\n1;2;1,234\n", {}, "decimal="),
        ("source,target,weight\n1,2,about 3\n", {}, "is not a number; correct it"),
        ("source,target,weight\n1,2,heavy\n", {}, "'heavy' is not a number"),
        ("1 2\n", {"columns": "source,target,time"}, "has 2 columns"),
        ("1 2\n", {"columns": "source:a,target:b"}, "no header"),
        ("1 2\n", {"encoding": "morse"}, "not a known text encoding"),
        (b"1 2\n\xff 3\n", {"encoding": "utf-8"}, "line 2.*not valid utf-8"),
        (b"1 2\n3 4\n\x00\x01", {}, "not a text file"),
        (b"\xd0\xcf\x11\xe0", {}, "workbooks"),
        (b"PAR1\x15 cut short", {}, "cannot be read as Parquet"),
    ],
)
def test_refusals_name_the_file_in_one_line(write, content, options, message):
    with pytest.raises(TailgridError, match=message) as caught:
        rows(write(content), **options)
    assert "edges.txt" in str(caught.value)
    assert str(caught.value).count("edges.txt") == 1
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "options",
    [
        {"columns": "payer,payee"},
        {"columns": ["source", "source"]},
        {"columns": "source:a,target"},
        {"separator": "::"},
        {"decimal": ";"},
        {"time_format": "days"},
        {"blocksize": "1MB"},
        {"file_column": "source"},
    ],
)
def test_bad_options(write, options):
    with pytest.raises(TailgridError, match=f"{next(iter(options))}="):
        read_edges(write("1 2\n"), **options)


@pytest.mark.parametrize("other", ["source,target,weight\n1,2,3\n", "% sym\n1 2\n"])
def test_files_must_be_alike(write, other):
    with pytest.raises(TailgridError, match="read them apart"):
        read_edges([write("1 2\n", "a.txt"), write(other, "b.txt")])


@pytest.mark.parametrize("padding", [0, 200_000])
def test_a_line_in_another_encoding_is_named_with_one_that_reads_it(write, padding):
    text = b"source,target\n" + b"Lyon,Porto\n" * padding + b"K\xf6ln,Lyon\nLyon,\xc3\x81vila\n"
    with pytest.raises(TailgridError, match=f"line {padding + 3}: 'Lyon,.*encoding='latin-1'"):
        read_edges(write(text), encoding="cp1252", blocksize=10**6).compute()
    assert len(read_edges(write(text), encoding="latin-1")) == padding + 2


def test_a_skew_symmetric_matrix_is_not_mirrored_with_the_wrong_sign(write):
    with pytest.raises(TailgridError, match="opposite weight"):
        read_edges(write("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 3\n"))


@pytest.mark.parametrize("odd", ["ａｎｎ", "Ann", "ann."])
def test_ids_that_may_be_one_are_named(write, odd):
    with pytest.warns(TailgridWarning, match=f"'{odd}' and 'ann' are read as two nodes"):
        read_edges(write(f"source,target\nann,bob\nann,cy\nbob,{odd}\n"))
