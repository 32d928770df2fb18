"""The comparison of models of growth, as any page on a network shows it."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tailgrid._errors import TailgridError
from tailgrid.findings.wording import figure
from tailgrid.networks.figures import COMPARED_FIGURES, N_SPREADS, PARAMETERS
from tailgrid.networks.layers import WHOLE_NETWORK, layer_columns
from tailgrid.networks.verdict import describe_models, missed_figures
from tailgrid.plot import growth
from tailgrid.report.common import csv_link, image_link
from tailgrid.report.network import MOST_FIGURES

Models: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]


def comparisons(models: Models | None, degrees: Any) -> list[dict[str, Any]]:
    """Give the sentences, the figure and the table of each layer's comparison of models."""
    if models is None:
        return []
    by_layer = models if isinstance(models, Mapping) else {WHOLE_NETWORK: models}
    drawn = list(by_layer)[:MOST_FIGURES] if isinstance(degrees, xr.DataArray) else []
    return [
        {
            "layer": "" if layer == WHOLE_NETWORK else layer,
            "paragraphs": describe_models(table),
            "figure": _figure(table, degrees, layer) if layer in drawn else "",
            "headings": [each.title for each in COMPARED_FIGURES.values()],
            "rows": [_row(row) for _, row in table.iterrows()],
            "parameters": PARAMETERS,
            "download": csv_link(table.reset_index()),
        }
        for layer, table in by_layer.items()
    ]


def _figure(table: pd.DataFrame, degrees: xr.DataArray, layer: str) -> str:
    if degrees.sizes.get("degree", 0) > 2:
        columns = layer_columns(degrees["degree"].to_numpy())
        if layer not in columns:
            raise TailgridError(f"data= has no layer {layer!r}; give models= as {{layer: table}}")
        degrees = degrees.isel(degree=list(columns[layer]))
    return image_link(growth.models(table, degrees, fig=Figure(growth.SIZE, layout="constrained")))


def _row(row: pd.Series) -> dict[str, Any]:
    def spelled(name: str) -> str:
        form, reach = f".{COMPARED_FIGURES[name].digits}f", N_SPREADS * row[f"{name}_spread"]
        return figure(row[name], form) + ("" if pd.isna(reach) else f" ± {reach:{form}}")

    return {
        "name": row.name,
        "fits": "" if pd.isna(row["fits"]) else "yes" if row["fits"] else "no",
        "figures": [(spelled(name), name in missed_figures(row)) for name in COMPARED_FIGURES],
        "parameters": [figure(row[name], ".3g") for name in PARAMETERS],
    }
