"""Two checks that set each extreme against the rows next to it: for lags, and for spikes.

Both skip the rows that either series lacks, so "the next row" is the next one that the pair has.
"""

import math
from typing import NamedTuple

import numpy as np

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.codes import Caution
from tailgrid.stats.compiling import f32, kernel, step, u32
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import MISSING, RAW_RANGE
from tailgrid.stats.samples import PairSample

_Z = 3.5
"""The standard errors by which a count must exceed chance."""
_Z_OPPOSITE = 2.0
"""The same for a lag over opposite moves. More would miss true lags in turbulent years."""
_LONE_EXAMINED = 20
_LEFT_OF_A_SPIKE = 0.25
"""A gap between two series has closed if no more than this share of it is left."""
_UNDONE_BY_CHANCE = 0.2
"""About the share of lone extremes that are undone in a short series with a light tail. In a long
series it is far lower."""
_BEFORE, _AFTER = 0, 1
_LAGGED, _SPIKES = int(Caution.LAGGED_EXTREMES), int(Caution.REVERSED_SPIKES)


class _Extremes(NamedTuple):
    """The extremes of each marginal, which is the first axis. The kernel fills the last two."""

    series: Ints
    partner: Ints
    """A series that has the rows of all its partners."""
    threshold: Floats
    n_extreme: Ints
    """How many values lie above the threshold."""
    rows: Ints
    """(rank,): their rows, largest first."""
    sizes: Floats
    """(rank,): the values."""
    adjacent: Ints
    """(2, rank): the rows before and after each. Where there is none, the number of rows."""
    bits: Ints
    """(word,): a bit for each row, which is set at the extremes."""


class _Series(NamedTuple):
    """One series of a pair."""

    marginal: int
    raw: Floats
    """(row,): its values with their signs."""
    unit: float
    """1 / threshold, negated for the lower tail. A value times this is over 1 if it is extreme."""


def timing_cautions(sample: PairSample, group: PairGroup, options: MethodOptions) -> Ints:
    """Give the cautions (pair,) for lagged extremes and for spikes. The rows are in time order."""
    n_marginals, n_rows = group.series.size, sample.values.shape[1]
    extremes = _Extremes(
        series=group.series.astype(np.int64),
        partner=sample.marginals.partner[group.in_sample].astype(np.int64),
        threshold=group.top[:, group.k].copy(),
        n_extreme=np.count_nonzero(group.is_extreme, axis=1),
        rows=np.ascontiguousarray(group.rows),
        sizes=np.ascontiguousarray(group.top),
        adjacent=np.empty((n_marginals, 2, group.k), np.uint32),
        bits=np.zeros((n_marginals, n_rows // 32 + 1), np.uint32),
    )
    direction = np.where(np.equal(options.sides, "lower"), -1.0, 1.0)
    pairs, by_chance = group.marginals.astype(np.int64, order="C"), group.k**2 / group.n
    found = np.zeros(group.members.size, dtype=np.int64)
    _check_pairs(sample.values, sample.raw, extremes, direction, pairs, by_chance, found)
    return found


@kernel
def _check_pairs(
    values: Floats,
    raw: Floats,
    e: _Extremes,
    direction: Floats,
    pairs: Ints,
    by_chance: Floats,
    found: Ints,
) -> None:
    """Fill `found` for the `pairs` (side, pair) of marginals.

    `values` and `raw` are (series, row), and `direction` (side,) is −1 for a lower tail.
    `by_chance` (pair,) is k² / n: how often the extremes of unrelated series meet.
    """
    for m in range(e.series.size):
        own, other = values[e.series[m]], values[e.partner[m]]
        for i in range(e.n_extreme[m]):
            row = int(e.rows[m, i])
            e.bits[m, row >> 5] |= 1 << (row & 31)
            e.adjacent[m, _BEFORE, i] = _next_common_row(own, other, row, -1)
            e.adjacent[m, _AFTER, i] = _next_common_row(own, other, row, 1)

    for pair in range(found.size):
        i, j = pairs[0, pair], pairs[1, pair]
        x = _Series(i, raw[e.series[i]], _unit(e.threshold[i], direction[0]))
        y = _Series(j, raw[e.series[j]], _unit(e.threshold[j], direction[1]))
        # A lag also opens gaps that close a row later, and has a remedy of its own.
        if _is_lagged(e, x, y, by_chance[pair]):
            found[pair] = _LAGGED
        elif _has_spikes(e, x, y) or _has_spikes(e, y, x):
            found[pair] = _SPIKES


@step
def _unit(threshold: float, direction: float) -> float:
    """Give a `_Series` its unit. One whose sizes `raw` cannot hold is taken not to move."""
    return direction / threshold if 1 / RAW_RANGE < threshold < RAW_RANGE else 0.0


@step
def _next_common_row(own: Floats, other: Floats, start: int, way: int) -> int:
    """Go from a row by steps of `way` to one that both series have, or give the number of rows."""
    row = int(np.int64(start) + way)
    while 0 <= row < own.size:
        if own[u32(row)] != MISSING and other[u32(row)] != MISSING:
            return row
        row += way
    return own.size


@step
def _count_extreme(rows: Ints, bits: Ints) -> int:
    """Count the `rows` at which a marginal with these `bits` is extreme."""
    count = 0
    for i in range(rows.size):
        count += (bits[rows[i] >> u32(5)] >> (rows[i] & u32(31))) & u32(1) == 1
    return count


@step
def _count_following(e: _Extremes, x: int, y: int) -> int:
    """Count the extremes of marginal x that an extreme of marginal y follows on the next row."""
    return _count_extreme(e.adjacent[x, _AFTER, : e.n_extreme[x]], e.bits[y])


@step
def _count_opposite(e: _Extremes, x: _Series, y: _Series) -> int:
    """Count the extremes of x at which y moves beyond its threshold, but away from its tail."""
    # Rounded as `raw` is, so that a value which equals the threshold does not exceed it.
    count, threshold = 0, f32(min(e.threshold[y.marginal], RAW_RANGE))
    for row in e.rows[x.marginal, : e.n_extreme[x.marginal]]:
        count += y.raw[row] * y.unit < 0 and abs(y.raw[row]) > threshold
    return count


@step
def _is_lagged(e: _Extremes, x: _Series, y: _Series, by_chance: float) -> bool:
    """Whether extremes meet clearly more often one row apart than on the same row.

    Were both as likely, the two counts would be alike. So with A meetings one row apart, in the
    likelier direction, and T on the same row, the test is (A − T) / √(A + T) > 3.5.

    T is at least what chance gives. With O large moves in opposite directions on the same row,
    (A − O) / √(A + O) must also be over 2: a fund's inverse falls on the rebound after a crash, but
    is not a day late.
    """
    i, j = x.marginal, y.marginal
    apart = max(_count_following(e, i, j), _count_following(e, j, i))
    together = max(float(_count_extreme(e.rows[i, : e.n_extreme[i]], e.bits[j])), by_chance)
    if not _exceeds(apart, together, _Z):
        return False
    return _exceeds(apart, max(_count_opposite(e, x, y), _count_opposite(e, y, x)), _Z_OPPOSITE)


@step
def _exceeds(count: float, other: float, n_errors: float) -> bool:
    return count - other > n_errors * math.sqrt(count + other)


@step
def _gap(x: _Series, y: _Series, row: int) -> float:
    """Give how much further x moves than y on a row, each in units of its own threshold."""
    return float(x.raw[row] * x.unit - y.raw[row] * y.unit)


@step
def _has_spikes(e: _Extremes, x: _Series, y: _Series) -> bool:
    """Whether most of the 20 largest extremes that x has alone are undone on an adjacent row.

    x is alone if y moves less than half as far. With g the `_gap` between them, the extreme on row
    t is undone if |g[t] + g[u]| < |g[t]| / 4 for u = t − 1 or u = t + 1. News moves a price for
    good, so it is seldom undone, while a wrong or a thinly traded price is.

    The count must be 3.5 binomial errors above a fifth: all of 4 or 5, 7 of 10, or 11 of 20.
    """
    m, n_lone, n_undone = x.marginal, 0, 0
    for i in range(e.n_extreme[m]):
        is_settled = n_lone >= _LONE_EXAMINED or n_lone - n_undone >= _LONE_EXAMINED // 2
        # Equal values are in no order, so all of them count or none does.
        if is_settled and e.sizes[m, i] < e.sizes[m, i - 1]:
            break
        row = e.rows[m, i]
        if abs(y.raw[row] * y.unit) < abs(x.raw[row] * x.unit) / 2:
            gap, is_undone = _gap(x, y, row), False
            for other in e.adjacent[m, :, i]:
                if other < x.raw.size:
                    is_undone |= abs(gap + _gap(x, y, other)) < _LEFT_OF_A_SPIKE * abs(gap)
            n_lone, n_undone = n_lone + 1, n_undone + is_undone
    expected = _UNDONE_BY_CHANCE * n_lone
    return n_undone - expected > _Z * math.sqrt(expected * (1 - _UNDONE_BY_CHANCE))
