"""The curves of a Hill plot, with their bands, and whether they have a plateau."""

from typing import NamedTuple

import numpy as np

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.thresholds import MIN_EXTREMES

_NORMAL_SCORE = 1.96
REACH = 3
"""A curve runs to this many times the pair's k."""


class HillCurve(NamedTuple):
    """A tail index against the number of extremes. The four arrays have one length."""

    ks: Ints
    tail_index: Floats
    lower: Floats
    """The lower edge of a pointwise 95% band."""
    upper: Floats
    has_plateau: bool
    """Whether a level line stays inside the band from k / 4 to the end of the curve."""


def hill_curve(values: Floats, k: int, widening: float = 1) -> HillCurve:
    """Give Hill's estimate α from the j largest values, with the band α (1 ± 1.96 w / √j).

    w is the `widening`. A run of equal values gives one estimate, with its threshold halfway to the
    next value. Estimates from within a run would form the teeth of a saw.
    """
    top = np.append(np.sort(values[values > 0])[::-1][: REACH * k + 1], 0)
    ends = np.flatnonzero(top[:-1] > top[1:])
    is_tied = np.diff(ends, prepend=-1) > 1
    threshold = np.where(is_tied, (top[ends] + top[ends + 1]) / 2, top[ends])
    ks = ends + 1
    excess = np.log(top[:-1]).cumsum()[ends] / ks - np.log(threshold)
    usable = (ks >= MIN_EXTREMES) & (ks <= REACH * k) & (excess > 1e-12)
    ks, index = ks[usable], 1 / excess[usable]
    reach = _NORMAL_SCORE * widening * index / np.sqrt(ks)
    lower, upper, judged = index - reach, index + reach, ks >= k / 4
    has_plateau = lower[judged].max(initial=0) <= upper[judged].min(initial=np.inf)
    return HillCurve(ks, index, lower, upper, bool(has_plateau))
