import numpy as np
import pytest
from matplotlib.figure import Figure

import tailgrid as tg
from tests.made import classified, three_layers


def heights(ax):
    return {bars.get_label(): bars.datavalues.round(9).tolist() for bars in ax.containers}


def test_the_figure_stacks_the_probabilities_over_chi_and_reciprocity():
    figure = tg.plot.layers(three_layers())
    figure.canvas.draw()
    classes, chi, reciprocity = figure.axes
    assert heights(classes) == {
        "undetermined": [0, 1, 0],
        "independent": [0.3, 0, 0],
        "weak": [0.6, 0, 0.05],
        "strong": [0.1, 0, 0.95],
        "full": [0, 0, 0],
    }
    np.testing.assert_array_equal(chi.lines[0].get_xydata()[:, 1], [0.3, np.nan, 0.8])
    np.testing.assert_array_equal(reciprocity.lines[0].get_xydata()[:, 1], [0.1, 0.2, 0.6])


def test_one_layer_with_classes_alone():
    one = three_layers()[["dependence"]].drop_vars("reciprocity").isel(layer=2)
    (ax,) = tg.plot.layers(one, fig=Figure()).axes
    assert heights(ax)["strong"] == [1]


def test_what_cannot_be_drawn_is_named():
    with pytest.raises(tg.TailgridError, match=r"tailgrid\.plot\.matrix"):
        tg.plot.layers(classified())
    with pytest.raises(tg.TailgridError, match=r"result\.isel\(k=-1\)"):
        tg.plot.layers(three_layers().expand_dims(k=[10, 20]))
