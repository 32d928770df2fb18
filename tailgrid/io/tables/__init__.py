"""Tables of series, in the forms in which vendors and spreadsheets save them.

A file becomes sheets of text cells (``sheets``), a sheet becomes a table with a header and a
body (``structure``), and a table becomes labelled series (``series``), which ``joins`` unites.
Typed formats (``stores``) start at the second step.
"""

from tailgrid.io.tables.reader import read_cells, read_table

__all__ = ["read_cells", "read_table"]
