"""The plain sentences with which the report of a matrix opens."""

import numpy as np
import pandas as pd

from tailgrid._array_types import Bools
from tailgrid._messages import counted, in_words
from tailgrid.findings.wording import MOVES, chance, hedges_in_words, share_of, step_label
from tailgrid.portfolio.significance import errors_needed
from tailgrid.report.common import caution_finding, origin, period
from tailgrid.report.tables import Tables
from tailgrid.result.classes import CLASS_NAMES, class_in_words
from tailgrid.stats.codes import PROBABILITIES

_NAMED = 3


def findings(tables: Tables, first: dict[str, str], n_notes: int) -> list[tuple[str, str]]:
    """Give each finding under its heading, after the `first`, which come from the data or the book.

    With a book, the findings on other series give way to those on its own pairs.
    """
    total = sum(tables.counts)
    if tables.held is not None:
        found = first | {"Its pairs": _held_pairs(tables, tables.held)}
        found |= {"Best hedges": _hedges(tables), "Studied": _studied(tables)}
    else:
        found = {
            "Studied": _studied(tables),
            "Overall": _overall(tables) if total > 1 else "",
            **first,
            "Best hedges": _hedges(tables),
            "Closest pairs": _closest(tables) if total > 1 and not tables.terms.hedge else "",
            "The pair": _only_pair(tables) if total == 1 else "",
            "Opposite moves": _opposite(tables),
            "Groups": _groups(tables),
            "Diversifiers": _diversifiers(tables),
        }
    found["Cautions"] = caution_finding(tables.doubts, total, "pair", n_notes)
    return [(heading, text) for heading, text in found.items() if text]


def _studied(tables: Tables) -> str:
    cells, terms = tables.view, tables.terms
    series = f"{len(cells.x):,} series" + f" against {len(cells.y):,}" * (not cells.square)
    what = f"The {terms.extremes()} of {series}"
    if terms.hedge:
        what = f"The {terms.extremes(0)} against the {terms.extremes(1)} of {series}"
    elif terms.network:
        what = f"The hubs in {series} of degrees"
    what += f", in {counted(sum(tables.counts), 'pair' if cells.symmetric else 'ordered pair')}"
    if "n_obs" in cells.variables and (n_obs := cells.read("n_obs")[tables.judged]).size:
        what += f", on {'up to ' * int(n_obs.min() < n_obs.max())}{n_obs.max():,.0f} {terms.rows}"
    # The result's period is that of all its windows together.
    if period(cells.result) and "window" not in cells.result.coords:
        what += f" from {period(cells.result)}"
    return f"{what}. {origin(cells.result)}".strip()


def _overall(tables: Tables) -> str:
    cells, terms, counts = tables.view, tables.terms, tables.counts
    total, sentences = sum(counts), []
    if tables.judged.any():
        if "chi" in cells.variables:
            sentences.append(_typical_chi(tables))
        sentences.append(_most_common(tables, cells.distinct))
        if tables.sure is not None:
            sentences.append(
                f"The class is sure for {share_of(sum(tables.sure), total)} of all pairs."
            )
    if counts[0]:
        sentences.append(
            f"{counted(counts[0], 'pair')} ({share_of(counts[0], total)}) could not be judged"
            + ("." if terms.network else ", which does not mean safe.")
        )
    return " ".join(sentences)


def _most_common(tables: Tables, among: Bools) -> str:
    classes = tables.view.classes[among]
    counts = np.bincount(classes, minlength=len(CLASS_NAMES))
    most = 1 + int(counts[1:].argmax())
    return (
        f"The most common pattern, in {share_of(counts[most], classes.size)} of the pairs: "
        f"{tables.terms.class_meanings[most]} ({CLASS_NAMES[most]})."
    )


def _typical_chi(tables: Tables) -> str:
    cells, terms = tables.view, tables.terms
    chi = np.median(cells.read("chi")[tables.judged])
    text = f"A typical pair shares {chi:.0%} of its {terms.extremes()}"
    if terms.hedge:
        own, other = terms.extremes(0), terms.extremes(1)
        text = f"Typically {chi:.0%} of one series' {own} are among another's {other}"
    text += f" (χ = {chi:.2f})"
    # Idle nodes count in n, so k / n would understate chance for a network.
    if {"n_extremes", "n_obs"} <= set(cells.variables) and not terms.network:
        k, n = (cells.read(name)[tables.judged] for name in ("n_extremes", "n_obs"))
        text += f", where chance would give {share_of(np.median(k / n), 1)}"
    return f"{text}."


def _pair(tables: Tables, i: int, j: int, *, with_class: bool = True) -> str:
    """Name a pair, with its χ and its class."""
    cells, terms = tables.view, tables.terms
    names = [name for name in ("chi", "confidence", *PROBABILITIES) if name in cells.variables]
    pair = {name: cells.read(name)[i, j] for name in names} | {"dependence": cells.classes[i, j]}
    x, y = step_label(cells.x[i]), step_label(cells.y[j])
    if terms.network and {x, y} == {"in", "out"}:
        x, y = f"{x}-degree", f"{y}-degree"
    who = f"{x} with {y}"
    if terms.hedge and tables.can_test and tables.evident[i, j]:
        who = f"{y} {MOVES[terms.tails[1]]} when {x} {MOVES[terms.tails[0]]}"
    facts = [f"χ = {pair['chi']:.2f}"] if "chi" in pair else []
    if with_class or not facts:
        # "weak? (or strong)" would put brackets inside brackets.
        facts.append(
            class_in_words(pair).replace("? (or", " or").strip(")").replace("?", ", unsure")
        )
    if tables.opposite[i, j] and with_class:
        facts.append("in opposite directions")
    return f"{who} ({', '.join(facts)})"


def _listed(tables: Tables, among: Bools, count: int, *, with_class: bool = True) -> str:
    pairs = tables.closest(among)[:count]
    return in_words([_pair(tables, i, j, with_class=with_class) for i, j in pairs])


def _none_beyond_chance(tables: Tables) -> str:
    return f"No pair was found to share more of its {tables.terms.extremes()} than chance gives."


def _hedges(tables: Tables) -> str:
    if not tables.terms.hedge:
        return ""
    if not tables.can_test:
        return "This result cannot show a hedge, since it lacks χ and its error."
    named = [
        _pair(tables, i, j, with_class=False) for i, j in tables.top.get("hedges", [])[:_NAMED]
    ]
    return hedges_in_words(named, int(tables.evident.sum()), tables.terms.tails, tables.has_data)


def _held_pairs(tables: Tables, held: Bools) -> str:
    if tables.terms.hedge or not held.any():
        return ""
    closest = _listed(tables, held & tables.evident, _NAMED, with_class=False)
    named = f"The closest: {closest}." if closest else _none_beyond_chance(tables)
    return f"{_most_common(tables, held)} {named}"


def _closest(tables: Tables) -> str:
    if not tables.evident.any():
        return _none_beyond_chance(tables) if tables.judged.any() else ""
    text = f"{_listed(tables, tables.evident, _NAMED)}."
    across = tables.evident & tables.between
    if across.any() and tables.closest(across)[0] not in tables.closest(tables.evident)[:_NAMED]:
        text += f" The closest across groups: {_listed(tables, across, 1)}."
    if not any(tables.counts[tables.linked :]):
        text = f"No pair is classed as {CLASS_NAMES[tables.linked]} or closer. The nearest: {text}"
    return text


def _only_pair(tables: Tables) -> str:
    cells = tables.view
    if not tables.top["all"]:
        return "It could not be judged; the cautions say why."
    ((i, j),) = tables.top["all"]
    code = cells.classes[i, j]
    pair, meaning = _pair(tables, i, j), tables.terms.class_meanings[code]
    if tables.sure is None:
        return f"For {pair}: {meaning}."
    confidence = chance(cells.read("confidence")[i, j])
    if tables.sure[code]:
        return f"For {pair}: {meaning}. The class is sure, with a confidence of {confidence}."
    return f"For {pair}, the class is unsure: its confidence is only {confidence}."


def _opposite(tables: Tables) -> str:
    count = int(tables.opposite.sum())
    if not count or sum(tables.counts) == 1:
        return ""
    closest = _listed(tables, tables.opposite, 2, with_class=False)
    return (
        f"In {counted(count, 'pair')}, one series mostly rises when the other falls, so it is a "
        f"hedge and not a shared risk. The closest: {closest}."
    )


def _groups(tables: Tables) -> str:
    if tables.groups is None or len(tables.groups) < 2 or tables.terms.hedge:
        return ""
    same = tables.groups["group_x"] == tables.groups["group_y"]
    within, between = tables.groups[same], tables.groups[~same]
    by_chi = "chi" in tables.view.variables

    def valued(value: float, first: bool = False) -> str:
        if by_chi:
            return f"({'mean χ = ' * first}{value:.2f})"
        linked = f" of pairs at least {CLASS_NAMES[tables.linked]}"
        return f"({share_of(value, 1)}{linked * first})"

    # A block is measured against the usual value between groups.
    usual = (between if len(between) else within)["value"].median()
    excess = (tables.groups["value"] - usual) / _errors_of_groups(tables, tables.groups)
    needed = errors_needed(len(tables.groups))
    sentences = []
    if len(tight := within[excess[same] > needed]):
        tightest = tight.head(min(_NAMED, max(len(within) // 2, 1))).itertuples()
        named = [f"{row.group_x} {valued(row.value, not n)}" for n, row in enumerate(tightest)]
        sentences.append(f"Series are closest within {in_words(named)}.")
    for word, side in [("closest to", 1), ("furthest from", -1)]:
        for row in between[side * excess[~same] > needed][::side].head(1).itertuples():
            value = valued(row.value, not sentences)
            sentences.append(f"Between groups, {row.group_x} is {word} {row.group_y} {value}.")
    return " ".join(sentences) or "No group stands out beyond chance."


def _errors_of_groups(tables: Tables, blocks: pd.DataFrame) -> pd.Series:
    """Bound the error of each block's mean. Only pairs with no series in common count as new."""
    disjoint = np.sqrt(blocks["pairs"] / np.where(blocks["group_x"] == blocks["group_y"], 2, 1))
    # A share of pairs has a standard deviation of at most a half.
    return _typical_error(tables, 0.5) / np.sqrt(disjoint.clip(1))


def _typical_error(tables: Tables, otherwise: float) -> float:
    """Give the median standard error of χ, if the result has that."""
    if "chi_se" not in tables.view.variables:
        return otherwise
    return max(float(np.median(tables.view.read("chi_se")[tables.judged])), 1e-3)


def _diversifiers(tables: Tables) -> str:
    chosen = tables.diversifiers
    if not chosen or chosen["chi"] is None:
        return ""
    everyone = tables.view.read("chi")[tables.judged].mean()
    # A search among unrelated pairs also finds a low mean, but not by two errors of one pair.
    if everyone - chosen["chi"] <= 2 * _typical_error(tables, 0):
        return "No set of series was found whose χ is lower than that of the rest beyond chance."
    text = (
        f"A set of {len(chosen['members'])} series, listed below, has a mean χ of "
        f"{chosen['chi']:.2f}, against {everyone:.2f} over all pairs. It was chosen on these same "
        "data, so it is likely to look less good in future."
    )
    return " ".join([text, *chosen["notes"]])
