"""Edge lists, and the degrees and reciprocity of the networks that they describe."""

from tailgrid.io.edges.counting import degrees, reciprocity
from tailgrid.io.edges.reading import read_edges

__all__ = ["degrees", "read_edges", "reciprocity"]
