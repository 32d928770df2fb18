"""Every question treats an unsure, an undetermined or a directed class with care.

A class from any rule but the default says so, wherever it is shown.
"""

import html
import shutil
import warnings
from pathlib import Path

import dask
import pytest
from matplotlib.figure import Figure

import tailgrid as tg
from tailgrid.cli import main
from tailgrid.commands import network
from tailgrid.findings.wording import rounded_down
from tailgrid.result.classes import class_in_words
from tests.findings.helpers import printed
from tests.helpers import pair
from tests.made import with_probabilities, written

FORMAT_1 = Path(__file__).parents[1] / "store" / "format-1"
RULES = [
    ({}, "", ""),
    ({"decide": "tests"}, "come from the three tests", "by the three tests"),
    ({"method": "wang-resnick-auto"}, "weak includes independent", "wang-resnick-auto"),
    ({"method": "wang-resnick"}, "tuning by hand; use wang-resnick-auto", "paper's method"),
]
each_rule = pytest.mark.parametrize("rule", RULES, ids=["default", "tests", "auto", "printed"])


@pytest.fixture
def result():
    """a–b is surely independent, a–c only just, and b–c weak or strong."""
    return with_probabilities([[0.9, 0.1, 0, 0], [0.4, 0.25, 0.35, 0], [0, 0.6, 0.35, 0.05]])


def notes_in(text):
    text = " ".join(html.unescape(text).split())
    return "".join(note for _, note, _ in RULES if note in text)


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


def test_undetermined_is_never_safe():
    result = written([[4, 0, 1, 0], [0, 4, 1, 0], [1, 1, 4, 0], [0, 0, 0, 0]])
    with pytest.warns(tg.TailgridWarning, match="left out 'd'"):
        assert tg.diversifiers(result, keep="b") == ["b", "c"]
    with pytest.raises(tg.TailgridError, match="'a' and 'b', whose class is undetermined"):
        tg.diversifiers(result, keep=["a", "b"])
    with pytest.raises(tg.TailgridError, match="'d', whose tail cannot be judged"):
        tg.diversifiers(result, keep="d")
    assert tg.clusters(result) == []
    assert tg.neighbors(result, "a").index.tolist() == ["b", "d"]
    assert tg.neighbors(result, "a", undetermined=False).empty
    assert tg.to_networkx(result).edges["a", "b"]["dependence"] == "undetermined"
    assert not tg.to_networkx(result, undetermined=False).edges
    with pytest.warns(tg.TailgridWarning, match="4 undetermined pairs to 0.*drop 'd'"):
        assert tg.distance_matrix(result).loc["a"].tolist() == [0, 0, 1, 0]
    assert tg.distance_matrix(result, undetermined=0.5).loc["a"].tolist() == [0, 0.5, 1, 0.5]


def test_a_directed_pair_counts_as_its_higher_class():
    result = written([[4, 2, 2], [3, 4, 2], [2, 2, 4]], symmetric=False)
    result.attrs["method"] = "wang-resnick"
    assert tg.clusters(result) == [["a", "b"]]
    assert tg.diversifiers(result, keep="a") == ["a", "c"]
    assert tg.distance_matrix(result).loc["a"].tolist() == pytest.approx([0, 1 / 3, 2 / 3])
    assert list(tg.to_networkx(result).edges) == [("b", "a")]
    assert tg.neighbors(result, "a").asset_x.to_dict() == {"b": "b"}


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


@pytest.mark.parametrize(
    "option", [{"level": 0.049}, {"margins": "rank"}, {"support": (0.2, 0.8)}, {"edge_width": 0.1}]
)
def test_an_option_that_changes_the_rule_warns_once_unless_decide_is_given(option):
    data = tg.simulate.market(3, 500)
    degrees = tg.degrees(tg.simulate.preferential_attachment(1000))
    ((name, value),) = option.items()
    for call in [
        lambda **options: tg.classify(data, **options).compute(),
        lambda **options: tg.classify_pair(*pair("logistic", 500), **options),
        lambda **options: tg.nearest(data, 1, **options).compute(),
        lambda **options: tg.classify_layers(degrees, **options).compute(),
        lambda **options: tg.plot.across_k(*data[:, :2].T, ax=Figure().subplots(), **options),
    ]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            call(**option)
            call(**option, decide="tests")
            call(**option, decide="probability")
        assert [str(each.message).split(", the three")[0] for each in caught] == [
            f"with {name}={value!r}"
        ]


def test_nothing_warns_if_no_rule_changes():
    data = tg.simulate.market(3, 500)
    assert "dependence" not in tg.classify(data, margins="rank", variables="chi")
    assert tg.classify(data, margins="power", level=0.05, k=40).attrs["decide"] == "probability"
    assert "decide" not in tg.classify(data, method="wang-resnick-auto", level=0.1).attrs


@each_rule
def test_the_notebook_the_tables_the_figures_and_the_report(rule, tmp_path):
    options, note, name = rule
    data = tg.simulate.market(4, 600, group_size=2)
    result = tg.classify(data, n_boot=200, **options).compute()
    tg.write_report(result, tmp_path / "page.html")
    for text in [
        repr(result.tailgrid),
        result.isel(asset_x=0, asset_y=1).tailgrid._repr_html_(),
        tg.plot.explain(data[:, 0], data[:, 1], like=result),
        tg.to_frame(result).attrs.get("rule", ""),
        tg.summary(result).attrs.get("rule", ""),
        tg.to_networkx(result).graph.get("rule", ""),
        (tmp_path / "page.html").read_text("utf-8").split("<body>", 1)[1].split("Findings</h2>")[0],
    ]:
        assert notes_in(text) == note
    ax = tg.plot.matrix(result, ax=Figure().subplots())
    assert ax.get_title("left").endswith(name or "absolute values")
    legend = [text.get_text().split(":")[0] for text in ax.get_legend().get_texts()]
    assert ("weak or independent" in legend) == ("method" in options)


@each_rule
def test_both_commands_and_a_networks_page(rule, tmp_path, monkeypatch, capsys):
    options, note, _ = rule
    flags = [part for name, value in options.items() for part in (f"--{name}", value)]
    start = network.scheduler
    monkeypatch.setattr(network, "scheduler", lambda *args, **_: start(*args, processes=False))
    monkeypatch.chdir(tmp_path)
    tg.simulate.market(4, 600).to_pandas().to_csv("returns.csv")
    edges = tg.simulate.preferential_attachment(2000, reciprocity=0.5)
    edges.to_csv("edges.csv", index=False)
    with dask.config.set(scheduler="sync"):
        assert main(["screen", "returns.csv", "--kind", "returns", "--penalty", "2,4", *flags]) == 0
        screened = capsys.readouterr().out
        assert main(["network", "edges.csv", "--no-models", "--report", "page.html", *flags]) == 0
        cell = tg.classify(tg.degrees(edges), **options).sel(degree_x="in", degree_y="out")
        tests = tg.describe_tests(cell)
    assert notes_in(screened) == note
    assert "penalty = 2)" in screened
    explained = tg.plot.explain(*tg.degrees(edges).T, **options)
    printed = capsys.readouterr().out
    assert ("tails are fitted above" in printed) == (options.get("method") == "wang-resnick-auto")
    if "confidence" in cell:
        measure = "confidence" if options else "probability"
        assert f"with {measure} {rounded_down(float(cell.confidence))};" in printed
    page = html.unescape((tmp_path / "page.html").read_text("utf-8"))
    assert tg.describe_method(cell).split(". ", 1)[1] in page
    for text in (printed, page, explained):
        assert notes_in(text) == note
        assert ("no plateau" in text) == ("no plateau" in explained)
        for test in tests.itertuples():
            row = text[text.index(test.Index) :][:200]
            assert test.hypothesis in text
            assert f"{test.critical_value:.3f}" in row
            assert row[: row.index("rejected")].endswith("not ") != test.rejected


def test_another_method_overrides_like_without_its_peculiar_settings():
    data = tg.simulate.market(4, 600)
    x, y = data[:, 0], data[:, 3]
    expected = tg.plot.explain(x, y, method="wang-resnick-auto", tail="lower")
    for method in ("calibrated", "wang-resnick"):
        like = tg.classify(data, method=method, tail="lower")
        assert tg.plot.explain(x, y, like=like, method="wang-resnick-auto") == expected
