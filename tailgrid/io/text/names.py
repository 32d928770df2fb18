"""An old import path, to be deleted once nothing imports it."""

from tailgrid.io.text.column_names import is_row_label, key
from tailgrid.io.text.column_names import series_key as loosely

__all__ = ["is_row_label", "key", "loosely"]
