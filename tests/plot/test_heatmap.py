from itertools import groupby

import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

import tailgrid as tg
from tailgrid.plot.style import CLASS_COLORS, OPPOSITE_COLOR
from tests.made import classified, market, numbered, random_classes, written
from tests.report.made import three_doubts


def texts(artists):
    return [artist.get_text() for artist in artists]


def rendered(ax):
    ax.figure.canvas.draw()
    return np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3] / 255


@pytest.mark.parametrize("order", ["cluster", "given"])
def test_each_cell_has_the_colour_of_the_pair_that_its_ticks_name(order):
    classes = np.random.default_rng(0).integers(0, 5, (7, 7))
    np.fill_diagonal(classes, 4)
    result = written(classes, symmetric=False)
    ax = tg.plot.matrix(result.isel(asset_y=slice(None, None, -1)), order=order)
    pixels = rendered(ax)
    for row, x in enumerate(texts(ax.get_yticklabels())):
        for column, y in enumerate(texts(ax.get_xticklabels())):
            across, up = ax.transData.transform((column, row)).astype(int)
            expected = CLASS_COLORS[result.dependence.sel(asset_x=x, asset_y=y).item()]
            assert pixels[up, across] == pytest.approx(to_rgb(expected), abs=0.01)


def test_clustering_brings_shuffled_groups_together():
    mixed = np.random.default_rng(0).permutation(12)
    ax = tg.plot.matrix(classified().isel(asset_x=mixed, asset_y=mixed), order="cluster")
    runs = [kind for kind, _ in groupby(name[0] for name in texts(ax.get_yticklabels()))]
    assert [runs.count(kind) for kind in "FSW"] == [1, 1, 1]
    assert texts(ax.get_xticklabels()) == texts(ax.get_yticklabels())


@pytest.mark.parametrize(
    ("n", "grouped"),
    [
        (2, False),
        (10, True),
        *(pytest.param(500, g, marks=pytest.mark.slow) for g in (True, False)),
    ],
)
def test_labels_fit_the_figure_and_do_not_overlap(n, grouped):
    groups = [f"A sector with the number {i % 11}" for i in range(n)] if grouped else None
    ax = tg.plot.matrix(written(random_classes(n, 0), numbered(n), groups=groups))
    rendered(ax)
    for labels in (ax.get_xticklabels(), ax.get_yticklabels()):
        boxes = [label.get_window_extent() for label in labels]
        assert len(boxes) >= min(n, 11)
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
        for box in [*boxes, ax.get_legend().get_window_extent()]:
            assert ax.figure.bbox.contains(*box.min)
            assert ax.figure.bbox.contains(*box.max)


def test_the_legend_counts_pairs_and_the_given_axes_are_used():
    ax = Figure().subplots()
    assert tg.plot.matrix(written([[4, 0, 2], [0, 4, 2], [2, 2, 4]]), ax=ax) is ax
    assert texts(ax.get_legend().get_texts()) == [
        "full: 0",
        "strong: 0",
        "weak: 2",
        "independent: 0",
        "undetermined: 1",
    ]


def color_at(ax, pixels, column, row):
    across, up = ax.transData.transform((column, row)).astype(int)
    return to_hex(pixels[up, across])


def test_an_unsure_cell_shows_its_runner_up_and_an_opposite_one_its_bar():
    ax = tg.plot.matrix(three_doubts(), order="given")
    pixels = rendered(ax)
    for (row, column), centre, corner, top in [
        ((0, 1), CLASS_COLORS[2], CLASS_COLORS[3], CLASS_COLORS[2]),
        ((0, 2), CLASS_COLORS[4], CLASS_COLORS[4], OPPOSITE_COLOR),
        ((1, 2), CLASS_COLORS[1], CLASS_COLORS[1], CLASS_COLORS[1]),
    ]:
        assert color_at(ax, pixels, column, row) == centre
        assert color_at(ax, pixels, column + 0.35, row + 0.35) == corner
        assert color_at(ax, pixels, column, row - 0.28) == top
    legend = texts(ax.get_legend().get_texts())
    assert {"weak: 1 (0 sure)", "full: 1 (1 sure)", "opposite directions: 1"} < set(legend)
    by_chi = tg.plot.matrix(three_doubts(), order="given", variable="chi")
    assert by_chi.images[0].get_array()[0].tolist() == [1, 0.4, -0.9]


@pytest.mark.parametrize(("code", "shown_by_chi"), [(2, True), (1, False)])
def test_a_matrix_that_one_class_fills_is_shown_by_chi(code, shown_by_chi):
    classes = np.full((12, 12), code)
    classes[:4, :4] = 3
    np.fill_diagonal(classes, 4)
    chi = np.add.outer(*[np.linspace(0.1, 0.3, 12)] * 2)
    result = written(classes, chi=chi)
    ax = tg.plot.matrix(result, order="given")
    assert np.array_equal(ax.images[0].get_array(), chi) == shown_by_chi
    assert ("shown by χ" in ax.get_title("left")) == shown_by_chi
    assert "strong: 6" in texts(ax.get_legend().get_texts())
    ax = tg.plot.matrix(result, order="given", auto_chi=False)
    assert color_at(ax, rendered(ax), 11, 0) == CLASS_COLORS[code]


def test_the_classes_differ_in_grey_alone():
    luminance = np.array([to_rgb(color) for color in CLASS_COLORS[1:]]) ** 2.2 @ [0.21, 0.72, 0.07]
    assert ((luminance[:-1] + 0.05) / (luminance[1:] + 0.05) > 1.7).all()


def test_a_number_a_rectangle_and_one_step():
    result = tg.classify(market()[:, :2], market()[:, 2:], k=[60], n_boot=50)
    ax = tg.plot.matrix(result, variable="chi", order="given")
    np.testing.assert_array_equal(ax.images[0].get_array(), result.chi[0])
    assert ax.get_title("left") == "2 × 10 series, absolute values, k 60"
    with pytest.raises(tg.TailgridError, match="cannot be drawn"):
        tg.plot.matrix(result, variable="status")
    with pytest.raises(tg.TailgridError, match="no coordinate 'sector'"):
        tg.plot.matrix(result, order="sector")


@pytest.mark.slow
def test_labels_are_never_math():
    # Each would raise on being typeset.
    labels = [r"$\nosuch$", "$^$", "_a $x_$"]
    ax = tg.plot.matrix(written(random_classes(3, 0), labels, groups=labels))
    rendered(ax)
    assert sorted(texts(ax.get_xticklabels())) == sorted(labels)
    x, y = (market()[:, n].assign_coords(asset=labels[n]) for n in (0, 2))
    page = tg.plot.pair(x, y, n_boot=50)
    page.canvas.draw()
    assert page.get_suptitle().startswith(f"{labels[0]} and {labels[2]}")
