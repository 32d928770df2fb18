"""The counts, medians and closest pairs of a result, from one pass over it.

The result is read a band of rows at a time, so one that was streamed to a store, and is larger
than memory, can be surveyed too.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import prod
from typing import Any

import dask
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.findings.cautions import Doubt, each_doubt
from tailgrid.findings.data import series_labels
from tailgrid.findings.wording import NO_GROUP, Terms
from tailgrid.portfolio.significance import (
    CHI_VARIABLES,
    are_hedges,
    chi_beyond_chance,
)
from tailgrid.result.classes import CLASS_NAMES, SIGN_VARIABLES, is_opposite, is_sure, linking_class
from tailgrid.result.tables import closeness
from tailgrid.result.view import ResultView
from tailgrid.stats.chance import errors_needed
from tailgrid.stats.codes import PROBABILITIES

SURVEYED = (
    *("dependence", "confidence", "status", "cautions", "support_lower", "support_upper"),
    *PROBABILITIES,
    *SIGN_VARIABLES,
    *CHI_VARIABLES,
)
"""The variables that a survey reads, as far as the result has them."""

_BAND_CELLS = 2**20
_MEDIAN_STEPS = 100_000

_Band = dict[str, NDArray[Any]]
"""A value for each pair of a band: the variables, the positions ``x`` and ``y`` of its two series,
and its ``cell``, which is a flat index into the shape of the result."""


class Survey:
    """Figures on the distinct pairs of a result, pooled over any further dimension.

    Parameters
    ----------
    view : ResultView
        The result.
    terms : Terms
        What its rows and tails are.
    top : int
        How many of the closest pairs to keep in each list.
    data : pandas.DataFrame or None
        The series (row, series), which tell a hedge from a pair that is only turbulent together.
    held : pandas.Index or None
        The series of a book.
    """

    def __init__(
        self,
        view: ResultView,
        terms: Terms,
        top: int,
        data: pd.DataFrame | None,
        held: pd.Index | None,
    ) -> None:
        self._view, self._terms, self._top, self._data, self._held = view, terms, top, data, held
        self.n_pairs = view.n_distinct * view.n_matrices
        self.can_test = set(CHI_VARIABLES) <= set(view.variables) and not terms.network
        """Whether a pair's χ can be held against chance."""
        self.linked = linking_class("at_least", None, view.result)
        """The class from which a pair counts as dependent."""

        self.counts, self.sure_counts, self.held_counts = np.zeros((3, len(CLASS_NAMES)), int)
        """Pairs by class code: all, the sure ones, and the judged ones within the book."""
        self.sizes: dict[str, int] = defaultdict(int)
        """The number of pairs in each of the `_selections`."""
        self.closest: dict[str, pd.DataFrame] = {}
        """The `top` closest pairs of each selection, with the columns of a band."""
        self.chi, self.chi_error, self.chance = _Shares(), _Shares(), _Shares()
        """Of the judged pairs: χ, its standard error, and k / n, the χ of unrelated series."""
        self.fewest_rows, self.most_rows = np.inf, 0.0
        has_groups = "group" in view.coordinates("x") | view.coordinates("y")
        self.groups = GroupMeans(view) if has_groups and view.layout == "matrix" else None
        self._doubt_counts: dict[object, Doubt] = {}
        for band in _bands(view):
            self._add(band)

    @property
    def doubts(self) -> list[Doubt]:
        """Each bad status and each caution that some pair has."""
        return [doubt for doubt in self._doubt_counts.values() if doubt.count]

    @property
    def typical_error(self) -> float:
        """The median standard error of χ, for a result that has it."""
        return max(self.chi_error.median, 1e-3)

    def _add(self, band: _Band) -> None:
        """Add the pairs in one band of rows to the counts, the closest pairs and the groups."""
        size = band["cell"].size
        if "dependence" in band:
            band["dependence"] = np.nan_to_num(band["dependence"]).astype(np.int8)
            judged = band["dependence"] > 0
            errors = errors_needed(self._view.n_searched)
            band["opposite"] = judged & is_opposite(band, errors)
        else:
            judged = ~np.isnan(band.get("chi", np.zeros(size)))
            band["opposite"] = np.zeros(size, bool)
        selections = self._selections(band, judged)
        for name, chosen in selections.items():
            self.sizes[name] += int(chosen.sum())
        if "dependence" in band or "chi" in band:
            self._keep_closest(band, selections)
        if "dependence" in band:
            self._count_classes(band, judged, selections.get("book"))
        for code, has_it in each_doubt(band.get("status", 0), band.get("cautions", 0)):
            before = self._doubt_counts.get(code.name, Doubt(code, 0)).count
            self._doubt_counts[code.name] = Doubt(code, before + int(has_it.sum()))
        self._measure({name: values[judged] for name, values in band.items()})
        if self.groups and ("chi" in band or "dependence" in band):
            measure = band["chi"] if "chi" in band else band["dependence"] >= self.linked
            self.groups.add(band["x"], band["y"], measure, judged)

    def _selections(self, band: _Band, judged: Bools) -> dict[str, Bools]:
        """Mark the pairs of each list that a finding or a table may draw on.

        A pair is "evident" if a finding may name it: where that can be tested, it shares more
        extremes than chance would give or, with opposite tails, it is a true hedge. A hedge that
        fails in the latest part of the period is "lapsed" instead.
        """
        evident, lapsed = self._evident(band, judged)
        found = {"all": judged, "evident": evident, "lapsed": lapsed, "opposite": band["opposite"]}
        subsets = {}
        if self.groups:
            subsets["between"] = self.groups.differ(band["x"], band["y"])
        if self._held is not None:
            x, y = (side.isin(self._held) for side in (self._view.x, self._view.y))
            subsets["book"] = x[band["x"]] & y[band["y"]]
        for name, within in subsets.items():
            found |= {name: judged & within, f"evident {name}": evident & within}
        return found

    def _evident(self, band: _Band, judged: Bools) -> tuple[Bools, Bools]:
        """Mark the evident pairs, or all judged ones if there is no test, and the lapsed ones."""
        lapsed = np.zeros_like(judged)
        if not self.can_test:
            return judged, lapsed
        pairs, evident = {name: band[name][judged] for name in CHI_VARIABLES}, judged.copy()
        if self._terms.hedge:
            where = np.unravel_index(band["cell"][judged], self._view.shape)
            labelled = pd.DataFrame(pairs | series_labels(self._view, where))
            evident[judged], lapsed[judged] = are_hedges(
                labelled, self._terms.tails, self._data, self._view.n_searched
            )
        else:
            evident[judged] = chi_beyond_chance(pairs, self._view.n_searched)
        return evident, lapsed

    def _keep_closest(self, band: _Band, selections: dict[str, Bools]) -> None:
        score = closeness(band.__getitem__, band, band["cell"].size, self._view.n_searched)
        for name, chosen in selections.items():
            at = np.flatnonzero(chosen)
            at = at[_highest(score[at], self._top)]
            pairs = pd.DataFrame({column: values[at] for column, values in band.items()})
            pairs["score"] = score[at]
            if name in self.closest:
                pairs = pd.concat([self.closest[name], pairs], ignore_index=True)
                pairs = pairs.iloc[_highest(pairs["score"].to_numpy(), self._top)]
            self.closest[name] = pairs

    def _count_classes(self, band: _Band, judged: Bools, in_book: Bools | None) -> None:
        def count(classes: Ints) -> Ints:
            return np.bincount(classes, minlength=len(CLASS_NAMES))

        classes = band["dependence"]
        self.counts += count(classes)
        if "confidence" in band:
            self.sure_counts += count(classes[judged & is_sure(band["confidence"])])
        if in_book is not None:
            self.held_counts += count(classes[in_book])

    def _measure(self, judged: _Band) -> None:
        if "chi" in judged:
            self.chi.add(judged["chi"])
        if "chi_se" in judged:
            self.chi_error.add(judged["chi_se"])
        if "n_obs" in judged:
            n_rows = judged["n_obs"].astype(float)
            self.fewest_rows = np.fmin.reduce(n_rows, initial=self.fewest_rows)
            self.most_rows = np.fmax.reduce(n_rows, initial=self.most_rows)
            if "n_extremes" in judged:
                self.chance.add(judged["n_extremes"] / n_rows.clip(1))


def _bands(view: ResultView) -> Iterator[_Band]:
    """Yield the distinct pairs, for some series along x at a time."""
    view.compute()
    names = [name for name in view.variables if name in SURVEYED]
    height = max(_BAND_CELLS * len(view.x) // max(prod(view.shape), 1), 1)
    for start in range(0, len(view.x), height):
        rows = slice(start, start + height)
        distinct = view.distinct_in(rows)
        kept = np.broadcast_to(distinct, (*view.shape[:-2], *distinct.shape))
        *steps, x, y = np.nonzero(kept)
        x += start
        (arrays,) = dask.compute({name: view.array(name)[..., rows, :] for name in names})
        places = {"cell": np.ravel_multi_index((*steps, x, y), view.shape), "x": x, "y": y}
        yield places | {name: values[kept] for name, values in arrays.items()}


def _highest(scores: Floats, count: int) -> Ints:
    """Give the positions of the highest scores, in order. Of equal ones the first comes first."""
    at = np.arange(scores.size)
    if scores.size > count:
        at = at[scores >= np.partition(scores, -count)[-count]]
    return at[np.argsort(-scores[at], kind="stable")[:count]]


class _Shares:
    """Numbers from 0 to 1, kept as a histogram, which gives their median to five decimals."""

    def __init__(self) -> None:
        self._histogram = np.zeros(_MEDIAN_STEPS + 1, int)
        self._sum, self.count = 0.0, 0

    def add(self, values: Floats) -> None:
        values = values[~np.isnan(values)]
        steps = np.rint(values.clip(0, 1) * _MEDIAN_STEPS).astype(int)
        self._histogram += np.bincount(steps, minlength=self._histogram.size)
        self._sum += values.sum()
        self.count += values.size

    @property
    def mean(self) -> float:
        return self._sum / self.count

    @property
    def median(self) -> float:
        middle_ranks = [(self.count + 1) // 2, self.count // 2 + 1]
        steps = np.searchsorted(self._histogram.cumsum(), middle_ranks)
        return float(steps.mean() / _MEDIAN_STEPS)


class GroupMeans:
    """The mean of a measure over the judged pairs between each two groups of series."""

    def __init__(self, view: ResultView) -> None:
        names, numbers = np.unique(np.concatenate(view.groups("group")), return_inverse=True)
        self.names = np.array([name or NO_GROUP for name in names.tolist()])
        self._of_x, self._of_y = np.split(numbers, [len(view.x)])
        self._ignores_order = view.symmetric and view.self_pairs[0].size > 0
        # Each is (group of x, group of y).
        self._sums, self._n_judged, self._n_pairs = np.zeros((3, len(names), len(names)))

    def differ(self, x: Ints, y: Ints) -> Bools:
        """Mark the pairs, given by position, whose series are in different groups."""
        return np.asarray(self._of_x[x] != self._of_y[y])

    def add(self, x: Ints, y: Ints, measure: NDArray[Any], judged: Bools) -> None:
        """Take in some pairs, given by position."""
        first, second = self._of_x[x], self._of_y[y]
        if self._ignores_order:
            first, second = np.minimum(first, second), np.maximum(first, second)
        block = np.ravel_multi_index((first, second), self._sums.shape)
        for totals, weights in [
            (self._sums, np.where(judged, measure, 0)),
            (self._n_judged, judged),
            (self._n_pairs, None),
        ]:
            totals += np.bincount(block, weights, totals.size).reshape(totals.shape)

    def blocks(self) -> pd.DataFrame:
        """Give ``group_x``, ``group_y``, their ``pairs`` and the mean ``value``, highest first."""
        x, y = np.nonzero(self._n_judged)
        columns = {
            "group_x": self.names[x],
            "group_y": self.names[y],
            "pairs": self._n_pairs[x, y].astype(int),
            "value": self._sums[x, y] / self._n_judged[x, y],
        }
        table = pd.DataFrame(columns).dropna(subset="value")
        return table.sort_values("value", ascending=False, kind="stable")

    def by_group(self) -> pd.DataFrame:
        """Give a row for each group of a square matrix, with both orders of a pair together.

        The columns are its number of ``series``, the mean ``within`` it, the mean with all series
        ``outside`` it, and the other group that is ``closest`` to it.
        """
        sums, counts = self._sums + self._sums.T, self._n_judged + self._n_judged.T
        with np.errstate(invalid="ignore"):
            means = sums / counts
            outside = (sums.sum(1) - sums.diagonal()) / (counts.sum(1) - counts.diagonal())
        within = means.diagonal().copy()
        np.fill_diagonal(means, np.nan)
        closest = self.names[np.nan_to_num(means, nan=-1).argmax(axis=1)]
        columns = {
            "series": np.bincount(self._of_x, minlength=len(self.names)),
            "within": within,
            "outside": outside,
            "closest": np.where(outside > 0, closest, ""),
        }
        table = pd.DataFrame(columns, self.names)
        return table.sort_values("within", ascending=False, kind="stable")
