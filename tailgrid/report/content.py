"""What the page's script works from: labels, orders, colours, and each matrix's tables."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from tailgrid.findings import wording
from tailgrid.findings.book import BookFindings
from tailgrid.findings.wording import NO_GROUP
from tailgrid.plot import looks
from tailgrid.plot.arrangement import arrange, default_order
from tailgrid.plot.style import CLASS_COLORS, OPPOSITE_SCALE, SCALE
from tailgrid.report.common import inert, spaced
from tailgrid.report.extremes import Table, frame_of
from tailgrid.report.findings import findings
from tailgrid.report.packing import compressed
from tailgrid.report.tables import Tables
from tailgrid.result.classes import CLASS_NAMES, by_probability, method_of
from tailgrid.result.view import ResultView, Side
from tailgrid.stats.codes import Caution, Status

_PICTURE_PIXELS = 1500
_CLOSE_UP_SIDE = 32
"""Pixels on the side of a cell, for the few cells that are in view after zooming in."""


def content(
    view: ResultView,
    data: Table | None,
    book: BookFindings | None,
    first: dict[str, str],
    n_notes: int,
) -> dict[str, Any]:
    """Give all that the page shows, other than the figures of single pairs.

    `first` holds the findings that come before those of each matrix.
    """
    self_pairs = view.self_pairs
    terms = wording.Terms.of_result(view.result)
    frame = frame_of(view, data) if data is not None and not terms.network else None
    held = None if book is None else book.larger_side
    steps = [_step(view, at) for at in np.ndindex(view.shape[:-2])]
    grouped = default_order(view) == "group"
    # One order serves every matrix, so that a pair keeps its place from one to the next.
    orders = {
        name: arrange(steps[-1], name) for name in ["group", "cluster", "given"][not grouped :]
    }
    tile_side, filling = looks.tile_side(view, _PICTURE_PIXELS), looks.filling_class(view)
    return {
        "symmetric": view.symmetric,
        "square": view.square,
        "byProbability": by_probability(view.result.attrs),
        "findsIndependence": method_of(view.result).finds_independence,
        "terms": {
            "rows": terms.rows,
            "extremes": [terms.extremes(0), terms.extremes(1)],
            "moves": [wording.MOVES[tail] for tail in terms.tails] if terms.hedge else None,
        },
        "x": _side(view, "x"),
        "y": _side(view, "y"),
        "held": [] if book is None else list(map(wording.step_label, book.book.weights.index)),
        "selfPairs": [side.tolist() for side in self_pairs],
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
            {"side": side, "data": compressed(looks.tiles(side))}
            for side in (tile_side, max(tile_side, _CLOSE_UP_SIDE))
        ],
        "filling": filling and CLASS_NAMES[filling],
        "topChi": looks.top_of_scale(view) if "chi" in view.variables else 1,
        "scale": _colors(SCALE, 1),
        "oppositeScale": _colors(OPPOSITE_SCALE, 0.7),
        "statuses": {int(code): text for code, text in wording.STATUS_MEANINGS.items()},
        "statusNames": [name.lower() for name in Status.__members__],
        "cautions": {int(flag): spaced(name) for name, flag in Caution.__members__.items()},
        "steps": [
            {
                "name": _step_name(step, view),
                "findings": findings(tables := Tables(step, terms, frame, held), first, n_notes),
                **tables.for_page(),
            }
            for step in steps
        ],
    }


def full_names(view: ResultView, side: Side) -> list[str] | None:
    """Find the companies' names: a coordinate ``name``, or else text that tells series apart."""
    texts = _texts(view, side)
    telling = [
        values
        for name, values in texts.items()
        if name not in ("group", "direction", "layer") and len(set(values)) > 0.8 * len(values)
    ]
    return texts.get("name") or next(iter(telling), None)


def _texts(view: ResultView, side: Side) -> dict[str, list[str]]:
    return {
        name: ["" if pd.isna(value) else str(value) for value in values]
        for name, values in view.coordinates(side).items()
        if values.dtype.kind in "OUT"
    }


def _side(view: ResultView, side: Side) -> dict[str, Any]:
    labels = [wording.step_label(label) for label in (view.x if side == "x" else view.y)]
    texts = _texts(view, side)
    groups = None
    if "group" in view.coordinates(side):
        groups = [name or NO_GROUP for name in view.groups("group")[side == "y"].tolist()]
    columns = {view.x_dim if side == "x" else view.y_dim: labels}
    columns |= {f"{name}_{side}": values for name, values in texts.items()}
    return {
        "labels": labels,
        "groups": groups,
        "names": full_names(view, side),
        # The label and every text coordinate: the search reads them, and the download holds them.
        "columns": [[inert(name), list(map(inert, values))] for name, values in columns.items()],
    }


def _colors(scale: str, darkest: float) -> list[str]:
    return [to_hex(tuple(color)) for color in colormaps[scale](np.linspace(0, darkest, 101))]


def _step(view: ResultView, at: tuple[int, ...]) -> ResultView:
    # A dimension without labels is labelled by position.
    labelled = view.result.assign_coords({dim: view.result[dim] for dim in view.extra})
    step = ResultView(labelled.isel(dict(zip(view.extra, at, strict=True))))
    # Whether two labels name one series is settled once, from all the matrices.
    step.self_pairs, step.classes = view.self_pairs, view.classes[at]
    return step


def _step_name(step: ResultView, whole: ResultView) -> str:
    return ", ".join(
        f"{dim} {wording.step_label(step.result[dim].to_numpy()[()])}" for dim in whole.extra
    )
