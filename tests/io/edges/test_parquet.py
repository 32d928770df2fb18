import numpy as np
import pandas as pd
import pytest

from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid.io.edges import degrees, read_edges, reading


def test_row_groups_become_partitions(tmp_path, edges, small_partitions):
    edges[:3000].to_parquet(tmp_path / "a.parquet", row_group_size=500)
    edges[3000:].astype({"source": "int32", "layer": "category"}).to_parquet(tmp_path / "b.parquet")
    edges[:0].to_parquet(tmp_path / "c.parquet")
    found = read_edges(tmp_path)
    assert found.npartitions == 4
    assert found.compute().to_dict("list") == edges.to_dict("list")


def test_stored_types_are_kept(tmp_path):
    time = pd.to_datetime(["2020-01-01T02:00+02:00"])
    frame = pd.DataFrame({"src": ["1"], "dst": ["2"], "timestamp": time}, index=[9])
    frame.to_parquet(tmp_path / "e.parquet")
    expected = {"source": "1", "target": "2", "time": pd.Timestamp("2020-01-01")}
    assert read_edges(tmp_path / "*.parquet").compute().to_dict("records") == [expected]


def test_a_late_missing_id_costs_no_digits(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "SAMPLE_BYTES", 128)
    monkeypatch.setattr(reading, "LEAST_SAMPLE_BYTES", 128)
    target = pd.array([2**53 + 1, None], "Int64")
    pd.DataFrame({"source": [1.0, 2.0], "target": target}).to_parquet(tmp_path / "e.parquet")
    with pytest.warns(TailgridWarning, match="dropped 1 of 2"):
        assert degrees(read_edges(tmp_path)).node.values.tolist() == [1, 2**53 + 1]


def test_unsigned_ids_beyond_int64(tmp_path):
    ids = np.array([2**64 - 1], "u8")
    pd.DataFrame({"source": ids, "target": ids - 1}).to_parquet(tmp_path / "e.parquet")
    assert read_edges(tmp_path).compute().to_numpy().tolist() == [[str(2**64 - 1), str(2**64 - 2)]]


def test_an_undirected_network_stays_so_when_saved(tmp_path, write):
    edges = read_edges(write("% sym\n1 2\n"))
    edges.to_parquet(tmp_path / "saved")
    assert read_edges(tmp_path / "saved").compute().equals(edges.compute())


def test_the_keys_of_folders_become_columns(tmp_path, edges):
    edges = edges.assign(layer=edges.layer.replace("day2", "a/b c"), year=2020 + edges.index % 2)
    edges.to_parquet(tmp_path / "e", partition_cols=["layer", "year"], index=False)
    (tmp_path / "e" / "_SUCCESS").touch()
    for path in (tmp_path / "e", tmp_path / "e/*/*/*.parquet"):
        found = read_edges(path).compute().sort_values("weight")
        assert found.to_dict("list") == edges.sort_values("weight").to_dict("list")
    by_year = read_edges(
        tmp_path / "e/layer=day10", columns="source:source,target:target,time:year"
    )
    assert list(degrees(by_year, freq=1).layer.values[::2]) == ["2020", "2021"]


def test_a_missing_key_and_one_that_the_files_have_too(tmp_path):
    edges = pd.DataFrame({"source": [1, 2], "target": [2, 1], "date": ["2024-01-05", None]})
    edges.to_parquet(tmp_path / "source=web", partition_cols=["date"], index=False)
    with pytest.warns(TailgridWarning, match=r"the folders' \['source'\] are left out"):
        found = read_edges(tmp_path)
    with pytest.warns(TailgridWarning, match="dropped 1 of 2"):
        assert list(degrees(found, freq="M").layer.values) == ["2024-01"] * 2


def test_a_truncated_file(write, edges):
    with pytest.raises(TailgridError, match=r"e\.parquet: cannot be read"):
        read_edges(write(edges.to_parquet()[:-50], "e.parquet"))
