"""χ alone, by counting, with the values that the default method gives.

A value is extreme if it exceeds the (k + 1)-th largest of its series on the pair's common rows.

    χ = (rows extreme in both) / (mean number of extremes of the two)

Where most series of two blocks share their rows, their counts are one matrix product for each k.
Other pairs are counted one by one, in `chi_kernel`. The rules for k and for a status are those of
`form_groups`.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats.arrays import Variables
from tailgrid.stats.codes import Status
from tailgrid.stats.options import MethodOptions, Side
from tailgrid.stats.pair_groups import fixed_k, form_groups, rows_used, status_by_size
from tailgrid.stats.prepared import ZERO, PreparedSeries, count_bits, prepare
from tailgrid.stats.samples import whole_sample
from tailgrid.stats.thresholds import CLEARLY_LESS, MIN_EXTREMES, ORDINARY_RANGE, ORDINARY_RATIO

COUNTED = frozenset({"status", "n_obs", "n_extremes", "chi"})
"""The variables that need no more than counting."""


@dataclass(frozen=True)
class OwnExtremes:
    """The largest values of those series of a block that have its most common set of rows."""

    series: Ints
    """(series,): their positions in the block."""
    k: Ints
    """(series,): the k of the series against itself, or 0 if it cannot join a product."""
    rows: Ints
    """(series, rank): k + 1 of them, and then padding."""
    top: Floats
    """(series, rank): the values on those rows."""
    present: Bools
    """(row,): the rows that they have."""


def own_extremes(table: Any, side: Side, options: MethodOptions) -> OwnExtremes:
    """Find the extremes in a block (series, row), once for all the products that use them."""
    present = ~np.isnan(table)
    patterns = [rows.tobytes() for rows in np.packbits(present, axis=1)]
    ((commonest, count),) = Counter(patterns).most_common(1)
    series = np.flatnonzero([pattern == commonest for pattern in patterns])
    prepared = prepare(table if count == len(table) else table[series], side)

    # Look no further down a series than its threshold. No margin changes a rank.
    method = replace(options.method, depth=lambda k, n: k, ranked=lambda k: k)
    options = replace(options, method=method, margins="none")
    sample = whole_sample(prepared, np.tile(np.arange(count), (2, 1)), options)
    groups = list(form_groups(sample, options, np.zeros(count, np.int8)))
    shape = (count, max((group.k for group in groups), default=0) + 1)
    k, rows, top = np.zeros(count, int), np.zeros(shape, np.int32), np.zeros(shape)
    for group in groups:
        k[group.members] = group.k
        rows[group.members, : group.k + 1] = group.rows[group.marginals[0]]
        top[group.members, : group.k + 1] = group.top[group.marginals[0]]
    if not options.time_ordered:
        # Nodes at which both series are zero are left out, so k depends on the partner's zeros.
        k[count_bits(prepared.marks[:, ZERO]) > 0] = 0
    return OwnExtremes(series, k, rows, top, present[series[0]].copy())


def products(x: OwnExtremes, y: OwnExtremes) -> Iterator[tuple[Ints, Ints, Variables]]:
    """Yield rectangles of determined pairs: their series in x and in y, and their variables.

    A pair that has the same rows on both sides takes the lesser k of its two series.
    """
    if not np.array_equal(x.present, y.present):
        return
    for k in np.setdiff1d(np.concatenate([x.k, y.k]), [0]).tolist():
        for in_x, in_y in ((x.k == k, y.k >= k), (x.k > k, y.k == k)):
            if not (in_x.any() and in_y.any()):
                continue
            (i, a), (j, b) = _indicators(x, in_x, k), _indicators(y, in_y, k)
            chi = np.add.outer(a.sum(axis=1) / 2, b.sum(axis=1) / 2, dtype=float)
            np.divide(a @ b.T, chi, out=chi)
            yield i, j, {"status": 0, "n_obs": x.present.sum(), "n_extremes": k, "chi": chi}


def count_pairs(
    prepared: PreparedSeries, pairs: Ints, options: MethodOptions
) -> tuple[Variables, Bools]:
    """Count any pairs (side, pair). Also mark those that only the method itself can settle."""
    from tailgrid.stats.chi_kernel import Totals, count_shared_extremes, total_common_rows

    values, count = prepared.values, pairs.shape[1]
    pairs = np.ascontiguousarray(pairs, np.int64)
    totals = Totals(*np.empty((3, count), np.int32), *np.empty((2, count), bool))
    total_common_rows(values, prepared.marks, pairs, totals)
    n = rows_used(totals.n_obs, totals.n_both_zero, options)
    k = fixed_k(options, n, totals.n_positive)
    status = status_by_size(totals.n_obs, n, k, totals.has_infinite, totals.has_constant)
    k *= status == Status.OK

    chi, in_doubt = np.full(count, np.nan), np.zeros(count, bool)
    scratch = np.empty((2, k.max() + 1), np.uint32), np.full(values.shape[1], -1, np.int32)
    count_shared_extremes(values, prepared.order, prepared.marks, pairs, k, *scratch, chi, in_doubt)
    is_unfitted = (k > 0) & np.isnan(chi)
    status[is_unfitted], k[is_unfitted] = Status.TOO_FEW_EXTREMES, 0
    return {"status": status, "n_obs": totals.n_obs, "n_extremes": k, "chi": chi}, in_doubt


def _indicators(block: OwnExtremes, wanted: Bools, k: int) -> tuple[Ints, Floats]:
    """Give those of the `wanted` series that are surely determined, and (series, row) of 0 or 1.

    They are the series whose five largest values, and threshold, are distinct and of ordinary size.
    """
    chosen = np.flatnonzero(wanted)
    levels = block.top[chosen[:, None], [*range(MIN_EXTREMES), k]]
    are_distinct = (levels[:, 1:] < levels[:, :-1] * CLEARLY_LESS).all(axis=1)
    are_ordinary = (levels[:, -1] > 1 / ORDINARY_RANGE) & (levels[:, 0] < ORDINARY_RANGE)
    are_ordinary &= levels[:, 0] / ORDINARY_RATIO < levels[:, -1]
    chosen = chosen[are_distinct & are_ordinary]
    rows, top = block.rows[chosen, : k + 1], block.top[chosen, : k + 1]
    marks = np.zeros((chosen.size, block.present.size), np.float32)
    np.put_along_axis(marks, rows, top > top[:, -1:], axis=1)
    return block.series[chosen], marks
