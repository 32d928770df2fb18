"""A network's degrees beside those of each fitted model of growth."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import NDArray

from tailgrid.findings.models import check_models, missed_figures
from tailgrid.networks.figures import FIGURES, N_SPREADS, OBSERVED
from tailgrid.plot.style import FAINT, INK, LITERAL, X_COLOR, Y_COLOR, new_figure

SIZE = (13, 8)
_STRIPS_IN_A_ROW = 7
_LEGEND: dict[str, Any] = {
    "loc": "outside lower center",
    "ncols": 3,
    "frameon": False,
    "fontsize": 9,
}


def models(models: pd.DataFrame, degrees: xr.DataArray, *, fig: Figure | None = None) -> Figure:
    """Draw a network's degrees beside each model's, and its figures against each model's range.

    A model is shown by the most typical of its simulations.

    Parameters
    ----------
    models : pandas.DataFrame
        From `compare_models`.
    degrees : xarray.DataArray
        From `degrees`, for the same edges and with the default options.
    fig : matplotlib.figure.Figure, optional
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tailgrid as tg
    >>> edges = tg.simulate.preferential_attachment(1000, reciprocity=0.4)
    >>> models = tg.compare_models(edges, n_simulations=20)
    >>> tg.plot.models(models, tg.degrees(edges)).savefig("models.png")
    """
    # This brings in dask.dataframe and Numba, which the other figures need not wait for.
    from tailgrid.networks.comparison import typical_networks

    check_models(models)
    networks = typical_networks(models, degrees)
    if fig is None:
        fig = new_figure(SIZE)
    above, below = fig.subfigures(2, squeeze=False, height_ratios=[1, 1.2])[:, 0]

    panels = above.subplots(1, len(models), sharex=True, sharey=True)
    for ax, (name, row) in zip(panels, models.iterrows(), strict=True):
        ins, outs, _ = networks[name].degrees
        draw_hubs(ax, ins, outs, row["n_extremes"], ("in-degree", "out-degree"))
        ax.set_title(_title(row), fontsize=10)
        ax.label_outer()
    largest = max(network.degrees.max() for network in networks.values())
    panels[0].set(xlim=(-0.3, 1.5 * largest), ylim=(-0.3, 1.5 * largest))
    above.legend(*panels[0].get_legend_handles_labels(), **_LEGEND, markerscale=2)

    strips = below.subplots(2, _STRIPS_IN_A_ROW, sharey=True).ravel()
    for ax, name in zip(strips, FIGURES, strict=False):
        _draw_ranges(ax, models, name)
    _draw_same_class(strips[-1], models)
    strips[0].set_yticks(range(len(models) - 1), models.index[1:], fontsize=9)
    strips[0].set_ylim(len(models) - 1.5, -0.9)
    for ax in strips:
        ax.spines[["top", "right", "left"]].set_visible(False)
        ax.tick_params(left=False)
        ax.tick_params("x", labelsize=8)
    key = {
        "your network": Line2D([], [], color=INK, lw=1),
        "the model's mean and range, which holds yours": Line2D([], [], color=X_COLOR, marker="o"),
        "which misses yours": Line2D([], [], color=Y_COLOR, marker="X"),
    }
    scale = "The core and “near the axes” are of angles after power margins."
    below.legend(key.values(), key, **_LEGEND, title=scale, title_fontsize=9)
    return fig


def draw_hubs(ax: Axes, x: NDArray[Any], y: NDArray[Any], k: int, names: tuple[str, str]) -> None:
    """Draw two measures of the nodes on log axes, and mark the `k` largest of each."""
    limits = [np.sort(values)[-k - 1] for values in (x, y)]
    # Most nodes of a large network fall on the same few points.
    points = pd.DataFrame({"x": x, "y": y}).drop_duplicates().to_numpy()
    n_large = (points > limits).sum(axis=1)
    kinds = [(FAINT, "other nodes"), (Y_COLOR, "top k by one"), (X_COLOR, "top k by both")]
    for count, (color, label) in enumerate(kinds):
        across, up = points[n_large == count].T
        ax.scatter(across, up, s=7, c=color, lw=0, label=label, rasterized=True)
    ax.axvline(limits[0], color=INK, lw=0.5, ls=":")
    ax.axhline(limits[1], color=INK, lw=0.5, ls=":")
    for set_scale, values in [(ax.set_xscale, x), (ax.set_yscale, y)]:
        # The scale is linear below the least positive value, so that zeros show.
        least = 10 ** np.floor(np.log10(values[values > 0].min()))
        set_scale("symlog", linthresh=least, linscale=0.4)
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        axis.set_label_text(name, **LITERAL)
        axis.set_minor_locator(NullLocator())
    ax.set_box_aspect(1)
    ax.spines[["top", "right"]].set_visible(False)


def _title(row: pd.Series) -> str:
    if row.name == OBSERVED:
        return f"Your network\n{row['n_nodes']:,} linked nodes"
    verdict = "fits" if row["fits"] else "does not fit"
    return f"{str(row.name).capitalize()}\n{verdict}, distance {row['distance']:.3f}"


def _draw_ranges(ax: Axes, models: pd.DataFrame, name: str) -> None:
    """Draw each model's mean and range of one figure, against a line at the network's value."""
    figure, real = FIGURES[name], models[name].iloc[0]
    ax.axvline(real, color=INK, lw=1)
    for place, (_, row) in enumerate(models.iloc[1:].iterrows()):
        color, marker = (Y_COLOR, "X") if name in missed_figures(row) else (X_COLOR, "o")
        ends = row[name] + N_SPREADS * row[f"{name}_spread"] * np.array([-1, 1])
        ax.plot(ends.clip(0, 1 if figure.is_share else None), [place] * 2, color=color)
        ax.plot(row[name], place, marker, color=color, ms=5)
        ax.annotate(
            figure.spelled(row[name]),
            (row[name], place),
            (0, 4),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            bbox={"color": "white", "pad": 0},
        )
    ax.set_title(f"{figure.title}\nyours: {figure.spelled(real)}", fontsize=9)
    ax.xaxis.set_major_locator(MaxNLocator(3))
    ax.margins(x=0.15)


def _draw_same_class(ax: Axes, models: pd.DataFrame) -> None:
    """Draw the share of each model's simulations that have the network's class."""
    shares = models["same_class"].iloc[1:]
    bars = ax.barh(range(len(shares)), shares, height=0.5, color=FAINT)
    ax.bar_label(bars, [f"{share:.0%}" for share in shares], fontsize=8, padding=2)
    ax.set_title(f"simulations that\nare {models['dependence'].iloc[0]} too", fontsize=9)
    ax.set(xlim=(0, 1.35), xticks=[])
    ax.spines["bottom"].set_visible(False)
