"""Recheck the pairs that a reader is about to see, and word what was found."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._messages import collected_warnings
from tailgrid.findings.data import read_series, series_labels
from tailgrid.findings.wording import step_label
from tailgrid.portfolio.episodes import ROWS_EACH_SIDE, recheck
from tailgrid.result.classes import CLASS_NAMES, options_like
from tailgrid.result.view import ResultView
from tailgrid.series.table import SeriesTable

_USUALLY_LISTED = 10
_MOST_VALUES = 300_000
"""Rows × listed pairs. More would slow a command down noticeably."""
_MOST_VALUES_ON_A_PAGE = 1_250_000
"""The same for all the lists of a page: three of 100 pairs, on 16 years of days."""
_EPISODE = (
    f"the row on which the two were most extreme together, and up to {ROWS_EACH_SIDE} on each side"
)
_IF_CHANGED = "A class that then changes is less likely to repeat in other years."
_TOO_LONG = (
    "The series are long, so these classes were not checked without each pair's largest joint "
    "extreme. tailgrid.recheck does that."
)


@dataclass(frozen=True)
class Recheck:
    """One row of the table of `recheck`, in words."""

    dependence: str
    without: str
    """The class without the episode."""
    episode: str
    """When that was, as in "March 2020"."""
    chi_first: float
    chi_second: float

    @property
    def holds(self) -> bool:
        """Whether the class is the same without the episode."""
        return self.without == self.dependence

    @property
    def mark(self) -> str:
        """The words that follow the name of a class that does not hold."""
        return "" if self.holds else f", but {self.without} without {self.episode}"

    @property
    def warning(self) -> str:
        """The same as a sentence."""
        if self.holds:
            return ""
        return f"It is {self.dependence}{self.mark}, that is, without {_EPISODE}."

    @property
    def in_full(self) -> str:
        """Whether the class holds, and χ in each half of the rows."""
        text = self.warning or (
            f"It is still {self.dependence} without {self.episode}, that is, without {_EPISODE}."
        )
        if self.holds and self.dependence == "independent":
            text += " That is no assurance, since leaving out an episode seldom reveals dependence."
        if np.isnan(self.chi_first + self.chi_second):
            return text
        return (
            f"{text} In the first half of the rows χ is {self.chi_first:.2f}, and in the second "
            f"{self.chi_second:.2f}; each half has its own k, so compare only these two."
        )


def recheck_pairs(
    data: xr.DataArray, pairs: Sequence[tuple[Hashable, Hashable]], options: Mapping[str, Any]
) -> list[Recheck]:
    """Recheck some pairs of a table (row, series) that has been classified already."""
    dim, series = data.dims
    # Whatever there is to warn of was said when the data were first classified.
    with collected_warnings():
        table = recheck(data, pairs, dim=dim, series=series, **options)
    rows = data.get_index(dim)
    is_intraday = isinstance(rows, pd.DatetimeIndex) and not rows.normalize().is_unique
    return [
        Recheck(
            row["dependence"],
            row["dependence_without"],
            _episode_in_words(row["episode"], is_intraday=is_intraday),
            row["chi_first"],
            row["chi_second"],
        )
        for row in table.to_dict("records")
    ]


def _episode_in_words(label: Any, *, is_intraday: bool) -> str:
    """Name an episode by its month, unless it is far shorter than that or has no date."""
    if not isinstance(label, pd.Timestamp):
        return f"the rows around row {step_label(label)}"
    if is_intraday:
        return f"the rows around {label:%Y-%m-%d %H:%M}"
    return f"{label.month_name()} {label.year}"


class Rechecks:
    """The rechecks of the pairs of one matrix or list. Each is made once, when it is asked for.

    `table` holds the series that were classified, or is None if those are not at hand.
    """

    def __init__(self, view: ResultView, table: SeriesTable | None) -> None:
        self._view, self._table = view, table if "dependence" in view.variables else None
        self._by_cell: dict[int, Recheck | None] = {}

    def of(self, pairs: Sequence[Mapping[Any, Any]]) -> list[Recheck | None]:
        """Recheck some pairs, each given by its variables and its place, "cell", in the result."""
        new = [pair for pair in pairs if pair["cell"] not in self._by_cell]
        if new and self._table and not self._is_too_long:
            self._add(new, self._table)
        return [self._by_cell.get(pair["cell"]) for pair in pairs]

    def note(self, found: Sequence[Recheck | None]) -> str:
        """Say, below a table of pairs, whether they were rechecked."""
        if self._is_too_long:
            return _TOO_LONG
        if not all(found):
            return ""
        text = f"Each pair was classified again without {_EPISODE}"
        if all(each and each.holds for each in found):
            return f"{text}. Every class held."
        return f"{text}. {_IF_CHANGED}"

    def for_a_page(self, depth: int) -> str:
        """Say after a page's findings that the first `depth` pairs of its lists were rechecked."""
        if self._is_too_long:
            return _TOO_LONG
        if not any(self._by_cell.values()):
            return ""
        listed = f" and the first {depth:,} of each list of closest pairs were" if depth else " was"
        if len(self._by_cell) >= self._view.n_distinct:
            which = "Every pair was"
        else:
            which = f"Each pair named above{listed}"
        return f"{which} classified again without {_EPISODE}. {_IF_CHANGED} Each is marked."

    def depth_on_a_page(self, n_lists: int) -> int:
        """Give how many pairs of each of a page's lists there is time to recheck."""
        if self._table is None or self._is_too_long:
            return 0
        return _MOST_VALUES_ON_A_PAGE // (self._table.array.sizes[self._table.dim] * n_lists)

    @property
    def not_made(self) -> str:
        """What to say of a pair that has no recheck, if it could have one."""
        if self._table is None:
            return ""
        return (
            "This class was not checked without the pair's largest joint extreme. "
            "tailgrid.recheck does that."
        )

    @property
    def made(self) -> dict[int, Recheck]:
        """The rechecks so far, by the pair's place in the result."""
        return {cell: found for cell, found in self._by_cell.items() if found}

    @property
    def _is_too_long(self) -> bool:
        n_rows = self._table.array.sizes[self._table.dim] if self._table else 0
        return n_rows * min(self._view.n_distinct, _USUALLY_LISTED) > _MOST_VALUES

    def _add(self, pairs: Sequence[Mapping[Any, Any]], table: SeriesTable) -> None:
        where = np.unravel_index([pair["cell"] for pair in pairs], self._view.shape)
        x, y = map(pd.Index, series_labels(self._view, where).values())
        labels = x.append(y).unique()
        frame = read_series(table, labels, "data")
        data = xr.DataArray(frame.to_numpy(), {table.dim: frame.index}, (table.dim, "series"))
        places = list(zip(labels.get_indexer(x), labels.get_indexer(y), strict=True))
        found = recheck_pairs(data, places, options_like(self._view.result, {}))
        for pair, each in zip(pairs, found, strict=True):
            # An earlier release may have given another class, of which this check says nothing.
            is_same = each.dependence == CLASS_NAMES[int(pair["dependence"])]
            self._by_cell[pair["cell"]] = each if is_same else None
