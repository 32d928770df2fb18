"""Whether a finding is more than chance, given how many were searched for it.

Each rule allows a 1% chance of any false finding among `n_tested`, by Bonferroni's bound.
"""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc, stdtr

from tailgrid._array_types import Bools, Floats
from tailgrid.portfolio.inputs import extremes_lowest, oldest_first
from tailgrid.stats.chance import LEVEL, errors_needed

CHI_VARIABLES = ("chi", "chi_se", "n_extremes", "n_obs")
"""The variables that `chi_beyond_chance` reads."""
_LATEST_PART = 0.25
"""A hedge is checked again on this share of the rows, the last ones."""
_ENOUGH_GAINS = 2 / 3
_LAST_YEAR = 250
"""And on this many rows, since a quarter of a long history can hide a year of failure."""


def count_beyond_chance(count: Any, trials: Any, chance: Any, n_tested: int = 1) -> Bools:
    """Mark the counts that a binomial law with this chance would hardly reach."""
    count, trials = (np.nan_to_num(np.rint(value)).astype(int) for value in (count, trials))
    return np.asarray(bdtrc(count - 1, trials, chance) < LEVEL / max(n_tested, 1))


def mean_above_zero(values: Floats, n_tested: int = 1) -> Bools:
    """Mark the columns whose mean is above zero, by Student's test. Rounding error is no gain."""
    if len(values) < 2:
        return np.zeros(values.shape[1:], dtype=bool)
    error = (values.std(axis=0, ddof=1) / np.sqrt(len(values))).clip(1e-12)
    return np.asarray(stdtr(len(values) - 1, -values.mean(axis=0) / error) < LEVEL / n_tested)


def mostly_gains(values: Floats, n_tested: int = 1) -> Bools:
    """Mark the columns that gain on average, and more often than they lose. NaN is missing."""
    gains, losses = (values > 0).sum(axis=0), (values < 0).sum(axis=0)
    more_often = count_beyond_chance(gains, gains + losses, 0.5, n_tested)
    return np.asarray(more_often & (np.nansum(values, axis=0) > 0))


def chi_beyond_chance(pairs: Any, n_tested: int) -> Bools:
    """Mark the pairs that share more extremes than unrelated series would: k / n of them.

    `pairs` maps the `CHI_VARIABLES` variables to values of one shape. Extremes that come in bursts
    meet by chance more often than a binomial law says, so χ must also clear its own error.
    """
    chi, error, k, n = (np.asarray(pairs[name], dtype=float) for name in CHI_VARIABLES)
    chance = k / n.clip(1)
    found = np.asarray(chi - chance > errors_needed(1) * error)
    found[found] = count_beyond_chance((chi * k)[found], k[found], chance[found], n_tested)
    return found


@dataclass(frozen=True)
class HedgeRecord:
    """How some series moved on the worst rows of another: in all, and in the latest part."""

    on_worst: Floats
    """(row, series): their moves on its worst rows."""
    on_latest: Floats
    """The same for the worst rows of the latest part, of which it has the same share."""
    since: Any
    """The label of the first row of that part."""
    on_last_year: Floats
    """The same for the last 250 rows, or for the latest part if that is shorter."""
    last_year_since: Any

    @classmethod
    def of(cls, hedged: pd.Series, moves: Floats, n_worst: int) -> "HedgeRecord":
        """Set the `moves` (row, series) against the rows of `hedged`, which are oldest first."""
        values = hedged.to_numpy()
        rows = np.flatnonzero(~np.isnan(values))
        latest = rows[-ceil(_LATEST_PART * len(rows)) :]
        last_year = latest[-_LAST_YEAR:]
        n_latest = ceil(_LATEST_PART * n_worst)
        n_last_year = ceil(n_latest * len(last_year) / len(latest))
        on_worst, on_latest, on_last_year = (
            moves[part[np.argsort(values[part], kind="stable")[:count]]]
            for part, count in [(rows, n_worst), (latest, n_latest), (last_year, n_last_year)]
        )
        labels = hedged.index
        return cls(on_worst, on_latest, labels[latest[0]], on_last_year, labels[last_year[0]])

    @property
    def holds_in_latest_part(self) -> Bools:
        """Mark the series that gain in the latest part too: on average, and often enough.

        That part has too few rows to pass a test of its own. So the share of gains must be two
        thirds, or else nearer to the share in all than to a half.
        """
        overall, latest = share_of_gains(self.on_worst), share_of_gains(self.on_latest)
        enough = np.clip((overall + 0.5) / 2, 0.5, _ENOUGH_GAINS)
        return np.asarray((latest >= enough) & (np.nansum(self.on_latest, axis=0) > 0))

    @property
    def still_holds(self) -> Bools:
        """Mark those that also did not lose in the last year, both mostly and on average."""
        lost_mostly = share_of_gains(self.on_last_year) < 0.5
        lost_on_average = np.nansum(self.on_last_year, axis=0) < 0
        return np.asarray(self.holds_in_latest_part & ~(lost_mostly & lost_on_average))


def share_of_gains(moves: Floats) -> Floats:
    """Give the share of gains in each column of `moves`, among those that are not zero."""
    return np.asarray((moves > 0).sum(axis=0) / (abs(moves) > 0).sum(axis=0).clip(1))


def are_hedges(
    pairs: pd.DataFrame, tails: tuple[str, str], data: pd.DataFrame | None, n_tested: int
) -> tuple[Bools, Bools]:
    """Mark the pairs, of a result with opposite tails, in which y truly moves against x.

    A high χ is not enough: in turbulent times a series has its best days as well as its worst. So
    y must also move the opposite way on most of x's extremes. Without `data`, only a χ above a
    half shows that. `pairs` has the labels ``x`` and ``y``, and the `CHI_VARIABLES` variables.

    Give the hedges, and apart from them those that the data show to have lapsed.
    """
    found, lapsed = chi_beyond_chance(pairs, n_tested), np.zeros(len(pairs), bool)
    if data is None:
        n_shared = pairs["chi"] * pairs["n_extremes"]
        return found & count_beyond_chance(n_shared, pairs["n_extremes"], 0.5, n_tested), lapsed
    signed = extremes_lowest(oldest_first(data), tails[0])
    numbered = pairs.assign(position=np.arange(len(pairs)))
    for x, partners in numbered[found].groupby("x", sort=False):
        moves = signed[partners["y"]].to_numpy()
        record = HedgeRecord.of(signed[x], moves, int(partners["n_extremes"].max()))
        found[partners["position"]] = mostly_gains(record.on_worst, n_tested)
        lapsed[partners["position"]] = ~record.still_holds
    return found & ~lapsed, found & lapsed
