"""Why a pair got its class: in a sentence, and as a page of figures."""

import textwrap
from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from tailgrid.plot import panels
from tailgrid.plot.study import Study, study
from tailgrid.plot.style import LITERAL
from tailgrid.plot.wording import reason
from tailgrid.screen.classes import caution_names

_CHARACTERS_PER_INCH = 11


def pair(
    x: ArrayLike,
    y: ArrayLike,
    *,
    like: xr.Dataset | None = None,
    fig: Figure | None = None,
    **options: Any,
) -> Figure:
    """Draw every view of one pair on a page, under the reason for its class.

    Parameters
    ----------
    x, y : array_like
        The two series, as for `classify_pair`, such as ``returns.sel(asset="CVX")``.
    like : xarray.Dataset, optional
        A result whose settings to use, so that the page explains its cell. It is not computed.
    fig : matplotlib.figure.Figure, optional
        An empty figure to draw on.
    **options
        Those of `classify_pair`, for a single k. They override the settings of `like`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    examined = study(x, y, like, options)
    if fig is None:
        from matplotlib import pyplot

        fig = pyplot.figure(figsize=(12, 11) if examined.judged else (6, 5), layout="constrained")
    width = int(fig.bbox.width / fig.dpi * _CHARACTERS_PER_INCH)
    lines = [textwrap.fill(text, width) for text in (_sentence(examined), _footing(examined))]
    fig.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=11, **LITERAL)
    if not examined.judged:
        panels.scatter(fig.subplots(), examined)
        return fig
    axes = iter(fig.subplots(3, 3).flat)
    for panel in (panels.scatter, panels.diamond, panels.angles):
        panel(next(axes), examined)
    for statistic in panels.STATISTICS[examined.settings["method"]]:
        panels.bootstrap(next(axes), examined, statistic)
    panels.hill(next(axes), examined)
    panels.autocorrelation(next(axes), examined)
    panels.across_k(next(axes), examined)
    return fig


def explain(x: ArrayLike, y: ArrayLike, *, like: xr.Dataset | None = None, **options: Any) -> str:
    """Give a pair's class and the reason for it, in the sentence that heads its page.

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.

    Returns
    -------
    str
    """
    return _sentence(study(x, y, like, options))


def _sentence(examined: Study) -> str:
    return f"{' and '.join(examined.names)}: {reason(examined.evidence.result)}"


def _footing(examined: Study) -> str:
    parts = [f"n = {examined['n_obs']:,}", f"tail: {examined.settings['tail']}"]
    if examined.judged:
        parts.insert(1, f"k = {examined['n_extremes']:,}")
        if "confidence" in examined.evidence.result:
            parts += [f"χ = {examined['chi']:.2f}", f"confidence {examined['confidence']:.0%}"]
    if cautions := caution_names(examined["cautions"]):
        parts.append("cautions: " + ", ".join(cautions).replace("_", " "))
    return " · ".join(parts)
