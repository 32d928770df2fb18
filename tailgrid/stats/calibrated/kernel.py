"""The default method for one pair: its steps in order, and the loop over the pairs of a group.

`docs/architecture.md` says how to add an estimate.
"""

from typing import Any

import numpy as np

from tailgrid._array_types import Floats
from tailgrid.stats.calibrated import angles, bootstrap, joint_tail, ranks, support
from tailgrid.stats.calibrated.classifier import record_probabilities, run_networks
from tailgrid.stats.calibrated.inputs import KernelOptions, RankedMarginals, Scratch
from tailgrid.stats.calibrated.summaries import find_bands, summarise
from tailgrid.stats.calibrated.three_tests import run_tests
from tailgrid.stats.calibrated.weights import TrainedWeights
from tailgrid.stats.codes import Status
from tailgrid.stats.compiling import f32, kernel
from tailgrid.stats.thresholds import MIN_POINTS_ABOVE

_MOST_CHI_IF_INDEPENDENT = 0.6
"""A pair with this χ is not called independent, unless k is over a quarter of its rows."""
_TOO_FEW_EXTREMES = int(Status.TOO_FEW_EXTREMES)


@kernel
def classify_pairs(
    pairs: Any,
    values: Floats,
    raw: Floats,
    ranked: RankedMarginals,
    options: KernelOptions,
    weights: TrainedWeights,
    scratch: Scratch,
    summaries: Floats,
    cells: Any,
) -> None:
    """Fill the record in `cells` of each of the `pairs`, whose series are lines of `values`.

    `pairs` and `cells` are arrays of records, and x and y are positions among the `ranked`
    marginals. `summaries` (pair, summary) takes what the classifier saw. It may have one line,
    which each pair then overwrites.
    """
    k = options.k
    for x in range(ranked.series.size):
        ranks.rank_values(ranked, x, values[ranked.series[x]], k, options.log_of_half)
        find_bands(ranked, x, k)

    for index in range(pairs.size):
        pair = pairs[index]
        cell = cells[pair.cell]
        # 1. A fixed order of the two series and of their points, and the blocks of time.
        x, y, sign = ranks.in_fixed_order(ranked, pair.x, pair.y, values)
        blocks = bootstrap.blocks_of(ranked, x, y, pair.n, pair.block, scratch)
        # 2. χ and η.
        joint = joint_tail.chi_and_eta(ranked, x, y, blocks, scratch)

        # 3. The extremes: after power margins, and then after any others that the user chose.
        is_known: Any = np.bool_(False)  # A literal would compile the step that takes it twice.
        for margin in range(ranked.log_line.shape[1]):
            e = angles.find_extremes(
                ranked, x, y, margin, k, pair.log_of_zero[margin], sign, scratch
            )
            if e.n_above < MIN_POINTS_ABOVE:
                break
            if margin == 0:
                # 4. The probabilities, which always rest on power margins.
                seen = summaries[index % len(summaries)]
                summarise(ranked, x, y, pair.n, k, joint, e, scratch, seen)
                is_known = run_networks(weights, seen, scratch)
        if e.n_above < MIN_POINTS_ABOVE:
            cell.status = _TOO_FEW_EXTREMES
            continue
        is_copy = joint.chi == 1 and angles.count_outside(e, f32(0), f32(0)) == 0
        shares_most = joint.chi >= _MOST_CHI_IF_INDEPENDENT and k <= pair.n / 4
        record_probabilities(cell, scratch.probabilities, is_known, shares_most, is_copy)
        most_probable = cell.dependence

        cell.chi, cell.chi_se = joint.chi, joint.chi_se
        cell.eta, cell.eta_se = joint.eta, joint.eta_se
        if options.signed and joint.n_both:
            same_sign = joint_tail.count_same_sign(ranked, x, y, joint.y_on_x, raw)
            cell.same_sign = same_sign / joint.n_both
        cell.n_extremes, cell.tail_index = k, k / e.total
        cell.angle_mean = angles.as_angle(angles.mean_offset(e))
        cell.n_near_axes = angles.count_outside(e, -options.near_axis, options.near_axis)
        lower, upper = support.core_ends(e, scratch.ones)
        cell.core_lower, cell.core_upper = angles.as_angle(lower), angles.as_angle(upper)

        # 5. The three tests, which may take over the class.
        run_tests(cell, pair, joint, e, blocks, is_copy, options, scratch)
        # 6. The support, in the shape that the class calls for.
        if not options.has_support:
            support.record_support(
                cell, most_probable, ranked, x, y, sign, e, blocks, options, scratch
            )
