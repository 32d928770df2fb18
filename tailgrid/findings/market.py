"""Findings on a set of series as a whole: their joint crashes, and the trend of their χ."""

from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd

from tailgrid._errors import TailgridError
from tailgrid._messages import shown
from tailgrid.findings.finding import Finding, TextTable
from tailgrid.findings.wording import expected_count, extremes_in_words, figure, rows_in_words
from tailgrid.portfolio.crashes import crashes_by_share
from tailgrid.portfolio.significance import count_beyond_chance
from tailgrid.portfolio.trend import p_of_change, trend_of
from tailgrid.stats.chance import LEVEL

_DEPTHS = (0.1, 0.05, 0.02, 0.01)
_FEWEST_EXTREMES = 10
_ENOUGH_EXPECTED = 20
_CLEARLY_MORE = 1.25
_LEAST_CHANCE = 3 / 50_000
"""What a simulation of 50,000 rows cannot tell from zero."""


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
    note: str = ""
    """A sentence on the rows that the count rests on."""

    @classmethod
    def of(cls, frame: pd.DataFrame, noun: str, tail: str = "lower") -> "JointCrashes | None":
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
        return cls(table, depth, len(beyond) > 0, who, rows, tail)

    @property
    def title(self) -> str:
        """What to call the rows that are counted."""
        return "Joint crashes" if self.tail == "lower" else "Joint extremes"

    @property
    def extremes(self) -> str:
        """What to call a series' own extremes."""
        return extremes_in_words(self.tail, self.rows)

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

    @classmethod
    def of(
        cls, frame: pd.DataFrame, noun: str, window: int | None, tail: str = "lower"
    ) -> "Trend | None":
        """Follow a table (row, series). One that is too small is an error only with a `window`."""
        try:
            table, left_out = trend_of(frame, window, None, tail)
        except TailgridError:
            if window is not None:
                raise
            return None
        who = f"the {table.attrs['series']:,} {noun}"
        if len(left_out):
            who += " with a full history"
        return cls(table, who, rows_in_words(frame.index))

    @property
    def latest(self) -> float:
        """The mean χ in the last window."""
        return float(self.table["chi"].iloc[-1])

    @property
    def earlier(self) -> float:
        """Its mean over the windows before."""
        return float(self.table["chi"].iloc[:-1].mean())

    @property
    def verdict(self) -> str:
        """Whether the last window is higher or lower than the earlier ones, beyond chance."""
        *before, last = self.table["chi_se"]
        change, error = self.latest - self.earlier, np.linalg.norm(before) / len(before)
        if p_of_change(change, error, last) >= LEVEL:
            return "no change beyond chance"
        return f"a {'rise' if change > 0 else 'fall'} beyond chance"

    @property
    def finding(self) -> str:
        """The last window against the earlier ones, and the surest step between two others."""
        table, n_steps = self.table, len(self.table) - 1
        text = (
            f"The mean χ of {self.who} is {self.latest:.2f} in the last {table.attrs['rows']:,} "
            f"{self.rows}, against {self.earlier:.2f} in the "
            f"{'window' if n_steps == 1 else f'{n_steps} windows'} before: {self.verdict}."
        )
        steps = table[table["p_chi_change"] < LEVEL / n_steps].nsmallest(1, "p_chi_change")
        if n_steps > 1 and len(steps):
            end, step = steps.index[0], steps.iloc[0]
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
