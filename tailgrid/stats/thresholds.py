"""The sizes that the methods choose: the number of extremes k, resamples and blocks."""

import numpy as np
from numpy.typing import ArrayLike

from tailgrid._array_types import Floats, Ints
from tailgrid._errors import TailgridError

MIN_EXTREMES = 5
MIN_DISTINCT_EXTREMES = 4
MIN_POINTS_ABOVE = 3
"""A pair with fewer radii above their threshold is undetermined."""
CLEARLY_LESS = 1 - 1e-9
"""Values that are closer than this ratio might have equal logarithms."""
LARGEST_VALUE = 1e300
"""Beyond this a sum could overflow, so a value counts as infinite. Such a value mostly stands for
infinity or for a gap, as the 1.8e308 of `numpy.nan_to_num` does."""
LARGEST_RATIO = 1e280
"""A value that is more than this many times its threshold counts as infinite too."""
ORDINARY_RANGE, ORDINARY_RATIO = 1e50, 1e18
"""A tail can surely be fitted if its values lie from 1 / the first to the first, and the largest is
at most the second times the threshold."""
MIN_BLOCKS = 4
MAX_SEARCHED_K = 100_000
"""The largest k that ``k="min-distance"`` considers for a pair, which bounds its memory."""

_AUTO_K_M = 10
_MIN_SEARCHED_K = 10
_CANDIDATES = 2000
_PROBES = 32


def paper_k(n: Ints) -> Ints:
    """The printed method's k: 100 from n = 880 to 30,000, in proportion below, and as √n above."""
    return _rounded(np.where(n < 880, np.maximum(n * 100 / 880, 10), np.sqrt(n / 3).clip(100)))


def paper_m(n: Ints) -> Ints:
    """The rows of a resample: a power law through the paper's 200 at n = 880 and 500 at 30,000.

    Above that it grows as n^(2/3), which keeps a resample's threshold at a fixed multiple of k.
    """
    exponent = np.where(n < 30_000, np.log(500 / 200) / np.log(30_000 / 880), 2 / 3)
    return _rounded(np.minimum(500 * (n / 30_000) ** exponent, n // 2))


def paper_k_m(m: Ints) -> Ints:
    """The extremes of a resample: a power law through the paper's 20 at m = 200 and 25 at 500."""
    return _rounded(np.minimum(25 * (m / 500) ** 0.25, m / 10).clip(3))


def paper_resample_sizes(n: int, k: int, m: int | None, k_m: int | None) -> tuple[int, int]:
    """Give the printed method's m and k_m for n rows, keeping any that was asked for."""
    m = m or int(paper_m(np.array(n)))
    return m, k_m or int(paper_k_m(np.array(m)))


def auto_resample_sizes(n: int, k: int, m: int | None, k_m: int | None) -> tuple[int, int]:
    """Give the automatic method's m and k_m for n rows, keeping any that was asked for.

    With k_m / m = k / n, a resample's threshold lies as deep in the tail as the sample's. The
    tests need resamples that differ, so m is at most n / 2.
    """
    if k_m is None:
        wanted = min(_AUTO_K_M, k // 2) if m is None else round(min(m, n // 2) * k / n)
        k_m = max(wanted, 3)
    return min(m or round(n * k_m / k), n // 2), k_m


def calibrated_k(n: Ints, n_positive: Ints) -> Ints:
    """The default method's number of extremes: 3√n, or fewer in a short or sparse series."""
    return _within_tail(3 * np.sqrt(n), n, n_positive)


def auto_k(n: Ints, n_positive: Ints) -> Ints:
    """The automatic method's number of extremes: 5∛n, or fewer in a short or sparse series."""
    return _within_tail(5 * np.cbrt(n), n, n_positive)


def _within_tail(k: Floats, n: Ints, n_positive: Ints) -> Ints:
    return np.minimum(_rounded(k), np.minimum(n // 6, n_positive // 4))


def eta_depth(k: Ints, n: Ints) -> Ints:
    """How far down each series η looks. It uses joint extremes only, so it needs more than k."""
    return np.maximum(k, np.minimum(3 * k, n // 2))


def ranked_depth(k: int) -> int:
    """How far down a partner's rank is known: 8k, but no more than η needs of a long series."""
    return max(3 * k, min(8 * k, 4096))


def block_length(n: Ints, block: int | None) -> Ints:
    """The rows that share a multiplier: 2√n by default, and at most a quarter of them."""
    wanted = _rounded(2 * np.sqrt(n)) if block is None else block
    return np.asarray(np.minimum(wanted, n // MIN_BLOCKS))


def min_distance_k(values: ArrayLike, *, max_k: int | None = None) -> int:
    """Choose k as Clauset, Shalizi and Newman do: where a Pareto law fits the top values best.

    The distance is Kolmogorov and Smirnov's. Every distinct value is tried as the threshold, or
    2,000 of them, evenly spread in log k, if there are more.

    Parameters
    ----------
    values : array_like
        One series or the radii of one pair. Only the positive values count.
    max_k : int, optional
        The largest k to consider.

    Returns
    -------
    int
        At least 10.
    """
    values = np.asarray(values, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise TailgridError("values must be one-dimensional and finite; drop missing values first")
    ordered = np.sort(values)[::-1]
    k = best_fitting_k(np.append(ordered, 0)[: None if max_k is None else max_k + 1])
    if k == 0:
        raise TailgridError(
            f"no threshold has {_MIN_SEARCHED_K} or more positive, varying values at or above it; "
            "give more data or a larger max_k"
        )
    return k


def best_fitting_k(ordered: Floats) -> int:
    """Give the minimum-distance k of values sorted largest first, or 0 if there is none.

    The last value only shows whether the one before it is tied.
    """
    # A threshold takes all the values that equal it.
    ks = 1 + np.flatnonzero((ordered[:-1] > ordered[1:]) & (ordered[:-1] > 0))
    ks = ks[(ks >= _MIN_SEARCHED_K) & (ordered[ks - 1] < ordered[0])]
    ks = ks[ordered[ks - 1] >= ordered[0] / LARGEST_RATIO]
    if ks.size == 0:
        return 0
    if ks.size > _CANDIDATES:
        ks = np.unique(ks[np.searchsorted(ks, np.geomspace(ks[0], ks[-1], _CANDIDATES))])
    logs = np.log(ordered[: ks[-1]] / ordered[0])
    alphas = 1 / (logs.cumsum()[ks - 1] / ks - logs[ks - 1])

    def distance(k: Ints, alpha: Floats, rank: Ints) -> Floats:
        """Give max |fitted − observed share| beyond the values at `rank`, for a threshold at k."""
        gap = np.exp(alpha * (logs[k - 1] - logs[rank])) - (rank + 0.5) / k
        return np.asarray(np.abs(gap).max(axis=-1) + 0.5 / k[..., 0])

    # A few probes bound each distance from below, so that most are never computed in full.
    probes = (ks[:, None] - 1) * np.arange(1, _PROBES + 1) // _PROBES
    bounds = distance(ks[:, None], alphas[:, None], probes)
    best_k, least = 0, np.inf
    for i in np.argsort(bounds):
        if bounds[i] >= least:
            break
        exact = float(distance(ks[i, None], alphas[i], np.arange(ks[i])))
        if exact < least:
            best_k, least = int(ks[i]), exact
    return best_k


def _rounded(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
