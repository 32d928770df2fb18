"""Why a pair got its class: in words, and as a page of figures."""

import textwrap
from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from tailgrid.findings.pair import explanation
from tailgrid.findings.study import Study, study
from tailgrid.findings.wording import aligned
from tailgrid.plot import panels
from tailgrid.plot.style import LITERAL, new_figure
from tailgrid.result.classes import caution_names
from tailgrid.result.hypotheses import describe_tests, how_to_read_tests, tests_in_words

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
    network = examined.terms.network
    if fig is None:
        fig = new_figure((12, 11) if examined.judged else (6, 5))
    width = int(fig.bbox.width / fig.dpi * _CHARACTERS_PER_INCH)
    lines = [textwrap.fill(text, width) for text in (explanation(examined), _footing(examined))]
    fig.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=11, **LITERAL)
    if not examined.judged:
        (panels.degrees if network else panels.scatter)(fig.subplots(), examined)
        return fig
    axes = iter(fig.subplots(3, 3).flat)
    # Degrees span several powers of ten, and have no order in time.
    first = (panels.degrees, panels.scatter) if network else (panels.scatter, panels.diamond)
    for panel in (*first, panels.angles):
        panel(next(axes), examined)
    for statistic in panels.statistics(examined):
        panels.bootstrap(next(axes), examined, statistic)
    panels.hill(next(axes), examined)
    (panels.diamond if network else panels.autocorrelation)(next(axes), examined)
    panels.across_k(next(axes), examined)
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
    examined = study(x, y, like, options)
    if not examined.judged:
        return explanation(examined)
    result = examined.evidence.result
    table = aligned(tests_in_words(describe_tests(result)), text_columns=2)
    return "\n".join([explanation(examined), "", *table, how_to_read_tests(result)])


def _footing(examined: Study) -> str:
    parts = [f"n = {examined['n_obs']:,}", f"tail: {examined.settings['tail']}"]
    if examined.judged:
        parts.insert(1, f"k = {examined['n_extremes']:,}")
        if "m_used" in examined.evidence.result:
            parts.insert(2, f"m = {examined['m_used']:,} · k_m = {examined['k_m_used']:,}")
        if "chi" in examined.evidence.result:
            parts.append(f"χ = {examined['chi']:.2f} ± {examined['chi_se']:.2f}")
    if cautions := caution_names(examined["cautions"]):
        parts.append("cautions: " + ", ".join(cautions).replace("_", " "))
    return " · ".join(parts)
