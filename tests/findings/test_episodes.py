"""Each pair that a reader is shown has been rechecked, and is marked if its class does not hold."""

import dask
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.cli import main
from tests.findings.helpers import printed
from tests.made import one_crash
from tests.report.made import findings

MARK = "but independent without March 2020"


@pytest.fixture
def screen(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    one_crash().to_csv("returns.csv")

    def call(flags=""):
        with dask.config.set(scheduler="sync"):
            assert main(f"screen returns.csv --kind returns --tail lower {flags}".split()) == 0
        return capsys.readouterr().out

    return call


def marked_rows(text):
    return [line.split()[:2] for line in text.splitlines() if line[:2] == "  " and MARK in line]


def test_the_terminal_and_the_page(screen, tmp_path):
    text = screen("--report page.html")
    assert marked_rows(text) == [["a", "b"]]
    named = findings(tmp_path / "page.html")["Closest pairs"]
    assert f"weak or independent, {MARK})" in named.partition("a with b")[2]
    assert named.count("without") == 1
    assert named in " ".join(text.split())
    assert "Every pair was classified again" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("flags", ["--nearest 1", "--pairs c,d a,b", "--k 160"])
def test_lists_of_pairs_and_other_settings(screen, flags):
    assert marked_rows(screen(flags)) == [["a", "b"]]


def test_a_single_pair(screen):
    assert f"It is weak, {MARK}" in " ".join(screen("--pairs a,b").split())
    assert "without" not in screen("--pairs c,d")


def test_a_holding_against_the_rest_of_its_book(screen):
    pd.DataFrame({"ticker": ["a", "b"], "weight": 0.5}).to_csv("book.csv", index=False)
    text = screen("--holdings book.csv")
    assert sorted(name for name, _ in marked_rows(text.partition("The book:")[2])) == ["a", "b"]
    assert MARK in " ".join(text.partition("Its pairs:")[2].split())


def test_nothing_is_claimed_without_the_data_or_of_another_class():
    frame = one_crash()
    result = tg.classify(frame, tail="lower").compute()
    assert "without" not in repr(result.tailgrid)
    assert "Every class held" in " ".join(" ".join(printed(result, 1, frame)).split())
    older = result.assign(dependence=result.dependence.clip(3))
    assert "without" not in " ".join(printed(older, 10, frame))


def test_long_series_are_said_to_be_unchecked(monkeypatch):
    monkeypatch.setattr("tailgrid.findings.episodes._MOST_VALUES", 5000)
    text = " ".join(printed(tg.classify(one_crash(), tail="lower").compute(), 10, one_crash()))
    assert MARK not in text
    assert "were not checked" in text


def test_explain():
    frame = one_crash()
    row = tg.recheck(frame, [("a", "b")], tail="lower").iloc[0]
    text = tg.plot.explain(frame.a, frame.b, tail="lower")
    assert f"It is weak, {MARK}" in text
    assert f"χ is {row.chi_first:.2f}, and in the second {row.chi_second:.2f}" in text
    assert "It is still full without" in tg.plot.explain(frame.c, frame.d, tail="lower")

    place = frame.index.get_loc(row.episode)
    undated = tg.plot.explain(frame.a.to_numpy(), frame.b.to_numpy(), tail="lower")
    assert f"without the rows around row {place}," in undated
    frame.index = pd.date_range("2024-01-02", periods=len(frame), freq="min")
    by_minute = tg.plot.explain(frame.a, frame.b, tail="lower")
    assert f"without the rows around {frame.index[place]:%Y-%m-%d %H:%M}," in by_minute
    nodes = frame.reset_index(drop=True).rename_axis("node")
    assert "most extreme together" not in tg.plot.explain(nodes.a, nodes.b, tail="lower")
