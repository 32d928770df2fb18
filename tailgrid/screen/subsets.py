"""Searches for sets of series, on plain matrices (series, series)."""

from itertools import combinations
from math import comb

import numpy as np

from tailgrid.stats.arrays import Bools, Floats, Ints

_LARGEST_EXACT_UP_TO = 50
_MOST_TERMS_TO_ENUMERATE = 2_000_000
_STARTS = 64
_LEAST_GAIN = 1e-9
"""An exchange must gain more than rounding error, or the search might go round in a circle."""


def largest_without_conflict(conflict: Bools) -> Ints:
    """Choose a set with no conflict inside it, to which nothing can be added."""
    if len(conflict) > _LARGEST_EXACT_UP_TO:
        return np.flatnonzero(_large(conflict))
    import networkx as nx

    allowed = nx.complement(nx.from_numpy_array(conflict))
    return np.array(nx.max_weight_clique(allowed, weight=None)[0], dtype=int)


def cheapest(pair_cost: Floats, own_cost: Floats, size: int) -> Ints:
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

    def of_outsiders() -> Floats:
        masked: Floats = cost.copy()
        masked[members] = np.inf
        return masked

    while len(members) < size:
        members.append(int(of_outsiders().argmin()))
        cost += pair_cost[members[-1]]
    while True:
        # (member, series): the change in the total if the series takes the member's place.
        change = of_outsiders() - pair_cost[members] - cost[members, None]
        place, newcomer = divmod(int(change.argmin()), len(cost))
        if change[place, newcomer] > -_LEAST_GAIN:
            return np.sort(members)
        cost += pair_cost[newcomer] - pair_cost[members[place]]
        members[place] = newcomer


def _large(conflict: Bools) -> Bools:
    """Fill greedily, then trade one member for two outsiders until no such trade is left."""
    chosen = np.zeros(len(conflict), dtype=bool)
    while True:
        _fill(conflict, chosen)
        blocked_once = conflict[chosen].sum(axis=0) == 1
        for member in np.flatnonzero(chosen):
            waiting = np.flatnonzero(blocked_once & conflict[member])
            couples = np.argwhere(np.triu(~conflict[np.ix_(waiting, waiting)], 1))
            if couples.size:
                chosen[member], chosen[waiting[couples[0]]] = False, True
                break
        else:
            return chosen


def _fill(conflict: Bools, chosen: Bools) -> None:
    """Keep adding the candidate that rules out the fewest others."""
    free = ~chosen & ~conflict[chosen].any(axis=0)
    degree = conflict[free].sum(axis=0)
    while free.any():
        best = np.flatnonzero(free)[degree[free].argmin()]
        gone = free & conflict[best]
        chosen[best] = gone[best] = True
        free &= ~gone
        degree -= conflict[gone].sum(axis=0)
