"""Questions asked of a result: tables, groups and diversifiers."""
