import re

import dask
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import tailgrid as tg
from tailgrid.networks import models as growth_models
from tailgrid.networks.comparison import _in_order, typical_networks
from tailgrid.networks.figures import ATTACHMENT, FIGURES, RECIPROCAL, SEPARATE, UNEVEN
from tailgrid.networks.network import Network, observe, tail_figures
from tests.benchmarks.networks import separate_degrees
from tests.benchmarks.real_pairs import edges_of

grow = tg.simulate.preferential_attachment


@pytest.fixture(autouse=True, scope="module")
def _in_this_thread():
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture(scope="module")
def replies():
    return grow(2000, reciprocity=0.4)


@pytest.fixture(scope="module")
def table(replies):
    return tg.compare_models(replies, n_simulations=20)


def test_real_and_simulated_networks_are_counted_as_networkx_counts(edges, small_partitions):
    graph = nx.DiGraph(edges[["source", "target"]].to_numpy().tolist())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    nodes = sorted(node for node in graph if graph.degree(node))
    expected = [
        [graph.in_degree(v), graph.out_degree(v), len({*graph.pred[v]} & {*graph.succ[v]})]
        for v in nodes
    ]
    simulated = Network.of_edges(edges[["source", "target"]].to_numpy(), 500)
    assert simulated.degrees.T[nodes].tolist() == expected
    assert simulated.reciprocity == pytest.approx(nx.reciprocity(graph))
    graph.add_node(999)
    for given in (edges, graph):
        real = observe(given, 10**6, seed=0)
        assert real.degrees.T.tolist() == expected
        assert real.reciprocity == pytest.approx(nx.reciprocity(graph))
        assert real.mean_degree == pytest.approx(graph.size() / len(nodes))


def test_the_fit_finds_the_parameters_of_a_network():
    edges = grow(20_000, 0.1, 0.3, offsets=(1, 3)).to_numpy()
    found = growth_models.fit_model(RECIPROCAL, Network.of_edges(edges, 20_000), 400, seed=0)
    chances = [found[name] for name in ("p_new_source", "p_between", "p_reply_low")]
    assert chances == pytest.approx([0.1, 0.7, 0.3], abs=0.03)
    assert [found["offset_in"], found["offset_out"]] == pytest.approx([1, 3], abs=0.5)


def test_the_fit_tells_small_offsets_with_many_repeats_from_large_ones_with_few():
    edges = grow(5000, 0.04, p_between=0.9, offsets=(0.2, 0.3)).to_numpy()
    found = growth_models.fit_model(ATTACHMENT, Network.of_edges(edges, 5000), 200, seed=0)
    assert max(found["offset_in"], found["offset_out"]) < 1


def test_the_table_has_the_networks_own_figures_and_then_the_true_model(table, replies):
    assert list(table.index) == ["observed", RECIPROCAL, UNEVEN, ATTACHMENT, SEPARATE]
    assert list(table.index[table["fits"].fillna(False)]) == [RECIPROCAL, UNEVEN]
    pair, real = tg.classify_pair(*tg.degrees(replies).compute().T), table.loc["observed"]
    assert real["reciprocity"] == tg.reciprocity(replies)
    assert (real["chi"], real["core_lower"]) == (pair.chi, pair.core_lower)
    assert (real["tail_index_in"], real["tail_index_out"]) == (pair.tail_index_x, pair.tail_index_y)


def test_a_model_misses_the_figures_beyond_three_spreads(table):
    for _, row in table[1:].iterrows():
        far = [n for n in FIGURES if abs(row[n] - table[n]["observed"]) > 3 * row[f"{n}_spread"]]
        assert (row["misses"], row["fits"]) == (", ".join(far), not far)


def test_the_sentences_give_the_answer_the_tie_and_the_failures(table):
    answer, _, tie, attachment, _ = tg.describe_models(table)
    assert answer.startswith("Attachment with reciprocity fits")
    assert f"“{UNEVEN}” fits too, and cannot be told apart" in tie
    own, real = table["reciprocity"][[ATTACHMENT, "observed"]]
    assert f"returns fewer edges than yours: {own:.3f} against {real:.3f}." in attachment


@pytest.mark.parametrize("same_class", [0, 0.05])
def test_when_none_fits_that_leads_and_each_model_has_its_distance_and_misses(table, same_class):
    none_fits = table.assign(same_class=same_class)
    for name in (RECIPROCAL, UNEVEN):
        none_fits.loc[name, ["fits", "misses"]] = False, "chi"
    said = tg.describe_models(none_fits)
    never = ", and the closest never gives the observed class" if same_class == 0 else ""
    assert said[0].startswith(f"No model fits{never}. ")
    assert f"distance is {table['distance'].iloc[1]:.3f}." in said[1]
    for name, row in none_fits[2:].iterrows():
        start = f"{name}, at a distance of {row['distance']:.3f}, does not fit"
        [paragraph] = [text for text in said if start in text.lower()]
        # The first miss is told with its figures, and the others by name.
        assert 1 + paragraph.count("“") == len(row["misses"].split(", "))


def test_when_none_fits_the_closest_is_first_unless_a_simpler_one_is_alike(table):
    def ranked(chi_of_uneven):
        rows = {name: dict(row, dependence=4) for name, row in table.iterrows()}
        rows["observed"]["chi"] = 0.5
        rows[RECIPROCAL] |= {"fits": False, "misses": "chi", "chi": 0.88, "distance": 0.10}
        rows[UNEVEN] = rows[RECIPROCAL] | {"chi": chi_of_uneven, "distance": 0.09}
        return tg.describe_models(_in_order(rows))

    assert ranked(0.87)[0] == (
        "No model fits. Attachment with reciprocity is the simplest of the closest, but its hubs "
        "overlap more than yours, by χ: 0.88 against 0.50."
    )
    assert "cannot be told apart" in ranked(0.87)[2]
    assert "uneven reciprocity is closest" in ranked(0.7)[0]
    assert "cannot be told apart" not in "".join(ranked(0.7))


def test_networks_that_are_classified_together_get_the_figures_of_each_alone():
    networks = [Network.of_edges(grow(1000, seed=seed).to_numpy(), 1000) for seed in range(3)]
    for network, found in zip(networks, tail_figures(networks, 60), strict=True):
        pair = tg.classify_pair(*(xr.DataArray(d, dims="node") for d in network.degrees[:2]), k=60)
        assert found["tail_index_in"] == pair["tail_index_x"]
        for name in ("chi", "core_lower", "core_upper", "dependence", "n_near_axes"):
            assert found[name] == pair[name]


def test_the_figure_draws_the_degrees_and_the_simulations_that_the_table_names(table, replies):
    degrees = tg.degrees(replies)
    panels = tg.plot.models(table, degrees, fig=Figure()).axes[:5]
    points = [{tuple(p) for c in ax.collections for p in c.get_offsets().tolist()} for ax in panels]
    assert points[0] == {tuple(pair) for pair in degrees.to_numpy().tolist()}
    for name, network in list(typical_networks(table, degrees).items())[1:]:
        chi = tail_figures([network], int(table["n_extremes"][name]))[0]["chi"]
        assert chi == pytest.approx(table["chi"][name], abs=2 * table["chi_spread"][name])
    with pytest.raises(tg.TailgridError, match="not the degrees on which"):
        tg.plot.models(table, tg.degrees(replies, count="repeats"))
    with pytest.raises(tg.TailgridError, match=r"from tailgrid\.degrees"):
        tg.plot.models(table, replies)


def test_what_cannot_be_compared_is_named(table):
    with pytest.raises(tg.TailgridError, match="too few of the 30 nodes"):
        tg.compare_models(grow(30))
    with pytest.raises(tg.TailgridError, match="too few of the 0 nodes"):
        tg.compare_models(pd.DataFrame({"source": [1], "target": [1]}))
    with pytest.raises(tg.TailgridError, match="undirected"), pytest.warns(tg.TailgridWarning):
        tg.compare_models(nx.path_graph(5))
    with pytest.raises(tg.TailgridError, match="n_simulations=1 must"):
        tg.compare_models(grow(30), n_simulations=1)
    with pytest.raises(tg.TailgridError, match="compare_models returns"):
        tg.describe_models(table[1:])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "reciprocity"), [(ATTACHMENT, 0), (RECIPROCAL, 0.05), (UNEVEN, (0.1, 0.7))]
)
def test_the_true_model_of_attachment_comes_first(model, reciprocity):
    found = [tg.compare_models(grow(10_000, reciprocity=reciprocity, seed=i)) for i in range(3)]
    assert [table.index[1] for table in found] == [model] * 3
    # A true model is said not to fit about one time in twenty.
    assert sum(table["fits"][model] for table in found) >= 2


@pytest.mark.slow
def test_unrelated_degrees_are_separate():
    found = tg.compare_models(separate_degrees(np.random.default_rng(0)))
    assert (found.index[1], found["fits"].iloc[1]) == (SEPARATE, True)


@pytest.mark.slow
def test_a_large_network_is_compared_at_a_stated_smaller_size():
    edges = grow(100_000)
    found = tg.compare_models(edges, max_edges=30_000)
    # At a tenth of the size, chance returns more edges, which must not reject the true model.
    assert found["reciprocity"][ATTACHMENT] > 1.5 * found["reciprocity"]["observed"]
    assert (found.index[1], found["fits"].iloc[1]) == (ATTACHMENT, True)
    assert re.search(r"with 9,\d{3} nodes.* of your 100,000", tg.describe_models(found)[-1])
    assert {n.size for n in typical_networks(found, tg.degrees(edges)).values()} == {
        found["n_nodes"][ATTACHMENT]
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "closest"), [("email-Eu-core", UNEVEN), ("Wiki-Vote", SEPARATE), ("Digg", ATTACHMENT)]
)
def test_real_networks(shared_data, name, closest):
    found = tg.compare_models(edges_of(name))
    assert (found.index[1], found["fits"].any()) == (closest, False)
