"""Small helpers for arrays that hold one pair a row."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tailgrid._array_types import Floats, Ints

Records = NDArray[np.void]
"""A structured array, with one record for each pair."""
Variables = dict[str, Any]
"""Arrays by name, such as the variables of a result."""

_Scalar = TypeVar("_Scalar", bound=np.generic)


def pick(values: NDArray[_Scalar], columns: Ints) -> NDArray[_Scalar]:
    """`numpy.take_along_axis` on the last axis, in half the time."""
    starts = np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
    return values.take(columns + starts)


def ratio(numerator: Any, denominator: Any, *, otherwise: float) -> Floats:
    """Divide, giving `otherwise` where the denominator is zero."""
    with np.errstate(all="ignore"):
        quotient = np.asarray(numerator / denominator)
    np.copyto(quotient, otherwise, where=denominator == 0)
    return quotient


def positions_by_key(*keys: Ints) -> Iterator[Ints]:
    """Yield the positions that share each combination of keys."""
    order = np.lexsort(keys)
    changes = np.flatnonzero(np.diff(np.stack(keys)[:, order]).any(axis=0))
    if order.size:
        yield from np.split(order, changes + 1)
