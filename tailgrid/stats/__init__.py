"""The statistics, on NumPy arrays: the building blocks for studying one pair."""

from tailgrid.stats.thresholds import min_distance_k
from tailgrid.stats.wang_resnick.formulas import (
    AsymptoticTest,
    cone_distance,
    cone_test,
    d_statistic,
    full_test,
    hill,
    polar,
    t_statistic,
    t_tilde_statistic,
)
from tailgrid.stats.wang_resnick.support import estimate_support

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
