"""What the page's script works from: labels, orders, colours, and each matrix's tables."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from tailgrid.findings import wording
from tailgrid.findings.layers import layer_places, measure_name
from tailgrid.findings.matrix import MatrixFindings
from tailgrid.findings.run import RunFindings
from tailgrid.findings.wording import NO_GROUP
from tailgrid.plot import looks
from tailgrid.plot.looks import arrange, default_order
from tailgrid.plot.style import CLASS_COLORS, OPPOSITE_SCALE, SCALE
from tailgrid.report.common import doubts_list, findings_list, inert
from tailgrid.report.packing import compressed
from tailgrid.result.classes import CLASS_NAMES, by_probability, method_of
from tailgrid.result.recorded import settings_of
from tailgrid.result.view import Axis, ResultView
from tailgrid.stats.cautions import ENOUGH_EXTREMES
from tailgrid.stats.chance import errors_needed
from tailgrid.stats.codes import Caution, Status
from tailgrid.stats.confidence import LIMITING, MOST_IN_DOUBT

_MOST_LISTED = 100
_MOST_GROUPS_ACROSS = 24
_PICTURE_PIXELS = 1500
_CLOSE_UP_SIDE = 32
"""Pixels on the side of a cell, for the few cells that are in view after zooming in."""


def content(run: RunFindings, n_notes: int) -> dict[str, Any]:
    """Give all that the page shows, other than the figures of single pairs.

    `n_notes` is the number of notes at the page's end, to which the findings point.
    """
    view, terms, book = run.view, run.terms, run.book
    order_names = ["cluster", "given"]
    if default_order(view) == "group":
        order_names.insert(0, "group")
    # One order serves every matrix, so that a pair keeps its place from one to the next.
    orders = dict(zip(order_names, arrange(run.matrices[-1].view, *order_names), strict=True))
    tile_side, filling = looks.picture_side(view, _PICTURE_PIXELS), looks.filling_class(view)
    return {
        "symmetric": view.symmetric,
        "errorsNeeded": errors_needed(run.matrices[-1].view.n_searched),
        "enoughExtremes": ENOUGH_EXTREMES,
        "hasShortPairs": any(matrix.order_of_lists for matrix in run.matrices),
        "square": view.square,
        "byProbability": by_probability(view.result.attrs),
        "findsIndependence": method_of(view.result).finds_independence,
        "angleScale": wording.angle_scale(settings_of(view.result).get("margins")),
        "terms": {
            "rows": terms.rows,
            "extremes": [terms.extremes(0), terms.extremes(1)],
            "moves": [wording.MOVES[tail] for tail in terms.tails] if terms.hedge else None,
        },
        "x": _side(view, "x"),
        "y": _side(view, "y"),
        "held": [] if book is None else list(map(wording.step_label, book.book.weights.index)),
        "selfPairs": [side.tolist() for side in view.self_pairs],
        "orders": {
            name: [{"order": side.order.tolist(), "blocks": side.blocks} for side in sides]
            for name, sides in orders.items()
        },
        "classes": [
            {"name": name, "color": color, "meaning": meaning}
            for name, color, meaning in zip(
                CLASS_NAMES, CLASS_COLORS, terms.class_meanings, strict=True
            )
        ],
        "tiles": [
            {"side": side, "data": compressed(looks.look_pictures(side))}
            for side in (tile_side, max(tile_side, _CLOSE_UP_SIDE))
        ],
        "filling": filling and CLASS_NAMES[filling],
        "topChi": looks.top_of_scale(view) if "chi" in view.variables else 1,
        "scale": _colors(SCALE, 1),
        "oppositeScale": _colors(OPPOSITE_SCALE, 0.7),
        "statuses": {int(code): text for code, text in wording.STATUS_MEANINGS.items()},
        "statusNames": [name.lower() for name in Status.__members__],
        "cautions": {int(flag): wording.code_name(flag) for flag in Caution},
        "limit": {"cautions": int(LIMITING), "confidence": MOST_IN_DOUBT},
        "steps": [_step(run, matrix, n_notes) for matrix in run.matrices],
    }


def _step(run: RunFindings, matrix: MatrixFindings, n_notes: int) -> dict[str, Any]:
    """Give the findings and the tables of one matrix. A series is given by its position."""
    survey, clusters, diversifiers = matrix.survey, matrix.clusters, matrix.diversifiers
    findings = [*run.of_book(matrix), *run.of_matrix(matrix)]
    if run.network:
        findings = [*run.network.overall(), *findings]
    # A finding on the diversifiers that lists none says that the set is no better than chance.
    if diversifiers:
        doubts = [f.text for f in findings if f.heading == "Diversifiers" and not f.details]
        diversifiers = replace(diversifiers, notes=[*doubts, *diversifiers.notes])
    # The page's menu of lists, and the survey's name for each.
    lists = {"all": "all", "book": "book", "between": "between", "opposite": "opposite"}
    if run.terms.hedge:
        lists["hedges"] = "evident"
    top = {
        name: survey.closest[selection].head(_MOST_LISTED)
        for name, selection in lists.items()
        if survey.sizes[selection] or name == "all"
    }
    return {
        "name": run.step_name(matrix),
        "findings": findings_list(findings, run.result, len(survey.doubts), n_notes),
        "rechecks": _rechecks(matrix, list(top.values()), len(run.matrices)),
        "counts": survey.counts.tolist(),
        "sure": survey.sure_counts.tolist() if "confidence" in matrix.view.variables else None,
        "top": {name: pairs[["x", "y"]].to_numpy().tolist() for name, pairs in top.items()},
        "groups": _groups(matrix),
        "clusters": clusters and asdict(clusters),
        "diversifiers": diversifiers and asdict(diversifiers),
        "doubts": doubts_list(matrix.doubts_by_series()),
        "cautions": " ".join(each.text for each in findings if each.is_caution),
    }


def _rechecks(matrix: MatrixFindings, lists: list[pd.DataFrame], n_matrices: int) -> dict[str, Any]:
    """Recheck the first pairs of the lists. Give those, and any that the findings named."""
    rechecks = matrix.rechecks
    depth = min(rechecks.depth_on_a_page(len(lists) * n_matrices), _MOST_LISTED)
    listed = pd.concat([pairs.head(depth) for pairs in lists]).drop_duplicates("cell")
    rechecks.of(listed.to_dict("records"))
    return {
        "note": rechecks.for_a_page(depth),
        "notMade": rechecks.not_made,
        "byCell": {
            int(cell): {"mark": found.mark.removeprefix(", "), "text": found.in_full}
            for cell, found in rechecks.made.items()
        },
    }


def _groups(matrix: MatrixFindings) -> dict[str, Any] | None:
    """Give the mean of each two groups: all of them if they fit a grid, or else the highest."""
    view, survey = matrix.view, matrix.survey
    if survey.groups is None:
        return None
    x, y = (sorted({name or NO_GROUP for name in side}) for side in view.groups("group"))
    fits_a_grid = len(y) <= _MOST_GROUPS_ACROSS and len(x) <= _MOST_LISTED
    blocks = survey.groups.blocks().head(None if fits_a_grid else _MOST_LISTED)
    share_linked = f"share of pairs that are at least {CLASS_NAMES[survey.linked]}"
    return {
        "measure": "mean χ" if "chi" in view.variables else share_linked,
        "sides": [x, y] if fits_a_grid else None,
        "blocks": blocks.round(4).to_numpy().tolist(),
    }


def _full_names(view: ResultView, side: Axis) -> list[str] | None:
    """Find the companies' names: a coordinate ``name``, or else text that tells series apart."""
    texts = _texts(view, side)
    if layer_places(view):
        return [measure_name(str(label)) for label in (view.x if side == "x" else view.y)]
    telling = [
        values
        for name, values in texts.items()
        if name not in ("group", "direction", "layer") and len(set(values)) > 0.8 * len(values)
    ]
    return texts.get("name") or next(iter(telling), None)


def _texts(view: ResultView, side: Axis) -> dict[str, list[str]]:
    return {
        name: ["" if pd.isna(value) else str(value) for value in values]
        for name, values in view.coordinates(side).items()
        if values.dtype.kind in "OUT"
    }


def _side(view: ResultView, side: Axis) -> dict[str, Any]:
    """Give the labels, groups and full names of the series along one side of the matrix."""
    labels = [wording.step_label(label) for label in (view.x if side == "x" else view.y)]
    texts, names = _texts(view, side), _full_names(view, side)
    groups = None
    if "group" in view.coordinates(side):
        groups = [name or NO_GROUP for name in view.groups("group")[side == "y"].tolist()]
    columns = {view.x_dim if side == "x" else view.y_dim: labels}
    columns |= {f"{name}_{side}": values for name, values in texts.items()}
    return {
        "labels": labels,
        "groups": groups,
        "names": names,
        # The other text coordinates, such as the sector, by which the search finds several series.
        "groupings": [values for values in texts.values() if values != names],
        # The label and every text coordinate, for the download.
        "columns": [[inert(name), list(map(inert, values))] for name, values in columns.items()],
    }


def _colors(scale: str, darkest: float) -> list[str]:
    return [to_hex(tuple(color)) for color in colormaps[scale](np.linspace(0, darkest, 101))]
