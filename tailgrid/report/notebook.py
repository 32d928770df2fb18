"""What a notebook's cell shows of a result: a short summary, or the interactive report."""

from dataclasses import dataclass
from html import escape
from math import prod
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from dask.utils import format_bytes

from tailgrid._errors import TailgridError
from tailgrid.data.messages import counted
from tailgrid.grid.partial_tiles import is_counted
from tailgrid.grid.recorded import settings_of
from tailgrid.grid.variables import variables_of
from tailgrid.plot import wording
from tailgrid.plot.reasons import verdict
from tailgrid.report import common
from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import (
    CLASS_NAMES,
    DIRECTION,
    class_in_words,
    is_opposite,
    is_sure,
    method_of,
)
from tailgrid.screen.once import Shortcuts, is_pending
from tailgrid.screen.pairs import closest_first, label_columns
from tailgrid.screen.rules import rule_of
from tailgrid.screen.shapes import label_names, with_pair_labels
from tailgrid.stats.arrays import Ints
from tailgrid.stats.codes import PROBABILITIES, Dependence, Status

_TO_CLASSIFY, _TO_COUNT = 2e-5, 1e-7
"""Seconds for a pair on one core, with the default method, at 1,000 rows and without gaps."""
_NOT_NEEDED = {
    *("tail_used", "m_used", "k_m_used", "n_resamples", "n_cone_resamples"),
    *("tail_index_x", "tail_index_y", "tail_index_x_se", "tail_index_y_se"),
}
"""Variables that a pair's sentence does not use, and that an older result may lack."""
_FRAME_HEIGHT = 760
# The matrix comes first. The base keeps a link within the page from loading the notebook's own.
_IN_A_CELL = (
    '<base href="about:srcdoc"><style>body { display: flex; flex-direction: column; } '
    "body > * { flex: none; } #explorer { order: -1; margin-top: 0; }</style></head>"
)

Part: TypeAlias = str | pd.DataFrame


@dataclass(frozen=True, repr=False)
class Explorer:
    """The interactive report, for a notebook to show."""

    page: str

    def _repr_html_(self) -> str:
        page = escape(self.page.replace("</head>", _IN_A_CELL, 1))
        return (
            f'<iframe srcdoc="{page}" sandbox="allow-scripts allow-downloads" title="tailgrid" '
            f'style="width: 100%; height: {_FRAME_HEIGHT}px; border: 0; background: white">'
            "</iframe><p><small>Click a cell for its pair, and scroll for the findings. If nothing "
            "shows, run this cell again or trust the notebook.</small></p>"
        )

    def __repr__(self) -> str:
        return "<an interactive report, which a notebook shows; write_report saves it as a file>"


def as_text(parts: list[Part]) -> str:
    """Lay a summary out for a terminal."""
    return "\n\n".join(p if isinstance(p, str) else p.to_string(index=False) for p in parts)


def as_html(parts: list[Part]) -> str:
    """Lay a summary out for a notebook. Every label is escaped, and no $ starts a formula."""
    body = "".join(
        f"<p>{escape(p)}</p>" if isinstance(p, str) else p.to_html(index=False, border=0)
        for p in parts
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{body.replace("$", "<span>$</span>")}</div>'


def summarise(result: xr.Dataset) -> list[Part]:
    """Give sentences and tables on a result. A lazy one is described, and not computed."""
    result = with_pair_labels(result)
    try:
        cells = Cells(result, or_lists=True, or_numbers=True)
    except TailgridError as error:
        return [common.sentence(f"there is nothing to summarise: {error}")]
    if any(variable.chunks for variable in result.data_vars.values()):
        return [_what_it_costs(result, cells)]
    where = np.nonzero(np.broadcast_to(cells.distinct | (prod(cells.shape) == 1), cells.shape))
    if where[0].size != 1:
        return findings(result, top=5)
    return [_one_pair(result, cells, where), *_rule(result)]


def _rule(result: xr.Dataset) -> list[Part]:
    note = rule_of(result).note
    return [note] if note else []


def findings(result: xr.Dataset, top: int) -> list[Part]:
    """Count the classes, list the closest pairs, and give the cautions."""
    cells = Cells(result, or_lists=True, or_numbers=True)
    cells.compute()
    where = np.nonzero(np.broadcast_to(cells.distinct, cells.shape))
    parts: list[Part] = [f"{_subject(cells, int(cells.distinct.sum()))}."]
    if not where[0].size:
        return parts
    if "dependence" in result:
        parts += [_classes(cells, where), *_rule(result)]
    if top and ("chi" in result or "dependence" in result):
        parts += ["The closest pairs:", _closest(result, cells, where, top)]
    doubts: dict[str, Any] = {}
    if "status" in result:
        status = cells.pick("status", where)
        doubts |= {f"undetermined, {common.spaced(s.name)}": status == s for s in Status if s}
    if "cautions" in result:
        doubts |= {name: at for name, _, at in common.doubts(0, cells.pick("cautions", where))}
        found = [f"{name} ({at.sum():,})" for name, at in doubts.items() if at.any()]
        parts.append(f"Pairs with cautions: {'; '.join(found)}." if found else "No cautions.")
    elif "chi" in result and (unknown := np.isnan(cells.pick("chi", where)).sum()):
        parts.append(f"Undetermined: {counted(unknown, 'pair')}.")
    return parts


def _subject(cells: Cells, n_pairs: int) -> str:
    """Say how many pairs there are, and of what."""
    parts = [counted(n_pairs, "pair")]
    if cells.layout == "nearest":
        parts[0] += f" (the nearest {len(cells.y):,} for each of {len(cells.x):,} series)"
    steps = [f"{dim} ({size:,})" for dim, size in zip(cells.extra, cells.shape, strict=False)]
    parts[0] += f" for each {' and '.join(steps)}" * bool(steps)
    return ", ".join(filter(None, [*parts, *wording.settings_in_words(cells.result)]))


def _what_it_costs(result: xr.Dataset, cells: Cells) -> str:
    n_pairs = len(cells.x) * len(cells.y)
    if cells.layout == "matrix" and cells.x.equals(cells.y):
        n_pairs = (n_pairs - len(cells.x)) // (2 if cells.symmetric else 1)
    size = f"{counted(len(result), 'variable')}, {format_bytes(result.nbytes)} in all"
    if not is_pending(result):
        return f"Not in memory: {_subject(cells, n_pairs)}; {size}. Call .compute() for a summary."
    cost = f"It is computed in {counted(next(iter(result.values())).data.npartitions, 'chunk')}"
    request = Shortcuts(result).request
    if request and "chi" in method_of(result).own_variables:
        counts = is_counted(request.record.names, request.settings.options)
        rows = request.x.array.sizes[request.x.dim] / 1000
        # The kernel works on the extremes, whose number grows as the root of the rows.
        each = _TO_COUNT * rows if counts else _TO_CLASSIFY * rows**0.5
        seconds = each * n_pairs * prod(cells.shape[:-2])
        cost += f", which without gaps takes {_duration(seconds)} of one core"
    less = " To ask for less, see variables=, pairs= and nearest." * (n_pairs > 10**6)
    return f"Not computed yet: {_subject(cells, n_pairs)}; {size}. {cost}.{less}"


def _duration(seconds: float) -> str:
    for unit, length in [("hour", 3600), ("minute", 60), ("second", 1)]:
        if seconds >= 2 * length:
            return f"roughly {counted(int(float(f'{seconds / length:.1g}')), unit)}"
    return "a second or so"


def _one_pair(result: xr.Dataset, cells: Cells, where: tuple[Ints, ...]) -> str:
    values = {name: cells.pick(name, where)[0] for name in cells.variables}
    pair = xr.Dataset(values, attrs=settings_of(result))
    names = " and ".join(_names(result, cells, where).iloc[0, :2])
    if {variable.name for variable in variables_of(method_of(result))} - {*pair} - _NOT_NEEDED:
        shown = {n: class_in_words(values) if n == "dependence" else v for n, v in values.items()}
        figures = (f"{n} {v:.3g}" if isinstance(v, float) else f"{n} {v}" for n, v in shown.items())
        return f"{names}: {', '.join(figures)}."
    if np.isnan(values["dependence"]):
        return f"{names}: masked."
    sentences = [f"{names}: {verdict(pair)}"]
    if values["dependence"] and "chi" in pair:
        terms = wording.Terms.of_result(cells.result)
        share, own = f"{values['chi']:.0%}", f"{values['n_extremes']:,.0f} {terms.extremes(0)}"
        shared = f"They share {share} of their {own}"
        if terms.hedge:
            shared = f"Of the first's {own}, {share} are among the second's {terms.extremes(1)}"
        sentences.append(f"{shared} (χ = {values['chi']:.2f} ± {values['chi_se']:.2f}).")
        sentences += ["They are extreme in opposite directions."] * bool(is_opposite(values))
    cautions = [name for name, _, holds in common.doubts(0, values["cautions"]) if holds]
    return " ".join(sentences) + f" Cautions: {wording.in_words(cautions)}." * bool(cautions)


def _classes(cells: Cells, where: tuple[Ints, ...]) -> pd.DataFrame:
    codes = cells.classes[where]
    counts = np.bincount(codes, minlength=len(Dependence))
    table = pd.DataFrame({"class": CLASS_NAMES, "pairs": [f"{n:,}" for n in counts]})
    table["share"] = [wording.share_of(count, codes.size) for count in counts]
    if "confidence" in cells.variables:
        sure = np.bincount(codes[is_sure(cells.pick("confidence", where))], minlength=len(counts))
        table["sure"] = [f"{n:,}" for n in sure]
    table["meaning"] = wording.Terms.of_result(cells.result).class_meanings
    return table[counts > 0][::-1]


def _closest(result: xr.Dataset, cells: Cells, where: tuple[Ints, ...], top: int) -> pd.DataFrame:
    # Two series that are each other's nearest make the same pair twice.
    where = tuple(at[: 2 * top] for at in closest_first(cells, where))
    table = _names(result, cells, where)
    wanted = ("dependence", "confidence", *PROBABILITIES, *DIRECTION)
    found = pd.DataFrame({n: cells.pick(n, where) for n in wanted if n in cells.variables})
    is_new = pd.Series(True, table.index)
    if cells.layout == "nearest" and cells.symmetric:
        is_new = ~pd.Series([(frozenset(row[:2]), *row[2:]) for row in table.values]).duplicated()
    if "chi" in found:
        table["χ"] = found["chi"].map(common.figure)
    if "dependence" in found:
        found["dependence"] = cells.classes[where]
        table["class"] = [
            class_in_words(pair) + ", opposite" * bool(is_opposite(pair))
            for pair in found.to_dict("records")
        ]
    return table[is_new].head(top)


def _names(result: xr.Dataset, cells: Cells, where: tuple[Ints, ...]) -> pd.DataFrame:
    """Give the columns x and y, and one for each further dimension, as text."""
    columns: dict[Any, Any] = label_columns(cells, where)
    names = {}
    for side, dim in zip("xy", (cells.x_dim, cells.y_dim), strict=True):
        if cells.layout == "layers":
            names[side] = ["in-degree" if side == "x" else "out-degree"] * where[0].size
            continue
        own = label_names(result, side) if cells.layout != "matrix" else [dim]
        labels = [columns.get(name, ["?"] * where[0].size) for name in own]
        names[side] = [", ".join(map(wording.step_label, row)) for row in zip(*labels, strict=True)]
    steps = {dim: list(map(wording.step_label, columns[dim])) for dim in cells.extra}
    return pd.DataFrame(names | steps)
