"""The rank correlation and the counted χ of many pairs at once, each on the rows that it has."""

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
    """The number of rows that both series have."""
    correlation: Floats
    """2 sin(π ρ / 6) for Spearman's ρ: the correlation of the Gaussian copula with that ρ."""
    chi: Floats
    """(share, x, y): the extremes in common, over the mean of the two series' numbers of them."""


def count_pairs(
    x: Floats, y: Floats | None = None, shares: Sequence[float] = (), tail: str = "lower"
) -> PairCounts:
    """Compare the columns of `x` with those of `y`, or with each other. Both are (row, series).

    Series with the same gaps are ranked together, so without gaps this is one matrix product for
    the correlation and one for each share.
    """
    first = _SortedSeries(x, tail)
    second = first if y is None else _SortedSeries(y, tail)
    shape = (first.size, second.size)
    n_obs = np.zeros(shape, dtype=np.int64)
    # (1 + share, x, y): Spearman's ρ, and then χ at each share.
    measures = np.zeros((1 + len(shares), *shape))
    set_pairs = (
        combinations_with_replacement(first.same_gaps, 2)
        if y is None
        else product(first.same_gaps, second.same_gaps)
    )
    for (i, in_x), (j, in_y) in set_pairs:
        rows = in_x & in_y
        ranks_x, worst_x = first.ranks_and_extremes(i, rows, shares)
        ranks_y, worst_y = second.ranks_and_extremes(j, rows, shares)
        with np.errstate(invalid="ignore"):
            squares = np.outer(np.vecdot(ranks_x, ranks_x), np.vecdot(ranks_y, ranks_y))
            spearman = ranks_x @ ranks_y.T / np.sqrt(squares)
            mean_count = (worst_x.sum(axis=2)[:, :, None] + worst_y.sum(axis=2)[:, None]) / 2
            chi = worst_x @ worst_y.swapaxes(1, 2) / mean_count
        found = np.concatenate([spearman[None], chi])
        n_obs[i[:, None], j], measures[:, i[:, None], j] = rows.sum(), found
        if y is None:
            n_obs[j, i[:, None]], measures[:, j, i[:, None]] = rows.sum(), found
    return PairCounts(n_obs, 2 * np.sin(np.pi / 6 * measures[0]), measures[1:])


def _n_extremes(share: float, n_rows: int) -> int:
    """Give the number of rows in a series' worst `share`: the nearest whole number, at least 1."""
    return max(round(share * n_rows), 1)


def lowest_rows(values: Floats, shares: Sequence[float]) -> Bools:
    """Mark each series' lowest `share` of the rows that it has, as (share, row, series).

    Values that tie across the threshold are left out, as in `classify`.
    """
    ordered, lengths = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    k = np.array([[_n_extremes(share, n) for n in lengths.tolist()] for share in shares])
    next_lowest = np.take_along_axis(ordered, k.clip(max=len(values) - 1), axis=0)
    return np.asarray(values < next_lowest[:, None])


class _SortedSeries:
    """Some series, sorted once, so that they can be ranked on any rows without sorting again."""

    def __init__(self, values: Floats, tail: str) -> None:
        series = np.ascontiguousarray(values.T, dtype=float)
        self.size = len(series)
        self._by_value = _SortOrder(series)
        self._by_tail = (
            self._by_value if tail == "lower" else _SortOrder(extremes_lowest(series, tail))
        )
        present = ~np.isnan(series)
        members: dict[bytes, list[int]] = {}
        for number, rows in enumerate(present):
            members.setdefault(rows.tobytes(), []).append(number)
        self.same_gaps = [(np.array(group), present[group[0]]) for group in members.values()]
        """Each set of series that have the same rows, with those rows."""

    def ranks_and_extremes(
        self, members: Ints, rows: Bools, shares: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """Rank some of the series on the marked rows.

        Give their centred mid-ranks (series, row), and 1 for each extreme (share, series, row).
        """
        ranks, up_to = self._by_value.ranks(members, rows)
        if len(shares) and self._by_tail is not self._by_value:
            up_to = self._by_tail.ranks(members, rows)[1]
        k = np.array([_n_extremes(share, ranks.shape[1]) for share in shares])
        return ranks, (up_to <= k[:, None, None]).astype(float)


class _SortOrder:
    """The order of the values of each series, in (series, row)."""

    def __init__(self, series: Floats) -> None:
        self._order = np.argsort(series, axis=1).astype(np.int32)
        # (series, row, 2): where each value's run of ties starts and stops in the sorted series.
        self._runs = np.empty((*series.shape, 2), dtype=np.int32)
        for i, order in enumerate(self._order):
            ordered = series[i, order]
            self._runs[i, order, 0] = ordered.searchsorted(ordered, "left")
            self._runs[i, order, 1] = ordered.searchsorted(ordered, "right")

    def ranks(self, members: Ints, is_common: Bools) -> tuple[Floats, Ints]:
        """Give centred mid-ranks on the marked rows, and the number of values up to each.

        Both are (series, row).
        """
        from tailgrid.stats.common_rows import rank_on_rows

        rows, so_far = np.flatnonzero(is_common), np.zeros(is_common.size + 1, np.int32)
        shape = (len(members), rows.size)
        ranks, up_to = np.empty(shape), np.empty(shape, np.int32)
        rank_on_rows(self._order, self._runs, members, is_common, rows, so_far, ranks, up_to)
        return ranks, up_to
