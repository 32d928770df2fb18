"""A pair's scatter plot, read back from the browser and held against the data."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import tailgrid as tg
from tests.made import market, one_crash
from tests.report.made import HOSTILE
from tests.report.reader import each_screen

pytestmark = pytest.mark.slow

_TICKS = """(ticks, at) => ticks.map((tick) => [tick.textContent, +tick.getAttribute(at)])"""
_TEXT_BELOW_ITS_LINE = 3


def dots(page, kind):
    path = page[f"#pair .dots.{kind}"].get_attribute("d")
    return np.array(re.findall(r"M([\d.]+) ([\d.]+)", path), float).reshape(-1, 2)


def pixels(page, values, warp=lambda v: v):
    """Where a reader would look for some values (row, 2), by the numbers on the axes."""
    found = []
    for column, (kind, at) in zip(
        np.transpose(values), [("across", "x"), ("down", "y")], strict=True
    ):
        texts, places = zip(*page[f"#pair .tick.{kind}"].evaluate_all(_TICKS, at), strict=True)
        numbers = np.array([float(text.rstrip("%").replace(",", "")) for text in texts])
        line = np.polyfit(warp(numbers), np.subtract(places, _TEXT_BELOW_ITS_LINE * (at == "y")), 1)
        found.append(np.polyval(line, warp(column)))
    return np.transpose(found)


def assert_drawn(page, kind, values, **options):
    drawn, expected = dots(page, kind), pixels(page, values.to_numpy(), **options)
    assert len(drawn) == len(expected)
    if len(drawn):
        assert KDTree(drawn).query(expected)[0].max() < 3
        assert KDTree(expected).query(drawn)[0].max() < 3


def times_extreme(sizes, k):
    """In how many of the two series each row is among the k largest."""
    return (sizes.rank(ascending=False, method="max") <= k).sum(axis=1)


@each_screen
@pytest.mark.parametrize(("tail", "signs"), [("lower", [-1, -1]), ("lower-upper", [-1, 1])])
def test_every_day_is_drawn_where_it_belongs(opened, screen, tail, signs):
    returns = market()[:, 3:7].copy().assign_attrs(steps="log returns")
    returns[:400, 0] = np.nan
    returns[:, 1] *= -signs[1]
    result = tg.classify(returns, tail=tail, n_boot=50).compute()
    page = opened(result, screen, data=returns)
    for pair in (["S1-1", "S1-2"], ["S1-2", "S1-1"]):
        page.touch(*pair)
        page.shows("#pair h3", re.compile(f"{pair[0]}.*{pair[1]}"))
        assert page["#pair .scatter .title"].all_text_contents() == pair
        both = 100 * np.expm1(returns.to_pandas()[pair].dropna())
        times = times_extreme(both * signs, result.n_extremes.loc[*pair].item())
        for number, kind in enumerate(["rest", "one", "both"]):
            assert_drawn(page, kind, both[times == number])

        # Each date's line starts at that day's dot.
        dates = page["#pair .date"].all_text_contents()
        starts = page["#pair .leader"].evaluate_all("all => all.map((l) => l.getAttribute('d'))")
        assert dates[0] == page.rows("#pair .shared")[0][0]
        assert (times[dates] == 2).all()
        starts = np.array([re.match(r"M(\S+) (\S+)L", start).groups() for start in starts], float)
        np.testing.assert_allclose(starts, pixels(page, both.loc[dates].to_numpy()), atol=3)

    page["#pair svg"].scroll_into_view_if_needed()
    box = page["#pair svg"].bounding_box()
    left, top = starts[0] * box["width"] / 320 + [box["x"], box["y"]]
    (page.page.touchscreen.tap if screen == "phone" else page.page.mouse.move)(left, top)
    page.shows("#pair .readout", f"{dates[0]}: S1-2 {both.loc[dates[0], 'S1-2']:+.1f}%")


def test_a_long_series_keeps_both_its_tails_and_is_thinned_evenly(opened):
    frame = tg.simulate.market(4, 20_000, group_size=2).to_pandas().reset_index(drop=True)
    result = tg.classify(frame, tail="lower", n_boot=50).compute()
    page, pair = opened(result, data=frame), frame.columns[2:]
    page.touch(*pair)
    page.shows("#pair figcaption", "one in 4 is drawn")
    times = times_extreme(-frame[pair], result.n_extremes.loc[*pair].item())
    assert_drawn(page, "both", frame[pair][times == 2])
    assert_drawn(page, "one", frame[pair][times == 1])
    # The page holds one row beyond each series' k, by which it sees ties.
    is_lowest = frame.rank() <= result.n_extremes.max("asset_y").to_numpy() + 1
    is_far_out = (is_lowest | (frame.rank(ascending=False) <= 200)).any(axis=1)
    assert_drawn(page, "rest", frame[pair][(times == 0) & (is_far_out | (frame.index % 4 == 0))])


def test_filtered_data_are_drawn_as_classified(opened):
    returns = market()[:, :3].assign_attrs(steps="log returns")
    calm = tg.devolatilize(returns).compute()
    result = tg.classify(calm, tail="lower", n_boot=50).compute()
    page, pair = opened(result, data=calm, returns=returns), ["F1-1", "F1-2"]
    page.touch(*pair)
    page.shows("#pair figcaption", "of the data as classified")
    both = calm.to_pandas()[pair].dropna()
    times = times_extreme(-both, result.n_extremes.loc[*pair].item())
    assert_drawn(page, "both", both[times == 2])
    assert "%" not in page["#pair svg"].text_content()


def test_each_window_has_its_own_plot(opened):
    windows = tg.rolling_windows(market()[:, 3:6], 750)
    result = tg.classify(windows, tail="upper", n_boot=50).compute()
    page, pair = opened(result, data=windows), ["S1-1", "S1-3"]
    page.touch(*pair)
    for step in (0, 1):
        page["#step"].select_option(str(step))
        both = windows[step].to_pandas()[pair]
        times = times_extreme(both, result.n_extremes[step].loc[*pair].item())
        assert_drawn(page, "both", both[times == 2])
        assert times[int(page["#pair .date"].first.text_content().removeprefix("row "))] == 2


def test_the_hubs_of_layers_are_on_log_axes_and_their_ids_stay_text(opened):
    edges = tg.simulate.preferential_attachment(3000, reciprocity=0.5)
    edges = edges.astype(str).replace({str(n): name for n, name in enumerate(HOSTILE)})
    degrees = tg.degrees(edges.assign(layer=edges.index % 2), by="layer").compute()
    result = tg.classify(degrees, n_boot=50).compute()
    page, pair = opened(result, data=degrees), ["in:0", "out:1"]
    page.touch(*pair)
    page.shows("#pair", "in-degree in layer 0 · out-degree in layer 1")
    both = degrees.to_pandas()[pair]
    times = times_extreme(both, result.n_extremes.loc[*pair].item())
    assert_drawn(page, "both", both[times == 2], warp=np.arcsinh)
    assert {row[0] for row in page.rows("#pair .shared")} & set(HOSTILE)


def test_a_pair_without_a_class_has_a_plot_and_a_page_without_data_says_why_not(opened):
    frame = one_crash().assign(d=0.0)
    result = tg.classify(frame, tail="lower", n_boot=50).compute()
    page = opened(result, data=frame)
    page.touch("a", "d")
    page.shows("#pair", "does not vary")
    assert len(dots(page, "rest")) == len(frame)
    page = opened(result, overwrite=True)
    page.shows("#pair .no-plot", "because this page was written without the data")
    assert page["#pair svg, #pair .recheck"].count() == 0


def test_a_pair_shows_its_recheck_or_says_that_it_has_none(opened, monkeypatch):
    frame = one_crash()
    result = tg.classify(frame, tail="lower").compute()
    page = opened(result, data=frame)
    pairs = [("a", "b"), ("b", "a"), ("d", "c"), ("a", "c")]
    for (x, y), row in zip(pairs, tg.recheck(frame, pairs, like=result).itertuples(), strict=True):
        page.touch(x, y)
        page.shows("#pair h3", f"{x} and {y}")
        text = page["#pair .recheck"].inner_text()
        assert f"{row.dependence_without} without {row.episode:%B %Y}" in text
        assert ("It is still" in text) == row.holds
        assert f"χ is {row.chi_first:.2f}, and in the second {row.chi_second:.2f}" in text
    marked = [row[0] for row in page.rows("#top") if "but independent without March 2020" in row[1]]
    assert marked == ["a and b"]

    monkeypatch.setattr("tailgrid.findings.episodes._MOST_VALUES_ON_A_PAGE", len(frame))
    page = opened(result, data=frame, overwrite=True)
    page.shows("#rechecks", "the first 1 of each list")
    page.touch("a", "c")
    page.shows("#pair .recheck", "was not checked")


def test_the_banks_of_the_s_and_p_500(opened, shared_data):
    prices = pd.read_csv(shared_data / "prices" / "sp500_adjclose_2010_2026.csv.gz", index_col=0)
    prices = prices.set_axis(pd.to_datetime(prices.index))[["JPM", "BAC", "XOM"]]
    returns = tg.log_returns(prices)
    page = opened(tg.classify(returns, tail="lower"), data=returns)
    page["#search"].fill("JPM and BAC")
    both = 100 * prices[["JPM", "BAC"]].pct_change().dropna()
    assert_drawn(page, "both", both[times_extreme(-both, 191) == 2])
    assert page["#pair .date"].first.text_content() == "2020-03-16"
