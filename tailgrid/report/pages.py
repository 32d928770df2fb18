"""Choose the kind of page that suits a result, and fill its template."""

import json
import re
from collections.abc import Callable, Iterable
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jinja2
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._loaded_code import require_unchanged
from tailgrid._messages import sentence
from tailgrid._version import __version__
from tailgrid.findings import scatter, wording
from tailgrid.findings.data import Data
from tailgrid.findings.run import RunFindings
from tailgrid.findings.survey import SURVEYED
from tailgrid.grid.settings import LISTABLE
from tailgrid.io.provenance import entries, without_folders
from tailgrid.plot.style import CLASS_COLORS, OPPOSITE_COLOR
from tailgrid.report import common
from tailgrid.report.book import book_section
from tailgrid.report.canvas import bokeh_library, empty_plot
from tailgrid.report.content import content
from tailgrid.report.extremes import NotListedError, packed_extremes
from tailgrid.report.headline import headline
from tailgrid.report.network import (
    MOST_FIGURES,
    Models,
    comparisons,
    layer_comparison,
    layers_content,
    one_network_content,
)
from tailgrid.report.packing import packed_fields
from tailgrid.result.classes import MODELS_RULE, method_of
from tailgrid.result.recorded import TAIL_USED, listed_dims, need_matrix, need_one_tail
from tailgrid.result.view import ResultView
from tailgrid.stats.methods import WANG_RESNICK

_MOST_CELLS = 4000**2
_MOST_MATRICES = 500
_MOST_LAYERS = 10_000
_MOST_BYTES = 14_500_000
_OFTEN_READ = (*SURVEYED, "angle_mean", TAIL_USED)
"""The variables that several parts of a page read. The others are read once, to be packed."""
_ON_A_PART = "report on a part, chosen with result.sel or result.isel"


def _read_template(name: str) -> str:
    require_unchanged(file := Path(__file__).with_name("page") / name)
    return file.read_text("utf-8")


# Every label is escaped, unless a template marks it as safe.
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FunctionLoader(_read_template),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_page(path: Path, make_page: Callable[[], str]) -> None:
    """Write a page so that it appears whole or not at all. It is made only if it can be written."""
    try:
        with TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            Path(folder, path.name).write_bytes(make_page().encode(errors="replace"))
            Path(folder, path.name).replace(path)
    except OSError as error:
        raise TailgridError(f"cannot write {path}: {error.strerror or error}") from error


def ready_for_a_page(result: xr.Dataset) -> xr.Dataset:
    """Refuse a result that no page can show, and bring into memory what a page reads often."""
    view = ResultView(result, or_lists=True)
    _check_fits_a_page(result, view)
    view.compute()
    often_read = [name for name in result.data_vars if name in _OFTEN_READ]
    result = result.assign(result[often_read].compute().data_vars)
    need_one_tail(result, "a report")
    return result


def page_of(
    run: RunFindings,
    *,
    returns: Data | None = None,
    title: str | None = None,
    notes: Iterable[str] = (),
    models: Models | None = None,
) -> str:
    """Lay out the findings on a result that is `ready_for_a_page`, with its tables and figures."""
    result = run.result
    _check_fits_a_page(result, run.view)
    # A book's caveats stand in the headline.
    caveats = set(map(sentence, run.book.book.caveats)) if run.book else set()
    notes = [*entries(result.attrs, "warnings"), *notes]
    notes = without_folders([note for note in notes if sentence(note) not in caveats])
    notes = _distinct(notes)
    parts: dict[str, Any] = {
        "title": title or ("The book's crash risk" if run.book else "Tail dependence"),
        "subtitle": wording.files(result, most=3),
        # A note on a network, such as that it looks undirected, may void the findings.
        "first_notes": [_as_sentence(note) for note in notes] if run.terms.network else [],
        "notes": [] if run.terms.network else notes,
        "provenance": wording.provenance(result, most_files=20),
        "settings": common.settings(result),
        "meaning_of_sure": wording.meaning_of_sure(result),
        "rule": run.rule,
        "models_rule": MODELS_RULE if run.rule else "",
        "as_printed": method_of(result) is WANG_RESNICK,
        "colors": CLASS_COLORS,
        "opposite_color": OPPOSITE_COLOR,
        "version": __version__,
        "comparisons": comparisons(models, run.data),
        "layer_comparison": run.network and layer_comparison(run.network),
    }
    if not (run.is_network_alone and run.network):
        return _matrix_page(run, parts, returns)
    if run.network.n_layers == 1 and set(run.network.further_dims) <= set(LISTABLE):
        parts |= one_network_content(
            run.network, result, parts["comparisons"], run.data is not None
        )
        return _TEMPLATES.get_template("network.html").render(parts)
    parts |= layers_content(run.network, result, len(parts["notes"]))
    return _TEMPLATES.get_template("layers.html").render(parts)


def _as_sentence(note: str) -> str:
    """Give a note a capital and a full stop, but keep the spelling of a file that it opens with."""
    return note[:1] + sentence(note)[1:] if re.match(r"\S+\.\w+[: ]", note) else sentence(note)


def _distinct(notes: Iterable[str]) -> list[str]:
    """Drop each note that repeats an earlier one, but for a capital or a full stop."""
    found: dict[str, str] = {}
    for note in notes:
        found.setdefault(sentence(note), note)
    return list(found.values())


def _check_fits_a_page(result: xr.Dataset, view: ResultView) -> None:
    if view.layout == "layers":
        _check_number_of_layers(result)
    else:
        need_matrix(result)
        _check_size(view)


def _check_number_of_layers(result: xr.Dataset) -> None:
    n_rows = result["dependence"].size
    if not n_rows:
        raise TailgridError("the result has no layers; select one or more")
    # One network has no figure for each k.
    n_figures = prod(result.sizes[dim] for dim in listed_dims(result))
    if n_rows > _MOST_LAYERS or (n_figures > MOST_FIGURES and result["layer"].size > 1):
        raise TailgridError(
            f"a report holds up to {_MOST_LAYERS:,} classes of layers at up to {MOST_FIGURES} "
            f"values of k or penalty, and this result has {n_rows:,} at {n_figures:,}; {_ON_A_PART}"
        )


def _check_size(view: ResultView) -> None:
    n_cells = view.result["dependence"].size
    n_matrices = n_cells // (len(view.x) * len(view.y))
    if n_cells > _MOST_CELLS or not 0 < n_matrices <= _MOST_MATRICES:
        raise TailgridError(
            f"a report holds up to {_MOST_CELLS:,} cells in 1 to {_MOST_MATRICES} matrices, and "
            f"this result has {n_cells:,} in {n_matrices:,}; {_ON_A_PART}"
        )


def _matrix_page(run: RunFindings, parts: dict[str, Any], returns: Data | None) -> str:
    """Fill the page of a matrix. The pairs' figures get the room that all else leaves."""
    view, book = run.view, run.book
    # This also checks the data against the result, before any finding draws on them.
    extremes, no_plot = _extremes(run, returns)
    crashes, trend, warned = run.market
    subtitle = [wording.subject(view), wording.period(run.result)]
    if run.network:
        subtitle.insert(0, parts["subtitle"])
    if book:
        crashes, trend, subtitle = book.crashes, book.trend, [book.title, book.period]
    notes = _distinct([*parts["notes"], *warned])
    shown = content(run, len(notes))
    shown["noPlot"] = no_plot
    parts = parts | {
        "notes": notes,
        "subtitle": " · ".join(filter(None, subtitle)),
        "headline": headline(crashes, trend, book),
        "book": book and book_section(book, shown["x"]),
        "findings": shown["steps"][-1]["findings"],
        "rechecks": shown["steps"][-1]["rechecks"]["note"],
        "doubts": shown["steps"][-1]["doubts"],
        "terms": run.terms,
        "has_chi": "chi" in view.variables,
        "order_of_lists": run.matrices[-1].order_of_lists,
        "bokeh": bokeh_library(),
    }
    embedded = {"content": _json(shown), "plot": _json(empty_plot()), "extremes": extremes}
    template = _TEMPLATES.get_template("matrix.html")
    room = _MOST_BYTES - len(template.render(parts, embedded=embedded).encode(errors="replace"))
    return template.render(parts, embedded=embedded | {"fields": _json(packed_fields(view, room))})


def _extremes(run: RunFindings, returns: Data | None) -> tuple[str, str]:
    """Give the packed data, and if they allow no scatter plot a sentence that says why."""
    try:
        tables = packed_extremes(run, returns)
    except NotListedError as reason:
        return _json([]), scatter.why_no_plot(str(reason))
    too_large = scatter.why_no_plot(scatter.TOO_LARGE)
    if len(_json([table | {"plot": None} for table in tables])) >= _MOST_BYTES / 2:
        return _json([]), too_large
    return _json(tables), "" if tables[0]["plot"] else too_large


def _json(value: Any) -> str:
    """Give JSON in which no label can close the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
