"""The compiled search for a series' largest values among the rows that its partner has too.

It is apart from `samples`, which calls it, so that Numba loads only when a pair is classified.
"""

from tailgrid._array_types import Floats, Ints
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
    lowest: Floats,
) -> None:
    """Find the largest values of each `series` (marginal,) on the rows that its `partner` has.

    `order` (series, rank) lists the rows of `values` (series, row) by decreasing value. `top` and
    `rows` (marginal, rank) take the largest values and their rows, and `lowest` the smallest value.
    """
    depth, n_rows = top.shape[1], order.shape[1]
    for i in range(series.size):
        own, other, in_order = values[series[i]], values[partner[i]], order[series[i]]
        found = 0
        for place in range(n_rows):
            # A row that the partner lacks is written over, which spares a branch.
            row = u32(in_order[place])
            rows[i, u32(found)], top[i, u32(found)] = row, own[row]
            found += other[row] != MISSING
            if found == depth:
                break
        for rank in range(found, depth):
            rows[i, u32(rank)], top[i, u32(rank)] = 0, MISSING
        lowest[i] = MISSING
        for place in range(n_rows - 1, -1, -1):
            row = u32(in_order[place])
            if own[row] != MISSING and other[row] != MISSING:
                lowest[i] = own[row]
                break
