"""What the report of a network's layers or windows says."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tailgrid._messages import counted, in_words, joined
from tailgrid.findings.wording import Terms, chance, share_of, step_label
from tailgrid.plot.along_layers import SIZE, layers
from tailgrid.report.common import (
    caution_finding,
    csv_link,
    doubts,
    figure,
    image_link,
    origin,
    spaced,
)
from tailgrid.result.classes import CLASS_NAMES, caution_names, class_in_words, is_sure
from tailgrid.result.recorded import each_run
from tailgrid.result.tables import named

MOST_FIGURES = 20
_COLUMNS = {
    "k": ("k asked for", ",.0f"),
    "penalty": ("Penalty", "g"),
    "chi": ("χ", ".2f"),
    "chi_se": ("± error", ".2f"),
    "core_lower": ("Core, from", ".2f"),
    "core_upper": ("to", ".2f"),
    "n_near_axes": ("Hubs near an axis", ",.0f"),
    "reciprocity": ("Reciprocity", ".3f"),
    "tail_index_x": ("Tail index, in", ".1f"),
    "tail_index_y": ("Tail index, out", ".1f"),
    "n_extremes": ("Hubs used, k", ",.0f"),
}


def layer_content(result: xr.Dataset, n_notes: int) -> dict[str, Any]:
    """Give the findings, the figures and the table of a result of `along_layers`."""
    table = result.to_dataframe(list(result["dependence"].dims)).reset_index()
    table["dependence"] = table["dependence"].fillna(0).astype(int)
    # The layers of a result with a list of k or of penalties count once for each.
    noun = "layer" if len(table) == result.sizes["layer"] else "result"
    table["label"] = table["layer"].map(step_label)
    found: list[dict[str, Any]] = [
        {
            "name": name,
            "meaning": meaning,
            "count": int(mask.sum()),
            "layers": joined(table["label"][mask].unique(), 8),
        }
        for name, meaning, mask in doubts(table["status"].to_numpy(), table["cautions"].to_numpy())
        if mask.any()
    ]
    studied = f"In-degree against out-degree, within {counted(result.sizes['layer'], 'layer')}"
    if noun != "layer":
        others = in_words([str(dim) for dim in result["dependence"].dims[1:]])
        studied += f", at {len(table) // result.sizes['layer']} values of {others}"
    findings = {
        "Studied": f"{studied}. {origin(result)}".strip(),
        "Classes": _classes(table, noun),
        "Shared hubs": _range(table, "chi", "The share of top senders that are top receivers, χ,"),
        "Reciprocity": _range(table, "reciprocity", "The share of edges that are returned"),
        "Cautions": caution_finding(found, len(table), noun, n_notes),
    }
    columns = {name: shown for name, shown in _COLUMNS.items() if name in table}
    coded = {
        name: named(name, table[name].to_numpy())
        for name in ("dependence", "status", "cautions", "dependence_by_tests")
        if name in table
    }
    return {
        "findings": [(heading, text) for heading, text in findings.items() if text],
        "figures": _figures(result),
        "headings": [heading for heading, _ in columns.values()],
        "has_confidence": "confidence" in table,
        "layers": [_line(row, columns) for row in table.to_dict("records")],
        "doubts": [doubt | {"share": share_of(doubt["count"], len(table))} for doubt in found],
        "meanings": dict(zip(CLASS_NAMES, Terms.of_result(result).class_meanings, strict=True)),
        "download": csv_link(table.drop(columns="label").assign(**coded)),
    }


def _line(row: dict[Any, Any], columns: dict[str, tuple[str, str]]) -> dict[str, Any]:
    confidence = row.get("confidence", np.nan)
    return {
        "label": row["label"],
        "code": row["dependence"],
        "words": class_in_words(row),
        "confidence": "–" if np.isnan(confidence) else chance(confidence),
        "figures": [figure(row[name], form) for name, (_, form) in columns.items()],
        "cautions": ", ".join(map(spaced, caution_names(int(np.nan_to_num(row["cautions"]))))),
    }


def _classes(table: pd.DataFrame, noun: str) -> str:
    parts = []
    for code, count in table["dependence"].value_counts().items():
        part = f"{count:,} {'is' if count == 1 else 'are'} {CLASS_NAMES[code]}"
        if code and "confidence" in table:
            part += f" ({is_sure(table['confidence'][table['dependence'] == code]).sum():,} sure)"
        parts.append(part)
    return f"Of {counted(len(table), noun)}, {in_words(parts)}."


def _range(table: pd.DataFrame, name: str, subject: str) -> str:
    if name not in table or (values := table[name].dropna()).empty:
        return ""
    if values.min() == values.max():
        return f"{subject} is {values.min():.2f}."
    lowest, highest = (table["label"][at] for at in (values.idxmin(), values.idxmax()))
    return (
        f"{subject} runs from {values.min():.2f} ({lowest}) to {values.max():.2f} ({highest}), "
        f"with a median of {values.median():.2f}."
    )


def _figures(result: xr.Dataset) -> list[dict[str, str]]:
    """Draw the figure for each k and penalty, as the address of an image."""
    return [
        {
            "caption": caption,
            "address": image_link(layers(step, fig=Figure(SIZE, layout="constrained"))),
        }
        for caption, step in each_run(result)
    ]
