"""An old import path, to be deleted once nothing imports it."""

from tailgrid.io.files import compression, open_bytes

__all__ = ["compression", "open_bytes"]
