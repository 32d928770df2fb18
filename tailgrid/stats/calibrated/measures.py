"""Take the default method's measurements of a group of pairs, a batch at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, batches, look_up
from tailgrid.stats.calibrated.angular import Extremes
from tailgrid.stats.calibrated.cone import WeightedAngles
from tailgrid.stats.calibrated.joint_tail import JointTail
from tailgrid.stats.calibrated.ranks import Ranks
from tailgrid.stats.calibrated.summaries import Summaries
from tailgrid.stats.margins import Margins
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import BOTH_ZERO, POSITIVE
from tailgrid.stats.samples import PairSample

# Smaller batches stay in cache, but then threads spend their time handing over the GIL.
_BATCH_PAIRS = 1400
_BATCH_POINTS = 2**19


@dataclass(frozen=True)
class Measured:
    """What was measured of a batch of pairs, none of which depends on the order of the rows."""

    positions: Ints
    """(pair,): positions in the group."""
    joint: JointTail
    extremes: Extremes
    """After the margins that the user chose."""
    angles: WeightedAngles
    summaries: Floats
    """(summary, pair). They always have power margins, as the classifier was trained on those."""


def measure(sample: PairSample, group: PairGroup, ranks: Ranks) -> Iterator[Measured]:
    """Yield the measurements of each batch."""
    k, fit = group.k, group.margins.fit
    summaries = Summaries(ranks, fit)
    all_margins = {"power": Margins("power", fit, []), group.margins.kind: group.margins}
    top_logs = {
        kind: margins.logs(np.arange(len(group.top)), group.top[:, : k + 1])
        for kind, margins in all_margins.items()
    }
    size = min(_BATCH_PAIRS, max(_BATCH_POINTS // group.depth, 2))
    for positions in batches(np.arange(group.members.size), size):
        marginals, counts = (
            group.marginals[:, positions],
            sample.counts[:, group.members[positions]],
        )
        scores = ranks.of_pairs(marginals)
        joint = JointTail(ranks, scores)
        # (side, pair, rank): the partner's value on each of a series' k largest rows.
        partner = look_up(
            sample.values, group.series[marginals[::-1]], group.rows[:, :k], marginals
        )
        extremes = {}
        for kind, margins in all_margins.items():
            own, next_logs = top_logs[kind][marginals, :k], top_logs[kind][marginals, k]
            partner_logs = margins.logs(marginals[::-1], partner, counts[..., BOTH_ZERO])
            extremes[kind] = Extremes(own, partner_logs, next_logs.max(axis=0))
        angles = {kind: WeightedAngles(points) for kind, points in extremes.items()}
        sizes = counts[..., POSITIVE], group.n[positions]
        found = summaries.of_pairs(
            scores, joint, extremes["power"], angles["power"], partner, *sizes
        )
        chosen = group.margins.kind
        yield Measured(positions, joint, extremes[chosen], angles[chosen], found)
