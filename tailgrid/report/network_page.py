"""What the report of one network says, and the comparison of models on any network's page."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid.findings.layers import tail_index, where_hubs_lie
from tailgrid.findings.method import describe_method
from tailgrid.findings.study import size_in_tail
from tailgrid.findings.wording import Terms, chance, no_plateau, share_of
from tailgrid.grid.settings import LISTABLE
from tailgrid.networks.figures import COMPARED, PARAMETERS, RANGE
from tailgrid.networks.layers import WHOLE_NETWORK, layer_columns
from tailgrid.networks.verdict import describe_models, missed_figures
from tailgrid.plot import growth
from tailgrid.plot.along_layers import has_layers
from tailgrid.report.common import caution_finding, csv_link, doubts, figure, image_link, origin
from tailgrid.report.layer_page import MOST_FIGURES
from tailgrid.result.classes import CLASS_NAMES, class_in_words, tails_of
from tailgrid.result.hypotheses import how_to_read_tests, table_of_tests, tests_in_words
from tailgrid.result.lazy import compute_in_place
from tailgrid.result.recorded import listed_dims, run_label
from tailgrid.series.table import as_table
from tailgrid.stats.hill_curves import hill_curve

Models: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]


def is_one_pair_of_nodes(result: xr.Dataset) -> bool:
    """Whether a result sets just two measures of a network's nodes against each other."""
    return result.attrs.get("observation_dim") == "node" and _place(result) is not None


def _place(result: xr.Dataset) -> tuple[dict[str, int], tuple[str, str]] | None:
    """Give the position and the two labels of a result's only pair, if it has just one."""
    sizes = {dim: size for dim, size in result["dependence"].sizes.items() if dim not in LISTABLE}
    if has_layers(result):
        if result["layer"].size != 1:
            return None
        layer = result["layer"].item()
        end = "" if layer == WHOLE_NETWORK else f":{layer}"
        return {str(dim): 0 for dim in sizes}, (f"in{end}", f"out{end}")
    x_dim, y_dim = result.attrs.get("x_dim", ""), result.attrs.get("y_dim", "")
    if set(sizes) != {x_dim, y_dim} or max(sizes.values()) > 2:
        return None
    xs, ys = ([str(label) for label in result[dim].to_numpy()] for dim in (x_dim, y_dim))
    if len({*xs, *ys}) != 2:
        return None
    i, j = next((i, j) for i, x in enumerate(xs) for j, y in enumerate(ys) if x != y)
    return {x_dim: i, y_dim: j}, (xs[i], ys[j])


def network_content(result: xr.Dataset, data: Any, frame: Mapping[str, Any]) -> dict[str, Any]:
    """Give the findings and the picture of a result for which `is_one_pair_of_nodes` holds."""
    place, labels = _place(result) or ({}, ("", ""))
    compute_in_place(result)
    pair = result.isel(place).compute()
    table = (pair if listed_dims(pair) else pair.expand_dims("row")).to_dataframe().reset_index()
    table["dependence"] = table["dependence"].fillna(0).astype(int)
    cells = [cell for _, cell in table.iterrows()]
    x, y = names = _name(labels[0]), _name(labels[1])
    meanings = Terms.of_result(result).class_meanings

    findings = {
        "Studied": f"The hubs by {x} and by {y}, among {table['n_obs'].max():,.0f} nodes. "
        f"{origin(result)}".strip()
    }
    if frame["comparisons"]:
        findings["Model of growth"] = frame["comparisons"][0]["paragraphs"][0]
    # The figure of the models starts with the same picture.
    is_drawn = data is not None and cells[0]["dependence"] and not frame["comparisons"]
    values = None if data is None else _values(data, result, labels)
    if is_drawn and values is None:
        raise TailgridError(f"data= must hold the series of the result, {' and '.join(labels)}")
    tests = {}
    for cell in cells:
        at = f", {run_label(cell)}" if len(cells) > 1 else ""
        if cell["dependence"]:
            # A result of only some variables has no table of tests.
            with suppress(TailgridError):
                tests[f"Tests{at}"] = tests_in_words(table_of_tests(cell.to_dict(), result))
        said = _of_pair(cell, names, meanings)
        if values is not None and "Tail indices" in said:
            k = int(cell["n_extremes"])
            sizes = list(map(size_in_tail, values, tails_of(result)))
            drifting = [names[i] for i in (0, 1) if not hill_curve(sizes[i], k).has_plateau]
            said["Tail indices"] = f"{said['Tail indices']} {no_plateau(drifting)}".strip()
        findings |= {name + at: text for name, text in said.items()}
    for name in {"reciprocity", "reciprocity_x"} & set(table.dropna(axis=1)):
        findings["Reciprocity"] = f"Of the edges, {share_of(table[name][0], 1)} are returned."
    found = [
        {"name": name, "meaning": meaning, "count": int(mask.sum())}
        for name, meaning, mask in doubts(table["status"].to_numpy(), table["cautions"].to_numpy())
        if mask.any()
    ]
    if kinds := [doubt for doubt in found if doubt["name"] != "undetermined"]:
        findings["Cautions"] = caution_finding(kinds, len(cells), "result", 0)
    method = ""
    # A result that has lost some of its attributes has no paragraph.
    with suppress(TailgridError):
        method = describe_method(pair)
    return {
        "findings": list(findings.items()),
        "degrees": _picture(values, names, int(cells[0]["n_extremes"])) if is_drawn else "",
        "tests": tests,
        "method": method,
        "how_to_read_tests": how_to_read_tests(result),
        "doubts": found,
        "meanings": dict(zip(CLASS_NAMES, meanings, strict=True)),
    }


def _name(label: str) -> str:
    direction, _, layer = label.partition(":")
    if direction not in ("in", "out"):
        return label
    return f"{direction}-degree" + f" in {layer}" * bool(layer)


def _of_pair(cell: pd.Series, names: tuple[str, str], meanings: tuple[str, ...]) -> dict[str, str]:
    if not cell["dependence"]:
        return {"Class": "Undetermined; the cautions at the end say why."}
    x, y = names
    sure = f" Confidence: {chance(cell['confidence'])}." if "confidence" in cell else ""
    found = {"Class": f"{class_in_words(cell).capitalize()}: {meanings[cell['dependence']]}.{sure}"}
    if "chi" in cell:
        found["Shared hubs"] = (
            f"Of the {cell['n_extremes']:,.0f} top nodes by {x}, {share_of(cell['chi'], 1)} are "
            f"top nodes by {y} too (χ = {cell['chi']:.2f})."
        )
    if "support_lower" in cell:
        found["Where they lie"] = " ".join(
            [f"A hub's angle runs from 0, all {y}, to 1, all {x}."]
            + [f"{name.capitalize()}: {text}." for name, text in where_hubs_lie(cell).items()]
        )
    if "tail_index_x" in cell:
        found["Tail indices"] = (
            f"{tail_index(cell, 'x')} for {x} and {tail_index(cell, 'y')} for {y}. The "
            "smaller an index, the larger the largest hubs."
        )
    return found


def _values(data: Any, result: xr.Dataset, labels: tuple[str, str]) -> Floats | None:
    """Give (2, node): the two measures at the nodes that have both, if the data hold them."""
    series = result.attrs.get("x_dim", "degree").removesuffix("_x")
    table = as_table(data, "node", series)
    columns = table.array.get_index(table.series).astype(str).get_indexer(labels)
    if (columns < 0).any():
        return None
    values = table.array.isel({table.series: columns}).transpose(table.series, table.dim).to_numpy()
    return np.asarray(values[:, np.isfinite(values).all(axis=0)], dtype=float)


def _picture(values: Any, names: tuple[str, str], k: int) -> str:
    drawn = Figure((4.4, 4.6), layout="constrained")
    growth.draw_hubs(drawn.subplots(), abs(values[0]), abs(values[1]), k, names)
    drawn.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8, markerscale=2)
    return image_link(drawn)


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
            "headings": [each.title for each in COMPARED.values()],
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
        form, reach = f".{COMPARED[name].digits}f", RANGE * row[f"{name}_spread"]
        return figure(row[name], form) + ("" if pd.isna(reach) else f" ± {reach:{form}}")

    return {
        "name": row.name,
        "fits": "" if pd.isna(row["fits"]) else "yes" if row["fits"] else "no",
        "figures": [(spelled(name), name in missed_figures(row)) for name in COMPARED],
        "parameters": [figure(row[name], ".3g") for name in PARAMETERS],
    }
