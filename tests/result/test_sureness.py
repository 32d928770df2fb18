"""An unsure class looks unsure, and no pair is safe for lack of evidence."""

import shutil
from pathlib import Path

import pytest

import tailgrid as tg
from tailgrid.result.classes import class_in_words
from tests.findings.helpers import printed
from tests.made import classified, market, with_probabilities

FORMAT_1 = Path(__file__).parents[1] / "store" / "format-1"


@pytest.fixture
def result():
    """a–b is surely independent, a–c only just, and b–c weak or strong."""
    return with_probabilities([[0.9, 0.1, 0, 0], [0.4, 0.25, 0.35, 0], [0, 0.6, 0.35, 0.05]])


def test_an_unsure_class_is_spelled_with_its_runner_up(result):
    spelled = [class_in_words(result.sel(asset_x=x, asset_y=y)) for x, y in ("ab", "ac", "bc")]
    assert spelled == ["independent", "independent? (or strong)", "weak? (or strong)"]
    assert tg.to_frame(result).runner_up.tolist() == ["weak", "strong", "strong"]
    assert class_in_words({"dependence": 2, "confidence": 0.5}) == "weak?"


def test_the_counts_say_how_many_are_sure(result):
    assert tg.summary(result).loc["all"].tolist() == [0, 2, 1, 0, 0]
    assert tg.summary(result, min_confidence=0.9).loc["all"].tolist() == [0, 1, 0, 0, 0, 2]


def test_an_unsure_pair_is_not_passed_off_as_safe(result):
    with pytest.warns(tg.TailgridWarning, match="1 of the 1 pair chosen may well be weak"):
        assert tg.diversifiers(result, keep="c") == ["a", "c"]
    assert tg.diversifiers(result, keep="c", min_confidence=0.9) == ["c"]
    assert tg.diversifiers(result, keep="b") == ["a", "b"]
    # b–c is unsure of its class, and yet surely below full.
    assert tg.diversifiers(result, below="full", min_confidence=0.9) == ["a", "b", "c"]
    assert tg.neighbors(result, "a").empty
    assert tg.neighbors(result, "a", unsure=True).index.tolist() == ["c"]
    assert list(tg.to_networkx(result, unsure=True).edges) == [("a", "c"), ("b", "c")]


def test_false_discoveries_go_by_the_tests_whichever_rule_decides():
    by_tests = tg.classify(market(), n_boot=200, decide="tests").compute()
    tables = [tg.to_frame(tg.control_fdr(result)) for result in (classified(), by_tests)]
    assert tables[0].q_independent.equals(tables[1].q_independent)
    for table in tables:
        assert table.dependence_by_tests.tolist() == tables[1].dependence.tolist()
        assert "independent" not in set(table.query("discovery_independent").dependence_by_tests)


@pytest.mark.filterwarnings("ignore::tailgrid.TailgridWarning")
@pytest.mark.parametrize("method", ["calibrated", "wang-resnick"])
def test_a_result_of_format_1_answers_every_question(method, tmp_path):
    shutil.unpack_archive(FORMAT_1 / f"{method}.zip", tmp_path)
    result = tg.load(next(tmp_path.glob("*.zarr")))
    table = tg.to_frame(result)
    assert tg.summary(result).to_numpy().sum() == len(table)
    assert "Most dependent pairs" in printed(result, 3)
    result = result.isel(k=0, missing_dims="ignore")
    labels = result.asset_x.values.tolist()
    assert sorted(name for group in tg.clusters(result, min_size=1) for name in group) == sorted(
        labels
    )
    assert set(labels) > set(tg.diversifiers(result)) > set()
    assert tg.distance_matrix(result).shape == (len(labels),) * 2
    assert len(tg.neighbors(result, labels[0])) >= tg.to_networkx(result).degree[labels[0]] > 0
    if method == "calibrated":
        assert len(tg.diversifiers(result, size=2)) == 2
        assert (
            tg.summary(result, min_confidence=0.9).unsure.sum()
            == (tg.to_frame(result).confidence < 0.9).sum()
        )
        assert tg.control_fdr(result).discovery_independent.any()
