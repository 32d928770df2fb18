"""The fixed numbers of the default method that more than one step needs."""

SPREAD_CAP = 0.15
"""No point counts as further than this from the centre, so that strays cannot hide a ray."""
