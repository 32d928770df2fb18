"""The compiled search for a pair's largest radii, in a time that is linear in its rows.

Each radius gets a key: its exponent and its first 20 binary digits, as a whole number. Keys are in
the order of the radii, and close to linear in their logarithm. A sample of them gives a floor, the
rows that reach it are sorted by counting, and only rows with nearly equal keys are compared.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.compiling import i32, kernel, strict_step, u32, u64
from tailgrid.stats.wang_resnick.formulas import SCRAMBLE

_DIGIT_BITS = 11
_BINS = 2**_DIGIT_BITS
_BIN_SHIFT = 15
"""A bin of 2¹⁵ keys is a 32nd of a doubling of the radius."""
_SAMPLED = 128
"""About how many of the wanted rows fall in the sample that sets the floor."""


class SortBuffers(NamedTuple):
    """Space that each pair's search uses in turn, since compiled steps allocate nothing."""

    keys: Ints
    """(row,)."""
    words: Ints
    """(row,): a sorting key in the upper 32 bits, and a row in the lower."""
    spare_words: Ints
    """(row,): the words between the two passes of the radix sort."""
    low_counts: Ints
    """(bin,): by the low digit of the sort. Before the sort it counts the sampled keys."""
    high_counts: Ints
    """(bin,): by the high digit."""


def buffers_for(n_rows: int) -> SortBuffers:
    """Allocate the space for searching pairs of `n_rows` rows."""
    return SortBuffers(
        keys=np.empty(n_rows, i32),
        words=np.empty(n_rows, u64),
        spare_words=np.empty(n_rows, u64),
        low_counts=np.empty(_BINS, u32),
        high_counts=np.empty(_BINS, u32),
    )


@kernel
def find_largest(
    pairs: Any,
    values: Floats,
    in_order: bool,
    buffers: SortBuffers,
    rows: Ints,
    radius: Floats,
    angle: Floats,
) -> None:
    """Fill `rows`, `radius` and `angle` (pair, rank) with the largest points, and then zeros.

    A record of `pairs` has `x` and `y`, two lines of the values; `a` and `b`, the cone to search;
    and a `floor`, the radius below which not to. A negative value is a missing one.
    Unless `in_order`, the points are only roughly sorted.
    """
    keys, words, count = buffers.keys, buffers.words, rows.shape[1]
    for index in range(pairs.size):
        pair = pairs[index]
        x, y = values[pair.x], values[pair.y]
        top = _fill_keys(x, y, pair.a, pair.b, keys)
        least = _key_of(pair.floor)
        # A sample of the rows sets the floor. If too few rows reach it, every row is counted.
        for stride in (max(count // _SAMPLED, 1), 1):
            floor = max(_sampled_floor(keys, top, count, stride, buffers.low_counts), least)
            size = _collect(keys, floor, words)
            if size >= count or floor == least:
                break
        _sort_by_key(words[:size], top, buffers)
        _sort_runs(words[:size], x, y, 0 if in_order else count, count)
        _to_polar(words[: min(size, count)], x, y, rows[index], radius[index], angle[index])


@kernel
def keep_inside(
    pairs: Any, radius: Floats, angle: Floats, kept_radius: Floats, kept_angle: Floats
) -> None:
    """Copy the points (pair, rank) that lie in each pair's cone [a, b], as many as fit."""
    for index in range(pairs.size):
        a, b, size = pairs[index].a, pairs[index].b, 0
        for i in range(radius.shape[1]):
            if size < kept_radius.shape[1] and a <= angle[index, i] <= b:
                kept_radius[index, size] = radius[index, i]
                kept_angle[index, size] = angle[index, i]
                size += 1


@strict_step
def _key_of(radius: float) -> Any:
    """Give a radius its key: 1 more than the upper 32 bits of the double."""
    return i32((np.float64(radius).view(np.int64) >> 32) + 1)


@strict_step
def _fill_keys(x: Floats, y: Floats, a: float, b: float, keys: Ints) -> Any:
    """Give each row its key, or 0 if it is missing, at the origin or outside the cone [a, b].

    Return the largest key.
    """
    top, everywhere = i32(0), a == 0 and b == 1
    for i in range(keys.size):
        radius = x[i] + y[i]
        wanted = (x[i] >= 0) & (y[i] >= 0) & (radius > 0)
        if not everywhere:
            wanted &= (x[i] / radius >= a) & (x[i] / radius <= b)
        key = _key_of(radius) if wanted else i32(0)
        keys[i] = key
        top = max(top, key)
    return top


@strict_step
def _sampled_floor(keys: Ints, top: int, count: int, stride: int, bins: Ints) -> int:
    """Give a key that `count` rows probably reach, or surely if the sample's `stride` is 1."""
    for j in range(_BINS):
        bins[j] = 0
    for i in range(keys.size // stride):
        bins[u32(min((top - keys[u64(i * stride)]) >> _BIN_SHIFT, _BINS - 1))] += 1
    # The sampled count is about Poisson, and two standard deviations are added to it.
    wanted = count if stride == 1 else int(count / stride + 2 * math.sqrt(count / stride))
    for j in range(_BINS - 1):
        wanted -= bins[j]
        if wanted <= 0:
            return top - ((j + 1) << _BIN_SHIFT) + 1
    return 0


@strict_step
def _collect(keys: Ints, floor: int, words: Ints) -> int:
    """List the rows whose key reaches `floor`, and count them."""
    size = u64(0)
    for i in range(keys.size):
        words[size] = i
        size += u64(keys[i] >= floor)
    return np.int64(size)  # type: ignore[return-value]


@strict_step
def _sort_by_key(words: Ints, top: int, buffers: SortBuffers) -> None:
    """Sort rows by a radix sort on two digits: the leading bits of `top` less their key."""
    keys, spare, furthest = buffers.keys, buffers.spare_words, 0
    for i in range(words.size):
        below = top - keys[words[i]]
        words[i] |= u64(below) << u64(32)
        furthest = max(furthest, below)
    # A digit has about as many values as there are rows, so few rows agree in both.
    bits = min(max(math.frexp(words.size)[1] - 1, 4), _DIGIT_BITS)
    dropped = u64(32 + max(math.frexp(furthest)[1] - 2 * bits, 0))
    mask, low, high = u64((1 << bits) - 1), buffers.low_counts, buffers.high_counts
    for j in range(1 << bits):
        low[j] = high[j] = 0
    for i in range(words.size):
        digits = words[i] >> dropped
        words[i] = digits << u64(32) | u64(u32(words[i]))
        low[digits & mask] += 1
        high[digits >> u64(bits)] += 1
    # Each count becomes the place at which its digit starts.
    before_low = before_high = 0
    for j in range(1 << bits):
        low[j], before_low = before_low, before_low + low[j]
        high[j], before_high = before_high, before_high + high[j]
    _distribute(words, spare, low, u64(32), mask)
    _distribute(spare[: words.size], words, high, u64(32 + bits), mask)


@strict_step
def _distribute(words: Ints, into: Ints, starts: Ints, shift: Any, mask: Any) -> None:
    """Move the words `into` the order of one digit, keeping the order of those that share it."""
    for i in range(words.size):
        word = words[i]
        digit = word >> shift & mask
        place = starts[digit]
        into[place], starts[digit] = word, place + 1


@strict_step
def _sort_runs(words: Ints, x: Floats, y: Floats, first: int, count: int) -> None:
    """Sort the runs of rows with equal digits, if they start below `count` and pass `first`.

    With `first` = `count` that is only the run which the cut divides. It is Shell's sort, since
    whole numbers make long runs.
    """
    start = 0
    while start < min(count, words.size):
        end = start + 1
        while end < words.size and (words[u64(end)] ^ words[u64(start)]) >> u64(32) == 0:
            end += 1
        gap = end - start if end > first else 1
        while gap > 1:
            gap = (gap // 3) | 1
            for i in range(start + gap, end):
                word, place = words[i], i
                while place >= start + gap and _precedes(u32(word), u32(words[place - gap]), x, y):
                    words[place] = words[place - gap]
                    place -= gap
                words[place] = word
        start = end


@strict_step
def _precedes(i: int, j: int, x: Floats, y: Floats) -> Any:
    """Whether row i comes before row j, in the order that `formulas.extremes` defines."""
    radius, other = x[i] + y[i], x[j] + y[j]
    if radius != other or x[i] == x[j]:
        return radius > other
    first, second = x[i] / radius * SCRAMBLE, x[j] / radius * SCRAMBLE
    first, second = first - np.floor(first), second - np.floor(second)
    return first < second if first != second else x[i] < x[j]


@strict_step
def _to_polar(words: Ints, x: Floats, y: Floats, rows: Ints, radius: Floats, angle: Floats) -> None:
    """Write out the rows with R = x + y and θ = x / R."""
    for i in range(words.size):
        row = u32(words[i])
        total = x[row] + y[row]
        rows[i], radius[i], angle[i] = row, total, x[row] / total
    for i in range(words.size, rows.size):
        rows[i] = radius[i] = angle[i] = 0
