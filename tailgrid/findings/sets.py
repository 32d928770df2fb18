"""Sets of series in one square matrix: the clusters, and a set that is seldom extreme together."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailgrid._array_types import Bools
from tailgrid._messages import collected_warnings, counted, joined
from tailgrid.findings.wording import step_label
from tailgrid.portfolio.diversify import NoDiversifiersError, choose_set
from tailgrid.portfolio.inputs import have_ended
from tailgrid.result.classes import CLASS_NAMES, linking_class
from tailgrid.result.clusters import clusters, default_min_chi, in_x_order
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Caution

_MOST_DIVERSIFIERS = 20


@dataclass(frozen=True)
class Clusters:
    """The groups of series that are extreme together."""

    hint: str
    """How many there are, and what makes one."""
    members: list[list[int]]
    """For each cluster, the positions of its series along x."""
    chi: list[float | None]
    """The mean χ within each."""


@dataclass(frozen=True)
class Diversifiers:
    """A set of series that are seldom extreme together."""

    hint: str
    """How they were chosen."""
    members: list[int]
    """Their positions along x."""
    chi: float | None
    """The mean χ between them."""
    notes: list[str]
    """The warnings of the search."""


def find_clusters(view: ResultView, held: pd.Index | None) -> Clusters:
    """Find the clusters. Given the series `held` in a book, keep those with one of them."""
    found = [
        _positions(view, labels)
        for labels in clusters(view.result)
        if held is None or held.isin(labels).any()
    ]
    which = counted(len(found), "cluster")
    if held is not None:
        which += " with a holding"
    rule = f"half or more of the pairs are at least {_linking_class_name(view)}"
    if min_chi := default_min_chi(view):
        rule = f"the mean χ is {min_chi:.2f} or more"
    means = [_mean_chi(view, members) for members in found]
    return Clusters(f"{which}. Within a cluster, {rule}.", found, means)


def find_diversifiers(view: ResultView, data: pd.DataFrame | None) -> Diversifiers | None:
    """Choose up to 20 series, or none if under four can be judged.

    The `data` (row, series) show which series have ended, and which are twins.
    """
    # Series that cannot be judged are listed with the cautions, so they need no warning.
    i, j = (side[view.classes[view.self_pairs] > 0] for side in view.self_pairs)
    if i.size < 4:
        return None
    size = min(_MOST_DIVERSIFIERS, i.size // 2) if "chi" in view.variables else None
    # A stale price would be chosen for its lack of extremes, so it is passed over if it can be.
    fresh = ~_are_stale(view)[i]
    if data is not None:
        fresh &= ~have_ended(data[view.x])[i]
    left_out = ""
    if size is not None and size < fresh.sum() < i.size:
        i, j = i[fresh], j[fresh]
        left_out = " Series with ended or stale prices are left out."
    candidates = view.result.isel({view.x_dim: i, view.y_dim: j})
    # Undetermined pairs may leave too few series for the size.
    for tried in [None] if size is None else range(size, 0, -1):
        with collected_warnings() as notes, suppress(NoDiversifiersError):
            members = _positions(view, choose_set(candidates, tried, data=data))
            break
    hint = f"As many series as possible with every pair below {_linking_class_name(view)}."
    if size is not None:
        hint = (
            f"The {len(members)} series with the least mean χ between them that a search could "
            f"find, without twins.{left_out} χ ignores the size of the moves, so they may be "
            "volatile ones."
        )
    if data is None:
        notes += _may_have_ended(view, members)
    return Diversifiers(hint, members, _mean_chi(view, members), notes)


def _may_have_ended(view: ResultView, members: list[int]) -> list[str]:
    """Name the members that have fewer rows than the longest series, in a sentence or none."""
    if "n_obs" not in view.variables:
        return ["Without the data, it is not known whether any of them has ended."]
    lengths = np.nan_to_num(view.pick("n_obs", view.at_every_step(*view.self_pairs)))
    short = [view.x[member] for member in members if lengths[member] < lengths.max()]
    if not short:
        return []
    return [
        f"With fewer rows than other series, {joined(map(step_label, short), _MOST_DIVERSIFIERS)} "
        "may have ended. Only the data can tell that from a later start or another calendar, and "
        "with them the set may differ."
    ]


def _positions(view: ResultView, labels: list[Any]) -> list[int]:
    return list(view.x.get_indexer(labels).tolist())


def _linking_class_name(view: ResultView) -> str:
    return CLASS_NAMES[linking_class("at_least", None, view.result)]


def _mean_chi(view: ResultView, members: list[int]) -> float | None:
    """Give the mean χ between the series at some positions along x, if the result has χ."""
    if "chi" not in view.variables:
        return None
    chi = in_x_order(view, view.read("chi"))[np.ix_(members, members)]
    between = chi[~np.eye(len(members), dtype=bool) & np.isfinite(chi)]
    return round(float(between.mean()), 4) if between.size else None


def _are_stale(view: ResultView) -> Bools:
    """Mark the series along x that have the caution of stale values against nearly every other."""
    if "cautions" not in view.variables:
        return np.zeros(len(view.x), bool)
    stale = np.nan_to_num(view.read("cautions")).astype(np.int16) & int(Caution.STALE_VALUES) > 0
    return np.asarray(stale.sum(axis=1) > 0.9 * (len(view.y) - 1))
