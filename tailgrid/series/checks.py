"""Telling prices from returns and yields, and faults of the data from market moves."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailgrid._array_types import Floats

_SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10])
_LONGEST_WRONG = 5
_SHORTEST_FILL = 10


def find(
    test: Callable[[Floats], bool], series: Iterable[NDArray[Any]], names: Iterable[Any]
) -> tuple[list[Any], bool]:
    """Name the series that pass a test, and say whether they are most of those with values."""
    # The first 2,000 values are plenty to tell a series' kind.
    heads = [values[np.isfinite(values)][:2000].astype(np.float64) for values in series]
    marked = [name for name, x in zip(names, heads, strict=True) if len(x) > 2 and test(x)]
    return marked, len(marked) * 2 > sum(len(x) > 0 for x in heads)


def _wander(x: Floats) -> float:
    """Compare steps with the spread: near 0 for a level that wanders, above 1 for noise."""
    return float(np.abs(np.diff(x)).mean() / np.abs(x - x.mean()).mean()) if np.ptp(x) else np.nan


def creeps(x: Floats) -> bool:
    """Whether a series stays near a positive level, as even a few prices do, or gross returns."""
    return bool((x > 0).mean() >= 0.99 and 0 < np.abs(np.diff(x)).mean() < 0.15 * x.mean())


def walks(x: Floats) -> bool:
    """Whether a series moves as prices do. Counts and claims do not, not even sorted ones."""
    x = x[np.diff(x, prepend=np.nan) != 0]
    if len(x) < 30 or not creeps(x) or _wander(x) > 0.5 or abs(np.sign(np.diff(x)).mean()) > 0.5:
        return False
    # In 9 steps a random walk goes 3 times as far as in one. Noise about a trend goes no further.
    return bool(np.median(abs(x[9:] - x[:-9])) > 1.8 * np.median(abs(np.diff(x))))


def changes_sign(x: Floats) -> bool:
    """Whether a series is often negative and keeps changing sign, as returns do."""
    negative = x[x != 0] < 0
    return bool(
        negative.sum() > 1 and 0.2 <= negative.mean() <= 0.8 and np.diff(negative).mean() > 0.2
    )


def drifts_below_zero(x: Floats) -> bool:
    """Whether a series goes below zero by ordinary steps, as a spread or a yield may.

    A code for no data gets there in one leap, and so does the minus sign with which CRSP marks a
    quoted price.
    """
    x = x[np.isfinite(x)]
    if (x < 0).sum() < 5:
        return False
    crossings = np.abs(np.diff(x))[np.diff(x < 0)]
    return not len(crossings) or bool(np.median(crossings) < np.median(np.abs(x)))


def filled_ends(prices: Floats) -> tuple[int, int]:
    """Count the prices at the start and at the end that only repeat the first or last live one.

    The price must have changed on nine in ten of the rows next to the run. So a thinly traded
    share, a policy rate or a currency that was always pegged has no such run.
    """
    moved = prices[1:] != prices[:-1]

    def leading(moved: NDArray[np.bool_]) -> int:
        run = int(moved.argmax())
        nearby = moved[run : run + 60]
        return run if min(run, len(nearby)) >= _SHORTEST_FILL and nearby.mean() >= 0.9 else 0

    live = np.flatnonzero(moved)
    if not len(live):
        return 0, 0
    return leading(moved[: live[-1] + 1]), leading(moved[live[0] :][::-1])


def scatters_around_one(x: Floats) -> bool:
    """Whether a series stays near 1 with no memory, as 1 + r does."""
    return bool(len(x) >= 50 and abs(x.mean() - 1) < 0.03 and _wander(x) > 1.1)


def wrong_prices(returns: Floats) -> list[tuple[int, int]]:
    """Find the jumps in one series of log returns that are undone within days, and where.

    A true crash is not undone in one step, with calm days before, between and after.
    """
    found: list[tuple[int, int]] = []
    for row in np.flatnonzero(np.abs(returns) > _SPLITS[0] - 0.02).tolist():
        jump, later = abs(returns[row]), returns[row + 1 : row + 1 + _LONGEST_WRONG]
        undoing = np.flatnonzero(abs(later + returns[row]) < 0.12 * jump)
        if not len(undoing) or (found and row <= found[-1][1]):
            continue
        back = row + 1 + int(undoing[0])
        around = np.r_[
            returns[max(row - 10, 0) : row], returns[row + 1 : back], returns[back + 1 :][:10]
        ]
        # No market multiplies a price by five and back, however wild it is.
        if jump > np.log(5) or not (abs(around) > jump / 3).any():
            found.append((row, back))
    return found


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
