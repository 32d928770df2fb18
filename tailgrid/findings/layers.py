"""Each layer of a network: what was measured, whether its class holds for other k, and in words.

A network that was not divided has one layer. Its two measures are usually the in-degree and the
out-degree, but may be any two values of its nodes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import sentence
from tailgrid.findings.cautions import each_doubt
from tailgrid.findings.finding import Finding, worth_saying
from tailgrid.findings.study import size_in_tail
from tailgrid.findings.wording import MISSING, code_name, figure, no_plateau, rounded_down, share_of
from tailgrid.grid.settings import LISTABLE
from tailgrid.networks.layers import WHOLE_NETWORK, classify_layers, layer_columns, split_layers
from tailgrid.result.classes import by_probability, class_in_words, method_of
from tailgrid.result.recorded import run_label
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Dependence, Status
from tailgrid.stats.methods import METHODS, WANG_RESNICK_AUTO
from tailgrid.stats.options import sides_of
from tailgrid.stats.tail_indices import HILL_CURVE_REACH, hill_curve
from tailgrid.stats.thresholds import MIN_EXTREMES

DEGREES = ("in-degree", "out-degree")
_RADIUS = "in + out"
"""The sum of the two measures, whose largest values are the extremes of the paper's method."""
IN_FULL = 3
"""More layers than this get a line each, so that the findings fit a screen."""

_K_FACTORS = (1 / 4, 1 / 2, 2, 4)
_SEPARATE_CHI = 0.1
_Facts = list[tuple[str, str]]
_READ_WITH_LABEL = ("extremes", "resamples", "angle", "core", "near axes", "support", "cautions")
"""The facts that are no sentence by themselves."""


@dataclass(frozen=True)
class Layer:
    """One layer at one k and one penalty. Without its degrees, only the `cell` is known."""

    cell: pd.Series
    """Its row of `layer_table`."""
    thresholds: dict[str, float] = field(default_factory=dict)
    """The value that the extremes exceed, for each quantity that has k of them."""
    classes: dict[int, Dependence] = field(default_factory=dict)
    """The class at each k that could be tried, from k/4 to 4k."""
    without_plateau: Sequence[str] = ()
    """The measures whose Hill curves have no plateau."""

    @property
    def name(self) -> str:
        """Which layer it is, with its k and its penalty if those were listed."""
        label = self.cell["layer"]
        name = "all edges" if label == WHOLE_NETWORK else f"layer {label}"
        return ", ".join(filter(None, [name, run_label(self.cell)]))

    @property
    def dependence(self) -> Dependence:
        """The class."""
        return Dependence(self.cell["dependence"])

    @property
    def is_judged(self) -> bool:
        """Whether it has a class that means something, which an undirected layer has not."""
        return self.dependence != Dependence.UNDETERMINED and not self.cell["undirected"]

    @property
    def independent_only_in_the_limit(self) -> bool:
        """Whether the class is independent, though many of the hubs are large both ways."""
        return self.dependence == Dependence.INDEPENDENT and self.cell.get("chi", 0) > _SEPARATE_CHI

    @property
    def stable(self) -> bool:
        """Whether the class is the same at a smaller and a larger k, and at every k tried."""
        k = self.cell.get("n_extremes", 0)
        both_sides = min(self.classes, default=k) < k < max(self.classes, default=k)
        return both_sides and not self.changes_with_k

    @property
    def changes_with_k(self) -> bool:
        """Whether another k that was tried gives another class."""
        return len(set(self.classes.values())) > 1


def layer_places(view: ResultView) -> dict[str, tuple[int, int]]:
    """Find the cell (x, y) of each layer in a matrix of the measures of nodes.

    A matrix of just two measures is one layer. Any other must be square, with the labels that
    `degrees` gives, or else it has no layers.
    """
    of_nodes = view.result.attrs.get("observation_dim") == "node"
    if view.layout != "matrix" or not of_nodes or set(view.extra) - set(LISTABLE):
        return {}
    if len({*view.x, *view.y}) == 2:
        place = next((i, j) for i, x in enumerate(view.x) for j, y in enumerate(view.y) if x != y)
        try:
            (layer,) = layer_columns([view.x[place[0]], view.y[place[1]]])
        except TailgridError:
            layer = WHOLE_NETWORK
        return {layer: place}
    try:
        return layer_columns(view.x) if view.x.equals(view.y) else {}
    except TailgridError:
        return {}


def layer_table(result: xr.Dataset, tallies: pd.DataFrame | None = None) -> pd.DataFrame:
    """Give a row for each layer, k and penalty, with the variables of that layer's pair.

    `result` is from `classify_layers`, or a matrix that has `layer_places`. `tallies` has a row
    for each layer, with its counts of nodes and edges, its reciprocity and whether it is
    ``undirected``.
    """
    view = ResultView(result, or_lists=True)
    view.compute()
    sides = (view.x_dim, view.y_dim)
    pairs = view.result.expand_dims([dim for dim in sides if dim not in view.result.dims])
    if view.layout == "layers":
        pairs = pairs.squeeze(sides)
    else:
        places = layer_places(view)
        x, y = (xr.DataArray(list(at), dims="layer") for at in zip(*places.values(), strict=True))
        pairs = pairs.isel({view.x_dim: x, view.y_dim: y}).assign_coords(layer=list(places))
    variables = pairs[view.variables].reset_coords(drop=True)
    for name in {"reciprocity", "reciprocity_x"} & set(pairs.variables):
        variables["reciprocity"] = pairs[name].variable
    order = ["layer", *(dim for dim in view.extra if dim != "layer")]
    cells = variables.compute().to_dataframe(order).reset_index()
    cells["dependence"] = cells["dependence"].fillna(0).astype(int)
    cells["method"], cells["by_tests"] = method_of(result).name, not by_probability(result.attrs)
    cells["undirected"] = False
    if tallies is None:
        return cells
    tallies = tallies.set_axis(pairs["layer"].to_index())
    return cells.drop(columns=tallies.columns, errors="ignore").join(tallies, on="layer")


def layers_to_list(cells: pd.DataFrame, top: int) -> pd.DataFrame:
    """Choose all of a few layers, or else the first `top`, preferring those that have a class."""
    if len(cells) <= IN_FULL:
        return cells
    without_class = cells["dependence"] == Dependence.UNDETERMINED
    return cells.loc[without_class.sort_values(kind="stable").index[:top]].sort_index()


def describe_layers(
    cells: pd.DataFrame,
    degrees: xr.DataArray,
    options: Mapping[str, Any],
    names: tuple[str, str] = DEGREES,
) -> list[Layer]:
    """Look at the largest degrees, and classify again with other k, for rows of `layer_table`.

    `degrees` is labelled as by the function of that name, `options` are those of `classify`, and
    `names` are what to call the two measures.
    """
    layers = [Layer(cell) for _, cell in cells.iterrows()]
    degrees_of = split_layers(degrees, options)
    lazy = [
        _largest_and_other_k(layer.cell, degrees_of(layer.cell["layer"]), options, names)
        if layer.is_judged
        else None
        for layer in layers
    ]
    return [
        layer if found is None else _described(layer.cell, names, *found)
        for layer, found in zip(layers, dask.compute(*lazy), strict=True)
    ]


def _largest_and_other_k(
    cell: pd.Series, layer: xr.DataArray, options: Mapping[str, Any], names: tuple[str, str]
) -> tuple[dict[str, Any], xr.DataArray | None]:
    """Give lazily the largest values of each measure, and the classes at other k."""
    k, values = int(cell["n_extremes"]), da.asarray(layer.data)
    if values.dtype.kind == "f":
        values = da.where(da.isfinite(values).all(axis=1, keepdims=True), values, 0)
    tails = sides_of(options.get("tail", "abs"))
    x, y = (size_in_tail(values[:, side], tails[side]) for side in (0, 1))
    series: dict[str, Any] = {names[0]: x, names[1]: y}
    is_untransformed = options.get("margins", "none") == "none"
    if is_untransformed and not METHODS[cell["method"]].thresholds_each_series:
        series[_RADIUS] = x + y
    largest = {name: sizes.topk(HILL_CURVE_REACH * k + 1) for name, sizes in series.items()}
    others = [n for f in _K_FACTORS if MIN_EXTREMES <= (n := round(f * k)) < layer.sizes["node"]]
    if not others:
        return largest, None
    chosen = {name: cell[name] for name in LISTABLE if name in cell} | {"k": others}
    return largest, classify_layers(layer, **{**options, **chosen})["dependence"][0]


def _described(
    cell: pd.Series,
    names: tuple[str, str],
    largest: dict[str, Any],
    at_other_k: xr.DataArray | None,
) -> Layer:
    """Make a layer from the computed values of `_largest_and_other_k`."""
    k = int(cell["n_extremes"])
    with_k_extremes = names if METHODS[cell["method"]].thresholds_each_series else [_RADIUS]
    thresholds = {name: float(largest[name][k]) for name in with_k_extremes if name in largest}
    drifting = [name for name in names if not hill_curve(largest[name], k).has_plateau]
    codes = {} if at_other_k is None else at_other_k.to_series().to_dict()
    codes[k] = cell["dependence"]
    classes = {tried: Dependence(code) for tried, code in sorted(codes.items()) if code}
    return Layer(cell, thresholds, classes, drifting)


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
    x, y = _with_error(cell, "tail_index_x"), _with_error(cell, "tail_index_y")
    text = f"{x} for {names[0]} and {y} for {names[1]}"
    if _RADIUS in layer.thresholds and "tail_index" in cell:
        text += f", and {cell['tail_index']:.2f} of {_RADIUS}"
    facts = [("tail index", text), ("", "the smaller an index, the larger the largest hubs")]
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
    if "chi" in cell:
        shared = (
            f"of the top nodes by {names[0]}, {share_of(cell['chi'], 1)} are top nodes by "
            f"{names[1]} too (χ = {_with_error(cell, 'chi')})"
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
