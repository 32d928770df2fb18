"""The tables of one matrix: its counts, closest pairs, groups, sets of series and cautions."""

from typing import Any

import numpy as np
import pandas as pd

from tailgrid._errors import TailgridError
from tailgrid.data.messages import counted, joined
from tailgrid.plot.arrangement import NO_GROUP
from tailgrid.plot.wording import Terms, step_label
from tailgrid.report.common import collected_warnings, doubts, sentence
from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import CLASS_NAMES, DIRECTION, is_opposite, is_sure, linking_class
from tailgrid.screen.counts import between_groups
from tailgrid.screen.distances import in_x_order
from tailgrid.screen.diversify import diversifiers
from tailgrid.screen.evidence import CHI_EVIDENCE, are_hedges, errors_needed, share_beyond_chance
from tailgrid.screen.inputs import have_ended
from tailgrid.screen.pairs import closest_first
from tailgrid.screen.selection import clusters, default_min_chi
from tailgrid.stats.arrays import Bools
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
        self, cells: Cells, terms: Terms, data: pd.DataFrame | None, held: pd.Index | None
    ) -> None:
        self.cells, self.terms, self.has_data = cells, terms, data is not None
        self.linked = linking_class("at_least", None, cells.result)
        self.judged = cells.distinct & (cells.classes > 0)
        self.counts = self._count(cells.distinct)
        has = cells.variables
        self.sure = (
            self._count(self.judged & is_sure(cells.read("confidence")))
            if "confidence" in has
            else None
        )
        signs = {name: cells.read(name) for name in DIRECTION if name in has}
        errors = errors_needed(sum(self.counts))
        self.opposite = self.judged & is_opposite({"dependence": cells.classes, **signs}, errors)
        self.can_test = set(CHI_EVIDENCE) <= set(has) and not terms.network
        self.evident = self._evident(data)
        """The pairs that a finding may name. Where that can be tested, they are beyond chance."""

        self.top = {"all": self.closest(self.judged)}
        if terms.hedge and self.evident.any():
            self.top["hedges"] = self.closest(self.evident)
        self.held = None
        if held is not None:
            self.held = self.judged & np.outer(cells.x.isin(held), cells.y.isin(held))
            self.top |= {"book": self.closest(self.held)} if self.held.any() else {}
        self.groups, self.between = None, np.zeros_like(self.judged)
        if "group" in cells.coordinates("x") | cells.coordinates("y"):
            x, y = cells.groups("group")
            self.between = x[:, None] != y
            self.top["between"] = self.closest(self.judged & self.between)
            self.groups = self._between_groups()
        if self.opposite.any():
            self.top["opposite"] = self.closest(self.opposite)
        self.doubts = self._doubts()
        # Sets make no sense for the degrees of a network, or where the closest pairs are hedges.
        has_sets = cells.square and len(cells.x) > 2 and not (terms.network or terms.hedge)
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
        return list(np.bincount(self.cells.classes[among], minlength=len(CLASS_NAMES)).tolist())

    def _evident(self, data: pd.DataFrame | None) -> Bools:
        if not self.can_test:
            return self.judged
        cells, found, n_pairs = self.cells, self.judged.copy(), sum(self.counts)
        pairs = {name: cells.read(name)[found] for name in CHI_EVIDENCE}
        if self.terms.hedge:
            i, j = np.nonzero(found)
            labelled = pd.DataFrame(pairs | {"x": cells.x[i], "y": cells.y[j]})
            found[self.judged] = are_hedges(labelled, self.terms.tails, data, n_pairs)
        else:
            found[self.judged] = share_beyond_chance(pairs, n_pairs)
        return found

    def closest(self, among: Bools) -> list[list[int]]:
        """List up to 100 of some pairs, the closest first."""
        return list(
            np.transpose(closest_first(self.cells, np.nonzero(among)))[:_TOP_PAIRS].tolist()
        )

    def _between_groups(self) -> pd.DataFrame:
        """Give each two groups' ``pairs`` and ``value``: the mean χ, or else the share linked."""
        table = between_groups(self.cells.result).rename({"": NO_GROUP})
        linked = table[list(CLASS_NAMES[self.linked :])].sum(axis=1) / (1 - table["undetermined"])
        table = table.assign(value=table.get("chi", linked)).reset_index().dropna(subset="value")
        table = table.sort_values("value", ascending=False, kind="stable")
        return table[["group_x", "group_y", "pairs", "value"]]

    def _groups_for_page(self, table: pd.DataFrame) -> dict[str, Any]:
        x, y = (sorted({name or NO_GROUP for name in side}) for side in self.cells.groups("group"))
        across = len(y) <= _MOST_GROUPS_ACROSS and len(x) <= _TOP_PAIRS
        measure = f"share of pairs that are at least {CLASS_NAMES[self.linked]}"
        return {
            "measure": "mean χ" if "chi" in self.cells.variables else measure,
            "sides": [x, y] if across else None,
            "blocks": (table if across else table.head(_TOP_PAIRS)).round(4).to_numpy().tolist(),
        }

    def _positions(self, labels: list[Any]) -> list[int]:
        return list(self.cells.x.get_indexer(labels).tolist())

    def mean_chi(self, members: list[int]) -> float | None:
        """Give the mean χ between some series of a square matrix, if it has χ."""
        if "chi" not in self.cells.variables:
            return None
        chi = in_x_order(self.cells, self.cells.read("chi"))[np.ix_(members, members)]
        between = chi[~np.eye(len(members), dtype=bool) & np.isfinite(chi)]
        return round(float(between.mean()), 4) if between.size else None

    def _clusters(self, held: pd.Index | None) -> dict[str, Any]:
        found = [
            self._positions(labels)
            for labels in clusters(self.cells.result)
            if held is None or held.isin(labels).any()
        ]
        which = counted(len(found), "cluster") + " with a holding" * (held is not None)
        rule = f"half or more of the pairs are at least {CLASS_NAMES[self.linked]}"
        if min_chi := default_min_chi(self.cells):
            rule = f"the mean χ is {min_chi:.2f} or more"
        return {
            "hint": f"{which}. Within a cluster, {rule}.",
            "members": found,
            "chi": [self.mean_chi(members) for members in found],
        }

    def _diversifiers(self, data: pd.DataFrame | None) -> dict[str, Any] | None:
        cells = self.cells
        # Series that cannot be judged are listed with the cautions, so they need no warning.
        i, j = (side[cells.classes[cells.self_pairs] > 0] for side in cells.self_pairs)
        size = min(_DIVERSIFIERS, i.size // 2) if "chi" in cells.variables else None
        if i.size < 4:
            return None
        # A stale price would be chosen for its lack of extremes, so it is passed over if it can be.
        fresh = ~self._stale()[i]
        if data is not None:
            fresh &= ~have_ended(data[cells.x])[i]
        if without_stale := size is not None and size < fresh.sum() < i.size:
            i, j = i[fresh], j[fresh]
        known = cells.result.isel({cells.x_dim: i, cells.y_dim: j})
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
        cells = self.cells
        bits = cells.read("cautions") if "cautions" in cells.variables else np.zeros(cells.shape)
        stale = np.nan_to_num(bits).astype(np.int16) & int(Caution.STALE_VALUES) > 0
        return np.asarray(stale.sum(axis=1) > 0.9 * (len(cells.y) - 1))

    def _doubts(self) -> list[dict[str, Any]]:
        """Count the pairs with each status and each caution, and name the series behind them."""
        cells, found = self.cells, []
        codes = (
            cells.read(name) if name in cells.variables else np.zeros(cells.shape)
            for name in ("status", "cautions")
        )
        for name, meaning, mask in doubts(*codes):
            if count := int((mask & cells.distinct).sum()):
                behind = [*cells.x[mask.mean(axis=1) > 0.9], *cells.y[mask.mean(axis=0) > 0.9]]
                series = joined(dict.fromkeys(map(step_label, behind)), 8)
                found.append({"name": name, "meaning": meaning, "count": count, "series": series})
        return found
