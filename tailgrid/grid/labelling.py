"""Give a result's arrays their dimensions, coordinates and attributes.

Besides the settings, these attributes say how to read a result:

``layout``
    Its shape: "matrix", "pairs", "nearest" or "layers".
``x_dim``, ``y_dim``
    The names of what holds the labels of a pair's two series. They are lists for a grid, and
    absent for layers and for `classify_pair`.
``same_series``
    Of a matrix: 1 if a label that is on both sides names one series, and 0 if it may name two,
    such as a return and its lag. It is absent if only computing a lazy ``other=`` could tell.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._array_types import Ints
from tailgrid._errors import TailgridError
from tailgrid.grid.request import Request
from tailgrid.grid.settings import Settings
from tailgrid.grid.variables import Variable, variables_of
from tailgrid.io.provenance import entries
from tailgrid.series.table import SeriesTable, unstacked
from tailgrid.stats.arrays import Records

PAIR, RANK, _PARTNER = "pair", "rank", "partner"


def as_cell(records: Records, settings: Settings) -> xr.Dataset:
    """Label the records (listed...) of one pair, as a cell of a matrix that has no labels."""
    variables = variables_of(settings.options.method)
    arrays = {variable.name: records[variable.name].copy() for variable in variables}
    cell = _dataset(arrays, tuple(settings.listed), settings, variables)
    cell.attrs["layout"] = "matrix"
    return cell


def as_matrix(request: Request, arrays: Mapping[str, Any]) -> xr.Dataset:
    """Label arrays (mapped..., listed..., x..., y...)."""
    sides = {"_y": request.y, "_x": request.x}
    coords = [_suffixed(_coordinates(t), t.series_sizes, suffix) for suffix, t in sides.items()]
    y_dims, x_dims = ([f"{d}{suffix}" for d in t.series_sizes] for suffix, t in sides.items())
    attrs = _shape_attrs("matrix", x_dims, y_dims)
    if (same_series := request.labels_name_same_series()) is not None:
        attrs["same_series"] = int(same_series)
    return _result(request, arrays, [*x_dims, *y_dims], coords, attrs)


def as_list(request: Request, arrays: Mapping[str, Any], pairs: Ints) -> xr.Dataset:
    """Label arrays (mapped..., listed..., pair), for the positions `pairs` (side, pair)."""
    coords, names = [], []
    for table, positions, suffix in [(request.x, pairs[0], "_x"), (request.y, pairs[1], "_y")]:
        flat = _flat_coordinates(table).isel({table.series: positions})
        along = _suffixed(flat, [table.series], suffix)
        coords.append(along.rename_dims({f"{table.series}{suffix}": PAIR}))
        names.append([f"{name}{suffix}" for name in _label_names(table)])
    return _result(request, arrays, [PAIR], coords, _shape_attrs("pairs", *names))


def as_ranked(
    request: Request, arrays: Mapping[str, Any], partners: Sequence[Variable]
) -> xr.Dataset:
    """Label arrays (mapped..., listed..., series..., rank), with the labels of `partners`."""
    own = _coordinates(request.x)
    if RANK in own.coords:
        raise _name_taken(RANK)
    ranks = xr.Dataset(coords={RANK: 1 + np.arange(arrays[partners[0].name].shape[-1])})
    y_names = [_partner_name(request.y, name) for name in _label_names(request.y)]
    attrs = _shape_attrs("nearest", _label_names(request.x), y_names)
    return _result(request, arrays, [*request.x.series_sizes, RANK], [own, ranks], attrs, partners)


def as_layers(request: Request, arrays: Mapping[str, Any], layers: list[str]) -> xr.Dataset:
    """Label arrays (layer, listed...), which hold one pair for each layer of a network."""
    x, settings = request.x, request.settings
    result = _dataset(arrays, ("layer", *settings.listed), settings, request.variables)
    attrs = {"observation_dim": str(x.dim), "layout": "layers", **_provenance(x, x)}
    return result.assign_coords(layer=layers).assign_attrs(attrs)


def partner_labels(request: Request) -> dict[str, NDArray[Any]]:
    """Give the coordinates of y's series, by the names that they have as those of a partner."""
    table = request.y
    coords = {n: c for n, c in _flat_coordinates(table).coords.items() if c.dims == (table.series,)}
    names = dict.fromkeys([*_label_names(table), *coords])
    return {_partner_name(table, name): coords[name].to_numpy() for name in names}


def _result(
    request: Request,
    arrays: Mapping[str, Any],
    pair_dims: Sequence[Hashable],
    coords: Sequence[xr.Dataset],
    shape_attrs: Mapping[str, Any],
    more: Sequence[Variable] = (),
) -> xr.Dataset:
    """Make a Dataset of the variables and any `more`, unless the data use one of its names."""
    x, settings = request.x, request.settings
    dims = [*settings.listed, *pair_dims]
    names = {variable.name for variable in [*more, *variables_of(settings.options.method)]}
    given = {*x.mapped, *(name for part in coords for name in part.coords)}
    unchanged = {*x.mapped, *(x.array.coords.keys() & given)} - {*x.series_sizes}
    if taken := (names & given) | ({*dims} & unchanged):
        raise _name_taken(taken.pop())
    result = _dataset(arrays, (*x.mapped, *dims), settings, [*more, *request.variables])
    for part in coords:
        result = result.assign_coords(part.coords)
    return result.assign_attrs(
        observation_dim=str(x.dim), **shape_attrs, **_provenance(x, request.y)
    )


def _dataset(
    arrays: Mapping[str, Any], dims: Any, settings: Settings, variables: Iterable[Variable]
) -> xr.Dataset:
    """Describe the arrays, and record the settings."""
    coords = {name: list(values) for name, values in settings.listed.items()}
    described = {v.name: (dims, arrays[v.name], v.attrs) for v in variables}
    return xr.Dataset(described, coords, settings.attrs())


def _name_taken(name: Hashable) -> TailgridError:
    return TailgridError(f"the result needs the name {name!r} for itself; rename it in the data")


def _shape_attrs(layout: str, x: Sequence[Hashable], y: Sequence[Hashable]) -> dict[str, Any]:
    sides = {"x_dim": list(map(str, x)), "y_dim": list(map(str, y))}
    dims = {key: names[0] if len(names) == 1 else names for key, names in sides.items()}
    return {**dims, "layout": layout}


def _label_names(table: SeriesTable) -> list[Hashable]:
    """Name the coordinates that together tell one series from another."""
    return list(table.labels.names) if table.labels.nlevels > 1 else [table.series]


def _partner_name(table: SeriesTable, name: Hashable) -> str:
    return _PARTNER if name == table.series else f"{_PARTNER}_{name}"


def _coordinates(table: SeriesTable) -> xr.Dataset:
    """Give the coordinates that do not vary by observation, in the shape that they were given."""
    return _coordinates_without(unstacked(table.array, table.series, table.grid), table.dim)


def _flat_coordinates(table: SeriesTable) -> xr.Dataset:
    """Give the coordinates that do not vary by observation, with a grid stacked and no index."""
    coords = _coordinates_without(table.array, table.dim)
    is_stacked = table.labels.nlevels > 1
    return coords.reset_index(table.series) if is_stacked else coords.drop_indexes(table.series)


def _coordinates_without(array: xr.DataArray, dim: Hashable) -> xr.Dataset:
    coords = array.coords.to_dataset().drop_dims([dim], errors="ignore").copy()
    for variable in coords.variables.values():
        variable.encoding = {}
    return coords


def _suffixed(coords: xr.Dataset, dims: Iterable[Hashable], suffix: str) -> xr.Dataset:
    """Add a suffix to the series' dimensions, and to all the coordinates along them."""
    dims = set(dims)
    names = dims | {name for name, coord in coords.coords.items() if dims & set(coord.dims)}
    new = {name: f"{name}{suffix}" for name in names}
    if taken := {*new.values()} & ({*coords.coords, *coords.dims} - names):
        raise _name_taken(taken.pop())
    return coords.rename(new)


def _provenance(x: SeriesTable, y: SeriesTable) -> dict[str, str]:
    """Say which dates the data cover, which files they came from and what was done to them."""
    found = {}
    for name in ("sources", "steps"):
        of_x, of_y = (entries(table.array.attrs, name) for table in (x, y))
        found[name] = "\n".join([*of_x, *(entry for entry in of_y if entry not in of_x)])
    dates = x.array.indexes.get(x.dim)
    if isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex):
        found["first_observation"] = str(dates.min()).removesuffix(" 00:00:00")
        found["last_observation"] = str(dates.max()).removesuffix(" 00:00:00")
    return {name: text for name, text in found.items() if text}
