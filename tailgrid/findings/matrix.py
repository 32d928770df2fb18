"""The findings on a matrix or a list of pairs: its classes, its closest pairs and its groups."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailgrid._arguments import MIN_OBSERVATIONS
from tailgrid._array_types import Ints
from tailgrid._messages import counted, in_words, joined
from tailgrid.findings import sets
from tailgrid.findings.cautions import Doubt, caution_finding, each_doubt
from tailgrid.findings.data import series_labels
from tailgrid.findings.episodes import Rechecks
from tailgrid.findings.finding import Finding, TextTable, worth_saying
from tailgrid.findings.pair import describe_cell, pair_labels
from tailgrid.findings.survey import Survey
from tailgrid.findings.wording import (
    MISSING,
    MOVES,
    Terms,
    extremes_in_words,
    figure,
    has_support,
    lapse,
    meaning_of_sure,
    period,
    rounded_down,
    share_of,
    step_label,
)
from tailgrid.portfolio.inputs import extremes_lowest, oldest_first
from tailgrid.portfolio.significance import CHI_VARIABLES, HedgeRecord
from tailgrid.result.classes import CLASS_NAMES, class_in_words, method_of
from tailgrid.result.view import ResultView
from tailgrid.stats.cautions import ENOUGH_EXTREMES
from tailgrid.stats.chance import errors_needed
from tailgrid.stats.codes import Dependence

_NAMED = 3
"""The pairs or groups that a sentence names."""
_FEWEST_KEPT = 100
"""The closest pairs that are kept of each kind, which is what the page lists."""
_MOST_SERIES_TO_SEARCH = 4000
"""The search for diversifiers takes a whole matrix into memory, which no other finding does."""
_MOST_GROUPS = 20


class MatrixFindings:
    """The findings on the pairs of a result. Those of several matrices are pooled.

    Parameters
    ----------
    view : ResultView
        The result.
    terms : Terms
        The words that suit it.
    top : int
        How many pairs a table lists.
    rechecks : Rechecks
        Tells whether the class of a pair that is named holds without its largest episode.
    data : pandas.DataFrame or None
        The series that were classified (row, series). They show which pairs are hedges, and which
        series have ended.
    held : pandas.Index or None
        The series on the larger side of a book.
    diversify : bool
        Whether a set of diversifiers was asked for.
    """

    def __init__(
        self,
        view: ResultView,
        terms: Terms,
        top: int,
        rechecks: Rechecks,
        data: pd.DataFrame | None = None,
        held: pd.Index | None = None,
        diversify: bool = False,
    ) -> None:
        self.view, self._terms, self._top, self._data, self._held = view, terms, top, data, held
        self.rechecks, self._diversify = rechecks, diversify
        # Two series that are each other's nearest make the same pair twice.
        self.survey = Survey(view, terms, max(2 * top, _FEWEST_KEPT), data, held)

    def findings(self, through_time: list[Finding]) -> list[Finding]:
        """Give the findings in order, with those that come from the data `through_time`."""
        survey = self.survey
        if survey.n_pairs == 0:
            return [self._studied(), *through_time]
        if survey.n_pairs == 1:
            checked = [pair["recheck"] for _, pair in self._closest("all", 1)]
            sentences = [describe_cell(self.view), *(each.warning for each in checked if each)]
            the_pair = Finding("The pair", " ".join(filter(None, sentences)))
            return worth_saying(
                self._studied(),
                *through_time,
                the_pair,
                self._hedges(),
                self._cautions(),
                self._diversified_set(),
            )
        return worth_saying(
            self._studied(),
            self._overall(),
            *through_time,
            self._opposite_moves(),
            self._cautions(),
            self._hedges() if self._terms.hedge else self._closest_pairs(),
            _group_finding(self.view, self._terms, survey),
            self._diversified_set(),
        )

    def pairs_of_book(self) -> Finding | None:
        """Give the finding on the pairs within the book."""
        if self._terms.hedge or not self.survey.sizes["book"]:
            return None
        closest = self._named("evident book", _NAMED, with_class=False)
        named = f"The closest: {closest}." if closest else self._none_beyond_chance()
        return Finding("Its pairs", f"{self._most_common(self.survey.held_counts)} {named}")

    @cached_property
    def clusters(self) -> sets.Clusters | None:
        """The series that are extreme together."""
        return sets.find_clusters(self.view, self._held) if self._has_sets else None

    @cached_property
    def diversifiers(self) -> sets.Diversifiers | None:
        """A set that is seldom extreme together, if it was asked for."""
        if not (self._diversify and self._has_sets) or len(self.view.x) > _MOST_SERIES_TO_SEARCH:
            return None
        return sets.find_diversifiers(self.view, self._data)

    def doubts_by_series(self) -> list[Doubt]:
        """Give the doubts of one matrix, each with the series that have it in nearly all pairs."""
        view = self.view
        codes = (
            view.read(name) if name in view.variables else 0 for name in ("status", "cautions")
        )
        masks = {code.name: mask for code, mask in each_doubt(*codes)}
        found = []
        for doubt in self.survey.doubts:
            mask = masks[doubt.code.name]
            behind = [*view.x[mask.mean(axis=1) > 0.9], *view.y[mask.mean(axis=0) > 0.9]]
            found.append(replace(doubt, where=joined(dict.fromkeys(map(step_label, behind)), 8)))
        return found

    @cached_property
    def order_of_lists(self) -> str:
        """How the lists of closest pairs allow for short histories, if some pairs have one."""
        survey = self.survey
        if "n_extremes" not in self.view.variables or survey.fewest_rows >= survey.most_rows:
            return ""
        if "chi" not in self.view.variables:
            return (
                "Pairs are ranked by class and then by how narrow the support is, but those with "
                f"under {ENOUGH_EXTREMES} extremes come last."
            )
        return (
            f"Pairs are ranked by a lower bound on χ, since on fewer {self._terms.rows} it is more "
            "often high by chance."
        )

    @property
    def _has_sets(self) -> bool:
        view = self.view
        # Sets make no sense for the degrees of a network, or where the closest pairs are hedges.
        if self._terms.network or self._terms.hedge or "dependence" not in view.variables:
            return False
        return not view.extra and view.square and len(view.x) > 2

    def _studied(self) -> Finding:
        """Say which extremes of how many series were studied, on how many rows, and when."""
        view, terms, survey = self.view, self._terms, self.survey
        text = f"The {terms.extremes()}"
        if terms.hedge:
            text += f" against the {terms.extremes(1)}"
        if view.layout == "matrix":
            series = f"{len(view.x):,} series"
            if not view.square:
                series += f" against {len(view.y):,}"
            text = f"The hubs in {series} of degrees" if terms.network else f"{text} of {series}"
        text += f", in {counted(survey.n_pairs, 'pair' if view.symmetric else 'ordered pair')}"
        if view.n_matrices > 1:
            text += f" ({view.n_distinct:,} in each of {view.n_matrices:,} matrices)"
        if survey.most_rows:
            up_to = "up to " if survey.fewest_rows < survey.most_rows else ""
            text += f", on {up_to}{survey.most_rows:,.0f} {terms.rows}"
        # The result's period is that of all its windows together.
        if period(view.result) and "window" not in view.result.coords:
            text += f" from {period(view.result)}"
        return Finding("Studied", f"{text}.")

    def _overall(self) -> Finding:
        """Give the typical χ, the most common class, and the pairs that could not be judged."""
        survey, variables = self.survey, self.view.variables
        sentences = [self._typical_chi()] if survey.chi.count else []
        if "dependence" in variables and survey.sizes["all"]:
            sentences.append(self._most_common(survey.counts))
            if "confidence" in variables:
                sure = share_of(survey.sure_counts.sum(), survey.n_pairs)
                sentences.append(f"The class is sure for {sure} of all pairs.")
        unjudged = survey.n_pairs - survey.sizes["all"]
        if unjudged and self.view.layout == "nearest" and not self.view.extra:
            sentences.append(self._lacking_partners())
        elif unjudged:
            share = share_of(unjudged, survey.n_pairs)
            ending = "." if self._terms.network else ", which does not mean safe."
            sentences.append(f"{counted(unjudged, 'pair')} ({share}) could not be judged{ending}")
        details: list[str | TextTable] = []
        if "dependence" in variables:
            details = [self._class_table(), meaning_of_sure(self.view.result)]
        return Finding("Overall", " ".join(sentences), details)

    def _lacking_partners(self) -> str:
        """Name the series that have no partner, and count those that have fewer than was asked."""
        view = self.view
        n_partners = view.judged.sum(axis=1)
        alone, clauses = view.x[n_partners == 0], []
        if len(alone):
            names = joined(map(step_label, alone))
            clauses.append(f"No partner was found for {counted(len(alone), 'series')} ({names})")
        if n_short := int(((n_partners > 0) & (n_partners < len(view.y))).sum()):
            start = "fewer than" if clauses else "Fewer than"
            clauses.append(f"{start} {len(view.y):,} partners for {counted(n_short, 'series')}")
        text = (
            f"{', and '.join(clauses)}, which does not mean safe. A pair needs {MIN_OBSERVATIONS} "
            f"common {self._terms.rows} and several distinct extremes"
        )
        if share := view.result.attrs.get("min_overlap"):
            text += f", and a partner must have {share:.0%} of the series' {self._terms.rows}"
            text += " (the minimum overlap, which can be lowered)"
        return f"{text}."

    def _typical_chi(self) -> str:
        terms, chi = self._terms, self.survey.chi.median
        text = f"A typical pair shares {chi:.0%} of its {terms.extremes()}"
        if terms.hedge:
            own, other = terms.extremes(0), terms.extremes(1)
            text = f"Typically {chi:.0%} of one series' {own} are among another's {other}"
        text += f" (χ = {chi:.2f})"
        if self.view.layout == "nearest":
            return f"These pairs were chosen for their high χ. {text}."
        # Idle nodes count in n, so k / n would understate chance for a network.
        if self.survey.chance.count and not terms.network:
            text += f", where chance would give {share_of(self.survey.chance.median, 1)}"
        return f"{text}."

    def _most_common(self, counts: Ints) -> str:
        """Name the class with the most pairs, given the number in each class."""
        most = 1 + int(counts[1:].argmax())
        return (
            f"The most common pattern, in {share_of(counts[most], counts.sum())} of the pairs: "
            f"{self._terms.class_meanings[most]} ({CLASS_NAMES[most]})."
        )

    def _class_table(self) -> TextTable:
        survey, codes = self.survey, list(reversed(Dependence))
        if not method_of(self.view.result).finds_independence:
            codes.remove(Dependence.INDEPENDENT)
        rows = []
        for code in codes:
            count = survey.counts[code]
            has_sure = code != Dependence.UNDETERMINED and "confidence" in self.view.variables
            sure = f"{survey.sure_counts[code]:,} sure" if has_sure else ""
            rows.append((CLASS_NAMES[code], f"{count:,}", f"{count / survey.n_pairs:.1%}", sure))
        meanings = [self._terms.class_meanings[code] for code in codes]
        return TextTable((), rows, text_columns=1, explanations=meanings)

    def _cautions(self) -> Finding:
        survey, are_known = self.survey, "cautions" in self.view.variables
        return caution_finding(survey.doubts, survey.n_pairs, "pair", are_known=are_known)

    def _opposite_moves(self) -> Finding | None:
        if not (count := self.survey.sizes["opposite"]):
            return None
        text = (
            f"In {counted(count, 'pair')}, one series mostly rises when the other falls, over the "
            f"period as a whole. The closest: {self._named('opposite', 2, with_class=False)}."
        )
        text = " ".join([text, *self._lapses("opposite", "lower")])
        in_short = f"Extreme in opposite directions: {counted(count, 'dependent pair')}"
        return Finding("Opposite moves", text, [in_short])

    def _closest_pairs(self) -> Finding | None:
        """Name the closest pairs among those that are beyond chance, or say that none is."""
        survey = self.survey
        if not survey.closest or not survey.sizes["all"]:
            return None
        if not survey.sizes["evident"]:
            return Finding("Closest pairs", self._none_beyond_chance(), self._closest_table())
        text = f"{self._named('evident', _NAMED)}."
        if survey.sizes["evident between"]:
            closest_across = survey.closest["evident between"]["cell"].iloc[0]
            if closest_across not in survey.closest["evident"]["cell"].iloc[:_NAMED].tolist():
                text += f" The closest across groups: {self._named('evident between', 1)}."
        if "dependence" in self.view.variables and not survey.counts[survey.linked :].any():
            linked = CLASS_NAMES[survey.linked]
            text = f"No pair is classed as {linked} or closer. The nearest: {text}"
        if "chi" in self.view.variables and not (survey.can_test or self._terms.network):
            text += " The result lacks the variables that would tell them from chance."
            if not {"n_obs", "n_extremes"} <= set(self.view.variables):
                text += " Without n_obs and n_extremes, a short history may lead by chance."
        if not {"chi", "support_lower"} & set(self.view.variables):
            text += " Without χ, the pairs of one class are in no order."
        return Finding("Closest pairs", text, self._closest_table())

    def _none_beyond_chance(self) -> str:
        return (
            f"No pair was found to share more of its {self._terms.extremes()} than chance gives. "
            "That does not show that they are unrelated."
        )

    def _hedges(self) -> Finding | None:
        """Name the best hedges in a result of opposite tails, or say that none was found."""
        if not self._terms.hedge:
            return None
        x_moves, y_moves = (MOVES[tail] for tail in self._terms.tails)
        if not self.survey.can_test:
            lacking = [repr(name) for name in CHI_VARIABLES if name not in self.view.variables]
            text = "This result cannot show a hedge"
            text += f", since it lacks {in_words(lacking)}." if lacking else " among nodes."
        elif count := self.survey.sizes["evident"]:
            named = self._named("evident", _NAMED, with_class=False)
            text = f"{named}. This holds on most of those extremes, beyond chance."
            if count > _NAMED:
                text += f" In all, {count:,} pairs pass that test."
            if self._data is None:
                text += " The data may show more, and whether these still hold."
        elif self.survey.sizes["lapsed"]:
            text = "No hedge was found that still holds."
        elif self._data is not None:
            text = (
                f"No hedge was found: no series both {y_moves} on most of the occasions when "
                f"another {x_moves} furthest, and shares those extremes beyond chance. A high χ "
                "alone comes from turbulent times, which bring large moves both ways."
            )
        else:
            text = (
                "No hedge was found without the data, which may yet show some. In a result alone, "
                f"only a χ clearly above a half shows that one series mostly {y_moves} when "
                f"another {x_moves}."
            )
        text = " ".join([text, *self._lapses("lapsed", self._terms.tails[0])])
        if (count := self.survey.sizes["lapsed"]) > 2:
            text += f" In all, {count:,} pairs fail in the latest part of the period."
        return Finding("Best hedges", text, self._closest_table())

    def _lapses(self, selection: str, tail: str) -> list[str]:
        """Say which of a list's first two pairs no longer hedge the extremes of x in a `tail`."""
        if self._data is None or not self.survey.sizes[selection]:
            return []
        pairs = self.survey.closest[selection].head(2)
        labels = series_labels(self.view, np.unravel_index(pairs["cell"], self.view.shape))
        extremes = extremes_in_words(tail, self._terms.rows, are_levels=self._terms.are_levels)
        data, found = oldest_first(self._data), []
        for x, y, k in zip(labels["x"], labels["y"], pairs["n_extremes"], strict=True):
            hedged, moves = (extremes_lowest(each, tail) for each in (data[x], data[[y]]))
            record = HedgeRecord.of(hedged, moves.to_numpy(), int(k))
            if not record.still_holds:
                who = f"{step_label(y)} {'rose' if tail == 'lower' else 'fell'}"
                found.append(lapse(who, f"the {extremes} of {step_label(x)}", record))
        return found

    def _diversified_set(self) -> Finding | None:
        """Give a set of series with a low mean χ, if that is lower than chance would find."""
        if not self._diversify:
            return None
        survey, chosen = self.survey, self.diversifiers
        if chosen is None or len(chosen.members) < 2:
            text = (
                "No set was chosen. That takes the classes of one square matrix in one tail, with "
                f"4 to {_MOST_SERIES_TO_SEARCH:,} series, of which some are not close."
            )
            return Finding("Diversifiers", text)
        members = ", ".join(map(step_label, self.view.x[chosen.members]))
        if chosen.chi is None or not survey.chi_error.count:
            text = f"{chosen.hint} Without χ and its error, the set cannot be told from chance."
            return Finding("Diversifiers", " ".join([text, *chosen.notes]), [members])
        # A search among unrelated pairs also finds a low mean, but not by two errors of one pair.
        if survey.chi.mean - chosen.chi <= 2 * survey.typical_error:
            text = (
                "No set of series was found whose χ is lower than that of the rest beyond chance."
            )
            return Finding("Diversifiers", text)
        text = (
            f"A set of {len(chosen.members)} series, listed below, has a mean χ of "
            f"{chosen.chi:.2f}, against {survey.chi.mean:.2f} over all pairs. It was chosen on "
            "these same data, so it is likely to look less good in future."
        )
        return Finding("Diversifiers", " ".join([text, *chosen.notes]), [members])

    def _closest(self, selection: str, count: int) -> list[tuple[dict[str, str], dict[Any, Any]]]:
        """Give the labels and the variables of the closest pairs in one of the survey's lists.

        Among the variables is the pair's "recheck", which is None if it could not be made.
        """
        if selection not in self.survey.closest:
            return []
        pairs = self.survey.closest[selection].head(2 * count)
        labels = pair_labels(self.view, np.unravel_index(pairs["cell"], self.view.shape))
        found: dict[Hashable, tuple[dict[str, str], dict[Any, Any]]] = {}
        for names, pair in zip(labels.to_dict("records"), pairs.to_dict("records"), strict=True):
            key = pair["cell"]
            if self.view.layout == "nearest" and self.view.symmetric:
                x, y, *steps = names.values()
                key = (frozenset((x, y)), *steps)
            found.setdefault(key, (names, pair))
        closest = list(found.values())[:count]
        checked = self.rechecks.of([pair for _, pair in closest])
        return [
            (names, pair | {"recheck": each})
            for (names, pair), each in zip(closest, checked, strict=True)
        ]

    def _named(self, selection: str, count: int, *, with_class: bool = True) -> str:
        """Name the closest pairs of a list in a sentence, each with its χ and its class."""
        terms, named = self._terms, []
        for labels, pair in self._closest(selection, count):
            x, y = labels.pop("x"), labels.pop("y")
            if terms.network and {x, y} == {"in", "out"}:
                x, y = f"{x}-degree", f"{y}-degree"
            who = f"{x} with {y}"
            if terms.hedge:
                who = f"{y} {MOVES[terms.tails[1]]} when {x} {MOVES[terms.tails[0]]}"
            facts = [f"{dim} {step}" for dim, step in labels.items()]
            if "chi" in pair:
                facts.append(f"χ = {pair['chi']:.2f}")
            if "dependence" in pair and (with_class or "chi" not in pair or _mark(pair)):
                facts.append(_class_without_brackets(pair) + _mark(pair))
            if pair["opposite"] and with_class:
                facts.append("in opposite directions")
            named.append(f"{who} ({', '.join(facts)})")
        return in_words(named)

    def _closest_table(self) -> list[TextTable]:
        """List the closest pairs that are beyond chance, or all that were asked for by name."""
        closest = self._closest("all" if self.view.layout == "pairs" else "evident", self._top)
        if not closest:
            return []
        variables = self.view.variables
        figures = ["chi"] if "chi" in variables else ["support_lower", "support_upper"]
        figures = [name for name in figures if name in variables]
        rows = []
        for labels, pair in closest:
            row = dict(labels)
            if "dependence" in pair:
                opposite = ", opposite" if pair["opposite"] else ""
                row["class"] = class_in_words(pair) + opposite + _mark(pair)
            text_columns = len(row)
            is_shown = "chi" in variables or has_support(pair.get("dependence"))
            row |= {name: figure(pair[name]) if is_shown else MISSING for name in figures}
            if self.order_of_lists:
                row[self._terms.rows] = f"{pair['n_obs']:,.0f}"
            if "confidence" in pair:
                row["confidence"] = rounded_down(pair["confidence"])
            rows.append(list(row.values()))
        footnote = self.rechecks.note([pair["recheck"] for _, pair in closest])
        footnote = " ".join(filter(None, [self.order_of_lists, footnote]))
        return [TextTable(list(row), rows, text_columns, "Most dependent pairs", footnote)]


def _mark(pair: dict[Any, Any]) -> str:
    """Give the words that follow a pair's class if it does not hold without its episode."""
    return str(pair["recheck"].mark) if pair["recheck"] else ""


def _class_without_brackets(pair: dict[Any, Any]) -> str:
    """Spell a class for use inside brackets: "weak or strong", and not "weak? (or strong)"."""
    return class_in_words(pair).replace("? (or", " or").strip(")").replace("?", ", unsure")


def _group_finding(view: ResultView, terms: Terms, survey: Survey) -> Finding | None:
    """Name the groups that stand out beyond chance, and list each group's mean.

    The mean is that of χ or, for a result without χ, the share of pairs that are dependent.
    """
    if survey.groups is None or view.extra or len(blocks := survey.groups.blocks()) < 2:
        return None
    by_chi = "chi" in view.variables
    # Without the error of χ, nothing can be said to stand out, or not to.
    has_no_error = by_chi and "chi_se" not in view.variables
    text = (
        "" if terms.hedge or has_no_error else _groups_that_stand_out(blocks, survey, by_chi=by_chi)
    )
    if not view.square:
        return Finding("Groups", text)
    measure = "mean chi" if by_chi else f"share of pairs at least {CLASS_NAMES[survey.linked]}"
    return Finding("Groups", text, [_group_table(survey.groups.by_group(), measure)])


def _groups_that_stand_out(blocks: pd.DataFrame, survey: Survey, *, by_chi: bool) -> str:
    """Word the table of `GroupMeans.blocks`, whose highest value comes first."""
    is_within = blocks["group_x"] == blocks["group_y"]
    within, between = blocks[is_within], blocks[~is_within]
    # Only pairs with no series in common count as new evidence, which bounds the error of a mean.
    n_disjoint = np.sqrt(blocks["pairs"] / np.where(is_within, 2, 1)).clip(1)
    # A share of pairs has a standard deviation of at most a half.
    errors = (survey.typical_error if survey.chi_error.count else 0.5) / np.sqrt(n_disjoint)
    usual = (between if len(between) else within)["value"].median()
    excess, needed = (blocks["value"] - usual) / errors, errors_needed(len(blocks))

    def spelled(value: float, *, is_first: bool) -> str:
        """Only the first value that is given says what it measures."""
        if by_chi:
            return f"(mean χ = {value:.2f})" if is_first else f"({value:.2f})"
        share = share_of(value, 1)
        linked = CLASS_NAMES[survey.linked]
        return f"({share} of pairs at least {linked})" if is_first else f"({share})"

    sentences = []
    tight = within[excess[is_within] > needed].head(min(_NAMED, max(len(within) // 2, 1)))
    if len(tight):
        named = [
            f"{block.group_x} {spelled(block.value, is_first=number == 0)}"
            for number, block in enumerate(tight.itertuples())
        ]
        sentences.append(f"Series are closest within {in_words(named)}.")
    close, far = between[excess[~is_within] > needed], between[excess[~is_within] < -needed]
    for relation, found in [("closest to", close), ("furthest from", far[::-1])]:
        if len(found):
            block = found.iloc[0]
            value = spelled(block["value"], is_first=not sentences)
            sentences.append(
                f"Between groups, {block['group_x']} is {relation} {block['group_y']} {value}."
            )
    return " ".join(sentences) or "No group stands out beyond chance."


def _group_table(groups: pd.DataFrame, measure: str) -> TextTable:
    rows = [
        (str(row.Index), row.closest, f"{row.series:,}", figure(row.within), figure(row.outside))
        for row in groups.head(_MOST_GROUPS).itertuples()
    ]
    return TextTable(
        ("group", "closest other group", "series", "within", "outside"),
        rows,
        text_columns=2,
        title=f"By group ({measure})",
        footnote=f"and {len(groups) - len(rows):,} more" if len(groups) > len(rows) else "",
    )
