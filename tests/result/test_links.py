"""``neighbors`` and ``to_networkx``."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import squareform

import tailgrid as tg
from tests.made import classified, market, written


def test_neighbors_come_closest_first():
    chi = squareform([0.3, 0.5, 0.4, 0.2, 0.2, 0.1])
    result = written(squareform([2, 2, 3, 1, 1, 2]) + 4 * np.eye(4), chi=chi)
    assert tg.neighbors(result, "a").chi.to_dict() == {"d": 0.4, "c": 0.5, "b": 0.3}
    assert tg.neighbors(result, "a").index.tolist() == ["c", "d", "b"]
    assert tg.neighbors(result, "d").asset_x.tolist() == ["d", "d"]
    assert tg.neighbors(result, "a", at_least="strong").index.tolist() == ["d"]
    assert tg.neighbors(result.sel(asset_x=["a", "b"]), "c").index.tolist() == ["a"]


def test_the_graph_has_every_series_and_can_be_written(tmp_path):
    result = classified()
    nx.write_graphml(tg.to_networkx(result), tmp_path / "graph.xml")
    graph = nx.read_graphml(tmp_path / "graph.xml")
    assert dict(graph.nodes(data="group")) == market().group.to_series().to_dict()
    table = tg.to_frame(result, classes=["weak", "strong", "full"])
    assert sorted(chi for *_, chi in graph.edges(data="chi")) == sorted(table.chi)
    assert list(tg.to_networkx(written(np.eye(2) * 3 + 1))) == ["a", "b"]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: tg.neighbors(r, "f1-1"), "did you mean 'F1-1'"),
        (lambda r: tg.to_networkx(written([[1, 1], [1, 1]])), "relabel one side"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(tg.TailgridError, match=message):
        ask(classified())
