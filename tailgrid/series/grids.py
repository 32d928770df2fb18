"""Another path to two names of `table`."""

from tailgrid.series.table import SeriesDims, unstacked

__all__ = ["SeriesDims", "unstacked"]
