"""Rank correlation and counted χ of every pair of two blocks, each on the rows that it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.portfolio.inputs import extremes_lowest


@dataclass(frozen=True)
class PairCounts:
    """What was counted for each pair (x, y). A pair with a constant series has NaN."""

    n_obs: Ints
    correlation: Floats
    """2 sin(π ρ / 6) for Spearman's ρ: the correlation of the Gaussian copula with that ρ."""
    chi: Floats
    """(share, x, y)"""


def count_pairs(
    x: Floats, y: Floats | None = None, shares: Sequence[float] = (), tail: str = "lower"
) -> PairCounts:
    """Compare the columns of `x` with those of `y`, or with each other. Both are (row, series).

    Series with the same gaps are ranked together, so without gaps this is one matrix product for
    the correlation and one for each share.
    """
    first = _Block(x, tail)
    second = first if y is None else _Block(y, tail)
    shape = (first.size, second.size)
    n_obs, products = np.zeros(shape, dtype=np.int64), np.zeros((1 + len(shares), *shape))
    couples = (
        combinations_with_replacement(first.same_gaps, 2)
        if y is None
        else product(first.same_gaps, second.same_gaps)
    )
    for (i, in_x), (j, in_y) in couples:
        rows = in_x & in_y
        (ranks_x, worst_x), (ranks_y, worst_y) = (
            block.scores(members, rows, shares) for block, members in [(first, i), (second, j)]
        )
        with np.errstate(invalid="ignore"):
            squares = np.outer(np.square(ranks_x).sum(axis=1), np.square(ranks_y).sum(axis=1))
            spearman = ranks_x @ ranks_y.T / np.sqrt(squares)
            mean_count = (worst_x.sum(axis=2)[:, :, None] + worst_y.sum(axis=2)[:, None]) / 2
            chi = worst_x @ worst_y.swapaxes(1, 2) / mean_count
        found = np.concatenate([spearman[None], chi])
        n_obs[i[:, None], j], products[:, i[:, None], j] = rows.sum(), found
        if y is None:
            n_obs[j, i[:, None]], products[:, j, i[:, None]] = rows.sum(), found
    return PairCounts(n_obs, 2 * np.sin(np.pi / 6 * products[0]), products[1:])


def n_extremes(share: float, n_rows: int) -> int:
    """Give the number of rows in a series' worst `share`: the nearest whole number, at least 1."""
    return max(round(share * n_rows), 1)


def lowest_rows(values: Floats, shares: Sequence[float]) -> Bools:
    """(share, row, series): mark each series' lowest `share` of the rows that it has.

    Values that tie across the threshold are left out, as in `classify`.
    """
    ordered, lengths = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    k = np.array([[n_extremes(share, n) for n in lengths.tolist()] for share in shares])
    next_lowest = np.take_along_axis(ordered, k.clip(max=len(values) - 1), axis=0)
    return np.asarray(values < next_lowest[:, None])


class _Block:
    """Some series, sorted once, so that they can be ranked on any rows without sorting again."""

    def __init__(self, values: Floats, tail: str) -> None:
        series = np.ascontiguousarray(values.T, dtype=float)
        self.size = len(series)
        self._by_value = _Order(series)
        self._by_tail = self._by_value if tail == "lower" else _Order(extremes_lowest(series, tail))
        present, members = ~np.isnan(series), dict[bytes, list[int]]()
        for number, rows in enumerate(present):
            members.setdefault(rows.tobytes(), []).append(number)
        self.same_gaps = [(np.array(group), present[group[0]]) for group in members.values()]
        """Each set of series that have the same rows, with those rows."""

    def scores(self, members: Ints, rows: Bools, shares: Sequence[float]) -> tuple[Floats, Floats]:
        """Give centred ranks (series, row), and 1 for the extremes (share, series, row)."""
        n_rows = int(rows.sum())
        below, up_to = self._by_value.counts(members, rows)
        ranks = (below + up_to - n_rows) / 2
        if self._by_tail is not self._by_value:
            up_to = self._by_tail.counts(members, rows)[1]
        k = np.array([n_extremes(share, n_rows) for share in shares])
        return ranks, (up_to <= k[:, None, None]).astype(float)


class _Order:
    """The order of the values of each series, in (series, row)."""

    def __init__(self, series: Floats) -> None:
        self._order = np.argsort(series, axis=1)
        # Where each value's run of ties starts and stops in the sorted series.
        self._runs = np.empty((2, *series.shape), dtype=np.int32)
        for i, order in enumerate(self._order):
            ordered = series[i, order]
            self._runs[0, i, order] = ordered.searchsorted(ordered, "left")
            self._runs[1, i, order] = ordered.searchsorted(ordered, "right")

    def counts(self, members: Ints, rows: Bools) -> Ints:
        """(2, series, row): among `rows`, how many values are below each, and how many up to it."""
        so_far = np.zeros((len(members), len(rows) + 1), dtype=np.int32)
        np.cumsum(rows[self._order[members]], axis=1, out=so_far[:, 1:])
        starts = so_far.shape[1] * np.arange(len(members))[:, None]
        return np.asarray(so_far.take(self._runs[:, members].compress(rows, axis=2) + starts))
