"""Run a method on every pair of a sample."""

from collections.abc import Callable

import numpy as np

from tailgrid.stats.arrays import Records, Variables
from tailgrid.stats.cautions import have_unequal_periods, marginal_cautions, pair_cautions
from tailgrid.stats.codes import Caution, Status, TailUsed
from tailgrid.stats.confidence import doubt_spikes
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup, form_groups
from tailgrid.stats.samples import PairSample

Observer = Callable[[PairGroup, Variables], None]
"""Called with each group and the method's workings: figures that a result does not hold."""


def classify_pairs(
    sample: PairSample, options: MethodOptions, cells: Records, observer: Observer | None = None
) -> None:
    """Fill `cells`, a record for each pair, which at first are those of undetermined pairs."""
    # This loads Numba, so it waits for the first pair.
    from tailgrid.stats.timing import timing_cautions

    cells["n_obs"], cells["tail_used"] = sample.n, TailUsed.of(options.tail)
    module = options.method.load()
    for group in form_groups(sample, options, cells["status"]):
        workings = module.classify_group(sample, group, options, cells, observer is not None)
        members = group.members
        cautions = np.bitwise_or(*marginal_cautions(group)[group.marginals])
        cautions |= pair_cautions(sample.counts[:, members], group.n, cells["n_extremes"][members])
        cautions |= Caution.UNEQUAL_PERIODS * have_unequal_periods(sample, members)
        if options.checks_timing:
            cautions |= timing_cautions(sample, group, options)
        cautions[cells["status"][members] != Status.OK] = 0
        cells["cautions"][members] |= cautions.astype(np.int16)
        doubt_spikes(members, options, cells)
        if observer is not None:
            observer(group, workings)
