"""The paper's statistics and bootstrap, with each resample compared with itself.

Each of three tests counts the resamples in which a statistic exceeds its tolerance. The share of
them, the rate, is a U-statistic of order m in the n rows. By Hoeffding's bound, a rate whose
mean is r varies from sample to sample with a variance of at most r (1 − r) m / n, and drawing only
B resamples adds r (1 − r) / B. The beta law with that mean and variance gives both the critical
rate and the confidence.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from tailgrid._array_types import Bools, Floats
from tailgrid.stats.arrays import Records, Variables, ratio
from tailgrid.stats.codes import Dependence, Status
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.samples import PairSample
from tailgrid.stats.wang_resnick import formulas, tolerances
from tailgrid.stats.wang_resnick.batches import Batch, BatchPoints, classify_batches, estimate
from tailgrid.stats.wang_resnick.bootstrap import paired_rates

_ANGLE_STEP = 2.0**-40
"""For a multiple θ of this, 1 − θ is exact."""
_PRIOR = 1 / 3
"""Added to both parameters of an observed rate's beta law, so that a rate of 0 from few extremes is
no certainty. With this value the law's median stays close to the rate."""


def classify_group(
    sample: PairSample, group: PairGroup, options: MethodOptions, cells: Records, keep: bool
) -> Variables:
    """Fill the group's `cells`, and give the workings of its last batch."""
    return classify_batches(sample, group, options, cells, partial(_classify_batch, options))


def resampled_statistics(
    cell: Any, workings: Variables, options: MethodOptions
) -> dict[str, Floats]:
    """Give the three test statistics of a group's first pair, in every valid resample."""
    ranks = workings["_ranks"]
    radius, angle = (part[0][ranks] for part in workings["_points"])  # (resample, k_m)
    valid = (radius[:, -1] > 0) & (radius[:, 0] > radius[:, -1])
    radius, angle = radius[valid], angle[valid]
    excess = formulas.log_excesses(radius)
    hill, found = excess.mean(axis=1), {}
    for name, (a, b, _) in zip(("cone_distance", "ray_distance"), workings["_cones"], strict=True):
        distance = formulas.cone_distance(radius, angle, a[0], b[0], distance="angle")
        found[name] = (distance * excess).sum(axis=1) / (radius * excess).sum(axis=1)
    t = [ratio((w * excess).sum(axis=1), w.sum(axis=1), otherwise=0) for w in (angle, 1 - angle)]
    return found | {"t_distance": np.abs(t - hill).max(axis=0) * np.sqrt(ranks.shape[1]) / hill}


def _classify_batch(options: MethodOptions, batch: Batch, points: BatchPoints) -> Variables:
    """Give the variables (pair,) of a batch, and its workings under names that start with "_"."""
    # 1. The largest points, as (pair, rank), and from them H, the mean angle and the support.
    radius, angle = points.largest(batch.depth(options))
    found = estimate(radius, angle, batch.group.k, options)

    # 2. The rates of D* for a cone clear of the axes, of D* for the mean angle's ray, and of T.
    a, b = (np.full(len(radius), end) for end in tolerances.tested_cone(options.support))
    ray = np.nan_to_num(found["angle_mean"])
    cones = [
        (*_swap_ends(a, b, batch.swapped), tolerances.CONE_TOLERANCE),
        (ray, ray, tolerances.RAY_TOLERANCE),
    ]
    t_band = tolerances.T_TOLERANCE / np.sqrt(batch.k_m)
    n_valid, t_rate, (cone_rate, ray_rate) = paired_rates(batch.draws, radius, angle, cones, t_band)
    found |= {
        "cone_reject_rate": cone_rate,
        "ray_reject_rate": ray_rate,
        "full_reject_rate": t_rate,
    }

    # 3. The class and its confidence.
    relative_variance = min(batch.m / batch.n, 0.5) + 1 / max(options.n_boot, 4)
    found |= _decide(np.maximum(ray_rate, t_rate), cone_rate, relative_variance, options.level)
    too_few = np.isnan(found["tail_index"]) | (2 * n_valid <= options.n_boot)
    found["status"] = Status.TOO_FEW_EXTREMES * too_few
    found["cautions"] = np.zeros(len(radius), dtype=int)

    # 4. The angles, for x and y in the order in which they were given.
    mean, a, b = (
        np.rint(found[name] / _ANGLE_STEP) * _ANGLE_STEP
        for name in ("angle_mean", "support_lower", "support_upper")
    )
    found["angle_mean"] = np.where(batch.swapped, 1 - mean, mean)
    if options.support is None:
        found["support_lower"], found["support_upper"] = _swap_ends(a, b, batch.swapped)
    return found | {"_points": (radius, angle), "_ranks": batch.draws.ranks, "_cones": cones}


def _swap_ends(a: Floats, b: Floats, swapped: Bools) -> tuple[Floats, Floats]:
    """Give the cones [a, b] as they are once x and y have changed places in the `swapped` pairs."""
    return np.where(swapped, 1 - b, a), np.where(swapped, 1 - a, b)


def _decide(
    ray_rate: Floats, cone_rate: Floats, relative_variance: float, level: float
) -> Variables:
    """Give the class: full if a single ray stands, else strong if the cone stands, else weak.

    A rate with the mean r has the variance r (1 − r) · `relative_variance`. So its law is taken to
    be Beta(ν r, ν (1 − r)), where ν = 1 / `relative_variance` − 1.
    """
    nu, null = 1 / relative_variance - 1, tolerances.NULL_RATE
    critical = special.betaincinv(nu * null, nu * (1 - null), 1 - level)

    def chance_to_reject(rate: Floats) -> Floats:
        beyond, within = nu * rate + _PRIOR, nu * (1 - rate) + _PRIOR
        return np.asarray(special.betainc(within, beyond, 1 - critical))

    # A sample that rejects the cone mostly rejects the ray too, so the two events are nested.
    not_full = chance_to_reject(ray_rate)
    weak = np.minimum(chance_to_reject(cone_rate), not_full)
    stands = [ray_rate <= critical, cone_rate <= critical]
    return {
        "dependence": np.select(stands, [Dependence.FULL, Dependence.STRONG], Dependence.WEAK),
        "confidence": np.select(stands, [1 - not_full, not_full - weak], weak),
        "critical_rate": np.full(ray_rate.size, critical),
    }
