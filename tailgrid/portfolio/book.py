"""A book of holdings: where it loses on its worst rows, and what outside it would add the least.

`exposure` and `stress` each give one table of a `Book`. Its risk is its expected shortfall: the
mean loss on its worst rows.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from tailgrid._arguments import checked_share
from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import counted, joined, listed, warn
from tailgrid.grid.classify import classify_pair
from tailgrid.io.holdings.reader import Holdings, as_weights
from tailgrid.portfolio.history import History
from tailgrid.portfolio.inputs import (
    Returns,
    columns_of,
    have_ended,
    oldest_first,
    plain_returns,
    simple_returns,
)
from tailgrid.portfolio.ranks import count_pairs
from tailgrid.portfolio.significance import HedgeRecord, mean_above_zero, mostly_gains
from tailgrid.result.tables import codes_as_names
from tailgrid.result.view import need_label
from tailgrid.stats.chance import errors_needed

Proxies: TypeAlias = Mapping[Any, Hashable]

_SHORTFALL_SHARE = 0.025
_FEW_WORST_ROWS = 5
"""A shortfall that rests on fewer rows gets a warning."""
_MOST_UNCHANGED = 0.2
"""A price that stood still on more of the book's worst rows than this share is stale, not safe."""
_OFFSET_SHARE = 0.05
"""A position is tested as a hedge on this share of the rows: the worst of the rest of the book."""
_CALMER = 0.9
"""A period is called calmer if its shortfall is under this share of that of all rows."""
INTERVAL_LEVEL = 0.95
_BLOCKS, _RESAMPLES = 20, 1000
"""The blocks are long, since a turbulent spell lasts for months."""


def exposure(
    returns: Returns, weights: Holdings, share: float = 0.025, *, proxies: Proxies | None = None
) -> pd.DataFrame:
    """Show where a book's crash risk lies, holding by holding.

    The book's return in a row is the sum of weight × simple return, so it is rebalanced in every
    row. Its expected shortfall is its mean loss over the worst `share` of the rows, rounded up
    to a whole number.

    A holding does not move while its market is closed. Where it has no history, it follows a
    proxy, times its least-squares slope on that proxy. Without a proxy those rows are left out,
    unless such holdings make up at most 15% of the book's sum of gross weight × volatility; then
    the rows are kept, and the holdings are left out of them.

    Parameters
    ----------
    returns : xarray.DataArray or pandas.DataFrame
        Log returns, neither devolatilized nor residuals. It may hold other series too.
    weights : mapping, pandas.Series or path
        The weight of each holding, negative for a short. They are used as given, so amounts of
        money give contributions in money. A file is read as by ``tailgrid screen --holdings``.
    share : float
        The share of the rows that count as the worst.
    proxies : mapping, optional
        The series that a holding follows where it has no history, as in ``{"VOO": "SPY"}``. By
        default it is the series in `returns` that tracks the holding best, if their correlation is
        0.9 or more in size.

    Returns
    -------
    pandas.DataFrame
        One row a holding, in the order given. ``contribution`` is its mean loss on the book's worst
        rows; the column sums to the expected shortfall, and a hedge is negative. ``chi``,
        ``dependence`` and ``confidence`` set the position's losses against those of the rest of the
        book, so for a short they concern a rise in price. ``group`` is there if the returns have
        groups. A hedge is "independent" in that sense, so ``offsets`` marks the positions that gain
        on the worst rows of the rest, beyond chance, and still do in the last quarter of the rows,
        and have not reversed in the last 250. ``chi_offset`` is the share of those worst rows that
        are among the position's best. ``stand_in`` is the share of the rows in which the holding
        follows a proxy, and ``proxy`` names that series, or is "".

        ``attrs["shortfall_interval"]`` holds the ends of a 95% interval for the shortfall, from a
        block bootstrap, or NaN if there are under five worst rows. It cannot allow for crashes
        unlike any in the data, so it is too narrow for a short history.

    Warns
    -----
    TailgridWarning
        If a holding follows a proxy or its market is closed, or if rows or holdings are left out.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(8, 2000, group_size=2)
    >>> risk = tg.exposure(returns, {"F1-1": 0.7, "S1-1": 0.5, "F1-2": -0.2})
    >>> risk.contribution.idxmin()
    'F1-2'
    >>> risk.offsets.tolist()
    [False, False, True]
    """
    book = Book(returns, weights, share, proxies)
    if basis := book.basis(book.worst):
        warn(f"in the expected shortfall, {basis}")
    table = book.holdings
    columns = ["weight", "contribution", "chi", "dependence", "confidence", "group"]
    columns += ["offsets", "chi_offset", "stand_in", "proxy"]
    table = table[[name for name in columns if name in table]]
    table = table.assign(dependence=codes_as_names("dependence", table["dependence"].to_numpy()))
    table.attrs["shortfall_interval"] = book.interval
    return table


def stress(
    returns: Returns,
    weights: Holdings,
    name: Hashable,
    move: float,
    *,
    proxies: Proxies | None = None,
) -> pd.DataFrame:
    """Show what a book did on the rows in which one series moved at least so far.

    Parameters
    ----------
    returns : xarray.DataArray or pandas.DataFrame
        Log returns, as for `exposure`, which also says what stands in for a missing one.
    weights : mapping, pandas.Series or path
        The weight of each holding, as for `exposure`.
    name : label
        The series that moves. It need not be held.
    move : float
        A simple return: -0.07 takes the falls of 7% or more, and 0.07 the rises.
    proxies : mapping, optional
        The series that a holding follows where it has no history, as for `exposure`.

    Returns
    -------
    pandas.DataFrame
        Those rows, in their order. ``move`` is the series' simple return and ``book`` the book's.
        ``by_beta`` is what a least-squares line of the book on the series, over all rows, says.

    Warns
    -----
    TailgridWarning
        If the series never moved that far, since an empty table would read as safe. Also as
        `exposure` does, with the number of these rows that rest on proxies or are left out.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(8, 2000, group_size=2)
    >>> days = tg.stress(returns, {"F1-1": 0.6, "S1-1": 0.4}, "F1-2", -0.04)
    >>> list(days.columns)
    ['move', 'book', 'by_beta']
    >>> bool(days.move.max() <= -0.04 and days.book.mean() < 0)
    True
    """
    scenario = Book(returns, weights, proxies=proxies).stress(name, move)
    if scenario.basis:
        warn(f"in the stress on {listed([name])}, {scenario.basis}")
    elif scenario.table.empty:
        warn(f"{name!r} never moved by {move:+.1%} or more in one row; give a smaller move")
    return scenario.table


@dataclass(frozen=True)
class Scenario:
    """What a book did when one series moved far."""

    table: pd.DataFrame
    """As `stress` gives it."""
    on_proxy: Bools
    """Whether each of its rows rests on a proxy."""
    basis: str
    """A clause on the rows that rest on proxies or are left out, or "" if there are none."""


class Book:
    """The returns and the risk of a book, on the rows in which its return is known.

    `returns` are log returns (row, series), of the holdings and perhaps of other series. `share`
    is the share of the rows that count as the worst. `History` says what happens where a holding
    has no return, and what `proxies` and `whole` are.

    The tables hold every variable of `classify_pair`, with classes as codes.
    """

    def __init__(
        self,
        returns: Returns,
        weights: Holdings,
        share: float = _SHORTFALL_SHARE,
        proxies: Proxies | None = None,
        whole: xr.DataArray | None = None,
    ) -> None:
        if checked_share("share", share) == 0:
            raise TailgridError("share=0 leaves no worst rows; give a share above 0")
        self._array = plain_returns(returns, "a book")
        self._labels = self._array.get_index(self._array.dims[1])
        self.weights = as_weights(weights, self._labels)
        self.weights.attrs = getattr(weights, "attrs", {}) | self.weights.attrs
        self.share = share

        history = self._history = History(self._array, self.weights, proxies, whole)
        measured = self._is_measured = history.is_measured
        signed = history.own * np.where(self.weights < 0, -1, 1)
        self._signed = signed[measured]
        self.positions = signed.loc[:, self.weights != 0].dropna(how="all")
        """The simple return of each open position, negated for a short, as it is in the data."""
        self.rows: pd.Index = self._signed.index
        self.n_unknown_rows = history.n_unknown_rows
        self.n_whole_rows = int((history.has_own_history & history.is_open.any(axis=1)).sum())
        """How many rows lie within the own history of every holding."""
        self.proxies = history.proxies
        """Each proxy in use, with a mask of the `rows` in which its holding follows it."""
        self.on_proxy: Bools = np.any([np.zeros(len(self.rows)), *self.proxies.values()], axis=0)
        """Whether any holding follows a proxy in each of `rows`."""
        # (row, holding): what each holding adds to the book's return.
        self._gains = np.nan_to_num(history.simple[measured]) * self.weights.to_numpy()
        sums = self._gains.sum(axis=1)
        # A perfect hedge leaves rounding error, which is no loss to share out.
        self.returns: Floats = np.where(abs(sums) > 1e-9 * abs(self._gains).sum(axis=1), sums, 0)
        """The book's simple return in each of `rows`."""
        self.worst = _worst_rows(self.returns, share)
        """Positions among `rows`, the worst first."""
        self.shortfall = shortfall_of(self.returns, share)
        self.caveats: list[str] = []
        """What whoever reads the shortfall must be told."""
        self.add_caveats(
            history.on_unknown_returns(),
            self._on_calmer_rows(),
            history.on_proxies(),
            history.on_closed_markets(),
        )
        if len(self.worst) < _FEW_WORST_ROWS:
            self.add_caveats(
                f"the expected shortfall rests on {counted(len(self.worst), 'row')}; give a longer "
                "history"
            )

    def add_caveats(self, *caveats: str) -> None:
        """Record each caveat that is not empty, and give it as a warning."""
        for caveat in filter(None, caveats):
            self.caveats.append(caveat)
            warn(caveat)

    def _on_calmer_rows(self) -> str:
        """Say if the holdings with a full history lost less on the rows that are measured."""
        history = self._history
        is_whole = ~history.is_unknown.any(axis=0)
        returns = history.simple[:, is_whole] @ self.weights.to_numpy()[is_whole]
        on_all = shortfall_of(returns[history.is_open.any(axis=1)], self.share)
        on_measured = shortfall_of(returns[self._is_measured], self.share)
        if not 0 < on_measured < _CALMER * on_all:
            return ""
        return (
            "the rows that are measured were calmer than the rest: on all rows, the holdings with "
            f"a full history have {on_all / on_measured:.1f} times the shortfall"
        )

    def basis(self, at: Ints, noun: str = "rows") -> str:
        """Say how many of the rows `at` some positions rest on which proxies, or lack a holding.

        The clause is "" if the book has neither in any row.
        """
        clauses = []
        if self.proxies and len(at):
            used = {each: int(rows[at].sum()) for each, rows in self.proxies.items()}
            pairs = [
                f"{listed([each.series])} for {listed([each.holding])}"
                for each in sorted(used, key=lambda each: -used[each])
                if used[each]
            ]
            count = self.on_proxy[at].sum()
            which = f" ({joined(pairs, 3)})" if pairs else ""
            clauses.append(f"a proxy is used in {count:,} of the {len(at):,} {noun}{which}")
        clauses.append(self._how_often(self._history.is_unknown, at, noun, "left out of the book"))
        return "; ".join(filter(None, clauses))

    def _how_often(self, marks: Bools, at: Ints, noun: str, state: str) -> str:
        """Say which holdings the `marks` of a `History` put in a state, in how many rows `at`."""
        marks = marks[self._is_measured][at]
        if not marks.any():
            return ""
        names = self.weights[marks.any(axis=0)].abs().sort_values(ascending=False).index
        return (
            f"{listed(names, 3)} {'is' if len(names) == 1 else 'are'} {state} in "
            f"{marks.any(axis=1).sum():,} of the {len(at):,} {noun}"
        )

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The ends of an interval for the shortfall, which are NaN if the rows are too few."""
        in_order = oldest_first(pd.DataFrame(self.returns, self.rows))
        return shortfall_interval(in_order.to_numpy()[:, 0], len(self.worst))

    @property
    def gaussian_shortfall(self) -> float:
        """The shortfall of a normal law with the book's mean μ and standard deviation σ.

        It is σ φ(z) / p − μ, where p is the share of the worst rows and z its normal quantile.
        """
        share = len(self.worst) / len(self.rows)
        density = np.exp(-(ndtri(share) ** 2) / 2) / np.sqrt(2 * np.pi)
        return float(self.returns.std() * density / share - self.returns.mean())

    @property
    def exceeds_gaussian(self) -> bool:
        """Whether the shortfall is above the Gaussian's by more than chance."""
        # The shortfall is a quantile plus the mean of these, which give its standard error.
        beyond = (self.returns[self.worst[-1]] - self.returns).clip(0)
        error = beyond.std() * np.sqrt(len(self.rows)) / len(self.worst)
        excess = self.shortfall - self.gaussian_shortfall
        return len(self.worst) >= _FEW_WORST_ROWS and bool(excess > errors_needed(1) * error)

    def shortfall_without(self, names: pd.Index) -> tuple[float, Ints]:
        """Give the shortfall and the worst rows with some positions closed, and the others kept."""
        returns = self._gains[:, ~self.weights.index.isin(names)].sum(axis=1)
        return shortfall_of(returns, self.share), _worst_rows(returns, self.share)

    def worst_days(self, count: int) -> pd.DataFrame:
        """Give the book's worst rows: its ``loss``, and the ``proxies`` in it, or ""."""
        at = np.argsort(self.returns, kind="stable")[:count]
        proxies = [
            joined(
                (f"{p.series} for {p.holding}" for p, rows in self.proxies.items() if rows[i]), 3
            )
            for i in at
        ]
        return pd.DataFrame({"loss": -self.returns[at], "proxies": proxies}, self.rows[at])

    def pair_of(self, name: Hashable) -> tuple[Floats, Floats]:
        """Give the returns of a position and of the rest, or of another series and of the book."""
        if name not in self.weights.index:
            outside = columns_of(self._array, pd.Index([name], tupleize_cols=False))
            return np.expm1(outside.to_numpy()[self._is_measured, 0]), self.returns
        # The rest is summed afresh. Taking a holding from the total would leave rounding error
        # where the rest did not move.
        others = self.weights.index != name
        is_open = self._history.is_open[self._is_measured][:, others].any(axis=1)
        rest = self._gains[:, others].sum(axis=1)
        if is_open.any():
            # A weekend's zeros would look like stale prices.
            rest[~is_open] = np.nan
        return self._signed[name].to_numpy(), rest

    @cached_property
    def _pairs(self) -> list[tuple[Floats, Floats]]:
        """The `pair_of` each holding, in the order of the weights."""
        return [self.pair_of(name) for name in self.weights.index]

    @cached_property
    def hedges(self) -> dict[Hashable, HedgeRecord]:
        """The positions that gain on the worst rows of the rest, taking the period as a whole."""
        found, n_tested = {}, len(self.weights)
        for name, pair in zip(self.weights.index, self._pairs, strict=True):
            both = pd.DataFrame(np.transpose(pair), self.rows)
            both = oldest_first(both.dropna())
            position, rest = both[[0]].to_numpy(), both[1]
            if not rest.any():
                continue
            record = HedgeRecord.of(rest, position, _n_worst(len(rest), _OFFSET_SHARE))
            # It must also beat its own median, so that a steady gain such as interest is no hedge.
            bars = (0, np.median(position))
            if all(mostly_gains(record.on_worst - bar, n_tested) for bar in bars):
                found[name] = record
        return found

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """One row a holding: its part in the shortfall, and its dependence on the rest of the book.

        `exposure` describes the columns.
        """
        hedges = [name for name, record in self.hedges.items() if record.still_holds]
        proxies = [[p for p in self.proxies if p.holding == name] for name in self.weights.index]
        columns = {
            "weight": self.weights,
            # Unlike a minus sign, this gives a closed position 0 and not -0.
            "contribution": 0 - self._gains[self.worst].mean(axis=0),
            "offsets": self.weights.index.isin(hedges),
            "chi_offset": [_chi_offset(position, rest) for position, rest in self._pairs],
            "stand_in": [sum((self.proxies[p].mean() for p in used), 0.0) for used in proxies],
            "proxy": [", ".join(str(each.series) for each in used) for used in proxies],
        }
        return self._with_dependence(pd.DataFrame(columns), self._pairs)

    def by_group(self) -> pd.DataFrame | None:
        """Sum ``weight`` and ``contribution`` over each group, the largest contribution first."""
        if "group" not in self.holdings:
            return None
        sums = self.holdings.groupby("group")[["weight", "contribution"]].sum()
        return sums.sort_values("contribution", ascending=False, kind="stable")

    def candidates(self, count: int = 10) -> pd.DataFrame:
        """List the series outside the book that would add the least to its expected shortfall.

        ``loss`` is a series' mean loss on the book's worst rows, which is what a small purchase
        adds for each unit of weight. The other columns set it against the whole book. A series is
        listed only if it lost less than the mean of the ``attrs["compared"]`` ones, beyond chance.

        ``attrs["left_out"]`` lists the series that are not compared. Either their prices have
        ended, or they lack one of those rows or have a stale price in many, and would look safe
        for lack of evidence.
        """
        outside = self._labels[~self._labels.isin(self.weights.index)]
        everything = np.expm1(columns_of(self._array))
        simple = everything.loc[self._is_measured, outside]
        worst = simple.iloc[self.worst]
        known = np.isfinite(worst).all() & ((worst == 0).mean() <= _MOST_UNCHANGED)
        known &= ~outside.isin(self._labels[have_ended(everything)])
        worst = worst.loc[:, known]
        advantage = worst.sub(worst.mean(axis=1), axis=0).to_numpy()
        loss = -worst.loc[:, mean_above_zero(advantage, max(known.sum(), 1))].mean()
        table = loss.nsmallest(count).rename_axis("candidate").to_frame("loss")
        table = self._with_dependence(table, map(self.pair_of, table.index))
        table.attrs = {"compared": int(known.sum()), "left_out": outside[~known].tolist()}
        return table

    def stress(self, name: Hashable, move: float, noun: str = "rows") -> Scenario:
        """Give the rows in which the series `name` moved by the simple return `move` or further."""
        need_label(name, self._labels.tolist(), "the table of returns")
        if not isinstance(move, int | float | np.floating) or not -1 < move < np.inf or move == 0:
            raise TailgridError(
                f"move={move!r} must be a simple return above -1 and not 0, such as -0.07 for a "
                "fall of 7%"
            )
        history = self._history
        if self.weights.get(name):
            column = self.weights.index.get_loc(name)
            all_moves = np.where(history.is_open, history.simple, np.nan)[:, column]
        else:
            all_moves = simple_returns(columns_of(self._array, pd.Index([name]))).to_numpy()[:, 0]
        # A fall of exactly 7% may have lost its last digit in the logarithm.
        is_far, moves = all_moves / move >= 1 - 1e-12, all_moves[self._is_measured]
        known = ~np.isnan(moves)
        if np.unique(moves[known]).size < 2:
            raise TailgridError(f"{name!r} does not move on the book's rows; name another series")
        line = np.polyfit(moves[known], self.returns[known], 1)
        table = pd.DataFrame(
            {"move": moves, "book": self.returns, "by_beta": np.polyval(line, moves)}, self.rows
        )
        at = np.flatnonzero(is_far[self._is_measured])
        still = self._how_often(history.is_still, at, noun, "unpriced and taken not to move")
        clauses, is_left_out = [self.basis(at, noun), still], is_far & ~self._is_measured
        is_unknown = history.is_unknown.any(axis=1)
        for cause, rows in [
            ("return is unknown", is_unknown),
            ("markets were closed", ~is_unknown),
        ]:
            if count := (is_left_out & rows).sum():
                clauses.append(
                    f"the book's {cause} in {count:,} of the {is_far.sum():,} such {noun} in the "
                    "data, which are left out"
                )
        return Scenario(table.iloc[at], self.on_proxy[at], "; ".join(filter(None, clauses)))

    def _with_dependence(
        self, table: pd.DataFrame, pairs: Iterable[tuple[Floats, Floats]]
    ) -> pd.DataFrame:
        """Add to each row of a table its series' group, and the result for its pair's losses."""
        results = (classify_pair(xr.DataArray(x, dims="time"), y, tail="lower") for x, y in pairs)
        found: list[dict[Hashable, object]] = [
            {name: value.item() for name, value in result.items()} for result in results
        ]
        table = table.join(pd.DataFrame(found, table.index))
        groups = self._array.coords.get("group")
        if groups is not None and groups.dims == self._array.dims[1:]:
            table["group"] = groups.to_series().fillna("")[table.index].to_numpy()
        return table


def _n_worst(n_rows: int, share: float) -> int:
    """Give a `share` of some rows, rounded up."""
    # Rounding first keeps 0.07 × 100 from counting as more than 7.
    return max(ceil(round(share * n_rows, 9)), 1)


def _worst_rows(returns: Floats, share: float = _SHORTFALL_SHARE) -> Ints:
    """Give the positions of the lowest `share` of some returns, the worst first."""
    return np.argsort(returns, kind="stable")[: _n_worst(len(returns), share)]


def shortfall_of(returns: Floats, share: float = _SHORTFALL_SHARE) -> float:
    """Give the mean loss on the worst `share` of some simple returns."""
    return float(-returns[_worst_rows(returns, share)].mean())


def shortfall_interval(returns: Floats, n_worst: int) -> tuple[float, float]:
    """Give an interval for the mean loss on the `n_worst` of some returns, which are oldest first.

    A resample joins blocks of rows from random starts, and the last row leads on to the first.
    For the upper end, each resample's shortfall is measured in its own standard errors (the
    bootstrap-t). That end then reaches far up, as it must: a history that lacks a great crash gives
    both a low shortfall and a small error. The lower end is a plain quantile of the resamples'
    shortfalls, since the bootstrap-t can put it below any loss that is possible.
    """
    n_rows = len(returns)
    if n_worst < _FEW_WORST_ROWS or n_rows < _BLOCKS:
        return np.nan, np.nan
    rows = np.arange(n_rows)
    block = rows * _BLOCKS // n_rows

    def with_error(sample: Floats) -> tuple[float, float]:
        worst = np.partition(sample, n_worst - 1)[:n_worst]
        # The shortfall is a quantile plus the sum of these over n_worst.
        beyond = np.bincount(block, (worst[-1] - sample).clip(0))
        return -worst.mean(), beyond.std(ddof=1) * np.sqrt(_BLOCKS) / n_worst

    shortfall, error = with_error(returns)
    shifts = np.random.default_rng(0).integers(n_rows, size=(_RESAMPLES, _BLOCKS))
    resamples = (returns.take(rows + shift[block], mode="wrap") for shift in shifts)
    shortfalls, errors = np.transpose([with_error(sample) for sample in resamples])
    # Tied worst rows leave a resample no error of its own.
    distances = (shortfalls - shortfall) / np.where(errors > 0, errors, error or 1)
    side = (1 - INTERVAL_LEVEL) / 2
    low, high = np.quantile(shortfalls, side), shortfall - error * np.quantile(distances, side)
    return float(low), float(high)


def _chi_offset(position: Floats, rest: Floats) -> float:
    """Give the share of the worst rows of the rest of a book that are among a position's best."""
    present = ~np.isnan(position + rest)
    if not rest[present].any():
        return np.nan
    pair = count_pairs(-position[present, None], rest[present, None], [_OFFSET_SHARE])
    return float(pair.chi.item())
