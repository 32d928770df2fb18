import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import squareform
from scipy.stats import norm

import tailgrid as tg
from tests.made import market, written


def refuse(*args, **kwargs):
    raise AssertionError("computed")


def test_each_window_is_its_slice_and_nothing_is_computed_early():
    returns = market().isel(asset=[0, 3, 4])
    with dask.config.set(scheduler=refuse):
        lazy = tg.classify(tg.rolling_windows(returns.chunk(time=400), 700, step=400), n_boot=50)
    result = lazy.compute()
    np.testing.assert_array_equal(result.window, returns.time[[699, 1099, 1499]])
    for step in (result.isel(window=n) for n in range(3)):
        alone = tg.classify(returns.sel(time=slice(step.window_start, step.window)), n_boot=50)
        xr.testing.assert_equal(step.drop_vars(["window", "window_start"]), alone.compute())


def test_the_last_window_ends_on_the_last_row():
    frame = market().to_pandas()
    with pytest.warns(tg.TailgridWarning, match="first 300 rows"):
        windows = tg.rolling_windows(frame, 600)
    np.testing.assert_array_equal(windows, frame.to_numpy()[300:].reshape(2, 600, -1))


def test_a_planted_break_is_the_only_change():
    returns = tg.simulate.market(12, 6000, group_size=3).sel(asset=["F1-1", "F1-2", "I1-1"])
    returns[3000:, 1] = returns[:3000, 1].values
    table = tg.changes(tg.classify(tg.rolling_windows(returns, 3000), n_boot=200))
    assert table[["asset_x", "asset_y", "dependence_before", "dependence"]].values.tolist() == [
        ["F1-1", "F1-2", "full", "independent"]
    ]
    assert (table.window_before[0], table.window[0]) == tuple(returns.time.values[[2999, -1]])


def test_changes_along_another_dimension_and_by_confidence():
    classes = [[[4, code], [code, 4]] for code in (1, 2, 2, 3, 0)]
    confidence = np.multiply.outer([0.9, 0.95, 0.5, 0.9, np.nan], np.ones((2, 2)))
    result = written(classes, extra=["k"], confidence=confidence)
    result = result.assign_coords(k=[10, 20, 30, 40, 50]).expand_dims(layer=["only"])
    table = tg.changes(result, dim="k")
    assert table[["k_before", "k", "dependence"]].values.tolist() == [
        [10, 20, "weak"],
        [30, 40, "strong"],
        [40, 50, "undetermined"],
    ]
    assert tg.changes(result, dim="k", min_confidence=0.8).k.tolist() == [20]
    assert tg.changes(result, dim="layer").empty
    with pytest.raises(tg.TailgridError, match="choose dim= from 'layer', 'k'"):
        tg.changes(result)


@pytest.mark.parametrize(
    ("data", "size", "message"),
    [
        (market(), 2000, "at most the 1,500"),
        (market(), 10, "50 or more"),
        (market()[::-1], 500, "out of order"),
        (market().expand_dims(window=[1]), 500, "need the name 'window'"),
    ],
)
def test_bad_windows_are_refused(data, size, message):
    with pytest.raises(tg.TailgridError, match=message):
        tg.rolling_windows(data, size)


def test_a_change_in_chi_has_a_p_value_even_if_the_class_stays():
    chi = [squareform(values) for values in ([0.3, 0.3, 0.0], [0.55, 0.35, 0.0])]
    errors = [squareform(values) for values in ([0.03, 0.03, 0], [0.04, 0.04, 0])]
    classes = [squareform(codes) + 4 * np.eye(3) for codes in ([2, 2, 1], [2, 3, 1])]
    result = written(classes, extra=["window"], chi=chi, chi_se=errors)
    result = result.assign_coords(window=[99, 199], window_start=("window", [0, 100]))
    (by_class,) = tg.changes(result).itertuples()
    assert (by_class.chi_change, by_class.p_chi_change) == pytest.approx((0.05, 2 * norm.sf(1)))
    (by_chi,) = tg.changes(result, measure="chi").itertuples()
    assert (by_chi.asset_y, by_chi.dependence_before, by_chi.dependence) == ("b", "weak", "weak")
    assert by_chi.q_chi_change == pytest.approx(3 * 2 * norm.sf(5))
    assert tg.changes(result, measure="chi", rate=1).p_chi_change.iloc[-1] == 1

    overlapping = result.assign_coords(window_start=("window", [0, 99]))
    assert tg.changes(overlapping).p_chi_change.isna().all()
    with pytest.raises(tg.TailgridError, match="may overlap"):
        tg.changes(overlapping, measure="chi")


@pytest.mark.slow
def test_the_p_value_holds_its_level_when_nothing_changes():
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((400_000, 2)) @ np.linalg.cholesky([[1, 0.5], [0.5, 1]]).T
    returns = pd.DataFrame(shocks / np.sqrt(rng.chisquare(4, (400_000, 1))))
    rolling = tg.classify(tg.rolling_windows(returns, 1000), tail="lower", n_boot=50)
    p = tg.changes(rolling, measure="chi", rate=1).p_chi_change
    assert len(p) == 399
    assert 0.02 <= (p < 0.05).mean() <= 0.09


@pytest.mark.parametrize(
    ("start", "freq", "zone", "recorded"),
    [
        ("2020-01-01", "D", "Asia/Tokyo", "Asia/Tokyo"),
        # The second window starts in the hour that New York's clocks show twice.
        ("2020-10-27 22:00", "h", "America/New_York", "UTC"),
    ],
)
def test_windows_in_a_time_zone_can_be_saved(tmp_path, start, freq, zone, recorded):
    times = pd.date_range(start, periods=200, freq=freq, tz=zone)
    frame = market().to_pandas().iloc[:200, :2].set_axis(times)
    tg.save(tg.classify(tg.rolling_windows(frame, 100), n_boot=50), tmp_path / "rolling.nc")
    rolling = tg.load(tmp_path / "rolling.nc")
    assert rolling.window.attrs["timezone"] == recorded
    assert tg.to_frame(rolling).window.tolist() == times[[99, 199]].tolist()
    assert tg.changes(rolling, measure="chi", rate=1).window_before.tolist() == [times[99]]
