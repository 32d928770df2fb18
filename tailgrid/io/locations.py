"""An old import path, to be deleted once nothing imports it."""

from tailgrid.io.files import Location, PathLike, Paths, expand, is_data, locate

__all__ = ["Location", "PathLike", "Paths", "expand", "is_data", "locate"]
