"""Hill's tail index: of each series of a pair, with its error, and as a curve against k."""

from typing import NamedTuple

import numpy as np

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats.arrays import Records, ratio
from tailgrid.stats.codes import Status
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.thresholds import MIN_EXTREMES

_NORMAL_SCORE = 1.96
HILL_CURVE_REACH = 3
"""A curve runs to this many times the pair's k."""


def record_tail_indices(cells: Records, group: PairGroup, blocks: Ints | None = None) -> None:
    """Write each series' tail index α and its error into the cells of the classified pairs.

    The error of Hill's estimate from j independent extremes is α / √j. If `blocks` (marginal, rank)
    numbers the block of rows in which each extreme lies, the error allows for bursts in time.
    """
    top, fit, is_extreme = group.top[:, : group.k], group.margins.fit, group.is_extreme
    # The printed method also classifies pairs with a series too sparse or too tied to have a tail.
    index = np.where(np.isfinite(fit.hill), ratio(1.0, fit.hill, otherwise=np.nan), np.nan)
    error = index / np.sqrt(is_extreme.sum(axis=1).clip(1))
    if blocks is not None:
        error *= np.sqrt(_variance_factor(np.log(top), is_extreme, blocks))
    judged = cells["status"][group.members] == Status.OK
    for side, marginals in zip("xy", group.marginals[:, judged], strict=True):
        cells[f"tail_index_{side}"][group.members[judged]] = index[marginals]
        cells[f"tail_index_{side}_se"][group.members[judged]] = error[marginals]


def _variance_factor(logs: Floats, is_extreme: Bools, blocks: Ints) -> Floats:
    """Give the factor, of at least 1, by which bursts raise the variance of Hill's estimate.

    With e the extremes' logs less their mean, it is Σ_blocks (Σ e)² / Σ e². A burst holds alike
    values, so that its e do not cancel.
    """
    mean = (logs * is_extreme).sum(axis=1, keepdims=True) / is_extreme.sum(axis=1, keepdims=True)
    deviation = (logs - mean) * is_extreme
    owner = np.arange(len(logs))[:, None]
    if blocks.max() >= blocks.shape[1]:
        # Short blocks of a long series would fill the memory, so only those in use get a number.
        in_use = np.unique(blocks + (blocks.max() + 1) * owner, return_inverse=True)[1]
        blocks = in_use.reshape(blocks.shape)
        blocks -= blocks.min(axis=1, keepdims=True)
    width = int(blocks.max()) + 1
    sums = np.bincount((blocks + width * owner).ravel(), deviation.ravel(), width * owner.size)
    # Added in order, the squares give the same bits whatever the width of the other marginals.
    between = np.square(sums).reshape(-1, width).cumsum(axis=1)[:, -1]
    return ratio(between, np.square(deviation).sum(axis=1), otherwise=1).clip(1)


class HillCurve(NamedTuple):
    """A tail index against the number of extremes. The four arrays have one length."""

    ks: Ints
    tail_index: Floats
    lower: Floats
    """The lower edge of a pointwise 95% band."""
    upper: Floats
    has_plateau: bool
    """Whether a level line stays inside the band from k / 4 to the end of the curve."""


def hill_curve(values: Floats, k: int, widening: float = 1) -> HillCurve:
    """Give Hill's estimate α from the j largest values, with the band α (1 ± 1.96 w / √j).

    w is the `widening`. A run of equal values gives one estimate, with its threshold halfway to the
    next value. Estimates from within a run would form the teeth of a saw.
    """
    top = np.append(np.sort(values[values > 0])[::-1][: HILL_CURVE_REACH * k + 1], 0)
    ends = np.flatnonzero(top[:-1] > top[1:])
    is_tied = np.diff(ends, prepend=-1) > 1
    threshold = np.where(is_tied, (top[ends] + top[ends + 1]) / 2, top[ends])
    ks = ends + 1
    excess = np.log(top[:-1]).cumsum()[ends] / ks - np.log(threshold)
    usable = (ks >= MIN_EXTREMES) & (ks <= HILL_CURVE_REACH * k) & (excess > 1e-12)
    ks, index = ks[usable], 1 / excess[usable]
    reach = _NORMAL_SCORE * widening * index / np.sqrt(ks)
    lower, upper, judged = index - reach, index + reach, ks >= k / 4
    has_plateau = lower[judged].max(initial=0) <= upper[judged].min(initial=np.inf)
    return HillCurve(ks, index, lower, upper, bool(has_plateau))
