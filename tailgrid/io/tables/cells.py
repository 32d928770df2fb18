"""An old import path, to be deleted once nothing imports it."""

from tailgrid.io.tables.parsed_table import CellKind as Kind
from tailgrid.io.text.cells import respellings

__all__ = ["Kind", "respellings"]
