import subprocess
import sys

import numpy as np
import pytest
from dask.callbacks import Callback
from dask.utils import key_split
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


@pytest.mark.filterwarnings("ignore:More than 5% of the return scenarios")
def test_gaps_that_skfolio_sets_to_zero_get_a_warning_and_its_remedy_gives_the_right_chi():
    from skfolio.moments import EWCovariance, EWMu
    from skfolio.optimization import HierarchicalRiskParity
    from skfolio.prior import EmpiricalPrior

    returns = tg.simulate.market(6, 2000, group_size=2).to_pandas()
    returns.iloc[:1500, 0] = np.nan
    twins = returns.iloc[1500:, :2]
    right = tg.classify_pair(twins.iloc[:, 0], twins.iloc[:, 1], tail="lower").chi.item()
    model = HierarchicalRiskParity(
        prior_estimator=EmpiricalPrior(EWMu(), EWCovariance()),
        distance_estimator=tg.estimators.TailDistance(),
    )
    with pytest.warns(
        tg.TailgridWarning, match=r"'F1-1' \(1,500 days\)\. .*distance_from_prior=False"
    ):
        assert model.fit(returns).distance_estimator_.codependence_[0, 1] < right / 2
    model.set_params(distance_from_prior=False).fit(returns)
    assert model.distance_estimator_.codependence_[0, 1] == pytest.approx(right)


@pytest.mark.parametrize(
    "options", [{}, {"tail": "abs", "k": 40}, {"forecast_share": 0.05}], ids=str
)
def test_zeros_matter_on_extreme_days_and_in_long_runs(options):
    returns = tg.simulate.market(4, 2000).to_pandas()
    by_size = returns.abs().max(axis=1).to_numpy().argsort()

    def fit_with_zeros(days):
        filled = returns.copy()
        filled.iloc[days, 2] = 0
        tg.estimators.TailDistance(**options).fit(filled)

    fit_with_zeros(by_size[:600])
    for days in (by_size[-30:], slice(100, 110)):
        with pytest.warns(tg.TailgridWarning, match="exactly zero") as caught:
            fit_with_zeros(days)
        assert caught[0].message.concerns == (returns.columns[2],)


def test_showing_an_estimator_classifies_nothing():
    from skfolio.optimization import HierarchicalRiskParity

    distance = tg.estimators.TailDistance()
    model = HierarchicalRiskParity(distance_estimator=distance).fit(market().to_pandas())
    fitted, steps = model.distance_estimator_, []
    with Callback(posttask=lambda key, *_: steps.append(key_split(key))):
        for shown in (model, fitted):
            assert "TailDistance" in repr(shown)
            assert "TailDistance" in shown._repr_mimebundle_()["text/html"]
        assert "distance_" in dir(fitted)
        assert steps == []
        assert fitted.result_.dependence.chunks is None
        assert steps


@pytest.mark.slow
def test_skfolio_is_optional():
    code = "import sys; sys.modules['skfolio'] = None; from tailgrid import *; print('imported')"
    code += "; import tailgrid; tailgrid.estimators"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "imported\n"
    assert "pip install skfolio" in done.stderr
