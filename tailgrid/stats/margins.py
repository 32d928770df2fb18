"""Transforms that put the two series of a pair on a common footing."""

import numpy as np

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.arrays import positions_by_key
from tailgrid.stats.options import MarginKind
from tailgrid.stats.samples import Tally
from tailgrid.stats.tail_fit import TailFit

TAIL_INDEX = 2
"""Power and rank margins bring every series to this tail index."""
_LARGEST_LOG = 600
"""A wild value in a light tail is raised to a high power, and must not overflow."""


class Margins:
    """The transform of each of some marginals. Row i of `values` belongs to marginal `which[i]`."""

    def __init__(self, kind: MarginKind, fit: TailFit, tallies: list[Tally]) -> None:
        self.kind, self.fit, self._tallies = kind, fit, tallies

    def apply(self, which: Ints, values: Floats) -> Floats:
        """Transform values."""
        if self.kind == "none":
            return values
        if self.kind == "scale":
            return values / self.fit.scale[which, None]
        if self.kind == "power":
            with np.errstate(divide="ignore"):
                logs = np.log(values / self.fit.scale[which, None])
            logs /= TAIL_INDEX * self.fit.hill[which, None]
            return np.asarray(np.exp(np.minimum(logs, _LARGEST_LOG, out=logs), out=logs))
        n = np.array([counts.sum() for _, counts in self._tallies])
        return np.asarray(
            ((n[which, None] + 1) / self._mid_ranks(which, values)) ** (1 / TAIL_INDEX)
        )

    def log_by_rank(self, which: Ints, values: Floats) -> Floats:
        """Give the logs after rank margins, up to a constant that a pair's two series share."""
        return -np.log(self._mid_ranks(which, values)) / TAIL_INDEX

    def _mid_ranks(self, which: Ints, values: Floats) -> Floats:
        """Rank from the top, giving equal values the mean of their ranks."""
        flat, marginal = values.reshape(which.size, -1), which.ravel()
        ranks = np.empty(flat.shape)
        for rows in positions_by_key(marginal):
            distinct, counts = self._tallies[marginal[rows[0]]]
            mid_rank = counts.sum() - counts.cumsum() + (counts + 1) / 2
            ranks[rows] = mid_rank[
                np.searchsorted(distinct, flat[rows]).clip(max=distinct.size - 1)
            ]
        return ranks.reshape(values.shape)
