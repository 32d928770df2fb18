"""The paper's method as printed: its three bootstrap tests, with our decision tree."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from tailgrid._array_types import Bools, Floats
from tailgrid.stats.arrays import Records, Variables, ratio
from tailgrid.stats.codes import Caution, Dependence, Status
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.samples import PairSample
from tailgrid.stats.wang_resnick.batches import Batch, BatchPoints, classify_batches, estimate
from tailgrid.stats.wang_resnick.bootstrap import Resampled, resample


def resampled_statistics(
    cell: Any, workings: Variables, options: MethodOptions
) -> dict[str, Floats]:
    """Give D*, T and T̃ of a group's first pair, in the resamples that have them."""
    return dict(workings["_resamples"])


def classify_group(
    sample: PairSample, group: PairGroup, options: MethodOptions, cells: Records, keep: bool
) -> Variables:
    """Fill the group's `cells`, and give the workings of its last batch.

    With `keep`, those hold the statistics of that batch's first pair in every resample.
    """
    classify_batch = partial(_classify_batch, options=options, keep=keep)
    return classify_batches(sample, group, options, cells, classify_batch)


def _classify_batch(
    batch: Batch, points: BatchPoints, options: MethodOptions, keep: bool
) -> Variables:
    """Give the variables (pair,) of a batch, and its workings under names that start with "_"."""
    # 1. The largest points, as (pair, rank), and from them H and the support [a, b].
    # An eighth more than the second resamples reach mostly spares a search inside [a, b].
    depth = batch.depth(options)
    largest = points.largest(max(depth, batch.cone_draws.depth * 9 // 8))
    radius, angle = (part[:, :depth] for part in largest)
    found = estimate(radius, angle, batch.group.k, options)
    a, b = np.nan_to_num(found["support_lower"]), np.nan_to_num(found["support_upper"])
    hill = 1 / found["tail_index"]
    band = round(special.ndtri(1 - options.level / 2), 2) * hill / np.sqrt(batch.k_m)

    # 2. D* and T in one set of resamples. T̃ is T of the points inside [a, b], in another.
    whole = resample(batch.draws, radius, angle, hill, band, (a, b, options.distance), keep=keep)
    inside = points.largest_inside(batch.cone_draws.depth, (a, b), largest)
    in_cone = resample(batch.cone_draws, *inside, hill, band, None, keep=keep)

    # 3. The three tests.
    found |= _run_tests(whole, in_cone, hill, (a == 0) & (b == 1), batch.k_m, options)
    is_copy = ((angle == 0.5) | (radius == 0)).all(axis=1)
    found["dependence"][is_copy] = Dependence.FULL
    too_few = np.isnan(hill) | (2 * whole.n_valid <= options.n_boot)
    found["status"] = Status.TOO_FEW_EXTREMES * too_few
    if not options.replace and batch.m >= batch.n:
        # Every resample is the whole sample, and no variance at all would pass for "full".
        found["status"][:] = Status.TOO_FEW_OBSERVATIONS
    resamples = {"d_statistic": whole.d, "t_statistic": whole.t, "t_tilde_statistic": in_cone.t}
    return found | {"_resamples": resamples, "_band": band}


def _run_tests(
    whole: Resampled,
    in_cone: Resampled,
    hill: Floats,
    fills_quadrant: Bools,
    k_m: int,
    options: MethodOptions,
) -> Variables:
    """Run the three tests on the resamples of the `whole` sample and of the points `in_cone`.

    1. The support is [a, b], unless over `level` of the resamples have D* outside the band.
    2. The pair is full, unless k_m Var(T) / H² is large by χ², or T leaves the band that often.
    3. It is strong and not weak, unless Var(T) / Var(T̃) is far from 1 by F.
    """
    level = options.level
    full_ratio = k_m * whole.t_variance / hill**2
    weak_ratio = ratio(whole.t_variance, in_cone.t_variance, otherwise=np.nan)
    weak_ratio[2 * in_cone.n_valid <= options.n_boot] = np.nan

    freedom, cone_freedom = (whole.n_valid - 1).clip(1), (in_cone.n_valid - 1).clip(1)
    f_share = special.fdtr(freedom, cone_freedom, weak_ratio)
    weak = (whole.d_rate > level) | (np.abs(f_share - 0.5) > 0.5 - level / 2) | fills_quadrant
    strong = (special.chdtrc(freedom, freedom * full_ratio) < level) | (whole.t_rate > level)
    return {
        "dependence": np.select(
            [weak, strong], [Dependence.WEAK, Dependence.STRONG], Dependence.FULL
        ),
        "cautions": Caution.WEAK_TEST_UNAVAILABLE * np.isnan(weak_ratio),
        "cone_reject_rate": whole.d_rate,
        "full_variance_ratio": full_ratio,
        "full_reject_rate": whole.t_rate,
        "weak_variance_ratio": weak_ratio,
        "n_resamples": whole.n_valid,
        "n_cone_resamples": in_cone.n_valid,
    }
