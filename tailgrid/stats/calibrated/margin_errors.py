"""How a row moves the fitted margins, and through them the angles of all the other rows.

After power margins, log x = log(v / t) / 2γ. More weight on one of x's k largest rows, with the
log excess E, raises log t by γ / k and γ by (E − γ) / k. So every log x falls by

    1 / 2k + log x · (E / γ − 1) / k.

Rank margins are taken to move as power margins do. Scale margins have only the first term.
"""

import numpy as np

from tailgrid.stats.arrays import Floats, Ints, rounded
from tailgrid.stats.calibrated.ranks import Ranks
from tailgrid.stats.calibrated.time_blocks import TimeBlocks
from tailgrid.stats.margins import TAIL_INDEX
from tailgrid.stats.pair_groups import PairGroup


class MarginErrors:
    """The influence of each marginal's k largest rows on its margin."""

    def __init__(self, group: PairGroup, ranks: Ranks) -> None:
        self._group, fit, kind = group, group.margins.fit, group.margins.kind
        self._fits_power = kind in ("power", "rank")
        per_row = ranks.is_extreme / ranks.n_extreme[:, None]
        excess = np.log(group.top[:, : group.k] / fit.scale[:, None]) / fit.hill[:, None]
        centred = excess - (excess * per_row).sum(axis=1, keepdims=True)
        self._slope = rounded(centred * per_row) * self._fits_power
        """(marginal, rank): the share by which γ grows."""
        shift = 1 / TAIL_INDEX if self._fits_power else fit.hill[:, None] * (kind == "scale")
        self._shift = rounded(shift * per_row)

    def stretch(self, blocks: TimeBlocks) -> Floats | None:
        """Give block sums of the share by which every log(x / y) grows, if it does.

        This is the part of the effect that x and y have in common. The rest moves the angles
        sideways, which to first order changes neither their spread nor the mass near both axes.
        """
        return blocks.sum_of_marginals(self._slope) / -2 if self._fits_power else None

    def at_angle(self, positions: Ints, offset: Floats, log_size: Floats) -> Floats:
        """Give (side, pair, rank): the effect on an angle ½ + `offset` (pair,) of some points.

        `log_size` is the points' typical log √(xy), from the threshold of the margins.
        """
        marginals = self._group.marginals[:, positions]
        distance = np.minimum(np.abs(offset), 0.499)
        half_log_ratio = np.copysign(np.log((0.5 + distance) / (0.5 - distance)) / 2, offset)
        logs = np.stack([log_size + half_log_ratio, log_size - half_log_ratio])
        falls = self._shift[marginals] + logs[..., None] * self._slope[marginals]
        # dθ = θ (1 − θ) (d log x − d log y)
        return np.asarray(falls * np.multiply.outer([-1, 1], 0.25 - distance**2)[..., None])

    def from_threshold(self, logs: Floats) -> Floats:
        """Measure logarithms after the margins from the threshold, where power margins put zero."""
        is_rank = self._group.margins.kind == "rank"
        return np.asarray(logs + is_rank * np.log(self._group.k) / TAIL_INDEX)
