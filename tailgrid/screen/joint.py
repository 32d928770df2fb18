"""The rows behind a pair's χ."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from tailgrid._errors import TailgridError
from tailgrid.data.series_table import as_table, pair_frame
from tailgrid.grid.classify import classify_pair
from tailgrid.screen.classes import tails_of
from tailgrid.stats.codes import Status

_SIZE = {"abs": np.abs, "lower": np.negative, "upper": np.positive}


def joint_extremes(
    x: ArrayLike,
    y: ArrayLike,
    *,
    tail: str | tuple[str, str] = "abs",
    k: int | str | None = None,
) -> pd.DataFrame:
    """List the rows in which two series are both extreme: the evidence behind their χ.

    A series is extreme in its k largest rows, among those that both series have. So the table
    has χ × k rows. Values that tie with the next largest are not extreme; then the table has χ
    times the mean of the two series' numbers of extremes.

    Parameters
    ----------
    x, y : array_like
        One-dimensional and of one length. Two labelled series are lined up by their labels.
    tail : {"abs", "lower", "upper"} or a pair of them
        As in `classify`. "lower" gives the shared worst days.
    k : int or "min-distance", optional
        The number of extremes, as in `classify`.

    Returns
    -------
    pandas.DataFrame
        The two series' values as given, under their names or else ``x`` and ``y``, indexed by
        date or position. The most extreme row, by the mean of its two ranks, comes first.
        ``attrs`` holds ``chi`` and ``n_extremes``.

    Raises
    ------
    TailgridError
        If the pair is undetermined, since an empty table would read as safe.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(8, 2000, group_size=2)
    >>> days = tg.joint_extremes(returns.sel(asset="S1-1"), returns.sel(asset="S1-2"), tail="lower")
    >>> list(days.columns)
    ['S1-1', 'S1-2']
    >>> len(days) == round(days.attrs["chi"] * days.attrs["n_extremes"])
    True
    """
    if np.ndim(k):  # type: ignore[arg-type]
        raise TailgridError("joint extremes are listed at one threshold; give k= a single count")
    options: dict[str, Any] = {"tail": tail, "k": k}
    pair = classify_pair(x, y, **options)
    if status := Status(int(pair["status"])):
        reason = status.name.lower().replace("_", " ")
        raise TailgridError(f"the pair is undetermined ({reason}); it needs more or better data")

    table = pair_frame(x, y).set_axis(_names(x, y), axis=1).dropna()
    n_extremes = int(pair["n_extremes"])
    # (side, row). A tie takes its last rank, so that one across the threshold is not extreme.
    ranks = np.stack(
        [
            _SIZE[side](table[name]).rank(ascending=False, method="max").to_numpy()
            for name, side in zip(table, tails_of(pair), strict=True)
        ]
    )
    joint = np.flatnonzero((ranks <= n_extremes).all(axis=0))
    table = table.iloc[joint[np.argsort(ranks[:, joint].sum(axis=0), kind="stable")]]
    table.attrs = {"chi": float(pair["chi"]), "n_extremes": n_extremes}
    return table


def _names(x: Any, y: Any) -> list[Hashable]:
    def name(series: Any) -> Hashable:
        if not isinstance(series, xr.DataArray):
            return getattr(series, "name", None)
        table = as_table(series)
        return table.array[table.series].to_index().tolist()[0]  # type: ignore[no-any-return]

    names = [name(x), name(y)]
    return ["x", "y"] if None in names or names[0] == names[1] else names
