"""Find the largest points of many pairs, for the paper's method."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Records, positions_by_key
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
    swapped: Bools
    """(pair,): whether its `Points` have x and y the other way round."""
    n: int
    m: int
    k_m: int
    draw: Callable[[int], TopDraws]
    """Gives the resamples of a numbered stream of random numbers."""

    @property
    def draws(self) -> TopDraws:
        """The resamples for D* and T."""
        return self.draw(0)

    @property
    def cone_draws(self) -> TopDraws:
        """A second set of resamples, for T̃."""
        return self.draw(1)

    def estimate_depth(self, options: MethodOptions) -> int:
        """How many of the largest points the sample's own statistics use."""
        searched = thresholds.MAX_SEARCHED_K + 1 if options.radii_choose_k else 0
        return min(max(self.group.k, searched), self.n)

    def depth(self, options: MethodOptions) -> int:
        """How many of them those and the resamples use."""
        return max(self.estimate_depth(options), self.draws.depth)


def form_batches(
    sample: PairSample, group: PairGroup, options: MethodOptions, n_rows: int
) -> Iterator[Batch]:
    """Split a group by its pairs' lengths, and into batches of bounded memory over `n_rows`."""
    choose_sizes = options.method.resample_sizes
    assert choose_sizes is not None
    # A power of two fills the blocks of pairs that the bootstrap works on.
    n_pairs = min(_BATCH_PAIRS, max(_BATCH_POINTS >> n_rows.bit_length(), 1))
    for same_n in positions_by_key(group.n):
        size = int(group.n[same_n[0]])
        m, k_m = choose_sizes(size, group.k, options.m, options.k_m)
        # A pair too short for the k_m asked for still gets resamples that hold it.
        m = max(m, k_m + 1)
        draws = partial(
            top_draws, size, m, k_m, options.n_boot, options.seed, replace=options.replace
        )
        for start in range(0, same_n.size, n_pairs):
            positions = same_n[start : start + n_pairs]
            swapped = np.zeros(positions.size, dtype=bool)
            if options.method.symmetric:
                swapped = _is_x_larger(sample, group, positions)
            yield Batch(group, positions, swapped, size, m, k_m, draws)


def _is_x_larger(sample: PairSample, group: PairGroup, positions: Ints) -> Bools:
    """Order the two series of each pair by their values alone.

    Rounding and the order of equal radii depend on which series is x. If the smaller is always
    taken as x, the pairs (x, y) and (y, x) get the very same result.
    """
    marginals = group.marginals[:, positions]
    top = group.top[marginals]  # (side, pair, rank)
    difference = _first_difference(top[0], top[1])
    # Series with the same largest values, as ranks have, differ in their partners on those rows.
    alike = np.flatnonzero(difference == 0)
    own, marginals = top[:, alike], marginals[:, alike]
    partner = sample.values[group.series[marginals[::-1], None], group.rows[marginals]]
    ratios = np.sort(np.where(own > own[..., -1:], partner / own, 0))
    difference[alike] = _first_difference(ratios[0], ratios[1])
    return difference > 0


def _first_difference(a: Floats, b: Floats) -> Floats:
    """Give a − b in the first column where they differ, for each row, or else zero."""
    at = np.arange(len(a)), (a != b).argmax(axis=1)
    return np.asarray(a[at] - b[at])


class Points:
    """The points of a batch in some rows, after the margins."""

    def __init__(self, batch: Batch, values: Floats) -> None:
        group, marginals = batch.group, batch.group.marginals[:, batch.positions]
        marginals = np.where(batch.swapped, marginals[::-1], marginals)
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
