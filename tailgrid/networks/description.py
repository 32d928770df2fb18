"""What was measured in each layer of a network, and whether its class holds for other k."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from tailgrid.grid.settings import LISTABLE
from tailgrid.networks.layers import classify_layers, layer_columns, split_layers
from tailgrid.stats.codes import Dependence
from tailgrid.stats.methods import METHODS
from tailgrid.stats.options import sides_of
from tailgrid.stats.thresholds import MIN_EXTREMES

_K_FACTORS = (1 / 4, 1 / 2, 2, 4)
_SEPARATE_CHI = 0.1


@dataclass(frozen=True)
class Layer:
    """One layer at one k and one penalty."""

    cell: pd.Series
    """Its row of `layer_table`."""
    thresholds: dict[str, float]
    """The value that the extremes exceed, for each quantity that has k of them."""
    classes: dict[int, Dependence]
    """The class at each k that could be tried, from k/4 to 4k."""

    @property
    def dependence(self) -> Dependence:
        """The class."""
        return Dependence(self.cell["dependence"])

    @property
    def certainty(self) -> float | None:
        """The probability of the class, or else its confidence, if the method gives either."""
        found = self.cell.get(f"prob_{self.dependence.name.lower()}", self.cell.get("confidence"))
        return None if found is None else float(found)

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
    cells["method"] = result.attrs["method"]
    return cells.join(tallies.set_axis(result["layer"].to_index()), on="layer")


def describe_layers(
    cells: pd.DataFrame, degrees: xr.DataArray, options: Mapping[str, Any]
) -> list[Layer]:
    """Find the degrees at the threshold, and classify again with other k, for rows of the table."""
    rows = [cell for _, cell in cells.iterrows()]
    degrees_of = split_layers(degrees, options)
    lazy = [_thresholds_and_other_k(cell, degrees_of(cell["layer"]), options) for cell in rows]
    return [
        Layer(cell, {name: float(value) for name, value in thresholds.items()}, _by_k(cell, found))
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
    chosen = {name: cell[name] for name in LISTABLE if name in cell} | {"k": others}
    return thresholds, classify_layers(layer, **{**options, **chosen})["dependence"][0]


def _kept(values: Any, tail: str) -> Any:
    return abs(values) if tail == "abs" else np.maximum(values if tail == "upper" else -values, 0)


def _by_k(cell: pd.Series, found: xr.DataArray | None) -> dict[int, Dependence]:
    codes = {} if found is None else found.to_series().to_dict()
    codes[int(cell["n_extremes"])] = cell["dependence"]
    return {k: Dependence(code) for k, code in sorted(codes.items()) if code}
