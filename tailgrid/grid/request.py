"""What was asked of `classify` or `nearest`, checked: the inputs, variables and pairs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd

from tailgrid._array_types import Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import listed, nearest_labels
from tailgrid.grid.settings import Settings, check_settings, warn_of_changed_rule
from tailgrid.grid.variables import VARIABLES, RecordType, Variable, record_type, variables_of
from tailgrid.io.dimensions import kind_of_rows
from tailgrid.series.table import SeriesTable, paired_tables
from tailgrid.stats.options import Method


@dataclass(frozen=True)
class Request:
    """Checked arguments. Without ``other=``, y is x."""

    x: SeriesTable
    y: SeriesTable
    settings: Settings
    variables: Sequence[Variable]
    tile: int | None

    @property
    def record(self) -> RecordType:
        """The record that holds the variables of one pair."""
        return record_type(self.variables)

    @property
    def is_in_memory(self) -> bool:
        """Whether neither input is lazy."""
        return self.x.array.chunks is None and self.y.array.chunks is None

    def labels_name_same_series(self) -> bool | None:
        """Whether each label that x and y share names one series, and not a return and its lag.

        Give None if only computing a lazy input could tell.
        """
        if self.y is self.x:
            return True
        in_y = self.y.labels.to_flat_index().get_indexer(self.x.labels.to_flat_index())
        shared = [(i, j) for i, j in enumerate(in_y) if j >= 0]
        if not shared:
            return True
        x, y = (
            table.array.variable.transpose(table.series, *self.x.mapped, table.dim).data
            for table in (self.x, self.y)
        )
        if self.is_in_memory:
            return all(np.array_equal(x[i], y[j], equal_nan=True) for i, j in shared)
        is_one_array = isinstance(x, da.Array) and isinstance(y, da.Array) and x.name == y.name
        return True if is_one_array and all(i == j for i, j in shared) else None

    def of_series(self, in_x: Ints, in_y: Ints) -> "Request":
        """Keep only the series at some positions, and forget any grid."""

        def kept(table: SeriesTable, positions: Ints) -> SeriesTable:
            whole = np.array_equal(positions, np.arange(table.array.sizes[table.series]))
            array = table.array if whole else table.array.isel({table.series: positions})
            return replace(table, array=array, grid=None)

        x = kept(self.x, in_x)
        is_square = self.y is self.x and np.array_equal(in_x, in_y)
        return replace(self, x=x, y=x if is_square else kept(self.y, in_y))


def check_request(given: Mapping[str, Any]) -> Request:
    """Check the arguments of `classify`, apart from ``pairs=``."""
    data, other, dim, series = (given[name] for name in ("data", "other", "dim", "series"))
    x, y = paired_tables(data, other, dim, series, sides_asked(given["tail"]))
    rows = kind_of_rows(x.array, x.dim)
    settings = check_settings(
        given, x.array.sizes[x.dim], time_ordered=rows != "node", labelled_as_time=rows == "time"
    )
    variables = _chosen_variables(given["variables"], settings.options.method)
    if {"dependence", "confidence"} & {variable.name for variable in variables}:
        warn_of_changed_rule(given, settings.options)
    return Request(x, y, settings, variables, given["tile"])


def sides_asked(tail: Any) -> tuple[str, ...]:
    """Give the tails of x and of y from an argument that has not been checked yet."""
    sides = [*tail] if isinstance(tail, tuple | list) else str(tail).split("-")
    return tuple(map(str, sides[:1] + sides[-1:]))


def _chosen_variables(names: Any, method: Method) -> list[Variable]:
    """Check ``variables=``. They come in the order of a whole result."""
    known = variables_of(method)
    if names is None:
        return known
    names = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    if not names:
        raise TailgridError("variables=[] asks for nothing; name some, such as ['chi']")
    for name in names:
        if name not in (choices := [variable.name for variable in known]):
            owner = next((v.methods[0] for v in VARIABLES if v.name == name), None)
            hint = f"it needs method={owner!r}" if owner else nearest_labels(name, [*choices])
            raise TailgridError(
                f"{method.title} has no variable {name!r}; "
                + (hint or f"choose from {listed(choices, len(choices))}")
            )
    return [variable for variable in known if variable.name in names]


def pair_positions(pairs: Any, request: Request) -> Ints:
    """Check ``pairs=``, and give (side, pair): positions among the series of x and of y."""
    if isinstance(pairs, pd.DataFrame):
        if pairs.shape[1] != 2:
            raise TailgridError(
                f"pairs= has {pairs.shape[1]} columns; give just the two that hold the labels, as "
                "in table.iloc[:, :2]"
            )
        pairs = pairs.itertuples(index=False, name=None)
    found = list(pairs) if isinstance(pairs, Iterable) and not isinstance(pairs, str) else [pairs]
    if not found:
        raise TailgridError("pairs= is empty, so there is nothing to classify")
    for pair in found:
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise TailgridError(
                f"pairs= must be a list of pairs of labels, such as [('JPM', 'BAC')], and "
                f"{str(pair)[:60]!r} is not a pair"
            )
    owners = ("data", "data" if request.y is request.x else "other")
    sides = zip(zip(*found, strict=True), (request.x, request.y), owners, strict=True)
    return np.stack([_positions(names, table.labels, owner) for names, table, owner in sides])


def _positions(names: Sequence[Any], labels: pd.Index, owner: str) -> Ints:
    """Find names among the labels of the argument `owner`, or refuse those that it lacks."""
    names = [tuple(name) if isinstance(name, list | np.ndarray) else name for name in names]
    wanted = pd.Index(names, tupleize_cols=False)
    positions: Ints = labels.to_flat_index().get_indexer(wanted)
    if (positions < 0).any():
        absent = wanted[positions < 0].unique()
        hint = (
            nearest_labels(absent[0], labels.tolist()) or f"its labels are {labels[:3].tolist()}, …"
        )
        raise TailgridError(f"pairs= names {listed(absent)}, which {owner} lacks; {hint}")
    return positions
