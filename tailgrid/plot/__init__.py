"""Figures in matplotlib: the matrix of pairs, the layers of a network, and one pair's evidence."""

from tailgrid.plot.along_layers import layers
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
    "layers",
    "matrix",
    "pair",
    "scatter",
]
