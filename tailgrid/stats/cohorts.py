"""Sort pairs into those that cannot be judged and cohorts that share their array shapes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Floats, Ints, groups
from tailgrid.stats.blocks import INFINITE, POSITIVE
from tailgrid.stats.cautions import view_cautions
from tailgrid.stats.codes import Status
from tailgrid.stats.margins import Margins
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.samples import Heads, PairSample, heads_of


@dataclass(frozen=True)
class Cohort:
    """Pairs whose margins are fitted to the same number of extremes."""

    members: Ints
    """(pair,): positions in the sample's list of pairs."""
    k: int
    views: Ints
    """(side, pair): positions in the arrays below."""
    series: Ints
    """(view,)."""
    rows: Ints
    """(view, rank): at least k + 1 ranks."""
    top: Floats
    """(view, rank)."""
    margins: Margins
    cautions: Ints
    """(view,)."""


def head_depth(options: MethodOptions, n_rows: int) -> int:
    """How many of a series' largest values any pair of at most `n_rows` rows can need."""
    n = np.array([n_rows])
    if options.k == "min-distance" and options.method == "calibrated":
        k = np.minimum(n // 4, thresholds.MAX_SEARCHED_K)
    else:
        k = _fixed_k(options, n, n)
    return int(_depth(options, k, n)[0]) + 1


def form_cohorts(sample: PairSample, options: MethodOptions, status: Ints) -> Iterator[Cohort]:
    """Yield the pairs that can be judged, and write into `status` why the others cannot."""
    n, of_pair = sample.n, sample.views.of_pair
    heads = heads_of(sample, head_depth(options, int(n.max())))
    k = _marginal_k(sample, heads, options)
    lowest = sample.values[sample.views.series, heads.lowest_row] if n.any() else np.nan
    constant = heads.values[:, 0] == lowest
    reasons = {
        Status.INFINITE_VALUES: sample.counts[..., INFINITE].any(axis=0),
        Status.TOO_FEW_OBSERVATIONS: (n < thresholds.MIN_OBSERVATIONS) | (n <= k),
        Status.CONSTANT_SERIES: constant[of_pair].any(axis=0),
        Status.TOO_FEW_EXTREMES: k < thresholds.MIN_EXTREMES,
    }
    status[:] = np.select(list(reasons.values()), list(reasons), Status.OK)

    candidates = np.flatnonzero(status == Status.OK)
    depth = _depth(options, k, n)
    for group in groups(k[candidates], depth[candidates]):
        members = candidates[group]
        size, reach = int(k[members[0]]), int(depth[members[0]]) + 1
        if options.method == "calibrated" or options.margins in ("scale", "power"):
            threshold = heads.values[:, size]
            fits = (threshold > 0) & (heads.values[:, thresholds.MIN_EXTREMES - 1] > threshold)
            usable = fits[of_pair[:, members]].all(axis=0)
            status[members[~usable]] = Status.TOO_FEW_EXTREMES
            members = members[usable]
        if members.size:
            views, local = np.unique(of_pair[:, members], return_inverse=True)
            rows, top = heads.rows[views, :reach], heads.values[views, :reach]
            tallies = [sample.tally(view) for view in views] if sample.tallies else []
            margins = Margins(options.margins, top[:, : size + 1], tallies)
            cautions = view_cautions(
                sample, views, rows[:, : size + 1], top[:, : size + 1], margins.log_excess
            )
            series = sample.views.series[views]
            yield Cohort(members, size, local.reshape(2, -1), series, rows, top, margins, cautions)


def _fixed_k(options: MethodOptions, n: Ints, n_positive: Ints) -> Ints:
    if isinstance(options.k, int):
        return np.full(n.shape, options.k)
    if options.method == "calibrated":
        return thresholds.calibrated_k(n, n_positive)
    return thresholds.paper_k(n)


def _depth(options: MethodOptions, k: Ints, n: Ints) -> Ints:
    return thresholds.eta_depth(k, n) if options.method == "calibrated" else k


def _marginal_k(sample: PairSample, heads: Heads, options: MethodOptions) -> Ints:
    n_positive = sample.counts[..., POSITIVE]
    if options.k != "min-distance" or options.method != "calibrated":
        return _fixed_k(options, sample.n, n_positive.min(axis=0))
    # The fit does not move with units or powers, so each series chooses before it is transformed.
    limits = np.empty(len(heads.values), dtype=np.int64)
    limits[sample.views.of_pair] = np.minimum(n_positive // 4, thresholds.MAX_SEARCHED_K)
    chosen = [
        thresholds.best_fitting_k(top[: limit + 1])
        for top, limit in zip(heads.values, limits, strict=True)
    ]
    return np.asarray(np.array(chosen)[sample.views.of_pair].min(axis=0))
