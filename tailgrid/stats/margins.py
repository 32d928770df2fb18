"""Transforms that put the two series of a pair on a common footing."""

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, positions_by_key
from tailgrid.stats.options import MarginKind
from tailgrid.stats.samples import Tally

TAIL_INDEX = 2
"""Power and rank margins bring every series to this tail index."""


class Margins:
    """The transform of each of some marginals, fitted to its k + 1 largest values."""

    def __init__(self, kind: MarginKind, top: Floats, tallies: list[Tally]) -> None:
        self.kind = kind
        self._tallies = tallies
        self.threshold = top[:, -1]
        with np.errstate(divide="ignore", invalid="ignore"):
            self.log_excess = np.log(top[:, :-1] / top[:, -1:])
        self.hill = self.log_excess.mean(axis=-1)

    def logs(self, which: Ints, values: Floats) -> Floats:
        """Transform each row of `values` as marginal `which` of this fit, and take logarithms."""
        with np.errstate(divide="ignore"):
            if self.kind in ("none", "rank"):
                return np.log(self.apply(which, values))
            scaled = np.log(values / self.threshold[which, None])
        return scaled if self.kind == "scale" else scaled / (TAIL_INDEX * self.hill[which, None])

    def apply(self, which: Ints, values: Floats) -> Floats:
        """Transform each row of `values` as marginal `which` of this fit."""
        if self.kind == "none":
            return values
        if self.kind == "scale":
            return values / self.threshold[which, None]
        if self.kind == "power":
            return np.exp(self.logs(which, values))
        flat, fit = values.reshape(which.size, -1), which.ravel()
        result = np.empty(flat.shape)
        for rows in positions_by_key(fit):
            result[rows] = _pareto_ranks(self._tallies[fit[rows[0]]], flat[rows])
        return result.reshape(values.shape)


def _pareto_ranks(tally: Tally, values: Floats) -> Floats:
    distinct, counts = tally
    n = counts.sum()
    mid_rank = n - counts.cumsum() + (counts + 1) / 2
    position = np.searchsorted(distinct, values).clip(max=distinct.size - 1)
    return np.asarray(((n + 1) / mid_rank[position]) ** (1 / TAIL_INDEX))
