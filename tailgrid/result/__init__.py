"""Questions about a result: tables, tests, links, distances, clusters, changes and discoveries."""
