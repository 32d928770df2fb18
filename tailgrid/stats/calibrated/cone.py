"""The default method's estimate of the support: weighted quantiles of the angles.

A point's weight is the log of its geometric mean √(xy) over the median of those, if positive.
Noise near an axis has a small geometric mean however large one series is, so it gets no weight,
and a point's weight is capped so that no single one can hold an end in place.
"""

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, pick, ratio
from tailgrid.stats.calibrated.angular import Extremes

DEFAULT_PENALTY = 4.0

_TAIL_SHARE = 0.06
"""Over the penalty, this is the share of the weight that lies beyond each end."""
_CAP = 3
"""In multiples of the mean log excess."""
_ANGLE_UNIT, _WEIGHT_UNIT = 2**30, 2**20


def tail_share(penalty: float) -> float:
    """Give the share of the weight that is left out at each end."""
    return min(_TAIL_SHARE / penalty, 0.5)


class WeightedAngles:
    """The offsets θ − ½ of each pair's extremes in order, with their weights."""

    def __init__(self, extremes: Extremes) -> None:
        # 1. log √(xy) = log R − |log(x / y)| / 2, measured from its median.
        size = extremes.excess - extremes.log_gap / 2
        size[~extremes.above] = -100
        middle = np.minimum(size.shape[1] - 1 - extremes.count // 2, size.shape[1] - 1)
        size -= pick(np.sort(size, axis=1), middle[:, None])
        cap = np.minimum(_CAP * extremes.total * extremes.share, 100)
        # The least weight is not zero, so that points of one size still have quantiles.
        self.weight: Ints = (size.clip(0, cap[:, None]) * _WEIGHT_UNIT).astype(np.int64)
        """(pair, point), in the order of the extremes."""
        self.weight += extremes.above

        # 2. An angle and its weight in one word sort five times as fast as argsort.
        words = (extremes.offset * _ANGLE_UNIT).astype(np.int64) << 32
        words |= self.weight
        words.sort(axis=1)
        self._words = words
        self._up_to = (words & (2**32 - 1)).cumsum(axis=1)
        self.total: Ints = self._up_to[:, -1]
        self._cones: dict[float, Floats] = {}

    def cone(self, penalty: float) -> Floats:
        """Give (end, pair): the ends of the support, as offsets."""
        if penalty not in self._cones:
            self._cones[penalty] = self.ends(tail_share(penalty))
        return self._cones[penalty]

    def ends(self, share: float | Floats, pairs: Ints | slice = slice(None)) -> Floats:
        """Give (end, pair): the offsets beyond which `share` of the weight lies on either side."""
        up_to, words, total = self._up_to[pairs], self._words[pairs], self.total[pairs]
        enough = np.ceil(share * total).astype(np.int64).clip(1, (total + 1) // 2)[:, None]
        first = (up_to >= enough).argmax(axis=1, keepdims=True)
        last = (up_to > total[:, None] - enough).argmax(axis=1, keepdims=True)
        return np.asarray((pick(words, np.hstack([first, last])).T >> 32) / _ANGLE_UNIT)

    def influence(self, offset: Floats, share: Floats, pairs: Ints) -> Floats:
        """Give (end, pair, point): the effect of each of some `pairs`' points on their `ends`.

        A quantile moves by the change in the weight beyond it, times the slope of the quantile
        function (Woodruff, 1952). The slope is taken inwards, clear of any stray, over about two
        standard errors of that weight.
        """
        weight = ratio(self.weight[pairs], self.total[pairs, None], otherwise=0)
        ends = self.ends(share, pairs)
        n_effective = 1 / np.square(np.sort(weight, axis=1)).sum(axis=1).clip(1e-9)
        reach = 2 * np.sqrt(share * (1 - share) / n_effective)
        inner = np.minimum(share + reach, 0.5)
        outer = np.maximum(inner - reach, 0)
        slope = (self.ends(inner, pairs) - self.ends(outer, pairs)) / (inner - outer)
        beyond = np.stack([offset <= ends[0, :, None], offset >= ends[1, :, None]])
        whole_beyond = (self.weight[pairs] * beyond).sum(axis=-1)
        centred = beyond - ratio(whole_beyond, self.total[pairs], otherwise=0)[..., None]
        return np.asarray(-slope[..., None] * weight * centred)
