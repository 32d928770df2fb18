"""Which layers are said to differ, against a plain calculation and against layers of known kind."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import tailgrid as tg
from tailgrid.findings import layer_differences
from tailgrid.findings.layer_differences import LayerDifferences
from tailgrid.findings.layers import layer_table


def layers(chi, error=0.02, k=900, **more):
    columns = {"layer": [*"abcdefgh"][: len(chi)], "dependence": 2, "undirected": False}
    return pd.DataFrame(columns | {"chi": chi, "chi_se": error, "n_extremes": k} | more)


def said(cells):
    return LayerDifferences.of(cells).finding.text


@pytest.mark.parametrize("seed", range(5))
def test_each_row_counts_the_layers_of_a_plain_calculation(seed, monkeypatch):
    monkeypatch.setattr(layer_differences, "_LAYERS_AT_ONCE", 3)
    rng = np.random.default_rng(seed)
    cells = layers(rng.random(8), rng.uniform(0, 0.08, 8), rng.integers(20, 400, 8))
    share = (cells.chi * cells.n_extremes + 2) / (cells.n_extremes + 4)
    error = np.maximum(cells.chi_se, np.sqrt(share * (1 - share) / (cells.n_extremes + 4)))
    above = [
        (i, j)
        for i, j in permutations(range(8), 2)
        if 2 * norm.sf((cells.chi[i] - cells.chi[j]) / np.hypot(error[i], error[j])) < 0.01 / 28
    ]
    assert 0 < len(above) < 28
    for row, text in LayerDifferences.of(cells).by_row.items():
        for place, side in enumerate(["higher", "lower"]):
            count = sum(pair[place] == row for pair in above)
            assert f"{side} than {count} layer" in text if count else side not in text


def test_the_odd_layer_is_named_first():
    assert said(layers([0.5, 0.2, 0.52])) == (
        "In layer b (0.20 ± 0.02), χ is lower than in layers a (0.50 ± 0.02) and c (0.52 ± 0.02). "
        "That is beyond chance, and no other gap in χ is. Every layer with a class is weak."
    )
    assert "higher than in 4 layers (0.20 to 0.22)" in said(layers([0.2, 0.21, 0.8, 0.22, 0.2]))
    # Three sentences cover 5 + 4 + 3 of the 15 pairs.
    assert "the gap in 3 more pairs" in said(layers([0.1, 0.25, 0.4, 0.55, 0.7, 0.85]))


def test_no_difference_comes_with_how_near_it_was():
    # 0.07 / (0.02 √2) = 2.47, and a two-sided test at 1% needs 2.58.
    assert "clearest gap is 2.4 standard errors, and it would take 2.6" in said(layers([0.5, 0.57]))


def test_an_error_of_zero_is_not_believed():
    assert said(layers([1, 0.9], error=[0, 0.03], k=30)).startswith("No two layers differ")


def test_size_is_blamed_only_if_the_smaller_layer_is_higher():
    assert "its size can explain" in said(layers([0.8, 0.2], k=[100, 400]))
    assert "size" not in said(layers([0.2, 0.8], k=[100, 400]))
    assert "size" not in said(layers([0.8, 0.2], k=[300, 400]))


def test_only_sure_classes_differ():
    cells = layers([0.5] * 3, dependence=[1, 2, 2], confidence=[0.95, 0.9, 0.6])
    assert said(cells).endswith("Sure classes differ: independent in layer a; weak in layer b.")
    assert said(cells.assign(confidence=[0.95, 0.89, 0.6])).endswith("that may be chance.")
    assert said(cells.drop(columns="chi")).startswith("Without χ and its error")


def test_layers_without_a_class_and_other_k_are_kept_apart():
    cells = layers([0.2, 0.9, 0.9], dependence=[2, 0, 4], undirected=[False, False, True])
    assert said(cells).startswith("Fewer than two layers have a class")
    listed = pd.concat([layers([0.2, 0.2]).assign(k=50), layers([0.8, 0.5]).assign(k=100)])
    found = LayerDifferences.of(listed.reset_index(drop=True))
    assert found.by_row.tolist() == ["no", "no", "higher than 1 layer", "lower than 1 layer"]
    assert found.stands_out.tolist() == [False, False, True, True]
    assert found.finding.text.startswith("At k = 50: No two layers differ")


def test_the_one_layer_that_grew_without_replies_is_found():
    grow = tg.simulate.preferential_attachment
    grown = {name: grow(2000, reciprocity=0.3 * (name != "c"), seed=ord(name)) for name in "abcd"}
    edges = pd.concat(grown, names=["layer", None]).reset_index("layer")
    found = LayerDifferences.of(layer_table(tg.classify_layers(tg.degrees(edges, by="layer"))))
    higher = "higher than 1 layer"
    assert found.by_row.tolist() == [higher, higher, "lower than 3 layers", higher]
    assert found.finding.text.startswith("In layer c (")
