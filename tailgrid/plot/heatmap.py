"""The matrix of classes, or of any other variable."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from tailgrid._errors import TailgridError
from tailgrid.plot.arrangement import Arrangement, arrange, default_order
from tailgrid.plot.style import CLASS_COLORS, INK, LITERAL, SCALE, axes_or_new, short
from tailgrid.plot.wording import subject
from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import CLASS_NAMES

_SMALLEST_TYPE = 6.0
_TYPE = 9.0
_LINE_HEIGHT = 1.15


def matrix(
    result: xr.Dataset,
    *,
    order: str | None = None,
    variable: str = "dependence",
    ax: Axes | None = None,
) -> Axes:
    """Draw every pair as a cell, with x down the side and y along the bottom.

    The series are named if their names fit; otherwise the groups are.

    Parameters
    ----------
    result : xarray.Dataset
        One matrix from `classify`. A lazy one is computed in place.
    order : str, optional
        "cluster" puts similar series side by side, "given" keeps their order, and the name of a
        coordinate sorts by it. By default "group" if the series have one, else "cluster", or
        "given" above 4,000 series.
    variable : str
        The class, or a number such as "chi" or "confidence".
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    cells = Cells(result)
    cells.need_one_matrix("the figure")
    drawable = [name for name in cells.variables if name not in ("status", "cautions")]
    if variable not in drawable:
        raise TailgridError(
            f"variable={variable!r} cannot be drawn; choose one of {', '.join(drawable)}"
        )
    rows, columns = arrange(cells, order or default_order(cells))
    values = cells.classes if variable == "dependence" else cells.read(variable).astype(float)
    values = values.reshape(cells.shape[-2:])
    n_rows, n_columns = values.shape

    width = float(np.clip(4.2 + max(values.shape) / 9, 5.6, 9))
    ax = axes_or_new(ax, (width + 2, min(width, 3 + n_rows / 2)))
    # Blending colours, not codes, keeps a cell smaller than a pixel from taking a false class.
    image: dict[str, Any] = {
        "interpolation": "antialiased",
        "interpolation_stage": "rgba",
        "extent": (-0.5, n_columns - 0.5, n_rows - 0.5, -0.5),
        "aspect": "equal" if 0.5 <= n_rows / n_columns <= 2 else "auto",
    }
    shown = values[np.ix_(rows.order, columns.order)]
    if max(values.shape) > 100:
        # Blending along the long side of a thin rectangle would also smear its short side.
        short_side = int(np.argmin(values.shape))
        shown = shown.repeat(max(min(max(values.shape), 600) // min(values.shape), 1), short_side)
    if variable == "dependence":
        ax.imshow(shown, cmap=ListedColormap(CLASS_COLORS), vmin=-0.5, vmax=4.5, **image)
        _legend(ax, np.bincount(values[cells.distinct], minlength=len(CLASS_NAMES)), shown.min())
    else:
        # The diagonal would stretch the scale.
        known = values[cells.distinct & np.isfinite(values)]
        limits = {"vmin": known.min(), "vmax": known.max()} if known.size else {}
        scale = colormaps[SCALE].with_extremes(bad=CLASS_COLORS[0])
        drawn = ax.imshow(shown, cmap=scale, **limits, **image)
        ax.figure.colorbar(drawn, ax=ax, shrink=0.6).set_label(variable, **LITERAL)

    ax.apply_aspect()
    points = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    _label(ax.yaxis, cells.x.tolist(), rows, points[1], with_groups=True)
    _label(ax.xaxis, cells.y.tolist(), columns, points[0], with_groups=False)
    ax.tick_params(length=0)
    ax.tick_params(axis="x", labelrotation=90)
    ax.grid(visible=False)
    for side, rule in [(rows, ax.axhline), (columns, ax.axvline)]:
        if max(values.shape) <= 30:
            for place in range(1, side.order.size):
                rule(place - 0.5, color="white", linewidth=0.8, zorder=1.5)
        for _, start, _ in side.blocks[1:]:
            rule(start - 0.5, color=INK, linewidth=0.7 if len(side.blocks) < 30 else 0.2)
    if not (cells.symmetric and cells.square):
        ax.set_ylabel(cells.x_dim, **LITERAL)
        ax.set_xlabel(cells.y_dim, **LITERAL)
    ax.set_title(subject(cells), loc="left", fontsize=10, **LITERAL)
    return ax


def _legend(ax: Axes, counts: Any, lowest: int) -> None:
    handles = [
        Patch(facecolor=color, edgecolor=INK, linewidth=0.5, label=f"{name} ({count:,})")
        for name, color, count in zip(CLASS_NAMES, CLASS_COLORS, counts, strict=True)
    ]
    ax.legend(
        handles=handles[min(lowest, 1) :][::-1],
        title="Class (pairs)",
        alignment="left",
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize=_TYPE,
    )


def _label(
    axis: Axis, labels: list[Any], side: Arrangement, length: float, *, with_groups: bool
) -> None:
    """Name every series if there is room, else the groups, else as many series as fit."""
    cell = length / len(labels)
    size = min(cell / _LINE_HEIGHT, _TYPE)
    marks = [(float(place), short(labels[series])) for place, series in enumerate(side.order)]
    if size < _SMALLEST_TYPE:
        size = _TYPE - 1
        if side.blocks:
            largest_first = sorted(side.blocks, key=lambda block: block[1] - block[2])
            marks = [((start + stop - 1) / 2, short(name)) for name, start, stop in largest_first]
        gap = size * _LINE_HEIGHT * (1 if side.blocks else 1.4) / cell
        spaced: list[tuple[float, Any]] = []
        for mark in marks:
            if all(abs(mark[0] - place) >= gap for place, _ in spaced):
                spaced.append(mark)
        marks = sorted(spaced, key=lambda mark: mark[0])
    elif with_groups:
        for name, start, _ in side.blocks:
            marks[start] = (start, f"{short(name)}  ·  {marks[start][1]}")
    places, names = zip(*marks, strict=True)
    axis.set_ticks(places, names, fontsize=size, **LITERAL)
