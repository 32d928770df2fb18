"""What runs inside a task: one tile of pairs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailgrid._array_types import Ints
from tailgrid.grid.variables import as_bytes, mirrored, undetermined
from tailgrid.stats import reduction
from tailgrid.stats.arrays import positions_by_key
from tailgrid.stats.options import Method, MethodOptions, Side
from tailgrid.stats.pairs import classify_pairs
from tailgrid.stats.prepared import PreparedSeries, prepare, side_by_side
from tailgrid.stats.samples import PairSample, whole_sample

Cells = NDArray[np.void]

_SIDE_AT_ONCE = 128
_STRIPE = 8
_VIEW_VALUES = 2**23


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

    def arrange(self, cells: Cells, leading: int) -> Cells:
        """Lay the results of `pairs` out as a chunk, after `leading` dimensions of length one."""
        if self.on_diagonal and self.options.symmetric:
            square = np.empty(self.shape, dtype=cells.dtype)
            x, y = self.pairs()
            as_bytes(square)[y, x] = as_bytes(mirrored(cells, self.options.method))
            as_bytes(square)[x, y] = as_bytes(cells)
            cells = square
        return cells.reshape((1,) * leading + self.shape)


def prepare_series(chunk: Any, side: Side, depth: int | None) -> PreparedSeries:
    """Do the work on single series, once for all the tiles that use them."""
    return prepare(np.reshape(chunk, chunk.shape[-2:]), side, depth)


def classify_sample(sample: PairSample, options: MethodOptions, observer: Any = None) -> Cells:
    """Give the record of each pair of a sample."""
    cells = undetermined(sample.n.shape, options.method)
    classify_pairs(sample, options, cells, observer)
    return cells


def classify_tile(tile: Tile, leading: int, *parts: PreparedSeries) -> Cells:
    """Classify a tile from all the rows of its series."""
    prepared, pairs = side_by_side(parts), tile.pairs()
    cells = undetermined(pairs.shape[1:], tile.options.method)
    whole = whole_sample(prepared, pairs, tile.options)
    sides = np.split(whole.gaps, [tile.shape[0]])
    part_of = np.concatenate([_parts(gaps, prepared.values.shape[1]) for gaps in sides])
    for part in positions_by_key(*part_of[pairs]):
        # A few of y's series meet all of x's before the next few do, and stay in cache meanwhile.
        part = part[np.argsort((pairs[1, part] // _STRIPE).astype(np.uint16), kind="stable")]
        sample = replace(whole, pairs=pairs[:, part], counts=whole.counts[:, part])
        as_bytes(cells)[part] = as_bytes(classify_sample(sample, tile.options))
    return tile.arrange(cells, leading)


def _parts(gaps: Ints, n_rows: int) -> Ints:
    """Number the parts of a tile's side, which are classified in turn to bound memory.

    Each gap pattern in a part adds a marginal of every series. Series with the same gaps go
    together, since their pairs share marginals and array shapes.
    """
    pattern = np.unique(gaps, return_inverse=True)[1]
    place = np.argsort(np.argsort(pattern, kind="stable"))
    patterns_at_once = max(_VIEW_VALUES // (_SIDE_AT_ONCE * n_rows), 1)
    return place // _SIDE_AT_ONCE + pattern // patterns_at_once


def scan_chunk(tile: Tile, depth: int, first_bit: int, *parts: PreparedSeries) -> PairSample:
    """Reduce one chunk of rows to its totals and the largest values of each series."""
    sample = whole_sample(side_by_side(parts), tile.pairs(), tile.options, chunk=True)
    return reduction.keep_top_rows(replace(sample, row_bits=sample.row_bits + first_bit), depth)


def search_chunk(
    searches: list[reduction.Search], share: float, first_bit: int, *parts: PreparedSeries
) -> reduction.Rows:
    """Reduce one chunk of rows to those that the paper's method may need."""
    series = side_by_side(parts)
    row_bits = first_bit + np.arange(series.values.shape[1])
    rows = reduction.Rows(series.values, series.negative, row_bits)
    return reduction.search_rows([rows], searches, share)


def classify_reduced(tile: Tile, leading: int, reduced: PairSample) -> Cells:
    """Classify a tile from the rows that were kept of its series."""
    return tile.arrange(classify_sample(reduction.sorted_rows(reduced), tile.options), leading)


def mirror_tile(cells: Cells, method: Method) -> Cells:
    """Give the tile across the diagonal."""
    return mirrored(cells.swapaxes(-1, -2), method)
