"""What a list of pairs needs of the data: all its rows, or a few with totals of the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.prepared import (
    MISSING,
    PRESENT,
    Bits,
    PreparedSeries,
    bits_before,
    count_bits,
    count_marks,
)

COMPLETE = -1
"""The gap pattern of a series that has no missing value."""

_LOG_OF_ZERO = -1e9

Tally = tuple[Floats, Ints]
"""Distinct values in increasing order, and how often each occurs."""


@dataclass(frozen=True)
class PairSample:
    """Rows of some series, with totals that cover the rows left out as well."""

    values: Floats
    """(series, row): the chosen tail. The rows are in the order of the data."""
    raw: Floats
    """(series, row): the values with their signs."""
    order: Ints
    """(series, rank): the rows by decreasing value. Empty while a sample is being reduced."""
    pairs: Ints
    """(side, pair): the two series of each pair."""
    counts: Ints
    """(side, pair, mark): totals over the pair's common rows."""
    gaps: Ints
    """(series,): a label, or `COMPLETE`. Series with the same label miss the same rows."""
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

    @property
    def is_time_ordered(self) -> bool:
        """Whether the rows have an order in time."""
        return self.presence.size > 0

    @cached_property
    def marginals(self) -> "Marginals":
        """The distinct ways in which the pairs see their series."""
        return _marginals(self.pairs, self.gaps)

    @cached_property
    def logs(self) -> Floats:
        """The logarithms of `values`. A zero gets a finite one, far below that of any number."""
        is_zero = self.values <= 0
        logs = np.log(np.where(is_zero, 1, self.values))
        return np.asarray(logs + is_zero * _LOG_OF_ZERO)

    def times(self, marginals: Ints, rows: Ints) -> tuple[Ints, Ints]:
        """Give the place of `rows` (marginal, point) among a marginal's rows, and their number."""
        common = self.presence[self.marginals.series[marginals]]
        common &= self.presence[self.marginals.partner[marginals]]
        return bits_before(common, self.row_bits.take(rows)), count_bits(common)

    def tally(self, marginal: int) -> Tally:
        """Give the tally of one marginal."""
        return self.tallies[
            self.marginals.series[marginal], self.gaps[self.marginals.partner[marginal]]
        ]


@dataclass(frozen=True)
class Marginals:
    """A marginal is one series of a pair, on the rows that its partner has too.

    Without gaps a series has a single marginal, so the work on it is shared by all its pairs.
    """

    of_pair: Ints
    """(side, pair): the marginal."""
    series: Ints
    """(marginal,)."""
    partner: Ints
    """(marginal,): one of the partners."""


@dataclass(frozen=True)
class TopValues:
    """The largest values of each marginal."""

    rows: Ints
    """(marginal, rank)."""
    values: Floats
    """(marginal, rank): `MISSING` where a marginal runs out."""
    is_constant: Bools
    """(marginal,): whether all its values are equal."""


def whole_sample(
    prepared: PreparedSeries, pairs: Ints, options: MethodOptions, *, chunk: bool = False
) -> PairSample:
    """Take every row of some series. A `chunk` is labelled so that it merges with other chunks."""
    presence = prepared.marks[:, PRESENT]
    n_series, n_rows = prepared.values.shape
    first_seen: dict[bytes, int] = {}
    labels = [
        i if chunk else first_seen.setdefault(presence[i].tobytes(), i) for i in range(n_series)
    ]
    gaps = np.where(count_bits(presence) == n_rows, COMPLETE, labels)
    if not options.time_ordered:
        presence = presence[:, :0]
    return PairSample(
        values=prepared.values,
        raw=prepared.raw,
        order=prepared.order,
        pairs=pairs,
        counts=count_marks(prepared.marks, pairs, gaps == COMPLETE),
        gaps=gaps,
        presence=presence.copy(),
        row_bits=np.arange(n_rows),
        tallies=_tallies(prepared.values, pairs, gaps) if options.margins == "rank" else {},
    )


def top_values(sample: PairSample, depth: int) -> TopValues:
    """Give the `depth` largest values of every marginal."""
    from tailgrid.stats.common_rows import find_top_rows

    series, partner = sample.marginals.series, sample.marginals.partner
    tops = TopValues(
        np.empty((series.size, depth), np.uint32),
        np.empty((series.size, depth)),
        np.empty(series.size, bool),
    )
    order = sample.order.astype(np.int32, order="C", copy=False)
    find_top_rows(sample.values, order, series, partner, tops.rows, tops.values, tops.is_constant)
    return tops


def _marginals(pairs: Ints, gaps: Ints) -> Marginals:
    """Give a marginal to each series for each pattern of gaps among its partners."""
    series, partner = pairs.ravel(), pairs[::-1].ravel()
    keys = series * (gaps.size + 1) + gaps[partner]
    _, first, marginal = np.unique(keys, return_index=True, return_inverse=True)
    return Marginals(marginal.reshape(pairs.shape), series[first], partner[first])


def _tallies(values: Floats, pairs: Ints, gaps: Ints) -> dict[tuple[int, int], Tally]:
    """Tally each marginal's values, under the key (series, its partner's gaps)."""
    marginals = _marginals(pairs, gaps)
    # Another chunk may have gaps that this one lacks, so each series is also tallied alone.
    wanted = {(int(series), COMPLETE): series for series in marginals.series}
    for series, partner in zip(marginals.series, marginals.partner, strict=True):
        wanted[int(series), int(gaps[partner])] = partner
    tallies: dict[tuple[int, int], Tally] = {}
    for key, partner in wanted.items():
        column = values[key[0]]
        common = (column != MISSING) & (values[partner] != MISSING)
        tallies[key] = np.unique(column[common], return_counts=True)
    return tallies
