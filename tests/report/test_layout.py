"""Moving about the page, and what of it shows on a laptop, on a phone and on paper."""

import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.cli import main
from tests.made import market
from tests.report.reader import Page, each_screen

pytestmark = pytest.mark.slow

SECTORS = {
    "Communication Services": 5,
    "Consumer Discretionary": 10,
    "Consumer Staples": 7,
    "Energy": 4,
    "Financials": 15,
    "Health Care": 12,
    "Industrials": 16,
    "Information Technology": 14,
    "Materials": 5,
    "Real Estate": 6,
    "Utilities": 6,
}
_IN_VIEW = "[view.plot.x_range, view.plot.y_range].flatMap(({start, end}) => [start, end])"
_NAMES_ON_AXIS = """(axis) => [...view.ticks[axis]].map(([at, text]) => [text, Math.abs(at) *
  view.plot.frame_width / nY])"""
_BROKEN_WORDS = r"""(root) => {
  const [walker, broken] = [document.createTreeWalker(root, NodeFilter.SHOW_TEXT), []];
  while (walker.nextNode()) {
    for (const word of walker.currentNode.data.matchAll(/\w+/g)) {
      const range = new Range();
      range.setStart(walker.currentNode, word.index);
      range.setEnd(walker.currentNode, word.index + word[0].length);
      if (range.getClientRects().length > 1) broken.push(word[0]);
    }
  }
  return broken;
}"""
_CUT_OFF = """() => [...document.querySelectorAll("body *")].filter((part) => {
  const clips = part.tagName === "DIV" && getComputedStyle(part).overflow === "auto";
  const hidden = [part.scrollHeight - part.clientHeight, part.scrollWidth - part.clientWidth];
  return (clips && Math.max(...hidden) > 1) || part.getBoundingClientRect().right > innerWidth + 1;
}).map((part) => part.outerHTML.slice(0, 60))"""
_A4_WIDTH = 718


def sectors():
    returns = tg.simulate.market(100, 600, group_size=5)
    groups = np.repeat(list(SECTORS), list(SECTORS.values()))
    names = [f"Telecommunications Number{n}" for n in range(100)]
    returns = returns.assign_coords(group=("asset", groups), name=("asset", names))
    return returns, tg.classify(returns, tail="lower", n_boot=50).compute()


def assert_fits_paper(page):
    page.page.emulate_media(media="print")
    page.page.set_viewport_size({"width": _A4_WIDTH, "height": 1000})
    page.page.wait_for_timeout(300)
    assert page.page.evaluate(_CUT_OFF) == []
    for table in page["table"].all():
        assert table.evaluate(_BROKEN_WORDS) == []


@each_screen
def test_a_cell_of_the_groups_lists_its_pairs_and_every_group_is_named(opened, screen):
    returns, result = sectors()
    page = opened(result, screen, data=returns)
    for axis in ("rows", "columns"):
        names, places = zip(*page.page.evaluate(_NAMES_ON_AXIS, axis), strict=True)
        assert list(names) == list(SECTORS)
        assert np.diff(places).min() >= 10

    pairs = tg.to_frame(result)
    for x, y in [("Financials", "Energy"), ("Utilities", "Utilities")]:
        row, column = map(list(SECTORS).index, (x, y))
        page[".heat td.number"].nth(row * len(SECTORS) + column).click()
        wanted = pairs[[{*both} == {x, y} for both in pairs[["group_x", "group_y"]].to_numpy()]]
        listed = page.rows("#found")
        assert len(listed) == len(wanted)
        assert {frozenset(row[0].split(" and ")): row[2] for row in listed} == {
            frozenset([pair.asset_x, pair.asset_y]): f"{pair.chi:.2f}"
            for pair in wanted.itertuples()
        }
        assert listed[0][2] == f"{wanted.chi.max():.2f}"
        page.shows("#found", f"{len(wanted)} pairs")
        assert page["#pair h3"].inner_text() == listed[0][0]


def test_a_clicked_pair_stays_open_and_zooming_stays_within_the_matrix(opened):
    page = opened(tg.classify(market(), n_boot=50), data=market())
    page.touch("S1-1", "W1-2")
    box = page["#plot"].bounding_box()
    page.page.mouse.move(box["x"] + 100, box["y"] + 150, steps=4)
    page.shows("#tip", "χ = ")
    assert "S1-1 and W1-2" not in page["#tip"].inner_text()
    assert page["#pair h3"].inner_text() == "S1-1 and W1-2"

    page.page.keyboard.down("Control")
    for turn, sizes in [(-400, [1, 1]), (400, [12, 12])]:
        for _ in range(10):
            page.page.mouse.wheel(0, turn)
            page.page.wait_for_timeout(50)
        assert np.diff(page.page.evaluate(_IN_VIEW))[::2] == pytest.approx(sizes)
    assert page.page.evaluate(_IN_VIEW) == [0, 12, -12, 0]


@each_screen
def test_the_book_s_table_is_whole_and_its_csv_is_the_same_table(opened, screen):
    returns, result = sectors()
    weights = pd.Series(np.linspace(-0.005, 0.04, 60), returns.asset.values[:60])
    weights.attrs["value"] = 1e7
    page = opened(result, screen, data=returns, holdings=weights)
    assert page["#holdings tr:has(td):visible"].count() == 50 + 1
    page["#holdings input"].check()
    assert page["#holdings tr:has(td):visible"].count() == 60 + 1
    assert page["#holdings"].evaluate(_BROKEN_WORDS) == []
    assert page["#holdings"].evaluate("t => t.parentNode.scrollHeight <= t.parentNode.clientHeight")

    table, shown = page.download("#book a[download]"), page.rows("#holdings")[:-1]
    headings = [text for text in page["#holdings thead th"].all_text_contents() if text]
    assert list(table.drop(columns="Name")) == headings
    forms = {"Weight": ".1%", "Loss": ".2%", "In money": ",.0f", "Share": "z.0%", "χ": ".2f"}
    for row, saved in zip(shown, table.to_dict("records"), strict=True):
        figures = [format(float(saved[name]), form) for name, form in forms.items()]
        expected = [f"{saved['Holding']} {saved['Name']}", *figures, saved["With the rest"]]
        assert [text.strip().removesuffix("offsets") for text in row if text] == expected


def test_the_page_of_a_book_fits_paper(opened):
    returns, result = sectors()
    page = opened(result, data=returns, holdings=dict.fromkeys(returns.asset.values[:60], 1 / 60))
    assert_fits_paper(page)
    assert page["#holdings tr:has(td):visible"].count() == 60 + 1
    assert page["#pair svg"].is_visible()


@pytest.mark.parametrize("flags", ["--models", "--by layer", "--by layer --within-layers"])
def test_the_pages_of_a_network_lead_with_its_layers_and_fit_paper(browser, tmp_path, flags):
    grow = tg.simulate.preferential_attachment
    layers = {n: grow(1500, reciprocity=0.5 * (n != 2), seed=n).assign(weight=1) for n in (1, 2, 3)}
    edges = pd.concat(layers, names=["layer", None]).reset_index("layer")
    (folder := tmp_path / "my data").mkdir()
    edges.to_csv(file := folder / "a_multiplex.edges", sep=" ", header=False, index=False)
    path = tmp_path / "report.html"
    assert main(["network", str(file), "--no-models", *flags.split(), "--report", str(path)]) == 0
    assert "my data" not in path.read_text("utf-8")

    for screen in ("phone", "laptop"):
        page = Page(browser, path, screen)
        page.check_fit_and_safety()
        page.shows(".notice", "a_multiplex.edges: read as a multiplex file")
        if "--by" not in flags:
            continue
        assert page["h2"].first.inner_text() == "The layers compared"
        assert page["#differences"].inner_text().startswith("In layer 2 (")
        assert page["#layer-comparison table"].evaluate("t => t.offsetWidth <= innerWidth")
        result = tg.classify_layers(tg.degrees(edges, by="layer")).compute()
        for row, (name, layer) in zip(page.rows("#layer-comparison"), layers.items(), strict=True):
            links = set(zip(layer.source, layer.target, strict=True))
            links -= {(node, node) for node in layer.source}
            returned = np.mean([(b, a) in links for a, b in links])
            cell = result.sel(layer=str(name))
            assert row[1:3] == [f"{len({*layer.source, *layer.target}):,}", f"{len(links):,}"]
            assert row[4].startswith(tg.Dependence(cell.dependence.item()).name.lower())
            assert row[5].startswith(f"{cell.chi:.2f} ± {cell.chi_se:.2f}")
            assert row[6] == ("lower than 2 layers" if name == 2 else "higher than 1 layer")
            assert row[7] == f"{returned:.3f}"
        if "--within" not in flags:
            page.shows("#findings", "in:1 is the in-degree in layer 1")
    assert page[".models"].count() == ("--models" in flags)
    assert_fits_paper(page)
    page.page.close()


def test_layers_from_python_count_their_nodes_in_the_data(opened):
    edges = tg.simulate.preferential_attachment(2000, reciprocity=0.5).query("source != target")
    edges["layer"] = np.where(edges.index % 3, "most", "few")
    degrees = tg.degrees(edges, by="layer")
    page = opened(tg.classify_layers(degrees, n_boot=50), data=degrees)
    nodes = [len({*part.source, *part.target}) for _, part in edges.groupby("layer")]
    assert [row[1] for row in page.rows("#layer-comparison")] == [f"{n:,}" for n in nodes]
