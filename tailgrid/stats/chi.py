"""χ alone, by counting, with the values that the default method gives.

A value is extreme if it exceeds the (k + 1)-th largest of its series on the pair's common rows.

    χ = (rows extreme in both) / (mean number of extremes of the two)

Where series share their rows and their k, the counts are one matrix product. Other pairs are
counted one by one. The rules for k and for a status are those of `form_groups`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.stats.arrays import Variables
from tailgrid.stats.options import MethodOptions
from tailgrid.stats.pair_groups import form_groups
from tailgrid.stats.prepared import PRESENT, ZERO, PreparedSeries, count_bits
from tailgrid.stats.samples import whole_sample
from tailgrid.stats.thresholds import MIN_EXTREMES

COUNTED = frozenset({"status", "n_obs", "n_extremes", "chi"})
"""The variables that need no more than counting."""

_CLEARLY_LESS = 1 - 1e-9
"""Values that are closer than this might have equal logarithms."""
_LEAST, _MOST = 1e-150, 1e150
"""Between these, no ratio of two values overflows."""


@dataclass(frozen=True)
class OwnExtremes:
    """The largest values of some series, each on all of its own rows."""

    k: Ints
    """(series,): the k of the series against itself, or 0 if it cannot join a product."""
    rows: Ints
    """(series, rank): k + 1 of them, and then padding."""
    top: Floats
    """(series, rank): the values on those rows."""
    n: Ints
    """(series,): the number of rows that it has."""
    presence: NDArray[np.void]
    """(series,): equal for series that have the same rows."""
    n_rows: int


def own_extremes(prepared: PreparedSeries, options: MethodOptions) -> OwnExtremes:
    """Find each series' own k and largest values, once for all the products that use them."""
    count, n_rows = prepared.values.shape
    options = _for_counting(options)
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
    presence = np.ascontiguousarray(prepared.marks[:, PRESENT])
    return OwnExtremes(
        k, rows, top, sample.n, presence.view(f"V{presence[0].nbytes}")[:, 0], n_rows
    )


def products(x: OwnExtremes, y: OwnExtremes) -> Iterator[tuple[Ints, Ints, Variables]]:
    """Yield rectangles of determined pairs: their series in x and in y, and their variables.

    A pair that has the same rows on both sides takes the lesser k of its two series.
    """
    pattern = np.unique(np.concatenate([x.presence, y.presence]), return_inverse=True)[1]
    of_x, of_y = np.split(pattern, [x.k.size])
    for shared in np.intersect1d(of_x[x.k > 0], of_y[y.k > 0]):
        k_x, k_y = x.k * (of_x == shared), y.k * (of_y == shared)
        for k in np.setdiff1d(np.concatenate([k_x, k_y]), [0]).tolist():
            for in_x, in_y in ((k_x == k, k_y >= k), (k_x > k, k_y == k)):
                if not (in_x.any() and in_y.any()):
                    continue
                (i, a), (j, b) = _indicators(x, in_x, k), _indicators(y, in_y, k)
                chi = np.add.outer(a.sum(axis=1) / 2, b.sum(axis=1) / 2, dtype=float)
                np.divide(a @ b.T, chi, out=chi)
                yield i, j, {"status": 0, "n_obs": x.n[i, None], "n_extremes": k, "chi": chi}


def count_pairs(
    prepared: PreparedSeries, pairs: Ints, options: MethodOptions
) -> tuple[Variables, Bools]:
    """Count any pairs (side, pair). Also mark those whose status only the kernel can tell."""
    options = _for_counting(options)
    sample, count = whole_sample(prepared, pairs, options), pairs.shape[1]
    status, k, chi = np.zeros(count, np.int8), np.zeros(count, int), np.full(count, np.nan)
    in_doubt = np.zeros(count, bool)
    for group in form_groups(sample, options, status):
        x, y = group.marginals
        marks = _mark_extremes(group.rows, group.top, 64 * prepared.marks.shape[2], bool)
        bits = np.packbits(marks, axis=1).view(np.uint64)
        n_extreme = count_bits(bits)
        chi[group.members] = count_bits(bits[x] & bits[y]) / ((n_extreme[x] + n_extreme[y]) / 2)
        k[group.members] = group.k
        in_doubt[group.members] = ~_are_spread_out(group.top)[group.marginals].all(axis=0)
    return {"status": status, "n_obs": sample.n, "n_extremes": k, "chi": chi}, in_doubt


def _for_counting(options: MethodOptions) -> MethodOptions:
    """Look no further down a series than its threshold. No margin changes a rank."""
    method = replace(options.method, depth=lambda k, n: k, ranked=lambda k: k)
    return replace(options, method=method, margins="none")


def _indicators(series: OwnExtremes, wanted: Bools, k: int) -> tuple[Ints, Floats]:
    """Give those of the `wanted` series that are surely determined, and (series, row) of 0 or 1."""
    chosen = np.flatnonzero(wanted)
    chosen = chosen[_are_spread_out(series.top[chosen, : k + 1])]
    rows, top = series.rows[chosen, : k + 1], series.top[chosen, : k + 1]
    return chosen, _mark_extremes(rows, top, series.n_rows, np.float32)


def _mark_extremes(rows: Ints, top: Floats, n_rows: int, dtype: Any) -> NDArray[Any]:
    """Give (series, row) from the k + 1 largest values (series, rank) and their rows."""
    marks = np.zeros((len(rows), n_rows), dtype)
    np.put_along_axis(marks, rows, top > top[:, -1:], axis=1)
    return marks


def _are_spread_out(top: Floats) -> Bools:
    """Whether the k + 1 largest values (series, rank) have too few ties to undetermine a pair.

    The kernel gives up if fewer than three of a pair's radii max(x, y) exceed the k-th. Then
    k − 2 radii are equal, so one of the two series has (k − 2) / 2 equal extremes, or more.
    """
    k = top.shape[1] - 1
    run = (k - 1) // 2
    first, last = top[:, : k + 2 - run], top[:, run - 1 :]
    has_long_run = ((last >= first * _CLEARLY_LESS) & (last > top[:, -1:])).any(axis=1)
    n_steps = np.count_nonzero(top[:, 1:] < top[:, :-1] * _CLEARLY_LESS, axis=1)
    in_range = (top[:, -1] > _LEAST) & (top[:, 0] < _MOST)
    return np.asarray(in_range & (n_steps >= MIN_EXTREMES) & ~has_long_run)
