"""Questions about a result: tables, clusters, changes and discoveries."""
