"""The numbers that vendors write for a missing value, such as -99.99."""

import numpy as np
from numpy.typing import NDArray

from tailgrid._array_types import Floats
from tailgrid._messages import counted, joined

USUAL_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
"""What vendors write for no data, in any unit."""


def missing_codes(returns: Floats) -> NDArray[np.bool_]:
    """Mark the returns (row, series) below -100% that are codes for no data, such as -66.

    Returns may be in percent, and a log return below -1 may be a true crash. So a code must also
    be 20 times the size of a large gain, and either huge or rounder than the returns around it.
    """
    found = np.isin(returns, USUAL_CODES)
    for column in np.flatnonzero((returns < -1).any(axis=0)):
        x = returns[:, column]
        if (gains := x[(x > 0) & np.isfinite(x)]).size:
            large = np.quantile(gains, 0.9)
            limit = -max(1 if large < 0.5 else 100, 20 * large)
            is_round = (x == x.round(2)) & (gains != gains.round(2)).any()
            found[:, column] |= (x < limit) & np.isfinite(x) & (is_round | (x <= -9))
    return found


def codes_taken(codes: Floats) -> str:
    """Say that these values were made missing."""
    distinct = joined(f"{code:g}" for code in np.unique(codes)[::-1])
    return f"took {counted(len(codes), 'return')} of {distinct} for a code that means missing"
