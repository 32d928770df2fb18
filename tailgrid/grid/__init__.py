"""Labels and dask: settings, tiles, the graph and the table of variables."""
