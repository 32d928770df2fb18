"""The rows on which series are extreme together: `crash_together` and `joint_extremes`."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import bdtrc, ndtri

from tailgrid._arguments import MIN_OBSERVATIONS
from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import listed, warn
from tailgrid.grid.classify import classify_pair
from tailgrid.portfolio.inputs import (
    Returns,
    check_tail,
    columns_of,
    extremes_lowest,
    one_table,
    ranks_in_tails,
    tail_share,
)
from tailgrid.portfolio.ranks import count_pairs, lowest_rows
from tailgrid.result.classes import tails_of
from tailgrid.series.checks import check_returns
from tailgrid.series.table import as_table, pair_frame
from tailgrid.stats.codes import Status

_DRAWN_VALUES = 10**7
"""The Gaussian copula is simulated with about this many values, within the next limits on rows."""
_FEWEST_DRAWS, _MOST_DRAWS = 50_000, 400_000
_BATCH_VALUES = 2**20


def crash_together(returns: Returns, share: float = 0.05, tail: str = "lower") -> pd.DataFrame:
    """Count the rows on which many series crash at once, beside what two models expect.

    A series crashes on its own worst `share` of the rows that it has. Where it is missing it does
    not crash, in the data and in both models alike, so a young series costs no rows.

    Parameters
    ----------
    returns : xarray.DataArray or pandas.DataFrame
        Two or more series. Negate the returns of a short.
    share : float
        The share of a series' rows that count as its crashes, up to 0.5.
    tail : {"lower", "upper", "abs"}
        Whether a crash is a fall, a rise or a move of either sign. For bonds, give the
        `differences` of their yields and "upper".

    Returns
    -------
    pandas.DataFrame
        Indexed by m, from 1 to the number of series. ``observed`` is the number of rows on which
        at least m series crash. ``independent`` is the number expected of unrelated series, and
        ``gaussian`` of a Gaussian copula with the same rank correlations. That is simulated, with
        a fixed seed and 50,000 to 400,000 rows, so a figure under 0.1 is rough.

    Warns
    -----
    TailgridWarning
        If a series is left out, because it has under 50 rows or its worst values are all equal.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(12, 4000, group_size=3).sel(asset=["W1-1", "W1-2", "W1-3"])
    >>> all_three = tg.crash_together(returns, share=0.01).loc[3]
    >>> bool(all_three.observed > all_three.gaussian > all_three.independent)
    True
    """
    check_tail(tail, "count of joint crashes")
    array = one_table(returns, "a count of joint crashes")
    frame = columns_of(array)
    check_returns(frame.reset_index(drop=True))
    return crashes_by_share(frame, [tail_share(share)], tail)[0]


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

    frame, _ = pair_frame(x, y)
    table = frame.set_axis(_column_names(x, y), axis=1).dropna()
    n_extremes = int(pair["n_extremes"])
    ranks = ranks_in_tails(table.to_numpy().T, tails_of(pair))
    joint = np.flatnonzero((ranks <= n_extremes).all(axis=0))
    table = table.iloc[joint[np.argsort(ranks[:, joint].sum(axis=0), kind="stable")]]
    table.attrs = {"chi": float(pair["chi"]), "n_extremes": n_extremes}
    return table


def crashes_by_share(
    frame: pd.DataFrame, shares: Sequence[float], tail: str = "lower"
) -> list[pd.DataFrame]:
    """Count the rows of (row, series) on which at least m series are extreme, for each share.

    Each table is indexed by m, and has the ``observed`` count beside those expected of
    ``independent`` series and of a ``gaussian`` copula. One simulation serves all shares.
    """
    # (share, row, series)
    crashed = lowest_rows(extremes_lowest(frame.to_numpy(), tail), shares)
    usable = crashed.any(axis=(0, 1)) & (frame.count().to_numpy() >= MIN_OBSERVATIONS)
    if usable.sum() < 2:
        raise TailgridError(
            f"joint extremes need two series that vary and have {MIN_OBSERVATIONS} rows or more; "
            "give more data"
        )
    if not usable.all():
        warn(
            f"the joint extremes leave out {listed(frame.columns[~usable])}, with under "
            f"{MIN_OBSERVATIONS} rows or no distinct extremes",
            concerns=frame.columns[~usable],
        )
    values, crashed = frame.to_numpy()[:, usable], crashed[..., usable]
    present, m = ~np.isnan(values), np.arange(1, usable.sum() + 1)
    # (share, series). Rounding and ties make these differ a little from the shares.
    rates = crashed.sum(axis=1) / present.sum(axis=0)
    gaussian = _gaussian_counts(count_pairs(values).correlation, present, rates, tail)
    # Of s independent series that are present in a row, the number that crash is binomial.
    n_present, n_rows = np.unique(present.sum(axis=1), return_counts=True)
    tables = []
    for observed, rate, expected in zip(crashed, rates.mean(axis=1), gaussian, strict=True):
        # (m, s): the chance that at least m of s crash.
        chance = bdtrc(np.minimum(m[:, None] - 1, n_present), n_present, rate)
        columns = {
            "observed": _at_least(observed),
            "independent": chance @ n_rows,
            "gaussian": expected,
        }
        tables.append(pd.DataFrame(columns, pd.Index(m, name="m")))
    return tables


def _at_least(crashed: Bools) -> Ints:
    """Count the rows of (row, series) with at least 1, 2, ... series marked."""
    exactly = np.bincount(crashed.sum(axis=1), minlength=crashed.shape[1] + 1)
    return exactly[::-1].cumsum()[::-1][1:]


def _gaussian_counts(correlation: Floats, present: Bools, rates: Floats, tail: str) -> Floats:
    """Simulate how many rows of a Gaussian copula have at least m crashes, as (share, m).

    The copula has the data's gaps, `present` (row, series), and each series crashes at its own
    rate, `rates` (share, series).
    """
    n_rows, n_series = present.shape
    # Correlations from different rows need not fit together, so negative variances are dropped.
    variances, directions = np.linalg.eigh(np.nan_to_num(correlation))
    root = (directions * np.sqrt(variances.clip(0))) @ directions.T
    root = (root / np.linalg.norm(root, axis=0)).astype(np.float32)
    thresholds = ndtri(rates / 2 if tail == "abs" else rates).astype(np.float32)

    n_draws = int(np.clip(_DRAWN_VALUES // n_series, _FEWEST_DRAWS, _MOST_DRAWS))
    # Each draw has the gaps of one row of the data.
    rows = np.arange(n_draws) * n_rows // n_draws
    rng, counts = np.random.default_rng(0), np.zeros(rates.shape)
    for batch in np.array_split(rows, 1 + n_draws * n_series // _BATCH_VALUES):
        draws = rng.standard_normal((len(batch), n_series), dtype=np.float32) @ root
        draws = np.where(present[batch], extremes_lowest(draws, tail), np.inf)
        counts += [_at_least(draws < threshold) for threshold in thresholds]
    return np.asarray(counts * n_rows / n_draws)


def _column_names(x: Any, y: Any) -> list[Hashable]:
    """Give the names of two series, or "x" and "y" unless each has a name of its own."""
    names = [_name_of(x), _name_of(y)]
    return ["x", "y"] if None in names or names[0] == names[1] else names


def _name_of(series: Any) -> Any:
    if not isinstance(series, xr.DataArray):
        return getattr(series, "name", None)
    table = as_table(series)
    return table.array[table.series].to_index().tolist()[0]
