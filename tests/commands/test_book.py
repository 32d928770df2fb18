"""A book on the command line: how it was read, its proxies, and the units of its returns."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailgrid.cli import main
from tests.made import factor_returns
from tests.report.made import findings

LINE = "screen returns.csv --kind returns --tail lower --n-boot 50 --holdings book.csv"


@pytest.fixture
def simple():
    frame = factor_returns(3, 1000, correlation=0, df=4).set_axis(["GC=F", "B", "C"], axis=1)
    frame["NEW"] = frame["GC=F"]
    frame.to_csv("returns.csv")
    Path("book.csv").write_text("Symbol,Value\nB,$4000\nNEW,$6000\n")
    return frame


def true_shortfall(simple):
    return -(0.6 * simple.NEW + 0.4 * simple.B).nsmallest(25).mean()


def printed_shortfall(out):
    return float(re.search(r"shortfall is \S+ \(\$([\d.]+)\)", out)[1]) / 10_000


@pytest.mark.parametrize("units", ["log", "simple", "percent"])
def test_each_unit_gives_the_same_shortfall(run, simple, units):
    {"log": np.log1p(simple), "simple": simple, "percent": 100 * simple}[units].to_csv(
        "returns.csv"
    )
    status, out, err = run(f"{LINE} --units {units}")
    assert (status, err) == (0, "")
    assert printed_shortfall(out) == pytest.approx(true_shortfall(simple), abs=5e-5)
    assert "Steps: log returns" in out


def test_units_that_are_assumed_are_said_with_their_effect(run, simple):
    status, out, err = run(f"{LINE} --report r.html")
    larger = true_shortfall(simple) / true_shortfall(np.expm1(simple)) - 1
    words = (
        f"taken for log returns; if they are simple returns, the shortfall is {larger:.1%} larger"
    )
    assert status == 0
    assert all(
        words in text for text in (" ".join(out.split()), err, Path("r.html").read_text("utf-8"))
    )
    assert "for log returns" in run("screen returns.csv --kind returns --n-boot 50")[1]


@pytest.mark.parametrize(
    ("scale", "flags", "words"),
    [
        (100, "", "look like percentages.*--units percent"),
        (25, "", "look like percentages"),
        (100, "--units simple", "no price falls by over 100%"),
        (1, "--units percent", "look like fractions.*--units simple"),
        (1, "--units log --kind prices", "only to --kind returns"),
        (1, "--proxy NEW", "like VOO=SPY"),
        (1, "--proxy NEW=D", "'D'"),
        (1, "--proxy NEW=B --proxy NEW=C", "names 'NEW' twice"),
    ],
)
def test_wrong_units_and_proxies_are_refused(run, simple, scale, flags, words):
    (scale * simple).to_csv("returns.csv")
    status, _, err = run(f"{LINE} {flags}")
    assert status != 0
    assert re.search(words, err)


@pytest.mark.parametrize(("flag", "start"), [("", 800), ("--proxy NEW=GC=F", 1000)])
def test_the_terminal_and_the_page_show_the_book_as_read_and_its_proxies(run, simple, flag, start):
    simple.assign(NEW=simple.NEW[start:]).to_csv("returns.csv")
    status, out, _ = run(f"{LINE} --units simple --stress GC=F=-3% --report r.html {flag}")
    assert status == 0
    assert printed_shortfall(out) == pytest.approx(true_shortfall(simple), abs=5e-5)
    out, page, found = (
        " ".join(out.split()),
        Path("r.html").read_text("utf-8"),
        findings(Path("r.html")),
    )
    as_read = "The total is $10,000, with no cash. The largest holdings are NEW 60.0%, B 40.0%."
    assert as_read in out
    assert as_read in page
    early = pd.Series(np.arange(1000) < start, simple.index)
    worst = early[(0.6 * simple.NEW + 0.4 * simple.B).nsmallest(25).index]
    falls = early[simple["GC=F"] <= -0.03]
    for heading, days, noun in [("The book", worst, "worst days"), ("Stress", falls, "days")]:
        words = f"A proxy is used in {days.sum()} of the {len(days)} {noun} ('GC=F' for 'NEW')."
        assert words in out
        assert words in found[heading]
    assert 'id="proxies"' in page
    if start < 1000:
        assert "Only 200 days lie in every holding's own history" in found["Joint crashes"]


def test_a_period_before_a_fund_began_keeps_its_proxy_and_its_slope(run, simple):
    simple["NEW"] *= 3
    simple.assign(NEW=simple.NEW[800:]).to_csv("returns.csv")
    out = run(f"{LINE} --units simple --end 2011")[1]
    early = (0.6 * simple.NEW + 0.4 * simple.B)[:"2011"]
    truth = -early.nsmallest(int(np.ceil(0.025 * len(early)))).mean()
    assert printed_shortfall(out) == pytest.approx(truth, abs=5e-5)


@pytest.mark.parametrize(
    "book",
    [
        "As of,Symbol,Value\n2023-06-30,B,80\n2023-06-30,C,20\n2023-09-30,B,25\n2023-09-30,C,75\n",
        "Symbol,Quantity,Price,FX Rate\nB,100,50,1\nC,300,8000,0.00625\n",
    ],
)
def test_the_flag_in_an_error_can_be_pasted(run, simple, capsys, book):
    Path("book.csv").write_text(book)
    flag = re.search(r"(--holdings-\w+ '[^']*') for \('C' 75.0%, 'B' 25.0%\)", run(LINE)[2])[1]
    assert main(shlex.split(f"{LINE} {flag}")) == 0
    assert "The largest holdings are C 75.0%, B 25.0%" in capsys.readouterr().out
