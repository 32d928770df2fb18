from itertools import combinations

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import tailgrid as tg
from tailgrid.portfolio import forecast
from tests.made import factor_returns


def awkward():
    """Returns with a late start, scattered gaps, ties, a short series and a constant one."""
    frame = factor_returns(8, 900, df=4)
    frame.iloc[:400, [0, 5]] = np.nan
    frame.iloc[np.random.default_rng(1).random(900) < 0.2, 1] = np.nan
    frame.iloc[:, 2] = frame.iloc[:, 2].round(3)
    frame.iloc[30:, 6], frame.iloc[:, 7] = np.nan, 0
    return frame


def off_diagonal(matrix):
    return matrix.values[np.triu_indices(len(matrix), 1)]


@pytest.mark.parametrize("tail", ["lower", "upper", "abs"])
def test_the_count_and_the_gaussian_equal_pandas_and_scipy_on_each_pair_s_own_rows(tail):
    frame = awkward()
    found = tg.forecast_chi(frame, 0.04, tail).compute()
    for x, y in combinations(frame.columns[:5], 2):
        both, pair = frame[[x, y]].dropna(), found.sel(asset_x=x, asset_y=y)
        sizes = {"lower": both, "upper": -both, "abs": -both.abs()}[tail]
        worst = sizes.rank(method="max") <= round(0.04 * len(both))
        assert pair.n_obs == len(both)
        assert pair.chi_counted == pytest.approx(worst.all(axis=1).sum() / worst.sum().mean())
        rho = 2 * np.sin(np.pi / 6 * both.corr("spearman").iloc[0, 1])
        share, signs = (0.02, [1, -1]) if tail == "abs" else (0.04, [1])
        laws = [stats.multivariate_normal(cov=[[1, s * rho], [s * rho, 1]]) for s in signs]
        gaussian = sum(law.cdf([stats.norm.ppf(share)] * 2) for law in laws) / share
        assert pair.chi_gaussian == pytest.approx(gaussian, abs=1e-3)
    assert found.chi[6:].isnull().all()
    np.testing.assert_allclose(found.chi.values.diagonal()[:6], 1)
    np.testing.assert_array_equal(found.chi, found.chi.T)


@pytest.mark.parametrize("df", [3, None])
def test_the_forecast_finds_a_known_chi_better_than_the_count_whatever_the_history(df):
    x, y = factor_returns(2, 60_000, df=df).to_numpy().T
    truth = np.mean((x < np.quantile(x, 0.02)) & (y < np.quantile(y, 0.02))) / 0.02
    frame = factor_returns(24, 3000, df=df, seed=1)
    frame.iloc[:2000, :8] = np.nan
    found = tg.forecast_chi(frame, 0.02).compute()
    for part in (slice(8), slice(8, None)):
        chi, counted = (off_diagonal(found[n][part, part]) for n in ("chi", "chi_counted"))
        assert chi.mean() == pytest.approx(truth, abs=0.05)
        assert np.std(chi) < np.std(counted) / 2


def test_a_pair_keeps_an_excess_that_repeats():
    frame = factor_returns(12, 4000)
    frame.iloc[:, :4] = factor_returns(4, 4000, df=1.5, seed=1).to_numpy()
    found = tg.forecast_chi(frame).compute()
    excess = found.chi - found.chi_gaussian
    assert off_diagonal(excess[:4, :4]).min() > 0.1 > off_diagonal(excess[4:, 4:]).max()


def test_it_is_lazy_and_its_tiles_and_the_order_change_nothing(monkeypatch):
    frame = awkward()
    whole = tg.forecast_chi(frame).compute()
    backwards = tg.forecast_chi(frame.iloc[:, ::-1]).compute()
    xr.testing.assert_allclose(backwards.reindex_like(whole), whole)

    monkeypatch.setattr(forecast, "_MOST_SERIES", 3)
    array = xr.DataArray(frame.rename_axis(columns="asset")).chunk(time=200)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = tg.forecast_chi(array)
    assert lazy.chi.chunks == ((3, 3, 2), (3, 3, 2))
    # The copula is now fitted on three series, which moves the forecast alone.
    xr.testing.assert_allclose(lazy.drop_vars("chi").compute(), whole.drop_vars("chi"))
    np.testing.assert_allclose(lazy.chi, whole.chi, atol=0.1)


@pytest.mark.slow
def test_a_cluster_gives_the_same(client):
    expected = tg.forecast_chi(awkward()).compute(scheduler="synchronous")
    xr.testing.assert_identical(client.compute(tg.forecast_chi(awkward())).result(), expected)


def test_tables_distances_and_diversifiers_take_it():
    frame = awkward().iloc[:, :7]
    found = tg.forecast_chi(frame)
    with pytest.warns(tg.TailgridWarning, match="6 undetermined pairs"):
        distances = tg.distance_matrix(found)
    np.testing.assert_allclose(distances.iloc[:6, :6], 1 - found.chi[:6, :6], atol=1e-12)
    pairs = tg.to_frame(found, top=15)
    assert pairs.chi.tolist() == sorted(off_diagonal(found.chi[:6, :6]), reverse=True)
    with pytest.warns(tg.TailgridWarning, match="left out 's0006'"):
        chosen = tg.diversifiers(found, size=2)
    assert chosen == pairs.iloc[-1][["asset_x", "asset_y"]].tolist()


def test_a_stale_price_is_cautioned():
    frame = factor_returns(3, 600)
    frame.iloc[::2, 0] = 0
    with pytest.warns(tg.TailgridWarning, match="stale prices; check 's0000'"):
        tg.diversifiers(tg.forecast_chi(frame), size=3)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: tg.forecast_chi(r, 5), "such as 0.05"),
        (lambda r: tg.forecast_chi(r, tail="lower-upper"), "gives no forecast"),
        (lambda r: tg.forecast_chi(100 * np.exp(r.cumsum())), "prices"),
        (lambda r: tg.forecast_chi(tg.rolling_windows(r, 300)), "one table"),
        (lambda r: tg.diversifiers(tg.forecast_chi(r)), "give size="),
        (lambda r: tg.distance_matrix(tg.forecast_chi(r), measure="class"), "needs classes"),
        (lambda r: tg.to_frame(tg.forecast_chi(r), classes="weak"), "needs classes"),
        (lambda r: tg.clusters(tg.forecast_chi(r)), "has no classes"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(tg.TailgridError, match=message):
        ask(factor_returns(3, 600))
