"""The findings on a book of holdings. A claim needs evidence beyond chance."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._messages import counted, in_words, joined, listed, sentence, shown
from tailgrid.findings.episodes import recheck_pairs
from tailgrid.findings.finding import Finding, TextTable, worth_saying
from tailgrid.findings.market import JointCrashes, Trend, findings_through_time
from tailgrid.findings.wording import NO_GROUP, figure, lapse, rows_in_words, step_label
from tailgrid.portfolio.book import INTERVAL_LEVEL, Book, Scenario
from tailgrid.portfolio.significance import mean_above_zero
from tailgrid.result.classes import class_in_words

_MOST_LEVERAGE = 10
"""Weights whose sizes sum to more than this are amounts, and not shares of the capital."""
_NAMED = 3
_LARGEST = 5


class BookFindings:
    """The sentences on a book. `window` and `stress` are as in `write_report`."""

    def __init__(
        self, book: Book, window: int | None = None, stress: Mapping[Hashable, float] | None = None
    ) -> None:
        self.book, self.rows = book, rows_in_words(book.rows)
        self.gross = float(book.weights.abs().sum())
        self.are_amounts = self.gross > _MOST_LEVERAGE
        self.scenarios = {
            (name, move): book.stress(name, move, self.rows)
            for name, move in (stress or {}).items()
        }
        # Longs and shorts do not lose on the same days, so the larger side is studied.
        longs, shorts = (book.weights.index[side * book.weights > 0] for side in (1, -1))
        side, self.larger_side = ("long", longs) if book.weights.sum() >= 0 else ("short", shorts)
        noun = f"{side} positions" if len(shorts) else "holdings"
        positions = book.positions[self.larger_side]
        self.crashes = JointCrashes.of(positions, noun)
        if self.crashes and book.n_whole_rows < len(book.positions):
            note = f"Only {book.n_whole_rows:,} {self.rows} lie in every holding's own history."
            self.crashes = replace(self.crashes, note=note)
        self.trend = Trend.of(positions, noun, window)

    def findings(self, top: int) -> list[Finding]:
        """Give the findings in order, with tables of up to `top` rows."""
        book = self.book
        basis = (
            f"The book's expected shortfall is {self.in_full(book.shortfall)}, from the worst "
            f"{len(book.worst):,} of {len(book.rows):,} {self.rows}."
        )
        details: list[str | TextTable] = [basis, *map(sentence, book.caveats)]
        worst_days = []
        if top:
            details += [*self._risk_tables(top), self.proxy_table(top)]
            worst_days = [
                _scenario_table(name, scenario, top)
                for (name, _), scenario in self.scenarios.items()
            ]
        doubt = (
            "The interval knows only the crashes in these data. Where losses come in turbulent "
            "spells, as with stocks, the truth lies outside it far more often than 5% of the time."
        )
        text = _joined(self.shortfall, self.interval and doubt, self.sources, self.shortfall_basis)
        return worth_saying(
            Finding("The book", text, details),
            Finding("Hedges", _joined(self.hedges, *self.lapsed_hedges)),
            Finding("Stress", " ".join(self.stress), worst_days),
            *findings_through_time(self.crashes, self.trend),
        )

    @property
    def title(self) -> str:
        """How large the book is, and how much of it is short."""
        weights = self.book.weights
        text = counted(len(weights), "holding")
        if value := self.money(1):
            text += f" worth {value}"
        if (weights < 0).any():
            long, short = (abs(weights[side].sum()) for side in (weights > 0, weights < 0))
            text += f", {self.amount(long, 0)} long and {self.amount(short, 0)} short"
        return text

    @property
    def period(self) -> str:
        """The first and the last of the book's rows, if they are dated."""
        rows = self.book.rows
        if not isinstance(rows, pd.DatetimeIndex):
            return ""
        return f"{step_label(rows.min())} to {step_label(rows.max())}"

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The holdings, the largest contribution first."""
        return self.book.holdings.sort_values("contribution", ascending=False, kind="stable")

    def amount(self, value: float, decimals: int = 2) -> str:
        """Spell a weight or a loss as a percentage, or as an amount if the weights are amounts."""
        if not self.are_amounts:
            return f"{value:.{decimals}%}"
        return f"{value:,.{decimals if self.gross < 10_000 else 0}f}"

    def money(self, value: float) -> str:
        """Spell a fraction of the book in money, or give "" if the book's value is not known."""
        return "" if self.are_amounts else _in_money(value, self.book.weights.attrs)

    def in_full(self, value: float) -> str:
        """Spell a loss, with its money if that is known."""
        money = self.money(value)
        return f"{self.amount(value)} ({money})" if money else self.amount(value)

    def share_of_loss(self, contribution: float) -> float:
        """Give a part of the shortfall. A book that gains on its worst rows has none to share."""
        return contribution / self.book.shortfall if self.book.shortfall > 0 else float("nan")

    def _lost_or_gained(self, loss: float) -> str:
        return f"{'lost' if loss >= 0 else 'gained'} {self.in_full(abs(loss))}"

    @property
    def interval(self) -> str:
        """The shortfall's interval, in money if that is known, or "" if it has none."""
        if np.isnan(self.book.interval).any():
            return ""
        low, high = (self.money(end) or self.amount(end) for end in self.book.interval)
        return f"{INTERVAL_LEVEL:.0%} interval: {low} to {high}"

    @property
    def shortfall(self) -> str:
        """The shortfall with its interval, against a Gaussian's."""
        book = self.book
        text = (
            f"On its worst {100 * book.share:g}% of {self.rows}, the book "
            f"{self._lost_or_gained(book.shortfall)} on average"
        )
        of_what = "" if book.shortfall >= 0 else "as a loss, "
        text += f" ({of_what}{self.interval})." if self.interval else "."
        if book.shortfall <= 0 or book.gaussian_shortfall <= 0:
            return text
        text += (
            " A Gaussian model with the same volatility says "
            f"{self.in_full(book.gaussian_shortfall)}"
        )
        if not book.exceeds_gaussian:
            return f"{text}; no excess beyond chance was found."
        return f"{text}; the loss was {book.shortfall / book.gaussian_shortfall - 1:.0%} larger."

    @property
    def shortfall_basis(self) -> str:
        """How many rows are left out, and how many of the worst rest on proxies, if any do."""
        book, period = self.book, ""
        if book.n_unknown_rows:
            period = (
                f"These figures are of {len(book.rows):,} {self.rows} only, as the book's return "
                f"is unknown in {book.n_unknown_rows:,} more."
            )
        return _joined(period, _as_sentence(book.basis(book.worst, f"worst {self.rows}")))

    def proxy_table(self, top: int | None = None) -> TextTable:
        """List up to `top` proxies, those first that stand in on the most of the worst rows."""
        book = self.book
        rows = [
            (
                str(each.holding),
                str(each.series),
                figure(each.slope),
                figure(each.correlation),
                f"{follows.sum():,}",
                f"{follows[book.worst].sum():,}",
            )
            for each, follows in sorted(book.proxies.items(), key=lambda p: -p[1][book.worst].sum())
        ]
        header = ("holding", "proxy", "slope", "correlation", self.rows, f"worst {self.rows}")
        footnote = _and_more(len(rows) - len(rows[:top]))
        return TextTable(header, rows[:top], 2, title="Proxies", footnote=footnote)

    @property
    def sources(self) -> str:
        """The holdings and the group that brought the most of the shortfall, with their weights."""
        table = self.ranked
        if self.book.shortfall <= 0 or len(table) < 2:
            return ""
        largest = table[table["contribution"] > 0].head(min(_NAMED, len(table) // 2))
        names = in_words([shown(name) for name in largest.index])
        text = f"{names} brought {self._loss_and_weight(largest)}."
        groups = self.book.by_group()
        if groups is not None and len(groups) > 1 and (first := groups.index[0]):
            members = table[table["group"] == first]
            detail = (
                "" if members.index.equals(largest.index) else f": {self._loss_and_weight(members)}"
            )
            text += f" Of the groups, {first} brought the most{detail}."
        return text

    def _loss_and_weight(self, chosen: pd.DataFrame) -> str:
        loss = f"{self.share_of_loss(chosen['contribution'].sum()):.0%} of that loss"
        if self.are_amounts:
            weight = chosen["weight"].abs().sum() / self.gross
            return f"{loss}, with {weight:.0%} of the gross amount"
        return f"{loss}, with a weight of {chosen['weight'].sum():.0%}"

    @property
    def hedges(self) -> str:
        """The positions that gain when the rest falls, if closing them raises the shortfall."""
        names = self.ranked.query("offsets and contribution < 0").index[::-1]
        without, worst = self.book.shortfall_without(names)
        if names.empty or without <= self.book.shortfall:
            text = "No hedge was found among the positions." if len(self.ranked) > 1 else ""
            if self.ranked["offsets"].any():
                text += " Some gain when the rest falls, but not on the whole book's worst"
                text += f" {self.rows}, or not enough to lower its shortfall."
            return text
        spelled = [self._position(name) for name in names]
        who = in_words(spelled) if len(names) <= _NAMED else counted(len(names), "position")
        text = (
            f"{who} gained on most of the worst {self.rows} of the rest of the book. Without "
            f"{'it' if len(names) == 1 else 'them'}, the shortfall would be "
            f"{self.in_full(without)}."
        )
        return _joined(text, _as_sentence(self.book.basis(worst, f"{self.rows} of that figure")))

    @property
    def lapsed_hedges(self) -> list[str]:
        """A sentence on each of the largest positions that were hedges, but not lately."""
        records, worst = self.book.hedges, f"the worst {self.rows} of the rest of the book"
        lapsed = [name for name, record in records.items() if not record.still_holds]
        lapsed.sort(key=lambda name: -abs(self.book.weights[name]))
        found = [lapse(f"{self._position(name)} gained", worst, records[name]) for name in lapsed]
        if len(found) > _NAMED:
            found[_NAMED:] = [f"In all, {len(found):,} positions fail in that way."]
        return found

    def _position(self, name: Hashable) -> str:
        return f"{shown(name)} (short)" if self.book.weights[name] < 0 else shown(name)

    @property
    def stress(self) -> list[str]:
        """A finding for each scenario."""
        return [
            _joined(self._scenario(name, move, scenario), _as_sentence(scenario.basis))
            for (name, move), scenario in self.scenarios.items()
        ]

    def _scenario(self, name: Hashable, move: float, scenario: Scenario) -> str:
        days = scenario.table
        event = f"{'fell' if move < 0 else 'rose'} {100 * abs(move):g}% or more"
        if days.empty:
            when = " while the book was measured" if scenario.basis else ""
            never = f"{shown(name)} never {event}{when}"
            return f"{never}, so these data cannot say what the book would do."
        worse = mean_above_zero((days["by_beta"] - days["book"]).to_numpy(), len(self.scenarios))
        return (
            f"{shown(name)} {event} on {counted(len(days), self.rows.removesuffix('s'))}. The book "
            f"then {self._lost_or_gained(-days['book'].mean())} on average, and at worst "
            f"{self._lost_or_gained(-days['book'].min())}. By its beta it would have "
            f"{self._lost_or_gained(-days['by_beta'].mean())}; "
            + ("it did worse, beyond chance." if worse else "no excess beyond chance was found.")
        )

    def candidates(self, table: pd.DataFrame) -> str:
        """Explain a table of `Book.candidates`, or give "" if nothing lies outside the book."""
        compared, left_out = table.attrs["compared"], table.attrs["left_out"]
        sentences = []
        if len(table):
            sentences.append(
                f"Of {compared:,} series outside the book, these lost the least on its worst "
                f"{self.rows}, and less than the average beyond chance."
            )
        elif compared > 1:
            sentences.append(
                f"Of {compared:,} series outside the book, none lost clearly less than the others "
                f"on its worst {self.rows}."
            )
        if left_out:
            sentences.append(
                f"Not compared: {counted(len(left_out), 'series')} whose prices have ended, or are "
                f"missing or stale on those {self.rows}."
            )
        return " ".join(sentences)

    def candidate_notes(self, top: int) -> list[str | TextTable]:
        """Explain and list the `top` series outside the book that would add the least to it."""
        candidates = self.book.candidates(top)
        classes = self._classes(candidates)
        rows = [
            (str(name), classes[name], figure(row["chi"]), f"{row['loss']:.2%}")
            for name, row in candidates.iterrows()
        ]
        header = ("series", "class with the book", "chi", "own loss")
        return [self.candidates(candidates), TextTable(header, rows, text_columns=2)]

    def _risk_tables(self, top: int) -> list[TextTable]:
        """List the holdings that add the most, then shorts and those that lower the shortfall."""
        ranked = self.ranked
        others = ranked.iloc[top:].query("contribution < 0 or weight < 0").tail(top)
        table = pd.concat([ranked.head(top), others])
        classes = self._classes(table)
        rows = [
            (
                str(name),
                "gains when the rest falls" if row["offsets"] else classes[name],
                figure(row["chi_offset"] if row["offsets"] else row["chi"]),
                *self._risk(row),
            )
            for name, row in table.iterrows()
        ]
        risk, footnote = ("weight", "contribution", "share"), _and_more(len(ranked) - len(rows))
        tables = [TextTable(("holding", "with the rest", "chi", *risk), rows, 2, footnote=footnote)]
        if (groups := self.book.by_group()) is not None:
            rows = [(str(name) or NO_GROUP, *self._risk(row)) for name, row in groups.iterrows()]
            tables.append(TextTable(("group", *risk), rows, 1, title="The book by group"))
        return tables

    def _classes(self, table: pd.DataFrame) -> dict[Hashable, str]:
        """Spell the class of each series of a table with the book, and mark any that fails."""
        if table.empty:
            return {}
        # Series 2i is the one in row i of the table, and series 2i + 1 is its partner.
        values = np.concatenate([self.book.pair_of(name) for name in table.index]).T
        data = xr.DataArray(values, {"time": self.book.rows.rename("time")}, ("time", "series"))
        pairs = [(2 * i, 2 * i + 1) for i in range(len(table))]
        found = recheck_pairs(data, pairs, {"tail": "lower"})
        return {
            name: class_in_words(row) + each.mark
            for (name, row), each in zip(table.iterrows(), found, strict=True)
        }

    def _risk(self, row: pd.Series) -> tuple[str, ...]:
        """Spell the weight of a holding or a group, its loss, and its share of the shortfall."""
        share = figure(self.share_of_loss(row["contribution"]), ".0%")
        return self.amount(row["weight"], 1), self.amount(row["contribution"]), share


def book_as_read(weights: pd.Series) -> list[str]:
    """Say how a file of holdings was read: the columns, the total, any cash and the largest."""
    attrs = weights.attrs
    if "read_as" not in attrs:
        return []
    long, short = weights[weights > 0].sum(), weights[weights < 0].abs().sum()
    found = [
        f"Read {counted(len(weights), 'holding')} as {attrs['read_as']}: {long:.1%} long and "
        f"{short:.1%} short."
    ]
    if cash := attrs.get("cash_rows"):
        found.append(f"Took {listed(cash)} for cash; the holdings leave {1 - weights.sum():.1%}.")
    if skipped := attrs.get("skipped"):
        found.append(f"Left out {listed(skipped)}, for lack of prices.")
    largest = weights.sort_values(key=abs, ascending=False, kind="stable")
    holdings = joined((f"{shown(name)} {weight:.1%}" for name, weight in largest.items()), _LARGEST)
    total = _in_money(1, attrs)
    no_cash = ", with no cash" if not cash and abs(weights.sum() - 1) < 1e-9 else ""
    said = f"The total is {total}{no_cash}." if total else "The file gives no total in money."
    return [*found, f"{said} The largest holdings are {holdings}."]


def _in_money(fraction: float, attrs: Mapping[Hashable, Any]) -> str:
    """Spell a fraction of a book in money, or give "" if its `attrs` do not have its value."""
    if not attrs.get("value"):
        return ""
    unit, sum_ = str(attrs.get("currency") or ""), fraction * attrs["value"]
    digits = f"{abs(sum_):,.{0 if attrs['value'] >= 10_000 else 2}f}"
    sign, space = "-" if sum_ < 0 else "", " " if unit[-1:].isalpha() else ""
    return f"{sign}{unit}{space}{digits}"


def _and_more(n_unlisted: int) -> str:
    return f"and {n_unlisted:,} more; --top lists more" if n_unlisted else ""


def _as_sentence(clause: str) -> str:
    return sentence(clause) if clause else ""


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _scenario_table(name: Hashable, scenario: Scenario, top: int) -> TextTable:
    """List the `top` rows of a scenario in which the book did worst."""
    days = scenario.table.assign(on_proxy=scenario.on_proxy).nsmallest(top, "book")
    rows = [
        (f"{shown(day)}{'*' if on_proxy else ''}", *(f"{value:.2%}" for value in values))
        for day, *values, on_proxy in days.itertuples()
    ]
    footnote = "* rests on a proxy" if days["on_proxy"].any() else ""
    return TextTable(("worst", str(name), "book", "by beta"), rows, 1, footnote=footnote)
