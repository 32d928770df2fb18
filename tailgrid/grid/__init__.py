"""From labelled series to a lazy result: the settings, the tiles of pairs and the dask graph."""
