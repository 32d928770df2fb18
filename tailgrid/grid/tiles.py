"""What runs inside a task: classify a tile of pairs, count it, or give some of its pairs.

A chunk of the data is (1..., series, row). A tile comes out as records (1..., x, y), with `n_outer`
leading dimensions of length one, for the mapped dimensions and the listed options.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from tailgrid._array_types import Ints
from tailgrid.grid.variables import RecordType, as_bytes, is_counted, mirrored, undetermined
from tailgrid.stats import chi, reduction
from tailgrid.stats.arrays import Records, positions_by_key
from tailgrid.stats.options import Method, MethodOptions, Side
from tailgrid.stats.pairs import classify_pairs
from tailgrid.stats.prepared import PreparedSeries, prepare, side_by_side
from tailgrid.stats.samples import PairSample, whole_sample

_SIDE_AT_ONCE = 128
"""The most series on a side of one part of a tile."""
_MARGINAL_VALUES = 2**23
"""The most values in the marginals of one part of a tile."""
_STRIPE = 8
"""How many of y's series meet all of x's before the next do. They stay in cache meanwhile."""
# Pairs × rows at once. With gaps, each chosen pair needs its own copy of its two series' ranks.
_CLASSIFIED_AT_ONCE = 2**21
_COUNTED_AT_ONCE = 2**15
"""Pairs whose arrays of counts stay in cache."""
_NEARBY = 48
"""Chosen pairs are taken in squares of this side, so that those of a batch share their series."""


@dataclass(frozen=True)
class Tile:
    """A rectangle of pairs. One on the diagonal has the same series for x and for y."""

    shape: tuple[int, int]
    on_diagonal: bool
    options: MethodOptions

    def pairs(self) -> Ints:
        """Give (side, pair): the pairs to compute, with y's series numbered after x's."""
        if self.on_diagonal and self.options.symmetric:
            return np.array(np.triu_indices(self.shape[0]))
        pairs = np.indices(self.shape).reshape(2, -1)
        pairs[1] += 0 if self.on_diagonal else self.shape[0]
        return pairs

    def arrange(self, records: Records, n_outer: int) -> Records:
        """Lay the records of `pairs` out as a chunk of the result, mirroring those left out."""
        if self.on_diagonal and self.options.symmetric:
            square = np.empty(self.shape, dtype=records.dtype)
            x, y = self.pairs()
            as_bytes(square)[y, x] = as_bytes(mirrored(records, self.options.method))
            as_bytes(square)[x, y] = as_bytes(records)
            records = square
        return records.reshape((1,) * n_outer + self.shape)


class ChosenPairs(NamedTuple):
    """Some pairs of one tile."""

    pairs: Ints
    """(side, pair): positions in the tile's x and y."""
    slots: Ints
    """(pair,): where each goes in a flattened chunk of the result."""


def prepare_series(chunk: Any, side: Side, depth: int | None) -> PreparedSeries:
    """Do the work on single series, once for all the tiles that use them."""
    return prepare(np.reshape(chunk, chunk.shape[-2:]), side, depth)


def classify_sample(sample: PairSample, options: MethodOptions, observer: Any = None) -> Records:
    """Give the record of each pair of a sample."""
    records = undetermined(sample.n.shape, options.method)
    classify_pairs(sample, options, records, observer)
    return records


def classify_tile(tile: Tile, n_outer: int, *parts: PreparedSeries) -> Records:
    """Classify a tile from all the rows of its series."""
    prepared, pairs = side_by_side(parts), tile.pairs()
    records = undetermined(pairs.shape[1:], tile.options.method)
    whole = whole_sample(prepared, pairs, tile.options)
    sides = np.split(whole.gaps, [tile.shape[0]])
    part_of = np.concatenate([_parts(gaps, prepared.values.shape[1]) for gaps in sides])
    for part in positions_by_key(*part_of[pairs]):
        part = part[np.argsort((pairs[1, part] // _STRIPE).astype(np.uint16), kind="stable")]
        sample = replace(whole, pairs=pairs[:, part], counts=whole.counts[:, part])
        as_bytes(records)[part] = as_bytes(classify_sample(sample, tile.options))
    return tile.arrange(records, n_outer)


def _parts(gaps: Ints, n_rows: int) -> Ints:
    """Number the parts of a tile's side, which are classified in turn to bound memory.

    Each gap pattern in a part adds a marginal of every series. Series with the same gaps go
    together, since their pairs share marginals and array shapes.
    """
    pattern = np.unique(gaps, return_inverse=True)[1]
    place = np.argsort(np.argsort(pattern, kind="stable"))
    patterns_at_once = max(_MARGINAL_VALUES // (_SIDE_AT_ONCE * n_rows), 1)
    return place // _SIDE_AT_ONCE + pattern // patterns_at_once


def scan_chunk(
    tile: Tile, depth: int, n_flanked: int, first_bit: int, *parts: PreparedSeries
) -> PairSample:
    """Reduce one chunk of rows to its totals and the largest values of each series."""
    sample = whole_sample(side_by_side(parts), tile.pairs(), tile.options, chunk=True)
    return reduction.keep_top_rows(
        replace(sample, row_bits=sample.row_bits + first_bit), depth, n_flanked
    )


def search_chunk(
    searches: list[reduction.Search], share: float, first_bit: int, *parts: PreparedSeries
) -> reduction.RowSubset:
    """Reduce one chunk of rows to those that the paper's method may need."""
    series = side_by_side(parts)
    row_bits = first_bit + np.arange(series.values.shape[1])
    rows = reduction.RowSubset(series.values, series.raw, row_bits)
    return reduction.search_rows([rows], searches, share)


def classify_reduced(tile: Tile, n_outer: int, reduced: PairSample) -> Records:
    """Classify a tile from the rows that were kept of its series."""
    return tile.arrange(classify_sample(reduction.sorted_rows(reduced), tile.options), n_outer)


def mirror_tile(records: Records, method: Method) -> Records:
    """Give the classified tile across the diagonal."""
    return mirrored(records.swapaxes(-1, -2), method)


def find_extremes(chunk: Any, side: Side, options: MethodOptions) -> chi.OwnExtremes:
    """Find the extremes of a block of series, once for all the tiles that use them."""
    return chi.own_extremes(np.reshape(chunk, chunk.shape[-2:]), side, options)


def count_rows(chunk: Any) -> Ints:
    """Give the number of values that each series of a chunk has."""
    return np.asarray(np.count_nonzero(~np.isnan(chunk), axis=-1)).ravel()


def count_tile(
    tile: Tile, record: RecordType, n_outer: int, x: Any, y: Any, *extremes: chi.OwnExtremes
) -> Records:
    """Give the counted variables of a tile, from its two chunks of the data and their extremes.

    Most pairs come from matrix products. Those that are left, as with gaps, are taken one by one.
    """
    records, is_left = np.empty(tile.shape, record), np.ones(tile.shape, bool)
    for i, j, found in chi.products(*extremes):
        where: Any = ... if (i.size, j.size) == tile.shape else np.ix_(i, j)
        _fill(records, where, found)
        is_left[where] = False
    if is_left.any():
        i, j = np.nonzero(np.triu(is_left) if tile.on_diagonal else is_left)
        rest = as_bytes(classify_listed(tile.options, record, np.stack([i, j]), x, y))
        as_bytes(records)[i, j] = rest
        if tile.on_diagonal:
            as_bytes(records)[j, i] = rest
    return records.reshape((1,) * n_outer + tile.shape)


def mirror_counts(records: Records) -> Records:
    """Give the counted tile across the diagonal."""
    return as_bytes(records).swapaxes(-1, -2).copy().view(records.dtype)


def classify_listed(
    options: MethodOptions, record: RecordType, pairs: Ints, x: Any, y: Any
) -> Records:
    """Give the `record` of some pairs (side, pair) of two chunks of the data.

    If it holds only counts, the method's kernel sees just the pairs that counting leaves in doubt.
    """
    records = np.empty(pairs.shape[1], record)
    if not records.size:
        return records
    (in_x, i), (in_y, j) = map(_renumbered, pairs)
    sides = zip((x, y), (in_x, in_y), options.sides, strict=True)
    prepared = side_by_side([prepare(c.reshape(c.shape[-2:])[at], side) for c, at, side in sides])
    pairs, is_left = np.stack([i, j + in_x.size]), np.ones(records.size, bool)
    # A k by minimum distance needs each series' largest values on the pair's rows first.
    if is_counted(record.names, options) and options.k != "min-distance":
        for start in range(0, records.size, _COUNTED_AT_ONCE):
            some = slice(start, start + _COUNTED_AT_ONCE)
            found, is_left[some] = chi.count_pairs(prepared, pairs[:, some], options)
            _fill(records, some, found)
    left = np.flatnonzero(is_left)
    left = left[np.lexsort([j[left] // _NEARBY, i[left] // _NEARBY])]
    for batch, series, local in _in_batches(prepared, pairs, left):
        _fill(records, batch, classify_sample(whole_sample(series, local, options), options))
    return records


def _renumbered(positions: Ints) -> tuple[Ints, Ints]:
    """Give the distinct positions, and the place of each among them, without sorting."""
    is_used = np.bincount(positions) > 0
    return np.flatnonzero(is_used), (is_used.cumsum() - 1)[positions]


def classify_chosen(
    options: MethodOptions, record: RecordType, chosen: ChosenPairs, x: Any, y: Any
) -> tuple[Ints, Records]:
    """Give the slots and the records of some pairs, from two chunks of the data."""
    return chosen.slots, classify_listed(options, record, chosen.pairs, x, y)


def pick_chosen(chosen: ChosenPairs, tile: Records) -> tuple[Ints, Records]:
    """Give the slots and the records of some pairs, from their finished tile."""
    return chosen.slots, tile.reshape(tile.shape[-2:])[*chosen.pairs]


def gather(
    shape: tuple[int, ...], record: RecordType, parts: Sequence[tuple[Ints, Records]]
) -> Records:
    """Put records into their slots. Fields that the parts lack are left to the caller."""
    records = np.empty(shape, record)
    for slots, part in parts:
        for name in set(record.names or ()).intersection(part.dtype.names or ()):
            records.reshape(-1)[name][slots] = part[name]
    return records


def _fill(records: Records, where: Any, found: Any) -> None:
    for name in records.dtype.names or ():
        records[name][where] = found[name]


def _in_batches(
    prepared: PreparedSeries, pairs: Ints, positions: Ints
) -> Iterator[tuple[Ints, PreparedSeries, Ints]]:
    """Yield some of the `positions`, the series that those pairs use, and the pairs among them."""
    size = max(_CLASSIFIED_AT_ONCE // prepared.values.shape[1], 1)
    for start in range(0, positions.size, size):
        batch = positions[start : start + size]
        used, local = np.unique(pairs[:, batch], return_inverse=True)
        series = prepared
        if used.size < len(prepared.values):
            series = PreparedSeries(*(getattr(prepared, f.name)[used] for f in fields(prepared)))
        yield batch, series, local.reshape(2, -1)
