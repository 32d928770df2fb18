"""Sort pairs into those that cannot be classified and groups that share their array shapes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Floats, Ints, positions_by_key
from tailgrid.stats.blocks import INFINITE, POSITIVE
from tailgrid.stats.cautions import marginal_cautions
from tailgrid.stats.codes import Status
from tailgrid.stats.margins import Margins
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.samples import PairSample, TopValues, top_values


@dataclass(frozen=True)
class PairGroup:
    """Pairs whose margins are fitted to the same number of extremes."""

    members: Ints
    """(pair,): positions in the sample's list of pairs."""
    k: int
    marginals: Ints
    """(side, pair): positions in the arrays below."""
    series: Ints
    """(marginal,)."""
    rows: Ints
    """(marginal, rank): at least k + 1 ranks."""
    top: Floats
    """(marginal, rank)."""
    margins: Margins
    cautions: Ints
    """(marginal,)."""


def top_depth(options: MethodOptions, n_rows: int) -> int:
    """How many of a series' largest values any pair of at most `n_rows` rows can need."""
    n = np.array([n_rows])
    if options.k == "min-distance" and options.method.thresholds_each_series:
        k = np.minimum(n // 4, thresholds.MAX_SEARCHED_K)
    else:
        k = _fixed_k(options, n, n)
    return int(options.method.depth(k, n)[0]) + 1


def form_groups(sample: PairSample, options: MethodOptions, status: Ints) -> Iterator[PairGroup]:
    """Yield the pairs that can be classified, and write into `status` why the others cannot."""
    n, of_pair = sample.n, sample.marginals.of_pair
    tops = top_values(sample, top_depth(options, int(n.max())))
    k = _marginal_k(sample, tops, options)
    lowest = sample.values[sample.marginals.series, tops.lowest_row] if n.any() else np.nan
    constant = tops.values[:, 0] == lowest
    reasons = {
        Status.INFINITE_VALUES: sample.counts[..., INFINITE].any(axis=0),
        Status.TOO_FEW_OBSERVATIONS: (n < thresholds.MIN_OBSERVATIONS) | (n <= k),
        Status.CONSTANT_SERIES: constant[of_pair].any(axis=0),
        Status.TOO_FEW_EXTREMES: k < thresholds.MIN_EXTREMES,
    }
    status[:] = np.select(list(reasons.values()), list(reasons), Status.OK)

    candidates = np.flatnonzero(status == Status.OK)
    depth = options.method.depth(k, n)
    for same_size in positions_by_key(k[candidates], depth[candidates]):
        members = candidates[same_size]
        size, reach = int(k[members[0]]), int(depth[members[0]]) + 1
        if options.method.thresholds_each_series or options.margins in ("scale", "power"):
            threshold = tops.values[:, size]
            fits = (threshold > 0) & (tops.values[:, thresholds.MIN_EXTREMES - 1] > threshold)
            usable = fits[of_pair[:, members]].all(axis=0)
            status[members[~usable]] = Status.TOO_FEW_EXTREMES
            members = members[usable]
        if members.size:
            marginals, local = np.unique(of_pair[:, members], return_inverse=True)
            rows, top = tops.rows[marginals, :reach], tops.values[marginals, :reach]
            tallies = [sample.tally(marginal) for marginal in marginals] if sample.tallies else []
            margins = Margins(options.margins, top[:, : size + 1], tallies)
            cautions = marginal_cautions(
                sample, marginals, rows[:, : size + 1], top[:, : size + 1], margins.log_excess
            )
            series = sample.marginals.series[marginals]
            yield PairGroup(
                members, size, local.reshape(2, -1), series, rows, top, margins, cautions
            )


def _fixed_k(options: MethodOptions, n: Ints, n_positive: Ints) -> Ints:
    if isinstance(options.k, int):
        return np.full(n.shape, options.k)
    return options.method.default_k(n, n_positive)


def _marginal_k(sample: PairSample, tops: TopValues, options: MethodOptions) -> Ints:
    n_positive = sample.counts[..., POSITIVE]
    if options.k != "min-distance" or not options.method.thresholds_each_series:
        return _fixed_k(options, sample.n, n_positive.min(axis=0))
    # The fit does not move with units or powers, so each series chooses before it is transformed.
    limits = np.empty(len(tops.values), dtype=np.int64)
    limits[sample.marginals.of_pair] = np.minimum(n_positive // 4, thresholds.MAX_SEARCHED_K)
    chosen = [
        thresholds.best_fitting_k(top[: limit + 1])
        for top, limit in zip(tops.values, limits, strict=True)
    ]
    return np.asarray(np.array(chosen)[sample.marginals.of_pair].min(axis=0))
