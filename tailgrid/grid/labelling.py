"""Give a result's arrays their dimensions, coordinates and attributes.

The attributes ``x_dim`` and ``y_dim`` name what holds the labels of a pair's two series, and are
lists for a grid. A result that is no matrix has the attribute ``layout``: "pairs" or "nearest".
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
from tailgrid.series.grids import unstacked
from tailgrid.series.table import SeriesTable

PAIR, RANK, PARTNER = "pair", "rank", "partner"


def dataset(
    arrays: Mapping[str, Any], dims: Any, settings: Settings, variables: Iterable[Variable]
) -> xr.Dataset:
    """Describe the arrays, and record the settings."""
    coords = {name: list(values) for name, values in settings.listed.items()}
    described = {v.name: (dims, arrays[v.name], v.attrs) for v in variables}
    return xr.Dataset(described, coords, settings.attrs())


def as_matrix(request: Request, arrays: Mapping[str, Any]) -> xr.Dataset:
    """Label arrays (mapped..., listed..., x..., y...)."""
    sides = {"_y": request.y, "_x": request.x}
    coords = [_suffixed(_coordinates(t), t.series_sizes, suffix) for suffix, t in sides.items()]
    y_dims, x_dims = ([f"{d}{suffix}" for d in t.series_sizes] for suffix, t in sides.items())
    return _result(request, arrays, [*x_dims, *y_dims], coords, _roles(x_dims, y_dims))


def as_list(request: Request, arrays: Mapping[str, Any], pairs: Ints) -> xr.Dataset:
    """Label arrays (mapped..., listed..., pair), for the positions `pairs` (side, pair)."""
    coords, names = [], []
    for table, positions, suffix in [(request.x, pairs[0], "_x"), (request.y, pairs[1], "_y")]:
        flat = _flat_coordinates(table).isel({table.series: positions})
        along = _suffixed(flat, [table.series], suffix)
        coords.append(along.rename_dims({f"{table.series}{suffix}": PAIR}))
        names.append([f"{name}{suffix}" for name in _label_names(table)])
    return _result(request, arrays, [PAIR], coords, _roles(*names) | {"layout": "pairs"})


def as_ranked(
    request: Request, arrays: Mapping[str, Any], partners: Sequence[Variable]
) -> xr.Dataset:
    """Label arrays (mapped..., listed..., series..., rank), with the labels of `partners`."""
    own = _coordinates(request.x)
    if RANK in own.coords:
        raise _name_taken(RANK)
    ranks = xr.Dataset(coords={RANK: 1 + np.arange(arrays[partners[0].name].shape[-1])})
    y_names = [_partner_name(request.y, name) for name in _label_names(request.y)]
    roles = _roles(_label_names(request.x), y_names) | {"layout": "nearest"}
    return _result(request, arrays, [*request.x.series_sizes, RANK], [own, ranks], roles, partners)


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
    roles: Mapping[str, Any],
    more: Sequence[Variable] = (),
) -> xr.Dataset:
    x, settings = request.x, request.settings
    dims = [*settings.listed, *pair_dims]
    names = {variable.name for variable in [*more, *variables_of(settings.options.method)]}
    given = {*x.mapped, *(name for part in coords for name in part.coords)}
    unchanged = {*x.mapped, *(x.array.coords.keys() & given)} - {*x.series_sizes}
    for name in (names & given) | ({*dims} & unchanged):
        raise _name_taken(name)
    result = dataset(arrays, (*x.mapped, *dims), settings, [*more, *request.variables])
    for part in coords:
        result = result.assign_coords(part.coords)
    return result.assign_attrs(observation_dim=str(x.dim), **roles, **_provenance(x, request.y))


def _name_taken(name: Hashable) -> TailgridError:
    return TailgridError(f"the result needs the name {name!r} for itself; rename it in the data")


def _roles(x: Sequence[Hashable], y: Sequence[Hashable]) -> dict[str, Any]:
    sides = {"x_dim": list(map(str, x)), "y_dim": list(map(str, y))}
    return {key: names[0] if len(names) == 1 else names for key, names in sides.items()}


def _label_names(table: SeriesTable) -> list[Hashable]:
    """Name the coordinates that together tell one series from another."""
    return list(table.labels.names) if table.labels.nlevels > 1 else [table.series]


def _partner_name(table: SeriesTable, name: Hashable) -> str:
    return PARTNER if name == table.series else f"{PARTNER}_{name}"


def _coordinates(table: SeriesTable) -> xr.Dataset:
    """Give the coordinates that do not vary by observation, in the shape that they were given."""
    return _of_no_row(unstacked(table.array, table.series, table.grid), table.dim)


def _flat_coordinates(table: SeriesTable) -> xr.Dataset:
    """Give those coordinates along the one dimension of the series, which gets no index."""
    coords = _of_no_row(table.array, table.dim)
    is_stacked = table.labels.nlevels > 1
    return coords.reset_index(table.series) if is_stacked else coords.drop_indexes(table.series)


def _of_no_row(array: xr.DataArray, dim: Hashable) -> xr.Dataset:
    coords = array.coords.to_dataset().drop_dims([dim], errors="ignore").copy()
    for variable in coords.variables.values():
        variable.encoding = {}
    return coords


def _suffixed(coords: xr.Dataset, dims: Iterable[Hashable], suffix: str) -> xr.Dataset:
    """Add a suffix to the series' dimensions, and to all the coordinates along them."""
    dims = set(dims)
    names = dims | {name for name, coord in coords.coords.items() if dims & set(coord.dims)}
    new = {name: f"{name}{suffix}" for name in names}
    for name in {*new.values()} & ({*coords.coords, *coords.dims} - names):
        raise _name_taken(name)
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
