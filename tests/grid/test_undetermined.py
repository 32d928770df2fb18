import numpy as np
import pytest
from xarray.testing import assert_equal

import tailgrid as tg
from tailgrid import Dependence, Status
from tests.helpers import awkward, computed, each_method, rule_may_change, table

N = 500
_ramp = np.arange(N, dtype=float)
BAD = {
    "empty": (np.full(N, np.nan), Status.TOO_FEW_OBSERVATIONS),
    "short": (np.where(_ramp > N - 20, _ramp, np.nan), Status.TOO_FEW_OBSERVATIONS),
    "constant": (np.full(N, 3.0), Status.CONSTANT_SERIES),
    "zero": (np.zeros(N), Status.CONSTANT_SERIES),
    "infinite": (np.where(_ramp == N - 1, -np.inf, _ramp), Status.INFINITE_VALUES),
}


@each_method
@pytest.mark.parametrize("margins", ["none", "scale", "power", "rank"])
@rule_may_change
def test_bad_series_get_a_status_and_leave_the_rest_alone(method, margins):
    good = awkward()[:, [0, 2, 3, 8]]
    columns = np.column_stack([good, *(values for values, _ in BAD.values())])
    with pytest.warns(tg.TailgridWarning, match="no values at all in 1 series"):
        found = computed(table(columns, [*good.asset.values, *BAD]), method=method, margins=margins)
    expected = computed(good, method=method, margins=margins)
    assert_equal(found.sel(asset_x=good.asset.values, asset_y=good.asset.values), expected)
    for name, (_, status) in BAD.items():
        cells = found.sel(asset_x=name, asset_y=["s0", name])
        assert (cells.status == status).all(), name
        assert (cells.dependence == Dependence.UNDETERMINED).all()
        assert cells.tail_index.isnull().all()


@each_method
def test_an_infinity_in_a_row_that_the_partner_lacks_does_not_count(method):
    x, y = awkward()[:, 2:4].to_numpy().T
    x[7], y[7] = np.inf, np.nan
    found = tg.classify_pair(x, y, method=method)
    assert (found.status, found.n_obs) == (Status.OK, N - 1)


@each_method
def test_series_that_never_overlap(method):
    x, y = awkward()[:, 2:4].to_numpy().T
    x[:250], y[250:] = np.nan, np.nan
    found = tg.classify_pair(x, y, method=method)
    assert (found.status, found.n_obs) == (Status.TOO_FEW_OBSERVATIONS, 0)


@each_method
def test_almost_all_zeros_leave_too_few_extremes(method):
    x, y = np.zeros((2, N))
    x[:3], y[2:6] = [1, 2, 3], [4, 3, 2, 1]
    assert tg.classify_pair(x, y, method=method).status == Status.TOO_FEW_EXTREMES


@pytest.mark.parametrize(
    ("method", "expected"),
    [("calibrated", Dependence.INDEPENDENT), ("wang-resnick", Dependence.WEAK)],
)
def test_points_on_the_axes_are_data(method, expected):
    size = 1 + np.random.default_rng(0).pareto(2, 2000)
    side = np.arange(2000) % 2
    found = tg.classify_pair(size * side, size * (1 - side), method=method)
    assert (found.dependence, found.n_obs) == (expected, 2000)
    assert (found.support_lower, found.support_upper) == (0, 1)


@each_method
@pytest.mark.parametrize("tail", ["abs", "lower"])
def test_a_series_is_full_with_itself(method, tail):
    found = computed(awkward()[:, :8], method=method, tail=tail)
    assert (np.diagonal(found.dependence) == Dependence.FULL).all()


@each_method
@rule_may_change
def test_random_ugly_tables_never_fail_and_always_explain(method):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        values = rng.standard_t(1.5, (int(rng.integers(30, 300)), 6)) * 10.0 ** rng.integers(
            -9, 9, 6
        )
        values[:, 0] = np.round(values[:, 0] / np.abs(values[:, 0]).mean())
        values[:, 1] = np.sign(values[:, 1])
        values[:, 2] = values[:, 2].clip(*np.quantile(values[:, 2], [0.2, 0.9]))
        for filler in (0, np.nan):
            values[rng.random(values.shape) < rng.random(6) ** 4] = filler
        found = computed(
            table(values),
            method=method,
            tail=rng.choice(["abs", "lower", "upper"]),
            margins=rng.choice(["none", "scale", "power", "rank"]),
            k=[None, 5, 25, "min-distance"][seed % 4],
            n_boot=20,
        )
        judged = found.status == Status.OK
        assert (judged == (found.dependence != Dependence.UNDETERMINED)).all(), seed
        may_lack = {"weak_variance_ratio", "same_sign"}
        if method == "wang-resnick":
            # It needs a tail of the radius only, and not of each series.
            may_lack |= {f"tail_index_{name}" for name in ("x", "y", "x_se", "y_se")}
        for name in found.keys() - may_lack:
            assert np.isfinite(found[name].values[judged]).all(), (seed, name)
