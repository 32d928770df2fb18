"""`nearest`: each series' closest partners, without ever holding the matrix.

1. Each tile counts χ, and keeps the n best partners of each of its series. If χ is symmetric, it
   does so for both of its sides, and its mirror image is not counted.
2. Those are merged along a row of tiles.
3. Only the pairs that remain are classified.
"""

import inspect
from collections.abc import Mapping
from itertools import product
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.task_spec import DataNode, List, Task, TaskRef
from numpy.typing import NDArray

from tailgrid._arguments import checked_share, whole_number
from tailgrid._array_types import Ints
from tailgrid._errors import TailgridError
from tailgrid.grid import labelling
from tailgrid.grid.chunking import blocks, choose_chunks
from tailgrid.grid.classify import classify, request_for
from tailgrid.grid.graph import GATHER, Graph
from tailgrid.grid.request import Request
from tailgrid.grid.tasks import Place
from tailgrid.grid.tiles import ChosenPairs, gather
from tailgrid.grid.variables import RecordType, Variable, record_type, undetermined
from tailgrid.stats.arrays import Records
from tailgrid.stats.codes import Status, TailUsed

# A partner's score is one integer: χ in the high bits, and in the low ones how early it comes in
# the data. So no two scores are equal, and the tiles cannot change how a tie is broken. A series
# that may not be a partner has a negative score.
_POSITION_BITS, _CHI_BITS = 24, 38
_LAST = 2**_POSITION_BITS - 1
_NONE = -1
_RANKED_BY = np.dtype([("chi", "float64"), ("n_obs", "int64")])


def nearest(
    data: xr.DataArray | xr.Dataset | pd.DataFrame,
    n: int,
    *,
    min_overlap: float = 0.5,
    **options: Any,
) -> xr.Dataset:
    """Find the `n` partners of each series that have the highest χ, and classify those, lazily.

    Memory grows with the number of series, and not with the number of pairs. Partners with equal
    χ come in the order of the data. No series is its own partner, unless it is given again in
    ``other=``, and the two series of an undetermined pair are not partners.

    Parameters
    ----------
    data : xarray.DataArray, xarray.Dataset or pandas.DataFrame
        As for `classify`.
    n : int
        How many partners to keep for each series.
    min_overlap : float, default 0.5
        The share of a series' rows that a partner must have too. On a few common rows χ is often
        high by chance, so with 0 the newest series are the nearest partners of most others.
    **options
        The options of `classify`, such as `tail`, `series` and `variables`. With `other`, the
        partners are taken from its series.

    Returns
    -------
    xarray.Dataset
        Dask-backed, along the series and ``rank``, which is 1 for the closest. It holds the label
        of the ``partner`` and the variables of `classify`, in which the series is x and the
        partner y. The partner's other coordinates are ``partner_group`` and so on; on a grid,
        ``partner_lat`` and ``partner_lon`` stand in place of ``partner``. If a series has fewer
        than `n` partners, its other ranks have the status ``NO_PARTNER``, a χ of NaN and a blank
        label: "", NaN or NaT, or for integers −1, unless that is a label. Their ``n_obs`` is the
        number of the series' own rows.

    See Also
    --------
    neighbors : All the series that are linked to one.

    Examples
    --------
    >>> import tailgrid as tg
    >>> closest = tg.nearest(tg.simulate.market(8, 2000, group_size=2), 3).compute()
    >>> closest.partner.sel(asset="S1-1", rank=1).item()
    'S1-2'
    """
    known = inspect.signature(classify).parameters.keys() - {"data", "pairs"}
    if unknown := options.keys() - known:
        raise TailgridError(f"nearest takes no {min(unknown)}=; see classify for its options")
    request = request_for(data, **options)
    method = request.settings.options.method
    if "chi" not in method.own_variables:
        raise TailgridError(f"nearest ranks by χ, which {method.title} lacks; leave method= out")
    available = len(request.y.labels)
    if request.y is request.x:
        available -= 1
    if (n := whole_number("n", n, least=1)) > available:
        raise TailgridError(
            f"{n:,} is more than the {available:,} partners that a series can have; ask for fewer"
        )
    min_overlap = checked_share("min_overlap", min_overlap)
    partners = labelling.partner_labels(request)
    described = [
        Variable(name, labels.dtype.str, f"{name.replace('_', ' ', 1)}, the pair's y")
        for name, labels in partners.items()
    ]
    arrays = _variables(request, n, min_overlap, partners, described)
    result = labelling.as_ranked(request, arrays, described)
    # Without the attribute it is 0, as in the results of releases that had no such option.
    return result.assign_attrs(min_overlap=min_overlap) if min_overlap else result


def _variables(
    request: Request,
    n: int,
    min_overlap: float,
    partners: Mapping[str, NDArray[Any]],
    described: list[Variable],
) -> dict[str, da.Array]:
    """Give each variable as (mapped..., listed..., series..., rank)."""
    chunking = choose_chunks(request, wide=True)
    labels = {name: values.tolist() for name, values in partners.items()}
    graph = Graph(request, chunking, (n, labels, min_overlap) if min_overlap else (n, labels))
    tasks, starts = graph.tasks, np.cumsum([0, *chunking.y.chunks[-2]]).tolist()
    record = record_type([*described, *request.variables])
    no_partner = _no_partner(record, request, partners)
    shared = DataNode(f"partner-labels-{tasks.token}", partners)
    tasks.by_key[shared.key] = shared
    for outer, (i, place, shape) in product(graph.outer_places(), blocks(chunking.x_chunks)):
        row = [(*outer, i, j) for j in range(len(starts) - 1)]
        scores = [_scores_task(graph, tile, n, min_overlap, starts) for tile in row]
        best = tasks.merge("merge-ranks", (*outer, i), _merge_scores, scores, n)
        parts = [
            graph.chosen_pairs(
                tile, (), Task(None, _pairs_in_block, best, starts[j], starts[j + 1])
            )
            for j, tile in enumerate(row)
        ]
        job = (_gather, (*[1] * len(outer), *shape, n), no_partner, List(*parts), best)
        tasks.add(GATHER, (*outer, *place, 0), *job, graph.row_counts(row[0], 0), shared.ref())
    return graph.variables(graph.records(GATHER, (*chunking.x_chunks, (n,)), record), described)


def _no_partner(
    record: RecordType, request: Request, partners: Mapping[str, NDArray[Any]]
) -> Records:
    """Give the record of a rank at which a series has no partner."""
    options = request.settings.options
    pair = undetermined((1,), options.method)
    pair["status"], pair["tail_used"] = Status.NO_PARTNER, TailUsed.of(options.tail)
    blank = np.empty(1, record)
    for name in record.names or ():
        blank[name] = _blank_label(partners[name]) if name in partners else pair[name]
    return blank


def _blank_label(labels: NDArray[Any]) -> Any:
    """Give a value of the labels' type that stands for no series."""
    kind = labels.dtype.kind
    if kind in "iu":
        limits = np.iinfo(labels.dtype)
        return limits.max if kind == "u" else limits.min if -1 in labels else -1
    return {"f": np.nan, "m": "NaT", "M": "NaT", "b": False}.get(kind, "")


def _scores_task(
    graph: Graph, place: Place, n: int, min_overlap: float, starts: list[int]
) -> TaskRef:
    """Add the task that gives the best scores (series, rank) of x in the tile at `place`."""
    counted = graph.mirrored_place(place) or place
    *outer, i, j = counted
    tile: Task | TaskRef
    if graph.chunking.has_whole_series:
        # Counting within this task keeps the tile's χ from waiting in memory.
        tile = Task(None, *graph.counting_call(counted, _RANKED_BY))
    else:
        tile = graph.classified_tile(counted)
    # For each side that is served: the rows of its series, and where its partners begin.
    sides = [List(graph.row_counts(counted, 0), starts[j])]
    if graph.mirrored_place((*outer, j, i)):
        sides.append(List(graph.row_counts(counted, 1), starts[i]))
    has_itself = graph.request.y is graph.request.x and i == j
    job = (_best_scores, tile, List(*sides), n, min_overlap, has_itself)
    both = graph.tasks.add_once("rank-partners", counted, *job)
    return graph.tasks.add("take-ranks", place, getitem, both, int(counted != place))


def _best_scores(
    records: Records, sides: list[tuple[Ints, int]], n: int, min_overlap: float, has_itself: bool
) -> list[Ints]:
    """Give the n highest scores (series, rank) of a tile's x and, with two `sides`, of its y.

    A side has the number of rows of each of its series, and the position of its first partner.
    """
    tile = records.reshape(records.shape[-2:])
    by_chi = np.fmax(tile["chi"] * 2.0**_CHI_BITS, _NONE).astype(np.int64)
    if has_itself:
        np.fill_diagonal(by_chi, _NONE)
    by_chi <<= _POSITION_BITS
    found = []
    for (n_rows, start), (scores, n_obs) in zip(
        sides, [(by_chi, tile["n_obs"]), (by_chi.T, tile["n_obs"].T)], strict=False
    ):
        scores = np.add(scores, _LAST - start - np.arange(scores.shape[1]), order="C")
        scores[n_obs < min_overlap * n_rows[:, None]] = _NONE
        found.append(_highest(scores, n))
    return found


def _merge_scores(parts: list[Ints], n: int) -> Ints:
    return _highest(np.hstack(parts), n)


def _highest(scores: Ints, n: int) -> Ints:
    """Give the n highest of each line, in falling order. `scores` is reordered."""
    if scores.shape[1] > n:
        scores.partition(-n, axis=1)
    return np.sort(scores[:, -n:], axis=1)[:, ::-1]


def _partner_positions(scores: Ints) -> Ints:
    """Give the position among y's series of the partner that each score belongs to, or −1."""
    return np.where(scores < 0, _NONE, _LAST - (scores & _LAST)).ravel()


def _pairs_in_block(scores: Ints, start: int, stop: int) -> ChosenPairs:
    """Give the pairs whose partners lie from `start` to `stop`."""
    partner = _partner_positions(scores)
    slots = np.flatnonzero((start <= partner) & (partner < stop))
    return ChosenPairs(np.stack([slots // scores.shape[1], partner[slots] - start]), slots)


def _gather(
    shape: Place,
    no_partner: Records,
    parts: list[tuple[Ints, Records]],
    scores: Ints,
    n_rows: Ints,
    partners: Mapping[str, NDArray[Any]],
) -> Records:
    """Put the classified pairs into their slots, and add the labels of their partners."""
    records = gather(shape, no_partner.dtype, parts)
    positions = _partner_positions(scores).reshape(shape)
    for name, labels in partners.items():
        records[name] = labels[positions]
    is_empty = positions == _NONE
    records[is_empty] = no_partner
    if "n_obs" in (records.dtype.names or ()):
        np.copyto(records["n_obs"], n_rows.reshape(*shape[:-1], 1), where=is_empty)
    return records
