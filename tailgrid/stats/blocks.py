"""Work on single series: the chosen tail, the sort order, and counts over a pair's common rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailgrid.stats.arrays import Bools, Floats, Ints
from tailgrid.stats.options import Tail

Bits = NDArray[np.uint64]

MISSING = -1.0
"""Stands for a missing value inside a block, where it sorts after every true one."""

PRESENT, POSITIVE, ZERO, FRACTIONAL, INFINITE = range(5)
"""The marks that a value can have."""


@dataclass(frozen=True)
class Block:
    """Some series over some rows, ready for any number of pairs."""

    values: Floats
    """(series, row): the chosen tail, which is non-negative, or `MISSING`."""
    order: Ints
    """(series, rank): the rows by decreasing value; in a chunk, only its `top_rows`."""
    marks: Bits
    """(series, mark, word): one bit a row."""


def prepare(table: ArrayLike, tail: Tail, depth: int | None = None) -> Block:
    """Make a block from a table (series, row). A chunk of a longer table gives a `depth`."""
    values = np.array(table, dtype=float, order="C")
    present, infinite = ~np.isnan(values), np.isinf(values)
    zero, fractional = values == 0, present & (values != np.rint(values))
    values[infinite] = 0
    if tail != "upper":
        (np.abs if tail == "abs" else np.negative)(values, out=values)
    np.maximum(values, 0, out=values)
    values[~present] = MISSING
    marks = [_pack(mark) for mark in (present, values > 0, zero, fractional, infinite)]
    order = descending(values) if depth is None else [top_rows(v, depth) for v in values]
    return Block(values, np.asarray(order), np.stack(marks, axis=1))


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


def side_by_side(blocks: Sequence[Block]) -> Block:
    """Join blocks that cover the same rows."""
    if len(blocks) == 1:
        return blocks[0]
    return Block(
        np.concatenate([block.values for block in blocks]),
        np.concatenate([block.order for block in blocks]),
        np.concatenate([block.marks for block in blocks]),
    )


def count_marks(marks: Bits, pairs: Ints) -> Ints:
    """Count each mark on each pair's common rows, as (side, pair, mark)."""
    counts = np.empty((*pairs.shape, marks.shape[1]), dtype=np.int64)
    step = max(2**15 // max(marks.shape[2], 1), 1)
    for start in range(0, pairs.shape[1], step):
        both = marks[pairs[:, start : start + step]]
        both &= both[0, :, :1] & both[1, :, :1]
        counts[:, start : start + step] = np.bitwise_count(both).sum(axis=-1)
    return counts


def rows_before(common: Bits, rows: Ints) -> Ints:
    """Count the set bits before each of `rows`: its position once the other rows are dropped."""
    in_word = np.bitwise_count(common).astype(np.int64)
    before_word = in_word.cumsum(axis=-1) - in_word
    word, bit = np.divmod(rows, 64)
    earlier = (np.uint64(1) << bit.astype(np.uint64)) - np.uint64(1)
    partial = np.bitwise_count(np.take_along_axis(common, word, axis=-1) & earlier)
    return np.asarray(np.take_along_axis(before_word, word, axis=-1) + partial)


def _pack(mark: Bools) -> Bits:
    packed = np.packbits(mark, axis=-1, bitorder="little")
    return np.pad(packed, [(0, 0), (0, -packed.shape[-1] % 8)]).view("<u8")
