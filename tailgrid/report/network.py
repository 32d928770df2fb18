"""The content of the pages on a network: one network, its layers, and its models of growth."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tailgrid._errors import TailgridError
from tailgrid.findings.cautions import each_doubt
from tailgrid.findings.finding import Finding
from tailgrid.findings.hypotheses import how_to_read_tests
from tailgrid.findings.layer_differences import HOW_COMPARED, HOW_COUNTED
from tailgrid.findings.layers import Layer, layer_places
from tailgrid.findings.method import describe_method
from tailgrid.findings.models import describe_models, missed_figures
from tailgrid.findings.network import NetworkFindings, tests_of
from tailgrid.findings.wording import MISSING, chance, code_name, figure, share_of, step_label
from tailgrid.networks.figures import COMPARED_FIGURES, N_SPREADS, PARAMETERS
from tailgrid.networks.layers import WHOLE_NETWORK, layer_columns
from tailgrid.plot import growth
from tailgrid.plot.along_layers import SIZE, layers, layers_in_memory
from tailgrid.report.common import csv_link, doubts_list, findings_list, image_link
from tailgrid.result.classes import CLASS_NAMES, class_in_words
from tailgrid.result.recorded import each_run, run_label
from tailgrid.result.tables import codes_as_names
from tailgrid.result.view import ResultView
from tailgrid.stats.prepared import without_infinite

MOST_FIGURES = 20
_SETTINGS = {"k": ("k asked for", ",.0f"), "penalty": ("Penalty", "g")}
_SIZES = {"nodes": ("Nodes", ",.0f"), "edges": ("Edges", ",.0f"), "n_extremes": ("Hubs, k", ",.0f")}
_DETAILS = {
    **_SETTINGS,
    "core_lower": ("Core, from", ".2f"),
    "core_upper": ("to", ".2f"),
    "n_near_axes": ("Hubs near an axis", ",.0f"),
    "tail_index_x": ("Tail index, in", ".1f"),
    "tail_index_y": ("Tail index, out", ".1f"),
}
Models: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]


def layers_content(network: NetworkFindings, result: xr.Dataset, n_notes: int) -> dict[str, Any]:
    """Give the findings, the figures and the table for the page of several layers."""
    result = layers_in_memory(result)
    table = result.to_dataframe(list(result["dependence"].dims)).reset_index()
    table["dependence"] = table["dependence"].fillna(0).astype(int)
    columns = {name: shown for name, shown in _DETAILS.items() if name in table}
    coded = {
        name: codes_as_names(name, table[name].to_numpy())
        for name in ("dependence", "status", "cautions", "dependence_by_tests")
        if name in table
    }
    return _shared_content(network, result, network.overall(), n_notes) | {
        "figures": _figures_along_layers(result),
        "headings": [heading for heading, _ in columns.values()],
        "angle_note": network.angle_note,
        "has_confidence": "confidence" in table,
        "layers": [_layer_row(row, columns) for row in table.to_dict("records")],
        "download": csv_link(table.assign(**coded)),
    }


def layer_comparison(network: NetworkFindings) -> dict[str, Any] | None:
    """Give the table that opens the page of several layers, with a row for each."""
    if network.n_layers < 2:
        return None
    cells, differences = network.sized_cells(), network.differences
    columns = {name: shown for name, shown in (_SETTINGS | _SIZES).items() if name in cells}
    rows = [
        {
            "label": step_label(row["layer"]),
            "sizes": [figure(row[name] or np.nan, form) for name, (_, form) in columns.items()],
            "reciprocity": figure(row.get("reciprocity", np.nan), ".3f"),
            "differs": differs,
            "stands_out": stands_out,
            **_class_and_chi(row),
        }
        for row, differs, stands_out in zip(
            cells.to_dict("records"), differences.by_row, differences.stands_out, strict=True
        )
    ]
    is_compared = (differences.by_row != MISSING).any()
    return {
        "finding": differences.finding.text,
        "headings": [heading for heading, _ in columns.values()],
        "has_chi": "chi" in cells,
        "has_reciprocity": "reciprocity" in cells,
        "how_compared": HOW_COMPARED if is_compared else "",
        "how_counted": HOW_COUNTED if "edges" in cells else "",
        "rows": rows,
    }


def _class_and_chi(row: dict[Any, Any]) -> dict[str, Any]:
    if row["undirected"]:
        return {"code": 0, "words": "undirected", "chi": MISSING}
    chi, error = row.get("chi", np.nan), row.get("chi_se", np.nan)
    text = figure(chi) + ("" if pd.isna(chi + error) else f" ± {error:.2f}")
    return {"code": row["dependence"], "words": class_in_words(row), "chi": text}


def one_network_content(
    network: NetworkFindings, result: xr.Dataset, comparisons: list[dict[str, Any]], has_data: bool
) -> dict[str, Any]:
    """Give the findings, the picture and the tests for the page of a network with one layer."""
    rows = network.every_row()
    studied, *others = network.overall()
    findings, tests = [studied], {}
    if comparisons:
        findings.append(Finding("Model of growth", comparisons[0]["paragraphs"][0]))
    for layer in rows:
        at = f", {run_label(layer.cell)}" if len(rows) > 1 else ""
        # The class comes first, and then what it rests on.
        of_row = sorted(network.of_layer(layer), key=lambda finding: finding.heading != "Class")
        findings += [replace(finding, heading=finding.heading + at) for finding in of_row]
        if table := tests_of(layer, result):
            tests[f"Tests{at}"] = table
    # The figure of the models starts with the same picture.
    is_drawn = has_data and rows[0].is_judged and "n_extremes" in rows[0].cell and not comparisons
    method = ""
    # A result that has lost some of its attributes has no paragraph.
    with suppress(TailgridError):
        method = describe_method(_only_the_pair(result))
    return _shared_content(network, result, [*findings, *others], n_notes=0) | {
        "degrees": _picture_of_hubs(network, rows[0]) if is_drawn else "",
        "tests": tests,
        "method": method,
        "how_to_read_tests": how_to_read_tests(result),
    }


def _shared_content(
    network: NetworkFindings, result: xr.Dataset, findings: list[Finding], n_notes: int
) -> dict[str, Any]:
    n_rows, doubts = len(network.cells), doubts_list(network.doubts())
    return {
        "findings": findings_list(findings, result, len(doubts), n_notes),
        "doubts": [doubt | {"share": share_of(doubt["count"], n_rows)} for doubt in doubts],
        "cautions": findings[-1].text,
        "meanings": dict(zip(CLASS_NAMES, network.meanings, strict=True)),
    }


def _only_the_pair(result: xr.Dataset) -> xr.Dataset:
    """Select from a matrix of two measures the one cell that the page is about."""
    view = ResultView(result, or_lists=True)
    if view.layout == "layers":
        return result
    ((i, j),) = layer_places(view).values()
    return result.isel({view.x_dim: i, view.y_dim: j}, missing_dims="ignore")


def _picture_of_hubs(network: NetworkFindings, layer: Layer) -> str:
    if network.degrees is None:
        series = " and ".join(network.names)
        raise TailgridError(f"data= must hold the series of the result, {series}")
    values = without_infinite(network.degrees.to_numpy().astype(float))
    x, y = abs(values[np.isfinite(values).all(axis=1)].T)
    drawn = Figure((4.4, 4.6), layout="constrained")
    growth.draw_hubs(drawn.subplots(), x, y, int(layer.cell["n_extremes"]), network.names)
    drawn.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8, markerscale=2)
    return image_link(drawn)


def _layer_row(row: dict[Any, Any], columns: dict[str, tuple[str, str]]) -> dict[str, Any]:
    """Spell one row of the table of layers."""
    confidence = row.get("confidence", np.nan)
    cautions = [code_name(code) for code, has in each_doubt(0, row.get("cautions", 0)) if has]
    return {
        "label": step_label(row["layer"]),
        "code": row["dependence"],
        "words": class_in_words(row),
        "confidence": MISSING if np.isnan(confidence) else chance(confidence),
        "figures": [figure(row[name], form) for name, (_, form) in columns.items()],
        "cautions": ", ".join(cautions),
    }


def _figures_along_layers(result: xr.Dataset) -> list[dict[str, str]]:
    """Draw the figure for each k and penalty, as the address of an image."""
    return [
        {
            "caption": caption,
            "address": image_link(layers(step, fig=Figure(SIZE, layout="constrained"))),
        }
        for caption, step in each_run(result)
    ]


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
            "figure": _figure_of_models(table, degrees, layer) if layer in drawn else "",
            "headings": [each.title for each in COMPARED_FIGURES.values()],
            "models": [_model_row(row) for _, row in table.iterrows()],
            "parameters": PARAMETERS,
            "download": csv_link(table.reset_index()),
        }
        for layer, table in by_layer.items()
    ]


def _figure_of_models(table: pd.DataFrame, degrees: xr.DataArray, layer: str) -> str:
    if degrees.sizes.get("degree", 0) > 2:
        columns = layer_columns(degrees["degree"].to_numpy())
        if layer not in columns:
            raise TailgridError(f"data= has no layer {layer!r}; give models= as {{layer: table}}")
        degrees = degrees.isel(degree=list(columns[layer]))
    return image_link(growth.models(table, degrees, fig=Figure(growth.SIZE, layout="constrained")))


def _model_row(row: pd.Series) -> dict[str, Any]:
    def spelled(name: str) -> str:
        form, reach = f".{COMPARED_FIGURES[name].digits}f", N_SPREADS * row[f"{name}_spread"]
        return figure(row[name], form) + ("" if pd.isna(reach) else f" ± {reach:{form}}")

    return {
        "name": row.name,
        "fits": "" if pd.isna(row["fits"]) else "yes" if row["fits"] else "no",
        "distance": figure(row["distance"], ".3f"),
        "figures": [(spelled(name), name in missed_figures(row)) for name in COMPARED_FIGURES],
        "parameters": [figure(row[name], ".3g") for name in PARAMETERS],
    }
