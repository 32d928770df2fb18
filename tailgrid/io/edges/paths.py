"""Another path to `find_files`."""

from tailgrid.io.edges.reading import find_files

__all__ = ["find_files"]
