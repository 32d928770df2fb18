"""The text that ends a run on a network: what was measured in each layer."""

from itertools import groupby

import pandas as pd
import xarray as xr

from tailgrid._messages import in_words
from tailgrid.commands.summary import remarks, rounded_down, words, wrapped
from tailgrid.findings.layers import Layer, interval, tail_index, where_hubs_lie
from tailgrid.findings.wording import aligned, no_plateau
from tailgrid.grid.settings import LISTABLE
from tailgrid.networks.layers import WHOLE_NETWORK
from tailgrid.result.classes import class_in_words, is_sure
from tailgrid.result.hypotheses import how_to_read_tests, table_of_tests, tests_in_words
from tailgrid.result.recorded import run_label
from tailgrid.stats.codes import Caution, Dependence, Status
from tailgrid.stats.methods import WANG_RESNICK_AUTO

IN_FULL = 3
"""More layers than this get a line each, so that the summary fits a screen."""


def layers_to_list(cells: pd.DataFrame, top: int) -> pd.DataFrame:
    """Choose all of a few layers, or else the first `top`, preferring those that have a class."""
    if len(cells) <= IN_FULL:
        return cells
    without_class = cells["dependence"] == Dependence.UNDETERMINED
    return cells.loc[without_class.sort_values(kind="stable").index[:top]].sort_index()


def of_network(cells: pd.DataFrame, shown: list[Layer]) -> list[str]:
    """Describe the layers that are shown, and count the classes of all if there are many."""
    lines = ["", "In-degree against out-degree"]
    if len(cells) <= IN_FULL:
        return lines + [line for layer in shown for line in _in_full(layer)]
    lines += [*_counts(cells), *(["", *_table(shown)] if shown else [])]
    if rest := len(cells) - len(shown):
        lines.append(f"  ... and {rest:,} more; list more with --top, or save all with -o NAME.csv")
    return lines


def of_tests(result: xr.Dataset, shown: list[Layer]) -> list[str]:
    """Give the table of tests for each layer that has a class."""
    lines = []
    for layer in filter(_is_judged, shown):
        tests = tests_in_words(table_of_tests(layer.cell.to_dict(), result))
        lines += ["", f"Tests for {_name(layer.cell)}", *aligned(tests, text_columns=2)]
    return [*lines, *wrapped(how_to_read_tests(result))] if lines else []


def _name(cell: pd.Series) -> str:
    name = "all edges" if cell["layer"] == WHOLE_NETWORK else f"layer {cell['layer']}"
    return ", ".join(filter(None, [name, run_label(cell)]))


def _is_judged(layer: Layer) -> bool:
    return layer.dependence != Dependence.UNDETERMINED and not layer.cell["undirected"]


def _in_full(layer: Layer) -> list[str]:
    cell = layer.cell
    heading = (
        f"  {_name(cell)}: {cell['nodes']:,.0f} nodes, {cell['edges']:,.0f} distinct edges, "
        f"reciprocity {cell['reciprocity']:.3f}"
    )
    if cell["undirected"]:
        facts = {"class": "not given, since the directions seem to mean nothing"}
    elif layer.dependence == Dependence.UNDETERMINED:
        facts = {"class": f"undetermined ({words(Status(cell['status']))})"}
    else:
        facts = _measured(layer)
    return [heading, *(f"    {name:<12}{text}" for name, text in facts.items())]


def _measured(layer: Layer) -> dict[str, str]:
    cell, facts = layer.cell, {}
    facts["tail index"] = f"{tail_index(cell, 'x')} in, {tail_index(cell, 'y')} out"
    if "in + out" in layer.thresholds:
        facts["tail index"] += f", and {cell['tail_index']:.2f} of in + out"
    if layer.without_plateau:
        facts[""] = no_plateau(layer.without_plateau)
    above = [f"{name} {value:,.6g}" for name, value in layer.thresholds.items()]
    facts["extremes"] = f"k = {cell['n_extremes']:,}"
    if cell["method"] == WANG_RESNICK_AUTO.name:
        # Its extremes are the largest sums, some of which lie below both thresholds.
        facts["extremes"] += f"; the tails are fitted above {' and '.join(above)}"
    elif above:
        facts["extremes"] += f", above {' and '.join(above)}"
    if "m_used" in cell:
        facts["resamples"] = (
            f"m = {cell['m_used']:,} nodes, with k_m = {cell['k_m_used']:,} extremes"
        )
    if "chi" in cell:
        facts["chi"] = f"{cell['chi']:.2f}, the share of the top senders that are top receivers too"
    facts["angle"] = "from 0 for a hub that only sends to 1 for one that only receives"
    facts |= where_hubs_lie(cell)
    measure = "confidence" if cell.get("by_tests") else "probability"
    chance = f" with {measure} {rounded_down(cell['confidence'])}" if "confidence" in cell else ""
    facts["class"] = f"{class_in_words(cell)}{chance}, {_along_k(layer)}"
    if layer.independent_only_in_the_limit:
        facts["note"] = "independent is a forecast for far larger hubs; these ones overlap"
    if cell["cautions"]:
        facts["cautions"] = ", ".join(map(words, Caution(cell["cautions"])))
    return facts


def _along_k(layer: Layer) -> str:
    ks = list(layer.classes)
    if layer.stable:
        return f"the same from k = {ks[0]:,} to {ks[-1]:,}"
    others = [k for k in ks if layer.classes[k] != layer.dependence]
    if not others:
        return "with too few hubs to try both a smaller and a larger k"
    return "but " + " and ".join(
        f"{words(found)} at k = {' / '.join(f'{k:,}' for k in run)}"
        for found, run in groupby(others, layer.classes.__getitem__)
    )


def _counts(cells: pd.DataFrame) -> list[str]:
    directed = cells[~cells["undirected"]]
    counts = []
    for found in reversed(Dependence):
        these = directed[directed["dependence"] == found]
        has_sure = found and "confidence" in these
        sure = f" ({is_sure(these['confidence']).sum():,} sure)" if has_sure else ""
        counts += [f"{words(found)} {len(these):,}{sure}"] * bool(len(these))
    if undirected := len(cells) - len(directed):
        counts.append(f"undirected {undirected:,}")
    n_layers = cells["layer"].nunique()
    runs = [f"{cells[name].nunique()} values of {name}" for name in LISTABLE if name in cells]
    each = f", each at {in_words(runs)}" if runs else ""
    low, median, high = cells["reciprocity"].quantile([0, 0.5, 1])
    return [
        f"  {n_layers:,} layer{'s' * (n_layers > 1)}{each}: {', '.join(counts)}",
        f"  reciprocity from {low:.3f} to {high:.3f}, median {median:.3f}",
        *(f"  {line.lower()}" for line in remarks(directed.assign(pairs=1), "Layers")),
    ]


def _table(shown: list[Layer]) -> list[str]:
    rows = [_row(layer) for layer in shown]
    return aligned([list(rows[0]), *(list(row.values()) for row in rows)], text_columns=1)


def _row(layer: Layer) -> dict[str, str]:
    cell = layer.cell
    row = {
        "layer": str(cell["layer"]),
        "nodes": f"{cell['nodes']:,.0f}",
        "edges": f"{cell['edges']:,.0f}",
        "recip.": f"{cell['reciprocity']:.3f}",
    }
    if "penalty" in cell:
        row["penalty"] = f"{cell['penalty']:g}"
    measured = {
        "index": f"{cell['tail_index_x']:.1f}/{cell['tail_index_y']:.1f}",
        "k": f"{cell['n_extremes']:,}",
        "above": "/".join(f"{value:.6g}" for value in layer.thresholds.values()) or "-",
    }
    if "chi" in cell:
        measured["chi"], measured["core"] = f"{cell['chi']:.2f}", interval(cell, "core")
        measured["near axes"] = f"{cell['n_near_axes']:,}"
    else:
        measured["support"] = interval(cell, "support")
    measured["class"] = class_in_words(cell)
    if "confidence" in cell:
        measured["conf." if cell.get("by_tests") else "prob."] = rounded_down(cell["confidence"])
    measured["stable"] = "yes" if layer.stable else "no"
    if not _is_judged(layer):
        measured = dict.fromkeys(measured, "-")
        measured["class"] = "undirected" if cell["undirected"] else "undetermined"
    return row | measured
