"""`describe_tests`, `describe_method` and CITATION.cff."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats as scipy_stats

import tailgrid as tg
from tests.helpers import awkward, computed, each_method, pair

ROOT = Path(__file__).parents[2]
AUTO = "wang-resnick-auto"


def each_cell(result):
    for i, j in zip(*np.triu_indices(result.sizes["asset_x"], 1), strict=True):
        cell = result.isel(asset_x=i, asset_y=j)
        yield cell, tg.describe_tests(cell)


@each_method
def test_the_table_holds_the_results_own_statistics(method):
    lazy = tg.classify(awkward(), method=method).sel(asset_x="s2", asset_y=["s3"])
    tests = tg.describe_tests(lazy)
    assert list(tests) == ["hypothesis", "statistic", "critical_value", "rejected"]
    assert tests.statistic.to_dict() == {name: lazy[name].compute().item() for name in tests.index}


def test_the_printed_tests_give_the_printed_class():
    seen = set()
    result = computed(awkward(), method="wang-resnick", distance="angle", replace=False, penalty=1)
    for cell, tests in each_cell(result):
        cone, variance, rate, weak = tests.rejected.fillna(False)
        everything = cell.support_upper - cell.support_lower == 1
        assert cell.dependence == (
            2 if cone or weak or everything else 3 if variance or rate else 4
        )
        seen.add(int(cell.dependence))
    assert len(seen) > 1


def test_the_printed_critical_values_are_those_of_chi_squared_and_f():
    found = tg.classify_pair(*pair("example-2", 30_000), method="wang-resnick", level=0.1)
    critical = tg.describe_tests(found).critical_value
    side = 0.05 if found.weak_variance_ratio < 1 else 0.95
    expected = scipy_stats.chi2.ppf(0.9, 1999) / 1999, scipy_stats.f.ppf(side, 1999, 1999)
    assert critical.tolist() == pytest.approx([0.1, expected[0], 0.1, expected[1]])


def test_the_automatic_tests_give_the_automatic_class():
    for cell, tests in each_cell(computed(awkward(), method=AUTO)):
        cone, ray, t = tests.rejected
        assert cell.dependence == ((2 if cone else 3) if ray or t else 4)
        assert (tests.rejected == (tests.statistic > tests.critical_value)).all()


def test_the_default_tests_reject_below_the_level():
    for _, tests in each_cell(computed(awkward()[:, :5], level=0.2, decide="tests")):
        assert tests.rejected.tolist() == (tests.statistic < 0.2).tolist()


@each_method
def test_an_undetermined_pair_has_no_decision(method):
    tests = tg.describe_tests(tg.classify_pair(np.ones(100), np.arange(100), method=method))
    assert tests.drop(columns="hypothesis").isna().all(axis=None)


def test_anything_but_one_whole_pair_is_refused():
    result = computed(awkward()[:, :3], k=[30, 40])
    cell = result.isel(asset_x=0, asset_y=1, k=0)
    for bad, message in [
        (result.isel(asset_x=0, asset_y=1), r"result.sel\(k=...\)"),
        (cell[["chi"]], "need 'p_independent'"),
        (cell.dependence, "takes one pair of a result"),
    ]:
        with pytest.raises(tg.TailgridError, match=message):
            tg.describe_tests(bad)
    with pytest.raises(tg.TailgridError, match="pass the Dataset"):
        tg.describe_method(result.dependence)


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ({}, ["k = 58 to 67 ", "blocks of 39 to 45 rows", "neural networks"]),
        ({"decide": "tests", "block": 5, "seed": 7}, ["blocks of 5 rows", "agree (seed 7)"]),
        (
            {"method": AUTO, "tail": "lower", "level": 0.1, "k": [20, 40]},
            ["k = 20 and 40 ", "m = 94 to 250 rows", "k_m = 10 ", "lower tail", "level 0.1."],
        ),
        (
            {"method": "wang-resnick", "penalty": [1, 2.5], "m": 90, "replace": False},
            [
                "6 ordered pairs",
                "λ = 1 and 2.5",
                "200 resamples of m = 90 rows without",
                "not the printed",
            ],
        ),
        ({"method": AUTO, "support": (0.2, 0.7)}, ["fixed at [0.2, 0.7]", "the cone [0.2, 0.7]"]),
    ],
    ids=["default", "tests", "auto", "printed", "support"],
)
def test_the_paragraph_gives_the_settings_as_used(options, phrases):
    text = tg.describe_method(computed(awkward()[:, :3], **options))
    for phrase in [*phrases, "n = 375 to 500 ", f"tailgrid {tg.__version__}", "arXiv:2312.16332"]:
        assert phrase in text
    assert "\n" not in text


def test_the_paragraph_suits_every_shape_of_result():
    data = tg.simulate.market(4, 500)
    edges = tg.simulate.preferential_attachment(1000)
    degrees, repeats = tg.degrees(edges), tg.degrees(edges, count="repeats", loops=True)
    for result, phrase in [
        (tg.classify_pair(data[:, 0], data[:, 1]), "1 pair of series, on n = 500 "),
        (tg.classify(data).isel(asset_x=0, asset_y=0), "n = 500 "),
        (tg.classify(data, variables="chi"), "were the k points"),
        (tg.classify(repeats), "nodes (degrees that count repeated edges and loops)."),
        (tg.classify_pair(np.ones(99), np.arange(99)), "n = 99 observations. In 1 case"),
        (tg.nearest(data, 2), "8 pairs"),
        (tg.classify(tg.rolling_windows(data, 250)), "for each window (2 in all), on n = 250 "),
        (tg.classify_layers(degrees, method=AUTO), "out-degree, on n = 1,000 nodes"),
    ]:
        assert phrase in tg.describe_method(result)


@pytest.mark.parametrize("release", ["format-1", "f1ff072"])
@pytest.mark.parametrize("method", ["calibrated", "wang-resnick"])
def test_results_of_earlier_releases_are_described(release, method, tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "store" / release / f"{method}.zip", tmp_path)
    loaded = tg.load(tmp_path / "result.zarr")
    assert f"tailgrid {loaded.attrs['tailgrid_version']} " in tg.describe_method(loaded)
    cell = loaded.isel(dict.fromkeys(loaded.dims, 0) | {"asset_y": 2})
    assert tg.describe_tests(cell).statistic.notna().any()


def test_the_citation_file_is_of_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == tg.__version__
    assert citation["authors"] == [{"name": "The tailgrid project"}]
