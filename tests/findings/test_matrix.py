"""Each kind of sentence, on data with nothing to find and on data with something."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid import report
from tailgrid.cli import main
from tailgrid.findings.book import BookFindings
from tailgrid.findings.market import JointCrashes
from tailgrid.findings.run import RunFindings
from tailgrid.portfolio.book import Book
from tests.findings.helpers import printed
from tests.made import factor_returns
from tests.report.made import embedded, findings

NO_CHANGE = "no change beyond chance. The test is cautious, and misses many true changes."

each_seed = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3, 4))]
)


def said(tmp_path, result, **options):
    tg.write_report(result, tmp_path / "report.html", overwrite=True, **options)
    return findings(tmp_path / "report.html")


def turbulent(seed):
    """Series that share their volatility and nothing else, so their signs are coin tosses."""
    return factor_returns(12, 1500, correlation=0, df=2, seed=seed)


@each_seed
def test_unrelated_series_give_no_finding(tmp_path, seed):
    frame = factor_returns(16, 1500, correlation=0, seed=seed)
    frame[:] = 0.01 * np.random.default_rng(seed).standard_t(3, frame.shape)
    data = tg.add_groups(frame.rename_axis(columns="asset").stack().to_xarray(), groups(frame))
    result = tg.classify(data, tail="lower", n_boot=100).compute()
    found = said(tmp_path, result, data=data, diversifiers=True)
    assert found["Closest pairs"].startswith("No pair was found")
    assert found["Groups"] == "No group stands out beyond chance."
    assert found["Diversifiers"].startswith("No set of series was found")
    assert found["Joint crashes"].endswith("No excess beyond chance was found.")
    assert found["Trend"].partition(" This χ counts")[0].endswith(NO_CHANGE)
    assert found["Overall"].count("(independent)") == 1
    (step,) = embedded(tmp_path / "report.html", "content")["steps"]
    assert step["clusters"]["members"] == []
    assert found["Diversifiers"] in step["diversifiers"]["notes"]
    assert "No pair was found" in "".join(printed(result, 5, data))


def groups(frame):
    return {name: "abcd"[number % 4] for number, name in enumerate(frame)}


@each_seed
def test_shared_turbulence_is_no_hedge(tmp_path, seed):
    frame = turbulent(seed)
    result = tg.classify(frame, tail="lower-upper", n_boot=100).compute()
    pairs = tg.to_frame(result)
    assert (pairs.chi > 2 * pairs.n_extremes / pairs.n_obs).mean() > 0.9
    for data in (frame, None):
        assert said(tmp_path, result, data=data)["Best hedges"].startswith("No hedge was found")
    assert "No hedge was found" in "".join(printed(result, 5))
    assert "Opposite moves" not in said(tmp_path, tg.classify(frame, n_boot=100))


def test_a_true_hedge_is_found_with_the_data_or_without(tmp_path):
    frame = turbulent(0).iloc[:, :4]
    frame["hedge"] = 0.3 * frame["s0001"] - frame["s0000"]
    result = tg.classify(frame, tail="lower-upper", n_boot=100).compute()
    for data in (frame, None):
        text = said(tmp_path, result, data=data)["Best hedges"]
        assert "hedge rises when s0000 falls" in text
        assert "s0002" not in text


@pytest.mark.parametrize("form", ["matrix", "pairs", "nearest"])
def test_a_mild_hedge_takes_the_data_in_a_result_of_any_shape(form):
    frame = factor_returns(4, 3000, correlation=0).rename(columns={"s0000": "market"})
    frame["hedge"] = frame.pop("s0001") - 0.6 * frame["market"]
    pairs = [("market", "hedge"), ("s0002", "s0003")] if form == "pairs" else None
    result = tg.classify(frame, tail="lower-upper", pairs=pairs).compute()
    if form == "nearest":
        result = tg.nearest(frame, 1, tail="lower-upper").compute()
    assert tg.to_frame(result).chi.max() < 0.5
    assert (frame["hedge"][frame["market"].nsmallest(100).index] > 0).mean() > 0.8
    assert "hedge rises when market falls" in " ".join(printed(result, 5, frame))
    assert "No hedge was found without the data" in " ".join(printed(result, 5))


@pytest.mark.parametrize("form", ["matrix", "pairs", "nearest"])
def test_hedges_are_found_among_series_that_are_labelled_by_numbers(form):
    frame = factor_returns(4, 3000, correlation=0).set_axis([13, 12, 11, 10], axis=1)
    frame[12] -= 0.6 * frame[13]
    pairs = [(13, 12), (11, 10)] if form == "pairs" else None
    result = tg.classify(frame, tail="lower-upper", pairs=pairs).compute()
    if form == "nearest":
        result = tg.nearest(frame, 1, tail="lower-upper").compute()
    assert "12 rises when 13 falls" in " ".join(printed(result, 5, frame))


def test_a_result_too_bare_to_show_a_hedge_names_what_it_lacks():
    result = tg.classify(turbulent(0), tail="lower-upper", variables="chi").compute()
    assert "it lacks 'chi_se', 'n_extremes' and 'n_obs'." in " ".join(printed(result, 5))


def test_no_claim_is_made_for_diversifiers_without_the_error_of_chi():
    frame = factor_returns(16, 1500, correlation=0)
    result = tg.classify(frame, variables=["chi", "dependence"]).compute()
    text = " ".join(printed(result, 5, diversifiers=True))
    assert "the set cannot be told from chance" in text
    assert "has a mean χ of" not in text


def test_diversifiers_that_may_have_ended_are_named_without_the_data():
    frame = tg.simulate.market(24, 2000).to_pandas()
    frame.loc[frame.index[1500:], "I1-1"] = np.nan
    result = tg.classify(frame, tail="lower").compute()
    assert "other series, I1-1 may have ended." in " ".join(printed(result, 0, diversifiers=True))
    with_data = RunFindings(result, frame, diversifiers=True).matrices[0].diversifiers
    assert len(with_data.members) == 12
    assert "I1-1" not in frame.columns[with_data.members]
    assert not with_data.notes


def test_chosen_pooled_and_unranked_pairs_are_said_to_be_so():
    frame = tg.simulate.market(9, 1000).to_pandas()
    nearest = " ".join(printed(tg.nearest(frame, 1).compute(), 5))
    assert "chosen for their high χ" in nearest
    assert "chance would give" not in nearest
    pooled = tg.classify(frame, k=[40, 50, 60]).compute().tailgrid._repr_html_()
    assert "108 pairs (36 in each of 3 matrices)" in pooled
    classes_alone = tg.classify(frame, variables="dependence").compute()
    assert "the pairs of one class are in no order" in " ".join(printed(classes_alone, 5))


@each_seed
def test_a_gaussian_book_gives_no_finding(seed):
    frame = np.log1p(factor_returns(20, 2000, seed=seed))
    frame["apart"] = factor_returns(1, 2000, seed=seed + 100).to_numpy()
    weights = dict.fromkeys(frame.columns[:8], 0.125)
    found = BookFindings(Book(frame, weights | {"apart": -0.1}), stress={"s0010": -0.02})
    assert found.shortfall.endswith("no excess beyond chance was found.")
    assert found.book.gaussian_shortfall == pytest.approx(found.book.shortfall, rel=0.08)
    assert found.hedges == "No hedge was found among the positions."
    assert found.crashes.finding.endswith("No excess beyond chance was found.")
    assert found.trend.finding.endswith(NO_CHANGE)
    assert found.stress[0].endswith("no excess beyond chance was found.")
    assert "none lost clearly less" in found.candidates(found.book.candidates())


def test_a_book_that_differs_from_a_gaussian_is_said_to():
    frame = factor_returns(6, 4000, df=3)
    frame["steep"] = np.minimum(frame["s0000"], 0) * 2
    found = BookFindings(Book(frame, {"steep": 1}), stress={"s0000": -0.03, "s0001": -0.9})
    assert found.shortfall.endswith("% larger.")
    assert found.stress[0].endswith("it did worse, beyond chance.")
    assert "never fell 90% or more" in found.stress[1]


def test_the_headline_has_money_and_the_lost_rows():
    frame = factor_returns(4, 1200, df=4)
    frame.iloc[:100, :3] = frame.iloc[:900, 1] = np.nan
    weights = pd.Series([0.9, 0.2, -0.1], frame.columns[:3])
    weights.attrs = {"value": 2e6, "currency": "EUR"}
    with pytest.warns(tg.TailgridWarning):
        loss = tg.exposure(frame, weights).contribution.sum()
    page = report._html(tg.classify(frame, tail="lower", n_boot=50), frame, weights)
    headline = page.partition('id="headline"')[2].partition("</section>")[0]
    assert f"<b>EUR {2e6 * loss:,.0f}</b>" in headline
    assert "measured on 300 of 1,200 rows" in headline
    assert "have no history in up to 900 of 1,200 rows" in headline
    assert page.count("measured on 300") == 1
    assert "These figures are of 300 days only" in page
    assert 'id="shorts"' in page


def test_the_flags_give_what_the_functions_do(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frame = factor_returns(4, 800, df=4)
    frame.iloc[:500, 1] = np.nan
    frame.to_csv("returns.csv")
    (tmp_path / "book.csv").write_text("ticker,weight\ns0000,0.6\ns0001,0.1\ns0002,0.3\n")
    line = "screen returns.csv --kind returns --tail lower --n-boot 50 --holdings book.csv "
    flags = "--stress s0003=-3% --crash-together 0.1 --window 400 --report r.html"
    assert main((line + flags).split()) == 0
    out = " ".join(capsys.readouterr().out.split())
    with pytest.warns(tg.TailgridWarning):
        days, trend = tg.stress(frame, "book.csv", "s0003", -0.03), tg.trend(frame, 400)
    stress = f"on {len(days)} days. The book then lost {-days.book.mean():.2%} on average"
    assert stress in out
    assert stress in findings(tmp_path / "r.html")["Stress"]
    assert "the last 400 days" in findings(tmp_path / "r.html")["Trend"]
    assert f"is {trend.chi.iloc[1]:.2f} in the last 400 days" in out
    assert f"independent 1 {tg.crash_together(frame.iloc[:, :3], 0.1).observed[1]} " in out
    assert "of 800 days" in out
    assert out.index("most common pattern") < out.index("weak")
    for wrong, words in [("--stress s003=-3%", "did you mean"), ("--window 0", "1 or more")]:
        assert main((line + wrong).split()) == 1
        assert words in capsys.readouterr().err


@pytest.mark.slow
def test_the_false_findings_on_real_stocks_are_gone(shared_data, tmp_path):
    prices = tg.read_table(shared_data / "prices/sp500_adjclose_2010_2026.csv.gz")
    names = ["JPM", "BAC", "AAPL", "XOM", "GS", "GEV", "NEM", "K", "GIS", "AMD"]
    returns = tg.log_returns(prices.sel(asset=names))
    hedges = tg.classify(returns, tail="lower-upper", n_boot=100)
    assert said(tmp_path, hedges, data=returns)["Best hedges"].startswith("No hedge was found")
    weights = dict.fromkeys(names[:4], 0.25)
    with pytest.warns(tg.TailgridWarning, match="'GEV'"):
        book = Book(returns, weights | {"GEV": 0.005})
    assert 0 < book.shortfall - Book(returns, weights).shortfall < 0.0005
    assert book.candidates().attrs["left_out"] == ["K"]
    assert tg.exposure(returns, weights | {"GS": -0.2}).offsets.tolist() == [False] * 4 + [True]


@pytest.mark.parametrize("n_series", [3, 4])
def test_a_few_series_with_a_heavy_tailed_factor_crash_together_beyond_chance(n_series):
    rng = np.random.default_rng(0)
    for draw, expected in [(partial(rng.standard_t, 3), True), (rng.standard_normal, False)]:
        frame = pd.DataFrame(0.001 * (draw((4000, 1)) + draw((4000, n_series))))
        crashes = JointCrashes.of(frame, "series")
        assert crashes.is_beyond_chance == expected
        is_worst = frame.rank() <= 4000 * crashes.depth
        assert crashes.table["observed"][crashes.depth] == (is_worst.sum(axis=1) >= 3).sum()
