"""The check for extremes that meet one row apart, as those of markets in two time zones do."""

import math
from typing import Any, NamedTuple

import numpy as np

from tailgrid._array_types import Bools, Ints
from tailgrid.stats.compiling import kernel, step, u32
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.samples import PairSample

_LAG_Z = 3.5


class ExtremeTimes(NamedTuple):
    """When each marginal is extreme. The default method's `Marginals` has these fields too."""

    times: Ints
    """(marginal, rank): the place of each of its largest values among its rows."""
    n_extreme: Ints
    """(marginal,): how many of those lie above its threshold."""
    extreme_at: Ints
    """(marginal, word): a bit for each time, which is set at the extremes."""


def have_lags(sample: PairSample, group: PairGroup) -> Bools:
    """Whether each pair's extremes are lagged. They never are if the rows have no order in time."""
    found = np.zeros(group.members.size, dtype=bool)
    if sample.presence.size:
        times, n = sample.times(group.in_sample, group.rows[:, : group.k])
        extremes = ExtremeTimes(
            times.astype(np.uint32, order="C"),
            np.count_nonzero(group.is_extreme, axis=1),
            np.zeros((len(times), int(n.max()) // 32 + 1), np.uint32),
        )
        pairs = np.ascontiguousarray(np.vstack([group.marginals, group.n]), dtype=np.int64)
        _find_lags(extremes, pairs, group.k, found)
    return found


@kernel
def _find_lags(extremes: ExtremeTimes, pairs: Ints, k: int, found: Bools) -> None:
    """Set the bits of `extreme_at`, and fill `found`. The rows of `pairs` are x, y and n."""
    for x in range(len(extremes.times)):
        for time in extremes.times[x, : extremes.n_extreme[x]]:
            extremes.extreme_at[x, time >> 5] |= 1 << (time & 31)
    for i in range(found.size):
        x, y, n = pairs[0, i], pairs[1, i], pairs[2, i]
        found[i] = is_lagged(extremes, x, y, meetings(extremes, x, y, 0), k, n)


@step
def meetings(extremes: Any, x: int, y: int, lag: int) -> int:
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
    extremes that shun each other are no lag.
    """
    apart = max(meetings(extremes, x, y, 1), meetings(extremes, y, x, 1))
    together = max(float(n_both), k * k / n)
    return apart - together > _LAG_Z * math.sqrt(apart + together)
