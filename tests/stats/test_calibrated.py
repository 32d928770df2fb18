import numpy as np
import pytest
import xarray as xr

import tailgrid as tg
from tailgrid import Dependence
from tests.helpers import awkward, computed, pair, rule_may_change, table
from tests.plain import calibrated as plain

MARGINS = ["none", "scale", "power", "rank"]
PROBABILITIES = ["prob_independent", "prob_weak", "prob_strong", "prob_full"]
TUNED = {
    "margins": "rank",
    "support": (0.2, 0.8),
    "level": 0.1,
    "eta_tolerance": 0.7,
    "spread_tolerance": 0.06,
    "edge_tolerance": 0.02,
    "edge_width": 0.1,
}


@pytest.mark.parametrize("margins", MARGINS)
@pytest.mark.parametrize("model", ["example-1-bent", "student-0.5", "beta-counts", "attachment"])
@rule_may_change
def test_estimates_equal_the_transcription(model, margins):
    x, y = pair(model, 2000)
    found = tg.classify_pair(x, y, k=100, margins=margins, n_boot=10)
    for name, value in plain.estimates(x, y, 100, margins).items():
        assert found[name] == pytest.approx(value, abs=1e-6), name


def test_chi_and_eta_find_their_known_values():
    logistic = tg.classify_pair(*pair("logistic", 200_000))
    assert logistic.chi == pytest.approx(2 - 2**0.7, abs=3 * logistic.chi_se.item())
    unrelated = tg.classify_pair(*pair("two-paretos", 200_000))
    assert unrelated.eta == pytest.approx(0.5, abs=3 * unrelated.eta_se.item())


@pytest.mark.parametrize("margins", MARGINS)
@pytest.mark.parametrize("decide", ["probability", "tests"])
@pytest.mark.parametrize("model", ["ray-counts", "example-2", "attachment", "gaussian-0.5"])
def test_swapping_x_and_y_changes_no_bit(model, decide, margins):
    x, y = pair(model, 1000)
    there, back = (tg.classify_pair(*p, margins=margins, decide=decide) for p in [(x, y), (y, x)])
    swapped = {"tail_index_x": "tail_index_y", "support_lower_se": "support_upper_se"}
    swapped["tail_index_x_se"] = "tail_index_y_se"
    back = back.rename(swapped | {new: old for old, new in swapped.items()}).assign(
        angle_mean=1 - back.angle_mean,
        support_lower=1 - back.support_upper,
        support_upper=1 - back.support_lower,
        core_lower=1 - back.core_upper,
        core_upper=1 - back.core_lower,
    )
    xr.testing.assert_equal(there, back)


@pytest.mark.parametrize("margins", ["scale", "power", "rank"])
@rule_may_change
def test_units_change_nothing(margins):
    data = awkward()
    rescaled = data * 10 ** np.random.default_rng(0).uniform(-8, 8, data.sizes["asset"])
    before, after = (computed(d, margins=margins).drop_vars("cautions") for d in (data, rescaled))
    xr.testing.assert_allclose(before, after, atol=1e-5)


def test_a_power_of_one_series_changes_nothing():
    x, y = pair("example-2", 5000)
    before, after = tg.classify_pair(x, y), tg.classify_pair(x, 50 * y**0.6)
    assert after.tail_index_y == pytest.approx(before.tail_index_y / 0.6)
    assert after.tail_index_y_se == pytest.approx(before.tail_index_y_se / 0.6)
    xr.testing.assert_allclose(
        *(r.drop_vars(["tail_index_y", "tail_index_y_se", "cautions"]) for r in (before, after)),
        atol=1e-5,
    )


@rule_may_change
def test_the_class_by_tests_follows_from_the_p_values():
    cells = computed(tg.simulate.market(48, 600), level=0.1).to_dataframe()
    assert set(cells.dependence) == {1, 2, 3, 4}
    # Too few extremes near the axes also rule independence out, and that has no p-value.
    dependent = cells.dependence > 1
    assert dependent[cells.p_independent < 0.1].all()
    assert (cells.edge_mass[dependent & (cells.p_independent >= 0.1)] < 0.5).all()
    steps = [~dependent, cells.p_weak < 0.1, cells.p_full < 0.1]
    assert (cells.dependence == np.select(steps, [1, 2, 3], 4)).all()


@pytest.mark.parametrize(
    ("model", "option", "before", "after"),
    [
        ("cone-counts", {"spread_tolerance": 0.14}, Dependence.STRONG, Dependence.FULL),
        ("logistic", {"edge_tolerance": 0.5}, Dependence.WEAK, Dependence.STRONG),
        ("cone-counts", {"edge_width": 0.4}, Dependence.STRONG, Dependence.WEAK),
        ("gaussian-0.5", {"eta_tolerance": 0.5}, Dependence.INDEPENDENT, Dependence.WEAK),
        ("cone-counts", {"support": (0.45, 0.9)}, Dependence.STRONG, Dependence.WEAK),
    ],
)
@rule_may_change
def test_each_tolerance_moves_its_boundary(model, option, before, after):
    x, y = pair(model, 10_000)
    assert tg.classify_pair(x, y, decide="tests").dependence == before
    assert tg.classify_pair(x, y, **option).dependence == after


@rule_may_change
def test_a_ray_near_an_axis_is_full_in_raw_units():
    x, y = pair("factor-0.3", 5000)
    assert tg.classify_pair(x, 100 * y, margins="none").dependence == Dependence.FULL


def test_the_seed_moves_only_the_confidence_of_the_tests():
    x, y = pair("student-0.8", 600)
    first, second = (tg.classify_pair(x, y, seed=seed, decide="tests") for seed in (0, 1))
    assert first.drop_vars("confidence").equals(second.drop_vars("confidence"))
    assert 0 < abs(first.confidence - second.confidence) < 0.06


@pytest.mark.parametrize("margins", MARGINS)
@pytest.mark.parametrize("model", ["beta-counts", "example-2"])
@rule_may_change
def test_nodes_that_are_both_zero_move_nothing(model, margins):
    values = np.array(pair(model, 800))
    values[0, ::9] = 0
    idle = np.insert(values, np.random.default_rng(0).integers(0, 801, 5000), 0, axis=1)
    before, after = (
        tg.classify_pair(*(xr.DataArray(series, dims="node") for series in both), margins=margins)
        for both in (values, idle)
    )
    assert (before.n_obs, after.n_obs) == (800, 5800)
    xr.testing.assert_equal(*(r.drop_vars(["n_obs", "cautions"]) for r in (before, after)))


def test_days_that_are_both_zero_count():
    rain = np.maximum(np.array(pair("gaussian-0.5", 1000)) - 2**0.5, 0)
    dry, drizzle = tg.classify_pair(*rain), tg.classify_pair(*(rain + 1e-9))
    assert np.mean(~rain.any(axis=0)) > 0.3
    assert dry.n_extremes == drizzle.n_extremes == round(3 * 1000**0.5)
    assert dry.chi_se == drizzle.chi_se


@pytest.mark.parametrize("whole", [np.rint, np.floor])
def test_the_tail_index_of_whole_numbers_does_not_jump_with_k(whole):
    x, y = whole(5 * (1 + np.random.default_rng(0).pareto(4, (2, 200_000))))
    indices = tg.classify_pair(x, y, k=list(range(1500, 4000, 250))).tail_index_x
    # Rounding down shifts every value by a half, which no fit can know of.
    assert indices.values == pytest.approx(4, abs=0.25 if whole is np.rint else 0.4)
    top = np.sort(x)[::-1]
    hill = [1 / np.log(top[:k] / top[k]).mean() for k in indices.k.values]
    assert np.ptp(hill) > 3 * np.ptp(indices.values)


def test_same_sign_tells_a_hedge_from_a_twin():
    rng = np.random.default_rng(0)
    x, flips = rng.standard_t(3, 2000), rng.choice([-1, 1], 2000, p=[0.3, 0.7])
    for y in (x, -x, x * flips + 0.3 * rng.standard_normal(2000)):
        found = tg.classify_pair(x, y, k=100)
        both = plain.largest(abs(x), 100) & plain.largest(abs(y), 100)
        assert found.same_sign == pytest.approx(np.mean(x[both] * y[both] > 0))
    assert np.isnan(tg.classify_pair(x, x, tail="lower").same_sign)


def test_opposite_tails_find_a_hedge():
    x = tg.simulate.market(2, 2000).values.T
    data = table(np.column_stack([x[0], x[1], -x[1]]), ["stock", "twin", "hedge"])
    found = computed(data, tail=("lower", "upper"))
    assert (found.attrs["tail"], found.attrs["symmetric"]) == ("lower-upper", 0)
    assert found.dependence.sel(asset_x="stock").values.tolist() == [1, 1, 4]
    expected = computed(data, -data, tail="lower").assign(tail_used=found.tail_used)
    xr.testing.assert_equal(found, expected)
    alone = tg.classify_pair(x[0], -x[1], tail="lower-upper", n_boot=200)
    xr.testing.assert_equal(found.isel(asset_x=0, asset_y=2, drop=True), alone)


@pytest.mark.parametrize(
    ("options", "decide"),
    [
        ({}, "probability"),
        ({"margins": "power", "k": 50, "penalty": 2, "seed": 3, "block": 5}, "probability"),
        ({"level": 0.1, "decide": "probability"}, "probability"),
        ({"decide": "tests"}, "tests"),
        *(({name: value}, "tests") for name, value in TUNED.items()),
    ],
    ids=str,
)
@rule_may_change
def test_who_decides(options, decide):
    found = computed(tg.simulate.market(16, 300, group_size=4), **options)
    probabilities = found[PROBABILITIES].to_dataarray("class")
    most_probable = probabilities.argmax("class") + 1
    assert found.attrs["decide"] == decide
    assert (most_probable != found.dependence_by_tests).any()
    if decide == "tests":
        assert (found.dependence == found.dependence_by_tests).all()
    else:
        assert (found.dependence == most_probable).all()
        assert (found.confidence == probabilities.max("class")).all()
    np.testing.assert_allclose(probabilities.sum("class"), 1)


@rule_may_change
def test_the_options_of_the_tests_leave_the_probabilities_alone():
    default = computed(awkward())[PROBABILITIES]
    tuned = computed(awkward(), penalty=1, **TUNED)[PROBABILITIES]
    xr.testing.assert_equal(tuned, default)


def test_a_result_records_its_dates_sources_and_steps(tmp_path):
    np.exp(tg.simulate.market(3, 100).cumsum("time")).to_pandas().to_csv(tmp_path / "prices.csv")
    found = tg.classify(tg.log_returns(tg.read_table(tmp_path / "prices.csv"))).attrs
    assert (found["first_observation"], found["last_observation"]) == ("2010-01-05", "2010-05-21")
    assert (found["sources"], found["steps"]) == ("prices.csv", "log returns")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"block": 126}, "give at most 125"),
        ({"block": 0}, "whole number"),
        ({"decide": "vote"}, "choose one of"),
        ({"tail": ("abs", "lower")}, "or its reverse"),
        ({"method": "wang-resnick", "decide": "probability"}, "only to method='calibrated'"),
        ({"n_boot": 10**7}, "past the limit"),
        ({"k": range(5, 10**9)}, "past the limit"),
    ],
    ids=str,
)
def test_bad_options_name_the_remedy(options, message):
    with pytest.raises(tg.TailgridError, match=message):
        tg.classify(awkward(), **options)
