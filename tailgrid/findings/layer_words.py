"""One layer of a network in words: in full, or as a row of a table.

A sentence is a count of the values as they were given, or else it says which scale it is on.
"""

import numpy as np
import pandas as pd

from tailgrid._messages import in_words, sentence
from tailgrid.findings.cautions import each_doubt
from tailgrid.findings.finding import Finding, worth_saying
from tailgrid.findings.hubs import LOPSIDED
from tailgrid.findings.layers import RADIUS, Layer
from tailgrid.findings.wording import (
    MISSING,
    STATUS_MEANINGS,
    angle_scale,
    code_name,
    figure,
    has_support,
    no_plateau,
    rounded_down,
    share_of,
)
from tailgrid.result.classes import class_in_words
from tailgrid.stats.codes import Status
from tailgrid.stats.methods import WANG_RESNICK_AUTO

_Facts = list[tuple[str, str]]
_READ_WITH_LABEL = ("extremes", "resamples", "angle", "core", "near axes", "support", "cautions")
"""The facts that are no sentence by themselves."""


def layer_title(layer: Layer) -> str:
    """Name a layer, with its size if that is known."""
    cell = layer.cell
    if "edges" not in cell:
        return layer.name
    return (
        f"{layer.name}: {cell['nodes']:,.0f} nodes, {cell['edges']:,.0f} distinct edges, "
        f"reciprocity {cell['reciprocity']:.3f}"
    )


def hub_findings(layer: Layer, names: tuple[str, str], meanings: tuple[str, ...]) -> list[Finding]:
    """Give what a result holds of a layer, from its tails to its class.

    `names` are those of its two measures, and `meanings` those of the classes, by code.
    """
    if layer.cell["undirected"]:
        return [
            _finding("Class", [("class", "not given, since the directions seem to mean nothing")])
        ]
    if not layer.is_judged:
        reason = why_undetermined(layer)
        text = f"undetermined, because {reason}" if reason else "undetermined"
        return [_finding("Class", [("class", text)])]
    return worth_saying(
        _finding("Tail indices", _tail_indices(layer, names)),
        _finding("Shared hubs", _shared_hubs(layer, names)),
        _finding("Where they lie", _where_hubs_lie(layer, names)),
        _finding("Class", _class(layer, meanings)),
    )


def why_undetermined(layer: Layer) -> str:
    """Give the clause that says why a layer has no class, with the side at fault if it is known."""
    if layer.faults:
        return " and ".join(layer.faults)
    status = layer.cell.get("status", 0)
    if status == Status.TOO_FEW_OBSERVATIONS:
        return "there are too few nodes"
    reason = STATUS_MEANINGS.get(status, "")
    return (
        f"{reason}; naming the side needs the data" if reason and layer.faults is None else reason
    )


def angle_meaning(cell: pd.Series, names: tuple[str, str]) -> str:
    """Say what an angle is, and which scale it is on."""
    text = f"{names[0]} / ({names[0]} + {names[1]}) {angle_scale(cell.get('margins'))}"
    return text if cell.get("margins") == "none" else f"{text}, not on the raw scale"


def _finding(heading: str, facts: _Facts) -> Finding:
    clauses = [f"{label}: {text}" if label in _READ_WITH_LABEL else text for label, text in facts]
    return Finding(heading, " ".join(map(sentence, clauses)), facts=facts)


def _tail_indices(layer: Layer, names: tuple[str, str]) -> _Facts:
    cell = layer.cell
    if "tail_index_x" not in cell or "tail_index_y" not in cell:
        return []
    x, y = _with_error(cell, "tail_index_x"), _with_error(cell, "tail_index_y")
    text = f"{x} for {names[0]} and {y} for {names[1]}"
    if RADIUS in layer.thresholds and "tail_index" in cell:
        text += f", and {cell['tail_index']:.2f} of {RADIUS}"
    facts = [("tail index", text), ("", "the smaller an index, the heavier the tail")]
    if layer.without_plateau:
        facts.append(("", no_plateau(layer.without_plateau)))
    return facts


def _with_error(cell: pd.Series, name: str) -> str:
    """Spell an estimate, with its standard error if the result has that."""
    estimate, error = cell[name], cell.get(f"{name}_se", np.nan)
    if np.isnan(estimate):
        return "unknown"
    return f"{estimate:.2f} ± {error:.2f}" if error > 0 else f"{estimate:.2f}"


def _shared_hubs(layer: Layer, names: tuple[str, str]) -> _Facts:
    """Give a layer's number of extremes, the size of any resamples, and its χ in words."""
    cell, facts = layer.cell, []
    if "n_extremes" in cell:
        text = f"k = {cell['n_extremes']:,.0f}"
        above = " and ".join(f"{name} {value:,.6g}" for name, value in layer.thresholds.items())
        if above and cell["method"] == WANG_RESNICK_AUTO.name:
            # Its extremes are the largest sums, some of which lie below both thresholds.
            text += f"; the tails are fitted above {above}"
        elif above:
            text += f", above {above}"
        facts.append(("extremes", text))
    if "m_used" in cell and "k_m_used" in cell:
        sizes = f"m = {cell['m_used']:,.0f} nodes, with k_m = {cell['k_m_used']:,.0f} extremes"
        facts.append(("resamples", sizes))
    chi = f" (χ = {_with_error(cell, 'chi')})" if "chi" in cell else ""
    if counts := layer.counts:
        # Nodes that are tied at a threshold are left out, so a side may have fewer than k.
        shared = (
            f"the top {counts.by_x:,} nodes by {names[0]} and the top {counts.by_y:,} by "
            f"{names[1]} have {counts.by_both:,} in common{chi}"
        )
        lopsided = (
            f"on the raw scale, one value is over {LOPSIDED} times the other in "
            f"{counts.lopsided:,} of these {counts.by_either:,} nodes"
        )
        facts += [("chi" if chi else "overlap", shared), ("", lopsided)]
    elif chi:
        share = share_of(cell["chi"], 1)
        facts.append(("chi", f"{names[0]} and {names[1]} share {share} of their top nodes{chi}"))
    return facts


def _where_hubs_lie(layer: Layer, names: tuple[str, str]) -> _Facts:
    cell, facts = layer.cell, []
    if core := _interval(cell, "core"):
        text = f"95% or more of the k largest on that scale, with ties, have angles in {core}"
        facts.append(("core", text))
    if "n_near_axes" in cell:
        near = f"within {width:g} of" if (width := cell.get("edge_width")) else "near"
        facts.append(
            ("near axes", f"{cell['n_near_axes']:,.0f} of the k largest are {near} 0 or 1")
        )
    if support := _interval(cell, "support"):
        what = "that was given" if cell.get("support_is_given") else "estimated for far larger hubs"
        facts.append(("support", f"{support}, the range of angles {what}"))
    return [("angle", angle_meaning(cell, names)), *facts] if facts else []


def _interval(cell: pd.Series, name: str) -> str:
    """Spell the "core" or the "support", if the row has it."""
    lower, upper = f"{name}_lower", f"{name}_upper"
    if name == "support" and not has_support(cell["dependence"]):
        return ""
    return f"[{cell[lower]:.2f}, {cell[upper]:.2f}]" if lower in cell and upper in cell else ""


def _class(layer: Layer, meanings: tuple[str, ...]) -> _Facts:
    cell, name = layer.cell, code_name(layer.dependence)
    text = class_in_words(cell)
    if "confidence" in cell:
        measure = "confidence" if cell.get("by_tests") else "probability"
        text += f" with {measure} {rounded_down(cell['confidence'])}"
    if layer.classes:
        text += f"; {_along_k(layer)}"
    facts = [("class", text), ("", f"{name} means that {meanings[layer.dependence]}")]
    if layer.independent_only_in_the_limit:
        text = "the class is a forecast for far larger hubs; those seen so far do overlap"
        facts.append(("note", text))
    if cautions := [code_name(code) for code, has in each_doubt(0, cell.get("cautions", 0)) if has]:
        facts.append(("cautions", ", ".join(cautions)))
    return facts


def _along_k(layer: Layer) -> str:
    others = layer.at_other_k
    clauses = [
        f"{code_name(found)} at k = " + " / ".join(f"{k:,}" for k in others if others[k] == found)
        for found in dict.fromkeys(others.values())
    ]
    return in_words(clauses) or "no other k could be tried"


def layer_row(layer: Layer) -> dict[str, str]:
    """Give a layer in one row of a table, as {column: text}, with the figures that it has."""
    cell = layer.cell

    def figures(*columns: tuple[str, str, str]) -> dict[str, str]:
        return {title: figure(cell[name], form) for title, name, form in columns if name in cell}

    row = {"layer": str(cell["layer"])} | figures(
        ("nodes", "nodes", ",.0f"),
        ("edges", "edges", ",.0f"),
        ("recip.", "reciprocity", ".3f"),
        ("penalty", "penalty", "g"),
    )
    measured = {}
    if "tail_index_x" in cell and "tail_index_y" in cell:
        measured["index"] = f"{cell['tail_index_x']:.1f}/{cell['tail_index_y']:.1f}"
    measured |= figures(("k", "n_extremes", ",.0f"))
    measured["above"] = "/".join(f"{value:.6g}" for value in layer.thresholds.values()) or MISSING
    measured |= figures(("chi", "chi", ".2f"))
    angles = "core" if "core_lower" in cell else "support"
    measured[angles] = _interval(cell, angles) or MISSING
    measured |= figures(("near axes", "n_near_axes", ",.0f"))
    measured["class"] = class_in_words(cell)
    if "confidence" in cell:
        measured["conf." if cell.get("by_tests") else "prob."] = rounded_down(cell["confidence"])
    measured["other k"] = MISSING
    if others := list(layer.at_other_k.values()):
        measured["other k"] = f"{others.count(layer.dependence)}/{len(others)} same"
    if not layer.is_judged:
        measured = dict.fromkeys(measured, MISSING)
        measured["class"] = "undirected" if cell["undirected"] else "undetermined"
    return row | measured
