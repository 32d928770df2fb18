"""Fit a Pareto tail to each series, and transform the two series of a pair to a common scale."""

from dataclasses import dataclass

import numpy as np

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.arrays import positions_by_key
from tailgrid.stats.options import MarginKind
from tailgrid.stats.samples import Tally

TAIL_INDEX = 2
"""Power and rank margins bring every series to this tail index."""
_LARGEST_LOG = 600
"""A wild value in a light tail is raised to a high power, and must not overflow."""
_EM_ROUNDS = 25


@dataclass(frozen=True)
class TailFit:
    """The fit P(value > v) = (k / n) (v / scale)^(−1 / hill). Each array is (marginal,)."""

    scale: Floats
    hill: Floats
    """γ, which is 1 over the tail index."""
    moment_ratio: Floats
    """mean(E)² / mean(E²) of the log excesses E. It is ½ for a Pareto tail, and more if lighter."""


@np.errstate(all="ignore")
def fit_tail(top: Floats, *, allow_for_ties: bool) -> TailFit:
    """Fit to the k + 1 largest values (marginal, rank). Without ties this is Hill's estimate.

    Values of wild sizes give a fit that is not finite, so callers must look.
    """
    excess = np.log(top[:, :-1] / top[:, -1:])
    hill = excess.mean(axis=1)
    fit = np.stack([top[:, -1], hill, hill**2 / (excess**2).mean(axis=1)])
    tied = (top[:, -2] == top[:, -1]) | (top[:, -2] == top[:, -3])
    if allow_for_ties and tied.any():
        fit[:, tied] = _fit_to_rounded_values(top[tied])
    return TailFit(*fit)


def _fit_to_rounded_values(top: Floats) -> Floats:
    """Fit by maximum likelihood, taking each value v to stand for the cell from v − h to v + h.

    Hill's estimate jumps as k passes through a run of equal values, since it counts them as
    excesses of zero. This fit leaves that run out, and starts where the next cell does.
    """
    values, last = top[:, :-1], top[:, -1:]
    above = values > last
    count = above.sum(axis=1, keepdims=True)

    def mean(terms: Floats) -> Floats:
        return np.asarray((terms * above).sum(axis=1, keepdims=True) / count)

    # 1. The threshold lies halfway between the last value and the next one up, a step 2h apart.
    next_up = np.take_along_axis(values, count - 1, axis=1)
    half_step, threshold = (next_up - last) / 2, (next_up + last) / 2
    values = np.maximum(values, next_up)
    # 2. As log excesses, a value's cell runs from `start` to `start + width`.
    start = np.log((values - half_step) / threshold)
    width = np.log1p(2 * half_step / (values - half_step))
    # 3. Log excesses are exponential with mean γ, so within a cell they have the mean
    #    start + γ − width / (exp(width / γ) − 1). Averaging those gives a better γ (the EM step).
    excess = start + width / 2
    for _ in range(_EM_ROUNDS):
        hill = mean(excess)
        excess = start + hill - width / np.expm1(np.minimum(width / hill, 500))
    hill = mean(excess)
    # 4. The scale is the level that the fitted tail passes k times.
    scale = threshold * (count / values.shape[1]) ** hill
    return np.hstack([scale, hill, hill**2 / mean(excess**2)]).T


class Margins:
    """The transform of each of some marginals. Its `kind` says what a value v becomes.

    "none" gives v, "scale" v / scale, "power" (v / scale)^(1 / 2γ) and "rank" √((n + 1) / rank).
    In the methods, row i of `values` belongs to the marginal `which[i]`.
    """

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
