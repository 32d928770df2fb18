"""The calibrated method: three one-sided bootstrap tests on symmetric statistics."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from tailgrid.stats.angular import Extremes
from tailgrid.stats.arrays import Floats, Ints, Variables, batches, ratio, summable
from tailgrid.stats.codes import Dependence, Status
from tailgrid.stats.joint_tail import JointTail, RankedTops
from tailgrid.stats.multipliers import Resampled, Votes, standard_draws
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.samples import PairSample

INDEPENDENT_EDGE_MASS = 0.5
"""Under independence all the mass ends up on the axes. The test asks only for half."""

_MIN_JOINT_POINTS = 10
_MIN_POINTS_ABOVE = 3
# Smaller batches stay in cache, but then threads spend their time handing over the GIL.
_BATCH_PAIRS = 2048
_BATCH_POINTS = 2**19


def classify_group(
    sample: PairSample, group: PairGroup, options: MethodOptions
) -> Iterator[tuple[Ints, Variables]]:
    """Yield positions in the group with their variables, and the evidence behind them."""
    ranked = RankedTops(group.rows, group.top, group.k, sample.values.shape[1])
    top_logs = group.margins.logs(np.arange(len(group.top)), group.top[:, : group.k + 1])
    size = min(_BATCH_PAIRS, max(_BATCH_POINTS // group.rows.shape[1], 4))
    for positions in batches(np.arange(group.members.size), size):
        marginals = group.marginals[:, positions]
        extremes = Extremes(sample.values, group, marginals, top_logs[marginals])
        joint = ranked.joint_tail(marginals)
        if options.support is None:
            a, b = extremes.support(options.penalty)
        else:
            a, b = (np.full(positions.size, end) for end in options.support)
        tail_indices = 1 / group.margins.hill[marginals]
        yield (
            positions,
            {
                "status": Status.TOO_FEW_EXTREMES * (extremes.count < _MIN_POINTS_ABOVE),
                "n_extremes": np.full(positions.size, group.k),
                "tail_index": ratio(group.k, extremes.total, otherwise=np.nan),
                "tail_index_x": tail_indices[0],
                "tail_index_y": tail_indices[1],
                "angle_mean": 0.5 + summable(extremes.mean(extremes.offset)),
                "support_lower": a,
                "support_upper": b,
                "chi": joint.chi,
                "chi_se": joint.chi_se,
                **_test(extremes, joint, options),
            },
        )


def resampled_statistics(found: Variables, options: MethodOptions) -> dict[str, Floats]:
    """Give the three test statistics of the first pair, in every resample."""
    eta, edge, spread = (each.in_resamples()[0, 1:] for each in found["_resampled"])
    return {"eta": eta, "edge_mass": edge, "angle_spread": _root(spread)}


def _test(extremes: Extremes, joint: JointTail, options: MethodOptions) -> Variables:
    level, width, centre = options.level, options.edge_width, extremes.centre()
    draws = standard_draws(options.n_boot, options.seed)
    near_axes = extremes.mass_outside(width, 1 - width)
    outside = near_axes if options.support is None else extremes.mass_outside(*options.support)
    eta = Resampled(joint.eta, joint.eta_se, draws[0])
    edge = Resampled(outside.value, outside.se, draws[1])
    spread = extremes.squared_spread(centre).resampled_beside(outside, draws[1], draws[2])
    axes = edge
    if outside is not near_axes:
        axes = near_axes.resampled_beside(outside, draws[1], draws[3])

    # A slow fade refutes independence, and so does little mass near the axes. The second seldom
    # rejects wrongly, since that mass tends to 1, so the level is not split between the two.
    countable, axes_se = joint.n_joint >= _MIN_JOINT_POINTS, extremes.coin_toss_error()
    p_eta = np.where(countable, eta.p_value(options.eta_tolerance), 1)
    p_axes = ndtr((axes.value - INDEPENDENT_EDGE_MASS) / axes_se)
    dependent = eta.rejects(np.where(countable, options.eta_tolerance, np.inf), level)
    dependent |= ~axes.exceeds(INDEPENDENT_EDGE_MASS + ndtri(level) * axes_se)
    strong = spread.rejects(options.spread_tolerance**2, level)
    weak = edge.rejects(options.edge_tolerance, level)
    if options.support is None:
        # A single ray may itself lie near an axis, when the margins leave the units unequal.
        lopsided = np.abs(centre) > 0.5 - width
        weak[lopsided] &= strong[lopsided]
    classes, agreeing = _decide(dependent, weak, strong, options.n_boot)
    itself = (joint.chi == 1) & ~extremes.offset.any(axis=1)
    above, below = np.maximum(spread.value, 0) + spread.se, spread.value - spread.se

    return {
        "dependence": np.where(itself, Dependence.FULL, classes),
        "confidence": np.where(itself, 1, agreeing / options.n_boot),
        "eta": eta.value,
        "eta_se": eta.se,
        "angle_spread": _root(spread.value),
        "angle_spread_se": (_root(above) - _root(below)) / 2,
        "edge_mass": edge.value.clip(0, 1),
        "edge_mass_se": edge.se,
        "p_independent": np.minimum(p_eta, p_axes),
        "p_full": spread.p_value(options.spread_tolerance**2),
        "p_weak": edge.p_value(options.edge_tolerance),
        "_p_eta": p_eta,
        "_p_axes": p_axes,
        "_resampled": (eta, edge, spread),
    }


def _root(square: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(square, 0)))


def _decide(dependent: Votes, weak: Votes, strong: Votes, n_boot: int) -> tuple[Ints, Ints]:
    """Walk the decision tree. Give the data's class, and how many resamples end in the same."""
    in_a_cone = dependent & ~weak
    leaves = np.stack([~dependent, dependent & weak, in_a_cone & strong, in_a_cone & ~strong])
    leaf = (leaves[..., 0] >> 7).argmax(axis=0)
    same = leaves[leaf, np.arange(leaf.size)] & np.packbits(np.ones(n_boot + 1, dtype=bool))
    return leaf + Dependence.INDEPENDENT, np.bitwise_count(same).sum(axis=1, dtype=np.int32) - 1
