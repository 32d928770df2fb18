"""An old import path, to be deleted once nothing imports it."""

from tailgrid.io.text.cells import MISSING, CellError, bad_cell, is_text, matches, tidy

__all__ = ["MISSING", "CellError", "bad_cell", "is_text", "matches", "tidy"]
