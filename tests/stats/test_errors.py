"""The default method's standard errors and support, against resampling and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailgrid as tg
from tailgrid import Dependence
from tailgrid.grid.evidence import gather_evidence
from tests.benchmarks import errors
from tests.helpers import computed, pair, rule_may_change, table
from tests.plain import calibrated as plain


def many_samples(draw, n, count, **options):
    values = np.array([draw(np.random.default_rng(seed), n) for seed in range(count)])
    return pd.DataFrame([errors.record(both, **options) for both in values])


def test_the_errors_are_those_of_a_plain_moving_block_bootstrap():
    ratios = {block: [] for block in (1, 100)}
    for seed in range(4):
        rng = np.random.default_rng(seed)
        x, y = np.abs(errors.bursty_factor(rng, 2500))
        slow = plain.moving_block_errors(x, y, 150, 100, 100, rng)
        for block, found in ratios.items():
            fast = errors.record((x, y), block=block)
            found.append([fast[f"{name}_se"] / slow[name] for name in errors.STATISTICS])
    assert np.mean(ratios[100], axis=0) == pytest.approx(1, abs=0.25)
    # Without blocks, the error of χ, which bursts raise the most, falls outside that band.
    assert np.mean(ratios[1], axis=0)[0] < 0.75


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bursts in a shared factor", "independent rows"])
def test_the_errors_match_the_scatter_between_samples(name):
    found = many_samples(errors.SERIES[name], 2500, 300, tail="lower")
    for statistic in errors.STATISTICS:
        ratio = found[f"{statistic}_se"].mean() / found[statistic].std()
        assert ratio == pytest.approx(1, abs=0.25), statistic


@pytest.mark.parametrize("block", [2, 7, 60])
def test_the_error_of_chi_is_the_formula_for_overlapping_blocks(block):
    x, y = np.abs(errors.bursty_factor(np.random.default_rng(0), 2400))
    in_x, in_y = plain.largest(x, 100), plain.largest(y, 100)
    both, either = in_x & in_y, 1.0 * in_x + in_y
    influence = (both - both.sum() / 100 * either / 2) / 100
    half = 2 * np.arange(2400) // block
    blocks = [(half == j) | (half == j + 1) for j in range(-1, half.max() + 1)]
    moves = np.array([influence[rows].sum() / (1 - either[rows].sum() / 200) for rows in blocks])
    found = tg.classify_pair(x, y, k=100, block=block)
    assert found.chi_se == pytest.approx(np.sqrt(np.sum(moves**2) / 2))


def test_single_rows_give_the_usual_error_of_chi():
    found = tg.classify_pair(*pair("student-0.5", 2000), k=100, block=1)
    chi = found.chi.item()
    assert found.chi_se == pytest.approx(np.sqrt(chi * (1 - chi) * (1 - chi / 2) / 100))


def test_nodes_get_no_blocks():
    nodes = table(np.array(pair("attachment", 2000)).T).rename(time="node")
    assert computed(nodes).attrs["block"] == 1
    with pytest.raises(tg.TailgridError, match="time order"):
        tg.classify(nodes, block=10)


@pytest.mark.parametrize("model", ["student-0.5", "gaussian-0.5", "beta-counts"])
@rule_may_change
def test_the_multipliers_have_the_spread_of_resampled_rows(model):
    x, y = pair(model, 5000)
    fast = gather_evidence(x, y, k=200, margins="none", block=1).resamples
    rows = np.random.default_rng(0).integers(0, 5000, (150, 5000))
    slow = pd.DataFrame([plain.estimates(x[some], y[some], 200, "none") for some in rows])
    for name, values in fast.items():
        assert values.std() == pytest.approx(slow[name].std(), rel=0.35), name


def test_the_confidence_of_the_tests_is_the_share_of_resamples_that_agree():
    """Where one test alone is in doubt, that share follows from its p-value."""
    found = many_samples(
        lambda rng, n: pair("cone-counts", n, rng),
        3000,
        40,
        block=1,
        decide="tests",
        spread_tolerance=0.1,
        edge_tolerance=0.3,
        n_boot=20_000,
    )
    assert found.p_full.between(0.01, 0.3).sum() >= 5
    rejects = stats.norm.sf(stats.norm.isf(0.05) - stats.norm.isf(found.p_full))
    expected = np.where(found.p_full < 0.05, rejects, 1 - rejects)
    assert found.confidence.to_numpy() == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("block", "freedom"), [(600, 4.5), (300, 10.5), (80, 43.5), (1, np.inf)])
@rule_may_change
def test_p_values_are_those_of_students_t(block, freedom):
    x, y = pair("gaussian-0.3", 2400)
    first = tg.classify_pair(x, y, block=block)
    for score in (-3, -2, -0.5, 0.5, 2):
        tolerance = (first.eta - score * first.eta_se).item()
        found = tg.classify_pair(x, y, block=block, eta_tolerance=tolerance)
        assert found.p_independent == pytest.approx(stats.t.sf(score, freedom), rel=0.15)


@pytest.mark.parametrize("penalty", [1, 4, 16])
def test_the_cone_equals_the_transcription(penalty):
    x, y = pair("two-factors", 5000)
    found = tg.classify_pair(x, y, k=200, penalty=penalty)
    ends = found.support_lower, found.support_upper
    assert ends == pytest.approx(plain.cone(x, y, 200, penalty), abs=1e-6)


def test_a_larger_penalty_gives_a_wider_cone():
    found = [tg.classify_pair(*pair("cone-counts", 5000), penalty=p) for p in (0.5, 4, 30)]
    assert (np.diff([one.support_upper - one.support_lower for one in found]) > 0).all()


@pytest.mark.parametrize("name", errors.CONES)
def test_known_cones_are_found(name):
    angles, _, with_noise = errors.CONES[name]
    found = many_samples(with_noise(angles), 5000, 20)
    misses = found[["support_lower", "support_upper"]] - errors.true_support(name, "power")
    assert misses.abs().median().max() < 0.05


@rule_may_change
def test_a_stray_point_does_not_stretch_the_cone():
    x, y = pair("cone-counts", 5000)
    # A large value also moves a fitted margin, and all the angles with it.
    before = tg.classify_pair(x, y, margins="none")
    x[0], y[0] = x.max() / 2, 1
    after = tg.classify_pair(x, y, margins="none")
    assert after.support_upper < 0.75
    assert after.support_upper == pytest.approx(before.support_upper.item(), abs=0.01)


def test_the_support_has_the_shape_of_the_class():
    cells = computed(tg.simulate.market(24)).to_dataframe()
    width = (cells.support_upper - cells.support_lower).groupby(cells.dependence)
    assert width.max()[Dependence.FULL] == 0
    assert width.min()[[Dependence.INDEPENDENT, Dependence.WEAK]].tolist() == [1, 1]
    strong = cells[cells.dependence == Dependence.STRONG]
    assert strong.support_lower.between(0.05, 0.45).all()
    assert strong.support_lower_se.between(0.001, 0.1).all()
