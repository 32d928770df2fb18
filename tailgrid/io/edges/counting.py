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

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.io.edges import inputs
from tailgrid.io.edges.assembly import is_first_of_run, to_array
from tailgrid.io.edges.inputs import TimeWindows, map_partitions
from tailgrid.io.edges.roles import ENDS
from tailgrid.io.edges.survey import SurveyedEdges, survey
from tailgrid.io.provenance import with_sources, with_step

_COUNTS = {"distinct": "distinct edges", "repeats": "repeated edges", "weights": "weights"}
"""Each value of ``count=``, and what a degree then counts."""
# With fewer edges, a directed network may show the signs of an undirected one by chance.
_ENOUGH_EDGES = 100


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
    edges : DataFrame, SciPy sparse matrix, or graph of networkx or igraph
        A dask, pandas, polars or pyarrow table has the columns ``source`` and ``target``, as from
        :func:`read_edges`. Entry (i, j) of a matrix is an edge from i to j. The nodes of an igraph
        graph are its vertices' names, or their numbers if they have none.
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
        a layer has degree zero there, and a graph or a matrix keeps its isolated nodes. With both
        `by` and `freq`, a layer is ``LAYER:WINDOW``. The attributes are ``count``, ``loops``,
        ``directed``, ``n_edges`` (the rows used) and, for files, ``sources``.

    Warns
    -----
    TailgridWarning
        If the network is or looks undirected, a sum of weights is negative, or edges with missing
        values were dropped.

    Examples
    --------
    >>> import tailgrid as tg
    >>> import pandas as pd
    >>> edges = pd.DataFrame({"source": ["a", "a", "b"], "target": ["b", "c", "a"]})
    >>> tg.degrees(edges).sel(node="a").values
    array([1, 2])
    """
    return degrees_and_tallies(edges, by, freq, count=count, loops=loops, with_reciprocity=False)[0]


def degrees_and_tallies(
    edges: Any,
    by: str | None = None,
    freq: str | int | None = None,
    *,
    count: str = "distinct",
    loops: bool = False,
    with_reciprocity: bool = True,
) -> tuple[xr.DataArray, pd.DataFrame]:
    """Give the array of `degrees`, and from the same pass a row of tallies for each layer.

    The tallies are these columns. None of the first three counts a loop.

    - ``edges``: the number of edges, which are distinct ones if `with_reciprocity`.
    - ``upward``: how many go from a lower id to a higher.
    - ``returned``: how many have their reverse present; only if `with_reciprocity`.
    - ``nodes``: the number of nodes.
    - ``unequal``, ``negative``: how many have in- and out-degrees that differ, or one below zero.
    - ``paths``: the sum of in-degree × out-degree, which counts the paths of two edges.
    - ``undirected``: whether the layer is or looks undirected.
    """
    if not isinstance(count, str) or count not in _COUNTS:
        raise TailgridError(f"count={count} is not one of {', '.join(_COUNTS)}")
    windows = None if freq is None else TimeWindows.parse(freq)
    edges, nodes = inputs.as_network(edges, by, windows, weights=count == "weights")
    surveyed = survey(edges, windows)

    # 1. Count. The array's shape is only known once its table is, so that is persisted. The
    # scheduler keeps the recipe, and computes again the part that a lost worker held.
    distinct = _distinct_edges(surveyed)
    to_count = distinct if count == "distinct" else surveyed.edges
    tally_edges = partial(_tally_edges, n_layers=surveyed.n_layers, reverses=with_reciprocity)
    totals, edge_tallies = dask.persist(
        _degree_table(to_count, surveyed.cuts, nodes, loops),
        map_partitions(distinct if with_reciprocity else to_count, tally_edges),
    )
    # 2. Sum up each layer, and warn of what the sums show.
    parts = totals.to_delayed()
    tally_nodes = dask.delayed(_size_and_tallies, pure=True)
    of_parts = dask.compute(*(tally_nodes(part, surveyed.n_layers) for part in parts))
    layers = _sum_tallies([edge_tallies.compute(), *(tally for _, tally in of_parts)], surveyed)
    if surveyed.n_negative:
        _warn_of_negative_weights(layers, surveyed.n_negative, surveyed.n_edges)
    layers["undirected"] = surveyed.mirrored or _looks_undirected(layers, surveyed.declared)
    # 3. Describe the dense array, lazily.
    sizes = [(n_nodes, tally["nodes"].to_numpy()) for n_nodes, tally in of_parts]
    array = to_array(parts, totals.dtypes, sizes, surveyed.layers, nodes).assign_attrs(
        count=count, loops=int(loops), directed=int(not surveyed.mirrored), n_edges=surveyed.n_edges
    )
    if count != "distinct" or loops:
        step = f"degrees that count {_COUNTS[count]}"
        array = with_step(array, f"{step} and loops" if loops else step)
    return (with_sources(array, surveyed.files) if surveyed.files else array), layers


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
    >>> import tailgrid as tg
    >>> import pandas as pd
    >>> tg.reciprocity(pd.DataFrame({"source": [1, 2, 1, 1], "target": [2, 1, 3, 4]}))
    0.5
    """
    windows = None if freq is None else TimeWindows.parse(freq)
    surveyed = survey(inputs.as_network(edges, by, windows, weights=False)[0], windows)
    tally_edges = partial(_tally_edges, n_layers=surveyed.n_layers, reverses=True)
    layers = _sum_tallies(
        [map_partitions(_distinct_edges(surveyed), tally_edges).compute()], surveyed
    )
    shares = reciprocity_of(layers)
    return float(shares.iloc[0]) if surveyed.layers is None else shares


def reciprocity_of(tallies: pd.DataFrame) -> pd.Series:
    """Give the share of each layer's edges that are returned, from the tallies of its edges."""
    return (tallies["returned"] / tallies["edges"]).rename("reciprocity")


def _degree_table(edges: dd.DataFrame, cuts: pd.Index, nodes: pd.Index | None, loops: bool) -> Any:
    """Give the lazy table of (node, layer, in, out), in order of node.

    `cuts` divide the nodes among its partitions. If `nodes` are listed, each gets a row.
    """
    counts = map_partitions(edges, partial(_count_degrees, loops=loops))
    if nodes is not None:
        zeros = {"layer": np.int16(0), **dict.fromkeys(["in", "out"], counts.dtypes["in"].type(0))}
        every_node = pd.DataFrame({"node": np.arange(len(nodes)), **zeros})
        counts = dd.concat([counts, dd.from_pandas(every_node, chunksize=inputs.PARTITION_ROWS)])
    return map_partitions(
        _gather(counts, partial(_address_by_node, cuts=cuts), len(cuts) + 1), _sum_degrees
    )


def _gather(
    frame: dd.DataFrame, route: Callable[[pd.DataFrame], pd.DataFrame], n: int
) -> dd.DataFrame:
    """Send each row to its ``address`` among ``n`` partitions, a column that ``route`` adds."""
    if n == 1:
        whole: dd.DataFrame = frame.repartition(npartitions=1)
        return whole
    # Left to itself, dask takes "p2p" whenever a client exists, even if threads are to run it.
    usual = "p2p" if inputs.on_cluster() else "disk"
    method = dask.config.get("dataframe.shuffle.method", None) or usual
    # shuffle() would hash the addresses, and leave some partitions empty and others double.
    gathered: dd.DataFrame = map_partitions(frame, route).set_index(
        "address", divisions=list(range(n + 1)), shuffle_method=method
    )
    return gathered


def _distinct_edges(surveyed: SurveyedEdges) -> Any:
    """Keep each edge once, in the same partition as its reverse."""
    n = -(-surveyed.n_edges // inputs.PARTITION_ROWS)
    edges = surveyed.edges[[*ENDS, "layer"]]
    return map_partitions(_gather(edges, partial(_address_by_pair, n=n), n), _without_repeats)


def _without_repeats(edges: pd.DataFrame) -> pd.DataFrame:
    return edges.drop_duplicates(ignore_index=True)


def _address_by_pair(edges: pd.DataFrame, n: int) -> pd.DataFrame:
    """Address each edge to one of `n` partitions, by a hash that its reverse shares."""
    source, target = (
        pd.util.hash_pandas_object(edges[end], index=False).to_numpy() for end in ENDS
    )
    address = ((source + target) % np.uint64(n)).astype(np.int32)
    edges = edges.assign(address=address)
    # Only an edge that is repeated very often makes one address crowded.
    crowded = np.bincount(address, minlength=n).max() > 1.5 * len(edges) / n
    return _without_repeats(edges) if crowded else edges


def _address_by_node(counts: pd.DataFrame, cuts: pd.Index) -> pd.DataFrame:
    """Address each row to the partition of its node. `cuts` are the nodes that begin one."""
    # The nodes are in order, so a few searches for the cuts do instead of one for each node.
    starts = counts["node"].searchsorted(cuts)
    sizes = np.diff([0, *starts, len(counts)])
    return counts.assign(address=np.repeat(np.arange(len(sizes), dtype=np.int32), sizes))


def _count_degrees(edges: pd.DataFrame, loops: bool) -> pd.DataFrame:
    """Give (node, layer, in, out) for these edges, in order. An uncounted loop gives zeros."""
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


def _sum_degrees(counts: pd.DataFrame) -> pd.DataFrame:
    """Add up the counts of each node and layer, which came from many partitions."""
    # Rows arrive in any order, and a sum of floats must not depend on it.
    if counts["in"].dtype.kind == "f":
        return _sum_by_node(counts.sort_values(["in", "out"]))
    return _sum_by_node(counts.astype({"in": np.int64, "out": np.int64}))


def _sum_by_node(counts: pd.DataFrame) -> pd.DataFrame:
    """Sum ``in`` and ``out`` for each node and layer. Sorting is thrice as fast as a groupby."""
    nodes, layer = counts["node"], counts["layer"].to_numpy()
    key = nodes.to_numpy() if nodes.dtype.kind in "iu" else pd.factorize(nodes, sort=True)[0]
    if layer.any():  # one integer then stands for both the node and the layer
        key = np.unique(key, return_inverse=True)[1] * (int(layer.max()) + 1) + layer
    order = np.argsort(key, stable=counts["in"].dtype.kind == "f")
    key = key[order]
    starts = np.flatnonzero(is_first_of_run(key))
    first = order[starts]
    sums = {
        name: np.add.reduceat(counts[name].to_numpy()[order], starts, dtype=counts[name].dtype)
        for name in ("in", "out")
    }
    return pd.DataFrame(
        {"node": nodes.array.take(first), "layer": layer[first], **sums}, copy=False
    )


def _sum_tallies(parts: list[pd.DataFrame], surveyed: SurveyedEdges) -> pd.DataFrame:
    """Add up the tallies of the partitions, which are indexed by the position of the layer."""
    layers = pd.concat(parts).groupby(level=0).sum()
    return layers.set_axis(pd.Index(surveyed.layers, name="layer")) if surveyed.layers else layers


def _size_and_tallies(totals: pd.DataFrame, n_layers: int) -> tuple[int, pd.DataFrame]:
    """Count the nodes in one part of the table of degrees, and tally them by layer."""
    return int(is_first_of_run(totals["node"].array).sum()), _tally_nodes(totals, n_layers)


def _tally_edges(edges: pd.DataFrame, n_layers: int, reverses: bool) -> pd.DataFrame:
    """Count each layer's edges, loops aside, and those that go from a lower id to a higher.

    With ``reverses``, also count those whose reverse is present. They must then be distinct.
    """
    source, target, layer = edges["source"], edges["target"], edges["layer"].to_numpy()
    upward = (source < target).to_numpy(bool)
    masks = {"edges": (source != target).to_numpy(bool), "upward": upward}
    tallies = {name: np.bincount(layer[mask], minlength=n_layers) for name, mask in masks.items()}
    if reverses:
        low, high = source.where(upward, target), target.where(upward, source)
        mutual = pd.DataFrame({"low": low, "high": high, "layer": layer}).duplicated().to_numpy()
        tallies["returned"] = 2 * np.bincount(layer[mutual], minlength=n_layers)
    return pd.DataFrame(tallies)


def _tally_nodes(totals: pd.DataFrame, n_layers: int) -> pd.DataFrame:
    """Tally each layer's nodes, from a table of (node, layer, in, out)."""
    ins, outs = totals["in"].to_numpy(float), totals["out"].to_numpy(float)
    terms: dict[str, Any] = {
        "nodes": None,  # with no weights, bincount counts the rows
        "unequal": ins != outs,
        "negative": (ins < 0) | (outs < 0),
        "paths": ins * outs,
    }
    return pd.DataFrame(
        {name: np.bincount(totals["layer"], term, n_layers) for name, term in terms.items()}
    )


def _looks_undirected(tallies: pd.DataFrame, declared_directed: bool) -> pd.Series:
    """Find the layers whose directions seem to mean nothing, and warn of them."""
    edges = tallies["edges"]
    advice = (
        "so the list looks undirected, and its in- and out-degrees mean nothing; read it with "
        "directed=False, or with directed=True if the directions are real, as in citations"
    )
    signs = {
        "every node's in-degree equals its out-degree, so the list looks undirected, with each "
        "edge given both ways": tallies["unequal"] == 0
    }
    if not declared_directed:
        # Where no node both sends and receives, the order only tells two kinds of node apart.
        ordered = (tallies["paths"] > 0) & ((tallies["upward"] == 0) | (tallies["upward"] == edges))
        signs[f"the two ids of every edge are in the same order, {advice}"] = ordered
    undirected = pd.Series(False, tallies.index)
    for message, shown in signs.items():
        if (new := shown & ~undirected & (edges >= _ENOUGH_EDGES)).any():
            warn(f"in {listed(new.index[new])}, {message}" if len(new) > 1 else message)
            undirected |= new
    return undirected


def _warn_of_negative_weights(tallies: pd.DataFrame, n_negative: int, n_edges: int) -> None:
    """Warn of negative weights, and that the most distrusted nodes would count as hubs."""
    message = f"{n_negative:,} of {n_edges:,} weights are negative, and offset the others in a sum"
    if nodes := int(tallies["negative"].sum()):
        message += (
            f"; the sum is negative for {counted(nodes, 'node')}, and large negative sums count "
            "as hubs unless you classify with tail=upper"
        )
    warn(message)
