"""What both of the paper's methods do with a group of pairs, apart from their tests."""

from collections.abc import Callable

import numpy as np

from tailgrid._array_types import Floats
from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Records, Variables, positions_by_key
from tailgrid.stats.cautions import have_bursts
from tailgrid.stats.codes import Caution, Status
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.samples import PairSample
from tailgrid.stats.tail_indices import record_tail_indices
from tailgrid.stats.wang_resnick import formulas
from tailgrid.stats.wang_resnick.largest import Batch, Points, form_batches
from tailgrid.stats.wang_resnick.support import support_of_extremes

_ESTIMATES = (
    "tail_index",
    "angle_mean",
    "support_lower",
    "support_upper",
    "d_statistic",
    "t_statistic",
)


def estimate(radius: Floats, angle: Floats, k: int, options: MethodOptions) -> Variables:
    """Give the statistics of the sample itself, from its largest points. NaN if it has too few."""
    ks = np.full(len(radius), k)
    if options.radii_choose_k:
        ks = np.array([thresholds.best_fitting_k(row) for row in radius])
    threshold = radius[np.arange(ks.size), (ks - 1).clip(0)]
    usable = np.flatnonzero((ks > 0) & (threshold > 0) & (radius[:, 0] > threshold))
    columns = np.full((len(_ESTIMATES), len(radius)), np.nan)
    for same_k in positions_by_key(ks[usable]):
        pairs = usable[same_k]
        top, theta = radius[pairs, : ks[pairs[0]]], angle[pairs, : ks[pairs[0]]]
        if options.support is None:
            a, b = support_of_extremes(top, theta, options.penalty, options.distance)
        else:
            a, b = (np.full(pairs.size, end) for end in options.support)
        columns[:, pairs] = [
            1 / formulas.log_excesses(top).mean(axis=1),
            theta.mean(axis=1),
            a,
            b,
            formulas.d_of_extremes(top, theta, a[:, None], b[:, None], options.distance),
            formulas.t_of_extremes(top, theta),
        ]
    return {"n_extremes": ks, **dict(zip(_ESTIMATES, columns, strict=True))}


def classify_batches(
    sample: PairSample,
    group: PairGroup,
    options: MethodOptions,
    cells: Records,
    classify_batch: Callable[[Batch, Points], Variables],
) -> Variables:
    """Fill the group's `cells` batch by batch, and give the variables of the last batch."""
    bursts = Caution.CLUSTERED_EXTREMES * have_bursts(sample, group)
    for batch in form_batches(sample, group, options, sample.values.shape[1]):
        found = classify_batch(batch, Points(batch, sample.values))
        found["cautions"] |= bursts[group.marginals[:, batch.positions]].max(axis=0)
        members, judged = group.members[batch.positions], found["status"] == Status.OK
        for name in found.keys() & set(cells.dtype.names or ()):
            cells[name][members[judged]] = found[name][judged]
        cells["m_used"][members[judged]], cells["k_m_used"][members[judged]] = batch.m, batch.k_m
        cells["status"][members] = found["status"]
    record_tail_indices(cells, group)
    return found
