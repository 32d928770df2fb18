"""The ranks of each series' largest values, and where the same rows stand in its partner."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailgrid.stats.arrays import Ints, look_up
from tailgrid.stats.pair_groups import PairGroup

ONE = 2**22
"""Scores are whole multiples of 1 / ONE. Their sums are exact, so x and y are treated alike."""

_UNRANKED = -30 * ONE


@dataclass(frozen=True)
class PairScores:
    """The scores of a batch of pairs, on each series' top rows, as (side, pair, rank)."""

    marginals: Ints
    """(side, pair)."""
    own: Ints
    partner: Ints


class Ranks:
    """Scores log((size + ½) / rank), with rank 1 the largest value and equal values sharing a rank.

    A series' top rows are its `depth` largest, less any that are tied with the next value, and
    `size` counts them. So their scores are positive. Rows further down have negative scores, and
    those below the group's last ranked value all have the same very low one.
    """

    def __init__(self, group: PairGroup, n_rows: int) -> None:
        top, depth = group.top, group.depth
        self.rows = group.rows[:, :depth]
        """(marginal, rank)."""
        self.is_extreme = top[:, : group.k] > top[:, group.k, None]
        """(marginal, rank): the k largest, less any that are tied with the next value."""
        self.is_top = top[:, :depth] > top[:, depth, None]
        self.n_extreme: Ints = np.count_nonzero(self.is_extreme, axis=1)
        self.size: Ints = np.count_nonzero(self.is_top, axis=1)

        # 1. For each value, the first and the last position of its run of equal values.
        ranked = top > np.maximum(top[:, -1:], 0)
        equals_next = (top == np.roll(top, -1, axis=1)) & ranked
        position = np.arange(top.shape[1], dtype=np.int32)
        first, last = np.broadcast_to(position, (2, *top.shape)).copy()
        tied = equals_next.any(axis=1)
        starts = position * ~np.roll(equals_next[tied], 1, axis=1)
        first[tied] = np.maximum.accumulate(starts, axis=1)
        ends = np.where(equals_next[tied], position[-1], position)
        last[tied] = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
        self.first, self.last = first[:, :depth], np.minimum(last[:, :depth], depth - 1)
        self.has_ties = equals_next[:, :depth].any(axis=1)
        self.mid_rank = (self.first + last[:, :depth]) / 2 + 1
        self.quarter_step = whole(0.25 / self.mid_rank)
        """(marginal, rank): a quarter of the fall in score from one more row above."""

        # 2. The scores. A rank is a multiple of ½, so one table holds all their logarithms.
        log_rank = whole(np.log(np.arange(2 * position.size) / 2 + 1))
        self.log_size = whole(np.log(self.size + 0.5))
        scores = np.where(ranked, self.log_size[:, None] - log_rank.take(first + last), _UNRANKED)
        self.scores = scores[:, :depth] * self.is_top
        self.least_extreme = self.scores[np.arange(len(top)), self.n_extreme - 1]

        # 3. The same scores by row, (marginal, row). A spare last column takes what is unranked.
        self._by_row = np.full((len(top), n_rows + 1), _UNRANKED, dtype=np.int32)
        starts = (n_rows + 1) * np.arange(len(top))[:, None]
        self._by_row.reshape(-1)[np.where(ranked, group.rows, n_rows) + starts] = scores

    def of_pairs(self, marginals: Ints) -> PairScores:
        """Look up the scores of the pairs of `marginals` (side, pair)."""
        partner = look_up(self._by_row, marginals[::-1], self.rows, marginals)
        return PairScores(marginals, self.scores[marginals], partner)


def whole(values: ArrayLike) -> Ints:
    """Give values as whole multiples of 1 / `ONE`."""
    return np.asarray(np.rint(np.multiply(values, ONE)).astype(np.int32))
