"""Choose the series that stand in for a holding where it has no history: its proxies."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailgrid._array_types import Floats
from tailgrid._messages import listed
from tailgrid.portfolio.inputs import oldest_first
from tailgrid.stats.chance import errors_needed

LEAST_CORRELATION = 0.9
"""A series with this correlation gives a holding 90% of its volatility."""
_LEAST_RANK_CORRELATION = 0.75
_FEWEST_ROWS_TO_FIT, _FEWEST_ROWS_TO_CHOOSE = 5, 20


@dataclass(frozen=True)
class Proxy:
    """A holding's simple return is taken as `slope` × that of another `series`."""

    holding: Hashable
    series: Hashable
    slope: float
    correlation: float
    """On the rows that both have. It is NaN if those are too few."""

    def __str__(self) -> str:
        fit = f"correlation {self.correlation:.2f}"
        if np.isnan(self.correlation):
            fit = "too few rows in common to compare"
        return (
            f"{listed([self.holding])} follows {self.slope:.2f} × {listed([self.series])} ({fit})"
        )


class Tracking:
    """How well each series of a table tracks each of some `holdings` among them.

    `log_returns` are (row, series). A return counts only if its series has one in the row before,
    so that a fund's Monday is not set against one day of a coin.
    """

    def __init__(self, log_returns: pd.DataFrame, holdings: pd.Index) -> None:
        with np.errstate(over="ignore"):
            simple = np.expm1(oldest_first(log_returns))
        is_finite = np.isfinite(simple)
        self._returns = simple.where(is_finite & is_finite.shift(fill_value=False))
        tables = _regressions(self._returns[holdings].to_numpy(), self._returns.to_numpy())
        # Each is (series, holding).
        self._n_rows, self._slopes, self._correlations = (
            pd.DataFrame(table.T, simple.columns, holdings) for table in tables
        )

    def named(self, holding: Hashable, series: Hashable) -> Proxy:
        """Give the proxy that a user chose. Unless the data show a slope beyond chance, it is 1."""
        tables = (self._n_rows, self._slopes, self._correlations)
        n_rows, slope, correlation = (float(table[holding][series]) for table in tables)
        return Proxy(
            holding, series, slope if _at_least(correlation, n_rows) > 0 else 1, correlation
        )

    def closest(self, holding: Hashable) -> pd.Series:
        """Give the correlation of each other series with a holding, the largest in size first."""
        has_enough = self._n_rows[holding] >= _FEWEST_ROWS_TO_CHOOSE
        found = self._correlations[holding].where(has_enough).drop([holding]).dropna()
        return found.sort_values(key=abs, ascending=False, kind="stable")

    def good_proxies(self, holding: Hashable) -> Iterator[Proxy]:
        """Give the series that track a holding well, the best first.

        A short history or one great crash can make a correlation high by luck. So the correlation
        of the ranks must be high too, beyond chance among all the series that were searched.
        """
        closest = self.closest(holding)
        for series in closest.index[closest.abs() >= LEAST_CORRELATION]:
            both = self._returns[[holding, series]].dropna()
            of_ranks = both.corr("spearman").to_numpy()[0, 1]
            if _at_least(of_ranks, len(both), len(closest)) >= _LEAST_RANK_CORRELATION:
                yield self.named(holding, series)


def _regressions(y: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """Regress each column of y on each column of x, on the rows in which neither is NaN.

    Give the number of rows, the slope Sxy / Sxx and the correlation Sxy / √(Sxx Syy), each as
    (y, x). S is a sum of products of deviations from the means.
    """
    has_y, has_x = (np.isfinite(values).astype(float) for values in (y, x))
    y, x = np.nan_to_num(y), np.nan_to_num(x)
    with np.errstate(all="ignore"):
        n, sum_y, sum_x = has_y.T @ has_x, y.T @ has_x, has_y.T @ x
        sxy = y.T @ x - sum_y * sum_x / n
        sxx, syy = has_y.T @ x**2 - sum_x**2 / n, (y**2).T @ has_x - sum_y**2 / n
        correlation = sxy / np.sqrt(sxx * syy)
        is_known = (n >= _FEWEST_ROWS_TO_FIT) & np.isfinite(correlation)
        return n, sxy / sxx, np.where(is_known, correlation.clip(-1, 1), np.nan)


def _at_least(correlation: float, n_rows: float, n_searched: int = 1) -> float:
    """Give a lower confidence limit on the size of a correlation, by Fisher's transformation."""
    z = np.arctanh(np.minimum(abs(correlation), 1 - 1e-12))
    return float(np.tanh(z - errors_needed(n_searched) / np.sqrt(max(n_rows - 3, 1))))
