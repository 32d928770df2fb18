"""Another path to `reciprocity_of`."""

from tailgrid.io.edges.counting import reciprocity_of

__all__ = ["reciprocity_of"]
