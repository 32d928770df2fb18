"""Find the largest points of many pairs, for the paper's method."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Floats, Ints, batches, pick, positions_by_key, ratio
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import MISSING
from tailgrid.stats.samples import COMPLETE, PairSample
from tailgrid.stats.wang_resnick.formulas import in_order, largest_rows
from tailgrid.stats.wang_resnick.resampling import TopDraws, top_draws

Cone = tuple[Floats, Floats]

_BATCH_PAIRS = 256
_BATCH_POINTS = 2**22
_POINTS_IN_CACHE = 2**16


@dataclass(frozen=True)
class Batch:
    """Pairs that share their resamples."""

    group: PairGroup
    positions: Ints
    """(pair,): positions in the group."""
    n: int
    has_gaps: bool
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
    n, has_gaps = sample.n[group.members], bool((sample.gaps[group.series] != COMPLETE).any())
    for same_n in positions_by_key(n):
        size = int(n[same_n[0]])
        m = options.m or int(thresholds.paper_m(np.array(size)))
        k_m = options.k_m or int(thresholds.paper_k_m(np.array(m)))
        # A pair too short for the k_m asked for still gets resamples that hold it.
        m = max(m, k_m + 1)
        draws = [top_draws(size, m, k_m, options.n_boot, options.seed, s) for s in (0, 1)]
        for positions in batches(same_n, min(_BATCH_PAIRS, _BATCH_POINTS // max(n_rows, 1))):
            yield Batch(group, positions, size, has_gaps, k_m, *draws)


class Points:
    """The points of a batch in some rows, after the margins."""

    def __init__(self, batch: Batch, values: Floats) -> None:
        group, marginals = batch.group, batch.group.marginals[:, batch.positions]
        self._columns, self._which, self._has_gaps = values, group.series[marginals], batch.has_gaps
        if batch.has_gaps or group.margins.kind != "none":
            marginals, which = np.unique(marginals, return_inverse=True)
            columns, self._which = values[group.series[marginals]], which.reshape(2, -1)
            missing = columns == MISSING
            self._columns = group.margins.apply(marginals, np.maximum(columns, 0, out=columns))
            self._columns[missing] = np.nan

    def largest(self, count: int, cone: Cone | None = None) -> tuple[Floats, Floats]:
        """Give the radius and angle of each pair's `count` largest points, padded with zeros."""
        top, angle = np.zeros((2, self._which.shape[1], count))
        for pairs, x, radius in self._in_turn(cone):
            rows = largest_rows(radius, x, count)
            top[pairs, : rows.shape[1]] = found = pick(radius, rows)
            angle[pairs, : rows.shape[1]] = ratio(pick(x, rows), found, otherwise=0)
        return top, angle

    def floor(self, count: int, cone: Cone | None) -> Floats:
        """Give the radius of each pair's `count`-th largest point, or zero if it has fewer."""
        floor = np.zeros(self._which.shape[1])
        for pairs, _, radius in self._in_turn(cone) if count <= self._columns.shape[1] else []:
            floor[pairs] = np.partition(radius, -count)[:, -count]
        return floor

    def rows_of_largest(self, count: int, cone: Cone | None, floor: Floats) -> Iterator[Ints]:
        """Yield the rows of each pair's `count` largest points from `floor` up, in no order."""
        for pairs, some_x, some_radii in self._in_turn(cone):
            for x, radius, least in zip(some_x, some_radii, floor[pairs], strict=True):
                rows: Ints = np.flatnonzero(radius >= least if least else radius > 0)
                if rows.size > count:
                    radii = radius[rows]
                    cut = np.partition(radii, -count)[-count]
                    tied = in_order(rows[radii == cut], radius, x)
                    rows = np.concatenate([rows[radii > cut], tied])[:count]
                yield rows

    def _in_turn(self, cone: Cone | None) -> Iterator[tuple[slice, Floats, Floats]]:
        """Yield a few pairs with x and the radius, which is zero if missing or outside the cone."""
        step = max(_POINTS_IN_CACHE // self._columns.shape[1], 1)
        for start in range(0, self._which.shape[1], step):
            pairs = slice(start, start + step)
            x, radius = self._columns[self._which[:, pairs]]
            radius += x
            if cone is not None:
                with np.errstate(invalid="ignore"):
                    angle = x / radius
                radius *= (angle >= cone[0][pairs, None]) & (angle <= cone[1][pairs, None])
            yield pairs, x, np.fmax(radius, 0, out=radius) if self._has_gaps else radius
