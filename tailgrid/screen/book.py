"""Where a book of holdings loses on its worst days, and what outside it would add the least."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data.holdings import Holdings, as_weights
from tailgrid.data.messages import counted, listed, warn
from tailgrid.data.provenance import entries
from tailgrid.data.returns import check_returns
from tailgrid.data.series_table import as_table
from tailgrid.grid.classify import classify_pair
from tailgrid.screen import classes
from tailgrid.screen.pairs import named
from tailgrid.stats.arrays import Floats, Ints

_FEW_WORST_ROWS = 5
_LARGEST_USUAL_RETURN = 0.3
"""A median move above this is no log return: it is in percent, or in units of volatility."""
_MOST_UNCHANGED = 0.2
"""A price that stood still on more of the book's worst rows than this share is stale, not safe."""


def exposure(
    returns: xr.DataArray | pd.DataFrame, weights: Holdings, share: float = 0.025
) -> pd.DataFrame:
    """Show where a book's crash risk lies, holding by holding.

    The book's return in a row is the sum of weight × simple return, so it is rebalanced in every
    row. Its expected shortfall is its mean loss over the worst `share` of the rows, rounded up
    to a whole number. Only rows in which every holding has a return count.

    Parameters
    ----------
    returns : xarray.DataArray or pandas.DataFrame
        Log returns, neither devolatilized nor residuals. It may hold other series too.
    weights : mapping, pandas.Series or path
        The weight of each holding, negative for a short. They are used as given, so amounts of
        money give contributions in money. A file is read as by ``tailgrid screen --holdings``.
    share : float
        The share of the rows that count as the worst.

    Returns
    -------
    pandas.DataFrame
        One row a holding, in the order given. ``contribution`` is its mean loss on the book's
        worst rows; the column sums to the expected shortfall, and a hedge is negative. ``chi``,
        ``dependence`` and ``confidence`` set the position's losses against those of the rest of
        the book, so for a short they concern a rise in price. ``group`` is there if the returns
        have groups.

    Warns
    -----
    TailgridWarning
        If rows are left out because a holding has no return in them.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(8, 2000, group_size=2)
    >>> risk = tg.exposure(returns, {"F1-1": 0.7, "S1-1": 0.5, "F1-2": -0.2})
    >>> list(risk.columns)
    ['weight', 'contribution', 'chi', 'dependence', 'confidence', 'group']
    >>> risk.contribution.idxmin()
    'F1-2'
    """
    table = Book(returns, weights, share).holdings
    columns = ["weight", "contribution", "chi", "dependence", "confidence", "group"]
    table = table[[name for name in columns if name in table]]
    return table.assign(dependence=named("dependence", table["dependence"].to_numpy()))


class Book:
    """A book on the rows that all its holdings have, with the arguments of `exposure`.

    Its tables hold every variable of `classify_pair`, with classes as codes.
    """

    def __init__(
        self, returns: xr.DataArray | pd.DataFrame, weights: Holdings, share: float = 0.025
    ) -> None:
        if classes.share("share", share) == 0:
            raise TailgridError("share=0 leaves no worst rows; give a share above 0")
        table = as_table(returns)
        if table.mapped:
            raise TailgridError(
                f"a book needs one table of returns; choose one step along {listed(table.mapped)}"
            )
        _check_steps(entries(table.array.attrs, "steps"))
        self._array, self._series = table.array.transpose(table.dim, table.series), table.series
        self._labels = self._array.get_index(table.series)
        self.weights = as_weights(weights, self._labels)
        self.share = share

        held = self._log_returns(self.weights.index)
        _check_log_returns(held)
        self._complete = _complete_rows(held.loc[:, self.weights != 0])
        self.rows: pd.Index = held.index[self._complete]
        """The labels of the rows that count."""
        self._simple = np.expm1(held.to_numpy()[self._complete])
        # (row, holding): what each holding adds to the book's return.
        self._gains = np.where(self.weights != 0, self._simple, 0) * self.weights.to_numpy()
        self.returns: Floats = self._gains.sum(axis=1)
        # Rounding first keeps 0.07 × 100 from counting as more than 7.
        n_worst = max(ceil(round(share * len(self.rows), 9)), 1)
        self.worst: Ints = np.argsort(self.returns, kind="stable")[:n_worst]
        """Positions among `rows`, the worst first."""
        self.shortfall = float(-self.returns[self.worst].mean())
        if n_worst < _FEW_WORST_ROWS:
            warn(
                f"the expected shortfall rests on {counted(n_worst, 'row')}; give a longer history"
            )

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """One row a holding: ``weight``, ``contribution``, and its tie to the rest of the book."""
        # The rest is summed afresh. Taking a holding from the total would leave rounding error
        # where the rest did not move.
        sides = np.where(self.weights < 0, -1, 1)
        pairs = (
            (side * self._simple[:, i], np.delete(self._gains, i, axis=1).sum(axis=1))
            for i, side in enumerate(sides)
        )
        contribution = 0 - self._gains[self.worst].mean(axis=0)
        table = pd.DataFrame({"weight": self.weights, "contribution": contribution})
        return self._with_ties(table, pairs)

    def by_group(self) -> pd.DataFrame | None:
        """Sum ``weight`` and ``contribution`` over each group, the largest contribution first."""
        if "group" not in self.holdings:
            return None
        sums = self.holdings.groupby("group")[["weight", "contribution"]].sum()
        return sums.sort_values("contribution", ascending=False, kind="stable")

    def candidates(self, count: int = 10) -> pd.DataFrame:
        """List the series outside the book that would add the least to its expected shortfall.

        ``loss`` is a series' mean loss on the book's worst rows, which is what a small purchase
        adds for each unit of weight. The other columns set it against the whole book. A series
        that lacks one of those rows, or has a stale price in many, would look safe for lack of
        evidence, so it is left out; ``attrs["left_out"]`` lists those.
        """
        outside = self._labels[~self._labels.isin(self.weights.index)]
        simple = np.expm1(self._log_returns(outside)[self._complete])
        worst = simple.iloc[self.worst]
        known = np.isfinite(worst).all() & ((worst == 0).mean() <= _MOST_UNCHANGED)
        loss = -worst.loc[:, known].mean()
        table = loss.nsmallest(count).rename_axis("candidate").to_frame("loss")
        pairs = ((simple[name].to_numpy(), self.returns) for name in table.index)
        table = self._with_ties(table, pairs)
        table.attrs["left_out"] = outside[~known].tolist()
        return table

    def _log_returns(self, labels: pd.Index) -> pd.DataFrame:
        part = self._array.isel({self._series: self._labels.get_indexer(labels)})
        return pd.DataFrame(part.to_numpy(), part.get_index(part.dims[0]), labels, dtype=float)

    def _with_ties(
        self, table: pd.DataFrame, pairs: Iterable[tuple[Floats, Floats]]
    ) -> pd.DataFrame:
        """Add the classification of one pair's losses to each row, and the row's group."""
        results = (classify_pair(x, y, tail="lower") for x, y in pairs)
        found: list[dict[Hashable, object]] = [
            {name: value.item() for name, value in result.items()} for result in results
        ]
        table = table.join(pd.DataFrame(found, table.index))
        groups = self._array.coords.get("group")
        if groups is not None and groups.dims == (self._series,):
            table["group"] = groups.to_series().fillna("")[table.index].to_numpy()
        return table


def _check_steps(steps: list[str]) -> None:
    if further := [step for step in steps if not step.startswith("log returns")]:
        raise TailgridError(
            "a book is measured on plain log returns, and these had a further step "
            f"({further[-1]}); give the plain ones as returns="
        )


def _check_log_returns(held: pd.DataFrame) -> None:
    check_returns(held.reset_index(drop=True))
    if (infinite := np.isposinf(held).any()).any():
        raise TailgridError(
            f"{listed(held.columns[infinite])} has an infinite return; mend it, or set it to NaN"
        )
    if (large := held.abs().median() > _LARGEST_USUAL_RETURN).any():
        warn(
            f"the moves of {listed(held.columns[large])} are too large for log returns, so the "
            "contributions mean little; divide percentages by 100, and do not devolatilize"
        )


def _complete_rows(held: pd.DataFrame) -> np.ndarray:
    """Mark the rows in which every holding has a return, and say what the others cost."""
    complete, missing = held.notna().all(axis=1).to_numpy(), held.isna().sum()
    gappy = listed(missing[missing > 0].sort_values(ascending=False, kind="stable").index, 3)
    if not complete.any():
        raise TailgridError(f"no row has a return for every holding; most are missing in {gappy}")
    if not complete.all():
        warn(
            f"the book is measured on {complete.sum():,} of {counted(len(held), 'row')}, as the "
            f"others lack a return of {gappy}"
        )
    return np.asarray(complete)
