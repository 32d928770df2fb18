from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

import tailgrid as tg
from tests.made import classified, market, numbered, random_classes, written


@pytest.fixture(scope="module")
def planted():
    returns = tg.simulate.market()
    return returns, tg.classify(returns, n_boot=200).compute()


def assert_valid_and_maximal(result, chosen, below):
    classes = result.dependence.to_pandas()
    safe = (classes > 0) & (classes < below)
    assert all(safe.loc[x, y] for x, y in combinations(chosen, 2))
    assert not safe.loc[chosen].drop(columns=chosen).all().any()


def test_clusters_recover_the_planted_groups(planted):
    returns, result = planted
    groups = returns.asset.to_series().groupby(returns.group.values).agg(list)
    expected = [members for name, members in groups.items() if "independent" not in name]
    assert sorted(tg.clusters(result, min_chi=0.25)) == sorted(expected)
    # An unrelated series can share a few of its largest days by chance, but no groups may mix.
    by_default, by_class = tg.clusters(result), tg.clusters(result, at_least="weak")
    for found in (by_default, by_class):
        without_strays = [[name for name in group if name[0] != "I"] for group in found]
        assert sorted(filter(None, without_strays)) == sorted(expected)
    assert sum(map(len, by_default)) < sum(map(len, by_class))
    everyone = np.concatenate(tg.clusters(result, min_size=1))
    assert sorted(everyone) == sorted(returns.asset.values)


@pytest.mark.filterwarnings("ignore:.*may well be weak")
def test_diversifiers_take_one_of_each_planted_group(planted):
    returns, result = planted
    expected = {g: 6 if "independent" in g else 1 for g in returns.group.values}
    chosen = tg.diversifiers(result, keep="W1-4", size=18)
    assert "W1-4" in chosen
    assert returns.group.sel(asset=chosen).to_series().value_counts().to_dict() == expected
    by_class = tg.diversifiers(result, keep="W1-4")
    assert_valid_and_maximal(result, by_class, tg.Dependence.WEAK)
    taken = returns.group.sel(asset=by_class).to_series().value_counts()
    assert all(count <= expected[group] for group, count in taken.items())


def test_one_stray_link_does_not_chain_and_one_gap_does_not_split():
    classes = 1 + np.kron(np.eye(2, dtype=int), np.ones((4, 4), dtype=int))
    classes[3, 4] = classes[4, 3] = 2
    classes[0, 1] = classes[1, 0] = 1
    np.fill_diagonal(classes, 4)
    chi = np.where(classes > 1, 0.6, 0.1)
    chi[3, 4] = chi[4, 3] = 0.3
    assert tg.clusters(written(classes, chi=chi)) == [list("abcd"), list("efgh")]


@pytest.mark.parametrize("min_share", [0.5, 0.8, 1])
def test_clusters_hold_their_share_of_links_and_no_two_could_merge(min_share):
    classes = random_classes(40, seed=1)
    found = tg.clusters(written(classes, list(range(40))), min_share=min_share, min_size=1)
    linked = classes >= 2
    assert len(found[0]) > 2
    for group in (group for group in found if len(group) > 1):
        assert squareform(linked[np.ix_(group, group)], checks=False).mean() >= min_share
    assert all(linked[np.ix_(a, b)].mean() < min_share for a, b in combinations(found, 2))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("below", [tg.Dependence.WEAK, tg.Dependence.STRONG])
def test_few_series_give_the_largest_set(seed, below):
    classes = random_classes(11, seed)
    safe = (classes > 0) & (classes < below)
    largest = max(
        size
        for size in range(1, 12)
        for subset in combinations(range(11), size)
        if all(safe[pair] for pair in combinations(subset, 2))
    )
    chosen = tg.diversifiers(written(classes), below=below)
    assert len(chosen) == largest
    assert_valid_and_maximal(written(classes), chosen, below)


@pytest.mark.parametrize("seed", range(3))
def test_many_series_give_a_maximal_set_whatever_their_order(seed):
    result = written(random_classes(150, seed), numbered(150))
    chosen = tg.diversifiers(result, keep=["s0007"])
    assert_valid_and_maximal(result, chosen, tg.Dependence.WEAK)
    rng = np.random.default_rng(seed)
    shuffled = result.isel(asset_x=rng.permutation(150), asset_y=rng.permutation(150))
    assert sorted(tg.diversifiers(shuffled, keep=["s0007"])) == chosen
    assert sorted(map(sorted, tg.clusters(shuffled))) == sorted(tg.clusters(result))


def test_undetermined_is_never_safe():
    result = written([[4, 0, 1, 0], [0, 4, 1, 0], [1, 1, 4, 0], [0, 0, 0, 0]])
    with pytest.warns(tg.TailgridWarning, match="left out 'd'"):
        assert tg.diversifiers(result, keep="b") == ["b", "c"]
    with pytest.raises(tg.TailgridError, match="'a' and 'b', whose class is undetermined"):
        tg.diversifiers(result, keep=["a", "b"])
    with pytest.raises(tg.TailgridError, match="'d', whose tail cannot be judged"):
        tg.diversifiers(result, keep="d")
    assert tg.clusters(result) == []
    assert tg.neighbors(result, "a").index.tolist() == ["b", "d"]
    assert tg.neighbors(result, "a", undetermined=False).empty
    assert tg.to_networkx(result).edges["a", "b"]["dependence"] == "undetermined"
    assert not tg.to_networkx(result, undetermined=False).edges
    with pytest.warns(tg.TailgridWarning, match="4 undetermined pairs to 0.*drop 'd'"):
        assert tg.distance_matrix(result).loc["a"].tolist() == [0, 0, 1, 0]
    assert tg.distance_matrix(result, undetermined=0.5).loc["a"].tolist() == [0, 0.5, 1, 0.5]


def test_a_directed_pair_counts_as_its_higher_class():
    result = written([[4, 2, 2], [3, 4, 2], [2, 2, 4]], symmetric=False)
    result.attrs["method"] = "wang-resnick"
    assert tg.clusters(result) == [["a", "b"]]
    assert tg.diversifiers(result, keep="a") == ["a", "c"]
    assert tg.distance_matrix(result).loc["a"].tolist() == pytest.approx([0, 1 / 3, 2 / 3])
    assert list(tg.to_networkx(result).edges) == [("b", "a")]
    assert tg.neighbors(result, "a").asset_x.to_dict() == {"b": "b"}


def test_distances_feed_scipy(planted):
    returns, result = planted
    distances = tg.distance_matrix(result.isel(asset_y=slice(None, None, -1)))
    np.testing.assert_allclose(distances, 1 - result.chi)
    numbers = fcluster(linkage(squareform(distances), "average"), 0.8, "distance")
    same = tg.simulate.planted_classes(returns) > tg.Dependence.INDEPENDENT
    np.testing.assert_array_equal(numbers[:, None] == numbers, same)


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
        (lambda r: tg.clusters(r.isel(asset_x=[0, 1])), "rectangle"),
        (lambda r: tg.clusters(r, at_least="independent"), "choose weak, strong or full"),
        (lambda r: tg.clusters(r, min_share=0), "above 0"),
        (lambda r: tg.diversifiers(r.expand_dims(k=[1, 2])), r"isel\(k=-1\)"),
        (lambda r: tg.diversifiers(r, keep=["F1-1", "F1-2"]), "keep only one"),
        (lambda r: tg.neighbors(r, "f1-1"), "did you mean 'F1-1'"),
        (lambda r: tg.distance_matrix(r, measure="eta"), "'chi' or 'class'"),
        (lambda r: tg.to_networkx(written([[1, 1], [1, 1]])), "relabel one side"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(tg.TailgridError, match=message):
        ask(classified())
