"""``to_frame`` and ``summary``, and the files that hold their tables."""

import csv
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.findings.run import RunFindings
from tailgrid.store.export import write_pairs
from tests.helpers import rule_may_change
from tests.made import classified, market, with_chi, written

CLASSES = [[4, 3, 1, 0], [3, 4, 2, 1], [1, 2, 4, 1], [0, 1, 1, 4]]


def pairs_of(table):
    return list(zip(table.asset_x, table.asset_y, strict=True))


@pytest.mark.parametrize(
    ("method", "pairing"), [("calibrated", combinations), ("wang-resnick", permutations)]
)
def test_each_row_is_its_cell(method, pairing):
    result = classified(method)
    table = tg.to_frame(result)
    assert pairs_of(table) == list(pairing(result.asset_x.values, 2))
    for row in table.iloc[::7].itertuples():
        cell = result.sel(asset_x=row.asset_x, asset_y=row.asset_y)
        assert row.dependence == tg.Dependence(cell.dependence.item()).name.lower()
        assert (row.group_x, row.group_y) == (cell.group_x, cell.group_y)
        assert row.support_lower == cell.support_lower


def test_codes_become_names():
    codes = {"status": [[0, 2], [2, 0]], "cautions": [[0, 9], [9, 0]]}
    row = tg.to_frame(written([[4, 0], [0, 4]], **codes)).iloc[0]
    assert row.tolist()[2:] == ["undetermined", "constant_series", "light_tail clustered_extremes"]


def test_filters():
    result = written(CLASSES, confidence=np.add.outer(*[[0.1, 0.2, 0.3, 0.4]] * 2))
    assert pairs_of(tg.to_frame(result, classes="Strong")) == [("a", "b")]
    assert pairs_of(tg.to_frame(result, classes=[0, "weak"])) == [("a", "d"), ("b", "c")]
    assert pairs_of(tg.to_frame(result, classes="independent", min_confidence=0.55)) == [
        ("b", "d"),
        ("c", "d"),
    ]
    assert tg.to_frame(result, classes="full").empty


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        (["a", "b"], ["c", "d"], ["ac", "ad", "bc", "bd"]),
        (["c", "a", "b"], ["b", "c"], ["cb", "ab", "ac"]),
        ("c", ["a", "b", "c", "d"], ["ca", "cb", "cd"]),
        ("b", "a", ["ba"]),
    ],
)
def test_a_slice_gives_each_of_its_pairs_once(x, y, expected):
    table = tg.to_frame(written(CLASSES, groups="ppqq").sel(asset_x=x, asset_y=y))
    assert ["".join(pair) for pair in pairs_of(table)] == expected
    assert table.group_x.tolist() == ["p" if pair[0] in "ab" else "q" for pair in expected]


def test_transposed_and_masked_results():
    result = classified()
    pd.testing.assert_frame_equal(tg.to_frame(result.transpose()), tg.to_frame(result))
    masked = tg.summary(result.where(result.dependence > 1)).loc["all"]
    assert masked.undetermined == tg.summary(result).loc["all"].independent > 0


@rule_may_change
def test_the_same_labels_for_other_series_keep_every_cell():
    few = market().isel(asset=[0, 1, 2])
    assert len(tg.to_frame(tg.classify(few, few.shift(time=1), n_boot=50))) == 9
    # Full on the diagonal too, but not the same series.
    assert len(tg.to_frame(tg.classify(few, 2 * few, margins="none", n_boot=50))) == 9
    assert len(tg.to_frame(tg.classify(few, few, n_boot=50))) == 3


def test_a_further_dimension_is_a_column_and_a_level():
    result = tg.classify(market().isel(asset=[0, 1, 9]), k=[40, 80], n_boot=50)
    table = tg.to_frame(result)
    assert table.k.tolist() == table.n_extremes.tolist() == [40] * 3 + [80] * 3
    assert tg.summary(result).sum(axis=1).to_dict() == {40: 3, 80: 3}


def test_summary_counts_each_pair_once_between_unordered_groups():
    result = written(CLASSES, groups=["q", "p", "q", ""])
    assert tg.summary(result).loc["all"].tolist() == [1, 3, 1, 1, 0]
    assert tg.summary(result, by="group").T.to_dict("list") == {
        ("", "p"): [0, 1, 0, 0, 0],
        ("", "q"): [1, 1, 0, 0, 0],
        ("p", "q"): [0, 0, 1, 1, 0],
        ("q", "q"): [0, 1, 0, 0, 0],
    }


def test_summary_keeps_the_direction():
    counts = tg.summary(written([[4, 2], [3, 4]], symmetric=False, groups="pq"), by="group")
    assert counts.idxmax(axis=1).to_dict() == {("p", "q"): "weak", ("q", "p"): "strong"}


def test_one_series_has_no_pairs():
    result = written([[4]], groups="p")
    assert tg.to_frame(result).empty
    assert tg.summary(result).loc["all"].sum() == 0
    assert tg.summary(result, by="group").empty


def test_csv_holds_no_formula(tmp_path):
    labels = ["=1+1", " @SUM(A1)", "a;-2", "BRK-B"]
    result = written(CLASSES, labels, groups=["+g", "", "", ""], chi=np.full((4, 4), -0.5))
    with pytest.warns(tg.TailgridWarning, match="4 labels"):
        write_pairs(result, tmp_path / "out", "csv")
    rows = list(csv.DictReader((tmp_path / "out").read_text().splitlines()))
    assert {row[side] for row in rows for side in ("asset_x", "asset_y")} == {
        "'=1+1",
        "' @SUM(A1)",
        "a;'-2",
        "BRK-B",
    }
    assert (rows[0]["group_x"], rows[0]["chi"]) == ("'+g", "-0.5")


def test_files_hold_the_table(tmp_path):
    result = classified()
    table = tg.to_frame(result)
    write_pairs(result, tmp_path / "a.tmp", "parquet")
    write_pairs(result, tmp_path / "b.gz", "csv")
    stored = pd.read_parquet(tmp_path / "a.tmp")
    pd.testing.assert_frame_equal(stored, table)
    assert stored.attrs["n_boot"] == 200
    text = pd.read_csv(tmp_path / "b.gz", compression=None)
    assert text.dependence.tolist() == table.dependence.tolist()
    np.testing.assert_allclose(text.chi, table.chi, rtol=1e-12)


def test_losses_against_gains_give_both_orders_and_no_diversifiers():
    frame = market().to_pandas()[["S1-1", "I1-1"]].assign(hedge=lambda f: -f["S1-1"])
    hedges = tg.classify(frame, tail=("lower", "upper"), n_boot=50)
    assert pairs_of(tg.to_frame(hedges)) == list(permutations(frame, 2))
    assert pairs_of(tg.to_frame(hedges, top=2)) == [("S1-1", "hedge"), ("hedge", "S1-1")]
    assert tg.neighbors(hedges.sel(asset_x="S1-1"), "S1-1").index[0] == "hedge"
    assert len(tg.to_frame(tg.classify(frame, frame.shift(), tail=("lower", "upper")))) == 9
    with pytest.raises(tg.TailgridError, match="tail='lower'"):
        tg.diversifiers(hedges, size=2)


def test_layers_give_one_row_each(tmp_path):
    edges = tg.simulate.preferential_attachment(2000, reciprocity=0.5)
    edges["layer"] = np.where(edges.index % 2, "odd", "even")
    layers = tg.classify_layers(tg.degrees(edges, by="layer"), k=[30, 60], n_boot=50)
    layers = layers.assign_coords(reciprocity=("layer", [0.1, 0.2]))
    table = tg.to_frame(layers)
    assert list(table)[:4] == ["layer", "k", "reciprocity", "dependence"]
    assert table.set_index(["layer", "k"]).chi.to_dict() == layers.chi.to_series().to_dict()
    assert table.reciprocity.tolist() == [0.1, 0.1, 0.2, 0.2]
    assert tg.summary(layers).idxmax(axis=1).tolist() == table.dependence.tolist()
    assert tg.to_frame(layers.sel(layer="odd", k=30)).layer.tolist() == ["odd"]
    tg.save(layers, tmp_path / "layers.csv")
    assert pd.read_csv(tmp_path / "layers.csv").layer.tolist() == table.layer.tolist()
    with pytest.raises(tg.TailgridError, match="no matrix"):
        tg.clusters(layers)


def test_the_top_pairs_go_by_chi_and_not_by_class():
    result = with_chi([0.3, 0.66, 0.4, 0.2, 0.9, 0.1], classes=[3, 2, 4, 1, 0, 2])
    assert tg.to_frame(result, top=3).chi.tolist() == [0.66, 0.4, 0.3]
    assert tg.to_frame(result, top=9).dependence.iloc[-1] == "undetermined"
    by_class = tg.to_frame(classified("wang-resnick"), top=1000)
    assert by_class.dependence.is_monotonic_decreasing


def test_groups_against_groups():
    result = with_chi([0.6, 0.2, 0.3, 0.4, 0.9, 0.5], classes=[3, 1, 2, 2, 0, 2], groups="ppqq")
    blocks = (
        RunFindings(result).matrices[0].survey.groups.blocks().set_index(["group_x", "group_y"])
    )
    table = tg.summary(result, by="group").div(blocks.pairs, axis=0)
    table = table.assign(chi=blocks.value, pairs=blocks.pairs).sort_index()
    assert table.chi.to_dict() == pytest.approx({("p", "p"): 0.6, ("p", "q"): 0.3, ("q", "q"): 0.5})
    shares = table.loc["p", "q"][["pairs", "undetermined", "independent", "weak"]]
    assert shares.tolist() == [4, 0.25, 0.25, 0.5]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: tg.to_frame(r, classes="tight"), "not a class"),
        (lambda r: tg.to_frame(r, min_confidence=90), "from 0 to 1"),
        (lambda r: tg.to_frame(r, min_confidence=0.9), "method='calibrated'"),
        (lambda r: tg.to_frame(r.dependence), "got a DataArray"),
        (lambda r: tg.to_frame(r.drop_attrs()), "x_dim"),
        (lambda r: tg.to_frame(r.isel(asset_x=0, drop=True)), "drop=True"),
        (lambda r: tg.to_frame(r.isel(asset_x=[0, 0])), "each series once"),
        (lambda r: tg.summary(r, by="sector"), "choose from 'group'"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(tg.TailgridError, match=message):
        ask(classified("wang-resnick"))
