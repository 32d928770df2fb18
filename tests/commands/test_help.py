"""--help is short and its examples run. --help-all has every flag."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.cli import main
from tailgrid.commands.short_help import SHORT_HELP
from tests import reference
from tests.commands.conftest import write_prices

TWO_SCREENS = 50


@pytest.fixture(autouse=True)
def _in_a_narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text))


@pytest.mark.parametrize("command", ["", *SHORT_HELP])
@pytest.mark.parametrize("flag", ["-h", "--help", "--help-all"])
def test_help(run, command, flag):
    status, out, _ = run(f"{command} {flag}")
    assert status == 0
    assert out.startswith(f"usage: tailgrid {command}")
    assert "--help-all" in out
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize("command", SHORT_HELP)
def test_the_short_help_has_three_examples_and_explains_their_flags(run, command):
    out = run(f"{command} --help")[1]
    flags, _, examples = out.partition("examples:")
    assert len(out.splitlines()) <= TWO_SCREENS
    assert examples.count(f"\n  tailgrid {command}") == 3
    assert flags_in(examples) <= flags_in(flags)


@pytest.mark.parametrize("command", SHORT_HELP)
def test_the_whole_help_has_every_released_flag(run, command):
    prefix = f"tailgrid {command} "
    released = {line.split()[2] for line in reference.released() if line.startswith(prefix)}
    assert "--overwrite" in released
    assert released <= flags_in(run(f"{command} --help-all")[1])


@pytest.mark.slow
@pytest.mark.parametrize("command", SHORT_HELP)
def test_the_examples_run_in_their_order(run, command):
    prices = write_prices(12, 600)
    Path("prices").mkdir()
    for name, closes in prices.to_pandas().items():
        closes.rename("Close").to_csv(f"prices/{name}.csv")
    Path("positions.csv").write_text("ticker,weight\nF1-1,0.6\nS1-1,0.4\n")
    edges = tg.simulate.preferential_attachment(1000, reciprocity=0.5)
    edges.to_csv("edges.txt", sep=" ", header=False, index=False)
    dates = pd.date_range("2024-01-01", "2024-02-28", periods=len(edges)).floor("s")
    edges.assign(date=dates).to_csv("messages.csv", index=False)
    tg.save(tg.classify(tg.log_returns(prices)), "classes.zarr")

    examples = re.findall(r"^  tailgrid (.*)", run(f"{command} --help")[1], re.MULTILINE)
    assert [main(shlex.split(line)) for line in examples] == [0, 0, 0]


def test_an_unknown_flag_points_to_the_whole_help_of_its_command(run):
    status, _, err = run("screen prices.csv --proxies A=B")
    assert status == 2
    assert err.endswith("arguments: --proxies A=B; see tailgrid screen --help-all\n")


@pytest.mark.slow
def test_the_demo_counts_independent_as_weak_under_a_method_that_does(run):
    out = run("demo --method wang-resnick-auto")[1]
    (share,) = re.findall(r"([\d.]+)% of the pairs .* planted, with independent as weak", out)
    assert float(share) > 95
