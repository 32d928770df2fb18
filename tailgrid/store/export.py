"""Write the table of pairs to a file."""

import os
import re
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from pyarrow import csv

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.result.recorded import settings_of
from tailgrid.result.tables import to_frame

# A spreadsheet set to another list separator starts a new cell after a semicolon or a tab.
FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")


def write_pairs(
    result: xr.Dataset, path: str | os.PathLike[str], format: Literal["csv", "parquet"]
) -> None:
    """Write `to_frame` of a result to exactly `path`.

    In CSV, text that a spreadsheet would run as a formula gets a leading apostrophe, with a
    warning. Parquet keeps labels as they are, and holds the settings in the table's ``attrs``.
    """
    if format not in ("csv", "parquet"):
        raise TailgridError(f"format={format!r} is not known; choose 'csv' or 'parquet'")
    table = to_frame(result)
    if format == "parquet":
        # Arrow has no type for a column that mixes numbers and strings.
        table = table.astype({name: str for name in table if table[name].dtype == object})
        table.attrs = {
            name: np.asarray(value).tolist() for name, value in settings_of(result).items()
        }
        # Given a name, Arrow looks for a URL in it, and pandas opens a Python file a second time.
        with pa.OSFile(os.fspath(path), "wb") as file:
            table.to_parquet(file, index=False)
        return

    changed: dict[str, None] = {}

    def inert(text: str) -> str:
        safe = FORMULA_START.sub("'", text)
        if safe != text:
            changed[text] = None
        return safe

    columns = {}
    for name, column in table.items():
        if column.dtype.kind in "fiub":
            columns[inert(str(name))] = pa.array(column)
        else:
            places, found = pd.factorize(column)
            texts = pa.array([inert(text) for text in found.astype(str)], pa.string())
            columns[inert(str(name))] = texts.take(pa.array(places, mask=places < 0))
    if changed:
        warn(
            f"put an apostrophe in {counted(len(changed), 'label')} that a spreadsheet would run "
            f"as a formula: {listed(changed)}; Parquet keeps labels as they are"
        )
    csv.write_csv(pa.table(columns), os.fspath(path))
