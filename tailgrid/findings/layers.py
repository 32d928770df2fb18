"""What was measured in each layer of a network, and whether its class holds for other k."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from tailgrid.grid.settings import LISTABLE
from tailgrid.networks.layers import classify_layers, layer_columns, split_layers
from tailgrid.result.classes import by_probability
from tailgrid.stats.codes import Dependence
from tailgrid.stats.hill_curves import REACH, hill_curve
from tailgrid.stats.methods import METHODS
from tailgrid.stats.options import sides_of
from tailgrid.stats.thresholds import MIN_EXTREMES

_K_FACTORS = (1 / 4, 1 / 2, 2, 4)
_SEPARATE_CHI = 0.1
_DEGREES, _RADIUS = ("in-degree", "out-degree"), "in + out"


@dataclass(frozen=True)
class Layer:
    """One layer at one k and one penalty."""

    cell: pd.Series
    """Its row of `layer_table`."""
    thresholds: dict[str, float]
    """The value that the extremes exceed, for each quantity that has k of them."""
    classes: dict[int, Dependence]
    """The class at each k that could be tried, from k/4 to 4k."""
    without_plateau: Sequence[str] = ()
    """The degrees whose Hill curves have no plateau."""

    @property
    def dependence(self) -> Dependence:
        """The class."""
        return Dependence(self.cell["dependence"])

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


def where_hubs_lie(cell: pd.Series) -> dict[str, str]:
    """Describe the core, the hubs near the axes and the support, as far as a result has them."""
    facts = {}
    if "core_lower" in cell:
        facts["core"] = f"95% of the hubs lie at angles in {interval(cell, 'core')}"
    if "n_near_axes" in cell:
        facts["near axes"] = (
            f"{cell['n_near_axes']:,.0f} of the {cell['n_extremes']:,.0f} hubs are large almost "
            "only one way"
        )
    facts["support"] = (
        f"{interval(cell, 'support')}, the range of angles estimated for far larger hubs"
    )
    return facts


def tail_index(cell: pd.Series, side: str) -> str:
    """Spell the tail index of "x" or "y", with its standard error if the result has that."""
    index, error = cell[f"tail_index_{side}"], cell.get(f"tail_index_{side}_se", np.nan)
    return "unknown" if np.isnan(index) else f"{index:.2f}" + f" ± {error:.2f}" * bool(error > 0)


def interval(cell: pd.Series, name: str) -> str:
    """Spell the core or the support."""
    return f"[{cell[f'{name}_lower']:.2f}, {cell[f'{name}_upper']:.2f}]"


def layer_table(result: xr.Dataset, tallies: pd.DataFrame) -> pd.DataFrame:
    """Give a row for each layer, k and penalty: in against out, and the layer's tallies."""
    if "degree_x" in result.dims:
        columns = layer_columns(result["degree_x"].to_numpy())
        ins, outs = (
            xr.DataArray(list(way), dims="layer") for way in zip(*columns.values(), strict=True)
        )
        result = result.isel(degree_x=ins, degree_y=outs).assign_coords(layer=list(columns))
    order = [dim for dim in ("layer", *LISTABLE) if dim in result.dims]
    cells = result.reset_coords(drop=True).compute().to_dataframe(order).reset_index()
    cells["method"], cells["by_tests"] = result.attrs["method"], not by_probability(result.attrs)
    return cells.join(tallies.set_axis(result["layer"].to_index()), on="layer")


def describe_layers(
    cells: pd.DataFrame, degrees: xr.DataArray, options: Mapping[str, Any]
) -> list[Layer]:
    """Look at the largest degrees, and classify again with other k, for rows of the table."""
    rows = [cell for _, cell in cells.iterrows()]
    degrees_of = split_layers(degrees, options)
    lazy = [_largest_and_other_k(cell, degrees_of(cell["layer"]), options) for cell in rows]
    return [_layer(cell, *found) for cell, found in zip(rows, dask.compute(*lazy), strict=True)]


def _largest_and_other_k(
    cell: pd.Series, layer: xr.DataArray, options: Mapping[str, Any]
) -> tuple[dict[str, Any], xr.DataArray | None]:
    k = int(cell["n_extremes"])
    if cell["dependence"] == Dependence.UNDETERMINED or cell["undirected"]:
        return {}, None
    sides = sides_of(options.get("tail", "abs"))
    ins, outs = (_kept(da.asarray(layer.data)[:, i], sides[i]) for i in (0, 1))
    series = dict(zip(_DEGREES, (ins, outs), strict=True))
    if (
        not METHODS[cell["method"]].thresholds_each_series
        and options.get("margins", "none") == "none"
    ):
        series[_RADIUS] = ins + outs
    largest = {name: values.topk(REACH * k + 1) for name, values in series.items()}
    others = [n for f in _K_FACTORS if MIN_EXTREMES <= (n := round(f * k)) < layer.sizes["node"]]
    if not others:
        return largest, None
    chosen = {name: cell[name] for name in LISTABLE if name in cell} | {"k": others}
    return largest, classify_layers(layer, **{**options, **chosen})["dependence"][0]


def _layer(cell: pd.Series, largest: dict[str, Any], at_other_k: xr.DataArray | None) -> Layer:
    k = int(cell["n_extremes"])
    with_k_extremes = _DEGREES if METHODS[cell["method"]].thresholds_each_series else [_RADIUS]
    thresholds = {name: float(largest[name][k]) for name in with_k_extremes if name in largest}
    drifting = [n for n in _DEGREES if n in largest and not hill_curve(largest[n], k).has_plateau]
    return Layer(cell, thresholds, _by_k(cell, at_other_k), drifting)


def _kept(values: Any, tail: str) -> Any:
    return abs(values) if tail == "abs" else np.maximum(values if tail == "upper" else -values, 0)


def _by_k(cell: pd.Series, found: xr.DataArray | None) -> dict[int, Dependence]:
    codes = {} if found is None else found.to_series().to_dict()
    codes[int(cell["n_extremes"])] = cell["dependence"]
    return {k: Dependence(code) for k, code in sorted(codes.items()) if code}
