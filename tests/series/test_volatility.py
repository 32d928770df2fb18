import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tailgrid.series.volatility import devolatilize
from tests.io.helpers import refused
from tests.series.test_returns import no_compute


@pytest.fixture
def returns():
    values = np.random.default_rng(0).standard_t(4, (400, 3)) / 100
    return xr.DataArray(values, {"time": pd.bdate_range("2020", periods=400), "asset": list("ABC")})


def test_against_the_definition(returns):
    x = returns.values[:, 0]
    weights = 0.5 ** (np.arange(100)[::-1] / 5)
    filtered = devolatilize(returns, halflife=5, warmup=8)
    assert filtered[100, 0] == pytest.approx(
        x[100] / np.average(x[:100] ** 2, weights=weights) ** 0.5
    )
    assert filtered[:8].isnull().all()
    assert filtered[8:].notnull().all()


def test_the_future_never_changes_the_past(returns):
    changed = returns.copy()
    changed[200:] *= 50
    before, after = devolatilize(returns), devolatilize(changed)
    xr.testing.assert_identical(after[:200], before[:200])
    # Nor does a shock shrink itself.
    xr.testing.assert_allclose(after[200], 50 * before[200])


def test_units_order_and_other_series_do_not_matter(returns):
    expected = devolatilize(returns)
    xr.testing.assert_allclose(devolatilize(returns * [100, 1, 1e-6]), expected)
    xr.testing.assert_identical(devolatilize(returns[:, 1]), expected[:, 1])
    xr.testing.assert_identical(devolatilize(returns[::-1].T), expected.T)
    pd.testing.assert_frame_equal(devolatilize(returns.to_pandas()), expected.to_pandas())


@pytest.mark.parametrize("filler", [0.0, np.nan])
def test_gaps_late_starts_and_stale_runs_leave_the_variance_alone(returns, filler):
    idle = np.r_[0:30, 100:300]
    returns[idle] = filler
    filtered = devolatilize(returns)
    xr.testing.assert_allclose(
        filtered.drop_isel(time=idle), devolatilize(returns.drop_isel(time=idle))
    )
    np.testing.assert_array_equal(filtered[100:300], filler)
    assert filtered[:50].isnull().all()


def test_clusters_of_garch_extremes_are_removed():
    shocks = np.random.default_rng(1).standard_normal((5000, 20))
    values, variance = np.empty_like(shocks), np.ones(20)
    for row, shock in enumerate(shocks):
        values[row] = np.sqrt(variance) * shock
        variance = 0.01 + 0.09 * values[row] ** 2 + 0.9 * variance

    def repeats(x):
        """How many times likelier an extreme is on the day after one."""
        extreme = np.abs(x) > np.quantile(np.abs(x), 0.98, axis=0)
        return extreme[1:][extreme[:-1]].mean() / 0.02

    assert repeats(values) > 5
    assert repeats(devolatilize(xr.DataArray(values)).values[20:]) < 2


def test_lazy_input_stays_lazy(returns):
    with dask.config.set(scheduler=no_compute):
        lazy = devolatilize(returns.chunk(time=50, asset=2))
    xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), devolatilize(returns))


@pytest.mark.parametrize(("name", "value"), [("halflife", 0), ("warmup", 0), ("warmup", 400)])
def test_bad_options(returns, name, value):
    with refused(f"{name}={value}"):
        devolatilize(returns, **{name: value})
