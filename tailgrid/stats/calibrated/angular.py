"""The angles of a pair's extremes, and means of them carried to the limit of large radius."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailgrid.stats.arrays import Bools, Floats, Ints, count_true, pick, ratio, rounded, row_sums

SPREAD_CAP = 0.15
"""No point counts as further than this from the centre, so that strays cannot hide a ray."""

_LARGEST_LOG = 250.0
_HEIGHT_BITS, _COLUMN_BITS = 30, 25
_TERM_BITS, _WEIGHT_BITS = 24, 27
"""Binary places. A weighted mean of terms up to 1 then fits a double exactly, in any order."""
_STRETCH = 1.3
"""The effect of a small stretch on a share is measured by stretching this much either way."""


@dataclass(frozen=True)
class Limit:
    """A mean over each pair's extremes, carried to the limit of large radius."""

    value: Floats
    """(pair,)."""
    terms: Floats
    """(pair, point): what was averaged."""
    weighted: Floats
    plain: Floats


class Extremes:
    """The k points of each pair with the largest R = max(x, y), in no particular order.

    The arrays are (pair, point). Every sum is of numbers rounded so that it is exact. So neither
    the order of the points nor a swap of x and y changes a bit.
    """

    def __init__(self, own: Floats, partner: Floats, floor: Floats) -> None:
        """Choose the points from logarithms of values after the margins.

        `own` (side, pair, k) holds each series' largest values, and `partner` the other series on
        the same rows. Every row above `floor` (pair,), the larger of the two series' next values,
        is among those 2k candidates.
        """
        k = own.shape[-1]
        # 1. Each candidate's height above the floor. A row that is above it in both series is
        #    counted among x's, and one that is above it only in the partner is the partner's.
        height = np.maximum(own, partner)
        counted = own > floor[:, None]
        counted[1] &= partner[1] <= floor[:, None]
        height -= floor[:, None]
        height *= 2.0**_HEIGHT_BITS
        height.clip(0, _LARGEST_LOG * 2.0**_HEIGHT_BITS, out=height)
        height *= counted

        # 2. Keep the k highest. Each word holds a height and its column, so one partition does it.
        words = np.hstack(tuple(height), dtype=np.int64, casting="unsafe")
        words <<= _COLUMN_BITS
        words |= np.arange(2 * k)
        words.partition(k, axis=1)
        self.columns: Ints = words[:, k:] & (2**_COLUMN_BITS - 1)
        """Which candidate the point is: its rank among x's rows, or k plus its rank among y's."""
        height = (words[:, k:] >> _COLUMN_BITS) * 2.0**-_HEIGHT_BITS
        self.floor: Floats = floor + height[:, 0]
        """(pair,): log R_(k)."""
        self.excess: Floats = height - height[:, :1]
        """L = log(R / R_(k))."""
        self.above: Bools = self.excess > 0
        """The threshold's own point has no weight, and neither have those tied with it."""
        self._counts = self.above.astype(float)

        # 3. The angles: θ − ½ = x / (x + y) − ½ = 1 / (1 + exp(−log(x / y))) − ½.
        differences = np.empty(words.shape)
        np.subtract(own[0], partner[0], out=differences[:, :k])
        np.subtract(partner[1], own[1], out=differences[:, k:])
        self.log_ratio: Floats = pick(differences, self.columns).clip(-30, 30)
        """log(x / y)."""
        self.log_ratio *= self._counts
        self.log_gap: Floats = np.abs(self.log_ratio)
        distance = rounded(1 / (1 + np.exp(-self.log_gap)) - 0.5, _TERM_BITS)
        self.offset: Floats = np.copysign(distance, self.log_ratio)
        """θ − ½, which changes sign when x and y are swapped."""

        # 4. The weights of the two means: L / Σ L, and one over the number of points.
        self.count: Ints = count_true(self.above)
        self.total: Floats = row_sums(self.excess)
        self._weight = rounded(
            self.excess * ratio(1, self.total, otherwise=0)[:, None], _WEIGHT_BITS
        )
        self.share: Floats = 1 / np.maximum(self.count, 1)
        """(pair,)."""
        self._masses: dict[tuple[float, float], Limit] = {}

    def mean(self, terms: Floats) -> Floats:
        """Give the plain mean of rounded terms."""
        return np.asarray(np.vecdot(self._counts, terms) * self.share)

    def limit(self, terms: Floats) -> Limit:
        """Give 2 Σ L · term / Σ L − mean(term), of rounded terms.

        A part of the mean that fades in proportion to the share of points beyond a radius, as
        hidden regular variation does, is half as large under the weights L. So it cancels.
        """
        weighted, plain = np.vecdot(self._weight, terms), self.mean(terms)
        return Limit(2 * weighted - plain, terms, weighted, plain)

    def influence(self, limit: Limit) -> Floats:
        """Give each point's first-order effect on a limit, in multiples of `share`.

        That is 2 (L / mean L) (term − the weighted mean) − (term − the plain mean).
        """
        influence = limit.terms - limit.weighted[:, None]
        influence *= self._net_weight
        influence += self._counts * (limit.plain - limit.weighted)[:, None]
        return rounded(influence, _TERM_BITS)

    def coin_toss_error(self) -> Floats:
        """Give the standard error of the `limit` of a share that is truly one half."""
        # With w = L / Σ L, the variance is ¼ Σ (2w − share)² = ¼ (4 Σ w² − 3 share).
        squares = np.vecdot(self._weight, rounded(self._weight, _TERM_BITS))
        return np.asarray(np.sqrt(np.maximum(4 * squares - 3 * self.share, self.share)) / 2)

    @cached_property
    def centre(self) -> Floats:
        """(pair,): the L-weighted mean offset, after one step that limits the pull of strays."""
        start = rounded(np.vecdot(self._weight, self.offset), _TERM_BITS)
        cap = rounded(np.array([SPREAD_CAP]), _TERM_BITS)[0]
        pull = (self.offset - start[:, None]).clip(-cap, cap)
        return np.asarray(start + np.vecdot(self._weight, pull))

    @cached_property
    def squared_spread(self) -> Limit:
        """The limit of min((θ − centre)² / `SPREAD_CAP`², 1)."""
        terms = self.offset - self.centre[:, None]
        terms *= terms
        terms *= SPREAD_CAP**-2
        return self.limit(rounded(terms.clip(0, 1, out=terms), _TERM_BITS))

    def mass_outside(self, a: float, b: float) -> Limit:
        """Give the limit of the share of angles outside [a, b]."""
        if (a, b) not in self._masses:
            self._masses[a, b] = self.limit(self._outside(a, b).astype(float))
        return self._masses[a, b]

    def stretch_of_spread(self) -> Floats:
        """Give the derivative of `squared_spread` by log s, where s multiplies each log(x / y)."""
        # A distance below the cap grows in proportion, so its square at twice the rate.
        capped = self.limit(np.floor(self.squared_spread.terms))
        return 2 * (self.squared_spread.value - capped.value)

    def stretch_of_mass(self, a: float, b: float) -> Floats:
        """Give the same derivative of `mass_outside`."""
        outward = self._outside(a, b, _STRETCH).view(np.int8)
        change = outward - self._outside(a, b, 1 / _STRETCH).view(np.int8)
        return np.asarray(self.limit(change.astype(float)).value / (2 * np.log(_STRETCH)))

    def _outside(self, a: float, b: float, stretch: float = 1) -> Bools:
        """Whether each angle is outside [a, b], once log(x / y) is multiplied by `stretch`."""
        ends = np.array([a, b])
        ends = ends ** (1 / stretch) / (ends ** (1 / stretch) + (1 - ends) ** (1 / stretch))
        lower, upper = rounded(ends - 0.5, _TERM_BITS)
        return np.asarray((self.offset < lower) | (self.offset > upper))

    @cached_property
    def _net_weight(self) -> Floats:
        """2 L / mean L − 1."""
        return np.asarray(self._weight * (2 * self.count)[:, None] - self._counts)
