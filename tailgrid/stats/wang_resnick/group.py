"""The paper's support and three bootstrap tests, with our decision tree."""

from typing import Any

import numpy as np
from scipy import special

from tailgrid.stats import thresholds
from tailgrid.stats.arrays import (
    Bools,
    Floats,
    Records,
    Variables,
    pick,
    positions_by_key,
    ratio,
)
from tailgrid.stats.cautions import have_bursts
from tailgrid.stats.codes import Caution, Dependence, Status
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.samples import PairSample
from tailgrid.stats.wang_resnick import formulas
from tailgrid.stats.wang_resnick.largest import Points, form_batches
from tailgrid.stats.wang_resnick.resampling import TopDraws
from tailgrid.stats.wang_resnick.support import support_of_extremes

_ESTIMATES = (
    "tail_index",
    "angle_mean",
    "support_lower",
    "support_upper",
    "d_statistic",
    "t_statistic",
)


def resampled_statistics(
    cell: Any, workings: Variables, options: MethodOptions
) -> dict[str, Floats]:
    """Give D*, T and T̃ of a group's first pair, in the resamples that have them."""
    names = ("d_statistic", "t_statistic", "t_tilde_statistic")
    return {name: workings[f"_{name}"][0][workings[f"_{name}_valid"][0]] for name in names}


def estimate(radius: Floats, angle: Floats, k: int, options: MethodOptions) -> Variables:
    """Give the statistics of the sample itself, from its largest points. NaN if it has too few."""
    ks = np.full(len(radius), k)
    if options.k == "min-distance":
        ks = np.array([thresholds.best_fitting_k(row) for row in radius])
    threshold = pick(radius, (ks[:, None] - 1).clip(0))[:, 0]
    usable = np.flatnonzero((ks > 0) & (threshold > 0) & (radius[:, 0] > threshold))
    columns = np.full((len(_ESTIMATES), len(radius)), np.nan)
    for same_k in positions_by_key(ks[usable]):
        pairs = usable[same_k]
        top, theta = radius[pairs, : ks[pairs[0]]], angle[pairs, : ks[pairs[0]]]
        if options.support is None:
            a, b = support_of_extremes(top, theta, options.penalty)
        else:
            a, b = (np.full(pairs.size, end) for end in options.support)
        columns[:, pairs] = [
            1 / formulas.log_excesses(top).mean(axis=1),
            theta.mean(axis=1),
            a,
            b,
            formulas.d_of_extremes(top, theta, a[:, None], b[:, None]),
            formulas.t_of_extremes(top, theta),
        ]
    return {"n_extremes": ks, **dict(zip(_ESTIMATES, columns, strict=True))}


def classify_group(
    sample: PairSample, group: PairGroup, options: MethodOptions, cells: Records, keep: bool
) -> Variables:
    """Fill the group's `cells`, and give the workings of its last batch."""
    bursts = Caution.CLUSTERED_EXTREMES * have_bursts(sample, group)
    for batch in form_batches(sample, group, options, sample.values.shape[1]):
        # 1. The largest points, as (pair, rank), and from them H and the support [a, b].
        points = Points(batch, sample.values)
        radius, angle = points.largest(batch.depth(options))
        found = estimate(radius, angle, group.k, options)
        a, b = np.nan_to_num(found["support_lower"]), np.nan_to_num(found["support_upper"])
        # 2. The largest points inside [a, b], which T̃ needs.
        in_cone = points.largest(batch.cone_draws.depth, (a, b))

        # 3. The three tests, on statistics of shape (resample, pair).
        resamples = _Resamples(batch.draws, batch.k_m, radius, angle)
        cone_resamples = _Resamples(batch.cone_draws, batch.k_m, *in_cone)
        found |= _test(resamples, cone_resamples, 1 / found["tail_index"], a, b, options)
        itself = ((angle == 0.5) | (radius == 0)).all(axis=1)
        found["dependence"][itself] = Dependence.FULL
        found["cautions"] |= bursts[group.marginals[:, batch.positions]].max(axis=0)
        found["status"] = Status.TOO_FEW_EXTREMES * (
            np.isnan(found["tail_index"]) | ~resamples.available
        )
        members, judged = group.members[batch.positions], found["status"] == Status.OK
        for name in found.keys() & set(cells.dtype.names or ()):
            cells[name][members[judged]] = found[name][judged]
        cells["status"][members] = found["status"]
    return found


class _Resamples:
    """The statistics of every resample, as (resample, pair), from sums over its top points."""

    def __init__(self, draws: TopDraws, k_m: int, radius: Floats, angle: Floats) -> None:
        self._draws, self.k_m = draws, k_m
        radius, self._angle = radius[:, : draws.depth], angle[:, : draws.depth]
        n_positive = np.count_nonzero(radius, axis=1)
        # Radii near 1 around the thresholds keep the differences below accurate in float32.
        middle = np.minimum(draws.depth // 2, n_positive - 1).clip(0)
        self._radius = ratio(radius, pick(radius, middle[:, None]), otherwise=0)
        self._logs = np.log(np.where(radius > 0, self._radius, 1))
        self._threshold_log = self._at_threshold(self._logs)
        # A resample with fewer than k_m points off the origin has no threshold.
        self._all_valid = bool((n_positive >= draws.depth).all())
        self.valid = np.broadcast_to(True, self._threshold_log.shape)
        self.count = np.full(len(radius), draws.threshold.size)
        if not self._all_valid:
            self.valid = draws.threshold[:, None] < n_positive
            self.count = np.count_nonzero(self.valid, axis=0)
        self.available = 2 * self.count > draws.threshold.size

    def _sum(self, terms: Floats) -> Floats:
        return np.asarray(self._draws.counts @ np.ascontiguousarray(terms.T, dtype=np.float32))

    def _at_threshold(self, terms: Floats) -> Floats:
        return np.ascontiguousarray(terms.T, dtype=np.float32).take(self._draws.threshold, axis=0)

    def d(self, a: Floats, b: Floats) -> Floats:
        """Give D* = mean((1 + d* / R_(k)) · log(R / R_(k))) for the cones [a, b].

        R_(k) differs between resamples, so the product is multiplied out into sums that do not
        hold it: D* = (Σ d* log R − log R_(k) Σ d*) / (k R_(k)) + Σ log R / k − log R_(k).
        """
        distance = formulas.cone_distance(
            self._radius, self._angle, a[:, None], b[:, None].clip(1e-12)
        )
        d = self._sum(distance * self._logs)
        d -= self._threshold_log * self._sum(distance)
        d *= self._at_threshold(np.exp(-self._logs) / self.k_m)
        d += self._sum(self._logs / self.k_m)
        d -= self._threshold_log
        return d

    def t(self) -> Floats:
        """Give T = Σ θ log(R / R_(k)) / Σ θ, with the paper's 0/0 = 1."""
        weights = self._sum(self._angle)
        t = self._sum(self._angle * self._logs)
        t -= self._threshold_log * weights
        if self._angle.all():
            return np.divide(t, weights, out=t)
        return ratio(t, weights, otherwise=1)

    def _mean(self, terms: Floats | Bools) -> Floats:
        """Average over the valid resamples."""
        terms = terms if self._all_valid else terms * self.valid
        return ratio(self._draws.total(terms).astype(float), self.count, otherwise=np.nan)

    def share_beyond(self, statistic: Floats, centre: Floats, band: Floats) -> Floats:
        """Give the share of resamples further than `band` from `centre`."""
        return self._mean(np.abs(statistic - centre.astype(np.float32)) > band.astype(np.float32))

    def variance(self, statistic: Floats) -> Floats:
        """Give the variance over resamples."""
        deviation = statistic - self._mean(statistic).astype(np.float32)
        return self._mean(np.square(deviation, out=deviation)) * ratio(
            self.count, self.count - 1, otherwise=np.nan
        )


def _test(
    resamples: _Resamples,
    in_cone: _Resamples,
    hill: Floats,
    a: Floats,
    b: Floats,
    options: MethodOptions,
) -> Variables:
    level, k_m = options.level, resamples.k_m
    band = round(special.ndtri(1 - level / 2), 2) * hill / np.sqrt(k_m)
    d, t, t_tilde = resamples.d(a, b), resamples.t(), in_cone.t()
    variance = resamples.variance(t)
    cone_rate = resamples.share_beyond(d, hill, band)
    full_rate = resamples.share_beyond(t, hill, band)
    full_ratio = k_m * variance / hill**2
    weak_ratio = ratio(variance, in_cone.variance(t_tilde), otherwise=np.nan)
    weak_ratio[~in_cone.available] = np.nan

    freedom, cone_freedom = (resamples.count - 1).clip(1), (in_cone.count - 1).clip(1)
    f_share = special.fdtr(freedom, cone_freedom, weak_ratio)
    weak = (cone_rate > level) | (np.abs(f_share - 0.5) > 0.5 - level / 2) | ((a == 0) & (b == 1))
    strong = (special.chdtrc(freedom, freedom * full_ratio) < level) | (full_rate > level)
    return {
        "dependence": np.select(
            [weak, strong], [Dependence.WEAK, Dependence.STRONG], Dependence.FULL
        ),
        "cautions": Caution.WEAK_TEST_UNAVAILABLE * np.isnan(weak_ratio),
        "cone_reject_rate": cone_rate,
        "full_variance_ratio": full_ratio,
        "full_reject_rate": full_rate,
        "weak_variance_ratio": weak_ratio,
        "_d_statistic": d.T,
        "_t_statistic": t.T,
        "_t_tilde_statistic": t_tilde.T,
        "_d_statistic_valid": resamples.valid.T,
        "_t_statistic_valid": resamples.valid.T,
        "_t_tilde_statistic_valid": in_cone.valid.T,
        "_band": band,
    }
