"""Edge lists, and the degrees and reciprocity of the networks that they describe."""

from tailgrid.data.networks.counting import degrees, reciprocity
from tailgrid.data.networks.reading import read_edges

__all__ = ["degrees", "read_edges", "reciprocity"]
