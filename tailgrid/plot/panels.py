"""Draw each figure of one classified pair, such as its scatter or its Hill plot, on given axes."""

import textwrap
from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import Affine2D

from tailgrid._array_types import Floats
from tailgrid.findings.pair import verdict_with_cause
from tailgrid.findings.study import Study, classify_across_k
from tailgrid.findings.wording import angle_scale, class_labels, has_support
from tailgrid.plot.looks import NO_RUNNER_UP, corners
from tailgrid.plot.style import CLASS_COLORS, FAINT, INK, LITERAL, X_COLOR, Y_COLOR
from tailgrid.result.classes import rule_of
from tailgrid.stats.methods import CALIBRATED, WANG_RESNICK, WANG_RESNICK_AUTO
from tailgrid.stats.prepared import without_infinite
from tailgrid.stats.tail_indices import hill_curve
from tailgrid.stats.wang_resnick.tolerances import (
    CONE_TOLERANCE,
    RAY_TOLERANCE,
    T_TOLERANCE,
    tested_cone,
)

_STATISTICS = {
    CALIBRATED.name: {"eta": "η", "edge_mass": "edge mass", "angle_spread": "angle spread"},
    WANG_RESNICK.name: {
        "d_statistic": "D*",
        "t_statistic": "T",
        "t_tilde_statistic": "T in the cone",
    },
    WANG_RESNICK_AUTO.name: {
        "cone_distance": "D* − H, for the cone",
        "ray_distance": "D* − H, for one ray",
        "t_distance": "T − H",
    },
}
"""For each method, the statistics that it resamples, with their captions."""
_AUTO_TESTS = {
    "cone_distance": ("cone_reject_rate", CONE_TOLERANCE, "mean distance from the cone"),
    "ray_distance": ("ray_reject_rate", RAY_TOLERANCE, "mean distance from the mean angle"),
    "t_distance": ("full_reject_rate", T_TOLERANCE, "√k_m |T − H| / H"),
}
"""For each statistic of "wang-resnick-auto": the variable that holds the share of resamples beyond
its tolerance, that tolerance, and the label of its axis."""
_TOLERANCES = {
    "eta": "eta_tolerance",
    "edge_mass": "edge_tolerance",
    "angle_spread": "spread_tolerance",
}
"""For each statistic of the default method, the setting that it is tested against."""
_CONE_COLOR = "#f0c987"
_CONE_EDGE_COLOR = "#b9770e"
_MOST_POINTS = 50_000
_CHI_ZERO, _CHI_HEIGHT = 4.8, 4
"""Where 0 of χ and η lies on the axis of the class codes, and how far above that 1 lies."""


def statistics(pair: Study) -> dict[str, str]:
    """Give the names and the captions of the statistics that the pair's method resamples."""
    return _STATISTICS[pair.method.name]


def scatter(ax: Axes, pair: Study) -> None:
    """Draw the points after the margins, the extremes and the cone."""
    if not pair.judged:
        given = without_infinite(pair.evidence.raw)
        ax.plot(*given, ".", color=FAINT, markersize=3, rasterized=True)
        return _finish(ax, "Scatter, as given", *pair.names)
    points, extreme = pair.evidence.points, pair.extreme
    a, b, reach = pair["support_lower"], pair["support_upper"], 1.05 * points.max()

    def rays(low: float, high: float) -> Floats:
        """Give (2, 3): a point far out at the angle `low`, the origin, and one at `high`."""
        return np.asarray(3 * reach * np.array([[low, 0, high], [1 - low, 0, 1 - high]]))

    # The automatic method tests another cone than the support.
    name = "support" if pair.method is WANG_RESNICK_AUTO else "cone"
    caption = f"{name} [{a:.2f}, {b:.2f}]"
    if has_support(pair["dependence"]):
        ax.fill(*rays(a, b), facecolor=(_CONE_COLOR, 0.35), edgecolor=_CONE_COLOR, label=caption)
    for n, (low, _, high) in enumerate(_uncertain_ends(pair)):
        label = None if n else "± 1 standard error"
        ax.fill(
            *rays(low, high), fill=False, edgecolor=_CONE_EDGE_COLOR, linestyle=":", label=label
        )
    ends, label = _core(pair)
    if ends:
        ax.plot(*rays(*ends), color=Y_COLOR, linewidth=0.9, linestyle="--", label=label)
    # The smallest points of a long series all fall on the same few pixels.
    rest = np.argsort(np.where(extreme, -1, pair.evidence.radius))[extreme.sum() :][-_MOST_POINTS:]
    ax.plot(*points[:, rest], ".", color=FAINT, markersize=2, rasterized=True)
    ax.plot(
        *points[:, extreme], ".", color=X_COLOR, markersize=4, label=f"{extreme.sum()} extremes"
    )
    # The room at the top keeps the legend off the points.
    ax.set(xlim=(-0.02 * reach, reach), ylim=(-0.02 * reach, 1.35 * reach), aspect="equal")
    margins = pair.settings["margins"]
    title = "Scatter and cone" if has_support(pair["dependence"]) else "Scatter"
    title += "" if margins == "none" else f", {margins} margins"
    # On an axis that bore only its name, a transformed degree would be read as a count.
    scale = f", {angle_scale(margins)}" if pair.terms.network else ""
    return _finish(ax, title, *(name + scale for name in pair.names))


def degrees(ax: Axes, pair: Study) -> None:
    """Draw a network's degrees as they are, on logarithmic axes that also hold zero."""
    raw = without_infinite(pair.evidence.raw)
    if not raw.size:
        return _unavailable(ax, "Degrees", pair)
    extreme = pair.extreme if pair.judged else np.zeros(raw.shape[1], dtype=bool)
    for chosen, color, label in [(~extreme, FAINT, "other nodes"), (extreme, X_COLOR, "extremes")]:
        # Nodes with the same degrees make one larger dot. Complex numbers sort faster than rows.
        points, counts = np.unique(raw[0, chosen] + 1j * raw[1, chosen], return_counts=True)
        kept = np.argsort(abs(points))[-_MOST_POINTS:]
        if kept.size:
            style: dict[str, Any] = {"color": color, "label": label, "lw": 0, "rasterized": True}
            ax.scatter(points[kept].real, points[kept].imag, 9 * counts[kept] ** 0.3, **style)
    if pair.judged and "chi" in pair.evidence.result and (raw == pair.in_tail).all():
        # χ counts the nodes beyond both lines.
        k = pair["n_extremes"]
        across, up = np.sort(raw, axis=1)[:, -k - 1]
        ax.axvline(across, color=INK, lw=0.6, ls=":", label=f"thresholds, k = {k:,}")
        ax.axhline(up, color=INK, lw=0.6, ls=":")
    # Counts share one scale. Other measures, such as PageRank, each get their own.
    finite = np.where(np.isfinite(raw), raw, 0)
    are_counts = bool((finite == np.rint(finite)).all())
    sides: list[Any] = [
        (ax.set_xscale, ax.set_xlim, ax.xaxis),
        (ax.set_yscale, ax.set_ylim, ax.yaxis),
    ]
    for (set_scale, set_limits, axis), values in zip(sides, finite, strict=True):
        values = finite if are_counts else values
        least = np.abs(values[values != 0]).min() if values.any() else 1
        unit = 1 if are_counts else 10 ** np.floor(np.log10(least))
        set_scale("symlog", linthresh=unit, linscale=0.4)
        # The top 30% of the logarithmic axis is left empty, so that the legend hides no hub.
        largest = values.max(initial=unit)
        set_limits(2 * values.min(initial=0) - 0.3 * unit, 2 * largest * (largest / unit) ** 0.4)
        axis.set_major_formatter("{x:,.7g}")
    ax.set_box_aspect(1)
    return _finish(
        ax, f"{'Degrees' if are_counts else 'Values'} as given, on log scales", *pair.names
    )


def diamond(ax: Axes, pair: Study) -> None:
    """Draw the largest signed points on the unit sphere of the L1 norm."""
    if not pair.judged:
        return _unavailable(ax, "Diamond plot", pair)
    raw = pair.evidence.raw
    norm = np.abs(raw).sum(axis=0)
    top = np.argsort(norm)[-pair["n_extremes"] :]
    top = top[norm[top] > 0]
    ax.plot([1, 0, -1, 0, 1], [0, 1, 0, -1, 0], color=FAINT, linewidth=0.8)
    ax.axhline(0, color=FAINT, linewidth=0.5)
    ax.axvline(0, color=FAINT, linewidth=0.5)
    ax.plot(*raw[:, top] / norm[top], "o", color=X_COLOR, alpha=0.35, markersize=5, mew=0)
    ax.set(aspect="equal", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    return _finish(ax, f"Diamond plot, {top.size} largest as given", *pair.names)


def angles(ax: Axes, pair: Study) -> None:
    """Draw the histogram of the extremes' angles over their support."""
    if not pair.judged:
        return _unavailable(ax, "Angles", pair)
    x, y = pair.evidence.points[:, pair.extreme]
    a, b = pair["support_lower"], pair["support_upper"]
    if has_support(pair["dependence"]):
        label: str | None = f"support [{a:.2f}, {b:.2f}]"
        ax.axvspan(a, b, facecolor=(_CONE_COLOR, 0.35), edgecolor=_CONE_COLOR, label=label)
    ax.hist(x / (x + y), bins=25, range=(0, 1), color=X_COLOR, rwidth=0.9)
    tallest = ax.get_ylim()[1]
    for n, (low, end, high) in enumerate(_uncertain_ends(pair)):
        label = None if n else "± 1 standard error"
        reach = [[end - low], [high - end]]
        # At two heights, since the errors of the two ends may overlap.
        height = tallest * (1 + 0.05 * n)
        ax.errorbar(
            end, height, xerr=reach, fmt=".", color=_CONE_EDGE_COLOR, capsize=3, label=label
        )
    ends, label = _core(pair)
    for n, end in enumerate(ends):
        ax.axvline(end, color=Y_COLOR, linewidth=0.9, linestyle="--", label=None if n else label)
    if "edge_width" in pair.settings:
        width = pair.settings["edge_width"]
        ax.axvline(width, color=INK, linestyle=":", label=f"{pair['n_near_axes']:,} near an axis")
        ax.axvline(1 - width, color=INK, linestyle=":")
    elif pair.method is WANG_RESNICK_AUTO:
        low, high = tested_cone(pair.settings["support"])
        ax.axvline(low, color=INK, linestyle=":", label=f"tested cone [{low:.2f}, {high:.2f}]")
        ax.axvline(high, color=INK, linestyle=":")
    ax.set(xlim=(-0.02, 1.02), ymargin=0.36)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    first, second = pair.names
    title = f"Extremes' angles {angle_scale(pair.settings['margins'])}"
    return _finish(ax, title, f"θ (0: {second} alone, 1: {first} alone)", "count")


def _uncertain_ends(pair: Study) -> list[tuple[float, float, float]]:
    """Give (end − error, end, end + error) for each end of the support with a standard error."""
    ends = [
        (pair[name], pair[f"{name}_se"])
        for name in ("support_lower", "support_upper")
        if f"{name}_se" in pair.evidence.result and has_support(pair["dependence"])
    ]
    return [(max(end - se, 0), end, min(end + se, 1)) for end, se in ends if se > 0]


def _core(pair: Study) -> tuple[list[float], str]:
    """Give the range of angles that holds 95% of the extremes, and its label, if it is known."""
    if "core_lower" not in pair.evidence.result:
        return [], ""
    ends = [pair["core_lower"], pair["core_upper"]]
    return ends, f"95% in [{ends[0]:.2f}, {ends[1]:.2f}]"


def hill(ax: Axes, pair: Study) -> None:
    """Draw 1/H against k, for each series with its band, and for the radius."""
    if not pair.judged:
        return _unavailable(ax, "Hill plot", pair)
    k, drifting = pair["n_extremes"], pair.without_plateau
    labels = [f"x: {pair.names[0]}", f"y: {pair.names[1]}"]
    styles = zip(labels, [X_COLOR, Y_COLOR], ["-", "--"], strict=True)
    for curve, (label, color, line) in zip(pair.hill_curves, styles, strict=True):
        ax.plot(curve.ks, curve.tail_index, line, color=color, linewidth=1.1, label=label)
        ax.fill_between(curve.ks, curve.lower, curve.upper, color=color, alpha=0.15, lw=0)
    radius = hill_curve(pair.evidence.radius, k)
    ax.plot(radius.ks, radius.tail_index, "-", color=INK, linewidth=1.1, label="radius")
    ax.axvline(k, color=FAINT, label=f"k = {k}")
    if drifting:
        text = f"No plateau for {' and '.join(drifting)}"
        ax.text(0.98, 0.03, text, ha="right", fontsize=9, transform=ax.transAxes, **LITERAL)
    # The first few estimates are wild, and would flatten the rest.
    curves = [*pair.hill_curves, radius]
    highest = max(curve.tail_index[curve.ks >= k / 5].max(initial=0) for curve in curves)
    ax.set_ylim(0, 1.7 * highest or 1)
    return _finish(ax, "Hill plot, with 95% bands", "number of extremes, k", "tail index, 1/H")


def autocorrelation(ax: Axes, pair: Study, lags: int = 30) -> None:
    """Draw the autocorrelation of each series and of its absolute value."""
    if not pair.judged:
        return _unavailable(ax, "Autocorrelation", pair)
    if pair.terms.network:
        return _note(ax, "Autocorrelation", "The nodes of a network have no order in time.")
    n = pair.evidence.raw.shape[1]
    steps = np.arange(1, min(lags, n - 1) + 1)
    band = 1.96 / np.sqrt(n)
    ax.axhspan(-band, band, color=FAINT, alpha=0.4, linewidth=0)
    sides = zip(pair.evidence.raw, "xy", pair.names, (X_COLOR, Y_COLOR), "os", strict=True)
    for raw, side, name, color, marker in sides:
        for values, line, label in [(raw, marker, f"{side}: {name}"), (abs(raw), "-", f"|{side}|")]:
            centred = values - values.mean()
            sums = np.array([centred[lag:] @ centred[:-lag] for lag in steps])
            ax.plot(steps, sums / (centred @ centred or 1), line, color=color, ms=3, label=label)
    ax.margins(y=0.3)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finish(ax, "Autocorrelation, with 95% band", "lag", "correlation")


def bootstrap(ax: Axes, pair: Study, statistic: str) -> None:
    """Draw one statistic over the resamples, against what it is tested for."""
    name = statistics(pair)[statistic]
    title = f"Bootstrap of {name}"
    if not pair.judged:
        return _unavailable(ax, title, pair)
    values = pair.evidence.resamples[statistic].astype(float)
    values = values[np.isfinite(values)]
    if not values.size:
        return _note(ax, title, "No resample had enough points for this statistic.")
    if statistic in _AUTO_TESTS:
        rate, mark, name = _AUTO_TESTS[statistic]
        label = (
            f"tolerance {mark:g}: {pair[rate]:.1%} are beyond it,\n"
            f"and over {pair['critical_rate']:.1%} would reject"
        )
        low, high = 0, 2 * mark
    elif statistic in _TOLERANCES:
        mark, tolerance = pair[statistic], pair.settings[_TOLERANCES[statistic]]
        ax.axvline(tolerance, color=Y_COLOR, linestyle="--", label=f"tolerance {tolerance:g}")
        label, low, high = f"estimate {mark:.3f}", tolerance, tolerance
    else:
        mark, band = 1 / pair["tail_index"], pair.evidence.band
        label, low, high = f"H = {mark:.3f}", mark - band, mark + band
        # The third test compares variances, and has no band.
        if statistic != "t_tilde_statistic":
            ax.axvspan(low, high, color=_CONE_COLOR, alpha=0.35, linewidth=0, label="band around H")
    span = min(values.min(), low), max(values.max(), high)
    ax.hist(values, bins=50, range=span, color=X_COLOR)
    ax.axvline(mark, color=INK, label=label)
    ax.margins(y=0.3)
    ax.xaxis.set_major_locator(MaxNLocator(5))
    return _finish(ax, title, name, "resamples")


def across_k(ax: Axes, pair: Study, ks: Sequence[int] | None = None) -> None:
    """Draw the class at each of several thresholds, and above it χ and η."""
    if not pair.judged and (ks is None or not pair.evidence.raw.size):
        return _unavailable(ax, "Class across k", pair)
    found, with_chi = classify_across_k(pair, ks)
    codes = found["dependence"].to_numpy()
    ax.plot(found["k"], codes, color=FAINT, linewidth=1, zorder=1)
    colors, second = np.array(CLASS_COLORS), corners(found)
    unsure = second > 0
    for chosen, classes, label, marker, size in [
        (~unsure, codes, None, "o", 48),
        (unsure, codes, "unsure", "v", 40),
        (unsure & (second != NO_RUNNER_UP), second, "runner-up", "o", 12),
    ]:
        if chosen.any():
            at, fill = (found["k"][chosen], classes[chosen]), colors[classes[chosen]]
            ax.scatter(*at, size, fill, marker=marker, edgecolors=INK, lw=0.6, label=label)
    if pair.judged:
        k = pair["n_extremes"]
        ax.axvline(k, color=FAINT, zorder=0, label=f"k = {k}")
    labels = class_labels(found)
    shown = [code for code in labels if code or not codes.all()]
    # The classes take the lower third, χ and η the middle, and the legend the top.
    ax.set(xscale="log", ylim=(shown[0] - 0.5, _CHI_ZERO + 1.9 * _CHI_HEIGHT))
    ax.set_yticks(shown, [labels[code].replace(" or ", " or\n") for code in shown], fontsize=9)
    ax.set_xticks(found["k"][:: ceil(codes.size / 5)])
    ax.xaxis.set_major_formatter(ScalarFormatter())
    ax.minorticks_off()
    _draw_chi_and_eta(ax, with_chi)
    title = "Class, χ and η across k, with 95% bands"
    if rule := rule_of(pair.evidence.result).name:
        title += f"\n({rule})"
    return _finish(ax, title, "number of extremes, k", "")


def _draw_chi_and_eta(ax: Axes, found: xr.Dataset) -> None:
    """Draw χ and η along k above the classes, with a scale of their own on the right."""
    above = Affine2D().scale(1, _CHI_HEIGHT).translate(0, _CHI_ZERO) + ax.transData
    for name, symbol, color, line in [("chi", "χ", X_COLOR, "-"), ("eta", "η", Y_COLOR, "--")]:
        value, reach = found[name], 1.96 * found[f"{name}_se"]
        ax.plot(found["k"], value, line, color=color, lw=1.1, label=symbol, transform=above)
        band = (value - reach).clip(0), value + reach
        ax.fill_between(found["k"], *band, color=color, alpha=0.15, lw=0, transform=above)
    ax.axhline(_CHI_ZERO, color=FAINT, linewidth=0.6)
    to_chi_and_back = (
        lambda height: (height - _CHI_ZERO) / _CHI_HEIGHT,
        lambda chi: _CHI_ZERO + _CHI_HEIGHT * chi,
    )
    scale = ax.secondary_yaxis("right", functions=to_chi_and_back)
    scale.set_ticks([0, 0.5, 1])
    scale.spines["right"].set_bounds(0, 1)


def _finish(ax: Axes, title: str, x_label: str, y_label: str) -> None:
    """Add the title, the labels of the axes and the legend."""
    ax.set_title(title, loc="left", fontsize=10)
    ax.set_xlabel(x_label, **LITERAL)
    ax.set_ylabel(y_label, **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    if labels := ax.get_legend_handles_labels()[1]:
        n_columns = 2 if len(labels) > 3 else 1
        legend = ax.legend(fontsize=8, loc="upper left", ncols=n_columns, framealpha=0.9)
        for text in legend.get_texts():
            text.set(**LITERAL)


def _unavailable(ax: Axes, title: str, pair: Study) -> None:
    """Say, in place of a figure, why the pair is undetermined."""
    _note(ax, title, f"The pair is {verdict_with_cause(pair)}")


def _note(ax: Axes, title: str, text: str) -> None:
    """Show a text in place of a figure."""
    ax.set_title(title, loc="left", fontsize=10)
    ax.text(0.5, 0.5, textwrap.fill(text, 36), ha="center", va="center", transform=ax.transAxes)
    ax.set_axis_off()
