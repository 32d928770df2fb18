"""Sort pairs into those that cannot be classified and groups that share their array shapes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailgrid._arguments import MIN_OBSERVATIONS
from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats import thresholds
from tailgrid.stats.arrays import positions_by_key
from tailgrid.stats.codes import Status
from tailgrid.stats.margins import Margins, fit_tail
from tailgrid.stats.options import Method, MethodOptions
from tailgrid.stats.prepared import BOTH_ZERO, INFINITE, POSITIVE
from tailgrid.stats.samples import PairSample, TopValues, top_values


@dataclass(frozen=True)
class PairGroup:
    """Pairs whose margins are fitted to the same number of extremes."""

    members: Ints
    """(pair,): positions in the sample's list of pairs."""
    n: Ints
    """(pair,): the number of rows that the method uses."""
    k: int
    depth: int
    """How many of each series' largest rows the kernel works on."""
    marginals: Ints
    """(side, pair): positions in the arrays below."""
    in_sample: Ints
    """(marginal,): positions among the sample's marginals."""
    series: Ints
    """(marginal,): its series in the sample."""
    rows: Ints
    """(marginal, rank): the rows of the largest values, of which there are more than `depth`."""
    top: Floats
    """(marginal, rank): the values on those rows."""
    margins: Margins

    @cached_property
    def is_extreme(self) -> Bools:
        """(marginal, k): which of the k largest values lie above the threshold."""
        return self.top[:, : self.k] > self.top[:, self.k, None]


def largest_k(options: MethodOptions, n_rows: int) -> int:
    """The most extremes that the margins of a pair of at most `n_rows` rows can have."""
    if options.k == "min-distance" and options.method.thresholds_each_series:
        return min(n_rows // 4, thresholds.MAX_SEARCHED_K)
    n = np.array([n_rows])
    return int(fixed_k(options, n, n)[0])


def top_depth(options: MethodOptions, n_rows: int) -> int:
    """How many of a series' largest values any pair of at most `n_rows` rows can need."""
    k = largest_k(options, n_rows)
    return max(min(options.method.ranked(k), n_rows), k) + 1


def form_groups(sample: PairSample, options: MethodOptions, status: Ints) -> Iterator[PairGroup]:
    """Yield the pairs that can be classified, and write into `status` why the others cannot."""
    method, of_pair = options.method, sample.marginals.of_pair
    n = rows_used(sample.n, sample.counts[0, :, BOTH_ZERO], options)
    tops = top_values(sample, top_depth(options, int(n.max())))
    k = _marginal_k(sample, n, tops, options)
    has_infinite = sample.counts[..., INFINITE].max(axis=0) > 0
    has_constant = np.logical_or(*tops.is_constant[of_pair])
    status[:] = status_by_size(sample.n, n, k, has_infinite, has_constant)

    candidates = np.flatnonzero(status == Status.OK)
    depths = method.depth(k, n)
    for same_size in positions_by_key(k[candidates], depths[candidates]):
        members = candidates[same_size]
        size, depth = int(k[members[0]]), int(depths[members[0]])
        needs_fit = method.thresholds_each_series or options.margins in ("scale", "power")
        if needs_fit:
            marginals, local = np.unique(of_pair[:, members], return_inverse=True)
            fits = can_be_fitted(tops.values[marginals, : size + 1], method)
            usable = fits[local.reshape(2, -1)].all(axis=0)
            status[members[~usable]] = Status.TOO_FEW_EXTREMES
            members = members[usable]
        if not members.size:
            continue
        group = _group_of(sample, tops, options, members, n, size, depth)
        if needs_fit and (overflows := _would_overflow(group)).any():
            status[members[overflows]] = Status.INFINITE_VALUES
            if overflows.all():
                continue
            group = _group_of(sample, tops, options, members[~overflows], n, size, depth)
        yield group


def _group_of(
    sample: PairSample,
    tops: TopValues,
    options: MethodOptions,
    members: Ints,
    n: Ints,
    k: int,
    depth: int,
) -> PairGroup:
    """Gather the largest values of the pairs `members`, and fit their tails."""
    marginals, local = np.unique(sample.marginals.of_pair[:, members], return_inverse=True)
    reach = options.method.ranked(k) + 1
    rows, top = tops.rows[marginals, :reach], tops.values[marginals, :reach]
    tallies = [sample.tally(marginal) for marginal in marginals] if sample.tallies else []
    fit = fit_tail(top[:, : k + 1], allow_for_ties=options.method.suits_counts)
    return PairGroup(
        members=members,
        n=n[members],
        k=k,
        depth=depth,
        marginals=local.reshape(2, -1),
        in_sample=marginals,
        series=sample.marginals.series[marginals],
        rows=rows,
        top=top,
        margins=Margins(options.margins, fit, tallies),
    )


def _would_overflow(group: PairGroup) -> Bools:
    """Mark the pairs with a series whose largest value is as good as infinite beside its scale.

    The compiled steps assume that every number is finite, so these must not reach them.
    """
    fit = group.margins.fit
    is_finite = np.isfinite(fit.hill) & (group.top[:, 0] / thresholds.LARGEST_RATIO < fit.scale)
    return np.asarray(~is_finite[group.marginals].all(axis=0))


def rows_used(n_obs: Ints, n_both_zero: Ints, options: MethodOptions) -> Ints:
    """Give the number of each pair's common rows that the method uses."""
    # A node with no edge either way is no part of the network, but a day without rain is a day.
    if options.method.suits_counts and not options.time_ordered:
        return n_obs - n_both_zero
    return n_obs


def status_by_size(n_obs: Ints, n: Ints, k: Ints, has_infinite: Bools, has_constant: Bools) -> Ints:
    """Give each pair's status before its tails are fitted. `n` is its `rows_used`."""
    reasons = {
        Status.INFINITE_VALUES: has_infinite,
        Status.TOO_FEW_OBSERVATIONS: (n_obs < MIN_OBSERVATIONS) | (n_obs <= k),
        Status.CONSTANT_SERIES: has_constant,
        Status.TOO_FEW_EXTREMES: (k < thresholds.MIN_EXTREMES) | (n < MIN_OBSERVATIONS) | (n <= k),
    }
    return np.select(list(reasons.values()), list(map(np.int8, reasons)), np.int8(Status.OK))


def can_be_fitted(top: Floats, method: Method) -> Bools:
    """Whether enough of the k + 1 largest values (marginal, rank) lie above a positive last one."""
    threshold = top[:, -1]
    fits = (threshold > 0) & (top[:, thresholds.MIN_EXTREMES - 1] > threshold)
    if method.suits_counts:
        n_distinct = np.count_nonzero(top[:, :-1] > top[:, 1:], axis=1)
        fits &= n_distinct >= thresholds.MIN_DISTINCT_EXTREMES
    return np.asarray(fits)


def fixed_k(options: MethodOptions, n: Ints, n_positive: Ints) -> Ints:
    """Give each pair the k that was asked for, or else the method's default for its size."""
    if isinstance(options.k, int):
        return np.full(n.shape, options.k)
    return options.method.default_k(n, n_positive)


def _marginal_k(sample: PairSample, n: Ints, tops: TopValues, options: MethodOptions) -> Ints:
    """Give each pair's k for its margins. By minimum distance, it is the lesser of its series'."""
    n_positive = sample.counts[..., POSITIVE]
    if options.k != "min-distance" or not options.method.thresholds_each_series:
        return fixed_k(options, n, n_positive.min(axis=0))
    # The fit does not move with units or powers, so each series chooses before it is transformed.
    limits = np.empty(len(tops.values), dtype=np.int64)
    limits[sample.marginals.of_pair] = np.minimum(n_positive // 4, thresholds.MAX_SEARCHED_K)
    chosen = [
        thresholds.best_fitting_k(top[: limit + 1])
        for top, limit in zip(tops.values, limits, strict=True)
    ]
    return np.asarray(np.array(chosen)[sample.marginals.of_pair].min(axis=0))
