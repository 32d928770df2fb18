"""The paper's method with automatic settings."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats as scipy_stats

import tailgrid as tg
from tailgrid import Caution, Dependence
from tailgrid.grid.evidence import gather_evidence
from tailgrid.stats.wang_resnick.batches import top_draws
from tests.benchmarks.timing import classify_many
from tests.helpers import awkward, computed, pair
from tests.plain import auto, paper

AUTO = {"method": "wang-resnick-auto"}
RATES = ("cone_reject_rate", "ray_reject_rate", "full_reject_rate")


def with_margins(model, n, k):
    return [auto.power_margins(np.abs(values), k) for values in pair(model, n)]


@pytest.mark.parametrize("model", ["example-2", "student-0.8", "factor-0.3"])
@pytest.mark.parametrize("support", [None, (0.3, 0.6)])
@pytest.mark.parametrize("order", [1, -1])
def test_each_resample_equals_the_transcription_on_the_same_points(model, support, order):
    x, y = with_margins(model, 1000, 50)[::order]
    fast = gather_evidence(*pair(model, 1000)[::order], **AUTO, support=support, n_boot=200)
    rows = np.argsort(-(x + y))[top_draws(1000, 200, 10, 200, 0, 0, True).ranks]
    rates, values = auto.rates(x, y, 50, 10, rows, support or (0.15, 0.85))
    for name in values:
        assert fast.resamples[name] == pytest.approx(values[name], abs=1e-9), name
    assert {name: fast.result[name].item() for name in rates} == pytest.approx(rates)
    a, b = support or paper.support_by_angle(x, y, 50, 4)
    assert [fast.result.support_lower, fast.result.support_upper] == pytest.approx([a, b])
    assert 1 / fast.result.tail_index == pytest.approx(paper.hill(x, y, 50))


def test_the_rates_are_those_of_full_resamples():
    x, y = with_margins("student-0.8", 600, 42)
    found = tg.classify_pair(*pair("student-0.8", 600), **AUTO, n_boot=20_000)
    assert (found.n_extremes, found.m_used, found.k_m_used) == (42, 143, 10)
    rates, _ = auto.rates(x, y, 42, 10, np.random.default_rng(0).integers(0, 600, (1000, 143)))
    for name, rate in rates.items():
        assert found[name] == pytest.approx(rate, abs=4 * np.sqrt(rate * (1 - rate) / 1000) + 1e-3)


@pytest.mark.parametrize("level", [0.01, 0.05, 0.2])
def test_the_class_and_its_confidence_follow_from_the_rates(level):
    found = computed(tg.simulate.market(16, 1000, group_size=4), **AUTO, level=level, n_boot=500)
    nu = 1 / (200 / 1000 + 1 / 500) - 1
    critical = scipy_stats.beta(0.05 * nu, 0.95 * nu).isf(level)
    np.testing.assert_allclose(found.critical_rate, critical)
    cone, ray = found.cone_reject_rate, np.maximum(found.ray_reject_rate, found.full_reject_rate)
    expected = np.where(ray > critical, np.where(cone > critical, 2, 3), 4)
    assert (found.dependence == expected).all()
    assert set(expected.flat) == {2, 3, 4}
    p_cone, p_ray = (
        scipy_stats.beta(nu * r + 1 / 3, nu * (1 - r) + 1 / 3).sf(critical) for r in (cone, ray)
    )
    weak = np.minimum(p_cone, p_ray)
    np.testing.assert_allclose(
        found.confidence, np.choose(expected - 2, [weak, p_ray - weak, 1 - p_ray])
    )


def test_a_rate_varies_between_samples_by_no_more_than_its_bound():
    pairs = [np.array(pair("student-0.8", 1000, seed)) for seed in range(300)]
    found = classify_many(pairs, **AUTO)
    for name in RATES:
        mean = found[name].mean()
        assert 0.05 < found[name].var() / (mean * (1 - mean) * 200 / 1000) < 1.2, name


@pytest.mark.parametrize("model", ["example-1", "example-2"])
def test_the_papers_examples_are_strong(model):
    found = classify_many([np.array(pair(model, 30_000, seed)) for seed in range(40)], **AUTO)
    assert (found.dependence == Dependence.STRONG).sum() >= 38


def test_plain_cases_get_their_class_and_are_sure():
    rng = np.random.default_rng(0)
    size, other = rng.pareto(2, (2, 5000)) + 1
    share = rng.uniform(0.25, 0.75, 5000)
    for expected, x, y in [
        (Dependence.FULL, size, size),
        (Dependence.FULL, size, 300 * size**1.5 + rng.random(5000)),
        (Dependence.STRONG, size * share, size * (1 - share)),
        (Dependence.WEAK, size, other),
        (Dependence.WEAK, size * (share < 0.5), size * (share > 0.5)),
    ]:
        found = tg.classify_pair(x, y, **AUTO)
        assert (found.dependence, found.confidence >= 0.9) == (expected, True)


def test_a_perfect_ray_is_sure_only_with_enough_rows():
    x = np.random.default_rng(0).pareto(2, 450)
    sure = [bool(tg.classify_pair(x[:n], x[:n], **AUTO).confidence >= 0.9) for n in (250, 400, 450)]
    assert sure == [False, False, True]


def test_in_raw_units_only_t_tells_a_ray_near_an_axis_from_unrelated_series():
    x, other = np.random.default_rng(0).pareto(2, (2, 5000)) + 1
    ray, unrelated = (tg.classify_pair(x, y / 1e9, **AUTO, margins="none") for y in (x, other))
    assert ray.ray_reject_rate == unrelated.ray_reject_rate == 0
    assert (ray.dependence, unrelated.dependence) == (Dependence.FULL, Dependence.WEAK)


@pytest.mark.parametrize("support", [(0, 1), (0.02, 0.98), (0, 0.6)])
def test_no_given_support_makes_unrelated_series_strong(support):
    x, y = np.random.default_rng(0).pareto(2, (2, 3000)) + 1
    found = tg.classify_pair(x, y, **AUTO, support=support)
    assert found.dependence == Dependence.WEAK
    assert tg.describe_tests(found).hypothesis.iloc[0].startswith("angles in [0.15, ")


def ranks_with_mirrored_points():
    x, y = (scipy_stats.rankdata(-values) for values in pair("example-2", 1000))
    return 1 / x, 1 / y


@pytest.mark.parametrize("margins", ["none", "scale", "power", "rank"])
@pytest.mark.parametrize("model", ["example-2", "attachment", "beta-counts", "ranks"])
def test_swapping_x_and_y_changes_no_bit(model, margins):
    x, y = ranks_with_mirrored_points() if model == "ranks" else pair(model, 1000)
    there, back = (tg.classify_pair(*p, **AUTO, margins=margins) for p in [(x, y), (y, x)])
    assert there.status == tg.Status.OK
    swapped = {"tail_index_x": "tail_index_y", "tail_index_x_se": "tail_index_y_se"}
    back = back.rename(swapped | {new: old for old, new in swapped.items()}).assign(
        angle_mean=1 - back.angle_mean,
        support_lower=1 - back.support_upper,
        support_upper=1 - back.support_lower,
    )
    xr.testing.assert_equal(there, back)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (50, 200, 10)),
        ({"k": 100}, (100, 100, 10)),
        ({"k": 12}, (12, 500, 6)),
        ({"k_m": 20}, (50, 400, 20)),
        ({"m": 300}, (50, 300, 15)),
        ({"k": 80, "m": 150, "k_m": 30}, (80, 150, 30)),
    ],
    ids=str,
)
def test_k_m_and_k_m_are_chosen_or_set(options, expected):
    found = tg.classify_pair(*pair("example-2", 1000), **AUTO, **options)
    assert (found.n_extremes, found.m_used, found.k_m_used) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m": 501}, "give at most 500"),
        ({"k_m": 500}, "less than the resample size, m=500"),
        ({"replace": False}, "only to method='wang-resnick'; leave it out"),
        ({"decide": "probability"}, "only to method='calibrated'; leave it out"),
        ({"method": "calibrated", "m": 50}, "'wang-resnick' or 'wang-resnick-auto'"),
    ],
    ids=str,
)
def test_a_bad_option_names_its_remedy(options, message):
    with pytest.raises(tg.TailgridError, match=message):
        tg.classify_pair(*pair("example-2", 1000), **AUTO | options)


def test_nodes_that_are_both_zero_move_nothing():
    counts = np.array(pair("beta-counts", 2000))
    before, after = (
        tg.classify_pair(*xr.DataArray(values, dims=("side", "node")), **AUTO).drop_vars("n_obs")
        for values in (counts, np.pad(counts, [(0, 0), (0, 5000)]))
    )
    xr.testing.assert_equal(before, after)


def test_ties_and_cautions_are_the_defaults():
    data = awkward(2000)
    data[:, 2] = data[:, 3].roll(time=1)
    data[:, 5] = np.random.default_rng(0).random(2000)
    data[::3, 6] = 0
    ours, default = computed(data, **AUTO, k=80), computed(data, k=80, block=1)
    for name in ("tail_index_x", "tail_index_y_se", "status"):
        xr.testing.assert_equal(ours[name], default[name])
    assert (ours.cautions == default.cautions & ~int(Caution.UNFAMILIAR)).all()
    seen = Caution(int(np.bitwise_or.reduce(ours.cautions.values, axis=None)))
    assert Caution.LAGGED_EXTREMES | Caution.LIGHT_TAIL | Caution.STALE_VALUES in seen


def test_a_wild_value_in_a_light_tail_does_not_overflow():
    x, y = 1 + 1e-3 * np.random.default_rng(0).random((2, 8000))
    x[0] = 1e37
    found = tg.classify_pair(x, y, **AUTO, k=1900)
    assert all(np.isfinite(found[name]) for name in found)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Wiki-Vote", Dependence.WEAK),
        ("polblogs", Dependence.WEAK),
        ("email-Eu-core", Dependence.STRONG),
        ("CollegeMsg", Dependence.STRONG),
    ],
)
def test_real_networks_get_the_class_that_their_hubs_show(shared_data, name, expected):
    from tests.benchmarks.real_pairs import edges_of

    degrees = tg.degrees(edges_of(name)).compute()
    assert tg.classify_pair(*degrees.T, **AUTO).dependence == expected
    hubs = degrees.to_pandas().assign(total=degrees.sum("degree")).nlargest(50, "total")
    one_sided = (hubs[["in", "out"]].min(axis=1) < 0.15 * hubs.total).mean()
    assert (one_sided > 0.1) == (expected == Dependence.WEAK)
