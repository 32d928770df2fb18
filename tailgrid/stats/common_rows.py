"""Compiled loops over a series that was sorted once, on just the rows that its partner has too.

They are apart from their callers so that Numba loads only when they are needed.
"""

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats.compiling import kernel, u32
from tailgrid.stats.prepared import MISSING


@kernel
def find_top_rows(
    values: Floats,
    order: Ints,
    series: Ints,
    partner: Ints,
    rows: Ints,
    top: Floats,
    is_constant: Bools,
) -> None:
    """Find the largest values of each `series` (marginal,) on the rows that its `partner` has.

    `order` (series, rank) lists the rows of `values` (series, row) by decreasing value. `top` and
    `rows` (marginal, rank) take the largest values and their rows, and `is_constant` marks a series
    that has one value on all those rows.
    """
    depth, n_rows = top.shape[1], order.shape[1]
    for i in range(series.size):
        own, other, in_order = values[series[i]], values[partner[i]], order[series[i]]
        found = 0
        for place in range(n_rows):
            # A row that the partner lacks is written over, which spares a branch.
            row = u32(in_order[place])
            rows[i, u32(found)] = row
            found += other[row] != MISSING
            if found == depth:
                break
        for rank in range(found):
            top[i, rank] = own[rows[i, rank]]
        for rank in range(found, depth):
            rows[i, u32(rank)], top[i, u32(rank)] = 0, MISSING
        # Only a series whose largest values are all equal needs a look at its smallest.
        lowest = top[i, depth - 1]
        if lowest == top[i, 0] or lowest == MISSING:
            for place in range(n_rows - 1, -1, -1):
                row = u32(in_order[place])
                if own[row] != MISSING and other[row] != MISSING:
                    lowest = own[row]
                    break
        is_constant[i] = lowest == top[i, 0]


@kernel
def rank_on_rows(
    order: Ints,
    runs: Ints,
    members: Ints,
    is_common: Bools,
    rows: Ints,
    so_far: Ints,
    ranks: Floats,
    up_to: Ints,
) -> None:
    """Rank the `members` of some series on the `rows` that `is_common` marks.

    `order` (series, place) lists all rows by increasing value, and `runs` (series, row, 2) has the
    places at which each value's run of ties starts and stops. `so_far` is space for a count at each
    place. `ranks` (member, row) takes mid-ranks centred on zero, and `up_to` the number of values
    that are no larger.
    """
    for i in range(members.size):
        in_order, own_runs, count = order[members[i]], runs[members[i]], 0
        for place in range(in_order.size):
            count += is_common[u32(in_order[place])]
            so_far[place + 1] = count
        for j in range(rows.size):
            row = u32(rows[j])
            n_below, n_up_to = so_far[u32(own_runs[row, 0])], so_far[u32(own_runs[row, 1])]
            ranks[i, j], up_to[i, j] = (n_below + n_up_to - rows.size) / 2, n_up_to
