"""`diversifiers`: choose a set of series that are seldom extreme together.

There are two searches: for as many series as possible without a conflict, and for a given number
with the least χ. Two series conflict if they are twins, or their pair is undetermined or of too
high a class.

Sets are masks over the series of a `SortedMatrix`: `kept` are those in ``keep=``, `candidates`
those that may be added, and `chosen` the answer.
"""

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from functools import partial
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._arguments import checked_share, whole_number
from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import collected_warnings, counted, listed, warn
from tailgrid.portfolio.book import shortfall_of
from tailgrid.portfolio.inputs import (
    Returns,
    are_stale,
    columns_of,
    have_ended,
    plain_returns,
    simple_returns,
)
from tailgrid.portfolio.ranks import count_pairs
from tailgrid.result.classes import (
    CLASS_NAMES,
    SURE,
    ClassName,
    as_list,
    has_opposite_tails,
    linking_class,
    method_of,
    tails_of,
)
from tailgrid.result.clusters import SortedMatrix
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Caution, Dependence
from tailgrid.stats.methods import WANG_RESNICK_AUTO

_SHORT_HISTORY = 0.75
"""A series with under this share of the median series' rows is too young to pass as independent."""
_HIDING_CAUTIONS = {
    Caution.STALE_VALUES: "stale prices",
    Caution.LAGGED_EXTREMES: "extremes that meet one row apart",
    Caution.REVERSED_SPIKES: "prices that spike and return",
}
"""The faults in the data that make χ too low."""
_TWIN_CHI, _TWIN_CORRELATION = 0.8, 0.95
"""Two series are one bet from this χ, or from this size of the correlation of their ranks."""
_NO_CHI = 0.001

_LARGEST_EXACT_UP_TO = 50
"""Among up to this many candidates, the largest set is found exactly."""
_MOST_TERMS_TO_ENUMERATE = 2_000_000
_STARTS = 64
"""If there are too many sets to try all, the search by exchanges has this many starts."""
_LEAST_GAIN = 1e-9
"""An exchange must gain more than rounding error, or the search might go round in a circle."""


class NoDiversifiersError(TailgridError):
    """No set of the wanted size was found. `cause` says why, without the remedy."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}; {remedy}")
        self.cause, self.remedy = cause, remedy

    def __reduce__(self) -> tuple[Any, ...]:
        # An error that is raised on a dask worker is pickled.
        return type(self), (self.cause, self.remedy)


def diversifiers(
    result: xr.Dataset,
    *,
    below: ClassName | None = None,
    keep: Hashable | Iterable[Hashable] = (),
    size: int | None = None,
    min_confidence: float | None = None,
    returns: Returns | None = None,
) -> list[Any]:
    """Choose series that are seldom extreme together.

    With `size`, choose that many with the least mean χ between them. A small problem is solved
    exactly. In a large one, no exchange of one series improves the set.

    Volatile series are the least dependent, so χ alone chooses those, and the set's losses hardly
    fall. To lower them, give `returns` too. The set then has the least Σ χᵢⱼ sᵢ sⱼ over all its i
    and j, where s is a series' own expected shortfall on its worst 2.5% of rows.

    Without `size`, choose as many as possible of which every pair is `below` a class. With up to
    50 candidates the set is the largest possible; with more, no series can be added to it. A
    short history looks independent for lack of crashes, so a series with under three quarters of
    the median series' rows is not added. This set, too, may be more volatile than a random one.

    The search never adds an undetermined pair, nor twins, such as two funds on one index: a pair
    with a χ of 0.8 or more or, given `returns`, a rank correlation of 0.95 or more in size. In one
    tail a fund and its inverse share no extremes, so only `returns` show that they are twins. The
    order of the columns does not matter.

    Parameters
    ----------
    result : xarray.Dataset
        One square matrix from `classify`, best with ``tail="lower"``. With `size` it may come from
        `forecast_chi`, which is the better guide to the future. A lazy one is computed in place.
    below : {"weak", "strong", "full"}, optional
        Every pair of the set is below this class, in both directions. With `size` there is no
        such limit by default. Without, it is "weak", or "strong" for the paper's methods, which
        find nothing below weak.
    keep : label or list of labels
        Series that the set must hold. With `size` they count towards it, and may be as close to
        each other as they like.
    size : int, optional
        The number of series to choose. If so many would include twins, it gives fewer, and warns.
    min_confidence : float, optional
        A pair counts as `below` the class only if the probability of that is at least this.
    returns : xarray.DataArray or pandas.DataFrame, optional
        The plain log returns of the series. With `size`, a series whose history is short, or whose
        prices are stale or have ended, is then not added, since its losses would look too small.

    Returns
    -------
    list
        Labels, in the order of the result.

    Warns
    -----
    TailgridWarning
        If a series is left out, and if the set rests on unsure classes, on stale prices or on
        pairs whose extremes meet one row apart. Also if the method is "wang-resnick-auto" and
        `below` is not given, since its weak pairs need not be safe. Without `returns`, also if a
        pair of the set may be a fund and its inverse.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(8, 2000, group_size=2), tail="lower")
    >>> chosen = tg.diversifiers(result, size=3, keep="F1-1")
    >>> len(chosen), "F1-1" in chosen, "F1-2" in chosen
    (3, True, False)
    """
    return choose_set(result, size, below, keep, min_confidence, returns)


def choose_set(
    result: xr.Dataset,
    size: int | None,
    below: ClassName | None = None,
    keep: Hashable | Iterable[Hashable] = (),
    min_confidence: float | None = None,
    returns: Returns | None = None,
    data: pd.DataFrame | None = None,
) -> list[Any]:
    """Do the work of `diversifiers`. Any `data` (row, series) serve only to show the twins."""
    view = ResultView(result, or_numbers=True)
    ceiling = linking_class("below", below, result)
    names = as_list(keep)
    for name in names:
        view.need_label(name)
    by_class = size is None or below is not None
    if by_class and view.is_forecast:
        raise TailgridError("a forecast has no classes to choose by; give size=, and no below=")
    if by_class:
        view.need_variable("dependence", "a choice without size=, or with below=,")
    if has_opposite_tails(result):
        raise TailgridError(
            "this result sets losses against gains, so its closest pairs are hedges; to find "
            "diversifiers, classify with tail='lower'"
        )
    if size is not None:
        size = whole_number("size", size, least=1)
        view.need_variable("chi", "size=")
    if min_confidence is not None:
        checked_share("min_confidence", min_confidence)
        view.need_variable("confidence", "min_confidence=")
        if not by_class:
            raise TailgridError("min_confidence= concerns classes; with size=, give below= too")
    series = SortedMatrix.of(view, "diversifiers")
    kept = series.labels.isin(names)

    if returns is not None:
        data = simple_returns(columns_of(plain_returns(returns, "a shortfall"), series.labels))

    conflict = series.undetermined.copy()
    twins = _twins(series, data) & ~np.outer(kept, kept) & ~np.eye(len(kept), dtype=bool)
    if by_class:
        conflict |= series.classes >= ceiling
    if min_confidence is not None:
        conflict |= series.chance_below(ceiling) < min_confidence
    np.fill_diagonal(conflict, False)
    candidates = series.judged & ~kept
    if size is None:
        if "n_obs" in result:
            lengths = series.arranged(view.read("n_obs")).diagonal()
            candidates = _without_short(series, candidates, lengths)
        chosen = _as_many_as_possible(series, conflict | twins, kept, candidates)
    else:
        scale: Floats = np.ones(len(kept))
        if returns is not None and data is not None:
            candidates = _without_understated_losses(series, candidates, data)
            scale = _relative_shortfalls(data)
        search = partial(_with_least_chi, series, kept, candidates, scale)
        chosen = _largest_without_twins(search, conflict, twins, size)

    if (left_out := ~series.judged & ~kept).any():
        warn(
            f"left out {listed(series.labels[left_out])}, whose tail cannot be judged; see "
            "result.status"
        )
    new_pairs = np.triu(np.outer(chosen, chosen) & ~np.outer(kept, kept), 1)
    if by_class and min_confidence is None and "prob_independent" in result:
        _warn_of_unsure_pairs(series, new_pairs, ceiling)
    if below is None and method_of(result) is WANG_RESNICK_AUTO:
        warn(
            "wang-resnick-auto cannot tell weak from independent, so these series may well crash "
            "together, as most stocks do; to find diversifiers, classify with the default method"
        )
    if data is None and "chi" in result and tails_of(result)[0] != "abs":
        _warn_of_inverses(series, new_pairs)
    if size is not None and "cautions" in result:
        _warn_of_hidden_dependence(series, new_pairs)
    return list(view.x[np.sort(series.order[chosen])].tolist())


def _twins(series: SortedMatrix, data: pd.DataFrame | None) -> Bools:
    """Mark the pairs that move as one, or as each other's mirror."""
    twins = np.zeros(series.distances.shape, bool)
    if "chi" in series.view.result:
        twins |= series.distances <= 1 - _TWIN_CHI + 1e-6
    if data is not None:
        twins |= abs(count_pairs(data[series.labels].to_numpy()).correlation) >= _TWIN_CORRELATION
    return twins


def _largest_without_twins(
    search: Callable[[Bools, int], Bools], conflict: Bools, twins: Bools, size: int
) -> Bools:
    """Search for a set of `size`, or for a smaller one if only twins stand in the way."""
    if not twins.any():
        return search(conflict, size)
    with suppress(NoDiversifiersError):
        return search(conflict | twins, size)
    with collected_warnings():
        search(conflict, size)  # This raises the error if twins are not its cause.
    for smaller in range(size - 1, 0, -1):
        with suppress(NoDiversifiersError):
            chosen = search(conflict | twins, smaller)
            break
    warn(f"chose only {smaller:,} series and not {size:,}, since any more would include twins")
    return chosen


def _warn_of_inverses(series: SortedMatrix, pairs: Bools) -> None:
    """Warn of the marked pairs that share no extremes, which is all that shows of an inverse."""
    found = np.argwhere(pairs & ~series.undetermined & (series.distances > 1 - _NO_CHI))
    if found.size:
        warn(
            f"in {counted(len(found), 'pair')} of the set, such as "
            f"{listed(series.labels[found[0]])}, χ is 0, as it is for a fund and its inverse; "
            "only the returns can tell, so give them too"
        )


def _without(series: SortedMatrix, candidates: Bools, unfit: Bools, reason: str) -> Bools:
    """Drop the `unfit` series from the candidates, with a warning that gives the reason."""
    if (left_out := candidates & unfit).any():
        warn(
            f"left out {counted(int(left_out.sum()), 'series')} {reason}: "
            f"{listed(series.labels[left_out], 3)}; name one in keep= to hold it all the same"
        )
    return candidates & ~unfit


def _without_short(series: SortedMatrix, candidates: Bools, lengths: Ints) -> Bools:
    """Drop the candidates that have far fewer rows than the median series."""
    short = lengths < _SHORT_HISTORY * np.nanmedian(lengths)
    return _without(series, candidates, short, "with a history too short to show the crashes")


def _without_understated_losses(
    series: SortedMatrix, candidates: Bools, simple: pd.DataFrame
) -> Bools:
    """Drop the candidates whose simple returns are short, stale or have ended."""
    candidates = _without_short(series, candidates, simple.count().to_numpy())
    unfit = have_ended(simple) | are_stale(simple.to_numpy())
    return _without(series, candidates, unfit, "whose prices are stale or have ended")


def _relative_shortfalls(simple: pd.DataFrame) -> Floats:
    """Give the expected shortfall of each column of simple returns, over the largest of them."""
    columns = (column[~np.isnan(column)] for column in simple.to_numpy().T)
    shortfalls = np.array([max(shortfall_of(c), 0) if c.size else 0 for c in columns])
    return np.asarray(shortfalls / (shortfalls.max() or 1))


def _warn_of_unsure_pairs(series: SortedMatrix, pairs: Bools, ceiling: Dependence) -> None:
    """Warn if some of the marked pairs are not surely below the class `ceiling`."""
    if unsure := np.count_nonzero(series.chance_below(ceiling)[pairs] < SURE):
        warn(
            f"{unsure:,} of the {counted(int(pairs.sum()), 'pair')} chosen may well be "
            f"{CLASS_NAMES[ceiling]} or closer, and the series volatile; choose by χ and by losses "
            f"with size= and returns=, or give min_confidence={SURE} to allow only sure pairs"
        )


def _warn_of_hidden_dependence(series: SortedMatrix, pairs: Bools) -> None:
    """Warn of the faults in the data that lower χ, since a search for low χ seeks them out."""
    view = series.view
    i, j = np.nonzero(pairs)
    order_along_y = view.self_pairs[1][series.order]
    where = view.at_every_step(series.order[i], order_along_y[j])
    cautions = np.zeros(pairs.shape, int)
    cautions[i, j] = np.nan_to_num(view.pick("cautions", where))
    for caution, fault in _HIDING_CAUTIONS.items():
        marked = pairs & (cautions & int(caution) > 0)
        if marked.any():
            counts = (marked | marked.T).sum(axis=1)
            warn(
                f"χ may be too low in {counted(int(marked.sum()), 'pair')} of the set, through "
                f"{fault}; check {listed(series.labels[counts == counts.max()])}"
            )


# As many series as possible


def _as_many_as_possible(
    series: SortedMatrix, conflict: Bools, kept: Bools, candidates: Bools
) -> Bools:
    """Add candidates to the kept series, so that no two conflict and no more can be added."""
    labels = series.labels
    if (unjudged := kept & ~series.judged).any():
        raise TailgridError(
            f"keep= holds {listed(labels[unjudged])}, whose tail cannot be judged; "
            "see result.status, and leave it out of keep="
        )
    if (kept_conflicts := np.argwhere(conflict & np.outer(kept, kept))).size:
        i, j = kept_conflicts[0]
        raise TailgridError(
            f"keep= holds {str(labels[i])!r} and {str(labels[j])!r}, whose class is "
            f"{CLASS_NAMES[series.classes[i, j]]}; keep only one of them, allow more with below= "
            "or min_confidence=, or choose by χ with size="
        )
    free = np.flatnonzero(candidates & ~conflict[kept].any(axis=0))
    # Among equals, the series that is further from the rest goes first.
    free = free[np.argsort(-series.distances[free].mean(axis=1), kind="stable")]
    search = _largest_set if free.size <= _LARGEST_EXACT_UP_TO else _maximal_set
    chosen = kept.copy()
    chosen[free[search(conflict[np.ix_(free, free)])]] = True
    return chosen


def _largest_set(conflict: Bools) -> Ints:
    """Give the positions of a largest set without a conflict. The time grows exponentially."""
    import networkx as nx

    allowed = nx.complement(nx.from_numpy_array(conflict))
    return np.array(nx.max_weight_clique(allowed, weight=None)[0], dtype=int)


def _maximal_set(conflict: Bools) -> Ints:
    """Give the positions of a set without a conflict, which no addition or trade enlarges."""
    chosen = np.zeros(len(conflict), dtype=bool)
    _add_greedily(conflict, chosen)
    while _trade_one_for_two(conflict, chosen):
        _add_greedily(conflict, chosen)
    return np.flatnonzero(chosen)


def _add_greedily(conflict: Bools, chosen: Bools) -> None:
    """Keep adding to `chosen`, in place, the series that rules out the fewest others."""
    free = ~chosen & ~conflict[chosen].any(axis=0)
    n_conflicts = conflict[free].sum(axis=0)
    while free.any():
        best = np.flatnonzero(free)[n_conflicts[free].argmin()]
        gone = free & conflict[best]
        chosen[best] = gone[best] = True
        free &= ~gone
        n_conflicts -= conflict[gone].sum(axis=0)


def _trade_one_for_two(conflict: Bools, chosen: Bools) -> bool:
    """Replace a member, in place, by two series that only it rules out. Say if that was done."""
    blocked_once = conflict[chosen].sum(axis=0) == 1
    for member in np.flatnonzero(chosen):
        blocked = np.flatnonzero(blocked_once & conflict[member])
        compatible = np.argwhere(np.triu(~conflict[np.ix_(blocked, blocked)], 1))
        if compatible.size:
            chosen[member] = False
            chosen[blocked[compatible[0]]] = True
            return True
    return False


# A given number of series with the least χ


def _with_least_chi(
    series: SortedMatrix, kept: Bools, candidates: Bools, scale: Floats, conflict: Bools, size: int
) -> Bools:
    """Add candidates to the kept series, up to `size`, for the least Σ χᵢⱼ scaleᵢ scaleⱼ.

    No scale may be above 1.
    """
    n_kept, free = int(kept.sum()), np.flatnonzero(candidates)
    if size < n_kept:
        raise TailgridError(f"size={size} is less than the {n_kept} series in keep=; raise it")
    if size > n_kept + free.size:
        raise NoDiversifiersError(
            f"size={size} is more than the {n_kept + free.size:,} series to choose from", "lower it"
        )
    # One conflict costs more than the χ of a whole set.
    cost = np.where(conflict, size**2, (1 - series.distances) * np.outer(scale, scale))
    np.fill_diagonal(cost, 0)
    # A kept series that cannot be judged says nothing about any candidate.
    cost_with_kept = cost[kept & series.judged][:, free].sum(axis=0)
    # The sum holds each pair twice, and each series once with itself.
    own_cost = cost_with_kept + scale[free] ** 2 / 2
    added = free[cheapest_subset(cost[np.ix_(free, free)], own_cost, size - n_kept)]
    chosen = kept.copy()
    chosen[added] = True
    if conflict[added][:, chosen & series.judged].any():
        raise NoDiversifiersError(
            f"found no {size} series without a pair that is undetermined or ruled out by below=",
            "lower size=, or keep= fewer",
        )
    if (unjudged := kept & ~series.judged).any():
        warn(f"kept {listed(series.labels[unjudged])}, whose tail cannot be judged, on trust")
    return chosen


def cheapest_subset(pair_cost: Floats, own_cost: Floats, size: int) -> Ints:
    """Choose `size` series with the least Σ own_cost[i] + Σ pair_cost[i, j] over i < j.

    `pair_cost` is symmetric with a zero diagonal. A small problem is solved by trying every set.
    A large one is searched from several starts, and no single exchange improves the answer.
    """
    if size == 0:
        return np.empty(0, dtype=int)
    if comb(len(own_cost), size) * size**2 <= _MOST_TERMS_TO_ENUMERATE:
        sets = np.array(list(combinations(range(len(own_cost)), size)))
    else:
        likely_cost = own_cost + (size - 1) * pair_cost.mean(axis=1)
        starts = np.argsort(likely_cost, kind="stable")[:_STARTS]
        sets = np.array([_cheap_set_from(first, pair_cost, own_cost, size) for first in starts])
    totals = [own_cost[s].sum() + pair_cost[s[:, None], s].sum() / 2 for s in sets]
    return np.asarray(sets[np.argmin(totals)])


def _cheap_set_from(first: int, pair_cost: Floats, own_cost: Floats, size: int) -> Ints:
    """Add the cheapest series until the set is full, then make the best exchange while any pays."""
    members = [first]
    # What each series costs together with the members.
    cost = own_cost + pair_cost[first]
    while len(members) < size:
        members.append(int(_cost_of_outsiders(cost, members).argmin()))
        cost += pair_cost[members[-1]]
    while exchange := _best_exchange(pair_cost, cost, members):
        place, newcomer = exchange
        cost += pair_cost[newcomer] - pair_cost[members[place]]
        members[place] = newcomer
    return np.sort(members)


def _best_exchange(pair_cost: Floats, cost: Floats, members: list[int]) -> tuple[int, int] | None:
    """Give the place in `members` and the newcomer to it that save the most, if any saves."""
    # (member, series): the change in the total if the series takes the member's place.
    change = _cost_of_outsiders(cost, members) - pair_cost[members] - cost[members, None]
    place, newcomer = divmod(int(change.argmin()), len(cost))
    return None if change[place, newcomer] > -_LEAST_GAIN else (place, newcomer)


def _cost_of_outsiders(cost: Floats, members: list[int]) -> Floats:
    """Give the costs with infinity for the members, so that none is chosen twice."""
    masked = cost.copy()
    masked[members] = np.inf
    return masked
