import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import tailgrid as tg
from tailgrid.plot import report
from tailgrid.plot.style import CLASS_COLORS
from tests.screen.made import classified, market, numbered, random_classes, written

HOSTILE = [
    "<img src=x onerror='window.ran=1'>",
    "</script><script>window.ran=1</script>",
    r"$$\frac{1}{2}$$ ${title}",
    "<!-- <b>bold</b> &amp;",
]


def embedded(path, name):
    return json.loads(re.search(f'id="json-{name}">(.*?)</script>', path.read_text("utf-8"))[1])


class Page:
    """A report open in a browser with no network."""

    def __init__(self, browser, path):
        self.page = browser.new_page(offline=True, viewport={"width": 1400, "height": 1000})
        self.problems = []
        self.page.on("pageerror", self.problems.append)
        self.page.on("console", lambda m: m.type == "error" and self.problems.append(m.text))
        self.page.on("request", lambda r: r.url != path.as_uri() and self.problems.append(r.url))
        self.page.goto(path.as_uri())
        self.page.wait_for_selector("body[data-ready]")

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def point_at(self, x, y):
        """Move to a cell by the names on the axes, and give the colour that is drawn there."""
        self["#plot"].scroll_into_view_if_needed()
        left, top, color = self.page.evaluate(_FIND_CELL, [x, y])
        self.page.mouse.move(left - 1, top)
        self.page.mouse.move(left, top)
        return "#" + bytes(color[:3]).hex()

    def shows(self, selector, text):
        self[selector].filter(has_text=text).wait_for()

    def figures(self):
        return dict(row.split("\t") for row in self["#pair tr"].all_inner_texts())


_FIND_CELL = """async ([x, y]) => {
  const drawn = Bokeh.index.get_one(view.plot);
  await drawn.ready;
  await new Promise((done) => setTimeout(() => requestAnimationFrame(done), 100));
  const tick = (axis, name) => [...view.ticks[axis]].find(([, text]) => text === oneLine(name))[0];
  const across = drawn.frame.x_scale.compute(tick("columns", y));
  const down = drawn.frame.y_scale.compute(tick("rows", x));
  const { left, top } = drawn.canvas_view.el.getBoundingClientRect();
  const color = drawn.canvas_view.primary.ctx.getImageData(across, down, 1, 1).data;
  return [left + across, top + down, [...color]];
}"""


def use_a_report_with_hostile_labels(browser, path):
    labels = [*HOSTILE, *market().asset.values[4:]]
    groups = [HOSTILE[0]] * 6 + [""] * 6
    result = classified().assign_coords(asset_x=labels, asset_y=labels)
    result = result.assign_coords(group_x=("asset_x", groups), group_y=("asset_y", groups))
    result.attrs["source"] = HOSTILE[1]
    tg.write_report(result, path, title=HOSTILE[1], notes=[HOSTILE[0]])
    page = Page(browser, path)
    assert page["h1"].inner_text() == HOSTILE[1]
    assert page["#notes"].inner_text() == HOSTILE[0]
    assert HOSTILE[1] in page["#settings"].inner_text()

    # The second is the mirror of a cell that the file holds.
    for x, y in [(HOSTILE[0], HOSTILE[1]), ("S1-3", HOSTILE[3]), ("I1-1", HOSTILE[2])]:
        cell = result.sel(asset_x=x, asset_y=y)
        assert page.point_at(x, y) == CLASS_COLORS[cell.dependence.item()]
        page.shows("#pair h3", f"{x} and {y}")
        shown = page.figures()
        assert float(shown["Mean angle"]) == pytest.approx(cell.angle_mean.item(), abs=0.0051)
        assert shown["Observations, n"] == "1,500"
        page.shows("#pair", f"[{cell.support_lower:.2f}, {cell.support_upper:.2f}]")

    page["#search"].fill("w1")
    page.shows("#found", "3 series match")
    page["#search"].fill("nobody")
    page.shows("#found", "No series matches")
    page["#search"].fill("<img")
    closest = tg.neighbors(result, HOSTILE[0]).index[0]
    assert page["#found td"].first.inner_text() == closest
    page["#partner"].fill("w1-2")
    page.shows("#pair h3", f"{HOSTILE[0]} and W1-2")

    page["#reset"].click()
    page.point_at("W1-1", "W1-2")
    page.page.mouse.wheel(0, -200)
    page.page.wait_for_function("() => view.ticks.rows.size < 12")
    page["#groups button"].first.click()
    assert page.page.evaluate("view.ticks.rows.size") == 6
    page["#order"].select_option("given")
    page["#color"].select_option("chi")
    page["#between"].check()
    assert page.point_at("W1-1", "W1-2") not in CLASS_COLORS
    assert page.page.evaluate("window.ran") is None
    assert page["img, #found b b"].count() == 0
    return page


def use_a_directed_rectangle_with_steps(browser, path):
    returns = market().copy()
    returns[:, 5] = 0
    result = tg.classify(returns[:, :2], returns[:, 2:6], method="wang-resnick", k=[40, 80])
    tg.write_report(result, path)
    page = Page(browser, path)
    page.shows("#notice", "never finds a pair independent")
    assert page["#clusters"].is_hidden()
    page["#search"].fill("S1-1")
    page["#partner"].fill("F1-2")
    page.shows("#pair h3", "F1-2 → S1-1")
    for k in (40, 80):
        page["#step"].select_option(label=f"k {k}")
        rate = result.cone_reject_rate.sel(asset_x="F1-2", asset_y="S1-1", k=k).item()
        assert float(page.figures()["Test 1: cone reject rate"]) == pytest.approx(rate, abs=6e-4)
        assert page.figures()["Extremes, k"] == str(k)
    assert page.point_at("F1-1", "S1-3") == CLASS_COLORS[0]
    page.shows("#pair", "does not vary")
    return page


def test_the_report_in_chromium(browser, tmp_path):
    for use in (use_a_report_with_hostile_labels, use_a_directed_rectangle_with_steps):
        assert use(browser, tmp_path / f"{use.__name__}.html").problems == []


def test_the_tables_agree_with_the_functions(tmp_path):
    result, path = classified(), tmp_path / "report.html"
    tg.write_report(result, path)
    content = embedded(path, "content")
    (step,) = content["steps"]
    labels = np.array(content["x"]["labels"])
    assert step["counts"] == tg.summary(result).loc["all"].tolist()
    assert [labels[members].tolist() for members in step["clusters"]] == tg.clusters(result)
    assert labels[step["diversifiers"]].tolist() == tg.diversifiers(result)
    top = tg.to_frame(result).sort_values(["dependence", "chi"], ascending=False, kind="stable")
    assert labels[step["top"]].tolist() == top[["asset_x", "asset_y"]].values.tolist()
    groups = {row["name"]: row for row in step["groups"]}
    assert groups["full-1"] == {"name": "full-1", "size": 3, "within": [3, 3], "between": [0, 27]}


def test_499_series_fit_and_more_give_up_figures_by_name(tmp_path, monkeypatch):
    # Noise compresses worse than any true result.
    rng, path = np.random.default_rng(0), tmp_path / "report.html"
    floats = [name for name, v in classified().items() if v.dtype == float and name != "angle_mean"]
    noise = {name: rng.random((499, 499)) for name in floats}
    result = written(random_classes(499, 0), numbered(499), **noise)
    tg.write_report(result, path)
    assert path.stat().st_size < 15e6
    assert embedded(path, "fields")["leftOut"] == []

    monkeypatch.setattr(report, "_MOST_BYTES", limit := path.stat().st_size - 500_000)
    tg.write_report(result, path, overwrite=True)
    packed = embedded(path, "fields")
    assert path.stat().st_size < limit + 10_000
    assert "chi" in packed["fields"]
    assert "tail_index" in packed["leftOut"]


@pytest.mark.parametrize(
    ("part", "pairs"),
    [
        ({"asset_x": [0, 1], "asset_y": [0, 1]}, 1),
        ({"asset_x": 0}, 11),
        ({"asset_x": 0, "asset_y": 0}, 0),
    ],
)
def test_small_parts_have_a_report(tmp_path, part, pairs):
    tg.write_report(classified().isel(part), tmp_path / "report.html")
    assert sum(embedded(tmp_path / "report.html", "content")["steps"][0]["counts"]) == pairs


def test_too_many_series_are_refused_before_any_work(tmp_path):
    lazy = tg.classify(xr.DataArray(np.ones((60, 4001)), dims=("time", "asset")))
    with pytest.raises(tg.TailgridError, match="report on a part"):
        tg.write_report(lazy, tmp_path / "report.html")
    assert lazy.chunks


def test_an_earlier_file_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(tg.TailgridError, match="overwrite=True"):
        tg.write_report(classified(), path)
    with pytest.raises(tg.TailgridError, match="create it first"):
        tg.write_report(classified(), tmp_path / "absent" / "report.html")

    def fill_the_disk(file, data):
        file.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(tg.TailgridError, match="No space left"):
        tg.write_report(classified(), path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_real_sectors_show_as_blocks(shared_data, tmp_path):
    prices = tg.read_table(shared_data / "prices" / "sp500_adjclose_2010_2026.csv.gz")
    stocks = tg.add_groups(prices, shared_data / "prices" / "sp500_constituents.csv")
    stocks = stocks.sel(asset=stocks.group.isin(["Energy", "Utilities"])).dropna("asset")
    returns = tg.devolatilize(tg.log_returns(stocks))
    tg.write_report(tg.classify(returns, n_boot=200), tmp_path / "report.html")
    groups = embedded(tmp_path / "report.html", "content")["steps"][0]["groups"]
    assert len(groups) == 2
    for group in groups:
        assert np.divide(*group["within"]) > 2 * np.divide(*group["between"])
