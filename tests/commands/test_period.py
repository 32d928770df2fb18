"""--start and --end: the returns are those of the whole history, and the warnings are not."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from xarray.testing import assert_equal

import tailgrid as tg
from tailgrid.commands import screen_inputs
from tailgrid.commands.console import Console
from tailgrid.commands.parser import build_parser
from tests.market import write_market

DAYS = pd.bdate_range("2000", periods=1200)


def write_files(prices):
    Path("prices").mkdir(exist_ok=True)
    for name, own in prices.items():
        own.dropna().rename("Close").to_csv(f"prices/{name}.csv", index_label="Date")


def calm_prices(n_series):
    moves = np.random.default_rng(0).standard_t(5, (len(DAYS), n_series)) / 200
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), DAYS).add_prefix("S")


def returns_of(line):
    args = build_parser().parse_args(line.split())
    return screen_inputs.read_returns(args, Console(set(), quiet=True)), args


@pytest.mark.filterwarnings("ignore::tailgrid.TailgridWarning")
@pytest.mark.parametrize("seed", range(12))
def test_the_returns_of_a_period_are_those_of_the_whole_history(seed):
    rng, prices = np.random.default_rng(seed), calm_prices(4)
    start, end = DAYS[500], DAYS[700]
    # Halts, holes and ends of any length, near the ends of the period.
    for name in prices.columns[1:]:
        for _ in range(3):
            first = rng.choice([500, 700]) + rng.integers(-150, 60)
            rows = slice(first, first + rng.choice([3, 12, 70, 200]))
            prices.loc[DAYS[rows], name] = rng.choice([np.nan, prices[name].iloc[first]])
        prices.loc[DAYS[: rng.choice([0, 400, 490])], name] = np.nan
    write_files(prices)
    found, args = returns_of(f"screen prices --start {start:%F} --end {end:%F}")
    assert len(found) < len(DAYS) - 1
    whole = tg.log_returns(tg.read_table("prices"))
    assert_equal(screen_inputs.within_period(found, args), whole.sel(time=slice(start, end)))


def with_faults(row):
    prices = calm_prices(7)
    prices.iloc[row:, 0] /= 2
    prices.iloc[row, 1] *= 10
    prices.iloc[row, 2] = 0
    prices.iloc[row : row + 20, 3] = np.nan
    prices.iloc[row : row + 60 : 3, 4] = np.nan
    return prices


@pytest.mark.parametrize("flags", ["", "--step 2", "--kind levels"])
@pytest.mark.parametrize("is_folder", [True, False])
def test_only_faults_within_the_period_are_warned_of(flags, is_folder):
    def said(row):
        write_files(prices := with_faults(row))
        prices.to_csv("prices.csv")
        path = "prices" if is_folder else "prices.csv"
        with warnings.catch_warnings(record=True, action="always") as caught:
            returns_of(f"screen {path} --start 2002 --end 2003-06 {flags}")
        return " ".join(str(each.message) for each in caught)

    assert said(440) == said(930) == ""
    expected = ["across a gap", "calendars differ"]
    expected += [] if "levels" in flags else ["unadjusted split", "far from", "at zero"]
    assert [words for words in expected if words not in said(700)] == []


def test_codes_among_returns_are_missing_everywhere_but_reported_in_the_period_alone():
    returns = np.log(calm_prices(2)).diff()[1:]
    returns.iloc[[10, 900], 0] = -99
    returns.to_csv("returns.csv")
    with pytest.warns(tg.TailgridWarning, match="took 1 return of -99"):
        found, _ = returns_of("screen returns.csv --kind returns --start 2002")
    assert np.isnan(found).sum() == 2


def test_the_warnings_are_saved_whole_and_reach_a_later_report(run):
    prices = calm_prices(9)
    prices.iloc[600:] /= 2
    write_files(prices)
    Path("prices/EMPTY.csv").touch()
    assert (
        "EMPTY.csv: the file is empty; to go on without such files, pass --skip-unreadable"
        in (run("screen prices")[2])
    )
    for name in ("out.nc", "out.zarr", "out.parquet"):
        status, out, err = run(f"screen prices --skip-unreadable -o {name}")
        assert (status, "and 4 more" in err, "'S8'" in err) == (0, True, False)
        assert "attribute 'warnings'" in out
        saved = pd.read_parquet(name) if name.endswith("parquet") else tg.load(name)
        skipped, splits = saved.attrs["warnings"].splitlines()
        assert "EMPTY.csv: the file is empty" in skipped
        assert set(re.findall(r"'(S\d)' on 2002-04-22", splits)) == set(prices)
    assert run("report out.nc")[0] == 0
    assert "S8&#39; on 2002-04-22" in Path("out.html").read_text("utf-8")


@pytest.mark.slow
def test_a_market_s_partners_from_its_folder(run):
    write_market(Path("market"), 60)
    line = "screen market --start 2021 --tail lower --nearest 3 -o out.nc --overwrite"
    with warnings.catch_warnings(action="ignore"):
        returns = tg.log_returns(tg.read_table("market")).sel(time=slice("2021", None))
        for flag, share in [("", 0.5), ("--min-overlap 0", 0), ("--min-overlap 90%", 0.9)]:
            assert run(f"{line} {flag}")[0] == 0
            assert_equal(tg.load("out.nc"), tg.nearest(returns, 3, min_overlap=share, tail="lower"))
    assert "--min-overlap needs --nearest N" in run("screen market --min-overlap 0.5")[2]
    assert "--min-overlap 50.0 must be" in run("screen market --nearest 3 --min-overlap 50")[2]
