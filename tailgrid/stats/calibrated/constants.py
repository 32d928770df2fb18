"""The fixed numbers of the default method that more than one step needs."""

SPREAD_CAP = 0.15
"""No point counts as further than this from the centre, so that strays cannot hide a ray."""
LARGEST_LOG_RATIO = 30.0
"""A point on an axis gets this log(x / y)."""
DEFAULT_PENALTY = 4.0
DEFAULT_EDGE_WIDTH = 0.15
MIN_POINTS_ABOVE = 3
"""A pair with fewer extremes above the threshold is undetermined."""
