"""Find the largest points of many pairs, for the paper's method."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Bools, Floats, Ints, batches, groups, pick, ratio
from tailgrid.stats.blocks import MISSING
from tailgrid.stats.cohorts import Cohort
from tailgrid.stats.formulas import in_order, largest_rows
from tailgrid.stats.options import Options
from tailgrid.stats.resampling import TopDraws, top_draws

Cone = tuple[Floats, Floats]

_BATCH_PAIRS = 256
_BATCH_POINTS = 2**22
_POINTS_IN_CACHE = 2**16


@dataclass(frozen=True)
class Batch:
    """Pairs that share their resamples."""

    cohort: Cohort
    positions: Ints
    """(pair,): positions in the cohort."""
    n: int
    k_m: int
    draws: TopDraws
    cone_draws: TopDraws

    def depth(self, options: Options) -> int:
        """How many of the largest points the statistics and the resamples use."""
        searched = thresholds.MAX_SEARCHED_K + 1 if options.k == "min-distance" else 0
        return min(max(self.cohort.k, self.draws.depth, searched), self.n)


def form_batches(cohort: Cohort, n: Ints, options: Options, n_rows: int) -> Iterator[Batch]:
    """Split a cohort by its pairs' number of rows `n`, and into batches of bounded memory."""
    for group in groups(n):
        size = int(n[group[0]])
        m = options.m or int(thresholds.paper_m(np.array(size)))
        k_m = options.k_m or int(thresholds.paper_k_m(np.array(m)))
        # A pair too short for the k_m asked for still gets resamples that hold it.
        m = max(m, k_m + 1)
        draws = [top_draws(size, m, k_m, options.n_boot, options.seed, s) for s in (0, 1)]
        for positions in batches(group, min(_BATCH_PAIRS, _BATCH_POINTS // max(n_rows, 1))):
            yield Batch(cohort, positions, size, k_m, *draws)


class Points:
    """The points of a batch in some rows, after the margins."""

    def __init__(self, batch: Batch, values: Floats) -> None:
        views, which = np.unique(batch.cohort.views[:, batch.positions], return_inverse=True)
        columns = values[batch.cohort.series[views]]
        missing = columns == MISSING
        self._which, self._has_gaps = which.reshape(2, -1), missing.any()
        self._columns = batch.cohort.margins.apply(views, np.maximum(columns, 0, out=columns))
        self._columns[missing] = np.nan

    def largest(self, count: int, cone: Cone | None = None) -> tuple[Floats, Floats]:
        """Give the radius and angle of each pair's `count` largest points, padded with zeros."""
        top, angle = np.zeros((2, self._which.shape[1], count))
        for pairs, x, radius in self._in_turn(cone):
            rows = largest_rows(radius, x, count)
            top[pairs, : rows.shape[1]] = found = pick(radius, rows)
            angle[pairs, : rows.shape[1]] = ratio(pick(x, rows), found, otherwise=0)
        return top, angle

    def mark_largest(self, count: int, cone: Cone | None, marks: Bools) -> None:
        """Mark the rows that hold those points. Only the ties at the cut need sorting for that."""
        for _, some_x, some_radii in self._in_turn(cone):
            for x, radius in zip(some_x, some_radii, strict=True):
                cut = np.partition(radius, -count)[-count] if radius.size > count else 0
                above = radius > cut
                marks |= above
                if cut > 0:
                    tied = in_order(np.flatnonzero(radius == cut), radius, x)
                    marks[tied[: count - np.count_nonzero(above)]] = True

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
