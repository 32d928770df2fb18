import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.linear_model import LinearRegression

import tailgrid as tg
from tests.made import market
from tests.series.test_windows import refuse


@pytest.fixture
def frame():
    frame = market().to_pandas().copy()
    frame.iloc[:300, 1] = np.nan
    return frame


def assert_least_squares(residuals, frame, factors):
    for name, series in frame.items():
        rows = series.dropna().index.intersection(factors.dropna().index)
        x, y = factors.loc[rows], series[rows]
        expected = (y - LinearRegression().fit(x, y).predict(x)).reindex(frame.index)
        np.testing.assert_allclose(residuals[name], expected, atol=1e-14)


def test_the_default_factor_is_the_mean_of_the_series_present(frame):
    assert_least_squares(tg.remove_factors(frame), frame, frame.mean(axis=1).to_frame())


def test_factors_are_lined_up_by_date_and_their_gaps_are_announced(frame):
    factors = frame[["S1-1", "W1-1"]].iloc[:-10].iloc[::-1]
    with pytest.warns(tg.TailgridWarning, match="missing in 10 rows"):
        residuals = tg.remove_factors(frame, factors)
    assert_least_squares(residuals, frame, factors)
    assert not residuals["S1-1"].dropna().any()


def test_daily_factors_without_a_time_zone_meet_returns_with_one(frame):
    index = frame.mean(axis=1).rename("index")
    residuals = tg.remove_factors(frame.tz_localize("Asia/Tokyo"), index)
    assert_least_squares(residuals.tz_localize(None), frame, index.to_frame())


def test_labels_and_laziness_stay_and_the_step_is_recorded():
    with dask.config.set(scheduler=refuse):
        lazy = tg.remove_factors(market().assign_attrs(steps="log returns").T.chunk(asset=5))
    assert (
        lazy.attrs["steps"]
        == f"log returns\nmarket removed (the mean of these {lazy.sizes['asset']} series)"
    )
    xr.testing.assert_allclose(lazy.T.compute(), tg.remove_factors(market()), atol=1e-15)
    one = tg.remove_factors(market().sel(asset="S1-2"), market().sel(asset="S1-1"))
    assert (one.dims, one.attrs["steps"]) == (("time",), "factors removed: S1-1")


def test_only_what_is_shared_beyond_the_market_keeps_its_chi():
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(3, (2000, 30))
    shocks[:, 1] = shocks[:, 0] + 0.2 * shocks[:, 1]
    returns = pd.DataFrame(0.01 * (shocks + 2 * rng.standard_t(3, (2000, 1))))
    before, after = (
        tg.classify(data.iloc[:, :4], tail="lower").chi.values
        for data in (returns, tg.remove_factors(returns))
    )
    assert before[2, 3] > 0.4
    assert after[2, 3] < 0.15
    assert after[0, 1] > 0.7


def test_a_bad_series_stops_no_other(frame):
    frame.iloc[5, 0], frame["empty"] = np.inf, np.nan
    residuals = tg.remove_factors(frame)
    assert np.isinf(residuals.iloc[5, 0])
    assert residuals["empty"].isna().all()
    assert np.isfinite(residuals["S1-1"]).all()


def test_doubtful_input_is_named(frame):
    with pytest.warns(tg.TailgridWarning, match="only 3 series"):
        tg.remove_factors(frame.iloc[:, :3])
    with pytest.warns(tg.TailgridWarning, match="'stale' are exactly zero"):
        tg.remove_factors(frame.assign(stale=frame["I1-1"].mask(frame["I1-2"] > 0, 0)))
    for factors, message in [
        (frame["S1-1"].reset_index(drop=True), "same kind of labels"),
        (100 * np.exp(frame["S1-1"].cumsum()), "prices"),
        (pd.concat([frame["S1-1"]] * 2), "repeat the row"),
    ]:
        with pytest.raises(tg.TailgridError, match=message):
            tg.remove_factors(frame, factors)
