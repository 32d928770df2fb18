"""What is said of a network's hubs, against a plain count of its degrees."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tailgrid as tg
from tailgrid.display import as_html, as_lines
from tailgrid.findings.run import RunFindings
from tests.report.made import findings

grow = tg.simulate.preferential_attachment
REAL = {
    "Wiki-Vote.txt": {"comment": "#"},
    "email-Eu-core.txt.gz": {},
    "CollegeMsg.txt": {},
    "out.munmun_digg_reply": {"comment": "%"},
    "polblogs.mtx": {"comment": "%", "header": 0},
    "sanremo2016/Sanremo2016_final_multiplex.edges": {"usecols": [1, 2]},
}


def counted(edges):
    edges = edges.drop_duplicates().query("source != target")
    both = {"in": edges["target"].value_counts(), "out": edges["source"].value_counts()}
    return pd.DataFrame(both).fillna(0).astype(int).sort_index().rename_axis("node")


def as_degrees(counts):
    return xr.DataArray(counts.rename_axis(index="node", columns="degree"))


def said(result, data=None):
    return " ".join(" ".join(as_lines(RunFindings(result, data).sections())).split())


def assert_true_of(counts, degrees, **options):
    result = tg.classify_layers(degrees, **options).compute()
    text, k = said(result, degrees), result.n_extremes.item()
    top = counts > counts.apply(lambda column: column.nlargest(k + 1).iloc[-1])
    (by_in, by_out), both, hubs = top.sum(), top.all(axis=1).sum(), counts[top.any(axis=1)]
    assert f"top {by_in:,} nodes by in-degree and the top {by_out:,} by out-degree" in text
    assert f"have {both:,} in common" in text
    lopsided = (hubs.max(axis=1) > 5 * hubs.min(axis=1)).sum()
    assert f"over 5 times the other in {lopsided:,} of these {len(hubs):,} nodes" in text
    for side in counts:
        a, b, c = (f"{n} ({i:,}/{o:,})" for n, i, o in counts.nlargest(3, side).itertuples())
        assert f"y {side}-degree, nodes {a}, {b} and {c}" in text
    if "chi" in result:
        explained = tg.plot.explain(*degrees.T, like=result)
        assert (
            f"top {by_in:,} nodes by in and the top {by_out:,} by out share {both:,}" in explained
        )
        assert "alone" not in explained
    return text


@pytest.mark.parametrize(
    ("margins", "scale"),
    [("power", "after power margins, not on the raw scale"), ("none", "on the raw scale")],
)
def test_the_counts_hold_across_chunks_and_ties_and_an_angle_has_its_scale(margins, scale):
    counts = counted(grow(2000, reciprocity=0.1))
    degrees = as_degrees(counts).chunk(node=700)
    text = assert_true_of(counts, degrees, margins=margins, decide="tests", k=150)
    assert "top 150 nodes" not in text
    assert f"in-degree / (in-degree + out-degree) {scale}" in text


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize(
    "options", [{}, {"method": "wang-resnick-auto"}, {"margins": "rank", "decide": "tests"}]
)
def test_the_counts_hold_for_real_networks(shared_data, name, options):
    table = pd.read_csv(
        shared_data / "networks" / name, sep=r"\s+", **{"header": None} | REAL[name]
    )
    edges = table.iloc[:, :2].set_axis(["source", "target"], axis=1)
    assert_true_of(counted(edges), tg.degrees(edges), **options)


@pytest.mark.slow
def test_the_ids_of_hubs_stay_text(tmp_path):
    counts = counted(grow(1000)).rename(index="<i>{}".format)
    result, hub = tg.classify(counts), counts["in"].idxmax()
    tg.write_report(result, tmp_path / "page.html", data=counts)
    assert f"nodes {hub} (" in findings(tmp_path / "page.html")["Largest hubs"]
    assert hub not in (tmp_path / "page.html").read_text("utf-8")
    assert hub not in as_html(RunFindings(result, counts).sections())


def test_hubs_are_named_when_the_labels_stay_on_the_workers(monkeypatch):
    monkeypatch.setattr("tailgrid.io.edges.assembly.INDEXED_NODES", 10)
    edges = grow(1000) + 500
    degrees = tg.degrees(edges)
    assert degrees["node"].chunks
    assert_true_of(counted(edges), degrees)


def test_no_hub_is_named_among_equals():
    counts = counted(grow(1000)).assign(**{"in": 1})
    text = said(tg.classify_layers(as_degrees(counts)), as_degrees(counts))
    assert "By in-degree, no node stands out" in text
    assert f"by out-degree, nodes {counts['out'].idxmax()} (1/{counts['out'].max()})" in text


def test_only_the_k_that_were_tried_are_named_with_what_each_gave():
    degrees = as_degrees(counted(grow(1000, reciprocity=0.9)))
    ks = [75, 150, 600]
    tried = tg.classify_pair(*degrees.T, k=ks).dependence.values
    text = said(tg.classify_layers(degrees, k=300), degrees)
    named = re.findall(r"(\w+) at k = ([\d/ ]+\d)", text)
    found = {int(k): word for word, listed in named for k in listed.split("/")}
    words = [tg.Dependence(code).name.lower() for code in tried]
    assert found == dict(zip(ks, words, strict=True))


def test_a_k_that_gave_no_class_is_not_left_out():
    counts = counted(grow(2000, reciprocity=0.9))
    counts.loc[counts["out"].rank(method="first", ascending=False) > 300, "out"] = 0
    degrees = as_degrees(counts)
    assert "undetermined at k = 400" in said(tg.classify_layers(degrees, k=100), degrees)


@pytest.mark.parametrize("side", ["in", "out"])
@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda values: values * 0 + 1, "{} does not vary"),
        (lambda values: values.clip(upper=2), "largest values of {} are too alike (all are 2)"),
        (lambda values: values * (np.arange(1000) < 12), "{} has too few nonzero values (12)"),
        (lambda values: values.replace(values.max(), np.inf), "{} holds infinite values"),
    ],
)
def test_undetermined_names_the_side(side, spoil, reason):
    counts = counted(grow(1000, reciprocity=0.5)) + 1.0
    counts[side] = spoil(counts[side])
    degrees, other = as_degrees(counts), {"in": "out", "out": "in"}[side]
    result = tg.classify_layers(degrees).compute()
    [text] = re.findall("undetermined, because (.*) Cautions", said(result, degrees))
    assert reason.format(f"{side}-degree") in text
    assert f"{other}-degree" not in text
    assert reason.format(side) in tg.plot.explain(*degrees.T)
    assert "naming the side needs the data" in said(result)


def test_neither_side_is_blamed_for_too_few_linked_nodes():
    counts = counted(grow(1000, reciprocity=0.5))
    counts.iloc[15:] = 0
    degrees = as_degrees(counts)
    text = said(tg.classify_layers(degrees), degrees)
    assert "because too few nodes (15) have a nonzero in-degree or out-degree" in text


@pytest.mark.slow
def test_among_many_layers_the_side_is_named_too():
    layers = {name: grow(600, seed=i) for i, name in enumerate("abcd")}
    layers["replies"] = grow(600).drop_duplicates("source").query("source != target")
    edges = pd.concat(layers, names=["layer", None]).reset_index("layer")
    degrees = tg.degrees(edges, by="layer")
    text = said(tg.classify_layers(degrees), degrees)
    assert re.search(r"In layer replies, the \d+ largest values of out-degree are too alike", text)


def test_an_independent_pair_is_shown_without_a_support():
    values = np.random.default_rng(0).pareto(1.5, (5000, 2))
    degrees = as_degrees(pd.DataFrame(values, columns=["in", "out"]))
    result = tg.classify_layers(degrees).compute()
    stored = result[["dependence", "support_lower", "support_upper"]]
    assert stored.to_array().values.ravel().tolist() == [tg.Dependence.INDEPENDENT, 0, 1]
    assert "support" not in said(result)
    assert "support" not in repr(
        tg.classify(pd.DataFrame(values), variables=list(stored)).compute().tailgrid
    )
    for draw in (tg.plot.scatter, tg.plot.angles):
        labels = draw(*values.T).get_legend_handles_labels()[1]
        assert labels
        assert not [label for label in labels if label.startswith(("cone", "support"))]
