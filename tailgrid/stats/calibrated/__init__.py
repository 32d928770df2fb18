"""The default method. `group` lays pairs out in arrays, and `kernel` runs the steps on each."""
