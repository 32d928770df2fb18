"""Files to DataArrays: tables, edge lists, returns and degrees."""
