"""Labels and dask: settings, tiles, the graph, the table of variables, saving and loading."""
