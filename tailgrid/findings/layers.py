"""Each layer of a network: what was measured, and whether its class holds for other k.

A network that was not divided has one layer. Its two measures are usually the in-degree and the
out-degree, but may be any two values of its nodes.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.findings.hubs import HubCounts, TopNodes, top_nodes
from tailgrid.findings.undetermined import faults, k_for
from tailgrid.grid.settings import LISTABLE
from tailgrid.networks.layers import WHOLE_NETWORK, classify_layers, layer_columns, split_layers
from tailgrid.result.classes import by_probability, method_of
from tailgrid.result.recorded import run_label, settings_of
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Dependence
from tailgrid.stats.methods import METHODS
from tailgrid.stats.options import sides_of
from tailgrid.stats.tail_indices import HILL_CURVE_REACH, hill_curve
from tailgrid.stats.thresholds import MIN_EXTREMES

DEGREES = ("in-degree", "out-degree")
RADIUS = "in + out"
"""The sum of the two measures, whose largest values are the extremes of the paper's method."""
IN_FULL = 3
"""More layers than this get a line each, so that the findings fit a screen."""

_K_FACTORS = (1 / 4, 1 / 2, 2, 4)
_SEPARATE_CHI = 0.1


@dataclass(frozen=True)
class Layer:
    """One layer at one k and one penalty. Without its degrees, only the `cell` is known."""

    cell: pd.Series
    """Its row of `layer_table`."""
    thresholds: dict[str, float] = field(default_factory=dict)
    """The value that the extremes exceed, for each quantity that has k of them."""
    tried: dict[int, Dependence] = field(default_factory=dict)
    """The class, perhaps undetermined, at each k that was tried from k/4 to 4k, in order."""
    without_plateau: Sequence[str] = ()
    """The measures whose Hill curves have no plateau."""
    counts: HubCounts | None = None
    faults: Sequence[str] | None = None
    """For an undetermined layer whose degrees were looked at, a clause on each side at fault."""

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
    def classes(self) -> dict[int, Dependence]:
        """The class at each k that gave one."""
        return {k: found for k, found in self.tried.items() if found != Dependence.UNDETERMINED}

    @property
    def at_other_k(self) -> dict[int, Dependence]:
        """What was found at each k but its own."""
        return {k: found for k, found in self.tried.items() if k != self.cell["n_extremes"]}

    @property
    def changes_with_k(self) -> bool:
        """Whether another k that was tried gives another class."""
        return len(set(self.classes.values())) > 1


def measure_name(label: str) -> str:
    """Spell out a label that `degrees` gives, such as "in:2". Any other stays as it is."""
    direction, _, layer = label.partition(":")
    if direction not in ("in", "out"):
        return label
    return f"{direction}-degree in layer {layer}" if layer else f"{direction}-degree"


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
    settings = settings_of(result)
    cells["margins"], cells["edge_width"] = settings.get("margins"), settings.get("edge_width")
    cells["support_is_given"] = not isinstance(settings.get("support", ""), str)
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
    lazy = {
        i: _top_and_other_k(layer, degrees_of, options)
        for i, layer in enumerate(layers)
        if not layer.cell["undirected"]
    }
    # Apart, since dask can mix up the results of delayed objects and arrays that alternate.
    tops, classes = (dask.compute(*(both[side] for both in lazy.values())) for side in (0, 1))
    for i, top, at_other_k in zip(lazy, tops, classes, strict=True):
        layers[i] = _described(layers[i], names, options, top, at_other_k)
    return layers


def _options_of(cell: pd.Series, options: Mapping[str, Any]) -> dict[str, Any]:
    """Give the options of one row, with its own k and penalty if those were listed."""
    return {**options, **{name: cell[name] for name in LISTABLE if name in cell}}


def _top_and_other_k(
    layer: Layer, degrees_of: Callable[[str], xr.DataArray], options: Mapping[str, Any]
) -> tuple[Any, xr.DataArray | None]:
    """Give lazily a layer's `TopNodes`, and its classes at other k."""
    pair, options = degrees_of(layer.cell["layer"]), _options_of(layer.cell, options)
    n_nodes, tails = pair.sizes["node"], sides_of(options.get("tail", "abs"))
    if not layer.is_judged:
        return top_nodes(pair, tails, k_for(options, n_nodes, n_nodes) + 1), None
    k = int(layer.cell["n_extremes"])
    top = top_nodes(pair, tails, HILL_CURVE_REACH * k + 1)
    others = [n for f in _K_FACTORS if MIN_EXTREMES <= (n := round(f * k)) < n_nodes]
    if not others:
        return top, None
    return top, classify_layers(pair, **options | {"k": others})["dependence"][0]


def _described(
    layer: Layer,
    names: tuple[str, str],
    options: Mapping[str, Any],
    top: TopNodes,
    at_other_k: xr.DataArray | None,
) -> Layer:
    """Add to a layer the computed values of `_top_and_other_k`."""
    cell = layer.cell
    if not layer.is_judged:
        found = faults(
            cell.get("status", 0),
            names,
            _options_of(cell, options),
            sizes=top.sizes,
            least=top.least,
            n_positive=top.n_positive[:2],
            n_rows=top.n_positive[2],
        )
        return Layer(cell, faults=found)
    k, series = int(cell["n_extremes"]), dict(zip(names, top.sizes, strict=True))
    drifting = [name for name in names if not hill_curve(series[name], k).has_plateau]
    if not METHODS[cell["method"]].thresholds_each_series:
        is_untransformed = options.get("margins", "none") == "none"
        series = {RADIUS: top.sizes.sum(axis=0)} if is_untransformed else {}
    thresholds = {name: float(np.sort(sizes)[-k - 1]) for name, sizes in series.items()}
    codes = {} if at_other_k is None else at_other_k.to_series().to_dict()
    codes[k] = cell["dependence"]
    tried = {each: Dependence(code) for each, code in sorted(codes.items())}
    return Layer(cell, thresholds, tried, drifting, HubCounts.of(top, k))
