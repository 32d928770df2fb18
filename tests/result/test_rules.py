"""A class from any rule but the default says so, wherever it is shown."""

import html
import warnings

import dask
import pytest
from matplotlib.figure import Figure

import tailgrid as tg
from tailgrid.cli import main
from tailgrid.commands import network
from tailgrid.findings.wording import rounded_down
from tests.helpers import pair

RULES = [
    ({}, "", ""),
    ({"decide": "tests"}, "come from the three tests", "by the three tests"),
    ({"method": "wang-resnick-auto"}, "weak includes independent", "wang-resnick-auto"),
    ({"method": "wang-resnick"}, "tuning by hand; use wang-resnick-auto", "paper's method"),
]
each_rule = pytest.mark.parametrize("rule", RULES, ids=["default", "tests", "auto", "printed"])


def notes_in(text):
    text = " ".join(html.unescape(text).split())
    return "".join(note for _, note, _ in RULES if note in text)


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
        assert f"with {measure} {rounded_down(float(cell.confidence))}," in printed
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


def test_weak_pairs_of_the_automatic_method_do_not_pass_for_diversifiers_in_silence():
    result = tg.classify(tg.simulate.market(8, 2000, group_size=2), method="wang-resnick-auto")
    with pytest.warns(tg.TailgridWarning, match="may well crash together"):
        chosen = tg.diversifiers(result)
    assert tg.diversifiers(result, below="strong") == chosen
