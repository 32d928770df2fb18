import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import rankdata

import tailgrid as tg
from tests.made import market


def test_the_distance_is_one_less_the_share_of_common_worst_days():
    from sklearn.base import clone

    returns = market().to_pandas()
    fitted = clone(tg.estimators.TailDistance().set_params(k=60)).fit(returns)
    worst = (rankdata(returns, axis=0) <= 60).astype(int)
    np.testing.assert_allclose(fitted.distance_, 1 - worst.T @ worst / 60)
    np.testing.assert_allclose(fitted.codependence_, worst.T @ worst / 60)
    assert fitted.feature_names_in_.tolist() == list(returns)
    with pytest.raises(tg.TailgridError, match="gives no distance"):
        tg.estimators.TailDistance(tail="lower-upper").fit(returns)


def test_the_distance_can_come_from_the_forecast():
    returns = market().to_pandas()
    fitted = tg.estimators.TailDistance(forecast_share=0.02).fit(returns)
    np.testing.assert_allclose(fitted.codependence_, tg.forecast_chi(returns, 0.02).chi)
    with pytest.raises(tg.TailgridError, match="give only one"):
        tg.estimators.TailDistance(k=50, forecast_share=0.02).fit(returns)


def test_hierarchical_risk_parity_takes_it():
    from skfolio.optimization import HierarchicalRiskParity

    returns = market().to_pandas()
    model = HierarchicalRiskParity(distance_estimator=tg.estimators.TailDistance()).fit(returns)
    assert model.weights_.sum() == pytest.approx(1)
    assert (model.weights_ > 0).all()
    expected = tg.distance_matrix(tg.classify(returns, tail="lower"))
    np.testing.assert_array_equal(model.distance_estimator_.distance_, expected)


@pytest.mark.slow
def test_skfolio_is_optional():
    code = "import sys; sys.modules['skfolio'] = None; from tailgrid import *; print('imported')"
    code += "; import tailgrid; tailgrid.estimators"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "imported\n"
    assert "pip install skfolio" in done.stderr
