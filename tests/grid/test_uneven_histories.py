"""Series that begin and end at different dates: their χ, their partners and their ranking."""

import warnings
from functools import cache

import numpy as np
import pytest
from scipy.stats import binomtest
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.stats.chance import LEVEL, least_chi
from tests.findings.helpers import printed
from tests.helpers import table
from tests.market import RECENT_DAYS, industry, prices_of, with_a_lucky_newcomer
from tests.plain import calibrated as plain

COUNTED = ["status", "n_obs", "n_extremes", "chi"]
pytestmark = pytest.mark.filterwarnings("ignore:no values at all")


@cache
def market(n_series=160):
    with warnings.catch_warnings(action="ignore"):
        return tg.log_returns(prices_of(n_series)[-RECENT_DAYS - 1 :])


def odd_panel(rng):
    """Late starts, early ends and holes, on values with many ties, zeros and a few wild sizes."""
    n_rows, n_series = rng.integers(50, 260), 14
    values = rng.standard_t(3, (n_rows, 1)) + rng.standard_t(3, (n_rows, n_series))
    for series in values.T:
        step, cap = rng.choice([1e-9, 0.1, 0.5, 2]), rng.choice([np.inf, 4, 2])
        series[:] = (np.round(series / step) * step).clip(-cap, cap)
        series[rng.integers(n_rows, size=2)] *= rng.choice([1, 3, 1 + 1e-12, 1e200])
        series[rng.integers(n_rows)] += rng.choice([0, np.inf], p=[0.9, 0.1])
        series[: rng.integers(n_rows)] = rng.choice([np.nan, 1.0], p=[0.8, 0.2])
        series[rng.random(n_rows) < rng.choice([0, 0, 0.2])] = np.nan
        series[:] = series[:: rng.choice([1, -1], p=[0.8, 0.2])]
    return table(values)


@pytest.mark.parametrize("n_panels", [15, pytest.param(400, marks=pytest.mark.slow)])
def test_counting_gives_what_the_method_does_on_odd_panels(n_panels):
    rng, statuses = np.random.default_rng(n_panels), set()
    for _ in range(n_panels):
        data = odd_panel(rng).rename(time=rng.choice(["time", "node"]).item())
        options = {"tail": rng.choice(["abs", "lower"]).item(), "k": rng.choice([None, 5, 8, 20])}
        with warnings.catch_warnings(action="ignore"):
            whole = tg.classify(data, **options).compute(scheduler="sync")
            counted = tg.classify(data, variables=COUNTED, **options).compute(scheduler="sync")
        assert_identical(counted, whole[COUNTED])
        statuses |= set(np.unique(whole.status))
    assert statuses == set(tg.Status) - {tg.Status.NO_PARTNER}


def test_chi_is_a_plain_count_on_the_common_rows():
    returns = market().iloc[:, :25]
    pairs = tg.to_frame(tg.classify(returns, tail="lower", variables=COUNTED)).dropna(subset="chi")
    assert pairs.n_obs.nunique() > 10
    for x, y, k, chi in pairs[["asset_x", "asset_y", "n_extremes", "chi"]].to_numpy():
        assert chi == pytest.approx(plain.chi(*-returns[[x, y]].dropna().to_numpy().T, k))


@pytest.mark.parametrize("min_overlap", [0, 0.5, 1])
@pytest.mark.parametrize("tile", [None, 50])
def test_partners_are_the_best_of_those_that_cover_enough_rows(min_overlap, tile):
    returns, n = market(), 4
    options = {"tail": "lower", "variables": "chi"}
    chi = tg.classify(returns, **options).chi.to_pandas()
    present = returns.notna().astype(int)
    found = tg.nearest(returns, n, min_overlap=min_overlap, tile=tile, **options).compute()
    for name in returns:
        covers = present.T @ present[name] >= min_overlap * present[name].sum()
        best = chi[name][covers].drop(name).dropna().sort_values(ascending=False, kind="stable")
        assert found.partner.sel(asset=name).values.tolist() == [*best.index, *[""] * n][:n]


def test_by_default_a_long_series_gets_a_partner_of_its_own_industry():
    long = market().columns[market().count() == RECENT_DAYS]

    def share_right(**options):
        first = tg.nearest(market(), 1, tail="lower", variables="chi", **options).sel(asset=long)
        return np.mean([*map(industry, long)] == np.vectorize(industry)(first.partner[:, 0]))

    assert share_right() > share_right(min_overlap=0) + 0.1


@pytest.mark.parametrize(
    ("labels", "blank"),
    [([*"abcd"], ""), ([0, 1, 2, 3], -1), ([-1, 0, 1, 2], -(2**63)), ([0.5, 1, 2, 3], np.nan)],
)
def test_a_series_with_no_partner_is_given_none(labels, blank, tmp_path):
    values = tg.simulate.market(4, 400).to_numpy()
    values[:250, 1] = values[:, 2] = np.nan
    found = tg.nearest(table(values, labels).assign_coords(group=("asset", [*"wxyz"])), 2).compute()
    is_empty = np.array([[False, True], [False, False], [True, True], [False, True]])
    np.testing.assert_array_equal(found.status == tg.Status.NO_PARTNER, is_empty)
    np.testing.assert_array_equal(found.partner.values[is_empty], blank)
    assert set(found.partner_group.values[is_empty]) == {""}
    assert np.isnan(found.chi.values[is_empty]).all()
    assert found.n_obs.values[is_empty].tolist() == [400, 0, 0, 400]
    assert not found.dependence.values[is_empty].any()
    for name in ("out.nc", "out.zarr"):
        with pytest.warns(tg.TailgridWarning, match="no values at all for 1 series"):
            tg.save(found, tmp_path / name)
        assert_identical(tg.load(tmp_path / name), found)
    text = " ".join(printed(found, 3))
    assert f"No partner was found for 1 series ({labels[2]}" in text
    assert "fewer than 2 partners for 2 series" in text


@pytest.mark.parametrize("value", [-0.1, 50, "half", None])
def test_an_overlap_that_is_no_share_is_refused(value):
    with pytest.raises(tg.TailgridError, match=r"min_overlap=.* must be a number from 0 to 1"):
        tg.nearest(market(), 2, min_overlap=value)


def test_the_bound_on_chi_is_wilson_s():
    interval = binomtest(18, 24).proportion_ci(1 - 2 * LEVEL / 1000, "wilson")
    assert least_chi(18 / 24, 24, 240, 1000) == pytest.approx((interval.low - 0.1) / 0.9)


def test_a_short_history_leads_no_list():
    data = with_a_lucky_newcomer()
    matrix = tg.classify(data, tail="lower").compute()
    assert matrix.chi.loc["HOST", "NEW"] > matrix.chi.loc["OLD", "TWIN"]
    for result in (matrix, tg.nearest(data, 2, tail="lower").compute()):
        assert set(tg.to_frame(result, top=1).iloc[0]) >= {"OLD", "TWIN"}
        text = " ".join(printed(result, 5))
        assert "Closest pairs: OLD with TWIN" in text
        assert "ranked by a lower bound on χ" in text
        assert "OLD with TWIN" in repr(result.tailgrid).partition("Closest pairs")[2][:20]


def test_pairs_of_one_length_stay_in_the_order_of_chi():
    result = tg.classify(tg.simulate.market(16, 600), tail="lower").compute()
    assert tg.to_frame(result, top=120).chi.is_monotonic_decreasing
    assert "lower bound" not in " ".join(printed(result, 5))


def test_under_the_paper_s_method_pairs_with_few_extremes_come_last():
    result = tg.classify(
        with_a_lucky_newcomer(), tail="lower", method="wang-resnick-auto"
    ).compute()
    assert result.dependence.loc["HOST", "NEW"] == tg.Dependence.FULL
    ranked = tg.to_frame(result, top=28)
    assert (ranked.n_obs == 2000).tolist() == [True] * 21 + [False] * 7
    assert "Closest pairs: OLD with TWIN" in " ".join(printed(result, 5))
