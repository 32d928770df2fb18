"""The mean χ of all pairs, window by window."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from tailgrid._arguments import whole_number
from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.portfolio.inputs import (
    Returns,
    check_tail,
    columns_of,
    extremes_lowest,
    oldest_first,
    one_table,
    tail_share,
)
from tailgrid.portfolio.ranks import lowest_rows
from tailgrid.series.checks import check_returns
from tailgrid.stats.thresholds import calibrated_k

_SHORTEST_WINDOW = 100
_USUAL_WINDOWS, _SHORTEST_USUAL_WINDOW = 8, 250
_JACKKNIFE_BLOCKS = 5
_LEAST_PRESENT = 0.8
"""A series must have this share of the rows that the median series has, in every window."""


def trend(
    returns: Returns, window: int | None = None, share: float | None = None, tail: str = "lower"
) -> pd.DataFrame:
    """Follow the mean χ of all pairs through windows of time that do not overlap.

    The pairs of one market rise and fall together, so their mean is far less certain than their
    number suggests. Its standard error comes from leaving out each fifth of a window in turn, for
    all series at once (a block jackknife), which allows for that and for bursts of extremes.

    Calm and turbulent spells also move χ, and one window cannot show how far. So a change must
    stand out from the scatter of the windows on either side of it as well. With only two or three
    windows, it takes a large change to do so.

    Every window uses the same series: those that vary in each, and have 80% of the rows that the
    median series has there.

    Parameters
    ----------
    returns : xarray.DataArray or pandas.DataFrame
        Two or more series, oldest row first.
    window : int, optional
        Rows in a window, 100 or more. By default an eighth of the rows, but at least 250. The last
        window ends on the last row, and rows before the first whole window are not used.
    share : float, optional
        The share of a window's rows that count as a series' extremes, up to 0.5. By default about
        what `classify` takes at that length, such as 12% of 500 rows.
    tail : {"lower", "upper", "abs"}
        Whether the extremes are losses, gains or moves of either sign.

    Returns
    -------
    pandas.DataFrame
        Indexed by each window's last row, with its first row ``window_start``, the mean ``chi``
        and ``chi_se``, then ``chi_change`` from the window before and its two-sided p-value,
        ``p_chi_change``. ``attrs`` holds the ``share``, the ``rows`` in a window and the number of
        ``series`` used.

    Warns
    -----
    TailgridWarning
        If series are left out.

    See Also
    --------
    changes : The single pairs that changed.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(8, 2000, group_size=2)
    >>> returns[1000:] += returns[1000:, 0].values[:, None]
    >>> last = tg.trend(returns, window=1000).iloc[-1]
    >>> bool(last.chi_change > 0 and last.p_chi_change < 0.01)
    True
    """
    check_tail(tail, "trend")
    frame = columns_of(one_table(returns, "a trend"))
    check_returns(frame.reset_index(drop=True))
    table, left_out = trend_of(frame, window, share, tail)
    if len(left_out):
        warn(
            f"the trend leaves out {counted(len(left_out), 'series')} with too few values in some "
            f"window: {listed(left_out, 3)}",
            concerns=left_out,
        )
    return table


def trend_of(
    frame: pd.DataFrame, window: int | None, share: float | None, tail: str
) -> tuple[pd.DataFrame, pd.Index]:
    """Give the mean χ of checked returns (row, series) in each window, and the series left out.

    `trend` describes the arguments and the table. This does not warn.
    """
    if window is None:
        window = max(len(frame) // _USUAL_WINDOWS, _SHORTEST_USUAL_WINDOW)
    window = whole_number("window", window, least=1)
    if window < _SHORTEST_WINDOW or 2 * window > len(frame):
        longest = len(frame) // 2
        fits = f"give a window of {_SHORTEST_WINDOW} to {longest:,} rows"
        raise TailgridError(
            f"a trend needs two windows of {_SHORTEST_WINDOW} or more rows, and there are "
            f"{counted(len(frame), 'row')} for windows of {window:,}; "
            + (fits if longest >= _SHORTEST_WINDOW else "give more data")
        )
    if share is None:
        in_tail = window if tail == "abs" else window // 2
        share = float(calibrated_k(np.array(window), np.array(in_tail)) / window)
    share = tail_share(share)
    frame = oldest_first(frame).iloc[len(frame) % window :]
    # (window, row, series)
    windows = extremes_lowest(frame.to_numpy(), tail).reshape(-1, window, frame.shape[1])
    usable = np.ones(frame.shape[1], dtype=bool)
    for values in windows:
        lengths = (~np.isnan(values)).sum(axis=0)
        # Not the longest, or the weekends of one coin would rule out every stock.
        usual = np.quantile(lengths[lengths >= min(lengths.max(), 1)], 0.5, method="higher")
        usable &= lengths >= _LEAST_PRESENT * max(usual, window / 2)
        usable &= lowest_rows(values, [share])[0].any(axis=0)
    if usable.sum() < 2:
        raise TailgridError(
            "a trend needs two series that have values in every window; start at a later date"
        )
    chi, error = np.transpose([_mean_chi_and_error(values[:, usable], share) for values in windows])
    ends = frame.index[window - 1 :: window].rename("window")
    table = pd.DataFrame({"window_start": frame.index[::window], "chi": chi, "chi_se": error}, ends)
    table["chi_change"] = table["chi"].diff()
    table["p_chi_change"] = [np.nan, *(p_of_change(chi, error, i) for i in range(1, len(chi)))]
    table.attrs = {"share": share, "rows": window, "series": int(usable.sum())}
    return table, frame.columns[~usable]


def p_of_change(chi: Floats, error: Floats, at: int, n_before: int = 1) -> float:
    """Give the two-sided p-value of the window `at` against the mean of the `n_before` before it.

    The variance is the larger of the jackknife's and of what the scatter of the windows gives,
    about one mean before `at` and another from there on. Student's law with one more degree of
    freedom than there are windows is an approximation, which `tests/benchmarks/findings.py` checks.
    """
    before = slice(at - n_before, at)
    within = error[at] ** 2 + np.mean(error[before] ** 2) / n_before
    scatter = sum(len(side) * side.var() for side in np.split(chi, [at])) / max(len(chi) - 2, 1)
    variance = max(within, scatter * (1 + 1 / n_before), 1e-24)
    return float(2 * stdtr(len(chi) + 1, -abs(chi[at] - chi[before].mean()) / np.sqrt(variance)))


def _mean_chi_and_error(values: Floats, share: float) -> tuple[float, float]:
    """Give the mean χ of one window (row, series), and its standard error by a block jackknife."""
    blocks = np.array_split(np.arange(len(values)), _JACKKNIFE_BLOCKS)
    without = [_mean_chi(np.delete(values, block, axis=0), share) for block in blocks]
    return _mean_chi(values, share), float(np.sqrt((_JACKKNIFE_BLOCKS - 1) * np.var(without)))


def _mean_chi(values: Floats, share: float) -> float:
    """Give the mean χ of all pairs of (row, series), whose lowest values are the extremes.

    It is Σ c (c − 1) / Σ c (p − 1) over the rows, where c of the p series present are extreme.
    """
    extreme = lowest_rows(values, [share])[0].sum(axis=1)
    present = (~np.isnan(values)).sum(axis=1)
    return float(extreme @ (extreme - 1) / max(extreme @ (present - 1), 1))
