import networkx as nx
import pytest

from tailgrid.io.edges import degrees, read_edges, reciprocity


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "columns", "n_nodes", "n_rows", "share"),
    [
        ("Wiki-Vote.txt", None, 7115, 103_689, 0.056),
        ("email-Eu-core.txt.gz", None, 1005, 25_571, 0.711),
        ("CollegeMsg.txt", "source,target,time", 1899, 59_835, 0.636),
        ("out.munmun_digg_reply", None, 30_398, 87_627, 0.002),
        ("polblogs.mtx", None, 1224, 19_025, 0.243),
        ("sanremo2016/*.edges", "layer,source,target,weight", 55_897, 317_477, 0.027),
    ],
)
def test_published_networks(shared_data, name, columns, n_nodes, n_rows, share):
    edges = read_edges(shared_data / "networks" / name, columns=columns).persist()
    found = degrees(edges).compute()
    assert (found.sizes["node"], len(edges)) == (n_nodes, n_rows)
    assert reciprocity(edges) == pytest.approx(share, abs=5e-4)

    pairs = edges[["source", "target"]].compute().drop_duplicates()
    graph = nx.DiGraph(pairs.itertuples(index=False, name=None))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    assert found.sel(degree="in").to_series().to_dict() == dict(graph.in_degree)
    assert found.sel(degree="out").to_series().to_dict() == dict(graph.out_degree)
