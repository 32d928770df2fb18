"""What the printed and the automatic method share: batches of pairs, and their largest points.

Pairs of one length form a batch, and share one table of resamples. Only the search for the largest
points is compiled, and it is imported on first use, since `import tailgrid` reaches this module.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Records, Variables, positions_by_key
from tailgrid.stats.cautions import have_bursts
from tailgrid.stats.codes import Caution, Status
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import MISSING
from tailgrid.stats.samples import PairSample
from tailgrid.stats.tail_indices import record_tail_indices
from tailgrid.stats.wang_resnick import formulas
from tailgrid.stats.wang_resnick.support import support_of_extremes

Cone = tuple[Floats, Floats]
"""The ends a and b, as (pair,)."""
Polar = tuple[Floats, Floats]
"""Radii and angles as (pair, rank), largest first, and then zeros if a pair runs out."""

_PAIR = np.dtype([("x", int), ("y", int), ("a", float), ("b", float), ("floor", float)])
"""What to search: two lines of the values, a cone [a, b], and the least radius that matters."""
_BATCH_PAIRS = 256
_BATCH_POINTS = 2**22
_ESTIMATES = (
    "tail_index",
    "angle_mean",
    "support_lower",
    "support_upper",
    "d_statistic",
    "t_statistic",
)


@dataclass(frozen=True)
class TopDraws:
    """The k_m largest points of each resample."""

    ranks: Ints
    """(resample, k_m): places in the data sorted largest first. The last is the threshold's."""
    depth: int
    """How many of the largest points any resample reaches."""


@lru_cache(maxsize=128)
def top_draws(
    n: int, m: int, k_m: int, n_boot: int, seed: int, stream: int, replace: bool
) -> TopDraws:
    """Draw the k_m largest points of `n_boot` resamples of m rows from n. No data are needed.

    Give each of a resample's m draws a uniform number, which says how far down the sorted data it
    falls. Only the k_m smallest of those matter, and Rényi's representation gives them directly:
    the j-th, from j = 0, leaves the share exp(−E_j / (m − j)) of the rest below it, with E_j
    exponential.
    """
    rng = np.random.default_rng([seed, stream])
    spacings = rng.standard_exponential((n_boot, k_m)) / (m - np.arange(k_m))
    if replace:
        ranks = np.minimum(n * -np.expm1(-spacings.cumsum(axis=1)), n - 1).astype(np.uint32)
    else:
        # The n − m rows left out get uniform numbers too. A draw's rank is the number of draws
        # before it, plus the number of those rows, of which each spacing takes a binomial share.
        ranks, left_out = np.empty(spacings.shape, np.uint32), max(n - m, 0)
        passed = np.zeros(n_boot, dtype=np.int64)
        for j in range(k_m):
            passed += rng.binomial(left_out - passed, -np.expm1(-spacings[:, j]))
            ranks[:, j] = j + passed
    return TopDraws(ranks, int(ranks[:, -1].max()) + 1)


@dataclass(frozen=True)
class Batch:
    """Pairs that share their resamples."""

    group: PairGroup
    positions: Ints
    """(pair,): positions in the group."""
    swapped: Bools
    """(pair,): whether its `BatchPoints` have x and y the other way round."""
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
        """The resamples for T̃, which are independent of those for D* and T."""
        return self.draw(1)

    def estimate_depth(self, options: MethodOptions) -> int:
        """How many of the largest points the sample's own statistics use."""
        searched = thresholds.MAX_SEARCHED_K + 1 if options.radii_choose_k else 0
        return min(max(self.group.k, searched), self.n)

    def depth(self, options: MethodOptions) -> int:
        """How many of the largest points the sample's statistics and the `draws` use."""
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


class BatchPoints:
    """The points of a batch's pairs on some rows, after the margins, to be searched by radius."""

    def __init__(self, batch: Batch, values: Floats) -> None:
        group, marginals = batch.group, batch.group.marginals[:, batch.positions]
        marginals = np.where(batch.swapped, marginals[::-1], marginals)
        self._lines = group.series[marginals]
        if group.margins.kind != "none":
            marginals, which = np.unique(marginals, return_inverse=True)
            values, self._lines = values[group.series[marginals]], which.reshape(2, -1)
            missing = values == MISSING
            values = group.margins.apply(marginals, np.maximum(values, 0, out=values))
            values[missing] = MISSING
        self._values = np.require(values, requirements=["C", "W"])

    def largest(self, count: int) -> Polar:
        """Give each pair's `count` largest points."""
        return self._search(self._pairs(None), count, in_order=True)[1:]

    def largest_inside(self, count: int, cone: Cone, largest: Polar) -> Polar:
        """Give the `count` largest points inside each pair's cone.

        They are taken from its `largest` points of all, and searched for only if those run out.
        """
        from tailgrid.stats.wang_resnick.search import keep_inside

        pairs, (all_radii, all_angles) = self._pairs(cone), largest
        radius, angle = np.zeros((2, pairs.size, count))
        keep_inside(pairs, all_radii, all_angles, radius, angle)
        short = np.flatnonzero((radius[:, -1] == 0) & (all_radii[:, -1] > 0))
        _, radius[short], angle[short] = self._search(pairs[short], count, in_order=True)
        return radius, angle

    def floor(self, count: int, cone: Cone | None) -> Floats:
        """Give the radius of each pair's `count`-th largest point, or zero if it has fewer."""
        return np.asarray(self._search(self._pairs(cone), count, in_order=False)[1].min(axis=1))

    def rows_of_largest(self, count: int, cone: Cone | None, floor: Floats) -> Ints:
        """Give the rows of every pair's `count` largest points from `floor` up, in no order."""
        rows, radius, _ = self._search(self._pairs(cone, floor), count, in_order=False)
        return rows[radius > 0]

    def _pairs(self, cone: Cone | None, floor: Floats | float = 0) -> Records:
        pairs = np.empty(self._lines.shape[1], _PAIR)
        pairs["x"], pairs["y"] = self._lines
        pairs["a"], pairs["b"] = cone or (0, 1)
        pairs["floor"] = floor
        return pairs

    def _search(self, pairs: Records, count: int, *, in_order: bool) -> tuple[Ints, Floats, Floats]:
        """Give the rows, radii and angles (pair, rank) of each pair's `count` largest points."""
        from tailgrid.stats.wang_resnick.search import buffers_for, find_largest

        shape, buffers = (pairs.size, count), buffers_for(self._values.shape[1])
        found = np.empty(shape, np.uint32), np.empty(shape), np.empty(shape)
        find_largest(pairs, self._values, in_order, buffers, *found)
        return found


def estimate(radius: Floats, angle: Floats, k: int, options: MethodOptions) -> Variables:
    """Give the statistics of the sample itself, from its largest points. NaN if it has too few."""
    ks = np.full(len(radius), k)
    if options.radii_choose_k:
        ks = np.array([thresholds.best_fitting_k(row) for row in radius])
    threshold = radius[np.arange(ks.size), (ks - 1).clip(0)]
    has_extremes = (ks > 0) & (threshold > 0) & (radius[:, 0] > threshold)
    overflows = has_extremes & (radius[:, 0] / thresholds.LARGEST_RATIO > threshold)
    usable = np.flatnonzero(has_extremes & ~overflows)
    columns = np.full((len(_ESTIMATES), len(radius)), np.nan)
    for same_k in positions_by_key(ks[usable]):
        pairs = usable[same_k]
        top, theta = radius[pairs, : ks[pairs[0]]], angle[pairs, : ks[pairs[0]]]
        if options.support is None:
            a, b = support_of_extremes(top, theta, options.penalty, options.distance)
        else:
            a, b = (np.full(pairs.size, end) for end in options.support)
        columns[:, pairs] = [
            1 / formulas.log_excesses(top).mean(axis=1),
            theta.mean(axis=1),
            a,
            b,
            formulas.d_of_extremes(top, theta, a[:, None], b[:, None], options.distance),
            formulas.t_of_extremes(top, theta),
        ]
    return {
        "n_extremes": ks,
        "_overflows": overflows,
        **dict(zip(_ESTIMATES, columns, strict=True)),
    }


def classify_batches(
    sample: PairSample,
    group: PairGroup,
    options: MethodOptions,
    cells: Records,
    classify_batch: Callable[[Batch, BatchPoints], Variables],
) -> Variables:
    """Fill the group's `cells` batch by batch, and give the variables of the last batch."""
    bursts = Caution.CLUSTERED_EXTREMES * have_bursts(sample, group)
    for batch in form_batches(sample, group, options, sample.values.shape[1]):
        found = classify_batch(batch, BatchPoints(batch, sample.values))
        found["status"][found["_overflows"]] = Status.INFINITE_VALUES
        found["cautions"] |= bursts[group.marginals[:, batch.positions]].max(axis=0)
        members, judged = group.members[batch.positions], found["status"] == Status.OK
        for name in found.keys() & set(cells.dtype.names or ()):
            cells[name][members[judged]] = found[name][judged]
        cells["m_used"][members[judged]], cells["k_m_used"][members[judged]] = batch.m, batch.k_m
        cells["status"][members] = found["status"]
    record_tail_indices(cells, group)
    return found
