"""Lay a group of pairs out in arrays for the compiled kernel, and run it."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from tailgrid._array_types import Floats, Ints
from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Records, Variables
from tailgrid.stats.calibrated import kernel, summaries
from tailgrid.stats.calibrated.angles import LARGEST_LOG_RATIO
from tailgrid.stats.calibrated.inputs import KernelOptions, NormalDraws, RankedMarginals, Scratch
from tailgrid.stats.calibrated.weights import shipped
from tailgrid.stats.cautions import have_long_bursts
from tailgrid.stats.codes import Caution, Status
from tailgrid.stats.confidence import doubt_independence
from tailgrid.stats.margins import TAIL_INDEX
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import POSITIVE
from tailgrid.stats.samples import PairSample
from tailgrid.stats.tail_indices import record_tail_indices

_PAIR = np.dtype(
    [
        # Its record in the result, its two marginals, its number of rows, and its block length.
        *((name, np.int64) for name in ("cell", "x", "y", "n", "block")),
        # (margin, side): the log that a zero gets. It is minus infinity except under rank margins.
        ("log_of_zero", np.float64, (2, 2)),
        # The kernel fills these: the edge mass and the squared spread, before they are clipped.
        *((name, np.float64) for name in ("edge", "square", "square_se")),
    ]
)
_MINUS_INFINITY = -1e300
"""Compiled code must never meet a true infinity."""
_ROOM = 64
_SLACK = 1e-6
"""In log(x / y). A point on a boundary, as counts can be, is inside whatever the rounding."""


def classify_group(
    sample: PairSample, group: PairGroup, options: MethodOptions, cells: Records, keep: bool
) -> Variables:
    """Fill the group's `cells`. With `keep`, give each pair's summaries too."""
    n = np.empty(group.series.size, dtype=np.int64)
    n[group.marginals] = group.n
    length = thresholds.block_length(n, options.block)
    ranked = _ranked_marginals(sample, group, n, length, time_ordered=options.time_ordered)

    pairs = np.zeros(group.members.size, _PAIR)
    pairs["cell"], pairs["n"], pairs["block"] = group.members, group.n, length[group.marginals[0]]
    pairs["x"], pairs["y"] = group.marginals
    pairs["log_of_zero"] = _MINUS_INFINITY
    if options.margins == "rank":
        # The zeros share the last ranks, and those that were left out must not count.
        n_positive = sample.counts[:, group.members, POSITIVE]
        pairs["log_of_zero"][:, 1] = -np.log((n_positive + group.n + 1).T / 2) / TAIL_INDEX

    seen = np.zeros((pairs.size if keep else 1, summaries.N_SUMMARIES), dtype=np.float32)
    kernel.classify_pairs(
        pairs,
        sample.values,
        sample.raw,
        ranked,
        _kernel_options(options, group),
        shipped(),
        _scratch(group, sample.values.shape[1], n, length),
        seen,
        cells,
    )

    judged = cells["status"][group.members] == Status.OK
    members, (x, y) = group.members[judged], group.marginals[:, judged]
    times = ranked.times[:, : group.k].astype(np.int64)
    blocks = times // length[:, None] if length.max() > 1 else None
    record_tail_indices(cells, group, blocks)
    if options.support is not None:
        for name, end in zip(("support_lower", "support_upper"), options.support, strict=True):
            cells[name][members], cells[f"{name}_se"][members] = end, 0
    if options.time_ordered:
        bursts = have_long_bursts(times, group.is_extreme, n, length)
        cells["cautions"][members[bursts[x] | bursts[y]]] |= int(Caution.CLUSTERED_EXTREMES)
        doubt_independence(sample, group, options, cells)
    return {"summaries": seen, "pairs": pairs}


def resampled_statistics(
    cell: Any, workings: Variables, options: MethodOptions
) -> dict[str, Floats]:
    """Give the three test statistics of a group's first pair, in every resample."""
    pair, draws = workings["pairs"][0], _normal_draws(options.n_boot, options.seed)
    return {
        "eta": cell["eta"] + cell["eta_se"] * draws.eta,
        "edge_mass": pair["edge"] + cell["edge_mass_se"] * draws.edge,
        "angle_spread": np.sqrt(np.maximum(pair["square"] + pair["square_se"] * draws.spread, 0)),
    }


@lru_cache(maxsize=4)
def _normal_draws(n_boot: int, seed: int) -> NormalDraws:
    """Draw the `n_boot` resamples that all pairs share."""
    draws = np.random.default_rng(seed).standard_normal((4, n_boot + 1), dtype=np.float32)
    return NormalDraws(*draws[:, 1:].copy())


def _ranked_marginals(
    sample: PairSample, group: PairGroup, n: Ints, length: Ints, *, time_ordered: bool
) -> RankedMarginals:
    """Lay out the group's marginals, which have n rows in blocks of `length`, for the kernel."""
    k, depth, fit, kind = group.k, group.depth, group.margins.fit, group.margins.kind
    count, which = group.series.size, np.arange(group.series.size)
    times: Ints = group.rows[:, : depth + 1].astype(np.int64)
    if time_ordered:
        times = sample.times(group.in_sample, times)[0]

    # After a margin, a log value is slope · (log v − intercept). Ranks need logs of their own.
    # Margin 0 is the power margin, which the classifier needs. Margin 1 is the user's, if another.
    logs, n_margins = sample.logs, 1 if kind == "power" else 2
    line = np.stack([group.series] * n_margins, axis=1).astype(np.int64)
    slope, intercept = np.ones(line.shape), np.zeros(line.shape)
    slope[:, 0], intercept[:, 0] = 1 / (TAIL_INDEX * fit.hill), np.log(fit.scale)
    if kind == "scale":
        intercept[:, 1] = intercept[:, 0]
    elif kind == "rank":
        line[:, 1] = len(logs) + which
        logs = np.vstack([logs, group.margins.log_by_rank(which, sample.values[group.series])])
    top_logs = logs[line[..., None], group.rows[:, None, : k + 1]]
    top_logs = slope[..., None] * (top_logs - intercept[..., None])

    # More weight on an extreme with the log excess E raises γ by the share (E / γ − 1) / k, and
    # log t by γ / k. Rank margins are taken to move as power margins do. Scale margins have no γ.
    extreme = group.is_extreme
    n_extreme = np.count_nonzero(extreme, axis=1)
    excess = np.log(group.top[:, :k] / fit.scale[:, None]) / fit.hill[:, None]
    excess -= ((excess * extreme).sum(axis=1) / n_extreme)[:, None]
    if kind in ("power", "rank"):
        gamma_weight, threshold_shift = 1, np.full(count, 1 / TAIL_INDEX)
    elif kind == "scale":
        gamma_weight, threshold_shift = 0, fit.hill
    else:
        gamma_weight, threshold_shift = 0, np.zeros(count)

    return RankedMarginals(
        series=group.series.astype(np.int64),
        top=np.ascontiguousarray(group.top),
        rows=np.ascontiguousarray(group.rows),
        times=times.astype(np.uint32, order="C"),
        half_blocks=(2 * times // length[:, None] + 1).astype(np.uint32, order="C"),
        logs=logs,
        log_line=line,
        log_slope=slope,
        log_intercept=intercept,
        top_logs=np.ascontiguousarray(top_logs),
        gamma_influence=np.ascontiguousarray(excess * (gamma_weight / n_extreme[:, None])),
        threshold_influence=threshold_shift / n_extreme,
        size=np.zeros(count, np.int64),
        n_extreme=np.zeros(count, np.int64),
        has_ties=np.zeros(count, bool),
        tie_end=np.zeros((count, depth), np.uint32),
        rank=_zeros_apart((count, depth), np.float32),
        log_rank=_zeros_apart((count, depth), np.float32),
        log_rank_by_row=np.empty((count, sample.values.shape[1]), np.float32),
        gap_bands=np.zeros((count, depth), np.uint32),
        depth_bands=np.zeros((count, depth), np.uint32),
        n_gap_rows=np.zeros(count, np.int64),
    )


def _kernel_options(options: MethodOptions, group: PairGroup) -> KernelOptions:
    """Convert a run's options to the numbers and arrays that the compiled steps take."""
    k, (a, b) = group.k, options.support or (0, 1)
    return KernelOptions(
        k=k,
        signed=options.tail == "abs",
        tests_decide=options.decide == "tests",
        normal_score=-float(ndtri(options.level)),
        eta_tolerance=options.eta_tolerance,
        spread_tolerance=options.spread_tolerance,
        edge_tolerance=options.edge_tolerance,
        edge_width=options.edge_width,
        near_axis=-_lower_bound(options.edge_width),
        has_support=options.support is not None,
        support_low=_lower_bound(a),
        support_high=-_lower_bound(1 - b),
        penalty=options.penalty,
        log_origin=-float(np.log(k)) / TAIL_INDEX if options.margins == "rank" else 0.0,
        draws=_normal_draws(options.n_boot if options.decide == "tests" else 1, options.seed),
        log_of_half=np.log(np.arange(2 * group.top.shape[1] + 1).clip(1) / 2).astype(np.float32),
    )


def _lower_bound(angle: float) -> Any:
    """Give the log(x / y) below which a point's angle is less than `angle`."""
    with np.errstate(divide="ignore"):
        log_ratio = np.log(angle) - np.log1p(-angle)
    return np.float32(log_ratio.clip(-2 * LARGEST_LOG_RATIO, LARGEST_LOG_RATIO) - _SLACK)


def _scratch(group: PairGroup, n_rows: int, n: Ints, length: Ints) -> Scratch:
    """Allocate enough space for any pair of a group, whose marginals have n rows in blocks."""
    widest = max(max(layer.shape) for layer in shipped().layers)
    size = max(group.depth, 2 * group.k, summaries.N_CELLS, widest) + _ROOM
    n_halves = int(np.where(length == 1, 4 * group.depth, 2 * n // length).max()) + _ROOM
    return Scratch(
        rank_by_row=_zeros_apart(n_rows, np.uint32),
        block_extremes=_zeros_apart(n_halves),
        block_stretch=_zeros_apart(n_halves),
        block_factor=_zeros_apart(n_halves),
        influence=_zeros_apart(n_halves),
        edge_influence=_zeros_apart(n_halves),
        spread_influence=_zeros_apart(n_halves),
        y_on_x=_zeros_apart(size, np.float32),
        x_on_y=_zeros_apart(size, np.float32),
        eta_direct=_zeros_apart(size, np.float32),
        eta_fall=_zeros_apart(size, np.float32),
        candidate_log=_zeros_apart(size),
        candidate_lead=_zeros_apart(size),
        candidate_half_blocks=_zeros_apart(size, np.uint32),
        merge_order=_zeros_apart(size, np.uint32),
        excess=_zeros_apart(size, np.float32),
        log_ratio=_zeros_apart(size, np.float32),
        offset=_zeros_apart(size, np.float32),
        half_blocks=_zeros_apart(size, np.uint32),
        terms=_zeros_apart(size, np.float32),
        point_weights=_zeros_apart(size, np.float32),
        ones=np.ones(size, np.float32),
        point_cells=_zeros_apart(size, np.uint32),
        cell_counts=_zeros_apart(summaries.COPIES * summaries.N_CELLS, np.uint32),
        count_up_to=_zeros_apart(size, np.float32),
        count_in_band=_zeros_apart(size, np.float32),
        network_inputs=_zeros_apart(size, np.float32),
        layer_outputs=_zeros_apart((2, size), np.float32),
        probabilities=_zeros_apart(shipped().layers[-1].shape[:2]),
    )


def _zeros_apart(shape: Any, dtype: Any = float) -> Any:
    """Give an array of zeros that has unused room on both sides.

    A vectorised loop takes arrays that start close together to overlap, and then adds in another
    order. So without the room, a sum's last bit would depend on where the arrays happen to lie.
    """
    size = math.prod(shape) if isinstance(shape, tuple) else shape
    return np.zeros(size + 2 * _ROOM, dtype)[_ROOM:-_ROOM].reshape(shape)
