"""Lay a group of pairs out in arrays for the compiled kernel, and run it."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from tailgrid._array_types import Floats, Ints
from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Records, Variables
from tailgrid.stats.calibrated import kernel, summaries
from tailgrid.stats.calibrated.constants import LARGEST_LOG_RATIO
from tailgrid.stats.calibrated.inputs import Marginals, Scratch, Settings
from tailgrid.stats.calibrated.weights import shipped
from tailgrid.stats.cautions import have_long_bursts
from tailgrid.stats.codes import Caution, Status
from tailgrid.stats.margins import TAIL_INDEX
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import POSITIVE
from tailgrid.stats.samples import PairSample
from tailgrid.stats.tail_indices import record_tail_indices

_PAIR = np.dtype(
    [
        *((name, np.int64) for name in ("cell", "x", "y", "n", "block")),
        ("log_of_zero", np.float64, (2, 2)),
        *((name, np.float64) for name in ("edge", "square", "square_se")),
    ]
)
_NO_LEAST = -1e300
_SLACK = 1e-6
"""In log(x / y). A point on a boundary, as counts can be, is inside whatever the rounding."""


def classify_group(
    sample: PairSample, group: PairGroup, options: MethodOptions, cells: Records, keep: bool
) -> Variables:
    """Fill the group's `cells`. With `keep`, give each pair's summaries too."""
    n = np.empty(group.series.size, dtype=np.int64)
    n[group.marginals] = group.n
    length = thresholds.block_length(n, options.block)
    marginals = _marginals(sample, group, n, length, time_ordered=options.time_ordered)

    pairs = np.zeros(group.members.size, _PAIR)
    pairs["cell"], pairs["n"], pairs["block"] = group.members, group.n, length[group.marginals[0]]
    pairs["x"], pairs["y"] = group.marginals
    pairs["log_of_zero"] = _NO_LEAST
    if options.margins == "rank":
        # The zeros share the last ranks, and those that were left out must not count.
        n_positive = sample.counts[:, group.members, POSITIVE]
        pairs["log_of_zero"][:, 1] = -np.log((n_positive + group.n + 1).T / 2) / TAIL_INDEX

    seen = np.zeros((pairs.size if keep else 1, summaries.N_SUMMARIES), dtype=np.float32)
    kernel.classify_pairs(
        pairs,
        sample.values,
        sample.negative,
        marginals,
        _settings(options, group),
        shipped(),
        _scratch(group, sample.values.shape[1], n, length),
        seen,
        cells,
    )

    judged = cells["status"][group.members] == Status.OK
    members, (x, y) = group.members[judged], group.marginals[:, judged]
    times = marginals.times[:, : group.k].astype(np.int64)
    record_tail_indices(cells, group, times // length[:, None] if length.max() > 1 else None)
    if options.support is not None:
        for name, end in zip(("support_lower", "support_upper"), options.support, strict=True):
            cells[name][members], cells[f"{name}_se"][members] = end, 0
    if options.time_ordered:
        bursts = have_long_bursts(times, group.is_extreme, n, length)
        cells["cautions"][members[bursts[x] | bursts[y]]] |= int(Caution.CLUSTERED_EXTREMES)
    return {"summaries": seen, "pairs": pairs}


def resampled_statistics(
    cell: Any, workings: Variables, options: MethodOptions
) -> dict[str, Floats]:
    """Give the three test statistics of a group's first pair, in every resample."""
    pair, draws = workings["pairs"][0], standard_draws(options.n_boot, options.seed)
    return {
        "eta": cell["eta"] + cell["eta_se"] * draws[0],
        "edge_mass": pair["edge"] + cell["edge_mass_se"] * draws[1],
        "angle_spread": np.sqrt(np.maximum(pair["square"] + pair["square_se"] * draws[2], 0)),
    }


def standard_draws(n_boot: int, seed: int) -> Floats:
    """Give one table (statistic, resample) of standard normal draws for all pairs."""
    draws = np.random.default_rng(seed).standard_normal((4, n_boot + 1), dtype=np.float32)
    return draws[:, 1:].copy()


def _marginals(
    sample: PairSample, group: PairGroup, n: Ints, length: Ints, *, time_ordered: bool
) -> Marginals:
    k, depth, fit, kind = group.k, group.depth, group.margins.fit, group.margins.kind
    count, which = group.series.size, np.arange(group.series.size)
    times: Ints = group.rows[:, : depth + 1].astype(np.int64)
    if time_ordered:
        times = sample.times(group.in_sample, times)[0]

    # After a margin, a log value is slope · (log v − intercept). Ranks need logs of their own.
    logs, n_margins = sample.logs, 1 + (kind != "power")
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

    # Rank margins are taken to move as power margins do. Scale margins have no γ.
    fits_power = kind in ("power", "rank")
    extreme = group.is_extreme
    n_extreme = np.count_nonzero(extreme, axis=1)
    excess = np.log(group.top[:, :k] / fit.scale[:, None]) / fit.hill[:, None]
    excess -= ((excess * extreme).sum(axis=1) / n_extreme)[:, None]
    shift = 1 / TAIL_INDEX if fits_power else fit.hill * (kind == "scale")

    return Marginals(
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
        gamma_influence=np.ascontiguousarray(excess * (fits_power / n_extreme[:, None])),
        threshold_influence=shift / n_extreme,
        size=np.zeros(count, np.int64),
        n_extreme=np.zeros(count, np.int64),
        has_ties=np.zeros(count, bool),
        tie_end=np.zeros((count, depth), np.uint32),
        rank=np.zeros((count, depth), np.float32),
        log_rank=np.zeros((count, depth), np.float32),
        log_rank_by_row=np.empty((count, sample.values.shape[1]), np.float32),
        bands=np.zeros((count, 2, depth), np.uint32),
        n_banded=np.zeros(count, np.int64),
        extreme_at=np.zeros((count, (int(n.max()) // 32 + 1) * time_ordered), np.uint32),
    )


def _settings(options: MethodOptions, group: PairGroup) -> Settings:
    k, (a, b) = group.k, options.support or (0, 1)
    return Settings(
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
        draws=standard_draws(options.n_boot if options.decide == "tests" else 1, options.seed),
        log_of_half=np.log(np.arange(2 * group.top.shape[1] + 1).clip(1) / 2).astype(np.float32),
    )


def _lower_bound(angle: float) -> Any:
    """Give the log(x / y) below which a point's angle is less than `angle`."""
    with np.errstate(divide="ignore"):
        log_ratio = np.log(angle) - np.log1p(-angle)
    return np.float32(log_ratio.clip(-2 * LARGEST_LOG_RATIO, LARGEST_LOG_RATIO) - _SLACK)


def _scratch(group: PairGroup, n_rows: int, n: Ints, length: Ints) -> Scratch:
    widest = max(max(layer.shape) for layer in shipped().layers)
    # Lines that are this long never lie so close that the compiler takes them to overlap.
    line = max(group.depth, 2 * group.k, summaries.N_CELLS, widest) + 64
    n_halves = int(np.where(length == 1, 4 * group.depth, 2 * n // length).max()) + 64
    return Scratch(
        partner=np.zeros((2, line), np.float32),
        candidates=np.zeros((2, line)),
        points=np.zeros((3, line), np.float32),
        indices=np.zeros((3, line), np.uint32),
        work=np.zeros((4, line), np.float32),
        ones=np.ones(line, np.float32),
        counts=np.zeros(summaries.COPIES * summaries.N_CELLS, np.uint32),
        sums=np.zeros((6, n_halves)),
        place=np.zeros(n_rows, np.uint32),
        probabilities=np.zeros(shipped().layers[-1].shape[:2]),
    )
