"""Run a method on every pair of a sample."""

from collections.abc import Callable

import numpy as np

from tailgrid.stats.arrays import Variables
from tailgrid.stats.cautions import marginal_cautions, pair_cautions
from tailgrid.stats.codes import Status
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup, form_groups
from tailgrid.stats.samples import PairSample


def classify_pairs(
    sample: PairSample,
    options: MethodOptions,
    results: Variables,
    observer: Callable[[PairGroup, Variables], None] | None = None,
) -> None:
    """Fill `results`, which holds each variable with the value of an undetermined pair.

    An `observer` also sees the evidence: the arrays whose names start with an underscore.
    """
    results["n_obs"][:] = sample.n
    for group in form_groups(sample, options, results["status"]):
        of_marginals = marginal_cautions(group)
        for positions, found in options.method.kernel(sample, group, options):
            members = group.members[positions]
            found["cautions"] |= np.bitwise_or(*of_marginals[group.marginals[:, positions]])
            counts, n = sample.counts[:, members], group.n[positions]
            found["cautions"] |= pair_cautions(counts, n, found["n_extremes"])
            has_class = found["status"] == Status.OK
            for name in results.keys() & found.keys():
                results[name][members[has_class]] = found[name][has_class]
            results["status"][members] = found["status"]
            if observer is not None:
                observer(group, found)
