"""Step 5: three one-sided bootstrap tests, and the class that their tree gives."""

import math
from typing import Any, NamedTuple

from tailgrid.stats.calibrated import angles
from tailgrid.stats.calibrated.angles import Extremes
from tailgrid.stats.calibrated.bootstrap import BootstrapBlocks, covariance, critical_t, p_value
from tailgrid.stats.calibrated.inputs import KernelOptions, NormalDraws, Scratch
from tailgrid.stats.calibrated.joint_tail import JointTail
from tailgrid.stats.codes import Dependence
from tailgrid.stats.compiling import f32, inlined, step

_MIN_JOINT_ROWS = 10
"""With fewer, η is not tested."""
_INDEPENDENT_EDGE_MASS = 0.5
"""Under independence all the mass ends up on the axes. The tree asks only for half."""
_OUT_OF_REACH = 1e6
_FULL = int(Dependence.FULL)


class _Slack(NamedTuple):
    """How many standard errors each statistic may rise before its test's answer is yes."""

    eta: float
    """Is η above its tolerance?"""
    axes: float
    """Is it plausible that half of the extremes are near the axes?"""
    edge: float
    """Is the edge mass above its tolerance?"""
    spread: float
    """Is the spread above its tolerance?"""


@inlined
def run_tests(
    cell: Any,
    pair: Any,
    joint: JointTail,
    e: Extremes,
    blocks: BootstrapBlocks,
    is_copy: bool,
    options: KernelOptions,
    scratch: Scratch,
) -> None:
    """Record the edge mass, the spread, the three p-values and the class that the tests give."""
    # 1. The mass near the axes; the edge mass, which is that unless a support is given; the spread.
    terms, factor, freedom = scratch.terms, blocks.factor, blocks.freedom
    of_axes, of_edge, of_square = scratch.influence, scratch.influence, scratch.spread_influence
    low, high = -options.near_axis, options.near_axis
    axes = axes_se = edge = edge_se = 0.0
    for is_given in range(1 + options.has_support):
        if is_given:
            low, high, of_edge = options.support_low, options.support_high, scratch.edge_influence
        edge, response = angles.mass_outside(e, low, high, terms)
        edge_se = angles.error_of_limit(e, terms, response, blocks, of_edge)
        if not is_given:
            axes, axes_se = edge, edge_se
    square, response = angles.squared_spread(e, terms)
    square_se = angles.error_of_limit(e, terms, response, blocks, of_square)
    cell.edge_mass, cell.edge_mass_se = min(max(edge, 0.0), 1.0), edge_se
    cell.angle_spread = _root(square)
    cell.angle_spread_se = (_root(max(square, 0.0) + square_se) - _root(square - square_se)) / 2
    pair.edge, pair.square, pair.square_se = edge, square, square_se

    # 2. The p-values. An η from too few rows is no evidence.
    eta_se = joint.eta_se if joint.n_joint >= _MIN_JOINT_ROWS else 0.0
    eta = joint.eta if joint.n_joint >= _MIN_JOINT_ROWS else 0.0
    square_tolerance = options.spread_tolerance * options.spread_tolerance
    cell.p_independent = p_value(eta, eta_se, options.eta_tolerance, freedom)
    cell.p_weak = p_value(edge, edge_se, options.edge_tolerance, freedom)
    cell.p_full = p_value(square, square_se, square_tolerance, freedom)

    # 3. The tree.
    t = critical_t(options.normal_score, freedom)
    shortfall = options.normal_score * max(axes_se, angles.coin_toss_error(e))
    slack = _Slack(
        _errors_to_reach(options.eta_tolerance + t * eta_se, eta, eta_se),
        _errors_to_reach(_INDEPENDENT_EDGE_MASS - shortfall, axes, axes_se),
        _errors_to_reach(options.edge_tolerance + t * edge_se, edge, edge_se),
        _errors_to_reach(square_tolerance + t * square_se, square, square_se),
    )
    lopsided = abs(e.centre) > 0.5 - options.edge_width and not options.has_support
    found = _class_by_tests(slack, f32(0), f32(0), f32(0), f32(0), lopsided)
    cell.dependence_by_tests = _FULL if is_copy else found
    if options.tests_decide and not is_copy:
        axes_link = covariance(of_axes, of_edge, factor) / max(axes_se * edge_se, 1e-300)
        spread_link = covariance(of_square, of_edge, factor) / max(square_se * edge_se, 1e-300)
        cell.dependence = found
        cell.confidence = _agreement(slack, found, lopsided, axes_link, spread_link, options.draws)


@step
def _errors_to_reach(cut: float, value: float, se: float) -> float:
    """Give (cut − value) / se, or a huge number of that sign if there is no error."""
    if se <= 0:
        return f32(-_OUT_OF_REACH if value > cut else _OUT_OF_REACH)  # type: ignore[no-any-return]
    return f32((cut - value) / se)  # type: ignore[no-any-return]


@step
def _class_by_tests(
    slack: _Slack, eta: float, axes: float, edge: float, spread: float, lopsided: bool
) -> Any:
    """Walk the tree, once each statistic has moved by some standard errors.

    A pair is independent unless η is large or few extremes are near the axes; else weak if some
    are; else strong if the angles are spread; else full. A `lopsided` single ray may itself lie
    near an axis, when the margins leave the units unequal.
    """
    dependent = (eta > slack.eta) | (axes <= slack.axes)
    near_axes, spread_out = edge > slack.edge, spread > slack.spread
    in_a_cone = dependent & ~(near_axes & (spread_out | (not lopsided)))
    # Each further finding is one class up from independent.
    return 1 + dependent + in_a_cone + (in_a_cone & ~spread_out)


@step
def _agreement(
    slack: _Slack,
    found: int,
    lopsided: bool,
    axes_link: float,
    spread_link: float,
    draws: NormalDraws,
) -> float:
    """Give the share of resamples that the tests put in the class that they `found`.

    The two links are the correlations ρ of the mass near the axes and of the spread with the edge
    mass, so each of those moves by ρ · the edge's draw + √(1 − ρ²) · its own. η moves on its own.
    """
    own_axes = f32(math.sqrt(max(1 - axes_link * axes_link, 0.0)))
    own_spread = f32(math.sqrt(max(1 - spread_link * spread_link, 0.0)))
    count = 0
    for i in range(draws.edge.size):
        edge = draws.edge[i]
        axes = f32(axes_link) * edge + own_axes * draws.axes[i]
        spread = f32(spread_link) * edge + own_spread * draws.spread[i]
        count += _class_by_tests(slack, draws.eta[i], axes, edge, spread, lopsided) == found
    return count / draws.edge.size


@step
def _root(square: float) -> float:
    """Give the root of an estimated square, which may have come out below zero."""
    return math.sqrt(max(square, 0.0))
