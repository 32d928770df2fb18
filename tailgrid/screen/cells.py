"""One view of any result: square or rectangular, mirrored or directed, whole or sliced."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.data.messages import listed, nearest_labels
from tailgrid.data.timeline import in_zone
from tailgrid.grid.memory import require_room
from tailgrid.grid.variables import VARIABLES
from tailgrid.screen.classes import has_opposite_tails, method_of
from tailgrid.screen.once import compute_in_place
from tailgrid.stats.arrays import Bools, Floats, Ints
from tailgrid.stats.codes import PROBABILITIES, Dependence

Side = Literal["x", "y"]


class Cells:
    """A result's labels and variables. Nothing is computed until a variable is read.

    With `or_layers`, the result of `classify_layers` is taken too, as a matrix of one cell for
    each layer. With `or_forecast`, so is that of `forecast_chi`.
    """

    def __init__(
        self, result: xr.Dataset, *, or_layers: bool = False, or_forecast: bool = False
    ) -> None:
        self.is_forecast = isinstance(result, xr.Dataset) and "forecast_share" in result.attrs
        if self.is_forecast and not or_forecast:
            raise TailgridError(
                "a forecast has no classes; ask it with to_frame, distance_matrix or diversifiers, "
                "or get the classes from tailgrid.classify"
            )
        self._main = "chi" if self.is_forecast else "dependence"
        if not isinstance(result, xr.Dataset) or self._main not in result:
            raise TailgridError(
                "expected the Dataset that tailgrid.classify returns, with its variable "
                f"{self._main!r}; got a {type(result).__name__} without it"
            )
        self.is_layered = "layer" in result.coords and "x_dim" not in result.attrs
        if self.is_layered and not or_layers:
            raise TailgridError(
                "this result has one pair for each layer, and no matrix; ask it with to_frame, "
                "summary or changes, or get the matrix from tailgrid.classify"
            )
        if self.is_layered:
            result = _as_matrices(result)
        if not {"x_dim", "y_dim"} <= result.attrs.keys():
            raise TailgridError(
                "this Dataset lacks the attributes x_dim and y_dim; pass the result of "
                "tailgrid.classify with its attributes, not that of classify_pair"
            )
        self.result = result
        self.x_dim, self.y_dim = str(result.attrs["x_dim"]), str(result.attrs["y_dim"])
        self.x, self.y = self._labels(self.x_dim), self._labels(self.y_dim)
        sizes = result[self._main].sizes
        self.extra = [name for name in sizes if name not in (self.x_dim, self.y_dim)]
        self.shape = (*(sizes[name] for name in self.extra), len(self.x), len(self.y))

    def _labels(self, dim: str) -> pd.Index:
        if dim not in self.result.coords or self.result[dim].dims not in [(), (dim,)]:
            raise TailgridError(
                f"the result has no labels along {dim!r}; select with lists of labels, without "
                "drop=True, and keep the names of the pair dimensions"
            )
        labels = pd.Index(np.atleast_1d(self.result[dim].to_numpy()), name=dim)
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
        if name not in self.result and self.is_forecast:
            raise TailgridError(f"{purpose} needs classes, which a forecast lacks; use classify")
        if name not in self.result:
            is_given = name in method_of(self.result).own_variables
            remedy = "pass the whole result" if is_given else "classify with method='calibrated'"
            raise TailgridError(f"{purpose} needs the variable {name!r}, which is absent; {remedy}")

    @property
    def variables(self) -> list[str]:
        """The variables that have a value in every cell, in an order that no store changes."""
        dims = set(self.result[self._main].dims)
        found = {str(name) for name, v in self.result.data_vars.items() if set(v.dims) == dims}
        declared = [variable.name for variable in VARIABLES if variable.name in found]
        return declared + sorted(found.difference(declared))

    def _variable(self, name: str) -> xr.Variable:
        if self.is_forecast and self.result.chunks:
            require_room(self.result.nbytes, 2, "select fewer series along both dimensions")
            self.result.load()
        compute_in_place(self.result)
        variable = self.result[name].variable
        # A side that was selected by a single label gets its dimension back.
        for dim in {self.x_dim, self.y_dim} - set(variable.dims):
            variable = xr.Variable((dim, *variable.dims), variable.data[None])
        return variable.transpose(*self.extra, self.x_dim, self.y_dim)

    def read(self, name: str) -> NDArray[Any]:
        """Give a variable as (extra..., x, y)."""
        return self._variable(name).to_numpy()

    def pick(self, name: str, where: tuple[Ints, ...]) -> NDArray[Any]:
        """Give a variable in some cells. Of a store, only their chunks are read."""
        data = self._variable(name).data
        if not where[0].size:
            return np.empty(0, data.dtype)
        # Dask's pointwise indexing is slow for many points, and needless if they are all over.
        sparse = hasattr(data, "vindex") and where[0].size * 50 < data.size
        return np.asarray(data.vindex[where] if sparse else np.asarray(data)[where])

    @cached_property
    def classes(self) -> NDArray[np.int8]:
        """The class codes, as (extra..., x, y). A masked cell is undetermined.

        A forecast only tells whether a pair is determined, and weak stands for that.
        """
        if self.is_forecast:
            return np.where(np.isnan(self.read("chi")), 0, Dependence.WEAK).astype(np.int8)
        return np.asarray(np.nan_to_num(self.read("dependence")), dtype=np.int8)

    def chance_below(self, ceiling: Dependence) -> Floats:
        """Give the probability that each cell's class is below another, as (extra..., x, y).

        A result without probabilities has only the confidence in its own class to go by.
        """
        if PROBABILITIES[0] in self.result:
            chance = sum(self.read(name) for name in PROBABILITIES[: ceiling - 1])
        else:
            chance = self.read("confidence") * (self.classes < ceiling)
        return np.asarray(np.nan_to_num(chance))

    @cached_property
    def self_pairs(self) -> tuple[Ints, Ints]:
        """The positions along x and along y of the series that are on both sides."""
        in_y = self.y.get_indexer(self.x)
        i = np.flatnonzero(in_y >= 0)
        j = in_y[i]
        # With other=, a label may name two different series, such as a return and its lag.
        return (i, j) if self.is_forecast or self._are_against_themselves(i, j) else (i[:0], j[:0])

    def _are_against_themselves(self, i: Ints, j: Ints) -> bool:
        """Whether the cells (i, j) look as a series does when it is paired with itself."""
        diagonal = self.classes[..., i, j]
        *outer, n = np.nonzero(diagonal)
        judged = (*outer, i[n], j[n])
        if has_opposite_tails(self.result):
            # No series falls and rises in the same row.
            return "chi" not in self.result or not self.pick("chi", judged).any()
        if not np.isin(diagonal, [Dependence.UNDETERMINED, Dependence.FULL]).all():
            return False
        if "angle_mean" not in self.result:
            return True
        return bool((np.abs(self.pick("angle_mean", judged) - 0.5) < 1e-9).all())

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
        i, j = self.self_pairs
        keep = np.ones(self.shape[-2:], dtype=bool)
        keep[i, j] = False
        if self.symmetric:
            keep[np.ix_(i, j)] = ~np.tri(i.size, dtype=bool)
        return keep

    def coordinates(self, side: Side) -> dict[str, NDArray[Any]]:
        """Give the other coordinates of one side's series, without their suffix."""
        dim, size = (self.x_dim, len(self.x)) if side == "x" else (self.y_dim, len(self.y))
        return {
            str(name)[:-2]: np.broadcast_to(coord.to_numpy(), size)
            for name, coord in self.result.coords.items()
            if name != dim and str(name).endswith(f"_{side}") and set(coord.dims) <= {dim}
        }

    def groups(self, name: str) -> tuple[NDArray[np.str_], NDArray[np.str_]]:
        """Give the group of each series along x and along y, with "" for none."""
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


def _as_matrices(layers: xr.Dataset) -> xr.Dataset:
    # A value for each layer is little enough to load, which also computes a lazy result in place.
    layers.load()
    if "layer" not in layers.dims:
        layers = layers.expand_dims("layer")
    matrices = layers.expand_dims(degree_x=["in"], degree_y=["out"])
    return matrices.assign_attrs(x_dim="degree_x", y_dim="degree_y")


def need_label(name: Hashable, labels: list[Hashable], owner: str) -> None:
    """Refuse a name that is not among the labels, and offer the nearest."""
    if name not in labels:
        hint = nearest_labels(name, labels) or f"choose from {listed(labels)}"
        raise TailgridError(f"{owner} has no series {name!r}; {hint}")
