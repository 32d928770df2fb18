"""The tables of one matrix: its counts, closest pairs, groups, sets of series and cautions."""

from typing import Any

import numpy as np
import pandas as pd

from tailgrid._array_types import Bools
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, joined, sentence
from tailgrid.findings.wording import NO_GROUP, Terms, step_label
from tailgrid.portfolio.diversify import diversifiers
from tailgrid.portfolio.inputs import have_ended
from tailgrid.portfolio.significance import (
    CHI_EVIDENCE,
    are_hedges,
    errors_needed,
    share_beyond_chance,
)
from tailgrid.report.common import collected_warnings, doubts
from tailgrid.result.classes import CLASS_NAMES, DIRECTION, is_opposite, is_sure, linking_class
from tailgrid.result.clusters import clusters, default_min_chi
from tailgrid.result.distances import in_x_order
from tailgrid.result.tables import between_groups, closest_first
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Caution

_TOP_PAIRS = 100
_DIVERSIFIERS = 20
_MOST_GROUPS_ACROSS = 24


class Tables:
    """What the page lists for one matrix. A series is given by its position along x or y.

    `data` show which pairs are hedges and which series have ended. `held` names the positions on a
    book's larger side.
    """

    def __init__(
        self, view: ResultView, terms: Terms, data: pd.DataFrame | None, held: pd.Index | None
    ) -> None:
        self.view, self.terms, self.has_data = view, terms, data is not None
        self.linked = linking_class("at_least", None, view.result)
        self.judged = view.distinct & (view.classes > 0)
        self.counts = self._count(view.distinct)
        has = view.variables
        self.sure = (
            self._count(self.judged & is_sure(view.read("confidence")))
            if "confidence" in has
            else None
        )
        signs = {name: view.read(name) for name in DIRECTION if name in has}
        errors = errors_needed(sum(self.counts))
        self.opposite = self.judged & is_opposite({"dependence": view.classes, **signs}, errors)
        self.can_test = set(CHI_EVIDENCE) <= set(has) and not terms.network
        self.evident = self._evident(data)
        """The pairs that a finding may name. Where that can be tested, they are beyond chance."""

        self.top = {"all": self.closest(self.judged)}
        if terms.hedge and self.evident.any():
            self.top["hedges"] = self.closest(self.evident)
        self.held = None
        if held is not None:
            self.held = self.judged & np.outer(view.x.isin(held), view.y.isin(held))
            self.top |= {"book": self.closest(self.held)} if self.held.any() else {}
        self.groups, self.between = None, np.zeros_like(self.judged)
        if "group" in view.coordinates("x") | view.coordinates("y"):
            x, y = view.groups("group")
            self.between = x[:, None] != y
            self.top["between"] = self.closest(self.judged & self.between)
            self.groups = self._between_groups()
        if self.opposite.any():
            self.top["opposite"] = self.closest(self.opposite)
        self.doubts = self._doubts()
        # Sets make no sense for the degrees of a network, or where the closest pairs are hedges.
        has_sets = view.square and len(view.x) > 2 and not (terms.network or terms.hedge)
        self.clusters = self._clusters(held) if has_sets else None
        # A book has its own candidates.
        self.diversifiers = self._diversifiers(data) if has_sets and held is None else None

    def for_page(self) -> dict[str, Any]:
        """Give the tables in types that JSON has."""
        return {
            "counts": self.counts,
            "sure": self.sure,
            "opposite": int(self.opposite.sum()),
            "top": self.top,
            "groups": None if self.groups is None else self._groups_for_page(self.groups),
            "clusters": self.clusters,
            "diversifiers": self.diversifiers,
            "doubts": self.doubts,
        }

    def _count(self, among: Bools) -> list[int]:
        return list(np.bincount(self.view.classes[among], minlength=len(CLASS_NAMES)).tolist())

    def _evident(self, data: pd.DataFrame | None) -> Bools:
        if not self.can_test:
            return self.judged
        view, found, n_pairs = self.view, self.judged.copy(), sum(self.counts)
        pairs = {name: view.read(name)[found] for name in CHI_EVIDENCE}
        if self.terms.hedge:
            i, j = np.nonzero(found)
            labelled = pd.DataFrame(pairs | {"x": view.x[i], "y": view.y[j]})
            found[self.judged] = are_hedges(labelled, self.terms.tails, data, n_pairs)
        else:
            found[self.judged] = share_beyond_chance(pairs, n_pairs)
        return found

    def closest(self, among: Bools) -> list[list[int]]:
        """List up to 100 of some pairs, the closest first."""
        return list(np.transpose(closest_first(self.view, np.nonzero(among)))[:_TOP_PAIRS].tolist())

    def _between_groups(self) -> pd.DataFrame:
        """Give each two groups' ``pairs`` and ``value``: the mean χ, or else the share linked."""
        table = between_groups(self.view.result).rename({"": NO_GROUP})
        linked = table[list(CLASS_NAMES[self.linked :])].sum(axis=1) / (1 - table["undetermined"])
        table = table.assign(value=table.get("chi", linked)).reset_index().dropna(subset="value")
        table = table.sort_values("value", ascending=False, kind="stable")
        return table[["group_x", "group_y", "pairs", "value"]]

    def _groups_for_page(self, table: pd.DataFrame) -> dict[str, Any]:
        x, y = (sorted({name or NO_GROUP for name in side}) for side in self.view.groups("group"))
        across = len(y) <= _MOST_GROUPS_ACROSS and len(x) <= _TOP_PAIRS
        measure = f"share of pairs that are at least {CLASS_NAMES[self.linked]}"
        return {
            "measure": "mean χ" if "chi" in self.view.variables else measure,
            "sides": [x, y] if across else None,
            "blocks": (table if across else table.head(_TOP_PAIRS)).round(4).to_numpy().tolist(),
        }

    def _positions(self, labels: list[Any]) -> list[int]:
        return list(self.view.x.get_indexer(labels).tolist())

    def mean_chi(self, members: list[int]) -> float | None:
        """Give the mean χ between some series of a square matrix, if it has χ."""
        if "chi" not in self.view.variables:
            return None
        chi = in_x_order(self.view, self.view.read("chi"))[np.ix_(members, members)]
        between = chi[~np.eye(len(members), dtype=bool) & np.isfinite(chi)]
        return round(float(between.mean()), 4) if between.size else None

    def _clusters(self, held: pd.Index | None) -> dict[str, Any]:
        found = [
            self._positions(labels)
            for labels in clusters(self.view.result)
            if held is None or held.isin(labels).any()
        ]
        which = counted(len(found), "cluster") + " with a holding" * (held is not None)
        rule = f"half or more of the pairs are at least {CLASS_NAMES[self.linked]}"
        if min_chi := default_min_chi(self.view):
            rule = f"the mean χ is {min_chi:.2f} or more"
        return {
            "hint": f"{which}. Within a cluster, {rule}.",
            "members": found,
            "chi": [self.mean_chi(members) for members in found],
        }

    def _diversifiers(self, data: pd.DataFrame | None) -> dict[str, Any] | None:
        view = self.view
        # Series that cannot be judged are listed with the cautions, so they need no warning.
        i, j = (side[view.classes[view.self_pairs] > 0] for side in view.self_pairs)
        size = min(_DIVERSIFIERS, i.size // 2) if "chi" in view.variables else None
        if i.size < 4:
            return None
        # A stale price would be chosen for its lack of extremes, so it is passed over if it can be.
        fresh = ~self._stale()[i]
        if data is not None:
            fresh &= ~have_ended(data[view.x])[i]
        if without_stale := size is not None and size < fresh.sum() < i.size:
            i, j = i[fresh], j[fresh]
        known = view.result.isel({view.x_dim: i, view.y_dim: j})
        with collected_warnings() as notes:
            try:
                members = self._positions(diversifiers(known, size=size))
            except TailgridError as error:
                members = []
                notes.append(sentence(str(error).partition(";")[0]))
        hint = f"The {size} series with the least mean χ between them that a search could find."
        hint += " Series with ended or stale prices are left out." * bool(without_stale)
        hint += " χ ignores the size of the losses, so they may be volatile ones."
        if size is None:
            hint = f"As many series as possible with every pair below {CLASS_NAMES[self.linked]}."
        return {"hint": hint, "members": members, "chi": self.mean_chi(members), "notes": notes}

    def _stale(self) -> Bools:
        """Mark the series along x that have stale values against nearly every other."""
        view = self.view
        bits = view.read("cautions") if "cautions" in view.variables else np.zeros(view.shape)
        stale = np.nan_to_num(bits).astype(np.int16) & int(Caution.STALE_VALUES) > 0
        return np.asarray(stale.sum(axis=1) > 0.9 * (len(view.y) - 1))

    def _doubts(self) -> list[dict[str, Any]]:
        """Count the pairs with each status and each caution, and name the series behind them."""
        view, found = self.view, []
        codes = (
            view.read(name) if name in view.variables else np.zeros(view.shape)
            for name in ("status", "cautions")
        )
        for name, meaning, mask in doubts(*codes):
            if count := int((mask & view.distinct).sum()):
                behind = [*view.x[mask.mean(axis=1) > 0.9], *view.y[mask.mean(axis=0) > 0.9]]
                series = joined(dict.fromkeys(map(step_label, behind)), 8)
                found.append({"name": name, "meaning": meaning, "count": count, "series": series})
        return found
