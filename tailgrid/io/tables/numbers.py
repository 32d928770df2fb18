"""An old import path, to be deleted once nothing imports it."""

from tailgrid.io.tables.values import parse_numbers

__all__ = ["parse_numbers"]
