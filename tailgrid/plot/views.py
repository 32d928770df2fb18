"""The paper's views of one pair, each as a figure of its own."""

from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid.findings.study import Study, study
from tailgrid.plot import panels
from tailgrid.plot.style import axes_or_new

Like = xr.Dataset | None


def _drawn(panel: Callable[..., None], ax: Axes | None, pair: Study, *details: Any) -> Axes:
    ax = axes_or_new(ax)
    panel(ax, pair, *details)
    return ax


def scatter(
    x: ArrayLike, y: ArrayLike, *, like: Like = None, ax: Axes | None = None, **options: Any
) -> Axes:
    """Draw a pair after the choice of tail and margins, with its extremes and estimated cone.

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is returned.
    """
    return _drawn(panels.scatter, ax, study(x, y, like, options))


def diamond(
    x: ArrayLike, y: ArrayLike, *, like: Like = None, ax: Axes | None = None, **options: Any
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
    return _drawn(panels.diamond, ax, study(x, y, like, options))


def angles(
    x: ArrayLike, y: ArrayLike, *, like: Like = None, ax: Axes | None = None, **options: Any
) -> Axes:
    """Draw the histogram of the extremes' angles x / (x + y), with the support [â, b̂].

    Parameters
    ----------
    x, y, like, **options
        As in `pair`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is returned.
    """
    return _drawn(panels.angles, ax, study(x, y, like, options))


def hill(
    x: ArrayLike, y: ArrayLike, *, like: Like = None, ax: Axes | None = None, **options: Any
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
    return _drawn(panels.hill, ax, study(x, y, like, options))


def autocorrelation(
    x: ArrayLike,
    y: ArrayLike,
    *,
    lags: int = 30,
    like: Like = None,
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
    return _drawn(panels.autocorrelation, ax, study(x, y, like, options), lags)


def bootstrap(
    x: ArrayLike,
    y: ArrayLike,
    *,
    statistic: str | None = None,
    like: Like = None,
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
    pair = study(x, y, like, options)
    known = list(panels.statistics(pair))
    if statistic is not None and statistic not in known:
        raise TailgridError(
            f"statistic={statistic!r} is not one of this method's; choose from {', '.join(known)}"
        )
    return _drawn(panels.bootstrap, ax, pair, statistic or known[0])


def across_k(
    x: ArrayLike,
    y: ArrayLike,
    *,
    ks: Sequence[int] | None = None,
    like: Like = None,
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
    return _drawn(panels.across_k, ax, study(x, y, like, options), ks)
