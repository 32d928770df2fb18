"""Telling prices from returns, and splits from market moves. Arrays have time on axis 0."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

_SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10])


def _columns(values: ArrayLike) -> tuple[list[Floats], tuple[int, ...]]:
    """Give up to 2,000 finite values of each series, which is plenty to tell its kind."""
    array = np.asarray(values)
    columns = array.reshape(len(array), int(np.prod(array.shape[1:]))).T
    return [c[np.isfinite(c)][:2000].astype(np.float64) for c in columns], array.shape[1:]


def _wander(x: Floats) -> float:
    """Compare steps with the spread: near 0 for a level that wanders, above 1 for noise."""
    spread = np.abs(x - x.mean()).mean()
    return float(np.abs(np.diff(x)).mean() / spread) if np.ptp(x) else np.nan


def _creeps(x: Floats) -> bool:
    """Whether a series is positive and its steps are small beside its level."""
    if len(x) < 3 or (x > 0).mean() < 0.99 or not np.ptp(x):
        return False
    return bool(np.abs(np.diff(x)).mean() < 0.15 * x.mean())


def cannot_be_returns(values: ArrayLike) -> Flags:
    """Mark the series that stay near a positive level: prices, however few, or gross returns."""
    columns, shape = _columns(values)
    return np.array([_creeps(x) for x in columns], dtype=bool).reshape(shape)


def looks_like_returns(values: ArrayLike) -> Flags:
    """Mark the series that are often negative and keep changing sign."""

    def is_return(x: Floats) -> bool:
        negative = x[x != 0] < 0
        if negative.sum() < 2:
            return False
        return bool(0.2 <= negative.mean() <= 0.8 and np.diff(negative).mean() > 0.2)

    columns, shape = _columns(values)
    return np.array([is_return(x) for x in columns], dtype=bool).reshape(shape)


def looks_like_gross_returns(values: ArrayLike) -> Flags:
    """Mark the series that scatter around 1 with no memory, as 1 + r does."""
    columns, shape = _columns(values)
    marks = [len(x) >= 50 and abs(x.mean() - 1) < 0.03 and _wander(x) > 1.1 for x in columns]
    return np.array(marks, dtype=bool).reshape(shape)


def likely_splits(returns: Floats) -> list[int]:
    """Find the jumps in one series of log returns that are a split's ratio on a calm market.

    A crash of the same size is followed by wild days, and lands on a round ratio only by chance.
    """
    found = []
    for row in np.flatnonzero(np.abs(returns) > _SPLITS[0] - 0.02):
        jump = abs(returns[row])
        near = np.abs(np.r_[returns[max(row - 3, 0) : row], returns[row + 1 : row + 4]])
        near = near[np.isfinite(near)]
        usual = np.abs(returns[max(row - 60, 0) : row + 60])
        usual = usual[usual < jump / 2]
        scale = usual.mean() if len(usual) else 0.0
        nearest = _SPLITS[np.abs(_SPLITS - jump).argmin()]
        if nearest == _SPLITS[0]:
            # Falls of a third are common enough that only a very quiet one is suspect.
            is_split = returns[row] < 0 and abs(jump - nearest) < min(1.5 * scale, 0.02) + 0.002
            is_split = is_split and near.max(initial=0) < 0.03
        elif nearest == _SPLITS[1]:
            is_split = abs(jump - nearest) < np.clip(4 * scale, 0.025, 0.06)
            is_split = is_split and near.max(initial=0) < max(0.06, min(4 * scale, 0.1))
        else:
            is_split = jump > nearest - 0.12 and near.max(initial=0) < jump / 5
        if is_split:
            found.append(int(row))
    return found
