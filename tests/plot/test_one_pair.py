import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tailgrid as tg
from tailgrid.findings.pair import verdict
from tailgrid.findings.wording import CAUTION_MEANINGS, STATUS_MEANINGS
from tests.helpers import each_method, rule_may_change
from tests.made import classified, market

VIEWS = ["scatter", "diamond", "angles", "hill", "autocorrelation", "bootstrap", "across_k"]
X, Y = market().sel(asset="S1-1"), market().sel(asset="S1-2")


def draw(view, x=X, y=Y, **options):
    ax = Figure().subplots()
    assert getattr(tg.plot, view)(x, y, ax=ax, **{"n_boot": 200} | options) is ax
    return ax


def line(ax, label):
    return next(drawn.get_xydata() for drawn in ax.lines if drawn.get_label().endswith(label))


@pytest.mark.parametrize("method", ["calibrated", "wang-resnick"])
def test_scatter_and_angles_show_what_the_cell_holds(method):
    result = classified(method)
    cell = result.sel(asset_x="S1-1", asset_y="S1-2")
    support = [cell.support_lower.item(), cell.support_upper.item()]
    ax = draw("scatter", like=result)
    points, cone = line(ax, "extremes"), ax.patches[0].get_xy()[[0, 2]]
    assert len(points) == cell.n_extremes
    assert (points[:, 0] / points.sum(axis=1)).mean() == pytest.approx(
        cell.angle_mean.item(), abs=0.003
    )
    assert cone[:, 0] / cone.sum(axis=1) == pytest.approx(support)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("S1-1", "S1-2")

    band, *bars = draw("angles", like=result).patches
    assert [band.get_x(), band.get_x() + band.get_width()] == pytest.approx(support)
    assert sum(bar.get_height() for bar in bars) == cell.n_extremes


def test_each_end_of_the_support_has_its_standard_error():
    cell = tg.classify_pair(X, Y, n_boot=200, decide="tests")
    expected = [
        (cell[end].item() + np.array([-1, 1]) * cell[f"{end}_se"].item()).tolist()
        for end in ("support_lower", "support_upper")
    ]
    assert all(low < high for low, high in expected)
    bars = [lines.get_segments()[0][:, 0] for lines in draw("angles", like=cell).collections]
    np.testing.assert_allclose(bars, expected)
    wedges = [patch.get_xy()[[0, 2]] for patch in draw("scatter", like=cell).patches[1:]]
    np.testing.assert_allclose([rays[:, 0] / rays.sum(axis=1) for rays in wedges], expected)


def test_the_diamond_keeps_signs():
    points = draw("diamond", X, -Y, k=60).lines[-1].get_xydata()
    assert np.abs(points).sum(axis=1) == pytest.approx(np.ones(60))
    assert set(map(tuple, np.sign(points))) == {(1, -1), (-1, 1)}


def test_the_hill_plot_is_the_hill_estimate():
    ax = draw("hill", tail="lower", method="wang-resnick")
    losses = np.maximum(-X.values, 0), np.maximum(-Y.values, 0)
    for label, values in [("S1-1", losses[0]), ("radius", sum(losses))]:
        assert dict(line(ax, label))[70] == pytest.approx(1 / tg.stats.hill(values, 70))


def test_autocorrelation_of_a_known_process():
    noise = np.random.default_rng(0).standard_normal(20_001)
    ax = draw("autocorrelation", noise[1:] + noise[:-1], noise[1:], lags=3)
    assert line(ax, "x: x")[:, 1] == pytest.approx([0.5, 0, 0], abs=0.03)
    assert line(ax, "|y|")[:, 1] == pytest.approx([0, 0, 0], abs=0.03)


@pytest.mark.parametrize("statistic", ["eta", "edge_mass", "angle_spread"])
def test_the_bootstrap_has_the_spread_that_the_result_reports(statistic):
    x, y = market().sel(asset="W1-1"), market().sel(asset="W1-2")
    cell = tg.classify_pair(x, y, n_boot=200)
    bars = draw("bootstrap", x, y, statistic=statistic).patches
    values = np.repeat([b.get_center()[0] for b in bars], [int(b.get_height()) for b in bars])
    assert len(values) == 200
    assert values.std() == pytest.approx(cell[f"{statistic}_se"].item(), rel=0.2)
    assert abs(values.mean() - cell[statistic]) < values.std() / 2


def test_the_class_across_k():
    x, ks = market().sel(asset="W1-1"), [8, 40, 200]
    y = market().sel(asset="W1-2")
    expected = tg.classify_pair(x, y, k=ks, n_boot=200, decide="tests").dependence.values
    assert len(set(expected)) > 1
    drawn = draw("across_k", x, y, ks=ks[::-1], decide="tests").lines[0].get_xydata()
    np.testing.assert_array_equal(drawn.T, [ks, expected])


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"method": "wang-resnick", "k": "min-distance"}, {"support": (0.2, 0.7), "margins": "rank"}],
)
@rule_may_change
def test_the_page_uses_the_settings_of_a_result(options):
    gappy = X.where(np.arange(X.size) % 9 > 0)
    cell = tg.classify_pair(gappy, Y, n_boot=50, tail="upper", **options)
    page = tg.plot.pair(gappy, Y, like=cell)
    assert all(ax.has_data() for ax in page.axes)
    assert len(page.axes) == 9
    assert f"S1-1 and S1-2: {verdict(cell)}" in page.get_suptitle().replace("\n", " ")


def test_like_supplies_k():
    lazy = tg.classify(market(), k=[40, 80])
    assert len(line(draw("scatter", like=lazy.sel(k=80)), "extremes")) == 80
    assert len(line(draw("scatter", like=lazy, k=40), "extremes")) == 40
    with pytest.raises(tg.TailgridError, match="choose one with k="):
        draw("scatter", like=lazy)


@pytest.mark.parametrize(
    ("kind", "why"),
    [
        ("full", "is not significantly above {spread_tolerance:g} "),
        ("strong", "is significantly above {spread_tolerance:g} "),
        ("weak", "near an axis"),
        ("independent", "tolerance of {eta_tolerance:g}"),
    ],
)
def test_the_sentence_gives_the_deciding_test(kind, why):
    returns = tg.simulate.market(8, 8000, group_size=2)
    x, y = returns.sel(asset=returns.planted == kind).T
    sentence = tg.plot.explain(x, y, decide="tests")
    assert f": {kind}, because " in sentence
    assert why.format(**classified().attrs) in sentence


@pytest.mark.parametrize(
    ("found", "why"),
    [
        ({"dependence": 2, "support_lower": 0.0, "support_upper": 1.0}, "all of [0, 1]"),
        ({"dependence": 2, "cone_reject_rate": 0.2}, "20.0% of resamples, more than 5%, reject"),
        ({"dependence": 2, "weak_variance_ratio": 1.5}, "1.50 times its variance within"),
        ({"dependence": 3, "full_reject_rate": 0.1}, "10.0% of resamples, more than 5%, reject"),
        ({"dependence": 3, "full_variance_ratio": 1.4}, "1.40 times that of a single ray"),
        ({"dependence": 4}, "only 1.0% of resamples"),
    ],
)
def test_the_sentence_follows_the_paper_s_tree(found, why):
    passed = {"cone_reject_rate": 0.01, "full_reject_rate": 0.01}
    cell = classified("wang-resnick").sel(asset_x="S1-1", asset_y="S1-2")
    assert why in verdict(cell.assign(passed | found))


@pytest.mark.parametrize(
    ("weak", "words"),
    [
        (0.9, "weak, with a probability of 90%."),
        (0.899, "weak, but unsure: its probability is 89%, against 10% for strong."),
    ],
)
def test_the_verdict_says_how_sure_it_is(weak, words):
    cell = classified().sel(asset_x="W1-1", asset_y="W1-2")
    chances = {"prob_independent": 0, "prob_weak": weak, "prob_strong": 1 - weak, "prob_full": 0}
    assert verdict(cell.assign(dependence=2, confidence=weak, **chances)) == words


@pytest.mark.parametrize("very_worst_shared", [10, 2])
def test_the_explanation_counts_the_pair_s_own_extremes(very_worst_shared):
    # Of 400 days, x's worst are the first, in order. y shares 30 of the worst 40.
    x = -1 / np.sqrt(np.arange(1, 401))
    y = x.copy()
    y[30:40], y[390:] = x[390:], x[30:40]
    moved = np.arange(very_worst_shared, 10)
    y[moved], y[moved + 15] = x[moved + 15], x[moved]
    dates = pd.bdate_range("2020", periods=400)
    said = tg.plot.explain(pd.Series(x, dates), pd.Series(y, dates), tail="lower", k=40)
    assert "They share 30 of their 40 worst days, where chance would give 4." in said
    assert f"Of the 10 most extreme they share {very_worst_shared}." in said


@rule_may_change
def test_the_explanation_names_a_hedge_and_a_disagreement():
    assert "they move in opposite directions" in tg.plot.explain(X, -Y)
    assert "opposite" not in tg.plot.explain(X, Y)
    assert "are among the best days of S1-2" in tg.plot.explain(X, -Y, tail=("lower", "upper"))
    # With these tolerances the tests can no longer call a pair weak.
    loose = {"spread_tolerance": 0.149, "edge_tolerance": 0.99}
    x, y = market().sel(asset="W1-1"), market().sel(asset="W1-2")
    assert "The most probable class is weak" in tg.plot.explain(x, y, **loose)
    # Tests that do not reject have found nothing, so they are not set against the class.
    said = tg.plot.explain(x, y, decide="probability", **loose)
    assert said.split("\n\n")[0] == tg.plot.explain(x, y).split("\n\n")[0]


def test_a_test_that_rejects_is_told_beside_the_class():
    x, y = market().sel(asset="F1-1"), market().sel(asset="F1-2")
    assert "ratio still varies" not in tg.plot.explain(x, y)
    strict = tg.plot.explain(x, y, decide="probability", spread_tolerance=1e-4, level=0.4)
    assert ": full" in strict
    assert "At the sizes seen so far the ratio still varies" in strict


def test_the_core_shows_the_ray_that_a_few_strays_hide():
    size = 1 + np.random.default_rng(0).pareto(2, 20_000)
    x, y = size, size * np.where(np.arange(size.size) % 70, 1, 0.01)
    cell = tg.classify_pair(x, y)
    assert 0.49 < cell.core_lower <= cell.core_upper < 0.51
    rays = line(draw("scatter", x, y), "]")[[0, 2]]
    assert rays[:, 0] / rays.sum(axis=1) == pytest.approx(
        [cell.core_lower.item(), cell.core_upper.item()]
    )
    strays = np.sum(np.argsort(-x)[: int(cell.n_extremes)] % 70 == 0)
    assert f"almost alone in {strays} of" in tg.plot.explain(x, y)


@pytest.mark.parametrize("tail", ["abs", "lower-upper"])
def test_a_perfect_hedge_is_not_said_to_agree(tail):
    said = tg.plot.explain(X, -X, tail=tail, n_boot=50)
    assert "mirrors the other's extremes" in said
    assert "In none of the pair's" in said


def test_an_undetermined_pair_says_why_in_every_view():
    flat = np.zeros(X.size)
    assert "does not vary" in tg.plot.pair(X, flat).get_suptitle().replace("\n", " ")
    for view in VIEWS[1:]:
        assert "undetermined" in draw(view, X, flat).texts[0].get_text()


@pytest.mark.slow
def test_a_series_with_itself_and_the_degrees_of_a_network():
    assert "agree in their extremes" in tg.plot.explain(X, X, n_boot=50)
    degrees = tg.degrees(tg.simulate.preferential_attachment(2000, reciprocity=0.5))
    page = tg.plot.pair(degrees.sel(degree="in"), degrees.sel(degree="out"), n_boot=50)
    assert page.get_suptitle().startswith("in and out")
    assert "The top 129 nodes by in and" in page.get_suptitle().replace("\n", " ")
    ax = page.axes[0]
    assert (ax.get_xscale(), ax.get_yscale()) == ("symlog", "symlog")
    drawn = {tuple(point) for dots in ax.collections for point in dots.get_offsets().tolist()}
    assert drawn == set(map(tuple, degrees.transpose("node", "degree").values.tolist()))
    cell, (ins, outs) = tg.classify_pair(*degrees.T), degrees.T.values
    top = ins > ax.lines[0].get_xdata()[0], outs > ax.lines[1].get_ydata()[0]
    assert np.all(top, axis=0).sum() / (np.sum(top) / 2) == pytest.approx(cell.chi.item())


def test_every_code_has_words():
    assert set(STATUS_MEANINGS) == set(tg.Status) - {tg.Status.OK}
    assert set(CAUTION_MEANINGS) == {name.lower() for name in tg.Caution.__members__}


@pytest.mark.parametrize(
    ("view", "options", "message"),
    [
        ("scatter", {"colour": "red"}, "'colour' is not an option"),
        ("scatter", {"k": [40, 80]}, "single count"),
        ("scatter", {"like": market()}, "like= must be a result"),
        ("bootstrap", {"statistic": "d_statistic"}, "choose from eta"),
        ("autocorrelation", {"lags": 0}, "1 or more"),
        ("across_k", {"ks": 40}, "list of counts"),
    ],
)
def test_bad_options_are_named(view, options, message):
    with pytest.raises(tg.TailgridError, match=message):
        draw(view, **options)


def edges_of_band(band, at):
    corners = band.get_paths()[0].vertices
    heights = corners[corners[:, 0] == at, 1]
    return heights.min(), heights.max()


def test_the_hill_plots_band_is_the_pairs_standard_error():
    found, ax = tg.classify_pair(X, Y, k=80), draw("hill", k=80)
    for band, side in zip(ax.collections, "xy", strict=True):
        low, high = edges_of_band(band, 80)
        relative = found[f"tail_index_{side}_se"] / found[f"tail_index_{side}"]
        assert (high - low) / (high + low) == pytest.approx(1.96 * relative.item())


def test_no_plateau_is_said_of_a_light_tail_and_seldom_of_a_pareto_one():
    rng = np.random.default_rng(0)
    pareto = rng.pareto(2, (40, 2, 5000)) + 1
    for values in (pareto, np.floor(pareto)):
        assert sum("no plateau" in tg.plot.explain(x, y, n_boot=10) for x, y in values) <= 4
    x, y = pareto[0, 0], np.abs(rng.standard_normal(5000))
    assert "no plateau for y, so" in tg.plot.explain(x, y)
    assert [text.get_text() for text in draw("hill", x, y).texts] == ["No plateau for y"]


@each_method
def test_the_plot_across_k_has_chi_and_eta_with_bands(method):
    ax = draw("across_k", ks=[40, 80], method=method, tail="lower")
    found = tg.classify_pair(X, Y, k=80, tail="lower")
    for band, (symbol, name) in zip(ax.collections[-2:], [("χ", "chi"), ("η", "eta")], strict=True):
        value, reach = found[name].item(), 1.96 * found[f"{name}_se"].item()
        assert dict(line(ax, symbol))[80] == value
        assert edges_of_band(band, 80) == pytest.approx((value - reach, value + reach))
