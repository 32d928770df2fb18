"""Array types, and small helpers for arrays that hold one pair a row."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Variables = dict[str, Any]

_Scalar = TypeVar("_Scalar", bound=np.generic)
_POINTS_IN_CACHE = 2**16


def rounded(values: Floats, bits: int = 30) -> Floats:
    """Round to `bits` binary places. Sums of such numbers are exact, in whatever order."""
    # Adding a huge number pushes the lower bits out of a double.
    huge = 1.5 * 2.0 ** (52 - bits)
    result = values + huge
    result -= huge
    return result


def row_sums(values: Floats) -> Floats:
    """Sum `rounded` values along the last axis. On short rows this beats `numpy.sum`."""
    return np.asarray(np.einsum("...i->...", values))


def count_true(marks: Bools) -> Ints:
    """Count along the last axis, in half the time of `numpy.count_nonzero`."""
    return np.asarray(marks.view(np.uint8).sum(axis=-1, dtype=np.int32))


def pick(values: NDArray[_Scalar], columns: Ints) -> NDArray[_Scalar]:
    """`numpy.take_along_axis` on the last axis, in half the time."""
    starts = np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
    return values.take(columns + starts)


def look_up(table: NDArray[_Scalar], lines: Ints, columns: Ints, which: Ints) -> NDArray[_Scalar]:
    """Give `table[lines[..., None], columns[which]]`, a few at a time so as to stay in cache."""
    found = np.empty((lines.size, columns.shape[1]), dtype=table.dtype)
    starts, which = lines.reshape(-1, 1) * table.shape[1], which.ravel()
    step = max(_POINTS_IN_CACHE // columns.shape[1], 1)
    for first in range(0, len(found), step):
        some = slice(first, first + step)
        places = columns[which[some]]
        places += starts[some]
        table.take(places, out=found[some], mode="clip")
    return found.reshape(*lines.shape, -1)


def sums_by_cell(cells: Ints, n_cells: int, weights: NDArray[Any] | None = None) -> Floats:
    """Sum the `weights` (side, pair, point), or else count, in each pair's cells: (pair, cell)."""
    n_sides, n_pairs, n_points = cells.shape
    sums = np.empty((n_pairs, n_cells))
    # A few pairs at a time, so that their places and weights in 64 bits stay in cache.
    step = min(max(_POINTS_IN_CACHE // (n_sides * n_points), 1), n_pairs)
    starts = (n_cells * np.arange(step, dtype=np.int32)).repeat(n_points).reshape(step, -1)
    for first in range(0, n_pairs, step):
        some = slice(first, first + step)
        places = (cells[:, some] + starts[: n_pairs - first]).ravel()
        terms = None if weights is None else weights[:, some].astype(float, copy=False).ravel()
        sums[some] = np.bincount(places, terms, sums[some].size).reshape(-1, n_cells)
    return sums


def ratio(numerator: Any, denominator: Any, *, otherwise: float) -> Floats:
    """Divide, giving `otherwise` where the denominator is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = np.asarray(numerator / denominator)
    np.copyto(quotient, otherwise, where=denominator == 0)
    return quotient


def positions_by_key(*keys: Ints) -> Iterator[Ints]:
    """Yield the positions that share each combination of keys."""
    order = np.lexsort(keys)
    changes = np.flatnonzero(np.diff(np.stack(keys)[:, order]).any(axis=0))
    if order.size:
        yield from np.split(order, changes + 1)


def batches(positions: Ints, size: int) -> list[Ints]:
    """Split into nearly equal runs of at most `size`."""
    return np.array_split(positions, -(-positions.size // max(size, 1))) if positions.size else []
