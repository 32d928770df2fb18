"""Why one pair got its class: as a page of figures, in words, and as each figure alone.

These functions take two series, classify them, and pass the pair to `panels` to be drawn.
"""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid.findings.pair import explanation, explanation_with_tests, sizes_and_cautions
from tailgrid.findings.study import Study, study
from tailgrid.plot import panels
from tailgrid.plot.style import LITERAL, axes_or_new, new_figure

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

    Examples
    --------
    >>> import tailgrid as tg
    >>> x, y = tg.simulate.market(8, 500, group_size=2)[:, 2:4].T
    >>> tg.plot.pair(x, y, tail="lower", n_boot=100).savefig("pair.png", dpi=40)
    """
    examined = study(x, y, like, options)
    if fig is None:
        fig = new_figure((12, 11) if examined.judged else (6, 5))
    width = int(fig.bbox.width / fig.dpi * _CHARACTERS_PER_INCH)
    paragraphs = explanation(examined), sizes_and_cautions(examined)
    title = "\n".join(textwrap.fill(text, width) for text in paragraphs)
    fig.suptitle(title, x=0.01, ha="left", fontsize=11, **LITERAL)
    above: list[Callable[[Axes, Study], None]]
    below: list[Callable[[Axes, Study], None]]
    # Degrees span several powers of ten, and have no order in time.
    if examined.terms.network:
        above = [panels.degrees, panels.scatter, panels.angles]
        below = [panels.hill, panels.diamond, panels.across_k]
    else:
        above = [panels.scatter, panels.diamond, panels.angles]
        below = [panels.hill, panels.autocorrelation, panels.across_k]
    if not examined.judged:
        above[0](fig.subplots(), examined)
        return fig
    top, middle, bottom = fig.subplots(3, 3)
    for ax, panel in zip(top, above, strict=True):
        panel(ax, examined)
    for ax, statistic in zip(middle, panels.statistics(examined), strict=True):
        panels.bootstrap(ax, examined, statistic)
    for ax, panel in zip(bottom, below, strict=True):
        panel(ax, examined)
    return fig


def explain(x: ArrayLike, y: ArrayLike, *, like: xr.Dataset | None = None, **options: Any) -> str:
    """Give a pair's class and the reason for it, in the words that head its page.

    They say how sure the class is, how many extremes the two series share against chance, how many
    of the very largest, how many are near the axes, and what else a bootstrap test has found.
    They also say if the class does not come from the default rule, and if a series' Hill plot has
    no plateau. The table of `tailgrid.describe_tests` follows, after a blank line.

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.

    Returns
    -------
    str

    Examples
    --------
    >>> import tailgrid as tg
    >>> x, y = tg.simulate.market(8, 2000, group_size=2)[:, 2:4].T
    >>> "where chance would give" in tg.plot.explain(x, y, tail="lower")
    True
    """
    return explanation_with_tests(study(x, y, like, options))


def scatter(
    x: ArrayLike,
    y: ArrayLike,
    *,
    like: xr.Dataset | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw a pair after the choice of tail and margins, with its extremes and estimated cone.

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is returned.
    """
    return _draw_alone(panels.scatter, ax, study(x, y, like, options))


def diamond(
    x: ArrayLike,
    y: ArrayLike,
    *,
    like: xr.Dataset | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw the four-quadrant diamond plot: ``(x, y) / (|x| + |y|)`` for the k largest points.

    It keeps the signs and the units as given, whatever the tail and the margins.

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is returned.
    """
    return _draw_alone(panels.diamond, ax, study(x, y, like, options))


def angles(
    x: ArrayLike,
    y: ArrayLike,
    *,
    like: xr.Dataset | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw the histogram of the extremes' angles x / (x + y), with the support [â, b̂].

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is returned.
    """
    return _draw_alone(panels.angles, ax, study(x, y, like, options))


def hill(
    x: ArrayLike,
    y: ArrayLike,
    *,
    like: xr.Dataset | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw Hill's estimate of the tail index against k, for each series and for the radius.

    Each series has a pointwise 95% band. If no level line stays inside it from a quarter of the
    pair's k to three times it, a note says that the series has no plateau.

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is returned.
    """
    return _draw_alone(panels.hill, ax, study(x, y, like, options))


def autocorrelation(
    x: ArrayLike,
    y: ArrayLike,
    *,
    lags: int = 30,
    like: xr.Dataset | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw the autocorrelation of each series and of its absolute value, on their common rows.

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.
    lags : int
        The largest lag.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is returned.
    """
    lags = whole_number("lags", lags, least=1)
    return _draw_alone(panels.autocorrelation, ax, study(x, y, like, options), lags)


def bootstrap(
    x: ArrayLike,
    y: ArrayLike,
    *,
    statistic: str | None = None,
    like: xr.Dataset | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw a test statistic's bootstrap distribution, with what it is compared to.

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.
    statistic : str, optional
        "eta", "edge_mass" or "angle_spread". For "wang-resnick-auto" it is "cone_distance",
        "ray_distance" or "t_distance", and for "wang-resnick" it is "d_statistic", "t_statistic" or
        "t_tilde_statistic". By default the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is returned.
    """
    examined = study(x, y, like, options)
    known = list(panels.statistics(examined))
    if statistic is not None and statistic not in known:
        raise TailgridError(
            f"statistic={statistic!r} is not one of this method's; choose from {', '.join(known)}"
        )
    return _draw_alone(panels.bootstrap, ax, examined, statistic or known[0])


def across_k(
    x: ArrayLike,
    y: ArrayLike,
    *,
    ks: Sequence[int] | None = None,
    like: xr.Dataset | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw a pair's class, χ and η against the number of extremes k, to show how they depend on it.

    χ and η have pointwise 95% bands and their own axis, on the right. Under every method they are
    the default method's estimates.

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.
    ks : list of int, optional
        The counts to try. By default from a quarter of the pair's k to four times it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is returned.
    """
    return _draw_alone(panels.across_k, ax, study(x, y, like, options), ks)


def _draw_alone(
    panel: Callable[..., None], ax: Axes | None, examined: Study, *details: Any
) -> Axes:
    """Draw one of `panels` on the given axes, or else in a new figure."""
    ax = axes_or_new(ax)
    panel(ax, examined, *details)
    return ax
