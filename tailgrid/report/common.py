"""What every kind of page has: its list of findings, its settings, images and downloads."""

import base64
import io
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tailgrid._messages import counted, in_words
from tailgrid.findings.cautions import Doubt
from tailgrid.findings.finding import Finding
from tailgrid.findings.layer_differences import DIFFERENCES
from tailgrid.findings.wording import origin
from tailgrid.result.recorded import settings_of
from tailgrid.store.export import FORMULA_START

_NOT_SETTINGS = (
    *("sources", "steps", "warnings", "first_observation", "last_observation"),
    *("x_dim", "y_dim", "layout", "same_series", "symmetric"),
    *("format_version", "tailgrid_fingerprint"),
)


def settings(result: xr.Dataset) -> dict[str, str]:
    """Give as text the attributes of a result that are settings of its method."""
    return {
        str(name): str(np.asarray(value).tolist())
        for name, value in settings_of(result).items()
        if name not in _NOT_SETTINGS
    }


def findings_list(
    findings: list[Finding], result: xr.Dataset, n_doubts: int, n_notes: int
) -> list[tuple[str, str]]:
    """Give (heading, text) for the page's list, which ends with the cautions.

    What was studied gains the files and the steps, and the cautions point to the doubts and the
    notes at the page's end. The differences between layers stand with their table instead.
    """
    in_order = sorted(findings, key=lambda finding: finding.is_caution)
    texts = {finding.heading: finding.text for finding in in_order if finding.text}
    texts.pop(DIFFERENCES, None)
    texts["Studied"] = f"{texts['Studied']} {origin(result)}".strip()
    at_the_end = ["the details"] if n_doubts else []
    if n_notes:
        at_the_end.append(counted(n_notes, "note"))
    if at_the_end and in_order[-1].is_caution:
        texts[in_order[-1].heading] += f" See {in_words(at_the_end)} at the end."
    return list(texts.items())


def doubts_list(doubts: list[Doubt]) -> list[dict[str, Any]]:
    """Give the doubts in types that JSON has."""
    return [
        {"name": doubt.name, "meaning": doubt.meaning, "count": doubt.count, "where": doubt.where}
        for doubt in doubts
    ]


def inert(text: str) -> str:
    """Keep a spreadsheet from running text as a formula, by the rule of `save`."""
    return FORMULA_START.sub("'", text)


def csv_link(table: pd.DataFrame) -> str:
    """Give a table as the address of a CSV file that a spreadsheet opens safely."""
    texts = [name for name, column in table.items() if column.dtype.kind not in "fiub"]
    table = table.assign(**{name: table[name].astype(str).map(inert) for name in texts})
    text = table.rename(columns=lambda name: inert(str(name))).to_csv(
        index=False, lineterminator="\r\n"
    )
    # Excel needs the byte order mark to read UTF-8.
    return "data:text/csv;base64," + base64.b64encode(text.encode("utf-8-sig", "replace")).decode()


def image_link(drawn: Figure) -> str:
    """Give a figure as the address of an image."""
    image = io.BytesIO()
    drawn.savefig(image, format="png", dpi=160)
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
