"""The report as its reader uses it, in Chromium with no network."""

import html

import numpy as np
import pytest

import tailgrid as tg
from tailgrid import report
from tailgrid.plot.style import CLASS_COLORS, OPPOSITE_COLOR
from tests.made import market
from tests.market import with_a_lucky_newcomer
from tests.report.made import HOSTILE, three_doubts
from tests.report.reader import each_screen

pytestmark = pytest.mark.slow


def hostile_market():
    labels = [*HOSTILE, *market().asset.values[4:]]
    names = [*HOSTILE[::-1], *(f"Company {label}, Inc." for label in labels[4:])]
    groups = [HOSTILE[0]] * 3 + [HOSTILE[3]] * 3 + [""] * 6
    returns = market().assign_coords(asset=labels, group=("asset", groups), name=("asset", names))
    return returns.assign_attrs(sources=HOSTILE[0], steps="log returns")


@each_screen
def test_a_report_with_hostile_labels_and_holdings(opened, screen):
    returns = hostile_market()
    result = tg.classify(returns, tail="lower", n_boot=200).compute()
    result.attrs["remark"] = HOSTILE[1]
    holdings = dict(zip(HOSTILE, [0.5, 0.4, -0.2, 0.3], strict=True))
    options = {"data": returns, "holdings": holdings, "title": HOSTILE[1], "notes": [HOSTILE[0]]}
    page = opened(result, screen, **options)
    page.check_fit_and_safety()
    assert page["h1"].inner_text() == HOSTILE[1]
    assert page["#notes"].inner_text() == HOSTILE[0]
    assert HOSTILE[1] in page["#settings"].inner_text()
    assert HOSTILE[0] in page["#findings"].inner_text()

    risk = tg.exposure(returns, holdings).sort_values("contribution", ascending=False)
    shown = page.rows("#holdings")[:-1]
    for row, (label, loss) in zip(shown, risk.contribution.items(), strict=True):
        assert row[0].startswith(label)
        assert row[2] == f"{loss:.2%}"

    # The second is the mirror of a cell that the file holds.
    page["#color"].select_option("dependence")
    for x, y in [(HOSTILE[0], HOSTILE[1]), ("S1-3", HOSTILE[3]), ("I1-1", HOSTILE[2])]:
        cell = result.sel(asset_x=x, asset_y=y)
        assert page.touch(x, y) == CLASS_COLORS[cell.dependence.item()]
        page.shows("#pair h3", f"{x} and {y}")
        shown = page.figures()
        assert float(shown["Mean angle"]) == pytest.approx(cell.angle_mean.item(), abs=0.0051)
        assert shown["Observations, n"] == "1,500"
        page.shows("#pair", f"lie in [{cell.core_lower:.2f}, {cell.core_upper:.2f}]")
        page.shows("#pair", "Angles are after power margins.")
        if cell.dependence == tg.Dependence.INDEPENDENT:
            assert "support is" not in page["#pair"].inner_text()
            assert shown["Support, from"] == shown["Support, to"] == "–"
        else:
            page.shows("#pair", f"support is [{cell.support_lower:.2f}, {cell.support_upper:.2f}]")

    page["#search"].fill("nobody, w1-1")
    page.shows("#found", "No series matches “nobody”")
    page["#search"].fill("company s1-2, inc")
    closest = tg.neighbors(result, "S1-2").index[0]
    assert page.rows("#found")[0][0] == f"S1-2 and {closest}"
    page["#search"].fill("w1-2 I1.1 s1-3")
    assert len(page.rows("#found")) == 3
    assert page.page.evaluate("[...view.ticks.rows.values()]") == ["W1-2", "I1-1", "S1-3"]
    page["#holdings button"].first.click()
    assert page["#search"].input_value() == risk.index[0]
    page["#groups button"].first.click()
    assert page.page.evaluate("view.ticks.rows.size") == 6
    page["#reset"].click()
    page["#order"].select_option("given")
    page["#color"].select_option("chi")
    page["#which"].select_option("between")
    assert page.touch("W1-1", "W1-2") not in CLASS_COLORS

    pairs, book = page.download("#download"), page.download("#book a[download]")
    expected = tg.to_frame(result)
    assert pairs.dependence.tolist() == expected.dependence.tolist()
    np.testing.assert_allclose(pairs.chi.astype(float), expected.chi, atol=0.0051)
    np.testing.assert_allclose(book.Loss.astype(float), risk.contribution)
    for texts in (pairs.asset_x, pairs.asset_y, pairs.group_x, pairs.name_x, book.Holding):
        assert "'=HYPERLINK(\"x\"),<b>&amp;;'+1" in texts.tolist()
        assert HOSTILE[3] not in texts.tolist()


def test_the_headline_and_the_matrix_each_fit_a_laptop_s_screen(opened):
    returns = tg.simulate.market(60, 600, group_size=6)
    result = tg.classify(returns, tail="lower", n_boot=50)
    page = opened(result, data=returns, holdings={"F1-1": 0.5, "W1-1": 0.5})
    box = page["#headline"].bounding_box()
    assert box["y"] + box["height"] <= 768
    assert page["#explorer"].bounding_box()["height"] <= 768
    assert page.page.evaluate("[...view.ticks.rows.values()]") == ["F1-1", "W1-1"]
    page["#reset"].click()
    page["#plot"].hover()
    page.page.keyboard.down("Control")
    page.page.mouse.wheel(0, -200)
    page.page.wait_for_function("() => view.plot.x_range.end - view.plot.x_range.start < 60")


def test_a_phone_shows_figures_and_a_chart_first_and_cuts_no_group_s_name(opened):
    names = ["Consumer Discretionary", "Independent Power Producers & Energy Traders"]
    returns = tg.simulate.market(40, 600).assign_coords(group=("asset", np.repeat(names, 20)))
    result = tg.classify(returns, tail="lower", n_boot=50)
    page = opened(result, "phone", data=returns, holdings={"F1-1": 0.5, "F1-2": 0.5})
    box = page["#crash-chart"].bounding_box()
    assert page[".tile"].count() == 4
    assert box["y"] + box["height"] <= 740
    ticks = page.page.evaluate("[...view.ticks.rows.values()]")
    assert [tick.replace("\n", " ") for tick in ticks] == names


@pytest.mark.parametrize("block", ["sandbox", "csp=\"script-src 'none'\"", ""])
def test_where_scripts_are_blocked_the_page_says_so_and_shows_its_findings(browser, block):
    result = tg.classify(market(), tail="lower", n_boot=50)
    text = html.escape(report._html(result, market(), {"F1-1": 0.5, "S1-1": 0.5}))
    page = browser.new_page(offline=True)
    page.set_content(f'<iframe {block} width="1200" height="700" srcdoc="{text}"></iframe>')
    frame = page.frame_locator("iframe")
    assert "the book lost" in frame.locator("#findings").inner_text()
    assert frame.locator("#crash-chart").is_visible()
    assert frame.locator("#holdings").is_visible()
    assert frame.locator("#blocked").is_visible() == bool(block)
    assert frame.locator("#explorer").is_hidden() == bool(block)
    page.close()


@pytest.mark.parametrize("tail", ["lower", "abs", "lower-upper"])
def test_the_shared_days_are_those_of_joint_extremes_despite_gaps_and_ties(opened, tail):
    returns = market()[:, [3, 4, 5, 6, 7]].copy().assign_attrs(steps="log returns")
    returns[:900, 0] = np.nan
    returns[np.random.default_rng(0).random(1500) < 0.2, 1] = np.nan
    returns[:, 2] = returns[:, 2].round(3)
    if tail == "lower-upper":
        returns[:, 1::2] *= -1
    result = tg.classify(returns, tail=tail, n_boot=50).compute()
    page, listed = opened(result, data=returns), 0
    for x, y in [("S1-1", "S1-2"), ("S1-3", "S1-2"), ("W1-1", "W1-2"), ("W1-1", "S1-1")]:
        page.touch(x, y)
        page.shows("#pair h3", y)
        series = returns.sel(asset=x), returns.sel(asset=y)
        days = 100 * np.expm1(tg.joint_extremes(*series, tail=tail))
        shown = {day: [float(v[:-1]) for v in sizes] for day, *sizes in page.rows("#pair .shared")}
        assert sorted(shown) == sorted(days.index.strftime("%Y-%m-%d"))
        for day, sizes in shown.items():
            assert sizes == pytest.approx(days.loc[day].tolist(), abs=0.06)
        listed += len(shown)
        assert page["#pair .explanation"].inner_text() in tg.plot.explain(*series, like=result)
    assert listed > 100


def test_unsure_and_opposite_pairs_look_so(opened):
    page = opened(three_doubts())
    assert page.touch("b", "a", right=0.35, lower=0.35) == CLASS_COLORS[3]
    page.shows("#pair", "weak? (or strong)")
    page.shows("#pair", "Unsure: its probability is 89%, against 10% for strong")
    assert "tests" not in page["#pair .certainty"].inner_text()
    assert page.touch("a", "c", lower=-0.28) == OPPOSITE_COLOR
    page.shows("#pair", "In 100% of the joint extremes they move in opposite directions")
    assert [row[1:] for row in page.rows("#legend")] == [
        ["1", "1"],
        ["0", "0"],
        ["1", "0"],
        ["1", "1"],
    ]
    page["#which"].select_option("opposite")
    assert [row[0] for row in page.rows("#top")] == ["a and c"]


def test_a_directed_rectangle_with_steps(opened):
    returns = market().copy()
    returns[:, 5] = 0
    result = tg.classify(returns[:, :2], returns[:, 2:6], method="wang-resnick", k=[40, 80])
    page = opened(result, data=returns)
    page.shows("#paper", 'has no class "independent"')
    assert page["#clusters"].is_hidden()
    page["#search"].fill("S1-1, F1-2")
    page.shows("#pair h3", "F1-2 → S1-1")
    for k in (40, 80):
        page["#step"].select_option(label=f"k {k}")
        rate = result.cone_reject_rate.sel(asset_x="F1-2", asset_y="S1-1", k=k).item()
        assert float(page.figures()["Test 1: cone reject rate"]) == pytest.approx(rate, abs=6e-4)
        page.shows("#pair", f"of their {k} ")
    page["#reset"].click()
    assert page.touch("F1-1", "S1-3") == CLASS_COLORS[0]
    page.shows("#pair", "does not vary")


def test_a_short_history_leads_no_list_of_the_page(opened):
    data = with_a_lucky_newcomer()
    # This gives HOST a long partner too, whose χ is lower than that of the newcomer.
    data["W"] = data["HOST"] + 0.3 * data["W"]
    result = tg.classify(data, tail="lower").compute()
    assert result.chi.loc["HOST", "NEW"] > result.chi.loc["HOST", "W"]
    page = opened(result)
    page.shows("#top-section", "ranked by a lower bound on χ")
    best = tg.to_frame(result, top=4)
    assert [row[0] for row in page.rows("#top")[:4]] == [*best.asset_x + " and " + best.asset_y]
    assert "NEW" not in page.rows("#top")[0][0]
    page["#search"].fill("HOST")
    assert [row[0] for row in page.rows("#found")[:2]] == ["HOST and W", "HOST and NEW"]


@each_screen
def test_a_report_on_layers_with_hostile_names(opened, screen):
    edges = tg.simulate.preferential_attachment(3000, reciprocity=0.5)
    edges["layer"] = np.array(HOSTILE)[edges.index % 4]
    result = tg.classify_layers(tg.degrees(edges, by="layer"), n_boot=50).compute()
    page = opened(result.assign_coords(reciprocity=("layer", [0.1, 0.2, 0.3, 0.4])), screen)
    assert page["figure img"].evaluate("image => image.naturalWidth") > 1000
    assert [row[0] for row in page.rows("#layers")] == result.layer.values.tolist()
    page.shows("#findings", "with a median of 0.25")
    table = page.download("#download")
    np.testing.assert_allclose(table.chi.astype(float), result.chi)
    assert not table.layer.str.startswith("=").any()
