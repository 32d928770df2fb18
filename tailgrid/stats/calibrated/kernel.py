"""The default method: class probabilities, three bootstrap tests and the support of the angles."""

from collections.abc import Iterator

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, Variables, ratio, rounded
from tailgrid.stats.calibrated import classifier
from tailgrid.stats.calibrated.joint_tail import signed_extremes
from tailgrid.stats.calibrated.margin_errors import MarginErrors
from tailgrid.stats.calibrated.measures import measure
from tailgrid.stats.calibrated.ranks import Ranks
from tailgrid.stats.calibrated.reported_support import reported_support
from tailgrid.stats.calibrated.three_tests import ThreeTests
from tailgrid.stats.calibrated.timing import Timing
from tailgrid.stats.codes import PROBABILITIES, Caution, Dependence, Status
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.samples import PairSample

MIN_POINTS_ABOVE = 3


def classify_group(
    sample: PairSample, group: PairGroup, options: MethodOptions
) -> Iterator[tuple[Ints, Variables]]:
    """Yield positions in the group with their variables, and the evidence behind them."""
    ranks = Ranks(group, sample.values.shape[1])
    timing = Timing(sample, group, ranks, options)
    margin_errors = MarginErrors(group, ranks)
    signed = (
        signed_extremes(ranks, sample.negative, group.series) if options.tail == "abs" else None
    )
    # 1. The estimates and the summaries.
    for measured in measure(sample, group, ranks):
        positions, joint, extremes = measured.positions, measured.joint, measured.extremes
        marginals = group.marginals[:, positions]

        # 2. The standard errors and the tests, with one multiplier for each block of rows.
        blocks = timing.blocks(positions)
        tests = ThreeTests(joint, extremes, blocks, margin_errors.stretch(blocks), options)

        # 3. The probabilities. A series and its own copy need no classifier.
        probabilities, unfamiliar = classifier.shipped().probabilities(measured.summaries)
        itself = (joint.chi == 1) & ~extremes.offset.any(axis=1)
        probabilities[:, itself] = [[0], [0], [0], [1]]
        most_probable = probabilities.argmax(axis=0) + Dependence.INDEPENDENT
        by_tests = np.where(itself, Dependence.FULL, tests.classes)
        if options.decide == "tests":
            dependence, confidence = by_tests, np.where(itself, 1, tests.agreement())
        else:
            dependence, confidence = most_probable, probabilities.max(axis=0)

        # 4. The support, in the shape that the class calls for.
        support = reported_support(
            measured, dependence, most_probable, timing, margin_errors, options
        )
        tail_indices = 1 / group.margins.fit.hill[marginals]
        found = {
            "dependence": dependence,
            "confidence": confidence,
            "dependence_by_tests": by_tests,
            **dict(zip(PROBABILITIES, probabilities, strict=True)),
            "status": Status.TOO_FEW_EXTREMES * (extremes.count < MIN_POINTS_ABOVE),
            "cautions": Caution.UNFAMILIAR * (unfamiliar & ~itself)
            | timing.cautions(positions, joint.n_both),
            "n_extremes": np.full(positions.size, group.k),
            "tail_index": ratio(group.k, extremes.total, otherwise=np.nan),
            "tail_index_x": tail_indices[0],
            "tail_index_y": tail_indices[1],
            "angle_mean": 0.5 + rounded(extremes.mean(extremes.offset)),
            "chi": joint.chi,
            "chi_se": joint.chi_estimate(blocks).se,
            **support,
            **tests.variables(),
        }
        if signed is not None:
            found["same_sign"] = joint.same_sign(signed)
        yield positions, found


def resampled_statistics(found: Variables) -> dict[str, Floats]:
    """Give the three test statistics of the first pair, in every resample."""
    tests: ThreeTests = found["_tests"]
    return tests.in_resamples()
