"""χ and η: how often two series are extreme together, and how fast that fades. From ranks."""

from dataclasses import dataclass

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, pick, ratio

_ONE = 2**22
"""Scores are whole multiples of 1 / _ONE. Their sums are exact, so x and y are treated alike."""


@dataclass(frozen=True)
class JointTail:
    """Estimates for a batch of pairs."""

    chi: Floats
    chi_se: Floats
    eta: Floats
    eta_se: Floats
    n_joint: Ints
    """The number of points behind η."""


class RankedTops:
    """The ranks of some marginals' largest values. Only values above the last one count."""

    def __init__(self, rows: Ints, top: Floats, k: int, n_rows: int) -> None:
        self._rows, self._k = rows, k
        self._n_extreme = np.count_nonzero(top > top[:, k, None], axis=1)
        self._above = top > top[:, -1:]
        self._size = np.count_nonzero(self._above, axis=1)

        n_marginals, depth = len(top), top.shape[1] - 1
        position = np.arange(depth + 1, dtype=np.min_scalar_type(depth))
        # A row that is not among the top values stands last, where the score is zero.
        self._position = np.full((n_marginals, n_rows), depth, dtype=position.dtype)
        self._position[np.arange(n_marginals)[:, None], rows] = position

        tied = (top == np.roll(top, -1, axis=1)) & self._above
        self._has_ties = tied.any(axis=1)
        # The position at which each value's run of ties starts, and the last in that run.
        starts = np.where(np.roll(tied, 1, axis=1), 0, position)
        self._first = np.maximum.accumulate(starts, axis=1)
        ends = np.where(tied, depth, position)
        self._last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
        mid_rank = self._first / 2 + self._last / 2 + 1
        self._score = _whole(np.log((self._size[:, None] + 0.5) / mid_rank)) * self._above
        self._quarter_step = _whole(0.25 / mid_rank)

    def joint_tail(self, marginals: Ints) -> JointTail:
        """Estimate χ and η for the pairs of `marginals` (side, pair)."""
        partners, score, above = (
            marginals[::-1, :, None],
            self._score[marginals],
            self._above[marginals],
        )
        # Where each top row stands among the partner's top rows.
        there = self._position.take(self._rows[marginals] + partners * self._position.shape[1])

        k_x, k_y = self._n_extreme[marginals]
        both = (np.arange(self._k) < k_x[:, None]) & (there[0, :, : self._k] < k_y[:, None])
        k = (k_x + k_y) / 2
        chi = np.count_nonzero(both, axis=1) / k

        partner = self._score.take(there + partners * score.shape[-1])
        joint = (partner > 0) & above
        lesser = np.minimum(score[0], partner[0])
        n_joint = np.count_nonzero(joint[0], axis=1)
        eta = ratio(lesser.sum(axis=1) / _ONE, n_joint, otherwise=0)

        # 2 where this side's score is the lesser, and 1 where the two are equal.
        decides = (partner > score).view(np.int8) + (partner >= score).view(np.int8)
        influence = self._through_ranks(marginals, decides * joint)
        influence *= above
        # A joint point is in both tops; its whole influence goes to the first.
        lesser += pick(influence[1], there[0]) - _whole(eta)[:, None]
        influence[0] += lesser * joint[0]
        influence[1] *= ~joint[1]
        squares = np.einsum("spi,spi->p", influence, influence, dtype=np.int64)
        eta_se = np.sqrt(squares) / _ONE / np.maximum(n_joint, 1)
        return JointTail(chi, np.sqrt(chi * (1 - chi) * (1 - chi / 2) / k), eta, eta_se, n_joint)

    def _through_ranks(self, marginals: Ints, decides: Ints) -> Ints:
        """A point pushes down the ranks below it, and with them the minima that they decide."""
        steps = self._quarter_step[marginals]
        steps *= decides
        up_to = steps.cumsum(axis=-1, dtype=np.int32)
        share = decides.sum(axis=-1, dtype=np.int32) / (2 * self._size[marginals])
        level = _whole(share) - 2 * up_to[..., -1]
        before = np.subtract(up_to, steps, out=steps)
        tied = self._has_ties[marginals]
        before[tied] = pick(before[tied], self._first[marginals[tied]])
        up_to[tied] = pick(up_to[tied], self._last[marginals[tied]])
        up_to += before
        up_to += level[..., None]
        return up_to


def _whole(values: Floats) -> Ints:
    return np.rint(values * _ONE).astype(np.int32)
