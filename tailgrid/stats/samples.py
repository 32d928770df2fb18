"""What a list of pairs needs of the data: all its rows, or an excerpt with totals of the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, groups
from tailgrid.stats.blocks import MISSING, PRESENT, Bits, Block, count_marks
from tailgrid.stats.options import MethodOptions

COMPLETE = -1
"""The gap pattern of a series that has no missing value."""

Tally = tuple[Floats, Ints]
"""Distinct values in increasing order, and how often each occurs."""


@dataclass(frozen=True)
class PairSample:
    """Rows of some series, with totals that cover the rows left out as well."""

    values: Floats
    """(series, row)."""
    order: Ints
    """As in `Block`. An excerpt has none until it is `sorted_rows`."""
    pairs: Ints
    """(side, pair): the two series of each pair."""
    counts: Ints
    """(side, pair, mark): totals over the pair's common rows."""
    gaps: Ints
    """(series,): series with one label miss the same rows."""
    presence: Bits
    """(series, word): a bit for every row of the data. Empty if rows have no order in time."""
    row_bits: Ints
    """(row,): the bit in `presence` of each row that is held."""
    tallies: dict[tuple[int, int], Tally]
    """By series and its partner's gaps. Only rank margins need them."""

    @property
    def n(self) -> Ints:
        """The number of common rows of each pair."""
        return self.counts[0, :, PRESENT]

    @cached_property
    def views(self) -> "Views":
        """The distinct ways in which the pairs see their series."""
        return _views(self.pairs, self.gaps)

    def tally(self, view: int) -> Tally:
        """Give the tally of one view."""
        return self.tallies[self.views.series[view], self.gaps[self.views.partner[view]]]


@dataclass(frozen=True)
class Views:
    """A view is a series on the rows that its partner has. Pairs with the same gaps share it."""

    of_pair: Ints
    """(side, pair): the view."""
    series: Ints
    """(view,)."""
    partner: Ints
    """(view,): one of the partners."""


@dataclass(frozen=True)
class Heads:
    """The largest values of each view."""

    rows: Ints
    """(view, rank)."""
    values: Floats
    """(view, rank): `MISSING` where a view runs out."""
    lowest_row: Ints
    """(view,): the row of the smallest value."""


def whole_sample(
    block: Block, pairs: Ints, options: MethodOptions, *, chunk: bool = False
) -> PairSample:
    """Take every row of a block. A `chunk` is labelled so that it merges with other chunks."""
    presence = block.marks[:, PRESENT]
    n_series, n_rows = block.values.shape
    first_seen: dict[bytes, int] = {}
    labels = [
        i if chunk else first_seen.setdefault(presence[i].tobytes(), i) for i in range(n_series)
    ]
    gaps = np.where(np.bitwise_count(presence).sum(axis=-1) == n_rows, COMPLETE, labels)
    return PairSample(
        block.values,
        block.order,
        pairs,
        count_marks(block.marks, pairs),
        gaps,
        presence[:, : None if options.time_ordered else 0].copy(),
        np.arange(n_rows),
        _tallies(block.values, pairs, gaps) if options.margins == "rank" else {},
    )


def heads_of(sample: PairSample, depth: int) -> Heads:
    """Give the `depth` largest values of every view."""
    views = sample.views
    rows = np.zeros((views.series.size, depth), dtype=np.intp)
    values = np.full(rows.shape, MISSING)
    lowest_row = np.zeros(views.series.size, dtype=np.intp)
    present = sample.values != MISSING
    packed = np.packbits(present, axis=1)
    for same_gaps in groups(sample.gaps[views.partner]):
        series, kept = views.series[same_gaps], present[views.partner[same_gaps[0]]]
        order = sample.order[series]
        if not kept.all():
            order = order.compress(kept.take(order).ravel()).reshape(series.size, -1)
        if order.size:
            top = order[:, :depth]
            rows[same_gaps, : top.shape[1]] = top
            values[same_gaps, : top.shape[1]] = sample.values.take(
                top + series[:, None] * kept.size
            )
            n_common = np.bitwise_count(packed[series] & np.packbits(kept)).sum(axis=1, dtype=int)
            lowest_row[same_gaps] = order[np.arange(series.size), n_common - 1]
    return Heads(rows, values, lowest_row)


def _views(pairs: Ints, gaps: Ints) -> Views:
    series, partner = pairs.ravel(), pairs[::-1].ravel()
    keys = series * (gaps.size + 1) + gaps[partner]
    _, first, view = np.unique(keys, return_index=True, return_inverse=True)
    return Views(view.reshape(pairs.shape), series[first], partner[first])


def _tallies(values: Floats, pairs: Ints, gaps: Ints) -> dict[tuple[int, int], Tally]:
    views = _views(pairs, gaps)
    # Another chunk may have gaps that this one lacks, so each series is also tallied alone.
    wanted = {(int(series), COMPLETE): series for series in views.series}
    for series, partner in zip(views.series, views.partner, strict=True):
        wanted[int(series), int(gaps[partner])] = partner
    tallies: dict[tuple[int, int], Tally] = {}
    for key, partner in wanted.items():
        column = values[key[0]]
        common = (column != MISSING) & (values[partner] != MISSING)
        tallies[key] = np.unique(column[common], return_counts=True)
    return tallies
