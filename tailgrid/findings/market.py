"""Findings on a set of series as a whole: their joint crashes, and the trend of their χ."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid._messages import shown, warn
from tailgrid.findings.finding import Finding, TextTable
from tailgrid.findings.wording import (
    MOVES,
    expected_count,
    extremes_in_words,
    figure,
    rows_in_words,
)
from tailgrid.portfolio.crashes import crashes_by_share
from tailgrid.portfolio.inputs import oldest_first
from tailgrid.portfolio.significance import count_beyond_chance
from tailgrid.portfolio.trend import p_of_change, trend_of
from tailgrid.stats.chance import LEVEL

_DEPTHS = (0.1, 0.05, 0.02, 0.01)
_FEWEST_EXTREMES = 10
_ENOUGH_EXPECTED = 20
_CLEARLY_MORE = 1.25
_LEAST_CHANCE = 3 / 50_000
"""What a simulation of 50,000 rows cannot tell from zero."""
_NEIGHBOURS = (0.8, 1.25)
"""A change in χ must also show in windows that are so many times as long, if the data fit them."""
_NEIGHBOUR_LEVEL = 0.05
"""A longer window mixes in rows from before the change, so at 1% most true changes would fail."""


@dataclass(frozen=True)
class JointCrashes:
    """How often many series were extreme at once, beside a Gaussian copula."""

    table: pd.DataFrame
    """The columns of `crash_together` at one m, indexed by the share, the deepest last."""
    depth: float
    """The deepest share at which the count is beyond chance, or else the deepest."""
    is_beyond_chance: bool
    who: str
    rows: str
    tail: str
    are_levels: bool
    note: str = ""
    """A sentence on the rows that the count rests on."""

    @classmethod
    def of(
        cls, frame: pd.DataFrame, noun: str, tail: str = "lower", *, are_levels: bool = False
    ) -> "JointCrashes | None":
        """Count in a table (row, series), unless it is too small. `noun` is what its series are."""
        depths = [share for share in _DEPTHS if share * len(frame) >= _FEWEST_EXTREMES]
        if not depths:
            return None
        try:
            tables = crashes_by_share(frame, depths, tail)
        except TailgridError:
            return None
        # Half of the series, or fewer if the model makes even that too rare to compare. The
        # observed counts have no say, or the choice would seek out a chance excess.
        n_series = len(tables[0])
        # A count of two of three or four series would hardly rise with dependence.
        half = max(ceil(n_series / 2), 3)
        m = max(min(half, (tables[0]["gaussian"] >= _ENOUGH_EXPECTED).sum()), 2)
        table = pd.DataFrame([found.loc[m] for found in tables], pd.Index(depths, name="share"))
        chance = (table["gaussian"].to_numpy() / len(frame)).clip(_LEAST_CHANCE)
        beyond = table.index[
            count_beyond_chance(table["observed"], len(frame), chance, len(depths))
        ]
        who = f"both {noun}" if n_series == 2 else f"{m} or more of the {n_series:,} {noun}"
        rows = rows_in_words(frame.index)
        depth = min(beyond, default=depths[-1])
        return cls(table, depth, len(beyond) > 0, who, rows, tail, are_levels)

    @property
    def title(self) -> str:
        """What to call the rows that are counted."""
        if self.are_levels and self.tail != "abs":
            return f"Joint {MOVES[self.tail]}"
        return "Joint crashes" if self.tail == "lower" else "Joint extremes"

    @property
    def extremes(self) -> str:
        """What to call a series' own extremes."""
        return extremes_in_words(self.tail, self.rows, are_levels=self.are_levels)

    @property
    def finding(self) -> str:
        """The count at `depth`, and whether it is more than the model allows."""
        row = self.table.loc[self.depth]
        rows = self.rows.removesuffix("s") if row["observed"] == 1 else self.rows
        verdict = "The excess is beyond chance."
        return (
            f"On {row['observed']:,.0f} {rows}, {self.who} had one of their own {self.depth:.0%} "
            f"{self.extremes}. A Gaussian model with the same rank correlations expects "
            f"{expected_count(row['gaussian'])}. "
            + (verdict if self.is_beyond_chance else "No excess beyond chance was found.")
            + f" {self.note}".rstrip()
        )


@dataclass(frozen=True)
class Trend:
    """The table of `trend`, with what it shows."""

    table: pd.DataFrame
    who: str
    rows: str
    frame: pd.DataFrame
    """The series that it follows, oldest row first."""
    tail: str

    @classmethod
    def of(
        cls, frame: pd.DataFrame, noun: str, window: int | None, tail: str = "lower"
    ) -> "Trend | None":
        """Follow a table (row, series), if half of its series or more can be followed.

        Otherwise a warning says why not, unless the table is too small and no `window` was chosen.
        """
        if window is not None:
            whole_number("window", window, least=1)
        lacking = f"no trend is given for the {noun}, since"
        try:
            table, left_out = trend_of(frame, window, None, tail)
        except TailgridError as error:
            if window is not None:
                warn(f"{lacking} {error}")
            return None
        n_used, n_series = table.attrs["series"], frame.shape[1]
        if n_used < len(left_out):
            warn(
                f"{lacking} only {n_used:,} of the {n_series:,} have values in every window; start "
                "at a later date or, if their calendars differ, use the dates that they all have"
            )
            return None
        who = f"the {n_used:,} {noun}"
        if len(left_out):
            who += f" (of {n_series:,}) with a full history"
        used = oldest_first(frame.drop(columns=left_out))
        return cls(table, who, rows_in_words(frame.index), used, tail)

    @property
    def latest(self) -> float:
        """The mean χ in the last window."""
        return float(self.table["chi"].iloc[-1])

    @property
    def earlier(self) -> float:
        """Its mean over the windows before."""
        return float(self.table["chi"].iloc[:-1].mean())

    @cached_property
    def verdict(self) -> str:
        """Whether the last window is higher or lower than the earlier ones, beyond chance."""
        if not (direction := _direction_of_last(self.table, LEVEL)):
            return "no change beyond chance"
        others = self._neighbours(len(self.frame))
        if {_direction_of_last(table, _NEIGHBOUR_LEVEL) for table, _ in others} != {direction}:
            return "no change that holds for other lengths of window"
        return f"a {'rise' if direction > 0 else 'fall'} beyond chance"

    def _neighbours(self, split: int) -> list[tuple[pd.DataFrame, int]]:
        """Follow χ in shorter and in longer windows, with one ending just before the row `split`.

        Give each table, and the number of its windows up to there.
        """
        found = []
        for factor in _NEIGHBOURS:
            window = round(factor * self.table.attrs["rows"])
            stop = len(self.frame) - (len(self.frame) - split) % window
            with suppress(TailgridError):
                table, _ = trend_of(self.frame.iloc[:stop], window, None, self.tail)
                found.append((table, split // window))
        return found

    def _step_holds(self, at: int) -> bool:
        """Whether the change into the window `at` is beyond chance for other lengths too."""
        split = len(self.frame) - (len(self.table) - at) * self.table.attrs["rows"]
        steps = [table.iloc[i] for table, i in self._neighbours(split) if 0 < i < len(table)]
        change = self.table["chi_change"].iloc[at]
        holds = [
            step["p_chi_change"] < _NEIGHBOUR_LEVEL and step["chi_change"] * change > 0
            for step in steps
        ]
        return set(holds) == {True}

    @property
    def finding(self) -> str:
        """The last window against the earlier ones, and the surest step between two others."""
        table, n_steps = self.table, len(self.table) - 1
        text = (
            f"The mean χ of {self.who} is {self.latest:.2f} in the last {table.attrs['rows']:,} "
            f"{self.rows}, against {self.earlier:.2f} in the "
            f"{'window' if n_steps == 1 else f'{n_steps} windows'} before: {self.verdict}."
        )
        if self.verdict.startswith("no "):
            text += " The test is cautious, and misses many true changes."
        at = int(np.nanargmin(table["p_chi_change"]))
        end, step = table.index[at], table.iloc[at]
        if n_steps > 1 and step["p_chi_change"] < LEVEL / n_steps and self._step_holds(at):
            text += (
                f" It {'rose' if step['chi_change'] > 0 else 'fell'} from "
                f"{step['chi'] - step['chi_change']:.2f} to {step['chi']:.2f} in the window that "
                f"ended at {shown(end)}, which is beyond chance."
            )
        return text

    def beside_pairs(self, share_of_pairs: float) -> str:
        """Say how this χ relates to that of the pairs, whose extremes are the share given."""
        own, other = (
            f"{share:.0%}" if share >= 0.01 else f"{100 * share:.1g}%"
            for share in (self.table.attrs["share"], share_of_pairs)
        )
        text = f"This χ counts the most extreme {own} of the {self.rows} in each window"
        if np.isnan(share_of_pairs):
            return f"{text}."
        text += f", and a pair's χ typically the most extreme {other} of all its {self.rows}."
        if self.table.attrs["share"] > _CLEARLY_MORE * share_of_pairs:
            text += " A larger share usually gives a higher χ, so"
        else:
            text += " Since the extremes differ,"
        return f"{text} compare a window only with other windows."

    @property
    def windows(self) -> TextTable:
        """The mean χ in each window, and its change from the window before."""
        rows = [
            (
                shown(row["window_start"]),
                shown(end),
                *(figure(row[name]) for name in ("chi", "chi_se", "chi_change")),
                figure(row["p_chi_change"], ".3f"),
            )
            for end, row in self.table.to_dict("index").items()
        ]
        return TextTable(("from", "to", "mean chi", "error", "change", "p"), rows, text_columns=2)


def _direction_of_last(table: pd.DataFrame, level: float) -> int:
    """Give 1 or -1 if a trend's last window is above or below the others beyond chance, or 0."""
    chi, error, last = table["chi"].to_numpy(), table["chi_se"].to_numpy(), len(table) - 1
    if p_of_change(chi, error, last, n_before=last) >= level:
        return 0
    return 1 if chi[last] > chi[:last].mean() else -1


def findings_through_time(
    crashes: JointCrashes | None, trend: Trend | None, *, with_windows: bool = False
) -> list[Finding]:
    """Give whichever of the two findings there are, the trend perhaps with its table."""
    findings = []
    if crashes:
        findings.append(Finding(crashes.title, crashes.finding))
    if trend:
        findings.append(Finding("Trend", trend.finding, [trend.windows] if with_windows else []))
    return findings
