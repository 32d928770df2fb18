"""Sums of influence values over blocks of time, from which the standard errors come.

A block is `length` consecutive rows, and a new one starts every half length, so each row is in
two. With S_j the sum over block j, and h_j that block's share of the extremes,

    variance = ½ Σ S_j² / (1 − h_j)².

A block that holds many of the extremes pulls the estimate towards itself, which makes its own sum
too small. Dividing by 1 − h_j gives what leaving the block out would change, as in a jackknife.
With a length of 1 the variance is Σ influence².
"""

import numpy as np

from tailgrid.stats.angular import flat_places
from tailgrid.stats.arrays import Bools, Floats, Ints, pick
from tailgrid.stats.multipliers import Estimate

_LARGEST_SHARE = 0.5


def half_blocks(times: Ints, length: int | Ints) -> Ints:
    """Number the half block that each time falls in."""
    return np.asarray(2 * times // length)


class TimeBlocks:
    """The blocks of a batch of pairs. Sums come as (pair, half block)."""

    def __init__(self, halves: Ints, length: Ints, n: Ints, is_extreme: Bools) -> None:
        """Take the `half_blocks` (side, pair, rank) of the top rows, and which rows are extreme."""
        n_pairs, self._k = halves.shape[1], is_extreme.shape[-1]
        self._width = int(halves.max()) + 1
        if self._width > 4 * halves.shape[-1]:
            halves = _closed_up(halves)
            self._width = int(halves.max()) + 1
        halves += self._width * np.arange(n_pairs)[:, None]
        self._cells = halves
        self._extreme_cells = np.ascontiguousarray(halves[..., : self._k])
        self.extremes: Floats = self.sum_of_extremes(is_extreme)
        """How many extremes of x and of y there are."""

        share = _in_blocks(self.extremes) / self.extremes.sum(axis=1, keepdims=True)
        share[length == 1] = 0
        self._factor = (2 * self._k) ** -0.5 / (1 - np.minimum(share, _LARGEST_SHARE))
        # Overlapping blocks carry half as much information again as separate ones.
        self._freedom = np.where(length == 1, np.inf, 1.5 * (n / length - 1))

    def sum(self, influence: Ints | Floats) -> Floats:
        """Sum `summable` influence values (side, pair, rank) of each series' top rows."""
        return self._sum(self._cells, influence)

    def sum_of_extremes(self, influence: Bools | Floats) -> Floats:
        """Sum those (side, pair, rank) of each series' k largest rows."""
        return self._sum(self._extreme_cells, influence)

    def sum_of_x(self, influence: Bools) -> Floats:
        """Sum those (pair, rank) of x's k largest rows."""
        return self._sum(self._extreme_cells[0], influence)

    def locate(self, side: Ints, rank: Ints) -> Ints:
        """Give the places, for `sum_at`, of points (pair, point) among the k largest rows."""
        return np.asarray(self._extreme_cells.take(flat_places(side, rank, self._k)))

    def sum_at(self, places: Ints, influence: Floats) -> Floats:
        """Sum the influence values of points that have been located."""
        return self._sum(places, influence)

    def estimate(self, value: Floats, sums: Floats, unit: Floats) -> Estimate:
        """Give a statistic its errors, from sums of influence values in multiples of `unit`."""
        return Estimate(value, _in_blocks(sums) * self._factor, unit * self._k**0.5, self._freedom)

    def _sum(self, cells: Ints, influence: Bools | Ints | Floats) -> Floats:
        n_pairs = self._cells.shape[1]
        sums = np.bincount(cells.ravel(), influence.ravel(), n_pairs * self._width)
        return np.asarray(sums, dtype=float).reshape(n_pairs, self._width)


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
