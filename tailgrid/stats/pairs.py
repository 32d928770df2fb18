"""Run a method on every pair of a sample."""

from collections.abc import Callable

import numpy as np

from tailgrid.stats import calibrated, wang_resnick
from tailgrid.stats.arrays import Variables
from tailgrid.stats.cautions import pair_cautions
from tailgrid.stats.codes import Status
from tailgrid.stats.cohorts import Cohort, form_cohorts
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.samples import PairSample

_METHODS = {"calibrated": calibrated.judge, "wang-resnick": wang_resnick.judge}


def judge_pairs(
    sample: PairSample,
    options: MethodOptions,
    results: Variables,
    observer: Callable[[Cohort, Variables], None] | None = None,
) -> None:
    """Fill `results`, which holds each variable with the value of an undetermined pair.

    An `observer` also sees the evidence: the arrays whose names start with an underscore.
    """
    results["n_obs"][:] = sample.n
    for cohort in form_cohorts(sample, options, results["status"]):
        for positions, found in _METHODS[options.method](sample, cohort, options):
            members = cohort.members[positions]
            found["cautions"] = (
                found.get("cautions", 0)
                | np.bitwise_or(*cohort.cautions[cohort.views[:, positions]])
                | pair_cautions(sample.counts[:, members], found["n_extremes"])
            )
            judged = found["status"] == Status.OK
            for name in results.keys() & found.keys():
                results[name][members[judged]] = found[name][judged]
            results["status"][members] = found["status"]
            if observer is not None:
                observer(cohort, found)
