"""Figures in matplotlib: the matrix of pairs, a network's layers and models, and one pair."""

from tailgrid.plot.along_layers import layers
from tailgrid.plot.growth import models
from tailgrid.plot.heatmap import matrix
from tailgrid.plot.one_pair import (
    across_k,
    angles,
    autocorrelation,
    bootstrap,
    diamond,
    explain,
    hill,
    pair,
    scatter,
)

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
    "models",
    "pair",
    "scatter",
]
