"""The compiled loops that count χ for pairs with gaps, each on the rows that both series have.

A series' rows are sorted once, and a pair only walks down the two lists, passing over the rows
that the partner lacks. So no pair is sorted, and the cost is a few steps for each extreme.

It is apart from `chi`, which calls it, so that Numba loads only when a pair is counted.
"""

from typing import NamedTuple

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats.compiling import kernel, step, u32, u64
from tailgrid.stats.prepared import INFINITE, MISSING, POSITIVE, PRESENT, ZERO, Bits
from tailgrid.stats.thresholds import (
    CLEARLY_LESS,
    MIN_DISTINCT_EXTREMES,
    MIN_EXTREMES,
    MIN_POINTS_ABOVE,
    ORDINARY_RANGE,
    ORDINARY_RATIO,
)


class Totals(NamedTuple):
    """What decides the k and the status of each pair. All are (pair,), over its common rows."""

    n_obs: Ints
    n_both_zero: Ints
    n_positive: Ints
    """The lesser of the two series' numbers of values in the tail."""
    has_infinite: Bools
    has_constant: Bools


@kernel
def total_common_rows(values: Floats, marks: Bits, pairs: Ints, totals: Totals) -> None:
    """Fill the `totals` of `pairs` (side, pair), from arrays as in `PreparedSeries`."""
    for pair in range(pairs.shape[1]):
        i, j = pairs[0, pair], pairs[1, pair]
        x, y = marks[i], marks[j]
        n_obs = n_both_zero = positive_x = positive_y = infinite = u64(0)
        for word in range(x.shape[1]):
            both = x[PRESENT, word] & y[PRESENT, word]
            n_obs += _count_bits(both)
            n_both_zero += _count_bits(x[ZERO, word] & y[ZERO, word])
            positive_x += _count_bits(x[POSITIVE, word] & both)
            positive_y += _count_bits(y[POSITIVE, word] & both)
            infinite |= (x[INFINITE, word] | y[INFINITE, word]) & both
        totals.n_obs[pair], totals.n_both_zero[pair] = n_obs, n_both_zero
        totals.n_positive[pair] = min(positive_x, positive_y)
        totals.has_infinite[pair] = infinite != 0
        # A series with both zeros and positive values in its tail varies.
        totals.has_constant[pair] = (
            min(positive_x, positive_y) == 0
            or (positive_x == n_obs and _is_constant(values[i], values[j]))
            or (positive_y == n_obs and _is_constant(values[j], values[i]))
        )


@kernel
def count_shared_extremes(
    values: Floats,
    order: Ints,
    marks: Bits,
    pairs: Ints,
    k: Ints,
    top_rows: Ints,
    last_pair: Ints,
    chi: Floats,
    in_doubt: Bools,
) -> None:
    """Fill `chi` and `in_doubt` (pair,) for the pairs with k > 0, which have more than k rows.

    `values`, `order` and `marks` are as in `PreparedSeries`. χ is left as it is if a series has
    too few distinct extremes. `top_rows` (side, rank) is space for k + 1 rows. `last_pair` (row,)
    starts at −1, and notes the last pair whose x was extreme on each row.
    """
    for pair in range(k.size):
        if k[pair] == 0:
            continue
        i, j = pairs[0, pair], pairs[1, pair]
        rows_x, rows_y = top_rows[0, : k[pair] + 1], top_rows[1, : k[pair] + 1]
        _find_top_rows(order[i], marks[j, PRESENT], rows_x)
        _find_top_rows(order[j], marks[i, PRESENT], rows_y)
        n_x, n_y = _count_extremes(values[i], rows_x), _count_extremes(values[j], rows_y)
        if min(n_x, n_y) == 0:
            continue
        for rank in range(n_x):
            last_pair[rows_x[rank]] = pair
        n_shared = 0
        for rank in range(n_y):
            n_shared += last_pair[rows_y[rank]] == pair
        chi[pair] = n_shared / ((n_x + n_y) / 2)
        n_tied = _longest_tie_at_the_top(values[i], rows_x)
        n_tied += _longest_tie_at_the_top(values[j], rows_y)
        in_doubt[pair] = n_tied > k[pair] - MIN_POINTS_ABOVE


@step
def _count_bits(word: int) -> int:
    """Count the set bits of 64, by sums within 2, 4 and 8 bits. It compiles to one instruction."""
    word = word - ((word >> u64(1)) & u64(0x5555555555555555))
    word = (word & u64(0x3333333333333333)) + ((word >> u64(2)) & u64(0x3333333333333333))
    word = (word + (word >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)
    return int((word * u64(0x0101010101010101)) >> u64(56))


@step
def _is_constant(own: Floats, other: Floats) -> bool:
    """Whether a series has one value on all the rows that it shares with another."""
    seen = MISSING
    # From the end, since most gaps are those of a series that starts late.
    for row in range(own.size - 1, -1, -1):
        if own[row] != MISSING and other[row] != MISSING:
            if seen != MISSING and own[row] != seen:
                return False
            seen = own[row]
    return True


@step
def _find_top_rows(in_order: Ints, partner_has: Bits, rows: Ints) -> None:
    """Fill `rows` with the first of those `in_order` whose bits are set in `partner_has`."""
    place, found = u64(0), u64(0)
    while found < u64(rows.size):
        # A row that the partner lacks is written over, which spares a branch.
        row = u64(u32(in_order[place]))
        rows[found] = row
        found += (partner_has[row >> u64(6)] >> (row & u64(63))) & u64(1)
        place += u64(1)


@step
def _count_extremes(own: Floats, rows: Ints) -> int:
    """Count the values on `rows` that exceed the last, or give 0 if `can_be_fitted` would not."""
    threshold, count = own[rows[-1]], rows.size - 1
    while count > 0 and own[rows[count - 1]] == threshold:
        count -= 1
    n_distinct = 0
    for rank in range(count):
        n_distinct += own[rows[rank]] > own[rows[rank + 1]]
        if n_distinct == MIN_DISTINCT_EXTREMES:
            return count if threshold > 0 and count >= MIN_EXTREMES else 0
    return 0


@step
def _longest_tie_at_the_top(own: Floats, rows: Ints) -> int:
    """Give the length of the longest run of equal extremes that begins among the three largest.

    The method gives up if fewer than three of a pair's radii max(x, y) exceed the k-th. Then
    k − 2 radii are equal, and they come from two such runs, one of each series. Values so odd that
    their logarithms could tie or overflow count as one run.
    """
    threshold = own[rows[-1]]
    largest = min(threshold, ORDINARY_RANGE / ORDINARY_RATIO) * ORDINARY_RATIO
    is_ordinary = threshold > 1 / ORDINARY_RANGE and own[rows[0]] < largest
    if not (is_ordinary and own[rows[MIN_EXTREMES - 1]] * CLEARLY_LESS > threshold):
        return int(rows.size)
    longest = 1
    for first in range(MIN_POINTS_ABOVE):
        last = first
        while own[rows[last + 1]] >= own[rows[first]] * CLEARLY_LESS:
            last += 1
        longest = max(longest, last - first + 1)
    return longest
