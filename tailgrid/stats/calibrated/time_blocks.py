"""Sums of influence values over blocks of time, from which the standard errors come.

A block is `length` consecutive rows, and a new one starts every half length, so each row is in
two. With S_j the sum over block j, and h_j that block's share of the extremes,

    variance = ½ Σ S_j² / (1 − h_j)².

A block that holds many of the extremes pulls the estimate towards itself, which makes its own sum
too small. Dividing by 1 − h_j gives what leaving the block out would change, as in a jackknife.
With a length of 1 the variance is Σ influence².
"""

import numpy as np

from tailgrid.stats.arrays import Bools, Floats, Ints, pick, sums_by_cell
from tailgrid.stats.calibrated.multipliers import Estimate

_LARGEST_SHARE = 0.5
_EXACT = 1e18
"""With this many degrees of freedom, Student's t is normal to the last bit."""


def half_blocks(times: Ints, length: int | Ints) -> Ints:
    """Number the half block that each time falls in."""
    return np.asarray(2 * times // length, dtype=np.int32)


class TimeBlocks:
    """The blocks of a batch of pairs. Sums come as (pair, half block)."""

    def __init__(
        self, halves: Ints, length: Ints, n: Ints, marginals: Ints, usual: Bools, is_extreme: Bools
    ) -> None:
        """Take the `half_blocks` (side, pair, rank) of the top rows of the pairs of `marginals`.

        In all `usual` pairs, a marginal's rows fall in the same half blocks.
        """
        self._k, self._width = is_extreme.shape[-1], int(halves.max()) + 1
        if self._width > 4 * halves.shape[-1]:
            halves, usual = _closed_up(halves), np.zeros_like(usual)
            self._width = int(halves.max()) + 1
        self._halves = halves
        # Sides of pairs that have both their marginal and their half blocks in common share sums.
        own_key = len(is_extreme) + np.arange(marginals.size).reshape(marginals.shape)
        _, first, self._source = np.unique(
            np.where(usual, marginals, own_key), return_index=True, return_inverse=True
        )
        self._marginals = marginals.ravel()[first]
        self._their_halves = halves.reshape(marginals.size, -1)[None, first, : self._k]
        self.extremes: Floats = self.sum_of_marginals(is_extreme)
        """How many extremes of x and of y there are."""

        share = _in_blocks(self.extremes) / self.extremes.sum(axis=1, keepdims=True)
        share[length == 1] = 0
        self._factor = (2 * self._k) ** -0.5 / (1 - np.minimum(share, _LARGEST_SHARE))
        # Overlapping blocks carry half as much information again as separate ones.
        self._freedom = np.where(length == 1, _EXACT, 1.5 * (n / length - 1))

    def sum(self, influence: Bools | Ints | Floats) -> Floats:
        """Sum `rounded` influence values (side, pair, rank) of the first sides and ranks."""
        n_sides, _, n_ranks = influence.shape
        return sums_by_cell(self._halves[:n_sides, :, :n_ranks], self._width, influence)

    def sum_of_marginals(self, influence: Bools | Floats) -> Floats:
        """Sum those (marginal, rank) of the k largest rows of both series, whatever the partner."""
        sums = sums_by_cell(self._their_halves, self._width, influence[None, self._marginals])
        of_x, of_y = self._source.reshape(2, -1)
        return sums[of_x] + sums[of_y]

    def locate(self, columns: Ints) -> Ints:
        """Give the half blocks of points (pair, point), which have the `columns` of `Extremes`."""
        return pick(np.hstack(tuple(self._halves[..., : self._k])), columns)

    def sum_at(self, halves: Ints, influence: Floats) -> Floats:
        """Sum the influence values (pair, point) of points that have been located."""
        return sums_by_cell(halves[None], self._width, influence[None])

    def estimate(self, value: Floats, sums: Floats, unit: Floats) -> Estimate:
        """Give a statistic its errors, from sums of influence values in multiples of `unit`."""
        return Estimate(value, _in_blocks(sums) * self._factor, unit * self._k**0.5, self._freedom)


def _in_blocks(halves: Floats) -> Floats:
    """Add each half block to the next. The two at the ends also stand alone."""
    blocks = np.zeros((len(halves), halves.shape[1] + 1))
    blocks[:, 1:] = halves
    blocks[:, :-1] += halves
    return blocks


def _closed_up(halves: Ints) -> Ints:
    """Renumber half blocks so that a run of empty ones shrinks to one. No block's sum changes."""
    both = np.concatenate(halves, axis=1)
    order = np.argsort(both, axis=1)
    numbers = np.minimum(np.diff(pick(both, order), axis=1, prepend=0), 2).cumsum(axis=1)
    np.put_along_axis(both, order, numbers, axis=1)
    return np.stack(np.split(both, 2, axis=1))
