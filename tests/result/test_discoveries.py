import numpy as np
import pytest
from scipy.spatial.distance import squareform

import tailgrid as tg
from tests.made import classified, market, written

# The example of Benjamini and Hochberg (1995), section 4: four of the fifteen are discoveries.
P = np.array([1, 4, 19, 95, 201, 278, 298, 344, 459, 3240, 4262, 5719, 6528, 7590, 10000]) / 1e4
LINKED = 2 + 2 * np.eye(6)


def test_the_published_example():
    result = tg.control_fdr(written(LINKED, p_independent=squareform(P)))
    table = tg.to_frame(result)
    assert table.discovery_independent.tolist() == [True] * 4 + [False] * 11
    np.testing.assert_allclose(
        table.q_independent[:7], [0.0015, 0.003, 0.0095, 0.035625, 0.0603, 0.447 / 7, 0.447 / 7]
    )
    np.testing.assert_array_equal(result.q_independent, result.q_independent.T)
    assert np.isnan(result.q_independent.values.diagonal()).all()
    np.testing.assert_array_equal(result.dependence, LINKED)


def test_the_stricter_procedure_and_another_test_and_rate():
    result = written(LINKED, p_weak=squareform(P))
    table = tg.to_frame(tg.control_fdr(result, test="weak", method="by", rate=0.01))
    assert table.q_weak[0] == pytest.approx(0.0015 * sum(1 / n for n in range(1, 16)))
    assert table.discovery_weak.sum() == 2


def test_each_matrix_is_a_family_of_its_determined_pairs():
    classes = [squareform([2, 2, 2]) + 4 * np.eye(3), squareform([2, 0, 2]) + 4 * np.eye(3)]
    p = [squareform([0.01, 0.5, 0.9]), squareform([0.01, np.nan, 0.9])]
    result = tg.control_fdr(written(classes, extra=["k"], p_independent=p))
    np.testing.assert_allclose(
        tg.to_frame(result).q_independent, [0.03, 0.75, 0.9, 0.02, np.nan, 0.9]
    )


def test_the_family_of_a_row_is_its_other_series():
    row = written(LINKED, p_independent=squareform(P)).sel(asset_x="a")
    assert tg.control_fdr(row).q_independent.sel(asset_y="b") == pytest.approx(5 * P[0])


def test_the_number_of_resamples_is_no_floor():
    result = tg.control_fdr(classified())
    assert result.q_independent.min() < 0.01 / result.attrs["n_boot"]


def test_false_discoveries_go_by_the_tests_whichever_rule_decides():
    by_tests = tg.classify(market(), n_boot=200, decide="tests").compute()
    tables = [tg.to_frame(tg.control_fdr(result)) for result in (classified(), by_tests)]
    assert tables[0].q_independent.equals(tables[1].q_independent)
    for table in tables:
        assert table.dependence_by_tests.tolist() == tables[1].dependence.tolist()
        assert "independent" not in set(table.query("discovery_independent").dependence_by_tests)


def test_refusals():
    with pytest.raises(tg.TailgridError, match="not p-values"):
        tg.control_fdr(classified("wang-resnick"))
    for option in [{"test": "strong"}, {"method": "holm"}, {"rate": 5}]:
        with pytest.raises(tg.TailgridError, match=f"{next(iter(option))}="):
            tg.control_fdr(classified(), **option)
