"""The tail index of each series of a pair, with its standard error."""

import numpy as np

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats.arrays import Records, ratio
from tailgrid.stats.codes import Status
from tailgrid.stats.pair_groups import PairGroup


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
