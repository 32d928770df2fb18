"""The class, χ and reciprocity along the layers or the windows of a network."""

import re
from math import ceil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tailgrid._errors import TailgridError
from tailgrid.findings.wording import class_labels, short, step_label
from tailgrid.plot.style import CLASS_COLORS, FAINT, INK, LITERAL, X_COLOR, Y_COLOR, new_figure
from tailgrid.result.classes import rule_of
from tailgrid.result.lazy import compute_in_place
from tailgrid.result.recorded import layout_of

SIZE = (10, 6.5)
_MOST_LABELS = 24
_MOST_WIDE_BARS = 60
"""With more layers, the bars touch and the dots are smaller."""
_LAST_DAY = re.compile(r"(?<=^\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$")
"""The end of a window's label, such as "2020-01-06/2020-01-12", from its slash on."""


def is_result_of_layers(result: Any) -> bool:
    """Whether this is a result of `classify_layers`, or a part of one, with its classes."""
    return (
        isinstance(result, xr.Dataset) and "dependence" in result and layout_of(result) == "layers"
    )


def layers_in_memory(result: xr.Dataset) -> xr.Dataset:
    """Give a result of `classify_layers` in memory, with `layer` as its first dimension."""
    if not is_result_of_layers(result):
        raise TailgridError(
            "expected the Dataset that tailgrid.classify_layers returns; draw a result of "
            "tailgrid.classify with tailgrid.plot.matrix"
        )
    if not result["dependence"].size:
        raise TailgridError("the result has no layers; select one or more")
    compute_in_place(result)
    result = result.compute()
    if "layer" not in result.dims:
        result = result.expand_dims("layer")
    return result.transpose("layer", ...)


def layers(result: xr.Dataset, *, fig: Figure | None = None) -> Figure:
    """Draw the class probabilities, χ and reciprocity along the layers or windows of a network.

    A panel is left out if the result lacks its variable. Without probabilities, as in the
    paper's methods, each layer has the colour of its class.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify_layers`, for a single k. Reciprocity is drawn if it is a coordinate along
        ``layer``, as in the results of ``tailgrid network --within-layers``.
    fig : matplotlib.figure.Figure, optional
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tailgrid as tg
    >>> edges = tg.simulate.preferential_attachment(3000, reciprocity=0.5)
    >>> edges["layer"] = edges.index % 3
    >>> result = tg.classify_layers(tg.degrees(edges, by="layer"))
    >>> tg.plot.layers(result).savefig("layers.png")
    """
    result = layers_in_memory(result)
    for name, size in result["dependence"].sizes.items():
        if name != "layer" and size > 1:
            raise TailgridError(
                f"the figure needs one class for each layer, and the result has {size} along "
                f"{name!r}; choose one, as in result.isel({name}=-1)"
            )
    result = result.squeeze([name for name in result["dependence"].dims if name != "layer"])
    if fig is None:
        fig = new_figure(SIZE)
    numbers = [name for name in ("chi", "reciprocity") if name in result.variables]
    heights = [3] + [2] * len(numbers)
    axes = fig.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    _draw_classes(axes[0], result)
    for ax, name in zip(axes[1:], numbers, strict=True):
        _draw_number(ax, result, name)

    # A window is named by its first day, which leaves more room for the panels.
    labels = [short(_LAST_DAY.sub("", step_label(label))) for label in result["layer"].to_numpy()]
    places = range(0, len(labels), ceil(len(labels) / _MOST_LABELS))
    shown = [labels[place] for place in places]
    crowded = len(shown) * max(map(len, shown)) > 80
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axes[-1].set_xticks(places, shown, fontsize=9, **(slant if crowded else {}), **LITERAL)
    axes[-1].set_xlim(-0.6, len(labels) - 0.4)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return fig


def _draw_classes(ax: Axes, result: xr.Dataset) -> None:
    """Stack each layer's probabilities, from independent up to full."""
    codes = np.nan_to_num(result["dependence"].to_numpy())
    has_probabilities = "prob_weak" in result
    width, outline = (0.8, 0.4) if codes.size <= _MOST_WIDE_BARS else (1, 0)
    bottom = np.zeros(codes.size)
    for code, name in class_labels(result).items():
        height = (codes == code).astype(float)
        if code and has_probabilities:
            height = np.where(codes > 0, result[f"prob_{name}"], 0)
        if code or height.any():
            style: dict[str, Any] = {"color": CLASS_COLORS[code], "label": name, "edgecolor": INK}
            ax.bar(np.arange(codes.size), height, width, bottom, lw=outline, **style)
        bottom = bottom + height
    what = "Probability of each class" if has_probabilities else "Class"
    title = f"{what}, in-degree against out-degree"
    # The probabilities are the same whichever rule gives the class.
    if not has_probabilities and (rule := rule_of(result).name):
        title += f", {rule}"
    ax.set_title(title, loc="left", fontsize=10)
    ax.set(ylim=(0, 1), yticks=[0, 0.5, 1] if has_probabilities else [])
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, reverse=True, fontsize=9)


def _draw_number(ax: Axes, result: xr.Dataset, name: str) -> None:
    """Draw each layer's "chi" or "reciprocity" as a dot, with its standard error if it has one."""
    title, color = {
        "chi": (
            "χ, the share of top nodes that the two degrees have in common, ± 1 standard error",
            X_COLOR,
        ),
        "reciprocity": ("Reciprocity, the share of distinct edges that are returned", Y_COLOR),
    }[name]
    values = np.atleast_1d(result[name])
    errors = result[f"{name}_se"].to_numpy() if f"{name}_se" in result else None
    size = 5 if values.size <= _MOST_WIDE_BARS else 3
    ax.errorbar(np.arange(values.size), values, errors, fmt="o", ms=size, color=color, ecolor=FAINT)
    ax.set_title(title, loc="left", fontsize=10)
    ax.set_ylim(-0.05, 1.05)
    ax.grid(axis="y", color=FAINT, linewidth=0.4)
