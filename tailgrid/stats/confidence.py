"""Keep a class from being sure where real data have shown that it often does not hold."""

import numpy as np

from tailgrid._array_types import Ints
from tailgrid.stats.arrays import Records
from tailgrid.stats.cautions import have_bursts
from tailgrid.stats.codes import PROBABILITIES, Caution, Dependence
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.samples import PairSample

MOST_IN_DOUBT = 0.75
"""The highest confidence of a class that has one of the `LIMITING` cautions."""
LIMITING = Caution.SHARED_EXTREMES | Caution.REVERSED_SPIKES


def doubt_independence(
    sample: PairSample, group: PairGroup, options: MethodOptions, cells: Records
) -> None:
    """Keep time series from being surely independent if their χ is clearly above chance.

    Unrelated series have χ = c = k / n, with a standard error of about √(c / k). Clearly above is
    above both 1.5 c and c + 2 √(c / k).

    The rows are a time series if their labels say so, unless ``block=1`` says that they are
    independent. They also are if the extremes of either series come in bursts.
    """
    chi, chance = cells["chi"][group.members], group.k / group.n
    in_doubt = chi > np.maximum(1.5 * chance, chance + 2 * np.sqrt(chance / group.k))
    if options.block == 1 or not options.labelled_as_time:
        in_doubt &= have_bursts(sample, group)[group.marginals].any(axis=0)
    members = group.members[in_doubt]
    _limit(cells, members, Dependence.INDEPENDENT, options)
    independent = members[cells["dependence"][members] == Dependence.INDEPENDENT]
    cells["cautions"][independent] |= int(Caution.SHARED_EXTREMES)


def doubt_spikes(members: Ints, options: MethodOptions, cells: Records) -> None:
    """Keep those `members` that have spikes from being sure of any class but full."""
    members = members[cells["cautions"][members] & int(Caution.REVERSED_SPIKES) > 0]
    if members.size:
        for code in (Dependence.INDEPENDENT, Dependence.WEAK, Dependence.STRONG):
            _limit(cells, members, code, options)


def _limit(cells: Records, members: Ints, code: Dependence, options: MethodOptions) -> None:
    """Hold the confidence of some pairs in one class to `MOST_IN_DOUBT`. No class changes.

    The doubt is whether they are more dependent, so the probability that the class loses goes to
    the next class up.
    """
    of_class = members[cells["dependence"][members] == code]
    cells["confidence"][of_class] = np.minimum(cells["confidence"][of_class], MOST_IN_DOUBT)
    if options.method.learnt:
        own, next_up = (cells[name] for name in PROBABILITIES[code - 1 : code + 1])
        next_up[members] += np.maximum(own[members] - MOST_IN_DOUBT, 0)
        own[members] = np.minimum(own[members], MOST_IN_DOUBT)
