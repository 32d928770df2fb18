import dask
import numpy as np
import pytest
import xarray as xr

import tailgrid as tg
from tests.screen.made import market, written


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
