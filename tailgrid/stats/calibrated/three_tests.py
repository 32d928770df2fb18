"""The default method's three one-sided bootstrap tests, and the class that their tree gives."""

import numpy as np
from scipy.special import ndtr, ndtri

from tailgrid.stats.arrays import Bools, Floats, Ints, Variables, batches, ratio
from tailgrid.stats.calibrated.angular import SPREAD_CAP, Extremes, Limit
from tailgrid.stats.calibrated.joint_tail import JointTail
from tailgrid.stats.calibrated.multipliers import Estimate, correlated_draws, standard_draws
from tailgrid.stats.calibrated.time_blocks import TimeBlocks
from tailgrid.stats.codes import Dependence
from tailgrid.stats.options import MethodOptions

INDEPENDENT_EDGE_MASS = 0.5
"""Under independence all the mass ends up on the axes. The test asks only for half."""

_MIN_JOINT_POINTS = 10
_DRAWS_IN_CACHE = 2**16


class ThreeTests:
    """The tests of independence, of mass near the axes and of one ray, for a batch of pairs."""

    def __init__(
        self,
        joint: JointTail,
        extremes: Extremes,
        blocks: TimeBlocks,
        stretch: Floats | None,
        options: MethodOptions,
    ) -> None:
        """`stretch` holds block sums of how the fitted margins stretch log(x / y), if at all."""
        self._options = options
        places = blocks.locate(extremes.columns)

        def with_errors(limit: Limit, response: Floats, unit: float = 1) -> Estimate:
            # A row moves a limit directly, and by moving the margins of all the other rows.
            sums = blocks.sum_at(places, extremes.influence(limit))
            if stretch is not None:
                sums += (response * extremes.count)[:, None] * stretch
            return blocks.estimate(unit * limit.value, sums, unit * extremes.share)

        def mass_outside(a: float, b: float) -> Estimate:
            return with_errors(extremes.mass_outside(a, b), extremes.stretch_of_mass(a, b))

        self.eta = joint.eta_estimate(blocks)
        self.axes = mass_outside(options.edge_width, 1 - options.edge_width)
        self.edge = self.axes if options.support is None else mass_outside(*options.support)
        self.spread = with_errors(
            extremes.squared_spread, extremes.stretch_of_spread(), SPREAD_CAP**2
        )
        """Of the squared spread."""

        # A slow fade refutes independence, and so does little mass near the axes. The second seldom
        # rejects wrongly, since that mass tends to 1, so the level is not split between the two.
        self._has_eta = joint.n_joint >= _MIN_JOINT_POINTS
        self._axes_se = np.maximum(extremes.coin_toss_error(), self.axes.se)
        self.p_eta = np.where(self._has_eta, self.eta.p_value(options.eta_tolerance), 1)
        self.p_axes = ndtr((self.axes.value - INDEPENDENT_EDGE_MASS) / self._axes_se)
        self.p_independent = np.minimum(self.p_eta, self.p_axes)
        self.p_weak = self.edge.p_value(options.edge_tolerance)
        self.p_full = self.spread.p_value(options.spread_tolerance**2)

        # A single ray may itself lie near an axis, when the margins leave the units unequal.
        self._lopsided = (np.abs(extremes.centre) > 0.5 - options.edge_width) & (
            options.support is None
        )
        level = options.level
        self.classes = _walk_tree(
            self.p_independent < level, self.p_weak < level, self.p_full < level, self._lopsided
        )

    def variables(self) -> Variables:
        """Give the statistics, their errors and the p-values."""
        square, error = self.spread.value, self.spread.se
        return {
            "eta": self.eta.value,
            "eta_se": self.eta.se,
            "angle_spread": root(square),
            "angle_spread_se": (root(np.maximum(square, 0) + error) - root(square - error)) / 2,
            "edge_mass": self.edge.value.clip(0, 1),
            "edge_mass_se": self.edge.se,
            "p_independent": self.p_independent,
            "p_full": self.p_full,
            "p_weak": self.p_weak,
            "_p_eta": self.p_eta,
            "_p_axes": self.p_axes,
            "_tests": self,
        }

    def in_resamples(self) -> dict[str, Floats]:
        """Give the three statistics of the first pair in every resample."""
        draws = standard_draws(self._options.n_boot, self._options.seed)
        beside_edge = correlated_draws(draws[1], draws[2], self.spread.correlation(self.edge)[:1])
        eta, edge, square = (
            estimate.value[0] + estimate.se[0] * its_draws
            for estimate, its_draws in [
                (self.eta, draws[0]),
                (self.edge, draws[1]),
                (self.spread, beside_edge[0]),
            ]
        )
        return {"eta": eta, "edge_mass": edge, "angle_spread": root(square)}

    def agreement(self) -> Floats:
        """Give the share of resamples that the tests put in the same class as the data.

        The statistics of the angles share their multipliers, and η is resampled apart from them.
        """
        options, level = self._options, self._options.level
        draws = standard_draws(options.n_boot, options.seed)
        # 1. (pair, 1): the standard draw beyond which each test's statistic is significant.
        eta_cut = np.where(
            self._has_eta, self.eta.critical_value(options.eta_tolerance, level), np.inf
        )
        eta, axes, edge, spread = (
            _draw_that_reaches(estimate, cut)
            for estimate, cut in [
                (self.eta, eta_cut),
                (self.axes, INDEPENDENT_EDGE_MASS + ndtri(level) * self._axes_se),
                (self.edge, self.edge.critical_value(options.edge_tolerance, level)),
                (self.spread, self.spread.critical_value(options.spread_tolerance**2, level)),
            ]
        )
        axes_link, spread_link = (each.correlation(self.edge) for each in (self.axes, self.spread))
        # 2. Walk the tree in each resample, as (pair, resample).
        shares = np.empty(self.classes.size)
        for some in batches(np.arange(shares.size), _DRAWS_IN_CACHE // options.n_boot):
            axes_draws = draws[1]
            if self.axes is not self.edge:
                axes_draws = correlated_draws(draws[1], draws[3], axes_link[some])
            classes = _walk_tree(
                (draws[0] > eta[some]) | (axes_draws <= axes[some]),
                draws[1] > edge[some],
                correlated_draws(draws[1], draws[2], spread_link[some]) > spread[some],
                self._lopsided[some, None],
            )
            shares[some] = np.count_nonzero(classes == self.classes[some, None], axis=1)
        return shares / options.n_boot


def root(square: Floats) -> Floats:
    """Give the root of an estimated square, which may have come out below zero."""
    return np.asarray(np.sqrt(np.maximum(square, 0)))


def _walk_tree(dependent: Bools, near_axes: Bools, spread_out: Bools, lopsided: Bools) -> Ints:
    """Independent unless dependent; else weak if near the axes, strong if spread, or full."""
    in_a_cone = dependent & ~(near_axes & (spread_out | ~lopsided))
    # Each further finding is one class up from independent.
    steps = dependent.view(np.int8) + in_a_cone + (in_a_cone & ~spread_out)
    return np.asarray(steps + np.int8(Dependence.INDEPENDENT))


def _draw_that_reaches(estimate: Estimate, cut: Floats) -> Floats:
    out_of_reach = np.where(estimate.value > cut, -np.inf, np.inf)
    draw = np.where(
        estimate.se > 0, ratio(cut - estimate.value, estimate.se, otherwise=0), out_of_reach
    )
    return draw.clip(-1e6, 1e6).astype(np.float32)[:, None]
