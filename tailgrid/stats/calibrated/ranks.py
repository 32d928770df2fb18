"""Step 1: the ranks of each series' largest values, and a fixed order for a pair's points."""

import math
from typing import Any

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.calibrated.inputs import RankedMarginals
from tailgrid.stats.compiling import f32, inlined, step

_LOG_RANK_OF_UNRANKED, LOG_RANK_OF_ZERO = 40.0, 50.0
"""The log ranks of a value that lies below all the ranked ones, and of a value of zero."""


@step
def rank_values(
    ranked: RankedMarginals, x: int, values: Floats, k: int, log_of_half: Floats
) -> None:
    """Rank marginal x, whose series has `values` (row,). `log_of_half[i]` is log(i / 2).

    A run of equal values at the places `start` to `end` − 1 has the rank (start + end + 1) / 2. It
    counts among the top rows, or among the extremes, only if all of it does.
    """
    top, rows, by_row = ranked.top[x], ranked.rows[x], ranked.log_rank_by_row[x]
    for row in range(values.size):
        by_row[row] = f32(_LOG_RANK_OF_UNRANKED) if values[row] > 0 else f32(LOG_RANK_OF_ZERO)
    depth, start = ranked.rank.shape[1], 0
    while top[start] > top[-1] and top[start] > 0:
        end = start + 1
        while top[end] == top[start]:
            end += 1
        for i in range(start, end):
            by_row[rows[i]] = log_of_half[start + end + 1]
            if end <= depth:
                ranked.tie_end[x, i] = end
                ranked.rank[x, i], ranked.log_rank[x, i] = (start + end + 1) / 2, by_row[rows[i]]
        if end <= depth:
            ranked.size[x] = end
            ranked.has_ties[x] |= end > start + 1
        if end <= k:
            ranked.n_extreme[x] = end
        start = end


@inlined
def in_fixed_order(
    ranked: RankedMarginals, x: int, y: int, values: Floats
) -> tuple[int, int, float]:
    """Give a pair's two marginals in an order that follows from their data, and −1 if swapped.

    So (x, y) and (y, x) get the very same sums, and a cell is symmetric to the last bit.
    """
    for side in range(2):
        this, other = (x, y) if side == 0 else (y, x)
        if ranked.has_ties[this]:
            _order_ties(ranked, this, values[ranked.series[other]])
    return (x, y, 1.0) if _comes_first(ranked, x, y, values) else (y, x, -1.0)


@step
def _order_ties(ranked: RankedMarginals, x: int, partner: Floats) -> None:
    """Sort x's equal top values by the `partner`'s values (row,), with Shell's method.

    Sums then run in an order that follows from the points, and not from the order of the rows.
    """
    rows, times, halves, start = ranked.rows[x], ranked.times[x], ranked.half_blocks[x], 0
    while start < ranked.size[x]:
        end = ranked.tie_end[x, start]
        gap = end - start
        while gap > 1:
            gap = (5 * gap + 1) // 11
            for j in range(start + gap, end):
                # Insert row j among the rows `gap` apart before it: larger partners first.
                i = j - gap
                while i >= start and (
                    partner[rows[i]] < partner[rows[j]]
                    or (partner[rows[i]] == partner[rows[j]] and rows[i] > rows[j])
                ):
                    rows[i], rows[j] = rows[j], rows[i]
                    times[i], times[j] = times[j], times[i]
                    halves[i], halves[j] = halves[j], halves[i]
                    i, j = i - gap, i
        start = end


@step
def _comes_first(ranked: RankedMarginals, x: int, y: int, values: Floats) -> Any:
    """Compare two marginals by their own top values, then by the partner's, then by their rows."""
    if ranked.size[x] != ranked.size[y]:
        return ranked.size[x] > ranked.size[y]
    for i in range(ranked.size[x] + 1):
        if ranked.top[x, i] != ranked.top[y, i]:
            return ranked.top[x, i] > ranked.top[y, i]
    for i in range(ranked.size[x]):
        y_on_x = values[ranked.series[y], ranked.rows[x, i]]
        x_on_y = values[ranked.series[x], ranked.rows[y, i]]
        if y_on_x != x_on_y:
            return y_on_x > x_on_y
    for i in range(ranked.size[x]):
        if ranked.rows[x, i] != ranked.rows[y, i]:
            return ranked.rows[x, i] < ranked.rows[y, i]
    return True


@step
def look_up(rows: Ints, by_row: Floats, found: Floats) -> None:
    """Copy the partner's figures `by_row` for some `rows`, so that later loops read in order."""
    for i in range(found.size):
        found[i] = by_row[rows[i]]


@step
def log_size(size: int) -> float:
    """Give log(size + ½). Less a log rank, that is a row's score, which is positive at the top."""
    return f32(math.log(size + 0.5))  # type: ignore[no-any-return]
