"""Find the largest points of many pairs, for the paper's method."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Floats, Ints, Records, positions_by_key
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import MISSING
from tailgrid.stats.samples import PairSample
from tailgrid.stats.wang_resnick.resampling import TopDraws, top_draws

Cone = tuple[Floats, Floats]
"""The ends a and b, as (pair,)."""
Polar = tuple[Floats, Floats]
"""Radii and angles as (pair, rank), largest first, and then zeros if a pair runs out."""

_PAIR = np.dtype([("x", int), ("y", int), ("a", float), ("b", float), ("floor", float)])
_BATCH_PAIRS = 256
_BATCH_POINTS = 2**22


@dataclass(frozen=True)
class Batch:
    """Pairs that share their resamples."""

    group: PairGroup
    positions: Ints
    """(pair,): positions in the group."""
    n: int
    m: int
    k_m: int
    draws: TopDraws
    cone_draws: TopDraws

    def estimate_depth(self, options: MethodOptions) -> int:
        """How many of the largest points the sample's own statistics use."""
        searched = thresholds.MAX_SEARCHED_K + 1 if options.k == "min-distance" else 0
        return min(max(self.group.k, searched), self.n)

    def depth(self, options: MethodOptions) -> int:
        """How many of them those and the resamples use."""
        return max(self.estimate_depth(options), self.draws.depth)


def form_batches(
    sample: PairSample, group: PairGroup, options: MethodOptions, n_rows: int
) -> Iterator[Batch]:
    """Split a group by its pairs' lengths, and into batches of bounded memory over `n_rows`."""
    n = sample.n[group.members]
    # A power of two fills the blocks of pairs that the bootstrap works on.
    n_pairs = min(_BATCH_PAIRS, max(_BATCH_POINTS >> n_rows.bit_length(), 1))
    for same_n in positions_by_key(n):
        size = int(n[same_n[0]])
        m = options.m or int(thresholds.paper_m(np.array(size)))
        k_m = options.k_m or int(thresholds.paper_k_m(np.array(m)))
        # A pair too short for the k_m asked for still gets resamples that hold it.
        m = max(m, k_m + 1)
        draws = [
            top_draws(size, m, k_m, options.n_boot, options.seed, stream, options.replace)
            for stream in (0, 1)
        ]
        for start in range(0, same_n.size, n_pairs):
            yield Batch(group, same_n[start : start + n_pairs], size, m, k_m, *draws)


class Points:
    """The points of a batch in some rows, after the margins."""

    def __init__(self, batch: Batch, values: Floats) -> None:
        group, marginals = batch.group, batch.group.marginals[:, batch.positions]
        self._which = group.series[marginals]
        if group.margins.kind != "none":
            marginals, which = np.unique(marginals, return_inverse=True)
            values, self._which = values[group.series[marginals]], which.reshape(2, -1)
            missing = values == MISSING
            values = group.margins.apply(marginals, np.maximum(values, 0, out=values))
            values[missing] = MISSING
        self._values = np.require(values, requirements=["C", "W"])

    def largest(self, count: int) -> Polar:
        """Give each pair's `count` largest points."""
        return self._search(self._pairs(None), count, in_order=True)[1:]

    def largest_inside(self, count: int, cone: Cone, largest: Polar) -> Polar:
        """Give them inside each pair's cone. Only if its `largest` hold too few is it searched."""
        pairs = self._pairs(cone)
        inside = np.zeros((2, pairs.size, count))
        _compiled().keep_inside(pairs, *largest, inside)
        short = np.flatnonzero((inside[0, :, -1] == 0) & (largest[0][:, -1] > 0))
        inside[0, short], inside[1, short] = self._search(pairs[short], count, in_order=True)[1:]
        return inside[0], inside[1]

    def floor(self, count: int, cone: Cone | None) -> Floats:
        """Give the radius of each pair's `count`-th largest point, or zero if it has fewer."""
        return np.asarray(self._search(self._pairs(cone), count, in_order=False)[1].min(axis=1))

    def rows_of_largest(self, count: int, cone: Cone | None, floor: Floats) -> Ints:
        """Give the rows of every pair's `count` largest points from `floor` up, in no order."""
        rows, radius, _ = self._search(self._pairs(cone, floor), count, in_order=False)
        return rows[radius > 0]

    def _pairs(self, cone: Cone | None, floor: Floats | float = 0) -> Records:
        pairs = np.empty(self._which.shape[1], _PAIR)
        pairs["x"], pairs["y"] = self._which
        pairs["a"], pairs["b"] = cone or (0, 1)
        pairs["floor"] = floor
        return pairs

    def _search(self, pairs: Records, count: int, *, in_order: bool) -> tuple[Ints, Floats, Floats]:
        shape, scratch = (pairs.size, count), _compiled().scratch_for(self._values.shape[1])
        found = np.empty(shape, np.uint32), np.empty(shape), np.empty(shape)
        _compiled().find_largest(pairs, self._values, in_order, scratch, *found)
        return found


def _compiled() -> Any:
    """Import the search. That loads Numba, and `import tailgrid` reaches the present module."""
    return import_module("tailgrid.stats.wang_resnick.search")
