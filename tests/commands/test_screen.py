import gzip
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import squareform
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.commands import flags, network, screen_inputs
from tailgrid.findings import survey
from tests.findings.helpers import printed
from tests.made import market, with_probabilities


@pytest.mark.slow
def test_demo_runs_twice_and_leaves_a_result_and_a_report(run):
    for _ in range(2):
        status, out, err = run("demo")
        assert (status, err) == (0, "")
    assert float(re.search(r"([\d.]+)% of the pairs have the class", out)[1]) > 95
    assert tg.load("tailgrid-demo.zarr").sizes["asset_x"] == 48
    assert "F1-1" in Path("tailgrid-demo.html").read_text("utf-8")


def test_screen_equals_the_library(run, prices):
    status, _, _ = run(
        "screen prices.csv --step 2 --tail lower --method wang-resnick --k 30,60 "
        "--support 0.2 0.8 --n-boot 50 --devolatilize -o out.nc"
    )
    returns = tg.devolatilize(tg.log_returns(prices, step=2))
    expected = tg.classify(
        returns, tail="lower", method="wang-resnick", k=[30, 60], support=(0.2, 0.8), n_boot=50
    )
    assert status == 0
    assert_identical(tg.load("out.nc"), expected.compute())


def test_the_summary_counts_the_classes_and_lists_the_top_pairs(run, prices, monkeypatch):
    monkeypatch.setattr(survey, "_BAND_CELLS", 12)
    _, out, _ = run("screen prices.csv -o out.zarr --top 4")
    result = tg.load("out.zarr")
    pairs = result.to_dataframe().query("asset_x < asset_y")
    for code in tg.Dependence:
        count = (pairs.dependence == code).sum()
        assert re.search(rf"\n  {code.name.lower()} +{count} ", out)
    listed = [tuple(line.split()[:2]) for line in out.split("confidence\n")[1].splitlines()[:4]]
    assert listed == pairs.chi.nlargest(4).index.tolist()
    sure = pairs.query("confidence >= 0.9 and dependence == 1")
    assert re.search(rf"independent .*% +{len(sure)} sure", out)


def test_the_summary_marks_unsure_and_opposite_pairs():
    chances = [[0, 0, 0.02, 0.98], [0.1, 0.899, 0.001, 0], [0.95, 0.05, 0, 0]]
    figures = {"chi": [0.9, 0.4, 0.1], "same_sign": [0.0, 0.9, 0.2], "status": [0] * 3}
    figures = {name: squareform(values) for name, values in figures.items()}
    result = with_probabilities(chances, cautions=figures["status"], **figures)
    result.attrs |= {"method": "calibrated", "tail": "abs", "decide": "probability"}
    lines = [" ".join(line.split()) for line in printed(result, 3)]
    assert {"full 1 33.3% 1 sure", "weak 1 33.3% 0 sure"} < set(lines)
    assert "Extreme in opposite directions: 1 dependent pair" in lines
    assert lines[-3:] == [
        "a b full, opposite 0.90 0.98",
        "a c weak? (or independent) 0.40 0.89",
        "b c independent 0.10 0.95",
    ]


def test_signs_that_differ_by_chance_make_no_hedge():
    # The series share their volatility, so they are dependent, but their signs are coin tosses.
    rng = np.random.default_rng(0)
    values = rng.standard_t(3, (250, 20)) * rng.lognormal(0, 0.4, (250, 1))
    values[:, 1] = -values[:, 0]
    result = tg.classify(pd.DataFrame(values), n_boot=50).compute()
    assert len(tg.to_frame(result).query("dependence != 'independent' and same_sign < 1 / 3")) > 1
    assert "Extreme in opposite directions: 1 dependent pair" in printed(result, 0)


@pytest.mark.parametrize("tail", ["lower", "lower-upper"])
def test_the_summary_by_group(monkeypatch, tail):
    monkeypatch.setattr(survey, "_BAND_CELLS", 40)
    result = tg.classify(market(), tail=tail, n_boot=50).compute()
    pairs = tg.to_frame(result)
    text = "\n".join(printed(result, 0)).partition("By group (mean chi)")[2]
    for group in set(pairs.group_x):
        ends = (pairs[["group_x", "group_y"]] == group).sum(axis=1)
        within, outside = (pairs.chi[ends == n].mean() for n in (2, 1))
        assert re.search(rf"\n  {group} .* 3 +{within:.2f} +{outside:.2f}", text)


def test_a_period_the_market_and_a_book(run, prices):
    Path("book.csv").write_text("Ticker,Weight\nf1-1,80%\nS1-1,50%\nF1-2,-30%\n")
    status, out, err = run(
        "screen prices.csv --tail lower --start 2010-07 --end 2012 --remove-market --devolatilize "
        "--holdings book.csv --title Mine --report r.html -o out.nc"
    )
    assert (status, err) == (0, "")
    returns = tg.log_returns(prices).sel(time=slice("2010-07", "2012"))
    expected = tg.classify(tg.devolatilize(tg.remove_factors(returns)), tail="lower")
    assert_identical(tg.load("out.nc"), expected.compute())
    assert "market removed (the mean of these 6 series)" in out
    assert "Files: prices.csv\nPeriod: 2010-07-01 to 2012-12-31\nSteps: log returns; market" in out
    assert "3 holdings as percentages in 'Weight': 130.0% long and 30.0% short" in out
    risk = tg.exposure(returns, {"F1-1": 0.8, "S1-1": 0.5, "F1-2": -0.3})
    shortfall = f"{risk.contribution.sum():.2%}"
    assert f"expected shortfall is {shortfall}" in out
    assert re.search(rf"\n  F1-2 .* -30.0% +{risk.contribution['F1-2']:.2%}", out)
    assert "Mine" in Path("r.html").read_text("utf-8")


def test_a_named_index_is_the_market(run, prices):
    assert run("screen --remove-market prices.csv --market s1-1 -o out.nc")[0] == 0
    returns = tg.log_returns(prices)
    residuals = tg.remove_factors(returns.drop_sel(asset="S1-1"), returns.sel(asset=["S1-1"]))
    assert_identical(tg.load("out.nc"), tg.classify(residuals).compute())
    assert "factors removed: S1-1" in residuals.attrs["steps"]


def test_cash_and_holdings_with_no_prices(run, prices):
    Path("book.csv").write_text("Symbol,Market Value\nF1-1,$600\nZZZ,$200\nCash,$200\n")
    assert "pass --skip-unpriced" in run("screen prices.csv --holdings book.csv")[2]
    status, out, err = run("screen prices.csv --holdings book.csv --skip-unpriced")
    assert status == 0
    assert "20.0% of the book ('ZZZ')" in err
    assert "amounts in 'Market Value', over their sum: 75.0% long" in out
    assert "Took 'Cash' for cash; the holdings leave 25.0%" in out


def test_a_seven_day_copy_is_the_same_series_on_common_dates(run, prices):
    frame = prices.to_pandas()[["F1-1"]].asfreq("D")
    frame.assign(copy=frame["F1-1"].interpolate()).to_csv("prices.csv")
    assert re.search("'F1-1'.*'copy'.*pass --common-dates\n", run("screen prices.csv")[2])
    assert run("screen prices.csv --common-dates -o out.nc")[::2] == (0, "")
    assert tg.load("out.nc").chi[0, 1] == pytest.approx(1)


def test_spreads_are_offered_differences(run, prices):
    spreads = np.log(prices) - np.log(prices).median("time")
    spreads.to_pandas().to_csv("spreads.csv")
    assert "--kind levels" in run("screen spreads.csv")[2]
    assert run("screen spreads.csv --kind levels -o out.nc")[::2] == (0, "")
    np.testing.assert_allclose(tg.load("out.nc").chi, tg.classify(tg.log_returns(prices)).chi)


def test_a_code_among_returns_is_missing(run, prices):
    returns = tg.log_returns(prices).to_pandas()
    returns.iloc[5:8, 0] = -99
    returns.to_csv("returns.csv")
    _, _, err = run("screen returns.csv --kind returns -o out.nc")
    assert re.fullmatch(r".*'F1-1': took 3 returns of -99 .*\n", err)
    expected = tg.classify(returns.replace(-99, np.nan))
    np.testing.assert_allclose(tg.load("out.nc").chi, expected.chi)


@pytest.mark.slow
def test_groups_and_a_report(run, prices):
    groups = pd.DataFrame({"Symbol": prices.asset, "Size": list("xyxyxy"), "Trade": list("aaabbb")})
    groups.to_csv("groups.csv", index=False)
    assert "--group-column NAME" in run("screen prices.csv --groups groups.csv")[2]
    line = "screen prices.csv --groups groups.csv --group-column Trade -o out.zarr --report r.html"
    assert run(line)[0] == 0
    assert tg.load("out.zarr").group_x.values.tolist() == list("aaabbb")
    assert run("report out.zarr --title Mine")[0] == 0
    assert "Mine" in Path("out.html").read_text("utf-8")
    assert "--overwrite" in run("report out.zarr -o r.html")[2]


@pytest.mark.slow
def test_the_report_takes_company_names_from_the_file_of_groups(run, prices):
    names = [f"Firm {letter}" for letter in "abcdef"]
    groups = pd.DataFrame({"Symbol": prices.asset, "Security": names, "Sector": list("aaabbb")})
    groups[::-1].to_csv("groups.csv", index=False)
    status, _, err = run("screen prices.csv --groups groups.csv --report r.html")
    assert (status, err) == (0, "")
    assert '"names":["' + '","'.join(names) in Path("r.html").read_text("utf-8")


def test_a_warning_is_one_line_and_reaches_the_report(run, prices):
    prices[100, 2] = -1
    prices.to_pandas().to_csv("prices.csv")
    status, out, err = run("screen prices.csv --quiet --report r.html")
    assert (status, out) == (0, "")
    assert re.fullmatch(r"tailgrid: warning: .*F1-3.*2010-05-24.*\n", err)
    assert "2010-05-24" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("screen absent.csv", "absent.csv"),
        ("screen empty.csv", "empty"),
        ("screen cut.csv.gz", "truncated"),
        ("screen returns.csv", "--kind returns"),
        ("screen prices.csv --kind returns", "--kind prices"),
        ("screen returns.csv --kind returns --step 2", "--step applies only"),
        ("screen ambiguous.csv", "--date-order "),
        ("screen prices.csv --columns F1-1", "only one series"),
        ("screen prices.csv --k 5000", "--k 5000 must be less"),
        ("screen prices.csv --k many", "min-distance"),
        ("screen prices.csv --m 100", "--m 100 applies only to --method"),
        ("screen prices.csv --group-column x", "needs --groups"),
        ("screen prices.csv --start 01/02/2011", "2018-06-29"),
        ("screen prices.csv --start 2011-13", "2018-06-29"),
        ("screen prices.csv --start 2012 --end 2011", "is after --end"),
        ("screen prices.csv --start 2030", "the data run from 2010"),
        ("screen prices.csv --title Mine", "needs --report"),
        ("screen prices.csv --holdings book.csv", "--holdings-column NAME"),
        ("screen prices.csv --holdings book.csv --holdings-column new", "'ZZZ'"),
        ("screen prices.csv --holdings book.csv --kind values", "needs --kind prices"),
        ("screen prices.csv --holdings book.csv --kind levels", "needs --kind prices"),
        ("screen prices.csv --skip-unpriced", "needs --holdings"),
        ("screen prices.csv --market SPX", "add the index's file"),
        ("screen prices.csv --workers 0", "--workers 0"),
        ("screen prices.csv --workers 1 --memory-limit lots", "2GiB"),
        ("screen prices.csv --report no/r.html", "does not exist"),
        ("network prices.csv", "--columns"),
        ("network prices.csv --title Mine", "needs --report"),
        ("report prices.csv", "table of pairs"),
    ],
)
def test_an_error_is_one_line_and_leaves_no_output(run, prices, line, words):
    Path("empty.csv").touch()
    Path("book.csv").write_text("ticker,old,new\nF1-1,1,2\nZZZ,3,4\n")
    Path("cut.csv.gz").write_bytes(gzip.compress(Path("prices.csv").read_bytes())[:5000])
    Path("ambiguous.csv").write_text("Date,A,B\n01/02/2020,1,2\n03/04/2020,2,3\n05/06/2020,3,4\n")
    tg.log_returns(prices).to_pandas().to_csv("returns.csv")
    before = set(Path().iterdir())
    status, _, err = run(f"{line} -o out.zarr")
    assert status != 0
    assert words in err
    assert err.count("\n") == 1
    assert set(Path().iterdir()) == before


def test_an_existing_result_stops_the_run_before_any_reading(run):
    Path("out.nc").write_text("mine")
    assert "--overwrite" in run("screen absent.csv -o out.nc")[2]


@pytest.mark.parametrize(
    ("function", "known", "elsewhere"),
    [
        (
            "classify",
            flags.CLASSIFY,
            {"data", "other", "dim", "series", *flags.PARTS} - {"nearest", "min_overlap"},
        ),
        ("read_table", screen_inputs.TABLE, {"paths"}),
        ("log_returns", screen_inputs.RETURNS, {"prices", "dim"}),
        ("read_edges", network.EDGES, {"paths"}),
        ("degrees", network.DEGREES, {"edges"}),
    ],
    ids=range(5),
)
def test_every_option_is_a_flag(function, known, elsewhere):
    assert inspect.signature(getattr(tg, function)).parameters.keys() == known.keys() | elsewhere


@pytest.mark.parametrize(
    ("typed", "file"),
    [
        ("seed=1/prices.csv", "seed=1/prices.csv"),
        ("seed=*/prices.csv", "seed=1/prices.csv"),
        ("k=5.csv", "k=5.csv"),
        ("*.csv", "my tail=lower.csv"),
    ],
)
def test_a_path_that_looks_like_a_keyword_is_printed_as_it_is(run, typed, file):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("Date,A,B\n01/02/2020,1,2\n03/04/2020,2,3\n05/06/2020,3,4\n")
    _, _, err = run(f"screen {typed}")
    assert err.startswith(f"tailgrid: error: {file}")
    assert "--date-order " in err


def test_an_output_or_a_label_that_looks_like_a_keyword_is_printed_as_it_is(run, prices):
    assert "seed=2" in run("screen prices.csv -o seed=2/out.nc")[2]
    Path("book.csv").write_text("ticker,weight\nF1-1,0.5\nfund k=3,0.5\n")
    assert "'fund k=3'" in run("screen prices.csv --holdings book.csv")[2]
