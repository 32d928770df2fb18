"""An old import path, to be deleted once nothing imports it."""

from tailgrid.io.text.numbers import describe_codes as codes_taken
from tailgrid.io.text.numbers import missing_codes

__all__ = ["codes_taken", "missing_codes"]
