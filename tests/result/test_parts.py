"""Questions asked of results of every shape. Of a lazy one they compute only what they need."""

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import tailgrid as tg
from tailgrid.cli import main
from tailgrid.grid import tiles
from tests.grid.test_grids import GRID, expected, rain
from tests.helpers import table
from tests.made import classified, market

PAIRS = [("W1-2", "F1-1"), ("S1-1", "S1-2")]


@pytest.fixture
def kernel_pairs(monkeypatch):
    """The number of pairs in each call of the kernel."""
    seen, original = [], tiles.classify_pairs

    def counting(sample, *args):
        seen.append(sample.n.size)
        original(sample, *args)

    monkeypatch.setattr(tiles, "classify_pairs", counting)
    return seen


@pytest.fixture(scope="module")
def wide():
    data = tg.simulate.market(48, 400)
    data[:100, 3] = np.nan
    return data, tg.classify(data, tail="lower").compute()


QUESTIONS = {
    "neighbors": (lambda r: tg.neighbors(r, "S1-2", unsure=True), 47),
    "top": (lambda r: tg.to_frame(r, top=4), 4),
    "columns": (lambda r: tg.to_frame(r, columns=["chi", "n_obs"]), 0),
    "distances": (tg.distance_matrix, 0),
    "clusters": (lambda r: pd.Series(tg.clusters(r, min_chi=0.5)).to_frame(), 0),
    "diversifiers": (lambda r: pd.DataFrame(tg.diversifiers(r, size=4)), 6),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_question_classifies_only_the_pairs_that_it_needs(question, wide, kernel_pairs):
    (data, whole), (ask, n_pairs) = wide, QUESTIONS[question]
    assert_frame_equal(ask(tg.classify(data, tail="lower")), ask(whole))
    assert sum(kernel_pairs) == n_pairs


def test_neighbors_against_other_and_along_k(wide):
    lazy = tg.classify(wide[0], wide[0][:, 2:], k=[20, 30])
    assert_frame_equal(tg.neighbors(lazy, "S1-2"), tg.neighbors(lazy.compute(), "S1-2"))
    assert lazy.chi.chunks


@pytest.mark.slow
def test_neighbors_of_one_of_twenty_thousand_series(kernel_pairs):
    values = np.random.default_rng(0).standard_t(3, (200, 20_000))
    values[:, 19_000] = values[:, 7]
    assert tg.neighbors(tg.classify(table(values)), "s7").index[0] == "s19000"
    assert sum(kernel_pairs) == 19_999


def test_the_distance_for_skfolio_leaves_the_classes_until_they_are_used(kernel_pairs):
    fitted = tg.estimators.TailDistance().fit(market().to_pandas())
    assert not kernel_pairs
    assert fitted.result_.dependence[0, 1].item() == tg.Dependence.FULL


def test_columns_come_after_the_labels():
    found = tg.to_frame(classified(), top=3, columns=["chi", "runner_up", "group_y"])
    names = ["asset_x", "asset_y", "chi", "runner_up", "group_y"]
    assert_frame_equal(found, tg.to_frame(classified(), top=3)[names])
    with pytest.raises(tg.TailgridError, match="no column 'chii'; did you mean 'chi'"):
        tg.to_frame(classified(), columns="chii")


def test_tables_of_pairs_and_of_nearest():
    whole = tg.to_frame(classified()).set_index(["asset_x", "asset_y"])
    listed = tg.classify(market(), pairs=PAIRS, n_boot=200)
    found = tg.to_frame(listed)
    assert list(found)[:2] == ["asset_x", "asset_y"]
    assert set(found) == {*whole, "asset_x", "asset_y"}
    assert found.chi.tolist() == [whole.chi["F1-1", "W1-2"], whole.chi["S1-1", "S1-2"]]
    assert tg.to_frame(listed.isel(pair=1), columns="chi").values.tolist() == [
        [*PAIRS[1], found.chi[1]]
    ]
    assert tg.summary(listed).loc["all"].sum() == 2

    closest = tg.nearest(market(), 2, k=[50, 80])
    found = tg.to_frame(closest, columns=["chi", "partner_group"])
    assert list(found) == ["asset", "partner", "rank", "k", "chi", "partner_group"]
    plain = closest[["partner", "chi"]].to_dataframe()
    assert found.set_index(["k", "asset", "rank"]).partner.to_dict() == plain.partner.to_dict()
    assert tg.summary(closest).sum(axis=1).tolist() == [24, 24]
    with pytest.raises(tg.TailgridError, match="nearest partners, and no matrix"):
        tg.clusters(closest)
    with pytest.raises(tg.TailgridError, match="need not be that at the next"):
        tg.changes(closest, dim="k")


@pytest.mark.parametrize("is_stacked", [False, True])
def test_questions_of_a_grid(is_stacked, tmp_path):
    data, options = (rain().stack(point=["lat", "lon"]), {}) if is_stacked else (rain(), GRID)
    result, plain = tg.classify(data, n_boot=200, **options), tg.to_frame(expected())
    found = tg.to_frame(result)
    assert_frame_equal(found[[*plain][2:]], plain.iloc[:, 2:])
    assert found.loc[3, ["lat_x", "lon_x", "lat_y", "lon_y"]].tolist() == [30, 5, 20, 5]
    assert tg.neighbors(result, (30, 5)).index[0] == (30, 0)
    np.testing.assert_array_equal(tg.distance_matrix(result), tg.distance_matrix(expected()))
    one = result.sel(point_x=(30, 5)) if is_stacked else result.sel(lat_x=30, lon_x=5)
    assert tg.to_frame(one).chi.tolist() == plain.chi[:11].tolist()
    closest = tg.to_frame(tg.nearest(data, 1, **options), columns="chi")
    assert closest.iloc[0].tolist() == [30, 5, 30, 0, 1, plain.chi[0]]
    tg.save(result, tmp_path / "grid.csv")
    assert len(pd.read_csv(tmp_path / "grid.csv")) == 66
    assert "66 pairs" in repr(result.tailgrid)


@pytest.mark.slow
def test_the_report_of_a_grid_lists_shared_extremes():
    page = tg.classify(rain(), **GRID).tailgrid.explore(rain()).page
    assert "(30.0, 5)" in page
    assert 'id="json-extremes">null' not in page


def test_chi_alone_answers_the_questions_about_chi():
    alone = tg.classify(market(), variables="chi")
    assert_frame_equal(
        tg.to_frame(alone, top=5), tg.to_frame(classified(), top=5)[[*tg.to_frame(alone)]]
    )
    assert_frame_equal(tg.distance_matrix(alone), tg.distance_matrix(classified()))
    assert tg.clusters(alone, min_chi=0.5) == tg.clusters(classified(), min_chi=0.5)
    assert tg.diversifiers(alone, size=3) == tg.diversifiers(classified(), size=3)
    assert tg.plot.matrix(alone, variable="chi", order="cluster", ax=Figure().subplots()).images


@pytest.mark.parametrize(
    ("kept", "ask", "lacking"),
    [
        ("chi", tg.summary, "dependence"),
        ("chi", tg.clusters, "dependence"),
        ("chi", tg.diversifiers, "dependence"),
        ("chi", tg.plot.matrix, "dependence"),
        ("chi", lambda r: tg.neighbors(r, "F1-1"), "dependence"),
        ("chi", lambda r: tg.to_frame(r, columns="eta"), "eta"),
        ("eta", lambda r: tg.to_frame(r, top=1), "dependence"),
        ("eta", tg.distance_matrix, "dependence"),
        ("dependence", tg.control_fdr, "p_independent"),
        ("dependence", lambda r: tg.plot.matrix(r, variable="chi"), "chi"),
        ("chi", lambda r: r.tailgrid.explore(), "dependence"),
    ],
)
def test_a_function_names_the_variable_that_it_lacks(kept, ask, lacking):
    with pytest.raises(tg.TailgridError, match=f"'{lacking}', which is absent; .* variables="):
        ask(classified()[[kept]])


def test_a_joined_result_keeps_the_meaning_of_each_part(tmp_path):
    data = market()[:600, 2:6]
    options = [{"tail": "lower"}, {"tail": "upper"}, {"tail": "lower-upper"}]
    parts = [tg.classify(data, **each).compute() for each in options]
    tg.save(xr.concat(parts, "run"), tmp_path / "joined.nc")
    joined, (x, y) = tg.load(tmp_path / "joined.nc"), data.T[1:3]
    upper = joined.isel(run=1)
    assert tg.plot.matrix(upper, ax=Figure().subplots()).get_title("left").endswith("upper tail")
    assert tg.plot.explain(x, y, like=upper) == tg.plot.explain(x, y, **options[1])
    assert_frame_equal(tg.to_frame(joined.isel(run=2)), tg.to_frame(parts[2]), check_dtype=False)
    assert len(tg.to_frame(joined)) == 3 * 12
    for ask in (lambda: tg.plot.explain(x, y, like=joined), joined.tailgrid.explore):
        with pytest.raises(tg.TailgridError, match=r"one value of 'tail'.*isel\(run=0\)"):
            ask()
    with pytest.raises(tg.TailgridError, match="may overlap"):
        tg.changes(joined, dim="run", measure="chi")


def test_the_variables_of_two_runs_can_be_merged_and_compared():
    data = market()[:600, 2:6]
    lower, upper = (tg.classify(d, tail=t).chi for d, t in [(data, "lower"), (-data, "upper")])
    assert xr.Dataset({"lower": lower, "upper": upper}).lower.equals(upper)


def test_changes_between_seasons():
    data = tg.simulate.market(8, 4000, group_size=2).sel(asset=["I1-1", "I1-2", "W1-1"])
    summer = data.time.dt.season == "JJA"
    data[:, 1] = data[:, 1].where(~summer, data[:, 0].variable)
    seasons = data.groupby("time.season").map(tg.classify)
    found = tg.changes(seasons, dim="season", measure="chi", rate=0.001)
    assert set(found.asset_x + found.asset_y) == {"I1-1I1-2"}
    assert sorted(found.season_before + found.season) == ["DJFJJA", "JJAMAM"]


def test_the_summary_of_a_result():
    result = classified()
    text, counts = repr(result.tailgrid), tg.summary(result).iloc[0]
    assert text.startswith("66 pairs, absolute values.")
    lines = [line.split() for line in text.splitlines()]
    assert all([name, str(n)] in [line[:2] for line in lines] for name, n in counts.items() if n)
    best = tg.to_frame(result, top=1).iloc[0]
    assert [best.asset_x, best.asset_y, f"{best.chi:.2f}"] in [
        [*line[:2], *line[-2:-1]] for line in lines
    ]
    hostile = result.assign_coords({d: "<b>" + result[d].astype(object) for d in result.dims})
    assert "<b>" not in hostile.tailgrid._repr_html_()
    assert "nothing to summarise" in repr(xr.Dataset({"a": 1}).tailgrid)


def test_the_summary_of_a_lazy_result_computes_nothing():
    data = table(da.zeros((1000, 2000)))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("something was computed")):
        whole, closest = repr(tg.classify(data).tailgrid), repr(tg.nearest(data, 3).tailgrid)
    assert whole.startswith("Not computed yet: 1,999,000 pairs")
    assert "MiB" in whole or "GiB" in whole
    assert "seconds of one core" in whole
    assert "6,000 pairs (the nearest 3 for each of 2,000 series)" in closest


def test_the_cost_of_many_small_windows_counts_their_chunks():
    windows = tg.rolling_windows(tg.simulate.market(4, 1000), 500, step=1)
    assert "501 chunks, which without gaps takes roughly 5 seconds" in repr(
        tg.classify(windows).tailgrid
    )


def test_the_summary_of_one_pair_is_a_sentence():
    cell = classified().sel(asset_x="S1-1", asset_y="S1-2")
    text = repr(cell.tailgrid)
    assert text.startswith(f"S1-1 and S1-2: {tg.Dependence(int(cell.dependence)).name.lower()}")
    assert f"chi = {float(cell.chi):.2f}" in text
    alone = tg.classify_pair(*market().sel(asset=["S1-1", "S1-2"]).T)
    assert repr(alone.tailgrid).split(".")[0] == text.split(".")[0].replace(
        "S1-1 and S1-2", "x and y"
    )
    two = ["S1-1", "S1-2"]
    assert repr(classified().sel(asset_x=two, asset_y=two).tailgrid) == text
    assert repr(cell[["chi"]].tailgrid) == f"S1-1 and S1-2: chi {float(cell.chi):.3g}."


@pytest.mark.parametrize(
    ("flags", "n_rows", "words"),
    [
        ("--variables chi,n_obs", 66, "66 pairs"),
        ("--pairs W1-2,F1-1 S1-1,S1-2", 2, "2 pairs"),
        ("--nearest 2", 24, "the nearest 2 for each of 12 series"),
    ],
)
def test_the_flags(flags, n_rows, words, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.exp(market().cumsum("time")).to_pandas().to_csv("prices.csv")
    assert main(["screen", "prices.csv", *flags.split(), "-o", "out.csv"]) == 0
    assert words in capsys.readouterr().out
    assert len(pd.read_csv("out.csv")) == n_rows
    assert main(["screen", "prices.csv", *flags.split(), "--report", "out.html"]) == 1
    assert "--report needs the whole result" in capsys.readouterr().err
