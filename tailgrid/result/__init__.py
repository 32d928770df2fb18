"""Questions about a result: tables, links, distances, clusters, changes and discoveries."""
