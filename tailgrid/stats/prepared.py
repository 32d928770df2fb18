"""Work on single series: the chosen tail, the sort order, and counts over a pair's common rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats.arrays import pick
from tailgrid.stats.options import Side, Tail, sides_of
from tailgrid.stats.thresholds import LARGEST_VALUE

Bits = NDArray[np.uint64]

MISSING = -1.0
"""Stands for a missing value in prepared series, where it sorts after every true one."""

RAW_RANGE = 1e30
"""`raw` holds sizes from 1 / this to this. Of any other value it keeps only the sign."""

PRESENT, POSITIVE, ZERO, FRACTIONAL, INFINITE = range(5)
"""The marks that a value can have: positions on the axis "mark"."""
BOTH_ZERO = 5
"""The mark of a row on which both series of a pair are exactly zero, as for an idle node."""


@dataclass(frozen=True)
class PreparedSeries:
    """Some series over some rows, ready for any number of pairs."""

    values: Floats
    """(series, row): the chosen tail, which is non-negative, or `MISSING`."""
    raw: Floats
    """(series, row): the values with their signs, in single precision to spare memory."""
    order: Ints
    """(series, rank): the rows by decreasing value; in a chunk, only its `top_rows`."""
    marks: Bits
    """(series, mark, word): one bit a row."""


def prepare(table: ArrayLike, side: Side, depth: int | None = None) -> PreparedSeries:
    """Take one tail of a table (series, row), mark its values and sort its rows.

    For a chunk of a longer table, give a `depth`: only that many top rows are then listed.
    """
    values = np.array(table, dtype=float, order="C")
    present, infinite = ~np.isnan(values), (values > LARGEST_VALUE) | (values < -LARGEST_VALUE)
    zero, fractional = values == 0, present & (values != np.rint(values))
    raw = values.clip(-RAW_RANGE, RAW_RANGE, out=np.empty(values.shape, np.float32))
    values[infinite] = 0
    if side == "abs":
        np.abs(values, out=values)
    elif side == "lower":
        np.negative(values, out=values)
    np.maximum(values, 0, out=values)
    values[~present] = MISSING
    marks = [_pack(mark) for mark in (present, values > 0, zero, fractional, infinite)]
    order = descending(values) if depth is None else [top_rows(v, depth) for v in values]
    return PreparedSeries(values, raw, np.asarray(order), np.stack(marks, axis=1))


def without_infinite(values: Floats) -> Floats:
    """Give NaN in place of each value that counts as infinite, which no figure can show."""
    return np.where(np.abs(values) <= LARGEST_VALUE, values, np.nan)


def prepare_pair(table: Floats, tail: Tail) -> PreparedSeries:
    """Prepare x and y, the two rows of `table`, each for its own side."""
    return side_by_side(
        [prepare([row], side) for row, side in zip(table, sides_of(tail), strict=True)]
    )


def top_rows(series: Floats, depth: int) -> Ints:
    """Give the rows of the `depth` largest values, and of the smallest to show that they vary."""
    if series.size <= depth:
        return np.arange(series.size)
    # Selecting a value is much faster than selecting rows, above all among ties.
    cut = np.partition(series, -depth)[-depth]
    above = np.flatnonzero(series > cut)
    tied = np.flatnonzero(series == cut)[: depth - above.size]
    return np.concatenate([above, tied, [np.where(series == MISSING, np.inf, series).argmin()]])


def descending(values: Floats) -> Ints:
    """Give each series' rows by decreasing value."""
    order = np.empty(values.shape, dtype=np.int32 if values.shape[1] < 2**31 else np.int64)
    for series, row in zip(values, order, strict=True):
        row[:] = np.argsort(-series)
    return order


def side_by_side(parts: Sequence[PreparedSeries]) -> PreparedSeries:
    """Join series that cover the same rows."""
    if len(parts) == 1:
        return parts[0]
    return PreparedSeries(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.raw for part in parts]),
        np.concatenate([part.order for part in parts]),
        np.concatenate([part.marks for part in parts]),
    )


def count_marks(marks: Bits, pairs: Ints, complete: Bools) -> Ints:
    """Count each mark, and then `BOTH_ZERO`, on each pair's common rows, as (side, pair, mark)."""
    # Two `complete` series share all their rows, so their own totals serve.
    totals = count_bits(marks)
    counts = np.pad(totals, [(0, 0), (0, 1)])[pairs]
    step = max(2**15 // max(marks.shape[2], 1), 1)
    with_gaps = np.flatnonzero(~complete[pairs].all(axis=0))
    for some in np.split(with_gaps, range(step, with_gaps.size, step)):
        both = marks[pairs[:, some]]
        both &= both[0, :, :1] & both[1, :, :1]
        counts[:, some, :BOTH_ZERO] = count_bits(both)
    with_zeros = np.flatnonzero(totals[pairs, ZERO].all(axis=0))
    for some in np.split(with_zeros, range(step, with_zeros.size, step)):
        counts[:, some, BOTH_ZERO] = count_bits(np.bitwise_and(*marks[pairs[:, some], ZERO]))
    return counts


def count_bits(bits: Bits) -> Ints:
    """Count the set bits along the last axis."""
    return np.asarray(np.bitwise_count(bits).sum(axis=-1, dtype=np.int64))


def bits_before(bits: Bits, rows: Ints) -> Ints:
    """Count the set bits (pair, word) that come before each of `rows` (pair, point)."""
    in_word = np.bitwise_count(bits)
    before_word = in_word.cumsum(axis=-1, dtype=np.int64) - in_word
    word, earlier = rows >> 6, (np.uint64(1) << (rows & 63).astype(np.uint64)) - np.uint64(1)
    return np.asarray(pick(before_word, word) + np.bitwise_count(pick(bits, word) & earlier))


def _pack(mark: Bools) -> Bits:
    """Pack (series, row) into words of 64 rows, with the first row in the lowest bit."""
    packed = np.packbits(mark, axis=-1, bitorder="little")
    return np.pad(packed, [(0, 0), (0, -packed.shape[-1] % 8)]).view("<u8")
