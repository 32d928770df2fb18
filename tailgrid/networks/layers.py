"""`classify_layers`: in-degree against out-degree, once for each layer of a network."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import TaskRef
from numpy.typing import NDArray

from tailgrid._arguments import MIN_OBSERVATIONS
from tailgrid._errors import TailgridError
from tailgrid.grid.classify import classify, classify_pair
from tailgrid.grid.origin import Origin, record_origin
from tailgrid.grid.settings import with_recorded_rule
from tailgrid.grid.sources import find_sources
from tailgrid.grid.tasks import Tasks, split_variables
from tailgrid.grid.variables import VARIABLES
from tailgrid.grid.versions import installed_version
from tailgrid.networks.sparse_layers import nodes_in_layers, without_absent_nodes
from tailgrid.result.recorded import listed_dims
from tailgrid.stats.methods import METHODS

WHOLE_NETWORK = "all"
"""The label of the one layer of a network that was not divided."""

_BATCH_LAYERS = 32
_BATCH_ROWS = 1_000_000
"""Nodes in one task, summed over its layers. A longer layer is reduced chunk by chunk."""


def classify_layers(degrees: xr.DataArray, **options: Any) -> xr.Dataset:
    """Classify in-degree against out-degree within each layer, window or file, lazily.

    Each layer gets the values that `classify` gives to its pair ``("in:LAYER", "out:LAYER")``.
    The pairs across layers are left out, so the cost grows only as the number of layers.

    Parameters
    ----------
    degrees : xarray.DataArray
        From `degrees`, with the dimensions ``node`` and ``degree``.
    **options
        The options of `classify`, such as `method` and `k`.

    Returns
    -------
    xarray.Dataset
        Dask-backed, with the variables of `classify` along ``layer``. The in-degree is x and the
        out-degree is y. A network that was not divided has one layer, ``"all"``.

    Examples
    --------
    >>> import tailgrid as tg
    >>> edges = tg.simulate.preferential_attachment(2000, reciprocity=0.5)
    >>> edges["layer"] = ["early" if i < 5000 else "late" for i in edges.index]
    >>> result = tg.classify_layers(tg.degrees(edges, by="layer"))
    >>> result.chi.to_series().index.tolist()
    ['early', 'late']
    """
    if not isinstance(degrees, xr.DataArray) or set(degrees.dims) != {"node", "degree"}:
        raise TailgridError(
            "classify_layers takes the array from degrees, with the dimensions node and degree"
        )
    columns = layer_columns(degrees["degree"].to_numpy())
    for name in options.keys() & {"other", "dim", "series", "pairs"}:
        raise TailgridError(f"classify_layers pairs the series itself, and takes no {name}")
    degrees = degrees.transpose("node", "degree")
    pairs = list(columns.values())
    like = _template(degrees, options)
    options = with_recorded_rule(options, like.attrs)
    series = _in_batches(degrees, pairs, like)
    if series is None:
        result = _classify_one_by_one(degrees, pairs, options)
    else:
        result = _classify_batches(series, degrees.sizes["node"], like, options)
    return result.assign_coords(layer=list(columns))


def split_layers(
    degrees: xr.DataArray, options: Mapping[str, Any]
) -> Callable[[str], xr.DataArray]:
    """Give a function from a layer to its two degrees, perhaps without the nodes that it lacks."""
    columns = layer_columns(degrees["degree"].to_numpy())
    series = _in_batches(degrees, list(columns.values()), _template(degrees, options))
    if series is None:
        return lambda layer: degrees.isel(degree=list(columns[layer]))
    labels = [f"{direction}:{layer}" for layer in columns for direction in ("in", "out")]
    batched = xr.DataArray(series.T, {"degree": labels}, ("node", "degree"))
    return lambda layer: batched.sel(degree=[f"in:{layer}", f"out:{layer}"])


def layer_columns(labels: Iterable[object]) -> dict[str, tuple[int, int]]:
    """Give the positions of each layer's in-degree and out-degree among the labels of series."""
    found: dict[str, list[tuple[str, int]]] = {}
    for position, label in enumerate(labels):
        direction, colon, layer = str(label).partition(":")
        found.setdefault(layer if colon else WHOLE_NETWORK, []).append((direction, position))
    if not found:
        raise TailgridError("dimension 'degree' is empty, so there is nothing to classify")
    for layer, series in found.items():
        if sorted(direction for direction, _ in series) != ["in", "out"]:
            raise TailgridError(
                f"the layer {layer!r} needs one in-degree and one out-degree, labelled in:LAYER "
                "and out:LAYER; use classify for other pairs"
            )
    return {layer: (dict(series)["in"], dict(series)["out"]) for layer, series in found.items()}


def _classify_one_by_one(
    degrees: xr.DataArray, pairs: list[tuple[int, int]], options: Mapping[str, Any]
) -> xr.Dataset:
    """Classify layers that are too long to share a task."""
    result = xr.concat([_classify_in_chunks(degrees, pair, options) for pair in pairs], "layer")
    inputs = [da.asarray(degrees.data).T]
    origin = Origin(inputs, (pairs, _settings_of(result)), find_sources(inputs))
    record_origin({str(name): variable.data for name, variable in result.items()}, origin)
    return result


def _settings_of(result: xr.Dataset) -> tuple[Any, ...]:
    return dict(result.attrs), [result[dim].to_numpy().tolist() for dim in listed_dims(result)]


def _classify_in_chunks(
    degrees: xr.DataArray, pair: tuple[int, int], options: Mapping[str, Any]
) -> xr.Dataset:
    """Classify one layer, of any length."""
    x, y = (degrees.isel(degree=[column]).reset_coords(drop=True) for column in pair)
    cell = classify(x, y, dim="node", series="degree", **options)
    cell = cell.isel(degree_x=0, degree_y=0, drop=True)
    del cell.attrs["x_dim"], cell.attrs["y_dim"]
    return cell


def _template(degrees: xr.DataArray, options: Mapping[str, Any]) -> xr.Dataset:
    """Check the options, and give the variables and attributes of one layer's result."""
    blank = da.zeros((degrees.sizes["node"], 2), chunks=-1, dtype=degrees.dtype)
    stand_in = xr.DataArray(blank, dims=("node", "degree"), attrs=degrees.attrs)
    return _classify_in_chunks(stand_in, (0, 1), options)


def _in_batches(
    degrees: xr.DataArray, pairs: list[tuple[int, int]], like: xr.Dataset
) -> da.Array | None:
    """Give (series, node), with each layer's two degrees in turn and whole layers in a chunk.

    A small layer takes less time than its tasks would. Give None if layers are too long for this.
    """
    length, columns = degrees.sizes["node"], np.ravel(pairs)
    nodes = nodes_in_layers(degrees.data)
    ignores_zeros = METHODS[like.attrs["method"]].suits_counts
    if nodes is not None and ignores_zeros and (columns == np.arange(columns.size)).all():
        # Some zeros stay, so that the checks of a series' length come out the same.
        ks = like["k"].to_numpy().tolist() if "k" in like.dims else [like.attrs["k"]]
        zeros = 1 + max([MIN_OBSERVATIONS, *(k for k in ks if isinstance(k, int))])
        if (needed := int(nodes.max()) + zeros) <= min(length // 2, _BATCH_ROWS):
            return without_absent_nodes(degrees.data, needed, _batch_size(needed))
    if length > _BATCH_ROWS:
        return None
    series = da.asarray(degrees.data).T[columns]
    batched: da.Array = series.rechunk((2 * _batch_size(length), -1), method="tasks")
    return batched


def _batch_size(length: int) -> int:
    return min(_BATCH_ROWS // length, _BATCH_LAYERS)


def _classify_batches(
    series: da.Array, n_nodes: int, like: xr.Dataset, options: Mapping[str, Any]
) -> xr.Dataset:
    variables = [variable for variable in VARIABLES if variable.name in like]
    record = np.dtype([(variable.name, variable.dtype) for variable in variables])
    of_pair = {name: value for name, value in options.items() if name not in ("tile", "variables")}
    listed_shape = tuple(like.sizes[dim] for dim in listed_dims(like))

    inputs: list[Any] = [series]
    sources = find_sources(inputs)
    token = tokenize(series.name, n_nodes, of_pair, record.names, installed_version())
    tasks = Tasks(token, sources.zarr_folders)
    for i in range(series.numblocks[0]):
        place, batch = (i, *[0] * len(listed_shape)), TaskRef((series.name, i, 0))
        tasks.add("classify-layers", place, _classify_batch, batch, n_nodes, record, of_pair)
    name = f"classify-layers-{token}"
    graph = HighLevelGraph.from_collections(name, tasks.by_key, dependencies=inputs)
    chunks = (tuple(n // 2 for n in series.chunks[0]), *((n,) for n in listed_shape))
    cells = da.Array(graph, name, chunks, record)
    arrays = split_variables(cells, variables, token, like.attrs["tail"])
    record_origin(arrays, Origin(inputs, (n_nodes, _settings_of(like)), sources, cells))
    along = {n: (("layer", *like[n].dims), array, like[n].attrs) for n, array in arrays.items()}
    return xr.Dataset(along, like.coords, like.attrs)


def _classify_batch(
    series: NDArray[Any], n_nodes: int, record: np.dtype[np.void], options: Mapping[str, Any]
) -> NDArray[np.void]:
    cells = []
    for layer in series.reshape(-1, 2, series.shape[1]):
        result = classify_pair(*(xr.DataArray(values, dims="node") for values in layer), **options)
        cell = np.empty(result["status"].shape, record)
        for name in record.names or ():
            cell[name] = result.variables[name].values
        if "n_obs" in record.fields:  # type: ignore[operator]
            cell["n_obs"] += n_nodes - series.shape[1]  # the zeros that were left out
        cells.append(cell)
    return np.stack(cells)
