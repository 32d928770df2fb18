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
from tailgrid.io.edges import inputs, tallies
from tailgrid.io.edges.assembly import first_rows, to_array
from tailgrid.io.edges.inputs import apply
from tailgrid.io.edges.roles import ENDS
from tailgrid.io.edges.survey import Survey, survey
from tailgrid.io.edges.windows import Windows
from tailgrid.io.provenance import with_sources, with_step

_COUNTS = {"distinct": "distinct edges", "repeats": "repeated edges", "weights": "weights"}
"""Each value of ``count=``, and what a degree then counts."""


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
    return measure(edges, by, freq, count=count, loops=loops, with_reciprocity=False)[0]


def measure(
    edges: Any,
    by: str | None = None,
    freq: str | int | None = None,
    *,
    count: str = "distinct",
    loops: bool = False,
    with_reciprocity: bool = True,
) -> tuple[xr.DataArray, pd.DataFrame]:
    """Give the degrees, and from the same pass a row of `tallies` for each layer."""
    if not isinstance(count, str) or count not in _COUNTS:
        raise TailgridError(f"count={count} is not one of {', '.join(_COUNTS)}")
    windows = None if freq is None else Windows.parse(freq)
    edges, nodes = inputs.as_network(edges, by, windows, weights=count == "weights")
    found = survey(edges, windows)

    # 1. Count. The array's shape is only known once its table is, so that is persisted. The
    # scheduler keeps the recipe, and computes again the part that a lost worker held.
    distinct = _distinct(found)
    counted = distinct if count == "distinct" else found.edges
    of_edges = partial(tallies.of_edges, n_layers=found.n_layers, reverses=with_reciprocity)
    totals, edge_tallies = dask.persist(
        _totals(counted, found.cuts, nodes, loops),
        apply(distinct if with_reciprocity else counted, of_edges),
    )
    # 2. Sum up each layer, and warn of what the sums show.
    parts = totals.to_delayed()
    describe = dask.delayed(_describe, pure=True)
    described = dask.compute(*(describe(part, found.n_layers) for part in parts))
    layers = _by_layer([edge_tallies.compute(), *(tally for _, tally in described)], found)
    if found.n_negative:
        tallies.warn_of_signs(layers, found.n_negative, found.n_edges)
    layers["undirected"] = found.mirrored or tallies.looks_undirected(layers, found.declared)
    # 3. Describe the dense array, lazily.
    sizes = [(n_nodes, tally["nodes"].to_numpy()) for n_nodes, tally in described]
    array = to_array(parts, totals.dtypes, sizes, found.layers, nodes).assign_attrs(
        count=count, loops=int(loops), directed=int(not found.mirrored), n_edges=found.n_edges
    )
    if count != "distinct" or loops:
        step = f"degrees that count {_COUNTS[count]}"
        array = with_step(array, f"{step} and loops" if loops else step)
    return (with_sources(array, found.files) if found.files else array), layers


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
    windows = None if freq is None else Windows.parse(freq)
    found = survey(inputs.as_network(edges, by, windows, weights=False)[0], windows)
    of_edges = partial(tallies.of_edges, n_layers=found.n_layers, reverses=True)
    layers = _by_layer([apply(_distinct(found), of_edges).compute()], found)
    shares = tallies.reciprocity_of(layers)
    return float(shares.iloc[0]) if found.layers is None else shares


def _by_layer(parts: list[pd.DataFrame], found: Survey) -> pd.DataFrame:
    """Add up the tallies of the partitions, which are indexed by the position of the layer."""
    layers = pd.concat(parts).groupby(level=0).sum()
    return layers.set_axis(pd.Index(found.layers, name="layer")) if found.layers else layers


def _describe(totals: pd.DataFrame, n_layers: int) -> tuple[int, pd.DataFrame]:
    return int(first_rows(totals).sum()), tallies.of_nodes(totals, n_layers)


def _totals(edges: dd.DataFrame, cuts: pd.Index, nodes: pd.Index | None, loops: bool) -> Any:
    """Give the table of (node, layer, in, out), in order of node."""
    counts = apply(edges, partial(_count, loops=loops))
    if nodes is not None:
        zeros = {"layer": np.int16(0), **dict.fromkeys(["in", "out"], counts.dtypes["in"].type(0))}
        every_node = pd.DataFrame({"node": np.arange(len(nodes)), **zeros})
        counts = dd.concat([counts, dd.from_pandas(every_node, chunksize=inputs.PARTITION_ROWS)])
    return apply(_gather(counts, partial(_by_node, cuts=cuts), len(cuts) + 1), _total)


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
    gathered: dd.DataFrame = apply(frame, route).set_index(
        "address", divisions=list(range(n + 1)), shuffle_method=method
    )
    return gathered


def _distinct(found: Survey) -> Any:
    """Each edge once, in the same partition as its reverse."""
    n = -(-found.n_edges // inputs.PARTITION_ROWS)
    edges = found.edges[[*ENDS, "layer"]]
    return apply(_gather(edges, partial(_by_pair, n=n), n), _without_repeats)


def _without_repeats(edges: pd.DataFrame) -> pd.DataFrame:
    return edges.drop_duplicates(ignore_index=True)


def _by_pair(edges: pd.DataFrame, n: int) -> pd.DataFrame:
    source, target = (
        pd.util.hash_pandas_object(edges[end], index=False).to_numpy() for end in ENDS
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
