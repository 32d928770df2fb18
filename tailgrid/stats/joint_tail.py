"""χ and η: how often two series are extreme together, and how fast that fades. From ranks."""

from dataclasses import dataclass

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, on_grid, pick, ratio


@dataclass(frozen=True)
class JointTail:
    """Estimates for a batch of pairs."""

    chi: Floats
    chi_se: Floats
    eta: Floats
    n_joint: Ints
    """The number of points behind η."""
    influence: Floats
    """(pair, point): what each point adds to the error of η, in no particular order."""


class RankedHeads:
    """The ranks of some views' largest values. Only values above the last one count."""

    def __init__(self, rows: Ints, top: Floats, k: int) -> None:
        self._rows, self._k = rows[:, :-1], k
        self._n_extreme = np.count_nonzero(top > top[:, k, None], axis=1)
        above = top[:, :-1] > top[:, -1:]
        self._size = np.count_nonzero(above, axis=1)

        tied = (top[:, 1:] == top[:, :-1]) & above
        self._has_ties = tied.any(axis=1)
        position = np.arange(above.shape[1])
        # The position at which each value's run of ties starts, and the last in that run.
        starts = np.where(np.roll(tied, 1, axis=1), 0, position)
        self._first = np.maximum.accumulate(starts, axis=1)
        ends = np.where(tied, position[-1], position)
        self._last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
        mid_rank = (self._first + self._last) / 2 + 1
        score = on_grid(np.log((self._size[:, None] + 0.5) / mid_rank)) * above
        # The extra zero is the score of a row that is not in the head.
        self._score = np.pad(score, [(0, 0), (0, 1)])
        self._step = on_grid(1 / mid_rank)

    def joint_tail(self, views: Ints, n_rows: int) -> JointTail:
        """Estimate χ and η for the pairs of `views` (side, pair)."""
        rows, padded = self._rows[views], self._score[views]
        n_pairs, depth = rows.shape[1:]
        position = np.full((2 * n_pairs, n_rows), depth, dtype=np.min_scalar_type(depth))
        starts = np.arange(0, position.size, n_rows).reshape(2, n_pairs, 1)
        position.ravel()[rows + starts] = np.arange(depth)
        # Where each row of a head stands in the partner's head.
        there = position.take(rows + starts[::-1])

        k_x, k_y = self._n_extreme[views]
        both = (np.arange(self._k) < k_x[:, None]) & (there[0, :, : self._k] < k_y[:, None])
        k = (k_x + k_y) / 2
        chi = np.count_nonzero(both, axis=1) / k

        score = padded[..., :-1]
        there = there + np.arange(0, padded.size, depth + 1).reshape(2, n_pairs, 1)[::-1]
        partner = padded.take(there)
        lesser = np.minimum(score, partner)
        joint = lesser > 0
        n_joint = np.count_nonzero(joint[0], axis=1)
        eta = ratio(lesser[0].sum(axis=1), n_joint, otherwise=0)

        # A point also pushes down the ranks below it, and with them the minima that they decide.
        decides = np.sign(partner - score)
        decides += 1
        decides *= joint
        steps = decides * self._step[views]
        up_to = steps.cumsum(axis=-1)
        before = up_to - steps
        if self._has_ties[views].any():
            before, up_to = pick(before, self._first[views]), pick(up_to, self._last[views])
        level = on_grid(decides.sum(axis=-1) / (2 * self._size[views]) - steps.sum(axis=-1) / 2)
        through_ranks = (before + up_to) / 4 + level[..., None]
        through_ranks *= score > 0

        # A joint point is in both heads; its whole influence goes to the first.
        second = np.pad(through_ranks[1], [(0, 0), (0, 1)]).take(there[0] - padded[0].size)
        first = through_ranks[0] + joint[0] * (second + (lesser[0] - on_grid(eta)[:, None]))
        influence = np.concatenate([first, through_ranks[1] * ~joint[1]], axis=1)
        influence /= n_joint.clip(1)[:, None]
        return JointTail(chi, np.sqrt(chi * (1 - chi) * (1 - chi / 2) / k), eta, n_joint, influence)
