import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tailgrid as tg
from tailgrid import Dependence
from tailgrid.grid.evidence import gather_evidence
from tailgrid.stats.multipliers import Estimate, correlated_draws, standard_draws
from tests.helpers import awkward, computed, pair
from tests.plain import calibrated as plain

MARGINS = ["none", "scale", "power", "rank"]


def many_samples(model, n, count, **options):
    drawn = xr.concat([tg.simulate.sample(model, n, seed=s) for s in range(count)], "sample")
    found = [tg.classify_pair(*values.T, **options) for values in drawn.to_numpy()]
    return {name: np.array([one[name].item() for one in found]) for name in found[0]}


@pytest.mark.parametrize("margins", MARGINS)
@pytest.mark.parametrize("model", ["example-1-bent", "student-0.5", "beta-counts", "attachment"])
def test_estimates_equal_the_transcription(model, margins):
    x, y = pair(model, 2000)
    found = tg.classify_pair(x, y, k=100, margins=margins, n_boot=10)
    for name, value in plain.estimates(x, y, 100, margins).items():
        assert found[name] == pytest.approx(value, abs=1e-6), name


@pytest.mark.parametrize("model", ["student-0.5", "gaussian-0.5"])
def test_standard_errors_match_the_scatter_between_samples(model):
    found = many_samples(model, 2000, 150, n_boot=400)
    for name in ("chi", "eta", "edge_mass", "angle_spread"):
        assert found[f"{name}_se"].mean() == pytest.approx(found[name].std(), rel=0.3), name


def test_chi_and_eta_find_their_known_values():
    logistic = tg.classify_pair(*pair("logistic", 200_000))
    assert logistic.chi == pytest.approx(2 - 2**0.7, abs=3 * logistic.chi_se.item())
    unrelated = tg.classify_pair(*pair("two-paretos", 200_000))
    assert unrelated.eta == pytest.approx(0.5, abs=3 * unrelated.eta_se.item())


@pytest.mark.parametrize("margins", MARGINS)
@pytest.mark.parametrize("model", ["ray-counts", "example-2", "attachment", "gaussian-0.5"])
def test_swapping_x_and_y_changes_no_bit(model, margins):
    x, y = pair(model, 1000)
    there, back = (tg.classify_pair(*p, margins=margins) for p in [(x, y), (y, x)])
    back = back.rename(tail_index_x="tail_index_y", tail_index_y="tail_index_x").assign(
        angle_mean=1 - back.angle_mean,
        support_lower=1 - back.support_upper,
        support_upper=1 - back.support_lower,
    )
    xr.testing.assert_equal(there, back)


@pytest.mark.parametrize("margins", ["scale", "power", "rank"])
def test_units_change_nothing(margins):
    data = awkward()
    rescaled = data * 10 ** np.random.default_rng(0).uniform(-8, 8, data.sizes["asset"])
    before, after = (computed(d, margins=margins).drop_vars("cautions") for d in (data, rescaled))
    xr.testing.assert_allclose(before, after, atol=1e-5)


def test_a_power_of_one_series_changes_nothing():
    x, y = pair("example-2", 5000)
    before, after = tg.classify_pair(x, y), tg.classify_pair(x, 50 * y**0.6)
    assert after.tail_index_y == pytest.approx(before.tail_index_y / 0.6)
    xr.testing.assert_allclose(
        *(r.drop_vars(["tail_index_y", "cautions"]) for r in (before, after)), atol=1e-5
    )


def test_the_class_follows_from_the_p_values():
    cells = computed(tg.simulate.market(48, 600), level=0.1).to_dataframe()
    steps = [cells.p_independent >= 0.1, cells.p_weak < 0.1, cells.p_full < 0.1]
    assert set(cells.dependence) == {1, 2, 3, 4}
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
def test_each_tolerance_moves_its_boundary(model, option, before, after):
    x, y = pair(model, 10_000)
    assert tg.classify_pair(x, y).dependence == before
    assert tg.classify_pair(x, y, **option).dependence == after


def test_a_ray_near_an_axis_is_full_in_raw_units():
    x, y = pair("factor-0.3", 5000)
    assert tg.classify_pair(x, 100 * y, margins="none").dependence == Dependence.FULL


def test_the_support_covers_the_true_cone():
    found = tg.classify_pair(*pair("example-1", 30_000), margins="none", k=100)
    assert (found.support_lower, found.support_upper) == pytest.approx((0.25, 0.75), abs=0.01)


def test_the_seed_moves_only_the_confidence():
    x, y = pair("student-0.8", 1000)
    first, second = (tg.classify_pair(x, y, seed=seed) for seed in (0, 1))
    assert first.drop_vars("confidence").equals(second.drop_vars("confidence"))
    assert 0 < abs(first.confidence - second.confidence) < 0.06


@pytest.mark.parametrize("model", ["student-0.5", "gaussian-0.5", "beta-counts"])
def test_the_multipliers_have_the_spread_of_resampled_rows(model):
    """The multipliers take the margins as known, so none are fitted here."""
    x, y = pair(model, 5000)
    fast = gather_evidence(x, y, k=200, margins="none").resamples
    rows = np.random.default_rng(0).integers(0, 5000, (300, 5000))
    slow = pd.DataFrame([plain.estimates(x[some], y[some], 200, "none") for some in rows])
    for name, values in fast.items():
        assert values.std() == pytest.approx(slow[name].std(), rel=0.35), name


def test_drawing_the_sums_has_the_law_of_drawing_every_weight():
    rng = np.random.default_rng(0)
    influence = rng.exponential(size=(2, 1, 40))
    first, second = (Estimate(np.zeros(1), part, np.ones(1)) for part in influence)
    draws = standard_draws(20_000, seed=0)
    beside = second.resampled_beside(first, draws[0], draws[1])
    fast = [first.se * draws[0], beside.in_resamples()[0]]
    slow = influence[:, 0] @ rng.standard_normal((40, 20_000))
    assert np.cov(fast) == pytest.approx(np.cov(slow), rel=0.06)
