"""The compiled bootstrap: D* and T of every resample, for 32 pairs side by side.

A resample is a list of ranks, which all pairs of one length share. Its threshold R_(k) is the
radius at its last rank. The statistics are multiplied out into sums that do not hold R_(k):

    T  = (Σ θ log R − log R_(k) Σ θ) / Σ θ
    D* = ((Σ d* log R − log R_(k) Σ d*) / R_(k) + Σ log R) / k − log R_(k)

So the terms are worked out once for each rank, and a resample only adds up k lines of a table.
A line holds each term for all 32 pairs, which lets the processor add them as vectors.

The printed method compares each resample with the H of the whole sample (`resample`). The automatic
method compares it with its own H (`paired_rates`).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.compiling import f32, kernel, strict_step, u32, u64
from tailgrid.stats.options import Distance
from tailgrid.stats.wang_resnick.batches import TopDraws
from tailgrid.stats.wang_resnick.formulas import cone_distance

_ConeAndDistance = tuple[Floats, Floats, Distance]
"""The ends a and b as (pair,), and the form of d*."""
TestedCone = tuple[Floats, Floats, float]
"""The ends a and b as (pair,), and the mean distance from that cone which still counts as none."""

_SMALLEST, _LARGEST = f32(1e-30), f32(1e30)
_LANES = 32
# Where each term starts in a line. T sums those before _LOG, and D* those before _RADIUS.
_ANGLE, _ANGLE_LOG, _LOG, _DISTANCE, _DISTANCE_LOG, _RADIUS, _LINE = range(0, 7 * _LANES, _LANES)
# Where each total over the resamples starts.
_COUNT, _T_SUM, _T_SQUARES, _T_BEYOND, _D_BEYOND, _TOTALS = range(0, 6 * _LANES, _LANES)


class Resampled(NamedTuple):
    """What the resamples show. The first four are (pair,)."""

    n_valid: Floats
    """The number of valid resamples: those with k_m points off the origin, and so a threshold."""
    t_variance: Floats
    t_rate: Floats
    """The share in which T is further than the band from H."""
    d_rate: Floats
    """The share in which D* is further than the band from H."""
    t: Floats
    """T of the first pair in each valid resample, if that was asked for."""
    d: Floats
    """D* of the first pair in each valid resample, if that was asked for."""


class _Float32Points(NamedTuple):
    """The largest points in single precision, as (pair, rank)."""

    radius: Floats
    log: Floats
    """log R."""
    angle: Floats
    distance: Floats
    """d*. It has no ranks if D* is not wanted."""


class _FirstPair(NamedTuple):
    """The first pair's figures as (resample,). They are empty unless they were asked for."""

    t: Floats
    d: Floats
    threshold: Floats
    """R_(k), which is zero if the resample is not valid."""


def resample(
    draws: TopDraws,
    radius: Floats,
    angle: Floats,
    hill: Floats,
    band: Floats,
    cone: _ConeAndDistance | None,
    *,
    keep: bool,
) -> Resampled:
    """Resample the largest points (pair, rank). Only with a `cone` is D* found."""
    points = _in_single_precision(radius[:, : draws.depth], angle[:, : draws.depth], cone)
    return _resample(draws, points, hill, band, paired=False, keep=keep)


def paired_rates(
    draws: TopDraws, radius: Floats, angle: Floats, cones: Sequence[TestedCone], t_band: float
) -> tuple[Floats, Floats, list[Floats]]:
    """Resample the largest points (pair, rank), and compare each resample with its own H.

    Give the number of valid resamples, the share of them with |T − H| ≥ `t_band` · H, and for each
    cone the share whose mean distance from it is above its tolerance. All are (pair,).

    With d the distance of an angle from the cone, D* − H = Σ d R L / (k R_(k)). The mean distance
    is Σ d R L / Σ R L, so it is above the tolerance when D* − H is positive for d − tolerance.
    """
    points = _in_single_precision(radius[:, : draws.depth], angle[:, : draws.depth], None)
    d_rates = []
    for a, b, tolerance in cones:
        ends = (end[:, None].astype(f32) for end in (a, b))
        distance = cone_distance(points.radius, points.angle, *ends, distance="angle")
        distance -= f32(tolerance) * points.radius
        found = _resample(draws, points._replace(distance=distance), 0, t_band, paired=True)
        d_rates.append(found.d_rate)
    return found.n_valid, found.t_rate, d_rates


def _resample(
    draws: TopDraws,
    points: _Float32Points,
    hill: Floats | float,
    band: Floats | float,
    *,
    paired: bool,
    keep: bool = False,
) -> Resampled:
    """Run the kernel on blocks of 32 pairs, and turn its totals into variances and rates."""
    n_pairs, n_boot = len(points.radius), len(draws.ranks)
    n_blocks = -(-n_pairs // _LANES)
    hills, bands = np.zeros((2, n_blocks * _LANES), f32)
    hills[:n_pairs], bands[:n_pairs] = hill, band
    totals = np.zeros((n_blocks, _TOTALS))
    kept = _FirstPair(*np.empty((3, n_boot if keep else 0), f32))
    _add_up(
        points,
        np.require(draws.ranks, requirements=["C", "W"]),
        hills,
        bands,
        paired,
        _aligned_lines(draws.depth + 1),
        _aligned_lines(1)[0],
        totals,
        kept,
    )
    by_total = totals.reshape(n_blocks, -1, _LANES).swapaxes(0, 1).reshape(-1, hills.size)
    count, t_sum, t_squares, t_beyond, d_beyond = by_total[:, :n_pairs]
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = np.maximum(t_squares - t_sum**2 / count, 0) / (count - 1)
        rates = t_beyond / count, d_beyond / count
    valid = kept.threshold > 0
    return Resampled(count, variance, *rates, kept.t[valid], kept.d[valid])


def _in_single_precision(
    radius: Floats, angle: Floats, cone: _ConeAndDistance | None
) -> _Float32Points:
    """Rescale the points (pair, rank) to fit single precision, and find d* if there is a cone."""
    # Radii near 1 around the thresholds keep the differences of sums accurate.
    unit = radius[:, radius.shape[1] // 2, None].copy()
    short = np.flatnonzero(unit == 0)
    unit[short, 0] = radius[short].min(axis=1, where=radius[short] > 0, initial=np.inf)
    with np.errstate(over="ignore"):
        relative = np.divide(radius, unit, out=np.empty(radius.shape, f32))
    log = np.maximum(relative, _SMALLEST)
    np.log(log, out=log)
    # A file's fill value, such as 1e37, would overflow. Capped, it still puts D* far from H.
    wild = np.flatnonzero(relative[:, 0] > _LARGEST)
    with np.errstate(divide="ignore"):
        log[wild] = np.maximum(np.log(radius[wild]) - np.log(unit[wild]), np.log(_SMALLEST))
    relative[wild] = np.minimum(relative[wild], _LARGEST)

    distance = np.zeros((len(radius), 0 if cone is None else radius.shape[1]), f32)
    if cone is not None:
        a, b, kind = cone
        outside = np.flatnonzero((angle < a[:, None]) | (angle > b[:, None]))
        at = pair, _ = np.divmod(outside, radius.shape[1])
        # With b = 0 the printed distance is infinite.
        found = cone_distance(relative[at], angle[at], a[pair], b[pair].clip(1e-12), distance=kind)
        distance[at] = np.minimum(found, _LARGEST)
    return _Float32Points(relative, log, angle.astype(f32, order="C"), distance)


def _aligned_lines(count: int) -> Floats:
    """Give lines of zeros that start at a multiple of 64 bytes, where vectors load faster."""
    room = np.zeros(count * _LINE + 16, f32)
    return room[-room.ctypes.data % 64 // 4 :][: count * _LINE].reshape(count, _LINE)


@kernel
def _add_up(
    points: _Float32Points,
    ranks: Ints,
    hills: Floats,
    bands: Floats,
    paired: bool,
    table: Floats,
    sums: Floats,
    totals: Floats,
    kept: _FirstPair,
) -> None:
    """Fill `totals` (block of pairs, total) and `kept`, from the resamples `ranks` (resample, k).

    `hills` and `bands` (pair,) hold H and the band around it. If `paired`, each resample has its
    own H, and the band is a multiple of that. `table` (rank, term) and `sums` are working space.
    """
    has_d, k = points.distance.size > 0, ranks.shape[1]
    for block in range(len(totals)):
        first = block * _LANES
        hill, band = hills[first:], bands[first:]
        _fill_table(points, first, table)
        for draw in range(len(ranks)):
            _sum_lines(table, ranks[draw], sums[: _RADIUS if has_d else _LOG])
            threshold = table[ranks[draw, k - 1]]
            if paired:
                _tally_paired(sums, table[ranks[draw, 0]], threshold, k, band, totals[block])
                continue
            _tally_t(sums, threshold, hill, band, totals[block])
            if has_d:
                _tally_d(sums, threshold, k, hill, band, totals[block])
            if block == 0 and kept.t.size:
                kept.t[draw] = _t_of(sums, threshold, 0)
                kept.d[draw] = _d_of(sums, threshold, k, 0)
                kept.threshold[draw] = threshold[_RADIUS]


@strict_step
def _fill_table(points: _Float32Points, first: int, table: Floats) -> None:
    """Write the terms of the pairs from `first` on. The table's last line stays zero."""
    has_d = points.distance.size > 0
    for rank in range(len(table) - 1):
        line = table[rank]
        for lane in range(min(_LANES, len(points.radius) - first)):
            at = u64(first + lane), rank
            angle, log = points.angle[at], points.log[at]
            line[_ANGLE + lane], line[_ANGLE_LOG + lane] = angle, angle * log
            line[_LOG + lane], line[_RADIUS + lane] = log, points.radius[at]
            if has_d:
                distance = points.distance[at]
                line[_DISTANCE + lane], line[_DISTANCE_LOG + lane] = distance, distance * log


@strict_step
def _sum_lines(table: Floats, ranks: Ints, sums: Floats) -> None:
    """Add up the lines at `ranks`, four at a time. The line of zeros makes up the last four."""
    for j in range(sums.size):
        sums[j] = 0
    zeros = u32(len(table) - 1)
    for i in range(0, ranks.size, 4):
        p = table[ranks[i]]
        q = table[ranks[i + 1] if i + 1 < ranks.size else zeros]
        r = table[ranks[i + 2] if i + 2 < ranks.size else zeros]
        s = table[ranks[i + 3] if i + 3 < ranks.size else zeros]
        for j in range(sums.size):
            sums[j] += (p[j] + q[j]) + (r[j] + s[j])


@strict_step
def _t_of(sums: Floats, threshold: Floats, lane: int) -> float:
    """Give T = (Σ θ log R − log R_(k) Σ θ) / Σ θ, with the paper's 0/0 = 1."""
    weight = sums[_ANGLE + lane]
    t = (sums[_ANGLE_LOG + lane] - threshold[_LOG + lane] * weight) / weight
    return t if weight > 0 else f32(1)  # type: ignore[no-any-return]


@strict_step
def _d_of(sums: Floats, threshold: Floats, k: int, lane: int) -> float:
    """Give D* = ((Σ d* log R − log R_(k) Σ d*) / R_(k) + Σ log R) / k − log R_(k)."""
    log = threshold[_LOG + lane]
    outside = sums[_DISTANCE_LOG + lane] - log * sums[_DISTANCE + lane]
    total = outside / threshold[_RADIUS + lane] + sums[_LOG + lane]
    return total / f32(k) - log  # type: ignore[no-any-return]


@strict_step
def _tally_t(sums: Floats, threshold: Floats, hill: Floats, band: Floats, totals: Floats) -> None:
    """Add one resample's T to the totals, for each pair in which it has a threshold."""
    for lane in range(_LANES):
        valid, t = threshold[_RADIUS + lane] > 0, _t_of(sums, threshold, lane)
        term = np.float64(t if valid else f32(0))
        beyond = valid & (abs(t - hill[lane]) > band[lane])
        totals[_COUNT + lane] += valid
        totals[_T_SUM + lane] += term
        totals[_T_SQUARES + lane] += term * term
        totals[_T_BEYOND + lane] += beyond


@strict_step
def _tally_d(
    sums: Floats, threshold: Floats, k: int, hill: Floats, band: Floats, totals: Floats
) -> None:
    """Count the pairs in which one resample has |D* − H| > band."""
    for lane in range(_LANES):
        beyond = abs(_d_of(sums, threshold, k, lane) - hill[lane]) > band[lane]
        totals[_D_BEYOND + lane] += beyond & (threshold[_RADIUS + lane] > 0)


@strict_step
def _tally_paired(
    sums: Floats, largest: Floats, threshold: Floats, k: int, band: Floats, totals: Floats
) -> None:
    """Count the pairs in which one resample has D* > H, and those with |T − H| ≥ band · H.

    H is the resample's own. With C = Σ θ (log R − mean log R), T − H is C / Σ θ, and it is
    −C / Σ (1 − θ) once x and y are swapped. The larger of the two counts.
    """
    for lane in range(_LANES):
        # If all its radii are equal, a resample has no excess to weigh an angle by.
        radius, log = threshold[_RADIUS + lane], threshold[_LOG + lane]
        valid = (radius > 0) & (largest[_RADIUS + lane] > radius)
        mean_log, angles = sums[_LOG + lane] / f32(k), sums[_ANGLE + lane]
        c = sums[_ANGLE_LOG + lane] - mean_log * angles
        t_beyond = abs(c) >= band[lane] * (mean_log - log) * min(angles, f32(k) - angles)
        d_beyond = sums[_DISTANCE_LOG + lane] > log * sums[_DISTANCE + lane]
        totals[_COUNT + lane] += valid
        totals[_T_BEYOND + lane] += valid & t_beyond
        totals[_D_BEYOND + lane] += valid & d_beyond
