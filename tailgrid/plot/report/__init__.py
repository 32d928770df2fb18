"""The report: one HTML file that needs no network."""

import json
import os
from collections.abc import Iterable, Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.grid.stores import local_path, require_folder
from tailgrid.plot.report.canvas import bokeh_library, empty_plot
from tailgrid.plot.report.content import content, settings
from tailgrid.plot.report.packing import packed_fields
from tailgrid.screen.cells import Cells

_MOST_CELLS = 4000**2
_MOST_MATRICES = 500
_MOST_BYTES = 14_500_000


def write_report(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    data: xr.DataArray | pd.DataFrame | None = None,
    holdings: Mapping[Any, float] | pd.Series | None = None,
    returns: xr.DataArray | pd.DataFrame | None = None,
    title: str | None = None,
    notes: Iterable[str] = (),
    overwrite: bool = False,
) -> None:
    """Write a result as one interactive HTML file that works offline.

    It holds a zoomable matrix with each pair's figures, a search, the groups, the closest pairs,
    the cautions and the settings. To stay under 15 MB, the report of a large result leaves out
    the least useful figures, and says which.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`, with up to 16 million cells (4,000 series) in up to 500 matrices. A lazy
        one is computed in place.
    path : path
        The file. It appears whole or not at all.
    title : str, optional
        The heading.
    notes : list of str
        Shown with the cautions: for example, the warnings from reading the data.
    overwrite : bool
        Replace a file at `path`.
    """
    cells, path = Cells(result), local_path(path)
    if path.is_dir():
        raise TailgridError(f"{path} is a folder; give the name of an .html file")
    if path.exists() and not overwrite:
        raise TailgridError(f"{path} exists; choose another path or pass overwrite=True")
    require_folder(path)
    n_cells = result["dependence"].size
    n_matrices = n_cells // (len(cells.x) * len(cells.y))
    if n_cells > _MOST_CELLS or not 0 < n_matrices <= _MOST_MATRICES:
        raise TailgridError(
            f"a report holds up to {_MOST_CELLS:,} cells in 1 to {_MOST_MATRICES} matrices, and "
            f"this result has {n_cells:,} in {n_matrices:,}; report on a part, chosen with "
            "result.sel or result.isel"
        )
    notes = [notes] if isinstance(notes, str) else list(dict.fromkeys(map(str, notes)))
    try:
        with TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            page = _page(cells, title or "Tail dependence", notes)
            Path(folder, path.name).write_bytes(page.encode(errors="replace"))
            Path(folder, path.name).replace(path)
    except OSError as error:
        raise TailgridError(f"cannot write {path}: {error.strerror or error}") from error


def _page(cells: Cells, title: str, notes: list[str]) -> str:
    def asset(name: str) -> str:
        return files(__name__).joinpath(name).read_text(encoding="utf-8")

    parts = {
        "title": escape(str(title)),
        "notes": "".join(f"<li>{escape(note)}</li>" for note in notes),
        "settings": "".join(
            f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>"
            for name, value in settings(cells).items()
        ),
        "content": _embedded(content(cells)),
        "plot": _embedded(empty_plot()),
        "bokeh": bokeh_library(),
        "style": asset("style.css"),
        "script": "\n".join(map(asset, ["data.js", "matrix.js", "pair.js", "page.js"])),
    }
    room = _MOST_BYTES - sum(len(part.encode(errors="replace")) for part in parts.values())
    fields = _embedded(packed_fields(cells, room))
    return Template(asset("page.html")).substitute(parts, fields=fields)


def _embedded(value: Any) -> str:
    """Give JSON in which no label can close the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
