"""χ and η: how often two series are extreme together, and how fast that fades. From ranks."""

import numpy as np

from tailgrid.stats.arrays import Bools, Floats, Ints, count_true, pick, ratio
from tailgrid.stats.calibrated.multipliers import Estimate
from tailgrid.stats.calibrated.ranks import ONE, PairScores, Ranks, whole
from tailgrid.stats.calibrated.time_blocks import TimeBlocks
from tailgrid.stats.prepared import Bits, bits_at, count_bits

_LARGEST_SCORE = np.iinfo(np.int32).max


def signed_extremes(ranks: Ranks, negative: Bools, series: Ints) -> Bits:
    """Give (marginal, word): two bits a row, for a positive and for a negative extreme."""
    rows = ranks.rows[:, : ranks.is_extreme.shape[1]]
    places = 2 * rows + negative[series[:, None], rows]
    return bits_at(places, ranks.is_extreme, 2 * negative.shape[1])


class JointTail:
    """χ and η of a batch of pairs.

    χ = (rows extreme in both series) / (the mean number of extremes of the two).
    η = the mean of min(score of x, score of y) over the rows that are top rows of both.
    """

    def __init__(self, ranks: Ranks, scores: PairScores) -> None:
        self._ranks, self._scores = ranks, scores
        x, y = scores.marginals
        k = ranks.is_extreme.shape[1]
        # The rows of both are all among x's rows, so one side is enough.
        own, partner = scores.own[0], scores.partner[0]
        self.both: Bools = ranks.is_extreme[x] & (partner[:, :k] >= ranks.least_extreme[y, None])
        """(pair, rank): which of x's extremes are y's too."""
        self.n_both: Ints = count_true(self.both)
        self._n_extreme = (ranks.n_extreme[x] + ranks.n_extreme[y]) / 2
        self.chi: Floats = self.n_both / self._n_extreme

        self._lesser = np.minimum(own, partner).clip(0, _LARGEST_SCORE)
        self._joint = self._lesser > 0
        self.n_joint: Ints = count_true(self._joint)
        self.eta: Floats = ratio(self._lesser.sum(axis=1) / ONE, self.n_joint, otherwise=0)

    def same_sign(self, signed: Bits) -> Floats:
        """Give the share of the joint extremes with one sign, from `signed_extremes`."""
        x, y = self._scores.marginals
        return ratio(count_bits(signed[x] & signed[y]), self.n_both, otherwise=np.nan)

    def chi_estimate(self, blocks: TimeBlocks) -> Estimate:
        """Give χ with its error.

        A row's influence is (1{both extreme} − (χ / 2) (1{x extreme} + 1{y extreme})) / k. The
        second term is its effect on the two thresholds.
        """
        sums = blocks.sum(self.both[None]) - self.chi[:, None] / 2 * blocks.extremes
        return blocks.estimate(self.chi, sums, 1 / self._n_extreme)

    def eta_estimate(self, blocks: TimeBlocks) -> Estimate:
        """Give η with its error.

        A row's influence is (its lesser score − η, if it is joint, plus its effect on the ranks of
        the other rows) / (the number of joint rows).
        """
        influence = self._through_ranks()
        influence[0] += (self._lesser - whole(self.eta)[:, None]) * self._joint
        return blocks.estimate(self.eta, blocks.sum(influence) / ONE, 1 / self.n_joint.clip(1))

    def _through_ranks(self) -> Ints:
        """Give each top row's effect on the sum of the lesser scores, as (side, pair, rank).

        More weight on row i raises the size of the top, and so every score by 1 / size. It also
        lowers the score of each row j below it by 1 / rank_j. Either counts only for the rows j
        whose lesser score is this series' own. With d_j = 1 for those, and ½ for a draw:

            effect_i = Σ_j d_j / size − Σ_{j below i} d_j / rank_j − ½ Σ_{j tied} d_j / rank_j
        """
        ranks, marginals = self._ranks, self._scores.marginals
        own, partner = self._scores.own, self._scores.partner
        # 1. Twice d, as a whole number.
        twice_d = (partner > own).view(np.int8) + (partner >= own).view(np.int8)
        # Ties with the next value, or a lack of positive ones, leave a series short of top rows.
        short = ranks.size[marginals] < own.shape[-1]
        is_top = ranks.is_top[marginals[short]]
        twice_d[short] *= is_top
        # 2. Running sums of d / (2 rank), up to the end of each row's run of ties and before it.
        steps = ranks.quarter_step[marginals]
        steps *= twice_d
        up_to = steps.cumsum(axis=-1, dtype=np.int32)
        total = 2 * up_to[..., -1]
        before = np.subtract(up_to, steps, out=steps)
        tied = ranks.has_ties[marginals]
        before[tied] = pick(before[tied], ranks.first[marginals[tied]])
        up_to[tied] = pick(up_to[tied], ranks.last[marginals[tied]])
        # 3. The two sums that are subtracted come to total − up_to − before.
        share = twice_d.sum(axis=-1, dtype=np.int32) / (2 * ranks.size[marginals])
        up_to += before
        up_to += (whole(share) - total)[..., None]
        up_to[short] *= is_top
        return up_to
