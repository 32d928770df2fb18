from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from scipy import stats as scipy_stats

import tailgrid as tg
from tailgrid.grid.evidence import gather_evidence
from tailgrid.stats import thresholds
from tailgrid.stats.wang_resnick.batches import top_draws
from tests.helpers import computed, pair
from tests.plain import paper

PAPER = {"method": "wang-resnick", "k": 60, "m": 120, "k_m": 15}


@pytest.mark.parametrize("model", ["example-2", "student-0.8", "factor-0.3"])
@pytest.mark.parametrize("kind", ["printed", "angle"])
def test_estimates_equal_the_transcription(model, kind):
    x, y = pair(model, 600)
    found = tg.classify_pair(x, y, **PAPER, distance=kind)
    a, b = float(found.support_lower), float(found.support_upper)
    assert (a, b) == tg.stats.estimate_support(*tg.stats.polar(x, y), 60, distance=kind)
    assert 1 / found.tail_index == pytest.approx(paper.hill(x, y, 60), rel=1e-12)
    assert found.d_statistic == pytest.approx(paper.d_statistic(x, y, 60, a, b, kind), rel=1e-12)
    assert found.t_statistic == pytest.approx(paper.t_statistic(x, y, 60), rel=1e-12)
    angles = [u / (u + v) for u, v in paper.largest(x, y, 60)]
    assert found.angle_mean == pytest.approx(np.mean(angles), rel=1e-12)


@pytest.mark.parametrize(
    ("model", "cone", "kind", "replace"),
    [
        ("example-2", (0.25, 0.75), "printed", True),
        ("student-0.5", (0.2, 0.7), "printed", True),
        ("student-0.5", (0.46, 0.56), "printed", True),
        ("student-0.5", (0.2, 0.7), "angle", False),
    ],
)
def test_the_bootstrap_has_the_law_of_full_resamples(model, cone, kind, replace):
    x, y = pair(model, 600)
    rng = np.random.default_rng(1)
    plain, tests = paper.bootstrap(x, y, 60, 120, 15, *cone, 3000, rng, kind, replace)
    options = {"support": cone, "n_boot": 20_000, "distance": kind, "replace": replace}
    fast = gather_evidence(x, y, **PAPER, **options)
    for name, values in plain.items():
        assert scipy_stats.ks_2samp(fast.resamples[name], values).pvalue > 0.001, name
    kept = [
        len(fast.resamples["t_tilde_statistic"]) / 20_000,
        len(plain["t_tilde_statistic"]) / 3000,
    ]
    assert kept[0] == pytest.approx(kept[1], abs=0.03)
    for name, value in tests.items():
        error = 4 * np.sqrt(value * (1 - value) / 3000) if "rate" in name else 0.15 * value
        assert fast.result[name] == pytest.approx(value, abs=error), name


def test_without_replacement_every_subset_is_as_likely():
    subsets = Counter(subset[:3] for subset in combinations(range(9), 5))
    drawn = Counter(map(tuple, top_draws(9, 5, 3, 50_000, 0, 0, False).ranks.tolist()))
    assert drawn.keys() == subsets.keys()
    expected = [50_000 * count / subsets.total() for count in subsets.values()]
    assert scipy_stats.chisquare([drawn[top] for top in subsets], expected).pvalue > 0.001


def test_without_replacement_a_pair_must_be_longer_than_its_resamples():
    data = tg.simulate.market(3, 300)
    data[120:, 2] = np.nan
    found = computed(data, **PAPER, replace=False)
    assert found.status[0].values.tolist() == [0, 0, tg.Status.TOO_FEW_OBSERVATIONS]
    assert found.dependence[0, 2] == tg.Dependence.UNDETERMINED


def resampled_rows(x, y, k_m, stream, replace):
    """The top rows of 50 resamples, of those that stay among the points off the origin."""
    ranks = top_draws(600, 120, k_m, 50, 0, stream, replace).ranks
    return np.argsort(-(x + y))[ranks[ranks[:, -1] < np.count_nonzero(x + y)]]


@pytest.mark.parametrize(
    ("kind", "replace", "k_m", "cone"),
    [
        ("printed", True, 15, (0.3, 0.7)),
        ("printed", False, 16, (0.02, 0.98)),
        ("angle", True, 13, (0.42, 0.58)),
        ("angle", False, 14, (0.3, 0.7)),
    ],
)
def test_each_resample_equals_the_transcription_on_the_same_points(kind, replace, k_m, cone):
    x, y = pair("student-0.5", 600)
    options = PAPER | {"k_m": k_m, "distance": kind, "replace": replace}
    fast = gather_evidence(x, y, **options, support=cone, n_boot=50)
    rows = resampled_rows(x, y, k_m, 0, replace)
    d = np.array([paper.d_statistic(x[r], y[r], k_m, *cone, kind) for r in rows])
    t = np.array([paper.t_statistic(x[r], y[r], k_m) for r in rows])
    inside = (x / (x + y) >= cone[0]) & (x / (x + y) <= cone[1])
    rows = resampled_rows(x * inside, y * inside, k_m, 1, replace)
    t_tilde = np.array([paper.t_tilde_statistic(x[r], y[r], k_m, *cone) for r in rows])
    for name, values in {"d": d, "t": t, "t_tilde": t_tilde}.items():
        assert fast.resamples[f"{name}_statistic"] == pytest.approx(values, abs=1e-5)
    h = paper.hill(x, y, 60)
    expected = {
        "cone_reject_rate": np.mean(abs(d - h) > 1.96 * h / k_m**0.5),
        "full_reject_rate": np.mean(abs(t - h) > 1.96 * h / k_m**0.5),
        "full_variance_ratio": k_m * t.var(ddof=1) / h**2,
        "weak_variance_ratio": t.var(ddof=1) / t_tilde.var(ddof=1),
    }
    assert {name: fast.result[name].item() for name in expected} == pytest.approx(expected, 1e-4)


def test_a_value_too_large_for_single_precision_keeps_its_logarithm():
    x, y = (values.copy() for values in pair("student-0.5", 600))
    x[0] = 1e45
    fast = gather_evidence(x, y, **PAPER, support=(0.3, 0.7), n_boot=50)
    rows = resampled_rows(x, y, 15, 0, True)
    t = [paper.t_statistic(x[r], y[r], 15) for r in rows]
    assert fast.resamples["t_statistic"] == pytest.approx(t, rel=1e-4)
    assert ((fast.resamples["d_statistic"] > 1e20) == (rows[:, 0] == 0)).all()
    assert fast.result.dependence == tg.Dependence.WEAK


def test_the_class_follows_the_decision_tree():
    cells = computed(tg.simulate.market(24, 880), method="wang-resnick", n_boot=300).to_dataframe()
    cells = cells[[x != y for x, y in cells.index]]
    low, high = scipy_stats.f.ppf([0.025, 0.975], 299, 299)
    weak = (cells.cone_reject_rate > 0.05) | ~cells.weak_variance_ratio.between(low, high)
    weak |= (cells.support_lower == 0) & (cells.support_upper == 1)
    strong = cells.full_variance_ratio > scipy_stats.chi2.ppf(0.95, 299) / 299
    strong |= cells.full_reject_rate > 0.05
    assert set(cells.dependence) == {2, 3, 4}
    assert (cells.dependence == np.select([weak, strong], [2, 3], 4)).all()


def test_a_cone_with_too_few_points_has_no_third_test():
    found = tg.classify_pair(*pair("student-0.5", 600), **PAPER, support=(0.5, 0.51))
    assert np.isnan(found.weak_variance_ratio)
    assert int(found.cautions) & tg.Caution.WEAK_TEST_UNAVAILABLE
    assert found.status == tg.Status.OK


@pytest.mark.parametrize(("n", "sizes"), [(880, (100, 200, 20)), (30_000, (100, 500, 25))])
def test_the_defaults_are_the_papers_choices(n, sizes):
    m = thresholds.paper_m(np.array(n))
    assert (thresholds.paper_k(np.array(n)), m, thresholds.paper_k_m(m)) == sizes
    x, y = pair("example-2", n)
    given = tg.classify_pair(x, y, method="wang-resnick", k=sizes[0], m=sizes[1], k_m=sizes[2])
    assert tg.classify_pair(x, y, method="wang-resnick").equals(given)


def test_the_method_is_directed():
    x, y = pair("example-2", 600)
    there, back = tg.classify_pair(x, y, **PAPER), tg.classify_pair(y, x, **PAPER)
    assert back.t_statistic == pytest.approx(paper.t_statistic(y, x, 60))
    assert there.t_statistic != pytest.approx(back.t_statistic)
