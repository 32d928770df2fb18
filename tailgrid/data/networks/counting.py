"""Degrees and reciprocity, in memory that is bounded whatever the size of the hubs.

Edges are first gathered by their unordered pair of nodes, which brings repeats and reverses
together and spreads a hub over all partitions. Each partition then counts its own edges, and
only these counts are gathered by node.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, overload

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import get_scheduler
from distributed import Client

from tailgrid._errors import TailgridError
from tailgrid.data.networks import inputs
from tailgrid.data.networks.assembly import to_array
from tailgrid.data.networks.survey import Survey, survey
from tailgrid.data.networks.times import Windows

_COUNTS = ("distinct", "repeats", "weights")
_Step = Callable[[pd.DataFrame], pd.DataFrame]


def degrees(
    edges: Any,
    by: str | None = None,
    freq: str | int | None = None,
    *,
    count: Literal["distinct", "repeats", "weights"] = "distinct",
    loops: bool = False,
) -> xr.DataArray:
    """Count the in- and out-degree of every node, overall or in each layer or time window.

    The counting is done at once, on the active dask scheduler. Its result stays there in sparse
    form, so the array can be used for as long as that scheduler's client is open.

    Parameters
    ----------
    edges : dask or pandas DataFrame, SciPy sparse matrix or networkx graph
        A frame has the columns ``source`` and ``target``, as from :func:`read_edges`. Entry
        (i, j) of a matrix is an edge from i to j.
    by : str, optional
        The column, or the graph's edge attribute, that divides the edges into layers.
    freq : str or int, optional
        Divide the edges into windows of their ``time``: ``"h"``, ``"D"``, ``"W"``, ``"M"``,
        ``"Q"``, ``"Y"`` or a multiple such as ``"7D"``. For times that are plain numbers, the
        width of a window.
    count : {"distinct", "repeats", "weights"}, default "distinct"
        Count distinct neighbours, count every edge, or sum the column ``weight``.
    loops : bool, default False
        Whether an edge from a node to itself counts, once in and once out.

    Returns
    -------
    xarray.DataArray
        Dask-backed, with dimensions ``(node, degree)`` and the nodes in order. The labels of
        ``degree`` are ``"in"`` and ``"out"``, or ``"in:LAYER"`` and ``"out:LAYER"``; the
        coordinates ``direction`` and ``layer`` hold their two parts. A node that is missing from
        a layer has degree zero there. Beyond two million nodes, ``node`` is a lazy coordinate
        with no index.

    Warns
    -----
    TailgridWarning
        If the network is undirected, or edges with missing values were dropped.

    Examples
    --------
    >>> edges = pd.DataFrame({"source": ["a", "a", "b"], "target": ["b", "c", "a"]})
    >>> degrees(edges).sel(node="a").values
    array([1, 2])
    """
    if count not in _COUNTS:
        raise TailgridError(f"count={count} is not one of {', '.join(_COUNTS)}")
    windows = None if freq is None else Windows.parse(freq)
    network = inputs.as_network(edges, by, windows, weights=count == "weights")
    found = survey(network.edges, windows)

    counted = _distinct(found) if count == "distinct" else found.edges
    counts = _apply(counted, partial(_count, loops=loops))
    if network.nodes is not None:
        zeros = {"layer": np.int16(0), **dict.fromkeys(["in", "out"], counts.dtypes["in"].type(0))}
        every_node = pd.DataFrame({"node": np.arange(len(network.nodes)), **zeros})
        counts = dd.concat([counts, dd.from_pandas(every_node, chunksize=inputs.PARTITION_ROWS)])
    by_node = _gather(counts, partial(_by_node, cuts=found.cuts), len(found.cuts) + 1)
    array = to_array(_apply(by_node, _total), found.layers, network.nodes)
    return array.assign_attrs(
        count=count, loops=int(loops), directed=int(found.directed), n_edges=found.n_edges
    )


@overload
def reciprocity(edges: Any, by: None = None, freq: None = None) -> float: ...
@overload
def reciprocity(edges: Any, by: str | None = None, freq: str | int | None = None) -> pd.Series: ...
def reciprocity(
    edges: Any, by: str | None = None, freq: str | int | None = None
) -> float | pd.Series:
    """Compute the share of distinct edges, loops aside, whose reverse is present.

    Parameters
    ----------
    edges, by, freq
        As for :func:`degrees`. The reverse must lie in the same layer and window.

    Returns
    -------
    float or pandas.Series
        With ``by`` or ``freq``, one value a layer, labelled like the coordinate ``layer`` of
        :func:`degrees`. NaN where there are only loops.

    Examples
    --------
    >>> reciprocity(pd.DataFrame({"source": [1, 2, 1, 1], "target": [2, 1, 3, 4]}))
    0.5
    """
    windows = None if freq is None else Windows.parse(freq)
    found = survey(inputs.as_network(edges, by, windows, weights=False).edges, windows)
    tally = dask.delayed(_tally, pure=True)
    n_layers = len(found.layers) if found.layers else 1
    tallies = dask.compute(*(tally(part, n_layers) for part in _distinct(found).to_delayed()))
    returned, total = np.sum(tallies, axis=0)
    shares = pd.Series(returned / np.where(total, total, np.nan), name="reciprocity")
    if found.layers is None:
        return float(shares.iloc[0])
    return shares.set_axis(pd.Index(found.layers, name="layer"))


def _apply(frame: dd.DataFrame, step: _Step) -> dd.DataFrame:
    empty = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in frame.dtypes.items()})
    result: dd.DataFrame = frame.map_partitions(step, meta=step(empty), clear_divisions=True)
    return result


def _gather(frame: dd.DataFrame, route: _Step, n: int) -> dd.DataFrame:
    """Send each row to its ``address`` among ``n`` partitions, a column that ``route`` adds."""
    if n == 1:
        whole: dd.DataFrame = frame.repartition(npartitions=1)
        return whole
    routed = _apply(frame, route)
    # shuffle() would hash the addresses, and leave some partitions empty and others double.
    gathered: dd.DataFrame = routed.set_index(
        "address", divisions=list(range(n + 1)), shuffle_method=_shuffle_method()
    )
    return gathered


def _shuffle_method() -> str:
    # Left to itself, dask takes "p2p" whenever a client exists, even if threads are to run it.
    on_cluster = isinstance(getattr(get_scheduler(), "__self__", None), Client)
    return dask.config.get("dataframe.shuffle.method", None) or ("p2p" if on_cluster else "disk")


def _distinct(found: Survey) -> dd.DataFrame:
    """Each edge once, in the same partition as its reverse."""
    n = -(-found.n_edges // inputs.PARTITION_ROWS)
    return _apply(_gather(found.edges, partial(_by_pair, n=n), n), _without_repeats)


def _without_repeats(edges: pd.DataFrame) -> pd.DataFrame:
    return edges.drop_duplicates(ignore_index=True)


def _by_pair(edges: pd.DataFrame, n: int) -> pd.DataFrame:
    source, target = (
        pd.util.hash_pandas_object(edges[end], index=False).to_numpy()
        for end in ("source", "target")
    )
    address = ((source + target) % np.uint64(n)).astype(np.int32)
    edges = edges.assign(address=address)
    # Only an edge that is repeated very often makes one address crowded.
    crowded = np.bincount(address, minlength=n).max() > 1.5 * len(edges) / n
    return _without_repeats(edges) if crowded else edges


def _by_node(counts: pd.DataFrame, cuts: pd.Index) -> pd.DataFrame:
    # The nodes are in order, so a few searches for the cuts do instead of one for each node.
    starts = counts["node"].searchsorted(cuts)
    sizes = np.diff([0, *starts, len(counts)])
    return counts.assign(address=np.repeat(np.arange(len(sizes), dtype=np.int32), sizes))


def _count(edges: pd.DataFrame, loops: bool) -> pd.DataFrame:
    """One row for each node and layer of these edges, in order. An uncounted loop gives zeros."""
    amount = edges["weight"].to_numpy() if "weight" in edges else np.ones(len(edges), np.int32)
    if not loops:
        amount = amount * (edges["source"] != edges["target"]).to_numpy(bool)
    nothing = np.zeros_like(amount)
    ends = {
        "node": pd.concat([edges["target"], edges["source"]], ignore_index=True),
        "layer": np.tile(edges["layer"].to_numpy(), 2),
        "in": np.concatenate([amount, nothing]),
        "out": np.concatenate([nothing, amount]),
    }
    return _sum_by_node(pd.DataFrame(ends, copy=False))


def _total(counts: pd.DataFrame) -> pd.DataFrame:
    # Rows arrive in any order, and a sum of floats must not depend on it.
    if counts["in"].dtype.kind == "f":
        return _sum_by_node(counts.sort_values(["in", "out"]))
    return _sum_by_node(counts.astype({"in": np.int64, "out": np.int64}))


def _sum_by_node(counts: pd.DataFrame) -> pd.DataFrame:
    """Sum ``in`` and ``out`` for each node and layer. Sorting is thrice as fast as a groupby."""
    nodes, layer = counts["node"], counts["layer"].to_numpy()
    key = nodes.to_numpy() if nodes.dtype.kind in "iu" else pd.factorize(nodes, sort=True)[0]
    if layer.any():
        key = np.unique(key, return_inverse=True)[1] * (int(layer.max()) + 1) + layer
    order = np.argsort(key, stable=counts["in"].dtype.kind == "f")
    key = key[order]
    starts = np.flatnonzero(np.concatenate([np.ones(min(len(key), 1), bool), key[1:] != key[:-1]]))
    first = order[starts]
    sums = {
        name: np.add.reduceat(counts[name].to_numpy()[order], starts, dtype=counts[name].dtype)
        for name in ("in", "out")
    }
    return pd.DataFrame(
        {"node": nodes.array.take(first), "layer": layer[first], **sums}, copy=False
    )


def _tally(edges: pd.DataFrame, n_layers: int) -> Any:
    """Count, in each layer, the distinct edges whose reverse is present, and all of them."""
    edges = edges[edges["source"] != edges["target"]]
    source, target, layer = edges["source"], edges["target"], edges["layer"]
    upward = source < target
    pairs = pd.DataFrame(
        {"low": source.where(upward, target), "high": target.where(upward, source), "layer": layer}
    )
    mutual = np.bincount(layer[pairs.duplicated()], minlength=n_layers)
    return np.stack([2 * mutual, np.bincount(layer, minlength=n_layers)])
