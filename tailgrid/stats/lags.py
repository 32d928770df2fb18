"""The check for extremes that meet one row apart, as those of markets in two time zones do."""

import math
from typing import Any, NamedTuple

import numpy as np

from tailgrid._array_types import Bools, Ints
from tailgrid.stats.compiling import kernel, step, u32
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.samples import PairSample

_LAG_Z = 3.5


class _ExtremeTimes(NamedTuple):
    """When each marginal is extreme. `RankedMarginals` has these fields too, and can stand in."""

    times: Ints
    """(marginal, rank): the place of each of its largest values among its rows."""
    n_extreme: Ints
    """(marginal,): how many of those lie above its threshold."""
    extreme_at: Ints
    """(marginal, word): a bit for each time, which is set at the extremes."""


def have_lags(sample: PairSample, group: PairGroup) -> Bools:
    """Whether each pair's extremes are lagged. They never are if the rows have no order in time."""
    found = np.zeros(group.members.size, dtype=bool)
    if sample.is_time_ordered:
        times, n = sample.times(group.in_sample, group.rows[:, : group.k])
        extremes = _ExtremeTimes(
            times.astype(np.uint32, order="C"),
            np.count_nonzero(group.is_extreme, axis=1),
            np.zeros((len(times), int(n.max()) // 32 + 1), np.uint32),
        )
        x, y = group.marginals.astype(np.int64, order="C")
        _find_lags(extremes, x, y, group.n.astype(np.int64), group.k, found)
    return found


@kernel
def _find_lags(extremes: _ExtremeTimes, x: Ints, y: Ints, n: Ints, k: int, found: Bools) -> None:
    """Set the bits of `extreme_at`, and fill `found` for the pairs of marginals x, y of n rows."""
    for marginal in range(len(extremes.times)):
        for time in extremes.times[marginal, : extremes.n_extreme[marginal]]:
            extremes.extreme_at[marginal, time >> 5] |= 1 << (time & 31)
    for i in range(found.size):
        found[i] = is_lagged(
            extremes, x[i], y[i], _count_meetings(extremes, x[i], y[i], 0), k, n[i]
        )


@step
def _count_meetings(extremes: Any, x: int, y: int, lag: int) -> int:
    """Count the extremes of x that an extreme of y follows after `lag` rows, which is 0 or 1."""
    times, extreme_at, count = extremes.times[x], extremes.extreme_at[y], 0
    for i in range(extremes.n_extreme[x]):
        after = u32(times[i] + lag)
        count += (extreme_at[after >> u32(5)] >> (after & u32(31))) & u32(1) == 1
    return count


@step
def is_lagged(extremes: Any, x: int, y: int, n_both: int, k: int, n: int) -> bool:
    """Whether extremes meet more often one row apart than the `n_both` times on the same row.

    Were both as likely, the two counts would be alike. Unrelated series meet k² / n times, and
    extremes that shun each other are no lag. So with T = max(`n_both`, k² / n), and A meetings one
    row apart in the likelier direction, the test is (A − T) / √(A + T) > 3.5.
    """
    apart = max(_count_meetings(extremes, x, y, 1), _count_meetings(extremes, y, x, 1))
    together = max(float(n_both), k * k / n)
    return apart - together > _LAG_Z * math.sqrt(apart + together)
