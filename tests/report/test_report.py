import base64
import html
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import tailgrid as tg
from tailgrid.findings import scatter
from tailgrid.report import pages
from tests.made import classified, market, numbered, random_classes, written
from tests.report.made import embedded, findings, three_doubts


def test_the_tables_agree_with_the_functions(tmp_path):
    result, path = classified(), tmp_path / "report.html"
    tg.write_report(result, path, diversifiers=True)
    content = embedded(path, "content")
    (step,) = content["steps"]
    labels, table = np.array(content["x"]["labels"]), tg.to_frame(result)
    assert step["counts"] == tg.summary(result).loc["all"].tolist()
    assert step["sure"] == tg.summary(result, min_confidence=0.9).loc["all"].tolist()[:5]
    assert [labels[found].tolist() for found in step["clusters"]["members"]] == tg.clusters(result)
    assert labels[step["diversifiers"]["members"]].tolist() == tg.diversifiers(result, size=6)
    top = table.sort_values("chi", ascending=False, kind="stable")
    assert labels[step["top"]["all"]].tolist() == top[["asset_x", "asset_y"]].values.tolist()
    means = table.groupby(["group_x", "group_y"]).chi.mean()
    expected = {frozenset(groups): mean for groups, mean in means.items()}
    shown = {frozenset(groups): mean for *groups, _, mean in step["groups"]["blocks"]}
    assert shown == pytest.approx(expected, abs=1e-4)

    said, first = findings(path), top.iloc[0]
    assert said["Closest pairs"].startswith(f"{first.asset_x} with {first.asset_y} (χ = ")
    assert f"(χ = {table.chi.median():.2f})" in said["Overall"]
    assert said["Groups"].startswith("Series are closest within full-1")


def test_a_stale_series_is_not_offered_as_a_diversifier(tmp_path):
    returns = market()[:, :4].copy()
    returns[np.random.default_rng(0).random(1500) < 0.6, 2] = 0
    result = tg.classify(returns, tail="lower", n_boot=50).compute()
    result["chi"][2, [0, 1, 3]] = result["chi"][[0, 1, 3], 2] = 0
    tg.write_report(result, tmp_path / "report.html", diversifiers=True)
    chosen = embedded(tmp_path / "report.html", "content")["steps"][0]["diversifiers"]
    assert len(chosen["members"]) == 2
    assert 2 not in chosen["members"]
    assert "stale prices are left out" in chosen["hint"]


def test_the_findings_tell_the_origin_the_doubts_and_the_hedges(tmp_path):
    result = three_doubts().assign_attrs(sources="a.csv", steps="log returns\ndevolatilized")
    result["cautions"] = 0 * result.dependence + np.int16([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    tg.write_report(result, tmp_path / "report.html")
    said = findings(tmp_path / "report.html")
    assert "a.csv" in said["Studied"]
    assert "log returns; then devolatilized" in said["Studied"]
    assert "sure for 67% of all pairs" in said["Overall"]
    assert "a with b (χ = 0.40, weak or strong)" in said["Closest pairs"]
    assert "a with c (χ = 0.90, full, in opposite directions)" in said["Closest pairs"]
    assert said["Opposite moves"].startswith("In 1 pair,")
    assert said["Cautions"].startswith("Light tail (33% of pairs).")


@pytest.mark.parametrize("scale", [1, 1e6])
def test_the_book_s_finding_equals_a_plain_calculation(tmp_path, scale):
    weights = {"F1-1": 0.6 * scale, "I1-1": 0.2 * scale, "F1-2": -0.1 * scale}
    tg.write_report(classified(), tmp_path / "report.html", returns=market(), holdings=weights)
    gains = np.expm1(market().to_pandas()[list(weights)]) * list(weights.values())
    losses = -gains.loc[gains.sum(axis=1).nsmallest(38).index].mean()
    said = findings(tmp_path / "report.html")["The book"]
    assert f"lost {losses.sum():{'.2%' if scale == 1 else ',.0f'}} on average" in said
    assert f"{losses.idxmax()} brought {losses.max() / losses.sum():.0%} of that loss" in said
    without = -gains.drop(columns="F1-2").sum(axis=1).nsmallest(38).mean()
    hedges = findings(tmp_path / "report.html")["Hedges"]
    assert hedges.startswith("F1-2 (short) gained")
    assert hedges.endswith(f"would be {without:{'.2%' if scale == 1 else ',.0f'}}.")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": market()[1:]}, "'F1-1' has 1,499 rows in data=, and 1,500 in the result"),
        ({"data": market().roll(asset=1)}, "have χ = .* in data="),
        ({"data": market()[:, 1:]}, "data= lacks the series 'F1-1'"),
        ({"holdings": {"F1-1": 1}}, "give data= or returns="),
        ({"holdings": {"F9": 1}, "returns": market()}, "no series for the holding 'F9'"),
        (
            {"holdings": {"F1-1": 1}, "data": market().assign_attrs(steps="log returns\ncalmed")},
            "plain ones as returns=",
        ),
    ],
)
def test_data_that_do_not_fit_the_result_are_refused(tmp_path, options, message):
    with pytest.raises(tg.TailgridError, match=message):
        tg.write_report(classified(), tmp_path / "report.html", **options)
    assert not list(tmp_path.iterdir())


def test_a_page_says_why_it_has_no_scatter_plot(tmp_path, monkeypatch):
    def reason(result, data):
        tg.write_report(result, tmp_path / "report.html", data=data, overwrite=True)
        tables = embedded(tmp_path / "report.html", "extremes")
        text = embedded(tmp_path / "report.html", "content")["noPlot"]
        assert bool(text) != any(table["plot"] for table in tables)
        return text

    windows = tg.rolling_windows(market()[:, :3], 750, step=750)
    rolling = tg.classify(windows, n_boot=50).compute()
    assert reason(rolling, windows) == reason(classified(), market()) == ""
    assert "written without the data" in reason(classified(), None)
    for other in (market()[:, :3], windows.isel(window=[0])):
        assert "not one table for each matrix" in reason(rolling, other)
    for limit, size in [("MOST_VALUES", market().size), ("MOST_PAIRS", 66)]:
        with monkeypatch.context() as patch:
            patch.setattr(scatter, limit, size)
            assert reason(classified(), market()) == ""
            patch.setattr(scatter, limit, size - 1)
            assert "has room for the plots of up to" in reason(classified(), market())
            # The shared days are still listed.
            assert embedded(tmp_path / "report.html", "extremes")[0]["sides"]


@pytest.mark.slow
def test_500_series_of_4000_days_have_their_plots_in_under_8_mb(tmp_path):
    returns = tg.simulate.market(500, 4000).assign_attrs(steps="log returns").copy()
    for series, start in enumerate(range(0, 3000, 30)):
        returns[:start, 5 * series] = np.nan
    tg.write_report(tg.classify(returns), path := tmp_path / "report.html", data=returns)
    assert path.stat().st_size < 8e6
    assert embedded(path, "content")["noPlot"] == ""
    assert embedded(path, "fields")["leftOut"] == []


def test_the_trend_says_how_deep_its_chi_is_beside_that_of_the_pairs(tmp_path):
    tg.write_report(classified(), tmp_path / "report.html", data=market())
    own = tg.trend(market(), tail="abs").attrs["share"]
    of_pairs = (classified().n_extremes / classified().n_obs).median()
    assert own > 1.25 * of_pairs
    assert findings(tmp_path / "report.html")["Trend"].endswith(
        f"This χ counts the most extreme {own:.0%} of the days in each window, and a pair's χ "
        f"typically the most extreme {of_pairs:.0%} of all its days. A larger share usually gives "
        "a higher χ, so compare a window only with other windows."
    )


def test_the_page_rounds_as_the_findings_do(tmp_path):
    chi = np.array([[1, 0.925, 0.125], [0.925, 1, 0.285], [0.125, 0.285, 1]])
    tg.write_report(written(2 + 2 * np.eye(3, dtype=int), chi=chi), tmp_path / "report.html")
    packed = embedded(tmp_path / "report.html", "fields")["fields"]["chi"]["data"]
    lowest_bytes = zlib.decompress(base64.b64decode(packed))[:6]
    assert [f"{n / 100:.2f}" for n in lowest_bytes] == [f"{v:.2f}" for v in chi[np.triu_indices(3)]]


@pytest.mark.parametrize(
    "folder",
    ["/home/o'b/my data/", "data/2020/", "../a b/", "C:\\My Files\\", "s3://bucket/x/", "/"],
)
def test_a_page_names_files_without_their_folders(tmp_path, folder):
    notes = [f"{folder}p 1.csv and 2 more: took 1/2 from {folder}b.csv", "in 'a/b.c': left out n/a"]
    tg.write_report(three_doubts(), tmp_path / "report.html", notes=notes)
    shown = re.findall("<li>(.*?)</li>", (tmp_path / "report.html").read_text("utf-8"))[:2]
    assert list(map(html.unescape, shown)) == ["p 1.csv and 2 more: took 1/2 from b.csv", notes[1]]


@pytest.mark.slow
def test_499_series_fit_and_more_give_up_figures_by_name(tmp_path, monkeypatch):
    # Noise compresses worse than any true result.
    rng, path = np.random.default_rng(0), tmp_path / "report.html"
    floats = [name for name, v in classified().items() if v.dtype == float and name != "angle_mean"]
    noise = {name: rng.random((499, 499)) for name in floats}
    result = written(random_classes(499, 0), numbered(499), **noise)
    tg.write_report(result, path)
    assert path.stat().st_size < 15e6
    assert embedded(path, "fields")["leftOut"] == []

    monkeypatch.setattr(pages, "_MOST_BYTES", limit := path.stat().st_size - 500_000)
    tg.write_report(result, path, overwrite=True)
    packed = embedded(path, "fields")
    assert path.stat().st_size < limit + 10_000
    assert "chi" in packed["fields"]
    assert "tail_index" in packed["leftOut"]


@pytest.mark.parametrize(
    ("part", "pairs"),
    [
        ({"asset_x": [0, 1], "asset_y": [0, 1]}, 1),
        ({"asset_x": 0}, 11),
        ({"asset_x": 0, "asset_y": 0}, 0),
    ],
)
def test_small_parts_have_a_report(tmp_path, part, pairs):
    tg.write_report(classified().isel(part), tmp_path / "report.html")
    assert sum(embedded(tmp_path / "report.html", "content")["steps"][0]["counts"]) == pairs


def test_too_many_series_are_refused_before_any_work(tmp_path):
    lazy = tg.classify(xr.DataArray(np.ones((60, 4001)), dims=("time", "asset")))
    with pytest.raises(tg.TailgridError, match="report on a part"):
        tg.write_report(lazy, tmp_path / "report.html")
    assert lazy.chunks


def test_an_earlier_file_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(tg.TailgridError, match="overwrite=True"):
        tg.write_report(classified(), path)
    with pytest.raises(tg.TailgridError, match="create it first"):
        tg.write_report(classified(), tmp_path / "absent" / "report.html")

    def fill_the_disk(file, data):
        file.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(tg.TailgridError, match="No space left"):
        tg.write_report(classified(), path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.slow
def test_the_report_of_the_s_and_p_500_is_small_and_finds_the_banks(shared_data, tmp_path):
    prices = tg.read_table(shared_data / "prices" / "sp500_adjclose_2010_2026.csv.gz")
    listing, path = shared_data / "prices" / "sp500_constituents.csv", tmp_path / "report.html"
    returns = tg.add_groups(tg.log_returns(prices), listing)
    returns = tg.add_groups(returns, listing, "Security", name="name")
    holdings = dict.fromkeys(returns.dropna("asset").asset.values[:20], 0.05)
    tg.write_report(tg.classify(returns, tail="lower"), path, data=returns, holdings=holdings)
    assert path.stat().st_size < 8e6
    assert embedded(path, "fields")["leftOut"] == []
    (table,) = embedded(path, "extremes")
    assert table["percent"]
    assert table["plot"]["notes"] == ""
    content = embedded(path, "content")
    top = np.array(content["x"]["labels"])[content["steps"][0]["top"]["all"]]
    assert {"JPM", "BAC"} in list(map(set, top))
    assert "Its pairs" in findings(path)
