"""Find the largest points of many pairs, for the paper's method."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Floats, Ints, positions_by_key
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import MISSING
from tailgrid.stats.samples import PairSample
from tailgrid.stats.wang_resnick.resampling import TopDraws, top_draws

Cone = tuple[Floats, Floats]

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
        self._values = np.require(values, requirements="CW")

    def largest(self, count: int, cone: Cone | None = None) -> tuple[Floats, Floats]:
        """Give the radius and angle of each pair's `count` largest points, padded with zeros."""
        return self._search(count, cone, 0, in_order=True)[1:]

    def floor(self, count: int, cone: Cone | None) -> Floats:
        """Give the radius of each pair's `count`-th largest point, or zero if it has fewer."""
        return np.asarray(self._search(count, cone, 0, in_order=False)[1].min(axis=1))

    def rows_of_largest(self, count: int, cone: Cone | None, floor: Floats) -> Ints:
        """Give the rows of every pair's `count` largest points from `floor` up, in no order."""
        rows, radius, _ = self._search(count, cone, floor, in_order=False)
        return rows[radius > 0]

    def _search(
        self, count: int, cone: Cone | None, floor: Floats | float, *, in_order: bool
    ) -> tuple[Ints, Floats, Floats]:
        # This loads Numba, and `import tailgrid` reaches the present module.
        from tailgrid.stats.wang_resnick import search

        pairs = np.empty(self._which.shape[1], search.PAIR)
        pairs["x"], pairs["y"] = self._which
        pairs["a"], pairs["b"] = cone or (0, 1)
        pairs["floor"] = floor
        shape, scratch = (pairs.size, count), search.scratch_for(self._values.shape[1])
        found = np.empty(shape, np.uint32), np.empty(shape), np.empty(shape)
        search.find_largest(pairs, self._values, in_order, scratch, *found)
        return found
