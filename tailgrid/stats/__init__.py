"""The statistics, on NumPy arrays: the building blocks for studying one pair."""

from tailgrid.stats.asymptotic import AsymptoticTest, cone_test, full_test
from tailgrid.stats.formulas import (
    cone_distance,
    d_statistic,
    hill,
    polar,
    t_statistic,
    t_tilde_statistic,
)
from tailgrid.stats.support import estimate_support
from tailgrid.stats.thresholds import min_distance_k

__all__ = [
    "AsymptoticTest",
    "cone_distance",
    "cone_test",
    "d_statistic",
    "estimate_support",
    "full_test",
    "hill",
    "min_distance_k",
    "polar",
    "t_statistic",
    "t_tilde_statistic",
]
