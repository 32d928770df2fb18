"""`nearest`: each series' closest partners, without ever holding the matrix.

1. Each tile counts χ, and keeps the n best partners of each of its series.
2. Those are merged along a row of tiles.
3. Only the pairs that remain are classified.
"""

import inspect
from collections.abc import Mapping
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.task_spec import DataNode, List, Task, TaskRef
from numpy.typing import NDArray

from tailgrid._arguments import whole_number
from tailgrid._array_types import Ints
from tailgrid._errors import TailgridError
from tailgrid.grid import labelling
from tailgrid.grid.chunking import blocks, choose_chunks
from tailgrid.grid.classify import classify, request_for
from tailgrid.grid.graph import GATHER, Graph
from tailgrid.grid.request import Request
from tailgrid.grid.tasks import Place
from tailgrid.grid.tiles import ChosenPairs, gather
from tailgrid.grid.variables import RecordType, Variable, record_type
from tailgrid.stats.arrays import Records

# A partner's score is one integer: χ in the high bits, and in the low ones how early it comes in
# the data. So no two scores are equal, and the tiles cannot change how a tie is broken.
_POSITION_BITS, _CHI_BITS = 24, 38
_LAST = 2**_POSITION_BITS - 1
_CHI = np.dtype([("chi", "float64")])


def nearest(data: xr.DataArray | xr.Dataset | pd.DataFrame, n: int, **options: Any) -> xr.Dataset:
    """Find the `n` partners of each series that have the highest χ, and classify those, lazily.

    Memory grows with the number of series, and not with the number of pairs. Partners with equal
    χ come in the order of the data, and undetermined pairs come last. No series is its own
    partner, unless it is given again in ``other=``.

    Parameters
    ----------
    data : xarray.DataArray, xarray.Dataset or pandas.DataFrame
        As for `classify`.
    n : int
        How many partners to keep for each series.
    **options
        The options of `classify`, such as `tail`, `series` and `variables`. With `other`, the
        partners are taken from its series.

    Returns
    -------
    xarray.Dataset
        Dask-backed, along the series and ``rank``, which is 1 for the closest. It holds the label
        of the ``partner`` and the variables of `classify`, in which the series is x and the
        partner y. The partner's other coordinates are ``partner_group`` and so on; on a grid,
        ``partner_lat`` and ``partner_lon`` stand in place of ``partner``.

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
        raise TailgridError(f"n={n} is more than the {available:,} partners that a series has")
    partners = labelling.partner_labels(request)
    described = [
        Variable(name, labels.dtype.str, f"{name.replace('_', ' ', 1)}, the pair's y")
        for name, labels in partners.items()
    ]
    return labelling.as_ranked(request, _variables(request, n, partners, described), described)


def _variables(
    request: Request, n: int, partners: Mapping[str, NDArray[Any]], described: list[Variable]
) -> dict[str, da.Array]:
    """Give each variable as (mapped..., listed..., series..., rank)."""
    chunking = choose_chunks(request, wide=True)
    labels = {name: values.tolist() for name, values in partners.items()}
    graph = Graph(request, chunking, (n, labels))
    tasks, starts = graph.tasks, np.cumsum([0, *chunking.y.chunks[-2]]).tolist()
    record = record_type([*described, *request.variables])
    shared = DataNode(f"partner-labels-{tasks.token}", partners)
    tasks.by_key[shared.key] = shared
    for outer, (i, place, shape) in product(graph.outer_places(), blocks(chunking.x_chunks)):
        row = [(*outer, i, j) for j in range(len(starts) - 1)]
        scores = [_scores_task(graph, tile, n, starts[tile[-1]]) for tile in row]
        best = tasks.merge("merge-ranks", (*outer, i), _merge_scores, scores, n)
        parts = [
            graph.chosen_pairs(
                tile, (), Task(None, _pairs_in_block, best, starts[j], starts[j + 1])
            )
            for j, tile in enumerate(row)
        ]
        job = (_gather, (*[1] * len(outer), *shape, n), record, List(*parts), best, shared.ref())
        tasks.add(GATHER, (*outer, *place, 0), *job)
    return graph.variables(graph.records(GATHER, (*chunking.x_chunks, (n,)), record), described)


def _scores_task(graph: Graph, place: Place, n: int, start: int) -> TaskRef:
    """Add the task that gives the `_best_scores` of the tile at `place`."""
    tile: Task | TaskRef
    if graph.chunking.has_whole_series:
        # Counting within this task keeps the tile's χ from waiting in memory.
        tile = Task(None, *graph.counting_call(place, _CHI))
    else:
        tile = graph.classified_tile(place)
    has_itself = graph.request.y is graph.request.x and place[-2] == place[-1]
    return graph.tasks.add("rank-partners", place, _best_scores, tile, n, start, has_itself)


def _best_scores(records: Records, n: int, start: int, has_itself: bool) -> Ints:
    """Give the n highest scores (series, rank) of a tile whose y begins at position `start`."""
    chi = records["chi"].reshape(records.shape[-2:])
    # An undetermined pair gets −1, below a χ of 0, and a series against itself still less.
    scores = np.fmax(chi * 2.0**_CHI_BITS, -1).astype(np.int64)
    if has_itself:
        np.fill_diagonal(scores, -2)
    scores <<= _POSITION_BITS
    scores += _LAST - np.arange(start, start + records.shape[-1])
    return _highest(scores, n)


def _merge_scores(parts: list[Ints], n: int) -> Ints:
    return _highest(np.hstack(parts), n)


def _highest(scores: Ints, n: int) -> Ints:
    """Give the n highest of each line, in falling order. `scores` is reordered."""
    if scores.shape[1] > n:
        scores.partition(-n, axis=1)
    return np.sort(scores[:, -n:], axis=1)[:, ::-1]


def _partner_positions(scores: Ints) -> Ints:
    """Give the position among y's series of the partner that each score belongs to."""
    return np.asarray(_LAST - (scores.ravel() & _LAST))


def _pairs_in_block(scores: Ints, start: int, stop: int) -> ChosenPairs:
    """Give the pairs whose partners lie from `start` to `stop`."""
    partner = _partner_positions(scores)
    slots = np.flatnonzero((start <= partner) & (partner < stop))
    return ChosenPairs(np.stack([slots // scores.shape[1], partner[slots] - start]), slots)


def _gather(
    shape: Place,
    record: RecordType,
    parts: list[tuple[Ints, Records]],
    scores: Ints,
    partners: Mapping[str, NDArray[Any]],
) -> Records:
    """Put the classified pairs into their slots, and add the labels of their partners."""
    records = gather(shape, record, parts)
    for name, labels in partners.items():
        records[name] = labels[_partner_positions(scores)].reshape(shape)
    return records
