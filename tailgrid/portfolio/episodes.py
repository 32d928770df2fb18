"""`recheck`: whether the class of a pair rests on a single episode, such as one crash."""

import inspect
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.grid.classify import classify_pair, request_for
from tailgrid.grid.request import Request, pair_positions
from tailgrid.grid.tiles import classify_listed
from tailgrid.grid.variables import record_type, variables_of
from tailgrid.portfolio.inputs import ranks_in_tails
from tailgrid.result.classes import options_like
from tailgrid.result.tables import codes_as_names
from tailgrid.stats.arrays import Records
from tailgrid.stats.codes import Dependence
from tailgrid.stats.methods import CALIBRATED
from tailgrid.stats.options import MethodOptions

ROWS_EACH_SIDE = 20
_TIME_EACH_SIDE = np.timedelta64(35, "D")
"""Twenty trading days fit into this. It keeps an episode of weekly or monthly rows as short."""
_VALUES_AT_ONCE = 2**19
"""Pairs × rows in one task."""
_NO_ROW = -1


def recheck(
    data: xr.DataArray | xr.Dataset | pd.DataFrame,
    pairs: Iterable[tuple[Hashable, Hashable]] | pd.DataFrame,
    *,
    like: xr.Dataset | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Classify some pairs again without the rows around their largest joint extreme.

    A class that rests on one crash often fails to repeat in other years, however sure it is.

    The largest joint extreme is the first row that `joint_extremes` lists: of the rows on which
    both series are extreme, or of all rows if there is none, the one with the least sum of their
    two ranks. It is left out, with the pair's 20 rows before it and its 20 rows after. Rows that
    are over 35 days away from it stay, so weekly and monthly data lose fewer.

    Parameters
    ----------
    data : xarray.DataArray, xarray.Dataset or pandas.DataFrame
        One table of series along time, as for `classify`. Only the series of the pairs are read.
    pairs : list of (label, label), or a DataFrame of two columns
        The pairs to check.
    like : xarray.Dataset, optional
        A result whose settings to use, so that its own classes are checked. It is not computed.
        `data` must be what it was made from, after any step such as `remove_factors`.
    **options
        Those of `classify_pair`, for a single k, and ``other``, ``dim`` and ``series`` as in
        `classify`. They override the settings of `like`.

    Returns
    -------
    pandas.DataFrame
        A row for each pair, in order, with its two labels and these columns:

        - ``dependence``: its class on all its rows.
        - ``episode``: the date of its largest joint extreme, or that row's label if undated.
        - ``dependence_without``: its class without that episode.
        - ``chi_first``, ``chi_second``: χ in the earlier and in the later half of its rows. Each
          half has the k that `classify` would give it, so compare them with each other only.
        - ``holds``: whether the two classes are the same. An undetermined pair does not hold.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(8, 2000, group_size=2)
    >>> table = tg.recheck(returns, [("F1-1", "F1-2")], tail="lower")
    >>> table.loc[0, ["dependence", "dependence_without", "holds"]].tolist()
    ['full', 'full', np.True_]
    """
    request = _checked_request(data, like, options)
    positions = pair_positions(pairs, request)
    rows, (x, y), (in_x, in_y) = _read_in_time_order(request, positions)
    times = rows.to_numpy("datetime64[s]") if isinstance(rows, pd.DatetimeIndex) else None

    size = max(_VALUES_AT_ONCE // len(rows), 1)
    # Each task picks out its own pairs, so that only a few of those copies exist at a time.
    x, y, times = (dask.delayed(array, traverse=False) for array in (x, y, times))
    batches = [
        dask.delayed(_recheck_pairs)(
            x, y, in_x[at : at + size], in_y[at : at + size], times, request.settings.options
        )
        for at in range(0, in_x.size, size)
    ]
    table = pd.concat(dask.compute(*batches), ignore_index=True)

    is_judged = table["dependence"] != Dependence.UNDETERMINED
    table["holds"] = is_judged & (table["dependence"] == table["dependence_without"])
    table["episode"] = pd.Series(rows).reindex(table["episode"]).array
    for name in ("dependence", "dependence_without"):
        table[name] = codes_as_names("dependence", table[name].to_numpy())
    for place, (side, suffix) in enumerate([(request.x, "x"), (request.y, "y")]):
        column = f"{side.series if side.grid is None else 'point'}_{suffix}"
        table.insert(place, column, side.labels.to_flat_index()[positions[place]])
    return table


def _checked_request(data: Any, like: xr.Dataset | None, options: Mapping[str, Any]) -> Request:
    """Check the arguments as `classify` does, and refuse what has no single episode."""
    known = [*list(inspect.signature(classify_pair).parameters)[2:], "other", "dim", "series"]
    if unknown := [name for name in options if name not in known]:
        raise TailgridError(f"{listed(unknown)} is not an option; choose from {', '.join(known)}")
    if isinstance(data, xr.Dataset) and {"dependence", "chi"} & set(data.data_vars):
        raise TailgridError(
            "a recheck needs the series that were classified; give those first, and the result "
            "as like="
        )
    request = request_for(data, **options_like(like, options))
    if lists := list(request.settings.listed):
        raise TailgridError(f"a recheck is at one {lists[0]}; give {lists[0]}= a single value")
    if request.x.mapped:
        raise TailgridError(
            f"a recheck needs one table of series; choose one step along {listed(request.x.mapped)}"
        )
    if not request.settings.options.time_ordered:
        raise TailgridError(
            "a recheck leaves out a stretch of time, and nodes have no order in time; to see "
            "whether a network's class holds, classify it with a list of k"
        )
    return request


def _read_in_time_order(
    request: Request, positions: Ints
) -> tuple[pd.Index, list[Floats], list[Ints]]:
    """Read the series of some pairs (side, pair).

    Give the labels of the rows, each side's series as (series, row), and the pairs among those.
    """
    rows = request.x.array.get_index(request.x.dim)
    order = rows.argsort(kind="stable") if isinstance(rows, pd.DatetimeIndex) else slice(None)
    used, places = zip(*(np.unique(side, return_inverse=True) for side in positions), strict=True)
    arrays = [
        table.array.variable.transpose(table.series, table.dim)[series].data
        for table, series in zip((request.x, request.y), used, strict=True)
    ]
    values = [np.asarray(array, dtype=float)[:, order] for array in dask.compute(*arrays)]
    return rows[order], values, list(places)


def _recheck_pairs(
    x: Floats, y: Floats, in_x: Ints, in_y: Ints, times: Any, options: MethodOptions
) -> pd.DataFrame:
    """Give the table of `recheck` for some pairs of the series x and y (series, row).

    Classes are codes here, and an episode is the position of its row.
    """
    x, y = x[in_x], y[in_y]
    common = ~np.isnan(x) & ~np.isnan(y)
    whole = _classified(x, y, common, options, ["dependence", "n_extremes"])

    episodes, without = np.full(len(x), _NO_ROW), common.copy()
    for pair in np.flatnonzero(whole["dependence"] != Dependence.UNDETERMINED):
        rows = np.flatnonzero(common[pair])
        k = whole["n_extremes"][pair]
        peak = _largest_joint_extreme(x[pair, rows], y[pair, rows], k, options)
        episodes[pair] = rows[peak]
        around = rows[max(peak - ROWS_EACH_SIDE, 0) : peak + ROWS_EACH_SIDE + 1]
        if times is not None:
            around = around[abs(times[around] - times[rows[peak]]) <= _TIME_EACH_SIDE]
        without[pair, around] = False

    is_early = common.cumsum(axis=1) <= common.sum(axis=1, keepdims=True) // 2
    # The paper's methods have no χ, so it is the default method's.
    counting = replace(options, method=CALIBRATED, margins="power")
    return pd.DataFrame(
        {
            "dependence": whole["dependence"],
            "episode": episodes,
            "dependence_without": _classified(x, y, without, options, ["dependence"])["dependence"],
            "chi_first": _classified(x, y, common & is_early, counting, ["chi"])["chi"],
            "chi_second": _classified(x, y, common & ~is_early, counting, ["chi"])["chi"],
        }
    )


def _classified(
    x: Floats, y: Floats, kept: Bools, options: MethodOptions, names: list[str]
) -> Records:
    """Give some variables of the pairs x and y (pair, row), each on the rows that are `kept`."""
    record = record_type(v for v in variables_of(options.method) if v.name in names)
    pairs = np.tile(np.arange(len(x)), (2, 1))
    x, y = (np.where(kept, values, np.nan) for values in (x, y))
    return classify_listed(options, record, pairs, x, y)


def _largest_joint_extreme(x: Floats, y: Floats, k: int, options: MethodOptions) -> int:
    """Give the row with the least sum of ranks, among those in both series' top k if any are."""
    ranks = ranks_in_tails(np.stack([x, y]), options.sides)
    is_joint = (ranks <= k).all(axis=0)
    return int(np.where(is_joint | ~is_joint.any(), ranks.sum(axis=0), np.inf).argmin())
