"""Results in plain words: what a code means, and what to call the extremes of some data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid.grid.recorded import settings_of
from tailgrid.grid.settings import LISTABLE
from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import CLASS_NAMES, method_of, tails_of
from tailgrid.screen.rules import rule_of
from tailgrid.screen.words import CLASS_MEANINGS, CRASH_MEANINGS, extremes_in_words
from tailgrid.screen.words import MOVES as MOVES
from tailgrid.screen.words import dated_rows as dated_rows
from tailgrid.screen.words import in_words as in_words
from tailgrid.stats.codes import Dependence, Status
from tailgrid.stats.methods import CALIBRATED, WANG_RESNICK
from tailgrid.stats.options import Method

STATUS_MEANINGS = {
    Status.TOO_FEW_OBSERVATIONS: "the two series have too few observations in common",
    Status.CONSTANT_SERIES: "a series does not vary in the chosen tail",
    Status.INFINITE_VALUES: "a series holds infinite values",
    Status.TOO_FEW_EXTREMES: "too few distinct values lie in the chosen tail",
}
CAUTION_MEANINGS = {
    "light_tail": "A series does not look heavy-tailed, which every method assumes.",
    "heavy_ties": "Many of a series' largest values are equal, so their order says little.",
    "stale_values": "Many values are exactly zero, as when a price does not move.",
    "clustered_extremes": "Extremes come in longer bursts than the bootstrap allows for, so the "
    "doubt is understated. Devolatilize the returns, or under the default method give a longer "
    "block.",
    "few_extremes": "The class rests on few extremes.",
    "weak_test_unavailable": "The paper's third test lacked points inside the cone.",
    "unfamiliar": "The pair is unlike those that the classifier was trained on, or its neural "
    "networks disagree, so the probabilities are rough. Look at it with tailgrid.plot.pair.",
    "unequal_periods": "One series has many rows that the other lacks, such as weekends. If they "
    "are returns, they span different periods; take them on common dates (common_dates=True).",
    "lagged_extremes": "The extremes meet one row apart, as when markets close at different "
    "hours, so the dependence is understated. Use returns over two rows or more (step=2), or "
    "shift one series.",
}
_NETWORK_CLASS_MEANINGS = (
    "not judged",
    "the larger the hubs, the fewer are hubs in both",
    "some hubs are large in both, and others in one",
    "nearly all hubs are large in both, in a varying ratio",
    "hubs are large in both, in a nearly fixed ratio",
)
# The paper's method may call unrelated series strong or full, so these say only what it tests.
_PAPER_CLASS_MEANINGS = (
    "not judged, which does not mean safe",
    "not a class of this method",
    "the tests find no narrower range of ratios; this includes independent",
    "the tests reject one fixed ratio, but not a range",
    "the tests do not reject one fixed ratio",
)
_TAILS = {
    "abs": "absolute values",
    "lower": "lower tail",
    "upper": "upper tail",
    "lower-upper": "x falls while y rises",
    "upper-lower": "x rises while y falls",
}


@dataclass(frozen=True)
class Terms:
    """The words that suit some data."""

    tails: tuple[str, str]
    """The tail of x and that of y."""
    rows: str
    """What a row is: "days", "periods", "nodes" or "observations"."""
    method: Method = CALIBRATED
    """The method that gave the classes."""

    @classmethod
    def of_result(cls, result: xr.Dataset) -> "Terms":
        """Choose the words from what a result records."""
        attrs = result.attrs
        rows = "nodes" if attrs.get("observation_dim") == "node" else "observations"
        if "first_observation" in attrs and "n_obs" in result:
            ends = attrs["first_observation"], attrs["last_observation"]
            rows = dated_rows(*ends, float(result["n_obs"].max()))
        return cls(tails_of(result), rows, method_of(result))

    @property
    def network(self) -> bool:
        """Whether the series are the degrees of nodes."""
        return self.rows == "nodes"

    @property
    def hedge(self) -> bool:
        """Whether x and y are taken in opposite tails."""
        return len(set(self.tails)) > 1

    @property
    def class_meanings(self) -> tuple[str, ...]:
        """What each class means, by its code."""
        if self.method is WANG_RESNICK:
            return _PAPER_CLASS_MEANINGS
        are_losses = self.tails == ("lower", "lower") and self.rows != "observations"
        meanings = CRASH_MEANINGS if are_losses else CLASS_MEANINGS
        meanings = _NETWORK_CLASS_MEANINGS if self.network else meanings
        if self.method.finds_independence:
            return meanings
        weak = f"{meanings[Dependence.WEAK]}; or else independent"
        return meanings[0], _PAPER_CLASS_MEANINGS[1], weak, *meanings[3:]

    @property
    def chi_meaning(self) -> str:
        """What χ measures, to follow "χ is"."""
        if self.hedge:
            return (
                f"the share of one series' {self.extremes(0)} among the other's {self.extremes(1)}"
            )
        return f"the share of their {self.extremes()} that two series have in common"

    def extremes(self, side: int = 0) -> str:
        """Name the extremes of x (0) or of y (1), as in "their 50 worst days"."""
        if self.network:
            return "top nodes"
        return extremes_in_words(self.tails[side], self.rows)


def caution_meaning(name: str) -> str:
    """Explain a caution. One that has no wording is at least named."""
    return CAUTION_MEANINGS.get(name, f"{name.replace('_', ' ').capitalize()}.")


def class_labels(result: xr.Dataset) -> dict[int, str]:
    """Name each class that a result's method can give, by its code, for a legend or an axis."""
    labels = dict(enumerate(CLASS_NAMES))
    if not method_of(result).finds_independence:
        del labels[Dependence.INDEPENDENT]
        labels[Dependence.WEAK] = "weak or independent"
    return labels


def chance(probability: float) -> str:
    """Spell a probability. It is rounded down, so that an unsure class never shows 90%."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability >= 0.99 else f"{math.floor(100 * probability + 1e-9)}%"


def share_of(part: float, whole: float) -> str:
    """Spell a share, which reads 0% or 100% only when it is exactly that."""
    if 0 < part < 0.01 * whole:
        return "under 1%"
    return "over 99%" if 0.99 * whole < part < whole else f"{part / (whole or 1):.0%}"


def step_label(value: Any) -> str:
    """Spell a position along a further dimension; a date has no time of day unless it needs one."""
    if isinstance(value, np.datetime64 | pd.Timestamp):
        return str(pd.Timestamp(value)).removesuffix(" 00:00:00")
    return str(value)


def settings_in_words(result: xr.Dataset) -> list[str]:
    """Name the tail, unless the series are degrees, and the rule if it is not the default."""
    settings = settings_of(result)
    tail = "" if settings.get("observation_dim") == "node" else _TAILS.get(settings.get("tail", ""))
    return [part for part in (tail, rule_of(result).name) if part]


def subject(cells: Cells) -> str:
    """Say what a matrix is of."""
    result = cells.result
    size = f"{len(cells.x):,}" if cells.square else f"{len(cells.x):,} × {len(cells.y):,}"
    of_nodes = result.attrs.get("observation_dim") == "node"
    parts = [f"{size} series" + " of degrees" * of_nodes, *settings_in_words(result)]
    for name in dict.fromkeys([*cells.extra, *LISTABLE, "window"]):
        if name in result.coords and result[name].size == 1:
            parts.append(f"{name} {step_label(result[name].to_numpy().ravel()[0])}")
    return ", ".join(filter(None, parts))
