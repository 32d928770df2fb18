"""What was measured in each layer of a network, and the model that this supports, if any."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from tailgrid.networks.layers import classify_layers, layer_columns, split_layers
from tailgrid.screen.classes import SURE
from tailgrid.stats.codes import Caution, Dependence
from tailgrid.stats.methods import METHODS
from tailgrid.stats.options import sides_of
from tailgrid.stats.thresholds import MIN_EXTREMES

_K_FACTORS = (1 / 4, 1 / 2, 2, 4)
_HEAVY_INDEX = 5
"""Beyond this tail index, a few thousand nodes cannot tell a power law from a light tail."""
_NOTABLE_RECIPROCITY = 0.05
"""Hubs return some edges by chance, but less than this in a network of thousands of nodes."""
_SEPARATE_CHI = 0.1


@dataclass(frozen=True)
class Advice:
    """A model in a few words and in a sentence, or no model and the reason."""

    model: str | None
    text: str


NO_RECIPROCITY = Advice(
    "no reciprocity", "preferential attachment without reciprocity can give such hubs"
)
ONE_RECIPROCITY = Advice(
    "one reciprocity",
    "preferential attachment with one reciprocity for all nodes can give such hubs",
)
VARYING_RECIPROCITY = Advice(
    "varying reciprocity",
    "preferential attachment with a reciprocity that differs between nodes can give such hubs",
)
SHARED_FITNESS = Advice(
    "shared fitness",
    "too few edges are returned to tie the two degrees; try a node fitness that drives both",
)
SEPARATE = Advice(
    "separate degrees", "few hubs are large both ways, so the two tails can be modelled apart"
)
_ATTACHMENT = (NO_RECIPROCITY, ONE_RECIPROCITY, VARYING_RECIPROCITY)
_WITH_RECIPROCITY = {Dependence.FULL: ONE_RECIPROCITY, Dependence.STRONG: VARYING_RECIPROCITY}
_WITHOUT_RECIPROCITY = {
    Dependence.FULL: SHARED_FITNESS,
    Dependence.STRONG: SHARED_FITNESS,
    Dependence.WEAK: NO_RECIPROCITY,
    Dependence.INDEPENDENT: SEPARATE,
}


@dataclass(frozen=True)
class Layer:
    """One layer at one k."""

    cell: pd.Series
    """Its row of `layer_table`."""
    thresholds: dict[str, float]
    """The value that the extremes exceed, for each quantity that has k of them."""
    classes: dict[int, Dependence]
    """The class at each k that could be tried, from k/4 to 4k."""
    weighted: bool

    @property
    def dependence(self) -> Dependence:
        """The class."""
        return Dependence(self.cell["dependence"])

    @property
    def probability(self) -> float | None:
        """The probability of the class, if the method gives one."""
        name = f"prob_{self.dependence.name.lower()}"
        return float(self.cell[name]) if name in self.cell else None

    @property
    def independent_only_in_the_limit(self) -> bool:
        """Whether the class is independent, though many of the hubs are large both ways."""
        return self.dependence == Dependence.INDEPENDENT and self.cell.get("chi", 0) > _SEPARATE_CHI

    @property
    def stable(self) -> bool:
        """Whether the class is the same at a smaller and a larger k, and at every k tried."""
        k = self.cell["n_extremes"]
        both_sides = min(self.classes, default=k) < k < max(self.classes, default=k)
        return both_sides and set(self.classes.values()) == {self.dependence}


def layer_table(result: xr.Dataset, tallies: pd.DataFrame) -> pd.DataFrame:
    """Give a row for each layer and k: in against out from a result, and the layer's tallies."""
    if "degree_x" in result.dims:
        columns = layer_columns(result["degree_x"].to_numpy())
        ins, outs = (
            xr.DataArray(list(way), dims="layer") for way in zip(*columns.values(), strict=True)
        )
        result = result.isel(degree_x=ins, degree_y=outs).assign_coords(layer=list(columns))
    order = [dim for dim in ("layer", "k") if dim in result.dims]
    cells = result.reset_coords(drop=True).compute().to_dataframe(order).reset_index()
    cells["method"] = result.attrs["method"]
    return cells.join(tallies.set_axis(result["layer"].to_index()), on="layer")


def describe_layers(
    cells: pd.DataFrame, degrees: xr.DataArray, options: Mapping[str, Any]
) -> list[Layer]:
    """Find the degrees at the threshold, and classify again with other k, for rows of the table."""
    rows = [cell for _, cell in cells.iterrows()]
    degrees_of = split_layers(degrees, options)
    lazy = [_thresholds_and_other_k(cell, degrees_of(cell["layer"]), options) for cell in rows]
    weighted = degrees.attrs["count"] == "weights"
    return [
        Layer(
            cell,
            {name: float(value) for name, value in thresholds.items()},
            _by_k(cell, found),
            weighted,
        )
        for cell, (thresholds, found) in zip(rows, dask.compute(*lazy), strict=True)
    ]


def _thresholds_and_other_k(
    cell: pd.Series, layer: xr.DataArray, options: Mapping[str, Any]
) -> tuple[dict[str, Any], xr.DataArray | None]:
    k = int(cell["n_extremes"])
    if cell["dependence"] == Dependence.UNDETERMINED or cell["undirected"]:
        return {}, None
    sides = sides_of(options.get("tail", "abs"))
    ins, outs = (_kept(da.asarray(layer.data)[:, i], sides[i]) for i in (0, 1))
    if METHODS[cell["method"]].thresholds_each_series:
        series = {"in-degree": ins, "out-degree": outs}
    else:
        series = {"in + out": ins + outs} if options.get("margins", "none") == "none" else {}
    thresholds = {name: values.topk(k + 1)[-1] for name, values in series.items()}
    others = [n for f in _K_FACTORS if MIN_EXTREMES <= (n := round(f * k)) < layer.sizes["node"]]
    if not others:
        return thresholds, None
    return thresholds, classify_layers(layer, **{**options, "k": others})["dependence"][0]


def _kept(values: Any, tail: str) -> Any:
    return abs(values) if tail == "abs" else np.maximum(values if tail == "upper" else -values, 0)


def _by_k(cell: pd.Series, found: xr.DataArray | None) -> dict[int, Dependence]:
    codes = {} if found is None else found.to_series().to_dict()
    codes[int(cell["n_extremes"])] = cell["dependence"]
    return {k: Dependence(code) for k, code in sorted(codes.items()) if code}


def advise(layer: Layer) -> Advice:
    """Name a model only if the class can be trusted, and the measured reciprocity agrees."""
    if reason := _reason_for_doubt(layer):
        return Advice(None, reason)
    if layer.cell["reciprocity"] >= _NOTABLE_RECIPROCITY:
        no_model = Advice(None, "attachment with so many returned edges gives another class")
        advice = _WITH_RECIPROCITY.get(layer.dependence, no_model)
    else:
        advice = _WITHOUT_RECIPROCITY[layer.dependence]
    # Attachment keeps the mean degree finite, so both its tail indices are above 1.
    if advice in _ATTACHMENT and min(layer.cell[["tail_index_x", "tail_index_y"]]) < 1:
        return Advice(None, "a tail index is below 1, which preferential attachment cannot give")
    return advice


def _reason_for_doubt(layer: Layer) -> str | None:
    cell = layer.cell
    if cell["undirected"]:
        return "the network is or looks undirected"
    if layer.dependence == Dependence.UNDETERMINED:
        return "there is no class"
    if layer.probability is None:
        return f"{METHODS[cell['method']].title} gives no probability of its class"
    if layer.weighted:
        return "the models describe numbers of edges, not sums of weights"
    cautions = Caution(cell["cautions"])
    if Caution.LIGHT_TAIL in cautions or max(cell[["tail_index_x", "tail_index_y"]]) > _HEAVY_INDEX:
        return "a tail does not look heavy, and the classes and models assume two heavy tails"
    if layer.probability < SURE:
        return "the class is not sure"
    if not layer.stable:
        return "the class does not hold for other k"
    if layer.independent_only_in_the_limit:
        return "the class is independent, yet many hubs are large both ways"
    return "the class has cautions" if cautions else None
