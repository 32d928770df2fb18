"""`classify` and `classify_pair`: from labelled data to a labelled result."""

import inspect
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from tailgrid.grid import labelling
from tailgrid.grid.graph import listed_variables, matrix_variables
from tailgrid.grid.request import Request, check_request, pair_positions, sides_asked
from tailgrid.grid.settings import KChoice, Settings, check_settings, warn_of_changed_rule
from tailgrid.grid.tiles import classify_sample
from tailgrid.series.table import SeriesDims, pair_values
from tailgrid.stats.options import Decision, Distance, MarginKind, MethodName, Side, Tail
from tailgrid.stats.prepared import prepare_pair
from tailgrid.stats.samples import whole_sample


def classify(
    data: xr.DataArray | xr.Dataset | pd.DataFrame,
    other: xr.DataArray | xr.Dataset | pd.DataFrame | None = None,
    *,
    dim: Hashable | None = None,
    series: SeriesDims = None,
    variables: str | Iterable[str] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | pd.DataFrame | None = None,
    method: MethodName = "calibrated",
    tail: Tail | tuple[Side, Side] = "abs",
    margins: MarginKind | None = None,
    k: KChoice = None,
    m: int | None = None,
    k_m: int | None = None,
    distance: Distance = "printed",
    replace: bool = True,
    n_boot: int = 2000,
    level: float = 0.05,
    penalty: float | Sequence[float] = 4.0,
    support: tuple[float, float] | None = None,
    seed: int = 0,
    eta_tolerance: float = 0.75,
    spread_tolerance: float = 0.05,
    edge_tolerance: float = 0.01,
    edge_width: float = 0.15,
    decide: Decision | None = None,
    block: int | None = None,
    tile: int | None = None,
) -> xr.Dataset:
    """Classify the tail dependence of every pair of series, lazily.

    A pair's result depends only on its two series, where both are present, and on the settings.
    A pair that cannot be classified is undetermined, and its ``status`` says why.

    Parameters
    ----------
    data : xarray.DataArray, xarray.Dataset or pandas.DataFrame
        Returns, degrees or other heavy-tailed values, in memory or dask-backed. NaN is missing.
        The variables of a Dataset are its series, along a dimension ``variable``.
    other : xarray.DataArray, xarray.Dataset or pandas.DataFrame, optional
        Gives the rectangle of `data`'s series against these, on their common observations.
    dim, series : str, optional
        The observation and the series dimension; inferred from their names and labels. With
        several, as in ``series=("lat", "lon")``, each point of that grid is a series. Any further
        dimension is mapped over.
    variables : str or list of str, optional
        The variables to give, with the values of a whole run. ``chi``, ``status``, ``n_obs`` and
        ``n_extremes`` need only counting, which is far faster. Any other costs as much as all.
    pairs : list of (label, label), or a DataFrame of two columns, optional
        Classify only these. The result runs along ``pair``, in this order. With `other`, the
        second label is one of its series. A point of a grid is labelled by a tuple.
    method : {"calibrated", "wang-resnick-auto", "wang-resnick"}
        "calibrated" is this project's own method, which gives class probabilities.
        "wang-resnick-auto" uses the paper's statistics and bootstrap, needs no tuning, and has
        nothing trained in it. "wang-resnick" is the paper's procedure as printed, whose classes
        need tuning by hand. Under both of those, weak includes independent.
    tail : {"abs", "lower", "upper"} or a pair of them
        "lower" keeps losses and "upper" gains; the other side becomes zero. ``("lower", "upper")``,
        also spelled "lower-upper", sets x's losses against y's gains, which finds hedges.
    margins : {"none", "scale", "power", "rank"}, optional
        How the two series are made comparable: "power" unless given, but "none" for the paper's
        method as printed.
    k : int, "min-distance" or list of int, optional
        The number of extremes, by default from each pair's length. A list adds a dimension ``k``.
    m, k_m : int, optional
        The paper's two methods: the rows in a resample and the extremes among them. By default
        they follow from each pair's length. ``m_used`` and ``k_m_used`` record them.
    distance : {"printed", "angle"}
        The printed method: how far a point lies outside the cone [a, b]. As printed, that is
        R · max(θ/b − 1, 1 − θ/a, 0), and "angle" is R · max(θ − b, a − θ, 0).
    replace : bool
        The printed method: whether resamples are drawn with replacement, as printed.
    n_boot : int
        The number of resamples, up to a million.
    level : float
        The level of each test.
    penalty : float or list of float
        λ in the estimate of the support. A larger one gives a wider cone. A list adds a dimension
        ``penalty``.
    support : (float, float), optional
        A fixed interval of angles to test, in place of the estimate.
    seed : int
        Same seed, same result.
    eta_tolerance : float
        Calibrated method: an η up to this still counts as independent.
    spread_tolerance : float
        Calibrated method: an angular spread up to this still counts as a single ray.
    edge_tolerance : float
        Calibrated method: a share up to this near the axes still counts as none.
    edge_width : float
        Calibrated method: an angle within this of 0 or 1 is near an axis.
    decide : {"probability", "tests"}, optional
        Calibrated method: whether ``dependence`` and ``confidence`` come from the class
        probabilities or from the three tests. Left out, it is "tests" if `margins`, `support`,
        `level`, a tolerance or `edge_width` differs from its default, as the tests use those. A
        warning then says so.
    block : int, optional
        Calibrated method: how many consecutive rows share one multiplier in the bootstrap, so that
        errors and p-values allow for bursts. By default 2√n along time, and 1 along ``node``.
        Give 1 if dated rows are independent draws, which are then not doubted as time series are.
    tile : int, optional
        Series on a side of one task's block of pairs. It never changes the result.

    Returns
    -------
    xarray.Dataset
        Dask-backed. The pair dimensions are the series dimension's name plus ``_x`` and ``_y``.
        With `pairs`, those are coordinates along ``pair``.

    See Also
    --------
    classify_pair : One pair from two arrays, computed at once.
    nearest : Only each series' closest partners.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(12), tail="lower").compute()
    >>> result.dependence.shape
    (12, 12)
    >>> tg.Dependence(int(result.dependence.sel(asset_x="F1-1", asset_y="F1-2"))).name
    'FULL'
    >>> chosen = tg.classify(tg.simulate.market(12), pairs=[("F1-1", "F1-2")], variables="chi")
    >>> chosen.chi.dims
    ('pair',)
    """
    request = check_request(dict(locals()))
    if pairs is None:
        return labelling.as_matrix(request, matrix_variables(request))
    positions = pair_positions(pairs, request)
    return labelling.as_list(request, listed_variables(request, positions), positions)


def request_for(data: Any, **options: Any) -> Request:
    """Check arguments as `classify` would, with its defaults for those that are left out."""
    call = inspect.signature(classify).bind(data, **options)
    call.apply_defaults()
    return check_request(call.arguments)


def classify_pair(
    x: ArrayLike,
    y: ArrayLike,
    *,
    method: MethodName = "calibrated",
    tail: Tail | tuple[Side, Side] = "abs",
    margins: MarginKind | None = None,
    k: KChoice = None,
    m: int | None = None,
    k_m: int | None = None,
    distance: Distance = "printed",
    replace: bool = True,
    n_boot: int = 2000,
    level: float = 0.05,
    penalty: float | Sequence[float] = 4.0,
    support: tuple[float, float] | None = None,
    seed: int = 0,
    eta_tolerance: float = 0.75,
    spread_tolerance: float = 0.05,
    edge_tolerance: float = 0.01,
    edge_width: float = 0.15,
    decide: Decision | None = None,
    block: int | None = None,
) -> xr.Dataset:
    """Classify the tail dependence of one pair, at once.

    Parameters
    ----------
    x, y : array_like
        One-dimensional and of one length. Two labelled series are lined up by their labels.
    method, tail, margins, k, m, k_m, distance, replace, n_boot, level, penalty, support, seed
        As in `classify`.
    eta_tolerance, spread_tolerance, edge_tolerance, edge_width, decide, block
        As in `classify`.

    Returns
    -------
    xarray.Dataset
        The variables of `classify`, in memory, with no pair dimensions.

    Examples
    --------
    >>> import tailgrid as tg
    >>> x, y = tg.simulate.sample("student-0.5", 5000).values.T
    >>> pair = tg.classify_pair(x, y)
    >>> tg.Dependence(int(pair.dependence)).name, round(float(pair.chi), 1)
    ('WEAK', 0.4)
    """
    result, _ = classify_one_pair(x, y, dict(locals()))
    return result


def classify_one_pair(
    x: ArrayLike, y: ArrayLike, given: Mapping[str, Any], observer: Any = None
) -> tuple[xr.Dataset, Settings]:
    """Classify a pair with the arguments `given` to `classify_pair`, and give them checked too.

    An `observer` is called with the group that holds the pair, and the method's workings.
    """
    table, rows = pair_values(x, y, sides_asked(given["tail"]))
    settings = check_settings(
        given, table.shape[1], time_ordered=rows != "node", labelled_as_time=rows == "time"
    )
    warn_of_changed_rule(given, settings.options)
    prepared = prepare_pair(table, settings.options.tail)
    sample = whole_sample(prepared, np.array([[0], [1]]), settings.options)
    runs = [classify_sample(sample, run, observer) for run in settings.runs().values()]
    return labelling.as_cell(np.concatenate(runs).reshape(settings.shape), settings), settings
