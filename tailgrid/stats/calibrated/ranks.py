"""Step 1: the ranks of each series' largest values, and a fixed order for a pair's points."""

import math
from typing import Any

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.calibrated.inputs import Marginals
from tailgrid.stats.compiling import f32, inlined, step

UNRANKED, ZERO = 40.0, 50.0
"""The log ranks of a value that lies below all the ranked ones, and of a value of zero."""


@step
def rank_values(m: Marginals, x: int, values: Floats, k: int, log_of_half: Floats) -> None:
    """Rank marginal x, whose series has `values` (row,). `log_of_half[i]` is log(i / 2)."""
    top, rows, by_row = m.top[x], m.rows[x], m.log_rank_by_row[x]
    for row in range(values.size):
        by_row[row] = f32(UNRANKED) if values[row] > 0 else f32(ZERO)
    depth, start = m.rank.shape[1], 0
    while top[start] > top[-1] and top[start] > 0:
        end = start + 1
        while top[end] == top[start]:
            end += 1
        for i in range(start, end):
            by_row[rows[i]] = log_of_half[start + end + 1]
            if end <= depth:
                m.tie_end[x, i] = end
                m.rank[x, i], m.log_rank[x, i] = (start + end + 1) / 2, by_row[rows[i]]
            if end <= k and m.extreme_at.size:
                m.extreme_at[x, m.times[x, i] >> 5] |= 1 << (m.times[x, i] & 31)
        if end <= depth:
            m.size[x] = end
            m.has_ties[x] |= end > start + 1
        if end <= k:
            m.n_extreme[x] = end
        start = end


@inlined
def in_fixed_order(m: Marginals, x: int, y: int, values: Floats) -> tuple[int, int, float]:
    """Give a pair's two marginals in an order that follows from their data, and −1 if swapped.

    So (x, y) and (y, x) get the very same sums, and a cell is symmetric to the last bit.
    """
    for side in range(2):
        this, other = (x, y) if side == 0 else (y, x)
        if m.has_ties[this]:
            order_ties(m, this, values[m.series[other]])
    return (x, y, 1.0) if comes_first(m, x, y, values) else (y, x, -1.0)


@step
def order_ties(m: Marginals, x: int, partner: Floats) -> None:
    """Sort x's equal top values by the `partner`'s values (row,), with Shell's method.

    Sums then run in an order that follows from the points, and not from the order of the rows.
    """
    rows, times, halves, start = m.rows[x], m.times[x], m.half_blocks[x], 0
    while start < m.size[x]:
        end = int(m.tie_end[x, start])
        gap = end - start
        while gap > 1:
            gap = (5 * gap + 1) // 11
            for j in range(start + gap, end):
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
def comes_first(m: Marginals, x: int, y: int, values: Floats) -> Any:
    """Compare two marginals by their own top values, then by the partner's, then by their rows."""
    if m.size[x] != m.size[y]:
        return m.size[x] > m.size[y]
    for i in range(m.size[x] + 1):
        if m.top[x, i] != m.top[y, i]:
            return m.top[x, i] > m.top[y, i]
    for i in range(m.size[x]):
        y_on_x, x_on_y = values[m.series[y], m.rows[x, i]], values[m.series[x], m.rows[y, i]]
        if y_on_x != x_on_y:
            return y_on_x > x_on_y
    for i in range(m.size[x]):
        if m.rows[x, i] != m.rows[y, i]:
            return m.rows[x, i] < m.rows[y, i]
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
