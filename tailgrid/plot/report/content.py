"""What the report says: labels, orders, and the findings of each matrix."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from tailgrid.data.messages import joined
from tailgrid.plot import wording
from tailgrid.plot.arrangement import NO_GROUP, arrange, default_order
from tailgrid.plot.style import CLASS_COLORS, SCALE
from tailgrid.screen.cells import Cells, Side
from tailgrid.screen.classes import CLASS_NAMES, linking_class
from tailgrid.screen.pairs import closeness
from tailgrid.screen.selection import clusters, diversifiers
from tailgrid.stats.arrays import Bools
from tailgrid.stats.codes import Caution, Dependence

_TOP_PAIRS = 100
_INTERNAL = ("x_dim", "y_dim", "symmetric", "format_version", "tailgrid_fingerprint")


def settings(cells: Cells) -> dict[str, str]:
    """Give the result's attributes as text."""
    attrs = cells.result.attrs
    return {str(n): str(np.asarray(attrs[n]).tolist()) for n in attrs if n not in _INTERNAL}


def content(cells: Cells) -> dict[str, Any]:
    """Give all that the page shows, other than the figures of single pairs."""
    # Computes the whole result before it is sliced.
    twins = cells.twins
    steps = [_step(cells, at) for at in np.ndindex(cells.shape[:-2])]
    grouped = default_order(cells) == "group"
    # One order serves every matrix, so that a pair keeps its place from one to the next.
    orders = {
        name: arrange(steps[-1], name) for name in ["group", "cluster", "given"][not grouped :]
    }
    floor = linking_class("at_least", None, cells.result)
    return {
        "subject": wording.subject(cells),
        "paper": cells.result.attrs.get("method") == "wang-resnick",
        "symmetric": cells.symmetric,
        "square": cells.square,
        "x": _side(cells, "x"),
        "y": _side(cells, "y"),
        "twins": [side.tolist() for side in twins],
        "orders": {
            name: [{"order": side.order.tolist(), "blocks": side.blocks} for side in sides]
            for name, sides in orders.items()
        },
        "classes": [
            {"name": name, "color": color, "meaning": meaning}
            for name, color, meaning in zip(
                CLASS_NAMES, CLASS_COLORS, wording.CLASS_MEANINGS, strict=True
            )
        ],
        "scale": [to_hex(tuple(color)) for color in colormaps[SCALE](np.linspace(0, 1, 101))],
        "statuses": {int(code): text for code, text in wording.STATUS_MEANINGS.items()},
        "cautions": {int(flag): _spaced(name) for name, flag in Caution.__members__.items()},
        "linked": int(floor),
        "steps": [_findings(step, cells, floor, grouped) for step in steps],
    }


def _step(cells: Cells, at: tuple[int, ...]) -> Cells:
    # A dimension without labels is labelled by position.
    labelled = cells.result.assign_coords({dim: cells.result[dim] for dim in cells.extra})
    step = Cells(labelled.isel(dict(zip(cells.extra, at, strict=True))))
    # Whether two labels name one series is settled once, from all the matrices.
    step.twins, step.classes = cells.twins, cells.classes[at]
    return step


def _spaced(name: str) -> str:
    return name.lower().replace("_", " ")


def _side(cells: Cells, side: Side) -> dict[str, Any]:
    labels = cells.x if side == "x" else cells.y
    groups = None
    if "group" in cells.coordinates(side):
        groups = [name or NO_GROUP for name in cells.groups("group")[side == "y"].tolist()]
    return {"labels": [wording.step_label(label) for label in labels], "groups": groups}


def _findings(step: Cells, whole: Cells, floor: Dependence, grouped: bool) -> dict[str, Any]:
    classes, result = step.classes, step.result
    judged = step.distinct & (classes > 0)
    linked = judged & (classes >= floor)
    found: dict[str, Any] = {
        "name": ", ".join(
            f"{dim} {wording.step_label(result[dim].to_numpy()[()])}" for dim in whole.extra
        ),
        "counts": np.bincount(classes[step.distinct], minlength=len(CLASS_NAMES)).tolist(),
        "doubts": _doubts(step),
        "top": _top(step, judged),
    }
    if grouped:
        x, y = step.groups("group")
        found["topBetween"] = _top(step, judged & (x[:, None] != y))
        found["groups"] = _groups(step, judged, linked)
    if step.square:
        position = {label: i for i, label in enumerate(step.x)}
        found["clusters"] = [[position[n] for n in group] for group in clusters(result)]
        # Series that cannot be judged are listed with the cautions, so they need no warning.
        i, j = (side[classes[step.twins] > 0] for side in step.twins)
        known = {step.x_dim: i, step.y_dim: j}
        chosen = diversifiers(result.isel(known, missing_dims="ignore")) if i.size else []
        found["diversifiers"] = [position[name] for name in chosen]
    return found


def _top(step: Cells, among: Bools) -> list[list[int]]:
    i, j = np.nonzero(among)
    near = closeness(lambda name: step.pick(name, (i, j)), step.variables, i.size)
    best = np.lexsort([-near, -step.classes[i, j]])[:_TOP_PAIRS]
    return [[int(row), int(column)] for row, column in zip(i[best], j[best], strict=True)]


def _groups(step: Cells, judged: Bools, linked: Bools) -> list[dict[str, Any]]:
    """Count each group's linked and determined pairs: within it, and with all the others."""
    x, y = step.groups("group")
    same = x[:, None] == y
    totals = {
        key: [(mask.sum(axis=1), mask.sum(axis=0)) for mask in (linked & where, judged & where)]
        for key, where in [("within", same), ("between", ~same)]
    }
    alone = np.ones(len(y), dtype=bool)
    alone[step.twins[1]] = False
    rows = []
    for name in sorted({*x.tolist(), *y.tolist()}, key=lambda name: (not name, name)):
        in_x, in_y = x == name, y == name
        size = int(in_x.sum() + (in_y & alone).sum())
        row: dict[str, Any] = {"name": name or NO_GROUP, "size": size}
        for key, counts in totals.items():
            row[key] = [
                int(by_x[in_x].sum() + (by_y[in_y].sum() if key == "between" else 0))
                for by_x, by_y in counts
            ]
        rows.append(row)
    return rows


def _doubts(step: Cells) -> list[dict[str, Any]]:
    """Count the pairs with each status and each caution, and name the series behind them."""
    masks: list[tuple[str, str, Bools]] = []
    if "status" in step.variables:
        status = step.read("status")
        masks += [
            ("undetermined", f"{text.capitalize()}.", status == code)
            for code, text in wording.STATUS_MEANINGS.items()
        ]
    if "cautions" in step.variables:
        bits = np.nan_to_num(step.read("cautions")).astype(np.int16)
        masks += [
            (_spaced(name), wording.caution_meaning(name.lower()), bits & int(flag) > 0)
            for name, flag in Caution.__members__.items()
        ]
    found = []
    for name, meaning, mask in masks:
        if count := int((mask & step.distinct).sum()):
            behind = [*step.x[mask.mean(axis=1) > 0.9], *step.y[mask.mean(axis=0) > 0.9]]
            series = joined(dict.fromkeys(map(wording.step_label, behind)), 8)
            found.append({"name": name, "meaning": meaning, "pairs": count, "series": series})
    return found
