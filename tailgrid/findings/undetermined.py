"""Which of a pair's two series left it undetermined, by the rules of `stats/pair_groups.py`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tailgrid._arguments import MIN_OBSERVATIONS
from tailgrid._array_types import Floats, Ints
from tailgrid.stats.codes import Status
from tailgrid.stats.methods import CALIBRATED, METHODS
from tailgrid.stats.options import Method, sides_of
from tailgrid.stats.pair_groups import can_be_fitted
from tailgrid.stats.thresholds import LARGEST_RATIO, LARGEST_VALUE, MIN_EXTREMES


def k_for(options: Mapping[str, Any], n_rows: int, n_positive: int) -> int:
    """Give the k that the `options` of `classify` ask for, or else their method's default."""
    if isinstance(k := options.get("k"), int | np.integer):
        return int(k)
    return int(_method(options).default_k(np.array(n_rows), np.array(n_positive)))


def _method(options: Mapping[str, Any]) -> Method:
    return METHODS[options.get("method", CALIBRATED.name)]


def _is_too_large(top: Floats) -> bool:
    return bool(top[0] > LARGEST_VALUE or top[0] / LARGEST_RATIO > top[-1] > 0)


def faults(
    status: int,
    names: tuple[str, str],
    options: Mapping[str, Any],
    *,
    sizes: Floats,
    least: Floats,
    n_positive: Ints,
    n_rows: int,
) -> list[str]:
    """Give a clause on each series that caused a status. There is none if that cannot be told.

    `sizes` (2, row) holds at least the k + 1 largest sizes of each series in its tail. `least` and
    `n_positive` are each series' least size and how many are above 0, of the `n_rows` in use.
    """
    k, clauses = k_for(options, n_rows, n_positive.min()), []
    # The rules below are those of the methods that suit counts. A k that was searched for is lost.
    has_k = _method(options).suits_counts and options.get("k") != "min-distance"
    if status == Status.TOO_FEW_EXTREMES and has_k and n_rows <= max(k, MIN_OBSERVATIONS - 1):
        # Only among nodes are the rows in use fewer than the observations.
        return [f"too few nodes ({n_rows:,}) have a nonzero {' or '.join(names)}"]
    tails = sides_of(options.get("tail", "abs"))
    for side, (name, tail) in enumerate(zip(names, tails, strict=True)):
        top, count = np.sort(sizes[side])[::-1][: k + 1], n_positive[side]
        where = "" if tail == "abs" else f" in its {tail} tail"
        if status == Status.INFINITE_VALUES and np.isinf(top[0]):
            clauses.append(f"{name} holds infinite values")
        elif status == Status.INFINITE_VALUES and _is_too_large(top):
            clauses.append(f"{name} holds a value too large to compute with ({top[0]:.3g})")
        elif status == Status.CONSTANT_SERIES and top[0] == least[side]:
            clauses.append(f"{name} does not vary{where}")
        elif status == Status.TOO_FEW_EXTREMES and has_k:
            if count <= k or k_for(options, n_rows, count) < MIN_EXTREMES:
                clauses.append(f"{name} has too few nonzero values{where} ({count:,})")
            elif k >= MIN_EXTREMES and not can_be_fitted(top[None], _method(options))[0]:
                values = f"{np.unique(top).size} distinct, from {top[-1]:,.6g} to {top[0]:,.6g}"
                if top[0] == top[-1]:
                    values = f"all are {top[0]:,.6g}"
                clauses.append(
                    f"the {k + 1:,} largest values of {name}{where} are too alike ({values})"
                )
    return clauses
