"""What the classifier sees of a pair. Its weights must be trained again if any of this changes.

Most summaries are shares within bands of depth into the tail, since it is how they move from band
to band that tells the classes apart. None changes with a swap of x and y, with units or powers,
or with the order of the rows.
"""

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, ratio, sums_by_cell
from tailgrid.stats.calibrated.angular import Extremes
from tailgrid.stats.calibrated.cone import DEFAULT_PENALTY, WeightedAngles
from tailgrid.stats.calibrated.joint_tail import JointTail
from tailgrid.stats.calibrated.ranks import ONE, PairScores, Ranks
from tailgrid.stats.tail_fit import TailFit

_EDGE_WIDTH = 0.15
_RANK_BANDS = np.array([1 / 64, 1 / 24, 1 / 10, 1 / 4, 1 / 2, 1])
"""A row's own rank over k. The last band ends at `_RANK_REACH`."""
_RANK_REACH = 2
_GAP_STEP, _GAP_COLUMNS = 0.25, 10
_EXTREME_BANDS = np.array([1 / 24, 1 / 8, 1 / 3])
_DEPTH_COLUMNS = 6
_EXCESS_STEP, _EXCESS_BANDS = 0.8, 5
_RATIO_STEP, _RATIO_COLUMNS = 0.15, 11
_MOST_ROWS, _MOST_EXTREMES = 1_000_000, 10_000
"""Training goes no further. A longer pair is read as one of this length, which is cautious."""


class Summaries:
    """Summarises batches of the pairs of one group."""

    def __init__(self, ranks: Ranks, fit: TailFit) -> None:
        self._ranks, self._k = ranks, ranks.is_extreme.shape[1]
        # A row that does not count goes into a spare last band.
        depth = ranks.mid_rank / self._k
        reach = min(_RANK_REACH * self._k, depth.shape[1])
        band = np.searchsorted(_RANK_BANDS, depth[:, :reach])
        counts = ranks.is_top[:, :reach] & (ranks.last[:, :reach] < reach)
        band[~counts] = _RANK_BANDS.size + 1
        self._gap_cells = (band * _GAP_COLUMNS).astype(np.int8)
        band = np.searchsorted(_EXTREME_BANDS, depth[:, : self._k])
        band = np.where(ranks.is_extreme, band, _EXTREME_BANDS.size + 1)
        self._depth_cells = (band * _DEPTH_COLUMNS).astype(np.int8)

        tied = (ranks.last > ranks.first)[:, : self._k] & ranks.is_extreme
        self._of_series = np.stack(
            [
                fit.moment_ratio,
                np.sqrt(np.minimum(fit.log_step / fit.hill, 4)),
                np.count_nonzero(tied, axis=1) / ranks.n_extreme,
                np.log(ranks.size / ranks.rows.shape[1]),
                # Near 0 if the very largest values are all one, as under a price limit.
                np.log(ranks.mid_rank[:, 0]),
            ]
        )
        """(summary, marginal)."""

    def of_pairs(
        self,
        scores: PairScores,
        joint: JointTail,
        extremes: Extremes,
        angles: WeightedAngles,
        partner_values: Floats,
        n_positive: Ints,
        n: Ints,
    ) -> Floats:
        """Give (summary, pair). The `extremes` must have power margins."""
        lower, upper = angles.cone(DEFAULT_PENALTY)
        of_series = np.vstack([self._of_series[:, scores.marginals], [n_positive / n]])
        scalars = [
            np.log(np.minimum(n, _MOST_ROWS)),
            np.full(n.shape, np.log(min(self._k, _MOST_EXTREMES))),
            np.log(np.maximum(self._k / n, 1e-3)),
            extremes.count / self._k,
            extremes.total * extremes.share,
            joint.chi,
            np.sqrt(joint.n_joint / self._ranks.rows.shape[1]),
            # The statistics of the three tests.
            joint.eta,
            _signed_root(extremes.mass_outside(_EDGE_WIDTH, 1 - _EDGE_WIDTH).value),
            _signed_root(extremes.squared_spread.value),
            # The support, and its centre.
            np.minimum(-lower, upper),
            np.maximum(-lower, upper),
            np.abs(extremes.centre),
        ]
        return np.vstack(
            dtype=np.float32,
            tup=[
                self._rank_gaps(scores),
                self._partner_depths(scores, partner_values),
                _log_ratios(extremes),
                *scalars,
                of_series.min(axis=1),
                of_series.max(axis=1),
            ],
        )

    def _rank_gaps(self, scores: PairScores) -> Floats:
        """By a top row's own rank: how far the partner's rank lies behind, as √log(ratio)."""
        log_size = self._ranks.log_size[scores.marginals]
        reach = self._gap_cells.shape[1]
        gap = scores.own[..., :reach] - scores.partner[..., :reach]
        gap += (log_size[::-1] - log_size)[..., None]
        column = gap.astype(np.float32)
        column *= np.float32(1 / (ONE * _GAP_STEP**2))
        np.sqrt(column.clip(0, (_GAP_COLUMNS - 1) ** 2, out=column), out=column)
        cells = self._gap_cells[scores.marginals] + column.astype(np.int8)
        return _shares(cells, _RANK_BANDS.size + 1, _GAP_COLUMNS)

    def _partner_depths(self, scores: PairScores, partner_values: Floats) -> Floats:
        """By an extreme's own rank: whether the partner is in the top k, 2k, 4k or 8k, or zero."""
        log_size = self._ranks.log_size[scores.marginals[::-1], None]
        log_depth = log_size - round(np.log(self._k + 0.25) * ONE) - scores.partner[..., : self._k]
        cells = self._depth_cells[scores.marginals] + (partner_values == 0).view(np.int8)
        for doublings in range(_DEPTH_COLUMNS - 2):
            cells += (log_depth >= round(doublings * np.log(2) * ONE)).view(np.int8)
        return _shares(cells, _EXTREME_BANDS.size + 1, _DEPTH_COLUMNS)


def _log_ratios(extremes: Extremes) -> Floats:
    """By an extreme's log excess over their mean: the root of |log(x / y) − its centre|."""
    size = np.minimum(np.abs(extremes.centre), 0.499)
    centre = np.copysign(np.log((0.5 + size) / (0.5 - size)), extremes.centre)
    column = np.abs(extremes.log_ratio - centre[:, None]).astype(np.float32)
    column *= np.float32(_RATIO_STEP**-2)
    np.sqrt(column.clip(0, (_RATIO_COLUMNS - 1) ** 2, out=column), out=column)
    per_band = ratio(extremes.count / _EXCESS_STEP, extremes.total, otherwise=0)
    band = (extremes.excess * per_band[:, None]).clip(0, _EXCESS_BANDS - 1).astype(np.int8)
    band[~extremes.above] = _EXCESS_BANDS
    cells = band * _RATIO_COLUMNS + column.astype(np.int8)
    return _shares(cells[None], _EXCESS_BANDS, _RATIO_COLUMNS)


def _shares(cells: Ints, n_bands: int, n_columns: int) -> Floats:
    """Turn cells (side, pair, point), each band · n_columns + column, into (summary, pair).

    A summary is √p − √(1 − p), with p the share of a band up to a column. That has about the same
    variance for every p, and is zero for an empty band.
    """
    n_pairs = cells.shape[1]
    counts = sums_by_cell(cells, (n_bands + 1) * n_columns)
    table = counts.reshape(n_pairs, n_bands + 1, n_columns)[:, :n_bands].T
    up_to = table.astype(np.float32, order="C")
    for column in range(1, n_columns):
        up_to[column] += up_to[column - 1]
    shares = (up_to[:-1] + np.float32(0.5)) / (up_to[-1] + np.float32(1))
    return np.asarray(np.sqrt(shares) - np.sqrt(1 - shares)).reshape(-1, n_pairs)


def _signed_root(values: Floats) -> Floats:
    return np.copysign(np.sqrt(np.abs(values)), values)
