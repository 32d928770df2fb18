"""Reduce data that is chunked along its rows to the few rows that a list of pairs needs.

Top rows merge across chunks. The first pass keeps the largest values of each series, which is
all that the calibrated method uses. The paper's two methods search on for the largest radii, once
the margins are known. The printed one also needs the largest radii in the cone, once that is known.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import form_groups
from tailgrid.stats.prepared import MISSING, descending, top_rows
from tailgrid.stats.samples import COMPLETE, PairSample, Tally
from tailgrid.stats.wang_resnick.batches import Batch, BatchPoints, Cone, estimate, form_batches


@dataclass(frozen=True)
class RowSubset:
    """Some rows of the data, for all the series of a sample."""

    values: Floats
    """(series, row)."""
    raw: Floats
    """(series, row): the values with their signs."""
    row_bits: Ints
    """(row,): its bit in the sample's `presence`, which identifies the row."""

    def take(self, kept: Ints) -> "RowSubset":
        """Give the rows at some positions."""
        values, raw = (part.take(kept, axis=1) for part in (self.values, self.raw))
        return RowSubset(values, raw, self.row_bits[kept])


def _joined(parts: Sequence[RowSubset | PairSample]) -> RowSubset:
    return RowSubset(
        np.concatenate([part.values for part in parts], axis=1),
        np.concatenate([part.raw for part in parts], axis=1),
        np.concatenate([part.row_bits for part in parts]),
    )


@dataclass(frozen=True)
class Search:
    """Finds the largest points of a batch of pairs, in their cones if those are given."""

    batch: Batch
    depth: int
    cone: Cone | None
    floor: Floats
    """(pair,): enough points are known to reach this radius, so smaller ones do not matter."""


def keep_top_rows(sample: PairSample, depth: int, n_flanked: int) -> PairSample:
    """Keep only the rows of each marginal's `depth` largest values, and of its smallest.

    The rows on either side of its `n_flanked` largest stay too, for the checks in `timing`.
    """
    values = sample.values
    kept = np.zeros(values.shape[1], dtype=bool)
    for series, partner in zip(sample.marginals.series, sample.marginals.partner, strict=True):
        own = values[series]
        if sample.gaps[partner] != COMPLETE:
            own = np.where(values[partner] == MISSING, MISSING, own)
            rows = top_rows(own, depth)
        else:
            rows = sample.order[series] if sample.order.size else top_rows(own, depth)
        kept[rows] = True
        if n_flanked:
            rows = rows[top_rows(own[rows], n_flanked + 1)]
            if sample.gaps[series] == sample.gaps[partner] == COMPLETE:
                kept[_next_to(rows, own.size)] = True
            elif (common := np.flatnonzero(own != MISSING)).size:
                kept[common[_next_to(np.searchsorted(common, rows), common.size)]] = True
    held = RowSubset(values, sample.raw, sample.row_bits)
    return _with_rows(sample, held.take(np.flatnonzero(kept)))


def _next_to(places: Ints, size: int) -> Ints:
    """Give the places on either side of some, and the two ends, which lie next to other chunks."""
    return np.concatenate([places - 1, places + 1, [0, size - 1]]).clip(0, size - 1)


def sorted_rows(sample: PairSample) -> PairSample:
    """Give a reduced sample its `order`, which it needs to be classified."""
    return replace(sample, order=descending(sample.values))


def _with_rows(sample: PairSample, rows: RowSubset) -> PairSample:
    return replace(sample, order=np.empty(0, int), **vars(rows))


def merge_samples(parts: Sequence[PairSample], depth: int, n_flanked: int) -> PairSample:
    """Merge the samples of consecutive chunks, and keep the tops of the whole."""
    keys = {key for part in parts for key in part.tallies}
    totals = replace(
        parts[0],
        counts=np.sum([part.counts for part in parts], axis=0),
        gaps=np.max([part.gaps for part in parts], axis=0),
        presence=np.concatenate([part.presence for part in parts], axis=1),
        tallies={
            key: _merge_tallies([p.tallies.get(key, p.tallies[key[0], COMPLETE]) for p in parts])
            for key in keys
        },
    )
    return keep_top_rows(_with_rows(totals, _joined(parts)), depth, n_flanked)


def plan_searches(
    sample: PairSample, options: MethodOptions, chunk_rows: int, *, in_cone: bool
) -> list[Search]:
    """Give the searches of the next pass over the data: for the largest radii, or `in_cone`."""
    sample, searches = sorted_rows(sample), []
    status = np.zeros(sample.n.size, dtype=np.int8)
    for group in form_groups(sample, options, status):
        for batch in form_batches(sample, group, options, chunk_rows):
            points, depth, cone = BatchPoints(batch, sample.values), batch.depth(options), None
            if in_cone:
                top = points.largest(batch.estimate_depth(options))
                found = estimate(*top, group.k, options)
                depth = batch.cone_draws.depth
                cone = found["support_lower"], found["support_upper"]
            searches.append(Search(batch, depth, cone, points.floor(depth, cone)))
    return searches


def search_rows(
    parts: Sequence[RowSubset], searches: Sequence[Search], share: float = 1
) -> RowSubset:
    """Keep the rows that any of the searches finds, going to a `share` of its depth."""
    joined = parts[0] if len(parts) == 1 else _joined(parts)
    kept = np.zeros(joined.row_bits.size, dtype=bool)
    if not kept.size:
        return joined
    for search in searches:
        points, count = BatchPoints(search.batch, joined.values), ceil(search.depth * share)
        kept[points.rows_of_largest(count, search.cone, search.floor)] = True
    return joined.take(np.flatnonzero(kept))


def add_rows(sample: PairSample, found: RowSubset) -> PairSample:
    """Add rows to a sample, which holds each once, and in the order of the data."""
    both = _joined([sample, found])
    return _with_rows(sample, both.take(np.unique(both.row_bits, return_index=True)[1]))


def _merge_tallies(tallies: Sequence[Tally]) -> Tally:
    distinct, position = np.unique(np.concatenate([t[0] for t in tallies]), return_inverse=True)
    counts = np.bincount(position, np.concatenate([t[1] for t in tallies]), distinct.size)
    return distinct, counts.astype(np.int64)
