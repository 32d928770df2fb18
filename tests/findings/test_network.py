import re
from pathlib import Path

import dask
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.cli import main
from tailgrid.commands import network
from tailgrid.display import as_lines
from tailgrid.findings import layers as description
from tailgrid.findings.layers import Layer, layers_to_list
from tailgrid.findings.network import NetworkFindings
from tailgrid.findings.wording import Terms
from tailgrid.stats.codes import Caution, Dependence
from tests.report.made import findings

grow = tg.simulate.preferential_attachment


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, and give what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        with dask.config.set(scheduler="sync"):
            assert main(["network", *line.split()]) == 0
        return capsys.readouterr()

    return call


def layer(found=Dependence.FULL, **changes):
    """A layer whose class is sure and stable."""
    cell = {
        "layer": "a",
        "method": "calibrated",
        "undirected": False,
        "nodes": 9000,
        "edges": 40_000,
    }
    cell |= {"dependence": found, "cautions": 0, "n_extremes": 200, "chi": 0.05, "reciprocity": 0.4}
    cell |= {"tail_index_x": 1.5, "tail_index_y": 1.5, f"prob_{found.name.lower()}": 0.95}
    cell |= {"support_lower": 0, "support_upper": 1, "core_lower": 0.46, "core_upper": 0.55}
    cell |= {"n_near_axes": 4, "confidence": changes.get(f"prob_{found.name.lower()}", 0.95)}
    classes = dict.fromkeys([50, 100, 200, 400, 800], found)
    return Layer(pd.Series(cell | changes), {"in-degree": 9, "out-degree": 7}, classes)


def of_network(cells, listed):
    meanings = Terms(("abs", "abs"), "nodes").class_meanings
    return as_lines(NetworkFindings(cells.infer_objects(), listed, meanings).sections())


def test_an_independent_class_is_not_left_to_hide_an_overlap():
    def text(chi):
        found = layer(Dependence.INDEPENDENT, chi=chi)
        return "".join(of_network(found.cell.to_frame().T, [found]))

    assert "those seen so far do overlap" in text(0.7)
    assert "overlap" not in text(0.05)


def test_layers_with_a_class_are_listed_first_and_in_order():
    cells = pd.DataFrame({"dependence": [0, 0, 4, 0, 1, 2]})
    assert list(layers_to_list(cells, 2).index) == [2, 4]
    assert list(layers_to_list(cells, 4).index) == [0, 2, 4, 5]


def test_a_class_that_is_not_sure_looks_so_and_is_not_rounded_up():
    unsure = layer(prob_full=0.899, prob_strong=0.1, prob_weak=0.001, prob_independent=0, status=0)
    alone = "".join(of_network(unsure.cell.to_frame().T, [unsure]))
    assert "full? (or strong) with probability 0.89" in alone

    cells = pd.DataFrame([unsure.cell] * 4).assign(
        dependence=[4, 4, 0, 0], status=[0, 0, 4, 4], cautions=[0, int(Caution.HEAVY_TIES), 0, 0]
    )
    lines = of_network(cells, [unsure])
    assert "full? (or strong)   0.89" in lines[-2]
    assert "  undetermined: too few extremes 2" in lines
    assert "  layers with cautions: heavy ties 1" in lines


@pytest.mark.parametrize("flags", ["", "--within-layers"])
def test_the_figures_are_those_of_the_network(run, flags):
    edges = grow(3000, reciprocity=0.5)
    edges.to_csv("edges.csv", index=False)
    out, err = run(f"edges.csv --k 120 --no-models {flags}")
    graph = nx.DiGraph(edges.to_numpy().tolist())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    ins, outs = (sorted(dict(d).values())[-121] for d in (graph.in_degree, graph.out_degree))
    counts = (
        f"3,000 nodes, {graph.size():,} distinct edges, reciprocity {nx.reciprocity(graph):.3f}"
    )
    assert f"all edges: {counts}" in out
    assert f"k = 120, above in-degree {ins} and out-degree {outs}" in out
    rows = re.findall(r"^    (\w+)", out, re.MULTILINE)
    assert [row for row in rows if row not in ("note", "cautions")] == [
        "tail",
        "extremes",
        "chi",
        *("angle", "core", "near", "support"),
        "class",
    ]
    assert err == ""


def test_the_class_is_tried_from_a_quarter_of_k_to_four_times():
    degrees = tg.degrees(grow(3000, reciprocity=0.1)).compute()
    tallies = pd.DataFrame({"undirected": [False]})
    cells = description.layer_table(tg.classify(degrees, k=100), tallies)
    [found] = description.describe_layers(cells, degrees, {"k": 100})
    ks = [25, 50, 100, 200, 400]
    expected = tg.classify_pair(*degrees.T, k=ks).dependence.values
    assert found.classes == dict(zip(ks, expected, strict=True))


def test_a_ray_with_a_few_strays_shows_its_core_beside_the_support():
    found = layer(Dependence.WEAK)
    text = "\n".join(of_network(found.cell.to_frame().T, [found]))
    assert re.search(
        r"core +95% .* \[0.46, 0.55\]\n.* 4 of the k largest .*\n +support +\[0.00, 1.00", text
    )


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "--within-layers"])
def test_the_text_and_the_report_say_what_the_public_functions_say(run, flags):
    edges = grow(2000, reciprocity=0.5)
    edges.to_csv("edges.csv", index=False)
    out = " ".join(run(f"edges.csv --seed 3 --report r.html {flags}").out.split())
    said = tg.describe_models(tg.compare_models(edges, seed=3))
    assert said[0].startswith("Attachment with reciprocity fits")
    assert " ".join(said) in out
    assert findings(Path("r.html"))["Model of growth"] == said[0]
    page = Path("r.html").read_text("utf-8")
    assert "data:image/png" in page
    assert "<script" not in page
    assert "<input" not in page


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "--within-layers"])
def test_each_layer_gets_its_own_model_or_a_reason(run, flags):
    layers = {"a": grow(3000), "b": grow(2000, reciprocity=0.5), "tiny": grow(30)}
    pd.concat(layers, names=["layer", None]).reset_index("layer").to_csv("edges.csv", index=False)
    out, _ = run(f"edges.csv --by layer --report r.html {flags}")
    assert re.search(r"for layer a .*\n  Attachment fits", out)
    assert re.search(r"for layer b .*\n  Attachment with reciprocity fits", out)
    assert "not compared for tiny, as too few of the" in out
    assert re.findall("Models of growth, layer (.)", Path("r.html").read_text("utf-8")) == [
        "a",
        "b",
    ]


def test_a_long_comparison_waits_for_its_flag(run, monkeypatch):
    monkeypatch.setattr(network, "_PATIENCE_SECONDS", 0)
    grow(30).to_csv("edges.csv", index=False)
    assert "ask for it with --models" in run("edges.csv").out
    assert "not compared, as too few" in run("edges.csv --models").out


def test_models_are_not_compared_on_other_counts(run, capsys):
    grow(30).to_csv("edges.csv", index=False)
    assert "not compared, as the models are compared on distinct" in run("edges.csv --loops").out
    assert main(["network", "edges.csv", "--models", "--count", "repeats"]) != 0
    assert "leave out --models" in capsys.readouterr().err


def test_the_papers_method_has_one_threshold_and_no_core(run):
    grow(2000).to_csv("edges.csv", index=False)
    out, _ = run("edges.csv --method wang-resnick --n-boot 100 --no-models")
    assert re.search(r"above in \+ out \d+\n", out)
    assert "support" in out
    assert "core" not in out


def test_an_undirected_list_gets_a_warning_and_no_class(run):
    nx.write_edgelist(nx.barabasi_albert_graph(500, 3, seed=0), "edges.txt", data=False)
    out, err = run("edges.txt")
    assert re.search("looks undirected.*--no-directed.* --directed", err)
    assert "not given" in out
    assert "not compared, as the network is or looks undirected" in out
    out, err = run("edges.txt --directed --no-models")
    assert "undirected" not in out + err


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "--within-layers"])
def test_the_report_of_an_undirected_list_warns_before_its_findings(run, flags):
    nx.write_edgelist(nx.barabasi_albert_graph(500, 3, seed=0), "edges.txt", data=False)
    run(f"edges.txt --report r.html --title Friends {flags}")
    opening = Path("r.html").read_text().partition("<h2>Findings")[0]
    assert "<h1>Friends</h1>" in opening
    assert "looks undirected" in opening


@pytest.mark.slow
def test_layers_are_merged_with_a_note(run):
    edges = grow(300)
    edges["layer"] = edges.index % 2
    edges.to_csv("edges.csv", index=False)
    edges.to_parquet("parts", partition_cols=["layer"])
    assert "The layers were merged; --by layer" in run("edges.csv").out
    assert "2 files were merged into one network, with their layers; --by layer" in run("parts").out
    assert "merged" not in run("edges.csv --by layer").out


@pytest.mark.slow
def test_files_are_merged_with_a_note_or_kept_apart(run):
    shares = []
    for i in range(6):
        edges = grow(300, reciprocity=i / 8, seed=i)
        edges.to_csv(f"net{i}.csv", index=False)
        shares.append(tg.reciprocity(edges))
    assert "The 6 files were merged into one network" in run("net*.csv").out
    out, _ = run("net*.csv --by file --within-layers --top 2 --no-models -o classes.csv")
    assert "merged" not in out
    assert "6 layers" in out
    out = out.partition("\n  layer ")[2]
    assert re.findall(r"net\d.csv|and \d more", out) == ["net0.csv", "net1.csv", "and 4 more"]
    table = pd.read_csv("classes.csv")
    assert list(table["layer"]) == [f"net{i}.csv" for i in range(6)]
    np.testing.assert_allclose(table["reciprocity"], shares)
