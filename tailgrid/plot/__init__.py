"""Figures in matplotlib: the class matrix, and the evidence for one pair."""

from tailgrid.plot.heatmap import matrix
from tailgrid.plot.page import explain, pair
from tailgrid.plot.views import across_k, angles, autocorrelation, bootstrap, diamond, hill, scatter

__all__ = [
    "across_k",
    "angles",
    "autocorrelation",
    "bootstrap",
    "diamond",
    "explain",
    "hill",
    "matrix",
    "pair",
    "scatter",
]
