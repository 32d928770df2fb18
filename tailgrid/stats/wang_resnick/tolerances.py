"""What the automatic method's three tests allow. `docs/accuracy.md` shows their choice."""

from typing import Any

_INNER_CONE = (0.15, 0.85)
"""The angles that are clear of the axes, as under the default method."""
CONE_TOLERANCE = 0.002
"""A mean distance from that cone up to this counts as none."""
RAY_TOLERANCE = 0.05
"""A mean distance from the mean angle up to this counts as a single ray."""
T_TOLERANCE = 0.3
"""A distance |T − H| below this many times H / √k_m counts as a single ray."""
NULL_RATE = 0.05
"""Each null hypothesis is that at most this share of resamples exceed the tolerance."""


def tested_cone(support: Any) -> tuple[float, float]:
    """Give the cone that the first test concerns, from the `support` of the options or attributes.

    A given support is cut back from the axes. Otherwise independent series could pass for strong.
    """
    low, high = _INNER_CONE
    if support is None or isinstance(support, str):
        return low, high
    return min(max(support[0], low), high), min(max(support[1], low), high)
