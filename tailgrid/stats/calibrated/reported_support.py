"""The support that a result reports: the estimate, in the shape that the pair's class calls for."""

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, Variables, ratio, rounded
from tailgrid.stats.calibrated.cone import tail_share
from tailgrid.stats.calibrated.margin_errors import MarginErrors
from tailgrid.stats.calibrated.measures import Measured
from tailgrid.stats.calibrated.timing import Timing
from tailgrid.stats.codes import Dependence
from tailgrid.stats.options import MethodOptions

_WHOLE, _CONE, _RAY = range(3)
_NAMES = ("support_lower", "support_upper", "support_lower_se", "support_upper_se")


def reported_support(
    measured: Measured,
    dependence: Ints,
    most_probable: Ints,
    timing: Timing,
    margin_errors: MarginErrors,
    options: MethodOptions,
) -> Variables:
    """Give the two ends and their standard errors.

    A weak or independent pair gets all of [0, 1], a strong one its weighted quantiles, and a full
    one their median. The errors take the class as given, so the ends of [0, 1] have none.
    """
    if options.support is not None:
        given = (*options.support, 0.0, 0.0)
        return {
            name: np.full(dependence.size, end) for name, end in zip(_NAMES, given, strict=True)
        }

    # 1. Where the tests and the probabilities disagree, neither gets to reshape the estimate.
    shape = _shape(dependence)
    shape[shape != _shape(most_probable)] = _CONE
    # 2. (end, pair): the offsets θ − ½.
    angles, rays = measured.angles, np.flatnonzero(shape == _RAY)
    ends = np.where(shape == _WHOLE, [[-0.5], [0.5]], angles.cone(options.penalty))
    ends[:, rays] = rounded(angles.ends(0.5, rays).mean(axis=0))
    # 3. The errors.
    variance = np.zeros(ends.shape)
    if (pairs := np.flatnonzero(shape != _WHOLE)).size:
        is_ray = shape[pairs] == _RAY
        share = np.where(is_ray, 0.5, tail_share(options.penalty))
        sampling = _sampling_variance(measured, pairs, ends[:, pairs], share, timing, margin_errors)
        variance[:, pairs] = np.where(is_ray, sampling.mean(axis=0), sampling)
    return dict(zip(_NAMES, (*(ends + 0.5), *np.sqrt(variance)), strict=True))


def _shape(dependence: Ints) -> Ints:
    return np.asarray(np.maximum(dependence - Dependence.WEAK, _WHOLE))


def _sampling_variance(
    measured: Measured,
    pairs: Ints,
    ends: Floats,
    share: Floats,
    timing: Timing,
    margin_errors: MarginErrors,
) -> Floats:
    """Give (end, pair) for some `pairs` of the batch, allowing for bursts and fitted margins."""
    extremes, angles, positions = measured.extremes, measured.angles, measured.positions[pairs]
    blocks = timing.blocks(positions, only_extremes=True)
    places = blocks.locate(extremes.columns[pairs])
    direct = angles.influence(extremes.offset[pairs], share, pairs)
    size = extremes.excess[pairs] - extremes.log_gap[pairs] / 2
    weight = ratio(angles.weight[pairs], angles.total[pairs, None], otherwise=0)
    log_size = rounded(weight * size).sum(axis=1) + margin_errors.from_threshold(
        extremes.floor[pairs]
    )
    # Influence values are of order 1 / k, and are summed in units of that.
    k = size.shape[1]
    errors = []
    for end, influence in zip(ends, direct, strict=True):
        through_margins = margin_errors.at_angle(positions, end, log_size)
        sums = blocks.sum_at(places, rounded(k * influence))
        sums += blocks.sum(rounded(k * through_margins))
        errors.append(blocks.estimate(end, sums, np.full(pairs.size, 1 / k)).se)
    return np.square(errors)
