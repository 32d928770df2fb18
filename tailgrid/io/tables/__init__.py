"""Tables of series, in the forms in which vendors and spreadsheets save them.

``reader`` finds the files, and ``each_file`` takes them through these steps, in parallel:

1. ``sheets`` splits text or a workbook into cells, and ``structure`` finds the header and the body
   among them. That gives a ``ParsedTable``, as ``typed_formats`` does for Parquet, netCDF and Zarr.
   For a file that is laid out as an earlier one, ``known_layouts`` gives it far sooner.
2. ``index_columns`` finds the columns of dates and of names, and ``value_columns`` those to read.
   Before that, ``day_files`` gives one day's table the date in its file's name.
3. ``values`` reads their numbers, and ``wide_frames`` gives them a row for each time and a column
   for each series.
4. ``joins`` unites the frames of all files in one DataArray.

``asset_listing`` serves the files that have a row for each series, such as groups and holdings.
"""

from tailgrid.io.tables.reader import read_cells, read_table

__all__ = ["read_cells", "read_table"]
