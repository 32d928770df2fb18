"""An old import path, to be deleted once nothing imports it."""

from tailgrid._array_types import Bools as Marks
from tailgrid.io.tables.asset_listing import AssetListing as Listing
from tailgrid.io.tables.asset_listing import find_listing

__all__ = ["Listing", "Marks", "find_listing"]
