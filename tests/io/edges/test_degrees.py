import datetime

import dask
import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from scipy import sparse

from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid.io.edges import assembly, counting, degrees, read_edges, reciprocity


def frame(source, target, **others):
    return pd.DataFrame({"source": source, "target": target, **others})


def as_dict(array):
    return dict(zip(array.node.values.tolist(), array.values.tolist(), strict=True))


def graph_of(edges, kind=nx.DiGraph, loops=False):
    graph = nx.from_pandas_edgelist(edges, edge_attr="weight", create_using=kind)
    if not loops:
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def by_networkx(graph, weight=None):
    return {n: [graph.in_degree(n, weight), graph.out_degree(n, weight)] for n in sorted(graph)}


@pytest.mark.parametrize(
    ("count", "loops", "ids"),
    [("distinct", False, int), ("distinct", True, str), ("repeats", False, int)],
)
def test_counts_agree_with_networkx(edges, small_partitions, count, loops, ids):
    edges = edges.astype({"source": ids, "target": ids})
    graph = graph_of(edges, nx.DiGraph if count == "distinct" else nx.MultiDiGraph, loops)
    found = degrees(edges, count=count, loops=loops)
    assert len(found.chunks[0]) > 1
    assert list(as_dict(found).items()) == list(by_networkx(graph).items())


def test_weights_are_summed(edges, small_partitions):
    expected = by_networkx(graph_of(edges, nx.MultiDiGraph), "weight")
    np.testing.assert_allclose(degrees(edges, count="weights"), list(expected.values()))


@pytest.mark.parametrize("ids", [int, str])
def test_reciprocity_agrees_with_networkx(edges, small_partitions, ids):
    edges = edges.astype({"source": ids, "target": ids})
    assert reciprocity(edges) == pytest.approx(nx.reciprocity(graph_of(edges)))


def test_layers(edges, small_partitions):
    found = degrees(edges, by="layer").compute()
    shares = reciprocity(edges, by="layer")
    assert list(found.degree.values) == ["in:day2", "out:day2", "in:day10", "out:day10"]
    assert list(found.direction.values) == ["in", "out", "in", "out"]
    assert list(found.layer.values[::2]) == list(shares.index) == ["day2", "day10"]
    for layer, rows in edges.groupby("layer"):
        graph = graph_of(rows)
        assert len(graph) < found.sizes["node"]
        graph.add_nodes_from(found.node.values)
        assert as_dict(found.sel(degree=found.layer == layer)) == by_networkx(graph)
        assert shares[layer] == pytest.approx(nx.reciprocity(graph))


def test_partitions_do_not_share_an_index_of_layers(edges, small_partitions, monkeypatch):
    """pandas fills an index's table at first use, and a second thread then sees duplicates."""
    used, find = [], pd.MultiIndex.get_indexer
    monkeypatch.setattr(pd.MultiIndex, "get_indexer", lambda x, y: used.append(x) or find(x, y))
    assert degrees(edges, by="layer", count="repeats", loops=True).sum() == 2 * len(edges)
    assert len(set(map(id, used))) == len(used) > 1


def test_a_node_with_only_a_loop_stays():
    edges = frame([1, 3], [2, 3], layer=["a", "b"])
    assert as_dict(degrees(edges)) == {1: [0, 1], 2: [1, 0], 3: [0, 0]}
    np.testing.assert_equal(reciprocity(edges, by="layer").to_numpy(), [0, np.nan])


DATES = ["2020-01-31T23:00", "2020-02-01T01:00", "2020-07-01T00:00"]


@pytest.mark.parametrize(
    ("time", "freq", "layers"),
    [
        (pd.to_datetime(DATES), "M", ["2020-01", "2020-02", "2020-07"]),
        (pd.to_datetime(DATES), "6ME", ["2020-01", "2020-07"]),
        (pd.to_datetime(DATES).tz_localize("Etc/GMT-2"), "MS", ["2020-01", "2020-06"]),
        (DATES, "Q", ["2020Q1", "2020Q3"]),
        (DATES, "W", ["2020-01-27/2020-02-02", "2020-06-29/2020-07-05"]),
        ([1_600_000_000, 1_600_000_001, 1_700_000_000], "Y", ["2020", "2023"]),
        ([20200131, 20200201, 20210201], "Y", ["2020", "2021"]),
        (["13/01/68", "14/01/68", "01/02/69"], "Y", ["1968", "1969"]),
        ([5, 19, 100], "10", ["0", "10", "100"]),
    ],
)
def test_windows(time, freq, layers):
    found = degrees(frame([1, 2, 3], [2, 3, 1], time=time), freq=freq)
    assert list(found.layer.values[::2]) == layers
    assert found.sum() == 6


def test_layers_within_windows():
    edges = frame([1, 2, 2], [2, 1, 1], time=[1, 2, 11], kind=pd.Categorical([7, 7, 7]))
    assert reciprocity(edges, by="kind", freq=10).to_dict() == {"7:0": 1, "7:10": 0}


def test_chunks_are_bounded_and_many_labels_stay_lazy(edges, monkeypatch):
    whole = degrees(edges, by="layer")
    monkeypatch.setattr(assembly, "CHUNK_BYTES", 100 * 4 * 8)
    monkeypatch.setattr(assembly, "INDEXED_NODES", 100)
    cut = degrees(edges, by="layer")
    assert max(cut.chunks[0]) == 100
    assert "node" not in cut.xindexes
    assert dask.is_dask_collection(cut.node.data)
    np.testing.assert_array_equal(cut.node, whole.node)
    np.testing.assert_array_equal(cut, whole)


def test_the_partitions_of_the_input_do_not_matter(edges, small_partitions):
    expected = degrees(edges, by="layer")
    lopsided = dd.from_pandas(edges.sample(frac=1, random_state=0), npartitions=1, sort=False)
    nothing = lopsided[lopsided.source < 0]
    xr.testing.assert_identical(degrees(dd.concat([nothing, lopsided]), by="layer"), expected)


@pytest.mark.parametrize("source", [range(1, 8001), [1] * 8000], ids=["hub", "one edge"])
def test_no_partition_is_flooded(small_partitions, monkeypatch, source):
    sizes = []
    for name in ("_without_repeats", "_sum_degrees"):
        step = getattr(counting, name)
        monkeypatch.setattr(counting, name, lambda x, step=step: sizes.append(len(x)) or step(x))
    assert degrees(frame(source, 0)).sel(node=0, degree="in") == len(set(source))
    assert 0 < max(sizes) < 3000


def test_a_graph_keeps_its_labels_and_isolated_nodes():
    graph = nx.MultiDiGraph([((0, 1), "b", {"weight": 2.5}), ((0, 1), "b", {})])
    graph.add_node(3)
    assert as_dict(degrees(graph)) == {(0, 1): [0, 1], "b": [1, 0], 3: [0, 0]}
    assert degrees(graph, count="weights").sel(node="b", degree="in") == 3.5


def test_a_sparse_matrix(edges, small_partitions):
    matrix = sparse.csr_array((edges.weight, (edges.source, edges.target)), shape=(600, 600))
    graph = graph_of(edges)
    graph.add_nodes_from(range(600))
    assert as_dict(degrees(matrix)) == by_networkx(graph)


@pytest.mark.parametrize("form", [nx.Graph, nx.to_scipy_sparse_array])
def test_undirected_input_is_recognised(form):
    with pytest.warns(TailgridWarning, match="undirected"):
        found = degrees(form(nx.path_graph(3)))
    assert as_dict(found) == {0: [1, 1], 1: [2, 2], 2: [1, 1]}
    assert not found.attrs["directed"]


@pytest.mark.parametrize(
    ("edges", "nodes"),
    [
        (frame([2**53 + 1], [2**53]), [2**53, 2**53 + 1]),
        (frame(np.array([2**64 - 1], "u8"), np.array([1], "u8")), [1, 2**64 - 1]),
        (frame(np.array([2**64 - 1], "u8"), [-1]), ["-1", str(2**64 - 1)]),
        (frame([1, 2], ["2", "x"]), ["1", "2", "x"]),
        (frame([1.0], np.array([2], "i1")), [1, 2]),
        (frame(pd.Categorical(["b"]), pd.Categorical(["a"])), ["a", "b"]),
        (pd.DataFrame({"Dst": [1], "Src": [2], "note": ["x"]}), [1, 2]),
        (pd.DataFrame([[1, 2]]), [1, 2]),
    ],
)
def test_ids_keep_their_identity(edges, nodes):
    assert degrees(edges).node.values.tolist() == nodes


def test_incomplete_edges_are_counted():
    with pytest.warns(TailgridWarning, match="dropped 2 of 3 edges"):
        found = degrees(frame([1, 2, 5], [2, None, 6], layer=["a", "a", None]), by="layer")
    assert as_dict(found) == {1: [0, 1], 2: [1, 0]}


def test_negative_sums_are_told_from_negative_weights():
    with pytest.warns(TailgridWarning, match="1 of 2 weights are negative.*for 2 nodes.*hubs"):
        degrees(frame([1, 2], [2, 3], weight=[1, -1]), count="weights")
    with pytest.warns(TailgridWarning, match="1 of 2 weights are negative.*in a sum$"):
        degrees(frame([1, 1], [2, 2], weight=[3, -1]), count="weights")


def undirected(listing):
    """The edges of an undirected network with hubs, as a list might give them."""
    pairs = np.sort(nx.barabasi_albert_graph(300, 6, seed=0).edges, axis=1)
    pairs = {
        "in order": pairs,
        "in reverse": pairs[:, ::-1],
        "both ways": np.vstack([pairs, pairs[:, ::-1]]),
        "either way": np.random.default_rng(0).permuted(pairs, axis=1),
    }[listing]
    return frame(*pairs.T)


@pytest.mark.parametrize(
    ("listing", "sign"),
    [
        ("in order", "same order"),
        ("in reverse", "same order"),
        ("both ways", "both ways"),
    ],
)
def test_a_layer_that_looks_undirected_is_named(edges, listing, sign):
    layers = pd.concat([edges, undirected(listing).assign(layer="friends")])
    with pytest.warns(TailgridWarning, match=f"in 'friends', .*{sign}") as caught:
        _, tallies = counting.degrees_and_tallies(layers, by="layer")
    assert len(caught) == 1
    assert tallies["undirected"].to_dict() == {"day2": False, "day10": False, "friends": True}


def test_a_network_in_which_no_edge_is_returned_is_directed():
    _, tallies = counting.degrees_and_tallies(undirected("either way"))
    assert (tallies["returned"].item(), tallies["undirected"].item()) == (0, False)


def test_an_igraph_graph():
    igraph = pytest.importorskip("igraph")
    graph = igraph.Graph(4, [(0, 1), (0, 1), (1, 2), (2, 0), (0, 2)], directed=True)
    assert degrees(graph, count="repeats").values.T.tolist() == [
        graph.indegree(),
        graph.outdegree(),
    ]
    graph.vs["name"], graph.es["weight"], graph.es["kind"] = (
        [*"cabd"],
        [1, 2, None, 4, 5],
        [*"xxyyx"],
    )
    expected = {"a": [3, 1], "b": [6, 4], "c": [4, 8], "d": [0, 0]}
    assert as_dict(degrees(graph, count="weights")) == expected
    assert degrees(graph, by="kind").sel(node="c").values.tolist() == [0, 2, 1, 0]
    assert reciprocity(graph) == 0.5
    with pytest.warns(TailgridWarning, match="undirected"):
        assert as_dict(degrees(graph.as_undirected()))["c"] == [2, 2]
    graph.vs["name"] = [*"aabc"]
    with pytest.raises(TailgridError, match="same name"):
        degrees(graph)


def test_directions_that_were_declared_are_believed(write):
    lines = undirected("in order").to_csv(index=False)
    with pytest.warns(TailgridWarning, match="looks undirected"):
        degrees(read_edges(write(lines)))
    confirmed = read_edges(write(lines), directed=True)
    expected = degrees(confirmed[confirmed.source >= 0])
    np.testing.assert_array_equal(degrees(read_edges(write(f"# Directed\n{lines}"))), expected)
    np.testing.assert_array_equal(
        degrees(nx.DiGraph(undirected("in order").values.tolist())), expected
    )


@pytest.mark.parametrize("count", ["distinct", "weights"])
def test_one_pass_gives_the_degrees_and_the_reciprocity(edges, small_partitions, count):
    found, tallies = counting.degrees_and_tallies(edges, by="layer", count=count)
    xr.testing.assert_identical(found, degrees(edges, by="layer", count=count))
    for layer, rows in edges.groupby("layer"):
        graph, tally = graph_of(rows), tallies.loc[layer]
        assert (tally["nodes"], tally["edges"]) == (len(graph), graph.size())
        assert tally["returned"] / tally["edges"] == pytest.approx(nx.reciprocity(graph))


@pytest.mark.parametrize("kind", ["arrow", "polars", "lazy polars"])
def test_frames_of_other_libraries(kind):
    big = 2**53 + 1
    table = pa.table(
        {
            "source": [big, 1, None],
            "target": [1, big, 2],
            "layer": pa.array(["a", "a", "b"]).dictionary_encode(),
            "date": [datetime.date(2024, 1, day) for day in (1, 2, 3)],
        }
    )
    if kind != "arrow":
        table = pytest.importorskip("polars").from_arrow(table)
    table = table.lazy() if kind == "lazy polars" else table
    with pytest.warns(TailgridWarning, match="dropped 1 of 3"):
        assert as_dict(degrees(table)) == {1: [1, 1], big: [1, 1]}
    with pytest.warns(TailgridWarning, match="dropped 1 of 3"):
        assert reciprocity(table, by="layer", freq="M").to_dict() == {"a:2024-01": 1}


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ("edges.txt", {}, "read_edges"),
        (frame([], []), {}, "no edges"),
        (pd.DataFrame({"a": [1], "b": [1], "c": [1]}), {}, "rename"),
        (frame([2.0**53], [1.0]), {}, "rounded"),
        (sparse.eye_array(2, 3), {}, "square"),
        (frame([1], [2]), {"by": "layer"}, "by=layer is not a column"),
        (frame([1], [2]), {"count": "all"}, "count=all"),
        (frame([1], [2]), {"count": "weights"}, "needs a weight"),
        (frame([1], [2]), {"freq": "M"}, "needs a time"),
        (frame([1], [2], time=[3]), {"freq": "fortnight"}, "freq=fortnight"),
        (frame([1], [2], time=[3]), {"freq": "M"}, "plain numbers"),
        (frame([1], [2], time=["2020-01-01"]), {"freq": 7}, "freq=7D"),
        (frame([1], [2], time=["soon"]), {"freq": "M"}, "'soon' is not a known form of date"),
        (frame(range(10_001), 0, layer=range(10_001)), {"by": "layer"}, "10,000 layers"),
    ],
)
def test_refusals(edges, options, message):
    with pytest.raises(TailgridError, match=message):
        degrees(edges, **options)
