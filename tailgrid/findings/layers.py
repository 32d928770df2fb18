"""What was measured in each layer of a network, and whether its class holds for other k.

A network that was not divided has one layer. Its two measures are usually the in-degree and the
out-degree, but may be any two values of its nodes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import dask
import dask.array as da
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.findings.study import size_in_tail
from tailgrid.grid.settings import LISTABLE
from tailgrid.networks.layers import WHOLE_NETWORK, classify_layers, layer_columns, split_layers
from tailgrid.result.classes import by_probability, method_of
from tailgrid.result.recorded import run_label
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
        series[RADIUS] = x + y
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
    with_k_extremes = names if METHODS[cell["method"]].thresholds_each_series else [RADIUS]
    thresholds = {name: float(largest[name][k]) for name in with_k_extremes if name in largest}
    drifting = [name for name in names if not hill_curve(largest[name], k).has_plateau]
    codes = {} if at_other_k is None else at_other_k.to_series().to_dict()
    codes[k] = cell["dependence"]
    classes = {tried: Dependence(code) for tried, code in sorted(codes.items()) if code}
    return Layer(cell, thresholds, classes, drifting)
