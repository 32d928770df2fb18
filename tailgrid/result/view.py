"""One view of any result: square or rectangular, mirrored or directed, whole or sliced."""

from collections.abc import Hashable
from functools import cached_property
from math import prod
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import listed, nearest_labels
from tailgrid.grid.memory import require_room
from tailgrid.grid.variables import VARIABLES, variables_of
from tailgrid.io.timeline import in_zone
from tailgrid.result.classes import method_of
from tailgrid.result.lazy import Shortcuts, compute_in_place
from tailgrid.result.recorded import as_matrices, layout_of, need_matrix, tails_in
from tailgrid.stats.codes import PROBABILITIES, Dependence

Axis = Literal["x", "y"]


class ResultView:
    """A result's labels and variables. Nothing is computed until a variable is read.

    With `or_lists`, the results of `classify_layers`, `nearest` and ``pairs=`` are taken too, as
    `as_matrices` lays them out. With `or_numbers`, so is one that has no classes, such as χ alone
    or the result of `forecast_chi`.

    `x` and `y` are the labels of the two sides, along `x_dim` and `y_dim`. `extra` names any
    further dimensions, such as ``k`` or ``window``, and `shape` is (extra..., x, y). An argument
    `where` picks cells as `numpy.nonzero` does, with their positions along each of those.
    """

    def __init__(
        self, result: xr.Dataset, *, or_lists: bool = False, or_numbers: bool = False
    ) -> None:
        if not isinstance(result, xr.Dataset) or not result.data_vars:
            raise TailgridError(
                "expected the Dataset that tailgrid.classify returns, with its variable "
                f"'dependence'; got a {type(result).__name__} without it"
            )
        self.layout = layout_of(result)
        if not or_lists:
            need_matrix(result)
        self._given, self._shortcuts = result, Shortcuts(result)
        self._is_lazy = any(variable.chunks for variable in result.variables.values())
        self.result = as_matrices(result)
        self.is_forecast = "forecast_share" in result.attrs
        if not or_numbers:
            self.need_variable("dependence", "this question")
        # The variable whose dimensions are taken for those of the result.
        self._main = max(result, key=lambda name: (name == "dependence", result[name].ndim))
        self.x_dim, self.y_dim = str(self.result.attrs["x_dim"]), str(self.result.attrs["y_dim"])
        self.x, self.y = self._labels(self.x_dim), self._labels(self.y_dim)
        sizes = self.result[self._main].sizes
        self.extra = [name for name in sizes if name not in (self.x_dim, self.y_dim)]
        self.shape = (*(sizes[name] for name in self.extra), len(self.x), len(self.y))

    def _labels(self, dim: str) -> pd.Index:
        if dim not in self.result.coords or self.result[dim].dims not in [(), (dim,)]:
            raise TailgridError(
                f"the result has no labels along {dim!r}; select with lists of labels, without "
                "drop=True, and keep the names of the pair dimensions"
            )
        labels = pd.Index(np.atleast_1d(self.result[dim].to_numpy()), name=dim, tupleize_cols=False)
        if labels.empty:
            raise TailgridError(f"the result has no series along {dim!r}; select one or more")
        if labels.has_duplicates:
            raise TailgridError(
                f"{dim!r} repeats {listed(labels[labels.duplicated()])}; select each series once"
            )
        return labels

    def steps(self, dim: Hashable) -> pd.Index:
        """Give the labels along a further dimension, with the time zone that they record."""
        labels = self.result[dim].to_index().to_flat_index()
        zone = self.result[dim].attrs.get("timezone")
        return in_zone(labels, zone)

    def need_one_matrix(self, purpose: str) -> None:
        """Refuse a result that holds several matrices."""
        for name, size in zip(self.extra, self.shape, strict=False):
            if size != 1:
                raise TailgridError(
                    f"{purpose} needs one matrix, and the result has {size} along {name!r}; "
                    f"choose one, as in result.isel({name}=-1)"
                )

    def need_variable(self, name: str, purpose: str) -> None:
        """Refuse a result that lacks a variable."""
        if name in self.result:
            return
        if self.is_forecast:
            raise TailgridError(
                f"{purpose} needs classes, and a forecast has no classes; ask it with to_frame, "
                "distance_matrix or diversifiers, or get the classes from tailgrid.classify"
            )
        is_given = any(name == variable.name for variable in variables_of(method_of(self.result)))
        remedy = "pass the whole result, or add it to variables="
        remedy = remedy if is_given else "classify with method='calibrated'"
        raise TailgridError(f"{purpose} needs the variable {name!r}, which is absent; {remedy}")

    @property
    def variables(self) -> list[str]:
        """The variables that have a value in every cell, in an order that no store changes."""
        dims = {name: set(self.result.variables[name].dims) for name in self.result}
        found = {str(name) for name in dims if dims[name] == dims[self._main]}
        declared = [variable.name for variable in VARIABLES if variable.name in found]
        return declared + sorted(found.difference(declared))

    def compute(self) -> None:
        """Compute the result in place, unless its values are in a store or on a cluster."""
        if not self._is_lazy:
            return
        # A forecast, or a value for each layer, is little enough to load from anywhere.
        if self.is_forecast or self.layout == "layers":
            require_room(self._given.nbytes, 2, "select fewer series along both dimensions")
            self._given.load()
        compute_in_place(self._given)
        self.result, self._is_lazy = as_matrices(self._given), False

    def array(self, name: str) -> Any:
        """Give a variable as (extra..., x, y). One that is in a store stays a dask array."""
        self.compute()
        variable = self.result[name].variable
        # A side that was selected by a single label gets its dimension back.
        for dim in {self.x_dim, self.y_dim} - set(variable.dims):
            variable = xr.Variable((dim, *variable.dims), variable.data[None])
        return variable.transpose(*self.extra, self.x_dim, self.y_dim).data

    def read(self, name: str) -> NDArray[Any]:
        """Give a variable as (extra..., x, y)."""
        self.need_variable(name, "this question")
        if self._is_lazy and (counts := self._shortcuts.counts(name)) is not None:
            return counts
        return np.asarray(self.array(name))

    def pick(self, name: str, where: tuple[Ints, ...]) -> NDArray[Any]:
        """Give a variable in some cells. If they are few, only they are computed or read."""
        self.need_variable(name, "this question")
        if not where[0].size:
            return np.empty(0, self.result[name].dtype)
        if self._is_lazy:
            if (few := self._shortcuts.cells(name, where, self.shape)) is not None:
                return np.asarray(few)
            if (counts := self._shortcuts.counts(name)) is not None:
                return np.asarray(counts[where])
        data = self.array(name)
        # Dask's pointwise indexing is slow for many points, and needless if they are all over.
        sparse = hasattr(data, "vindex") and where[0].size * 50 < data.size
        return np.asarray(data.vindex[where] if sparse else np.asarray(data)[where])

    @cached_property
    def classes(self) -> NDArray[np.int8]:
        """The class codes, as (extra..., x, y). A masked cell is undetermined."""
        return np.asarray(np.nan_to_num(self.read("dependence")), dtype=np.int8)

    @cached_property
    def judged(self) -> Bools:
        """(extra..., x, y): the cells that are determined. χ tells that at the least cost."""
        if "chi" not in self.result:
            return self.classes > 0
        has_chi: Bools = ~np.isnan(self.read("chi"))
        if self._is_lazy or "dependence" not in self.result:
            return has_chi
        # A user may have masked the classes alone.
        return has_chi & (self.classes > 0)

    def chance_below(self, ceiling: Dependence, where: tuple[Ints, ...] | None = None) -> Floats:
        """Give the probability that a cell's class is below another, in all cells or in some.

        A result without probabilities has only the confidence in its own class to go by.
        """

        def get(name: str) -> NDArray[Any]:
            return self.read(name) if where is None else self.pick(name, where)

        if PROBABILITIES[0] in self.result:
            chance = sum(get(name) for name in PROBABILITIES[: ceiling - 1])
        else:
            chance = get("confidence") * (get("dependence") < ceiling)
        return np.asarray(np.nan_to_num(chance))

    def at_every_step(self, i: Ints, j: Ints) -> tuple[Ints, ...]:
        """Give the cells of the pairs (i, j) in each of the matrices."""
        *outer, n = np.indices((*self.shape[:-2], i.size)).reshape(len(self.extra) + 1, -1)
        return (*outer, i[n], j[n])

    @cached_property
    def self_pairs(self) -> tuple[Ints, Ints]:
        """The positions along x and along y of the series that are on both sides."""
        in_y = self.y.get_indexer(self.x)
        i = np.flatnonzero((in_y >= 0) & (self.layout == "matrix"))
        j = in_y[i]
        return (i, j) if self._are_same_series(i, j) else (i[:0], j[:0])

    def _are_same_series(self, i: Ints, j: Ints) -> bool:
        """Whether the cells (i, j), whose two labels are equal, each pair a series with itself.

        With ``other=``, a label may name two series, such as a return and its lag. The attribute
        ``same_series`` settles it if it is 0, or if the result is still as `classify` made it.
        Otherwise the values in those cells do, and only if they tell nothing is a 1 believed.
        """
        if self.is_forecast:
            return True
        recorded = self.result.attrs.get("same_series")
        if recorded == 0:
            return False
        if recorded == 1 and self._is_lazy and self._shortcuts.request:
            return True
        # `xarray.concat` gives all its parts the first one's attributes, so values can refute a 1.
        by_values = self._look_like_self_pairs(self.at_every_step(i, j))
        if by_values is not None:
            return by_values
        # Earlier releases recorded neither this nor the layout, and most results have no other=.
        is_from_earlier_release = "layout" not in self._given.attrs
        return recorded == 1 or is_from_earlier_release

    def _look_like_self_pairs(self, where: tuple[Ints, ...]) -> bool | None:
        """Whether all these cells look as a series does against itself. None if nothing tells."""

        def get(name: str, otherwise: float) -> Floats:
            is_there = name in self.result
            return self.pick(name, where) if is_there else np.full(where[0].size, otherwise)

        has_chi = "chi" in self.result
        has_class_or_angle = "dependence" in self.result or "angle_mean" in self.result
        if not (has_chi or has_class_or_angle):
            return None
        chi, classes = get("chi", 0), np.nan_to_num(get("dependence", Dependence.FULL))
        alike = (classes == Dependence.UNDETERMINED) | np.isnan(chi)
        if alike.all():
            return None
        for tail in tails_in(self.result):
            if len(set(tail.split("-"))) == 2:
                if not has_chi:
                    return None
                # No series falls and rises in the same row.
                alike |= chi == 0
            elif has_class_or_angle:
                on_diagonal = np.abs(get("angle_mean", 0.5) - 0.5) < 1e-9
                alike |= (classes == Dependence.FULL) & on_diagonal
            else:
                alike |= chi == 1
        return bool(alike.all())

    @property
    def square(self) -> bool:
        """Whether both sides hold the same series, in any order."""
        return len(self.x) == len(self.y) == len(self.self_pairs[0])

    @property
    def symmetric(self) -> bool:
        """Whether cell (y, x) says nothing that cell (x, y) does not."""
        return bool(self.result.attrs.get("symmetric", 0))

    @cached_property
    def distinct(self) -> Bools:
        """(x, y): the cells that are neither a series with itself nor another cell's mirror."""
        return self.distinct_in(slice(None))

    def distinct_in(self, rows: slice) -> Bools:
        """Mark the `distinct` cells in some rows, without making the mask of the whole matrix."""
        i, j = self.self_pairs
        # The series that are on both sides are numbered in their order along x. Others get NaN.
        x_number, y_number = np.full(len(self.x), np.nan), np.full(len(self.y), np.nan)
        x_number[i] = y_number[j] = np.arange(i.size)
        x_number = x_number[rows, None]
        return np.asarray(~(x_number >= y_number if self.symmetric else x_number == y_number))

    @property
    def n_matrices(self) -> int:
        """The number of matrices, which is one for each position along the further dimensions."""
        return prod(self.shape[:-2])

    @property
    def n_distinct(self) -> int:
        """The number of `distinct` cells in each matrix."""
        n = self.self_pairs[0].size
        return len(self.x) * len(self.y) - (n * (n + 1) // 2 if self.symmetric else n)

    @property
    def n_searched(self) -> int:
        """The number of pairs that were looked at. Nearest partners are picked from all pairs."""
        n_all = len(self.x) * (len(self.x) - 1) // 2 if self.layout == "nearest" else 0
        return max(self.n_distinct * self.n_matrices, n_all)

    def coordinates(self, side: Axis) -> dict[str, NDArray[Any]]:
        """Give the other coordinates of one side's series, without their suffix."""
        dim, size = (self.x_dim, len(self.x)) if side == "x" else (self.y_dim, len(self.y))
        return {
            str(name)[:-2]: np.broadcast_to(coord.to_numpy(), size)
            for name, coord in self.result.coords.items()
            if name != dim and str(name).endswith(f"_{side}") and set(coord.dims) <= {dim}
        }

    def groups(self, name: str) -> tuple[NDArray[np.str_], NDArray[np.str_]]:
        """Give the group of each series along x and along y, with "" for none."""
        if self.layout in ("pairs", "nearest"):
            raise TailgridError(
                "a list of pairs has no blocks; group the table of to_frame instead"
            )
        x, y = self.coordinates("x"), self.coordinates("y")
        if name not in x | y:
            known = f"choose from {listed(x | y)}, or " if x | y else ""
            raise TailgridError(
                f"the series have no coordinate {name!r}; {known}add one with "
                "tailgrid.add_groups before classifying"
            )

        def as_text(values: Any) -> NDArray[np.str_]:
            return np.array(["" if pd.isna(value) else str(value) for value in values])

        return as_text(x.get(name, [""] * len(self.x))), as_text(y.get(name, [""] * len(self.y)))

    def need_label(self, name: Hashable) -> None:
        """Refuse a name that is on neither side."""
        need_label(name, [*self.x, *self.y], "the result")


def need_label(name: Hashable, labels: list[Hashable], owner: str) -> None:
    """Refuse a name that is not among the labels, and offer the nearest."""
    if name not in labels:
        hint = nearest_labels(name, labels) or f"choose from {listed(labels)}"
        raise TailgridError(f"{owner} has no series {name!r}; {hint}")
