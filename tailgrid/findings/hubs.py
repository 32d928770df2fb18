"""The findings on the hubs of one layer of a network: in full, or as a row of a table."""

from itertools import groupby

import numpy as np
import pandas as pd

from tailgrid._messages import sentence
from tailgrid.findings.cautions import each_doubt
from tailgrid.findings.finding import Finding, worth_saying
from tailgrid.findings.layers import RADIUS, Layer
from tailgrid.findings.wording import MISSING, code_name, figure, no_plateau, rounded_down, share_of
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
        status = np.nan_to_num(layer.cell.get("status", 0))
        reason = f" ({code_name(Status(status))})" if status else ""
        return [_finding("Class", [("class", f"undetermined{reason}")])]
    return worth_saying(
        _finding("Tail indices", _tail_indices(layer, names)),
        _finding("Shared hubs", _shared_hubs(layer, names)),
        _finding("Where they lie", _where_hubs_lie(layer.cell, names)),
        _finding("Class", _class(layer, meanings)),
    )


def _finding(heading: str, facts: _Facts) -> Finding:
    clauses = [f"{label}: {text}" if label in _READ_WITH_LABEL else text for label, text in facts]
    return Finding(heading, " ".join(map(sentence, clauses)), facts=facts)


def _tail_indices(layer: Layer, names: tuple[str, str]) -> _Facts:
    cell = layer.cell
    if "tail_index_x" not in cell or "tail_index_y" not in cell:
        return []
    text = f"{_tail_index(cell, 'x')} for {names[0]} and {_tail_index(cell, 'y')} for {names[1]}"
    if RADIUS in layer.thresholds and "tail_index" in cell:
        text += f", and {cell['tail_index']:.2f} of {RADIUS}"
    facts = [("tail index", text), ("", "the smaller an index, the larger the largest hubs")]
    if layer.without_plateau:
        facts.append(("", no_plateau(layer.without_plateau)))
    return facts


def _tail_index(cell: pd.Series, side: str) -> str:
    """Spell the tail index of "x" or "y", with its standard error if the result has that."""
    index, error = cell[f"tail_index_{side}"], cell.get(f"tail_index_{side}_se", np.nan)
    if np.isnan(index):
        return "unknown"
    return f"{index:.2f} ± {error:.2f}" if error > 0 else f"{index:.2f}"


def _shared_hubs(layer: Layer, names: tuple[str, str]) -> _Facts:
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
    if "chi" in cell:
        shared = (
            f"of the top nodes by {names[0]}, {share_of(cell['chi'], 1)} are top nodes by "
            f"{names[1]} too (χ = {cell['chi']:.2f})"
        )
        facts.append(("chi", shared))
    return facts


def _where_hubs_lie(cell: pd.Series, names: tuple[str, str]) -> _Facts:
    facts = []
    if core := _interval(cell, "core"):
        facts.append(("core", f"95% of the hubs lie at angles in {core}"))
    if "n_near_axes" in cell and "n_extremes" in cell:
        count = f"{cell['n_near_axes']:,.0f} of the {cell['n_extremes']:,.0f} hubs"
        facts.append(("near axes", f"{count} are large almost only one way"))
    if support := _interval(cell, "support"):
        facts.append(("support", f"{support}, the range of angles estimated for far larger hubs"))
    angle = f"from 0 for a hub that is all {names[1]} to 1 for one that is all {names[0]}"
    return [("angle", angle), *facts] if facts else []


def _interval(cell: pd.Series, name: str) -> str:
    """Spell the "core" or the "support", if the result has it."""
    lower, upper = f"{name}_lower", f"{name}_upper"
    return f"[{cell[lower]:.2f}, {cell[upper]:.2f}]" if lower in cell and upper in cell else ""


def _class(layer: Layer, meanings: tuple[str, ...]) -> _Facts:
    cell, name = layer.cell, code_name(layer.dependence)
    text = class_in_words(cell)
    if "confidence" in cell:
        measure = "confidence" if cell.get("by_tests") else "probability"
        text += f" with {measure} {rounded_down(cell['confidence'])}"
    if layer.classes:
        text += f", {_along_k(layer)}"
    facts = [("class", text), ("", f"{name} means that {meanings[layer.dependence]}")]
    if layer.independent_only_in_the_limit:
        facts.append(("note", "independent is a forecast for far larger hubs; these ones overlap"))
    if cautions := [code_name(code) for code, has in each_doubt(0, cell.get("cautions", 0)) if has]:
        facts.append(("cautions", ", ".join(cautions)))
    return facts


def _along_k(layer: Layer) -> str:
    ks = list(layer.classes)
    if layer.stable:
        return f"the same from k = {ks[0]:,} to {ks[-1]:,}"
    if not layer.changes_with_k:
        return "with too few hubs to try both a smaller and a larger k"
    others = [k for k in ks if layer.classes[k] != layer.dependence]
    return "but " + " and ".join(
        f"{code_name(found)} at k = {' / '.join(f'{k:,}' for k in run)}"
        for found, run in groupby(others, layer.classes.__getitem__)
    )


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
    measured["stable"] = MISSING
    if layer.classes:
        measured["stable"] = "yes" if layer.stable else "no"
    if not layer.is_judged:
        measured = dict.fromkeys(measured, MISSING)
        measured["class"] = "undirected" if cell["undirected"] else "undetermined"
    return row | measured
