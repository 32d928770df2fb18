"""The calibrated method: three one-sided bootstrap tests on symmetric statistics."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from tailgrid.stats.angular import Estimate, Extremes
from tailgrid.stats.arrays import Bools, Floats, Ints, Variables, batches, on_grid, pick, ratio
from tailgrid.stats.codes import Dependence, Status
from tailgrid.stats.cohorts import Cohort
from tailgrid.stats.joint_tail import JointTail, RankedHeads
from tailgrid.stats.options import Options
from tailgrid.stats.resampling import double_or_nothing, whole_units
from tailgrid.stats.samples import Sample

INDEPENDENT_EDGE_MASS = 0.5
"""Under independence all the mass ends up on the axes. The test asks only for half."""

_MIN_JOINT_POINTS = 10
_MIN_POINTS_ABOVE = 3
_BATCH_PAIRS = 128
_BATCH_POINTS = 2**16


class _Bootstrap:
    """A statistic with its value in every resample. Resample 0 is the data."""

    def __init__(self, value: Floats, change: Floats, unit: Floats) -> None:
        self.value, self.change, self.unit = value, change, unit
        self.se = (
            np.sqrt(np.square(change).sum(axis=1, dtype=np.float32) / (change.shape[1] - 1)) * unit
        )

    def exceeds(self, cut: Floats) -> Bools:
        return np.asarray(
            self.change > ((cut - self.value) / self.unit).astype(np.float32)[:, None]
        )

    def rejects(self, tolerance: float | Floats, level: float) -> Bools:
        """Whether each resample rejects that the true value is at most `tolerance`."""
        return self.exceeds(tolerance - ndtri(level) * self.se)

    def p_value(self, tolerance: float) -> Floats:
        p = ndtr(ratio(tolerance - self.value, self.se, otherwise=0))
        return np.where(self.se > 0, p, self.value <= tolerance)


def judge(sample: Sample, cohort: Cohort, options: Options) -> Iterator[tuple[Ints, Variables]]:
    """Yield positions in the cohort with their variables, and the evidence behind them."""
    ranked = RankedHeads(cohort.rows, cohort.top, cohort.k)
    size = min(_BATCH_PAIRS, max(_BATCH_POINTS // cohort.rows.shape[1], 4))
    for positions in batches(np.arange(cohort.members.size), size):
        views = cohort.views[:, positions]
        extremes = Extremes(sample.values, cohort, views)
        joint = ranked.joint_tail(views, sample.values.shape[1])
        if options.support is None:
            a, b = extremes.support(options.penalty)
        else:
            a, b = (np.full(positions.size, end) for end in options.support)
        tail_indices = 1 / cohort.margins.hill[views]
        yield (
            positions,
            {
                "status": Status.TOO_FEW_EXTREMES * (extremes.count < _MIN_POINTS_ABOVE),
                "n_extremes": np.full(positions.size, cohort.k),
                "tail_index": ratio(cohort.k, extremes.total, otherwise=np.nan),
                "tail_index_x": tail_indices[0],
                "tail_index_y": tail_indices[1],
                "angle_mean": 0.5 + on_grid(extremes.mean(extremes.offset)),
                "support_lower": a,
                "support_upper": b,
                "chi": joint.chi,
                "chi_se": joint.chi_se,
                **_test(extremes, joint, options),
            },
        )


def _resample(estimates: list[Estimate], options: Options, stream: int) -> list[_Bootstrap]:
    """Bootstrap statistics of the same points together."""
    influence, units = whole_units(np.stack([estimate.influence for estimate in estimates]))
    # The points take their places in the table by influence, which no order of rows can change.
    if len(estimates) == 1:
        influence.sort(axis=-1)
    else:
        key = influence[0].astype(float)
        for more in influence[1:]:
            key = key * 2**24 + more
        influence = pick(influence, np.broadcast_to(key.argsort(axis=-1), influence.shape))
    flat = influence.reshape(-1, influence.shape[-1])
    changes = np.split(
        double_or_nothing(flat, options.n_boot, options.seed, stream), len(estimates)
    )
    return [
        _Bootstrap(estimate.value, change, unit)
        for estimate, change, unit in zip(estimates, changes, units, strict=True)
    ]


def _test(extremes: Extremes, joint: JointTail, options: Options) -> Variables:
    level, width, centre = options.level, options.edge_width, extremes.centre()
    near_axes = extremes.mass_outside(width, 1 - width)
    outside = near_axes if options.support is None else extremes.mass_outside(*options.support)
    (eta,) = _resample([Estimate(joint.eta, joint.influence)], options, stream=2)
    edge, spread = _resample([outside, extremes.squared_spread(centre)], options, stream=3)
    axes = edge if outside is near_axes else _resample([near_axes], options, stream=4)[0]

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
        weak &= strong | (np.abs(centre) <= 0.5 - width)[:, None]
    classes = _classes(dependent, weak, strong)
    itself = (joint.chi == 1) & ~extremes.offset.any(axis=1)
    classes[itself] = Dependence.FULL

    def root(square: Floats) -> Floats:
        return np.asarray(np.sqrt(square.clip(0)))

    return {
        "dependence": classes[:, 0],
        "confidence": np.count_nonzero(classes[:, 1:] == classes[:, :1], axis=1) / options.n_boot,
        "eta": eta.value,
        "eta_se": eta.se,
        "angle_spread": root(spread.value),
        "angle_spread_se": (root(spread.value.clip(0) + spread.se) - root(spread.value - spread.se))
        / 2,
        "edge_mass": edge.value.clip(0, 1),
        "edge_mass_se": edge.se,
        "p_independent": np.minimum(p_eta, p_axes),
        "p_full": spread.p_value(options.spread_tolerance**2),
        "p_weak": edge.p_value(options.edge_tolerance),
        "_p_eta": p_eta,
        "_p_axes": p_axes,
        **{
            f"_{name}_{part}": getattr(statistic, part)
            for name, statistic in [("eta", eta), ("edge", edge), ("spread", spread)]
            for part in ("value", "change", "unit")
        },
    }


def _classes(dependent: Bools, weak: Bools, strong: Bools) -> Ints:
    """Walk the decision tree. Each step down it adds one to the code."""
    at_least_strong = dependent & ~weak
    full = at_least_strong & ~strong
    steps = dependent.view(np.int8) + at_least_strong.view(np.int8) + full.view(np.int8)
    return steps + np.int8(Dependence.INDEPENDENT)
