"""The terminal, the page and a notebook's cell name the same findings, in the same words."""

import html
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
from zarr.storage import LocalStore

import tailgrid as tg
from tailgrid.cli import main
from tailgrid.display import as_html
from tailgrid.findings import survey
from tailgrid.findings.book import BookFindings
from tailgrid.findings.run import RunFindings
from tailgrid.portfolio.book import Book
from tests.findings.helpers import printed
from tests.made import classified, factor_returns, market
from tests.report.made import findings

WEIGHTS = {"F1-1": 0.6, "S1-1": 0.3, "I1-1": 0.2, "F1-2": -0.1}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command that saves out.nc and page.html, and give what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        with dask.config.set(scheduler="sync"):
            assert main([*line.split(), "-o", "out.nc", "--report", "page.html"]) == 0
        return capsys.readouterr().out

    return call


def on_page(path="page.html"):
    """The page's findings, less the sentences that stand elsewhere in a terminal or a cell."""
    elsewhere = r" (The data come from|Steps applied|See the details|See \d+ note).*"
    return {heading: re.sub(elsewhere, "", text) for heading, text in findings(Path(path)).items()}


def in_terminal(text):
    """Each paragraph that begins with a heading, without its tables."""
    found = re.findall(r"\n\n(?!Files|Result)([A-Z][\w ,]+): (.*(?:\n\S.*)*)", text)
    return {heading: " ".join(paragraph.split()) for heading, paragraph in found}


def in_cell(markup):
    found = re.findall("<strong>(.*?):</strong> (.*?)</p>", markup)
    return {heading: html.unescape(text) for heading, text in found}


def assert_same(page, terminal, cell):
    assert page == cell
    assert terminal.keys() == page.keys()
    assert all(terminal[heading].startswith(text) for heading, text in page.items())


def noise():
    frame = factor_returns(12, 1500)
    frame[:] = 0.01 * np.random.default_rng(0).standard_t(3, frame.shape)
    return frame


@pytest.mark.parametrize("data", ["market", "noise"])
def test_a_market_and_pure_noise(run, data):
    frame = market().to_pandas() if data == "market" else noise()
    frame.to_csv("returns.csv")
    pd.DataFrame({"ticker": frame.columns, "sector": np.repeat([*"abcd"], 3)}).to_csv(
        "groups.csv", index=False
    )
    terminal = run("screen returns.csv --kind returns --tail lower --groups groups.csv")
    result, page = tg.load("out.nc"), on_page()
    # A cell has no data, from which these two come.
    through_time = {heading: page[heading] for heading in ("Joint crashes", "Trend")}
    assert_same(page, in_terminal(terminal), in_cell(result.tailgrid._repr_html_()) | through_time)
    assert in_terminal(repr(result.tailgrid)).keys() == page.keys() - through_time.keys()
    assert {"Overall", "Closest pairs", "Groups", "Cautions"} < page.keys()
    assert "Diversifiers" not in page
    assert page["Closest pairs"].startswith("No pair was found") == (data == "noise")
    for text in (terminal, repr(result.tailgrid), result.tailgrid._repr_html_()):
        assert ("Most dependent pairs" in text) == (data == "market")


def test_a_book(run):
    market().to_pandas().to_csv("returns.csv")
    pd.Series(WEIGHTS, name="weight").rename_axis("ticker").to_csv("book.csv")
    terminal = run(
        "screen returns.csv --kind returns --tail lower --holdings book.csv --stress S1-2=-2%"
    )
    returns = tg.read_table("returns.csv")
    book = BookFindings(Book(returns, WEIGHTS), stress={"S1-2": -0.02})
    cell = as_html(RunFindings(tg.load("out.nc"), returns, book=book).sections())
    assert_same(on_page(), in_terminal(terminal), in_cell(cell))
    assert {"The book", "Hedges", "Stress", "Its pairs", "Joint crashes"} < on_page().keys()


def words(text):
    return " ".join(re.findall(r"[^\s:]+", text.lower())).removesuffix(".")


@pytest.mark.parametrize("flags", ["", "--within-layers"])
def test_a_network_whose_class_changes_with_k(run, flags):
    tg.simulate.preferential_attachment(2000, reciprocity=0.05).to_csv("edges.csv", index=False)
    terminal = run(f"network edges.csv --k 60 --no-models {flags}")
    result, page = tg.load("out.nc"), on_page()
    degrees = tg.degrees(tg.read_edges("edges.csv")).compute()
    assert np.unique(tg.classify_pair(*degrees.T, k=[30, 60]).dependence).size == 2

    assert "The class changes with k." in page["Cautions"]
    assert "no caution" not in Path("page.html").read_text("utf-8")
    assert page == in_cell(as_html(RunFindings(result, degrees).sections()))
    # The terminal gives a layer's findings in two columns, a sentence to a row.
    for text in page.values():
        assert all(words(sentence) in words(terminal) for sentence in text.split(". "))
    assert in_terminal(terminal).keys() <= page.keys()

    tg.write_report(result, "with-data.html", data=degrees)
    assert on_page("with-data.html") == page
    tg.write_report(result, "without-data.html")
    without_data = on_page("without-data.html")
    assert without_data == in_cell(result.tailgrid._repr_html_())
    assert without_data.keys() ^ page.keys() == {"Largest hubs"}
    assert "not checked at other values of k" in without_data["Cautions"]


def test_a_list_of_k_is_no_check_of_other_k():
    degrees = tg.degrees(tg.simulate.preferential_attachment(3000, reciprocity=0.9))
    result = tg.classify(degrees, k=[100, 110]).compute()
    assert np.unique(result.dependence.sel(degree_x="in", degree_y="out")).size == 1
    assert "not checked at other values of k" in in_cell(result.tailgrid._repr_html_())["Cautions"]


def test_the_layers_of_a_network(run):
    grow = tg.simulate.preferential_attachment
    layers = {name: grow(800, reciprocity=i / 5, seed=i) for i, name in enumerate("abcd")}
    pd.concat(layers, names=["layer", None]).reset_index("layer").to_csv("edges.csv", index=False)
    terminal = run("network edges.csv --by layer --no-models")
    degrees = tg.degrees(tg.read_edges("edges.csv"), by="layer")
    cell = as_html(RunFindings(tg.load("out.nc"), degrees).sections())
    assert_same(on_page(), in_terminal(terminal), in_cell(cell))
    assert {"Closest pairs", "Classes", "Reciprocity", "Cautions on layers"} < on_page().keys()


def test_a_cell_loads_no_library_for_drawing(tmp_path):
    tg.save(classified(), tmp_path / "result.nc")
    code = (
        "import sys, tailgrid; shown = tailgrid.load(sys.argv[1]).tailgrid; "
        "print(repr(shown), shown._repr_html_(), *sys.modules)"
    )
    line = [sys.executable, "-X", "utf8", "-c", code, tmp_path / "result.nc"]
    out = subprocess.run(line, capture_output=True, encoding="utf-8", check=True).stdout
    assert "Closest pairs" in out
    assert not {"bokeh", "matplotlib"} & set(out.split())


@pytest.mark.parametrize("classify", [tg.classify, tg.classify_layers])
@pytest.mark.parametrize("more", [[], ["chi"], ["n_extremes", "support_lower"], ["status"]])
def test_a_network_with_only_some_variables_has_a_page(tmp_path, classify, more):
    edges = tg.simulate.preferential_attachment(1000, reciprocity=0.5)
    degrees, path = tg.degrees(edges).compute(), tmp_path / "page.html"
    result = classify(degrees, variables=["dependence", *more])
    tg.write_report(result, path, data=degrees)
    name = tg.to_frame(result).dependence[0]
    assert findings(path)["Class"].startswith(name.capitalize())
    assert "lacks the variable 'cautions'" in findings(path)["Cautions"]
    with pytest.raises(tg.TailgridError, match=r"'dependence', which is absent; .* variables="):
        tg.write_report(classify(degrees, variables=["eta", *more]), tmp_path / "other.html")


def test_layers_with_only_some_variables_have_a_page(tmp_path):
    edges = tg.simulate.preferential_attachment(2000, reciprocity=0.5)
    degrees = tg.degrees(edges.assign(layer=edges.index % 2), by="layer")
    result = tg.classify_layers(degrees, variables=["dependence"])
    tg.write_report(result, tmp_path / "page.html", data=degrees)
    assert findings(tmp_path / "page.html")["Classes"].startswith("Of 2 layers")


def test_a_page_reads_each_variable_of_a_stored_result_once(tmp_path, monkeypatch):
    tg.save(classified(), tmp_path / "result.zarr")
    stored, reads, get = tg.load(tmp_path / "result.zarr", lazy=True), Counter(), LocalStore.get

    async def counted(store, key, *args, **options):
        reads[key] += 1
        return await get(store, key, *args, **options)

    monkeypatch.setattr(LocalStore, "get", counted)
    tg.write_report(stored, tmp_path / "page.html", data=market())
    assert any(key.startswith("chi/") for key in reads)
    # The first value of tail_used is looked at before the size of the result is known.
    assert {key.split("/")[0] for key, count in reads.items() if count > 1} <= {"tail_used"}
    assert stored.chi.chunks


@pytest.mark.parametrize("tail", ["lower", "lower-upper"])
def test_the_findings_do_not_depend_on_the_size_of_a_band(monkeypatch, tail):
    result = tg.classify(market(), tail=tail, n_boot=50).compute()
    part = result.isel(asset_x=[5, 0, 3, 7, 1], asset_y=[1, 9, 5, 0])
    whole = [printed(each, 100, market()) for each in (result, part)]
    monkeypatch.setattr(survey, "_BAND_CELLS", 1)
    assert [printed(each, 100, market()) for each in (result, part)] == whole
    pairs = tg.to_frame(part)
    assert whole[1][1].startswith(f"{len(pairs)} pairs")
    assert f"(χ = {pairs.chi.median():.2f})" in " ".join(whole[1])
