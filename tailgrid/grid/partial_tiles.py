"""What runs inside a task that gives only a part of a tile: some variables, or some pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from tailgrid._array_types import Ints
from tailgrid.grid.tiles import Cells, Tile, classify_sample
from tailgrid.grid.variables import as_bytes
from tailgrid.stats import chi
from tailgrid.stats.options import MethodOptions, Side
from tailgrid.stats.prepared import PreparedSeries, prepare, side_by_side
from tailgrid.stats.samples import whole_sample

Record = np.dtype[np.void]

# Pairs × rows at once. With gaps, each pair needs its own copy of its two series' ranks.
_CLASSIFIED_AT_ONCE = 2**21
_COUNTED_AT_ONCE = 2**25
_NEARBY = 48
"""Pairs are taken in squares of this side, so that those of a batch share their series."""


class Chosen(NamedTuple):
    """Some pairs of one tile."""

    pairs: Ints
    """(side, pair): positions in the tile's x and y."""
    slots: Ints
    """(pair,): where each goes in a flattened chunk of the result."""


def is_counted(names: Sequence[str] | None, options: MethodOptions) -> bool:
    """Whether these variables can be had without the method's kernel."""
    return "chi" in options.method.own_variables and chi.COUNTED.issuperset(names or ())


def find_extremes(chunk: Any, side: Side, options: MethodOptions) -> chi.OwnExtremes:
    """Find the extremes of a block of series, once for all the tiles that use them."""
    return chi.own_extremes(prepare(np.reshape(chunk, chunk.shape[-2:]), side), options)


def count_tile(
    tile: Tile, record: Record, leading: int, x: Any, y: Any, *extremes: chi.OwnExtremes
) -> Cells:
    """Give the counted variables of a tile, from its two chunks of the data and their extremes."""
    cells, is_left = np.empty(tile.shape, record), np.ones(tile.shape, bool)
    for i, j, found in chi.products(*extremes):
        where: Any = ... if (i.size, j.size) == tile.shape else np.ix_(i, j)
        _fill(cells, where, found)
        is_left[where] = False
    if is_left.any():
        i, j = np.nonzero(np.triu(is_left) if tile.on_diagonal else is_left)
        rest = as_bytes(classify_listed(tile.options, record, np.stack([i, j]), x, y))
        as_bytes(cells)[i, j] = rest
        if tile.on_diagonal:
            as_bytes(cells)[j, i] = rest
    return cells.reshape((1,) * leading + tile.shape)


def mirror_counts(cells: Cells) -> Cells:
    """Give the counted tile across the diagonal."""
    return as_bytes(cells).swapaxes(-1, -2).copy().view(cells.dtype)


def classify_listed(options: MethodOptions, record: Record, pairs: Ints, x: Any, y: Any) -> Cells:
    """Give the `record` of some pairs (side, pair) of two chunks of the data."""
    cells = np.empty(pairs.shape[1], record)
    if not cells.size:
        return cells
    (in_x, i), (in_y, j) = (np.unique(side, return_inverse=True) for side in pairs)
    sides = zip((x, y), (in_x, in_y), options.sides, strict=True)
    prepared = side_by_side([prepare(c.reshape(c.shape[-2:])[at], side) for c, at, side in sides])
    pairs, left = np.stack([i, j + in_x.size]), np.lexsort([j // _NEARBY, i // _NEARBY])
    if is_counted(record.names, options):
        in_doubt = np.zeros(cells.size, bool)
        for batch, series, local in _in_batches(prepared, pairs, left, _COUNTED_AT_ONCE):
            found, in_doubt[batch] = chi.count_pairs(series, local, options)
            _fill(cells, batch, found)
        left = left[in_doubt[left]]
    for batch, series, local in _in_batches(prepared, pairs, left, _CLASSIFIED_AT_ONCE):
        _fill(cells, batch, classify_sample(whole_sample(series, local, options), options))
    return cells


def classify_chosen(
    options: MethodOptions, record: Record, chosen: Chosen, x: Any, y: Any
) -> tuple[Ints, Cells]:
    """Give the slots and the records of some pairs, from two chunks of the data."""
    return chosen.slots, classify_listed(options, record, chosen.pairs, x, y)


def pick_chosen(chosen: Chosen, tile: Cells) -> tuple[Ints, Cells]:
    """Give the slots and the records of some pairs, from their finished tile."""
    return chosen.slots, tile.reshape(tile.shape[-2:])[*chosen.pairs]


def gather(shape: tuple[int, ...], record: Record, parts: Sequence[tuple[Ints, Cells]]) -> Cells:
    """Put records into their slots. Fields that the parts lack are left to the caller."""
    cells = np.empty(shape, record)
    for slots, part in parts:
        for name in set(record.names or ()).intersection(part.dtype.names or ()):
            cells.reshape(-1)[name][slots] = part[name]
    return cells


def _fill(cells: Cells, where: Any, found: Any) -> None:
    for name in cells.dtype.names or ():
        cells[name][where] = found[name]


def _in_batches(
    prepared: PreparedSeries, pairs: Ints, positions: Ints, at_once: int
) -> Iterator[tuple[Ints, PreparedSeries, Ints]]:
    """Yield some of the `positions`, the series that those pairs use, and the pairs among them."""
    size = max(at_once // prepared.values.shape[1], 1)
    for start in range(0, positions.size, size):
        batch = positions[start : start + size]
        used, local = np.unique(pairs[:, batch], return_inverse=True)
        series = prepared
        if used.size < len(prepared.values):
            series = PreparedSeries(*(getattr(prepared, f.name)[used] for f in fields(prepared)))
        yield batch, series, local.reshape(2, -1)
