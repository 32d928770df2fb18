"""Words and figures as the terminal, the page, the notebook and the plots all spell them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._messages import joined
from tailgrid.grid.settings import LISTABLE
from tailgrid.io.provenance import entries
from tailgrid.portfolio.significance import HedgeRecord, share_of_gains
from tailgrid.result.classes import CLASS_NAMES, SURE, by_probability, method_of, rule_of, tails_of
from tailgrid.result.recorded import settings_of
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Caution, Dependence, Status
from tailgrid.stats.methods import CALIBRATED, WANG_RESNICK
from tailgrid.stats.options import Method

CLASS_MEANINGS = (
    "not judged, which does not mean safe",
    "the larger the extremes, the less they meet",
    "extreme together at times, and alone at others",
    "nearly always extreme together, in a varying ratio",
    "extreme together, in a nearly fixed ratio",
)
"""What each class means, by its code."""
CRASH_MEANINGS = (
    CLASS_MEANINGS[0],
    "the deeper the crashes, the less they meet",
    "crash together, and also alone",
    "nearly always crash together, in a varying ratio",
    "crash together, in a nearly fixed ratio",
)
"""What each class means, by its code, if the extremes are losses."""
STATUS_MEANINGS = {
    Status.TOO_FEW_OBSERVATIONS: "the two series have too few observations in common",
    Status.CONSTANT_SERIES: "a series does not vary in the chosen tail",
    Status.INFINITE_VALUES: "a series holds values that are infinite or too large",
    Status.TOO_FEW_EXTREMES: "too few distinct values lie in the chosen tail",
    Status.NO_PARTNER: "no further series could be ranked as a partner",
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
    "shared_extremes": "Independent is never sure for time series that share clearly more "
    "extremes than chance gives, since such returns are often dependent in other years.",
    "reversed_spikes": "In a reversed spike, one series jumps alone and returns on the next row, "
    "as thinly traded or wrong prices do. That hides dependence, so no class but full is then "
    "sure. Correct those prices, or use a series that trades more.",
}
_NETWORK_CLASS_MEANINGS = (
    "not judged",
    "an ever smaller share of far larger hubs would be large in both",
    "some far larger hubs would be large in both, and others in one",
    "far larger hubs would be large in both, in a varying ratio after the margins",
    "far larger hubs would be large in both, in a nearly fixed ratio after the margins",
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
MOVES = {"abs": "moves", "lower": "falls", "upper": "rises"}
"""What a series does when it is extreme in each tail."""
NO_GROUP = "(no group)"
MISSING = "–"
"""What a table shows in place of a figure that is unknown."""


def dated_rows(first: Any, last: Any, n_rows: float) -> str:
    """Call dated rows "days" if they are about a day apart, allowing for weekends."""
    try:
        days = (pd.Timestamp(last) - pd.Timestamp(first)) / pd.Timedelta(days=1)
    except (TypeError, ValueError):
        return "periods"
    return "days" if n_rows > 1 and 1 <= days / (n_rows - 1) < 1.75 else "periods"


def rows_in_words(rows: pd.Index) -> str:
    """Say what the rows of a table are: "days", "periods" or "observations"."""
    if isinstance(rows, pd.DatetimeIndex):
        return dated_rows(rows.min(), rows.max(), len(rows))
    return "observations"


def come_from_levels(attrs: Mapping[Any, Any]) -> bool:
    """Whether the attributes record changes of levels, such as yields, whose fall is no loss."""
    return any(step.startswith("differences") for step in entries(attrs, "steps"))


def extremes_in_words(tail: str, rows: str, *, are_levels: bool = False) -> str:
    """Name the extremes in a tail, as in "their 50 worst days"."""
    if are_levels:
        return f"largest {MOVES[tail]}"
    if rows == "observations":
        names = {"lower": "lowest values", "upper": "highest values", "abs": "largest values"}
    else:
        names = {"lower": f"worst {rows}", "upper": f"best {rows}"}
    return names.get(tail, "largest moves")


def no_plateau(names: Sequence[str]) -> str:
    """Say that the Hill plots of these series, if there are any, show no plateau."""
    if not names:
        return ""
    index = "its tail index depends" if len(names) == 1 else "their tail indices depend"
    return f"The Hill plot shows no plateau for {' and '.join(names)}, so {index} on k."


def lapse(who: str, extremes: str, record: HedgeRecord) -> str:
    """Say that one series is no longer a hedge. `who` names it and its move, as in "TLT rose"."""
    moves, start = record.on_latest, record.since
    if record.holds_in_latest_part:
        moves, start = record.on_last_year, record.last_year_since
    overall, latest = (f"{share_of_gains(each).item():.0%}" for each in (record.on_worst, moves))
    since = step_label(start) if isinstance(start, pd.Timestamp) else f"row {step_label(start)}"
    lately = f"on {latest} of the {len(moves):,} since {since}"
    if not np.nan_to_num(moves).any():
        lately = f"has no move on those since {since}"
    elif np.nansum(moves) <= 0:
        lately += ", and not on average"
    return f"{who} on {overall} of {extremes}, but {lately}, so it does not count as a hedge now."


def angle_scale(margins: str | None) -> str:
    """Say which scale an angle is on, given the setting `margins` if the result records it."""
    if margins is None:
        return "after the margins"
    return "on the raw scale" if margins == "none" else f"after {margins} margins"


def has_support(dependence: Any) -> Any:
    """Whether a class has a support to show. Independent angles tend to 0 and 1, not between."""
    return dependence != Dependence.INDEPENDENT


def expected_count(count: float) -> str:
    """Spell what a simulated model expects, which is too rough to give below 0.1."""
    return "under 0.1" if count < 0.1 else f"{count:,.{1 if count < 10 else 0}f}"


def aligned(rows: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    """Lay out a table whose first columns are text, and the others numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            "  " + (cell.ljust if i < text_columns else cell.rjust)(widths[i])
            for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]


@dataclass(frozen=True)
class Terms:
    """The words that suit some data."""

    tails: tuple[str, str]
    """The tail of x and that of y."""
    rows: str
    """What a row is: "days", "periods", "nodes" or "observations"."""
    method: Method = CALIBRATED
    """The method that gave the classes."""
    are_levels: bool = False
    """Whether the series are changes of levels, which rise and fall but do not crash."""

    @classmethod
    def of_result(cls, result: xr.Dataset) -> "Terms":
        """Choose the words from what a result records."""
        attrs = result.attrs
        rows = "nodes" if attrs.get("observation_dim") == "node" else "observations"
        if "first_observation" in attrs and "n_obs" in result:
            ends = attrs["first_observation"], attrs["last_observation"]
            rows = dated_rows(*ends, float(result["n_obs"].max()))
        return cls(tails_of(result), rows, method_of(result), come_from_levels(attrs))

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
        meanings = CRASH_MEANINGS if are_losses and not self.are_levels else CLASS_MEANINGS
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
        return extremes_in_words(self.tails[side], self.rows, are_levels=self.are_levels)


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


def rounded_down(probability: float) -> str:
    """Spell a probability as a decimal, so that a class that is not sure never shows 0.90."""
    return figure(np.floor(100 * probability + 1e-9) / 100)


def figure(value: float, form: str = ".2f") -> str:
    """Spell an estimate in a format, or the lack of one."""
    return MISSING if pd.isna(value) else format(value, form)


def code_name(code: Dependence | Status | Caution) -> str:
    """Spell a class, a status or one caution, as in "heavy ties"."""
    return str(code.name).lower().replace("_", " ")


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


def meaning_of_sure(result: xr.Dataset) -> str:
    """Say what makes a class sure, which depends on how it was decided."""
    if "confidence" not in result:
        return ""
    if by_probability(result.attrs):
        return (
            f"A class is sure if its probability is {SURE:.0%} or more; a question mark follows "
            "the others. The probabilities were learnt from simulated data."
        )
    if method_of(result).finds_independence:
        return (
            f"A class is sure if {SURE:.0%} of resamples agree; a question mark follows the others."
        )
    return (
        f"A class is sure if its confidence is {SURE:.0%} or more; a question mark follows the "
        "others. The confidence estimates how often new data would give the same class."
    )


def period(result: xr.Dataset) -> str:
    """Give the first and the last observation, if the result records them."""
    ends = [result.attrs.get(f"{end}_observation") for end in ("first", "last")]
    return " to ".join(str(end) for end in ends if end)


def files(result: xr.Dataset, most: int) -> str:
    """Name the files that the data came from, if the result records them."""
    return joined(entries(result.attrs, "sources"), most)


def provenance(result: xr.Dataset, most_files: int) -> dict[str, str]:
    """Give the files, the period and the steps, as far as the result records them."""
    facts = {
        "Files": files(result, most_files),
        "Period": period(result),
        "Steps": "; ".join(entries(result.attrs, "steps")),
    }
    return {name: fact for name, fact in facts.items() if fact}


def origin(result: xr.Dataset) -> str:
    """Say in sentences which files and steps gave the data."""
    sentences = []
    if sources := files(result, 2):
        sentences.append(f"The data come from {sources}.")
    if steps := entries(result.attrs, "steps"):
        sentences.append(f"Steps applied: {'; then '.join(steps)}.")
    return " ".join(sentences)


def subject(view: ResultView) -> str:
    """Title a matrix, as in "499 series, lower tail, k 50"."""
    result = view.result
    size = f"{len(view.x):,}" if view.square else f"{len(view.x):,} × {len(view.y):,}"
    of_nodes = result.attrs.get("observation_dim") == "node"
    parts = [f"{size} series of degrees" if of_nodes else f"{size} series"]
    parts += settings_in_words(result)
    for name in dict.fromkeys([*view.extra, *LISTABLE, "window"]):
        if name in result.coords and result[name].size == 1:
            parts.append(f"{name} {step_label(result[name].to_numpy().ravel()[0])}")
    return ", ".join(filter(None, parts))


def short(label: object, limit: int = 28) -> str:
    """Give a label on one line, cut in the middle if it is long."""
    text = " ".join(str(label).split())
    half = limit // 2
    return text if len(text) <= limit else f"{text[:half]}…{text[1 - half :]}"
