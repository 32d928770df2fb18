"""What a notebook's cell shows of a result: a short summary, or the interactive report."""

from dataclasses import dataclass
from html import escape
from math import prod
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from dask.utils import format_bytes

from tailgrid._array_types import Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, in_words, sentence
from tailgrid.findings import wording
from tailgrid.findings.pair import verdict
from tailgrid.grid.partial_tiles import is_counted
from tailgrid.grid.variables import variables_of
from tailgrid.report import common
from tailgrid.result.classes import (
    CLASS_NAMES,
    DIRECTION,
    class_in_words,
    is_opposite,
    is_sure,
    method_of,
    rule_of,
)
from tailgrid.result.layouts import label_names, with_pair_labels
from tailgrid.result.lazy import Shortcuts, is_pending
from tailgrid.result.recorded import settings_of
from tailgrid.result.tables import closest_first, label_columns
from tailgrid.result.view import ResultView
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
        view = ResultView(result, or_lists=True, or_numbers=True)
    except TailgridError as error:
        return [sentence(f"there is nothing to summarise: {error}")]
    if any(variable.chunks for variable in result.data_vars.values()):
        return [_what_it_costs(result, view)]
    where = np.nonzero(np.broadcast_to(view.distinct | (prod(view.shape) == 1), view.shape))
    if where[0].size != 1:
        return findings(result, top=5)
    return [_one_pair(result, view, where), *_rule(result)]


def _rule(result: xr.Dataset) -> list[Part]:
    note = rule_of(result).note
    return [note] if note else []


def findings(result: xr.Dataset, top: int) -> list[Part]:
    """Count the classes, list the closest pairs, and give the cautions."""
    view = ResultView(result, or_lists=True, or_numbers=True)
    view.compute()
    where = np.nonzero(np.broadcast_to(view.distinct, view.shape))
    parts: list[Part] = [f"{_subject(view, int(view.distinct.sum()))}."]
    if not where[0].size:
        return parts
    if "dependence" in result:
        parts += [_classes(view, where), *_rule(result)]
    if top and ("chi" in result or "dependence" in result):
        parts += ["The closest pairs:", _closest(result, view, where, top)]
    doubts: dict[str, Any] = {}
    if "status" in result:
        status = view.pick("status", where)
        doubts |= {f"undetermined, {common.spaced(s.name)}": status == s for s in Status if s}
    if "cautions" in result:
        doubts |= {name: at for name, _, at in common.doubts(0, view.pick("cautions", where))}
        found = [f"{name} ({at.sum():,})" for name, at in doubts.items() if at.any()]
        parts.append(f"Pairs with cautions: {'; '.join(found)}." if found else "No cautions.")
    elif "chi" in result and (unknown := np.isnan(view.pick("chi", where)).sum()):
        parts.append(f"Undetermined: {counted(unknown, 'pair')}.")
    return parts


def _subject(view: ResultView, n_pairs: int) -> str:
    """Say how many pairs there are, and of what."""
    parts = [counted(n_pairs, "pair")]
    if view.layout == "nearest":
        parts[0] += f" (the nearest {len(view.y):,} for each of {len(view.x):,} series)"
    steps = [f"{dim} ({size:,})" for dim, size in zip(view.extra, view.shape, strict=False)]
    parts[0] += f" for each {' and '.join(steps)}" * bool(steps)
    return ", ".join(filter(None, [*parts, *wording.settings_in_words(view.result)]))


def _what_it_costs(result: xr.Dataset, view: ResultView) -> str:
    n_pairs = len(view.x) * len(view.y)
    if view.layout == "matrix" and view.x.equals(view.y):
        n_pairs = (n_pairs - len(view.x)) // (2 if view.symmetric else 1)
    size = f"{counted(len(result), 'variable')}, {format_bytes(result.nbytes)} in all"
    if not is_pending(result):
        return f"Not in memory: {_subject(view, n_pairs)}; {size}. Call .compute() for a summary."
    cost = f"It is computed in {counted(next(iter(result.values())).data.npartitions, 'chunk')}"
    request = Shortcuts(result).request
    if request and "chi" in method_of(result).own_variables:
        counts = is_counted(request.record.names, request.settings.options)
        rows = request.x.array.sizes[request.x.dim] / 1000
        # The kernel works on the extremes, whose number grows as the root of the rows.
        each = _TO_COUNT * rows if counts else _TO_CLASSIFY * rows**0.5
        seconds = each * n_pairs * prod(view.shape[:-2])
        cost += f", which without gaps takes {_duration(seconds)} of one core"
    less = " To ask for less, see variables=, pairs= and nearest." * (n_pairs > 10**6)
    return f"Not computed yet: {_subject(view, n_pairs)}; {size}. {cost}.{less}"


def _duration(seconds: float) -> str:
    for unit, length in [("hour", 3600), ("minute", 60), ("second", 1)]:
        if seconds >= 2 * length:
            return f"roughly {counted(int(float(f'{seconds / length:.1g}')), unit)}"
    return "a second or so"


def _one_pair(result: xr.Dataset, view: ResultView, where: tuple[Ints, ...]) -> str:
    values = {name: view.pick(name, where)[0] for name in view.variables}
    pair = xr.Dataset(values, attrs=settings_of(result))
    names = " and ".join(_names(result, view, where).iloc[0, :2])
    if {variable.name for variable in variables_of(method_of(result))} - {*pair} - _NOT_NEEDED:
        shown = {n: class_in_words(values) if n == "dependence" else v for n, v in values.items()}
        figures = (f"{n} {v:.3g}" if isinstance(v, float) else f"{n} {v}" for n, v in shown.items())
        return f"{names}: {', '.join(figures)}."
    if np.isnan(values["dependence"]):
        return f"{names}: masked."
    sentences = [f"{names}: {verdict(pair)}"]
    if values["dependence"] and "chi" in pair:
        terms = wording.Terms.of_result(view.result)
        share, own = f"{values['chi']:.0%}", f"{values['n_extremes']:,.0f} {terms.extremes(0)}"
        shared = f"They share {share} of their {own}"
        if terms.hedge:
            shared = f"Of the first's {own}, {share} are among the second's {terms.extremes(1)}"
        sentences.append(f"{shared} (χ = {values['chi']:.2f} ± {values['chi_se']:.2f}).")
        sentences += ["They are extreme in opposite directions."] * bool(is_opposite(values))
    cautions = [name for name, _, holds in common.doubts(0, values["cautions"]) if holds]
    return " ".join(sentences) + f" Cautions: {in_words(cautions)}." * bool(cautions)


def _classes(view: ResultView, where: tuple[Ints, ...]) -> pd.DataFrame:
    codes = view.classes[where]
    counts = np.bincount(codes, minlength=len(Dependence))
    table = pd.DataFrame({"class": CLASS_NAMES, "pairs": [f"{n:,}" for n in counts]})
    table["share"] = [wording.share_of(count, codes.size) for count in counts]
    if "confidence" in view.variables:
        sure = np.bincount(codes[is_sure(view.pick("confidence", where))], minlength=len(counts))
        table["sure"] = [f"{n:,}" for n in sure]
    table["meaning"] = wording.Terms.of_result(view.result).class_meanings
    return table[counts > 0][::-1]


def _closest(
    result: xr.Dataset, view: ResultView, where: tuple[Ints, ...], top: int
) -> pd.DataFrame:
    # Two series that are each other's nearest make the same pair twice.
    where = tuple(at[: 2 * top] for at in closest_first(view, where))
    table = _names(result, view, where)
    wanted = ("dependence", "confidence", *PROBABILITIES, *DIRECTION)
    found = pd.DataFrame({n: view.pick(n, where) for n in wanted if n in view.variables})
    is_new = pd.Series(True, table.index)
    if view.layout == "nearest" and view.symmetric:
        is_new = ~pd.Series([(frozenset(row[:2]), *row[2:]) for row in table.values]).duplicated()
    if "chi" in found:
        table["χ"] = found["chi"].map(common.figure)
    if "dependence" in found:
        found["dependence"] = view.classes[where]
        table["class"] = [
            class_in_words(pair) + ", opposite" * bool(is_opposite(pair))
            for pair in found.to_dict("records")
        ]
    return table[is_new].head(top)


def _names(result: xr.Dataset, view: ResultView, where: tuple[Ints, ...]) -> pd.DataFrame:
    """Give the columns x and y, and one for each further dimension, as text."""
    columns: dict[Any, Any] = label_columns(view, where)
    names = {}
    for side, dim in zip("xy", (view.x_dim, view.y_dim), strict=True):
        if view.layout == "layers":
            names[side] = ["in-degree" if side == "x" else "out-degree"] * where[0].size
            continue
        own = label_names(result, side) if view.layout != "matrix" else [dim]
        labels = [columns.get(name, ["?"] * where[0].size) for name in own]
        names[side] = [", ".join(map(wording.step_label, row)) for row in zip(*labels, strict=True)]
    steps = {dim: list(map(wording.step_label, columns[dim])) for dim in view.extra}
    return pd.DataFrame(names | steps)
