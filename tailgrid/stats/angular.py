"""The angles of a pair's extremes, and means of them carried to the limit of large radius."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailgrid.stats.arrays import Bools, Floats, Ints, ratio, summable

SPREAD_CAP = 0.15
"""No point counts as further than this from the centre, so that strays cannot hide a ray."""

_LARGEST_LOG = 250.0
_HEIGHT_BITS, _COLUMN_BITS = 30, 25
_STRETCH = 1.3
"""The effect of a small stretch on a share is measured by stretching this much either way."""


def flat_places(side: Ints, rank: Ints, k: int) -> Ints:
    """Give the places of points (pair, point) in a flattened array (side, pair, k)."""
    n_pairs = len(side)
    return np.asarray((side * n_pairs + np.arange(n_pairs)[:, None]) * k + rank)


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

    The arrays are (pair, point). Every sum is of `summable` numbers, so neither the order of the
    points nor a swap of x and y changes a bit.
    """

    def __init__(self, own: Floats, partner: Floats) -> None:
        """Choose the points from logarithms of values after the margins.

        `own` (side, pair, k + 1) holds each series' largest values, and `partner` (side, pair, k)
        the other series on the same rows. The largest maxima must be among those 2k candidates.
        """
        k = partner.shape[-1]
        # 1. Only above both series' (k + 1)-th values is every row known to be a candidate.
        floor = own[..., k].max(axis=0)[:, None]
        own = own[..., :k]
        counted = own > floor
        # A row that is extreme in both series is counted among x's.
        counted[1] &= partner[1] <= floor
        height = np.maximum(own, partner)
        height -= floor
        height *= counted

        # 2. Keep the k highest. Each word holds a height and its column, so one partition does it.
        whole_height = (height.clip(0, _LARGEST_LOG) * 2.0**_HEIGHT_BITS).astype(np.int64)
        words = np.concatenate(whole_height, axis=1) << _COLUMN_BITS
        words |= np.arange(2 * k)
        words.partition(k, axis=1)
        whole_height = words[:, k:] >> _COLUMN_BITS
        side, rank = np.divmod(words[:, k:] & (2**_COLUMN_BITS - 1), k)
        self.side: Ints = side
        """Among which series' top rows the point is."""
        self.rank: Ints = rank
        self.floor: Floats = floor[:, 0] + whole_height[:, 0] / 2.0**_HEIGHT_BITS
        """(pair,): log R_(k)."""
        self.excess: Floats = (whole_height - whole_height[:, :1]) / 2.0**_HEIGHT_BITS
        """L = log(R / R_(k))."""
        self.above: Bools = self.excess > 0
        """The threshold's own point has no weight, and neither have those tied with it."""

        # 3. The angles: θ = x / (x + y) = 1 / (1 + exp(−log(x / y))).
        differences = own - partner
        differences[1] *= -1
        cells = flat_places(side, rank, k)
        self.log_ratio: Floats = differences.take(cells).clip(-30, 30) * self.above
        """log(x / y)."""
        self.log_gap: Floats = np.abs(self.log_ratio)
        distance = summable(1 / (1 + np.exp(-self.log_gap)) - 0.5)
        self.offset: Floats = np.copysign(distance, self.log_ratio)
        """θ − ½, which changes sign when x and y are swapped."""

        self.count: Ints = np.count_nonzero(self.above, axis=1)
        self.total: Floats = self.excess.sum(axis=1)
        self.share: Floats = 1 / np.maximum(self.count, 1)
        """(pair,): the weight of a point in a plain mean."""

    def mean(self, terms: Floats) -> Floats:
        """Give the plain mean of `summable` terms that are zero for points not `above`."""
        return np.asarray(terms.sum(axis=1) * self.share)

    def limit(self, terms: Floats) -> Limit:
        """Give 2 Σ L · term / Σ L − mean(term), for terms as in `mean`.

        A part of the mean that fades in proportion to the share of points beyond a radius, as
        hidden regular variation does, is half as large under the weights L. So it cancels.
        """
        weighted, plain = self._weighted_mean(terms), self.mean(terms)
        return Limit(2 * weighted - plain, terms, weighted, plain)

    def influence(self, limit: Limit) -> Floats:
        """Give each point's first-order effect on a limit, in multiples of `share`."""
        influence = limit.terms - limit.weighted[:, None]
        influence *= self._twice_weight
        influence -= limit.terms
        influence += self.above * limit.plain[:, None]
        return summable(influence)

    def coin_toss_error(self) -> Floats:
        """Give the standard error of the `limit` of a share that is truly one half."""
        # With w = L / Σ L, the variance is ¼ Σ (2w − share)² = ¼ (4 Σ w² − 3 share).
        squares = ratio(self._weighted_mean(self.excess), self.total, otherwise=1)
        return np.asarray(np.sqrt(4 * squares - 3 * self.share) / 2)

    @cached_property
    def centre(self) -> Floats:
        """(pair,): the L-weighted mean offset, after one step that limits the pull of strays."""
        start = summable(self._weighted_mean(self.offset))
        pull = (self.offset - start[:, None]).clip(-SPREAD_CAP, SPREAD_CAP)
        return start + summable(self._weighted_mean(pull))

    @cached_property
    def squared_spread(self) -> Limit:
        """The limit of min((θ − centre)² / `SPREAD_CAP`², 1)."""
        terms = np.square((self.offset - self.centre[:, None]) / SPREAD_CAP)
        return self.limit(summable(np.minimum(terms, 1)) * self.above)

    def mass_outside(self, a: float, b: float) -> Limit:
        """Give the limit of the share of angles outside [a, b]."""
        return self.limit(self._outside(a, b).astype(float))

    def stretch_of_spread(self) -> Floats:
        """Give the derivative of `squared_spread` by log s, where s multiplies each log(x / y)."""
        # A distance below the cap grows in proportion, so its square at twice the rate.
        terms = self.squared_spread.terms
        return 2 * self.limit(terms * (terms < 1)).value

    def stretch_of_mass(self, a: float, b: float) -> Floats:
        """Give the same derivative of `mass_outside`."""
        outward = self._outside(a, b, _STRETCH).view(np.int8)
        change = outward - self._outside(a, b, 1 / _STRETCH).view(np.int8)
        return np.asarray(self.limit(change.astype(float)).value / (2 * np.log(_STRETCH)))

    def _outside(self, a: float, b: float, stretch: float = 1) -> Bools:
        """Whether each angle is outside [a, b], once log(x / y) is multiplied by `stretch`."""
        ends = np.array([a, b])
        ends = ends ** (1 / stretch) / (ends ** (1 / stretch) + (1 - ends) ** (1 / stretch))
        lower, upper = summable(ends - 0.5)
        return np.asarray(((self.offset < lower) | (self.offset > upper)) & self.above)

    def _weighted_mean(self, terms: Floats) -> Floats:
        return ratio(summable(self.excess * terms).sum(axis=1), self.total, otherwise=0)

    @cached_property
    def _twice_weight(self) -> Floats:
        return self.excess * ratio(2 * self.count, self.total, otherwise=0)[:, None]
