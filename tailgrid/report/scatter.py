"""The values from which the page draws any pair's scatter plot, rounded to about a pixel.

A value v is stored as the whole number nearest to STEPS × asinh(v / scale), with a scale for each
series. So the steps are even up to the scale, and a fixed share of the value far beyond it.
"""

from typing import Any

import numpy as np

from tailgrid._array_types import Bools, Floats
from tailgrid.report.packing import byte_planes
from tailgrid.stats.prepared import without_infinite

_MOST_IN_THE_MIDDLE = 6000
_OUTLYING = 200
_STEPS = 64
_USUAL_SIZE = 0.95
"""The quantile of a series' sizes that is its scale on a linear axis."""
_SMALLEST_SHARE = 1e-9
"""A logarithmic axis reaches down to this share of the largest size, at most."""


def thinned(values: Floats) -> tuple[Bools, int]:
    """Choose the rows of (series, row) to draw, and say of how many in the middle one is chosen.

    Every series' highest and lowest rows stay, or the tail that was not classified would look thin.
    """
    n_rows = values.shape[1]
    one_in = -(-n_rows // _MOST_IN_THE_MIDDLE)
    kept = np.arange(n_rows) % one_in == 0
    for series in values if one_in > 1 else ():
        for signed in (series, -series):
            kept |= signed < np.partition(signed, _OUTLYING)[_OUTLYING]
    return kept, one_in


def packed_points(values: Floats, *, on_log_axes: bool) -> dict[str, Any]:
    """Pack `values` (series, row) for the page's script."""
    values = without_infinite(values)
    scales = np.array([_scale(series, on_log_axes=on_log_axes) for series in values])
    steps = np.rint(_STEPS * np.arcsinh(values / scales[:, None]))
    # 0 is a missing value, and 1, 2, 3, 4, ... are 0, −1, 1, −2, ..., so that high bytes vanish.
    codes = np.nan_to_num(2 * abs(steps) + (steps >= 0))
    return {
        "codes": byte_planes(codes),
        "steps": _STEPS,
        "scales": scales.tolist(),
        "onLogAxes": on_log_axes,
    }


def _scale(series: Floats, *, on_log_axes: bool) -> float:
    sizes = abs(series[abs(series) > 0])
    if not sizes.size:
        return 1.0
    if on_log_axes:
        return float(max(sizes.min(), _SMALLEST_SHARE * sizes.max()))
    at = int(_USUAL_SIZE * (sizes.size - 1))
    return float(np.partition(sizes, at)[at])
