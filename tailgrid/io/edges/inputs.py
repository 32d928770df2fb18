"""Frames, sparse matrices and graphs of networkx or igraph, brought to one form of edges."""

import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.base import get_scheduler
from pandas.api import types
from scipy import sparse

from tailgrid._errors import TailgridError
from tailgrid.io.edges import roles
from tailgrid.io.edges.roles import DIRECTED, ENDS, INCOMPLETE, MIRRORED, TEXT
from tailgrid.io.frames import as_pandas, is_frame
from tailgrid.io.limits import MAX_AMOUNT
from tailgrid.io.text import dates
from tailgrid.io.text.cells import CellError

PARTITION_ROWS = 1_000_000

_PERIOD_ALIASES = {
    **dict.fromkeys(["ME", "MS"], "M"),
    **dict.fromkeys(["QE", "QS"], "Q"),
    **dict.fromkeys(["YE", "YS", "A"], "Y"),
    **{"H": "h", "d": "D", "w": "W"},
}
_PERIODS = r"s|min|h|D|W(-(MON|TUE|WED|THU|FRI|SAT|SUN))?|M|Q|Y"


@dataclass(frozen=True)
class TimeWindows:
    """Consecutive windows of ``length`` calendar periods, or of that length on a number line."""

    length: int
    period: str | None

    @classmethod
    def parse(cls, freq: str | int) -> "TimeWindows":
        """Read the ``freq`` option."""
        if match := re.fullmatch(r"([1-9]\d*)?(\D*)", str(freq)):
            period = _PERIOD_ALIASES.get(match[2], match[2])
            if re.fullmatch(_PERIODS, period) or (match[1] and not period):
                return cls(int(match[1] or 1), period or None)
        raise TailgridError(
            f"freq={freq} is not a window; use s, min, h, D, W, M, Q or Y, a multiple such as "
            "freq=7D, or a whole number for times that are plain numbers"
        )

    def starts(self, times: pd.Series) -> pd.Series:
        """Give each time the number of the first period of its window."""
        if self.period:
            times = pd.Series(pd.PeriodIndex(times, freq=self.period).asi8, times.index)
        return (times // self.length).astype("int64") * self.length

    def label(self, start: int) -> str:
        """Name a window after its first period."""
        return str(pd.Period(ordinal=start, freq=self.period) if self.period else start)


def as_network(
    edges: Any, by: str | None, windows: TimeWindows | None, weights: bool
) -> tuple[dd.DataFrame, pd.Index | None]:
    """Take whatever ``degrees`` and ``reciprocity`` accept, and give complete edges and the nodes.

    The edges have a source and a target of one type, and as needed a weight, a layer, a time (the
    start of its window) and ``mirrored``. Only a graph or a matrix lists its nodes, since some
    may have no edge. Its sources and targets are then positions among these.
    """
    nodes = None
    wanted = [by] if by else []
    if windows:
        wanted.append("time")
    if weights:
        wanted.append("weight")
    # Nobody holds a graph without having imported its library, which is slow to import.
    networkx, igraph = sys.modules.get("networkx"), sys.modules.get("igraph")
    if networkx is not None and isinstance(edges, networkx.Graph):
        edges, nodes = _from_networkx(edges, wanted)
    elif igraph is not None and isinstance(edges, igraph.Graph):
        edges, nodes = _from_igraph(edges, wanted)
    elif sparse.issparse(edges):
        edges, nodes = _from_matrix(edges)
    elif not is_frame(edges) or isinstance(edges, dd.Series):
        remedy = "; read a file with read_edges" if isinstance(edges, str | os.PathLike) else ""
        raise TailgridError(
            "edges must be a pandas, dask, polars or pyarrow table, a SciPy sparse matrix or a "
            f"graph of networkx or igraph, not {type(edges).__name__}{remedy}"
        )
    elif not isinstance(edges, pd.DataFrame | dd.DataFrame):
        edges = as_pandas(edges)

    chosen = _choose_columns(list(edges.columns), by, windows is not None, weights)
    edges = edges[list(dict.fromkeys(chosen.values()))]
    if isinstance(edges, pd.DataFrame):
        edges = edges.reset_index(drop=True).infer_objects()
        edges = dd.from_pandas(edges, chunksize=PARTITION_ROWS, sort=False)
    elif on_cluster():
        # The edges are gone through twice. Workers can spill them to disk, and threads cannot.
        edges = edges.persist()
    dtypes = {role: _without_categories(edges.dtypes[name]) for role, name in chosen.items()}
    if weights and not types.is_numeric_dtype(dtypes["weight"]):
        raise TailgridError(f"count=weights needs numbers, but the weights are {dtypes['weight']}")
    time_form = _time_form(edges[chosen["time"]], windows) if windows else None
    step = partial(_standardise, chosen, _id_type(dtypes), windows, time_form)
    return map_partitions(edges, step), nodes


def map_partitions(frame: dd.DataFrame, step: Callable[[pd.DataFrame], pd.DataFrame]) -> Any:
    """Map a step over the partitions. An empty frame tells the types of its result."""
    meta = step(empty_frame(frame.dtypes)).head(0)
    # Enforcing the types would put `meta` in the place of an empty result, and lose its attrs.
    return dd.map_partitions(step, frame, meta=meta, clear_divisions=True, enforce_metadata=False)


def on_cluster() -> bool:
    """Whether a distributed client is to do the work."""
    owner = getattr(get_scheduler(), "__self__", None)
    # It is slow to import, and there can be no client until it has been.
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(owner, distributed.Client)


def empty_frame(dtypes: Any) -> pd.DataFrame:
    """Give a frame with no rows, from the dtype of each column."""
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in dtypes.items()})


def _from_networkx(graph: Any, attributes: list[str]) -> tuple[pd.DataFrame, pd.Index]:
    labels, rows = list(graph), list(graph.edges(data=True))
    position = {label: i for i, label in enumerate(labels)}
    ends = [(position[u], position[v]) for u, v, _ in rows]
    values = {name: [data.get(name) for *_, data in rows] for name in attributes}
    return _graph_edges(labels, ends, values, graph.is_directed())


def _from_igraph(graph: Any, attributes: list[str]) -> tuple[pd.DataFrame, pd.Index]:
    labels = graph.vs["name"] if "name" in graph.vs.attributes() else [*range(graph.vcount())]
    if len(set(labels)) < len(labels):
        raise TailgridError(
            "two vertices of the graph have the same name; rename one, or number them all with "
            "del graph.vs['name']"
        )
    values = {name: graph.es[name] for name in attributes if name in graph.es.attributes()}
    return _graph_edges(labels, graph.get_edgelist(), values, graph.is_directed())


def _graph_edges(
    labels: list[Any], ends: list[tuple[int, int]], values: dict[str, list[Any]], directed: bool
) -> tuple[pd.DataFrame, pd.Index]:
    """Give a graph's edges as positions among its sorted nodes, and those nodes.

    `ends` are positions in `labels`. `values` has a list for each attribute, with None for an edge
    that lacks it.
    """
    order = list(range(len(labels)))
    with suppress(TypeError):  # nodes of several types keep the graph's order
        order = sorted(order, key=labels.__getitem__)
    position = np.argsort(order).astype(np.int64)
    frame = pd.DataFrame(position[np.array(ends, np.int64).reshape(-1, 2)], columns=ENDS)
    for name, column in values.items():
        if any(value is not None for value in column):
            # As in networkx itself, an edge with no weight has a weight of 1.
            frame[name] = [1 if value is None and name == "weight" else value for value in column]
    nodes = pd.Index([labels[i] for i in order], tupleize_cols=False)
    frame.attrs[DIRECTED] = directed
    return (frame if directed else roles.mirror(frame)), nodes


def _from_matrix(matrix: Any) -> tuple[pd.DataFrame, pd.Index]:
    """Give an edge from i to j for each entry that is not 0. A symmetric matrix is undirected."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise TailgridError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
    if matrix.dtype.kind == "c":
        raise TailgridError("an adjacency matrix must be real; pass abs(matrix)")
    entries = sparse.coo_array(matrix)
    frame = pd.DataFrame({"source": entries.row, "target": entries.col, "weight": entries.data})
    frame = frame[frame["weight"] != 0]
    if (entries.tocsr() != entries.T.tocsr()).nnz == 0:
        frame = frame.assign(**{MIRRORED: frame["source"] < frame["target"]})
    return frame, pd.Index(np.arange(matrix.shape[0]))


def _choose_columns(names: list[Any], by: str | None, timed: bool, weights: bool) -> dict[str, Any]:
    """Map each role that is needed to the name of its column. The column `by` is the layer."""
    texts = [str(name) for name in names]
    if len(set(texts)) < len(texts):
        raise TailgridError(f"the edges have two columns of one name: {texts}")
    known = {role: names[i] for role, i in roles.roles_by_name(texts).items()}
    if len(names) == 2 and not known:
        known = dict(zip(ENDS, names, strict=True))
    elif not roles.names_both_ends(texts):
        raise TailgridError(f"rename two of the edges' columns {texts} to source and target")
    chosen = {role: known[role] for role in ENDS}
    if by is not None:
        if not isinstance(by, str) or (by not in names and by not in known):
            raise TailgridError(f"by={by} is not a column of the edges, which have {texts}")
        chosen["layer"] = by if by in names else known[by]
    for role, needed, option in (("time", timed, "a window"), ("weight", weights, "count=weights")):
        if not needed:
            continue
        if role not in known:
            raise TailgridError(
                f"{option} needs a {role} column, but the edges have {texts}; for a file, name "
                f"it as in columns=source,target,{role}"
            )
        chosen[role] = known[role]
    if MIRRORED in names:
        chosen[MIRRORED] = MIRRORED
    return chosen


def _without_categories(dtype: Any) -> Any:
    return dtype.categories.dtype if isinstance(dtype, pd.CategoricalDtype) else dtype


def _id_type(dtypes: dict[str, Any]) -> Any:
    """Choose the one type that holds both the sources and the targets."""
    ends = [dtypes[role] for role in ENDS]
    if not all(types.is_numeric_dtype(end) for end in ends):
        return TEXT
    is_uint64 = [end.kind == "u" and end.itemsize == 8 for end in ends]
    if all(is_uint64):
        return "UInt64"
    # No integer type holds both the negative and the largest unsigned ids.
    return TEXT if any(is_uint64) else "Int64"


def _time_form(times: dd.Series, windows: TimeWindows) -> str | None:
    """Tell how the times spell dates, for `dates.parse`, or give None if none need parsing."""
    numeric = types.is_numeric_dtype(times.dtype)
    if windows.period is None and not numeric:
        raise TailgridError(
            f"the times are dates, so freq={windows.length} needs a unit, as in "
            f"freq={windows.length}D"
        )
    if windows.period is None or times.dtype.kind == "M":
        return None
    if not numeric:
        return _as_dates(times.partitions[0].compute(), None).form
    low, high = dask.compute(times.min(), times.max())
    if form := dates.sure_number_form(pd.Series([low, high]).dropna()):
        return form
    raise TailgridError(
        f"the times, from {low} to {high}, are plain numbers and not dates; give the width of a "
        "window, as in freq=10, or read them with time_format=s or time_format=excel"
    )


def _as_dates(times: pd.Series, form: str | None) -> dates.Stamps:
    try:
        return dates.parse(pa.array(times), form)
    except CellError as error:
        raise TailgridError(f"the time {error}; convert the column with to_datetime") from None


def _standardise(
    chosen: dict[str, Any], id_type: Any, windows: TimeWindows | None, form: str | None, part: Any
) -> pd.DataFrame:
    """Name a partition's columns by role, settle their types, and drop incomplete edges.

    Each time becomes the start of its window. `form` is how the times spell dates.
    """
    columns = {role: part[name].reset_index(drop=True) for role, name in chosen.items()}
    for role, values in columns.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            categories = pd.array(values.cat.categories)
            columns[role] = pd.Series(categories.take(values.cat.codes.to_numpy(), allow_fill=True))
    for role in ENDS:
        columns[role] = whole_ids(columns[role]).astype(id_type)
    if "weight" in columns:
        columns["weight"] = columns["weight"].astype("float64")
    if windows and windows.period:
        columns["time"] = pd.Series(_as_dates(columns["time"], form).utc)

    edges = pd.DataFrame(columns)
    usable = edges.drop(columns=MIRRORED, errors="ignore").notna().all(axis=1)
    for name in ("weight", "time"):
        if name in edges and types.is_float_dtype(edges[name]):
            usable &= np.isfinite(edges[name].astype("float64"))
    edges = edges if usable.all() else edges[usable]
    if "weight" in edges and (largest := edges["weight"].abs().max()) > MAX_AMOUNT:
        raise TailgridError(f"a weight of size {largest:g} is too large to add up; correct it")
    if id_type != TEXT:
        edges = edges.astype(dict.fromkeys(ENDS, id_type.lower()))
    if windows:
        edges = edges.assign(time=windows.starts(edges["time"]))
    edges.attrs = {**part.attrs, INCOMPLETE: len(part) - len(edges)}
    return edges


def whole_ids(ids: pd.Series) -> pd.Series:
    """Turn floats, which is what missing values make of ids, back into integers."""
    if not types.is_float_dtype(ids):
        return ids
    exact = 2.0 ** (np.finfo(f"f{ids.dtype.itemsize}").nmant + 1)
    ids = ids.astype("float64")
    bad = ids.notna() & ((ids != ids.round()) | (ids.abs() >= exact))
    if bad.any():
        raise TailgridError(
            f"the id {ids[bad].iloc[0]} is a float that is fractional or may have been "
            "rounded; store ids as integers or strings"
        )
    return ids.astype("Int64")
