"""`matrix`: draw the matrix of classes, or of any other variable."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.findings.wording import MOVES, class_labels, short, subject
from tailgrid.grid.variables import VARIABLES
from tailgrid.plot.looks import (
    LOOKS,
    NO_RUNNER_UP,
    Arrangement,
    arrange,
    default_order,
    filling_class,
    look_pictures,
    looks,
    picture_side,
    top_of_scale,
)
from tailgrid.plot.style import (
    CLASS_COLORS,
    INK,
    LITERAL,
    OPPOSITE_COLOR,
    OPPOSITE_SCALE,
    SCALE,
    axes_or_new,
)
from tailgrid.result.classes import CLASS_NAMES, has_opposite_tails, tails_of
from tailgrid.result.view import ResultView

_PICTURE_PIXELS = 1200
_SMALLEST_FONT_SIZE = 6.0
_FONT_SIZE = 9.0
_LONGEST_GROUP_NAME = 60
_LINE_HEIGHT = 1.15


def matrix(
    result: xr.Dataset,
    *,
    order: str | None = None,
    variable: str = "dependence",
    auto_chi: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw every pair as a cell, with x down the side and y along the bottom.

    An unsure class has a corner in the colour of its runner-up. A pair that is extreme in
    opposite directions has a pink bar, or a pink χ. The series are named if their names fit;
    otherwise the groups are.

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
    auto_chi : bool
        Draw χ in place of the class if one class fills a matrix of 45 pairs or more: if 75% of
        them are weak, strong or full, or 95% independent. The legend still counts the classes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(8, 2000, group_size=2), tail="lower")
    >>> tg.plot.matrix(result).get_title("left")
    '8 series, lower tail'
    """
    view = ResultView(result, or_numbers=variable != "dependence")
    view.need_one_matrix("the figure")
    if any(variable == known.name for known in VARIABLES):
        view.need_variable(variable, "the figure")
    drawable = [name for name in view.variables if name not in ("status", "cautions")]
    if variable not in drawable:
        raise TailgridError(
            f"variable={variable!r} cannot be drawn; choose one of {', '.join(drawable)}"
        )
    [(rows, columns)] = arrange(view, order or default_order(view))
    n_rows, n_columns = shape = view.shape[-2:]
    width = float(np.clip(4.2 + max(shape) / 9, 5.6, 9))
    ax = axes_or_new(ax, (width + 2.6, min(width, 3.4 + n_rows / 2)))
    places = np.ix_(rows.order, columns.order)
    look = looks(view).reshape(shape) if "dependence" in result else np.zeros(shape, np.int8)

    title = subject(view)
    if variable == "dependence" and auto_chi and (filling := filling_class(view)):
        title += f"; shown by χ, as most pairs are {CLASS_NAMES[filling]}"
        _draw_number(ax, view, "chi", look, places)
        _add_legend(ax, view, look, colored=False)
    elif variable == "dependence":
        _draw_looks(ax, view, look[places])
        _add_legend(ax, view, look, colored=True)
    elif variable == "dependence_by_tests":
        # The look of a sure class is its code.
        codes = np.nan_to_num(view.read(variable)).astype(np.int8).reshape(shape)
        _draw_looks(ax, view, codes[places])
        _add_legend(ax, view, codes, colored=True, by_tests=True)
    else:
        _draw_number(ax, view, variable, look, places)

    ax.apply_aspect()
    points = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    _add_ticks(ax.yaxis, view.x.tolist(), rows, points[1], with_groups=True)
    _add_ticks(ax.xaxis, view.y.tolist(), columns, points[0], with_groups=False)
    ax.tick_params(length=0)
    ax.tick_params(axis="x", labelrotation=90)
    ax.grid(visible=False)
    for side, draw_line in [(rows, ax.axhline), (columns, ax.axvline)]:
        if max(n_rows, n_columns) <= 30:
            for place in range(1, side.order.size):
                draw_line(place - 0.5, color="white", linewidth=0.8, zorder=1.5)
        for _, start, _ in side.blocks[1:]:
            draw_line(start - 0.5, color=INK, linewidth=0.7 if len(side.blocks) < 30 else 0.2)
    if not (view.symmetric and view.square):
        name_x, name_y = view.x_dim, view.y_dim
        if has_opposite_tails(result):
            tail_x, tail_y = tails_of(result)
            name_x += f" ({MOVES[tail_x]})"
            name_y += f" ({MOVES[tail_y]})"
        ax.set_ylabel(name_x, **LITERAL)
        ax.set_xlabel(name_y, **LITERAL)
    ax.set_title(title, loc="left", fontsize=10, **LITERAL)
    return ax


def _draw_picture(ax: Axes, view: ResultView, picture: NDArray[Any], **colors: Any) -> AxesImage:
    """Stretch an image over the matrix, so that cell (i, j) is centred on row i and column j."""
    n_rows, n_columns = shape = view.shape[-2:]
    if max(shape) > 100:
        # Blending along the long side of a thin rectangle would also smear its short side.
        short_side = int(np.argmin(shape))
        picture = picture.repeat(max(min(max(shape), 600) // min(shape), 1), short_side)
    # Blending colours, not values, keeps a cell smaller than a pixel from taking a false class.
    return ax.imshow(
        picture,
        interpolation="antialiased",
        interpolation_stage="rgba",
        extent=(-0.5, n_columns - 0.5, n_rows - 0.5, -0.5),
        aspect="equal" if 0.5 <= n_rows / n_columns <= 2 else "auto",
        **colors,
    )


def _draw_looks(ax: Axes, view: ResultView, look: NDArray[np.int8]) -> None:
    """Draw each cell as the small picture of its look."""
    side = picture_side(view, _PICTURE_PIXELS)
    # (row, column, down, across, RGBA) becomes (row × down, column × across, RGBA).
    pictures = look_pictures(side)[look].swapaxes(1, 2)
    _draw_picture(ax, view, pictures.reshape(len(look) * side, -1, 4))


def _draw_number(
    ax: Axes, view: ResultView, name: str, look: NDArray[np.int8], places: Any
) -> None:
    """Draw a variable on a scale of colours, in the order `places`. An opposite χ is negated."""
    values = view.read(name).astype(float).reshape(look.shape)
    # The diagonal would stretch the scale.
    known = values[view.distinct & np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0, 1)
    scale, label = colormaps[SCALE], name
    opposite = np.unravel_index(look, LOOKS)[0] > 0
    if name == "chi":
        low, high, label = 0, top_of_scale(view), "χ, the share of extremes in common"
    if name == "chi" and opposite.any():
        steps = np.linspace(0, 1, 128)
        scale = ListedColormap([*colormaps[OPPOSITE_SCALE](0.7 * steps[::-1]), *scale(steps)])
        values, low = np.where(opposite, -values, values), -high
        label = "χ (below 0: in opposite directions)"
    scale = scale.with_extremes(bad=CLASS_COLORS[0])
    drawn = _draw_picture(ax, view, values[places], cmap=scale, vmin=low, vmax=high)
    extend = "max" if known.max(initial=-np.inf) > high else "neither"
    bar = ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.035, 0.5)), extend=extend)
    bar.set_label(label, fontsize=_FONT_SIZE - 1, **LITERAL)


def _add_legend(
    ax: Axes, view: ResultView, look: NDArray[np.int8], *, colored: bool, by_tests: bool = False
) -> None:
    """Count the pairs of each class, and explain the marks. Unless `colored`, omit the colours."""
    # (opposite, corner, class)
    counts = np.bincount(look[view.distinct], minlength=np.prod(LOOKS)).reshape(LOOKS)
    total, sure = counts.sum(axis=(0, 1)), counts[:, 0].sum(axis=0)
    tells_sure = "confidence" in view.variables and not by_tests
    handles: list[Artist] = []
    for code, name in reversed(class_labels(view.result).items()):
        if not code and not (look == 0).any():
            continue
        how_sure = f" ({sure[code]:,} sure)" if tells_sure and code and total[code] else ""
        label = f"{name}: {total[code]:,}{how_sure}"
        patch = Patch(facecolor=CLASS_COLORS[code], edgecolor=INK, linewidth=0.5, label=label)
        patch.set_visible(colored or not code)
        handles.append(patch)
    if colored and counts[:, 1:].any():
        named = counts[:, 1:NO_RUNNER_UP].any()
        label = "unsure; the corner\nis the runner-up" if named else "unsure (grey corner)"
        corner = [(-1, -1), (1, -1), (1, 1), (-1, -1)]
        handles.append(
            Line2D([], [], ls="", marker=corner, mfc=CLASS_COLORS[0], mec=INK, label=label)
        )
    if counts[1].any():
        label = f"opposite directions: {counts[1].sum():,}"
        handles.append(Line2D([], [], color=OPPOSITE_COLOR, linewidth=3, label=label))
    ax.legend(
        handles=handles,
        title="Pairs by the tests' class" if by_tests else "Pairs by class",
        alignment="left",
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize=_FONT_SIZE,
        handlelength=1.4,
    )


def _add_ticks(
    axis: Axis, labels: list[Any], side: Arrangement, length: float, *, with_groups: bool
) -> None:
    """Name every series if there is room, else the groups, else as many series as fit.

    `length` is that of the axis, in points.
    """
    cell = length / len(labels)
    size = min(cell / _LINE_HEIGHT, _FONT_SIZE)
    marks = [(float(place), short(labels[series])) for place, series in enumerate(side.order)]
    if size < _SMALLEST_FONT_SIZE:
        size = _FONT_SIZE - 1
        if side.blocks:
            largest_first = sorted(side.blocks, key=lambda block: block[1] - block[2])
            marks = [
                ((start + stop - 1) / 2, short(name, _LONGEST_GROUP_NAME))
                for name, start, stop in largest_first
            ]
        gap = size * _LINE_HEIGHT * (1 if side.blocks else 1.4) / cell
        spaced: list[tuple[float, Any]] = []
        for mark in marks:
            if all(abs(mark[0] - place) >= gap for place, _ in spaced):
                spaced.append(mark)
        marks = sorted(spaced, key=lambda mark: mark[0])
    elif with_groups:
        for name, start, _ in side.blocks:
            marks[start] = (start, f"{short(name, _LONGEST_GROUP_NAME)}  ·  {marks[start][1]}")
    places, names = zip(*marks, strict=True)
    axis.set_ticks(places, names, fontsize=size, **LITERAL)
