"""Step 5: three one-sided bootstrap tests, and the class that their tree gives."""

import math
from typing import Any, NamedTuple

from tailgrid._array_types import Floats
from tailgrid.stats.calibrated import angles
from tailgrid.stats.calibrated.angles import Extremes
from tailgrid.stats.calibrated.bootstrap import Blocks, covariance, critical_t, p_value
from tailgrid.stats.calibrated.inputs import Scratch, Settings
from tailgrid.stats.calibrated.joint_tail import JointTail
from tailgrid.stats.codes import Dependence
from tailgrid.stats.compiling import f32, inlined, step

_MIN_JOINT_ROWS = 10
"""With fewer, η is not tested."""
_INDEPENDENT_EDGE_MASS = 0.5
"""Under independence all the mass ends up on the axes. The tree asks only for half."""
_OUT_OF_REACH = 1e6
_FULL = int(Dependence.FULL)


class Slack(NamedTuple):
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
    workings: Any,
    joint: JointTail,
    e: Extremes,
    blocks: Blocks,
    is_copy: bool,
    settings: Settings,
    scratch: Scratch,
) -> None:
    """Record the edge mass, the spread, the three p-values and the class that the tests give."""
    # 1. The mass near the axes; the edge mass, which is that unless a support is given; the spread.
    terms, factor, freedom = scratch.work[0], blocks.factor, blocks.freedom
    of_axes, of_edge, of_square = blocks.sums[0], blocks.sums[0], blocks.sums[2]
    axes, response = angles.mass_outside(e, -settings.near_axis, settings.near_axis, terms)
    axes_se = angles.error_of_limit(e, terms, response, blocks, of_axes)
    edge, edge_se = axes, axes_se
    if settings.has_support:
        of_edge = blocks.sums[1]
        edge, response = angles.mass_outside(e, settings.support_low, settings.support_high, terms)
        edge_se = angles.error_of_limit(e, terms, response, blocks, of_edge)
    square, response = angles.squared_spread(e, terms)
    square_se = angles.error_of_limit(e, terms, response, blocks, of_square)
    cell.edge_mass, cell.edge_mass_se = min(max(edge, 0.0), 1.0), edge_se
    cell.angle_spread = root(square)
    cell.angle_spread_se = (root(max(square, 0.0) + square_se) - root(square - square_se)) / 2
    workings.edge, workings.square, workings.square_se = edge, square, square_se

    # 2. The p-values. An η from too few rows is no evidence.
    eta_se = joint.eta_se if joint.n_joint >= _MIN_JOINT_ROWS else 0.0
    eta = joint.eta if joint.n_joint >= _MIN_JOINT_ROWS else 0.0
    square_tolerance = settings.spread_tolerance * settings.spread_tolerance
    cell.p_independent = p_value(eta, eta_se, settings.eta_tolerance, freedom)
    cell.p_weak = p_value(edge, edge_se, settings.edge_tolerance, freedom)
    cell.p_full = p_value(square, square_se, square_tolerance, freedom)

    # 3. The tree.
    t = critical_t(settings.normal_score, freedom)
    shortfall = settings.normal_score * max(axes_se, angles.coin_toss_error(e))
    slack = Slack(
        errors_to_reach(settings.eta_tolerance + t * eta_se, eta, eta_se),
        errors_to_reach(_INDEPENDENT_EDGE_MASS - shortfall, axes, axes_se),
        errors_to_reach(settings.edge_tolerance + t * edge_se, edge, edge_se),
        errors_to_reach(square_tolerance + t * square_se, square, square_se),
    )
    lopsided = abs(e.centre) > 0.5 - settings.edge_width and not settings.has_support
    found = class_by_tests(slack, f32(0), f32(0), f32(0), f32(0), lopsided)
    cell.dependence_by_tests = _FULL if is_copy else found
    if settings.tests_decide and not is_copy:
        axes_link = covariance(of_axes, of_edge, factor) / max(axes_se * edge_se, 1e-300)
        spread_link = covariance(of_square, of_edge, factor) / max(square_se * edge_se, 1e-300)
        cell.dependence = found
        cell.confidence = agreement(slack, found, lopsided, axes_link, spread_link, settings.draws)


@step
def errors_to_reach(cut: float, value: float, se: float) -> float:
    """Give (cut − value) / se."""
    if se <= 0:
        return f32(-_OUT_OF_REACH if value > cut else _OUT_OF_REACH)  # type: ignore[no-any-return]
    return f32((cut - value) / se)  # type: ignore[no-any-return]


@step
def class_by_tests(
    slack: Slack, eta: float, axes: float, edge: float, spread: float, lopsided: bool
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
def agreement(
    slack: Slack, found: int, lopsided: bool, axes_link: float, spread_link: float, draws: Floats
) -> float:
    """Give the share of resamples that the tests put in the class that they `found`.

    `draws` (4, resample) are standard normal. The two links are the correlations of the mass near
    the axes and of the spread with the edge mass. η is resampled apart from them.
    """
    own_axes = f32(math.sqrt(max(1 - axes_link * axes_link, 0.0)))
    own_spread = f32(math.sqrt(max(1 - spread_link * spread_link, 0.0)))
    count = 0
    for i in range(draws.shape[1]):
        edge = draws[1, i]
        axes = f32(axes_link) * edge + own_axes * draws[3, i]
        spread = f32(spread_link) * edge + own_spread * draws[2, i]
        count += class_by_tests(slack, draws[0, i], axes, edge, spread, lopsided) == found
    return count / draws.shape[1]  # type: ignore[no-any-return]


@step
def root(square: float) -> float:
    """Give the root of an estimated square, which may have come out below zero."""
    return math.sqrt(max(square, 0.0))
