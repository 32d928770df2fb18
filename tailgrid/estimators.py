"""Estimators for skfolio, which this module needs and the rest of tailgrid does not."""

from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, joined, warn
from tailgrid.findings.study import among_largest, size_in_tail
from tailgrid.findings.undetermined import k_for
from tailgrid.grid.classify import classify
from tailgrid.portfolio.forecast import forecast_chi
from tailgrid.portfolio.inputs import check_tail
from tailgrid.result.clusters import distance_matrix

try:
    from skfolio.distance import BaseDistance
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError("tailgrid.estimators needs skfolio; run `pip install skfolio`") from error

__all__ = ["TailDistance"]

_MOST_EXTREMES_AT_ZERO = 0.05
"""If a series is zero on this share of the others' extreme days, its χ is as much too low."""
_LONG_RUN = 10
"""A traded price does not stand still for this many rows."""


class TailDistance(BaseDistance):  # type: ignore[misc]
    """The distance 1 − χ, for skfolio's hierarchical portfolios.

    Assets that share their worst days are close, so they fall into one cluster and share its
    part of the budget.

    Parameters
    ----------
    tail : {"lower", "upper", "abs"}
        As in `classify`, but by default the losses.
    k : int or "min-distance", optional
        The number of extremes, as in `classify`.
    undetermined : float, optional
        The distance of an undetermined pair, as in `distance_matrix`: by default 0, with a
        warning, so that it never looks like a diversifier.
    forecast_share : float, optional
        Use `forecast_chi` at this share, such as 0.05, in place of the counted χ. It is the better
        guide to the future, and is fair to histories of different lengths.

    Attributes
    ----------
    codependence_ : ndarray of shape (n_assets, n_assets)
        χ.
    distance_ : ndarray of shape (n_assets, n_assets)
        1 − χ.
    result_ : xarray.Dataset
        The result of `classify`, with the classes and cautions, or that of `forecast_chi`. The
        classes are computed only if it is used.

    Examples
    --------
    >>> import tailgrid as tg
    >>> from skfolio.optimization import HierarchicalRiskParity
    >>> returns = tg.simulate.market(8, 1000, group_size=2).to_pandas()
    >>> model = HierarchicalRiskParity(distance_estimator=tg.estimators.TailDistance())
    >>> round(float(model.fit(returns).weights_.sum()), 6)
    1.0
    """

    def __init__(
        self,
        tail: str = "lower",
        k: int | str | None = None,
        undetermined: float | None = None,
        forecast_share: float | None = None,
    ) -> None:
        self.tail = tail
        self.k = k
        self.undetermined = undetermined
        self.forecast_share = forecast_share

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Estimate the distances.

        Parameters
        ----------
        X : array_like of shape (n_observations, n_assets)
            Simple or log returns, which give the same χ for one tail. NaN is missing. A prior of
            skfolio that accepts gaps sets them to zero, so give its optimiser
            ``distance_from_prior=False``. Zeros that look like such gaps get a warning.
        y : None
            Ignored.
        """
        check_tail(self.tail, "distance")
        if self.k is not None and self.forecast_share is not None:
            raise TailgridError("k= and forecast_share= each set the threshold; give only one")
        if np.ndim(self.k):  # type: ignore[arg-type]
            raise TailgridError("a distance needs one threshold; give k= a single count")
        values = validate_data(self, X, ensure_all_finite="allow-nan")
        returns = pd.DataFrame(values, columns=getattr(self, "feature_names_in_", None))
        if self.forecast_share is None:
            options: dict[str, Any] = {"tail": self.tail, "k": self.k}
            self._result = classify(returns, **options)
        else:
            self._result = forecast_chi(returns, self.forecast_share, self.tail).compute()
        _warn_of_filled_gaps(returns, self.tail, self.k)
        distances = distance_matrix(self._result, undetermined=self.undetermined)
        self.distance_ = distances.to_numpy(copy=True)
        self.codependence_ = 1 - self.distance_
        return self

    @property
    def result_(self) -> xr.Dataset:
        """The whole result. `fit` only counts χ, so the classes are computed on first use."""
        return self._result.load()

    def __dir__(self) -> list[str]:
        # scikit-learn reads every attribute to list or to show them, and `result_` would classify.
        return [name for name in object.__dir__(self) if name != "result_" and hasattr(self, name)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _warn_of_filled_gaps(returns: pd.DataFrame, tail: str, k: int | str | None) -> None:
    """Warn of series that are exactly zero for a long run, or on many of the others' extreme days.

    The second rule finds a short gap over a crash, and gaps that are scattered.
    """
    is_zero = returns == 0
    # Returns that still have gaps were not filled.
    if returns.isna().any(axis=None) or not is_zero.any(axis=None):
        return
    k = k_for({"k": k}, len(returns), len(returns))
    is_extreme = among_largest(size_in_tail(returns.to_numpy().T, tail), k).T
    n_on_day = is_extreme.sum(axis=1)
    n_of_others = n_on_day.sum() - is_extreme.sum(axis=0)
    misses_extremes = n_on_day @ is_zero.to_numpy() > _MOST_EXTREMES_AT_ZERO * n_of_others
    has_long_run = is_zero.rolling(_LONG_RUN).sum().max() == _LONG_RUN
    n_zeros = is_zero.sum()[misses_extremes | has_long_run].sort_values(ascending=False)
    if len(n_zeros):
        named = joined(f"{name!r} ({counted(n, 'day')})" for name, n in n_zeros.items())
        warn(
            f"some returns are exactly zero for weeks, or when others are extreme: {named}. If "
            "those are gaps that skfolio's prior has set to zero, chi is wrong, and these assets "
            "may look safer than they are; give the optimiser distance_from_prior=False, and "
            "returns that have NaN in their gaps",
            concerns=n_zeros.index,
        )
