"""How a matrix looks, in the figure and the report alike: its cells, and the order of its series.

A cell has the colour of its class. If the class is unsure, a corner has the colour of the
runner-up, or is grey if there is none. A bar marks a pair that is extreme in opposite
directions. A cell's look is one number, which picks its picture from `look_pictures`.
"""

from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from tailgrid._array_types import Floats, Ints
from tailgrid.findings.wording import NO_GROUP
from tailgrid.plot.style import CLASS_COLORS, OPPOSITE_COLOR
from tailgrid.result.classes import SIGN_VARIABLES, is_opposite, is_sure, runner_up
from tailgrid.result.clusters import cell_distances
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import PROBABILITIES, Dependence

LOOKS = (2, 6, 5)
"""A look is a flat index into these sizes: (opposite, corner, class)."""
NO_RUNNER_UP = 5
"""The corner of an unsure class without probabilities. Others have their runner-up's code."""

_CORNER = 0.7
"""The length of a corner's sides, as a share of the cell's."""
_BAND_CELLS = 2**20
_FEWEST_TO_FILL = 45
"""With fewer determined pairs, a matrix is drawn by class even if all are alike."""
_FILLING_SHARE, _FILLING_SHARE_OF_INDEPENDENT = 0.75, 0.95
_MOST_TO_CLUSTER = 4000
_MOST_TO_ORDER_OPTIMALLY = 600
"""The optimal ordering of a tree's leaves takes cubic time."""


@dataclass(frozen=True)
class Arrangement:
    """The order of the series along one side of a matrix."""

    order: Ints
    """The series at each place."""
    blocks: list[tuple[str, int, int]]
    """Each group's name, its first place and the place after its last."""


def looks(view: ResultView) -> NDArray[np.int8]:
    """Give the look of each cell, as (extra..., x, y)."""
    names = [n for n in ("confidence", *SIGN_VARIABLES, *PROBABILITIES) if n in view.variables]
    flat = {name: view.read(name).ravel() for name in names}
    flat["dependence"] = view.classes.ravel()
    found = np.empty(view.classes.size, dtype=np.int8)
    # In bands, since finding the runner-up takes several copies of the probabilities.
    for start in range(0, found.size, _BAND_CELLS):
        band = slice(start, start + _BAND_CELLS)
        pairs = {name: values[band] for name, values in flat.items()}
        parts = is_opposite(pairs).astype(int), corners(pairs), pairs["dependence"]
        found[band] = np.ravel_multi_index(parts, LOOKS)
    return found.reshape(view.shape)


def corners(pairs: Any) -> NDArray[np.int64]:
    """Give each pair's corner: 0 if its class is sure, else the runner-up or `NO_RUNNER_UP`.

    `pairs` maps the names of variables to values of one shape.
    """
    classes = np.asarray(pairs["dependence"])
    if "confidence" not in pairs:
        return np.zeros(classes.shape, dtype=np.int64)
    second = runner_up(pairs)[0]
    unsure = (classes > 0) & ~is_sure(pairs["confidence"])
    return np.where(unsure, np.where(second > 0, second, NO_RUNNER_UP), 0)


def look_pictures(side: int) -> NDArray[np.uint8]:
    """Draw every look with `side` pixels on a side, as (look, row, column, RGBA)."""
    fine = 8 * side
    down, across = (np.indices((fine, fine)) + 0.5) / fine

    def coverage(shape: Any) -> Floats:
        """(side, side, 1): the share of each pixel that a shape covers."""
        return np.asarray(shape.reshape(side, 8, side, 8).mean(axis=(1, 3))[..., None])

    corner_cover = coverage(down + across > 2 - _CORNER)
    bar_cover = coverage((down > 0.1) & (down < 0.35))
    colors = to_rgba_array([*CLASS_COLORS, CLASS_COLORS[0], OPPOSITE_COLOR])
    pictures = []
    for opposite, corner, code in np.ndindex(LOOKS):
        picture = colors[code] + corner_cover * (colors[corner or code] - colors[code])
        pictures.append(picture + opposite * bar_cover * (colors[-1] - picture))
    return np.asarray(np.rint(255 * np.array(pictures)), dtype=np.uint8)


def picture_side(view: ResultView, pixels: int) -> int:
    """Give the side of a cell's picture that keeps the matrix within about `pixels` on a side."""
    return int(np.clip(pixels // max(view.shape[-2:]), 1, 48))


def filling_class(view: ResultView) -> Dependence | None:
    """Give the class, if any, that so many pairs have that χ is better drawn in its place.

    Independent pairs are the background against which the others stand out, so it takes more of
    them to fill a matrix.
    """
    counts = np.bincount(view.classes[..., view.distinct].ravel(), minlength=len(Dependence))
    judged, most = counts[1:].sum(), Dependence(1 + int(counts[1:].argmax()))
    if "chi" not in view.variables or judged < _FEWEST_TO_FILL:
        return None
    least = _FILLING_SHARE_OF_INDEPENDENT if most == Dependence.INDEPENDENT else _FILLING_SHARE
    return most if counts[most] >= least * judged else None


def top_of_scale(view: ResultView) -> float:
    """Give the χ that gets the darkest colour. A few near twins must not wash out the rest."""
    chi = view.read("chi")[..., view.distinct]
    chi = chi[np.isfinite(chi)]
    return max(float(np.ceil(10 * np.quantile(chi, 0.999))) / 10, 0.3) if chi.size else 1.0


def default_order(view: ResultView) -> str:
    """Go by the groups if there are any, else by similarity if that is affordable."""
    if "group" in view.coordinates("x") | view.coordinates("y"):
        return "group"
    return "cluster" if max(view.shape) <= _MOST_TO_CLUSTER else "given"


def arrange(view: ResultView, *orders: str) -> list[tuple[Arrangement, Arrangement]]:
    """Order x and y in each way: as "given", by "cluster", or by a coordinate and then cluster."""
    clustered, found = cache(lambda: _similar_side_by_side(view)), []
    for order in orders:
        groups = None if order in ("cluster", "given") else view.groups(order)
        x: Ints = np.arange(len(view.x))
        y: Ints = np.arange(len(view.y))
        if order == "cluster" or (groups is not None and max(view.shape) <= _MOST_TO_CLUSTER):
            x, y = clustered()
        if groups is None:
            found.append((Arrangement(x, []), Arrangement(y, [])))
        else:
            found.append((_grouped(x, groups[0]), _grouped(y, groups[1])))
    return found


def _similar_side_by_side(view: ResultView) -> tuple[Ints, Ints]:
    """Order the x and the y series of one matrix so that those with like distances are adjacent."""
    by_class = cell_distances(view, "class") / 2 if "dependence" in view.result else 0
    blend = by_class + cell_distances(view)
    # An undetermined pair is further than any other.
    profiles = np.nan_to_num(blend, nan=2).reshape(view.shape[-2:])
    rows = _ward_order(profiles)
    columns = view.self_pairs[1][rows] if view.square else _ward_order(profiles.T)
    return rows, columns


def _ward_order(profiles: Floats) -> Ints:
    """Order the rows of a matrix as the leaves of Ward's tree on their Euclidean distances."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    if len(profiles) < 3:
        return np.arange(len(profiles))
    # Halving each row's mean makes its overall level count for less than its shape.
    profiles = profiles - profiles.mean(axis=1, keepdims=True) / 2
    squares = np.square(profiles).sum(axis=1)
    squared = squares[:, None] + squares - 2 * profiles @ profiles.T
    condensed = np.sqrt(squared[np.triu(np.ones(squared.shape, dtype=bool), 1)].clip(0))
    tree = linkage(condensed, "ward", optimal_ordering=len(profiles) <= _MOST_TO_ORDER_OPTIMALLY)
    return np.asarray(leaves_list(tree))


def _grouped(order: Ints, groups: NDArray[np.str_]) -> Arrangement:
    """Sort series by the name of their group, with no group last, and keep `order` within each."""
    if (groups == "").all():
        return Arrangement(order, [])
    order = order[np.lexsort([groups[order], groups[order] == ""])]
    blocks, start = [], 0
    for name, members in groupby(groups[order].tolist()):
        stop = start + len(list(members))
        blocks.append((name or NO_GROUP, start, stop))
        start = stop
    return Arrangement(order, blocks)
